"""The time from which a cohort with delayed entry can be analysed."""

import numpy as np

from ..cohort import Cohort, Outcomes
from ..errors import DataError
from ..findings import Finding, counted
from ..nonparametric.risk import risk_table, spells_of, starting_at
from ..units import ROUNDING


def default_start(outcomes: Outcomes) -> float:
    """Time 0 if observation reaches back to it, and otherwise the earliest entry.

    It moves on past any event that leaves nobody under observation while most are still to enter.
    """
    if not outcomes.entry.any():
        return 0.0
    start = 0.0 if _reaches_back(outcomes) else float(outcomes.entry.min())
    while (outcomes.time1 > start * (1 + ROUNDING)).any():
        emptied = _last_emptied(starting_at(outcomes, start))
        if emptied is None:
            break
        start = emptied
    return start


def _reaches_back(outcomes: Outcomes) -> bool:
    """Whether the gap before the first entry is short, and one that chance could have left.

    If entries arrive steadily from time 0, the gap exceeds the span of the first ten only one time
    in 500.
    """
    earliest = np.sort(outcomes.entry)[:10]
    allowed = min(earliest[-1] - earliest[0], 0.05 * np.median(outcomes.time1))
    return bool(earliest[0] <= allowed * (1 + ROUNDING))


def _last_emptied(outcomes: Outcomes) -> float | None:
    """The last time, up to the median entry, at which everyone at risk had the event."""
    if not outcomes.entry.any():
        return None
    halfway = np.median(outcomes.entry)
    times: list[float] = []
    for endpoint in ("death", "first_event"):
        table = risk_table(spells_of(outcomes, endpoint))
        times += table.time[(table.events == table.at_risk) & (table.time <= halfway)].tolist()
    return max(times, default=None)


def observed_from(cohort: Cohort, start: float) -> tuple[Outcomes, tuple[Finding, ...]]:
    """The patients event-free at `start`, with what the user must know about that choice."""
    outcomes = starting_at(cohort.outcomes, start)
    if not (start or cohort.delayed_entry):
        return outcomes, ()
    if (emptied := _last_emptied(outcomes)) is not None:
        raise DataError(
            f"At time {emptied:.6g} everyone under observation had an event, before most patients "
            "had entered, so the curves would be 0 from then on. Choose a later start."
        )
    findings = []
    earliest = float(outcomes.entry.min())
    if start:
        left_out = cohort.outcomes.time1 <= start * (1 + ROUNDING)
        first = float(cohort.outcomes.entry.min())
        reason = f"Nobody was observed before time {first:.4g}. " if first else ""
        message = (
            f"{reason}These results are conditional on being alive and free of "
            f"{cohort.names.progression} at time {start:.4g}, and describe only such patients."
        )
        if left_out.any():
            message += f" That leaves out {counted(int(left_out.sum()), 'patient')}."
        findings.append(Finding("conditional_start", "warning", message, cohort.rows(left_out)))
    if not _reaches_back(outcomes._replace(entry=outcomes.entry - start)):
        message = (
            f"Nobody was observed between times {start:.4g} and {earliest:.4g}, so events in that "
            "gap are missed. The curves are too high, and only the Clayton family's tau can be "
            f"trusted. Start at {earliest:.4g} or later."
        )
        findings.append(Finding("unobserved_start", "warning", message))
    return outcomes, tuple(findings)
