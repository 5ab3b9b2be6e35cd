"""Ordinary awkward data give a correct fit, or a finding that names the column."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from semicomp_core.cohort import Cohort
from semicomp_core.errors import DataError
from semicomp_core.frailty import MOST_TERMS, ExtrapolationWarning, fit_illness_death, newton
from semicomp_core.simulate.illness_death import simulate_illness_death
from semicomp_core.simulate.studies import STUDIES
from tests.frailty.cases import VARIANTS, codes, message, small_case, tied_cohort
from tests.support import clean_cohort, reference_cohort

BASELINES = pytest.mark.parametrize("baseline", ["nonparametric", "weibull"])


def colon(**columns):
    return clean_cohort(reference_cohort("colon").frame.assign(**columns))


def fit(cohort, covariates, **options):
    return fit_illness_death(cohort, covariates, clock="semi-markov", **options)


def numbers(result, term):
    return result.coefficients.query("term == @term")[["coef", "se"]].to_numpy()


@BASELINES
def test_a_covariate_in_the_millions(baseline):
    cohort = colon(cost=lambda d: 5e9 + 1e6 * d.age)
    large = fit(cohort, ["cost"], per={"cost": 1e7}, baseline=baseline)
    plain = fit(cohort, ["age"], baseline=baseline)
    assert_allclose(numbers(large, "cost"), 10 * numbers(plain, "age"), rtol=1e-6)
    assert_allclose(large.survival({"cost": 5.06e9}, 900), plain.survival({"age": 60}, 900), 1e-6)


def test_one_wild_value_does_not_hide_a_finite_ratio():
    frame = reference_cohort("colon").frame
    wild = frame.index == frame.query("event1 == 0 and event2 == 0").index[0]
    result = fit(colon(node4=frame.node4.mask(wild, -999_999)), ["node4"])
    rest = fit(colon().subset(~wild), ["node4"])
    assert_allclose(numbers(result, "node4"), numbers(rest, "node4"), rtol=1e-4)


@pytest.mark.parametrize(
    ("values", "code"),
    [
        (0.1, "constant"),
        ("same", "constant"),
        (lambda d: 12 * d.age - 3, "collinear"),
        (lambda d: [f"P{row}" for row in d.index], "identifier"),
    ],
)
def test_a_useless_column_is_named_and_changes_nothing(values, code):
    result = fit(colon(extra=values), ["age", "extra"])
    assert "'extra'" in message(result, code)
    assert np.isnan(numbers(result, "extra")).all()
    assert_allclose(numbers(result, "age"), numbers(fit(colon(), ["age"]), "age"), rtol=1e-6)
    assert result.unadjusted.shape == result.coefficients.shape


def test_a_numeric_identifier_is_left_out():
    cohort = replace(colon(number=lambda d: d.index), identifiers=("number",))
    assert "'number'" in message(fit(cohort, ["number"]), "identifier")


def test_missing_values_are_counted_for_each_model():
    cohort = colon(marker=lambda d: d.age.where(d.index < 200), empty=np.nan)
    result = fit(cohort, {"death_after_progression": ["marker"], "progression": ["rx"]})
    assert (result.patients, result.dropped) == (200, 729)
    finding = next(f for f in result.findings if f.code == "missing_covariates")
    assert (finding.severity, finding.rows) == ("warning", tuple(range(201, 930)))
    assert "'marker' is missing for 729" in finding.message
    assert fit(cohort, ["rx"]).dropped == 0
    with pytest.raises(DataError, match="Remove 'empty'"):
        fit(cohort, ["age", "empty"])


@BASELINES
@pytest.mark.parametrize("empty", ["A", "C"])
def test_a_level_without_events(baseline, empty):
    frame = reference_cohort("colon").frame
    spared = (frame.event1 == 0) & (frame.index % 5 == 0)
    others = sorted({"A", "B", "C"} - {empty})
    cohort = colon(site=np.where(spared, empty, np.where(frame.sex, *others)))
    result = fit(cohort, ["site", "age"], baseline=baseline, frailty=None)
    assert result.converged
    assert f"'site' equal to '{empty}'" in message(result, "not_estimable")
    table = result.coefficients.query("transition == 'progression'")
    assert list(table.ratio.isna()) == [empty == "A", True, False]
    # In the limit, these patients are not at risk of progression.
    rest = fit(cohort.subset(~spared.to_numpy()), ["site", "age"], baseline=baseline, frailty=None)
    assert_allclose(numbers(result, "age")[[0, 2]], numbers(rest, "age")[[0, 2]], rtol=1e-5)
    assert result.test_covariates().query("method == 'likelihood ratio'").p[:2].max() < 1e-6
    with pytest.warns(ExtrapolationWarning, match="not estimable"):
        assert result.survival({"site": empty, "age": 60}, 900).se.isna().all()
    assert result.survival({"site": "B", "age": 60}, 900).se[0] < 0.05


def test_complete_separation_by_a_number():
    cohort = colon(leak=lambda d: -d.time1.rank())
    result = fit(cohort, {"progression": ["leak"], "death": ["age"]}, frailty=None)
    assert np.isnan(numbers(result, "leak")).all()
    assert "'leak'" in message(result, "not_estimable")
    plain = fit(cohort, {"death": ["age"]}, frailty=None)
    assert_allclose(numbers(result, "age"), numbers(plain, "age"), rtol=1e-6)


@BASELINES
@pytest.mark.parametrize(
    ("keep", "absent"),
    [
        ("event1 == 1 or event2 == 0", ["death"]),
        ("event1 == 0 or event2 == 0", ["death_after_progression"]),
        ("event1 == 0", ["progression", "death_after_progression"]),
    ],
)
def test_a_transition_without_events(baseline, keep, absent):
    cohort = colon().subset(colon().frame.eval(keep).to_numpy())
    result = fit(cohort, ["age"], baseline=baseline)
    assert list(result.coefficients.transition[result.coefficients.coef.isna()]) == absent
    assert "no_events" in codes(result)
    with pytest.warns(ExtrapolationWarning, match="risk as 0"):
        assert result.predict({"age": 60}, 900).estimate.sum() == pytest.approx(1)


def test_coarse_times_are_flagged():
    assert "towards 0" in message(fit(simulate_illness_death(step=0.25), []), "heavy_ties")
    quarters, weeks = (simulate_illness_death(step=step) for step in (0.25, 0.02))
    assert "survival too high" in message(fit(quarters, [], frailty=None), "heavy_ties")
    assert "heavy_ties" not in codes(fit(weeks, [], frailty=None))
    assert "heavy_ties" not in codes(fit(colon(), []))


def test_few_events_a_term():
    assert "38 events and 4 terms" in message(fit(colon(), ["rx", "age", "sex"]), "few_events")


@BASELINES
def test_everyone_dead(baseline):
    result = fit(
        simulate_illness_death(2000, clock="semi-markov", censoring=None), [], baseline=baseline
    )
    assert result.converged
    assert abs(result.theta - 1) < 4 * result.theta_se < 0.5


def test_no_convergence_is_flagged(monkeypatch):
    monkeypatch.setattr(newton, "_MOST_STEPS", 1)
    result = fit(colon(), ["node4"])
    assert (result.converged, "not_converged" in codes(result)) == (False, True)


def test_the_limit_on_terms():
    effects = {f"x{j}": (0, 0, 0) for j in range(MOST_TERMS + 1)}
    cohort = simulate_illness_death(2500, coefficients=effects)
    with pytest.raises(DataError, match=f"limit is {MOST_TERMS}"):
        fit(cohort, list(effects))
    result = fit(cohort, {"progression": list(effects)[1:]})
    assert result.converged
    assert 0.8 < (result.coefficients.coef / result.coefficients.se).std() < 1.3


def test_terms_count_patients_and_events():
    frame, terms = colon().frame, fit(colon(), ["age", "rx"], per={"age": 10}).terms
    assert list(terms.term) == ["age", "rx=Lev", "rx=Lev+5FU", "rx=Obs"]
    assert list(terms.reference) == [False, True, False, False]
    assert list(terms.patients) == [929, *frame.groupby("rx").size()]
    assert list(terms.progression[1:]) == list(frame.groupby("rx").event1.sum())
    assert terms.per[0] == 10


@pytest.mark.parametrize(
    "options",
    [
        {"baseline": "spline"},
        {"frailty": "stable"},
        {"restricted": True, "clock": "semi-markov"},
        {"restricted": "yes"},
        {"restricted": True, "linked": "linear"},
        {"marginal": True},
        {"start": 1e9},
        {"per": {"rx": 10}},
        {"per": {"age": 0}},
        {"covariates": ["time1"]},
        {"covariates": ["age + rx"]},
        {"covariates": [["age"]]},
        {"covariates": {"relapse": ["age"]}},
        {"covariates": {"death_after_progression": ["age"]}, "restricted": True},
        {"cohort": pd.DataFrame()},
    ],
)
def test_impossible_requests(options):
    with pytest.raises(DataError):
        fit_illness_death(**{"cohort": colon(), "covariates": ["rx", "age"]} | options)


@given(st.sampled_from(VARIANTS[:-1]), st.sampled_from([1 / 365.25, 0.1, 30.4375]), st.integers(0))
def test_row_order_and_time_unit_change_nothing(options, unit, seed):
    frame = tied_cohort().frame.sample(frac=1, random_state=seed % 2**32).reset_index(drop=True)
    frame[["time1", "time2", "entry"]] *= unit
    one, other = (fit_illness_death(c, ["x"], **options) for c in (tied_cohort(), Cohort(frame)))
    pd.testing.assert_frame_equal(one.coefficients, other.coefficients, rtol=1e-5)
    assert one.theta == pytest.approx(other.theta, rel=1e-5)
    times = np.array([1, 2.5, 5])
    ours, theirs = one.predict({"x": 0}, times), other.predict({"x": 0}, times * unit)
    assert_allclose(ours[["estimate", "se"]], theirs[["estimate", "se"]], atol=1e-6)


def test_two_threads_share_a_fit():
    shared = fit(colon(), ["age"])
    with ThreadPoolExecutor(2) as pool:
        found = list(pool.map(lambda _: shared.survival({"age": 60}, 900).se[0], range(8)))
    assert set(found) == {shared.survival({"age": 60}, 900).se[0]}


def test_a_thousand_small_cohorts_end_in_a_peak_or_a_finding():
    settled = 0
    for seed in range(1000):
        cohort, covariates, options = small_case(seed)
        with suppress(DataError):
            result = fit_illness_death(cohort, covariates, **options)
            assert result.converged != ("not_converged" in codes(result))
            settled += result.converged
            estimate = result._estimate
            if result.converged and not codes(result) & {"not_estimable", "shape_at_limit"}:
                at = estimate.likelihood.evaluate(estimate.parameters)
                assert np.abs(estimate.likelihood.derivatives(at).gradient[1:]).max() < 1e-2, seed
    assert settled > 980


@pytest.mark.parametrize("seed", range(20))
def test_every_question_has_an_answer_in_a_small_cohort(seed):
    cohort, covariates, options = small_case(seed)
    result = fit_illness_death(cohort, covariates, **options)
    patient, times = result.typical_patient, [0, 1, 3, 99]
    assert result.theta_interval[0] <= result.theta <= result.theta_interval[1]
    assert result.theta_profile.fall.min() > -1e-3
    with warnings.catch_warnings(action="ignore", category=ExtrapolationWarning):
        assert result.predict(patient, 1).estimate.sum() == pytest.approx(1)
        for curve in (result.hazards, result.transition_survival, result.explanatory_ratio):
            assert curve(patient, times, progressed_at=1).estimate.isna().iloc[-1]
    assert len(result.test_proportional_hazards()) == len(result.coefficients)


def test_one_early_entrant_does_not_hide_the_unobserved_start():
    frame = simulate_illness_death(1500, entry=(2, 4)).frame
    frame.loc[0, ["entry", "time1", "event1", "time2", "event2"]] = [0, 8, 0, 8, 0]
    assert "distorts the ratios" in message(fit_illness_death(Cohort(frame)), "small_risk_set")


def test_prognosis_ends_when_event_free_follow_up_does():
    frame = simulate_illness_death(600).frame
    frame.loc[frame.time1 > 5, ["time1", "event1", "time2", "event2"]] = [5, 0, 5, 0]
    result = fit_illness_death(Cohort(frame))
    assert result.survival({}, [5, 6], progression_free_at=4).estimate.isna().tolist() == [
        False,
        True,
    ]
    assert result.survival({}, 6, progressed_at=4).estimate.notna().all()


def test_a_code_among_the_numbers_is_flagged_with_its_row():
    age = reference_cohort("colon").frame.age.mask(lambda age: age.index == 6, 99999)
    (finding,) = (f for f in fit(colon(age=age), ["age"]).findings if f.code == "wild_values")
    assert finding.rows == (7,) and "99999" in finding.message


def test_a_theta_of_zero_that_the_data_leave_open_is_a_warning():
    seen = set()
    for seed in range(12):
        cohort = simulate_illness_death(
            400, kappa=(0.05, 0.05, 0.1), coefficients={"x": (1, 0.5, 0.3)}, censoring=10, seed=seed
        )
        result = fit_illness_death(cohort, ["x"])
        if result.theta == 0 and not 1 < result.theta_interval[1] < 1.7:
            flagged = "theta_uncertain" in codes(result)
            assert flagged == (result.theta_interval[1] > 1)
            seen.add(flagged)
    assert True in seen
    assert "theta_uncertain" not in codes(fit_illness_death(reference_cohort("mgus2"), ["age"]))


def test_a_frailty_that_free_baselines_absorb_is_not_denied_with_confidence():
    missed = 0
    for seed in range(12):
        cohort = STUDIES["xu-2"].draw({"theta": 2.0, "n": 250}, np.random.default_rng(seed))
        result = fit_illness_death(cohort, ["x"])
        if result.theta == 0 and result.theta_interval[1] < 2:
            missed += 1
            assert codes(result) & {"theta_uncertain", "theta_may_be_missed"}
    assert missed >= 3
