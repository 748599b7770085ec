# Writes offsets_and_strata.json: simulated data, glmnet's lasso paths and survival's curves.
# Run it in this folder with Rscript.
suppressMessages({library(glmnet); library(survival)})
glmnet.control(fdev = 0, devmax = 1, epsnr = 1e-14, mxitnr = 500)
set.seed(1)
n <- 150
X <- round(matrix(rnorm(n * 6), n) + rnorm(n), 2)
offset <- round(rnorm(n, sd = 0.6), 2)
weights <- round(runif(n, 0.5, 3), 1)
strata <- sample(3, n, replace = TRUE)
eta <- drop(X[, 1:3] %*% c(0.6, -0.5, 0.3)) + offset
time <- ceiling(20 * rexp(n, exp(eta) * strata))
event <- rbinom(n, 1, 0.75)
y <- list(
  gaussian = round(eta + rnorm(n), 2), binomial = rbinom(n, 1, plogis(eta)),
  poisson = rpois(n, exp(eta)), cox = cbind(time, event)
)

json <- function(value) {
  if (is.list(value)) {
    return(paste0("{", paste0('"', names(value), '": ', sapply(value, json), collapse = ",\n"), "}"))
  }
  if (is.character(value)) return(paste0('"', value, '"'))
  if (is.matrix(value)) return(paste0("[", paste(apply(value, 1, json), collapse = ","), "]"))
  paste0("[", paste(sprintf("%.10g", value), collapse = ","), "]")
}

lams <- 0.3 * 0.6^(0:9)
path <- function(response, family) {
  fit <- glmnet(X, response, family = family, offset = offset, weights = weights, lambda = lams,
                thresh = 1e-20, maxit = 1e7)
  intercepts <- if (family == "cox") 0 * lams else fit$a0
  list(coefs = t(as.matrix(fit$beta)), intercepts = intercepts)
}
paths <- list(
  gaussian = path(y$gaussian, "gaussian"), binomial = path(y$binomial, "binomial"),
  poisson = path(y$poisson, "poisson"), cox = path(Surv(time, event), "cox"),
  stratified = path(stratifySurv(Surv(time, event), strata), "cox")
)

frame <- data.frame(X, time, event, o = offset, s = strata)
times <- c(0.5, 1, 4, 10.5, 25)
curves <- function(formula) {
  fit <- coxph(formula, frame, weights = weights, ties = "breslow", robust = FALSE, model = TRUE,
               control = coxph.control(eps = 1e-11))
  rows <- lapply(1:8, function(i) summary(survfit(fit, frame[i, ], se.fit = FALSE), times)$surv)
  list(coef = coef(fit), survival = do.call(rbind, rows), concordance = fit$concordance[["concordance"]])
}

writeLines(json(list(
  versions = paste("glmnet", packageVersion("glmnet"), "and survival", packageVersion("survival")),
  X = X, offset = offset, weights = weights, strata = strata, y = y, lams = lams, paths = paths,
  times = times,
  curves = list(
    plain = curves(Surv(time, event) ~ X1 + X2 + X3 + X4 + X5 + X6),
    stratified = curves(Surv(time, event) ~ X1 + X2 + X3 + X4 + X5 + X6 + strata(s)),
    offset = curves(Surv(time, event) ~ X1 + X2 + X3 + X4 + X5 + X6 + offset(o))
  )
)), "offsets_and_strata.json")
