"""Small cohorts that the copula tests share."""

import numpy as np
import pandas as pd

from tests.support import clean_cohort


def patients(*rows):
    """A cohort from rows of time1, event1, time2, event2 and, if any, entry."""
    columns = ["time1", "event1", "time2", "event2", "entry"][: len(rows[0])]
    return clean_cohort(pd.DataFrame(rows, columns=columns))


def ordered(n, concordant):
    """Everyone progresses and then dies, in the same order or in the reverse."""
    rank = np.arange(1.0, n + 1)
    deaths = n + (rank if concordant else rank[::-1])
    return patients(*((x, 1, y, 1) for x, y in zip(rank, deaths, strict=True)))


def codes(result):
    return {finding.code for finding in result.findings}
