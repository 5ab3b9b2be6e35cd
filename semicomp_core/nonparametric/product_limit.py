"""Kaplan-Meier, which under delayed entry is Lynden-Bell's estimator."""

import numpy as np

from ..cohort import Cohort, check_cohort
from ..curves import StepCurve, as_time
from .risk import Spells, entry_findings, risk_table, spells_of, starting_at


def kaplan_meier(cohort: Cohort, endpoint: str = "death", *, start: float = 0.0) -> StepCurve:
    """The chance of being free of "death", "progression" or the "first_event" of the two.

    The curve for "progression" treats death as censoring. With `start`, every curve is conditional
    on being alive and progression-free at that time.
    """
    check_cohort(cohort)
    start = as_time("start", start)
    return product_limit(spells_of(starting_at(cohort.outcomes, start), endpoint), start)


def product_limit(spells: Spells, start: float = 0.0) -> StepCurve:
    """The product of 1 - events/at risk, with Greenwood's standard error (NaN once it is 0)."""
    table = risk_table(spells)
    survivors = table.at_risk - table.events
    survival = np.cumprod(survivors / table.at_risk, dtype=np.float64)
    with np.errstate(divide="ignore", invalid="ignore"):
        se = survival * np.sqrt(np.cumsum(table.events / table.at_risk / survivors))
    end = float(spells.exit.max())
    return StepCurve(table.time, survival, se, end, start, entry_findings(spells, table, start))
