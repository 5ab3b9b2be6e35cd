"""The baseline hazards of maximum likelihood: a module each, whose `BASELINE` is its record."""

from importlib import import_module

from ...arrays import Ints
from ...regression.histories import frailty_histories, observed_histories
from ...regression.model_data import ModelData
from ..families import FAMILIES
from ..likelihood import Likelihood, LikelihoodBaseline

_NAMES = "nonparametric", "weibull"
BASELINES: dict[str, LikelihoodBaseline] = {
    name: import_module(f".{name}", __name__).BASELINE for name in _NAMES
}


def likelihood_of(data: ModelData, sample: Ints | None = None) -> Likelihood:
    """Of the patients used, or of a `sample` of them."""
    model, outcomes, matrix, histories = data.model, data.outcomes, data.matrix, data.observed
    if sample is not None:
        outcomes, matrix = outcomes.take(sample), matrix.take(sample, axis=1)
        histories = observed_histories(outcomes, model)
    if model.frailty and not model.marginal and outcomes.entry.any():
        histories = frailty_histories(outcomes, model)
        matrix = matrix.take(histories.patient, axis=1)
    baseline = BASELINES[model.baseline]
    arguments = histories.of_transitions(data.active), matrix, data.rows, FAMILIES[model.frailty]
    if model.linked and baseline.linked:
        return baseline.linked(*arguments, model.linked)
    if model.marginal and baseline.marginal:
        return baseline.marginal(*arguments)
    return baseline.likelihood(*arguments)
