"""Outcomes as spells at risk of each transition, in the form that the likelihoods sum over."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..cohort import Outcomes
from .model import RegressionModel


class Histories(NamedTuple):
    """Stretches of a patient's life that share one frailty. Spells are (transitions, histories).

    A spell is (start, stop] on its transition's own clock, and is (0, 0] when never at risk.
    """

    patient: Ints
    sign: Floats  # 1, or -1 for a history up to delayed entry, which divides the likelihood
    events: Ints  # D: every event of the history, even one before entry
    time1: Floats  # when the history left the event-free state, or ended in it
    start: Floats
    stop: Floats
    event: Bools  # the spell ends in an event seen after entry

    def of_transitions(self, which: list[int]) -> "Histories":
        """The same histories with some transitions only."""
        if which == list(range(len(self.stop))):
            return self
        return self._replace(
            start=self.start[which], stop=self.stop[which], event=self.event[which]
        )


def observed_histories(outcomes: Outcomes, model: RegressionModel) -> Histories:
    """One history a patient, at risk from entry. This is the whole likelihood without a frailty."""
    time1, progressed, time2, died, entry = outcomes
    seen = entry < time1
    well = (entry * seen, time1 * seen)
    clock_zero = time1 if model.clock == "semi-markov" else 0.0
    ill = ((np.maximum(entry, time1) - clock_zero) * progressed, (time2 - clock_zero) * progressed)
    spells = [(*well, progressed & seen), (*well, died & ~progressed), (*ill, died & progressed)]
    if model.restricted:
        spells[1:] = [(entry, time2, died)]
    spells = spells[: len(model.transitions)]
    start, stop, event = (np.array(part) for part in zip(*spells, strict=True))
    count = len(time1)
    events = progressed.astype(np.int64) + died
    return Histories(np.arange(count), np.ones(count), events, time1, start, stop, event)


def frailty_histories(outcomes: Outcomes, model: RegressionModel) -> Histories:
    """Each patient's history from time 0, then each late entrant's history up to entry.

    Entrants are survivors, so their frailty no longer has mean 1. Dividing by the likelihood of
    the history up to entry allows for that. A progression before entry is in both histories, so
    its hazard cancels, but it still tells of the frailty.
    """
    late = np.flatnonzero(outcomes.entry)
    if not len(late) or not model.frailty:
        return observed_histories(outcomes, model)
    count = len(outcomes.entry)
    time1, progressed, _, _, entry = outcomes.take(late)
    before = progressed & (time1 <= entry)
    stacked = Outcomes(
        np.concatenate((outcomes.time1, np.minimum(time1, entry))),
        np.concatenate((outcomes.event1, before)),
        np.concatenate((outcomes.time2, entry)),
        np.concatenate((outcomes.event2, np.zeros_like(before))),
        np.zeros(count + len(late)),
    )
    histories = observed_histories(stacked, model)
    histories.event[0, late[before]] = False
    histories.event[0, count:] = False
    histories.sign[count:] = -1
    histories.patient[count:] = late
    return histories


def typical_event_time(histories: Histories) -> float:
    """A unit of time in which kappa and alpha are nearly uncorrelated."""
    return float(np.exp(np.log(histories.stop[histories.event]).mean()))
