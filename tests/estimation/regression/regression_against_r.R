# The values in test_regression_against_r.py:
#   python -m tests.estimation.test_regression_against_r | Rscript tests/estimation/regression_against_r.R
suppressMessages(library(survey))
options(digits = 9)
women <- read.csv(file("stdin"))
say <- function(what, ...) cat(what, ":", unlist(list(...)), "\n")
say("versions", format(packageVersion("survey")), format(packageVersion("survival")))

# Waits between two whole months, in years.
women$from <- ifelse(women$months > 0, women$months / 12, NA)
women$to <- ifelse(women$event == 1, (women$months + 1) / 12, NA)
design <- svydesign(~cluster, strata = ~stratum, weights = ~weight, data = women)
formula <- Surv(from, to, type = "interval2") ~ urban + age

# survreg's residuals have the wrong sign in the score for the scale of an interval-censored wait (see
# benchmarks/svysurvreg.R). So each woman's score is found by differences of psurvreg, and survey's svyrecvar does the rest.
scores <- function(m, dist) {
  at <- c(coef(m)[1:3], if (dist != "exponential") log(m$scale))
  logs <- function(p) {
    by <- function(t) psurvreg(t, p[1] + p[2] * women$urban + p[3] * women$age, exp(c(p, 0)[4]), dist)
    log(ifelse(women$event == 1, by((women$months + 1) / 12), 1) - by(women$months / 12))
  }
  sapply(seq_along(at), function(j) (logs(at + 1e-5 * (seq_along(at) == j)) - logs(at - 1e-5 * (seq_along(at) == j))) / 2e-5)
}
linearised <- function(m, dist) {
  inverse_information <- survreg(formula, women, weights = weight, dist = dist)$var
  influence <- (women$weight * scores(m, dist)) %*% inverse_information
  sqrt(diag(svyrecvar(influence, design$cluster, design$strata, design$fpc)))
}

for (dist in c("exponential", "weibull", "lognormal", "loglogistic")) {
  m <- survreg(formula, women, dist = dist)
  say(paste(dist, "log-likelihood, log time ratios, errors"), logLik(m), coef(m)[2:3], sqrt(diag(vcov(m)))[2:3])
  median <- predict(m, data.frame(urban = 1, age = 3), type = "uquantile", p = 0.5, se.fit = TRUE)
  say(paste(dist, "log median of an urban woman of age 3, its error"), median$fit, median$se.fit)
  m <- eval(bquote(svysurvreg(.(formula), design, dist = .(dist))))
  say(paste(dist, "under the design: log time ratios, errors"), coef(m)[2:3], linearised(m, dist)[2:3])
}
