"""The parameters that a fit reports, and must converge on, on the user's scales."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats
from ..mcmc.posterior import Parameter
from ..mcmc.result import QUARTILES, coefficient_draws
from ..regression.model import DEATH_AFTER
from .draws import AftDraws
from .likelihood.paths import Rule
from .likelihood.quadrature import logs_under
from .sampler_data import AftData

_BLOCK = 2000  # patients whose log-likelihoods are held at once


def reported(inputs: AftData, draws: AftDraws) -> dict[Parameter, Floats]:
    """Each parameter's draws."""
    data, layout = inputs.data, draws.layout
    names = [data.model.transitions[transition] for transition in data.active]
    named = {Parameter("theta"): draws.theta} if inputs.shared else {}
    fitted = zip(layout.transition, layout.row, strict=True)
    named |= dict(coefficient_draws(data, fitted, draws.coefficients.T))
    means = draws.locations(data.baseline_row) + np.log(inputs.unit)
    for k, name in enumerate(names):
        if layout.components == 1:
            named[Parameter("mu", name)] = means[:, k]
            named[Parameter("sigma2", name)] = draws.sigma2[:, k]
            continue
        for label, own in zip(QUARTILES, _log_hazards(inputs, draws, k), strict=True):
            named[Parameter("log_cumulative_hazard", name, label)] = own
    return named


def _log_hazards(inputs: AftData, draws: AftDraws, k: int) -> Floats:
    """A mixture's components have no identity, and its mean and variance rest on unseen tails. So
    it is reported by the average patient's hazard, from the first entries to each quartile of the
    event times: (quartiles, draws)."""
    logs, entry = inputs.event_logs[k], np.quantile(inputs.records.entry, 0.05)
    first = -np.inf if inputs.active[k] == DEATH_AFTER else min(np.log(entry), logs.min() - 0.01)
    errors = np.append(first, np.quantile(logs, [0.25, 0.5, 0.75])) - draws.means[:, k, None]
    survival = draws.log_survival(k, errors).T
    return np.log(np.maximum(survival[0] - survival[1:], 1e-15))


def log_likelihoods(inputs: AftData, rule: Rule, draws: AftDraws) -> Iterator[Floats]:
    """Blocks of (patients in the cohort's order, draws), with the shared effect integrated out."""
    histories, places = inputs.histories, np.argsort(inputs.order)
    for first in range(0, len(places), _BLOCK):
        patients = places[first : first + _BLOCK]
        own = np.flatnonzero(inputs.order[histories.patient] // _BLOCK == first // _BLOCK)
        some = histories.take(own)
        some = some._replace(patient=inputs.order[some.patient] - first)
        models = draws.models(inputs.design[:, patients])
        logs = logs_under(models, some, rule.take(own), inputs.active).T
        block = np.zeros((len(patients), len(draws))) + inputs.log_scale[patients, None]
        block[some.patient[some.sign > 0]] += logs[some.sign > 0]
        block[some.patient[some.sign < 0]] -= logs[some.sign < 0]
        yield block
