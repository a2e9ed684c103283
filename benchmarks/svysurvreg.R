# Why svysurvreg's standard errors differ from ours:  Rscript benchmarks/svysurvreg.R
#
# It takes each woman's score from survreg's residuals, in which the score for log(scale) has the wrong sign if her wait
# lies between two positive times. This prints how far its errors lie from those of the true scores, found by
# differences of R's own likelihood; and how far from those of the true scores with that sign reversed.
suppressMessages(library(survey))

gaps <- function(seed, dist, women, clusters, years_followed, effect) {
  set.seed(seed)
  cluster <- sample(clusters, women, TRUE)
  w <- data.frame(cluster, stratum = cluster %% 4, weight = runif(women, 1, 4), urban = cluster %% 3 == 0, age = rnorm(women))
  wait <- 1.5 * rweibull(women, 1.1) * exp(0.3 * rnorm(clusters)[cluster] - effect * w$urban - effect / 2 * w$age)
  seen <- ceiling(12 * runif(women, 0, years_followed))
  w$event <- floor(12 * wait) < seen
  w$lower <- pmin(floor(12 * wait), seen) / 12
  w$from <- ifelse(w$lower > 0, w$lower, NA)
  w$to <- ifelse(w$event, w$lower + 1 / 12, NA)
  design <- svydesign(~cluster, strata = ~stratum, weights = ~weight, data = w)
  formula <- Surv(from, to, type = "interval2") ~ urban + age
  theirs <- sqrt(diag(vcov(eval(bquote(svysurvreg(.(formula), design, dist = .(dist)))))))

  plain <- survreg(formula, w, weights = weight, dist = dist)
  at <- c(coef(plain), log(plain$scale))
  logs <- function(p) {
    by <- function(t) psurvreg(t, p[1] + p[2] * w$urban + p[3] * w$age, exp(p[4]), dist)
    log(ifelse(w$event, by(w$lower + 1 / 12), 1) - by(w$lower))
  }
  scores <- sapply(1:4, function(j) (logs(at + 1e-5 * (1:4 == j)) - logs(at - 1e-5 * (1:4 == j))) / 2e-5)
  gap <- function(s) {
    abs(theirs / sqrt(diag(svyrecvar((w$weight * s) %*% plain$var, design$cluster, design$strata, design$fpc))) - 1)
  }
  reversed <- scores * cbind(1, 1, 1, ifelse(w$event & w$lower > 0, -1, 1))
  c(ratios = max(gap(scores)[2:3]), scale = gap(scores)[[4]], sign_reversed = max(gap(reversed)))
}

settings <- merge(
  data.frame(dist = c("weibull", "lognormal")),
  data.frame(women = c(300, 3000, 3000), clusters = c(20, 200, 200), years_followed = c(10, 10, 2), effect = c(0.3, 0.3, 0.8))
)
largest <- function(...) apply(sapply(1:8, gaps, ...), 1, max)
print(cbind(settings, signif(t(do.call(mapply, c(largest, settings, USE.NAMES = FALSE))), 2)))
