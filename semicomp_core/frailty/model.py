"""The settings that define an illness-death model, or its case of one transition."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Bools
from ..cohort import TRANSITIONS, Cohort, Names, Outcomes
from ..curves import as_time
from ..errors import DataError, check_choice
from ..findings import Finding
from ..nonparametric.risk import ENDPOINTS
from ..regression.endpoint import endpoint_of, endpoint_words
from .families import FAMILIES

BASELINES = ("nonparametric", "weibull")
CLOCKS = ("markov", "semi-markov")
LINKS = (None, "constant", "linear")
_OUTCOMES = {
    "death": "overall survival",
    "progression": "progression (censored at death)",
    "first_event": "event-free survival",
}


@dataclass(frozen=True, kw_only=True)
class IllnessDeathModel:
    """The options of `fit_illness_death` that choose the model. Impossible ones are refused."""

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
        for name in ("restricted", "marginal"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise DataError(f"`{name}` must be True or False, not {getattr(self, name)!r}.")
        if self.restricted + bool(self.linked) + self.marginal > 1:
            raise DataError("Choose only one of the restricted, linked and marginal models.")
        if self.form != "general" and self.clock != "markov":
            raise DataError(
                f"The {self.form} model counts all time from the start of follow-up. Choose the "
                "Markov clock, or the general model."
            )
        if self.marginal and (self.baseline, self.frailty) != ("weibull", "gamma"):
            raise DataError("The marginal model needs Weibull baselines and a gamma frailty.")

    @property
    def form(self) -> str:
        """One of "general", "restricted", "linked" and "marginal"."""
        if self.linked:
            return "linked"
        return "restricted" if self.restricted else "marginal" if self.marginal else "general"

    @property
    def transitions(self) -> tuple[str, ...]:
        """The transitions that have coefficients. A restricted model's "death" is any death."""
        return TRANSITIONS[:2] if self.restricted else TRANSITIONS

    @property
    def ratios(self) -> str:
        """Whether ratios are "conditional" on the frailty or "population-averaged"."""
        return "population-averaged" if self.marginal or not self.frailty else "conditional"

    @property
    def description(self) -> str:
        """The model in a few words."""
        link = f" ({self.linked} link)" if self.linked else ""
        clock = "Markov" if self.clock == "markov" else "semi-Markov"
        baseline = "Weibull" if self.baseline == "weibull" else self.baseline
        return (
            f"{self.form.capitalize()} {clock} model{link} with {baseline} baselines and "
            f"{FAMILIES[self.frailty].label} frailty{self._restart}"
        )

    @property
    def _restart(self) -> str:
        return f", restarted at time {self.start:.4g}" if self.start else ""

    def _follow_up(self, cohort: Cohort) -> tuple[Outcomes, Bools, tuple[Finding, ...]]:
        """The outcomes as this model sees them, the patients it can use, and why not the rest."""
        return cohort.outcomes, np.ones(len(cohort), dtype=np.bool_), ()

    def transition_words(self, names: Names) -> tuple[str, ...]:
        """`transitions` in the user's words."""
        if self.restricted:
            return names.progression, names.death
        return (
            names.progression,
            f"{names.death} without {names.progression}",
            f"{names.death} after {names.progression}",
        )


@dataclass(frozen=True, kw_only=True)
class SurvivalModel(IllnessDeathModel):
    """One transition, to the `endpoint`, and no frailty."""

    endpoint: str = "death"
    baseline: str = "weibull"
    clock: str = field(default="markov", init=False, repr=False)
    frailty: str | None = field(default=None, init=False, repr=False)
    restricted: bool = field(default=False, init=False, repr=False)
    linked: str | None = field(default=None, init=False, repr=False)
    marginal: bool = field(default=False, init=False, repr=False)

    def __post_init__(self) -> None:
        check_choice("endpoint", self.endpoint, ENDPOINTS)
        super().__post_init__()

    @property
    def transitions(self) -> tuple[str, ...]:
        return (self.endpoint,)

    @property
    def description(self) -> str:
        kind = "Weibull" if self.baseline == "weibull" else "Cox"
        return f"{kind} model of {self._outcome}{self._restart}"

    @property
    def _outcome(self) -> str:
        return _OUTCOMES[self.endpoint]

    def transition_words(self, names: Names) -> tuple[str, ...]:
        return (endpoint_words(self.endpoint, names),)

    def _follow_up(self, cohort: Cohort) -> tuple[Outcomes, Bools, tuple[Finding, ...]]:
        endpoint = endpoint_of(cohort, self.endpoint)
        return endpoint.outcomes, endpoint.at_risk, endpoint.findings
