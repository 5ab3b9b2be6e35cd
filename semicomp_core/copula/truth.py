"""A fitted copula as the truth of a simulation."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..truth import Knots, Truth
from .curves import CopulaModel
from .families import Family, log_expm1
from .margins import copula


@dataclass(frozen=True, eq=False)
class CopulaTruth:
    """The fitted copula joins the fitted curves, each with its steps joined by straight lines."""

    family: Family
    alpha: float
    progression: Knots  # the chance of it by each time
    death: Knots

    def __call__(self, patients: Ints, rng: np.random.Generator) -> Floats:
        u, v = draw_copula(self.family, self.alpha, len(patients), rng)
        return np.array([self.progression.reaches(1 - u), self.death.reaches(1 - v)])

    def kaplan_meier(self, times: Floats) -> Floats:
        """What Kaplan-Meier tends to: exp(-the hazard of progression among the living)."""
        knots = np.union1d(self.progression.times, self.death.times)
        grid = np.interp(np.linspace(0, len(knots) - 1, 20_001), np.arange(len(knots)), knots)
        u, v = 1 - self.progression.at(grid), 1 - self.death.at((grid[:-1] + grid[1:]) / 2)
        before, after = (copula(self.family, self.alpha, own, v) for own in (u[:-1], u[1:]))
        kept = np.divide(after, before, out=np.full(len(v), np.nan), where=before > 0)
        return np.interp(times, grid, np.append(1.0, np.cumprod(kept)))


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def draw_copula(
    family: Family, alpha: float, n: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Uniform pairs (u, v). Given u, the chance of a smaller v is phi'(u)/phi'(C(u, v)).

    Bisection finds the C that makes this a uniform draw, so a family needs no sampler of its own.
    """
    u, chance = 1 - rng.random(n), 1 - rng.random(n)
    slope = family.log_slope(alpha, u) - np.log(chance)
    joint, width = np.zeros(n), u
    for _ in range(48):
        width = width / 2
        joint += width * (family.log_slope(alpha, joint + width) > slope)
    whole, part = family.log_generator(alpha, joint + width / 2), family.log_generator(alpha, u)
    v = family.inverse(alpha, whole + log_expm1(part - whole))
    return np.clip(u, 1e-300, 1 - 1e-15), np.clip(v, 1e-300, 1 - 1e-15)


def copula_truth(model: CopulaModel, tau: float) -> Truth:
    """Its `event_times` are a `CopulaTruth`."""
    analysis, (alpha, *curves) = model.analysis, model.fitted
    progression, death = (
        Knots(np.append(analysis.start, curve.time), np.append(0.0, 1 - curve.values))
        for curve in curves
    )
    return Truth(
        f"{model.family.label} copula with Kendall's tau {tau:.3g}",
        CopulaTruth(model.family, float(alpha), progression, death),
        pd.DataFrame(index=range(1)),
        analysis.outcomes,
        analysis.start,
        analysis.names,
        has_ratios=False,
    )
