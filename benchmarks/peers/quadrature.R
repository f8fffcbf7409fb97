# Rscript quadrature.R CASE.json prints, as JSON, glmer's best time of three with so many nodes, and its log likelihood.
case <- jsonlite::fromJSON(commandArgs(trailingOnly = TRUE)[1])
data <- as.data.frame(case$data)
fit <- function() lme4::glmer(as.formula(case$formula), data, binomial, nAGQ = case$quadrature)
fitted <- fit()
seconds <- min(replicate(3, system.time(fit())[["elapsed"]]))
cat(jsonlite::toJSON(list(seconds = seconds, values = I(as.numeric(logLik(fitted)))), digits = NA, auto_unbox = TRUE))
