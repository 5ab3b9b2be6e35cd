"""Running chains until they converge, for any model.

Chains are checked after numbers of sweeps that depend only on the draws so far. Between checks
they run in short slices, whose lengths follow the clock but change no draw.
"""

import os
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from threading import Event
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Floats
from ..errors import DataError
from ..findings import Finding
from ..replicates import check_count
from .diagnostics import Diagnostics, diagnose, not_converged, shortfall

CHAINS = 4
_FIRST_CHECK = 250  # draws a chain
_FEWEST = 20  # draws a chain that a run makes, whatever its budget
_MOST_KEPT = 4000  # draws a chain; then every second one is dropped
_MOST_NUMBERS = 5_000_000  # the same, for wide draws
_SLICE = 0.12  # seconds


class Cancelled(Exception):
    """The fit was stopped through its `cancel` event."""


class Status(NamedTuple):
    """What `progress` is told. R-hat and ESS are the worst at the last check, or NaN before it."""

    fraction: float  # a guess at the share of the work done; it never falls
    draws: int  # after warm-up, over all chains
    rhat: float
    ess: float
    seconds: float


@dataclass
class Chain:
    """All that a chain needs to go on. It pickles."""

    state: Floats
    rng: np.random.Generator
    sweeps: int = 0
    pace: int = 1  # sweeps in a slice


class Sampler(Protocol):
    """A model's moves. It must not change, and must pickle if the executor uses other processes."""

    @property
    def warm_up(self) -> int:
        """The sweeps in which it may tune itself. They are discarded."""

    def begin(self, number: int, rng: np.random.Generator) -> Floats:
        """The first state of a chain."""

    def advance(self, chain: Chain, sweeps: int) -> Floats:
        """Move the chain's state and generator on, and return a row of draws for each sweep.
        Two calls must give what one call for their total would."""


@dataclass(frozen=True)
class RunOptions:
    """The options that every Bayesian fit takes. The budget runs from when this is made."""

    seed: int = 0
    budget: float = 300.0
    ess: int = 400
    progress: Callable[[Status], object] | None = None
    executor: Executor | None = None
    cancel: Event | None = None
    began: float = field(default_factory=time.monotonic)

    def __post_init__(self) -> None:
        check_count("seed", self.seed, 0)
        check_count("ess", self.ess, 400)
        if not isinstance(self.budget, Real) or not float(self.budget) > 0:
            raise DataError(f"`budget` must be a number of seconds above 0, not {self.budget!r}.")
        needs = {"progress": "__call__", "executor": "submit", "cancel": "is_set"}
        kinds = "a function", "an Executor", "a threading.Event"
        for (name, method), kind in zip(needs.items(), kinds, strict=True):
            if (value := getattr(self, name)) is not None and not hasattr(value, method):
                raise DataError(f"`{name}` must be {kind}, not {value!r}.")

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.began

    def checkpoint(self) -> None:
        if self.cancel is not None and self.cancel.is_set():
            raise Cancelled("The fit was cancelled.")


class Run(NamedTuple):
    draws: Floats  # (chains, draws, the sampler's columns)
    reported: Floats  # (parameters, chains, draws)
    diagnostics: Diagnostics
    converged: bool
    on_time: bool  # False if the clock, not the draws, decided where it stopped
    sweeps: int  # of each chain, with the warm-up
    seconds: float
    seed: int


def run_chains(sampler: Sampler, report: Callable[[Floats], Floats], options: RunOptions) -> Run:
    """Sample until every parameter that `report` makes of the draws has converged, or time is up.

    `report` takes (draws, columns) to (parameters, draws).
    """
    workers = min(CHAINS, os.cpu_count() or 1)
    with nullcontext(options.executor) if options.executor else ThreadPoolExecutor(workers) as pool:
        runner = _Runner(sampler, options, pool)
        goal = _FIRST_CHECK
        while True:
            on_time = runner.sample_to(goal)
            draws = runner.draws()
            reported = report(draws.reshape(-1, draws.shape[2])).reshape(-1, *draws.shape[:2])
            last = not on_time or options.seconds >= options.budget
            found = diagnose(reported, options.checkpoint, None if last else options.ess)
            needed = shortfall(found, options.ess)
            runner.checked(found, needed)
            if needed <= 1 or last:
                runner.tell(1.0)
                sweeps = min(chain.sweeps for chain in runner.chains)
                ended = on_time, sweeps, options.seconds, options.seed
                return Run(draws, reported, found, needed <= 1, *ended)
            growth = round(min(max(1.1 * needed, 1.3), 2.5), 1)  # so rounding error cannot show
            goal = int(draws.shape[1] * growth)
            if goal > max(min(_MOST_KEPT, _MOST_NUMBERS // draws.shape[2]), 1.5 * options.ess):
                runner.thin()
                goal = max(goal // 2, draws.shape[1] // 2 + 1)


def run_findings(run: Run, names: Sequence[str], options: RunOptions) -> list[Finding]:
    """What belongs above all other findings. `names` are those of the reported parameters."""
    if not run.converged:
        return [not_converged(run.diagnostics, names, options.ess, run.seconds)]
    if run.on_time:
        return []
    message = (
        "The sampler converged just as its time ran out. Allow more time, and another run with the "
        "same seed will give the same digits on any number of processors."
    )
    return [Finding("stopped_by_clock", "note", message)]


class _Runner:
    """The chains, and the draws kept so far."""

    def __init__(self, sampler: Sampler, options: RunOptions, pool: Executor) -> None:
        self._options, self._pool = options, pool
        self._advance = partial(_advance, sampler)  # one object, so a cluster is sent it only once
        generators = [np.random.default_rng([options.seed, number]) for number in range(CHAINS)]
        self.chains = [Chain(sampler.begin(n, rng), rng) for n, rng in enumerate(generators)]
        self._kept: list[list[Floats]] = [[] for _ in self.chains]
        self._every, self._warm_up = 1, sampler.warm_up
        self._expected = self._warm_up + 4.0 * _FIRST_CHECK
        self._fraction, self._worst = 0.0, (np.nan, np.nan)

    def sample_to(self, count: int) -> bool:
        """Go on until each chain has `count` draws. False if the budget ends first."""
        goal = self._warm_up + count * self._every
        self._expected = max(self._expected, goal)
        on_time = True
        while (done := min(chain.sweeps for chain in self.chains)) < goal:
            self._options.checkpoint()
            if on_time and self._options.seconds >= self._options.budget:
                if done >= self._warm_up + _FEWEST:
                    return False
                if done < self._warm_up:  # there is no time to finish it
                    self._warm_up = max(chain.sweeps for chain in self.chains)
                    self._kept = [[] for _ in self.chains]
                goal, on_time = self._warm_up + _FEWEST, False
            self._slice(goal)
            share = self._options.seconds / self._options.budget
            self.tell(min(max(done / self._expected, share), 0.99))
        return on_time

    def _slice(self, goal: int) -> None:
        futures = {
            number: self._pool.submit(self._advance, chain, goal)
            for number, chain in enumerate(self.chains)
            if chain.sweeps < goal
        }
        for number, future in futures.items():
            chain, draws = future.result()
            since = np.arange(chain.sweeps - len(draws), chain.sweeps) - self._warm_up
            self._kept[number].append(draws[(since >= 0) & (since % self._every == 0)])
            self.chains[number] = chain

    def draws(self) -> Floats:
        self._kept = [[np.concatenate(parts)] for parts in self._kept]
        count = min(len(parts[0]) for parts in self._kept)
        return np.array([parts[0][:count] for parts in self._kept])

    def thin(self) -> None:
        self._kept = [[np.concatenate(parts)[::2]] for parts in self._kept]
        self._every *= 2

    def checked(self, found: Diagnostics, needed: float) -> None:
        self._worst = found.worst
        self._expected = self._warm_up + (self.chains[0].sweeps - self._warm_up) * 1.2 * needed

    def tell(self, fraction: float) -> None:
        self._fraction = max(self._fraction, fraction)
        if self._options.progress:
            draws = sum(max(chain.sweeps - self._warm_up, 0) for chain in self.chains)
            status = Status(self._fraction, draws, *self._worst, self._options.seconds)
            self._options.progress(status)


def _advance(sampler: Sampler, chain: Chain, goal: int) -> tuple[Chain, Floats]:
    sweeps, began = min(chain.pace, goal - chain.sweeps), time.perf_counter()
    draws = sampler.advance(chain, sweeps)
    fitting = int(sweeps * _SLICE / max(time.perf_counter() - began, 1e-6))
    chain.sweeps, chain.pace = chain.sweeps + sweeps, max(1, min(fitting, 20 * chain.pace, 2000))
    return chain, draws
