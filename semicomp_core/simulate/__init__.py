"""Simulated cohorts, whose truth is known."""

from .copula import simulate_cohort

__all__ = ["simulate_cohort"]
