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

from ..arrays import Floats, Ints, kernel
from .ranks import Grid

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


class _State(NamedTuple):
    """The patients of the current row, by column, and that row's occupied cells."""

    alive: Ints
    dying: Ints
    weighing: Ints  # those who count in this row's weights, by their `weight_columns`
    tally: Ints  # indexed by the constants below
    cells: Ints  # rows of column, c, d and the weight's denominator


_ENTERED, _LEFT, _UNWEIGHED, _ALIVE, _DYING, _WEIGHING = range(6)


@kernel
def _begin(grid: Grid, counts: Ints) -> _State:
    blank = np.zeros((3, grid.columns + 1), dtype=np.int64)
    cells = np.empty((grid.columns + 1, 4), dtype=np.int64)
    state = _State(blank[0], blank[1], blank[2], np.zeros(6, dtype=np.int64), cells)
    for patient, count in enumerate(counts):
        state.weighing[grid.weight_columns[patient]] += count
        state.tally[_WEIGHING] += count
    return state


@kernel
def _next_row(grid: Grid, counts: Ints, state: _State, row: int) -> int:
    """Move on to a death time, list its cells with a + b > 0, and return how many there are."""
    alive, dying, weighing, tally, cells = state
    entered, left, unweighed = tally[_ENTERED], tally[_LEFT], tally[_UNWEIGHED]
    n, c, d, followed = len(counts), 0, tally[_ALIVE], tally[_WEIGHING]
    while entered < n and grid.first_row[grid.entry_order[entered]] <= row:
        patient = grid.entry_order[entered]
        alive[grid.column[patient]] += counts[patient]
        d += counts[patient]
        entered += 1
    while left < n and grid.end_row[left] <= row:
        if grid.died[left]:
            dying[grid.column[left]] = 0
        else:
            alive[grid.column[left]] -= counts[left]
            d -= counts[left]
        left += 1
    while unweighed < n and grid.weight_rows[unweighed] <= row:
        weighing[grid.weight_columns[unweighed]] -= counts[unweighed]
        followed -= counts[unweighed]
        unweighed += 1
    patient, width = left, 0
    while patient < n and grid.end_row[patient] == row + 1:
        if grid.died[patient] and counts[patient]:
            alive[grid.column[patient]] -= counts[patient]
            dying[grid.column[patient]] += counts[patient]
            c += counts[patient]
            width = max(width, grid.column[patient] + 1)
        patient += 1
    d -= c
    tally[_ENTERED], tally[_LEFT], tally[_UNWEIGHED] = entered, left, unweighed
    tally[_ALIVE], tally[_DYING], tally[_WEIGHING] = d, c, followed

    # Every cell is written and only an occupied one is kept: a branch here cannot be predicted.
    # Unsigned, so that Numba does not test each index for a negative one.
    listed = np.uint64(0)
    for column in range(min(width, grid.columns_before[row])):
        a, b = dying[column], alive[column]
        c, d, followed = c - a, d - b, followed - weighing[column]
        cells[listed, 0], cells[listed, 1] = column, c
        cells[listed, 2], cells[listed, 3] = d, followed
        listed += np.uint64(a + b > 0)
    return np.int64(listed)  # type: ignore[return-value]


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
def sweep(grid: Grid, counts: Ints) -> tuple[Levels, Levels]:
    """The unweighted and the weighted pairs, by their joint survival.

    Joint survival is KM_death(y) * d / (all alive past y). Without delayed entry that is Lin and
    Ying's estimator. The weight is Jiang's equation 3.
    """
    state, n = _begin(grid, counts), counts.sum()
    moments = np.zeros((4, 2 * _SIDE, 4))
    dying, alive, cells = state.dying, state.alive, state.cells
    survival = 1.0
    for row in range(len(grid.columns_before)):
        listed = _next_row(grid, counts, state, row)
        survivors, deaths = state.tally[_ALIVE], state.tally[_DYING]
        if deaths:
            survival *= survivors / (survivors + deaths)
        each = survival / max(survivors, 1)
        for cell in range(listed):
            column, c, d = np.uint64(cells[cell, 0]), cells[cell, 1], cells[cell, 2]
            concordant, discordant = float(dying[column] * d), float(alive[column] * c)
            weight = n / cells[cell, 3]
            place, offset = _locate(each * d)
            if concordant:
                _add(moments, 0, place, offset, concordant)
                _add(moments, 2, place, offset, concordant * weight)
            _add(moments, 1, place, offset, discordant)
            _add(moments, 3, place, offset, discordant * weight)
    return _gather(moments[:2]), _gather(moments[2:])


@kernel
def sweep_day(grid: Grid, counts: Ints) -> Levels:
    """The progressions a and b, by the share of those at risk of one who die at y (Day, 1997)."""
    state = _begin(grid, counts)
    moments = np.zeros((2, 2 * _SIDE, 4))
    dying, alive, cells = state.dying, state.alive, state.cells
    for row in range(len(grid.columns_before)):
        for cell in range(_next_row(grid, counts, state, row)):
            column, c, d = cells[cell, 0], cells[cell, 1], cells[cell, 2]
            a, b = dying[column], alive[column]
            if b + d:
                place, offset = _locate((a + c) / (a + b + c + d))
                _add(moments, 0, place, offset, float(a))
                _add(moments, 1, place, offset, float(b))
    return _gather(moments)


@kernel
def sum_scores(grid: Grid, scores: Floats) -> tuple[Floats, float]:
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
        listed = _next_row(grid, counts, state, row)
        for patient in grid.entry_order[entered : state.tally[_ENTERED]]:
            if grid.end_row[patient] > row:
                sums[patient] -= earned[grid.column[patient]]
        entered = state.tally[_ENTERED]
        first = left
        while left < n and grid.end_row[left] <= row + 1:
            if grid.died[left]:
                sums[left] += earned[grid.column[left]]
            left += 1

        cell, as_c, as_d = 0, 0.0, 0.0
        for column in range(grid.columns + 1):
            earned[column] += as_d
            at_death[column] = as_c
            if cell < listed and state.cells[cell, 0] == column:
                a, b = state.dying[column], state.alive[column]
                c, d, weight = state.cells[cell, 1], state.cells[cell, 2], n / state.cells[cell, 3]
                concordant = scores[0, 0] + scores[0, 1] * weight
                discordant = scores[1, 0] + scores[1, 1] * weight
                at_death[column] += d * concordant
                earned[column] += c * discordant
                as_c += b * discordant
                as_d += a * concordant
                squares += a * d * concordant**2 + b * c * discordant**2
                cell += 1

        for patient in range(first, left):
            if grid.first_row[patient] < grid.end_row[patient]:
                sums[patient] += (at_death if grid.died[patient] else earned)[grid.column[patient]]
    return sums, squares
