"""Visit schedules: progression is found at the next visit, or not at all."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Real

import numpy as np

from ..arrays import Floats
from ..errors import DataError


@dataclass(frozen=True)
class Visits:
    """Visits at a regular interval after entry, or at a list of times after it.

    Each visit moves uniformly by up to `jitter` either way, and is `missed` with that chance.
    Entry itself is a visit that is neither moved nor missed.
    """

    schedule: float | Sequence[float]
    _: KW_ONLY
    jitter: float = 0.0
    missed: float = 0.0

    def __post_init__(self) -> None:
        try:
            times = np.array(self.schedule, dtype=np.float64)
        except (TypeError, ValueError):
            times = np.array(np.nan)
        if times.ndim == 1 and len(times) > 1 and times[0] == 0:
            times = times[1:]  # entry, which is a visit already
        gaps = np.diff(times.ravel(), prepend=0.0) if np.isfinite(times).all() else np.zeros(1)
        if (
            isinstance(self.schedule, str | bool)
            or times.ndim > 1
            or not gaps.size
            or min(gaps) <= 0
        ):
            raise DataError(
                "`visits` must be the time between visits, or a rising list of times after entry, "
                f"not {self.schedule!r}."
            )
        object.__setattr__(self, "schedule", tuple(times.tolist()) if times.ndim else float(times))
        if not (isinstance(self.jitter, Real) and 0 <= self.jitter <= gaps.min() / 2):
            raise DataError(
                f"`jitter` must lie from 0 to {gaps.min() / 2:g}, half the shortest time between "
                f"visits, not {self.jitter!r}."
            )
        if not (isinstance(self.missed, Real) and 0 <= self.missed < 1):
            raise DataError(f"`missed` must be a chance from 0 to below 1, not {self.missed!r}.")


Schedule = float | Sequence[float] | Visits


def visits_around(visits: Visits, times: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The last visit before each time after entry, and the first at or after it.

    They are 0 and infinite where there is none. Visits keep their order, so only the nearest one
    can fall on either side, and no patient's whole schedule need be drawn.
    """
    count = len(times)
    if isinstance(visits.schedule, float):
        listed, nearest = None, np.round(times / visits.schedule)
    else:
        listed = np.array([0.0, *np.ravel(visits.schedule), np.inf])
        nearest = np.searchsorted((listed[:-1] + listed[1:]) / 2, times).astype(np.float64)

    def held(index: Floats) -> Floats:
        index = np.maximum(index, 0)
        if listed is None:
            due = index * np.asarray(visits.schedule)
        else:
            due = listed[np.minimum(index, len(listed) - 1).astype(np.int64)]
        return due + (index > 0) * rng.uniform(-visits.jitter, visits.jitter, count)

    closest = held(nearest)
    last = nearest - (closest >= times)
    misses = rng.geometric(1 - visits.missed, (2, count)) - 1
    before, after = last - misses[0], last + 1 + misses[1] * (last >= 0)
    return (
        np.where(before == nearest, closest, held(before)),
        np.where(after == nearest, closest, held(after)),
    )
