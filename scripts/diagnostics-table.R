# Writes test/support/diagnostics.json: what R's posterior and loo packages say of some draws and weights.
set.seed(1)
ar <- function(n, chains, phi, shift = 0) {
  sapply(seq_len(chains), function(chain) as.numeric(stats::filter(rnorm(n), phi, "recursive")) + shift * chain)
}
draws <- list(
  independent = ar(200, 4, 0), sticky = ar(301, 3, 0.95), antithetic = ar(200, 2, -0.8), apart = ar(100, 4, 0.3, 1),
  one = ar(400, 1, 0.5), short = ar(13, 2, 0.2), shortest = ar(8, 2, 0), tied = round(ar(150, 4, 0.5)),
  heavy = matrix(rcauchy(600), 200)
)
summaries <- lapply(draws, function(x) {
  x <- signif(x, 5)
  q <- posterior::quantile2(x, c(0.05, 0.5, 0.95), names = FALSE)
  list(chains = t(x), summary = list(
    mean = mean(x), sd = sd(x), q5 = q[1], median = q[2], q95 = q[3], mcse = posterior::mcse_mean(x),
    essBulk = posterior::ess_bulk(x), essTail = posterior::ess_tail(x), rhat = posterior::rhat(x)
  ))
})
ratios <- list(light = rnorm(500, 0, 0.3), heavy = rexp(500, 1.1), bounded = -rnorm(100)^2, few = rnorm(30))
smoothed <- lapply(ratios, function(x) {
  x <- signif(x, 6)
  fit <- suppressWarnings(loo::psis(x, r_eff = 1))
  list(logRatios = x, paretoK = fit$diagnostics$pareto_k, ess = fit$diagnostics$n_eff, weights = as.numeric(weights(fit, log = FALSE)))
})
versions <- sapply(c("posterior", "loo"), function(name) as.character(packageVersion(name)), simplify = FALSE)
jsonlite::write_json(list(versions = versions, summaries = summaries, smoothed = smoothed),
                     "test/support/diagnostics.json", auto_unbox = TRUE, digits = NA)
