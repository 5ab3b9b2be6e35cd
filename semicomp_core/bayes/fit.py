"""Fitting a Bayesian illness-death model, and the result."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property
from threading import Event
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..categories import level_text
from ..cohort import TRANSITIONS, Cohort, check_cohort
from ..curves import as_times
from ..errors import DataError
from ..findings import Finding
from ..frailty.design import Covariates
from ..frailty.prognosis import Patient, Prognosis
from . import cautions, curves
from .centres import Centres, centres_of, ratio_columns
from .chains import Controls, Status, run_chains, run_findings
from .draws import Draws
from .model import BayesModel
from .posterior import Posterior, draws_used, summarise
from .priors import Priors, as_priors
from .reporting import BASELINE_KINDS, log_kappas, reported
from .sampler import sampler_of
from .setting import setting_of
from .states import DrawnHazards


def fit_bayes(
    cohort: Cohort,
    covariates: Covariates | None = (),
    *,
    baseline: str = "weibull",
    clock: str = "semi-markov",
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
) -> "BayesFit":
    """Sample the posterior of Alvares's (2019) proportional-hazards model with a gamma frailty.

    covariates: column names, or a dict of them by transition.
    baseline: "weibull", or "piecewise" for constant hazards between sampled split points.
    clock: "semi-markov" counts time from progression for death after it; or "markov".
    cluster: the column that names each patient's centre.
    effects: of the centres: "normal", or "dirichlet" for a mixture of normals.
    start: restart the clock at this time, among the patients then event-free.
    per: report ratios for several units, as in {"age": 10}.
    priors: a `Priors`, or a dict of the fields to change.
    budget: the seconds after which a run stops, converged or not.
    ess: the effective sample size that every parameter must reach; 400 or more.
    progress: called with a `Status`, on the caller's thread, a few times a second.
    executor: where the four chains run; by default, on threads.
    cancel: set this event from another thread, and the fit raises `Cancelled`.
    """
    check_cohort(cohort)
    controls = Controls(
        seed=seed, budget=budget, ess=ess, progress=progress, executor=executor, cancel=cancel
    )
    model = BayesModel(
        baseline=baseline, clock=clock, cluster=cluster, effects=effects, start=start
    )
    chosen = as_priors(priors)
    setting = setting_of(cohort, covariates, model, per)
    target, sizes = setting.target(chosen)

    def report(values: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.array(list(reported(Draws(setting, sizes.view(values))).values()))

    sampler = sampler_of(target, sizes, controls.checkpoint)
    run = run_chains(sampler, report, controls)
    draws = Draws(setting, sizes.view(run.draws.reshape(-1, sizes.kept)))
    some = Draws(setting, sizes.view(run.draws[:, draws_used(run)].reshape(-1, sizes.kept)))
    with np.errstate(all="ignore"):
        parameters = tuple(reported(draws.some(slice(1))))
        findings = [*setting.problem.findings, *cautions.fit_findings(draws, chosen)]
        if setting.centres:
            findings += cautions.centre_findings(some)
    return BayesFit(
        model=setting.model,
        priors=chosen,
        findings=(*run_findings(run, [p.name for p in parameters], controls), *findings),
        _problem=setting.problem,
        _run=run,
        _reported=parameters,
        _draws=draws,
        _some=some,
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class BayesFit(Prognosis, Posterior):
    """A sampled posterior. Intervals are equal-tailed credible intervals, and se is the SD.

    With centres, a patient may name theirs under the `cluster` column's name. Otherwise
    probabilities are for a new centre, and hazards for an average one.
    """

    model: BayesModel
    priors: Priors
    _draws: Draws = field(repr=False)
    _some: Draws = field(repr=False)  # the draws that predictions and criteria use
    _tables = curves.TABLES

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """transition, term, coef, se, ratio, lower, upper, rhat, ess. NaN if not estimable."""
        design = self._problem.design
        asked = [
            (name, design.terms[row - 1].name)
            for name, rows in zip(TRANSITIONS, design.rows, strict=True)
            for row in rows
        ]
        rows = self._rows("coef")
        places = {key: at for at, key in enumerate(zip(rows.transition, rows.label, strict=True))}
        numbers = ratio_columns(rows).reindex([places.get(key, -1) for key in asked])
        labels = pd.DataFrame(asked, columns=["transition", "term"], dtype="str")
        return pd.concat([labels, numbers.reset_index(drop=True)], axis=1)

    @cached_property
    def baseline_parameters(self) -> pd.DataFrame:
        """transition, parameter, estimate, se, lower, upper, rhat, ess (not for log_kappa)."""
        rows = self._rows(*BASELINE_KINDS).rename(columns={"mean": "estimate", "sd": "se"})
        rows["parameter"] = rows.kind + rows.label.map(lambda label: label and f"[{label}]")
        numbers = ["estimate", "se", "lower", "upper"]
        if self.model.baseline == "weibull":
            kappas = pd.DataFrame(summarise(log_kappas(self._draws)).T, columns=numbers)
            kappas = kappas.assign(transition=rows.transition.unique(), parameter="log_kappa")
            rows = pd.concat([kappas, rows])
            rows = rows.iloc[np.argsort(pd.factorize(rows.transition)[0], kind="stable")]
        return rows[["transition", "parameter", *numbers, "rhat", "ess"]].reset_index(drop=True)

    @cached_property
    def centres(self) -> Centres | None:
        """The centres' effects and how much they differ. None for a model without centres."""
        return None if self.model.cluster is None else centres_of(self._draws, self.parameters)

    def average_states(self, times: ArrayLike) -> pd.DataFrame:
        """`predict` averaged over the patients used, each in their own centre, to set beside
        Aalen-Johansen's curves: time, estimate, state."""
        with np.errstate(all="ignore"):
            return curves.average_states(self._some, as_times(times))

    def check_baseline(self) -> tuple[Finding, ...]:
        """A warning if theta's interval misses the nonparametric fit's. That fit has no centres, so
        a model with them is not checked."""
        if self.model.cluster is not None or not self.converged:
            return ()
        return cautions.baseline_findings(self._problem, self.theta_interval)

    def _log_likelihoods(self) -> Iterator[Floats]:
        return self._some.log_likelihoods()

    def _hazards(
        self, patient: Patient | None, row: Floats, baseline: bool
    ) -> tuple[DrawnHazards, list[Finding]]:
        draws, column = self._some, self.model.cluster
        own = log_risks = draws.log_risks(row)
        if column is not None:
            named, centres = None if patient is None else patient.get(column), draws.setting.centres
            if named is None:
                log_risks = own if baseline else own + draws.new_effect
            elif level_text(named) in centres:
                log_risks = own + draws.effects[:, centres.index(level_text(named))]
            else:
                raise DataError(
                    f"No patient in the model has {column!r} equal to {named!r}. Name one of its "
                    f"centres, or leave {column!r} out to predict for a new centre."
                )
        hazards = DrawnHazards(self._problem, draws, log_risks)
        return hazards, cautions.patient_findings(hazards, own)
