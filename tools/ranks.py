"""The verdict of a simulation-based calibration, from the ranks of the true values."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats import chi2

from semicomp_core.arrays import Floats


class Calibration(NamedTuple):
    quantities: int
    worst: str
    p: float  # the smallest, times the number of quantities
    coverage: float  # of the central 90% intervals


def uniformity(results: Sequence[Mapping[str, Floats]]) -> Calibration:
    """Neyman's smooth test of each quantity's ranks on (0, 1), for a shift or a wrong spread."""
    names = [name for name, own in results[0].items() for _ in own]
    centred = np.array([np.hstack(list(ranks.values())) for ranks in results]) - 0.5
    scores = np.array([12**0.5 * centred, 5**0.5 * (6 * centred**2 - 0.5)]).mean(axis=1)
    p = chi2.sf(len(results) * (scores**2).sum(axis=0), 2)
    coverage = float((np.abs(centred) < 0.45).mean())
    return Calibration(len(p), names[p.argmin()], min(1.0, len(p) * p.min()), coverage)


def print_table(rows: Iterable[tuple[str, Calibration]]) -> None:
    """In Markdown, a model as soon as it is done."""
    print(
        "| Model | Quantities | Worst | Adjusted p | 90% intervals cover |\n|---|---|---|---|---|"
    )
    for name, (count, worst, adjusted, covered) in rows:
        print(f"| {name} | {count} | {worst} | {adjusted:.2g} | {covered:.1%} |", flush=True)
