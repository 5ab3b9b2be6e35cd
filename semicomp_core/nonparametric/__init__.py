"""Estimators that assume no model."""

from .product_limit import kaplan_meier
from .states import aalen_johansen

__all__ = ["aalen_johansen", "kaplan_meier"]
