# Rscript many.R CASE.json prints, as JSON, the peer's seconds for each fit and what it found.
# A case with `counts` is fitted by glmmTMB to each of them. Any other is fitted by lmer, and bootstrapped by bootMer.
case <- jsonlite::fromJSON(commandArgs(trailingOnly = TRUE)[1])
data <- as.data.frame(case$data)
model <- as.formula(case$formula)
if (!is.null(case$counts)) {
  fit <- function(gene) {
    data$count <- case$counts[gene, ]
    -suppressWarnings(glmmTMB::glmmTMB(model, data, glmmTMB::nbinom2))$fit$objective
  }
  invisible(fit(1))
  genes <- seq_len(nrow(case$counts))
  seconds <- system.time(values <- sapply(genes, fit))[["elapsed"]] / length(genes)
} else {
  fitted <- lme4::lmer(model, data, REML = case$reml)
  estimates <- function(refit) c(lme4::fixef(refit), as.data.frame(lme4::VarCorr(refit))$sdcor)
  seconds <- system.time(
    refits <- suppressWarnings(suppressMessages(lme4::bootMer(fitted, estimates, nsim = case$draws, seed = 1)))
  )[["elapsed"]] / case$draws
  values <- apply(refits$t, 2, sd, na.rm = TRUE)
}
cat(jsonlite::toJSON(list(seconds = seconds, values = unname(values)), digits = NA, auto_unbox = TRUE))
