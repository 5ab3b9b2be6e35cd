"""How much does the link with death change the curve?"""

import streamlit as st

from pages.shared import common, frame, show
from pages.shared.choices import Controls
from pages.shared.safety import guarded
from semicomp_core.analysis.copulas import copula_options
from semicomp_core.analysis.courses import group_column
from semicomp_core.analysis.link import CopulaView
from semicomp_core.present.copula import progression

with frame.page("How much does the link with death change the curve?") as study:
    form, top, waiting = Controls(study), st.container(), st.container()
    with form.options():
        link = CopulaView(copula_options(form))
        jiang = link.jiang(form)
    with top:
        common.modelled_answer(study, link.curves_answer())
        common.exact_dates(study)
        show.findings(link.fit.findings)
        show.cards(link.cards())
        show.note(progression.caveat(link.course))
        drawing = st.container()
        figure, as_risk = link.curves(form, jiang)
        with drawing:
            show.figure(figure, titled=False)
        show.note(link.verdict())
    show.table(link.curves_table())

    show.heading("What if the link were different?")
    plot, side = st.columns([2, 1], gap="medium")
    with side:
        what_if = link.what_if(form, as_risk)
        if what_if.gaps:
            show.table(what_if.gaps, titled=False)
    with plot:
        show.figure(what_if.figure, titled=False)
    show.note(progression.at_zero(link.fit))

    with guarded(optional=True):
        if (column := group_column(form, "Curves by group")) and link.copulas.resampled:
            show.findings(link.group_findings(column))
            show.figure(link.group_curves(column, as_risk), titled=False)
    common.finish(link.copulas, waiting)
