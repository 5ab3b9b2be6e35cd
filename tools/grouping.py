"""What grouping the times of a large cohort costs the copula fits in accuracy."""

import numpy as np

from semicomp_core.cohort import Cohort
from semicomp_core.copula import FAMILIES, fit_copula
from semicomp_core.copula.analysis import CUTOFFS
from semicomp_core.copula.families import LIMITS, fit_families
from semicomp_core.copula.ranks import lay_out, rank
from semicomp_core.copula.sweep import sweep


def grouping_shift(cohort: Cohort) -> float:
    """The largest difference, over the families, between tau as fitted and with exact times."""
    grid = lay_out(rank(cohort.outcomes, CUTOFFS, most_exact=len(cohort))[0])
    exact, _ = fit_families(LIMITS, *sweep(grid, np.ones(len(cohort), dtype=np.int64))[True])
    return max(
        abs(fit_copula(cohort, name).tau - float(family.tau_of(alpha)))
        for (name, family), alpha in zip(FAMILIES.items(), exact, strict=True)
    )
