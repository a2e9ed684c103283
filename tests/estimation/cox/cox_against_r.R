# The values in test_cox.py:  python -m tests.estimation.test_cox | Rscript tests/estimation/cox_against_r.R
suppressMessages(library(survey))
options(digits = 9)
women <- read.csv(file("stdin"))
say <- function(what, ...) cat(what, ":", unlist(list(...)), "\n")
say("versions", format(packageVersion("survey")), format(packageVersion("survival")))
women$time <- women$months + women$event / 2
model <- Surv(time, event) ~ age + factor(school)
her <- data.frame(age = 3, school = 2)

m <- coxph(model, women)
say("estimates", coef(m))
say("errors", sqrt(diag(vcov(m))))
say("log-likelihood", m$loglik[2])
say("cox.zph: age, school, whole", cox.zph(m)$table[, "chisq"])
curve <- summary(survfit(m, her, conf.type = "log-log"), times = c(1, 12, 36))
say("her survival at 1, 12 and 36 months; lower; upper", curve[c("surv", "lower", "upper")])
exact <- coxph(Surv(months, event) ~ age + factor(school), women)
say("with the months as exact times", coef(exact))
women$wide <- ifelse(women$event == 1 & women$age > 2, women$months %/% 12 * 12 + 6, women$time)
say("with some births known only to the year", coef(coxph(Surv(wide, event) ~ age + factor(school), women)))

whole <- svydesign(~cluster, strata = ~stratum, weights = ~weight, data = women)
m <- svycoxph(model, whole)
say("design: estimates", coef(m))
say("design: errors", SE(m))
part <- svycoxph(model, subset(whole, stratum < 6 & cluster < 36))
say("subgroup: estimates, errors", coef(part), SE(part))

# The trend's score: covariates times the weighted Kaplan-Meier curve, on rows split at every time of a birth.
women$id <- seq_len(nrow(women))
km <- survfit(Surv(time, event) ~ 1, women, weights = weight)
rows <- survSplit(Surv(time, event) ~ ., women, cut = unique(women$time[women$event == 1]))
x <- model.matrix(~ age + factor(school), rows)[, -1]
x <- cbind(x, x * (1 - c(1, km$surv)[findInterval(rows$time, km$time, left.open = TRUE) + 1]))
trend <- coxph(Surv(tstart, time, event) ~ x, rows, weights = weight, init = c(coef(m), 0, 0, 0), iter.max = 0, robust = FALSE)
information <- solve(vcov(trend))
scores <- rowsum(residuals(trend, "score"), rows$id)
score <- svytotal(scores[, 4:6] - scores[, 1:3] %*% solve(information[1:3, 1:3], information[1:3, 4:6]), whole)
wald <- function(k) coef(score)[k] %*% solve(vcov(score)[k, k], coef(score)[k])
say("design: proportional hazards: age, school, whole", wald(1), wald(2:3), wald(1:3))

# Her log cumulative hazard, linearised by nudging each cluster's weights.
log_hazard <- function(nudged, by) {
  women$w <- women$weight * (1 + by * (women$cluster == nudged))
  fit <- coxph(Surv(time, event) ~ age + factor(school), women, weights = w, robust = FALSE, model = TRUE, eps = 1e-11)
  log(summary(survfit(fit, her), times = 12)$cumhaz)
}
clusters <- unique(women[c("cluster", "stratum")])
clusters$slope <- sapply(clusters$cluster, function(each) (log_hazard(each, 1e-3) - log_hazard(each, -1e-3)) / 2e-3)
error <- SE(svytotal(~slope, svydesign(~cluster, strata = ~stratum, weights = ~1, data = clusters)))
say("design: her survival at 12 months, lower, upper", exp(-exp(log_hazard(0, 0) + c(0, 1, -1) * qt(0.975, 30) * c(error))))

# Strata. The last has no births, and the one before it ends early.
women$region <- with(women, ifelse(event == 0 & months < 3, 4, ifelse(months < 9 & age == 0, 3, cluster %% 3)))
women$old <- as.numeric(women$age > 2)
model <- Surv(time, event) ~ age + factor(school) + strata(region, old)
m <- coxph(model, women)
say("strata: estimates, errors, log-likelihood", coef(m), sqrt(diag(vcov(m))), m$loglik[2])
say("strata: cox.zph", cox.zph(m)$table[, "chisq"])
curve <- summary(survfit(m, cbind(her, region = 1, old = 1), conf.type = "log-log"), times = c(1, 12, 36))
say("strata: her survival; lower; upper", curve[c("surv", "lower", "upper")])
whole <- svydesign(~cluster, strata = ~stratum, weights = ~weight, data = women)
m <- svycoxph(model, whole)
say("strata and design: estimates, errors", coef(m), SE(m))
rows <- survSplit(Surv(time, event) ~ ., women, cut = unique(women$time[women$event == 1]))
x <- model.matrix(~ age + factor(school), rows)[, -1]
x <- cbind(x, x * (1 - c(1, km$surv)[findInterval(rows$time, km$time, left.open = TRUE) + 1]))
trend <- coxph(Surv(tstart, time, event) ~ x + strata(region, old), rows,
  weights = weight, init = c(coef(m), 0, 0, 0), iter.max = 0, robust = FALSE
)
information <- solve(vcov(trend))
scores <- rowsum(residuals(trend, "score"), rows$id)
score <- svytotal(scores[, 4:6] - scores[, 1:3] %*% solve(information[1:3, 1:3], information[1:3, 4:6]), whole)
say("strata and design: proportional hazards", wald(1), wald(2:3), wald(1:3))
log_hazard <- function(nudged, by) {
  women$w <- women$weight * (1 + by * (women$cluster == nudged))
  fit <- coxph(Surv(time, event) ~ age + factor(school) + strata(region, old), women,
    weights = w, robust = FALSE, model = TRUE, eps = 1e-11
  )
  log(summary(survfit(fit, cbind(her, region = 1, old = 1)), times = 12)$cumhaz)
}
clusters$slope <- sapply(clusters$cluster, function(each) (log_hazard(each, 1e-3) - log_hazard(each, -1e-3)) / 2e-3)
error <- SE(svytotal(~slope, svydesign(~cluster, strata = ~stratum, weights = ~1, data = clusters)))
say("strata and design: her survival at 12 months", exp(-exp(log_hazard(0, 0) + c(0, 1, -1) * qt(0.975, 30) * c(error))))

for (model in c(Surv(time, event) ~ age + factor(school), Surv(time, event) ~ age + factor(school) + strata(cluster %% 3))) {
  z <- cox.zph(coxph(model, women), terms = FALSE)
  say("mean scaled Schoenfeld residuals in the first two months", colMeans(z$y[z$time < 2, ]))
}
