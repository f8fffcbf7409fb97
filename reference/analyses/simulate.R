# Writes cases.json: simulated data, and what lmerTest, emmeans, car, performance, metafor and lme4 make of them.
# Run it from the project's root, with Rscript.
suppressMessages({
  library(lmerTest)
  library(emmeans)
  library(glmmTMB)
  library(jsonlite)
})
invisible(Sys.setlocale("LC_COLLATE", "C"))
set.seed(4)

rows <- 150
data <- data.frame(
  g = sprintf("g%02d", sample(14, rows, TRUE)),
  h = sample(letters[1:6], rows, TRUE),
  A = sample(c("a", "b", "c"), rows, TRUE, c(0.5, 0.3, 0.2)),
  B = sample(c("u", "v-1"), rows, TRUE),
  x = round(rnorm(rows, 3), 2),
  k = sample(3, rows, TRUE),
  z = sample(0:1, rows, TRUE, c(0.7, 0.3)),
  e = round(runif(rows, 1, 4), 1)
)
group <- as.integer(factor(data$g))
# C is the same within a group, and E has no rows in one of its cells with A.
data$C <- c("p", "q", "r")[group %% 3 + 1]
data$E <- ifelse(data$A == "c", "u", data$B)
eta <- rnorm(14)[group] + rnorm(14, sd = 0.5)[group] * (data$x - 3) + rnorm(6, sd = 0.7)[factor(data$h)] +
  0.5 * (data$A == "b") + 0.3 * data$x
data$y <- round(eta + rnorm(rows), 3)
data$w <- round(exp(data$y / 3), 3)
data$b <- rbinom(rows, 1, plogis(eta - 1))
data$n <- rpois(rows, data$e * exp(eta / 2))
frame <- as.data.frame(lapply(data, function(column) if (is.character(column)) factor(column) else column))

table_of <- function(found) {
  found <- as.data.frame(found)
  at <- which(names(found) == "SE")
  table <- data.frame(estimate = found[[at - 1]], standardError = found$SE, lower = found[[at + 2]], upper = found[[at + 3]])
  if (all(is.finite(found$df) | is.na(found$df))) table$df <- found$df
  if (is.null(found$contrast)) table else cbind(contrast = as.character(found$contrast), table, pValue = found$p.value)
}

means_of <- function(fit, options, ...) {
  scale <- c(options$scale, "link")[1]
  grid <- suppressMessages(if (is.null(options$slope)) {
    emmeans(fit, options$of, by = options$by, at = options$at, type = scale, nesting = NULL, data = frame, ...)
  } else {
    emtrends(fit, options$of, var = options$slope, data = frame, ...)
  })
  contrasts <- contrast(grid, if (options$contrasts == "pairs") "pairwise" else "trt.vs.ctrl")
  list(options = options, means = table_of(summary(grid)), contrasts = table_of(summary(contrasts, infer = TRUE)))
}

shares_of <- function(fit) {
  r2 <- performance::r2_nakagawa(fit)
  list(icc = performance::icc(fit)[[1]], marginalR2 = unname(r2$R2_marginal), conditionalR2 = unname(r2$R2_conditional))
}

normal <- function(formula, reml, contrasts = "pairs", ...) {
  control <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10))
  fit <- suppressMessages(eval(bquote(lmer(.(as.formula(formula)), frame, REML = .(reml), control = control))))
  tests <- lapply(c(type2 = 2, type3 = 3), function(type) {
    a <- suppressMessages(anova(fit, type = type))
    data.frame(term = rownames(a), df = a$NumDF, denominatorDf = a$DenDF, statistic = a$`F value`, pValue = a$`Pr(>F)`)
  })
  table <- coef(summary(fit))
  coefficients <- data.frame(estimate = table[, 1], standardError = table[, 2], df = table[, 3], pValue = table[, 5], row.names = NULL)
  c(
    list(model = list(formula = formula, reml = reml), coefficients = coefficients, shares = shares_of(fit), bic = BIC(fit)),
    tests, means_of(fit, list(contrasts = contrasts, ...), lmer.df = "satterthwaite")
  )
}

generalised <- function(formula, likelihood, family, contrasts = "pairs", ...) {
  # car's type 3 is right only with contrasts that sum to 0.
  kept <- options(contrasts = c("contr.sum", "contr.poly"))
  on.exit(options(kept))
  fit <- eval(bquote(glmmTMB(.(as.formula(formula)), frame, family)))
  tests <- lapply(c(type2 = 2, type3 = 3), function(type) {
    a <- car::Anova(fit, type = type)
    a <- a[rownames(a) != "(Intercept)", ]
    data.frame(term = rownames(a), df = a$Df, statistic = a$Chisq, pValue = a[, 3])
  })
  c(
    list(model = list(formula = formula, likelihood = likelihood), bic = BIC(fit)),
    if (likelihood == "bernoulli") list(shares = shares_of(fit)),
    tests, means_of(fit, list(contrasts = contrasts, scale = "response", ...), df = Inf)
  )
}

cases <- list(
  normal("y ~ A * B * C + (1 | g)", TRUE, of = c("A", "B"), by = "C"),
  normal("y ~ A * x + C + (x | g) + (1 | h)", TRUE, of = "A", by = "x", at = list(x = c(2, 4))),
  normal("y ~ A * x + C + (x | g)", FALSE, of = "A", slope = "x"),
  normal("y ~ A * E + (1 | g)", TRUE, of = "A"),
  normal("y ~ A * E + (1 | g)", FALSE, of = "A", by = "E"),
  normal("y ~ 0 + A * B + (1 | g)", TRUE, of = "B"),
  normal("y ~ factor(k) * z + poly(x, 2) + (1 | g)", TRUE, "reference", of = "k"),
  normal("log(w) ~ C * B + (1 | g)", FALSE, of = "C", scale = "response"),
  normal("y ~ C + (1 | g)", FALSE, "reference", of = "C"),
  normal("y ~ x * e * A + (1 | g)", TRUE, of = "A"),
  generalised("b ~ A * B + x + (1 | g)", "bernoulli", binomial, of = "A", by = "B"),
  generalised("n ~ A * x + C + offset(log(e)) + (1 | g)", "poisson", poisson, "reference", of = "C")
)

exact <- glmer(b ~ A + x + (1 | g), frame, binomial, nAGQ = 25, control = glmerControl("bobyqa"))
quadrature <- list(
  model = list(formula = "b ~ A + x + (1 | g)", likelihood = "bernoulli"),
  logMarginal = as.numeric(logLik(exact)), sd = unname(getME(exact, "theta")),
  coefficients = data.frame(estimate = unname(fixef(exact)), standardError = unname(sqrt(diag(as.matrix(vcov(exact)))))),
  profile = unname(suppressMessages(confint(exact, "x"))[1, ])
)

studies <- data.frame(study = 1:15, dose = round(runif(15), 2), variance = round(runif(15, 0.02, 0.3), 3))
studies$effect <- round(0.3 + 0.5 * studies$dose + rnorm(15, sd = sqrt(0.2 + studies$variance)), 3)
meta <- lapply(c("REML", "ML"), function(method) {
  fit <- metafor::rma(effect ~ dose, variance, data = studies, method = method, control = list(threshold = 1e-10))
  list(
    reml = method == "REML", sd = sqrt(fit$tau2), icc = fit$I2 / 100, heterogeneity = list(q = fit$QE, df = fit$k - fit$p, pValue = fit$QEp),
    coefficients = data.frame(estimate = as.vector(fit$beta), standardError = fit$se)
  )
})

all <- list(data = as.list(data), cases = cases, quadrature = quadrature, studies = as.list(studies), meta = meta)
writeLines(toJSON(all, auto_unbox = TRUE, digits = I(8), na = "null"), "reference/analyses/cases.json")
