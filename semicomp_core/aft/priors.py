"""The priors of the accelerated failure time models."""

from dataclasses import dataclass

from ..errors import DataError
from ..mcmc.priors import check_priors
from ..replicates import check_count

_MOST_COMPONENTS = 50


@dataclass(frozen=True, kw_only=True)
class AftPriors:
    """Pairs are the shape and rate of a gamma distribution.

    Each transition's log times are centred on the mean of its events'. Where their SD is below 1,
    as on the scale of age, they are also divided by it. Covariates are centred, and numbers are
    divided by the range of their central nine tenths.
    """

    frailty_precision: tuple[float, float] = (0.5, 0.05)  # 1/theta
    error_precision: tuple[float, float] = (0.5, 0.05)  # 1/sigma^2
    coefficient_sd: float = 10.0
    mean_sd: float = 10.0  # of mu

    components: int = 6  # of a mixture, M
    concentration: float = 2.0  # tau: the weights are Dirichlet(tau/M, ..., tau/M)
    component_precision: tuple[float, float] = (3.0, 0.75)  # against means with a variance of 1

    def __post_init__(self) -> None:
        check_priors(self)
        check_count("components", self.components, 2)
        if not 2 * self.concentration <= self.components <= _MOST_COMPONENTS:
            raise DataError(
                f"The prior `components` must be at least twice `concentration` and at most "
                f"{_MOST_COMPONENTS}, not {self.components!r}."
            )
