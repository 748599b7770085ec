# Matrices to and from Python, as doubles: the two dimensions, then the entries column by column.

read_matrix <- function(file) {
  numbers <- readBin(file, "double", n = file.size(file) / 8)
  matrix(numbers[-(1:2)], nrow = numbers[1], ncol = numbers[2])
}

write_matrix <- function(file, values) {
  values <- as.matrix(values)
  writeBin(as.double(c(dim(values), values)), file)
}

# The response as glmnet and ncvreg take it: a vector, or for Cox a time and an event.
read_response <- function(file, family) {
  y <- read_matrix(file)
  if (family == "cox") {
    return(survival::Surv(y[, 1], y[, 2]))
  }
  drop(y)
}
