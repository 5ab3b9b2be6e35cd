"""The time from which a cohort with delayed entry can be analysed."""

import numpy as np

from ..cohort import Cohort, Outcomes
from ..errors import DataError
from ..findings import Finding
from ..nonparametric.risk import risk_table, small_risk_set, spells_of, starting_at, thinly_watched
from ..templates import counted
from ..units import ROUNDING


def default_start(outcomes: Outcomes) -> float:
    """Time 0 if observation reaches back to it unbroken; otherwise the time from which it does."""
    if not outcomes.entry.any():
        return 0.0
    start = 0.0 if _reaches_back(outcomes, 0.0) else float(outcomes.entry.min())
    while (outcomes.time1 > start * (1 + ROUNDING)).any():
        resumed = _resumed_at(starting_at(outcomes, start))
        if resumed is None:
            break
        start = resumed
    return start


def _reaches_back(outcomes: Outcomes, start: float) -> bool:
    """Whether the wait for the first entry is short, and one that chance could have left.

    If entries arrive steadily from the start, that wait exceeds the span of the first ten only one
    time in 500.
    """
    earliest = np.sort(outcomes.entry)[:10]
    allowed = min(earliest[-1] - earliest[0], 0.05 * (np.median(outcomes.time1) - start))
    return bool(earliest[0] - start <= allowed * (1 + ROUNDING))


def _resumed_at(outcomes: Outcomes) -> float | None:
    """The last entry, up to the median one, that finds nobody left at risk of a first event."""
    seen = outcomes.take(outcomes.entry < outcomes.time1)
    order = np.argsort(seen.entry)
    entries, watched_until = seen.entry[order][1:], np.maximum.accumulate(seen.time1[order])[:-1]
    resumed = entries[(entries >= watched_until) & (entries <= np.median(outcomes.entry))]
    return float(resumed[-1]) if len(resumed) else None


def observed_from(cohort: Cohort, start: float) -> tuple[Outcomes, tuple[Finding, ...]]:
    """The patients event-free at `start`, with what the user must know about that choice."""
    outcomes = starting_at(cohort.outcomes, start)
    findings = _conditional(cohort, start) if start else ()
    if not cohort.delayed_entry:
        return outcomes, findings
    if (resumed := _resumed_at(outcomes)) is not None:
        raise DataError(
            f"Nobody was left under observation by time {resumed:.6g}, when most patients were "
            "still to enter, so no curve can cross that gap. Start at that time or later."
        )
    return outcomes, findings + _sparse_start(outcomes, start)


def _conditional(cohort: Cohort, start: float) -> tuple[Finding, ...]:
    left_out = cohort.outcomes.time1 <= start * (1 + ROUNDING)
    message = (
        f"These results are conditional on being alive and free of {cohort.names.progression} at "
        f"time {start:.4g}, and describe only such patients."
    )
    if start == cohort.outcomes.entry.min():
        message = f"Nobody was under observation before time {start:.4g}. {message}"
    elif start == default_start(cohort.outcomes):
        message = f"Observation is unbroken only from time {start:.4g}. {message}"
    if left_out.any():
        message += f" That leaves out {counted(int(left_out.sum()), 'patient')}."
    return (Finding("conditional_start", "warning", message, cohort.rows(left_out)),)


def _sparse_start(outcomes: Outcomes, start: float) -> tuple[Finding, ...]:
    """Warn if too few patients were under observation early on to carry the curves."""
    if not _reaches_back(outcomes, start):
        earliest = outcomes.entry.min()
        message = (
            f"Nobody was under observation from time {start:.4g} to {earliest:.4g}, so events in "
            "that gap are missed. The curves are too high, and only the Clayton family's tau can "
            f"be trusted. Start at {earliest:.4g} or later."
        )
        return (Finding("unobserved_start", "warning", message),)
    spells = spells_of(outcomes, "first_event")
    for table in (risk_table(spells), risk_table(spells_of(outcomes, "death"))):
        if driven := small_risk_set(table):
            return driven
    return thinly_watched(spells, start)
