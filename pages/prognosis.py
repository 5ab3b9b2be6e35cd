"""What should this patient expect?"""

import streamlit as st

from pages.shared import common, frame, show
from pages.shared.choices import Controls
from semicomp_core.aft import AftFit
from semicomp_core.analysis import patients
from semicomp_core.analysis.copulas import copula_options
from semicomp_core.analysis.form import Form
from semicomp_core.analysis.models import chosen_plan
from semicomp_core.present import prognosis
from semicomp_core.present.prognosis import PrognosisView
from semicomp_core.present.regression.ratios import Fit


def by_state(form: Form, outlook: PrognosisView, model: Fit) -> None:
    """The four states over time, and at a chosen time ahead."""
    show.heading("Where the patient may be")
    for column, patient in zip(st.columns(len(outlook.patients)), outlook.patients, strict=True):
        with column:
            show.prose(outlook.label(patient))
            show.figure(patients.states_figure(form.study, outlook, model, patient), titled=False)
    show.table(patients.horizon_table(form, outlook, model), titled=False)


def by_transition(form: Form, outlook: PrognosisView, model: Fit) -> None:
    """Each transition's curves, and the chance of both events by chosen times."""
    patient = patients.whose(form, outlook)
    for figure in patients.transition_figures(form.study, model, patient):
        show.figure(figure)
    show.heading("Both events by chosen times")
    show.table(patients.joint_table(form, outlook, model, patient), titled=False)


with frame.page("What should this patient expect?") as study:
    copulas = copula_options(Form(study))
    using = patients.methods(chosen_plan(Form(study)), copulas)
    form, top = Controls(study), st.container()
    with st.container(border=True):
        outlook = patients.outlook_of(form, using)
    with top:
        common.modelled_answer(study, study.once(prognosis.headline, outlook))
        if not isinstance(using.model, AftFit):
            common.exact_dates(study)
        elif using.copula:
            common.exact_dates(study, "The copula's answers, though not the model's,")
    show.findings(patients.warnings_of(form, outlook, using))
    show.figure(study.once(prognosis.survival_figure, outlook), titled=False)
    waiting = st.container()
    show.table(study.once(prognosis.survival_table, outlook))
    if using.model:
        by_state(form, outlook, using.model)
        with show.on_request("Each transition, and both events by chosen times") as wanted:
            if wanted:
                by_transition(form, outlook, using.model)
    show.note(prognosis.CAUTION)
    if using.copula:
        common.finish(copulas, waiting)
