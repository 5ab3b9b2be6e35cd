"""Round times at which to quote a curve, and the times at which to draw it."""

import math

import numpy as np

from ..arrays import Floats
from ..cohort import Names
from ..units import DAYS_IN, ROUNDING

# In years. A cohort gets the longest ladder that its follow-up supports.
_LADDERS = (
    (1, 5, 10, 20),
    (1, 5, 10),
    (1, 3, 5),
    (1, 2, 3),
    (1 / 2, 1, 2),
    (1 / 4, 1 / 2, 1),
    (1 / 12, 1 / 4, 1 / 2),
)
MOST_DRAWN = 400


def span_of(entries: Floats, end: float, start: float) -> tuple[float, float]:
    """The times to draw: from `start`, or from the first entry if that is much later."""
    first = float(entries.min())
    return (first if first - start > 0.02 * end else start), float(end)


def well_followed_until(exits: Floats) -> float:
    """The last time that ten patients reach, or a quarter of a smaller cohort."""
    remaining = max(1, min(10, len(exits) // 4))
    return float(np.partition(exits, -remaining)[-remaining])


def round_time_near(time: float, start: float, names: Names) -> float:
    """A round time near `time`, and not before `start`."""
    if start > 0.2 * time:
        candidates = ticks(start, 2 * time - start, names)
    else:
        candidates = np.outer(10.0 ** np.arange(-6, 12), [1, 2, 5]).ravel()
        if names.unit in ("months", "years"):
            months = np.array([1, 2, 3, 6, 12, 24, 36, 60, 120])
            candidates = months / 12 if names.unit == "years" else months * 1.0
    near = candidates[(candidates >= max(start, time / 2)) & (candidates <= 1.5 * time)]
    return float(near[np.abs(near - time).argmin()]) if len(near) else time


def round_spans(longest: float, names: Names) -> Floats:
    """Round lengths of time up to `longest`, such as 1, 3 and 5 years."""
    if names.unit in ("months", "years"):
        year = DAYS_IN["years"] / DAYS_IN[names.unit]
        for ladder in _LADDERS:
            if ladder[-1] * year <= longest * (1 + ROUNDING):
                return np.array(ladder) * year
    return _few(ticks(0, longest, names, most=5)[1:])


def horizons(start: float, end: float, names: Names) -> Floats:
    """Round times after `start`, up to `end`."""
    if start <= 0.1 * end:
        times = round_spans(end, names)
    else:
        times = _few(ticks(start, end, names, most=5))
    return times[times > start] if (times > start).any() else np.array([max(start, end)])


def ticks(start: float, end: float, names: Names, most: int = 8) -> Floats:
    """At most `most` equal round steps between two times. Months step by quarters and years."""
    least = max(end - start, 1e-12) / most
    power = 10.0 ** math.floor(math.log10(least))
    steps = [factor * power for factor in (1, 2, 5, 10)]
    if names.unit == "months" and 1 < least <= 120:
        steps = [2, 3, 6, 12, 24, 36, 60, 120]
    step = next(step for step in steps if step >= least * (1 - ROUNDING))
    first, last = math.ceil(start / step - ROUNDING), math.floor(end / step + ROUNDING)
    return np.array([float(f"{step * count:.12g}") for count in range(first, last + 1)])


def drawing_times(steps: Floats, start: float, end: float) -> Floats:
    """Every step between two times, or for a long curve enough of them to look the same."""
    inside = steps[(steps > start) & (steps < end)]
    if len(inside) > MOST_DRAWN:
        by_rank = np.linspace(0, len(inside) - 1, MOST_DRAWN // 2).astype(int)
        by_time = np.searchsorted(inside, np.linspace(start, inside[-1], MOST_DRAWN // 2))
        inside = inside[np.union1d(by_rank, by_time)]
    return np.concatenate(([start], inside, [end]))


def _few(times: Floats) -> Floats:
    return times[[0, 2, 4]] if len(times) > 4 else times
