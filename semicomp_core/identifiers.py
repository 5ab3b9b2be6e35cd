"""Columns of numbers that tell who a patient is, known by their values whatever their heading."""

import numpy as np

from .arrays import Bools, Floats

_LONG = 10_000  # five figures, as in a record number, a postcode, or a date as Excel counts it
_LAST_SERIAL = 60_000  # the year 2064, likewise
_OLDEST = 45_000  # days
_FEW = 5  # different values, which make levels rather than a column of numbers
_MOSTLY = 0.9


def identifying(values: Floats, *, named_age: bool) -> str | None:
    """What a column's known values look like, if that is dates or record numbers.

    A measurement can look the same, so this is a reason to leave a column out, not to forbid it.
    """
    distinct = np.unique(values)
    if len(distinct) <= _FEW:
        return None

    def mostly(which: Bools) -> bool:
        return bool(which.mean() >= _MOSTLY)

    whole, size = distinct % 1 == 0, np.abs(distinct)
    years = mostly((distinct > 1900) & (distinct < 2100))
    serials = mostly((distinct >= _LONG) & (distinct < _LAST_SERIAL))
    if named_age and mostly(size < _OLDEST):
        return None
    if not mostly(whole):
        return "dates" if years or serials else None
    # Counts and doses are rounded. So are dates in seconds, but those are far longer.
    rounded = mostly(distinct % 10 == 0) and np.median(size) < 1e8
    if np.median(size) >= _LONG and not rounded:
        return "record numbers or dates"
    # So many measurements in so short a range would repeat one, 999 times in 1,000.
    repeats_expected = len(values) ** 2 / (2 * np.ptp(distinct))
    return "record numbers" if len(distinct) == len(values) and repeats_expected > 7 else None
