"""Xu's marginal model, and the linked model with Weibull baselines.

In both, one baseline parameter acts on several transitions through an integral, so the
derivatives in those few parameters are central differences. The rest are exact.
"""

from abc import abstractmethod
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.interpolate import PPoly
from scipy.special import hyp1f1

from ...arrays import Floats
from ...errors import DataError
from ...regression.histories import Histories
from ..families import FAMILIES, NO_FRAILTY, FrailtyFamily
from .base import COEFFICIENT_LIMIT, Derivatives, Evaluation, Likelihood, Spans
from .information import Information
from .weibull import LOG_SHAPE_LIMIT, typical_event_time

_STEP = 1e-4


class _DifferencedLikelihood(Likelihood):
    _differenced: list[int]  # the parameters that the baselines depend on

    @abstractmethod
    def _log_hazard(self, parameters: Floats, k: int, time: Floats, time1: Floats) -> Floats:
        """Transition k's log baseline hazard, with time in `unit`s."""

    def _baseline_parameters(self, k: int) -> Sequence[int]:
        return self._differenced

    def _log_rates(self) -> Floats:
        exposure = (self.histories.stop - self.histories.start) @ self.histories.sign / self.unit
        return np.log(self.event_counts / exposure)

    def _baseline(self, parameters: Floats) -> tuple[Floats, float, tuple[Floats, ...]]:
        start, stop, time1 = self.histories.start, self.histories.stop, self.histories.time1
        cumulative = np.zeros(stop.shape)
        log_hazards = -self.event_counts.sum() * np.log(self.unit)
        for k, at in enumerate(self.event_at):
            open_ = stop[k] > 0
            spans = Spans(start[k, open_], stop[k, open_], time1[open_])
            cumulative[k, open_] = self.cumulative(parameters, k, spans)
            times = stop[k, at] / self.unit, time1[at] / self.unit
            log_hazards += self._log_hazard(parameters, k, *times).sum()
        return cumulative, log_hazards, ()

    def derivatives(self, at: Evaluation, *, trends: bool = False) -> Derivatives:
        if trends:
            raise DataError(
                "Proportional hazards cannot be tested in this model. Test them in the general "
                "model with the same covariates."
            )
        count, moment, which = len(at.parameters), at.moment, self._differenced
        known = self.coefficients.stop
        gradient, information = np.zeros(count), np.zeros((count, count))
        gradient[:known], information[:known, :known] = self._finite_part(
            at, self.directions, at.hazard[None]
        )
        weight = moment.mean * at.risk
        first, second, changes = self._differences(at.parameters, weight)
        slopes = (changes * at.risk).sum(axis=1)  # of each history's H
        transition, row, _ = self.directions
        mixed = np.zeros((len(which), count))
        mixed[:, 0] = -slopes @ moment.cross
        for line, change, slope in zip(mixed, changes, slopes, strict=True):
            by_row = (weight * change - moment.variance * slope * at.hazard) @ self.design.T
            line[self.coefficients] = by_row[transition, row]
        gradient[which] += first
        information[which] += mixed
        information[:, which] += mixed.T
        information[np.ix_(which, which)] -= second + (slopes * moment.variance) @ slopes.T
        return Derivatives(gradient, Information(information, np.empty((count, 0)), None))

    def _differences(self, parameters: Floats, weight: Floats) -> tuple[Floats, Floats, Floats]:
        """Two derivatives of log hazards - sum(weight * cumulative), and one of cumulative."""

        def moved(step: Floats) -> tuple[float, Floats]:
            cumulative, log_hazards, _ = self._baseline(parameters + step)
            return log_hazards - (weight * cumulative).sum(), cumulative

        steps = _STEP * np.eye(len(parameters))[self._differenced]
        centre = moved(0 * steps[0])[0]
        first, bend = np.empty(len(steps)), np.empty((len(steps), len(steps)))
        changes = np.empty((len(steps), *weight.shape))
        for a, step in enumerate(steps):
            (above, upper), (below, lower) = moved(step), moved(-step)
            first[a], bend[a, a] = above - below, above + below - 2 * centre
            changes[a] = upper - lower
        for a, b in combinations(range(len(steps)), 2):
            both = moved(steps[a] + steps[b])[0] + moved(-steps[a] - steps[b])[0] - 2 * centre
            bend[a, b] = bend[b, a] = (both - bend[a, a] - bend[b, b]) / 2
        return first / (2 * _STEP), bend / _STEP**2, changes / (2 * _STEP)


class LinkedWeibullLikelihood(_DifferencedLikelihood):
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
        self._differenced = list(range(self.shapes.start, self.shapes.stop))

    def first_guess(self) -> Floats:
        parameters = np.zeros(self.shapes.stop)
        parameters[1 + np.flatnonzero(self.directions.row == 0)] = self._log_rates()
        return parameters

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


class MarginalLikelihood(_DifferencedLikelihood):
    """Covariates act on the hazards left when the frailty is averaged out: Xu, equations 19-21.

    Those hazards depend on the seen history only, so no frailty remains to integrate. The spread
    is theta, and the shapes are three log alphas and then three log kappas.
    """

    def __init__(self, histories: Histories, design: Floats, rows: Sequence[Sequence[int]]) -> None:
        super().__init__(histories, design, [[r for r in used if r] for used in rows], NO_FRAILTY)
        self.frailty_limit = FAMILIES["gamma"].limit
        self.unit = typical_event_time(histories)
        self.shape_limits = np.repeat([LOG_SHAPE_LIMIT, np.inf], 3)
        self._differenced = [0, *range(self.shapes.start, self.shapes.stop)]
        logs = np.log(histories.stop[histories.stop > 0] / self.unit)
        early = logs.min() - 25 * np.linspace(1, 0, 200, endpoint=False) ** 2.5
        self._log_edges = edges = np.append(early, np.linspace(logs.min(), logs.max() + 0.1, 700))
        self._grid = np.exp(np.append(edges, (edges[:-1] + edges[1:]) / 2))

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
