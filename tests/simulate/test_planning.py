import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import semicomp_core as sc
from semicomp_core.aft import fit_aft_survival
from semicomp_core.bayes import fit_bayes_survival
from semicomp_core.copula import FAMILIES
from semicomp_core.copula.truth import CopulaTruth
from semicomp_core.frailty import fit_survival
from semicomp_core.simulate import plan_study, planning, simulate_from, simulate_illness_death
from semicomp_core.simulate.trials import TrialMethod, _ratios
from semicomp_core.truth import Knots
from tests.frailty.cases import codes, message
from tests.support import clean_cohort, reference_cohort


@cache
def copula_fit():
    return sc.fit_copula(sc.simulate_cohort(n=600))


@cache
def hazard_fit(**options):
    cohort = simulate_illness_death(2000, theta=1.5, coefficients={"x": (0.8, 0.5, 0.5)})
    return sc.fit_illness_death(cohort, ["x"], baseline="weibull", **options)


class Pickling(ThreadPoolExecutor):
    def submit(self, *job):
        return super().submit(*pickle.loads(pickle.dumps(job)))


def test_the_measures_by_hand():
    rows = pd.DataFrame({"quantity": ["tau"], "truth": 0.4, "target": 0.4, "null": 0.0})
    found = [[0.2, -0.1, 0.3], [0.4, 0.1, 0.6], [0.9, 0.3, 1.0], [0.5, np.nan, np.nan]]
    outcomes = [*np.array(found)[:, None], "No pairs."]
    method = TrialMethod("model", "Copula", rows, None)
    table = planning._measures(method, outcomes)
    expected = {"mean": 0.5, "bias": 0.1, "sd": 0.13**0.5, "bias_mcse": (0.13 / 3) ** 0.5}
    expected |= {"coverage": 2 / 3, "coverage_mcse": (2 / 27) ** 0.5, "lower": 0.1, "upper": 0.6}
    expected |= {"power": 0.4, "power_mcse": (0.24 / 5) ** 0.5, "failed": 2}
    assert table.iloc[0][list(expected)].to_dict() == pytest.approx(expected)
    (finding,) = planning._failures(method, outcomes, table)
    assert finding.severity == "warning"
    assert "failed in 1 of 5" in finding.message
    assert "up to 2 of 5" in finding.message


def test_what_kaplan_meier_tends_to_has_a_closed_form_under_clayton():
    """With equal margins, each event takes half of the hazard of the first."""
    times = np.linspace(0, 5, 2001)
    margin = Knots(times, 1 - np.exp(-times))
    truth = CopulaTruth(FAMILIES["clayton"], 2.0, margin, margin)
    when = np.array([0.5, 2.0])
    assert_allclose(truth.kaplan_meier(when), (2 * np.exp(2 * when) - 1) ** -0.25, rtol=1e-5)


def assert_aims_at_its_target(table, log=False):
    gap = np.log(table["mean"] / table.target) if log else table["mean"] - table.target
    assert (np.abs(gap) < 4 * table.bias_mcse).all()
    model = table[table.method == "model"]
    assert (model.target == model.truth).all()
    assert (model.coverage > 0.95 - 4 * np.sqrt(0.95 * 0.05 / 100)).all()


def test_the_copula_is_right_and_kaplan_meier_is_not():
    fit = copula_fit()
    result = plan_study(fit, 300, replicates=100, times=[1, 3], refits=40)
    table = result.table
    assert_aims_at_its_target(table)
    assert list(table.quantity) == ["tau", *["progression"] * 4]
    assert_allclose(table.truth[:3], [fit.tau, *fit.progression.estimate([1, 3])], atol=0.003)
    assert table.power[0] == 1
    naive = table[3:]
    shift = (naive.target - naive.truth) / naive.sd  # an interval this far off misses this often
    assert (shift > 0).all()
    assert_allclose(naive.coverage, norm.cdf(1.96 - shift), atol=4 * np.sqrt(0.25 / 100))
    assert result.methods == {"model": "Clayton copula", "naive": "Kaplan-Meier"}
    assert not result.findings


def test_the_frailty_model_is_right_and_the_naive_ratio_is_nearer_one():
    fit = hazard_fit()
    table = plan_study(fit, 500, replicates=100).table
    assert_aims_at_its_target(table, log=True)
    model, naive = table[:3], table[3:]
    assert_allclose(model.truth, fit.coefficients.ratio)
    assert_allclose(model.sd, 2 * fit.coefficients.se, rtol=0.3)  # a quarter of the patients
    assert (naive.target < naive.truth).all()
    assert naive.coverage.max() < 0.6


def test_each_cohort_can_be_drawn_again():
    cohorts = [simulate_from(hazard_fit(), 200, seed=5, index=index) for index in range(3)]
    coefs = [sc.fit_illness_death(c, ["x"], baseline="weibull").coefficients.coef for c in cohorts]
    table = plan_study(hazard_fit(), 200, replicates=3, seed=5).table
    assert_allclose(np.log(table["mean"][:3]), np.mean(coefs, axis=0))


def test_without_a_frailty_there_is_no_naive_analysis():
    result = plan_study(hazard_fit(frailty=None), 200, replicates=5)
    assert set(result.table.method) == set(result.methods) == {"model"}


def test_a_bayesian_fit_is_sampled_again():
    fit = sc.fit_bayes(hazard_fit().cohort, ["x"], clock="markov")
    with Pickling(2) as pool:
        table = plan_study(fit, 400, replicates=2, executor=pool).table
    assert list(table.method) == ["model"] * 3 + ["naive"] * 3
    assert (table.bias[:3].abs() < 0.4).all()


@pytest.mark.parametrize("fit", [fit_survival, fit_bayes_survival, fit_aft_survival])
def test_a_single_endpoint_is_fitted_again(fit):
    fitted = fit(hazard_fit().cohort.subset(np.arange(2000) < 500), ["x"], endpoint="first_event")
    with Pickling(2) as pool:
        (row,) = plan_study(fitted, replicates=2, executor=pool).table.itertuples()
    assert (row.transition, row.failed) == ("first_event", 0)
    assert abs(row.bias) < 4 * fitted.coefficients.se[0] / np.sqrt(2)


@pytest.mark.parametrize("fit", [copula_fit, hazard_fit])
def test_failed_fits_are_counted_and_reported(fit):
    result = plan_study(fit(), 4, replicates=30, refits=20)
    assert 0 < result.table.failed.max() <= 30
    assert "of 30 simulated cohorts" in message(result, "failed_fits")
    assert not (result.table.power > 1 - result.table.failed / 30 + 1e-12).any()


def test_a_ratio_without_its_reference_level_is_a_failure():
    cohort = clean_cohort(hazard_fit().cohort.frame.assign(arm=["B", "C"] * 1000))

    refit = sc.fit_illness_death(cohort, ["arm"], frailty=None).refit
    assert np.isfinite(_ratios([("death", "arm=C")], ["arm=B"], refit, cohort, 0)).all()
    assert np.isnan(_ratios([("death", "arm=C")], ["arm=A"], refit, cohort, 0)).all()


def test_a_frailty_of_zero_is_said():
    fit = sc.fit_illness_death(reference_cohort("mgus2"), ["age", "sex"])
    result = plan_study(fit, replicates=3)
    assert (fit.theta, codes(result)) == (0, {"theta_zero"})
    assert (result.table.target == result.table.truth).all()


@pytest.mark.parametrize("fit", [copula_fit, hazard_fit])
def test_the_executor_changes_nothing(fit):
    options, steps = {"n": 150, "replicates": 6, "refits": 20}, []
    with Pickling(1) as pool:
        alone = plan_study(fit(), executor=pool, progress=lambda *s: steps.append(s), **options)
    pd.testing.assert_frame_equal(alone.table, plan_study(fit(), **options).table)
    assert not alone.table.equals(plan_study(fit(), seed=1, **options).table)
    assert steps[-1] == (6, 6)


@pytest.mark.parametrize(
    ("fit", "options"),
    [
        (copula_fit, {"replicates": 1}),
        (copula_fit, {"n": 2.5}),
        (copula_fit, {"times": [99]}),
        (copula_fit, {"refits": 3}),
        (copula_fit, {"cutoffs": 2}),
        (copula_fit, {"executor": "dask"}),
        (hazard_fit, {"times": [1]}),
        (lambda: sc.fit_illness_death(sc.simulate_cohort(n=100)), {}),
        (sc.simulate_cohort, {}),
    ],
)
def test_impossible_requests(fit, options):
    with pytest.raises(sc.DataError):
        plan_study(fit(), **options)
