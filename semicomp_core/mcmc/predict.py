"""Predictions as tables, with credible intervals. The checks and limits are the frailty models'.

A probability's estimate is its posterior mean. A hazard's is its posterior median.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..arrays import Bools, Floats, Ints
from ..bayes.draws import HazardDraws
from ..bayes.predict import SampledHazards, SampledPatient, state_draws
from ..cohort import STATES, TRANSITIONS
from ..curves import curve_table
from ..frailty.predict.paths import DEATH, DEATH_AFTER
from ..frailty.predict.smoothing import covered, ratio_covered
from ..regression.predict.average import risk_groups
from ..regression.predict.endpoint import EndpointTables
from ..regression.predict.illness_death import Tables
from ..regression.predict.request import Request, from_now, known_past, paired, request_for, stacked
from .posterior import summarise

_NODES = 32  # of the quadrature for the area under a curve


def _table(times: Floats, inside: Bools, draws: Floats, level: float) -> pd.DataFrame:
    """`draws` are (draws, the times `inside`). The rest are NaN."""
    numbers = np.full((4, len(times)), np.nan)
    numbers[:, inside] = summarise(np.ascontiguousarray(draws.T), level)
    return curve_table(times, *numbers)


def _median_table(times: Floats, inside: Bools, draws: Floats, level: float) -> pd.DataFrame:
    table = _table(times, inside, draws, level)
    table.loc[inside, "estimate"] = np.median(draws, axis=0)
    return table


def _with_past(table: pd.DataFrame, known: Floats) -> pd.DataFrame:
    past = ~np.isnan(known) & table.estimate.isna().to_numpy()
    table.loc[past, "estimate":"upper"] = np.outer(known[past], [1, 0, 1, 1])
    return table


def _states_ahead(request: Request[SampledPatient], times: Floats) -> tuple[Bools, Floats]:
    ahead = request.ahead(times)
    states = state_draws(request.hazards, request.history, from_now(request, times[ahead]))
    return ahead, np.clip(states, 0.0, 1.0)


def _states(request: Request[SampledPatient], times: Floats, level: float) -> pd.DataFrame:
    ahead, states = _states_ahead(request, times)
    pairs = zip(states, known_past(request, times), strict=True)
    tables = (_with_past(_table(times, ahead, own, level), known) for own, known in pairs)
    return stacked("state", STATES, tables)


def _survival(request: Request[SampledPatient], times: Floats, level: float) -> pd.DataFrame:
    ahead, states = _states_ahead(request, times)
    table = _table(times, ahead, np.minimum(states[0] + states[1], 1.0), level)
    return _with_past(table, 1 - known_past(request, times)[2])


def _expected_time(
    request: Request[SampledPatient], horizons: Floats, level: float
) -> pd.DataFrame:
    """Gauss-Legendre quadrature in the square root of time, since curves fall fastest at first."""
    ahead, now = request.ahead(horizons), request.history.alive
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    roots = (nodes + 1) / 2
    areas = np.empty((2, len(request.hazards), int(ahead.sum())))
    for column, window in enumerate(from_now(request, horizons[ahead]) - now):
        states = state_draws(request.hazards, request.history, now + window * roots**2)
        areas[:, :, column] = window * (states[:2] * roots * weights).sum(axis=2)
    tables = (_table(horizons, ahead, area, level) for area in (areas.sum(axis=0), *areas))
    return stacked("state", ("alive", *STATES[:2]), tables)


def _joint(
    request: Request[SampledPatient], progression_by: Floats, death_by: Floats, level: float
) -> pd.DataFrame:
    progression_by, death_by = paired(progression_by, death_by)
    ahead, hazards, start = request.ahead(death_by), request.hazards, request.history.left
    first, last = (from_now(request, by[ahead]) for by in (progression_by, death_by))
    _, progressed, ill = hazards.paths(start, np.minimum(first, last), last)
    free, ever, _ = hazards.paths(start, last, last)
    tables = (
        _table(death_by, ahead, np.clip(chance, 0, 1), level).assign(progression_by=progression_by)
        for chance in (progressed - ill, 1 - free - ever)
    )
    return stacked("state", (STATES[3], STATES[2]), tables)


def _accrued(request: Request[SampledPatient], k: int, times: Floats) -> tuple[Bools, Floats]:
    inside, when, first = covered(request, k, times)
    return inside, request.hazards.accrued(k, np.array([first]), when)


def _cumulative(request: Request[SampledPatient], times: Floats, level: float) -> pd.DataFrame:
    tables = (_median_table(times, *_accrued(request, k, times), level) for k in range(3))
    return stacked("transition", TRANSITIONS, tables)


def _transition_survival(
    request: Request[SampledPatient], times: Floats, level: float
) -> pd.DataFrame:
    accrued = (_accrued(request, k, times) for k in range(3))
    tables = (_median_table(times, inside, np.exp(-own), level) for inside, own in accrued)
    return stacked("transition", TRANSITIONS, tables)


def _hazard(
    request: Request[SampledPatient], times: Floats, level: float, k: int = 0
) -> pd.DataFrame:
    hazards, since = request.hazards, request.history.left
    inside, when, _ = covered(request, k, times)
    if hazards.data.model.baseline != "piecewise":  # 0 or infinite when its clock starts
        begun = when > since * hazards.restarts(k)
        inside[inside], when = begun, when[begun]
    return _median_table(times, inside, hazards.rate(k, when, since), level)


def _hazards(request: Request[SampledPatient], times: Floats, level: float) -> pd.DataFrame:
    return stacked("transition", TRANSITIONS, (_hazard(request, times, level, k) for k in range(3)))


def _explanatory(request: Request[SampledPatient], times: Floats, level: float) -> pd.DataFrame:
    inside = ratio_covered(request, times)
    when, since = times[inside] - request.origin, request.history.left
    after, without = (request.hazards.rate(k, when, since) for k in (DEATH_AFTER, DEATH))
    return _median_table(times, inside, after / without, level)


TABLES = Tables(
    states=_states,
    survival=_survival,
    expected_time=_expected_time,
    joint=_joint,
    hazards=_hazards,
    cumulative=_cumulative,
    transition_survival=_transition_survival,
    explanatory=_explanatory,
)


def _endpoint_survival(
    request: Request[SampledPatient], times: Floats, level: float
) -> pd.DataFrame:
    ahead, now = request.ahead(times), np.array([request.history.left])
    accrued = request.hazards.accrued(0, now, from_now(request, times[ahead]))
    table = _table(times, ahead, np.exp(-np.maximum(accrued, 0.0)), level)
    return _with_past(table, known_past(request, times)[0])


def _endpoint_cumulative(
    request: Request[SampledPatient], times: Floats, level: float
) -> pd.DataFrame:
    return _median_table(times, *_accrued(request, 0, times), level)


ENDPOINT_TABLES = EndpointTables(
    survival=_endpoint_survival, hazards=_hazard, cumulative=_endpoint_cumulative
)


def average_states(draws: HazardDraws, times: Floats) -> pd.DataFrame:
    """Under proportional hazards, with each patient in their own centre."""
    inputs, data = draws.inputs, draws.inputs.data
    typical = np.einsum("kr,rp->kp", draws.loadings.mean(axis=0), data.matrix)
    if inputs.centres:
        typical += draws.effects.mean(axis=0)[inputs.centre].T

    def hazards_of(group: Ints, which: slice) -> SampledHazards:
        some = draws.some(which)
        log_risks = some.log_risks(data.matrix[:, group].mean(axis=1))
        if inputs.centres:
            log_risks += some.effects[:, inputs.centre[group]].mean(axis=1)
        return SampledHazards(data, some, log_risks)

    return averaged(typical, hazards_of, len(draws), times)


def averaged(
    typical: Floats, hazards_of: Callable[[Ints, slice], SampledPatient], draws: int, times: Floats
) -> pd.DataFrame:
    """Patients with nearly the same `typical` linear predictors are predicted for as one. The
    groups share the draws between them: `hazards_of` takes a group and its draws."""
    groups, average = risk_groups(typical), np.zeros((4, len(times)))
    every = min(len(groups), max(1, draws // 20))
    for number, group in enumerate(groups):
        hazards = hazards_of(group, slice(number % every, None, every))
        ahead, states = _states_ahead(request_for(hazards, ()), times)
        average[:, ahead] += states.mean(axis=1) * len(group) / typical.shape[1]
        average[:, ~ahead] = np.nan
    tables = (pd.DataFrame({"time": times, "estimate": np.clip(row, 0, 1)}) for row in average)
    return stacked("state", STATES, tables)
