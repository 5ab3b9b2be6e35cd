"""The settings that define a Bayesian illness-death model, or its case of one transition."""

from dataclasses import dataclass

from ..curves import as_time
from ..errors import DataError, check_choice
from ..frailty.model import CLOCKS, IllnessDeathModel, SurvivalModel

BASELINES = ("weibull", "piecewise")
EFFECTS = ("normal", "dirichlet")


@dataclass(frozen=True, kw_only=True)
class BayesModel(IllnessDeathModel):
    """The general model with a gamma frailty, and effects of the centres in `cluster`, if any."""

    baseline: str = "weibull"
    clock: str = "semi-markov"
    cluster: str | None = None
    effects: str = "normal"

    def __post_init__(self) -> None:
        check_choice("baseline", self.baseline, BASELINES)
        check_choice("clock", self.clock, CLOCKS)
        check_choice("kind of centre effects", self.effects, EFFECTS)
        as_time("start", self.start)
        if self.transitions[1:] and self.frailty != "gamma":
            raise DataError(
                f"The Bayesian model has a gamma frailty, not {self.frailty!r}. For another, or "
                "none, use `fit_illness_death`."
            )
        if self.form != "general":
            raise DataError(f"There is no Bayesian {self.form} model. Use `fit_illness_death`.")
        if self.cluster is None and self.effects == "dirichlet":
            raise DataError("Dirichlet effects need centres. Name their column in `cluster`.")
        if self.cluster is not None and not isinstance(self.cluster, str):
            raise DataError(f"`cluster` must be the name of a column, not {self.cluster!r}.")

    @property
    def description(self) -> str:
        clock = "Markov" if self.clock == "markov" else "semi-Markov"
        rest = f", gamma frailty and {self._effects}" if self._effects else " and gamma frailty"
        return f"Bayesian {clock} model with {self._baseline} baselines{rest}{self._restart}"

    @property
    def _baseline(self) -> str:
        return "Weibull" if self.baseline == "weibull" else "piecewise-exponential"

    @property
    def _effects(self) -> str:
        kind = "normal" if self.effects == "normal" else "Dirichlet-process"
        return "" if self.cluster is None else f"{kind} centre effects"


@dataclass(frozen=True, kw_only=True)
class BayesSurvivalModel(SurvivalModel, BayesModel):
    """One transition and no frailty, with effects of the centres in `cluster`, if any."""

    @property
    def description(self) -> str:
        rest = self._effects and f", with {self._effects}"
        return f"Bayesian {self._baseline} model of {self._outcome}{rest}{self._restart}"
