"""Array types, and the decorator that every compiled kernel uses."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import is_jitted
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
    compiled = numba.njit(nogil=True, cache=True, error_model="numpy")(function)
    if is_jitted(compiled):  # unless NUMBA_DISABLE_JIT is set
        # Numba's cache watches only the kernel's own file, but builds in the kernels and constants
        # that it takes from others. After an update it would run stale code, and get wrong numbers.
        used: list[Any] = [compiled, *filter(is_jitted, function.__globals__.values())]
        folders = sorted({Path(own.py_func.__code__.co_filename).parent for own in used})
        index = cast(Any, compiled)._cache._cache_file
        index._source_stamp = index._source_stamp, *map(_digest, folders)
    return cast(_Function, compiled)


@cache
def _digest(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()
