"""The protocol that every regression result meets. Code above the estimators asks for no more."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..categories import as_category
from ..cohort import Cohort
from ..findings import Finding
from ..truth import EventTimes, Truth
from .design import Covariate, patient_row
from .model import RegressionModel
from .model_data import ModelData
from .predict.patient import PatientModel
from .predict.request import Request, request_for
from .terms import Term

if TYPE_CHECKING:
    from ..bayes import Centres

Patient = Mapping[str, Any]


class Refit(NamedTuple):
    """A fit without its patients. Call it on others. It pickles."""

    model: RegressionModel
    terms: Mapping[str, Sequence[Term]]  # by transition
    per: Mapping[str, float]
    priors: object = None

    def __call__(self, cohort: Cohort, **sampling: Any) -> "RegressionFit":
        """`sampling` has options such as `seed`, which only a Bayesian model is given."""
        options = sampling | {"priors": self.priors} if self.model.sampled else {}
        fit: RegressionFit = self.model.call(**options)(cohort, self.terms, per=self.per)
        return fit


@dataclass(frozen=True, eq=False, kw_only=True)
class RegressionFit(ABC):
    """A fitted regression. Its `model` says what its ratios measure, and whether it was sampled."""

    model: RegressionModel
    findings: tuple[Finding, ...]
    _data: ModelData = field(repr=False)

    if TYPE_CHECKING:  # a subclass may hold these as fields, or work them out

        @property
        def coefficients(self) -> pd.DataFrame: ...
        @property
        def converged(self) -> bool: ...

    @property
    def checks(self) -> frozenset[str]:
        """Which of the checks that not every fit has are open to this one, by their members."""
        return frozenset(["explanatory_ratio"] if len(self.model.transitions) == 3 else [])

    @property
    @abstractmethod
    def estimation(self) -> str:
        """How it was fitted, as sentences for a methods paragraph."""

    @property
    def unadjusted(self) -> pd.DataFrame | None:
        """`coefficients` with each term alone. None where each would take a run of its own."""
        return None

    @property
    def centres(self) -> "Centres | None":
        """The centres' effects and how much they differ. None for a model without them."""
        return None

    def check_baseline(self) -> tuple[Finding, ...]:
        """A warning if the frailty seems to make up for a baseline of the wrong shape."""
        return ()

    @property
    def refit(self) -> Refit:
        """Call it with other patients, and any `seed`, to fit them the same model."""
        return Refit(self.model, self._data.terms, self._data.per)

    def truth(self) -> Truth:
        """The fit as `simulate_from` draws from it: the model's columns of its patients and no
        others, sorted so that nothing depends on the file's order."""
        model, frame, endpoint = self.model, self.cohort.frame, None
        categories = [c.name for c in self.covariates if c.levels]
        categories += [] if model.cluster is None else [model.cluster]
        rows = frame[[c.name for c in self.covariates]].assign(
            **{name: as_category(frame[name]).cat.remove_unused_categories() for name in categories}
        )
        rows = rows.sort_values(list(rows), ignore_index=True)
        columns = {n: rows[n].array if n in categories else rows[n].to_numpy(float) for n in rows}
        event_times = self._event_times(self._data.design.matrix(columns, len(rows)), rows)
        seen, _, _ = model._follow_up(self.cohort)
        if len(model.transitions) == 1:
            endpoint = "progression" if model.transitions == ("progression",) else "death"
            seen = seen._replace(event2=seen.event1)
        start, names = model.start + self._data.known_from, self.cohort.names
        return Truth(model.description, event_times, rows, seen, start, names, endpoint=endpoint)

    @property
    def patients(self) -> int:
        """How many patients the model uses."""
        return self._data.matrix.shape[1]

    @property
    def dropped(self) -> int:
        """How many of the cohort's patients it leaves out. `findings` say why."""
        return len(self._data.cohort) - self.patients

    @cached_property
    def cohort(self) -> Cohort:
        """The patients used."""
        cohort = self._data.cohort
        return cohort.subset(self._data.used) if self.dropped else cohort

    @property
    def covariates(self) -> tuple[Covariate, ...]:
        """Each column in the model, with its range or levels."""
        return self._data.design.covariates

    @property
    def typical_patient(self) -> dict[str, float | str]:
        """Each number at its median, and each category at its commonest level."""
        return {covariate.name: covariate.typical for covariate in self.covariates}

    @cached_property
    def terms(self) -> pd.DataFrame:
        """A row for each number and level: column, level, term, reference, per, patients, and the
        events of each transition."""
        design, event = self._data.design, self._data.observed.event
        everyone = np.ones(self.patients, dtype=np.bool_)
        rows: list[tuple[Any, ...]] = []
        for term in design.terms:
            own = design.rows_of(term.name)
            if term.levels:
                members = [self._data.matrix[row] + r.centre > 0.5 for row, r in own]
                reference = term.levels[0], f"{term.name}={term.levels[0]}", True, np.nan
                rows.append((term.name, *reference, ~np.any([~everyone, *members], axis=0)))
                rows += [
                    (term.name, r.level, r.name, False, np.nan, mask)
                    for (_, r), mask in zip(own, members, strict=True)
                ]
            else:
                rows += [(term.name, None, r.name, False, r.per, everyone) for _, r in own]
        counts = [(*labels, mask.sum(), *(event & mask).sum(axis=1)) for *labels, mask in rows]
        columns = ["column", "level", "term", "reference", "per", "patients"]
        return pd.DataFrame(counts, columns=[*columns, *self.model.transitions])

    def _row(self, patient: Patient | None) -> tuple[Floats, list[Finding]]:
        if patient is None:
            return self._data.baseline_row, []
        return patient_row(self._data.design, patient)

    def _request(
        self, patient: Patient | None, *history: float | None, baseline: bool = False
    ) -> Request:
        row, findings = self._row(patient if baseline or patient is not None else {})
        model, more = self._patient_model(patient, row, baseline)
        return request_for(model, findings + more, *history)

    @abstractmethod
    def _patient_model(
        self, patient: Patient | None, row: Floats, baseline: bool
    ) -> tuple[PatientModel, list[Finding]]:
        """For this column of the design. `baseline` is true for curves of hazards."""

    @abstractmethod
    def _event_times(self, matrix: Floats, rows: pd.DataFrame) -> EventTimes:
        """The model at its estimates, for the patients `rows` whose design is `matrix`."""
