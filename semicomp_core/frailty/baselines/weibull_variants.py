"""Xu's marginal model, and the linked model with Weibull baselines.

In both, one baseline parameter acts on several transitions through an integral.
"""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import PPoly
from scipy.special import hyp1f1

from ...arrays import Floats
from ...regression.histories import Histories, typical_event_time
from ..families import NO_FRAILTY, FrailtyFamily
from ..likelihood import COEFFICIENT_LIMIT, Likelihood, Spans
from .numerical import NumericalLikelihood

LOG_SHAPE_LIMIT = 4.0  # shapes from 0.02 to 55


class WeibullParameters(Likelihood):
    """The first shapes are log alphas, one a baseline, and time is in `unit`s."""

    def baseline_parameters(
        self, parameters: Floats, k: int, row: Floats
    ) -> dict[str, tuple[float, Floats]]:
        place, linear = self.shapes.start + k, self.log_risk_gradient(k, row)
        by_shape = np.eye(1, len(parameters), place)[0]
        rescaling = np.exp(parameters[place]) * np.log(self.unit)
        return {
            "log_kappa": (float(linear @ parameters - rescaling), linear - rescaling * by_shape),
            "log_shape": (float(parameters[place]), by_shape),
        }


class LinkedWeibullLikelihood(WeibullParameters, NumericalLikelihood):
    """Both death hazards have one Weibull shape, and differ by exp(a + b t): Xu, section 6.

    The shapes are two log alphas, then b times `unit` if the link is linear.
    """

    def __init__(
        self,
        histories: Histories,
        design: Floats,
        rows: Sequence[Sequence[int]],
        family: FrailtyFamily,
        linked: str,
    ) -> None:
        super().__init__(histories, design, rows, family)
        self.unit = float(histories.stop.max())
        self._linear = linked == "linear"
        self.shape_limits = np.array([LOG_SHAPE_LIMIT] * 2 + [COEFFICIENT_LIMIT] * self._linear)

    def _shape_and_trend(self, parameters: Floats, k: int) -> tuple[float, float]:
        shapes = parameters[self.shapes]
        return np.exp(shapes[min(k, 1)]), shapes[2] if k == 2 and self._linear else 0.0

    def cumulative(self, parameters: Floats, k: int, spans: Spans) -> Floats:
        shape, trend = self._shape_and_trend(parameters, k)

        def from_zero(time: Floats) -> Floats:
            return time**shape * (hyp1f1(shape, shape + 1, trend * time) if trend else 1.0)

        return from_zero(spans.stop / self.unit) - from_zero(spans.start / self.unit)

    def _log_hazard(self, parameters: Floats, k: int, time: Floats, time1: Floats) -> Floats:
        shape, trend = self._shape_and_trend(parameters, k)
        return np.log(shape) + (shape - 1) * np.log(time) + trend * time


class MarginalLikelihood(WeibullParameters, NumericalLikelihood):
    """Covariates act on the hazards left when the frailty is averaged out: Xu, equations 19-21.

    Those hazards depend on the seen history only, so no frailty remains to integrate. The first
    parameter is theta, and the shapes are three log alphas and then three log kappas.
    """

    def __init__(
        self,
        histories: Histories,
        design: Floats,
        rows: Sequence[Sequence[int]],
        family: FrailtyFamily,
    ) -> None:
        super().__init__(histories, design, [[r for r in used if r] for used in rows], NO_FRAILTY)
        self.frailty_limit = family.limit
        self.unit = typical_event_time(histories)
        self.shape_limits = np.repeat([LOG_SHAPE_LIMIT, np.inf], 3)
        logs = np.log(histories.stop[histories.stop > 0] / self.unit)
        early = logs.min() - 25 * np.linspace(1, 0, 200, endpoint=False) ** 2.5
        self._log_edges = edges = np.append(early, np.linspace(logs.min(), logs.max() + 0.1, 700))
        self._grid = np.exp(np.append(edges, (edges[:-1] + edges[1:]) / 2))

    @property
    def _differenced(self) -> list[int]:
        return [0, *super()._differenced]

    def log_risk_gradient(self, k: int, row: Floats) -> Floats:
        return super().log_risk_gradient(k, row) + np.eye(self.shapes.stop)[k - 3]

    def first_guess(self) -> Floats:
        return np.concatenate((np.zeros(self.shapes.stop - 3), self._log_rates()))

    def _weibull(self, parameters: Floats, k: int, time: Floats) -> Floats:
        shapes = parameters[self.shapes]
        return np.exp(shapes[3 + k]) * time ** np.exp(shapes[k])

    def _w(self, parameters: Floats, time1: Floats, time: Floats | None = None) -> Floats:
        """Xu's w(time1, time): the baseline hazard of the whole history."""
        well = self._weibull(parameters, 0, time1) + self._weibull(parameters, 1, time1)
        if time is None:
            return well
        return well + self._weibull(parameters, 2, time) - self._weibull(parameters, 2, time1)

    def cumulative(self, parameters: Floats, k: int, spans: Spans) -> Floats:
        theta = parameters[0]
        start, stop, time1 = (time / self.unit for time in spans)
        if k == 2:
            before, after = (self._w(parameters, time1, time) for time in (start, stop))
            gained = (after - before) / (1 + theta * before)
            return (1 + theta) * (np.log1p(theta * gained) / theta if theta else gained)
        # With unequal shapes there is no closed form, but the integrand is smooth in log time.
        grid = self._grid
        averaged = self._weibull(parameters, k, grid) / (1 + theta * self._w(parameters, grid))
        integrand = np.exp(parameters[self.shapes][k]) * averaged
        if not np.isfinite(integrand).all():
            return np.full(np.broadcast(start, stop).shape, np.nan)
        integral = _simpson_integral(self._log_edges, integrand)

        def from_zero(time: Floats) -> Floats:
            inside = averaged[0] + integral(np.log(np.maximum(time, grid[0])))
            return np.where(time > 0, inside, 0.0)

        return from_zero(stop) - (from_zero(start) if np.any(start) else 0.0)

    def _log_hazard(self, parameters: Floats, k: int, time: Floats, time1: Floats) -> Floats:
        theta, shapes = parameters[0], parameters[self.shapes]
        weibull = shapes[3 + k] + shapes[k] + np.expm1(shapes[k]) * np.log(time)
        if k == 2:
            return weibull + np.log1p(theta) - np.log1p(theta * self._w(parameters, time1, time))
        return weibull - np.log1p(theta * self._w(parameters, time))


def _simpson_integral(edges: Floats, values: Floats) -> PPoly:
    """The running integral of the parabolas through `values`, at the edges and then the middles.

    A fit needs thousands of these, and SciPy's splines take several times as long to set up.
    """
    left, right, middle = values[: len(edges) - 1], values[1 : len(edges)], values[len(edges) :]
    width = np.diff(edges)
    cells = width * (left + 4 * middle + right) / 6
    cubic = 2 * (left - 2 * middle + right) / (3 * width**2)
    square = (4 * middle - 3 * left - right) / (2 * width)
    before = np.append(0.0, np.cumsum(cells[:-1]))
    return PPoly.construct_fast(np.array([cubic, square, left, before]), edges)
