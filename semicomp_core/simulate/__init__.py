"""Simulated cohorts, whose truth is known."""

from importlib import import_module
from typing import Any

from .aft import simulate_aft
from .copula import simulate_cohort
from .fitted import simulate_from
from .illness_death import simulate_illness_death
from .planning import Performance, plan_study
from .survival import simulate_survival
from .visits import Visits

__all__ = [
    "Performance",
    "Visits",
    "plan_study",
    "simulate_aft",
    "simulate_cohort",
    "simulate_from",
    "simulate_illness_death",
    "simulate_survival",
]


def __getattr__(name: str) -> Any:
    """The papers' studies load on first use, as `semicomp_core`'s packages do."""
    if name != "studies":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(".studies", __name__)
