"""The studies of Jiang, Fine and Chappell (2004), section 5. Their theta is our alpha + 1."""

from functools import partial

import numpy as np

from ...arrays import Floats
from ...cohort import Cohort
from ...copula import FAMILIES, fit_copula
from ...copula.margins import copula
from ...copula.truth import draw_copula
from ...nonparametric import kaplan_meier
from . import design
from .design import Method, ReplicateEstimate, Setting, SimulationStudy

START = 0.5  # the paper's a: nobody enters before it

_CLAYTON = FAMILIES["clayton"]
_LEVELS = (0.9, 0.7, 0.5, 0.3, 0.1)
_NAMES = [f"S = {level}" for level in _LEVELS]


def _draw(setting: Setting, rng: np.random.Generator) -> Cohort:
    """Weibull times of shape 0.5. A third of patients live until entry; `n` of those are seen."""
    n, seen = setting["n"], np.empty((3, 0))
    while seen.shape[1] < n:
        progression, death = np.log(draw_copula(_CLAYTON, setting["theta"] - 1, 4 * n, rng)) ** 2
        entry = START + rng.weibull(0.5, 4 * n)
        seen = np.hstack((seen, np.array([progression, death, entry])[:, death > entry]))
    progression, death, entry = seen[:, :n]
    return design.observed(progression, death, entry + rng.uniform(0, 25, n), entry=entry)


def _theta(weighted: bool, cohort: Cohort, _: Setting) -> dict[str, ReplicateEstimate]:
    """From time 0, as in the paper, so that those who progressed before `START` count."""
    fit = fit_copula(cohort, "clayton", weighted, start=0.0)
    interval = ((1 + tau) / (1 - tau) for tau in fit.tau_interval)
    return {"theta": ReplicateEstimate(fit.alpha + 1, fit.alpha_se, *interval)}


def quantile_times(setting: Setting) -> Floats:
    """When the true curve of progression, given no event by `START`, falls to each level."""
    alpha, alone = setting["theta"] - 1.0, np.exp(-np.sqrt([START]))
    joint = np.array(_LEVELS) * copula(_CLAYTON, alpha, alone, alone)
    margin = (joint**-alpha - alone**-alpha + 1) ** (-1 / alpha) if alpha else joint / alone
    return np.log(margin) ** 2


def _closed_form(cohort: Cohort, setting: Setting) -> dict[str, ReplicateEstimate]:
    curve = fit_copula(cohort, start=START).closed_form()
    return design.estimates_in(curve.at(quantile_times(setting)), _NAMES)


def _lynden_bell(cohort: Cohort, setting: Setting) -> dict[str, ReplicateEstimate]:
    curve = kaplan_meier(cohort, "progression", start=START)
    return design.estimates_in(curve.at(quantile_times(setting)), _NAMES)


def _true_theta(setting: Setting) -> dict[str, float]:
    return {"theta": setting["theta"]}


def _true_curve(_: Setting) -> dict[str, float]:
    return dict(zip(_NAMES, _LEVELS, strict=True))


_OF_THETA = ("mean", "variance", "mean_variance", "wald_coverage", "coverage")

TABLE_1 = SimulationStudy(
    "jiang-1",
    "Jiang, Fine and Chappell (2004), Table 1",
    "Clayton's cross-ratio theta under delayed entry. Both times are Weibull with shape 0.5, entry "
    "is at 0.5 plus another such time, and follow-up is uniform up to 25.",
    1000,
    design.crossed(theta=(1, 2, 3), n=(100, 200)),
    _draw,
    _true_theta,
    {
        "Unweighted": Method(partial(_theta, False), _OF_THETA),
        "Weighted": Method(partial(_theta, True), _OF_THETA),
    },
)

TABLE_2 = SimulationStudy(
    "jiang-2",
    "Jiang, Fine and Chappell (2004), Table 2",
    "The curve of progression S among those event-free at 0.5, where its true value is 0.9 to 0.1, "
    "beside Lynden-Bell's naive curve. The cohorts are those of jiang-1.",
    1000,
    TABLE_1.settings,
    _draw,
    _true_curve,
    {
        "Closed form": Method(
            _closed_form, ("mean", "variance", "mean_variance", "valid", "coverage")
        ),
        "Lynden-Bell": Method(_lynden_bell, ("mean", "variance")),
    },
)
