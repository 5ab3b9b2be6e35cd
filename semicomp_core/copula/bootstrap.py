"""Refits on resampled patients. One set serves every family, test and band."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, kernel
from ..findings import Finding
from ..replicates import Progress, replicate
from .families import LIMITS, fit_families
from .margins import Drops, Steps
from .ranks import RankGrid, Ranks, steps_of
from .sweep import Levels, sweep

REPLICATES = 500
FEWEST_REPLICATES = 20


@dataclass(frozen=True)
class Resampling:
    """How a bootstrap went. Failed refits are left out of every interval."""

    replicates: int
    failed: int
    findings: tuple[Finding, ...]


class Refits(NamedTuple):
    """A row for each refit that worked. If most failed, there is one row of NaN."""

    alphas: Floats  # then unweighted or weighted, then family
    logliks: Floats  # likewise
    odds: Floats  # likewise, then band of joint survival: the odds of concordance
    drops: Drops
    death: Steps
    summary: Resampling


def resample(
    ranks: Ranks,
    grid: RankGrid,
    band_edges: Floats,
    replicates: int,
    seed: int,
    progress: Progress | None,
    executor: Executor | None,
) -> Refits:
    """Refit on `replicates` resamples. The weight's cut-offs stay as in the cohort."""
    is_progression, is_death = steps_of(ranks)
    steps = np.flatnonzero(is_progression), np.flatnonzero(is_death)
    halfway = int(np.median(ranks.entry))
    task = partial(_refit, ranks, grid, *steps, halfway, band_edges)
    results = replicate(task, replicates, seed=seed, progress=progress, executor=executor)
    worked = [result for result in results if result is not None]
    summary = _summarise(replicates, replicates - len(worked))
    if 2 * len(worked) < replicates:
        fits, bands = (2, len(LIMITS)), (2, len(band_edges) + 1)
        shapes = fits, fits, bands, len(steps[0]), len(steps[0]), len(steps[1])
        worked = [tuple(np.full(shape, np.nan) for shape in shapes)]
    alphas, logliks, odds, before, after, death = map(np.array, zip(*worked, strict=True))
    drops = Drops(ranks.times[is_progression], before, after)
    return Refits(alphas, logliks, odds, drops, Steps(ranks.times[is_death], death), summary)


def _summarise(replicates: int, failed: int) -> Resampling:
    if not failed:
        return Resampling(replicates, 0, ())
    effect = "No interval can be given" if 2 * failed > replicates else "Intervals use the rest"
    message = (
        f"{failed:,} of {replicates:,} bootstrap refits failed, because the resampled patients had "
        f"no comparable pairs or left nobody under observation early on. {effect}."
    )
    serious = failed > 0.05 * replicates
    finding = Finding("failed_refits", "warning" if serious else "note", message)
    return Resampling(replicates, failed, (finding,))


def _refit(
    ranks: Ranks,
    grid: RankGrid,
    progression_steps: Ints,
    death_steps: Ints,
    halfway: int,
    band_edges: Floats,
    rng: np.random.Generator,
) -> tuple[object, ...] | None:
    counts, before, after, death, emptied = resampled_curves(
        ranks, rng.random(len(ranks.entry)), progression_steps, death_steps, halfway
    )
    pairs = sweep(grid, counts)
    if emptied or not len(pairs[0].level):
        return None
    alphas, logliks = zip(*(fit_families(LIMITS, *levels) for levels in pairs), strict=True)
    return alphas, logliks, odds_by_band(pairs, band_edges), before, after, death


@kernel
def resampled_curves(
    ranks: Ranks, draws: Floats, progression_steps: Ints, death_steps: Ints, halfway: int
) -> tuple[Ints, Floats, Floats, Floats, bool]:
    """Take a patient for each uniform draw. Return their counts, drops and death curve.

    The last result says whether a curve reached 0 within the first `halfway` times.
    """
    n, size = len(draws), len(ranks.times)
    counts = np.zeros(n, dtype=np.int64)
    for draw in draws:
        counts[int(draw * n)] += 1
    joins = np.zeros((2, size + 1), dtype=np.int64)  # the first-event and the death risk set
    events = np.zeros((3, size + 1), dtype=np.int64)  # first events, deaths, progressions
    for patient, count in enumerate(counts):
        entry, time1, time2 = ranks.entry[patient], ranks.time1[patient], ranks.time2[patient]
        if entry < time1:
            joins[0, entry] += count
            joins[0, time1] -= count
            events[0, time1 - 1] += count * (ranks.event1[patient] or ranks.event2[patient])
            events[2, time1 - 1] += count * ranks.event1[patient]
        if entry < time2:
            joins[1, entry] += count
            joins[1, time2] -= count
            events[1, time2 - 1] += count * ranks.event2[patient]

    before, after, death = np.empty(size), np.empty(size), np.empty(size)
    event_free = alive = 0
    first_event = survival = 1.0
    emptied = False
    for step in range(size):
        event_free, alive = event_free + joins[0, step], alive + joins[1, step]
        before[step] = first_event
        after[step] = first_event * (1 - events[2, step] / max(event_free, 1))
        first_event *= 1 - events[0, step] / max(event_free, 1)
        survival *= 1 - events[1, step] / max(alive, 1)
        death[step] = survival
        emptied |= step < halfway and first_event * survival == 0
    return counts, before[progression_steps], after[progression_steps], death[death_steps], emptied


@kernel
def odds_by_band(pairs: tuple[Levels, Levels], edges: Floats) -> Floats:
    """Concordant over discordant pairs, unweighted and weighted, between edges of survival."""
    sums = np.zeros((2, 2, len(edges) + 1))
    for weighted, levels in enumerate(pairs):
        for node, level in enumerate(levels.level):
            band = 0
            while band < len(edges) and edges[band] <= level:
                band += 1
            sums[0, weighted, band] += levels.concordant[node]
            sums[1, weighted, band] += levels.discordant[node]
    return sums[0] / sums[1]


def standard_error(refits: Floats) -> Floats:
    """The standard deviation down each column. NaN unless most refits gave a number."""
    known = ~np.isnan(refits)
    count = known.sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        deviations = np.where(known, refits - np.nansum(refits, axis=0) / count, 0)
        variance = (deviations**2).sum(axis=0) / (count - 1)
        return np.where(2 * count > len(refits), np.sqrt(variance), np.nan)
