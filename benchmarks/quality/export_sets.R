# Export real data sets from R's packages. Argument: a folder.
#
# Each set is written as the matrices NAME.X and NAME.y, and has a row in catalogue.csv. A set
# whose package is missing has only the row. Within a kind, the sets go in turn to the development
# half and to the held-back half, so add a new one at the end of its kind.

source("benchmarks/r/matrices.R")
folder <- commandArgs(trailingOnly = TRUE)[1]
catalogue <- NULL

# R evaluates `data` only when it is used, so a missing package does no harm.
# Without `train_rows`, two thirds of the rows are for training.
export <- function(name, family, package, data, is_wide = FALSE, train_rows = 0) {
  is_installed <- suppressMessages(requireNamespace(package, quietly = TRUE))
  if (is_installed) {
    write_matrix(file.path(folder, paste0(name, ".X")), data$X)
    write_matrix(file.path(folder, paste0(name, ".y")), data$y)
  }
  row <- data.frame(name, family, package, is_installed, is_wide, train_rows)
  catalogue <<- rbind(catalogue, row)
}

# An object from a package's data.
from <- function(package, name, object = name) {
  place <- new.env()
  data(list = name, package = package, envir = place)
  place[[object]]
}

# The complete rows of a table, with its factors as indicators.
design <- function(formula, table) {
  frame <- model.frame(formula, table, na.action = na.omit, drop.unused.levels = TRUE)
  X <- model.matrix(terms(frame), frame)[, -1]
  list(X = X, y = model.response(frame))
}

# The 2,000 genes that vary most, for the patients whose y is known. The cut does not look at y.
genes <- function(by_patient, y) {
  is_known <- complete.cases(y)
  X <- t(by_patient)[is_known, ]
  most_varied <- order(apply(X, 2, var), decreasing = TRUE)[1:2000]
  list(X = X[, most_varied], y = as.matrix(y)[is_known, ])
}

# The ALL study's expression data. `outcome` makes y from the table of patients.
leukaemia <- function(outcome) {
  study <- from("ALL", "ALL")
  genes(Biobase::exprs(study), outcome(Biobase::pData(study)))
}

has_bcr_abl <- function(patients) {
  is_compared <- startsWith(as.character(patients$BT), "B") &
    patients$mol.biol %in% c("BCR/ABL", "NEG")
  ifelse(is_compared, patients$mol.biol == "BCR/ABL", NA)
}

days_to_relapse <- function(patients) {
  remission <- as.Date(patients$date.cr, "%m/%d/%Y")
  last_seen <- as.Date(patients[["date last seen"]], "%m/%d/%Y")
  days <- as.numeric(last_seen - remission)
  cbind(ifelse(days > 0, days, NA), patients$relapse)
}

# The second column is constant.
ionosphere <- function() design(Class == "good" ~ ., from("mlbench", "Ionosphere")[-2])

# Gaussian

export("Boston", "gaussian", "MASS", design(medv ~ . - rad + factor(rad), MASS::Boston))
export("UScrime", "gaussian", "MASS", design(log(y) ~ ., MASS::UScrime))
export("Cars93", "gaussian", "MASS", design(
  log(Price) ~ .,
  subset(MASS::Cars93, select = -c(Manufacturer, Model, Make, Min.Price, Max.Price, Luggage.room))
))
export("cpus", "gaussian", "MASS", design(
  log(perf) ~ vendor + syct + mmin + mmax + cach + chmin + chmax,
  transform(MASS::cpus, vendor = sub(" .*", "", name))
))

# Binomial

export("birthwt", "binomial", "MASS", design(
  low ~ age + lwt + factor(race) + smoke + factor(ptl) + ht + ui + factor(ftv),
  MASS::birthwt
))
export("Pima", "binomial", "MASS", design(type == "Yes" ~ ., rbind(MASS::Pima.tr, MASS::Pima.te)))
export("biopsy", "binomial", "MASS", design(class == "malignant" ~ ., MASS::biopsy[-1]))
export("bacteria", "binomial", "MASS", design(y == "y" ~ trt + factor(week) + ID, MASS::bacteria))
export("Ionosphere", "binomial", "mlbench", ionosphere())
export("survey", "binomial", "MASS", design(Sex == "Male" ~ ., MASS::survey))

# Poisson. An exposure enters as a column, by its logarithm.

export("quine", "poisson", "MASS", design(Days ~ .^2, MASS::quine))
export("epil", "poisson", "MASS", design(y ~ lbase * trt + lage + factor(period), MASS::epil))
export("ships", "poisson", "MASS", design(
  incidents ~ type + factor(year) + factor(period) + log(service),
  subset(MASS::ships, service > 0)
))
export("Insurance", "poisson", "MASS", design(
  Claims ~ District + factor(Group, ordered = FALSE) + factor(Age, ordered = FALSE) + log(Holders),
  MASS::Insurance
))
export("solder", "poisson", "survival", design(skips ~ . + Opening:Mask, survival::solder))

# Cox

export("lung", "cox", "survival", design(
  cbind(time, status == 2) ~ factor(inst) + age + sex + factor(ph.ecog) + ph.karno + pat.karno +
    wt.loss,
  survival::lung
))
export("pbc", "cox", "survival", design(
  cbind(time, status == 2) ~ .,
  transform(survival::pbc[-1], stage = factor(stage), edema = factor(edema))
))
export("veteran", "cox", "survival", design(cbind(time, status) ~ ., survival::veteran))
export("colon", "cox", "survival", design(
  cbind(time, status) ~ rx + sex + age + obstruct + perfor + adhere + nodes + factor(differ) +
    factor(extent) + surg + node4,
  subset(survival::colon, etype == 2)
))
export("gbsg", "cox", "survival", design(
  cbind(rfstime, status) ~ .,
  transform(survival::gbsg[-1], grade = factor(grade))
))
export("Melanoma", "cox", "MASS", design(
  cbind(time, status == 1) ~ sex + age + factor(year) + thickness + ulcer,
  MASS::Melanoma
))

# Binomial with p > n

export("golub", "binomial", "multtest", is_wide = TRUE, genes(
  from("multtest", "golub"),
  from("multtest", "golub", "golub.cl")
))
export("ALL-lineage", "binomial", "ALL", is_wide = TRUE, leukaemia(
  function(patients) startsWith(as.character(patients$BT), "T")
))
export("ALL-BCR-ABL", "binomial", "ALL", is_wide = TRUE, leukaemia(has_bcr_abl))
export("ALL-ploidy", "binomial", "ALL", is_wide = TRUE, leukaemia(
  function(patients) patients$kinet == "hyperd."
))
export("Sonar-50", "binomial", "mlbench", is_wide = TRUE, train_rows = 50, design(
  Class == "M" ~ .,
  from("mlbench", "Sonar")
))
export("DNA-120", "binomial", "mlbench", is_wide = TRUE, train_rows = 120, design(
  Class != "n" ~ .,
  from("mlbench", "DNA")
))
export("Ionosphere-30", "binomial", "mlbench", is_wide = TRUE, train_rows = 30, ionosphere())
export("ALL-relapse", "binomial", "ALL", is_wide = TRUE, leukaemia(
  function(patients) patients$relapse
))

# Other families with p > n

export("gasoline", "gaussian", "pls", is_wide = TRUE, design(octane ~ NIR, from("pls", "gasoline")))
export("ALL-remission", "cox", "ALL", is_wide = TRUE, leukaemia(days_to_relapse))

write.csv(catalogue, file.path(folder, "catalogue.csv"), row.names = FALSE)
