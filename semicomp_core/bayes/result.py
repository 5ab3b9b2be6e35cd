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
from ..mcmc.chains import RunOptions, run_chains, run_findings
from ..mcmc.posterior import Posterior, draws_used, summarise
from ..regression.model_data import ModelData
from ..regression.result import Patient, RegressionFit
from . import fit_checks
from .centres import Centres, centres_of, ratio_columns
from .draws import HazardDraws
from .model import BayesModel
from .parameters import BASELINE_KINDS, log_kappas, reported
from .predict import SampledHazards
from .priors import Priors
from .sampler.sweep import sampler_of
from .sampler_data import SamplerData


def coefficient_table(data: ModelData, rows: pd.DataFrame) -> pd.DataFrame:
    """Every term asked for, with its numbers if these `rows` of `parameters` have it."""
    design = data.design
    asked = [
        (name, design.terms[row - 1].name)
        for name, own in zip(data.model.transitions, design.rows, strict=True)
        for row in own
    ]
    places = {key: at for at, key in enumerate(zip(rows.transition, rows.label, strict=True))}
    numbers = ratio_columns(rows).reindex([places.get(key, -1) for key in asked])
    labels = pd.DataFrame(asked, columns=["transition", "term"], dtype="str")
    return pd.concat([labels, numbers.reset_index(drop=True)], axis=1)


@dataclass(frozen=True, eq=False, kw_only=True)
class HazardPosterior(RegressionFit, Posterior):
    """The coefficients, baselines and centres of a finished run."""

    model: BayesModel
    priors: Priors
    _draws: HazardDraws = field(repr=False)
    _some: HazardDraws = field(repr=False)  # the draws that predictions and criteria use

    @classmethod
    def _of(cls, inputs: SamplerData, priors: Priors, controls: RunOptions) -> Self:
        target, sizes = inputs.target(priors)

        def report(values: Floats) -> Floats:
            with np.errstate(all="ignore"):
                return np.array(list(reported(HazardDraws(inputs, sizes.view(values))).values()))

        sampler = sampler_of(target, sizes, controls.checkpoint)
        run = run_chains(sampler, report, controls)
        draws = HazardDraws(inputs, sizes.view(run.draws.reshape(-1, sizes.kept)))
        some = HazardDraws(
            inputs, sizes.view(run.draws[:, draws_used(run)].reshape(-1, sizes.kept))
        )
        with np.errstate(all="ignore"):
            parameters = tuple(reported(draws.some(slice(1))))
            findings = [*inputs.data.findings, *fit_checks.fit_findings(draws, priors)]
            if inputs.centres:
                findings += fit_checks.centre_findings(some)
        return cls(
            model=inputs.model,
            priors=priors,
            findings=(*run_findings(run, [p.name for p in parameters], controls), *findings),
            _data=inputs.data,
            _run=run,
            _reported=parameters,
            _draws=draws,
            _some=some,
        )

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """transition, term, coef, se, ratio, lower, upper, rhat, ess. NaN if not estimable."""
        return coefficient_table(self._data, self._rows("coef"))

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
    ) -> tuple[SampledHazards, list[Finding]]:
        draws, column = self._some, self.model.cluster
        own = log_risks = draws.log_risks(row)
        if column is not None:
            named, centres = None if patient is None else patient.get(column), draws.inputs.centres
            if named is None:
                log_risks = own if baseline else own + draws.new_effect
            elif level_text(named) in centres:
                log_risks = own + draws.effects[:, centres.index(level_text(named))]
            else:
                raise DataError(
                    f"No patient in the model has {column!r} equal to {named!r}. Name one of its "
                    f"centres, or leave {column!r} out to predict for a new centre."
                )
        hazards = SampledHazards(self._data, draws, log_risks)
        # Only with its baseline is a risk identified: a mixture's level can move between the two.
        quartiles = enumerate(draws.inputs.event_quartiles)
        baselines = np.transpose([draws.cumulative(k, times)[:, 1] for k, times in quartiles])
        return hazards, fit_checks.patient_findings(hazards, own + np.log(baselines))
