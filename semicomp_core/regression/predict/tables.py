"""Predictions as tables of time, estimate, se, lower and upper. Past the data they are NaN."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd

from ...arrays import Bools, Floats, Ints
from ...cohort import STATES
from ...curves import curve_table, normal_quantile
from ...errors import DataError
from ..model import DEATH, DEATH_AFTER
from .patient import Uncertain
from .request import Request

_CERTAIN = np.array([[1.0], [0.0], [1.0], [1.0]])  # a known value has no error and no interval


def stacked(column: str, labels: Sequence[str], tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """One table below another, each labelled in a new last column."""
    labelled = [t.assign(**{column: label}) for label, t in zip(labels, tables, strict=True)]
    return pd.concat(labelled, ignore_index=True)


def _probabilities(
    request: Request,
    times: Floats,
    level: float,
    known: Floats,
    predict: Callable[[Ints], Iterable[Uncertain]],
) -> list[pd.DataFrame]:
    """A table for each row of `known`, in which `predict` fills in the times at some places."""
    normal_quantile(level)
    numbers = known[:, None] * _CERTAIN
    for places in request.batches(times):
        for own, values in zip(numbers, predict(places), strict=True):
            own[:, places] = request.patient.summarise_probability(values, level, median=False)
    return [curve_table(times, *own) for own in numbers]


def _states(request: Request, times: Floats) -> list[Uncertain]:
    return request.patient.states(request.history, request.from_now(times))


def state_table(request: Request, times: Floats, level: float) -> pd.DataFrame:
    known = request.known_past(times)
    tables = _probabilities(request, times, level, known, lambda at: _states(request, times[at]))
    return stacked("state", STATES, tables)


def survival_table(request: Request, times: Floats, level: float) -> pd.DataFrame:
    def alive(places: Ints) -> list[Uncertain]:
        free, ill, _, _ = _states(request, times[places])
        return [free + ill]

    return _probabilities(request, times, level, 1 - request.known_past(times)[2:3], alive)[0]


def endpoint_table(request: Request, times: Floats, level: float) -> pd.DataFrame:
    """Survival in a model of one transition."""

    def free(places: Ints) -> list[Uncertain]:
        patient, later = request.patient, request.from_now(times[places])
        return [patient.survival(patient.cumulative_hazard(0, request.history.left, later))]

    return _probabilities(request, times, level, request.known_past(times)[:1], free)[0]


def expected_time_table(request: Request, horizons: Floats, level: float) -> pd.DataFrame:
    """Areas under the curves, from when the patient is last known alive to each horizon."""
    normal_quantile(level)
    patient, history, ends = request.patient, request.history, request.from_now(horizons)
    numbers = np.where(request.ahead(horizons), 0.0, np.full((3, 4, 1), np.nan))
    for place in np.flatnonzero(request.ahead(horizons) & (ends > history.alive)):
        times, weights = patient.quadrature(history, ends[place])
        free, ill = (state @ weights[:, None] for state in patient.states(history, times)[:2])
        for own, mean in zip(numbers, (free + ill, free, ill), strict=True):
            share = patient.summarise_probability(mean, level, median=False)[:, 0]
            own[:, place] = share * (ends[place] - history.alive)
    return stacked("state", ("alive", *STATES[:2]), (curve_table(horizons, *n) for n in numbers))


def joint_table(
    request: Request, progression_by: Floats, death_by: Floats, level: float
) -> pd.DataFrame:
    """Alvares's F_u and F_l."""
    if len(progression_by) != len(death_by) and 1 not in (len(progression_by), len(death_by)):
        raise DataError("Give as many times for progression as for death, or a single one.")
    progression_by, death_by = np.broadcast_arrays(progression_by, death_by)

    def both(places: Ints) -> list[Uncertain]:
        start = request.history.left
        first, last = (
            np.append(start, request.from_now(by[places])) for by in (progression_by, death_by)
        )
        free, progressed, ill, dead = request.patient.first_event(
            start, np.minimum(first, last), last
        )
        return [state[..., 1:] / free[..., :1] for state in (progressed - ill, dead)]

    tables = _probabilities(request, death_by, level, np.full((2, len(death_by)), np.nan), both)
    labelled = (table.assign(progression_by=progression_by) for table in tables)
    return stacked("state", (STATES[3], STATES[2]), labelled)


def _filled(times: Floats, inside: Bools, numbers: Floats) -> pd.DataFrame:
    rows = np.full((4, len(times)), np.nan)
    rows[:, inside] = numbers
    return curve_table(times, *rows)


def hazard_table(request: Request, times: Floats, level: float, k: int = 0) -> pd.DataFrame:
    patient, since = request.patient, request.history.left
    inside, first = request.covered(k, times)
    when = np.maximum(times - request.origin, first)
    if patient.data.model.baseline_family.parametric:  # it can be 0 or infinite at the start
        inside &= when > since * patient.restarts(k)
    hazard = patient.hazard(k, when[inside], since)
    return _filled(times, inside, patient.summarise_hazard(hazard, level))


def _accrued(request: Request, times: Floats, k: int) -> tuple[Bools, Uncertain]:
    inside, first = request.covered(k, times)
    when = np.maximum(times[inside] - request.origin, first)
    return inside, request.patient.cumulative_hazard(k, first, when)


def cumulative_table(request: Request, times: Floats, level: float, k: int = 0) -> pd.DataFrame:
    inside, accrued = _accrued(request, times, k)
    return _filled(times, inside, request.patient.summarise_hazard(accrued, level))


def net_survival_table(request: Request, times: Floats, level: float, k: int) -> pd.DataFrame:
    patient, (inside, accrued) = request.patient, _accrued(request, times, k)
    survival = patient.survival(accrued)
    return _filled(times, inside, patient.summarise_probability(survival, level, median=True))


def by_transition(
    request: Request, table_of: Callable[..., pd.DataFrame], times: Floats, level: float
) -> pd.DataFrame:
    """One of the three above, for every transition."""
    names = request.patient.data.model.transitions
    tables = (table_of(request, times, level, k) for k in range(len(names)))
    return stacked("transition", names, tables)


def explanatory_table(request: Request, times: Floats, level: float) -> pd.DataFrame:
    """Xu's ratio, at the times at which the data tell of both hazards of death."""
    patient, since, when = request.patient, request.history.left, times - request.origin
    inside = np.ones(len(times), dtype=np.bool_)
    for k in (DEATH_AFTER, DEATH):
        inside &= request.covered(k, times)[0] & (when > patient.first_at_risk(k, since))
        inside &= patient.fitted_as(k) is not None
    ratio = patient.hazard_ratio(when[inside], since)
    return _filled(times, inside, patient.summarise_hazard(ratio, level))
