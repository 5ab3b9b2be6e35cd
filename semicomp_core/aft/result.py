"""Sampling a model, and what its result has however many transitions there are."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..bayes.chains import Controls, run_findings
from ..bayes.posterior import Posterior, draws_used, summarise
from ..bayes.sampled import coefficient_table
from ..cohort import Cohort, check_cohort
from ..curves import curve_table
from ..errors import DataError, check_choice
from ..findings import Finding
from ..frailty.design import Covariates
from ..frailty.fitted import Fitted, Patient
from . import cautions
from .draws import Draws
from .lifetimes import Lifetimes, lifetimes_of
from .model import AftModel, AftSurvivalModel
from .paths import Rule
from .priors import AftPriors, as_priors
from .reporting import ERROR_KINDS, log_likelihoods, reported
from .running import sample
from .setting import Setting, setting_of
from .states import DrawnTimes

_POINTS = 201  # of an error's density


@dataclass(frozen=True, eq=False, kw_only=True)
class AftResult(Fitted, Posterior):
    """A sampled posterior. Intervals are equal-tailed credible intervals, and se is the SD."""

    model: AftModel | AftSurvivalModel
    priors: AftPriors
    _setting: Setting = field(repr=False)
    _rule: Rule = field(repr=False)
    _draws: Draws = field(repr=False)
    _some: Draws = field(repr=False)  # the draws that predictions and criteria use

    @classmethod
    def _of(
        cls,
        cohort: Cohort,
        covariates: Covariates | None,
        model: AftModel | AftSurvivalModel,
        per: object,
        priors: AftPriors | Mapping[str, Any] | None,
        controls: Controls,
    ) -> Self:
        check_cohort(cohort)
        chosen = as_priors(priors)
        setting = setting_of(cohort, covariates, model, per)
        layout = setting.layout(chosen)
        run, rule, rough = sample(setting, layout, controls)
        some = Draws(layout, run.draws[:, draws_used(run)].reshape(-1, layout.size))
        with np.errstate(all="ignore"):
            parameters = tuple(reported(setting, some.some(1)))
            findings = *setting.problem.findings, *cautions.fit_findings(setting, some, rough)
        return cls(
            model=model,
            priors=chosen,
            findings=(*run_findings(run, [p.name for p in parameters], controls), *findings),
            _problem=setting.problem,
            _run=run,
            _reported=parameters,
            _setting=setting,
            _rule=rule,
            _draws=Draws(layout, run.draws.reshape(-1, layout.size)),
            _some=some,
        )

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """transition, term, coef, se, ratio, lower, upper, rhat, ess. NaN if not estimable.

        `ratio` is the time ratio: above 1, the event comes later.
        """
        return coefficient_table(self._problem, self._rows("coef"))

    @cached_property
    def baseline_parameters(self) -> pd.DataFrame:
        """The errors' rows of `parameters`: transition, parameter, estimate, se, lower, upper, rhat
        and ess."""
        rows = self._rows(*ERROR_KINDS).rename(columns={"mean": "estimate", "sd": "se"})
        rows["parameter"] = rows.kind + rows.label.map(lambda label: label and f"[{label}]")
        return rows[["transition", "parameter", "estimate", "se", "lower", "upper", "rhat", "ess"]]

    def error_density(
        self, transition: str | None = None, patient: Patient | None = None, *, level: float = 0.95
    ) -> pd.DataFrame:
        """The density of the log of a transition's time, at a shared effect of 0 and as if nothing
        competed with it: time, estimate, se, lower, upper, log_time, and `observed`, which is false
        where no such event was seen. The patient is the typical one unless given.
        """
        transitions = self.model.transitions
        transition = transitions[0] if transition is None else transition
        check_choice("transition", transition, transitions)
        row, _ = self._row(self.typical_patient if patient is None else patient)
        drawn, draws = DrawnTimes(self._problem, self._setting, self._some, row), self._some
        if (k := drawn.fitted_as(transitions.index(transition))) is None:
            event = self.model.transition_words(self.cohort.names)[transitions.index(transition)]
            raise DataError(f"The data hold no {event}. Choose another transition.")
        seen = self._setting.event_logs[k] + np.log(self._setting.unit)
        centre = np.median(draws.locations(row)[:, k]) + np.log(self._setting.unit)
        reach = min(3.5 * np.sqrt(np.median(draws.sigma2[:, k])), 50.0)
        logs = np.linspace(centre - reach, centre + reach, _POINTS)
        with np.errstate(all="ignore"):
            times = np.exp(logs)
            density = np.exp(draws.log_density(k, drawn.errors(k, times)))
        table = curve_table(times, *summarise(density.T, level))
        return table.assign(log_time=logs, observed=(seen.min() <= logs) & (logs <= seen.max()))

    def _lifetimes(self, design: Floats) -> Lifetimes:
        """The model at its posterior means, for the patients who are the columns of `design`."""
        mixture = self._draws.layout.components > 1
        return lifetimes_of(self._setting, self._some if mixture else self._draws, design)

    def _log_likelihoods(self) -> Iterator[Floats]:
        return log_likelihoods(self._setting, self._rule, self._some)

    def _hazards(
        self, patient: Patient | None, row: Floats, baseline: bool
    ) -> tuple[DrawnTimes, list[Finding]]:
        drawn = DrawnTimes(self._problem, self._setting, self._some, row)
        return drawn, cautions.patient_findings(drawn)
