"""The illness-death model that Risk factors chooses and Prognosis uses."""

from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import streamlit as st

from semicomp_core import DataError, Finding, fit_bayes, fit_illness_death
from semicomp_core.bayes import BayesModel
from semicomp_core.cohort import Names
from semicomp_core.frailty import IllnessDeathFit, IllnessDeathModel
from semicomp_core.frailty.families import FAMILIES
from semicomp_core.present import words
from semicomp_core.present.cautions import in_readers_words
from semicomp_core.present.ratios import Fit
from semicomp_core.present.scales import usual_step
from semicomp_core.selection import Selection, default_covariates
from semicomp_core.variables import after_baseline_warning

from . import choices, common
from .sampling import Sampling, bayes_model, centre_choice, sampling_options
from .state import Study

# What each form of model fixes. The other settings are options.
_FORMS: dict[str, dict[str, Any]] = {
    "general": {},
    "separate": {"frailty": None},
    "restricted": {"restricted": True, "clock": "markov"},
    "constant": {"linked": "constant", "clock": "markov", "frailty": "gamma"},
    "linear": {"linked": "linear", "clock": "markov", "frailty": "gamma"},
    "marginal": {"marginal": True, "clock": "markov", "frailty": "gamma", "baseline": "weibull"},
    "bayesian": {"frailty": "gamma", "baseline": "weibull"},  # its baseline is chosen apart
}


@dataclass(frozen=True)
class Plan:
    """A model and its risk factors. A Bayesian one also says how it is sampled."""

    model: IllnessDeathModel
    columns: tuple[tuple[str, tuple[str, ...]], ...]  # by transition
    per: tuple[tuple[str, float], ...]
    sampling: Sampling | None = None

    @property
    def cluster(self) -> str | None:
        """The column of centres, if the model has centre effects."""
        return self.model.cluster if isinstance(self.model, BayesModel) else None

    def fit(self, study: Study) -> Fit | None:
        """The fit; None for a Bayesian one that has not run to its end."""
        return study.runs.result(self) if self.sampling else self.maximised(study)

    def maximised(self, study: Study) -> IllnessDeathFit:
        """The fit by maximum likelihood, made once."""
        fit = partial(fit_illness_death, study.cohort, **self._terms, **asdict(self.model))
        with st.spinner("Fitting the model"):
            return study.remember(self, fit)

    def start(self, study: Study) -> None:
        """Begin the Bayesian fit in the background."""
        assert self.sampling
        names = ("baseline", "clock", "cluster", "effects", "start")
        model = {name: getattr(self.model, name) for name in names}
        fit = partial(fit_bayes, study.cohort, **self._terms, **model, **vars(self.sampling))
        study.choices["cluster"] = self.cluster  # so that the other pages find this fit
        study.runs.start(self, fit)

    def findings(self, study: Study) -> list[Finding]:
        """What the reader must know about the fit and its columns."""
        if (fit := self.fit(study)) is None:
            return []
        variables = [study.variables[covariate.name] for covariate in fit.covariates]
        late = [variable for variable in variables if variable.after_baseline]
        shape = study.remember((fit, "baseline"), fit.check_baseline)
        found = [after_baseline_warning(late)] if late else []
        found += in_readers_words([*shape, *fit.findings], study.variables)
        return sorted(found, key=lambda finding: finding.code != "not_converged")

    @property
    def _terms(self) -> dict[str, Any]:
        used = {name for _, names in self.columns for name in names}
        per = {name: step for name, step in self.per if name in used}
        return {"covariates": dict(self.columns), "per": per}


def selection(study: Study) -> Selection:
    """The default risk factors, and why the others are left out."""
    return study.remember("selection", lambda: default_covariates(study.cohort, study.variables))


def model_controls(study: Study, centres: bool = False) -> Plan:
    """Draw the choice of risk factors and model, with the options behind an expander.

    For `centres` the model is Bayesian, and the choice of their column takes its place.
    """
    names, defaults = study.cohort.names, selection(study)
    usable = {name: v.label for name, v in study.variables.items() if not v.unusable}
    with choices.row():
        chosen = choices.several(
            "Risk factors (pick those that matter clinically)",
            "factors",
            usable,
            defaults.columns,
            placeholder="None",
        )
        form = "bayesian"
        if not centres:
            hint = "A frailty is a hidden trait that raises all of a patient's risks together."
            labels = _form_labels(names)
            form = choices.select("Model", "form", labels, "general", width=320, help=hint)
        cluster = centre_choice(study, required=centres) if form == "bayesian" else None
    with choices.options():
        with choices.row():
            settings = {
                name: choices.select(label, name, options, next(iter(options)), width=280)
                for name, (label, options) in _settings(names).items()
                if name not in _FORMS[form]
            }
            model = IllnessDeathModel(start=common.start_time(study), **settings, **_FORMS[form])
            if form == "bayesian":
                model = bayes_model(model.clock, model.start, cluster)
        labels = {name: usable[name] for name in chosen if name != cluster}
        plan = Plan(model, _by_transition(study, model, labels), _steps(study, labels))
        if isinstance(model, BayesModel):
            return replace(plan, sampling=sampling_options(model))
    tried = study.remember("plans", list[Plan])
    if plan not in tried:
        tried[:] = [*tried[-7:], plan]
    return plan


def run_button(study: Study, plan: Plan) -> None:
    """Offer to start a Bayesian fit that has no result yet."""
    if plan.sampling and not study.runs.running(plan) and plan.fit(study) is None:
        st.button("Run the Bayesian fit", type="primary", on_click=plan.start, args=(study,))


def chosen_plan(study: Study) -> Plan:
    """The plan of the Risk factors page, for a page that does not show its controls."""
    with choices.hidden():
        return model_controls(study)


def rivals(study: Study, plan: Plan) -> dict[str, IllnessDeathFit]:
    """The plan's fit, the usual alternatives to it, and the others that the visitor has tried."""
    changes: list[dict[str, Any]] = [
        {"baseline": baseline, "clock": clock, "frailty": frailty}
        for baseline in ("nonparametric", "weibull")
        for clock in ("markov", "semi-markov")
        for frailty in (plan.model.frailty or "gamma", None)
    ]
    columns = dict(plan.columns)
    columns.setdefault("death_after_progression", columns["death"])  # if the plan is restricted
    usual = [
        Plan(IllnessDeathModel(start=plan.model.start, **change), tuple(columns.items()), plan.per)
        for change in changes
    ]
    fits: dict[str, IllnessDeathFit] = {}
    for other in [plan, *usual, *study.remember("plans", list[Plan])]:
        try:
            fit = other.maximised(study)
        except DataError:
            continue  # a model that cannot be fitted says why when it is chosen
        name = fit.model.description
        if not set(other.columns) <= columns.items():
            factors = ", ".join(study.variables[c.name].label for c in fit.covariates)
            name += f"\nwith {factors or 'no risk factors'}"
        fits.setdefault(name, fit)
    return fits


def _form_labels(names: Names) -> dict[str, str]:
    return {
        "general": "Three risks with a shared frailty",
        "separate": "Three separate risks, no frailty",
        "restricted": f"Restricted: one risk of {names.death}",
        "constant": f"Linked: {names.progression} multiplies that risk",
        "linear": "Linked, by a factor that changes over time",
        "marginal": "Population-averaged ratios",
        "bayesian": "Bayesian, with optional centre effects",
    }


def _settings(names: Names) -> dict[str, tuple[str, dict[Any, str]]]:
    """Each option's label and values, the default first."""
    clocks = {
        "markov": "The start (Markov)",
        "semi-markov": f"{words.capital(names.progression)} (semi-Markov)",
    }
    frailties = {name: words.capital(family.label) for name, family in FAMILIES.items() if name}
    return {
        "baseline": (
            "Baseline hazards",
            {"nonparametric": "Any shape (nonparametric)", "weibull": "Weibull"},
        ),
        "clock": (f"After {names.progression}, time counts from", clocks),
        "frailty": ("Distribution of the frailty", frailties),
    }


def _by_transition(
    study: Study, model: IllnessDeathModel, labels: dict[str, str]
) -> tuple[tuple[str, tuple[str, ...]], ...]:
    """The default factors stay out of a transition that has under ten events."""
    defaults = selection(study)
    transitions = words.transition_labels(study.cohort.names, model.restricted)
    columns: dict[str, tuple[str, ...]] = dict.fromkeys(model.transitions, ())
    with choices.row():
        for name in model.transitions if labels else ():
            sparse = name in defaults.sparse and not (model.restricted and name == "death")
            out = choices.several(
                f"{transitions[name]}: leave out",
                f"without:{name}",
                labels,
                defaults.columns if sparse else (),
                placeholder="Nothing",
                width=280,
            )
            columns[name] = tuple(column for column in labels if column not in out)
    return tuple(columns.items())


def _steps(study: Study, labels: dict[str, str]) -> tuple[tuple[str, float], ...]:
    steps = {}
    with choices.row():
        for name, label in labels.items():
            if study.variables[name].numeric:
                usual = study.remember(
                    ("step", name), partial(usual_step, study.cohort.frame[name])
                )
                steps[name] = choices.number(
                    f"{label}: ratio per",
                    f"per:{name}",
                    usual,
                    min_value=usual / 1e6,
                    step=usual,
                    width=280,
                )
    return tuple(steps.items())
