# Rscript formula.R CASE.json PEER prints the seconds of lme4's or glmmTMB's best of three fits, and its log likelihood.
arguments <- commandArgs(trailingOnly = TRUE)
case <- jsonlite::fromJSON(arguments[1])
data <- as.data.frame(case$data, stringsAsFactors = TRUE)
model <- as.formula(case$formula)
family <- switch(case$likelihood,
  normal = gaussian, bernoulli = , binomial = binomial, poisson = , zeroInflatedPoisson = poisson, glmmTMB::nbinom2
)
or <- function(text, otherwise) if (is.null(text)) otherwise else as.formula(text)
if (arguments[2] == "glmmTMB") {
  fit <- function() {
    glmmTMB::glmmTMB(model, data, family, ziformula = or(case$zero, ~0), dispformula = or(case$dispersion, ~1), REML = case$reml)
  }
} else if (!is.null(case$zero) || !is.null(case$dispersion) || case$likelihood == "negativeBinomial") {
  cat("none")
  quit()
} else if (case$likelihood == "normal") {
  fit <- function() lme4::lmer(model, data, REML = case$reml)
} else {
  fit <- function() lme4::glmer(model, data, family)
}
invisible(loadNamespace(arguments[2]))
times <- c()
# A fit that takes long is far from being the faster peer, or is timed well enough.
while (length(times) < 3 && sum(times) < 20) times <- c(times, system.time(result <- suppressWarnings(fit()))[["elapsed"]])
cat(min(times), format(as.numeric(logLik(result)), digits = 15))
