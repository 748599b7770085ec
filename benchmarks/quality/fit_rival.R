# Cross-validate a rival with its defaults on some training sets, and write the chosen models.
# Arguments: glmnet or ncvreg, the family, and a folder for each training set. A folder holds the
# matrices X, y and fold_ids, and gets `fit`: the intercept, then the coefficients.

source("benchmarks/r/matrices.R")

glmnet_lasso <- function(X, y, family, folds) {
  chosen <- glmnet::cv.glmnet(X, y, family = family, foldid = folds)
  as.numeric(coef(chosen, s = "lambda.min"))
}

ncvreg_scad <- function(X, y, family, folds) {
  if (family == "cox") {
    chosen <- ncvreg::cv.ncvsurv(X, y, penalty = "SCAD", fold = folds)
  } else {
    chosen <- ncvreg::cv.ncvreg(X, y, family = family, penalty = "SCAD", fold = folds)
  }
  as.numeric(coef(chosen))
}

arguments <- commandArgs(trailingOnly = TRUE)
rival <- switch(arguments[1], glmnet = glmnet_lasso, ncvreg = ncvreg_scad)
family <- arguments[2]

for (folder in arguments[-(1:2)]) {
  X <- read_matrix(file.path(folder, "X"))
  y <- read_response(file.path(folder, "y"), family)
  folds <- drop(read_matrix(file.path(folder, "fold_ids"))) + 1
  fit <- rival(X, y, family, folds)
  if (family == "cox") {
    fit <- c(0, fit) # Cox's model has no intercept.
  }
  write_matrix(file.path(folder, "fit"), fit)
}
