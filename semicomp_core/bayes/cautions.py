"""Findings about a finished Bayesian fit, and about a patient put to it."""

import numpy as np

from ..arrays import Floats
from ..findings import Finding, counted
from ..frailty.diagnosis import THETA, levels_without_events
from ..frailty.fit import fit_illness_death
from ..frailty.problem import Problem
from .draws import Draws
from .priors import Priors
from .states import DrawnHazards

_FEW_EVENTS = 10
_SMALL = 0.1  # a theta
_VAGUE = 2.0  # a posterior SD of a log ratio: its interval spans a factor of 2,500


def fit_findings(draws: Draws, priors: Priors) -> list[Finding]:
    problem, findings = draws.setting.problem, []
    words = problem.model.transition_words(problem.cohort.names)
    for k, transition in enumerate(problem.active):
        if (events := int(problem.observed.event[transition].sum())) < _FEW_EVENTS:
            message = (
                f"For {words[transition]} the model has only {counted(events, 'event')}, so that "
                "hazard rests largely on the prior."
            )
            findings.append(Finding("few_events", "warning", message))
        findings += _vague_ratios(draws, k, words[transition])
        if (draws.state.pieces[:, k] > priors.most_splits).mean() > 0.01:
            message = (
                f"The baseline hazard of {words[transition]} reached its limit of "
                f"{counted(priors.most_splits, 'split point')}. Raise the prior `most_splits`."
            )
            findings.append(Finding("splits_at_limit", "note", message))
    shape, rate = priors.frailty_precision
    if np.quantile(draws.theta, 0.025) < rate / shape:
        message = (
            f"The data allow {THETA} to be small. Its prior keeps it away from 0, so the lower "
            "end of its interval is no evidence that a frailty exists."
        )
        findings.append(Finding("theta_near_zero", "note", message))
    return findings


def baseline_findings(problem: Problem, interval: tuple[float, float]) -> tuple[Finding, ...]:
    """Compare theta's credible interval with its profile interval under nonparametric baselines."""
    model, cohort = problem.model, problem.cohort.subset(problem.used)
    free = fit_illness_death(cohort, problem.columns, clock=model.clock, start=model.start)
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


def _vague_ratios(draws: Draws, k: int, event: str) -> list[Finding]:
    problem, findings = draws.setting.problem, []
    transition, sds = problem.active[k], draws.loadings[:, k].std(axis=0)
    columns: dict[str, list[int]] = {}
    for row in problem.rows[k][1:]:
        if (transition, row) not in problem.unidentified:
            columns.setdefault(problem.design.terms[row - 1].column, []).append(row)
    for column, rows in columns.items():
        if empty := levels_without_events(problem, transition, column):
            cause = f"no patient with {column!r} equal to {' or '.join(empty)} had that event"
            remedy = "Merge that level with another"
        elif sds[rows].max() > _VAGUE:
            cause, remedy = f"the data say little about {column!r}", "Use fewer covariates"
        else:
            continue
        message = (
            f"For {event}, {cause}, so the size of the ratio rests on the prior. {remedy}, or "
            f"leave {column!r} out of this transition."
        )
        findings.append(Finding("rests_on_prior", "warning", message))
    return findings


def patient_findings(hazards: DrawnHazards, log_risks: Floats) -> list[Finding]:
    """`log_risks` leave out the centre, whose spread is no fault of the data."""
    problem, findings = hazards.problem, []
    for transition, words in enumerate(problem.model.transition_words(problem.cohort.names)):
        if (k := hazards.fitted_as(transition)) is None:
            message = f"The data hold no {words}, so the prediction takes its risk as 0."
            findings.append(Finding("no_events", "warning", message))
            continue
        if log_risks[:, k].std() > _VAGUE:
            message = (
                f"The data say little about this patient's risk of {words}, so the prediction "
                "rests on the prior. Merge rare levels, or use fewer covariates."
            )
            findings.append(Finding("rests_on_prior", "warning", message))
        unused = [row for row in problem.design.rows[transition] if row not in problem.rows[k]]
        if unused:
            listed = ", ".join(repr(problem.design.terms[row - 1].name) for row in unused)
            message = f"The risk of {words} takes no separate account of {listed}."
            findings.append(Finding("term_not_used", "note", message))
    return findings
