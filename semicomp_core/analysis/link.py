"""What Curves and Dependence show, as the user set it."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from ..copula import FAMILIES, CopulaFit, cross_ratios, plausible_families
from ..findings import Finding
from ..present import data_checks
from ..present.copula import dependence, progression
from ..present.descriptive import outcomes
from ..present.descriptive.outcomes import GroupCurves
from ..present.plotting.plots import Figure
from ..present.tables import Card, Table
from .copulas import Copulas
from .courses import course, time_name
from .form import Form


class WhatIf(NamedTuple):
    """The curve under a tau of the reader's choosing."""

    figure: Figure
    gaps: Table | None
    changed: bool  # from the estimate and the usual times


@dataclass(frozen=True)
class CopulaView:
    """The sentences, figures and tables of one set of copula options."""

    copulas: Copulas

    @property
    def fit(self) -> CopulaFit:
        return self.copulas.fit()

    @property
    def course(self) -> GroupCurves:
        return course(self.copulas.study, self.fit.start)

    def curves_answer(self, intervals: bool = False) -> str:
        """The three risks at a round time, and how far plausible families disagree."""
        copulas, time = self.copulas, self.course.horizons[-1]

        def sentence() -> str:
            allowed = map(copulas.fit, plausible_families(copulas.comparison()))
            others = progression.other_families([self.fit, *allowed], time)
            risks = progression.headline(self.course, self.fit, time, intervals)
            return risks + others * copulas.resampled

        return copulas.remember(f"curves answer, intervals {intervals}", sentence)

    def cards(self) -> list[Card]:
        course, once = self.course, self.copulas.study.once
        time = course.horizons[-1]
        return once(progression.cards, course, self.fit, time, self.copulas.resampled)

    def jiang(self, form: Form) -> bool:
        """Whether to add Jiang's curve."""
        return self.fit.family == "clayton" and form.switch(
            "Add Jiang's closed-form curve",
            "curves.jiang",
            help="Another estimate of the curve that allows for the link. Clayton family only.",
        )

    def curves(self, form: Form, jiang: bool) -> tuple[Figure, bool]:
        """The main figure, and whether its curves show risk."""
        copulas, fit, event = self.copulas, self.fit, self.course.cohort.names.progression
        with form.row(vertical_alignment="center", gap="medium"):
            scales = {True: f"Risk of {event}", False: f"Free of {event}"}
            as_risk = form.buttons(
                "Show", "curves.as_risk", scales, True, label_visibility="collapsed"
            )
            overlay = form.switch("Overlay the other families", "curves.overlay")

        def draw() -> Figure:
            return progression.curves_figure(
                self.course,
                fit,
                band=copulas.resampled,
                as_risk=as_risk,
                overlay=[copulas.fit(name) for name in FAMILIES if overlay and name != fit.family],
                closed_form=fit.closed_form() if jiang else None,
            )

        return copulas.remember(("curves", as_risk, overlay, jiang), draw), as_risk

    def curves_table(self) -> Table:
        course, copulas = self.course, self.copulas
        make = partial(progression.curves_table, course, self.fit, course.horizons)
        return copulas.remember("curves table", partial(make, copulas.resampled))

    def what_if(self, form: Form, as_risk: bool) -> WhatIf:
        study, fit, course = form.study, self.fit, self.course
        label, usual = "Strength of the link (Kendall's tau)", tuple(course.horizons.tolist())
        tau = form.slide(label, "curves.tau", progression.tau_choices(fit), None)
        name, options = time_name(study, "curves.gap_at"), progression.time_choices(course)
        times = form.several("Gap at", name, options, usual)
        supposed = fit if tau is None else self.copulas.fit(tau=tau)
        return WhatIf(
            study.once(progression.what_if_figure, course, fit, supposed, as_risk),
            study.once(progression.gap_table, course, supposed, times) if times else None,
            tau is not None or times != usual,
        )

    def group_findings(self, column: str) -> list[Finding]:
        variable = self.copulas.study.variables[column]
        return [
            *outcomes.group_findings(variable, ()),
            *self.copulas.study.labelled(self.copulas.by(column).findings),
        ]

    def group_curves(self, column: str, as_risk: bool) -> Figure:
        fits = self.copulas.by(column)
        return self.copulas.study.once(progression.groups_figure, self.course, fits, as_risk)

    def dependence_answer(self) -> str:
        """The strength of the link in words."""
        copulas = self.copulas
        sentence = partial(
            dependence.headline, family=copulas.family, names=self.course.cohort.names
        )
        return copulas.remember("dependence answer", lambda: sentence(copulas.comparison()))

    def verdict(self) -> str:
        """Which family fits; nothing when the events are too few to say."""
        copulas = self.copulas
        if data_checks.too_few(copulas.study.cohort):
            return ""
        return copulas.remember("verdict", lambda: dependence.verdict(copulas.comparison()))

    def families_figure(self) -> Figure:
        copulas = self.copulas
        return copulas.remember("taus", lambda: dependence.families_figure(copulas.comparison()))

    def families_table(self) -> Table:
        copulas, names = self.copulas, self.course.cohort.names
        return copulas.remember(
            "families",
            lambda: dependence.comparison_table(copulas.comparison(), copulas.family, names),
        )

    def cross_ratio_figure(self) -> Figure:
        copulas, names = self.copulas, self.course.cohort.names
        return copulas.remember(
            "cross-ratio", lambda: dependence.cross_ratio_figure(copulas.of(cross_ratios), names)
        )

    def group_taus(self, column: str) -> tuple[str, Figure, Table]:
        """Whether the link differs between groups."""
        study, fits = self.copulas.study, self.copulas.by(column)
        table = study.once(dependence.groups_table, fits, study.variables[column].label)
        figure = study.remember((table, "figure"), lambda: dependence.groups_figure(table.numbers))
        return dependence.groups_sentence(fits), figure, table

    def estimators(self) -> Table:
        """The family's link by each estimator."""
        fits = (self.copulas.fit(weighted=weighted) for weighted in (True, False))
        return self.copulas.study.once(dependence.estimators_table, *fits)
