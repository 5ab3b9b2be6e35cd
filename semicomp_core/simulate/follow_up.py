"""Entry, censoring, visits and rounding: how a study sees its simulated patients."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from ..arrays import Bools, Floats
from ..errors import DataError
from .visits import Schedule, Visits, visits_around

Censoring = float | tuple[float, float]
Draw = Callable[[], Floats]

MOST_ROUNDS = 200  # of drawing patients, in search of those alive at entry
_SLACK = 1e-12  # a visit that falls on a step stays there, despite rounding error


def check_positive(**options: object) -> None:
    """Refuse an option that is not a time above 0."""
    for name, value in options.items():
        if not (isinstance(value, Real) and 0 < float(value) < np.inf):
            raise DataError(f"`{name}` must be a time above 0, not {value!r}.")


def _check_range(name: str, value: object) -> None:
    match value:
        case (Real() as earliest, Real() as latest):
            if 0 <= float(earliest) <= float(latest) < np.inf:
                return
    raise DataError(
        f"`{name}` must be an earliest and a latest time, such as (0, 3), not {value!r}."
    )


@dataclass(frozen=True)
class FollowUp:
    """Follow-up after entry is uniform from 0 to `censoring`, or between a pair of times. None
    follows everyone to death.

    With `entry=(earliest, latest)`, a `prompt_share` of patients enter at the earliest time and the
    rest uniformly; those who die first are never seen. `step` rounds times up, which makes ties.

    With `visits`, progression is recorded at the next visit, and `since1` is the last visit that
    found none. A progression after a patient's last visit goes unseen. One before entry is found at
    entry, with a `since1` of 0. Death keeps its exact time.
    """

    censoring: Censoring | None
    entry: tuple[float, float] | None
    prompt_share: float
    step: float | None
    visits: Schedule | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.visits, Visits | None):
            object.__setattr__(self, "visits", Visits(self.visits))
        longest = self.censoring
        if isinstance(self.censoring, tuple | list):
            _check_range("censoring", self.censoring)
            longest = self.censoring[1]
        given = {"censoring": longest, "step": self.step}
        check_positive(**{name: value for name, value in given.items() if value is not None})
        if not (isinstance(self.prompt_share, Real) and 0 <= self.prompt_share <= 1):
            raise DataError(f"`prompt_share` must lie from 0 to 1, not {self.prompt_share!r}.")
        if self.entry is not None:
            _check_range("entry", self.entry)

    def entries(self, n: int, rng: np.random.Generator) -> Floats:
        """A time of entry for each of `n` patients."""
        earliest, latest = self.entry or (0.0, 0.0)
        prompt = rng.random(n) < self.prompt_share
        entered = np.where(prompt, earliest, rng.uniform(earliest, latest, n))
        return np.floor(entered / self.step) * self.step if self.step else entered

    def ends(self, entered: Floats, rng: np.random.Generator) -> Floats:
        """When each patient's follow-up would end, had they lived."""
        if self.censoring is None:
            return entered + np.inf
        pair = isinstance(self.censoring, tuple | list)
        shortest, longest = np.array(self.censoring if pair else (0.0, self.censoring))
        return entered + (shortest + (longest - shortest) * (1 - rng.random(len(entered))))

    def observe(
        self, draw: Draw, n: int, rng: np.random.Generator, endpoint: str | None = None
    ) -> tuple[pd.DataFrame, Floats]:
        """The outcomes of `n` patients who live until entry, and the other rows drawn for them.

        `draw` gives a column a patient: progression, death and entry, then anything else.
        """
        if endpoint:
            return self._observe_one(draw, n, rng, endpoint)
        seen = _entrants(draw, n)
        progression, death, entered = seen[:3]
        time2 = _finite(np.minimum(death, self.ends(entered, rng)))
        found, since = self._at_visits(progression, time2, entered, rng)
        event1, event2 = found < time2, death <= time2
        time1, time2 = self._rounded(np.minimum(found, time2)), self._rounded(time2)
        if self.step:  # as `load` parts such a pair
            time1 -= self.step / 2 * (event1 & event2 & (time1 == time2))
        frame = self._frame(time1, event1, time2, event2, entered)
        return frame if since is None else frame.assign(since1=np.minimum(since, time1)), seen[3:]

    def _observe_one(
        self, draw: Draw, n: int, rng: np.random.Generator, endpoint: str
    ) -> tuple[pd.DataFrame, Floats]:
        """`observe` for a single event, the earlier of the two drawn. It ends follow-up, and is
        recorded as the `endpoint`. Entrants are free of it, and any visits are what find it."""

        def first_event() -> Floats:
            drawn = draw()
            drawn[1] = drawn[:2].min(axis=0)
            return drawn

        seen = _entrants(first_event, n)
        event, entered = seen[1:3]
        end = self.ends(entered, rng)
        found, since = self._at_visits(_finite(np.minimum(event, end)), end, entered, rng)
        time, happened = self._rounded(_finite(np.minimum(found, end))), found < end
        fatal = endpoint == "death"
        frame = self._frame(time, happened & (not fatal), time, happened & fatal, entered)
        if since is not None:
            frame["since2" if fatal else "since1"] = np.minimum(since, time)
        return frame, seen[3:]

    def _at_visits(
        self, event: Floats, end: Floats, entered: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats | None]:
        """When the event would be found, and the last visit before both it and the `end`."""
        if not isinstance(self.visits, Visits):
            return event, None
        well_until = np.minimum(event, end)
        before, after = visits_around(self.visits, well_until - entered, rng)
        since = np.where(well_until > entered, entered + before, 0.0)
        if self.step:
            since = np.floor(since / self.step * (1 + _SLACK)) * self.step
        return np.where(event < end, entered + after, np.inf), since

    def _rounded(self, times: Floats) -> Floats:
        return np.ceil(times / self.step * (1 - _SLACK)) * self.step if self.step else times

    def _frame(
        self, time1: Floats, event1: Bools, time2: Floats, event2: Bools, entered: Floats
    ) -> pd.DataFrame:
        columns = {"time1": time1, "event1": event1.astype(np.int64)}
        columns |= {"time2": time2, "event2": event2.astype(np.int64)}
        return pd.DataFrame(columns if self.entry is None else columns | {"entry": entered})


def _entrants(draw: Draw, n: int) -> Floats:
    rounds = []
    for _ in range(MOST_ROUNDS):
        drawn = draw()
        rounds.append(drawn[:, drawn[1] > drawn[2]])
        if sum(alive.shape[1] for alive in rounds) >= n:
            return np.hstack(rounds)[:, :n]
    raise DataError("Almost nobody lives until entry. Choose earlier entry times.")


def _finite(times: Floats) -> Floats:
    if not np.isfinite(times).all():
        raise DataError("In this model some patients are followed for ever. Set `censoring`.")
    return times
