"""What changes each risk?"""

import streamlit as st

from pages.shared import common, frame, show
from pages.shared.choices import Controls
from pages.shared.safety import callback, guarded
from pages.shared.state import VisitorStudy
from semicomp_core.analysis import models, risks, single
from semicomp_core.analysis.form import Form
from semicomp_core.analysis.plan import Plan, rivals
from semicomp_core.frailty import IllnessDeathFit
from semicomp_core.present.regression import fit_checks, frailty, posterior, ratios
from semicomp_core.present.regression.ratios import Fit, SampledFit

_MOST_TRIED = 8


def use_time_ratios(study: VisitorStudy) -> None:
    """Choose the model that allows for gaps between visits, and start it."""
    study.choices["model.kind"] = "aft"
    models.chosen_plan(Form(study)).sample(study, "model")


def results(form: Controls, study: VisitorStudy, plan: Plan, fit: Fit) -> None:
    """The warnings, then the ratios, then the frailty."""
    show.findings(risks.findings(study, plan, "warning"))
    if len(fit.coefficients):
        drawing = st.container()
        beside = single.beside(study, plan, fit) if single.wanted(form) else None
        with drawing:
            forest = beside.figure if beside else study.once(ratios.forest_figure, fit)
            show.figure(forest, titled=False)
        if beside:
            show.prose(beside.sentence)
            show.findings(beside.warnings)
            if beside.table:
                show.table(beside.table)
        show.table(risks.ratio_table(study, fit))
    show.note(risks.model_note(fit))
    show.findings(risks.findings(study, plan, "note"))
    if sentence := risks.theta_sentence(study, fit):
        show.heading("Hidden differences between patients")
        show.prose(sentence)


def likelihood_checks(study: VisitorStudy, plan: Plan, fit: IllnessDeathFit) -> None:
    """Rival models and parameters of a fit by maximum likelihood."""
    tried = study.remember("plans", list[Plan])
    if plan not in tried:
        tried[:] = [*tried, plan][-_MOST_TRIED:]
    with show.on_request("Compare with other models") as wanted:
        if wanted:
            show.table(fit_checks.comparison_table(rivals(study, plan, tried), fit), titled=False)
    with show.on_request("Parameters and covariance") as wanted:
        if wanted:
            show.table(frailty.parameter_table(fit), titled=False)
            show.download("Covariance matrix", lambda: frailty.covariance_numbers(fit))


def posterior_checks(form: Controls, study: VisitorStudy, fit: SampledFit) -> None:
    """The chains, the criteria and the parameters of a Bayesian fit."""
    with show.on_request("Trace and density plots") as wanted:
        if wanted:
            for column, figure in zip(st.columns(2), risks.chains(form, fit), strict=True):
                with column:
                    show.figure(figure, titled=False)
    with show.on_request("Compare with other models") as wanted:
        if wanted:
            others = [other for other in study.runs.finished() if isinstance(other, SampledFit)]
            show.findings(fit.criteria.findings)
            show.table(posterior.criteria_table(others, fit), titled=False)
    with show.on_request("Parameters and draws") as wanted:
        if wanted:
            show.table(posterior.parameter_table(fit), titled=False)
            show.download("Posterior draws", lambda: fit.draws)


def model_checks(form: Controls, study: VisitorStudy, plan: Plan, fit: Fit) -> None:
    """Results that are worked out only when their expander is opened."""
    show.heading("Check the model")
    for title, views in risks.check_views(fit).items():
        with show.on_request(title) as wanted:
            for view in views if wanted else ():
                with guarded(optional=True):
                    show.result(risks.slowly(study, view, fit))
    if isinstance(fit, IllnessDeathFit):
        likelihood_checks(study, plan, fit)
    else:
        posterior_checks(form, study, fit)


with frame.page("What changes each risk?") as study:
    form, top = Controls(study), st.container()
    plan = models.chosen_plan(form)
    fit = plan.fit(study)
    with top:
        waiting = (
            "A Bayesian fit starts from the button below. You can use other pages while it runs."
        )
        common.modelled_answer(study, risks.answer(study, fit) if fit else waiting)
        if study.cohort.interval_censored and not plan.time_ratios:
            common.exact_dates(study)
            st.button("Use the time-ratio model", on_click=callback(use_time_ratios, study))
    common.run_button(study, plan)
    if fit:
        results(form, study, plan, fit)
        model_checks(form, study, plan, fit)
    if left_out := models.selection(study).left_out:
        with st.expander("Why these risk factors?"):
            show.table(ratios.left_out_table(study.variables, left_out), titled=False)
