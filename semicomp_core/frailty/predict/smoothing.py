"""Each transition's hazard over time at a frailty of 1, and Xu's explanatory hazard ratio."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...arrays import Bools, Floats
from ...curves import curve_table, normal_quantile
from ...regression.predict.request import Request, last_at_risk, probability_table, stacked
from ...units import ROUNDING
from .delta_method import Quantity, dependence
from .paths import DEATH, DEATH_AFTER, cumulative_hazard
from .patient import PatientHazards

_PIECES = 64  # of a smoothing window
_NEIGHBOURS = 10  # a window holds at least this many event times


def covered(request: Request, transition: int, times: Floats) -> tuple[Bools, Floats, float]:
    """The times that the data cover, those on the model's scale, and when the spell starts."""
    hazards, since = request.hazards, request.history.left
    first = since if transition == DEATH_AFTER else hazards.data.known_from
    last = last_at_risk(hazards, transition, since)
    inside = times >= (request.origin + first) * (1 - ROUNDING)
    inside &= times <= (request.origin + last) * (1 + ROUNDING)
    return inside, np.maximum(times[inside] - request.origin, first), first


def _positive_table(
    request: Request, times: Floats, inside: Bools, quantity: Quantity, level: float
) -> pd.DataFrame:
    """A curve with intervals on the log scale."""
    estimate, log_se = np.full((2, len(times)), np.nan)
    estimate[inside] = value = quantity.value
    log_se[inside] = request.errors(quantity.chain(value, np.where(value > 0, 1 / value, 0.0)))
    frailty_parameter = np.exp(normal_quantile(level) * log_se)
    return curve_table(
        times,
        estimate,
        estimate * log_se,
        estimate / frailty_parameter,
        estimate * frailty_parameter,
    )


def _cumulative_tables(request: Request, times: Floats, level: float) -> Iterator[pd.DataFrame]:
    for k in range(len(request.hazards.data.model.transitions)):
        inside, when, first = covered(request, k, times)
        accrued = cumulative_hazard(request.hazards, k, first, when, request.history.left)
        yield _positive_table(request, times, inside, accrued, level)


def cumulative_table(request: Request, times: Floats, level: float) -> pd.DataFrame:
    transitions = request.hazards.data.model.transitions
    return stacked("transition", transitions, _cumulative_tables(request, times, level))


def transition_survival_table(request: Request, times: Floats, level: float) -> pd.DataFrame:
    tables = []
    for table in _cumulative_tables(request, times, level):
        survival = np.exp(-table.estimate.to_numpy())
        tables.append(probability_table(times, survival, survival * table.se.to_numpy(), level))
    return stacked("transition", request.hazards.data.model.transitions, tables)


def hazard_table(request: Request, times: Floats, level: float) -> pd.DataFrame:
    hazards, since = request.hazards, request.history.left
    transitions, tables = hazards.data.model.transitions, []
    for k in range(len(transitions)):
        inside, when, first = covered(request, k, times)
        if hazards.steps(k) is None:  # a Weibull hazard is 0 or infinite when its clock starts
            begun = when > (first if k != DEATH_AFTER or hazards.restarts(k) else 0.0)
            inside[inside], when = begun, when[begun]
        rate = _rate(hazards, k, when, since, _window(hazards, k, when, since))
        tables.append(_positive_table(request, times, inside, rate, level))
    return stacked("transition", transitions, tables)


def ratio_covered(request: Request, times: Floats) -> Bools:
    """The times at which the data tell of both hazards of death."""
    hazards, since = request.hazards, request.history.left
    inside = covered(request, DEATH_AFTER, times)[0] & covered(request, DEATH, times)[0]
    for k in (DEATH_AFTER, DEATH):
        inside &= times - request.origin > _first_at_risk(hazards, k, since)
        inside &= hazards.fitted_as(k) is not None
    return inside


def explanatory_table(request: Request, times: Floats, level: float) -> pd.DataFrame:
    """The hazard of death after progression over that without it, with one window for both."""
    hazards, since = request.hazards, request.history.left
    pair = (DEATH_AFTER, DEATH)
    inside = ratio_covered(request, times)
    when = times[inside] - request.origin
    if hazards.data.model.linked:
        return _positive_table(request, times, inside, _linked_ratio(hazards, when, since), level)
    after, without = (_window(hazards, k, when, since) for k in pair)
    reach = np.maximum(after[0], without[0])
    window = reach, max(after[1], without[1]), min(after[2], without[2])
    rates = [_rate(hazards, k, when, since, window) for k in pair]
    return _positive_table(request, times, inside, rates[0] / rates[1], level)


def _linked_ratio(hazards: PatientHazards, times: Floats, since: float) -> Quantity:
    """The log ratio is a straight line in time, so its value at two jumps gives it everywhere."""
    steps = hazards.steps(DEATH)
    if steps is None:
        window = _window(hazards, DEATH, times, since)
        return _rate(hazards, DEATH_AFTER, times, since, window) / _rate(
            hazards, DEATH, times, since, window
        )
    ends = steps[[0, -1]]
    starts = np.append(0.0, steps)[[0, -2]]
    after, without = (
        cumulative_hazard(hazards, k, starts, ends, 0.0) for k in (DEATH_AFTER, DEATH)
    )
    logs = (after / without).log()
    first, rise = logs.columns(slice(1)), logs.columns(slice(1, 2)) - logs.columns(slice(1))
    share = (times - ends[0]) / ((ends[1] - ends[0]) or np.inf)
    line = first + rise.chain(rise.value * share, share)
    return line.chain(np.exp(line.value), np.exp(line.value))


def _first_at_risk(hazards: PatientHazards, transition: int, since: float) -> float:
    observed = hazards.data.observed
    k = min(transition, len(observed.stop) - 1)
    first = observed.start[k].min(initial=np.inf, where=observed.stop[k] > 0)
    return float(first + since * hazards.restarts(transition))


def _window(
    hazards: PatientHazards, transition: int, times: Floats, since: float
) -> tuple[Floats, float, float]:
    """How far the smoothing reaches from each time, and the limits that it must keep within."""
    zero = since * hazards.restarts(transition)
    steps = hazards.steps(transition)
    if steps is None:
        return 1e-4 * (times - zero), zero, np.inf
    steps = steps + zero
    lower, upper = np.quantile(steps, [0.25, 0.75])
    # Silverman's rule for Epanechnikov's kernel, widened wherever events are sparse.
    rule = 2.34 * min(steps.std(), (upper - lower) / 1.349) * len(steps) ** -0.2
    count = min(_NEIGHBOURS, len(steps))
    starts = np.searchsorted(steps, times)[:, None] - np.arange(count + 1)
    starts = np.clip(starts, 0, len(steps) - count)
    sparse = np.maximum(times[:, None] - steps[starts], steps[starts + count - 1] - times[:, None])
    low, high = _first_at_risk(hazards, transition, since), last_at_risk(hazards, transition, since)
    return np.maximum(1.1 * sparse.min(axis=1), max(rule, (high - low) / 100)), low, high


def _rate(
    hazards: PatientHazards,
    transition: int,
    times: Floats,
    since: float,
    window: tuple[Floats, float, float],
) -> Quantity:
    """The hazard averaged over a window with Epanechnikov's weights, which sum to 1 within it."""
    reach, low, high = window
    offsets = np.linspace(-1, 1, _PIECES + 1)[:, None]
    edges = np.clip(times + reach * offsets, low, high)
    weight = (1 - ((offsets[:-1] + offsets[1:]) / 2) ** 2) * np.ones_like(times)
    weight /= (weight * np.diff(edges, axis=0)).sum(axis=0)
    value = (weight * hazards.accrued(transition, edges[:-1], edges[1:], since)).sum(axis=0)
    part = dependence(transition, edges[:-1], edges[1:], since, weight)
    return Quantity(value, np.zeros_like(value), (part,))
