"""Entry, censoring, visits and rounding: how a study sees its simulated patients."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from ..arrays import Bools, Floats
from ..errors import DataError
from .visits import Schedule, Visits, visits_around

_MOST_ROUNDS = 200  # of drawing n patients, in search of those alive at entry


def check_positive(**options: object) -> None:
    """Refuse an option that is not a time above 0."""
    for name, value in options.items():
        if not (isinstance(value, Real) and 0 < float(value) < np.inf):
            raise DataError(f"`{name}` must be a time above 0, not {value!r}.")


@dataclass(frozen=True)
class FollowUp:
    """Follow-up after entry is uniform from 0 to `censoring`; None follows everyone to death.

    With `entry=(earliest, latest)`, a `prompt_share` of patients enter at the earliest time and the
    rest uniformly; those who die first are never seen. `step` rounds times up, which makes ties.

    With `visits`, progression is recorded at the next visit, and `since1` is the last visit that
    found none. A progression after a patient's last visit goes unseen. One before entry is found at
    entry, with a `since1` of 0. Death keeps its exact time.
    """

    censoring: float | None
    entry: tuple[float, float] | None
    prompt_share: float
    step: float | None
    visits: Schedule | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.visits, Visits | None):
            object.__setattr__(self, "visits", Visits(self.visits))
        given = {"censoring": self.censoring, "step": self.step}
        check_positive(**{name: value for name, value in given.items() if value is not None})
        if not (isinstance(self.prompt_share, Real) and 0 <= self.prompt_share <= 1):
            raise DataError(f"`prompt_share` must lie from 0 to 1, not {self.prompt_share!r}.")
        match self.entry:
            case None:
                return
            case (Real() as earliest, Real() as latest) if 0 <= earliest <= latest < np.inf:
                return
        raise DataError(
            f"`entry` must be an earliest and a latest time, such as (0, 3), not {self.entry!r}."
        )

    def entries(self, n: int, rng: np.random.Generator) -> Floats:
        """A time of entry for each of `n` patients."""
        earliest, latest = self.entry or (0.0, 0.0)
        prompt = rng.random(n) < self.prompt_share
        entered = np.where(prompt, earliest, rng.uniform(earliest, latest, n))
        return np.floor(entered / self.step) * self.step if self.step else entered

    def observe(
        self, draw: Callable[[], Floats], n: int, rng: np.random.Generator
    ) -> tuple[pd.DataFrame, Floats]:
        """The outcomes of `n` patients who live until entry, and the other rows drawn for them.

        `draw` gives a column a patient: progression, death and entry, then anything else.
        """
        rounds = []
        for _ in range(_MOST_ROUNDS):
            drawn = draw()
            rounds.append(drawn[:, drawn[1] > drawn[2]])
            if sum(alive.shape[1] for alive in rounds) >= n:
                break
        else:
            raise DataError("Almost nobody lives until entry. Choose earlier entry times.")
        seen = np.hstack(rounds)[:, :n]
        progression, death, entered = seen[:3]

        span = np.inf if self.censoring is None else self.censoring * (1 - rng.random(n))
        time2 = np.minimum(death, entered + span)
        if not np.isfinite(time2).all():
            raise DataError("In this model some patients never die. Set `censoring`.")
        extra = {} if self.entry is None else {"entry": entered}
        if isinstance(self.visits, Visits):
            well_until = np.minimum(progression, time2)
            before, after = visits_around(self.visits, well_until - entered, rng)
            extra["since1"] = np.where(well_until > entered, entered + before, 0.0)
            progression = np.where(progression < time2, entered + after, np.inf)
        return self._recorded(progression, time2, death <= time2, extra), seen[3:]

    def _recorded(
        self, progression: Floats, time2: Floats, event2: Bools, extra: dict[str, Floats]
    ) -> pd.DataFrame:
        event1, time1 = progression < time2, np.minimum(progression, time2)
        if step := self.step:
            time1, time2 = _round_up(time1, step), _round_up(time2, step)
            time1 -= step / 2 * (event1 & event2 & (time1 == time2))  # as `load` parts such a pair
        if "since1" in extra:
            since = (
                np.floor(extra["since1"] / step * (1 + 1e-12)) * step if step else extra["since1"]
            )
            extra = extra | {"since1": np.minimum(since, time1)}
        columns = {"time1": time1, "event1": event1.astype(np.int64)}
        return pd.DataFrame(columns | {"time2": time2, "event2": event2.astype(np.int64)} | extra)


def _round_up(times: Floats, step: float) -> Floats:
    """A visit that falls on a step stays there, despite rounding error."""
    return np.ceil(times / step * (1 - 1e-12)) * step
