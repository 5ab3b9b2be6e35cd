"""Kaplan-Meier, which under delayed entry is Lynden-Bell's estimator."""

import numpy as np

from ..cohort import Cohort, check_cohort
from ..curves import StepCurve, as_time
from .risk import Spells, entry_findings, risk_table, spells_of, starting_at


def kaplan_meier(cohort: Cohort, endpoint: str = "death", *, start: float = 0.0) -> StepCurve:
    """The Kaplan-Meier curve of one endpoint, with Greenwood's errors. It allows for delayed entry.

    Parameters
    ----------
    cohort
        The patients, as `load` returns them.
    endpoint
        "death", "progression", which death censors, or the "first_event" of the two.
    start
        Make the curve conditional on being alive and progression-free at this time.

    Returns
    -------
    StepCurve
        `at(times)` gives time, estimate, se, lower and upper.

    Raises
    ------
    DataError
        If the endpoint is unknown, or nobody is followed past `start`.

    References
    ----------
    Kaplan and Meier (1958).

    Examples
    --------
    >>> import semicomp_core as sc
    >>> import pandas as pd
    >>> progression = {"time1": [2, 3, 5, 7], "event1": [1, 0, 1, 0]}
    >>> death = {"time2": [4, 3, 8, 7], "event2": [1, 1, 0, 0]}
    >>> cohort = sc.load(pd.DataFrame(progression | death))
    >>> sc.kaplan_meier(cohort, "death").estimate([3, 4]).round(2).tolist()
    [0.75, 0.5]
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
