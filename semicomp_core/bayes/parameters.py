"""The parameters that a fit reports, and must converge on, on the user's scales."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ..arrays import Floats
from ..mcmc.posterior import Parameter
from ..mcmc.result import QUARTILES, coefficient_draws
from .draws import HazardDraws

Reported = Iterator[tuple[Parameter, Floats]]


def reported(draws: HazardDraws) -> dict[Parameter, Floats]:
    """Each parameter's draws."""
    named = {Parameter("theta"): draws.theta} if draws.inputs.model.frailty else {}
    named |= dict(coefficient_draws(draws.inputs.data, draws.inputs.fitted, draws.state.core.T[1:]))
    named |= dict(_baselines(draws))
    return named | dict(_centres(draws)) if draws.inputs.centres else named


def _baselines(draws: HazardDraws) -> Reported:
    """For the baseline's patient: reference levels, and every number 0."""
    inputs, state = draws.inputs, draws.state
    log_risks, log_unit = draws.log_risks(inputs.data.baseline_row), np.log(inputs.unit)
    for k, name in enumerate(inputs.transitions):
        log_risk = log_risks[:, k]
        if not inputs.piecewise:
            yield Parameter("shape", name), draws.shapes[:, k]
        else:
            yield Parameter("splits", name), state.pieces[:, k] - 1
            yield Parameter("mu", name), state.smoothing[:, k, 0] + log_risk - log_unit
            yield Parameter("sigma", name), np.sqrt(state.smoothing[:, k, 1])
        logs = np.log(draws.cumulative(k, inputs.event_quartiles[k])).T
        for label, own in zip(QUARTILES, logs, strict=True):
            if label == "median" or inputs.piecewise:
                yield Parameter("log_cumulative_hazard", name, label), own + log_risk


def log_kappas(draws: HazardDraws) -> Floats:
    """(transitions, draws). How well it mixes depends on the unit of time, so the convergence rule
    looks at the shape and the cumulative hazard, which determine it."""
    log_risks = draws.log_risks(draws.inputs.data.baseline_row)
    return (log_risks - draws.shapes * np.log(draws.inputs.unit)).T


def _centres(draws: HazardDraws) -> Reported:
    inputs, covariance = draws.inputs, draws.state.covariance
    names = inputs.transitions
    sds = np.sqrt(np.einsum("dkk->kd", covariance))
    for name, sd in zip(names, sds, strict=True):
        yield Parameter("centre_sd", name), sd
    for k, m in combinations(range(len(names)), 2):
        correlation = covariance[:, k, m] / (sds[k] * sds[m])
        yield Parameter("centre_correlation", names[k], names[m]), correlation
    if inputs.model.effects == "dirichlet":
        yield Parameter("kinds"), draws.state.kinds.max(axis=1) + 1
        yield Parameter("concentration"), draws.state.concentration[:, 0]
    for k, name in enumerate(names):
        for j, centre in enumerate(inputs.centres):
            yield Parameter("centre", name, centre), draws.effects[:, j, k]
