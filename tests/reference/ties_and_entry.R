# Write ties_and_entry.json: Cox models with tied times, delayed entry, weights and strata.
# Run it in this folder, with R's package survival.

library(survival)
set.seed(1)
n <- 120
X <- matrix(round(rnorm(3 * n), 2), n, dimnames = list(NULL, c("a", "b", "c")))
entry <- sample(0:4, n, replace = TRUE)
time <- entry + ceiling(rexp(n, exp(X %*% c(0.6, -0.4, 0)) / 4))
event <- rbinom(n, 1, 0.75)
weights <- sample(c(0.5, 1, 1.7, 3), n, replace = TRUE)
stratum <- sample(1:3, n, replace = TRUE)
times <- c(1, 3.5, 6, 9)

numbers <- function(values) sprintf("[%s]", paste(sprintf("%.12g", values), collapse = ","))
rows <- function(matrix) sprintf("[%s]", paste(apply(matrix, 1, numbers), collapse = ","))

one_case <- function(ties, has_entry, has_weights, has_strata) {
  table <- data.frame(X, time, event, start = if (has_entry) entry else -1,
                      w = if (has_weights) weights else 1, s = stratum)
  formula <- Surv(start, time, event) ~ a + b + c
  if (has_strata) formula <- update(formula, ~ . + strata(s))
  fit <- coxph(formula, table, weights = w, ties = ties, robust = FALSE, model = TRUE,
               control = coxph.control(eps = 1e-12, toler.chol = 1e-13))
  curves <- t(sapply(1:4, function(i) {
    summary(survfit(fit, newdata = table[i, ], se.fit = FALSE), times = times)$surv
  }))
  sprintf(
    paste0('{"ties": "%s", "entry": %d, "weights": %d, "strata": %d, "coef": %s, ',
           '"gain": %.12g, "concordance": %.12g, "survival": %s}'),
    ties, has_entry, has_weights, has_strata, numbers(coef(fit)), diff(fit$loglik),
    fit$concordance[["concordance"]], rows(curves)
  )
}

grid <- expand.grid(ties = c("breslow", "efron"), has_entry = 0:1, has_weights = 0:1,
                    has_strata = 0:1, stringsAsFactors = FALSE)
cases <- do.call(mapply, c(one_case, grid))
writeLines(c(
  sprintf('{"versions": "survival %s",', packageVersion("survival")),
  sprintf('"X": %s,', rows(X)),
  sprintf('"y": %s,', rows(cbind(time, event))),
  sprintf('"entry": %s,', numbers(entry)),
  sprintf('"weights": %s,', numbers(weights)),
  sprintf('"strata": %s,', numbers(stratum)),
  sprintf('"times": %s,', numbers(times)),
  sprintf('"cases": [\n%s\n]}', paste(cases, collapse = ",\n"))
), "ties_and_entry.json")
