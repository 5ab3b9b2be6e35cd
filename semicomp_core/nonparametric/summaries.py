"""What every clinical paper reports: medians, follow-up, event rates and the log-rank test."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from ..arrays import Floats, Ints
from ..cohort import TRANSITIONS, Outcomes
from ..curves import StepCurve, log_log_interval
from ..significance import Significance, chi_square
from ..units import ROUNDING
from .product_limit import product_limit
from .risk import Spells, count_at_risk, risk_table


class Estimate(NamedTuple):
    """A number with its 95% interval. NaN stands for "not reached" or "unknown"."""

    estimate: float
    lower: float
    upper: float


def median_time(curve: StepCurve) -> Estimate:
    """When the curve and each edge of its band reach one half (Brookmeyer and Crowley, 1982)."""
    lower, upper = log_log_interval(curve.values, curve.errors, 0.95)
    return Estimate(*(_half_way(curve, edge) for edge in (curve.values, lower, upper)))


def _half_way(curve: StepCurve, values: Floats) -> float:
    """A curve that rests on one half gives the middle of that stretch."""
    reached, passed = curve.steps[values <= 0.5 + ROUNDING], curve.steps[values < 0.5 - ROUNDING]
    if not len(reached):
        return np.nan
    return float(reached[0] + (passed[0] if len(passed) else curve.end)) / 2


def median_follow_up(outcomes: Outcomes) -> Estimate:
    """Median time under observation by reverse Kaplan-Meier, in which death is the censoring."""
    observed = outcomes.time2 - outcomes.entry
    return median_time(product_limit(Spells(np.zeros_like(observed), observed, ~outcomes.event2)))


def transition_spells(outcomes: Outcomes) -> dict[str, Spells]:
    """Time at risk of each transition, on the clock that starts at time 0."""
    time1, event1, time2, event2, entry = outcomes
    spells = (
        Spells(entry, time1, event1),
        Spells(entry, time1, event2 & ~event1),
        Spells(np.maximum(entry, time1), time2, event2),
    )
    return {name: spell.observed() for name, spell in zip(TRANSITIONS, spells, strict=True)}


def event_rate(spells: Spells) -> Estimate:
    """Events for each unit of time at risk, with the exact Poisson interval."""
    events, time = int(spells.event.sum()), float((spells.exit - spells.entry).sum())
    if time == 0:
        return Estimate(np.nan, np.nan, np.nan)
    lower = gammaincinv(events, 0.025) if events else 0.0
    return Estimate(events / time, lower / time, gammaincinv(events + 1, 0.975) / time)


def number_at_risk(spells: Spells, times: Floats) -> Ints:
    """Patients under observation at each of the sorted `times`, those entering then included."""
    entries, exits = np.sort(spells.entry) * (1 - ROUNDING), np.sort(spells.exit) * (1 + ROUNDING)
    return count_at_risk(np.nextafter(entries, -1), exits, np.array(times, dtype=np.float64))


def log_rank(groups: Sequence[Spells]) -> Significance | None:
    """The test of equal hazards in all groups; None when no event can tell them apart."""
    pooled = risk_table(Spells(*(np.concatenate(column) for column in zip(*groups, strict=True))))
    share = (
        np.array([count_at_risk(np.sort(g.entry), np.sort(g.exit), pooled.time) for g in groups])
        / pooled.at_risk
    )
    excess = np.array([group.event.sum() for group in groups]) - share @ pooled.events
    weight = pooled.events * (pooled.at_risk - pooled.events) / np.maximum(pooled.at_risk - 1, 1)
    variances, directions = np.linalg.eigh(np.diag(share @ weight) - (share * weight) @ share.T)
    informative = variances > 1e-10 * max(weight.sum(), 1.0)
    if not informative.any():
        return None
    statistic = ((excess @ directions)[informative] ** 2 / variances[informative]).sum()
    return chi_square(statistic, int(informative.sum()))
