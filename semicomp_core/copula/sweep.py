"""One sweep over cells, in place of a sum over all pairs of patients.

For a progression time x and a death time y > x, among the patients who entered before y:

                       dies at y    alive past y
    progresses at x        a             b
    S > x                  c             d

The cell holds a*d concordant and b*c discordant pairs. Pairs tied on an event time drop out.
`counts` says how many times each patient is taken: ones, or a resample.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints, kernel
from .ranks import RankGrid

# Levels are binned by the leading bits of their distance from 0 or 1: 16 bins to each halving.
_FINE_BITS = 48
_NEAREST = 2.0**-30
_FIRST_BIN = (1023 - 30) * 16
_SIDE = 29 * 16 + 1


class Levels(NamedTuple):
    """Comparable pairs gathered at a few hundred levels of joint survival."""

    level: Floats
    concordant: Floats
    discordant: Floats


class _SweepRow(NamedTuple):
    """The patients of the current row, by column."""

    alive: Ints
    dying: Ints
    weighing: Ints  # those who count in this row's weights, by the last column where they do
    needed_until: Ints  # the row from which a column is empty for good
    columns: NDArray[np.uint64]  # the others; unsigned, which spares a test for a negative index
    tally: Ints  # indexed by the constants below


_ENTERED, _LEFT, _UNWEIGHED, _ALIVE, _WEIGHING, _NEEDED = range(6)


@kernel
def _begin(grid: RankGrid, counts: Ints) -> _SweepRow:
    blank = np.zeros((4, grid.columns + 1), dtype=np.int64)
    alive, dying, weighing, needed_until = blank[0], blank[1], blank[2], blank[3]
    for patient, count in enumerate(counts):
        if count:
            column, last = grid.column[patient], grid.weight_column[patient]
            weighing[last] += count
            needed_until[column] = max(needed_until[column], grid.end_row[patient])
            needed_until[last] = max(needed_until[last], grid.weight_rows[patient])
    tally = np.zeros(6, dtype=np.int64)
    tally[_WEIGHING], tally[_NEEDED] = counts.sum(), grid.columns
    columns = np.arange(grid.columns).astype(np.uint64)
    return _SweepRow(alive, dying, weighing, needed_until, columns, tally)


@kernel
def _next_row(
    grid: RankGrid, counts: Ints, state: _SweepRow, row: int
) -> tuple[int, int, int, int]:
    """Move on to a death time.

    Returns how many of `state.columns` can hold a pair, and the numbers who die, who live on, and
    who count in the weight of the first column.
    """
    alive, dying, weighing, needed_until, columns, tally = state
    entered, left, unweighed = tally[_ENTERED], tally[_LEFT], tally[_UNWEIGHED]
    n, deaths, survivors, followed = len(counts), 0, tally[_ALIVE], tally[_WEIGHING]
    while entered < n and grid.first_row[grid.entry_order[entered]] <= row:
        patient = grid.entry_order[entered]
        alive[grid.column[patient]] += counts[patient]
        survivors += counts[patient]
        entered += 1
    while left < n and grid.end_row[left] <= row:
        if grid.died[left]:
            dying[grid.column[left]] = 0
        else:
            alive[grid.column[left]] -= counts[left]
            survivors -= counts[left]
        left += 1
    while unweighed < n and grid.weight_rows[unweighed] <= row:
        weighing[grid.weight_column[unweighed]] -= counts[unweighed]
        followed -= counts[unweighed]
        unweighed += 1
    patient, width = left, 0
    while patient < n and grid.end_row[patient] == row + 1:
        if grid.died[patient] and counts[patient]:
            alive[grid.column[patient]] -= counts[patient]
            dying[grid.column[patient]] += counts[patient]
            deaths += counts[patient]
            width = max(width, grid.column[patient] + 1)
        patient += 1
    survivors -= deaths
    tally[_ENTERED], tally[_LEFT], tally[_UNWEIGHED] = entered, left, unweighed
    tally[_ALIVE], tally[_WEIGHING] = survivors, followed

    if row % 32 == 0:  # an empty column adds nothing, so there is no hurry to drop it
        kept = 0
        for place in range(tally[_NEEDED]):
            columns[kept] = columns[place]
            kept += needed_until[columns[place]] > row
        tally[_NEEDED] = kept
    width = min(width, grid.columns_before[row])
    cells = np.searchsorted(columns[: tally[_NEEDED]], np.uint64(width))
    return int(cells), deaths, survivors, followed - weighing[grid.columns]


@kernel
def _locate(level: float) -> tuple[int, float]:
    """The bin of a level, and how far through the bin it lies."""
    bits = np.float64(max(min(level, 1 - level), _NEAREST)).view(np.int64)
    place = (bits >> _FINE_BITS) - _FIRST_BIN + _SIDE * (level > 0.5)
    return place, (bits & (2**_FINE_BITS - 1)) * 2.0**-_FINE_BITS  # type: ignore[return-value]


@kernel
def _gather(moments: Floats) -> Levels:
    """Replace each bin's pairs by two levels with the same first four moments.

    That is Gauss's rule, so a sum of any family's terms keeps about nine digits.
    `moments` is indexed by concordant or discordant, bin, and power.
    """
    nodes, size = np.zeros((3, 8 * _SIDE)), 0
    for kind in range(2):
        for place in range(2 * _SIDE):
            mass = moments[kind, place, 0]
            if mass == 0:
                continue
            mean, square = moments[kind, place, 1] / mass, moments[kind, place, 2] / mass
            variance = square - mean**2
            third = moments[kind, place, 3] / mass - 3 * mean * variance - mean**3
            below = above = 0.0
            if variance > 1e-9:
                shift = third / variance / 2
                reach = np.sqrt(variance + shift**2)
                below, above = shift - reach, shift + reach
            octave, part = divmod(place % _SIDE, 16)
            for offset, other in ((below, above), (above, below)):
                distance = _NEAREST * 2.0**octave * (1 + (part + mean + offset) / 16)
                nodes[0, size] = 1 - distance if place >= _SIDE else distance * (place > 0)
                nodes[1 + kind, size] = mass * (other / (other - offset) if above else 0.5)
                size += 1
    return Levels(nodes[0, :size].copy(), nodes[1, :size].copy(), nodes[2, :size].copy())


@kernel
def _add(moments: Floats, kind: int, place: int, offset: float, mass: float) -> None:
    at = np.uint64(place)
    moments[kind, at, 0] += mass
    moments[kind, at, 1] += mass * offset
    moments[kind, at, 2] += mass * offset**2
    moments[kind, at, 3] += mass * offset**3


@kernel
def sweep(grid: RankGrid, counts: Ints) -> tuple[Levels, Levels]:
    """The unweighted and the weighted pairs, by their joint survival.

    Joint survival is KM_death(y) * d / (all alive past y). Without delayed entry that is Lin and
    Ying's estimator. The weight is Jiang's equation 3.

    A pair that only grouping ties counts half each way, and a grouped cell takes the level at its
    middle. Dropping such pairs, as true ties are dropped, would push tau away from 0. They are
    dropped only at the edge of the data, where the order within a cell need not be even.
    """
    state, n = _begin(grid, counts), counts.sum()
    moments = np.zeros((4, 2 * _SIDE, 4))
    alive, dying, weighing, _, columns, _ = state
    merged, survival = grid.merged_in_column, 1.0
    grouped = merged.any() or grid.merged_in_row.any()
    for row in range(len(grid.columns_before)):
        cells, c, d, followed = _next_row(grid, counts, state, row)
        if c:
            survival *= d / (c + d)
        each = survival / max(d, 1)
        for cell in range(cells):
            column = columns[cell]
            a, b = dying[column], alive[column]
            c, d = c - a, d - b
            weight = n / followed
            followed -= weighing[column]
            beyond, discordant = float(d), float(b * c)
            if grouped and d > b + c:
                split = (merged[column] * b + grid.merged_in_row[row] * c) / 2
                beyond, discordant = beyond + split, discordant + a * split
            place, offset = _locate(each * beyond)
            if a:
                _add(moments, 0, place, offset, a * beyond)
                _add(moments, 2, place, offset, a * beyond * weight)
            _add(moments, 1, place, offset, discordant)
            _add(moments, 3, place, offset, discordant * weight)
    return _gather(moments[:2]), _gather(moments[2:])


@kernel
def sweep_day(grid: RankGrid, counts: Ints) -> Levels:
    """The progressions a and b, by the share of those at risk of one who die at y (Day, 1997)."""
    state = _begin(grid, counts)
    moments = np.zeros((2, 2 * _SIDE, 4))
    alive, dying, _, _, columns, _ = state
    for row in range(len(grid.columns_before)):
        cells, c, d, _ = _next_row(grid, counts, state, row)
        for cell in range(cells):
            a, b = dying[columns[cell]], alive[columns[cell]]
            c, d = c - a, d - b
            if b + d:
                place, offset = _locate((a + c) / (a + b + c + d))
                _add(moments, 0, place, offset, float(a))
                _add(moments, 1, place, offset, float(b))
    return _gather(moments)


@kernel
def sum_scores(grid: RankGrid, scores: Floats) -> tuple[Floats, float]:
    """Each patient's sum of pair scores, and the sum of the squared scores of all pairs.

    A pair scores `scores[k, 0] + scores[k, 1] * weight`; k is 0 if concordant and 1 if discordant.
    """
    n = len(grid.column)
    counts = np.ones(n, dtype=np.int64)
    state = _begin(grid, counts)
    sums, squares = np.zeros(n), 0.0
    earned = np.zeros(grid.columns + 1)  # so far, by one who has been alive in each column
    at_death = np.zeros(grid.columns + 1)  # in this row, by one who dies in each column
    entered = left = 0
    for row in range(len(grid.columns_before)):
        _, c, d, followed = _next_row(grid, counts, state, row)
        for patient in grid.entry_order[entered : state.tally[_ENTERED]]:
            if grid.end_row[patient] > row:
                sums[patient] -= earned[grid.column[patient]]
        entered = state.tally[_ENTERED]
        first = left
        while left < n and grid.end_row[left] <= row + 1:
            if grid.died[left]:
                sums[left] += earned[grid.column[left]]
            left += 1

        as_c = as_d = 0.0  # from the cells so far, for one whose column lies further on
        for column in range(grid.columns + 1):
            earned[column] += as_d
            at_death[column] = as_c
            if column < grid.columns_before[row] and c:
                a, b = state.dying[column], state.alive[column]
                c, d = c - a, d - b
                concordant = scores[0, 0] + scores[0, 1] * n / followed
                discordant = scores[1, 0] + scores[1, 1] * n / followed
                followed -= state.weighing[column]
                at_death[column] += d * concordant
                earned[column] += c * discordant
                as_c += b * discordant
                as_d += a * concordant
                squares += a * d * concordant**2 + b * c * discordant**2

        for patient in range(first, left):
            if grid.first_row[patient] < grid.end_row[patient]:
                sums[patient] += (at_death if grid.died[patient] else earned)[grid.column[patient]]
    return sums, squares
