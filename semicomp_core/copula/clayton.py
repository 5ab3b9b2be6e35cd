"""What only Clayton's family has: Jiang's (2004) variances and curve, and Day's estimator.

Jiang's theta is the cross-ratio, alpha + 1.
"""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..curves import StepCurve
from ..nonparametric.product_limit import product_limit
from ..nonparametric.risk import spells_of
from ..replicates import in_batches
from .analysis import Analysis
from .families import FAMILIES, fit_families, log_expm1
from .ranks import RankGrid
from .sweep import sum_scores, sweep_day

FEWEST_FOR_U_STATISTIC = 100  # patients; below this its variance is often negative

_CLAYTON = FAMILIES["clayton"]
_MOST_LEFT_OUT_SINGLY = 1000
_JACKKNIFE_GROUPS = 200
_VARIANCE_WORK = 20_000_000  # patients by times at which the curve's variance is worked out
_BLOCK = 12_000  # of those at once, so that they stay in the processor's cache


@dataclass(frozen=True)
class DayEstimate:
    """Day's estimate of Clayton's alpha, with jackknife errors (NaN at a limit)."""

    alpha: float
    alpha_se: float
    tau: float
    tau_se: float


def pair_scores(analysis: Analysis, weighted: bool) -> Floats:
    """Q/I of Jiang's section 3, as `sum_scores` takes it: a pair's share of the error in theta."""
    _, concordant, discordant = analysis.pairs[weighted]
    total = concordant.sum() + discordant.sum()
    chance = concordant.sum() / total  # theta/(1 + theta)
    scores = np.zeros((2, 2))
    scores[:, int(weighted)] = np.array([1 - chance, -chance]) / (total * (1 - chance) ** 2)
    return scores


class UStatisticErrors(NamedTuple):
    """Two estimates of one standard error, which agree in large cohorts.

    Jiang's leaves out each pair's own variance. With 100 patients its square is up to a fifth too
    small, and a 95% interval from it can cover 90%: see `semicomp study jiang-1`.
    """

    jiang: float
    jackknife: float  # the infinitesimal one


def u_statistic_errors(analysis: Analysis, scores: Floats) -> UStatisticErrors | None:
    """The jackknife's variance is the sum of the squared sums by patient. Jiang's sum over triples
    is that less twice the squared scores. None if this is not positive."""
    sums, squares = sum_scores(analysis.grid, scores)
    by_patient = float(np.sum(sums**2))
    triples = by_patient - 2 * squares
    return UStatisticErrors(triples**0.5, by_patient**0.5) if triples > 0 else None


def day_estimate(analysis: Analysis, seed: int, executor: Executor | None) -> DayEstimate:
    """Xu (2010), section 3.1. A large cohort leaves out seeded groups instead of patients."""
    n = len(analysis.grid.column)
    groups = n if n <= _MOST_LEFT_OUT_SINGLY else _JACKKNIFE_GROUPS
    group = np.random.default_rng(seed).permutation(n) % groups
    without = partial(_day_alpha, analysis.grid, group)
    alpha, se = without(-1), np.nan
    if _CLAYTON.alpha_range[0] < alpha < _CLAYTON.alpha_range[1]:
        alphas = np.array(in_batches(without, range(groups), executor=executor))
        if alphas.max() < _CLAYTON.alpha_range[1]:
            se = float(np.sqrt((groups - 1) * alphas.var()))
    return DayEstimate(alpha, se, float(_CLAYTON.tau_of(alpha)), 2 * se / (alpha + 2) ** 2)


def _day_alpha(grid: RankGrid, group: Ints, left_out: int) -> float:
    """Day's score sets a against (a + b) theta u/(theta u + 1 - u), for the dying share u.

    That is the concordance equation of `nelsen2` at level u, whose alpha is theta + 1.
    """
    levels = sweep_day(grid, (group != left_out).astype(np.int64))
    if not len(levels.level):
        return np.nan
    lowest, highest = _CLAYTON.alpha_range
    limits = np.array([[FAMILIES["nelsen2"].code, lowest + 2, highest + 2]])
    root = float(fit_families(limits, *levels)[0][0])
    return {lowest + 2: lowest, highest + 2: highest}.get(root, root - 2)


def closed_form_curve(
    analysis: Analysis, alpha: float, scores: Floats | None, with_errors: bool
) -> StepCurve:
    """Jiang's section 4, made monotone. It ends where the formula first has no value.

    `scores` are the pair scores behind `alpha`, or None if it is taken as known.
    """
    first_event = product_limit(spells_of(analysis.outcomes, "first_event"), analysis.start)
    steps = np.union1d(first_event.steps, analysis.death.steps)
    steps = steps[steps <= first_event.end]
    h, r = first_event.estimate(steps), analysis.death.estimate(steps)
    raw = _closed_form(alpha, h, r)
    valid = np.logical_and.accumulate(~np.isnan(raw))
    end = first_event.end if valid.all() else steps[valid.sum()] * (1 - 1e-6)
    steps, h, r = steps[valid], h[valid], r[valid]
    errors = np.full(len(steps), np.nan)
    if with_errors and len(steps):
        errors = _closed_form_errors(analysis, alpha, scores, steps, h, r)
    # H can pass R by chance. The running minimum ignores that, so the curve need not end there.
    values = np.minimum.accumulate(np.minimum(raw[valid], 1))
    return StepCurve(steps, values, errors, float(end), analysis.start, analysis.findings)


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def _closed_form(alpha: float, h: Floats, r: Floats) -> Floats:
    """g(H, R, theta) = (H^-alpha - R^-alpha + 1)^(-1/alpha), or NaN where it has no value."""
    if abs(alpha) < 1e-9:
        return np.where(r > 0, h / r, np.nan)
    gap = np.where(np.isclose(h, r, rtol=1e-12, atol=0), 0, alpha * np.log(r / h))
    log_size = log_expm1(gap) - alpha * np.log(r)
    log_base = np.where(gap > 0, np.logaddexp(0, log_size), np.log1p(-np.exp(log_size)))
    return np.where((r > 0) & np.isfinite(log_base) | (h < r), np.exp(-log_base / alpha), np.nan)


class _Martingale(NamedTuple):
    """Each patient's integral of dM/(number at risk), for one product-limit curve."""

    entry: Ints
    exit: Ints
    jump: Floats
    compensator: Floats  # by place among the times

    def until(self, places: Ints) -> Floats:
        """A row for each of a column of places."""
        left, entered = (
            np.minimum(self.compensator[ends], self.compensator[places])
            for ends in (self.exit, self.entry)
        )
        return self.jump * (self.exit <= places) - left + entered


def _martingale(entry: Ints, exit: Ints, event: Bools, size: int) -> _Martingale:
    event, exit = event & (entry < exit), np.maximum(entry, exit)
    joins = np.bincount(entry + 1, minlength=size + 2) - np.bincount(exit + 1, minlength=size + 2)
    at_risk = np.maximum(np.cumsum(joins), 1)
    hazard = np.bincount(exit[event], minlength=size + 2) / at_risk
    return _Martingale(entry, exit, event / at_risk[exit], np.cumsum(hazard / at_risk))


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def _closed_form_errors(
    analysis: Analysis, alpha: float, scores: Floats | None, steps: Floats, h: Floats, r: Floats
) -> Floats:
    """Appendix 2, equation 5, with its sum over triples reduced to sums over patients.

    A pair's term is V = (u_i + u_j)/n + g3 Q/I, and the u sum to 0.
    """
    ranks = analysis.ranks
    n, size = len(ranks.entry), len(ranks.times)
    first_event = _martingale(ranks.entry, ranks.time1, ranks.event1 | ranks.event2, size)
    death = _martingale(ranks.entry, ranks.time2, ranks.event2, size)
    sums, squares = (np.zeros(n), 0.0) if scores is None else sum_scores(analysis.grid, scores)

    g = _closed_form(alpha, h, r)
    g1_h, g2_r = g * (g / h) ** alpha, -g * (g / r) ** alpha
    g3 = (_closed_form(alpha + 1e-5, h, r) - _closed_form(alpha - 1e-5, h, r)) / 2e-5
    knots = np.linspace(0, len(steps) - 1, max(_VARIANCE_WORK // n, 200)).round().astype(np.int64)
    knots = np.unique(knots)
    variances = np.empty(len(knots))
    rows = max(_BLOCK // n, 1)
    for first in range(0, len(knots), rows):
        step = knots[first : first + rows, np.newaxis]
        places = np.searchsorted(ranks.times, steps[step], side="right")
        u = -g1_h[step] * first_event.until(places) - g2_r[step] * death.until(places)
        own, shared = (n - 2) / n * u, g3[step] * sums
        by_patient = np.sum((own + shared) ** 2, axis=1)
        by_pair = np.sum(u * (own + 2 * shared), axis=1) / n + g3[step[:, 0]] ** 2 * squares
        variance = by_patient - 2 * by_pair
        trusted = (variance > 0) & (n >= FEWEST_FOR_U_STATISTIC)
        variances[first : first + rows] = np.where(trusted, variance, by_patient)
    errors = np.interp(np.arange(len(steps)), knots, np.sqrt(variances))
    return np.where(np.isfinite(errors), errors, np.nan)
