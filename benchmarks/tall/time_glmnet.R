# Print the CPU seconds of cv.glmnet's lasso, without R's start-up or the reading of the data.
# Arguments: a folder with the matrices X and y, the family, the number of folds.

source("benchmarks/r/matrices.R")
suppressMessages(library(glmnet))

arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[1]
family <- arguments[2]
folds <- as.integer(arguments[3])

X <- read_matrix(file.path(folder, "X"))
y <- read_response(file.path(folder, "y"), family)

set.seed(0)
used <- system.time(cv.glmnet(X, y, family = family, nfolds = folds))
cat(used[["user.self"]] + used[["sys.self"]])
