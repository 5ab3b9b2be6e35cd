"""Findings about a finished Bayesian fit."""

import numpy as np

from ..arrays import Floats
from ..findings import Finding
from ..frailty.fit import fit_illness_death
from ..mcmc.fit_checks import vague_ratios
from ..regression.fit_checks import THETA
from ..regression.model_data import ModelData
from ..templates import counted
from .draws import HazardDraws
from .priors import Priors

_FEW_EVENTS = 10
_CLEAR = 2.0  # standard errors
_SMALL = 0.1  # a theta


def fit_findings(draws: HazardDraws, priors: Priors) -> list[Finding]:
    data, findings = draws.inputs.data, []
    words = data.transition_words
    for k, transition in enumerate(data.active):
        if (events := int(data.observed.event[transition].sum())) < _FEW_EVENTS:
            message = (
                f"For {words[transition]} the model has only {counted(events, 'event')}, so that "
                "hazard rests largely on the prior."
            )
            findings.append(Finding("few_events", "warning", message))
        findings += vague_ratios(data, k, draws.loadings[:, k].std(axis=0))
        if (draws.state.pieces[:, k] > priors.most_splits).mean() > 0.01:
            message = (
                f"The baseline hazard of {words[transition]} reached its limit of "
                f"{counted(priors.most_splits, 'split point')}. Raise the prior `most_splits`."
            )
            findings.append(Finding("splits_at_limit", "note", message))
    shape, rate = priors.frailty_precision
    if data.model.frailty and np.quantile(draws.theta, 0.025) < rate / shape:
        message = (
            f"The data allow {THETA} to be small. Its prior keeps it away from 0, so the lower "
            "end of its interval is no evidence that a frailty exists."
        )
        findings.append(Finding("theta_near_zero", "note", message))
    return findings


def centre_scores(draws: HazardDraws) -> Floats:
    """For each transition, by how many standard errors patients of one centre resemble each other:
    the sum of the products of their martingale residuals, were all centres the average one."""
    inputs, histories = draws.inputs, draws.inputs.histories
    some, patient = draws.some(slice(None, None, max(1, len(draws) // 40))), histories.patient
    slopes = some.loadings[:, :, 1:].mean(axis=0)
    hazards = np.exp(np.einsum("kr,rp->kp", slopes, inputs.data.matrix[1:]))[:, patient]
    # A mixture's level and the baseline's offset each other, so only their product is averaged.
    levels = np.exp(some.loadings[:, :, :1] + some.effects.mean(axis=1)[:, :, None])
    for k, (start, stop) in enumerate(zip(histories.start, histories.stop, strict=True)):
        accrued = some.cumulative(k, stop) - some.cumulative(k, start)
        hazards[k] *= (levels[:, k] * accrued).mean(axis=0)
    theta, scores = some.theta.mean(), []
    frailty = (1 + theta * histories.events) / (1 + theta * hazards.sum(axis=0))
    for event, hazard in zip(histories.event, hazards, strict=True):
        seen, expected = (
            np.bincount(patient, histories.sign * x) for x in (event, frailty * hazard)
        )
        residual = seen - expected * seen.sum() / expected.sum()
        sums, squares, fourths = (np.bincount(inputs.centre, residual**p) for p in (1, 2, 4))
        # The residuals sum to 0, which takes the last term from the products' mean.
        products = (sums**2 - squares).sum() + (squares**2).sum() / squares.sum()
        scores.append(products / np.sqrt(2 * (squares**2 - fourths).sum()))
    return np.array(scores)


def beyond_chance(draws: HazardDraws) -> list[bool]:
    """For each transition with events, whether centres differ by more than chance explains."""
    return [bool(score > _CLEAR) for score in centre_scores(draws)]


def centre_findings(draws: HazardDraws) -> list[Finding]:
    """The prior gives centres that are all alike a spread that looks well measured."""
    data, clear = draws.inputs.data, beyond_chance(draws)
    words = data.transition_words
    alike = [words[k] for k, differ in zip(data.active, clear, strict=True) if not differ]
    if not alike:
        return []
    message = (
        f"Chance could explain how centres differ in the rate of {', or of '.join(alike)}. "
        "The spread shown there rests on the prior, which keeps it away from 0, and is no evidence "
        "that they differ."
    )
    return [Finding("centres_alike", "warning", message)]


def baseline_findings(data: ModelData, interval: tuple[float, float]) -> tuple[Finding, ...]:
    """Compare theta's credible interval with its profile interval under nonparametric baselines."""
    model, cohort = data.model, data.cohort.subset(data.used)
    free = fit_illness_death(cohort, data.terms, clock=model.clock, start=model.start)
    lower, upper = free.theta_interval
    comparable = free.converged and free.model.start == model.start
    # The prior keeps theta from 0, so two small values do not disagree.
    if not comparable or (interval[0] <= max(upper, _SMALL) and lower <= interval[1]):
        return ()
    message = (
        f"In this model {THETA} lies between {interval[0]:.3g} and {interval[1]:.3g}, but with "
        f"nonparametric baselines between {lower:.3g} and {upper:.3g} (95% intervals). The frailty "
        "may be making up for a baseline of the wrong shape, which also distorts the ratios. "
        "Compare them with those of the nonparametric fit."
    )
    return (Finding("theta_disagrees", "warning", message),)
