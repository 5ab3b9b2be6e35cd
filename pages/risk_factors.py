"""What changes each risk?"""

from collections.abc import Callable
from functools import partial

import streamlit as st

from pages.shared import frame, models, show
from pages.shared.models import Plan
from pages.shared.state import Study
from semicomp_core.frailty import IllnessDeathFit
from semicomp_core.present import checks, frailty, ratios
from semicomp_core.present.plots import Figure
from semicomp_core.present.tables import Table

View = Callable[[IllnessDeathFit], Figure | Table]


def details(title: str, study: Study, plan: Plan, views: list[View | None]) -> None:
    """Results that are worked out only when their expander is opened."""
    with show.on_request(title) as wanted:
        for view in filter(None, views if wanted else ()):
            with show.guarded(optional=True):
                result = study.remember((plan, view.__name__), partial(view, plan.fit(study)))
                if isinstance(result, Figure):
                    show.figure(result)
                else:
                    show.table(result)


with frame.page("What changes each risk?") as study:
    top = st.container()
    plan = models.model_controls(study)
    fit = plan.fit(study)
    with top:
        show.answer(ratios.headline(fit))
    found = [f for f in plan.findings(study) if f.code not in frailty.TOLD_IN_WORDS]
    show.findings(finding for finding in found if finding.severity == "warning")
    has_terms = len(fit.coefficients) > 0
    if has_terms:
        show.figure(ratios.forest_figure(fit), titled=False)
        with st.spinner("Fitting each risk factor alone"):
            show.table(study.remember((plan, "ratios"), lambda: ratios.ratio_table(fit)))
    show.note(ratios.model_note(fit))
    show.findings(finding for finding in found if finding.severity == "note")
    if fit.model.frailty and fit.converged:
        show.heading("Hidden differences between patients")
        with st.spinner("Working out the interval"):
            show.prose(frailty.theta_sentence(fit))

    show.heading("Check the model")
    terms_only = checks.proportional_hazards_table if has_terms else None
    details("Does it fit the data?", study, plan, [checks.calibration_figure, terms_only])
    terms_only = checks.factor_tests_table if has_terms else None
    profile = frailty.profile_figure if fit.model.frailty else None
    details("Tests", study, plan, [terms_only, checks.model_tests_table, profile])
    with show.on_request("Compare with other models") as wanted:
        if wanted:
            show.table(checks.comparison_table(models.rivals(study, plan), fit), titled=False)
    two_deaths = None if fit.model.restricted else frailty.explanatory_figure
    details("Hazards over time", study, plan, [two_deaths, frailty.baseline_figure])
    with show.on_request("Parameters and covariance") as wanted:
        if wanted:
            show.table(frailty.parameter_table(fit), titled=False)
            show.download("Covariance matrix", lambda: frailty.covariance_numbers(fit))
    if left_out := models.selection(study).left_out:
        with st.expander("Why these risk factors?"):
            show.table(ratios.left_out_table(study.variables, left_out), titled=False)
