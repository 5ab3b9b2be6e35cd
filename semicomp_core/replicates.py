"""Seeded replicates, spread over any executor, with results that do not depend on it."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import nullcontext
from functools import partial
from numbers import Integral
from typing import TypeVar

import numpy as np

from .errors import DataError

Item = TypeVar("Item")
Result = TypeVar("Result")
Progress = Callable[[int, int], object]  # called with (done, total) on the caller's thread

_BATCHES = 50  # enough for a smooth progress bar and for workers to finish together


def check_count(name: str, value: object, least: int) -> None:
    """Refuse an option `name` that is not a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise DataError(f"`{name}` must be a whole number of {least} or more, not {value!r}.")


def check_workers(progress: object, executor: object = None) -> None:
    """Refuse these options when they are given, since the work may run much later."""
    if progress is not None and not callable(progress):
        raise DataError(f"`progress` must be a function of (done, total), not {progress!r}.")
    if executor is not None and not isinstance(executor, Executor):
        raise DataError(
            f"`executor` must be one from concurrent.futures, such as ThreadPoolExecutor(2), not "
            f"{executor!r}."
        )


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
    done = 0

    def tell(batch: Sequence[int], _: object) -> None:
        nonlocal done
        done += len(batch)
        if progress:
            progress(done, count)

    return in_batches(partial(_seeded, task, seed), range(count), executor=executor, finished=tell)


def in_batches(
    job: Callable[[Item], Result],
    items: Sequence[Item],
    *,
    executor: Executor | None = None,
    size: int | None = None,
    finished: Callable[[Sequence[Item], list[Result]], object] | None = None,
) -> list[Result]:
    """The result of `job` for each item, in order.

    `finished` is called on this thread with each batch of `size` items and its results, as they
    come. If it or a job raises, the batches that have not started are cancelled.
    """
    size = size or max(-(-len(items) // _BATCHES), 1)
    run = partial(_run_batch, job)  # one object, which a cluster need be sent only once
    with nullcontext(executor) if executor else ThreadPoolExecutor(os.cpu_count()) as pool:
        futures = {}
        try:
            for first in range(0, len(items), size):
                batch = items[first : first + size]
                futures[pool.submit(run, batch)] = batch
            for future in as_completed(futures):
                results = future.result()
                if finished:
                    finished(futures[future], results)
        finally:
            for future in futures:
                future.cancel()
        return [result for future in futures for result in future.result()]


def _run_batch(job: Callable[[Item], Result], batch: Sequence[Item]) -> list[Result]:
    return [job(item) for item in batch]


def _seeded(task: Callable[[np.random.Generator], Result], seed: int, index: int) -> Result:
    return task(np.random.default_rng([seed, index]))
