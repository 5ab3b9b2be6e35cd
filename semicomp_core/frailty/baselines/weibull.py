"""Weibull baselines, kappa t^alpha: Alvares (2019), section 4."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Floats, Ints, kernel
from ...regression.histories import Histories, typical_event_time
from ..families import FrailtyFamily
from ..information import Information
from ..likelihood import Derivatives, Evaluation, LikelihoodBaseline, Spans
from . import weibull_variants as variants


class WeibullLikelihood(variants.WeibullParameters):
    """The shapes are log alpha. Log kappa is the coefficient of row 0, with time in `unit`s."""

    def __init__(
        self,
        histories: Histories,
        design: Floats,
        rows: Sequence[Sequence[int]],
        family: FrailtyFamily,
    ) -> None:
        super().__init__(histories, design, rows, family)
        self.shape_limits = np.full(len(rows), variants.LOG_SHAPE_LIMIT)
        self.unit = typical_event_time(histories)
        stop, start = histories.stop.ravel(), histories.start.ravel()
        self._open = (histories.stop > 0).astype(np.float64)
        self._log_stop = np.log(np.where(stop > 0, stop / self.unit, 1.0)).reshape(len(rows), -1)
        self._late = np.flatnonzero(start > 0)
        self._log_start = np.log(start[self._late] / self.unit)
        self._late_transition = self._late // len(histories.sign)
        self._log_events = [self._log_stop[k, at] for k, at in enumerate(self.event_at)]
        self._log_event_sums = np.array([logs.sum() for logs in self._log_events])
        self._fitted = self._with_timed(np.arange(len(rows)), False)

    def cumulative(self, parameters: Floats, k: int, spans: Spans) -> Floats:
        shape = np.exp(parameters[self.shapes][k])
        return (spans.stop / self.unit) ** shape - (spans.start / self.unit) ** shape

    def _baseline(self, parameters: Floats) -> tuple[Floats, float, tuple[Floats, ...]]:
        log_shape = parameters[self.shapes]
        shape = np.exp(log_shape)
        cumulative = shape[:, None] * self._log_stop
        np.exp(cumulative, out=cumulative)
        cumulative *= self._open
        before = np.exp(shape[self._late_transition] * self._log_start)
        cumulative.ravel()[self._late] -= before
        log_hazards = self.event_counts @ (log_shape - np.log(self.unit))
        return cumulative, log_hazards + (shape - 1) @ self._log_event_sums, (shape, before)

    def derivatives(self, at: Evaluation, *, trends: bool = False) -> Derivatives:
        shape, before = at.baseline
        hazards = _shape_derivatives(
            at.hazard, at.risk, shape, self._log_stop, self._late, self._log_start, before
        )
        directions = self._with_timed(np.arange(len(shape)), True) if trends else self._fitted
        gradient, information = self._finite_part(at, directions, hazards)
        # An event's log hazard has the derivatives 1 + alpha log t and alpha log t in log alpha.
        if trends:
            for k, logs in enumerate(self._log_events):
                which, x = self._timed_at_events(directions, k)
                gradient[which] += x @ (1 + shape[k] * logs)
                information[np.ix_(which, which)] -= (x * shape[k] * logs) @ x.T
        else:
            gradient[self.shapes] += self.event_counts + shape * self._log_event_sums
            information[self.shapes, self.shapes] -= np.diag(shape * self._log_event_sums)
        return Derivatives(gradient, Information(information, np.empty((len(gradient), 0)), None))


@kernel
def _shape_derivatives(
    hazard: Floats,
    risk: Floats,
    shape: Floats,
    log_stop: Floats,
    late: Ints,
    log_start: Floats,
    before: Floats,
) -> Floats:
    """Each spell's hazard, risk (stop^alpha - start^alpha), and two derivatives in log alpha."""
    hazards = np.empty((3, *hazard.shape))
    for k in range(len(shape)):
        alpha, own, logs = shape[k], hazard[k], log_stop[k]
        plain, first, second = hazards[0, k], hazards[1, k], hazards[2, k]
        for i in range(len(own)):
            g = alpha * logs[i]
            plain[i], first[i], second[i] = own[i], own[i] * g, own[i] * g * (1 + g)
    for j in range(len(late)):
        k, i = divmod(late[j], hazard.shape[1])
        g, g_start = shape[k] * log_stop[k, i], shape[k] * log_start[j]
        hazards[1, k, i] += risk[k, i] * before[j] * (g - g_start)
        hazards[2, k, i] += risk[k, i] * before[j] * (g * (1 + g) - g_start * (1 + g_start))
    return hazards


BASELINE = LikelihoodBaseline(
    label="Weibull",
    parameter_labels={
        "log_kappa": "Weibull rate (log of kappa)",
        "log_shape": "Weibull shape (log)",
        "shape": "Weibull shape",
    },
    likelihood=WeibullLikelihood,
    linked=variants.LinkedWeibullLikelihood,
    marginal=variants.MarginalLikelihood,
)
