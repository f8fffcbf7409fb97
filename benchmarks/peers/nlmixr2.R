# Rscript nlmixr2.R FOLDER CASE prints, as JSON, the seconds of a fit by FOCEi with its compiling, and its results.
arguments <- commandArgs(trailingOnly = TRUE)
cases <- jsonlite::fromJSON(file.path(arguments[1], "fits.json"), simplifyVector = FALSE)
case <- Filter(function(each) each$name == arguments[2], cases)[[1]]
suppressMessages(library(nlmixr2))
model <- eval(parse(text = paste("function()", case$model)))
data <- read.csv(file.path(arguments[1], case$data))
control <- foceiControl(print = 0, calcTables = FALSE)
seconds <- system.time(fit <- suppressWarnings(suppressMessages(nlmixr2(model, data, "focei", control))))[["elapsed"]]
estimates <- as.list(c(fit$theta, sqrt(diag(fit$omega))))
result <- list(seconds = seconds, logLikelihood = as.numeric(logLik(fit)), estimates = estimates)
cat("\n", jsonlite::toJSON(result, auto_unbox = TRUE, digits = NA), "\n", sep = "")
