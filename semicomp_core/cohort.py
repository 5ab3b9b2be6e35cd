"""The checked cohort that every estimator takes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from .arrays import Bools, Floats, Ints
from .errors import DataError, check_choice
from .findings import Finding
from .units import DAYS_IN

if TYPE_CHECKING:
    from .intake.mapping import FileMapping

STATES = ("event_free", "progressed", "dead_without_progression", "dead_after_progression")
TRANSITIONS = ("progression", "death", "death_after_progression")

TIME_COLUMNS = ("time1", "time2", "entry", "since1", "since2")
OUTCOME_COLUMNS = (*TIME_COLUMNS, "event1", "event2")


class Outcomes(NamedTuple):
    """One element a patient. A patient is at risk on (entry, exit].

    Always 0 < time1 <= time2 and 0 <= entry < time2. Without progression time1 = time2; with
    progression and death time1 < time2. A progression may precede entry.
    """

    time1: Floats  # S: progression, or the end of follow-up
    event1: Bools  # progressed
    time2: Floats  # R: death or last contact
    event2: Bools  # died
    entry: Floats  # A: 0 without delayed entry

    def take(self, which: Ints | Bools) -> "Outcomes":
        """The patients picked by an index or a mask."""
        return Outcomes(*(column[which] for column in self))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Names:
    """The user's own words, which label every result."""

    progression: str = "progression"
    death: str = "death"
    unit: str | None = None  # of the cohort's times: a key of DAYS_IN, or None when unknown
    columns: Mapping[str, str] = field(default_factory=dict)  # labels that the file gave
    scale: str | None = None  # "age" when time zero is birth, so that every time is an age


class Exclusion(NamedTuple):
    """One step of the flow from rows read to patients used."""

    reason: str
    rows: int


@dataclass(frozen=True, eq=False)
class Cohort:
    """Patients whose outcomes have passed the checks of `load`. Treat it as read-only.

    `frame` has time1, event1, time2, event2, then entry, since1 and since2 if any, then the other
    columns. Categories have the `category` dtype, with text levels and the reference level first.

    since1 and since2 are the last times at which progression and death were known to be absent.
    Either may be present without the other. Always 0 <= since <= time, and never NaN.

    - With the event, it happened in (since, time]. If since = time, the time is exact.
    - Without it, it may have happened unseen in (since, time]. If since = time, it did not.
    - They are never extended. So either may be 0 or precede entry, and since2 may precede since1
      or time1. What those other times prove about being alive is for the model to add.
    """

    frame: pd.DataFrame = field(repr=False)
    findings: tuple[Finding, ...] = ()
    mapping: "FileMapping" = field(default_factory=dict)  # type: ignore[assignment]
    names: Names = Names()
    exclusions: tuple[Exclusion, ...] = ()
    source_rows: Ints | None = field(default=None, repr=False)  # each patient's row in the file
    identifiers: tuple[str, ...] = ()  # columns that name a patient
    after_baseline: tuple[str, ...] = ()  # columns that the endpoints were read from
    # Values in the mapping that few patients have, and that a report must not spell out.
    rare_statuses: tuple[str | float, ...] = field(default=(), repr=False)

    def __len__(self) -> int:
        return len(self.frame)

    @cached_property
    def outcomes(self) -> Outcomes:
        """The outcome columns as arrays."""
        frame = self.frame

        def times(name: str) -> Floats:
            return frame[name].to_numpy(np.float64, copy=True)

        return Outcomes(
            times("time1"),
            frame["event1"].to_numpy(np.bool_, copy=True),
            times("time2"),
            frame["event2"].to_numpy(np.bool_, copy=True),
            times("entry") if "entry" in frame else np.zeros(len(frame)),
        )

    @property
    def delayed_entry(self) -> bool:
        """Whether anyone came under observation after time 0."""
        return bool(self.outcomes.entry.any())

    @cached_property
    def since(self) -> tuple[Floats, Floats]:
        """since1 and since2 as arrays. One that the frame lacks equals its time."""
        first, second = (
            self.frame[since if since in self.frame else time].to_numpy(np.float64, copy=True)
            for since, time in (("since1", "time1"), ("since2", "time2"))
        )
        return first, second

    @property
    def interval_censored(self) -> bool:
        """Whether any patient has an interval in which an event happened, or may have."""
        (since1, since2), seen = self.since, self.outcomes
        return bool((since1 < seen.time1).any() or (since2 < seen.time2).any())

    def rows(self, which: Bools) -> tuple[int, ...]:
        """The file rows of the patients in a mask, for a finding."""
        rows = np.flatnonzero(which) + 1 if self.source_rows is None else self.source_rows[which]
        return tuple(rows.tolist())

    def subset(self, which: Bools) -> "Cohort":
        """The patients in a mask. Findings and exclusions still describe the whole file."""
        return replace(
            self,
            frame=self.frame[which].reset_index(drop=True),
            source_rows=np.array(self.rows(which), dtype=np.int64),
        )

    def in_unit(self, unit: str) -> "Cohort":
        """The same patients with their times in another unit."""
        check_choice("unit", unit, DAYS_IN)
        if self.names.unit is None:
            raise DataError("The unit of these times is unknown. Give `unit` in the mapping.")
        if unit == self.names.unit:
            return self
        divisor = DAYS_IN[unit] / DAYS_IN[self.names.unit]
        times = {name: self.frame[name] / divisor for name in TIME_COLUMNS if name in self.frame}
        return replace(self, frame=self.frame.assign(**times), names=replace(self.names, unit=unit))


def check_cohort(cohort: object) -> None:
    """Refuse anything but a cohort, such as the DataFrame that it should be loaded from."""
    if not isinstance(cohort, Cohort):
        raise DataError(
            f"Expected a cohort, not a {type(cohort).__name__}. Pass your data to load() first."
        )
