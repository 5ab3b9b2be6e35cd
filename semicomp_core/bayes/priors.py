"""The priors of the proportional-hazards models."""

from dataclasses import dataclass

import numpy as np

from ..mcmc.priors import check_priors
from ..replicates import check_count


@dataclass(frozen=True, kw_only=True)
class Priors:
    """Pairs are the shape and rate of a gamma distribution.

    Time is in units of the geometric mean of the event times. Covariates are centred, and numbers
    are divided by the range of their central nine tenths. Degrees of freedom are for three
    transitions; a model with fewer takes the margin of the same distribution.
    """

    frailty_precision: tuple[float, float] = (0.5, 0.05)  # 1/theta
    coefficient_sd: float = 10.0

    shape: tuple[float, float] = (0.5, 0.01)  # Weibull alpha
    kappa: tuple[float, float] = (0.5, 0.05)

    splits: float = 10.0  # the Poisson mean of their number
    most_splits: int = 50
    height_mean_sd: float = 10.0  # of mu, the mean of the log hazards
    height_precision: tuple[float, float] = (0.5, 0.05)  # 1/sigma^2
    height_correlation: float = 0.9  # between neighbouring log hazards

    centre_scale: float = 1.0  # the covariance is inverse Wishart(scale I, df)
    centre_df: float = 5.0

    kind_scale: tuple[float, float] = (1.5, 1.0)  # the same within a kind, but the scale is drawn
    kind_df: float = 6.0
    kind_separation: float = 9.0  # a kind's mean has this multiple of its covariance
    concentration: tuple[float, float] = (2.0, 4.0)  # of the Dirichlet process

    def __post_init__(self) -> None:
        check_count("most_splits", self.most_splits, 1)
        degrees = dict.fromkeys(("centre_df", "kind_df"), (2, np.inf))
        check_priors(self, **degrees, height_correlation=(-1, 1), most_splits=(0, 1000))
