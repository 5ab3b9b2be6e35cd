"""The patients whom Prognosis describes, and the methods that answer for them."""

from typing import NamedTuple

from ..bayes import BayesFit
from ..copula import CopulaFit
from ..errors import DataError
from ..findings import Finding
from ..present import prognosis, words
from ..present.plotting.plots import Figure
from ..present.prognosis import Patient, PrognosisView
from ..present.regression import frailty
from ..present.regression.ratios import Fit
from ..present.tables import Table
from ..templates import quoted
from . import risks
from .copulas import Copulas
from .courses import time_name, with_unit
from .form import Form
from .plan import Plan
from .study import Study

_NARROW = 160  # pixels


class Methods(NamedTuple):
    """The model and the copula, where each can be fitted, with their warnings."""

    model: Fit | None
    copula: CopulaFit | None
    resampled: bool
    warnings: list[Finding]


def methods(plan: Plan, copulas: Copulas) -> Methods:
    """Whichever of the two can answer. If neither can, the copula's error is raised."""
    study, model, copula, found = copulas.study, None, None, []
    try:
        found += risks.findings(study, plan, "warning")
        if (fit := plan.fit(study)) is None:
            message = "The Bayesian model has no result yet. Run it under Risk factors."
            found.append(Finding("no_model", "warning", message))
        elif fit.converged:
            model = fit
    except DataError as error:
        message = f"The risk-factor model cannot be fitted. {error}"
        found.append(Finding("no_model", "warning", message))
    try:
        copula = copulas.fit()
        found += copula.findings
    except DataError as error:
        if not model:
            raise
        found.append(Finding("no_copula", "warning", f"The copula cannot be fitted. {error}"))
    warnings = [finding for finding in found if finding.severity == "warning"]
    return Methods(model, copula, copulas.resampled, warnings)


def outlook_of(form: Form, using: Methods) -> PrognosisView:
    """The time now, then each patient's history and risk factors."""
    study, model = form.study, using.model
    names, end = study.cohort.names, float(study.cohort.outcomes.time2.max())
    start = study.once(prognosis.earliest, model, using.copula)
    usual_now, usual_earlier = study.once(prognosis.usual_history, study.cohort, start)

    def time(label: str, name: str, default: float, latest: float) -> float:
        step = usual_now - usual_earlier or 1.0
        bounds = {"min_value": start, "max_value": latest, "step": step, "width": _NARROW}
        return form.number(with_unit(study, label), time_name(study, name), default, **bounds)

    with form.row(vertical_alignment="bottom", gap="medium"):
        now = time("Alive at", "prognosis.now", usual_now, end)
        both = form.switch("Compare two patients", "prognosis.two_patients", True)
    like, patients = prognosis.usual_patient(model), []
    event = words.capital(names.progression)
    states = {False: f"No {names.progression}", True: event}
    for letter in "AB"[: 1 + both]:
        name, key, at = f"Patient {letter}", f"patient.{letter}", None
        with form.row(vertical_alignment="bottom"):
            if form.select(name, f"{key}.progressed", states, letter == "B", width=_NARROW):
                at = time(f"{event} at", f"{key}.progressed_at", min(usual_earlier, now), now)
            patients.append(Patient(name, _risk_factors(form, model, key, like), now, at))
        like = patients[0].covariates
    return study.once(
        PrognosisView, study.cohort, tuple(patients), model, using.copula, using.resampled
    )


def warnings_of(form: Form, outlook: PrognosisView, using: Methods) -> list[Finding]:
    """About the patients, then about the methods."""
    study = form.study
    replaced = [
        Finding(
            "choice_not_used",
            "warning",
            f"Your choice of {quoted(values)} under “{label}” is no longer possible, so a usual "
            "value stands in. Choose another.",
        )
        for name, (label, values, _) in form.refused.items()
        if name.startswith(("patient.", "prognosis.now"))
    ]
    own = study.once(PrognosisView.findings, outlook)
    return [*replaced, *study.labelled(own), *using.warnings]


def states_figure(study: Study, outlook: PrognosisView, model: Fit, patient: Patient) -> Figure:
    """It does not depend on the copula, so it is not drawn again when that is resampled."""
    return study.remember(
        (model, patient), lambda: prognosis.states_figure(outlook, model, patient)
    )


def horizon_table(form: Form, outlook: PrognosisView, model: Fit) -> Table:
    """The four states at a chosen time ahead."""
    study = form.study
    ahead = form.number(
        with_unit(study, "Look ahead by"),
        time_name(study, "prognosis.ahead"),
        outlook.usual_ahead,
        min_value=0.0,
        step=float(outlook.aheads[0]),
        width=_NARROW,
    )
    return study.remember(
        (model, outlook.patients, ahead), lambda: prognosis.horizon_table(outlook, model, ahead)
    )


def whose(form: Form, outlook: PrognosisView) -> Patient:
    """The patient whose risk factors the curves of each transition are for."""
    labels = {patient.name[-1]: patient.name for patient in outlook.patients}
    letter = form.buttons("With the risk factors of", "prognosis.whose", labels, "A")
    return outlook.patients[list(labels).index(letter)]


def transition_figures(study: Study, model: Fit, patient: Patient) -> list[Figure]:
    """Each transition's hazard and survival curve."""
    draws = frailty.hazard_figure, frailty.transition_survival_figure
    return study.remember(
        (model, patient.values), lambda: [draw(model, patient.covariates) for draw in draws]
    )


def joint_table(form: Form, outlook: PrognosisView, model: Fit, patient: Patient) -> Table:
    """The chance of both events by chosen times."""
    study, usual = form.study, patient.now + outlook.aheads
    with form.row():
        first, second = (
            form.number(
                f"{words.capital(getattr(study.cohort.names, event))} by",
                time_name(study, f"prognosis.{event}_by"),
                float(usual[place]),
                min_value=patient.now,
                step=1.0,
                width=_NARROW,
            )
            for place, event in ((0, "progression"), (-1, "death"))
        )
    return study.once(prognosis.joint_table, model, patient, first, second)


def _risk_factors(
    form: Form, model: Fit | None, key: str, like: dict[str, float | str]
) -> tuple[tuple[str, float | str], ...]:
    """A value for each risk factor of the model, which starts at that in `like`."""
    variables = form.study.variables
    values: dict[str, float | str] = {}
    for covariate in model.covariates if model else ():
        name, label = covariate.name, variables[covariate.name].label
        if covariate.levels:
            levels = {level: level for level in covariate.levels}
            values[name] = form.select(
                label, f"{key}.level.{name}", levels, str(like[name]), width=_NARROW
            )
        else:
            values[name] = form.number(
                label, f"{key}.value.{name}", float(like[name]), step=1.0, width=_NARROW
            )
    if isinstance(model, BayesFit) and model.centres:
        column = model.centres.column
        centres = {None: "A new centre"} | {centre: centre for centre in model.centres.names}
        usual = str(like[column]) if column in like else None
        label = variables[column].label
        if centre := form.select(label, f"{key}.centre", centres, usual, width=_NARROW):
            values[column] = centre
    return tuple(values.items())
