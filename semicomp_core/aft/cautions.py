"""Findings about a finished fit, and about a patient put to it."""

import numpy as np

from ..bayes import cautions as hazard_cautions
from ..findings import Finding, counted
from ..frailty.diagnosis import leave_out, levels_without_events
from .draws import Draws
from .setting import Setting
from .states import DrawnTimes

_THETA = "the variance of the shared effect (theta)"
_FEW_EVENTS = 10
_VAGUE = 2.0  # a posterior SD of a log time, in units of the errors' SD or of the prior's


def fit_findings(setting: Setting, draws: Draws, rough: bool) -> list[Finding]:
    problem, findings = setting.problem, []
    words = problem.model.transition_words(problem.cohort.names)
    for k, transition in enumerate(problem.active):
        findings += _errors(setting, draws, k, words[transition])
        findings += _vague_ratios(setting, draws, k, words[transition])
    if setting.shared:
        findings += _shared_effect(draws)
    if rough:
        message = (
            "The fitted distributions are too sharp for the precision with which the intervals "
            "between visits were integrated, so the estimates may be off. Allow more time, or "
            "compare them with those of a simpler model."
        )
        findings.append(Finding("rough_quadrature", "warning", message))
    return findings


def _errors(setting: Setting, draws: Draws, k: int, event: str) -> list[Finding]:
    layout, events = draws.layout, len(setting.event_logs[k])
    if events < _FEW_EVENTS:
        message = (
            f"For {event} the model has only {counted(events, 'event')}, so the distribution of "
            "its time rests largely on the prior."
        )
        return [Finding("few_events", "warning", message)]
    findings, variance = [], float(np.median(draws.sigma2[:, k]))
    # The prior's rate adds to half the sum of the squared errors.
    if layout.gammas[k, 1] * layout.spread[k] ** 2 > 0.2 * events * variance / 2:
        message = (
            f"The times to {event} vary so little that the prior sets a good part of their spread, "
            "which widens the intervals. Check that no covariate was worked out from those times, "
            "or lower the rate of the prior `error_precision`."
        )
        findings.append(Finding("rests_on_prior", "warning", message))
    average = draws.locations(np.eye(1, len(setting.design))[0])[:, k, None]
    unseen = np.exp(draws.log_survival(k, setting.event_logs[k].max() - average)).mean()
    if unseen > 0.5:
        message = (
            f"In the model most times to {event} lie beyond the last one seen. So their mean and "
            "variance (mu and sigma2) extend the early times' shape past the data. Read the time "
            "ratios as stretching the times that were seen, and not as ratios of medians."
        )
        findings.append(Finding("beyond_follow_up", "note", message))
    return findings


def _shared_effect(draws: Draws) -> list[Finding]:
    layout = draws.layout
    low, high = np.quantile(draws.theta / (draws.theta + draws.sigma2.min(axis=1)), [0.025, 0.975])
    if high - low > 0.6 or len(layout.centre) == 1:
        message = (
            f"The data say little about {_THETA}: it accounts for anything from {low:.0%} to "
            f"{high:.0%} of the variance of a log time. Its estimate rests largely on the prior, "
            "and so does what a progression is taken to say about later survival."
        )
        return [Finding("theta_weak", "warning", message)]
    shape, rate = layout.gammas[-1]
    if np.quantile(draws.theta, 0.025) < rate / shape * layout.spread[-1] ** 2:
        message = (
            f"The data allow {_THETA} to be small. Its prior keeps it away from 0, so the lower "
            "end of its interval is no evidence that such an effect exists."
        )
        return [Finding("theta_near_zero", "note", message)]
    return []


def _scale(draws: Draws, k: int) -> float:
    """The SD of a log time, within the bounds in which the priors are wide against it."""
    sd = np.sqrt(np.median(draws.sigma2[:, k] + draws.theta))
    return float(np.clip(sd, draws.layout.spread[k], 2 * draws.layout.spread[k]))


def _vague_ratios(setting: Setting, draws: Draws, k: int, event: str) -> list[Finding]:
    problem, findings = setting.problem, []
    transition, sds = problem.active[k], draws.loadings(len(setting.design))[:, k].std(axis=0)
    rows = [row for row in problem.rows[k][1:] if (transition, row) not in problem.unidentified]
    for column in dict.fromkeys(problem.design.terms[row - 1].column for row in rows):
        own = [row for row in rows if problem.design.terms[row - 1].column == column]
        if empty := levels_without_events(problem, transition, column):
            cause = f"no patient with {column!r} equal to {' or '.join(empty)} had that event"
            remedy = "Merge that level with another"
        elif sds[own].max() > _VAGUE * _scale(draws, k):
            cause, remedy = f"the data say little about {column!r}", "Use fewer covariates"
        else:
            continue
        message = (
            f"For {event}, {cause}, so the size of the time ratio rests on the prior. {remedy}, or "
            f"{leave_out(problem, column)}."
        )
        findings.append(Finding("rests_on_prior", "warning", message))
    return findings


def patient_findings(patient: DrawnTimes) -> list[Finding]:
    draws = patient.draws
    scales = [_scale(draws, k) for k in range(len(draws.layout.centre))]
    return hazard_cautions.patient_findings(patient, draws.locations(patient.row) / scales)
