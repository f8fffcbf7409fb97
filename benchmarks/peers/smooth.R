# Rscript smooth.R CASE.json PEER prints the seconds of mgcv's best of three fits, and the smooths' degrees of freedom in all.
arguments <- commandArgs(trailingOnly = TRUE)
case <- jsonlite::fromJSON(arguments[1])
suppressMessages(library(mgcv))
data <- as.data.frame(case$data, stringsAsFactors = TRUE)
model <- as.formula(gsub("\\(1 \\| (\\w+)\\)", "s(\\1, bs = 're')", case$formula))
family <- switch(case$likelihood, normal = gaussian(), bernoulli = binomial(), poisson = poisson(), negativeBinomial = nb())
fit <- switch(arguments[2],
  gam = function() gam(model, family, data, method = "REML"),
  bam = function() bam(model, family, data),
  discrete = function() bam(model, family, data, discrete = TRUE)
)
times <- c()
while (length(times) < 3 && sum(times) < 5) times <- c(times, system.time(result <- fit())[["elapsed"]])
curves <- Filter(function(smooth) !inherits(smooth, "random.effect"), result$smooth)
cat(min(times), sum(sapply(curves, function(smooth) sum(result$edf[smooth$first.para:smooth$last.para]))))
