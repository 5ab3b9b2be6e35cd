"""The illness-death model that Risk factors chooses and Prognosis uses."""

from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import streamlit as st

from semicomp_core import DataError, Finding, fit_illness_death
from semicomp_core.cohort import Names
from semicomp_core.frailty import IllnessDeathFit, IllnessDeathModel
from semicomp_core.frailty.families import FAMILIES
from semicomp_core.present import words
from semicomp_core.present.scales import usual_step
from semicomp_core.selection import Selection, default_covariates
from semicomp_core.variables import after_baseline_warning

from . import choices, common
from .state import Study

# What each form of model fixes. The other settings are options.
_FORMS: dict[str, dict[str, Any]] = {
    "general": {},
    "separate": {"frailty": None},
    "restricted": {"restricted": True, "clock": "markov"},
    "constant": {"linked": "constant", "clock": "markov", "frailty": "gamma"},
    "linear": {"linked": "linear", "clock": "markov", "frailty": "gamma"},
    "marginal": {"marginal": True, "clock": "markov", "frailty": "gamma", "baseline": "weibull"},
}


@dataclass(frozen=True)
class Plan:
    """A model and its risk factors."""

    model: IllnessDeathModel
    columns: tuple[tuple[str, tuple[str, ...]], ...]  # by transition
    per: tuple[tuple[str, float], ...]

    def fit(self, study: Study) -> IllnessDeathFit:
        """The fit, made once."""
        columns = {name: names for name, names in self.columns if name in self.model.transitions}
        used = {name for names in columns.values() for name in names}
        per = {name: step for name, step in self.per if name in used}
        with st.spinner("Fitting the model"):
            return study.remember(
                self,
                lambda: fit_illness_death(study.cohort, columns, per=per, **asdict(self.model)),
            )

    def findings(self, study: Study) -> list[Finding]:
        """What the reader must know about the fit and its columns."""
        fit = self.fit(study)
        variables = [study.variables[covariate.name] for covariate in fit.covariates]
        late = [variable for variable in variables if variable.after_baseline]
        shape = study.remember((self, "baseline"), fit.check_baseline)
        return [*([after_baseline_warning(late)] if late else []), *shape, *fit.findings]


def selection(study: Study) -> Selection:
    """The default risk factors, and why the others are left out."""
    return study.remember("selection", lambda: default_covariates(study.cohort, study.variables))


def model_controls(study: Study) -> Plan:
    """Draw the choice of risk factors and model, with the options behind an expander."""
    names, defaults = study.cohort.names, selection(study)
    usable = {name: v.label for name, v in study.variables.items() if not v.unusable}
    with choices.row():
        chosen = choices.several(
            "Risk factors", "factors", usable, defaults.columns, placeholder="None"
        )
        form = choices.select(
            "Model",
            "form",
            _form_labels(names),
            "general",
            width=320,
            help="A frailty is a hidden trait that raises all of a patient's risks together.",
        )
    with choices.options():
        with choices.row():
            settings = {
                name: choices.select(label, name, options, next(iter(options)), width=280)
                for name, (label, options) in _settings(names).items()
                if name not in _FORMS[form]
            }
            start = common.start_time(study)
        model = IllnessDeathModel(start=start, **settings, **_FORMS[form])
        labels = {name: usable[name] for name in chosen}
        columns, per = _by_transition(study, model, labels), _steps(study, labels)
    plan = Plan(model, columns, per)
    tried = study.remember("plans", list[Plan])
    if plan not in tried:
        tried[:] = [*tried[-7:], plan]
    return plan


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
    usual = [replace(plan, model=IllnessDeathModel(start=plan.model.start, **c)) for c in changes]
    fits: dict[str, IllnessDeathFit] = {}
    for other in [plan, *usual, *study.remember("plans", list[Plan])]:
        try:
            fit = other.fit(study)
        except DataError:
            continue  # a model that cannot be fitted says why when it is chosen
        name = fit.model.description
        if other.columns != plan.columns:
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
    columns = {}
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
    if model.restricted and labels:
        columns["death_after_progression"] = columns["death"]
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
