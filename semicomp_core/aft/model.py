"""The settings that define an accelerated failure time model."""

from dataclasses import dataclass

from ..errors import check_choice
from ..regression.model import TIME_RATIO, Baseline, EndpointModel, RegressionModel

ERRORS = {"lognormal": "log-normal", "dirichlet": "Dirichlet-process"}

_LABELS = {"coef": "Log time ratio", "mu": "Mean log time", "sigma2": "Variance of log time"}


@dataclass(frozen=True, kw_only=True)
class TimeRatioModel(RegressionModel):
    """Each log time is linear in the covariates, with normal errors or a mixture of them."""

    measure, sampled, uses_intervals = TIME_RATIO, True, True
    baseline = "aft"
    baseline_family = Baseline(label="accelerated failure time", parameter_labels=_LABELS)

    errors: str = "lognormal"

    def __post_init__(self) -> None:
        check_choice("kind of errors", self.errors, ERRORS)


@dataclass(frozen=True, kw_only=True)
class AftModel(TimeRatioModel):
    """Three log times that share a normal effect. Death after progression counts from it."""

    estimator = "fit_aft"
    clock, frailty = "semi-markov", "normal"

    @property
    def description(self) -> str:
        return (
            f"Bayesian time-ratio (AFT) model with {ERRORS[self.errors]} errors and a shared "
            "normal effect"
        )

    def of_endpoint(self, endpoint: str) -> RegressionModel:
        return AftSurvivalModel(endpoint=endpoint, errors=self.errors)


@dataclass(frozen=True, kw_only=True)
class AftSurvivalModel(TimeRatioModel, EndpointModel):
    """One log time, to the `endpoint`."""

    estimator = "fit_aft_survival"

    def __post_init__(self) -> None:
        EndpointModel.__post_init__(self)
        super().__post_init__()

    @property
    def description(self) -> str:
        return (
            f"Bayesian time-ratio (AFT) model of {self._outcome}, with {ERRORS[self.errors]} errors"
        )
