"""Aalen-Johansen: the share of patients in each state over time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..cohort import STATES, Cohort, Names, Outcomes, check_cohort
from ..curves import StepCurve, as_time, as_times
from ..findings import Finding
from .occupancy import Stays, occupancy
from .risk import MISSED, Spells, count_at_risk, entry_findings, risk_table, spells_of, starting_at


@dataclass(frozen=True, eq=False)
class StateProbabilities:
    """A curve for each state, and `incidence`, the chance of having progressed, alive or not."""

    states: dict[str, StepCurve]
    incidence: StepCurve
    findings: tuple[Finding, ...]

    def at(self, times: ArrayLike, level: float = 0.95) -> pd.DataFrame:
        """A row for each state and time, with log-log intervals."""
        when = as_times(times)
        tables = [curve.at(when, level).assign(state=state) for state, curve in self.states.items()]
        return pd.concat(tables, ignore_index=True)


def aalen_johansen(cohort: Cohort, *, start: float = 0.0) -> StateProbabilities:
    """The probability of each state over time, without a model.

    Standard errors are the infinitesimal jackknife's, as in R's survival package, so they do not
    assume a Markov process.

    Parameters
    ----------
    cohort
        The patients, as `load` returns them.
    start
        Make the curves conditional on being event-free at this time.

    Returns
    -------
    StateProbabilities
        A curve for each of `states`, and the cumulative `incidence` of progression.

    Raises
    ------
    DataError
        If nobody is followed past `start`.

    References
    ----------
    Aalen and Johansen (1978).

    Examples
    --------
    >>> import semicomp_core as sc
    >>> import pandas as pd
    >>> progression = {"time1": [2, 3, 5, 7], "event1": [1, 0, 1, 0]}
    >>> death = {"time2": [4, 3, 8, 7], "event2": [1, 1, 0, 0]}
    >>> cohort = sc.load(pd.DataFrame(progression | death))
    >>> sc.aalen_johansen(cohort).incidence.estimate([2, 5]).round(2).tolist()
    [0.25, 0.5]
    """
    check_cohort(cohort)
    start = as_time("start", start)
    outcomes = starting_at(cohort.outcomes, start)
    event_free = spells_of(outcomes, "first_event")
    steps, probability, variance = _walk(outcomes)
    probability = np.column_stack([probability, probability[:, 1] + probability[:, 3]]).clip(0, 1)
    se = np.sqrt(variance.clip(0))

    def curve(column: int, end: float) -> StepCurve:
        values, errors = probability[:, column], se[:, column]
        return StepCurve(steps, values[1:], errors[1:], end, start, first=values[0])

    last = float(outcomes.time2.max())
    return StateProbabilities(
        {state: curve(column, last) for column, state in enumerate(STATES)},
        curve(4, float(event_free.exit.max())),
        entry_findings(event_free, risk_table(event_free), start)
        + _stranded(event_free, probability[-1, 0], last, cohort.names),
    )


def _stranded(event_free: Spells, share: float, last: float, names: Names) -> tuple[Finding, ...]:
    """Warn when the `share` still event-free is carried level long after their follow-up ended."""
    end = event_free.exit.max()
    if share * -np.expm1(-event_free.rate * (last - end)) <= MISSED:
        return ()
    message = (
        f"Nobody was followed free of {names.progression} past time {end:.4g}, when {share:.0%} "
        "were still in that state. Later results take none of them to have had either event, so "
        "do not read the curves past that time."
    )
    return (Finding("event_free_follow_up_ends", "warning", message),)


def _walk(outcomes: Outcomes) -> tuple[Floats, Floats, Floats]:
    """The event times, and the kernel's results before the first of them and after each."""
    time1, event1, time2, event2, entry = outcomes
    everyone = np.arange(len(entry))
    patient, state = np.tile(everyone, 2), np.repeat([0, 1], len(entry))
    begin, end = np.concatenate([entry, np.maximum(entry, time1)]), np.concatenate([time1, time2])
    to = np.concatenate([np.where(event1, 1, np.where(event2, 2, -1)), np.where(event2, 3, -1)])
    steps = np.unique(end[(to >= 0) & (begin < end)])
    if not len(steps):
        return steps, np.eye(1, 4), np.zeros((1, 5))

    first, last = np.searchsorted(steps, [begin, end], side="right")
    kept = first < last
    stays = Stays(patient[kept], state[kept], to[kept], first[kept], last[kept])
    at_risk = np.zeros((len(steps) + 1, 2), dtype=np.int64)
    for living in range(2):
        here = kept & (state == living)
        at_risk[1:, living] = count_at_risk(np.sort(begin[here]), np.sort(end[here]), steps)

    moves = np.zeros((len(steps) + 1, 2, 4))
    moved = stays.to >= 0
    np.add.at(moves, (stays.last[moved], stays.state[moved], stays.to[moved]), 1.0)
    moves[:, [0, 1], [0, 1]] = -moves.sum(axis=2)
    return steps, *occupancy(stays, moves / np.maximum(at_risk, 1)[:, :, None], at_risk)
