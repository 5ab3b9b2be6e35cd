"""Array types, and the decorator that every compiled kernel uses."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., object])


def kernel(function: _Function) -> _Function:
    """Compile a serial loop that releases the GIL and divides by zero as NumPy does.

    Never use `parallel=True`: under Numba's workqueue layer, two browser tabs that call such a
    kernel at once abort the process. Run kernels on threads instead.
    """
    return cast(_Function, numba.njit(nogil=True, cache=True, error_model="numpy")(function))
