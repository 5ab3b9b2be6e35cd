"""The curves of one fit, with bootstrap bands that count the uncertainty in tau."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..curves import (
    as_time,
    as_times,
    check_switch,
    curve_table,
    log_log_interval,
    normal_quantile,
    steps_taken,
)
from ..errors import DataError
from ..findings import Finding
from ..replicates import Progress
from ..units import ROUNDING
from .analysis import Analysis
from .bootstrap import Refits, standard_error
from .families import FAMILIES, Alpha, Family
from .margins import Steps, conditional_survival, copula, copula_graphic


class CopulaHistory(NamedTuple):
    """A patient who progressed at `time`, or was progression-free then, and is alive later."""

    progressed: bool
    time: float
    alive_at: float


def history_of(
    progression_free_at: object, progressed_at: object, alive_at: object
) -> CopulaHistory:
    """The conditions of a prognosis, checked."""
    progressed = progressed_at is not None
    if progressed == (progression_free_at is not None):
        raise DataError("Give one of `progression_free_at` and `progressed_at`.")
    name = "progressed_at" if progressed else "progression_free_at"
    time = as_time(name, progressed_at if progressed else progression_free_at)
    alive = time if alive_at is None else as_time("alive_at", alive_at)
    if alive < time * (1 - ROUNDING):
        raise DataError(f"`alive_at` ({alive:g}) must not be before `{name}` ({time:g}).")
    return CopulaHistory(progressed, time, alive)


class _Margins(NamedTuple):
    """The estimate, or all refits."""

    alpha: Alpha
    progression: Steps
    death: Steps


@dataclass(frozen=True, eq=False)
class CopulaModel:
    """One family on one analysis, and how to resample it."""

    analysis: Analysis
    family: Family
    weighted: bool
    fixed_alpha: float | None
    replicates: int
    seed: int
    progress: Progress | None
    executor: Executor | None

    @property
    def column(self) -> int:
        """This family's place in results for all families."""
        return list(FAMILIES).index(self.family.name)

    @property
    def alpha(self) -> float:
        if self.fixed_alpha is not None:
            return self.fixed_alpha
        return float(self.analysis.fits(self.weighted)[0][self.column])

    def refits(self, progress: Progress | None = None) -> Refits:
        progress = progress or self.progress
        return self.analysis.refits(self.replicates, self.seed, progress, self.executor)

    @cached_property
    def fitted(self) -> _Margins:
        death = self.analysis.death
        progression = copula_graphic(self.family, self.alpha, self.analysis.drops)
        return _Margins(self.alpha, progression, Steps(death.steps, death.values))

    @cached_property
    def refitted(self) -> _Margins:
        refits = self.refits()
        alpha: Alpha = self.alpha
        if self.fixed_alpha is None:
            alpha = refits.alphas[:, int(self.weighted), self.column, np.newaxis]
        return _Margins(alpha, copula_graphic(self.family, alpha, refits.drops), refits.death)

    def progression(self, times: Floats) -> Floats:
        return self._within(
            self.fitted.progression.read(times), times, self.analysis.progression_end
        )

    def joint_survival(self, x: ArrayLike, y: ArrayLike) -> Floats:
        first, second = as_times(x), as_times(y)
        if len(first) != len(second) and 1 not in (len(first), len(second)):
            raise DataError("Give as many times for progression as for death, or just one.")
        u, v = self.progression(first), self.analysis.death.estimate(second)
        joint = copula(self.family, self.alpha, u, v)
        return np.where(first > second * (1 + ROUNDING), np.nan, joint)

    def survival(
        self, times: ArrayLike, history: CopulaHistory, level: float, band: bool
    ) -> pd.DataFrame:
        check_switch("band", band)
        when = as_times(times)

        def curve(margins: _Margins, later: Floats) -> Floats:
            return conditional_survival(
                self.family,
                margins.alpha,
                history.progressed,
                margins.progression.read(np.array([history.time])),
                margins.death.read(np.array([history.alive_at])),
                margins.death.read(later),
            )

        if self.why_unknown(history):
            return _table(when, np.full(len(when), np.nan), level)
        estimate = self._within(curve(self.fitted, when), when, self.analysis.death.end)
        if not band:
            return _table(when, estimate, level)
        refits = self.refitted
        return _table(when, estimate, level, refits.death, lambda later: curve(refits, later))

    def why_unknown(self, history: CopulaHistory) -> str | None:
        analysis, event = self.analysis, self.analysis.names.progression
        time, seen = np.array([history.time]), analysis.drops.time
        if history.time < analysis.start * (1 - ROUNDING):
            return f"The analysis starts at time {analysis.start:.4g}. Choose a later time."
        if history.time > analysis.progression_end * (1 + ROUNDING):
            return (
                f"Nobody was followed free of {event} past time {analysis.progression_end:.4g}. "
                "Choose an earlier time."
            )
        if history.alive_at > analysis.death.end * (1 + ROUNDING):
            return (
                f"Nobody was followed past time {analysis.death.end:.4g}. Choose an earlier time."
            )
        if history.progressed and not steps_taken(seen, time)[0]:
            first = f" The first was at time {seen[0]:.4g}." if len(seen) else ""
            return f"No {event} was seen this early in a patient under observation.{first}"
        if not self.joint_survival(time, max(history.time, history.alive_at))[0] > 0:
            return (
                f"The fitted {self.family.label} model leaves no such patient alive at time "
                f"{history.alive_at:.4g}. Choose an earlier time or another family."
            )
        return None

    def _within(self, values: Floats, times: Floats, end: float) -> Floats:
        known = (times >= self.analysis.start * (1 - ROUNDING)) & (times <= end * (1 + ROUNDING))
        return np.where(known, values, np.nan)


def _table(
    times: Floats,
    estimate: Floats,
    level: float,
    steps: Steps | None = None,
    refitted: Callable[[Floats], Floats] | None = None,
) -> pd.DataFrame:
    """A curve with the bootstrap error and log-log interval; at 0 or 1, the percentile interval.

    Refits are read once for each of their `steps`, however many times are asked for.
    """
    normal_quantile(level)
    if steps is None or refitted is None:
        return curve_table(times, estimate, *np.full((3, len(times)), np.nan))
    _, first, place = np.unique(
        steps_taken(steps.time, times), return_index=True, return_inverse=True
    )
    refits = refitted(times[first])
    se = np.where(np.isnan(estimate), np.nan, standard_error(refits)[place])
    lower, upper = log_log_interval(estimate, se, level)
    ends = ((estimate == 0) | (estimate == 1)) & (se > 0)
    if ends.any():
        columns, column = np.unique(place[ends], return_inverse=True)
        low, high = np.nanquantile(refits[:, columns], [0.5 - level / 2, 0.5 + level / 2], axis=0)
        lower[ends] = np.minimum(low[column], estimate[ends])
        upper[ends] = np.maximum(high[column], estimate[ends])
    return curve_table(times, estimate, se, lower, upper)


@dataclass(frozen=True, eq=False)
class ProgressionCurve:
    """The copula-graphic curve. It is 1 at `start`, and unknown before that and after `end`."""

    _model: CopulaModel = field(repr=False)
    findings: tuple[Finding, ...]

    @property
    def steps(self) -> Floats:
        """The sorted times at which it falls."""
        return self._model.analysis.drops.time.copy()

    @property
    def start(self) -> float:
        return self._model.analysis.start

    @property
    def end(self) -> float:
        return self._model.analysis.progression_end

    def estimate(self, times: ArrayLike) -> Floats:
        """The curve alone. This never resamples."""
        return self._model.progression(as_times(times))

    def at(self, times: ArrayLike, level: float = 0.95, *, band: bool = True) -> pd.DataFrame:
        """The curve with its bootstrap error and log-log interval, which are NaN without `band`."""
        check_switch("band", band)
        when = as_times(times)
        if not band:
            return _table(when, self.estimate(when), level)
        refits = self._model.refitted.progression
        return _table(when, self.estimate(when), level, refits, refits.read)
