# Runs two chains of BayesID_HReg, semi-Markov, with Semicomp's default priors.
#   Rscript bayes_peer.R weibull|piecewise FILE.csv CLUSTER|- SCANS THIN OUT.csv COVARIATES1 COVARIATES2 COVARIATES3
# Prints the CPU seconds. Writes the second half of each chain's theta and coefficients to OUT.csv.
arguments <- commandArgs(trailingOnly = TRUE)
if (!requireNamespace("SemiCompRisks", quietly = TRUE)) quit(status = 3)
suppressMessages(library(SemiCompRisks))
cohort <- read.csv(arguments[2])
clustered <- arguments[3] != "-"
# The peer takes each centre's patients to be consecutive rows, and does not check.
if (clustered) cohort <- cohort[order(cohort[[arguments[3]]]), ]
id <- if (clustered) cohort[[arguments[3]]]
model <- c("semi-Markov", if (arguments[1] == "weibull") "Weibull" else "PEM", if (clustered) "MVN")
sides <- paste(gsub(",", " + ", arguments[7:9]), collapse = " | ")
form <- Formula::Formula(as.formula(paste("time1 + event1 | time2 + event2 ~", sides)))

each <- function(name, value) setNames(rep(list(value), 3), paste0(name, 1:3))
priors <- list(
  theta = c(0.5, 0.05),
  WB = c(each("WB.ab", c(0.5, 0.01)), each("WB.cd", c(0.5, 0.05))),
  PEM = c(each("PEM.ab", c(0.5, 0.05)), each("PEM.alpha", 10)),
  MVN = list(Psi_v = diag(3), rho_v = 5)
)
last <- with(cohort, c(
  max(time1[event1 == 1]), max(time2[event1 == 0 & event2 == 1]), max(time2[event1 & event2])
))
settings <- list(
  run = list(numReps = as.numeric(arguments[4]), thin = as.numeric(arguments[5]), burninPerc = 0.5),
  storage = list(nGam_save = 0, storeV = rep(FALSE, 3)),
  tuning = list(
    mhProp_theta_var = 0.05, mhProp_Vg_var = rep(0.05, 3), mhProp_alphag_var = rep(0.01, 3),
    Cg = rep(0.2, 3), delPertg = rep(0.5, 3), rj.scheme = 1, Kg_max = rep(50, 3), sg_max = last,
    time_lambda1 = seq(1, last[1]), time_lambda2 = seq(1, last[2]), time_lambda3 = seq(1, last[3])
  )
)

set.seed(1)
start <- initiate.startValues_HReg(form, cohort, model = model, id = id, nChain = 2)
used <- system.time(fit <- BayesID_HReg(
  form, cohort, id = id, model = model, priors, start, settings, path = paste0(tempdir(), "/")
))
draws <- lapply(fit[c("chain1", "chain2")], function(chain) {
  with(chain, cbind(theta.p, beta1.p, beta2.p, beta3.p))
})
write.csv(do.call(rbind, draws), arguments[6], row.names = FALSE)
cat("\n", used[["user.self"]] + used[["sys.self"]], "\n")
