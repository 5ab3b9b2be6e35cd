"""A fitted copula: tau, the copula-graphic curve and the prognosis that follows from them."""

from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from ..arrays import Floats
from ..cohort import Cohort
from ..curves import StepCurve, check_switch, normal_quantile
from ..errors import DataError
from ..findings import Finding
from ..nonparametric.product_limit import product_limit
from ..nonparametric.risk import spells_of
from ..replicates import Progress, check_count, check_workers
from ..significance import Significance
from ..truth import Truth
from . import clayton
from .analysis import CUTOFFS, analyse
from .bootstrap import FEWEST_REPLICATES, REPLICATES, Resampling, standard_error
from .curves import CopulaModel, ProgressionCurve, history_of
from .families import average_cross_ratio, family_named
from .fit_checks import grouping_findings, limit_findings, start_findings
from .truth import copula_truth

_UNKNOWN = float("nan")


def fit_copula(
    cohort: Cohort,
    family: str = "clayton",
    weighted: bool = True,
    *,
    start: float | None = None,
    tau: float | None = None,
    cutoffs: tuple[float, float] = CUTOFFS,
    seed: int = 0,
    replicates: int = REPLICATES,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> "CopulaFit":
    """Fit a copula by the concordance of comparable pairs. The bootstrap runs on first need.

    Parameters
    ----------
    cohort
        The patients, as `load` returns them.
    family
        "clayton", "frank", "gumbel" or "nelsen2".
    weighted
        Give late pairs of patients, which are few, more weight.
    start
        Make every result conditional on being event-free then. By default it is 0, unless
        observation does not reach back that far.
    tau
        Fix Kendall's tau instead of estimating it.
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
    CopulaFit
        Kendall's `tau`, the copula-graphic curve `progression`, and conditional `survival`.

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
    >>> round(sc.fit_copula(cohort, "clayton").tau, 2)
    0.56
    """
    record = family_named(family)
    check_switch("weighted", weighted)
    check_count("seed", seed, 0)
    check_count("replicates", replicates, FEWEST_REPLICATES)
    check_workers(progress, executor)
    lowest, highest = record.tau_range
    fixed = None if tau is None else record.alpha_at(tau)
    analysis = analyse(cohort, start, cutoffs)
    model = CopulaModel(
        analysis, record, bool(weighted), fixed, replicates, seed, progress, executor
    )
    at_bound = fixed is None and model.alpha in record.alpha_range
    if tau is None:
        tau = float(np.clip(record.tau_of(model.alpha), lowest, highest))
    if at_bound:
        tau = lowest if model.alpha == record.alpha_range[0] else highest
    findings = start_findings(analysis, record) + grouping_findings(model)
    findings += limit_findings(analysis, record, float(tau), at_bound)
    return CopulaFit(family, model.alpha, float(tau), analysis.start, at_bound, findings, model)


@dataclass(frozen=True, eq=False)
class CopulaFit:
    """Errors, bands and tests are computed on first use, and are NaN where there are none."""

    family: str
    alpha: float
    tau: float  # Kendall's
    start: float  # everything is conditional on being event-free at this time
    at_bound: bool
    findings: tuple[Finding, ...]
    _model: CopulaModel = field(repr=False)

    def bootstrap(self, progress: Progress | None = None) -> Resampling:
        """Run the bootstrap now, unless this cohort's fits already have. Then bands are quick."""
        check_workers(progress)
        return self._model.refits(progress).summary

    @property
    def patients(self) -> int:
        """How many patients were event-free at the start, and so were fitted."""
        return len(self._model.analysis.outcomes.entry)

    @property
    def weighted(self) -> bool:
        """Whether the pairs were weighted."""
        return self._model.weighted

    def truth(self) -> Truth:
        """The fit as `simulate_from` draws from it."""
        return copula_truth(self._model, self.tau)

    @property
    def loglik(self) -> float:
        """The pair log-likelihood. It ranks families, but is no basis for a chi-square test."""
        model = self._model
        fitted = float(model.analysis.fits(model.weighted)[1][model.column])
        return fitted if model.fixed_alpha is None else _UNKNOWN

    @cached_property
    def cross_ratio(self) -> float:
        """The fitted odds that a comparable pair is concordant. Clayton's is alpha + 1 throughout.

        It compares the later hazard of death of one who progressed at x with that of all who were
        progression-free at x, including those who have progressed since.
        """
        level, concordant, discordant = self._model.analysis.pairs[False]
        code = self._model.family.code
        return average_cross_ratio(code, self.alpha, level, concordant + discordant)

    @property
    def conditional_tau(self) -> float:
        """Kendall's tau among comparable pairs only (Patiño, equation 3)."""
        return (self.cross_ratio - 1) / (self.cross_ratio + 1)

    @cached_property
    def alpha_se(self) -> float:
        """By Jiang's U-statistic for Clayton with 100 patients or more; otherwise by bootstrap."""
        if not self._is_free:
            return _UNKNOWN
        if self._u_statistic is not None:
            return self._u_statistic.jiang
        # By way of tau, since one refit near perfect concordance has an enormous alpha.
        tau_of, step = self._model.family.tau_of, 1e-5 * (1 + abs(self.alpha))
        return float(
            self.tau_se * 2 * step / (tau_of(self.alpha + step) - tau_of(self.alpha - step))
        )

    @cached_property
    def tau_se(self) -> float:
        """The standard error behind `tau_interval`. Where `alpha_se` is Jiang's, which runs small,
        this is from the infinitesimal jackknife of the same pairs."""
        if not self._is_free:
            return _UNKNOWN
        if self._u_statistic is not None:
            return 2 * self._u_statistic.jackknife / (self.alpha + 2) ** 2
        return _positive(float(standard_error(self._refit_taus(self._model.weighted))))

    @cached_property
    def tau_interval(self) -> tuple[float, float]:
        """The 95% interval: on Fisher's scale, or by percentiles if refits heap at a limit."""
        if self._model.fixed_alpha is not None:
            return _UNKNOWN, _UNKNOWN
        lowest, highest = self._model.family.tau_range
        if self.at_bound or self._u_statistic is None:
            taus = self._refit_taus(self._model.weighted)
            if self.at_bound or np.mean((taus < lowest + 1e-9) | (taus > highest - 1e-9)) > 0.025:
                lower, upper = np.quantile(taus, [0.025, 0.975]).clip(lowest, highest).tolist()
                interval = min(lower, self.tau), max(upper, self.tau)
                return interval if upper - lower > 1e-9 else (_UNKNOWN, _UNKNOWN)
        reach = normal_quantile(0.95) * self.tau_se / (1 - self.tau**2)
        ends = np.tanh(np.arctanh(self.tau) + np.array([-reach, reach])).clip(lowest, highest)
        return float(ends[0]), float(ends[1])

    def lack_of_fit(self) -> Significance:
        """The z of the weighted less the unweighted estimate, which agree if the family is right.

        Jiang's test (section 3) for Clayton, and the same contrast by bootstrap otherwise.
        """
        model, analysis = self._model, self._model.analysis
        plain, weighted = (float(analysis.fits(w)[0][model.column]) for w in (False, True))
        if not self._is_free or {plain, weighted} & set(model.family.alpha_range):
            return Significance(_UNKNOWN, _UNKNOWN)
        errors = None
        if self._has_u_statistic:
            scores = clayton.pair_scores(analysis, True) - clayton.pair_scores(analysis, False)
            errors = clayton.u_statistic_errors(analysis, scores)
        if errors is not None:
            contrast, se = weighted - plain, errors.jiang
        else:
            contrast = float(model.family.tau_of(weighted) - model.family.tau_of(plain))
            se = float(standard_error(self._refit_taus(True) - self._refit_taus(False)))
        z = contrast / _positive(se)
        return Significance(z, float(2 * ndtr(-abs(z))))

    @cached_property
    def progression(self) -> ProgressionCurve:
        """The chance of being progression-free in a world without death before progression."""
        return ProgressionCurve(self._model, self.findings)

    @cached_property
    def kaplan_meier(self) -> StepCurve:
        """The same curve if death were unrelated censoring, from the same start."""
        return product_limit(spells_of(self._model.analysis.outcomes, "progression"), self.start)

    def gap(self, times: ArrayLike) -> pd.DataFrame:
        """Both curves, and the `points` of percentage by which Kaplan-Meier is the higher."""
        table = self.progression.at(times, band=False)[["time", "estimate"]]
        naive = self.kaplan_meier.estimate(times)
        return table.assign(kaplan_meier=naive, points=100 * (naive - table["estimate"]))

    def joint_survival(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """The chance of no progression by x and no death by y. The model holds for x <= y."""
        return self._model.joint_survival(x, y)

    def survival(
        self,
        times: ArrayLike,
        *,
        progression_free_at: float | None = None,
        progressed_at: float | None = None,
        alive_at: float | None = None,
        level: float = 0.95,
        band: bool = True,
    ) -> pd.DataFrame:
        """Survival of a patient who was progression-free at a time, or who progressed at one.

        The patient is alive at `alive_at`, by default that same time, and the curve is 1 until
        then. It is all NaN if the data hold no such patient: see `why_unknown`. With `band=False`
        nothing is resampled, and se, lower and upper are NaN.
        """
        history = history_of(progression_free_at, progressed_at, alive_at)
        return self._model.survival(times, history, level, band)

    def why_unknown(
        self,
        *,
        progression_free_at: float | None = None,
        progressed_at: float | None = None,
        alive_at: float | None = None,
    ) -> str | None:
        """Why `survival` has no answer for this patient, or None if it has one."""
        return self._model.why_unknown(history_of(progression_free_at, progressed_at, alive_at))

    def closed_form(self) -> StepCurve:
        """Jiang's alternative to the copula-graphic curve, with its own variance. Clayton only."""
        self._require_clayton("Jiang's closed-form curve")
        return self._closed_form

    def day(self) -> clayton.DayEstimate:
        """Day's alternative to the concordance estimate, with a jackknife error. Clayton only."""
        self._require_clayton("Day's estimator")
        return self._day

    @cached_property
    def _day(self) -> clayton.DayEstimate:
        return clayton.day_estimate(self._model.analysis, self._model.seed, self._model.executor)

    @cached_property
    def _closed_form(self) -> StepCurve:
        model = self._model
        scores = clayton.pair_scores(model.analysis, model.weighted) if self._is_free else None
        return clayton.closed_form_curve(model.analysis, self.alpha, scores, not self.at_bound)

    def _require_clayton(self, method: str) -> None:
        if self.family != "clayton":
            raise DataError(f"{method} exists only for the Clayton family. Fit that family.")

    @property
    def _is_free(self) -> bool:
        return self._model.fixed_alpha is None and not self.at_bound

    @property
    def _has_u_statistic(self) -> bool:
        return self.family == "clayton" and self.patients >= clayton.FEWEST_FOR_U_STATISTIC

    @cached_property
    def _u_statistic(self) -> clayton.UStatisticErrors | None:
        if not self._has_u_statistic:
            return None
        analysis, weighted = self._model.analysis, self._model.weighted
        return clayton.u_statistic_errors(analysis, clayton.pair_scores(analysis, weighted))

    def _refit_taus(self, weighted: bool) -> Floats:
        model = self._model
        return np.asarray(
            model.family.tau_of(model.refits().alphas[:, int(weighted), model.column])
        )


def _positive(se: float) -> float:
    """Refits that all agree say nothing about the error."""
    return se if se > 1e-12 else _UNKNOWN
