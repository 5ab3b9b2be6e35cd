"""Seeded replicates, spread over any executor, with results that do not depend on it."""

import os
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import nullcontext
from numbers import Integral
from typing import TypeVar

import numpy as np

from .errors import DataError

Result = TypeVar("Result")
Progress = Callable[[int, int], object]  # called with (done, total) on the caller's thread

_BATCHES = 50  # enough for a smooth progress bar and for workers to finish together


def check_count(name: str, value: object, least: int) -> None:
    """Refuse an option `name` that is not a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise DataError(f"`{name}` must be a whole number of {least} or more, not {value!r}.")


def replicate(
    task: Callable[[np.random.Generator], Result],
    count: int,
    *,
    seed: int = 0,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> list[Result]:
    """Run `task` `count` times. Replicate i always gets the generator of (`seed`, i).

    `task` must pickle if the executor uses other processes. If `progress` raises, the batches that
    have not started are cancelled.
    """
    check_count("seed", seed, 0)
    check_count("replicates", count, 1)
    size = -(-count // _BATCHES)
    batches = [range(first, min(first + size, count)) for first in range(0, count, size)]
    with nullcontext(executor) if executor else ThreadPoolExecutor(os.cpu_count()) as pool:
        futures = [pool.submit(_run_batch, task, seed, batch) for batch in batches]
        try:
            done = 0
            for future in as_completed(futures):
                done += len(future.result())
                if progress:
                    progress(done, count)
        finally:
            for future in futures:
                future.cancel()
        return [result for future in futures for result in future.result()]


def _run_batch(
    task: Callable[[np.random.Generator], Result], seed: int, batch: range
) -> list[Result]:
    return [task(np.random.default_rng([seed, index])) for index in batch]
