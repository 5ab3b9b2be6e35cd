"""How much does the link with death change the curve?"""

import streamlit as st

from pages.shared import choices, common, frame, show
from pages.shared.copulas import Copulas, copula_options
from semicomp_core.copula import FAMILIES, plausible_families
from semicomp_core.present import dependence, outcomes, progression
from semicomp_core.present.outcomes import Course


def three_curves(copulas: Copulas, course: Course, jiang: bool) -> bool:
    """The main figure under its controls. Returns whether the curves show risk."""
    fit, names = copulas.fit(), course.cohort.names
    drawing = st.container()
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        scales = {True: f"Risk of {names.progression}", False: f"Free of {names.progression}"}
        as_risk = choices.buttons("Show", "as_risk", scales, True, label_visibility="collapsed")
        overlay = choices.switch("Overlay the other families", "overlay")
    figure = progression.curves_figure(
        course,
        fit,
        band=copulas.resampled,
        as_risk=as_risk,
        overlay=[copulas.fit(name) for name in FAMILIES if overlay and name != fit.family],
        closed_form=fit.closed_form() if jiang else None,
    )
    with drawing:
        show.figure(figure, titled=False)
    return as_risk


def what_if(copulas: Copulas, course: Course, as_risk: bool) -> None:
    """The curve under a tau of the reader's choosing."""
    fit = copulas.fit()
    show.heading("What if the link were different?")
    plot, side = st.columns([2, 1], gap="medium")
    with side:
        taus = progression.tau_choices(fit)
        tau = choices.slide("Strength of the link (Kendall's tau)", "tau", taus, fit.tau)
        options = progression.time_choices(course)
        times = choices.several("Gap at", "gap_times", options, course.horizons.tolist())
        supposed = copulas.fit(tau=tau)
        if times:
            show.table(progression.gap_table(course, supposed, times), titled=False)
    with plot:
        show.figure(progression.what_if_figure(course, fit, supposed, as_risk), titled=False)
    show.note(progression.at_zero(fit))


def by_group(copulas: Copulas, course: Course, as_risk: bool) -> None:
    """A curve for each level of a column."""
    study = copulas.study
    column = common.group_column(study, "Curves by group")
    if column and copulas.resampled:
        fits = copulas.by(column)
        show.findings([*outcomes.group_findings(study.variables[column], []), *fits.findings])
        show.figure(progression.groups_figure(course, fits, as_risk), titled=False)


with frame.page("How much does the link with death change the curve?") as study:
    top, waiting = st.container(), st.container()
    with st.expander("Options"):
        copulas = copula_options(study)
        fit = copulas.fit()
        jiang = fit.family == "clayton" and choices.switch(
            "Add Jiang's closed-form curve",
            "jiang",
            help="Another estimate of the curve that allows for the link. Clayton family only.",
        )
    course = common.course(study, fit.start)
    time = course.horizons[-1]
    with top:
        allowed = [copulas.fit(name) for name in plausible_families(copulas.comparison())]
        others = progression.other_families([fit, *allowed], time) if copulas.resampled else ""
        common.modelled_answer(study, progression.headline(course, fit, time) + others)
        show.findings(fit.findings)
        show.cards(progression.cards(course, fit, time, copulas.resampled))
        show.note(progression.caveat(course))
        as_risk = three_curves(copulas, course, jiang)
        show.note(dependence.verdict(copulas.comparison()))
    show.table(progression.curves_table(course, fit, course.horizons, copulas.resampled))
    what_if(copulas, course, as_risk)
    with show.guarded(optional=True):
        by_group(copulas, course, as_risk)
    copulas.finish(waiting)
