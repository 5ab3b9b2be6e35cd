"""The copula options, which Curves, Dependence and Prognosis share, and the fits that follow."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from semicomp_core import Finding, compare_copulas, fit_copula
from semicomp_core.copula import FAMILIES, CopulaFit, GroupFits, fit_copula_by, rank_copulas
from semicomp_core.copula.analysis import CUTOFFS
from semicomp_core.present.dependence import estimators_table, pending
from semicomp_core.present.tables import Table
from semicomp_core.replicates import Progress

from . import choices, common, show
from .state import Study

_FAMILIES: dict[str | None, str] = {None: "The one that fits best"}
_FAMILIES |= {name: family.label for name, family in FAMILIES.items()}
_CUTOFF_LABELS = {percentile / 100: f"{percentile}%" for percentile in range(50, 101, 5)}


@dataclass(frozen=True)
class Copulas:
    """The fits of a study under the options in force. Nothing resamples before `finish`."""

    study: Study
    chosen_family: str | None
    weighted: bool
    start: float | None
    cutoffs: tuple[float, float]

    @property
    def family(self) -> str:
        """The chosen family, or the best."""
        return self.chosen_family or str(self._ranking.family.iloc[0])

    @property
    def resampled(self) -> bool:
        """Whether intervals can be shown at once."""
        return self.key("bootstrap") in self.study.results

    def fit(self, family: str | None = None, **changes: Any) -> CopulaFit:
        """The fit of one family; `changes` are further options of `fit_copula`."""
        return fit_copula(self.study.cohort, family or self.family, **self._options | changes)

    def comparison(self) -> pd.DataFrame:
        """The families, best first. What needs the bootstrap is NaN until it has run."""
        if not self.resampled:
            return pending(self._ranking)
        return self.of(compare_copulas)

    def of(self, estimator: Callable[..., pd.DataFrame]) -> pd.DataFrame:
        """Any table that the copula package makes from a cohort and these options."""
        return self.study.remember(
            self.key(estimator.__name__), lambda: estimator(self.study.cohort, **self._options)
        )

    def by(self, column: str) -> GroupFits:
        """The family fitted to each group, with a progress bar for their intervals."""

        def compute() -> GroupFits:
            fits = fit_copula_by(self.study.cohort, column, self.family, **self._options)
            with show.progress("Working out the intervals of each group") as progress:
                fits.bootstrap(progress)
            return fits

        return self.study.remember(self.key("groups", column, self.family), compute)

    def estimators(self) -> Table:
        """The family's link by each estimator."""
        return self.study.remember(
            self.key("estimators", self.family),
            lambda: estimators_table(self.fit(weighted=True), self.fit(weighted=False)),
        )

    def finish(self, place: DeltaGenerator) -> None:
        """Once the estimates are on the page, resample and draw it again with the intervals."""
        with place:
            if self.resampled:
                show.findings(self._bootstrap(None))
                return
            with show.progress("Working out the intervals") as progress:
                self._bootstrap(progress)
        st.rerun()

    def _bootstrap(self, progress: Progress | None) -> tuple[Finding, ...]:
        return self.study.remember(
            self.key("bootstrap"), lambda: self.fit().bootstrap(progress).findings
        )

    @property
    def _ranking(self) -> pd.DataFrame:
        return self.of(rank_copulas)

    @property
    def _options(self) -> dict[str, Any]:
        return {"weighted": self.weighted, "start": self.start, "cutoffs": self.cutoffs}

    def key(self, *what: Hashable) -> Hashable:
        """What to remember a result by, if it depends on these options."""
        return (*what, self.weighted, self.start, self.cutoffs)


def copula_options(study: Study) -> Copulas:
    """Draw the controls."""
    names = study.cohort.names
    with choices.row():
        family = choices.select(
            "Family of link",
            "family",
            _FAMILIES,
            None,
            width=280,
            help="A copula family is a pattern for how the link changes over follow-up.",
        )
        start = common.start_time(study)
    weighted = choices.switch(
        "Weight pairs of patients",
        "weighted",
        True,
        help="Gives late pairs, which are few, more weight. It is usually the more precise.",
    )
    with choices.row(gap="large"):
        first, second = (
            choices.slide(
                f"Stop the weight growing past this share of {event} times",
                f"cutoff:{place}",
                _CUTOFF_LABELS,
                CUTOFFS[place],
                disabled=not weighted,
            )
            for place, event in enumerate((names.progression, names.death))
        )
    return Copulas(study, family, weighted, start or None, (first, second))
