"""Which family to believe."""

from concurrent.futures import Executor

import numpy as np
import pandas as pd

from ..cohort import Cohort
from ..curves import normal_quantile
from ..errors import DataError
from ..replicates import Progress, check_workers
from .analysis import CUTOFFS, analyse
from .bootstrap import REPLICATES, odds_by_band, standard_error
from .families import FAMILIES, average_cross_ratio
from .fit import fit_copula

_TIE = 1e-9  # relative difference in log-likelihood
_RULED_OUT = 0.975  # two-sided at 5%, since either family could have been the better


def rank_copulas(
    cohort: Cohort,
    *,
    weighted: bool = True,
    start: float | None = None,
    cutoffs: tuple[float, float] = CUTOFFS,
) -> pd.DataFrame:
    """Rank the copula families by pair log-likelihood. This never resamples.

    Parameters
    ----------
    cohort
        The patients, as `load` returns them.
    weighted
        Give late pairs of patients, which are few, more weight.
    start
        Make every result conditional on being event-free then. By default it is 0, unless
        observation does not reach back that far.
    cutoffs
        The quantiles of the progression and death times past which that weight stops growing.

    Returns
    -------
    DataFrame
        A row a family, best first, with family, label, alpha, tau, conditional_tau, cross_ratio,
        loglik and at_bound.

    Raises
    ------
    DataError
        If an option is impossible, or no pair of patients is comparable.

    References
    ----------
    Lakhal, Rivest and Abdous (2008); Jiang, Fine and Chappell (2004).

    Examples
    --------
    >>> import semicomp_core as sc
    >>> cohort = sc.simulate_cohort("clayton", n=300, tau=0.5)
    >>> sc.copula.rank_copulas(cohort).family[0]
    'clayton'
    """
    fits = [fit_copula(cohort, name, weighted, start=start, cutoffs=cutoffs) for name in FAMILIES]
    scale = max(abs(fit.loglik) for fit in fits) * _TIE or 1.0
    fits.sort(key=lambda fit: -round(fit.loglik / scale))
    columns = ("alpha", "tau", "conditional_tau", "cross_ratio", "loglik", "at_bound")
    return pd.DataFrame(
        {
            "family": [fit.family for fit in fits],
            "label": [FAMILIES[fit.family].label for fit in fits],
            **{name: [getattr(fit, name) for fit in fits] for name in columns},
        }
    )


def compare_copulas(
    cohort: Cohort,
    *,
    weighted: bool = True,
    start: float | None = None,
    cutoffs: tuple[float, float] = CUTOFFS,
    seed: int = 0,
    replicates: int = REPLICATES,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> pd.DataFrame:
    """Rank the copula families, and say by the bootstrap how sure that is.

    Parameters
    ----------
    cohort
        The patients, as `load` returns them.
    weighted
        Give late pairs of patients, which are few, more weight.
    start
        Make every result conditional on being event-free then. By default it is 0, unless
        observation does not reach back that far.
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
    DataFrame
        The columns of `rank_copulas`; tau_se, tau_lower and tau_upper; lack_of_fit_z and
        lack_of_fit_p; wins, the share of refits in which the family ranks first; ruled_out, whether
        another family beats it in 97.5% of refits; and the number of failed_refits.

    Raises
    ------
    DataError
        If an option is impossible, or no pair of patients is comparable.

    References
    ----------
    Lakhal, Rivest and Abdous (2008); Jiang, Fine and Chappell (2004).

    Examples
    --------
    >>> import semicomp_core as sc
    >>> cohort = sc.simulate_cohort("clayton", n=300, tau=0.5)
    >>> table = sc.compare_copulas(cohort, replicates=50)
    >>> table.family[0], bool(table.wins[0] > 0.5)
    ('clayton', True)
    """
    check_workers(progress, executor)
    table = rank_copulas(cohort, weighted=weighted, start=start, cutoffs=cutoffs)
    fits = [
        fit_copula(
            cohort, name, weighted, start=start, cutoffs=cutoffs, seed=seed, replicates=replicates
        )
        for name in table["family"]
    ]
    refits = analyse(cohort, start, cutoffs).refits(replicates, seed, progress, executor)
    logliks = refits.logliks[:, int(weighted), [list(FAMILIES).index(f.family) for f in fits]]
    tie = _TIE * np.abs(logliks).max(axis=1, keepdims=True)
    leads = logliks >= logliks.max(axis=1, keepdims=True) - tie
    with np.errstate(invalid="ignore"):
        wins = (leads / leads.sum(axis=1, keepdims=True)).mean(axis=0)
    beaten = logliks[:, :, np.newaxis] > (logliks + tie)[:, np.newaxis, :]
    ruled_out = (beaten.mean(axis=0) >= _RULED_OUT).any(axis=0)
    ruled_out[0] = False
    tests = [fit.lack_of_fit() for fit in fits]
    return table.assign(
        tau_se=[fit.tau_se for fit in fits],
        tau_lower=[fit.tau_interval[0] for fit in fits],
        tau_upper=[fit.tau_interval[1] for fit in fits],
        lack_of_fit_z=[test.statistic for test in tests],
        lack_of_fit_p=[test.p for test in tests],
        wins=wins,
        ruled_out=ruled_out,
        failed_refits=refits.summary.failed,
    )


def plausible_families(comparison: pd.DataFrame) -> tuple[str, ...]:
    """The families that the data cannot tell from the best.

    Parameters
    ----------
    comparison
        The result of `compare_copulas`.

    Returns
    -------
    tuple
        Their names, the best first.

    Raises
    ------
    DataError
        If `comparison` is some other table.

    Examples
    --------
    >>> import semicomp_core as sc
    >>> cohort = sc.simulate_cohort("clayton", n=300, tau=0.5)
    >>> sc.copula.plausible_families(sc.compare_copulas(cohort, replicates=50))[0]
    'clayton'
    """
    if not isinstance(comparison, pd.DataFrame) or not {"family", "ruled_out"} <= set(comparison):
        raise DataError(
            "Expected the table that compare_copulas gives, with its columns family and ruled_out. "
            "Pass your cohort to compare_copulas first."
        )
    return tuple(comparison.loc[comparison["ruled_out"].eq(False), "family"])


def cross_ratios(
    cohort: Cohort,
    *,
    weighted: bool = True,
    start: float | None = None,
    cutoffs: tuple[float, float] = CUTOFFS,
    seed: int = 0,
    replicates: int = REPLICATES,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> pd.DataFrame:
    """The observed cross-ratio beside each family's, in bands of joint survival, earliest first.

    Parameters
    ----------
    cohort
        The patients, as `load` returns them.
    weighted
        Give late pairs of patients, which are few, more weight.
    start
        Make every result conditional on being event-free then. By default it is 0, unless
        observation does not reach back that far.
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
    DataFrame
        joint_survival (the band's mean), band_from, band_to, observed with its 95% lower and upper,
        and a column for each family. `observed` is NaN in a band whose pairs are all concordant.

    Raises
    ------
    DataError
        If an option is impossible, or no pair of patients is comparable.

    Examples
    --------
    >>> import semicomp_core as sc
    >>> cohort = sc.simulate_cohort("clayton", n=300, tau=0.5)
    >>> bands = sc.copula.cross_ratios(cohort, replicates=50)
    >>> bands.clayton.round(1).unique().tolist()  # the same throughout
    [3.6]
    """
    check_workers(progress, executor)
    fits = [
        fit_copula(
            cohort, name, weighted, start=start, cutoffs=cutoffs, seed=seed, replicates=replicates
        )
        for name in FAMILIES
    ]
    analysis = analyse(cohort, start, cutoffs)
    level, concordant, discordant = analysis.pairs[weighted]
    pairs, edges = concordant + discordant, analysis.band_edges
    observed = odds_by_band(analysis.pairs, edges)[int(weighted)]
    refitted = analysis.refits(replicates, seed, progress, executor).odds[:, int(weighted)]
    # The error is taken on the chance of concordance, which stays finite in every refit.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        observed = np.where(np.isfinite(observed), observed, np.nan)
        log_se = standard_error(1 / (1 + refitted)) * (1 + observed) ** 2 / observed
        factor = np.exp(normal_quantile(0.95) * np.where(log_se > 1e-9, log_se, np.nan))
        factor[np.isinf(factor)] = np.nan

    band_of, bounds = np.searchsorted(edges, level, side="right"), [0.0, *edges, 1.0]
    rows = []
    for band in np.unique(band_of)[::-1]:
        inside = band_of == band
        rows.append(
            {
                "joint_survival": np.average(level[inside], weights=pairs[inside]),
                "band_from": bounds[band + 1],
                "band_to": bounds[band],
                "observed": observed[band],
                "lower": observed[band] / factor[band],
                "upper": observed[band] * factor[band],
            }
            | {
                fit.family: average_cross_ratio(
                    FAMILIES[fit.family].code, fit.alpha, level[inside], pairs[inside]
                )
                for fit in fits
            }
        )
    return pd.DataFrame(rows)
