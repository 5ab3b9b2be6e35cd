"""Values that remember how they depend on a patient's cumulative hazards, for the delta method."""

from dataclasses import dataclass
from types import EllipsisType
from typing import NamedTuple

import numpy as np

from ...arrays import Floats


class Dependence(NamedTuple):
    """Column c changes by weight[r, c] for a unit of the hazard accrued on (start, stop][r, c].

    All four arrays have two axes, and broadcast to the shape of `weight`.
    """

    transition: int
    start: Floats
    stop: Floats
    time1: Floats  # the time of progression
    weight: Floats

    def columns(self, which: slice) -> "Dependence":
        arrays = (part if part.shape[1] == 1 else part[:, which] for part in self[1:])
        return Dependence(self.transition, *arrays)


def dependence(
    transition: int, start: Floats | float, stop: Floats, time1: Floats | float, weight: Floats
) -> Dependence:
    """A `Dependence` from numbers and flat arrays, which stand for one row."""
    return Dependence(transition, *np.atleast_2d(start, stop, time1, weight))


@dataclass(frozen=True)
class Quantity:
    """A row of values with their first derivatives. One value broadcasts against many."""

    value: Floats
    by_frailty: Floats  # the derivative in the frailty parameter, at fixed hazards
    by_hazard: tuple[Dependence, ...] = ()

    def chain(self, value: Floats, slope: Floats | float) -> "Quantity":
        """A function of this quantity, given that function's value and slope."""
        slopes = np.broadcast_to(slope, value.shape)
        parts = tuple(part._replace(weight=part.weight * slopes) for part in self.by_hazard)
        return Quantity(value, self.by_frailty * slopes, parts)

    def __add__(self, other: "Quantity") -> "Quantity":
        value = self.value + other.value
        return _joined(self.chain(value, 1.0), other.chain(value, 1.0))

    def __sub__(self, other: "Quantity") -> "Quantity":
        value = self.value - other.value
        return _joined(self.chain(value, 1.0), other.chain(value, -1.0))

    def __truediv__(self, other: "Quantity") -> "Quantity":
        value = self.value / other.value
        return _joined(self.chain(value, 1 / other.value), other.chain(value, -value / other.value))

    def __rmul__(self, factor: float) -> "Quantity":
        if not factor:
            return Quantity(np.zeros_like(self.value), np.zeros_like(self.value))
        return self.chain(factor * self.value, factor)

    def __rsub__(self, number: float) -> "Quantity":
        return self.chain(number - self.value, -1.0)

    def log(self) -> "Quantity":
        return self.chain(np.log(self.value), 1 / self.value)

    def __getitem__(self, which: tuple[EllipsisType, slice]) -> "Quantity":
        parts = tuple(part.columns(which[1]) for part in self.by_hazard)
        return Quantity(self.value[which], self.by_frailty[which], parts)

    def __matmul__(self, column: Floats) -> "Quantity":
        """The sum of the values times one column of weights, as one value."""
        parts, weights = [], column[:, 0]
        for part in self.by_hazard:
            if all(times.shape[1] == 1 for times in part[1:4]):
                parts.append(part._replace(weight=part.weight @ column))
            else:
                arrays = np.broadcast_arrays(*part[1:4], part.weight * weights)
                parts.append(Dependence(part.transition, *(a.reshape(-1, 1) for a in arrays)))
        value, by_frailty = np.atleast_1d(self.value @ weights, self.by_frailty @ weights)
        return Quantity(value, by_frailty, tuple(parts))


def _joined(one: Quantity, other: Quantity) -> Quantity:
    return Quantity(one.value, one.by_frailty + other.by_frailty, one.by_hazard + other.by_hazard)
