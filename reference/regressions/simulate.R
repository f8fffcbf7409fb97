# Rscript reference/regressions/simulate.R writes this folder's cases: simulated data, each with glmmTMB's maximum.
suppressMessages({
  library(glmmTMB)
  library(jsonlite)
})
set.seed(2026)

families <- list(
  normal = gaussian(), binomial = binomial(), bernoulliProbit = binomial("probit"), poisson = poisson(),
  negativeBinomial = nbinom2(), gamma = Gamma("log"), beta = beta_family()
)
formulaOf <- function(text, otherwise) as.formula(if (is.null(text)) otherwise else text)

write <- function(name, formula, likelihood, y, zero = NULL, dispersion = NULL, reml = FALSE) {
  used <- unique(unlist(lapply(c(formula, zero, dispersion), function(text) all.vars(as.formula(text)))))
  data <- cbind(rows, y = y)[used]
  fit <- glmmTMB(as.formula(formula), data, families[[likelihood]],
    ziformula = formulaOf(zero, "~0"), dispformula = formulaOf(dispersion, "~1"), REML = reml,
    control = glmmTMBControl(optCtrl = list(rel.tol = 1e-12, sing.tol = 1e-20, iter.max = 500, eval.max = 800))
  )
  stopifnot(fit$sdr$pdHess)
  table <- summary(fit)$coefficients$cond
  case <- list(
    source = paste("Simulated, and fitted by glmmTMB", packageVersion("glmmTMB")),
    formula = formula, likelihood = likelihood, zero = zero, dispersion = dispersion, reml = reml, data = as.list(data),
    logMarginal = as.numeric(logLik(fit)), names = I(rownames(table)),
    beta = I(unname(table[, 1])), standardErrors = I(unname(table[, 2]))
  )
  json <- toJSON(Filter(Negate(is.null), case), auto_unbox = TRUE, digits = 10)
  writeLines(json, file.path("reference/regressions", paste0(name, ".json")))
}

n <- 240
rows <- data.frame(
  x = round(rnorm(n), 2), arm = sample(c("a", "b", "c"), n, TRUE), trials = sample(5:20, n, TRUE),
  site = sprintf("s%02d", rep(1:12, each = 20)), plot = rep(c("p", "q", "r", "s"), 60), rater = sample(letters[1:10], n, TRUE)
)
effect <- function(group, sd) rnorm(nlevels(factor(group)), 0, sd)[factor(group)]
eta <- function() 0.5 + 0.4 * rows$x + c(a = 0, b = 0.3, c = -0.4)[rows$arm] + effect(rows$site, 0.6)

write("slopes-reml", "y ~ x * arm + (x | site)", "normal",
  round(eta() + rows$x * effect(rows$site, 0.5) + rnorm(n, 0, 0.7), 2),
  reml = TRUE
)
write("unequal-noise", "y ~ x + arm + (1 | site)", "normal",
  round(eta() + rnorm(n, 0, ifelse(rows$arm == "a", 0.4, 1)), 2),
  dispersion = "~ arm"
)
write("crossed-binomial", "cbind(y, trials - y) ~ x + arm + (1 | site) + (1 | rater)", "binomial",
  rbinom(n, rows$trials, plogis(eta() + effect(rows$rater, 0.5)))
)
write("probit", "y ~ x + arm + (1 | site)", "bernoulliProbit", rbinom(n, 1, pnorm(eta())))
write("nested-counts", "y ~ x + arm + offset(log(trials)) + (1 | site/plot)", "negativeBinomial",
  rnbinom(n, mu = rows$trials * exp(eta() - 1 + effect(paste(rows$site, rows$plot), 0.5)), size = 4)
)
write("extra-zeros", "y ~ x + arm + (1 | site)", "poisson",
  rpois(n, exp(1 + eta())) * rbinom(n, 1, plogis(1 - rows$x)),
  zero = "~ x"
)
write("gamma", "y ~ x + arm + (1 | site)", "gamma", signif(rgamma(n, 3, 3 / exp(eta())), 4))
share <- plogis(eta())
write("shares", "y ~ x + arm + (1 | site)", "beta", round(0.001 + 0.998 * rbeta(n, 10 * share, 10 * (1 - share)), 3))
