"""The two kinds of ratio. Above 1, a hazard ratio means sooner and a time ratio later."""

from collections.abc import Callable
from typing import NamedTuple

from .. import words


class Measure(NamedTuple):
    """`below` and `above` say what a ratio on each side of 1 means."""

    name: str
    below: str
    above: str
    reading: str
    write: Callable[[float], str]


def _time_ratio(value: float) -> str:
    """On the scale of age a ratio of 1.02 is a year and a half, so it needs a third decimal."""
    return f"{value:.3f}" if 0.9 <= value <= 1.1 else words.ratio(value)


HAZARD_RATIO = Measure(
    "hazard ratio",
    "lower",
    "higher",
    "To the right of the dashed line the event comes at a higher rate, and to the left at a lower "
    "one.",
    words.ratio,
)
TIME_RATIO = Measure(
    "time ratio",
    "sooner",
    "later",
    "These are not hazard ratios, and they run the other way: above 1 the event comes later, and "
    "below 1 sooner.",
    _time_ratio,
)
