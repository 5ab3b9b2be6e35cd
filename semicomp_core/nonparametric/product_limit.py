"""Kaplan-Meier, which under delayed entry is Lynden-Bell's estimator."""

import numpy as np

from ..cohort import Cohort, check_cohort
from ..curves import SurvivalCurve, as_time
from ..errors import DataError
from .risk import Spells, risk_table, small_risk_set, spells_of, starting_at


def kaplan_meier(cohort: Cohort, endpoint: str = "death", *, start: float = 0.0) -> SurvivalCurve:
    """The chance of being free of "death", "progression" or the "first_event" of the two.

    The curve for "progression" treats death as censoring. With `start`, every curve is conditional
    on being alive and progression-free at that time.
    """
    check_cohort(cohort)
    start = as_time("start", start)
    return product_limit(spells_of(starting_at(cohort.outcomes, start), endpoint), start)


def product_limit(spells: Spells, start: float = 0.0) -> SurvivalCurve:
    """The product of 1 - events/at risk, with Greenwood's standard error (NaN once it is 0)."""
    if not len(spells.exit):
        raise DataError(
            "Every patient progressed before entry, so nobody was seen at risk of progression. "
            "Check the entry column."
        )
    table = risk_table(spells)
    survivors = table.at_risk - table.events
    survival = np.cumprod(survivors / table.at_risk, dtype=np.float64)
    with np.errstate(divide="ignore", invalid="ignore"):
        se = survival * np.sqrt(np.cumsum(table.events / table.at_risk / survivors))
    end = float(spells.exit.max())
    return SurvivalCurve(table.time, survival, se, end, start, small_risk_set(table))
