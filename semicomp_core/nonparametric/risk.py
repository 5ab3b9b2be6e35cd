"""Who is at risk of an endpoint, and when."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, kernel
from ..cohort import Outcomes
from ..errors import DataError, check_choice
from ..findings import Finding
from ..templates import counted
from ..units import ROUNDING

ENDPOINTS = ("death", "progression", "first_event")

_FEW = 10  # patients under observation
MISSED = 0.05  # expected events a patient, in the stretches watched by too few


class Spells(NamedTuple):
    """Stretches (entry, exit] at risk, each ending in the event or in censoring."""

    entry: Floats
    exit: Floats
    event: Bools

    @property
    def rate(self) -> float:
        """Events for each unit of time at risk."""
        return float(self.event.sum() / np.sum(self.exit - self.entry))

    def observed(self) -> "Spells":
        """Without the stretches that ended before entry."""
        seen = self.entry < self.exit
        return Spells(self.entry[seen], self.exit[seen], self.event[seen])


class RiskTable(NamedTuple):
    """The distinct event times, with the events at each and the number at risk just before."""

    time: Floats
    events: Ints
    at_risk: Ints


def starting_at(outcomes: Outcomes, start: float) -> Outcomes:
    """The patients event-free at `start`, observed from then on (Jiang, 2004, section 4)."""
    if start == 0:
        return outcomes
    kept = outcomes.take(outcomes.time1 > start * (1 + ROUNDING))
    if not len(kept.entry):
        raise DataError(f"Nobody is followed event-free past {start:g}. Choose an earlier start.")
    return kept._replace(entry=np.maximum(kept.entry, start))


def spells_of(outcomes: Outcomes, endpoint: str) -> Spells:
    """Follow-up for one endpoint. Those who progressed before entry count only for death."""
    check_choice("endpoint", endpoint, ENDPOINTS)
    if endpoint == "death":
        return Spells(outcomes.entry, outcomes.time2, outcomes.event2)
    event = outcomes.event1 if endpoint == "progression" else outcomes.event1 | outcomes.event2
    spells = Spells(outcomes.entry, outcomes.time1, event).observed()
    if not len(spells.exit):
        raise DataError(
            "Every patient progressed before entry, so nobody was seen at risk of progression. "
            "Check the entry column."
        )
    return spells


def risk_table(spells: Spells) -> RiskTable:
    """Count events and patients at risk. At a tied time, events come before censoring."""
    time, events = np.unique(spells.exit[spells.event], return_counts=True)
    return RiskTable(time, events, count_at_risk(np.sort(spells.entry), np.sort(spells.exit), time))


@kernel
def count_at_risk(entries: Floats, exits: Floats, times: Floats) -> Ints:
    """The number with entry < t <= exit at each time t. All three arrays are sorted."""
    at_risk = np.empty(len(times), dtype=np.int64)
    entered = left = 0
    for step, time in enumerate(times):
        while entered < len(entries) and entries[entered] < time:
            entered += 1
        while left < len(exits) and exits[left] < time:
            left += 1
        at_risk[step] = entered - left
    return at_risk


def entry_findings(spells: Spells, table: RiskTable, start: float) -> tuple[Finding, ...]:
    """What delayed entry means for a curve that begins at `start`."""
    first = float(spells.entry.min())
    too_few = small_risk_set(table) or thinly_watched(spells, first)
    if first <= start:
        return too_few
    message = (
        f"Nobody was under observation before time {first:.4g}, so the curve describes patients "
        "who reached that time without the event."
    )
    return (Finding("late_first_entry", "note", message), *too_few)


def small_risk_set(table: RiskTable) -> tuple[Finding, ...]:
    """Warn when, under delayed entry, an event among a few early entrants drives the curve."""
    later_peak = np.maximum.accumulate(table.at_risk[::-1])[::-1]
    drives = (table.events >= 0.1 * table.at_risk) & (table.at_risk <= 20)
    drives &= later_peak >= 3 * table.at_risk
    if not drives.any():
        return ()
    last = np.flatnonzero(drives)[-1]
    message = (
        f"At time {table.time[last]:.4g} an event occurred with only "
        f"{counted(table.at_risk[last], 'patient')} under observation, against "
        f"{later_peak[last]:,} later. That one step lowers the whole curve after it by "
        f"{table.events[last] / table.at_risk[last]:.0%}. Start the curve after that time."
    )
    return (Finding("small_risk_set", "warning", message),)


def thinly_watched(spells: Spells, start: float) -> tuple[Finding, ...]:
    """Warn when so few were watched for so long, before others entered, that events went unseen.

    A curve stays level through such a stretch, and its standard error gains nothing there.
    """
    if spells.entry.max() <= start:
        return ()
    entries, exits = np.sort(spells.entry), np.sort(spells.exit)
    ends = np.unique(np.concatenate((entries[entries > start], exits)))
    at_risk = count_at_risk(entries, exits, ends)
    later_peak = np.maximum.accumulate(at_risk[::-1])[::-1]
    thin = (at_risk < _FEW) & (later_peak >= 3 * at_risk)
    if spells.rate * np.diff(ends, prepend=start)[thin].sum() <= MISSED:
        return ()
    message = (
        f"Fewer than {_FEW} patients were under observation for some of the time up to "
        f"{ends[thin][-1]:.4g}, so events before then may have gone unseen. The share free of "
        "them may be too high, and its interval too narrow. Start at that time or later."
    )
    return (Finding("small_risk_set", "warning", message),)
