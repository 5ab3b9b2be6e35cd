"""What all fits to one cohort share: the sweep, the product-limit curves and the bootstrap."""

from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from threading import Lock
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Floats
from ..cohort import Cohort, Names, Outcomes, check_cohort
from ..curves import StepCurve, as_time
from ..errors import DataError
from ..findings import Finding
from ..nonparametric.product_limit import product_limit
from ..nonparametric.risk import risk_table, spells_of
from ..replicates import Progress
from ..templates import counted
from .bootstrap import Refits, resample
from .families import LIMITS, fit_families
from .margins import Drops, drops_of
from .ranks import GROUPS, RankGrid, Ranks, lay_out, rank
from .start import default_start, observed_from
from .sweep import Levels, sweep

CUTOFFS = (0.95, 0.95)

_FEW_EVENTS = 10
# Shares of deaths that are tied. In simulations the bias in tau was about as large as the share.
_SOME_TIES, _MANY_TIES = 0.01, 0.02
_KEPT = 4  # analyses for a cohort, and bootstraps for an analysis
_analyses: WeakKeyDictionary[Cohort, dict[object, "Analysis"]] = WeakKeyDictionary()
_lock = Lock()


@dataclass(frozen=True, eq=False)
class Analysis:
    """Pairs of results are (unweighted, weighted). Two threads at worst compute one twice."""

    outcomes: Outcomes
    names: Names
    start: float
    ranks: Ranks
    grid: RankGrid
    pairs: tuple[Levels, Levels]
    coarser_pairs: tuple[Levels, Levels] | None  # if times are grouped: with half the groups
    findings: tuple[Finding, ...]
    _fits: dict[bool, tuple[Floats, Floats]] = field(default_factory=dict)
    _refits: dict[object, Refits] = field(default_factory=dict)

    def fits(self, weighted: bool) -> tuple[Floats, Floats]:
        """Each family's alpha and pair log-likelihood."""
        if weighted not in self._fits:
            self._fits[weighted] = fit_families(LIMITS, *self.pairs[weighted])
        return self._fits[weighted]

    @cached_property
    def drops(self) -> Drops:
        return drops_of(self.outcomes)

    @cached_property
    def death(self) -> StepCurve:
        return product_limit(spells_of(self.outcomes, "death"), self.start)

    @cached_property
    def progression_end(self) -> float:
        """The last time at which anyone was seen at risk of progression."""
        return float(spells_of(self.outcomes, "progression").exit.max(initial=self.start))

    @cached_property
    def band_edges(self) -> Floats:
        """Levels of joint survival that split the weighted pairs into 2 to 8 similar bands."""
        level, concordant, discordant = self.pairs[True]
        order = np.argsort(level)
        shares = np.cumsum((concordant + discordant)[order])
        bands = int(np.clip(np.sqrt(_fewer_events(self.outcomes) / 6), 2, 8))
        edges = level[order][np.searchsorted(shares, shares[-1] * np.arange(1, bands) / bands)]
        edges = np.unique(np.round(edges * 64) / 64)  # so that no edge cuts a bin of the sweep
        return edges[(edges > 0) & (edges < 1)]

    def refits(
        self, replicates: int, seed: int, progress: Progress | None, executor: Executor | None
    ) -> Refits:
        """The bootstrap, run on first use."""
        refits = self._refits.get((replicates, seed))
        if refits is None:
            refits = resample(
                self.ranks, self.grid, self.band_edges, replicates, seed, progress, executor
            )
            _keep(self._refits, (replicates, seed), refits)
        return refits


def analyse(cohort: Cohort, start: float | None, cutoffs: tuple[float, float]) -> Analysis:
    """The cohort's analysis, kept for as long as the cohort is."""
    check_cohort(cohort)
    key = None if start is None else as_time("start", start), as_cutoffs(cutoffs)
    with _lock:
        known = _analyses.setdefault(cohort, {})
    analysis = known.get(key)
    if analysis is None:
        if key[0] is None:
            analysis = analyse(cohort, default_start(cohort.outcomes), cutoffs)
        else:
            analysis = _analyse(cohort, key[0], key[1])
        _keep(known, key, analysis)
    return analysis


def _keep(store: dict[object, Any], key: object, value: object) -> None:
    with _lock:
        store[key] = value
        while len(store) > _KEPT:
            del store[next(iter(store))]


def as_cutoffs(cutoffs: Any) -> tuple[float, float]:
    pair = tuple(cutoffs) if isinstance(cutoffs, tuple | list) else ()
    if len(pair) != 2 or not all(isinstance(q, Real) and 0 <= float(q) <= 1 for q in pair):
        raise DataError(
            "`cutoffs` must be two quantiles from 0 to 1, for the progression and the death times, "
            f"such as (0.95, 0.95), not {cutoffs!r}."
        )
    return float(pair[0]), float(pair[1])


def _analyse(cohort: Cohort, start: float, cutoffs: tuple[float, float]) -> Analysis:
    outcomes, findings = observed_from(cohort, start)
    if not _fewer_events(outcomes):
        raise _no_pairs(cohort.names, outcomes)
    ranks, grouped = rank(outcomes, cutoffs)
    grid = lay_out(ranks)
    everyone = np.ones(len(ranks.entry), dtype=np.int64)
    pairs = sweep(grid, everyone)
    if not len(pairs[0].level):
        raise _no_pairs(cohort.names, outcomes)
    coarser = None
    if grouped:
        coarser = sweep(lay_out(rank(outcomes, cutoffs, GROUPS // 2)[0]), everyone)
    if _fewer_events(outcomes) < _FEW_EVENTS:
        message = (
            f"{_event_counts(cohort.names, outcomes)} With fewer than {_FEW_EVENTS} of either, tau "
            "and its interval are unreliable."
        )
        findings += (Finding("few_events", "warning", message),)
    findings += _tie_findings(outcomes, cohort.names)
    return Analysis(outcomes, cohort.names, start, ranks, grid, pairs, coarser, findings)


def _tie_findings(outcomes: Outcomes, names: Names) -> tuple[Finding, ...]:
    """Dropping tied pairs, and putting a progression just before a tied death, both bias tau."""
    _, deaths, at_risk = risk_table(spells_of(outcomes, "death"))
    share = np.sum(deaths * (deaths - 1)) / max(np.sum(deaths * (at_risk - 1)), 1)
    if share < _SOME_TIES:
        return ()
    message = (
        f"Times are rounded: at a typical {names.death}, {share:.1%} of the others at risk have "
        "it at the same recorded time. Such ties can exaggerate the link, and move tau by about "
        f"{share:.2f}. Its interval, the lack-of-fit test and the choice of family do not allow "
        "for that. Use exact dates if you have them."
    )
    return (Finding("heavy_ties", "warning" if share >= _MANY_TIES else "note", message),)


def _fewer_events(outcomes: Outcomes) -> int:
    return int(min(np.count_nonzero(outcomes.event1), np.count_nonzero(outcomes.event2)))


def _event_counts(names: Names, outcomes: Outcomes) -> str:
    return (
        f"Of {counted(len(outcomes.entry), 'patient')}, {outcomes.event1.sum():,} had "
        f"{names.progression} and {outcomes.event2.sum():,} died."
    )


def _no_pairs(names: Names, outcomes: Outcomes) -> DataError:
    return DataError(
        f"There are no comparable pairs: no two patients can be put in order on both "
        f"{names.progression} and {names.death}, so the link between them cannot be estimated. "
        f"{_event_counts(names, outcomes)} Check the event columns, or use a larger cohort."
    )
