"""Simulated cohorts, whose truth is known."""

from .copula import simulate_cohort
from .illness_death import simulate_illness_death
from .visits import Visits

__all__ = ["Visits", "simulate_cohort", "simulate_illness_death"]
