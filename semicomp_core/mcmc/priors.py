"""Checks of a frozen dataclass of priors, whose pairs are the shape and rate of a gamma."""

from collections.abc import Mapping
from dataclasses import fields
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from ..errors import DataError, check_choice

_Priors = TypeVar("_Priors")


def check_priors(priors: Any, **bounds: tuple[float, float]) -> None:
    """Every number must lie above 0, or strictly within its `bounds`."""
    for field in fields(priors):
        value, paired = getattr(priors, field.name), isinstance(field.default, tuple)
        low, high = bounds.get(field.name, (0, np.inf))
        numbers = list(value) if paired and isinstance(value, tuple | list) else [value]
        if len(numbers) != 1 + paired or not all(
            isinstance(number, Real) and low < float(number) < high for number in numbers
        ):
            wanted = "a shape and a rate" if paired else "a number"
            below = f" and below {high}" if high < np.inf else ""
            raise DataError(
                f"The prior `{field.name}` must be {wanted} above {low}{below}, not {value!r}."
            )


def as_priors(kind: type[_Priors], priors: _Priors | Mapping[str, Any] | None) -> _Priors:
    """The option `priors`, checked."""
    if priors is None or isinstance(priors, kind):
        return priors or kind()
    if not isinstance(priors, Mapping):
        raise DataError(f"`priors` must be a dict such as {{'coefficient_sd': 5}}, not {priors!r}.")
    for name in priors:
        check_choice("prior", name, vars(kind()))
    return kind(**priors)
