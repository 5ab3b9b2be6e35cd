"""How tightly are the events linked?"""

import streamlit as st

from pages.shared import common, frame, show
from pages.shared.copulas import Copulas, copula_options
from semicomp_core.copula import cross_ratios
from semicomp_core.present import cautions, dependence, outcomes


def by_group(copulas: Copulas) -> None:
    """Tau for each level of a column."""
    study = copulas.study
    column = common.group_column(study, "Tau by group")
    if not column:
        return
    fits, variable = copulas.by(column), study.variables[column]
    show.prose(dependence.groups_sentence(fits))
    show.findings([*outcomes.group_findings(variable, []), *fits.findings])
    table = dependence.groups_table(fits, variable.label)
    plot, side = st.columns(2, gap="medium")
    with plot:
        show.figure(dependence.groups_figure(table.numbers), titled=False)
    with side:
        show.table(table, titled=False)


with frame.page("How tightly are the events linked?") as study:
    names = study.cohort.names
    top, waiting = st.container(), st.container()
    with st.expander("Options"):
        copulas = copula_options(study)
    comparison, fit = copulas.comparison(), copulas.fit()
    with top:
        common.modelled_answer(study, dependence.headline(comparison, fit.family, names))
        show.findings(fit.findings)
        if not cautions.too_few(study.cohort):
            show.prose(dependence.verdict(comparison))
        left, right = st.columns(2, gap="medium")
        with left:
            show.figure(dependence.families_figure(comparison))
        with right:
            show.figure(dependence.scatter_figure(study.cohort))
    show.table(dependence.comparison_table(comparison, fit.family, names))
    copulas.finish(waiting)

    show.figure(dependence.cross_ratio_figure(copulas.of(cross_ratios), names))
    with show.guarded(optional=True):
        by_group(copulas)
    with show.on_request("Other estimators") as wanted:
        if wanted:
            show.table(copulas.estimators(), titled=False)
