"""Illness-death models with a shared frailty, and single-endpoint ones, by maximum likelihood."""

from ..regression.design import MOST_TERMS, Covariate
from ..regression.predict.request import ExtrapolationWarning
from .comparison import compare_illness_death
from .fit import IllnessDeathFit, SurvivalFit, fit_illness_death, fit_survival
from .model import IllnessDeathModel, SurvivalModel

__all__ = [
    "MOST_TERMS",
    "Covariate",
    "ExtrapolationWarning",
    "IllnessDeathFit",
    "IllnessDeathModel",
    "SurvivalFit",
    "SurvivalModel",
    "compare_illness_death",
    "fit_illness_death",
    "fit_survival",
]
