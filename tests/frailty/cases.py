"""Every variant of the model, and cohorts to fit them to."""

from functools import cache

import numpy as np
import pandas as pd

from semicomp_core.categories import as_category
from semicomp_core.frailty import IllnessDeathFit, IllnessDeathModel
from semicomp_core.frailty.baselines import likelihood_of
from semicomp_core.frailty.estimate import estimate_at
from semicomp_core.frailty.newton import maximize
from semicomp_core.frailty.parameters import coefficient_table
from semicomp_core.frailty.profile import ProfileSearch
from semicomp_core.regression.model_data import model_data
from semicomp_core.simulate.illness_death import simulate_illness_death

FRAILTIES = ["gamma", "inverse-gaussian", "lognormal", None]
FORMS = [{}, {"clock": "semi-markov"}, {"restricted": True}]
VARIANTS = [
    {"baseline": baseline, "frailty": frailty, **form}
    for baseline in ("nonparametric", "weibull")
    for frailty in FRAILTIES
    for form in FORMS
]
XU_VARIANTS = [
    {"linked": "constant"},
    {"linked": "linear"},
    {"linked": "constant", "baseline": "weibull"},
    {"linked": "linear", "baseline": "weibull"},
    {"marginal": True, "baseline": "weibull"},
]
VARIANTS += XU_VARIANTS
EFFECTS = {"x": (0.9, 0.6, 0.3)}


def label(options):
    if isinstance(options, dict):
        return "-".join(key if value is True else str(value) for key, value in options.items())
    return None


def codes(result):
    return {finding.code for finding in result.findings}


def message(result, code):
    return " ".join(finding.message for finding in result.findings if finding.code == code)


@cache
def tied_cohort(n=150, delayed=True):
    """Whole-number times. Some of the late entrants progressed before they entered."""
    entry = {"entry": (0, 4), "prompt_share": 0.3} if delayed else {}
    return simulate_illness_death(
        n, theta=2, kappa=(0.25, 0.1, 0.1), coefficients=EFFECTS, censoring=7, step=1, **entry
    )


def held_fit(cohort, options):
    """A fit with theta held above 0, where the ties of a small cohort would often put it."""
    return _held_fit(cohort, IllnessDeathModel(**options))


@cache
def _held_fit(cohort, model):
    problem = model_data(cohort, ["x"], model, None)
    likelihood = likelihood_of(problem)
    summit = maximize(
        likelihood, np.append(0.8 * bool(model.frailty), likelihood.first_guess()[1:])
    )
    estimate = estimate_at(likelihood, summit.parameters)
    return IllnessDeathFit(
        model=model,
        coefficients=coefficient_table(problem, estimate),
        loglik=estimate.loglik,
        converged=summit.converged,
        findings=problem.findings,
        _data=problem,
        _estimate=estimate,
        _search=ProfileSearch([summit], []),
    )


def small_case(seed):
    """A cohort of 20 to 200 with heavy ties, covariates, and a model."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(20, 201))
    stage = as_category(pd.Series(rng.choice(list("ABC"), n, p=[0.6, 0.3, 0.1])))
    pool = pd.DataFrame(
        {"arm": rng.integers(0, 2, n), "age": rng.normal(60, 10, n), "stage": stage}
    )
    cohort = simulate_illness_death(
        n,
        theta=rng.choice([0, 0.5, 2, 6]),
        kappa=np.exp(rng.normal(-1.7, 0.8, 3)),
        shape=rng.uniform(0.6, 1.8, 3),
        coefficients={"arm": rng.normal(0, 0.8, 3)},
        covariates=pool,
        step=rng.choice([0.5, 1, 2]),
        entry=(0, 4) if rng.random() < 0.3 else None,
        prompt_share=0.3,
        seed=seed,
    )
    # The last variants are differenced, and too slow to fit a thousand times.
    return cohort, list(pool)[: rng.integers(4)], VARIANTS[rng.integers(len(VARIANTS) - 3)]
