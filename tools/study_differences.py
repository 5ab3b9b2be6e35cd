"""Experiments on simulated cohorts that explain where our studies differ from the papers' tables.

python -m tools.study_differences NAME...
"""

import argparse
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

import semicomp_core as sc
from semicomp_core.arrays import Floats
from semicomp_core.cohort import Cohort
from semicomp_core.curves import StepCurve, read_steps
from semicomp_core.replicates import replicate
from semicomp_core.simulate.studies import STUDIES, jiang, patino
from semicomp_core.simulate.studies.design import Setting, observed

from .alternating import alternate

Row = dict[str, object]
Draw = Callable[[Setting, np.random.Generator], Cohort]


def over(draw: Draw, setting: Setting, count: int, measure: Callable[[Cohort], Any]) -> Floats:
    """A row of what is measured for each of `count` cohorts. It is left out if a fit fails."""

    def trial(rng: np.random.Generator) -> Any:
        with suppress(sc.DataError):
            return measure(draw(setting, rng))

    with ThreadPoolExecutor(1) as pool:
        rows = [row for row in replicate(trial, count, seed=1, executor=pool) if row is not None]
    if len(rows) < count:
        print(f"{count - len(rows)} of {count} fits failed at {setting}.")
    return np.array(rows, dtype=np.float64)


def mean(values: Floats, places: int = 2) -> str:
    return f"{values.mean():z.{places}f} ±{values.std(ddof=1) / len(values) ** 0.5:.{places}f}"


def xu_1() -> Iterator[Row]:
    """With every frailty known and a hazard known to be constant, its SD is 1/sqrt(events)."""
    study = STUDIES["xu-1"]
    for setting in study.settings:
        events = over(study.draw, setting, 500, lambda c: c.frame[["event1", "event2"]].sum())
        least = (f"{count**-0.5:.3f}" for count in events.mean(axis=0))
        yield {**setting, **dict(zip(("Lambda1(1)", "Lambda2(1)"), least, strict=True))}


def on_hazard_scale(cohort: Cohort) -> Cohort:
    """Time as the cumulative baseline hazard of Xu's Table 2, so that the hazards are constant."""
    times = {name: -2 * np.expm1(-cohort.frame[name]) for name in ("time1", "time2")}
    return replace(cohort, frame=cohort.frame.assign(**times))


def theta_given_all_else(cohort: Cohort) -> float:
    time1, event1, time2, event2, _ = on_hazard_scale(cohort).outcomes
    x = cohort.frame["x"].to_numpy()
    hazard = 2 * time1 * np.exp(x) + 2 * (time2 - time1) * np.exp(x / 2)

    def deviance(theta: float) -> float:
        events = (1 / theta + event1 + event2) @ np.log1p(theta * hazard)
        return float(events - np.sum(event1 & event2) * np.log1p(theta))

    return float(minimize_scalar(deviance, bounds=(1e-4, 20)).x)


def xu_2() -> Iterator[Row]:
    for theta in (0.5, 1.0, 2.0):

        def measure(cohort: Cohort, theta: float = theta) -> list[float]:
            fit = sc.fit_illness_death(cohort, ["x"])
            smooth = sc.fit_illness_death(on_hazard_scale(cohort), ["x"], baseline="weibull")
            missed = not fit.theta_interval[0] <= theta <= fit.theta_interval[1]
            return [
                fit.theta == 0,
                missed and not any(finding.severity == "warning" for finding in fit.findings),
                smooth.theta_interval[0] <= theta <= smooth.theta_interval[1],
                alternate(cohort, theta)[0],
                alternate(cohort, theta, held=True)[1] - 1,
                theta_given_all_else(cohort),
            ]

        found = over(STUDIES["xu-2"].draw, {"theta": theta, "n": 250}, 200, measure).T
        yield {
            "theta": theta,
            "Our theta is 0": f"{found[0].mean():.0%}",
            "Our interval misses, with no warning": f"{found[1].mean():.0%}",
            "Interval covers, given Weibull baselines that are true": f"{found[2].mean():.0%}",
            "Mean theta by the paper's scheme": mean(found[3]),
            "Bias of beta1, theta held at the truth": mean(found[4]),
            "Its SD": f"{found[4].std(ddof=1):.2f}",
            "SD of theta, all else known": f"{found[5].std(ddof=1):.2f}",
        }


def sizes() -> Iterator[Row]:
    """Whether the bias in theta goes with more patients."""

    def theta(cohort: Cohort) -> float:
        return sc.fit_illness_death(cohort, ["x"]).theta

    for name in ("xu-2", "xu-2-identified", "patino"):
        row: Row = {"Design": name}
        for n, count in ((1000, 200), (4000, 100), (16_000, 40)):
            setting = {"theta": 1.0, "n": n, "censored": 0.7}
            row[f"{n:,} patients"] = mean(over(STUDIES[name].draw, setting, count, theta))
        yield row


def all_pairs_variances(cohort: Cohort, weighted: bool) -> list[float]:
    """Theta from every pair, and three variances: Jiang's, that with the D of the paper's Q taken
    to ignore entry, and the infinitesimal jackknife."""
    s, progressed, r, died, entry = cohort.outcomes
    x, y, c = (
        np.minimum.outer(times, times)
        for times in np.where([progressed, died, ~died], [s, r, r], np.inf)
    )
    ordered = (x < y) & (y < c) & ~np.eye(len(s), dtype=np.bool_)
    comparable = ordered & (np.maximum.outer(entry, entry) < y)
    concordant = np.subtract.outer(s, s) * np.subtract.outer(r, r) > 0
    weight = np.ones(x.shape)
    if weighted:
        reach = [
            t >= np.minimum(t, np.quantile(t[e], 0.95))[:, None]
            for t, e in ((s, progressed), (r, died))
        ]
        patients = np.arange(len(s))
        first = tuple(np.where(t[:, None] < t, patients[:, None], patients) for t in (s, r))
        weight = 1 / (reach[0] * 1.0 @ reach[1].T)[first]
    chance = np.average(concordant, weights=weight * comparable)
    q = weight * (concordant - chance) / (np.sum(weight * comparable) / 2 * (1 - chance) ** 2)
    sums = [np.sum((q * pairs).sum(axis=1) ** 2) for pairs in (comparable, ordered)]
    squares = [np.sum((q * pairs) ** 2) for pairs in (comparable, ordered)]
    return [chance / (1 - chance), sums[0] - squares[0], sums[1] - squares[1], sums[0]]


def jiang_1() -> Iterator[Row]:
    for theta in (1, 3):
        for weighted in (False, True):

            def measure(cohort: Cohort, weighted: bool = weighted) -> list[float]:
                ours = sc.fit_copula(cohort, weighted=weighted, start=0.0).alpha_se ** 2
                return [*all_pairs_variances(cohort, weighted), ours]

            found = over(jiang.TABLE_1.draw, {"theta": theta, "n": 100}, 1000, measure).T
            yield {
                "theta": theta,
                "Weighted": "yes" if weighted else "no",
                "Variance": f"{found[0].var(ddof=1):.3f}",
                "Ours": f"{found[4].mean():.3f}",
                "Jiang's formula, pair by pair": f"{found[1].mean():.3f}",
                "The same, D ignoring entry": f"{found[2].mean():.3f}",
                "Jackknife": f"{found[3].mean():.3f}",
            }


def carried_flat(curve: StepCurve, times: Floats) -> Floats:
    return read_steps(curve.steps, curve.values, times, 1.0, np.inf)


@np.errstate(all="ignore")
def plain_formulas(cohort: Cohort, times: Floats) -> Floats:
    """Jiang's curve before it is made monotone, then Lynden-Bell's, both read past the data."""
    alpha = sc.fit_copula(cohort, start=jiang.START).alpha
    first, death, naive = (
        carried_flat(sc.kaplan_meier(cohort, endpoint, start=jiang.START), times)
        for endpoint in ("first_event", "death", "progression")
    )
    return np.append((first**-alpha - death**-alpha + 1) ** (-1 / alpha), naive)


def jiang_2() -> Iterator[Row]:
    for theta in (1, 2, 3):
        setting = {"theta": theta, "n": 100}
        times = jiang.quantile_times(setting)[[0, 3, 4]]
        found = over(jiang.TABLE_2.draw, setting, 1000, partial(plain_formulas, times=times)).T
        row: Row = {"theta": theta}
        for name, values in (("S = 0.3", 1), ("S = 0.1", 2), ("Lynden-Bell, S = 0.1", 5)):
            valid = found[values][found[values] <= 1]
            row[name] = f"{valid.mean():.3f}, {valid.var(ddof=1):.4f}"
        yield row | {"No progression seen by S = 0.9": f"{np.mean(found[3] == 1):.0%}"}


def longest_lives_censored(setting: Setting, rng: np.random.Generator) -> Cohort:
    """Those who would die last are censored, each at a uniform time before their death."""
    progression, death, x = patino.draw_times(setting, rng)
    last = death > np.quantile(death, 1 - setting["censored"])
    censoring = np.where(last & (death < patino.END), death * rng.random(len(x)), patino.END)
    return observed(progression, death, censoring, x=x)


def censored_once(setting: Setting, rng: np.random.Generator) -> Cohort:
    progression, death, x = patino.draw_times(setting, rng)
    return observed(progression, death, rng.uniform(0, patino.END, len(x)), x=x)


def patino_censoring() -> Iterator[Row]:
    def measure(cohort: Cohort) -> list[float]:
        naive = sc.fit_illness_death(
            cohort, ["x"], baseline="weibull", frailty=None, restricted=True
        )
        theta = sc.fit_illness_death(cohort, ["x"]).theta
        return [1 - cohort.outcomes.event2.mean(), *(naive.coefficients.coef - 1), theta]

    for name, draw, shares in (
        ("One uniform time", censored_once, [0.0]),
        ("Longest lives", longest_lives_censored, [0.4, 0.7]),
    ):
        for theta, censored in product((0.5, 1.0, 2.0), shares):
            found = over(draw, {"theta": theta, "n": 800, "censored": censored}, 200, measure).T
            yield {
                "Censoring": name,
                "theta": theta,
                "Censored": f"{found[0].mean():.0%}",
                "Weibull beta1": f"{found[1].mean():.2f}",
                "Weibull beta2": f"{found[2].mean():.2f}",
                "Frailty theta": mean(found[3] - theta),
            }


def patino_scheme() -> Iterator[Row]:
    def measure(cohort: Cohort) -> list[float]:
        ours = sc.fit_illness_death(cohort, ["x"]).theta
        return [alternate(cohort, 1e-4, strict=strict)[0] - ours for strict in (False, True)]

    for theta in (0.5, 1.0, 2.0):
        setting = {"theta": theta, "n": 800, "censored": 0.7}
        found = over(patino.APPENDIX_B.draw, setting, 50, measure).T
        yield {
            "theta": theta,
            "The paper's scheme and stopping rule": mean(found[0], 3),
            "The same, with its printed risk sets": mean(found[1]),
        }


def patino_baselines() -> Iterator[Row]:
    """Three models that are all true in this design."""
    models: dict[str, dict[str, Any]] = {
        "General, nonparametric": {},
        "Restricted, nonparametric": {"restricted": True},
        "General, Weibull": {"baseline": "weibull"},
    }

    def measure(cohort: Cohort) -> list[float]:
        return [sc.fit_illness_death(cohort, ["x"], **model).theta for model in models.values()]

    for n in (100, 500):
        found = over(patino.APPENDIX_B.draw, {"theta": 1.0, "n": n, "censored": 0.4}, 200, measure)
        yield {"n": n, **dict(zip(models, map(mean, found.T), strict=True))}


EXPERIMENTS = {
    experiment.__name__.replace("_", "-"): experiment
    for experiment in (
        xu_1,
        xu_2,
        sizes,
        jiang_1,
        jiang_2,
        patino_censoring,
        patino_scheme,
        patino_baselines,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", choices=EXPERIMENTS)
    for name in parser.parse_args().names:
        table = pd.DataFrame(list(EXPERIMENTS[name]())).astype(str)
        print(f"| {' | '.join(table.columns)} |\n{'|---' * table.shape[1]}|")
        print(*(f"| {' | '.join(row)} |" for row in table.to_numpy()), "", sep="\n", flush=True)


if __name__ == "__main__":
    main()
