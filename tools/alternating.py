"""The papers' own scheme for the general model with one covariate (Xu, 2010, section 4).

It serves to see what stopping that scheme early does. Semicomp's fits use Newton's method.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from semicomp_core.arrays import Floats
from semicomp_core.cohort import Cohort


class Round(NamedTuple):
    parameters: Floats  # theta, then the three coefficients
    parameter_change: float  # the largest
    jump_change: float


def alternate(cohort: Cohort, theta: float, *, held: bool = False, strict: bool = False) -> Floats:
    """Theta and the coefficients when Patiño's rule stops: they move by under 0.001, and the jumps
    by under 0.01. `theta` is the first guess, which may be `held`."""
    for now in islice(_rounds(cohort, theta, held, strict), 500):
        if now.parameter_change < 0.001 and now.jump_change < 0.01:
            break
    return now.parameters


def _rounds(cohort: Cohort, theta: float, held: bool, strict: bool) -> Iterator[Round]:
    """Update theta and the coefficients, then the jumps, for ever, from Nelson-Aalen's jumps.

    With `strict`, a patient's cumulative hazard leaves out the jump at their own event, as the
    score in Patiño's appendix A is printed. Times must not be tied.
    """
    time1, event1, time2, event2, _ = cohort.outcomes
    x = cohort.frame["x"].to_numpy()
    events = np.array([event1, event2 & ~event1, event1 & event2])
    count, both = events.sum(axis=0), events[2].sum()
    spells = (0 * time1, time1), (0 * time1, time1), (time1, time2)
    places = []
    for (start, stop), event in zip(spells, events, strict=True):
        times = np.sort(stop[event])
        first, end = np.searchsorted(times, (start, stop), side="right")
        places.append((first, end - strict * event, len(times)))

    def jumps_at(risks: Floats) -> list[Floats]:
        sums = (
            np.cumsum(np.bincount(first, risk, size + 1) - np.bincount(end, risk, size + 1))[:-1]
            for (first, end, size), risk in zip(places, risks, strict=True)
        )
        return [np.where(total > 1e-9, 1 / np.maximum(total, 1e-9), 0) for total in sums]

    def descent(parameters: Floats, accrued: Floats) -> tuple[float, Floats]:
        theta, betas = parameters[0], parameters[1:]
        parts = accrued * np.exp(np.outer(betas, x))
        total = parts.sum(axis=0)
        logs, frailty = np.log1p(theta * total), (1 + theta * count) / (1 + theta * total)
        loglik = betas @ (events @ x) + both * np.log1p(theta) - (1 / theta + count) @ logs
        by_theta = both / (1 + theta) + logs.sum() / theta**2 - frailty @ total / theta
        return -loglik, -np.append(by_theta, (events - frailty * parts) @ x)

    parameters, jumps = np.array([theta, 0, 0, 0.0]), jumps_at(np.ones(events.shape))
    limits = [(theta, theta) if held else (1e-4, 50), *[(-10, 10)] * 3]
    while True:
        sums = [np.append(0, np.cumsum(steps)) for steps in jumps]
        accrued = np.array(
            [s[end] - s[first] for s, (first, end, _) in zip(sums, places, strict=True)]
        )
        new = minimize(descent, parameters, (accrued,), jac=True, bounds=limits, tol=1e-11).x
        risks = np.exp(np.outer(new[1:], x))
        frailty = (1 + new[0] * count) / (1 + new[0] * (risks * accrued).sum(axis=0))
        moved = jumps_at(risks * frailty)
        change = max(np.abs(a - b).max(initial=0) for a, b in zip(moved, jumps, strict=True))
        yield Round(new, np.abs(new - parameters).max(), change)
        parameters, jumps = new, moved
