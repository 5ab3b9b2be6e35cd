"""The analyses that planning repeats on each simulated cohort, and what each should find."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..aft.result import AftResult
from ..arrays import Floats
from ..bayes.result import HazardPosterior
from ..bayes.sampler_data import sampler_data
from ..cohort import Cohort
from ..copula import CopulaFit, fit_copula
from ..copula.analysis import _as_cutoffs
from ..curves import as_times
from ..errors import DataError
from ..findings import Finding
from ..frailty import IllnessDeathFit, IllnessDeathModel
from ..frailty.result import LikelihoodFit
from ..mcmc.chains import RunOptions
from ..nonparametric import kaplan_meier
from ..regression.design import Regressor
from ..regression.model_data import model_data
from ..templates import Template, joined
from .fitted import Population
from .truths import copula_truth, theta_of

Regression = LikelihoodFit | HazardPosterior | AftResult

_ENDS = ["estimate", "lower", "upper"]
_LARGE = 100_000  # patients, on whom a naive model shows what it tends to
_MOST_NUMBERS = 2_000_000  # in that cohort's design


class TrialMethod(NamedTuple):
    """One analysis. Ratios are on the log scale throughout."""

    name: str  # "model" or "naive"
    label: str
    rows: pd.DataFrame  # quantity, transition, term, time, truth, target, null
    # The estimate and the interval of each row, as (rows, 3); or it raises DataError. It pickles.
    analyse: Callable[[Cohort, int], Floats]


def copula_methods(
    fit: CopulaFit, times: ArrayLike | None, refits: int, cutoffs: tuple[float, float]
) -> list[TrialMethod]:
    """The fitted family, with tau estimated afresh, and Kaplan-Meier."""
    when, truth = _curve_times(fit, times), copula_truth(fit)
    naive, true = truth.kaplan_meier(when), 1 - truth.progression.at(when)
    curve = pd.DataFrame({"quantity": "progression", "time": when, "truth": true})
    tau = pd.DataFrame({"quantity": ["tau"], "truth": fit.tau, "target": fit.tau, "null": 0.0})
    options = {"weighted": fit._model.weighted, "start": fit.start, "replicates": refits}
    return [
        TrialMethod(
            "model",
            f"{truth.family.label} copula",
            pd.concat([tau, curve.assign(target=true, null=naive)]),
            partial(
                _by_copula, options | {"family": fit.family, "cutoffs": _as_cutoffs(cutoffs)}, when
            ),
        ),
        TrialMethod(
            "naive",
            "Kaplan-Meier",
            curve.assign(target=naive),
            partial(_by_kaplan_meier, fit.start, when),
        ),
    ]


def _curve_times(fit: CopulaFit, times: ArrayLike | None) -> Floats:
    curve = fit.progression
    if times is None:
        steps = curve.steps if len(curve.steps) else [curve.end]
        return np.unique(np.quantile(steps, [0.25, 0.5, 0.75], method="lower"))
    when = np.unique(as_times(times))
    if np.isnan(curve.estimate(when)).any():
        raise DataError(
            f"The fitted curve is known only from time {curve.start:.4g} to {curve.end:.4g}. "
            "Choose times in that range."
        )
    return when


def _by_copula(options: dict[str, Any], times: Floats, cohort: Cohort, seed: int) -> Floats:
    with ThreadPoolExecutor(1) as alone:  # the cohorts are already spread over the workers
        fit = fit_copula(cohort, seed=seed, executor=alone, **options)
        return np.vstack(([fit.tau, *fit.tau_interval], fit.progression.at(times)[_ENDS]))


def _by_kaplan_meier(start: float, times: Floats, cohort: Cohort, seed: int) -> Floats:
    return kaplan_meier(cohort, "progression", start=start).at(times)[_ENDS].to_numpy()


def ratio_methods(
    fit: Regression, population: Population, seed: int
) -> tuple[list[TrialMethod], list[Finding]]:
    """The fitted model, and if its hazards have a frailty, the same ones without it or centres."""
    known = fit.coefficients[fit.coefficients.coef.notna()]
    if not len(known):
        raise DataError("This model has no ratio to study. Fit it with a covariate.")
    rows = known[["transition", "term"]].assign(
        quantity="ratio", truth=known.coef, target=known.coef, null=0.0
    )
    data, model = fit._data, fit.model
    references = {c.name: c.levels[0] for c in fit.covariates if c.levels}
    ratios_by = partial(partial, _ratios, list(zip(rows.transition, rows.term, strict=True)))
    priors = None if isinstance(fit, LikelihoodFit) else fit.priors
    refit = _Refit(type(fit), model, dict(data.columns), dict(data.per), priors)
    methods = [TrialMethod("model", model.description, rows, ratios_by(references, refit))]
    findings = _left_out(data.design.terms, fit.coefficients[fit.coefficients.coef.isna()].term)
    if not model.frailty or isinstance(fit, AftResult):
        return methods, findings

    weibull = model.baseline == "weibull"
    plain = IllnessDeathModel(
        baseline="weibull" if weibull else "nonparametric",
        clock=model.clock,
        frailty=None,
        restricted=model.restricted,
        linked=model.linked,
        start=model.start,
    )
    analyse = ratios_by(references, refit._replace(kind=IllnessDeathFit, model=plain))
    if theta_of(fit):
        size = min(_LARGE, _MOST_NUMBERS // len(data.matrix))
        rows = rows.assign(target=_limit(analyse, population, size, seed))
    else:
        message = (
            "The fitted frailty is 0, so the simulated patients have none, and the model without "
            "a frailty is also right for them. This cannot show what a real frailty would do."
        )
        findings.append(Finding("theta_zero", "note", message))
    label = f"{'Weibull' if weibull else 'Cox'} model without a frailty"
    return [*methods, TrialMethod("naive", label, rows, analyse)], findings


def _left_out(terms: Sequence[Regressor], lost: pd.Series) -> list[Finding]:
    if not len(lost):
        return []
    message = Template(
        "A ratio for {terms} is not estimable in the fitted cohort, so it has no row.",
        terms=joined(", ", (term.heading for term in terms if term.name in set(lost))),
    )
    return [Finding("not_estimable", "note", message)]


def _limit(
    analyse: Callable[[Cohort, int], Floats], population: Population, size: int, seed: int
) -> Floats | float:
    """The ratios that a model tends to, from one large cohort that is none of the replicates."""
    try:
        return analyse(population.cohort(size, np.random.default_rng([seed, 0, 1])), seed)[:, 0]
    except DataError:
        return np.nan


class _Refit(NamedTuple):
    """A regression model without its data."""

    kind: Any  # the class of its results
    model: Any
    columns: dict[str, tuple[str, ...]]
    per: dict[str, float]
    priors: Any = None

    def __call__(self, cohort: Cohort, seed: int) -> Regression:
        kind, model, columns, per, priors = self
        if issubclass(kind, LikelihoodFit):
            return kind._of(model_data(cohort, columns, model, per))
        with ThreadPoolExecutor(1) as alone:
            controls = RunOptions(seed=seed, executor=alone)
            if issubclass(kind, AftResult):
                return kind._of(cohort, columns, model, per, priors, controls)
            return kind._of(sampler_data(cohort, columns, model, per), priors, controls)


def _ratios(
    keys: list[tuple[str, str]],
    references: dict[str, str],
    refit: Callable[[Cohort, int], Regression],
    cohort: Cohort,
    seed: int,
) -> Floats:
    fit = refit(cohort, seed)
    if not fit.converged:
        raise DataError("The fit did not converge.")
    # Without its reference level, a category's ratios would compare with another level.
    moved = {c.name for c in fit.covariates if c.levels and c.levels[0] != references[c.name]}
    lost = {term.name for term in fit._data.design.terms if term.column in moved}
    table = fit.coefficients
    with np.errstate(divide="ignore"):
        numbers = np.column_stack((table.coef, np.log(table.lower), np.log(table.upper)))
    found = dict(zip(zip(table.transition, table.term, strict=True), numbers, strict=True))
    return np.array([found[k] if k in found and k[1] not in lost else [np.nan] * 3 for k in keys])
