"""Cohorts from the illness-death model with Weibull baselines and a shared frailty."""

from collections.abc import Mapping, Sequence
from numbers import Real

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..cohort import OUTCOME_COLUMNS, Cohort
from ..errors import DataError
from ..findings import Finding
from ..frailty.families import FAMILIES
from ..frailty.model import IllnessDeathModel
from ..replicates import check_count
from .follow_up import FollowUp
from .visits import Schedule


def simulate_illness_death(
    n: int = 1000,
    *,
    theta: float = 1.0,
    frailty: str | None = "gamma",
    clock: str = "markov",
    kappa: Sequence[float] = (0.3, 0.15, 0.25),
    shape: Sequence[float] = (1.0, 1.0, 1.0),
    coefficients: Mapping[str, Sequence[float]] | None = None,
    covariates: pd.DataFrame | None = None,
    censoring: float | None = 15.0,
    entry: tuple[float, float] | None = None,
    prompt_share: float = 0.0,
    step: float | None = None,
    visits: Schedule | None = None,
    seed: int = 0,
) -> Cohort:
    """`n` patients whose cumulative hazards are frailty * kappa * t^shape * exp(x beta).

    `kappa`, `shape` and each entry of `coefficients` have a value for each of the three
    transitions. Patients are drawn with replacement from the rows of `covariates`; without it,
    each name in `coefficients` is standard normal.
    The options of follow-up are those of `FollowUp`.
    """
    IllnessDeathModel(frailty=frailty, clock=clock)
    check_count("n", n, 1)
    check_count("seed", seed, 0)
    if not isinstance(theta, Real) or not 0 <= float(theta) < np.inf:
        raise DataError(f"`theta` must be a variance of 0 or more, not {theta!r}.")
    follow_up = FollowUp(censoring, entry, prompt_share, step, visits)
    scales, shapes = _three("kappa", kappa, 0.0), _three("shape", shape, 0.0)
    names, effects = _effects(coefficients)
    pool = _pool(covariates, names)

    rng = np.random.default_rng(seed)

    def draw() -> Floats:
        source = np.zeros(n) if pool is None else rng.integers(len(pool), size=n)
        x = rng.normal(size=(len(names), n)) if pool is None else pool[source].T
        frailties = FAMILIES[frailty].draw(rng, theta, n) if theta else np.ones(n)
        rates = frailties * scales[:, None] * np.exp(effects.T @ x)
        entered = follow_up.entries(n, rng)
        return np.vstack((*_event_times(rates, shapes, clock, rng), entered, source, x))

    frame, (source, *x) = follow_up.observe(draw, n, rng)
    if covariates is None:
        described = pd.DataFrame(dict(zip(names, x, strict=True)))
    else:
        described = covariates.iloc[source.astype(np.int64)].reset_index(drop=True)
    note = Finding("simulated", "note", "These patients are simulated from an illness-death model.")
    return Cohort(pd.concat([frame, described], axis=1), (note,))


def _event_times(
    rates: Floats, shapes: Floats, clock: str, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Progression (infinite if death comes first) and death, by inverting cumulative hazards."""
    with np.errstate(divide="ignore", over="ignore"):  # a frailty can underflow to 0
        needed = rng.exponential(size=rates.shape) / rates
        progression, death, sojourn = needed ** (1 / shapes[:, None])
        if clock == "markov":
            after = (progression ** shapes[2] + needed[2]) ** (1 / shapes[2])
        else:
            after = progression + sojourn
    after = np.maximum(after, np.nextafter(progression, np.inf))
    progresses = progression < death
    return np.where(progresses, progression, np.inf), np.where(progresses, after, death)


def _three(name: str, values: Sequence[float], above: float = -np.inf) -> Floats:
    try:
        numbers = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        numbers = np.array([])
    if numbers.shape != (3,) or not ((numbers > above) & (numbers < np.inf)).all():
        kind = "positive numbers" if above == 0 else "numbers"
        raise DataError(f"`{name}` must be three {kind}, one a transition, not {values!r}.")
    return numbers


def _effects(coefficients: Mapping[str, Sequence[float]] | None) -> tuple[list[str], Floats]:
    given = {} if coefficients is None else coefficients
    if not isinstance(given, Mapping) or set(given) & set(OUTCOME_COLUMNS):
        raise DataError("`coefficients` must be a dict by covariate, such as {'x': (1, 0, 0)}.")
    return list(given), np.reshape([_three(name, given[name]) for name in given], (-1, 3))


def _pool(covariates: pd.DataFrame | None, names: list[str]) -> Floats | None:
    if covariates is None:
        return None
    if not isinstance(covariates, pd.DataFrame) or not len(covariates):
        raise DataError("`covariates` must be a DataFrame with at least one row.")
    if clash := [name for name in OUTCOME_COLUMNS if name in covariates]:
        raise DataError(f"`covariates` holds the outcome {clash[0]!r}. Remove that column.")
    numeric = covariates.select_dtypes(["number", "bool"])
    for name in names:
        if name not in numeric or not np.isfinite(numeric[name].astype(float)).all():
            raise DataError(f"`covariates` needs a complete column of numbers called {name!r}.")
    return numeric[names].to_numpy(dtype=np.float64)
