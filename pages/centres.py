"""Which centres differ?"""

import streamlit as st

from pages.shared import choices, common, frame, models, show
from semicomp_core.bayes import BayesFit, Centres
from semicomp_core.present import centres, posterior, ratios


def results(fit: BayesFit, effects: Centres) -> None:
    """The caterpillar plot, the tables, and how the three effects go together."""
    show.note(centres.caveat(fit))
    drawing, labels = st.container(), centres.transitions_of(fit, effects)
    order = choices.buttons("In order of", "centre_order", labels, next(iter(labels)))
    with drawing:
        show.figure(centres.caterpillar_figure(fit, effects, order), titled=False)
    show.table(centres.spread_table(fit, effects))
    if sentence := centres.kinds_sentence(effects):
        show.prose(sentence)
    if figures := centres.together_figures(fit, effects):
        show.heading("Do the effects go together?")
        for column, figure in zip(st.columns(len(figures)), figures, strict=True):
            with column:
                show.figure(figure, titled=False)
    show.table(centres.effects_table(fit, effects))
    show.note(f"{ratios.model_note(fit)} {posterior.run_note(fit)}")


with frame.page("Which centres differ?") as study:
    top = st.container()
    plan = models.model_controls(study, centres=True)
    fit = plan.fit(study) if plan.cluster else None
    with top:
        if not plan.cluster:
            show.answer("Choose the column that names each patient's hospital or centre.")
        elif isinstance(fit, BayesFit) and fit.centres:
            common.modelled_answer(study, centres.headline(fit, fit.centres))
        else:
            show.answer(
                "Comparing centres fairly takes a Bayesian fit, which allows for their size and "
                "their patients. Until it has run, here are the plain counts."
            )
    if plan.cluster:
        models.run_button(study, plan)
        show.findings(found for found in plan.findings(study) if found.severity == "warning")
        if isinstance(fit, BayesFit) and fit.centres:
            results(fit, fit.centres)
        else:
            show.table(centres.observed_table(study.cohort, plan.cluster))
