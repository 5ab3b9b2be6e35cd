"""A seeded study of the copula intervals and tests on simulated cohorts.

python -m tools.copula_coverage [--design NAME] [--family NAME ...] [--cohorts N]
"""

import argparse
import multiprocessing
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from semicomp_core.copula import FAMILIES, compare_copulas, fit_copula, plausible_families
from semicomp_core.copula.margins import conditional_survival
from semicomp_core.errors import DataError
from semicomp_core.simulate import simulate_cohort

DESIGNS: dict[str, dict[str, Any]] = {
    "standard": {"tau": 0.5},
    "weak": {"tau": 0.2},
    "delayed": {"tau": 0.5, "entry": (0, 3), "prompt_share": 0.3},
}
PATIENTS = 400
MEDIAN_PROGRESSION, MEDIAN_DEATH = 2.0, 3.0
CURVE_TIMES, PROGNOSIS_TIMES = np.array([1.0, 2.0, 4.0]), np.array([3.0, 5.0])
PROGRESSED_AT, ALIVE_AT = 1.0, 1.5
COVERAGE, SIZE = (0.92, 0.975), (0.03, 0.08)

_REJECTS, _FIRST, _KEPT = "Lack of fit rejects", "Ranked first", "Not ruled out"


def true_prognosis(family: str, tau: float, progressed: bool) -> np.ndarray:
    """The true survival of the two patients whom the study compares."""
    record = FAMILIES[family]
    u = np.array([0.5 ** ((PROGRESSED_AT if progressed else ALIVE_AT) / MEDIAN_PROGRESSION)])
    now, later = (0.5 ** (np.array(t) / MEDIAN_DEATH) for t in ([ALIVE_AT], PROGNOSIS_TIMES))
    return conditional_survival(record, record.alpha_of(tau), progressed, u, now, later)


def trial(design: str, family: str, replicates: int, seed: int) -> dict[str, bool]:
    """What happened in one cohort. An interval that could not be given counts as a miss."""
    tau = DESIGNS[design]["tau"]
    cohort = simulate_cohort(
        family,
        PATIENTS,
        seed=seed,
        median_progression=MEDIAN_PROGRESSION,
        median_death=MEDIAN_DEATH,
        **DESIGNS[design],
    )
    with ThreadPoolExecutor(1) as pool:
        try:
            fit = fit_copula(cohort, family, seed=seed, replicates=replicates, executor=pool)
        except DataError:
            return {}
        comparison = compare_copulas(cohort, seed=seed, replicates=replicates, executor=pool)

    curve = 0.5 ** (CURVE_TIMES / MEDIAN_PROGRESSION)
    bands = {
        "Curve": (fit.progression.at(CURVE_TIMES), curve),
        "Survival if progression-free": (
            fit.survival(PROGNOSIS_TIMES, progression_free_at=ALIVE_AT),
            true_prognosis(family, tau, False),
        ),
        "Survival if progressed": (
            fit.survival(PROGNOSIS_TIMES, progressed_at=PROGRESSED_AT, alive_at=ALIVE_AT),
            true_prognosis(family, tau, True),
        ),
    }
    if family == "clayton":
        bands["Closed-form curve"] = fit.closed_form().at(CURVE_TIMES), curve
    result = {"Tau": fit.tau_interval[0] <= tau <= fit.tau_interval[1]}
    for name, (band, truth) in bands.items():
        covered = (band["lower"] <= truth) & (truth <= band["upper"])
        result |= {f"{name}, year {t:g}": c for t, c in zip(band["time"], covered, strict=True)}
    return result | {
        _REJECTS: fit.lack_of_fit().p < 0.05,
        _FIRST: comparison["family"][0] == family,
        _KEPT: family in plausible_families(comparison),
    }


def study(design: str, family: str, cohorts: int, replicates: int, pool: Executor) -> pd.Series:
    """One column of the table. Each family has its own run of seeds."""
    first = 1_000_000 * list(FAMILIES).index(family)
    task = partial(trial, design, family, replicates)
    trials = list(pool.map(task, range(first, first + cohorts), chunksize=10))
    shares = pd.DataFrame([result for result in trials if result]).mean()
    cells = {name: _marked(name, share) for name, share in shares.items()}
    failed = sum(not result for result in trials)
    return pd.Series(cells | {"Fits that failed": str(failed)}, name=FAMILIES[family].label)


def _marked(name: str, share: float) -> str:
    lowest, highest = {_REJECTS: SIZE, _FIRST: (0, 1), _KEPT: (0, 1)}.get(name, COVERAGE)
    return f"{share:.1%}" if lowest <= share <= highest else f"**{share:.1%}**"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--design", choices=DESIGNS, default="standard")
    parser.add_argument("--family", choices=FAMILIES, nargs="+", default=list(FAMILIES))
    parser.add_argument("--cohorts", type=int, default=1000)
    parser.add_argument("--replicates", type=int, default=200)
    options = parser.parse_args()
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        columns = [
            study(options.design, family, options.cohorts, options.replicates, pool)
            for family in options.family
        ]
    table = pd.concat(columns, axis=1).fillna("")
    print(f"| | {' | '.join(table.columns)} |\n|---|{'---:|' * len(columns)}")
    for name, row in table.iterrows():
        print(f"| {name} | {' | '.join(row)} |")
    error = np.sqrt(0.95 * 0.05 / options.cohorts)
    print(f"\nBold misses its target. The Monte Carlo error at 95% or 5% is {error:.1%}.")


if __name__ == "__main__":
    main()
