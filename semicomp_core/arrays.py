"""Array types, and the decorator that every compiled kernel uses."""

import logging
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from .kernel_cache import FingerprintedIndex

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., object])


def kernel(function: _Function) -> _Function:
    """Compile a serial loop that releases the GIL and divides by zero as NumPy does.

    Never use `parallel=True`: under Numba's workqueue layer, two browser tabs that call such a
    kernel at once abort the process. Run kernels on threads instead.
    """
    return kernel_with()(function)


def kernel_with(
    *, count_references: bool = True, **options: Any
) -> Callable[[_Function], _Function]:
    """`kernel` with more of Numba's options. One that makes no arrays need not count references."""
    options |= {"nogil": True, "error_model": "numpy"}
    if not count_references and _can_stop_counting():
        options["_nrt"] = False

    def decorate(function: _Function) -> _Function:
        try:
            compiled: Any = numba.njit(cache=True, **options)(function)
            if compiled is not function:  # unless NUMBA_DISABLE_JIT is set
                compiled._cache._cache_file = FingerprintedIndex(compiled)
        except RuntimeError:
            _say_uncached("no cache folder can be written to. Set NUMBA_CACHE_DIR to one that can")
        except AttributeError:
            _say_uncached("this version of Numba is untried. Install Semicomp again")
        else:
            return cast(_Function, compiled)
        return cast(_Function, numba.njit(**options)(function))

    return decorate


def _can_stop_counting() -> bool:
    """Whether Numba still has its private option `_nrt`. Without it a kernel is only slower."""
    try:
        return hasattr(import_module("numba.core.cpu").CPUTargetOptions, "_nrt")
    except (ImportError, AttributeError):
        return False


@cache
def _say_uncached(cause: str) -> None:
    logging.getLogger("semicomp").warning(
        "Semicomp will compile its calculations on every start, which can take minutes: %s.", cause
    )
