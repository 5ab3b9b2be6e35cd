"""Estimators that assume no model."""

from .product_limit import kaplan_meier

__all__ = ["kaplan_meier"]
