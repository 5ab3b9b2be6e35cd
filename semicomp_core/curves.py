"""Step curves, and the table of time, estimate, se, lower and upper that every curve returns."""

from dataclasses import dataclass
from numbers import Real
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .arrays import Floats, Ints
from .errors import DataError
from .findings import Finding
from .units import ROUNDING


def as_times(times: ArrayLike) -> Floats:
    """The times at which a caller wants a curve, checked."""
    try:
        if np.asarray(times).dtype.kind in "mM":
            raise TypeError
        values = np.atleast_1d(np.asarray(times, dtype=np.float64))
    except (TypeError, ValueError, OverflowError):
        raise DataError(f"Times must be numbers in the cohort's unit, not {times!r}.") from None
    if values.ndim != 1:
        raise DataError("Times must be one number or a flat list of numbers.")
    bad = np.isnan(values) | (values < 0)
    if bad.any():
        raise DataError(f"Times must be 0 or more, not {values[bad][0]:g}.")
    return values


def as_time(name: str, time: object) -> float:
    """A single time given as the option `name`, checked."""
    if (
        isinstance(time, np.timedelta64)
        or not isinstance(time, Real)
        or not (time < 1e300 and float(time) >= 0)
    ):
        raise DataError(f"`{name}` must be a time of 0 or more, not {time!r}.")
    return float(time)


def normal_quantile(level: float) -> float:
    """The z of a two-sided interval."""
    if not isinstance(level, Real) or not 0 < level < 1:
        raise DataError(f"The confidence level must lie between 0 and 1, not {level!r}.")
    return NormalDist().inv_cdf(0.5 + level / 2)


def steps_taken(steps: Floats, times: Floats | float) -> Ints:
    """How many of the sorted `steps` lie at or before each time, allowing for rounding error."""
    return np.searchsorted(steps, np.asarray(times) * (1 + ROUNDING), side="right")


def read_steps(steps: Floats, values: Floats, times: Floats, first: float, end: float) -> Floats:
    """A right-continuous step function that starts at `first` and is NaN past `end`."""
    read = np.concatenate(([first], values))[steps_taken(steps, times)]
    return np.where(times > end * (1 + ROUNDING), np.nan, read)


def log_log_interval(estimate: Floats, se: Floats, level: float) -> tuple[Floats, Floats]:
    """The interval for a probability on the scale log(-log p). At 0 or 1 it is the point itself."""
    z = normal_quantile(level)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        power = np.exp(z * se / (estimate * -np.log(estimate)))
        power = np.where((estimate <= 0) | (estimate >= 1), 1.0, power)
        unknown = np.where(np.isnan(se), np.nan, 0.0)
        return estimate**power + unknown, estimate ** (1 / power) + unknown


def curve_table(
    times: Floats, estimate: Floats, se: Floats, lower: Floats, upper: Floats
) -> pd.DataFrame:
    """The table that every curve and prediction returns."""
    return pd.DataFrame(
        {"time": times, "estimate": estimate, "se": se, "lower": lower, "upper": upper}
    )


@dataclass(frozen=True, eq=False)
class StepCurve:
    """A probability that is `first` at `start`, and unknown before `start` and after `end`."""

    steps: Floats  # the sorted times at which it changes
    values: Floats
    errors: Floats
    end: float
    start: float = 0.0
    findings: tuple[Finding, ...] = ()
    first: float = 1.0

    def estimate(self, times: ArrayLike) -> Floats:
        """The curve alone, without its interval."""
        return self._read(self.values, as_times(times), self.first)

    def at(self, times: ArrayLike, level: float = 0.95) -> pd.DataFrame:
        """The curve with its standard error and log-log interval."""
        when = as_times(times)
        estimate, se = self.estimate(when), self._read(self.errors, when, 0.0)
        return curve_table(when, estimate, se, *log_log_interval(estimate, se, level))

    def _read(self, values: Floats, times: Floats, first: float) -> Floats:
        read = read_steps(self.steps, values, times, first, self.end)
        return np.where(times < self.start * (1 - ROUNDING), np.nan, read)


def check_switch(name: str, value: object) -> None:
    """Refuse an option `name` that is not True or False."""
    if not isinstance(value, bool | np.bool_):
        raise DataError(f"`{name}` must be True or False, not {value!r}.")
