# Writes the three real example cohorts with readable names. Run it from this folder:
#   Rscript from_r.R        (needs the R packages survival and KMsurv)
library(survival)
data(bmt, package = "KMsurv")

yes_no <- function(code) c("No", "Yes")[code + 1]
sex_of <- function(male) c("Female", "Male")[male + 1]
save_as <- function(name, ...) {
  write.csv(data.frame(..., check.names = FALSE), name, row.names = FALSE, na = "", quote = FALSE)
}

with(bmt, save_as("bmt.csv",
  "Days to relapse" = t2, "Relapsed" = yes_no(d2), "Days to death" = t1, "Died" = yes_no(d1),
  "Disease group" = c("ALL", "AML low risk", "AML high risk")[group],
  "Age (years)" = z1, "Sex" = sex_of(z3), "Donor age (years)" = z2, "Donor sex" = sex_of(z4),
  "Cytomegalovirus positive" = yes_no(z5), "AML of FAB type 4 or 5" = yes_no(z8),
  "Methotrexate" = yes_no(z10), "Wait for transplant (days)" = z7,
  "Hospital" = c("Ohio State", "Alfred", "St Vincent", "Hahnemann")[z9]
))

recurrence <- colon[colon$etype == 1, ]
death <- colon[colon$etype == 2, ]
stopifnot(recurrence$id == death$id)
with(death, save_as("colon.csv",
  "Days to recurrence" = recurrence$time, "Recurred" = yes_no(recurrence$status),
  "Days to death" = time, "Died" = yes_no(status),
  "Treatment" = c("Control", "Levamisole", "Levamisole + 5-FU")[rx],
  "Age (years)" = age, "Sex" = sex_of(sex),
  "More than 4 positive nodes" = yes_no(node4), "Obstruction" = yes_no(obstruct),
  "Perforation" = yes_no(perfor), "Adherence to nearby organs" = yes_no(adhere),
  "Differentiation" = c("Well", "Moderate", "Poor")[differ]
))

with(mgus2, save_as("mgus2.csv",
  "Months to malignancy" = ptime, "Malignancy" = yes_no(pstat),
  "Months to death" = futime, "Died" = yes_no(death),
  "Age (years)" = age, "Sex" = c("Female", "Male")[sex], "Monoclonal spike (g/dL)" = mspike,
  "Haemoglobin (g/dL)" = hgb, "Creatinine (mg/dL)" = creat, "Year of diagnosis" = dxyr
))
