"""One patient under every draw of any model, with credible intervals."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Ints
from ..regression.predict.average import risk_groups
from ..regression.predict.patient import FirstEvent, History, PatientModel
from .posterior import summarise

_NODES = 32  # of the quadrature for the area under a curve


class SampledPatient(PatientModel):
    """Its values have the draws on their first axis. A probability's estimate is its posterior
    mean, and a hazard's its posterior median."""

    @abstractmethod
    def cumulative(self, transition: int, times: Floats) -> Floats:
        """The hazard from 0 on the transition's own clock."""

    @abstractmethod
    def paths(self, start: float, by: Floats, alive_at: Floats) -> Floats:
        """The first three of `FirstEvent`, given no event by `start`: (3, draws, times)."""

    def cumulative_hazard(self, transition: int, start: Floats | float, stop: Floats) -> Floats:
        if self.restarts(transition):
            return self.cumulative(transition, stop - start)
        return self.cumulative(transition, stop) - self.cumulative(transition, np.atleast_1d(start))

    def first_event(self, start: float, by: Floats, alive_at: Floats) -> FirstEvent:
        paths = self.paths(start, by, alive_at)
        later = paths if np.array_equal(by, alive_at) else self.paths(start, alive_at, alive_at)
        return FirstEvent(paths[0], paths[1], paths[2], 1 - later[0] - later[1])

    def quadrature(self, history: History, until: float) -> tuple[Floats, Floats]:
        """Gauss-Legendre in the square root of time, since curves fall fastest at first."""
        nodes, weights = np.polynomial.legendre.leggauss(_NODES)
        roots = (nodes + 1) / 2
        return history.alive + (until - history.alive) * roots**2, roots * weights

    def survival(self, cumulative_hazard: Floats) -> Floats:
        return np.exp(-cumulative_hazard)

    def point_estimate(self, values: Floats) -> Floats:
        return np.clip(values, 0.0, 1.0).mean(axis=0)

    def summarise_probability(self, values: Floats, level: float, median: bool) -> Floats:
        draws = np.clip(values, 0.0, 1.0)
        return self.summarise_hazard(draws, level) if median else summarise(draws.T.copy(), level)

    def summarise_hazard(self, values: Floats, level: float) -> Floats:
        return np.array([np.median(values, axis=0), *summarise(values.T.copy(), level)[1:]])


def sharing_draws(predictors: Floats, draws: int) -> Iterator[tuple[Ints, slice]]:
    """The `risk_groups`, each with some of the draws: their average needs no more."""
    groups = risk_groups(predictors)
    every = min(len(groups), max(1, draws // 20))
    return ((group, slice(number % every, None, every)) for number, group in enumerate(groups))
