"""Bayesian models of one endpoint: the sampler with one transition, and without a frailty."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from threading import Event
from typing import Any

from ..cohort import Cohort, check_cohort
from ..mcmc.chains import RunOptions, Status
from ..mcmc.priors import as_priors
from ..regression.predict.endpoint import EndpointRegression
from .model import BayesSurvivalModel
from .priors import Priors
from .result import HazardPosterior
from .sampler_data import sampler_data


def fit_bayes_survival(
    cohort: Cohort,
    covariates: Iterable[str] | None = (),
    *,
    endpoint: str = "death",
    baseline: str = "weibull",
    cluster: str | None = None,
    effects: str = "normal",
    start: float = 0.0,
    per: Mapping[str, float] | None = None,
    priors: Priors | Mapping[str, Any] | None = None,
    seed: int = 0,
    budget: float = 300.0,
    ess: int = 400,
    progress: Callable[[Status], object] | None = None,
    executor: Executor | None = None,
    cancel: Event | None = None,
) -> "BayesSurvivalFit":
    """Sample the posterior of proportional hazards for one endpoint: Alvares (2019), equation 13.

    covariates: column names.
    endpoint: "death", "progression", which death censors, or the "first_event" of the two.
    start: restart the clock at this time, among the patients then free of the endpoint.

    The other options are those of `fit_bayes`.
    """
    check_cohort(cohort)
    controls = RunOptions(
        seed=seed, budget=budget, ess=ess, progress=progress, executor=executor, cancel=cancel
    )
    model = BayesSurvivalModel(
        endpoint=endpoint, baseline=baseline, cluster=cluster, effects=effects, start=start
    )
    inputs = sampler_data(cohort, covariates, model, per)
    return BayesSurvivalFit._of(inputs, as_priors(Priors, priors), controls)


@dataclass(frozen=True, eq=False, kw_only=True)
class BayesSurvivalFit(HazardPosterior, EndpointRegression):
    """A sampled posterior for one endpoint. Intervals and centres are as in `BayesFit`."""

    model: BayesSurvivalModel
