"""Accelerated failure time models, whose results are time ratios."""

from .fit import AftFit, AftSurvivalFit, fit_aft, fit_aft_survival
from .model import AftModel, AftSurvivalModel
from .priors import AftPriors

__all__ = [
    "AftFit",
    "AftModel",
    "AftPriors",
    "AftSurvivalFit",
    "AftSurvivalModel",
    "fit_aft",
    "fit_aft_survival",
]
