"""The settings that define an accelerated failure time model."""

from dataclasses import dataclass, field

from ..errors import check_choice
from ..frailty.model import IllnessDeathModel, SurvivalModel
from ..nonparametric.risk import ENDPOINTS

ERRORS = ("lognormal", "dirichlet")
_WORDS = {"lognormal": "log-normal", "dirichlet": "Dirichlet-process"}


@dataclass(frozen=True, kw_only=True)
class AftModel(IllnessDeathModel):
    """Three log times that share a normal effect. Death after progression counts from it."""

    errors: str = "lognormal"
    baseline: str = field(default="aft", init=False, repr=False)
    clock: str = field(default="semi-markov", init=False, repr=False)
    frailty: str | None = field(default="normal", init=False, repr=False)
    restricted: bool = field(default=False, init=False, repr=False)
    linked: str | None = field(default=None, init=False, repr=False)
    marginal: bool = field(default=False, init=False, repr=False)
    start: float = field(default=0.0, init=False, repr=False)

    def __post_init__(self) -> None:
        check_choice("kind of errors", self.errors, ERRORS)

    @property
    def description(self) -> str:
        return (
            f"Bayesian time-ratio (AFT) model with {_WORDS[self.errors]} errors and a shared "
            "normal effect"
        )


@dataclass(frozen=True, kw_only=True)
class AftSurvivalModel(SurvivalModel):
    """One log time, to the `endpoint`."""

    errors: str = "lognormal"
    baseline: str = field(default="aft", init=False, repr=False)
    start: float = field(default=0.0, init=False, repr=False)

    def __post_init__(self) -> None:
        check_choice("endpoint", self.endpoint, ENDPOINTS)
        check_choice("kind of errors", self.errors, ERRORS)

    @property
    def description(self) -> str:
        return (
            f"Bayesian time-ratio (AFT) model of {self._outcome}, with {_WORDS[self.errors]} errors"
        )
