"""The parameters that a fit reports, and must converge on, on the user's scales."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats
from ..bayes.posterior import Parameter
from ..frailty.states import DEATH_AFTER
from ..frailty.tables import baseline_row
from .draws import Draws
from .paths import Rule
from .quadrature import logs_under
from .setting import Setting

ERROR_KINDS = ("mu", "sigma2", "log_cumulative_hazard")
_QUARTILES = ("first quartile", "median", "third quartile")
_BLOCK = 2000  # patients whose log-likelihoods are held at once


def reported(setting: Setting, draws: Draws) -> dict[Parameter, Floats]:
    """Each parameter's draws."""
    problem, layout = setting.problem, draws.layout
    names = [problem.model.transitions[transition] for transition in problem.active]
    named = {Parameter("theta"): draws.theta} if setting.shared else {}
    for k, row, own in zip(layout.transition, layout.row, draws.coefficients.T, strict=True):
        if row and (problem.active[k], row) not in problem.unidentified:
            term = problem.design.terms[row - 1]
            named[Parameter("coef", names[k], term.name)] = own * (term.per / term.scale)
    means = draws.locations(baseline_row(problem)) + np.log(setting.unit)
    for k, name in enumerate(names):
        if layout.components == 1:
            named[Parameter("mu", name)] = means[:, k]
            named[Parameter("sigma2", name)] = draws.sigma2[:, k]
            continue
        for label, own in zip(_QUARTILES, _log_hazards(setting, draws, k), strict=True):
            named[Parameter("log_cumulative_hazard", name, label)] = own
    return named


def _log_hazards(setting: Setting, draws: Draws, k: int) -> Floats:
    """A mixture's components have no identity, and its mean and variance rest on unseen tails. So
    it is reported by the average patient's hazard, from the first entries to each quartile of the
    event times: (quartiles, draws)."""
    logs, entry = setting.event_logs[k], np.quantile(setting.records.entry, 0.05)
    first = -np.inf if setting.active[k] == DEATH_AFTER else min(np.log(entry), logs.min() - 0.01)
    errors = np.append(first, np.quantile(logs, [0.25, 0.5, 0.75])) - draws.means[:, k, None]
    survival = draws.log_survival(k, errors).T
    return np.log(np.maximum(survival[0] - survival[1:], 1e-15))


def log_likelihoods(setting: Setting, rule: Rule, draws: Draws) -> Iterator[Floats]:
    """Blocks of (patients in the cohort's order, draws), with the shared effect integrated out."""
    histories, places = setting.histories, np.argsort(setting.order)
    for first in range(0, len(places), _BLOCK):
        patients = places[first : first + _BLOCK]
        own = np.flatnonzero(setting.order[histories.patient] // _BLOCK == first // _BLOCK)
        some = histories.take(own)
        some = some._replace(patient=setting.order[some.patient] - first)
        models = draws.models(setting.design[:, patients])
        logs = logs_under(models, some, rule.take(own), setting.active).T
        block = np.zeros((len(patients), len(draws))) + setting.log_scale[patients, None]
        block[some.patient[some.sign > 0]] += logs[some.sign > 0]
        block[some.patient[some.sign < 0]] -= logs[some.sign < 0]
        yield block
