"""Fitting the accelerated failure time models, and their results."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from threading import Event
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..arrays import Ints
from ..cohort import Cohort
from ..curves import as_times
from ..mcmc import predict
from ..mcmc.chains import RunOptions, Status
from ..regression.design import Covariates
from ..regression.predict.endpoint import EndpointPredictions
from ..regression.predict.illness_death import IllnessDeathPredictions
from .model import AftModel, AftSurvivalModel
from .predict import SampledTimes
from .priors import AftPriors
from .result import AftResult


def fit_aft(
    cohort: Cohort,
    covariates: Covariates | None = (),
    *,
    errors: str = "lognormal",
    per: Mapping[str, float] | None = None,
    priors: AftPriors | Mapping[str, Any] | None = None,
    seed: int = 0,
    budget: float = 300.0,
    ess: int = 400,
    progress: Callable[[Status], object] | None = None,
    executor: Executor | None = None,
    cancel: Event | None = None,
) -> "AftFit":
    """Sample the posterior of Alvares's (2019) accelerated failure time illness-death model.

    Each transition's log time is x beta + gamma + epsilon, where the patient's gamma is normal with
    variance theta. The cohort's `since` columns make either event interval-censored.

    errors: the distribution of epsilon: "lognormal" times, or a "dirichlet" mixture of normals.
    priors: an `AftPriors`, or a dict of the fields to change.
    The other options are those of `fit_bayes`.
    """
    controls = RunOptions(
        seed=seed, budget=budget, ess=ess, progress=progress, executor=executor, cancel=cancel
    )
    return AftFit._of(cohort, covariates, AftModel(errors=errors), per, priors, controls)


def fit_aft_survival(
    cohort: Cohort,
    covariates: Covariates | None = (),
    *,
    endpoint: str = "death",
    errors: str = "lognormal",
    per: Mapping[str, float] | None = None,
    priors: AftPriors | Mapping[str, Any] | None = None,
    seed: int = 0,
    budget: float = 300.0,
    ess: int = 400,
    progress: Callable[[Status], object] | None = None,
    executor: Executor | None = None,
    cancel: Event | None = None,
) -> "AftSurvivalFit":
    """`fit_aft` for one endpoint: "death", "progression", which death censors, or "first_event".
    There is no shared effect."""
    model = AftSurvivalModel(endpoint=endpoint, errors=errors)
    controls = RunOptions(
        seed=seed, budget=budget, ess=ess, progress=progress, executor=executor, cancel=cancel
    )
    return AftSurvivalFit._of(cohort, covariates, model, per, priors, controls)


@dataclass(frozen=True, eq=False, kw_only=True)
class AftFit(AftResult, IllnessDeathPredictions):
    """Time ratios compare patients with the same shared effect. Probabilities are averaged over it,
    and hazards are at an effect of 0."""

    model: AftModel
    _tables = predict.TABLES

    def average_states(self, times: ArrayLike) -> pd.DataFrame:
        """`predict` averaged over the patients used: time, estimate, state."""
        data, draws = self._data, self._some
        typical = draws.loadings(len(data.matrix)).mean(axis=0) @ data.matrix
        typical /= np.sqrt(np.median(draws.sigma2, axis=0))[:, None]

        def times_of(group: Ints, which: slice) -> SampledTimes:
            row = data.matrix[:, group].mean(axis=1)
            return SampledTimes(data, self._inputs, draws.take(which), row)

        with np.errstate(all="ignore"):
            return predict.averaged(typical, times_of, len(draws), as_times(times))


@dataclass(frozen=True, eq=False, kw_only=True)
class AftSurvivalFit(AftResult, EndpointPredictions):
    """The time ratios of one endpoint, and its curves."""

    model: AftSurvivalModel
    _tables = predict.ENDPOINT_TABLES
