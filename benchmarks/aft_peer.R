# Runs two chains of BayesID_AFT, with the paper's priors and the tuning of the peer's own example.
#   Rscript aft_peer.R LN|DPM FILE.csv SCANS THIN OUT.csv COVARIATES1 COVARIATES2 COVARIATES3
# Prints the CPU seconds. Writes the second half of each chain's theta and coefficients to OUT.csv.
arguments <- commandArgs(trailingOnly = TRUE)
if (!requireNamespace("SemiCompRisks", quietly = TRUE)) quit(status = 3)
suppressMessages(library(SemiCompRisks))
cohort <- within(read.csv(arguments[2]), {
  entry <- 0
  by1 <- ifelse(event1 == 1, time1, Inf)
  by2 <- ifelse(event2 == 1, time2, Inf)
})
sides <- paste(gsub(",", " + ", arguments[6:8]), collapse = " | ")
form <- Formula::Formula(as.formula(paste("entry | time1 + by1 | time2 + by2 ~", sides)))

each <- function(name, value) setNames(rep(list(value), 3), paste0(name, 1:3))
priors <- list(
  theta = c(0.5, 0.05),
  LN = each("LN.ab", c(0.5, 0.05)),
  DPM = c(
    each("DPM.mu", log(12)), each("DPM.sigSq", 100), each("DPM.ab", c(2, 1)),
    each("Tau.ab", c(1.5, 0.0125))
  )
)
settings <- list(
  run = list(numReps = as.numeric(arguments[3]), thin = as.numeric(arguments[4]), burninPerc = 0.5),
  storage = list(nGam_save = 0, nY1_save = 0, nY2_save = 0, nY1.NA_save = 0),
  tuning = list(
    betag.prop.var = rep(0.01, 3), mug.prop.var = rep(0.1, 3), zetag.prop.var = rep(0.1, 3),
    gamma.prop.var = 0.01
  )
)

set.seed(1)
start <- initiate.startValues_AFT(form, cohort, model = arguments[1], nChain = 2)
used <- system.time(fit <- BayesID_AFT(
  form, cohort, model = arguments[1], priors, start, settings, path = paste0(tempdir(), "/")
))
draws <- lapply(fit[c("chain1", "chain2")], function(chain) {
  with(chain, cbind(theta.p, beta1.p, beta2.p, beta3.p))
})
write.csv(do.call(rbind, draws), arguments[5], row.names = FALSE)
cat("\n", used[["user.self"]] + used[["sys.self"]], "\n")
