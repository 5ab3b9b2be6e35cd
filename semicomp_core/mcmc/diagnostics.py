"""The convergence rule: rank-normalised split R-hat and bulk ESS (Vehtari and others, 2021)."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..findings import Finding

MOST_RHAT = 1.01
_BATCHES = 16  # of a chain, for a quick guess at which parameters mix worst
_SUSPECTS = 6


class Diagnostics(NamedTuple):
    """One element a parameter. NaN for one that was not looked at, or that never changes."""

    rhat: Floats
    ess: Floats

    @property
    def worst(self) -> tuple[float, float]:
        return float(np.fmax.reduce(self.rhat)), float(np.fmin.reduce(self.ess))


def diagnose(
    draws: Floats, checkpoint: Callable[[], None] = lambda: None, ess: int | None = None
) -> Diagnostics:
    """Of (parameters, chains, draws). Given the `ess` wanted, it looks at the likeliest failures
    first and stops once the run has failed the rule."""
    from arviz_stats.base import array_stats

    found = Diagnostics(*np.full((2, len(draws)), np.nan))
    size = draws.shape[2] // _BATCHES
    with np.errstate(all="ignore"):
        means = draws[:, :, : size * _BATCHES].reshape(len(draws), -1, size).mean(axis=2)
        order = np.argsort(-means.var(axis=1) / draws.var(axis=(1, 2)), kind="stable")
        for place, index in enumerate(order, start=1):
            checkpoint()
            own = draws[index]
            if not np.isfinite(own).all():
                found.rhat[index], found.ess[index] = np.inf, 0.0
            elif own.min() < own.max():
                # Folding a count about its median can leave a constant, whose R-hat is NaN.
                rhat = array_stats.rhat(own)
                found.rhat[index] = (
                    array_stats.rhat(own, method="z_scale") if np.isnan(rhat) else rhat
                )
                found.ess[index] = array_stats.ess(own)
            if ess and place >= _SUSPECTS and shortfall(found, ess) > 1:
                break
    return found


def shortfall(found: Diagnostics, ess: int) -> float:
    """About how many times longer the chains must be. At most 1 if they meet the rule."""
    rhat, least = found.worst
    if rhat <= MOST_RHAT and least >= ess:
        return 1.0
    return float(np.fmax.reduce([1.01, (rhat - 1) / (MOST_RHAT - 1), ess / max(least, 1.0)]))


def not_converged(found: Diagnostics, names: Sequence[str], ess: int, seconds: float) -> Finding:
    rhat, least = found.worst
    slowest = names[int(np.nan_to_num(found.ess, nan=np.inf).argmin())]
    message = (
        f"The sampler had not converged when its time ran out after {seconds:.0f} s, so do not "
        f"rely on these numbers. The largest R-hat is {rhat:.3f} (at most {MOST_RHAT} is needed) "
        f"and the smallest effective sample size is {least:.0f} (at least {ess} is needed), for "
        f"{slowest}. Allow more time, or use a simpler model."
    )
    return Finding("not_converged", "warning", message)
