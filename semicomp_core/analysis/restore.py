"""Putting a saved analysis back on an extract, which may be a newer one."""

from copy import deepcopy

from ..findings import Finding, counted
from ..intake.questions import quoted
from .copulas import copula_options
from .courses import group_column
from .form import Form
from .models import chosen_plan
from .plan import Plan
from .saved import Saved
from .study import Study


def restore(study: Study, saved: Saved) -> None:
    """Take over the choices, and note how the data differ. `sample` then reruns Bayesian fits."""
    study.choices = deepcopy(saved.choices)
    notices = []
    if study.digest != saved.digest:
        message = (
            "The data have changed since this analysis was saved: it had "
            f"{counted(saved.patients, 'patient')} then, and has {len(study.loaded):,} now. Every "
            "result comes from the new file."
        )
        notices.append(Finding("data_changed", "warning", message))
    form = Form(study)
    group_column(form)
    copula_options(form)
    bayesian_plans(form, saved.sampled)
    for label, values, _ in form.refused.values():
        message = (
            f"The saved choice of {quoted(values)} under “{label}” does not apply to these data, "
            "and was not used."
        )
        notices.append(Finding("choice_not_used", "warning", message))
    study.notices = tuple(notices)


def bayesian_plans(form: Form, purposes: tuple[str, ...]) -> dict[str, Plan]:
    """The plans that must be sampled for these purposes."""
    plans = {"model": chosen_plan(form)}
    if "centres" in purposes and (centres := chosen_plan(form, centres=True)).cluster:
        plans["centres"] = centres
    return {name: plan for name, plan in plans.items() if name in purposes and plan.sampling}


def sample(study: Study, purposes: tuple[str, ...]) -> None:
    """Begin the Bayesian fits that the choices call for."""
    for purpose, plan in bayesian_plans(Form(study), purposes).items():
        plan.sample(study, purpose)
