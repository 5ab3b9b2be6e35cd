"""What happened to these patients?"""

import streamlit as st

from pages.shared import choices, common, frame, show
from semicomp_core.present import outcomes
from semicomp_core.present.baseline import baseline_table

with frame.page("What happened to these patients?") as study:
    cohort = study.cohort
    top, middle = st.container(), st.container()
    with middle, st.expander("Options"):
        start = common.start_time(study) or common.first_time(study)
    everyone = common.course(study, start)
    with top:
        show.answer(outcomes.headline(everyone))
        show.findings(everyone.findings)
        show.figure(outcomes.states_figure(everyone))

    show.heading("Survival")
    with st.container(horizontal=True):
        column = common.group_column(study)
        endpoints = outcomes.endpoint_labels(cohort.names)
        endpoint = choices.buttons("Curve", "endpoint", endpoints, "death")
    groups = common.courses(study, column, start) if column else []
    if column:
        show.findings(outcomes.group_findings(study.variables[column], groups))
    show.figure(outcomes.survival_figure(everyone, groups, endpoint), titled=False)
    table = study.remember(
        ("outcomes", column, start), lambda: outcomes.outcomes_table(everyone, groups)
    )
    baseline = study.remember(
        ("baseline", column),
        lambda: baseline_table(cohort, study.variables, outcomes.group_masks(cohort, column)),
    )
    left, right = (st.container(), st.container()) if groups else st.columns(2, gap="large")
    with left:
        show.table(table)
    if baseline.rows:
        with right:
            show.table(baseline)
