"""Which centres differ?"""

import streamlit as st

from pages.shared import common, frame, show
from pages.shared.choices import Controls
from semicomp_core.analysis import risks
from semicomp_core.analysis.models import chosen_plan
from semicomp_core.bayes import BayesFit, Centres
from semicomp_core.present.regression import centres


def results(form: Controls, fit: BayesFit, effects: Centres) -> None:
    """The caterpillar plot, the tables, and how the three effects go together."""
    once = form.study.once
    show.note(centres.caveat(fit))
    drawing, caterpillar = st.container(), risks.caterpillar(form, fit, effects)
    with drawing:
        show.figure(caterpillar, titled=False)
    show.table(once(centres.spread_table, fit, effects))
    show.prose(centres.kinds_sentence(effects))
    if figures := once(centres.together_figures, fit, effects):
        show.heading("Do the effects go together?")
        for column, figure in zip(st.columns(len(figures)), figures, strict=True):
            with column:
                show.figure(figure, titled=False)
    show.table(once(centres.effects_table, fit, effects))
    show.note(risks.model_note(fit))


with frame.page("Which centres differ?") as study:
    form, top = Controls(study), st.container()
    plan = chosen_plan(form, centres=True)
    fit = plan.fit(study) if plan.cluster else None
    with top:
        if not plan.cluster:
            show.answer("Choose the column that names each patient's hospital or centre.")
        elif isinstance(fit, BayesFit) and fit.centres:
            common.modelled_answer(study, centres.headline(fit, fit.centres))
            common.exact_dates(study)
        else:
            show.answer(
                "Comparing centres fairly takes a Bayesian fit, which allows for their size and "
                "their patients. Until it has run, here are the plain counts."
            )
    if plan.cluster:
        common.run_button(study, plan, "centres")
        show.findings(found for found in plan.findings(study) if found.severity == "warning")
        if isinstance(fit, BayesFit) and fit.centres:
            results(form, fit, fit.centres)
        else:
            show.table(study.once(centres.observed_table, study.cohort, plan.cluster))
