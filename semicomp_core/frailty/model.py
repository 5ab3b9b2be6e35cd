"""The settings that define an illness-death model, or its case of one transition."""

from dataclasses import dataclass

from ..curves import as_time, check_switch
from ..errors import DataError, check_choice
from ..regression.model import CLOCKS, Baseline, EndpointModel, RegressionModel
from ..templates import in_a_list
from .baselines import BASELINES
from .families import FAMILIES

LINKS = (None, "constant", "linear")


@dataclass(frozen=True, kw_only=True)
class IllnessDeathModel(RegressionModel):
    """The options of `fit_illness_death` that choose the model. Impossible ones are refused."""

    estimator = "fit_illness_death"
    baseline: str = "nonparametric"
    clock: str = "markov"
    frailty: str | None = "gamma"
    restricted: bool = False
    linked: str | None = None
    marginal: bool = False
    start: float = 0.0

    def __post_init__(self) -> None:
        check_choice("baseline", self.baseline, BASELINES)
        check_choice("clock", self.clock, CLOCKS)
        check_choice("frailty", self.frailty, FAMILIES)
        check_choice("link", self.linked, LINKS)
        as_time("start", self.start)
        check_switch("restricted", self.restricted)
        check_switch("marginal", self.marginal)
        if self.restricted + bool(self.linked) + self.marginal > 1:
            raise DataError("Choose only one of the restricted, linked and marginal models.")
        if self.form != "general" and self.clock != "markov":
            raise DataError(
                f"The {self.form} model counts all time from the start of follow-up. Choose the "
                "Markov clock, or the general model."
            )
        family = BASELINES[self.baseline]
        if self.marginal and not (family.marginal and self.frailty == "gamma"):
            raise DataError("The marginal model needs Weibull baselines and a gamma frailty.")
        if self.linked and not family.linked:
            raise DataError(f"There is no linked model with {family.label} baselines.")

    @property
    def baseline_family(self) -> Baseline:
        return BASELINES[self.baseline]

    @property
    def description(self) -> str:
        link = f" ({self.linked} link)" if self.linked else ""
        return (
            f"{self.form.capitalize()} {CLOCKS[self.clock]} model{link} with "
            f"{self.baseline_family.label} baselines and {FAMILIES[self.frailty].label} "
            f"frailty{self._restart}"
        )

    def of_endpoint(self, endpoint: str) -> RegressionModel:
        return SurvivalModel(endpoint=endpoint, baseline=self.baseline, start=self.start)

    def without_frailty(self) -> RegressionModel | None:
        if not self.frailty:
            return None
        return IllnessDeathModel(
            baseline=self.baseline if self.baseline in BASELINES else "nonparametric",
            clock=self.clock,
            frailty=None,
            restricted=self.restricted,
            linked=self.linked,
            start=self.start,
        )

    def _in_full(self, kind: str, *more: str) -> str:
        """The model for a methods paragraph, with `more` of its parts."""
        family, frailty = self.baseline_family, FAMILIES[self.frailty].label
        parts = [f"{family.in_methods or family.label} baseline hazards"]
        parts += [f"a shared {frailty} frailty" if self.frailty else "no frailty", *more]
        clock = CLOCKS[self.clock]
        return f"{kind} {clock} proportional-hazards illness-death model with {in_a_list(parts)}"


@dataclass(frozen=True, kw_only=True)
class SurvivalModel(EndpointModel):
    """The options of `fit_survival` that choose the model."""

    estimator = "fit_survival"
    baseline: str = "weibull"
    start: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("baseline", self.baseline, BASELINES)

    @property
    def baseline_family(self) -> Baseline:
        return BASELINES[self.baseline]

    @property
    def description(self) -> str:
        return f"{self.baseline_family.model} model of {self._outcome}{self._restart}"
