"""Numba's cache on disk, filed under a fingerprint of all that a kernel builds in.

Numba's own watches only the kernel's file, though it compiles in the kernels, constants and tuple
layouts that come from others. After an update it would run stale code, and get wrong numbers.
"""

import hashlib
import inspect
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, get_args

from numba.extending import is_jitted

_LIBRARIES = ("builtins", "math", "numba", "numpy", "typing")


class FingerprintedIndex:
    """Stands in for a kernel's index file. It waits for the first call, by when every kernel that
    this one calls has been defined."""

    def __init__(self, compiled: Any) -> None:
        self._compiled, self._plain = compiled, compiled._cache._cache_file
        self._folder = Path(self._plain._cache_path)
        self._stem = self._plain._index_name.rpartition("-")[0]  # without the line number

    def __getattr__(self, name: str) -> Any:
        return getattr(self._index, name)

    @cached_property
    def _index(self) -> Any:
        digest = hashlib.sha256(repr(list(_built_in(self._compiled, set()))).encode()).hexdigest()
        python = f"py{sys.version_info.major}{sys.version_info.minor}"
        name = f"{self._stem}-{digest[:16]}.{python}"
        for path in self._folder.glob(f"{self._stem}-*.{python}.*nb[ci]"):
            if not path.name.startswith(name):
                with suppress(OSError):
                    path.unlink()
        return type(self._plain)(str(self._folder), name, digest)


def _built_in(value: Any, seen: set[object]) -> Iterator[object]:
    """What the compiler sees of a value, and of everything that it leads to."""
    parts: Any = ()
    if is_jitted(value):
        if value not in seen:
            seen.add(value)
            function = value.py_func
            parts = [*sorted(value.targetoptions.items()), function.__defaults__]
            parts += [*function.__annotations__.values(), *_read_by(function, function.__code__)]
    elif isinstance(value, tuple | list | set | frozenset):
        parts = [type(value), *(value if isinstance(value, tuple | list) else sorted(value))]
    elif get_args(value):
        parts = get_args(value)
    elif isinstance(value, type):
        yield value.__module__, value.__qualname__
        parts = inspect.get_annotations(value).items() if hasattr(value, "_fields") else ()
    elif callable(value):  # such as an intrinsic, whose module also defines its types
        module = getattr(value, "__module__", None) or "builtins"
        if module.partition(".")[0] not in _LIBRARIES:
            yield inspect.getsource(sys.modules[module])
    else:
        yield pickle.dumps(value)
    for part in parts:
        yield from _built_in(part, seen)


def _read_by(function: Any, code: CodeType) -> Iterator[object]:
    """A function's instructions and literals, but for its docstring, and the globals it names."""
    yield code.co_code, code.co_names
    for literal in code.co_consts:
        if isinstance(literal, CodeType):
            yield from _read_by(function, literal)
        else:
            yield None if literal is function.__doc__ else literal
    for value in map(function.__globals__.get, code.co_names):
        if isinstance(value, ModuleType):
            named = map(vars(value).get, code.co_names)
            yield value.__name__, [own for own in named if not isinstance(own, ModuleType)]
        else:
            yield value
