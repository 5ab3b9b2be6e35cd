"""Cohorts from a fit follow that fit's own predictions, which share no code with the simulator."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import ks_2samp

import semicomp_core as sc
from semicomp_core.aft import fit_aft, fit_aft_survival
from semicomp_core.bayes import fit_bayes_survival
from semicomp_core.cohort import Cohort, Names
from semicomp_core.copula import FAMILIES
from semicomp_core.frailty import fit_survival
from semicomp_core.simulate import simulate_from, simulate_illness_death
from tests.frailty.cases import XU_VARIANTS, label
from tests.support import reference_cohort

MANY = 60_000  # so that a share has an error of at most 0.002
FORMS = [
    {},
    {"clock": "semi-markov", "frailty": "lognormal"},
    {"baseline": "weibull", "frailty": "inverse-gaussian"},
    {"baseline": "weibull", "clock": "semi-markov", "frailty": None},
    {"restricted": True},
    {"start": 0.5},
    *XU_VARIANTS,
]


@cache
def real(**options):
    pool = pd.DataFrame({"arm": pd.Categorical(["A", "B"]), "b": [0, 1]})
    effects = {"b": (0.9, 0.5, -0.5)}
    return simulate_illness_death(
        1200, shape=(1.3, 0.9, 1.2), covariates=pool, coefficients=effects, **options
    )


def state_shares(frame, times):
    progressed = np.less_equal.outer(frame.time1.where(frame.event1 == 1).to_numpy(), times)
    dead = np.less_equal.outer(frame.time2.where(frame.event2 == 1).to_numpy(), times)
    states = ~progressed & ~dead, progressed & ~dead, ~progressed & dead, progressed & dead
    return np.mean(states, axis=1).ravel()


@pytest.mark.parametrize("options", FORMS, ids=label)
def test_every_form_of_the_illness_death_model(options):
    fit = sc.fit_illness_death(real(), ["arm"], **options)
    frame = simulate_from(fit, 2 * MANY, censoring=None).frame
    for arm in "AB":
        predicted = fit.predict({"arm": arm}, [1.0, 4.0]).estimate
        assert_allclose(state_shares(frame[frame.arm == arm], [1, 4]), predicted, atol=0.009)


@pytest.mark.parametrize("baseline", ["weibull", "piecewise"])
def test_a_bayesian_fit_with_centres(baseline):
    cohort = real(centres=6, centre_variance=0.4, clock="semi-markov")
    fit = sc.fit_bayes(cohort, ["arm"], cluster="centre", baseline=baseline)
    frame = simulate_from(fit, 6 * MANY, censoring=None).frame
    assert list(frame.columns[4:]) == ["arm", "centre"]
    for centre in "14":  # a prediction averages over the posterior, so it is near but not equal
        predicted = fit.predict({"arm": "B", "centre": centre}, [1.0, 4.0]).estimate
        own = frame[(frame.arm == "B") & (frame.centre == centre)]
        assert_allclose(state_shares(own, [1, 4]), predicted, atol=0.015)


@pytest.mark.parametrize("baseline", ["weibull", "nonparametric"])
@pytest.mark.parametrize("endpoint", ["death", "progression", "first_event"])
def test_a_single_endpoint(endpoint, baseline):
    cohort = real(entry=(0, 2), prompt_share=0.5)
    fit = fit_survival(cohort, ["arm"], endpoint=endpoint, baseline=baseline)
    drawn = simulate_from(fit, MANY)
    curve = sc.kaplan_meier(drawn.subset((drawn.frame.arm == "B").to_numpy()), endpoint).at([1, 4])
    predicted = fit.survival({"arm": "B"}, [1, 4]).estimate
    assert (np.abs(curve.estimate - predicted) < 4 * curve.se).all()


@pytest.mark.parametrize("fit", [fit_bayes_survival, fit_aft_survival])
def test_a_bayesian_single_endpoint(fit):
    fitted = fit(real(), ["arm"], endpoint="progression")
    frame = simulate_from(fitted, 2 * MANY, censoring=None).frame
    free = np.greater.outer(frame.time1[frame.arm == "B"].to_numpy(), [1, 4]).mean(axis=0)
    assert_allclose(free, fitted.survival({"arm": "B"}, [1, 4]).estimate, atol=0.009)
    assert not frame.event2.any()


def test_a_model_of_time_ratios():
    fit = fit_aft(real().subset(np.arange(1200) < 400), ["arm"])
    frame = simulate_from(fit, 2 * MANY, censoring=None).frame
    predicted = fit.predict({"arm": "B"}, [1.0, 4.0]).estimate
    assert_allclose(state_shares(frame[frame.arm == "B"], [1, 4]), predicted, atol=0.015)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("entry", [None, (1, 3)])
def test_refitting_a_copula_recovers_it(family, entry):
    fit = sc.fit_copula(
        sc.simulate_cohort(family, 2000, 0.6, entry=entry, prompt_share=0.5), family
    )
    again = sc.fit_copula(simulate_from(fit, MANY // 2), family)
    assert again.start == fit.start
    assert again.tau == pytest.approx(fit.tau, abs=0.015)
    assert_allclose(
        again.progression.estimate([2, 4]), fit.progression.estimate([2, 4]), atol=0.015
    )


def test_entry_and_censoring_imitate_the_fitted_cohort():
    cohort = real(entry=(0, 4), prompt_share=0.3, censoring=(2, 6))
    fit = sc.fit_illness_death(cohort, ["arm"], baseline="weibull")
    true, drawn = cohort.frame, simulate_from(fit, MANY).frame
    alive = [frame[frame.event2 == 0].eval("time2 - entry") for frame in (true, drawn)]
    assert ks_2samp(true.entry, drawn.entry).statistic < 0.01
    assert ks_2samp(*alive).pvalue > 0.01
    assert (drawn.arm == "B").mean() == pytest.approx((true.arm == "B").mean(), abs=0.008)
    assert (drawn.time1 < drawn.entry).any()
    assert drawn.time2.max() <= true.time2.max()


def test_entrants_who_were_all_event_free_stay_so():
    cohort = real(entry=(0, 4), prompt_share=0.3)
    cohort = cohort.subset(cohort.outcomes.entry < cohort.outcomes.time1)
    drawn = simulate_from(sc.fit_illness_death(cohort), 5000).frame
    assert (drawn.entry < drawn.time1).all()


def test_follow_up_that_ends_for_all_at_once_and_whole_units():
    drawn = simulate_from(sc.fit_copula(real(censoring=(8, 8), step=1))).frame
    assert len(drawn) == 1200
    assert set(drawn.time2) == set(range(1, 9))
    assert set(drawn.time2[drawn.event2 == 0]) == {8}


def test_follow_up_can_be_set():
    fit = sc.fit_copula(real(entry=(0, 2), prompt_share=0.5, step=0.1))
    drawn = simulate_from(fit, entry=None, censoring=2, step=None, visits=0.5).frame
    assert list(drawn.columns[4:]) == ["since1"]
    assert drawn.time2.max() <= 2
    assert drawn.time2.is_unique


def test_only_the_model_s_covariates_are_copied():
    frame = reference_cohort("colon").frame
    frame = frame.assign(patient=[f"P{i}" for i in range(len(frame))])
    names = Names("recurrence", unit="days", columns={"age": "Age", "patient": "Name"})
    cohort = Cohort(frame, names=names, identifiers=("patient",))
    drawn = simulate_from(sc.fit_illness_death(cohort, ["rx", "patient", "age"]))

    assert list(drawn.frame.columns[4:]) == ["rx", "age"]
    assert drawn.names == replace(names, columns={"age": "Age"})
    assert [finding.code for finding in drawn.findings] == ["simulated"]
    assert "real patients" in drawn.findings[0].message
    again = sc.load(drawn.frame, {"rules": {"same_day": "progression_first"}})
    assert_allclose(again.frame.iloc[:, :4], drawn.frame.iloc[:, :4])


@pytest.mark.parametrize("fit", [sc.fit_copula, lambda c: sc.fit_illness_death(c, ["rx", "age"])])
def test_neither_row_order_nor_unit_matters(fit):
    cohort = replace(reference_cohort("colon"), names=Names(unit="days"))
    other = replace(cohort, frame=cohort.frame[::-1].reset_index(drop=True)).in_unit("years")
    days, years = (simulate_from(fit(own), seed=3) for own in (cohort, other))
    pd.testing.assert_frame_equal(years.in_unit("days").frame, days.frame)
    assert not days.frame.equals(simulate_from(fit(cohort), seed=4).frame)


def test_a_transition_without_events_never_happens():
    frame = real().frame.query("event1 == 1 or event2 == 0").reset_index(drop=True)
    drawn = simulate_from(sc.fit_illness_death(Cohort(frame), ["arm"])).frame
    assert (drawn.event1 >= drawn.event2).all()
    assert drawn.event2.any()


@pytest.mark.parametrize(
    "options",
    [{"n": 0}, {"seed": -1}, {"censoring": "real"}, {"entry": (0, 99)}, {"step": 0}],
    ids=str,
)
def test_impossible_requests(options):
    with pytest.raises(sc.DataError):
        simulate_from(sc.fit_copula(real()), **options)


def test_a_cohort_is_not_a_fit():
    with pytest.raises(sc.DataError, match="fitted model"):
        simulate_from(real())
