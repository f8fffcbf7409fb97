# Rscript tmb.R CASE.json prints TMB's ms per cold value and gradient, and the log marginal. It compiles beside the case.
path <- commandArgs(trailingOnly = TRUE)
case <- jsonlite::fromJSON(path)
source <- file.path(dirname(path), "theoph.cpp")
if (!file.exists(source)) {
  file.copy("benchmarks/peers/theoph.cpp", source)
  TMB::compile(source, flags = "-O2")
}
dyn.load(TMB::dynlib(sub("\\.cpp$", "", source)))
hyper <- as.list(case$points$hyper[1, ])
cold <- numeric(2 * (max(case$data$patient) + 1))
model <- TMB::MakeADFun(case$data, c(hyper, list(theta = cold)), random = "theta", DLL = "theoph", silent = TRUE,
                        random.start = expression(numeric(length(random))))
# After fn, gr would solve again. Starting that solve at the mode keeps the cost to one cold solve.
evaluate <- function() {
  model$env$random.start <- expression(numeric(length(random)))
  value <- model$fn(model$par)
  model$env$random.start <- expression(last.par[random])
  model$gr(model$par)
  -as.numeric(value)
}
value <- evaluate()
times <- c()
while (length(times) < 3 || sum(times) < 1) {
  start <- Sys.time()
  evaluate()
  times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
}
cat("\n", 1000 * median(times), " ", format(value, digits = 15), "\n", sep = "")
