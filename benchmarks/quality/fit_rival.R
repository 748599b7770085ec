# Cross-validate glmnet's lasso with its defaults on some training sets, and write the chosen models.
# Arguments: the family, and a folder for each training set. A folder holds the matrices X, y and
# fold_ids, and gets `fit`: the intercept, then the coefficients.

source("benchmarks/r/matrices.R")

arguments <- commandArgs(trailingOnly = TRUE)
family <- arguments[1]

for (folder in arguments[-1]) {
  X <- read_matrix(file.path(folder, "X"))
  y <- read_response(file.path(folder, "y"), family)
  folds <- drop(read_matrix(file.path(folder, "fold_ids"))) + 1
  chosen <- glmnet::cv.glmnet(X, y, family = family, foldid = folds)
  fit <- as.numeric(coef(chosen, s = "lambda.min"))
  if (family == "cox") {
    fit <- c(0, fit) # Cox's model has no intercept.
  }
  write_matrix(file.path(folder, "fit"), fit)
}
