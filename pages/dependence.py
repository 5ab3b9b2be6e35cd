"""How tightly are the events linked?"""

import streamlit as st

from pages.shared import common, frame, show
from pages.shared.choices import Controls
from pages.shared.safety import guarded
from semicomp_core.analysis.copulas import copula_options
from semicomp_core.analysis.courses import group_column
from semicomp_core.analysis.link import CopulaView
from semicomp_core.present.copula.dependence import scatter_figure


def by_group(link: CopulaView, column: str) -> None:
    """Tau for each level of a column."""
    sentence, figure, table = link.group_taus(column)
    show.prose(sentence)
    show.findings(link.group_findings(column))
    plot, side = st.columns(2, gap="medium")
    with plot:
        show.figure(figure, titled=False)
    with side:
        show.table(table, titled=False)


with frame.page("How tightly are the events linked?") as study:
    form, top, waiting = Controls(study), st.container(), st.container()
    with form.options():
        link = CopulaView(copula_options(form))
    with top:
        common.modelled_answer(study, link.dependence_answer())
        common.exact_dates(study)
        show.findings(link.fit.findings)
        show.prose(link.verdict())
        left, right = st.columns(2, gap="medium")
        with left:
            show.figure(link.families_figure())
        with right:
            show.figure(study.once(scatter_figure, study.cohort))
    show.table(link.families_table())
    common.finish(link.copulas, waiting)

    show.figure(link.cross_ratio_figure())
    with guarded(optional=True):
        if column := group_column(form, "Tau by group"):
            by_group(link, column)
    with show.on_request("Other estimators") as wanted:
        if wanted:
            show.table(link.estimators(), titled=False)
