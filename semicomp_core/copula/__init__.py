"""Archimedean copulas for the link between progression and death."""

from .bootstrap import Resampling
from .clayton import DayEstimate
from .compare import compare_copulas, cross_ratios, plausible_families, rank_copulas
from .curves import ProgressionCurve
from .families import FAMILIES, Family
from .fit import CopulaFit, fit_copula
from .groups import GroupFits, fit_copula_by

__all__ = [
    "FAMILIES",
    "CopulaFit",
    "DayEstimate",
    "Family",
    "GroupFits",
    "ProgressionCurve",
    "Resampling",
    "compare_copulas",
    "cross_ratios",
    "fit_copula",
    "fit_copula_by",
    "plausible_families",
    "rank_copulas",
]
