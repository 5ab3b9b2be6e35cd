import gc
import multiprocessing
import pickle
import weakref
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from semicomp_core.copula import FAMILIES, compare_copulas, cross_ratios, fit_copula, rank_copulas
from semicomp_core.errors import DataError
from semicomp_core.nonparametric import kaplan_meier
from semicomp_core.simulate import simulate_cohort
from tests.copula.cohorts import codes
from tests.support import clean_cohort, reference_cohort

TIMES = np.linspace(0, 12, 49)

cohorts = st.builds(
    simulate_cohort,
    family=st.sampled_from(["clayton", "frank", "nelsen2"]),
    n=st.integers(4, 150),
    tau=st.sampled_from([-0.7, 0.0, 0.5, 0.95]),
    seed=st.integers(0, 10_000),
    entry=st.sampled_from([None, (0, 2), (1, 3)]),
    step=st.sampled_from([None, 0.25, 1.0]),
)
families = st.sampled_from(list(FAMILIES))


def everything(cohort, family, unit=1.0, **options):
    """The numbers of a fit, and its curves."""
    fit = fit_copula(cohort, family, replicates=20, **options)
    x = fit.start + unit
    curves = [
        fit.progression.at(TIMES * unit),
        fit.survival(TIMES * unit, progression_free_at=x),
        fit.survival(TIMES * unit, progressed_at=x, alive_at=x + unit / 2),
    ]
    numbers = [fit.tau, fit.tau_se, *fit.tau_interval, fit.lack_of_fit().p, fit.start / unit]
    if family == "clayton":
        curves.append(fit.closed_form().at(TIMES * unit))
        numbers += [fit.day().tau, fit.day().tau_se]
    return np.array(numbers), np.array([curve.drop(columns="time") for curve in curves])


@given(cohorts, families)
def test_row_order_and_time_unit_change_nothing(cohort, family):
    frame, unit = cohort.frame.sample(frac=1, random_state=0), 365.25 / 7
    scaled = {name: frame[name] * unit for name in ("time1", "time2", "entry") if name in frame}
    other = clean_cohort(frame.assign(**scaled))
    try:
        expected = everything(cohort, family)
    except DataError:
        with pytest.raises(DataError):
            fit_copula(other, family)
        return
    for found, wanted in zip(everything(other, family, unit), expected, strict=True):
        np.testing.assert_allclose(found, wanted, atol=1e-9)


@given(cohorts, families)
def test_curves_fall_within_their_bands(cohort, family):
    try:
        _, curves = everything(cohort, family)
    except DataError as error:
        assert "no comparable pairs" in str(error) or "before entry" in str(error)
        return
    for estimate, _, lower, upper in curves.transpose(0, 2, 1):
        known, banded = estimate[~np.isnan(estimate)], ~np.isnan(lower)
        assert ((known >= 0) & (known <= 1)).all()
        assert (np.diff(known) <= 1e-12).all()
        assert (
            np.diff([lower * 0, lower, estimate, upper, upper * 0 + 1], axis=0)[:, banded] >= 0
        ).all()
    assert compare_copulas(cohort, replicates=20)["loglik"].round(3).is_monotonic_decreasing
    assert cross_ratios(cohort, replicates=20)["joint_survival"].is_monotonic_decreasing


def test_workers_change_nothing():
    def run(executor):
        with executor:
            cohort = simulate_cohort("frank", 80)
            return compare_copulas(cohort, replicates=40, executor=executor)

    alone = run(ThreadPoolExecutor(1))
    pd.testing.assert_frame_equal(run(ThreadPoolExecutor(3)), alone, check_exact=True)
    processes = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    pd.testing.assert_frame_equal(run(processes), alone, check_exact=True)


def test_two_threads_can_share_a_cohort():
    cohort = simulate_cohort("clayton", 200)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: everything(cohort, "frank")[1], range(4)))
    for result in results:
        np.testing.assert_array_equal(
            result, everything(simulate_cohort("clayton", 200), "frank")[1]
        )


def test_estimates_never_resample_and_one_bootstrap_serves_all():
    cohort, calls = simulate_cohort("frank", 150), []
    options = {"replicates": 30, "progress": lambda *call: calls.append(call)}
    fit = fit_copula(cohort, "frank", **options)
    fit.progression.estimate(1), fit.gap(1), fit.joint_survival(1, 2), rank_copulas(cohort)
    assert fit.survival(3, progressed_at=1, band=False)["se"].isna().all()
    assert not calls

    assert fit.bootstrap().replicates == 30
    assert calls[-1] == (30, 30)
    calls.clear()
    fit_copula(cohort, "gumbel", False, start=0, **options).progression.at(1)
    fit_copula(cohort, tau=0.2, **options).survival(3, progressed_at=1)
    compare_copulas(cohort, **options), cross_ratios(cohort, **options)
    assert not calls
    assert fit_copula(cohort, "frank", replicates=30, seed=1).tau_se != fit.tau_se


def test_a_fit_pickles_and_does_not_keep_its_cohort_alive():
    cohort = simulate_cohort("gumbel", 100)
    fit, watcher = fit_copula(cohort, "gumbel", replicates=20), weakref.ref(cohort)
    del cohort
    gc.collect()
    assert watcher() is None
    assert pickle.loads(pickle.dumps(fit)).progression.at(2).equals(fit.progression.at(2))


@pytest.mark.parametrize("name", ["mgus2", "delayed"])
@pytest.mark.parametrize("family", FAMILIES)
def test_at_tau_zero_the_curve_is_kaplan_meier(name, family):
    cohort = reference_cohort(name)
    fit, naive = fit_copula(cohort, family, tau=0), kaplan_meier(cohort, "progression")
    same = np.allclose(fit.progression.estimate(naive.steps), naive.values, rtol=0, atol=1e-10)
    assert same == FAMILIES[family].has_independence == ("no_independence" not in codes(fit))
    assert np.isnan([fit.tau_se, fit.lack_of_fit().p, *fit.tau_interval]).all()


def test_the_slider_at_the_estimate_gives_the_fit_with_a_narrower_band():
    cohort = reference_cohort("mgus2")
    fit = fit_copula(cohort, replicates=100)
    fixed = fit_copula(cohort, tau=fit.tau, replicates=100)
    free, known = fit.progression.at(120).iloc[0], fixed.progression.at(120).iloc[0]
    assert known["estimate"] == pytest.approx(free["estimate"])
    assert known["se"] < 0.8 * free["se"]
    assert fit.gap(240)["points"][0] == pytest.approx(73 - 21, abs=0.5)


def test_curves_are_unknown_past_the_data():
    fit = fit_copula(reference_cohort("bmt"), replicates=20)
    end = fit.progression.end
    assert fit.progression.at([end, end + 1])["estimate"].isna().tolist() == [False, True]
    survival = fit.survival([50, 100, end + 1], progression_free_at=100)["estimate"]
    assert survival.tolist() == pytest.approx([1, 1, np.nan], nan_ok=True)
    assert np.isnan(fit.joint_survival([200, 1], [100, end + 1])).all()
