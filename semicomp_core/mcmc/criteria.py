"""DIC, LPML and PSIS-LOO, from each patient's log-likelihood under each draw, for any model."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from scipy.special import logsumexp

from ..arrays import Floats
from ..cohort import Cohort
from ..findings import Finding
from ..templates import counted

# The range of a patient's log-likelihood within which no draw's weight can dominate. Pareto's k
# ignores scale, so it would be fitted to rounding error for someone censored before any event.
_EVEN = 0.1


@dataclass(frozen=True, eq=False)
class Criteria:
    """A lower DIC, and a higher LPML or `elpd_loo`, is better. They compare fits to the same
    patients in the same unit of time."""

    dic: float  # DIC3 of Celeux and others (2006), which needs no point estimate
    p_dic: float  # its effective number of parameters
    lpml: float
    elpd_loo: float
    elpd_loo_se: float
    p_loo: float
    findings: tuple[Finding, ...]
    pointwise: Floats = field(repr=False)  # each patient's share of `elpd_loo`
    pareto_k: Floats = field(repr=False)  # 0 where the weights are nearly equal


def criteria_of(blocks: Iterable[Floats], cohort: Cohort) -> Criteria:
    """Each block is (some of the cohort's patients, draws) of log-likelihoods."""
    parts, draws = [], 0
    with np.errstate(all="ignore"):
        for block in blocks:
            draws = block.shape[1]
            fitted, inverse = (logsumexp(logs, axis=1) - np.log(draws) for logs in (block, -block))
            parts.append([block.mean(axis=1), fitted, -inverse, *_left_out(block)])
        mean, fitted, ordinate, left_out, pareto_k = np.concatenate(parts, axis=1)
        error = float(np.sqrt(len(left_out) * left_out.var()))
    limit, findings = min(1 - 1 / np.log10(draws), 0.7), []
    if (high := ~(pareto_k <= limit)).any():
        message = (
            f"The fit leans heavily on {counted(int(high.sum()), 'patient')} (Pareto k above "
            f"{limit:.2f}), so the leave-one-out score and the LPML may be too favourable. Check "
            "those rows, or use a simpler model."
        )
        findings.append(Finding("high_pareto_k", "warning", message, cohort.rows(high)))
    return Criteria(
        dic=float(2 * fitted.sum() - 4 * mean.sum()),
        p_dic=float(2 * (fitted - mean).sum()),
        lpml=float(ordinate.sum()),
        elpd_loo=float(left_out.sum()),
        elpd_loo_se=error,
        p_loo=float((fitted - left_out).sum()),
        findings=tuple(findings),
        pointwise=left_out,
        pareto_k=pareto_k,
    )


def _left_out(block: Floats) -> Floats:
    """Each patient's log predictive density without them, and the Pareto k of its weights."""
    from arviz_stats.base import array_stats

    weights, pareto_k = -block, np.zeros(len(block))
    for place in np.flatnonzero(~(np.ptp(block, axis=1) < _EVEN)):
        try:
            smoothed, pareto_k[place] = array_stats.psislw(block[place])
        except ValueError:  # the largest weights are equal, so there is no tail to smooth
            continue
        if np.isfinite(smoothed).all():  # ties can defeat the fit; the raw weights then stand
            weights[place] = smoothed
        else:
            pareto_k[place] = np.inf
    return np.array([logsumexp(weights + block, axis=1) - logsumexp(weights, axis=1), pareto_k])
