"""From a cohort and a model to the sampler's target: the shared checks, then centres."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints
from ..categories import as_category, column_of
from ..cohort import Cohort, check_cohort
from ..errors import DataError
from ..findings import Finding
from ..regression.histories import Histories, frailty_histories, typical_event_time
from ..regression.model_data import ModelData, model_data
from ..regression.terms import Covariates, terms_by_transition
from ..templates import Count, Heading, Template, counted
from .model import PIECEWISE, HazardModel
from .priors import Priors
from .sampler.density import HazardTarget
from .sampler.layout import Sizes, in_canonical_order
from .sampler.sweep import target_of

MOST_CENTRES = 2000
_FEW_CENTRES = 5


@dataclass(frozen=True, eq=False)
class SamplerData:
    """Everything about a fit that is settled before sampling."""

    data: ModelData
    model: HazardModel
    centres: tuple[str, ...]
    centre: Ints  # of each patient used; 0 without centres

    @property
    def piecewise(self) -> bool:
        """Whether the baselines are piecewise, and not Weibull."""
        return self.model.baseline_family is PIECEWISE

    @cached_property
    def unit(self) -> float:
        """The sampler's unit of time, in the cohort's."""
        return typical_event_time(self.data.observed)

    @cached_property
    def histories(self) -> Histories:
        """In the cohort's unit, for the transitions that have events."""
        data = self.data
        return frailty_histories(data.outcomes, self.model).of_transitions(data.active)

    @property
    def transitions(self) -> list[str]:
        """The names of those that have events."""
        return [self.model.transitions[k] for k in self.data.active]

    @cached_property
    def fitted(self) -> list[tuple[int, int]]:
        """The (active transition, design row) of each coefficient of the sampler."""
        weibull = not self.piecewise
        return [(k, r) for k, rows in enumerate(self.data.rows) for r in rows if r or weibull]

    @cached_property
    def event_quartiles(self) -> list[Floats]:
        """Of each active transition, on its own clock."""
        spells = zip(self.histories.stop, self.histories.event, strict=True)
        return [np.quantile(stop[event], [0.25, 0.5, 0.75]) for stop, event in spells]

    def target(self, priors: Priors) -> tuple[HazardTarget, Sizes]:
        histories, design, centre = in_canonical_order(
            self.histories, self.data.matrix, self.centre, self.unit
        )
        gaps = np.diff(np.unique(np.append(0.0, self.data.outcomes.time2))) / self.unit
        return target_of(
            histories,
            design,
            self.data.rows,
            centre,
            centres=len(self.centres),
            piecewise=self.piecewise,
            dirichlet=self.model.effects == "dirichlet",
            priors=priors,
            frailty=bool(self.model.frailty),
            resolution=float(np.float32(np.quantile(gaps, 0.25, method="lower"))),
        )


def sampler_data(
    cohort: Cohort, covariates: Covariates | None, model: HazardModel, per: object
) -> SamplerData:
    """Check the request against the data."""
    name = model.cluster
    if name is None:
        data = model_data(cohort, covariates, model, per)
        nowhere = np.zeros(data.matrix.shape[1], dtype=np.int64)
        return SamplerData(data, replace(model, start=data.model.start), (), nowhere)
    check_cohort(cohort)
    terms = terms_by_transition(covariates, model.transitions)
    if any(name in term.columns for own in terms.values() for term in own):
        raise DataError(f"{name!r} names the centres, so remove it from the covariates.")
    labels = as_category(column_of(cohort, name))
    known = labels.notna().to_numpy()
    if not known.any():
        raise DataError(f"{name!r} is empty. Choose the column that names each patient's centre.")
    data = model_data(cohort if known.all() else cohort.subset(known), terms, model, per)
    used = known.copy()
    used[known] = data.used
    labels = labels[used].cat.remove_unused_categories()
    centres = tuple(map(str, labels.cat.categories))
    findings = [*data.findings, *_centre_findings(name, len(centres), len(labels))]
    if not known.all():
        lost = int((~known).sum())
        text = "The model leaves out {patients} with no value of {column}."
        message = Template(text, patients=Count(lost), column=Heading(name))
        many = lost > 0.1 * len(cohort)
        rows = cohort.rows(~known)
        findings.insert(0, Finding("missing_centre", "warning" if many else "note", message, rows))
    return SamplerData(
        replace(data, cohort=cohort, used=used, findings=tuple(findings)),
        replace(model, start=data.model.start),
        centres,
        labels.cat.codes.to_numpy().astype(np.int64),
    )


def _centre_findings(name: str, centres: int, patients: int) -> list[Finding]:
    if centres == 1:
        raise DataError(
            f"Every patient in the model has the same {name!r}, so there are no centres to "
            "compare. Fit the model without centres."
        )
    if centres > min(patients / 2, MOST_CENTRES):
        raise DataError(
            f"{name!r} has {centres:,} different values among {counted(patients, 'patient')}. "
            f"Centres must average two patients or more, and number at most {MOST_CENTRES:,}. "
            "Choose the column that names each patient's centre."
        )
    if centres >= _FEW_CENTRES:
        return []
    message = Template(
        "With only {centres} centres, how much centres differ rests largely on the prior. Consider "
        "using {column} as a {covariate}.",
        centres=centres,
        column=Heading(name),
    )
    return [Finding("few_centres", "warning", message)]
