"""The likelihood of proportional hazards with a shared frailty, for each baseline."""
