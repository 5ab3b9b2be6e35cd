"""Times replaced by their places among the event times, so that a refit needs no sorting."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..cohort import Outcomes
from ..units import ROUNDING

MOST_EXACT = 3000  # distinct progression times, or death times, before they are grouped
GROUPS = 2500

_BITS = 19  # of a place, in the key that orders the patients


class Ranks(NamedTuple):
    """Each time as the number of `times` at or before it.

    Patients are ordered by their outcomes alone, `time2` first, so row order changes nothing.
    """

    times: Floats  # the distinct event times, or the first of each group of them
    entry: Ints
    time1: Ints
    event1: Bools
    time2: Ints
    event2: Bools
    past_cutoff1: Bools  # S reaches the weight's cut-off
    past_cutoff2: Bools  # R does
    merged1: Floats  # by time: the share of its pairs of progressions that only grouping ties
    merged2: Floats  # the same for deaths


class RankGrid(NamedTuple):
    """The patients on the grid of progression times (columns) by death times (rows)."""

    column: Ints  # of the progression; one past the last column without one
    first_row: Ints  # at risk of death in first_row <= row < end_row
    end_row: Ints  # sorted
    died: Bools  # in the last of those rows
    weight_column: Ints  # the last whose weight counts the patient; one past the last if none does
    weight_rows: Ints  # how many rows' weights do; sorted
    entry_order: Ints
    columns_before: Ints  # for each row, the progression times before its death time
    merged_in_column: Floats
    merged_in_row: Floats
    columns: int


def rank(
    outcomes: Outcomes,
    cutoffs: tuple[float, float],
    groups: int = GROUPS,
    most_exact: int = MOST_EXACT,
) -> tuple[Ranks, bool]:
    """The ranks, and whether times were grouped. `cutoffs` are quantiles of the event times."""
    progressions = np.sort(outcomes.time1[outcomes.event1])
    deaths = np.sort(outcomes.time2[outcomes.event2])
    times = np.sort(np.concatenate((progressions, deaths)))
    grouped = max(len(_distinct(progressions)), len(_distinct(deaths))) > most_exact
    times = _distinct(times[_group_starts(len(times), groups)] if grouped else times)

    key = np.searchsorted(times, outcomes.time2, side="right")
    for time in (outcomes.time1, outcomes.entry):
        key = key << _BITS | np.searchsorted(times, time, side="right")
    for flag in (
        outcomes.event1,
        outcomes.event2,
        outcomes.time1 >= _quantile(progressions, cutoffs[0]) * (1 - ROUNDING),
    ):
        key = key << 1 | flag
    # The top bit is the cut-off on R, which a group of times may straddle.
    past = outcomes.time2 >= _quantile(deaths, cutoffs[1]) * (1 - ROUNDING)
    key = np.sort(key | past.astype(np.int64) << (3 * _BITS + 3))

    entry, time1, time2 = (key >> (3 + _BITS * place) & (2**_BITS - 1) for place in range(3))
    event1, event2, past1, past2 = (key & (1 << bit) > 0 for bit in (2, 1, 0, 3 * _BITS + 3))
    merged1, merged2 = (
        _merged_share(events, times) if grouped else np.zeros(len(times))
        for events in (progressions, deaths)
    )
    ranks = Ranks(times, entry, time1, event1, time2, event2, past1, past2, merged1, merged2)
    return ranks, grouped


def _merged_share(events: Floats, starts: Floats) -> Floats:
    """In each group, the share of pairs of the sorted `events` whose times really differ."""
    distinct, tied = np.unique(events, return_counts=True)
    group = np.searchsorted(starts, distinct, side="right") - 1
    size = np.bincount(group, tied, len(starts))
    return (size**2 - np.bincount(group, tied**2, len(starts))) / np.maximum(size * (size - 1), 1)


def _distinct(ordered: Floats) -> Floats:
    return ordered[np.concatenate(([True], ordered[1:] > ordered[:-1]))]


def _quantile(ordered: Floats, share: float) -> float:
    position = share * (len(ordered) - 1)
    below, above = ordered[int(position)], ordered[min(int(position) + 1, len(ordered) - 1)]
    return float(below + position % 1 * (above - below))


def _group_starts(events: int, groups: int) -> Ints:
    """Groups shrink towards both ends, where the cross-ratio and the risk sets change fastest."""
    shares = np.sin(np.linspace(0, np.pi / 2, groups, endpoint=False)) ** 2
    return (shares * events).astype(np.int64)


def steps_of(ranks: Ranks) -> tuple[Bools, Bools]:
    """Which of the times have a progression, and which a death."""
    size = len(ranks.times) + 1
    return (
        np.bincount(ranks.time1[ranks.event1], minlength=size)[1:] > 0,
        np.bincount(ranks.time2[ranks.event2], minlength=size)[1:] > 0,
    )


def lay_out(ranks: Ranks) -> RankGrid:
    """Place the patients for the sweep."""
    is_column, is_row = steps_of(ranks)
    columns_to = np.concatenate(([0], np.cumsum(is_column)))
    rows_to = np.concatenate(([0], np.cumsum(is_row)))
    columns, reached = int(columns_to[-1]), columns_to[ranks.time1]
    first_row, end_row = rows_to[ranks.entry], rows_to[ranks.time2]
    return RankGrid(
        column=np.where(ranks.event1, reached - 1, columns),
        first_row=first_row,
        end_row=end_row,
        died=ranks.event2 & (first_row < end_row),  # not one who entered within the same group
        weight_column=(np.where(ranks.past_cutoff1, columns, reached) - 1) % (columns + 1),
        weight_rows=np.where(ranks.past_cutoff2, rows_to[-1], end_row),
        entry_order=np.argsort(first_row, kind="stable"),
        columns_before=columns_to[:-1][is_row],
        merged_in_column=ranks.merged1[is_column],
        merged_in_row=ranks.merged2[is_row],
        columns=columns,
    )
