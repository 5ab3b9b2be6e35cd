"""Findings about a finished fit, and about a patient put to it."""

import numpy as np

from ..curves import normal_quantile
from ..findings import Finding
from ..regression.fit_checks import THETA, level_without_events, simplify
from ..regression.model_data import ModelData
from ..templates import Heading, Template, joined
from .estimate import LikelihoodEstimate
from .families import FAMILIES
from .parameters import coefficients_of
from .predict.patient import PatientHazards
from .profile import RIVAL, ProfileSearch

_WIDE = 1.0  # a variance of the frailty that would change the ratios a good deal
_ENOUGH = 16_000  # patients, with whom the bias of theta is nearly gone even in Xu's design


def has_converged(found: ProfileSearch, estimate: LikelihoodEstimate) -> bool:
    return found.peaks[0].converged and estimate.regular


def fit_findings(
    data: ModelData, found: ProfileSearch, estimate: LikelihoodEstimate
) -> list[Finding]:
    findings = []
    if not has_converged(found, estimate):
        simpler = ", or fit the model without a frailty" if data.model.frailty else ""
        message = Template(
            "The fit did not converge, so do not rely on its numbers. Use fewer {covariates} or "
            "merge rare levels{simpler}.",
            simpler=simpler,
        )
        findings.append(Finding("not_converged", "warning", message))
    findings += _infinite_ratios(data, estimate) + _baseline_findings(data, estimate)
    return findings + (_theta_findings(data, found, estimate) if data.model.frailty else [])


def _infinite_ratios(data: ModelData, estimate: LikelihoodEstimate) -> list[Finding]:
    lost: dict[tuple[int, str], list[Heading]] = {}
    for k, row, place, estimable in coefficients_of(data, estimate):
        if place is not None and not estimable and (k, row) not in data.unidentified:
            term = data.design.regressors[row - 1]
            lost.setdefault((k, term.term), []).append(term.heading)
    words, findings = data.transition_words, []
    for (k, column), names in lost.items():
        empty = level_without_events(data, k, column)
        cause = empty or Template(
            "{column}, alone or with other {covariates}, separates the patients who had that event "
            "from the rest, or the data hold nothing to compare",
            column=Heading(column),
        )
        message = Template(
            "For {event}, the ratio for {terms} is not estimable: {cause}. The other terms are "
            "kept. {remedy}",
            event=words[k],
            terms=joined(" and ", names),
            cause=cause,
            remedy=simplify(data, column, merge=bool(empty)),
        )
        findings.append(Finding("not_estimable", "warning", message))
    return findings


def _baseline_findings(data: ModelData, estimate: LikelihoodEstimate) -> list[Finding]:
    findings, likelihood = [], estimate.likelihood
    if (np.abs(estimate.parameters[likelihood.shapes]) > likelihood.shape_limits - 1e-3).any():
        freer = "general model with nonparametric baselines"
        message = (
            "The shape of a baseline hazard ran to its limit: its events are too few, or fall in "
            "a pattern that this model cannot take. Fit the "
            f"{freer if data.model.transitions[1:] else 'Cox model'}."
        )
        findings.append(Finding("shape_at_limit", "warning", message))
    moved = [t for t in data.design.regressors if t.centre] if data.model.marginal else []
    if moved:
        places = (Template("{term} at {at:.4g}", term=t.heading, at=t.centre) for t in moved)
        centred = Template(
            "The marginal model depends on the patient whom its baselines describe. Numbers far "
            "from 0 are centred, so that patient has {places}.",
            places=joined(", ", places),
        )
        findings.append(Finding("centred", "note", centred))
    return findings


def _theta_findings(
    data: ModelData, found: ProfileSearch, estimate: LikelihoodEstimate
) -> list[Finding]:
    theta, best, findings = FAMILIES[data.model.frailty].scale.theta, found.peaks[0], []
    estimated = theta(best.frailty_parameter)
    caution = (
        "That need not mean that the events are unrelated: the separate hazard after "
        f"{data.cohort.names.progression} can carry the link, or the data may say little about "
        "theta. Read its interval."
        if not data.model.restricted
        else "Read its interval to see how large it could be."
    )
    if best.frailty_parameter == 0:
        message = f"The best fit has no frailty: {THETA} is 0. {caution}"
        findings.append(Finding("theta_zero", "note", message))
    elif best.frailty_parameter >= estimate.likelihood.frailty_limit:
        message = (
            f"The likelihood still rises at the largest value tried for {THETA}, "
            f"{estimated:.3g}. The errors treat that value as known, and are too small. "
            "Try another frailty distribution, or none."
        )
        findings.append(Finding("theta_at_limit", "warning", message))
    elif best.frailty_parameter**2 < estimate.covariance[0, 0]:
        message = f"The estimate of {THETA} is within one standard error of 0. {caution}"
        findings.append(Finding("theta_near_zero", "note", message))
    fall = normal_quantile(0.95) ** 2 / 2
    allowed = [
        theta(point.frailty_parameter) for point in found.walk if point.loglik > best.loglik - fall
    ]
    if best.frailty_parameter == 0 and max(allowed, default=0) > _WIDE:
        message = (
            "The best fit has no frailty (hidden differences between patients), but the data would "
            "allow a large one. So the intervals may be too narrow, and the ratios too close to 1. "
            "Do not rest a conclusion on a borderline ratio."
        )
        findings.append(Finding("theta_uncertain", "warning", message))
    elif best.frailty_parameter == 0 and _can_hide_a_frailty(data):
        message = (
            "In a cohort of this size this model can miss a real frailty, so do not take theta's "
            "interval as an upper limit, and read the ratios as Cox's. Compare the restricted "
            "model and Weibull baselines."
        )
        findings.append(Finding("theta_may_be_missed", "warning", message))
    rivals = [p for p in found.peaks[1:] if p.converged and p.loglik > best.loglik - RIVAL]
    if rivals:
        message = (
            f"Two values of {THETA} fit nearly as well: {estimated:.3g}, which is reported, and "
            f"{theta(rivals[0].frailty_parameter):.3g}, whose log-likelihood is "
            f"{best.loglik - rivals[0].loglik:.1f} lower. The ratios differ between them, and "
            "their intervals do not allow for that. Read the profile of theta, and try another "
            "clock."
        )
        findings.append(Finding("two_peaks", "warning", message))
    return findings


def _can_hide_a_frailty(data: ModelData) -> bool:
    """Three free baselines on one clock can absorb it: see Xu's Table 2 in docs/validation.md."""
    model = data.model
    free = len(model.transitions) == 3 and not (model.restricted or model.linked)
    free = free and model.baseline_family.jumps and model.clock == "markov"
    return free and data.matrix.shape[1] < _ENOUGH


def infinite_risk(hazards: PatientHazards, k: int, event: str) -> Finding | None:
    """Warn when a patient's risk rests on a ratio that the data could not give."""
    transition = hazards.data.active[k]
    coefficients = coefficients_of(hazards.data, hazards.estimate)
    lost = any(c.transition == transition and c.place and not c.estimable for c in coefficients)
    if not (lost and _unbounded(hazards, transition)):
        return None
    message = Template(
        "This patient's risk of {event} rests on a ratio that is not estimable, so the prediction "
        "is unreliable and has no interval. Merge rare levels, or use fewer {covariates}.",
        event=event,
    )
    return Finding("not_estimable", "warning", message)


def _unbounded(hazards: PatientHazards, k: int) -> bool:
    """Whether the patient's log cumulative hazard is, in effect, of infinite variance."""
    with np.errstate(all="ignore"):
        total = hazards.cumulative_hazard(k, 0.0, np.array([hazards.last_at_risk(k, 0.0)]))
        return not hazards.errors(total.log())[0] < 10
