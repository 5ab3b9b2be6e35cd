"""Measure every speed and memory target: `python -m benchmarks`. Run it on an idle machine."""

from itertools import chain

from . import bayes, copula, frailty, intake
from .harness import report

if __name__ == "__main__":
    report(chain.from_iterable(module.measures() for module in (intake, copula, frailty, bayes)))
