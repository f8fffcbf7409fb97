# Rscript tmb.R CASE.json prints TMB's ms per cold value and gradient, and the log marginal. It compiles beside the case.
path <- commandArgs(trailingOnly = TRUE)
case <- jsonlite::fromJSON(path)
template <- if (is.null(case$data$patient)) "fields" else "theoph"
source <- file.path(dirname(path), paste0(template, ".cpp"))
if (!file.exists(source)) {
  file.copy(file.path("benchmarks/peers", basename(source)), source)
  TMB::compile(source, flags = "-O2")
}
dyn.load(TMB::dynlib(sub("\\.cpp$", "", source)))
hyper <- as.list(case$points$hyper[1, ])
data <- case$data
make <- function(start) TMB::MakeADFun(data, start, random = tail(names(start), 1), DLL = template, silent = TRUE)
if (template == "theoph") {
  model <- make(c(hyper, list(theta = numeric(2 * (max(data$patient) + 1)))))
} else {
  data$model <- case$model
  if (case$model == "lattice") {
    line <- Matrix::crossprod(Matrix::diff(Matrix::Diagonal(data$side)))
    laplacian <- Matrix::kronecker(line, Matrix::Diagonal(data$side)) + Matrix::kronecker(Matrix::Diagonal(data$side), line)
    data <- c(data, list(laplacian = methods::as(laplacian, "generalMatrix"), withData = 1L))
  }
  size <- if (is.null(data[["a"]])) length(data$y) else max(data$a) + max(data$b) + 2
  model <- make(list(h = unname(unlist(hyper)), u = numeric(size)))
  if (case$model == "lattice") model <- TMB::normalize(model, "withData")
}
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
