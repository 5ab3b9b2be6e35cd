# Times one fit by an R peer, and prints its seconds and whether it converged.
#   Rscript frailty_peers.R coxph|weibull FILE.csv COVARIATES1 COVARIATES2 COVARIATES3
# The covariates of each transition are numeric columns, separated by commas. Fits are semi-Markov.
arguments <- commandArgs(trailingOnly = TRUE)
peer <- arguments[1]
package <- if (peer == "coxph") "survival" else "SemiCompRisks"
if (!requireNamespace(package, quietly = TRUE)) quit(status = 3)
suppressMessages(library(package, character.only = TRUE))
cohort <- read.csv(arguments[2])
covariates <- strsplit(arguments[3:5], ",")

time_coxph <- function() {
  ill <- which(cohort$event1 == 1)
  patient <- c(seq_len(nrow(cohort)), seq_len(nrow(cohort)), ill)
  transition <- rep(1:3, c(nrow(cohort), nrow(cohort), length(ill)))
  time <- with(cohort, c(time1, time1, (time2 - time1)[ill]))
  status <- with(cohort, c(event1, event2 * (1 - event1), event2[ill]))
  x <- do.call(cbind, lapply(1:3, function(k) {
    as.matrix(cohort[patient, covariates[[k]]]) * (transition == k)
  }))
  converged <- TRUE
  seconds <- system.time(withCallingHandlers(
    coxph(Surv(time, status) ~ x + strata(transition) + frailty(patient), ties = "breslow"),
    warning = function(w) {
      converged <<- FALSE
      invokeRestart("muffleWarning")
    }
  ))[["elapsed"]]
  c(seconds, converged)
}

# The peer starts from random values, so this keeps the fastest of three seeded fits.
time_weibull <- function() {
  sides <- paste(sapply(covariates, paste, collapse = " + "), collapse = " | ")
  form <- Formula::Formula(as.formula(paste("time1 + event1 | time2 + event2 ~", sides)))
  runs <- sapply(1:3, function(seed) {
    set.seed(seed)
    seconds <- system.time(
      fit <- try(FreqID_HReg(form, data = cohort, model = "semi-Markov"), silent = TRUE)
    )[["elapsed"]]
    c(seconds, is.list(fit))
  })
  runs[, order(-runs[2, ], runs[1, ])[1]]
}

cat(if (peer == "coxph") time_coxph() else time_weibull(), "\n")
