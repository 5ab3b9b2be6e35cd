"""The settings that define a Bayesian illness-death model."""

from dataclasses import dataclass

from ..curves import as_time
from ..errors import DataError, check_choice
from ..frailty.model import CLOCKS, IllnessDeathModel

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
        if self.cluster is None and self.effects == "dirichlet":
            raise DataError("Dirichlet effects need centres. Name their column in `cluster`.")
        if self.cluster is not None and not isinstance(self.cluster, str):
            raise DataError(f"`cluster` must be the name of a column, not {self.cluster!r}.")

    @property
    def description(self) -> str:
        clock = "Markov" if self.clock == "markov" else "semi-Markov"
        baseline = "Weibull" if self.baseline == "weibull" else "piecewise-exponential"
        effects = "normal" if self.effects == "normal" else "Dirichlet-process"
        rest = " and gamma frailty"
        if self.cluster is not None:
            rest = f", gamma frailty and {effects} centre effects"
        restart = f", restarted at time {self.start:.4g}" if self.start else ""
        return f"Bayesian {clock} model with {baseline} baselines{rest}{restart}"
