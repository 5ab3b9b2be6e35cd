"""A patient's prognosis as tables: the request checked, the data's limits kept, intervals added."""

from collections.abc import Iterable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ...arrays import Bools, Floats, Ints
from ...cohort import STATES
from ...curves import as_time, curve_table, log_log_interval
from ...errors import DataError
from ...findings import Finding
from ...frailty.predict.delta_method import Quantity
from ...frailty.predict.paths import (
    DEATH_AFTER,
    PROGRESSION,
    History,
    joint_probabilities,
    state_probabilities,
)
from ...frailty.predict.patient import PatientModel
from ...units import ROUNDING
from ..model_data import ModelData

_Hazards = TypeVar("_Hazards", bound=PatientModel)

_BATCH = 500  # times
_SLICES = 240  # of time, for the area under a curve


class ExtrapolationWarning(UserWarning):
    """A prediction was asked for a patient of whom the data say little or nothing."""


class Request(NamedTuple, Generic[_Hazards]):
    """A checked patient and history, whose times count from the model's start."""

    hazards: _Hazards
    history: History
    end: float  # the last time that the data speak of; -inf if they never saw such a history
    findings: tuple[Finding, ...]

    @property
    def origin(self) -> float:
        return self.hazards.data.model.start

    def ahead(self, times: Floats) -> Bools:
        """Which of the user's times lie between the history and the end of the data."""
        first, last = self.origin + self.history.alive, self.origin + self.end
        return (times >= first * (1 - ROUNDING)) & (times <= last * (1 + ROUNDING))

    def batches(self, times: Floats) -> list[Ints]:
        """The places of the times `ahead`, in batches, since memory grows with a batch's square."""
        places = np.flatnonzero(self.ahead(times))
        return [places[first : first + _BATCH] for first in range(0, len(places), _BATCH)]

    def errors(self: "Request[Any]", quantity: Quantity) -> Floats:
        if any(finding.code == "not_estimable" for finding in self.findings):
            return np.full(len(quantity.value), np.nan)
        return self.hazards.errors(quantity)


def request_for(
    hazards: _Hazards,
    findings: Iterable[Finding],
    progression_free_at: float | None = None,
    progressed_at: float | None = None,
    alive_at: float | None = None,
) -> Request[_Hazards]:
    """Check a history against itself and the data."""
    data = hazards.data
    history = _history(data, progression_free_at, progressed_at, alive_at)
    time1, stop = data.observed.time1, data.observed.stop
    found = list(findings)
    if history.progressed:
        end = last_at_risk(hazards, DEATH_AFTER, history.left)
        seen = time1[data.outcomes.event1]
        late = history.left > seen.max(initial=-1.0) * (1 + ROUNDING)
        if late or history.left < seen.min() * (1 - ROUNDING):
            message = (
                f"No patient in the data had {data.cohort.names.progression} as "
                f"{'late' if late else 'early'} as time "
                f"{progressed_at:g}. The prediction extends the model to such a history."
            )
            found.append(Finding("outside_range", "warning", message))
    else:  # others may be followed for longer, but they say nothing of the event-free
        end = float(stop[PROGRESSION].max())
        end = end if history.left <= end * (1 + ROUNDING) else -np.inf
    return Request(hazards, history, end, tuple(found))


def last_at_risk(hazards: PatientModel, transition: int, progressed_at: float) -> float:
    """When the data on a transition end, for a patient who progressed at this time."""
    stop = hazards.data.observed.stop
    last = float(stop[min(transition, len(stop) - 1)].max())
    if not last:
        return -np.inf
    if hazards.restarts(transition):
        return min(last + progressed_at, hazards.data.end)
    return last


def _history(
    data: ModelData, free_at: float | None, progressed_at: float | None, alive_at: float | None
) -> History:
    if free_at is not None and progressed_at is not None:
        raise DataError("Give `progression_free_at` or `progressed_at`, not both.")
    origin = data.model.start
    earliest = origin + data.known_from
    name = "progression_free_at" if progressed_at is None else "progressed_at"
    given = free_at if progressed_at is None else progressed_at
    left = earliest if given is None else as_time(name, given)
    alive = left if alive_at is None else as_time("alive_at", alive_at)
    if left < earliest * (1 - ROUNDING):
        raise DataError(
            f"This model describes patients who are event-free at time {earliest:g}, so `{name}` "
            f"cannot be {left:g}. Choose a later time."
        )
    if alive < left * (1 - ROUNDING):
        raise DataError(f"`alive_at` is {alive:g}, but cannot be earlier than {left:g}.")
    left = max(left, earliest)
    return History(left - origin, progressed_at is not None, max(alive, left) - origin)


def probability_table(times: Floats, estimate: Floats, se: Floats, level: float) -> pd.DataFrame:
    """A curve of probabilities, with rounding error removed and log-log intervals."""
    estimate = np.clip(estimate, 0.0, 1.0)
    return curve_table(times, estimate, se, *log_log_interval(estimate, se, level))


def stacked(column: str, labels: Sequence[str], tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """One table below another, each labelled in a new last column."""
    labelled = [t.assign(**{column: label}) for label, t in zip(labels, tables, strict=True)]
    return pd.concat(labelled, ignore_index=True)


def from_now(request: Request, times: Floats) -> Floats:
    """The user's times on the model's scale, none earlier than the history's end."""
    return np.maximum(times - request.origin, request.history.alive)


def known_past(request: Request, times: Floats) -> Floats:
    """The four states at times that the history covers, and NaN at the rest."""
    left, progressed, alive = request.history
    since = times - request.origin
    past = (since >= request.hazards.data.known_from) & (since < alive)
    free = since < left if progressed else since <= left
    known = np.full((4, len(times)), np.nan)
    known[2:, past] = 0.0
    settled = past & (free | progressed)
    known[0, settled], known[1, settled] = free[settled], ~free[settled]
    return known


def state_table(request: Request, times: Floats, level: float) -> pd.DataFrame:
    estimate = known_past(request, times)
    se = 0 * estimate
    for ahead in request.batches(times):
        later = from_now(request, times[ahead])
        for k, state in enumerate(state_probabilities(request.hazards, request.history, later)):
            estimate[k, ahead], se[k, ahead] = state.value, request.errors(state)
    tables = (probability_table(times, *pair, level) for pair in zip(estimate, se, strict=True))
    return stacked("state", STATES, tables)


def survival_table(request: Request, times: Floats, level: float) -> pd.DataFrame:
    estimate = 1 - known_past(request, times)[2]
    se = 0 * estimate
    for ahead in request.batches(times):
        later = from_now(request, times[ahead])
        states = state_probabilities(request.hazards, request.history, later)
        alive = states.event_free + states.progressed
        estimate[ahead], se[ahead] = alive.value, request.errors(alive)
    return probability_table(times, estimate, se, level)


def expected_time_table(request: Request, horizons: Floats, level: float) -> pd.DataFrame:
    """Areas under the curves, from when the patient is last known alive to each horizon."""
    now = request.history.alive
    windows = from_now(request, horizons) - now
    share, se = np.full((2, 3, len(horizons)), np.nan)
    for column in np.flatnonzero(request.ahead(horizons)):
        if not windows[column]:
            share[:, column] = se[:, column] = 0.0
            continue
        edges = _slices(request, now, now + windows[column])
        middles, weights = (edges[:-1] + edges[1:]) / 2, np.diff(edges) / windows[column]
        states = state_probabilities(request.hazards, request.history, middles)
        free, ill = states.event_free.total(weights), states.progressed.total(weights)
        for k, area in enumerate((free + ill, free, ill)):
            share[k, column], se[k, column] = area.value[0], request.errors(area)[0]
    tables = [probability_table(horizons, *pair, level) for pair in zip(share, se, strict=True)]
    for table in tables:
        table.iloc[:, 1:] = table.iloc[:, 1:].mul(windows, axis=0)
    return stacked("state", ("alive", *STATES[:2]), tables)


def _slices(request: Request, low: float, high: float) -> Floats:
    """Edges for the midpoint rule. With few jumps they are all edges, and the rule is exact."""
    hazards, history = request.hazards, request.history
    steps = [np.array([])]
    for k in range(DEATH_AFTER if history.progressed else 0, 3):
        if (own := hazards.steps(k)) is not None:
            steps.append(own + history.left * (hazards.restarts(k) and history.progressed))
    jumps = np.unique(np.concatenate(steps))
    jumps = jumps[(jumps > low) & (jumps < high)]
    if len(jumps):
        edges = np.union1d(
            np.linspace(low, high, _SLICES // 2), jumps[:: -(-len(jumps) // _SLICES)]
        )
    else:
        edges = low + (high - low) * np.linspace(0, 1, _SLICES) ** 1.5
    return edges


def paired(progression_by: Floats, death_by: Floats) -> tuple[Floats, ...]:
    """The two lists of times, at one length."""
    if len(progression_by) != len(death_by) and 1 not in (len(progression_by), len(death_by)):
        raise DataError("Give as many times for progression as for death, or a single one.")
    return np.broadcast_arrays(progression_by, death_by)


def joint_table(
    request: Request, progression_by: Floats, death_by: Floats, level: float
) -> pd.DataFrame:
    """Alvares's F_u and F_l."""
    progression_by, death_by = paired(progression_by, death_by)
    estimate, se = np.full((2, 2, len(death_by)), np.nan)
    for ahead in request.batches(death_by):
        times = (from_now(request, by[ahead]) for by in (progression_by, death_by))
        for k, chance in enumerate(
            joint_probabilities(request.hazards, request.history.left, *times)
        ):
            estimate[k, ahead], se[k, ahead] = chance.value, request.errors(chance)
    tables = (
        probability_table(death_by, *pair, level).assign(progression_by=progression_by)
        for pair in zip(estimate, se, strict=True)
    )
    return stacked("state", (STATES[3], STATES[2]), tables)
