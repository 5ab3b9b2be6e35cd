"""Fitting an illness-death model, and the result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..cohort import Cohort, check_cohort
from ..curves import as_times, normal_quantile
from ..errors import DataError, check_choice
from ..findings import Finding
from ..significance import Significance
from . import hazard_curves, hypotheses, prediction, profile, tables
from .average import average_states
from .design import Covariates
from .diagnosis import THETA, fit_findings, has_converged, patient_findings
from .estimate import Estimate, estimate_at
from .families import FAMILIES
from .model import IllnessDeathModel
from .newton import Summit
from .patient import PatientHazards
from .problem import set_up
from .prognosis import Patient, Prognosis, Tables


def fit_illness_death(
    cohort: Cohort,
    covariates: Covariates | None = (),
    *,
    baseline: str = "nonparametric",
    clock: str = "markov",
    frailty: str | None = "gamma",
    restricted: bool = False,
    linked: str | None = None,
    marginal: bool = False,
    start: float = 0.0,
    per: Mapping[str, float] | None = None,
) -> "IllnessDeathFit":
    """Fit proportional hazards to the three transitions, with a frailty that they share.

    covariates: column names, or a dict of them by transition.
    baseline: "nonparametric" or "weibull".
    clock: "markov", or "semi-markov" to count time from progression for death after it.
    frailty: "gamma", "inverse-gaussian", "lognormal" or None.
    restricted: one hazard of death, before and after progression.
    linked: "constant" or "linear". The baseline hazard of death after progression is exp(a), or
        exp(a + b t), times the one without it.
    marginal: covariates act on the hazards averaged over the frailty. Needs Weibull baselines.
    start: restart the clock at this time, among the patients then event-free.
    per: report ratios for several units, as in {"age": 10}.
    """
    check_cohort(cohort)
    model = IllnessDeathModel(
        baseline=baseline,
        clock=clock,
        frailty=frailty,
        restricted=restricted,
        linked=linked,
        marginal=marginal,
        start=start,
    )
    problem = set_up(cohort, covariates, model, per)
    likelihood = problem.likelihood()
    found = profile.search(likelihood, problem.pilot())
    estimate = estimate_at(likelihood, found.peaks[0].parameters)
    return IllnessDeathFit(
        model=problem.model,
        coefficients=tables.coefficient_table(problem, estimate),
        theta=FAMILIES[frailty].scale.theta(estimate.spread),
        loglik=estimate.loglik,
        converged=has_converged(found, estimate),
        findings=(*problem.findings, *fit_findings(problem, found, estimate)),
        _problem=problem,
        _estimate=estimate,
        _search=found,
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class IllnessDeathFit(Prognosis):
    """A fitted model. What is not a field is computed on first use."""

    model: IllnessDeathModel
    coefficients: pd.DataFrame = field(repr=False)
    theta: float  # the variance of a frailty of mean 1; 0 without one
    loglik: float
    converged: bool
    findings: tuple[Finding, ...]
    _estimate: Estimate = field(repr=False)
    _search: profile.Search = field(repr=False)
    _tables = Tables(
        states=prediction.state_table,
        survival=prediction.survival_table,
        expected_time=prediction.expected_time_table,
        joint=prediction.joint_table,
        hazards=hazard_curves.hazard_table,
        cumulative=hazard_curves.cumulative_table,
        transition_survival=hazard_curves.transition_survival_table,
        explanatory=hazard_curves.explanatory_table,
    )

    @cached_property
    def baseline_parameters(self) -> pd.DataFrame:
        """Weibull and link parameters: transition, parameter, estimate, se, lower, upper."""
        return tables.baseline_table(self._problem, self._estimate)

    @cached_property
    def covariance(self) -> pd.DataFrame:
        """Of theta, the coefficients and the baseline parameters, by (transition, parameter)."""
        return tables.covariance_table(self._problem, self._estimate)

    @cached_property
    def unadjusted(self) -> pd.DataFrame:
        """`coefficients`, but with each covariate alone in the same model on the same patients.

        The rows of a fit that does not converge are NaN.
        """
        table = self.coefficients.copy()
        terms = self._problem.design.terms
        columns = np.array(
            [terms[r - 1].column for rows in self._problem.design.rows for r in rows]
        )
        for name in dict.fromkeys(columns.tolist()) if len(self.covariates) > 1 else ():
            alone = self._refit(
                {k: [name] for k, names in self._problem.columns.items() if name in names}
            )
            numbers = alone.coefficients.iloc[:, 2:].to_numpy()
            table.loc[columns == name, "coef":"p"] = numbers if alone.converged else np.nan
        return table

    @property
    def theta_se(self) -> float:
        """From the observed information. NaN when theta is 0 or at its limit."""
        slope = FAMILIES[self.model.frailty].scale.theta_slope(self._estimate.spread)
        return float(slope * np.sqrt(self._estimate.covariance[0, 0] or np.nan))

    @cached_property
    def theta_interval(self) -> tuple[float, float]:
        """The 95% profile-likelihood interval. It is (0, 0) for a model without a frailty."""
        if not self.model.frailty:
            return 0.0, 0.0
        fall = normal_quantile(0.95) ** 2 / 2
        lower, upper = profile.interval(self._estimate.likelihood, self._profile, fall)
        theta = FAMILIES[self.model.frailty].scale.theta
        return theta(lower), theta(upper)

    @cached_property
    def theta_profile(self) -> pd.DataFrame:
        """The profile likelihood: theta, loglik, and its fall from the peak."""
        theta = FAMILIES[self.model.frailty].scale.theta
        fall = self._search.peaks[0].height - np.array([point.height for point in self._profile])
        thetas = [theta(point.spread) for point in self._profile]
        return pd.DataFrame({"theta": thetas, "loglik": self.loglik - fall, "fall": fall})

    @cached_property
    def _profile(self) -> list[Summit]:
        return profile.trace(self._estimate.likelihood, self._search)

    def test_theta(self) -> Significance:
        """The likelihood ratio for theta = 0, against a 50:50 mixture of 0 and chi-square."""
        if not self.model.frailty:
            raise DataError("This model has no frailty to test. Fit it with one.")
        return hypotheses.theta_test(self._estimate, self._search)

    def test_restricted(self) -> Significance:
        """Xu's Wald test of the restricted against the general Markov model, fitted if need be."""
        general = self
        if (self.model.form, self.model.clock) != ("general", "markov"):
            columns = dict(self._problem.columns)
            columns.setdefault("death_after_progression", columns["death"])
            general = self._refit(
                columns, clock="markov", restricted=False, linked=None, marginal=False
            )
        if not general.converged:
            raise DataError("The general model did not converge. Use fewer covariates.")
        return general._test_of_dependence(partial(hypotheses.restriction_test, general._problem))

    def test_link(self, patient: Patient | None = None) -> Significance:
        """Wald's test of a = b = 0 in a linked model, for the baseline's patient or this one."""
        if not self.model.linked:
            raise DataError("Only a linked model has a link to test. Fit one with `linked`.")
        row = self._row(patient)[0]
        return self._test_of_dependence(partial(hypotheses.link_test, self._problem, row=row))

    def _test_of_dependence(self, test: Callable[[Estimate], Significance]) -> Significance:
        """The frailty and the second death hazard can stand in for each other."""
        with np.errstate(all="ignore"):
            if (
                self.model.frailty
                and not 0 < self.theta_interval[0] < self.theta_interval[1] < np.inf
            ):
                return hypotheses.across_profile(test, self._estimate.likelihood, self._profile)
            return test(self._estimate)

    def test_covariates(self) -> pd.DataFrame:
        """Each covariate as a whole, on "all" transitions and then on each: column, transition,
        statistic, df, p, method."""

        def loglik_with(columns: Mapping[str, Sequence[str]]) -> float:
            smaller = self._refit(columns)
            return smaller.loglik if smaller.converged else np.nan

        return hypotheses.covariate_tests(self._problem, self._estimate, loglik_with)

    def test_equal_effects(self, transitions: Sequence[str] | None = None) -> pd.DataFrame:
        """Whether each covariate acts alike on all, or these, transitions.

        The columns are column, statistic, df and p.
        """
        known = self.model.transitions
        chosen = known if transitions is None else np.ravel(np.array(transitions, dtype=object))
        for name in chosen:
            check_choice("transition", name, known)
        among = [known.index(name) for name in chosen]
        return hypotheses.equal_effect_tests(self._problem, self._estimate, among)

    def test_proportional_hazards(self) -> pd.DataFrame:
        """Whether each ratio drifts with time, given the frailty.

        The columns are transition, term, statistic, df and p.
        """
        with np.errstate(all="ignore"):
            return hypotheses.proportional_hazards_tests(self._problem, self._estimate)

    def check_baseline(self) -> tuple[Finding, ...]:
        """A warning if this Weibull fit's theta is outside the nonparametric fit's interval."""
        if self.model.baseline != "weibull" or not self.model.frailty or self.model.marginal:
            return ()
        free = self._refit(self._problem.columns, baseline="nonparametric")
        lower, upper = free.theta_interval
        if (
            free.model.start != self.model.start
            or not free.converged
            or lower <= self.theta <= upper
        ):
            return ()
        message = (
            f"With Weibull baselines {THETA} is {self.theta:.3g}, but with nonparametric ones it "
            f"is {free.theta:.3g} (95% interval {lower:.3g} to {upper:.3g}). The frailty is "
            "probably making up for a baseline of the wrong shape, which also distorts the "
            "ratios. Prefer the nonparametric fit."
        )
        return (Finding("theta_disagrees", "warning", message),)

    def average_states(self, times: ArrayLike) -> pd.DataFrame:
        """`predict` averaged over the patients used, to set beside Aalen-Johansen's curves:
        time, estimate, state."""
        with np.errstate(all="ignore"):
            return average_states(self._problem, self._estimate, as_times(times))

    def _hazards(
        self, patient: Patient | None, row: Floats, baseline: bool
    ) -> tuple[PatientHazards, list[Finding]]:
        hazards = PatientHazards(self._problem, self._estimate, row)
        return hazards, patient_findings(hazards)

    def _refit(self, columns: Mapping[str, Sequence[str]], **changes: Any) -> "IllnessDeathFit":
        names = {name for names in columns.values() for name in names}
        per = {name: units for name, units in self._problem.per.items() if name in names}
        options = asdict(replace(self.model, **changes))
        return fit_illness_death(self.cohort, columns, per=per, **options)
