"""One analysis of one extract: the user's choices, what follows from them, and its report.

The dashboard and `semicomp report` both go through here, so they cannot disagree.
"""

from .batch import make_report
from .report.build import Report

__all__ = ["Report", "make_report"]
