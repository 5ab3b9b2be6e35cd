"""One family fitted to each group of patients, and whether their taus differ."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ..categories import groups_of
from ..cohort import Cohort
from ..errors import DataError
from ..findings import Finding
from ..replicates import Progress, check_workers
from ..significance import Significance, chi_square
from ..templates import Count, Heading, Template
from .analysis import CUTOFFS
from .bootstrap import REPLICATES, Resampling
from .fit import CopulaFit, fit_copula
from .start import default_start


@dataclass(frozen=True, eq=False)
class GroupFits:
    """A fit for each level that has comparable pairs, all from the same `start`."""

    column: str
    fits: Mapping[str, CopulaFit]
    start: float
    findings: tuple[Finding, ...]

    def bootstrap(self, progress: Progress | None = None) -> dict[str, Resampling]:
        """Run every group's bootstrap now, under one count of progress."""
        check_workers(progress)

        def report(earlier: int, done: int, total: int) -> None:
            if progress:
                progress(earlier * total + done, len(self.fits) * total)

        return {
            group: fit.bootstrap(partial(report, earlier) if progress else None)
            for earlier, (group, fit) in enumerate(self.fits.items())
        }

    def table(self) -> pd.DataFrame:
        """A row a `group`: its `patients`, `tau`, `tau_se`, `tau_lower` and `tau_upper`."""
        return pd.DataFrame(
            [(g, f.patients, f.tau, f.tau_se, *f.tau_interval) for g, f in self.fits.items()],
            columns=["group", "patients", "tau", "tau_se", "tau_lower", "tau_upper"],
        )

    def equal_tau(self) -> Significance:
        """Wald's test on Fisher's scale. NaN if a group's tau has no error, as at a limit."""
        taus, errors = np.array([(fit.tau, fit.tau_se) for fit in self.fits.values()]).T
        if len(taus) < 2 or np.isnan(errors).any():
            return Significance(np.nan, np.nan)
        z, precision = np.arctanh(taus), ((1 - taus**2) / errors) ** 2
        pooled = np.average(z, weights=precision)
        return chi_square(np.sum(precision * (z - pooled) ** 2), len(taus) - 1)


def fit_copula_by(
    cohort: Cohort,
    column: str,
    family: str = "clayton",
    *,
    weighted: bool = True,
    start: float | None = None,
    cutoffs: tuple[float, float] = CUTOFFS,
    seed: int = 0,
    replicates: int = REPLICATES,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> GroupFits:
    """Fit one copula family to each group of patients.

    Parameters
    ----------
    cohort
        The patients, as `load` returns them.
    column
        Its levels are the groups.
    family
        "clayton", "frank", "gumbel" or "nelsen2".
    weighted
        Give late pairs of patients, which are few, more weight.
    start
        As in `fit_copula`. By default all groups start when the last one can.
    cutoffs
        The quantiles of the progression and death times past which that weight stops growing.
    seed
        Of the bootstrap, which gives the same result on any executor.
    replicates
        The number of bootstrap samples.
    progress
        Called with (done, total).
    executor
        Where the work runs; by default, on threads.

    Returns
    -------
    GroupFits
        The `fits` by level, their `table`, and the test `equal_tau`. A group that cannot be fitted
        is left out, with a finding.

    Raises
    ------
    DataError
        If the column does not make 2 to 12 groups, or none can be fitted.

    References
    ----------
    Lakhal, Rivest and Abdous (2008); Jiang, Fine and Chappell (2004).

    Examples
    --------
    >>> import semicomp_core as sc
    >>> cohort = sc.simulate_cohort("clayton", n=300, tau=0.5)
    >>> arms = sc.Cohort(cohort.frame.assign(arm=["A", "B"] * 150))
    >>> sc.copula.fit_copula_by(arms, "arm").table().tau.round(1).tolist()
    [0.6, 0.6]
    """
    fit = partial(
        fit_copula,
        family=family,
        weighted=weighted,
        cutoffs=cutoffs,
        seed=seed,
        replicates=replicates,
        progress=progress,
        executor=executor,
    )
    fit(cohort, start=start)  # so that a bad option is refused, not blamed on each group
    masks = groups_of(cohort, column)
    groups = {group: cohort.subset(mask) for group, mask in masks.items()}
    if start is None:
        start = max(default_start(patients.outcomes) for patients in groups.values())

    findings = []
    missing = ~np.any(list(masks.values()), axis=0)
    if missing.any():
        text = "Left out {patients} with no value of {column}."
        note = Template(text, patients=Count(int(missing.sum())), column=Heading(column))
        findings.append(Finding("group_missing", "note", note, cohort.rows(missing)))
    fits = {}
    for group, patients in groups.items():
        try:
            fits[group] = fit(patients, start=start)
        except DataError as error:
            message = f"The group {group} is left out. {error}"
            findings.append(
                Finding("group_left_out", "warning", message, cohort.rows(masks[group]))
            )
        else:
            findings += [found.about(f"Group {group}") for found in fits[group].findings]
    if not fits:
        raise DataError(f"No group of {column} can be fitted. {findings[-1].message}")
    return GroupFits(column, fits, float(start), tuple(findings))
