"""Timing, peak memory and the table that every benchmark prints."""

import multiprocessing
import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple


class Measure(NamedTuple):
    """One figure beside its target. `met` is None when it could not be measured."""

    job: str
    target: str
    result: str
    met: bool | None


def best_time(job: Callable[[], object], repeats: int = 5) -> float:
    """The shortest wall time of `job`, in seconds."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        job()
        times.append(time.perf_counter() - began)
    return min(times)


def peak_gigabytes(job: Callable[[], object]) -> float:
    """The peak resident memory of a new process that runs `job`, which must pickle."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_peak_after, job).result()


def _peak_after(job: Callable[[], object]) -> float:
    import resource  # not on Windows

    job()
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e9


def report(measures: Iterable[Measure]) -> None:
    """Print a Markdown table, a row as soon as it is measured."""
    verdicts = {True: "met", False: "NOT MET", None: "not measured"}
    print("| Job | Target | Result | |\n|---|---|---|---|")
    for job, target, result, met in measures:
        verdict = verdicts[None if met is None else bool(met)]
        print(f"| {job} | {target} | {result} | {verdict} |", flush=True)
