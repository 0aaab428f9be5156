# The survey's totals again, by R's survey package. In this folder, run: Rscript analysis.R
#
# data.csv has a row for each selected unit. Beside the answers:
#   weight               its final weight. A variable with blanks has one of its own, weight_...
#   uncalibrated...      the same before calibration on x_1, x_2 and so on, if there was any
#   design_stratum       its stratum. A cluster that was certain is a stratum by itself
#   design_psu, _ssu     what the first and the second stage drew
#   design_psus, _ssus   the population counts, or with unequal chances the number drawn over the
#                        chance. Inf stands for a stage that counts as drawn with replacement
#   design_certain       1 if its cluster was taken for certain
# An ineligible unit has 0 for every answer: for a mean, divide by the total of `eligible`.
# So has a unit at which the form skipped a question: divide by the total of its `asked_...`.
# Each repeat has a file with a line for each row, and its unit's id, weight and design columns.
# To analyse it, merge it with data.csv by id and keep the units that have no row, as zeros.
# totals.csv has spatialsample's figures, and the numbers of the columns that each one uses.
suppressMessages(library(survey))
options(survey.lonely.psu = "remove", width = 200)
file <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
folder <- if (length(file)) dirname(gsub("~+~", " ", file, fixed = TRUE)) else "."
read <- function(name) read.csv(file.path(folder, name), check.names = FALSE, encoding = "UTF-8")
data <- read("data.csv")
totals <- read("totals.csv")
known <- if (file.exists(file.path(folder, "calibration.csv"))) read("calibration.csv")

# Just under 1 at most, as svydesign would take a column of ones for counts.
fraction <- function(drawn, within, among) {
  pmin(ave(drawn, within, FUN = function(ids) length(unique(ids))) / among, 1 - 1e-15)
}

estimate <- function(row) {
  units <- data[c(grep("^design_", names(data), value = TRUE), known$column)]
  units$y <- data[[totals$column[row]]]
  units$w <- data[[totals$weight_column[row]]]
  units <- units[units$w != 0, ]
  stages <- seq_len(totals$stages[row])
  units$f1 <- fraction(units$design_psu, units$design_stratum, units$design_psus)
  if (max(stages) > 1) units$f2 <- fraction(units$design_ssu, units$design_psu, units$design_ssus)
  units$plot <- seq_len(nrow(units))
  units$f3 <- 0
  design <- svydesign(
    ids = reformulate(c("design_psu", "design_ssu", "plot")[stages]),
    fpc = reformulate(c("f1", "f2", "f3")[stages]),
    strata = ~design_stratum, weights = ~w, data = units, nest = TRUE, pps = "brewer"
  )
  if (!is.null(known) && known$model[1] == "ratio") {
    ratio <- predict(svyratio(~y, ~x_1, design), total = known$total)
    return(c(ratio$total, ratio$se))
  }
  if (!is.null(known)) {
    model <- reformulate(known$column, intercept = FALSE)
    design <- calibrate(design, model, setNames(known$total, known$column))
  }
  total <- svytotal(~y, design)
  c(coef(total), SE(total))
}

by_r <- t(sapply(seq_len(nrow(totals)), estimate))
agrees <- function(a, b) !is.na(b) & abs(a - b) <= 1e-7 * abs(b) + 1e-9 * abs(totals$total)
results <- data.frame(
  variable = totals$variable, total = by_r[, 1], se = by_r[, 2],
  reported_total = totals$total, reported_se = totals$se,
  same_total = agrees(by_r[, 1], totals$total), same_se = agrees(by_r[, 2], totals$se)
)
print(results, digits = 12, row.names = FALSE)
for (reason in unique(totals$difference[!results$same_se])) {
  cat("", strwrap(paste("Where same_se is FALSE:", reason), 100), sep = "\n")
}
