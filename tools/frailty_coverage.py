"""A seeded study of the illness-death intervals and tests on simulated cohorts.

python -m tools.frailty_coverage [--cohorts N]
"""

import argparse
from typing import Any

import numpy as np
import pandas as pd

from semicomp_core.frailty import fit_illness_death
from semicomp_core.simulate.illness_death import simulate_illness_death

PATIENTS, THETA, TIME = 500, 1.0, 3.0
KAPPA, EFFECTS = np.array([0.4, 0.15, 0.15]), np.array([0.9, 0.5, 0.5])  # a restricted model
DESIGNS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {  # the truth, and the fit
    "Nonparametric": ({}, {}),
    "Semi-Markov": ({"clock": "semi-markov"}, {"clock": "semi-markov"}),
    "Delayed entry": ({"entry": (0, 3), "prompt_share": 0.3}, {}),
    "Weibull": ({}, {"baseline": "weibull"}),
}


def trial(seed: int, truth: dict[str, Any], options: dict[str, Any]) -> dict[str, float]:
    """Whether each 95% interval covers the truth, and each test at 5% rejects it."""
    settings = {"kappa": KAPPA, "coefficients": {"x": EFFECTS}, "seed": seed, **truth}
    fit = fit_illness_death(
        simulate_illness_death(PATIENTS, theta=THETA, **settings), "x", **options
    )
    plain = fit_illness_death(simulate_illness_death(PATIENTS, theta=0, **settings), "x", **options)
    cox = fit_illness_death(fit.cohort, "x", frailty=None, **options)

    def covers(table: pd.DataFrame, value: Any) -> float:
        return ((table.lower <= value) & (value <= table.upper)).mean()

    alive = (1 + THETA * KAPPA[1] * TIME) ** (-1 / THETA)
    return {
        "Ratios covered": covers(fit.coefficients, np.exp(EFFECTS)),
        "Theta covered": fit.theta_interval[0] <= THETA <= fit.theta_interval[1],
        "Cumulative hazards covered": covers(fit.cumulative_hazards(None, TIME), KAPPA * TIME),
        "Survival covered": covers(fit.survival({"x": 0}, TIME), alive),
        "Explanatory ratio covered": covers(
            fit.explanatory_ratio(None, TIME, progressed_at=1), 1.0
        ),
        "Theta = 0 rejected": plain.test_theta().p < 0.05,
        "Restricted model rejected": fit.test_restricted().p < 0.05,
        "Equal effects rejected": fit.test_equal_effects(fit.model.transitions[1:]).p[0] < 0.05,
        "Proportional hazards rejected": (fit.test_proportional_hazards().p < 0.05).mean(),
        "The same, ignoring the frailty": (cox.test_proportional_hazards().p < 0.05).mean(),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", type=int, default=500)
    seeds = range(parser.parse_args().cohorts)
    shares = {
        name: pd.DataFrame([trial(seed, *design) for seed in seeds]).mean()
        for name, design in DESIGNS.items()
    }
    print(pd.DataFrame(shares).to_string(float_format="{:.1%}".format))
