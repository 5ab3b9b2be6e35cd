"""What happened to these patients?"""

import streamlit as st

from pages.shared import common, frame, show
from pages.shared.choices import Controls
from semicomp_core.analysis import baseline, courses
from semicomp_core.present.descriptive import outcomes

with frame.page("What happened to these patients?") as study:
    form, top = Controls(study), st.container()
    with form.options():
        everyone = courses.first_course(form)
    with top:
        show.answer(outcomes.headline(everyone))
        common.exact_dates(study)
        show.findings(everyone.findings)
        show.figure(study.once(outcomes.states_figure, everyone))

    show.heading("Survival")
    survival = courses.survival(form, everyone)
    show.findings(survival.findings)
    show.figure(survival.figure, titled=False)
    left, right = (st.container(),) * 2 if survival.grouped else st.columns(2, gap="large")
    with left:
        show.table(survival.outcomes)
    if any(not variable.unusable for variable in study.variables.values()):
        with right:
            show.heading("Patients at baseline")
            if (patients := baseline.chosen_table(form)).rows:
                show.table(patients, titled=False)
