# Writes what the tests expect of the three real example cohorts, with nothing from Semicomp.
# Run it from the project's root; it needs the R packages survival and jsonlite:
#   Rscript tests/reference/make.R [FOLDER]
library(survival)
source("tests/reference/frailty.R")
source("tests/reference/copula.R")

# The outcomes under Semicomp's default rules. tests/support.py reads the files in the same way.
read_example <- function(name, covariates) {
  file <- read.csv(sprintf("assets/examples/%s.csv", name), check.names = FALSE)
  time2 <- file[[3]]
  event1 <- file[[2]] == "Yes"
  event2 <- file[[4]] == "Yes"
  time1 <- ifelse(event1, file[[1]], time2)
  time1 <- time1 - 0.5 * (event1 & event2 & time1 == time2)
  list(time1 = time1, event1 = event1, time2 = time2, event2 = event2, x = covariates(file) + 0)
}

cohorts <- list(
  bmt = list(times = c(100, 365, 730), covariates = function(file) cbind(
    "group=AML high" = file$`Disease group` == "AML high risk",
    "group=AML low" = file$`Disease group` == "AML low risk",
    age = file$`Age (years)`
  )),
  colon = list(times = c(365, 1095, 1825), covariates = function(file) cbind(
    "rx=Lev+5FU" = file$Treatment == "Levamisole + 5-FU",
    "rx=Obs" = file$Treatment == "Control",
    node4 = file$`More than 4 positive nodes` == "Yes",
    age = file$`Age (years)`
  )),
  mgus2 = list(times = c(60, 120, 240), covariates = function(file) cbind(
    age = file$`Age (years)`, "sex=M" = file$Sex == "Male"
  ))
)

kaplan_meier <- function(time, event, times) {
  at <- summary(survfit(Surv(time, event) ~ 1, conf.type = "log-log"), times = times)
  list(estimate = at$surv, se = at$std.err, lower = at$lower, upper = at$upper)
}

aalen_johansen <- function(cohort, times) {
  states <- c("event_free", "progressed", "dead_without_progression", "dead_after_progression")
  rows <- with(cohort, {
    later <- which(event1 & time1 < time2)
    data.frame(
      id = c(seq_along(time1), later), start = c(0 * time1, time1[later]),
      stop = c(time1, time2[later]), to = c(ifelse(event1, 1, 2 * event2), 3 * event2[later])
    )
  })
  rows$to <- factor(rows$to, 0:3, c("censored", states[-1]))
  at <- summary(survfit(Surv(start, stop, to) ~ 1, rows, id = id), times = times)
  by_state <- function(values) setNames(asplit(values, 2), states)
  list(estimate = by_state(at$pstate), se = by_state(at$std.err))
}

cox <- function(cohort, clock) {
  lapply(spells_of(cohort, clock), function(own) {
    x <- cohort$x[own$patient, ]
    fit <- coxph(Surv(start, stop, event) ~ x, own, ties = "breslow", eps = 1e-11)
    list(coef = unname(coef(fit)), se = unname(sqrt(diag(vcov(fit)))))
  })
}

folder <- c(commandArgs(trailingOnly = TRUE), "tests/reference")[1]
clocks <- c(markov = "markov", "semi-markov" = "semi-markov")
for (name in names(cohorts)) {
  times <- cohorts[[name]]$times
  cohort <- read_example(name, cohorts[[name]]$covariates)
  pairs <- comparable_pairs(cohort)
  values <- list(
    made_by = sprintf("make.R, R %s, survival %s", getRversion(), packageVersion("survival")),
    covariates = unique(sub("=.*", "", colnames(cohort$x))),
    times = times,
    terms = colnames(cohort$x),
    kaplan_meier = with(cohort, list(
      death = kaplan_meier(time2, event2, times), progression = kaplan_meier(time1, event1, times)
    )),
    aalen_johansen = aalen_johansen(cohort, times),
    cox = lapply(clocks, cox, cohort = cohort),
    weibull = lapply(clocks, weibull, cohort = cohort),
    npmle = lapply(c(clocks, restricted = "restricted"), npmle, cohort = cohort),
    copula = lapply(families, copula, cohort = cohort, pairs = pairs, times = times),
    clayton = clayton(cohort, pairs)
  )
  path <- file.path(folder, paste0(name, ".json"))
  jsonlite::write_json(values, path, auto_unbox = TRUE, digits = I(11), pretty = TRUE)
}
