"""The options of a Bayesian fit."""

from dataclasses import dataclass
from typing import Any

from semicomp_core.bayes import BayesModel, Priors
from semicomp_core.selection import centre_columns

from . import choices
from .state import Study

_BASELINES = {"weibull": "Weibull", "piecewise": "Piecewise, with sampled splits"}
_EFFECTS = {"normal": "Spread around one average", "dirichlet": "In distinct kinds (Dirichlet)"}


@dataclass(frozen=True)
class Sampling:
    """The options of `fit_bayes` that are not part of the model."""

    priors: Priors
    seed: int
    budget: float


def centre_choice(study: Study, required: bool) -> str | None:
    """The column that names the centres. When one is `required`, it starts on a guess."""
    columns = study.remember("centres", lambda: centre_columns(study.cohort, study.variables))
    options: dict[str | None, str] = {None: "Choose a column" if required else "No centre effects"}
    options |= {name: study.variables[name].label for name in columns}
    guess = next((name for name, named in columns.items() if named and required), None)
    return choices.select("Centres", "cluster", options, guess, width=280)


def bayes_model(clock: str, start: float, cluster: str | None) -> BayesModel:
    """Draw the choices of model that only a Bayesian fit has."""
    baseline = choices.select(
        "Baseline hazards", "bayes_baseline", _BASELINES, "weibull", width=280
    )
    effects = "normal"
    if cluster:
        effects = choices.select("Centres are", "effects", _EFFECTS, effects, width=280)
    return BayesModel(baseline=baseline, clock=clock, start=start, cluster=cluster, effects=effects)


def sampling_options(model: BayesModel) -> Sampling:
    """Draw the main priors that bear on this model, the seed and the time limit."""
    labels = {
        "frailty_precision": "1/frailty variance",
        "coefficient_sd": "SD of a scaled log ratio",
    }
    if model.baseline == "piecewise":
        labels["splits"] = "expected number of splits"
    if model.cluster and model.effects == "normal":
        labels["centre_scale"] = "scale of the centres' covariance"
    if model.effects == "dirichlet":
        labels["concentration"] = "tendency to many kinds"
    with choices.row():
        priors = Priors(**{name: _prior(name, label) for name, label in labels.items()})
        whole = {"step": 1.0, "width": 280}
        seed = choices.number("Random seed", "seed", 0.0, min_value=0.0, **whole)
        minutes = choices.number(
            "Time limit (minutes)", "minutes", 5.0, min_value=0.01, max_value=120.0, **whole
        )
    return Sampling(priors, int(seed), 60 * minutes)


def _prior(name: str, label: str) -> Any:
    """A field of `Priors`: one number, or the shape and rate of a gamma distribution."""

    def number(part: str, usual: float) -> float:
        text, key = f"Prior: {label}{part}", f"prior:{name}{part}"
        return choices.number(text, key, usual, min_value=1e-6, step=usual, width=280)

    usual = getattr(Priors(), name)
    if isinstance(usual, tuple):
        return number(", gamma shape", usual[0]), number(", gamma rate", usual[1])
    return number("", usual)
