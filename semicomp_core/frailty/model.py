"""The settings that define an illness-death model."""

from dataclasses import dataclass

import numpy as np

from ..cohort import TRANSITIONS, Names
from ..curves import as_time
from ..errors import DataError, check_choice
from .families import FAMILIES

BASELINES = ("nonparametric", "weibull")
CLOCKS = ("markov", "semi-markov")
LINKS = (None, "constant", "linear")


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
        restart = f", restarted at time {self.start:.4g}" if self.start else ""
        return (
            f"{self.form.capitalize()} {clock} model{link} with {baseline} baselines and "
            f"{FAMILIES[self.frailty].label} frailty{restart}"
        )

    def transition_words(self, names: Names) -> tuple[str, ...]:
        """`transitions` in the user's words."""
        if self.restricted:
            return names.progression, names.death
        return (
            names.progression,
            f"{names.death} without {names.progression}",
            f"{names.death} after {names.progression}",
        )
