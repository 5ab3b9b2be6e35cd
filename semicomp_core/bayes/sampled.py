"""What every sampled proportional-hazards model has, however many transitions it has."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..categories import level_text
from ..errors import DataError
from ..findings import Finding
from ..frailty.fitted import Fitted, Patient
from ..frailty.problem import Problem
from . import cautions
from .centres import Centres, centres_of, ratio_columns
from .chains import Controls, run_chains, run_findings
from .draws import Draws
from .model import BayesModel
from .posterior import Posterior, draws_used, summarise
from .priors import Priors
from .reporting import BASELINE_KINDS, log_kappas, reported
from .sampler import sampler_of
from .setting import Setting
from .states import DrawnHazards


def coefficient_table(problem: Problem, rows: pd.DataFrame) -> pd.DataFrame:
    """Every term asked for, with its numbers if these `rows` of `parameters` have it."""
    design = problem.design
    asked = [
        (name, design.terms[row - 1].name)
        for name, own in zip(problem.model.transitions, design.rows, strict=True)
        for row in own
    ]
    places = {key: at for at, key in enumerate(zip(rows.transition, rows.label, strict=True))}
    numbers = ratio_columns(rows).reindex([places.get(key, -1) for key in asked])
    labels = pd.DataFrame(asked, columns=["transition", "term"], dtype="str")
    return pd.concat([labels, numbers.reset_index(drop=True)], axis=1)


@dataclass(frozen=True, eq=False, kw_only=True)
class HazardPosterior(Fitted, Posterior):
    """The coefficients, baselines and centres of a finished run."""

    model: BayesModel
    priors: Priors
    _draws: Draws = field(repr=False)
    _some: Draws = field(repr=False)  # the draws that predictions and criteria use

    @classmethod
    def _of(cls, setting: Setting, priors: Priors, controls: Controls) -> Self:
        target, sizes = setting.target(priors)

        def report(values: Floats) -> Floats:
            with np.errstate(all="ignore"):
                return np.array(list(reported(Draws(setting, sizes.view(values))).values()))

        sampler = sampler_of(target, sizes, controls.checkpoint)
        run = run_chains(sampler, report, controls)
        draws = Draws(setting, sizes.view(run.draws.reshape(-1, sizes.kept)))
        some = Draws(setting, sizes.view(run.draws[:, draws_used(run)].reshape(-1, sizes.kept)))
        with np.errstate(all="ignore"):
            parameters = tuple(reported(draws.some(slice(1))))
            findings = [*setting.problem.findings, *cautions.fit_findings(draws, priors)]
            if setting.centres:
                findings += cautions.centre_findings(some)
        return cls(
            model=setting.model,
            priors=priors,
            findings=(*run_findings(run, [p.name for p in parameters], controls), *findings),
            _problem=setting.problem,
            _run=run,
            _reported=parameters,
            _draws=draws,
            _some=some,
        )

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """transition, term, coef, se, ratio, lower, upper, rhat, ess. NaN if not estimable."""
        return coefficient_table(self._problem, self._rows("coef"))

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
        # Only with its baseline is a risk identified: a mixture's level can move between the two.
        quartiles = enumerate(draws.setting.event_quartiles)
        baselines = np.transpose([draws.cumulative(k, times)[:, 1] for k, times in quartiles])
        return hazards, cautions.patient_findings(hazards, own + np.log(baselines))
