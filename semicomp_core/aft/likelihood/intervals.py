"""What is known of each patient's two events, as the intervals that hold them."""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...cohort import Outcomes

_NARROW = 1e-7  # an interval this short, for its end, is an exact time


class CensoringIntervals(NamedTuple):
    """Progression lies in (`well`, `ill`] and death in (`alive`, `dead`].

    Equal ends are an exact time. An infinite end is an event that was never recorded; a
    progression may then have come unseen, between `well` and death or last contact.
    """

    well: Floats
    ill: Floats
    alive: Floats
    dead: Floats
    entry: Floats

    def take(self, which: Ints | Bools) -> "CensoringIntervals":
        return CensoringIntervals(*(column[which] for column in self))

    @property
    def end(self) -> Floats:
        """Death, or the last time known alive."""
        return np.where(self.dead < np.inf, self.dead, self.alive)

    @property
    def unseen(self) -> Bools:
        """Who has no recorded progression, but may have had one."""
        return (self.ill == np.inf) & (self.well < self.end)

    @property
    def vague(self) -> Bools:
        """Who has an event that is known only to lie in an interval, or may have had one unseen."""
        ends = ((self.well, self.ill), (self.alive, self.dead))
        return np.any(
            [self.unseen, *((low < high) & (high < np.inf) for low, high in ends)], axis=0
        )

    @property
    def exact(self) -> Ints:
        """How many densities each patient's likelihood has."""
        progression = (self.well == self.ill) & (self.ill > self.entry)
        return progression.astype(np.int64) + (self.alive == self.dead)


def records_of(
    outcomes: Outcomes, since1: Floats, since2: Floats, step: float = 0.0
) -> CensoringIntervals:
    """`since1` and `since2` are the last times that each event was known absent. `step` is the
    precision to which times were recorded."""
    time1, progressed, time2, died, entry = outcomes
    well, alive = (
        np.where(since < time * (1 - _NARROW), since, time)
        for since, time in ((since1, time1), (since2, time2))
    )
    # A patient seen at a visit is alive at it, unless both events were found at once.
    at_once = died & (time2 - time1 < np.maximum(0.75 * step, 1e-3 * (time2 - alive)))
    visit = np.where(progressed, np.where(at_once, well, time1), well * (well < time1))
    alive = np.max([alive, entry, visit], axis=0)
    well = np.where(died, well, np.minimum(well, alive))
    # Such a progression was moved half a step before the death, but its interval runs up to it.
    found = np.where(at_once & (well < time1), time2, time1)
    ill, dead = np.where(progressed, found, np.inf), np.where(died, time2, np.inf)
    return CensoringIntervals(well, ill, alive, dead, entry)


def recording_step(times: Floats) -> float:
    """The step of the grid on which nearly all the times lie, or 0 if there is none."""
    distinct = np.unique(times)
    if len(distinct) < 5:
        return 0.0
    gaps = np.unique(np.diff(distinct))
    for step in gaps[gaps < 4.1 * gaps[0]][::-1][:200]:
        if (np.abs(distinct / step - np.rint(distinct / step)) < 0.01).mean() >= 0.8:
            return float(step)
    return 0.0


def within_a_step(records: CensoringIntervals, step: float) -> tuple[CensoringIntervals, Ints]:
    """Take a time, or a time from progression to death, of under one step as just that. Also
    returns how many of each patient's times were changed.

    Such a time was recorded as 0 and moved to half a step. That is harmless to a hazard, but its
    logarithm is arbitrary, and lies far from the others.
    """
    well, ill, alive, dead, entry = records
    short = 0.75 * step
    sudden = (alive == dead) & (dead < short) & (entry == 0)
    early = (well == ill) & (ill < short) & (entry == 0)
    with np.errstate(invalid="ignore"):
        brief = (well == ill) & (alive == dead) & (dead - ill < short) & ~early & (entry <= ill)
    well = np.where(early, 0.0, np.where(sudden & (well == dead), step, well))
    alive = np.where(sudden, 0.0, np.where(brief, ill, alive))
    dead = np.where(sudden, step, np.where(brief, ill + step, dead))
    changed = sudden.astype(np.int64) + early + brief
    return CensoringIntervals(well, np.where(early, step, ill), alive, dead, entry), changed


class IntervalHistories(NamedTuple):
    """Each patient's record, then each late entrant's record up to entry, which divides it."""

    records: CensoringIntervals
    patient: Ints
    sign: Floats  # 1, or -1 for a divisor

    def take(self, which: Ints | Bools) -> "IntervalHistories":
        return IntervalHistories(self.records.take(which), self.patient[which], self.sign[which])


def histories_of(records: CensoringIntervals) -> IntervalHistories:
    """An entrant was alive at entry: event-free, or after a progression, or either if they were
    last seen well before it."""
    late = np.flatnonzero(records.entry)
    well, ill, _, _, entry = records.take(late)
    never = np.full(len(late), np.inf)
    before = CensoringIntervals(
        np.minimum(well, entry), np.where(ill <= entry, ill, never), entry, never, entry
    )
    count = len(records.entry)
    return IntervalHistories(
        CensoringIntervals(*map(np.concatenate, zip(records, before, strict=True))),
        np.append(np.arange(count), late),
        np.append(np.ones(count), -np.ones(len(late))),
    )
