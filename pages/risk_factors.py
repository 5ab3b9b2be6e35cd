"""What changes each risk?"""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from pages.shared import choices, common, frame, models, show
from pages.shared.models import Plan
from pages.shared.state import Study
from semicomp_core.bayes import BayesFit
from semicomp_core.frailty import IllnessDeathFit
from semicomp_core.present import cautions, checks, frailty, posterior, ratios
from semicomp_core.present.plots import Figure
from semicomp_core.present.ratios import Fit
from semicomp_core.present.tables import Table

View = Callable[[Any], Figure | Table]


def results(study: Study, plan: Plan, fit: Fit) -> None:
    """The warnings, then the ratios, then the frailty."""
    found = [f for f in plan.findings(study) if f.code not in frailty.TOLD_IN_WORDS]
    show.findings(finding for finding in found if finding.severity == "warning")
    if len(fit.coefficients):
        show.figure(ratios.forest_figure(fit), titled=False)
        with st.spinner("Fitting each risk factor alone"):
            show.table(study.remember((fit, "ratios"), lambda: ratios.ratio_table(fit)))
    sampled = f" {posterior.run_note(fit)}" if isinstance(fit, BayesFit) else ""
    show.note(ratios.model_note(fit) + sampled)
    show.findings(finding for finding in found if finding.severity == "note")
    if fit.model.frailty and fit.converged and not cautions.too_few(study.cohort):
        show.heading("Hidden differences between patients")
        with st.spinner("Working out the interval"):
            show.prose(frailty.theta_sentence(fit))


def details(title: str, study: Study, fit: Fit, *views: View | None) -> None:
    """Results that are worked out only when their expander is opened."""
    with show.on_request(title) as wanted:
        for view in filter(None, views if wanted else ()):
            with show.guarded(optional=True):
                result = study.remember((fit, view.__name__), partial(view, fit))
                if isinstance(result, Figure):
                    show.figure(result)
                else:
                    show.table(result)


def likelihood_checks(study: Study, plan: Plan, fit: IllnessDeathFit) -> None:
    """Tests, rival models and parameters of a fit by maximum likelihood."""
    factors = checks.factor_tests_table if len(fit.coefficients) else None
    profile = frailty.profile_figure if fit.model.frailty else None
    details("Tests", study, fit, factors, checks.model_tests_table, profile)
    with show.on_request("Compare with other models") as wanted:
        if wanted:
            show.table(checks.comparison_table(models.rivals(study, plan), fit), titled=False)
    with show.on_request("Parameters and covariance") as wanted:
        if wanted:
            show.table(frailty.parameter_table(fit), titled=False)
            show.download("Covariance matrix", lambda: frailty.covariance_numbers(fit))


def posterior_checks(study: Study, fit: BayesFit) -> None:
    """The chains, the criteria and the parameters of a Bayesian fit."""
    with show.on_request("Trace and density plots") as wanted:
        if wanted:
            name = choices.select(
                "Parameter", "parameter", posterior.parameter_labels(fit), "theta"
            )
            for column, figure in zip(
                st.columns(2), posterior.chain_figures(fit, name), strict=True
            ):
                with column:
                    show.figure(figure, titled=False)
    with show.on_request("Compare with other models") as wanted:
        if wanted:
            show.findings(fit.criteria.findings)
            show.table(posterior.criteria_table(study.runs.finished(), fit), titled=False)
    with show.on_request("Parameters and draws") as wanted:
        if wanted:
            show.table(posterior.parameter_table(fit), titled=False)
            show.download("Posterior draws", lambda: fit.draws)


def model_checks(study: Study, plan: Plan, fit: Fit) -> None:
    """Everything behind the expanders."""
    show.heading("Check the model")
    testable = isinstance(fit, IllnessDeathFit) and len(fit.coefficients)
    drift = checks.proportional_hazards_table if testable else None
    details("Does it fit the data?", study, fit, checks.calibration_figure, drift)
    two_deaths = None if fit.model.restricted else frailty.explanatory_figure
    curves = frailty.baseline_figure, frailty.hazard_figure, frailty.transition_survival_figure
    details("Hazards over time", study, fit, two_deaths, *curves)
    if isinstance(fit, BayesFit):
        posterior_checks(study, fit)
    else:
        likelihood_checks(study, plan, fit)


with frame.page("What changes each risk?") as study:
    top = st.container()
    plan = models.model_controls(study)
    fit = plan.fit(study)
    with top:
        waiting = (
            "A Bayesian fit starts from the button below. You can use other pages while it runs."
        )
        common.modelled_answer(study, ratios.headline(fit, study.variables) if fit else waiting)
    models.run_button(study, plan)
    if fit:
        results(study, plan, fit)
        model_checks(study, plan, fit)
    if left_out := models.selection(study).left_out:
        with st.expander("Why these risk factors?"):
            show.table(ratios.left_out_table(study.variables, left_out), titled=False)
