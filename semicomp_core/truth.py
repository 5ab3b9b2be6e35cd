"""A fitted model taken as the truth: plain numbers that pickle, and draw event times."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from .arrays import Floats, Ints
from .cohort import Names, Outcomes


class Knots(NamedTuple):
    """A function that rises from 0 in straight lines between its knots, and is then level."""

    times: Floats
    values: Floats

    def at(self, times: Floats) -> Floats:
        return np.interp(times, self.times, self.values)

    def reaches(self, levels: Floats) -> Floats:
        """When it reaches each level, which may be never."""
        times = np.interp(levels, self.values, self.times)
        return np.where(levels < self.values[-1], times, np.inf)


EventTimes = Callable[[Ints, np.random.Generator], Floats]


class Truth(NamedTuple):
    """Times count on the cohort's scale, among patients who are event-free at `start`."""

    description: str
    # Progression and death, for the patients at these places in `rows`.
    event_times: EventTimes
    rows: pd.DataFrame  # the model's columns of the fitted patients, sorted
    seen: Outcomes  # of the fitted patients. A single endpoint is their death.
    start: float
    names: Names
    has_ratios: bool = True  # or else a Kendall's tau
    endpoint: str | None = None  # where a single event is recorded
