"""An estimate on the user's scales: coefficients, baseline parameters and their covariance."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ..arrays import Floats
from ..curves import normal_quantile
from ..regression.design import scaled_row
from ..regression.model_data import ModelData
from .estimate import LikelihoodEstimate
from .families import FAMILIES

# On the design's scale, a larger standard error means that the likelihood is flat.
_FLAT = 30.0


class Coefficient(NamedTuple):
    transition: int
    row: int  # of the design
    place: int | None  # among the parameters; None if the term was not fitted
    estimable: bool


class Reported(NamedTuple):
    """A function of the parameters, with its gradient in all but the log jumps."""

    transition: str
    name: str
    value: float
    gradient: Floats


def coefficients_of(data: ModelData, estimate: LikelihoodEstimate) -> list[Coefficient]:
    """Every coefficient that was asked for, in order."""
    transition, row, _ = estimate.likelihood.directions
    fitted = zip(transition.tolist(), row.tolist(), strict=True)
    places = {(data.active[k], r): 1 + place for place, (k, r) in enumerate(fitted)}
    limits = estimate.likelihood.limits
    finite = np.abs(estimate.parameters[: len(limits)]) < limits - 1e-3
    finite &= np.diag(estimate.covariance) < _FLAT**2
    return [
        Coefficient(k, r, place, place is not None and bool(finite[place]) and identified)
        for k, rows in enumerate(data.design.rows)
        for r in rows
        for place, identified in [(places.get((k, r)), (k, r) not in data.unidentified)]
    ]


def _reported_coefficients(data: ModelData, estimate: LikelihoodEstimate) -> list[Reported]:
    reported = []
    for k, row, place, estimable in coefficients_of(data, estimate):
        term, gradient = data.design.terms[row - 1], np.zeros(len(estimate.covariance))
        value = np.nan
        if estimable:
            gradient[place] = term.per / term.scale
            value = float(estimate.parameters[place] * gradient[place])
        reported.append(Reported(data.model.transitions[k], term.name, value, gradient))
    return reported


def _covariance(estimate: LikelihoodEstimate, reported: list[Reported]) -> Floats:
    gradients = np.reshape([item.gradient for item in reported], (-1, len(estimate.covariance)))
    unknown = np.array([item.value for item in reported]) * 0
    return gradients @ estimate.covariance @ gradients.T + unknown + unknown[:, None]


def coefficient_table(data: ModelData, estimate: LikelihoodEstimate) -> pd.DataFrame:
    reported = _reported_coefficients(data, estimate)
    coef = np.array([item.value for item in reported])
    se = np.sqrt(np.diag(_covariance(estimate, reported)))
    margin = normal_quantile(0.95) * se
    with np.errstate(over="ignore"):
        return pd.DataFrame(
            {
                "transition": pd.array([item.transition for item in reported], dtype="str"),
                "term": pd.array([item.name for item in reported], dtype="str"),
                "coef": coef,
                "se": se,
                "ratio": np.exp(coef),
                "lower": np.exp(coef - margin),
                "upper": np.exp(coef + margin),
                "p": 2 * ndtr(-np.abs(coef / se)),
            }
        )


def baseline_row(data: ModelData) -> Floats:
    """The patient whom the baselines describe: reference levels, and every number 0."""
    if data.model.marginal:  # its baselines cannot be moved to another patient
        return np.append(1.0, np.zeros(len(data.design.terms)))
    return scaled_row(data.design, 0.0)


def link_parameters(data: ModelData, estimate: LikelihoodEstimate, row: Floats) -> list[Reported]:
    """a, and b if the link is linear, for the patient `row`."""
    likelihood, parameters = estimate.likelihood, estimate.parameters[: len(estimate.covariance)]
    gradients = {"a": _log_risk_gradient(estimate, 2, row) - _log_risk_gradient(estimate, 1, row)}
    if data.model.linked == "linear":
        gradients["b"] = np.zeros(len(parameters))
        gradients["b"][-1] = 1 / likelihood.unit
    transition = data.model.transitions[2]
    return [Reported(transition, name, float(g @ parameters), g) for name, g in gradients.items()]


def _log_risk_gradient(estimate: LikelihoodEstimate, k: int, row: Floats) -> Floats:
    likelihood, gradient = estimate.likelihood, np.zeros(len(estimate.covariance))
    directions = likelihood.directions
    gradient[likelihood.coefficients] = row[directions.row] * (directions.transition == k)
    return gradient


def _reported_baselines(data: ModelData, estimate: LikelihoodEstimate) -> list[Reported]:
    model, likelihood, parameters = data.model, estimate.likelihood, estimate.parameters
    row, reported = baseline_row(data), []
    weibulls = data.active[: 2 if model.linked else 3] if model.baseline == "weibull" else []
    for k, transition in enumerate(weibulls):
        place, name = likelihood.shapes.start + k, model.transitions[transition]
        by_shape = np.eye(1, len(parameters), place)[0]
        linear = _log_risk_gradient(estimate, k, row)
        if model.marginal:
            linear[place + 3] = 1.0
        rescaling = np.exp(parameters[place]) * np.log(likelihood.unit)
        log_kappa = float(linear @ parameters - rescaling)
        reported.append(Reported(name, "log_kappa", log_kappa, linear - rescaling * by_shape))
        reported.append(Reported(name, "log_shape", float(parameters[place]), by_shape))
    return reported + (link_parameters(data, estimate, row) if model.linked else [])


def baseline_table(data: ModelData, estimate: LikelihoodEstimate) -> pd.DataFrame:
    reported = _reported_baselines(data, estimate)
    z, rows = normal_quantile(0.95), []
    for item, variance in zip(reported, np.diag(_covariance(estimate, reported)), strict=True):
        value, se = item.value, np.sqrt(variance)
        rows.append((item.transition, item.name, value, se, value - z * se, value + z * se))
        if item.name == "log_shape":
            with np.errstate(over="ignore"):
                shape, lower, upper = np.exp([value, value - z * se, value + z * se])
            rows.append((item.transition, "shape", shape, shape * se, lower, upper))
    return pd.DataFrame(
        rows, columns=["transition", "parameter", "estimate", "se", "lower", "upper"]
    )


def covariance_table(data: ModelData, estimate: LikelihoodEstimate) -> pd.DataFrame:
    reported = _reported_coefficients(data, estimate) + _reported_baselines(data, estimate)
    if data.model.frailty:
        scale = FAMILIES[data.model.frailty].scale
        gradient = (
            scale.theta_slope(estimate.frailty_parameter) * np.eye(1, len(estimate.covariance))[0]
        )
        theta = scale.theta(estimate.frailty_parameter) if estimate.covariance[0, 0] else np.nan
        reported.insert(0, Reported("all", "theta", theta, gradient))
    index = pd.MultiIndex.from_tuples(
        [item[:2] for item in reported], names=["transition", "parameter"]
    )
    return pd.DataFrame(_covariance(estimate, reported), index=index, columns=index)


def term_table(data: ModelData) -> pd.DataFrame:
    design, event = data.design, data.observed.event
    everyone, rows = np.ones(event.shape[1], dtype=np.bool_), []
    for covariate in design.covariates:
        own = [(r, t) for r, t in enumerate(design.terms, start=1) if t.column == covariate.name]
        if covariate.levels:
            members = [data.matrix[r] + term.centre > 0.5 for r, term in own]
            members.insert(0, ~np.any([~everyone, *members], axis=0))
            labels: list[tuple[str | None, str, bool, float]] = [
                (level, f"{covariate.name}={level}", not place, np.nan)
                for place, level in enumerate(covariate.levels)
            ]
        else:
            members, labels = [everyone], [(None, covariate.name, False, own[0][1].per)]
        for label, mask in zip(labels, members, strict=True):
            rows.append((covariate.name, *label, mask.sum(), *(event & mask).sum(axis=1)))
    columns = ["column", "level", "term", "reference", "per", "patients"]
    return pd.DataFrame(rows, columns=[*columns, *data.model.transitions])
