"""A fitted model taken as the truth: plain numbers that pickle, and draw patients' event times."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, singledispatch
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..aft.result import AftResult
from ..arrays import Floats, Ints
from ..bayes.result import HazardPosterior
from ..categories import as_category
from ..cohort import Names, Outcomes
from ..copula import CopulaFit
from ..copula.families import Family
from ..copula.margins import Steps, copula
from ..errors import DataError
from ..frailty.event_times import NEVER, Knots, MarginalHazards, TrueHazards, Weibull
from ..frailty.likelihood.base import Spans
from ..frailty.result import LikelihoodFit
from ..regression.model_data import ModelData
from ..regression.result import RegressionFit
from .copula import draw_copula

# A smooth hazard is tabulated at these shares of the follow-up, closely at first where it is steep.
_GRID = np.union1d(np.linspace(0, 1, 400), np.geomspace(1e-9, 1, 800))


class Truth(NamedTuple):
    """Times count on the cohort's scale, among patients who are event-free at `start`."""

    description: str
    # Progression and death, for the patients at these places in `rows`.
    event_times: Callable[[Ints, np.random.Generator], Floats]
    rows: pd.DataFrame  # the model's columns of the fitted patients, sorted
    seen: Outcomes  # of the fitted patients. A single endpoint is their death.
    start: float
    names: Names
    endpoint: str | None = None  # where a single event is recorded


@singledispatch
def truth_of(fit: object) -> Truth:
    """The truth that a fit stands for."""
    raise DataError(
        f"Expected a fitted model, not a {type(fit).__name__}. Pass the result of fit_copula, "
        "fit_illness_death or another fit."
    )


@dataclass(frozen=True, eq=False)
class CopulaTruth:
    """The fitted copula joins the fitted curves, each with its steps joined by straight lines."""

    family: Family
    alpha: float
    progression: Knots  # the chance of it by each time
    death: Knots

    def __call__(self, patients: Ints, rng: np.random.Generator) -> Floats:
        u, v = draw_copula(self.family, self.alpha, len(patients), rng)
        return np.array([self.progression.reaches(1 - u), self.death.reaches(1 - v)])

    def kaplan_meier(self, times: Floats) -> Floats:
        """What Kaplan-Meier tends to: exp(-the hazard of progression among the living)."""
        knots = np.union1d(self.progression.times, self.death.times)
        grid = np.interp(np.linspace(0, len(knots) - 1, 20_001), np.arange(len(knots)), knots)
        u, v = 1 - self.progression.at(grid), 1 - self.death.at((grid[:-1] + grid[1:]) / 2)
        before, after = (copula(self.family, self.alpha, own, v) for own in (u[:-1], u[1:]))
        kept = np.divide(after, before, out=np.full(len(v), np.nan), where=before > 0)
        return np.interp(times, grid, np.append(1.0, np.cumprod(kept)))


def copula_truth(fit: CopulaFit) -> CopulaTruth:
    def risen(curve: Steps) -> Knots:
        return Knots(np.append(fit.start, curve.time), np.append(0.0, 1 - curve.values))

    alpha, progression, death = fit._model.fitted
    return CopulaTruth(fit._model.family, float(alpha), risen(progression), risen(death))


@truth_of.register
def _of_copula(fit: CopulaFit) -> Truth:
    truth, analysis = copula_truth(fit), fit._model.analysis
    description = f"{truth.family.label} copula with Kendall's tau {fit.tau:.3g}"
    nobody = pd.DataFrame(index=range(1))
    return Truth(description, truth, nobody, analysis.outcomes, fit.start, analysis.names)


@truth_of.register
def _of_maximum(fit: LikelihoodFit) -> Truth:
    data, likelihood, parameters = (
        fit._data,
        fit._estimate.likelihood,
        fit._estimate.parameters,
    )
    baselines = []
    for k in range(len(data.active)):
        jumps = likelihood.jump_times(k)
        times = _GRID * data.end if jumps is None else np.append(data.known_from, jumps)
        zero = np.zeros_like(times)
        baselines.append(
            Knots(times, likelihood.cumulative(parameters, k, Spans(zero, times, zero)))
        )
    rows = _model_rows(fit)
    log_risks = likelihood.loadings(parameters) @ _design_matrix(data, rows)
    return _of_hazards(fit, rows, baselines, log_risks)


@truth_of.register
def _of_posterior(fit: HazardPosterior) -> Truth:
    """Posterior means: of each log hazard ratio, centre effect and log cumulative baseline."""
    data, draws = fit._data, fit._some
    times, baselines = _GRID * data.end, []
    for k in range(len(data.active)):
        logs = np.log(np.maximum(draws.cumulative(k, times[1:]), 1e-300)).mean(axis=0)
        baselines.append(Knots(times, np.append(0.0, np.exp(logs))))
    cluster, everything = fit.model.cluster, fit._draws
    rows = _model_rows(fit, cluster)
    log_risks = everything.loadings.mean(axis=0) @ _design_matrix(data, rows)
    if cluster is not None:
        centre = pd.Index(draws.inputs.centres).get_indexer(rows[cluster].astype("str"))
        log_risks += everything.effects.mean(axis=0)[centre].T
    return _of_hazards(fit, rows, baselines, log_risks)


@truth_of.register
def _of_time_ratios(fit: AftResult) -> Truth:
    rows = _model_rows(fit)
    return _of_regression(fit, fit._event_times(_design_matrix(fit._data, rows)).event_times, rows)


def theta_of(fit: Any) -> float:
    """The variance of the frailty, which a model of one endpoint does not have."""
    return fit.theta if fit.model.frailty else 0.0


def _of_hazards(
    fit: LikelihoodFit | HazardPosterior,
    rows: pd.DataFrame,
    baselines: list[Knots],
    log_risks: Floats,
) -> Truth:
    """`baselines` and `log_risks` are those of the transitions that have events."""
    data, model = fit._data, fit.model
    owners = (0, 1, 1) if model.restricted else (0, 1, 2)
    places = [data.active.index(k) if k in data.active else -1 for k in owners]
    three = tuple([*baselines, NEVER][place] for place in places)
    theta = theta_of(fit)
    hazards = TrueHazards(three, model.clock, model.frailty, theta)
    if model.marginal:
        logs = fit.baseline_parameters.set_index("parameter").estimate
        *before, after = map(Weibull, np.exp(logs["log_kappa"]), np.exp(logs["log_shape"]))
        hazards = MarginalHazards((*three[:2], after), model.clock, None, theta, tuple(before))
    draw = partial(_under_hazards, hazards, log_risks[places], model.start)
    return _of_regression(fit, draw, rows)


def _under_hazards(
    hazards: TrueHazards, log_risks: Floats, start: float, patients: Ints, rng: np.random.Generator
) -> Floats:
    return start + hazards.event_times(hazards.with_frailties(log_risks[:, patients], rng), rng)


def _of_regression(
    fit: RegressionFit,
    event_times: Callable[[Ints, np.random.Generator], Floats],
    rows: pd.DataFrame,
) -> Truth:
    data = fit._data
    seen, _, _ = data.model._follow_up(fit.cohort)
    endpoint = None
    if len(data.model.transitions) == 1:
        endpoint = "progression" if data.model.transitions == ("progression",) else "death"
        seen = seen._replace(event2=seen.event1)
    start = data.model.start + data.known_from
    return Truth(data.model.description, event_times, rows, seen, start, fit.cohort.names, endpoint)


def _model_rows(fit: RegressionFit, cluster: str | None = None) -> pd.DataFrame:
    """The model's columns and no others, sorted so that nothing depends on the file's order."""
    frame = fit.cohort.frame
    columns = {
        c.name: as_category(frame[c.name]) if c.levels else frame[c.name] for c in fit.covariates
    }
    if cluster is not None:
        columns[cluster] = as_category(frame[cluster])
    rows = pd.DataFrame(columns, index=frame.index)
    for name in rows.select_dtypes("category"):
        rows[name] = rows[name].cat.remove_unused_categories()
    return rows.sort_values(list(columns), ignore_index=True)


def _design_matrix(data: ModelData, rows: pd.DataFrame) -> Floats:
    """The fit's design for these patients: (design rows, patients)."""
    matrix = np.ones((1 + len(data.design.terms), len(rows)))
    for line, term in zip(matrix[1:], data.design.terms, strict=True):
        values = rows[term.column]
        values = values if term.level is None else values.astype("str") == term.level
        line[:] = (values.to_numpy(np.float64) - term.centre) / term.scale
    return matrix
