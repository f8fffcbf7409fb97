# Rscript reference/smooths.R > test/support/smooths.json writes mgcv's results on the data of test/support/smooths.ts.
suppressMessages(library(mgcv))
wobble <- function(i) floor(1000 * sin(1.7 * i * i + i) + 0.5) / 1000
i <- 0:149
data <- data.frame(
  x = (i * 37) %% 150 / 150 + wobble(i) / 400, z = (i * 61) %% 149 / 149, hour = (i * 7) %% 24,
  f = factor(c("p", "q", "r")[i %% 3 + 1]), g = factor(paste0("g", i %/% 15))
)
mean <- with(data, sin(5 * x) * (1 + i %% 3 / 2) + z^2 + 0.4 * cos(pi * hour / 12))
data$y <- mean + 0.7 * wobble(i + 11)
data$count <- floor(exp(1.5 + 0.5 * mean + 0.3 * sin(2 * (i %/% 15)) + 0.5 * wobble(i + 11)))
at <- data.frame(x = c(-0.1, 0.33, 0.8, 1.2), z = c(0.5, 0, 0.9, 0.2), hour = c(0, 5.5, 23.5, 12), f = c("p", "q", "r", "q"), g = "g3")

case <- function(formula, theirs = formula, likelihood = "normal", reml = TRUE, knots = NULL) {
  family <- if (likelihood == "normal") gaussian() else poisson()
  fit <- gam(as.formula(theirs), family, data,
    method = if (reml) "REML" else "ML", knots = knots, control = list(newton = list(conv.tol = 1e-9))
  )
  table <- summary(fit)$s.table
  table <- table[rownames(table) != "s(g)", , drop = FALSE]
  predicted <- predict(fit, at, se.fit = TRUE)
  list(
    formula = formula, likelihood = likelihood, reml = reml,
    terms = I(rownames(table)), edf = I(unname(table[, "edf"])), pValues = I(unname(table[, "p-value"])),
    coefficients = as.list(summary(fit)$p.coeff), mean = as.vector(predicted$fit), sd = as.vector(predicted$se.fit)
  )
}
cases <- list(
  case("y ~ s(x) + s(z, bs = 'cr', k = 6)"),
  case("y ~ s(x) + s(z, bs = 'cr', k = 6)", reml = FALSE),
  case("y ~ s(x, z, k = 20)"),
  case("y ~ f + s(x, by = f, k = 7)"),
  case("y ~ s(x) + s(x, by = z, bs = 'cr', k = 5)"),
  case("y ~ s(x) + s(hour, bs = 'cc', k = 6, knots = c(0, 24))", "y ~ s(x) + s(hour, bs = 'cc', k = 6)", knots = list(hour = c(0, 24))),
  case("count ~ z + s(x) + (1 | g)", "count ~ z + s(x) + s(g, bs = 're')", "poisson")
)
cat(jsonlite::toJSON(list(source = paste("mgcv", packageVersion("mgcv")), at = as.list(at), cases = cases), auto_unbox = TRUE, digits = 8))
