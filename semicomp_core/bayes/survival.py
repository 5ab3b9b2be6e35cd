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
    """Sample the posterior of proportional hazards for one endpoint.

    Parameters
    ----------
    cohort
        The patients, as `load` returns them.
    covariates
        Column names. Patients with a missing value are left out, with a finding.
    endpoint
        "death", "progression", which death censors, or the "first_event" of the two.
    baseline
        "weibull", or "piecewise" for constant hazards between sampled split points.
    cluster
        The column that names each patient's centre.
    effects
        Of the centres: "normal", or "dirichlet" for a mixture of normals.
    start
        Restart the clock at this time, among the patients then free of the endpoint.
    per
        Report ratios for several units of a number, as in {"age": 10}.
    priors
        A `Priors`, or a dict of the fields to change.
    seed
        The same seed gives the same result, on any executor.
    budget
        The seconds after which a run stops, converged or not.
    ess
        The effective sample size that every parameter must reach; 400 or more.
    progress
        Called with a `Status`, on the caller's thread, a few times a second.
    executor
        Where the four chains run; by default, on threads.
    cancel
        A `threading.Event`. Set it from another thread, and the fit raises `Cancelled`.

    Returns
    -------
    BayesSurvivalFit
        `coefficients`, any `centres`, the `draws`, `criteria` and predictions.

    Raises
    ------
    DataError
        If an option or a column does not suit the model, or there are no events to fit. A fit that
        does not converge is returned, with `converged` false and a finding.
    Cancelled
        If `cancel` is set.

    References
    ----------
    Alvares, Haneuse, Lee and Lee (2019), equation 13.

    Examples
    --------
    >>> import semicomp_core as sc
    >>> cohort = sc.simulate.simulate_survival(300, coefficients={"x": 0.5})
    >>> fit = sc.fit_bayes_survival(cohort, ["x"])
    >>> fit.converged, bool(fit.coefficients.lower[0] > 1)
    (True, True)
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
