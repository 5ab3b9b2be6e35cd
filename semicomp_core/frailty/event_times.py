"""Event times under proportional hazards, by inverting the cumulative hazards."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .families import FAMILIES

_quietly = np.errstate(divide="ignore", over="ignore", invalid="ignore")  # a risk can be 0


class Weibull(NamedTuple):
    """The cumulative hazard kappa t^shape."""

    kappa: float
    shape: float

    def at(self, times: Floats) -> Floats:
        return self.kappa * times**self.shape

    def reaches(self, levels: Floats) -> Floats:
        return (levels / self.kappa) ** (1 / self.shape)


class Knots(NamedTuple):
    """A function that rises from 0 in straight lines between its knots, and is then level."""

    times: Floats
    values: Floats

    def at(self, times: Floats) -> Floats:
        return np.interp(times, self.times, self.values)

    def reaches(self, levels: Floats) -> Floats:
        """When it reaches each level, which may be never."""
        times = np.interp(levels, self.values, self.times)
        return np.where(levels < self.values[-1], times, np.inf)


NEVER = Knots(np.zeros(1), np.zeros(1))


@dataclass(frozen=True, eq=False)
class TrueHazards:
    """The three transitions of an illness-death model, and the frailty that they share."""

    baselines: tuple[Weibull | Knots, ...]
    clock: str
    frailty: str | None
    theta: float

    @_quietly
    def with_frailties(self, log_risks: Floats, rng: np.random.Generator) -> Floats:
        """What multiplies each baseline: (transitions, patients)."""
        count = log_risks.shape[1]
        frailties = FAMILIES[self.frailty].draw(rng, self.theta, count) if self.theta else 1.0
        return frailties * np.exp(log_risks)

    @_quietly
    def event_times(self, risks: Floats, rng: np.random.Generator) -> Floats:
        """Progression (infinite if death comes first) and death."""
        needed = rng.exponential(size=risks.shape) / risks
        progression, death = (self.baselines[k].reaches(needed[k]) for k in range(2))
        after = self._death_after(progression, needed[2])
        after = np.maximum(after, np.nextafter(progression, np.inf))
        return np.where(progression < death, [progression, after], [death + np.inf, death])

    def _death_after(self, progression: Floats, needed: Floats) -> Floats:
        baseline = self.baselines[2]
        if self.clock == "markov":
            return baseline.reaches(baseline.at(progression) + needed)
        return progression + baseline.reaches(needed)


@dataclass(frozen=True, eq=False)
class MarginalHazards(TrueHazards):
    """Xu's marginal model (2010, equations 19 to 21), in which no frailty is left to draw.

    The first two baselines are already averaged over it. The third is a Weibull one at a frailty
    of 1, as are those in `before`, whose sum is Xu's w up to progression.
    """

    before: tuple[Weibull, ...]

    def _death_after(self, progression: Floats, needed: Floats) -> Floats:
        theta, w = self.theta, sum(baseline.at(progression) for baseline in self.before)
        if theta:
            needed = (1 + theta * w) / theta * np.expm1(needed * theta / (1 + theta))
        return super()._death_after(progression, needed)
