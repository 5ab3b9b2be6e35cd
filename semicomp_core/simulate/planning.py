"""Can a model be trusted at a sample size? Bias, coverage and power, by simulation.

The measures and their Monte Carlo errors are the usual ones for a mean and for a proportion.
"""

import itertools
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from typing import cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..cohort import Cohort, Names
from ..copula import CopulaFit
from ..copula.analysis import CUTOFFS
from ..copula.bootstrap import FEWEST_REPLICATES
from ..errors import DataError
from ..findings import Finding
from ..regression.result import RegressionFit
from ..replicates import Progress, check_count, check_workers, in_batches
from .fitted import Population, population_of, unsettled
from .follow_up import Censoring
from .imitation import AsFitted
from .trials import TrialMethod, copula_methods, ratio_methods
from .visits import Schedule

MANY_FAILED = 0.05  # of the cohorts
_LABELS = ["quantity", "transition", "term", "time", "method"]
_AS_RATIOS = ["truth", "target", "null", "mean", "lower", "upper"]
_Outcome = Floats | str  # a method's estimates and intervals, or why it has none


@dataclass(frozen=True, eq=False)
class Performance:
    """How an analysis fared on cohorts simulated from a fit. `table` has these columns:

    quantity: "tau", "progression" (the curve at `time`) or "ratio" (of `transition` and `term`).
    method: "model", or the "naive" analysis.
    truth: the value in the model that the cohorts came from.
    target: what the method estimates. For the model that is `truth`. For the naive analysis it
        is another quantity: what that tends to in a very large cohort.
    mean, lower, upper: the mean estimate (geometric for a ratio), and the median interval's ends.
    bias, bias_mcse, sd: against `truth`. For a ratio they are on the log scale.
    coverage, coverage_mcse: the share of the 95% intervals that held `truth`.
    null, power, power_mcse: the share of all cohorts whose interval left out `null`. That is 0 for
        tau, 1 for a ratio, and Kaplan-Meier's `target` for the curve.
    failed: the cohorts that gave no estimate or no interval. They count against power, and are
        left out of the other measures.
    """

    n: int
    replicates: int
    table: pd.DataFrame = field(repr=False)
    methods: dict[str, str]  # in words
    names: Names
    findings: tuple[Finding, ...]


def plan_study(
    fit: object,
    n: int | None = None,
    *,
    replicates: int = 200,
    times: ArrayLike | None = None,
    censoring: Censoring | AsFitted | None = "fitted",
    entry: tuple[float, float] | AsFitted | None = "fitted",
    prompt_share: float = 0.0,
    step: float | AsFitted | None = "fitted",
    visits: Schedule | None = None,
    refits: int = 100,
    cutoffs: tuple[float, float] = CUTOFFS,
    seed: int = 0,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> Performance:
    """Take a fit as the truth, and measure bias, coverage and power in cohorts drawn from it.

    A copula fit gives tau and the progression curve, beside Kaplan-Meier. Any other fit gives its
    ratios; hazards with a frailty, beside the same ones without it. A Bayesian model is sampled
    again for each cohort, which is slow.

    Parameters
    ----------
    fit
        The result of `fit_copula`, or of any regression.
    n
        The number of patients; by default, as many as were fitted.
    replicates
        The number of simulated cohorts.
    times
        For a copula's curve; by default, the quartiles of the progressions.
    censoring
        As in `simulate_illness_death`, or "fitted" to imitate the fitted cohort.
    entry
        Likewise.
    prompt_share
        The share of patients who enter at the earliest time.
    step
        Likewise.
    visits
        The time between visits, a list of times after entry, or `Visits`. The event is then found
        at the next visit.
    refits
        The bootstrap samples behind each cohort's intervals, for a copula.
    cutoffs
        As in `fit_copula`.
    seed
        The same seed gives the same result, on any executor.
    progress
        Called with (done, total).
    executor
        Where the work runs; by default, on threads.

    Returns
    -------
    Performance
        Its `table` has a row for each quantity and method.

    Raises
    ------
    DataError
        If `fit` is no fitted model or has no ratio to study, or an option is impossible.

    Examples
    --------
    >>> import semicomp_core as sc
    >>> cohort = sc.simulate.simulate_survival(300, coefficients={"x": 0.5})
    >>> fit = sc.fit_survival(cohort, ["x"])
    >>> sc.simulate.plan_study(fit, 500, replicates=20).table.power.tolist()
    [1.0]
    """
    check_count("replicates", replicates, 2)
    check_count("refits", refits, FEWEST_REPLICATES)
    check_count("seed", seed, 0)
    check_workers(progress, executor)
    population = population_of(
        fit, censoring=censoring, entry=entry, prompt_share=prompt_share, step=step, visits=visits
    )
    size = population.size(n)
    findings: list[Finding] = []
    if not population.truth.has_ratios:
        methods = copula_methods(cast(CopulaFit, fit), times, refits, cutoffs)
    elif times is not None:
        raise DataError("`times` are for a copula's curve. Leave them out for this model.")
    else:
        methods, findings = ratio_methods(cast(RegressionFit, fit), population, seed)

    task = partial(_trial, population, size, [method.analyse for method in methods], seed)
    done = itertools.count(1)

    def tell(*_: object) -> None:
        if progress:
            progress(next(done), replicates)

    # One at a time: a cohort can take minutes, and a run that is stopped ends those it has begun.
    trials = in_batches(task, range(replicates), executor=executor, size=1, finished=tell)
    tables = []
    for method, outcomes in zip(methods, zip(*trials, strict=True), strict=True):
        tables.append(_measures(method, outcomes))
        findings += _failures(method, outcomes, tables[-1])
    table = pd.concat(tables, ignore_index=True)
    labels = {method.name: method.label for method in methods}
    names = population.truth.names
    return Performance(size, replicates, table, labels, names, (*unsettled(fit), *findings))


def _trial(
    population: Population,
    n: int,
    analyses: list[Callable[[Cohort, int], Floats]],
    seed: int,
    index: int,
) -> list[_Outcome]:
    rng = np.random.default_rng([seed, index])
    cohort, own_seed = population.cohort(n, rng), int(rng.integers(2**32))
    outcomes: list[_Outcome] = []
    for analyse in analyses:
        try:
            outcomes.append(analyse(cohort, own_seed))
        except DataError as error:
            outcomes.append(str(error))
    return outcomes


def _measures(method: TrialMethod, outcomes: Sequence[_Outcome]) -> pd.DataFrame:
    table = method.rows.assign(method=method.name).reset_index(drop=True)
    table = table.reindex(columns=[*_LABELS, "truth", "target", "null"])
    table = table.astype({"transition": "str", "term": "str"})
    nothing = np.full((len(table), 3), np.nan)
    numbers = np.array([nothing if isinstance(own, str) else own for own in outcomes])
    answered = np.isfinite(numbers).all(axis=2)
    estimate, lower, upper = (
        pd.DataFrame(part).where(answered) for part in numbers.transpose(2, 0, 1)
    )
    count, cohorts = estimate.count(), len(outcomes)
    coverage = ((lower <= table.truth) & (table.truth <= upper)).sum() / count
    power = ((table.null < lower) | (upper < table.null)).mean().where(table.null.notna())
    table = table.assign(
        mean=estimate.mean(),
        lower=lower.quantile(0.5),
        upper=upper.quantile(0.5),
        bias=estimate.mean() - table.truth,
        bias_mcse=estimate.sem(),
        sd=estimate.std(),
        coverage=coverage,
        coverage_mcse=np.sqrt(coverage * (1 - coverage) / count),
        power=power,
        power_mcse=np.sqrt(power * (1 - power) / cohorts),
        failed=cohorts - count,
    )
    ratios = table.quantity == "ratio"
    table.loc[ratios, _AS_RATIOS] = np.exp(table.loc[ratios, _AS_RATIOS])
    return table


def _failures(
    method: TrialMethod, outcomes: Sequence[_Outcome], table: pd.DataFrame
) -> list[Finding]:
    if not (most := int(table.failed.max())):
        return []
    refusals = [own for own in outcomes if isinstance(own, str)]
    of_all = f"of {len(outcomes):,} simulated cohorts"
    message = f"{method.label}: "
    if refusals:
        cause = refusals[0].split(". ")[0].removesuffix(".")  # its remedy is for real data
        message += f"the fit failed in {len(refusals):,} {of_all}. For example: {cause}. "
    if most > len(refusals):
        cause = (
            "a group of patients has no events"
            if (table.quantity == "ratio").all()
            else "follow-up ends too soon, or events are too few"
        )
        message += (
            f"{'Counting those, a' if refusals else 'a'} result had no estimate or no interval in "
            f"up to {most:,} {of_all}, as happens when {cause}. "
        )
    message += "Such cohorts count against power, and are left out of bias and coverage."
    serious = most > MANY_FAILED * len(outcomes)
    return [Finding("failed_fits", "warning" if serious else "note", message)]
