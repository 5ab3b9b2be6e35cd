"""Illness-death models with a shared frailty, by maximum likelihood."""

from .comparison import compare_illness_death
from .design import MOST_TERMS, Covariate
from .fit import IllnessDeathFit, fit_illness_death
from .model import IllnessDeathModel
from .prediction import ExtrapolationWarning

__all__ = [
    "MOST_TERMS",
    "Covariate",
    "ExtrapolationWarning",
    "IllnessDeathFit",
    "IllnessDeathModel",
    "compare_illness_death",
    "fit_illness_death",
]
