"""What should this patient expect?"""

from functools import partial

import streamlit as st

from pages.shared import choices, common, frame, models, show
from pages.shared.copulas import Copulas, copula_options
from pages.shared.state import Study
from semicomp_core import DataError, Finding
from semicomp_core.bayes import BayesFit
from semicomp_core.copula import CopulaFit
from semicomp_core.present import cautions, frailty, prognosis, words
from semicomp_core.present.prognosis import Outlook, Patient
from semicomp_core.present.ratios import Fit


def methods(study: Study, copulas: Copulas) -> tuple[Fit | None, CopulaFit | None, list[Finding]]:
    """The model and the copula, where each can be fitted, with their warnings."""
    model, copula, found = None, None, []
    try:
        plan = models.chosen_plan(study)
        found += plan.findings(study)
        if (fit := plan.fit(study)) is None:
            message = "The Bayesian model has no result yet. Run it on the Risk factors page."
            found.append(Finding("no_model", "warning", message))
        elif fit.converged:
            model = fit
    except DataError as error:
        found.append(
            Finding("no_model", "warning", f"The risk-factor model cannot be fitted. {error}")
        )
    try:
        copula = copulas.fit()
        found += copula.findings
    except DataError as error:
        if not model:
            raise
        found.append(Finding("no_copula", "warning", f"The copula cannot be fitted. {error}"))
    return model, copula, [finding for finding in found if finding.severity == "warning"]


def risk_factors(
    study: Study, model: Fit | None, name: str, like: dict[str, float | str]
) -> tuple[tuple[str, float | str], ...]:
    """A control for each risk factor of the model, which starts at its value in `like`."""
    values: dict[str, float | str] = {}
    for covariate in model.covariates if model else ():
        label, key = study.variables[covariate.name].label, f"{name}:{covariate.name}"
        default = like[covariate.name]
        if covariate.levels:
            levels = {level: level for level in covariate.levels}
            values[covariate.name] = choices.select(
                label, f"{key}:level", levels, str(default), width=160
            )
        else:
            values[covariate.name] = choices.number(label, key, float(default), step=1.0, width=160)
    if isinstance(model, BayesFit) and model.centres:
        column = model.centres.column
        centres = {None: "A new centre"} | {centre: centre for centre in model.centres.names}
        usual = str(like[column]) if column in like else None
        label = study.variables[column].label
        if centre := choices.select(label, f"{name}:centre", centres, usual, width=160):
            values[column] = centre
    return tuple(values.items())


def describe(study: Study, model: Fit | None, start: float) -> list[Patient]:
    """The form: the time now, then each patient's history and risk factors."""
    names, end = study.cohort.names, float(study.cohort.outcomes.time2.max())
    unit = f" ({names.unit})" if names.unit else ""
    usual_now, usual_earlier = study.remember(
        ("history", start), lambda: prognosis.usual_history(study.cohort, start)
    )
    times = {"min_value": start, "step": usual_now - usual_earlier or 1.0, "width": 160}
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        now = choices.number(f"Alive at{unit}", f"now{unit}", usual_now, max_value=end, **times)
        both = choices.switch("Compare two patients", "two_patients", True)
    like, patients = prognosis.usual_patient(model), []
    event = words.capital(names.progression)
    for name, progressed in {"Patient A": False, "Patient B": True}.items():
        with st.container(horizontal=True, vertical_alignment="bottom"):
            states = {False: f"No {names.progression}", True: event}
            at = None
            if choices.select(name, f"{name} progressed", states, progressed, width=160):
                default = min(usual_earlier, now)
                at = choices.number(
                    f"{event} at{unit}", f"{name} at{unit}", default, max_value=now, **times
                )
            patients.append(Patient(name, risk_factors(study, model, name, like), now, at))
        if not both:
            break
        like = patients[0].covariates
    return patients


def by_state(study: Study, outlook: Outlook, model: Fit) -> None:
    """The four states over time, and at a chosen time ahead."""
    show.heading("Where the patient may be")
    for column, patient in zip(st.columns(len(outlook.patients)), outlook.patients, strict=True):
        with column:
            show.prose(outlook.label(patient))
            draw = partial(prognosis.states_figure, outlook, model, patient)
            show.figure(study.remember((model, patient), draw), titled=False)
    names = outlook.cohort.names
    ahead = choices.number(
        f"Look ahead by ({names.unit})" if names.unit else "Look ahead by",
        f"ahead:{names.unit}",
        outlook.usual_ahead,
        min_value=0.0,
        step=float(outlook.aheads[0]),
        width=160,
    )
    table = partial(prognosis.horizon_table, outlook, model, ahead)
    show.table(study.remember((model, *outlook.patients, ahead), table), titled=False)


def by_transition(outlook: Outlook, model: Fit) -> None:
    """Each transition's curves, and the chance of both events by chosen times."""
    names, named = outlook.cohort.names, {patient.name: patient for patient in outlook.patients}
    patient = named[
        choices.buttons("With the risk factors of", "whose", {n: n for n in named}, "Patient A")
    ]
    show.figure(frailty.hazard_figure(model, patient.covariates))
    show.figure(frailty.transition_survival_figure(model, patient.covariates))
    show.heading("Both events by chosen times")
    usual = patient.now + outlook.aheads
    with st.container(horizontal=True):
        first, second = (
            choices.number(
                f"{words.capital(event)} by",
                f"by:{place}:{names.unit}",
                float(usual[place]),
                min_value=patient.now,
                step=1.0,
                width=160,
            )
            for place, event in ((0, names.progression), (-1, names.death))
        )
    show.table(prognosis.joint_table(model, patient, first, second), titled=False)


with frame.page("What should this patient expect?") as study:
    with choices.hidden():
        copulas = copula_options(study)
    model, copula, warnings = methods(study, copulas)
    top = st.container()
    with st.container(border=True):
        patients = describe(study, model, prognosis.earliest(model, copula))
    outlook = Outlook(study.cohort, patients, model, copula, copulas.resampled)
    with top:
        common.modelled_answer(study, prognosis.headline(outlook))
    show.findings([*cautions.in_readers_words(outlook.findings(), study.variables), *warnings])
    draw = partial(prognosis.survival_figure, outlook)
    show.figure(
        study.remember((model, copulas.key(copulas.chosen_family, outlook.band), *patients), draw),
        titled=False,
    )
    waiting = st.container()
    show.table(prognosis.survival_table(outlook))
    if model:
        by_state(study, outlook, model)
        with show.on_request("Each transition, and both events by chosen times") as wanted:
            if wanted:
                by_transition(outlook, model)
    show.note(prognosis.CAUTION)
    if copula:
        copulas.finish(waiting)
