# The values in test_papers_table.py:
#   python -m tests.survey.analysis.test_papers_table | Rscript tests/survey/analysis/unadjusted_against_r.R
suppressMessages(library(survey))
options(digits = 8)
say <- function(what, ...) cat(what, ":", unlist(list(...)), "\n")
say("versions", format(packageVersion("survey")), format(packageVersion("survival")))
women <- read.csv(file("stdin"))
women$time <- women$months + women$event / 2
women$lower <- ifelse(women$months == 0, NA, women$months)
women$upper <- ifelse(women$event == 1, women$months + 1, NA)
design <- subset(svydesign(~cluster, strata = ~stratum, weights = ~weight, data = women), !is.na(age))
women <- subset(women, !is.na(age))

for (term in c("age", "factor(school)")) {
  cox <- reformulate(term, "Surv(time, event)")
  m <- coxph(cox, women)
  say(paste("Cox", term), coef(m), sqrt(diag(vcov(m))))
  m <- svycoxph(cox, design)
  say(paste("Cox, design", term), coef(m), SE(m))
  timed <- reformulate(term, "Surv(lower, upper, type = 'interval2')")
  m <- survreg(timed, women, dist = "exponential")
  say(paste("exponential", term), -coef(m)[-1], sqrt(diag(vcov(m)))[-1])
  m <- svysurvreg(timed, design, dist = "exponential")
  say(paste("exponential, design", term), -coef(m)[-1], SE(m)[-1])
}
m <- coxph(Surv(time, event) ~ age + strata(school, zone), women)
say("strata", coef(m), sqrt(diag(vcov(m))))
m <- svycoxph(Surv(time, event) ~ age + strata(school, zone), design)
say("strata, design", coef(m), SE(m))
say("age: weighted mean and SD", coef(svymean(~age, design)), sqrt(coef(svyvar(~age, design))))
