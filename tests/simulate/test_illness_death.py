import numpy as np
import pandas as pd
import pytest
from scipy.stats import kstest

from semicomp_core.errors import DataError
from semicomp_core.simulate.illness_death import simulate_illness_death
from tools.naive.frailty import frailty_rule


@pytest.mark.parametrize("frailty", ["gamma", "inverse-gaussian", "lognormal", None])
def test_event_free_survival_is_the_frailty_s_laplace_transform(frailty):
    cohort = simulate_illness_death(100_000, frailty=frailty, shape=(2, 1, 1), censoring=None)
    z, weight = frailty_rule(frailty, 1.0)
    truth = weight @ np.exp(-z * (0.3 * 2**2 + 0.15 * 2))
    assert (cohort.frame.time1 > 2).mean() == pytest.approx(truth, abs=0.006)


@pytest.mark.parametrize("clock", ["markov", "semi-markov"])
def test_the_hazard_after_progression_follows_the_clock(clock):
    options = {"shape": (1, 1, 2), "coefficients": {"x": (0, 0, 0.5)}, "censoring": None}
    ill = simulate_illness_death(100_000, theta=0, clock=clock, **options).frame.query(
        "event1 == 1"
    )
    accrued = ill.time2**2 - ill.time1**2 if clock == "markov" else (ill.time2 - ill.time1) ** 2
    assert (0.25 * np.exp(0.5 * ill.x) * accrued).mean() == pytest.approx(1, abs=0.016)


def test_a_rounded_cohort_with_delayed_entry_is_clean_and_seeded():
    pool = pd.DataFrame({"arm": [0, 1], "site": pd.Categorical(["North", "South"])})
    options = {"entry": (0, 4), "step": 1, "covariates": pool, "coefficients": {"arm": (1, 0, 0)}}
    cohort = simulate_illness_death(2000, **options)
    time1, progressed, time2, died, entry = cohort.outcomes
    assert len(cohort) == 2000
    assert ((time1 > 0) & (time1 <= time2) & (entry < time2)).all()
    assert (time1 == time2)[~progressed].all()
    assert (time1 < time2)[progressed & died].all()
    assert (time1 <= entry).any()
    assert (cohort.frame.site.cat.codes == cohort.frame.arm).all()
    assert cohort.frame.equals(simulate_illness_death(2000, **options).frame)
    assert not cohort.frame.equals(simulate_illness_death(2000, seed=1, **options).frame)


@pytest.mark.parametrize(
    "options",
    [
        {"n": 0},
        {"theta": -1},
        {"frailty": "stable"},
        {"kappa": (1, 1)},
        {"shape": (1, 0, 1)},
        {"coefficients": {"x": 1}},
        {"coefficients": {"time1": (1, 1, 1)}},
        {"coefficients": {"x": (1, 1, 1)}, "covariates": pd.DataFrame({"x": ["a"]})},
        {"entry": (900, 901), "theta": 0},
    ],
)
def test_impossible_requests(options):
    with pytest.raises(DataError):
        simulate_illness_death(**options)


def test_listed_centre_effects_multiply_the_hazards():
    effects = np.array([[0.5, 0, -0.5], [-0.5, 0.3, 0]])
    frame = simulate_illness_death(60_000, theta=0, centres=effects).frame
    assert frame.centre.value_counts().to_dict() == {"1": 30_000, "2": 30_000}
    for (_, own), effect in zip(frame.groupby("centre"), effects, strict=True):
        both, well = (own.event1 & own.event2).sum(), own.time1.sum()
        events = np.array([own.event1.sum(), own.event2.sum() - both, both])
        rates = events / [well, well, own.time2.sum() - well]
        assert (np.abs(np.log(rates / (0.3, 0.15, 0.25)) - effect) < 4 / np.sqrt(events)).all()


def test_normal_centre_effects_have_the_asked_covariance():
    covariance = np.array([[0.3, 0.15, 0], [0.15, 0.2, 0], [0, 0, 0.1]])
    options = {"centres": 500, "centre_variance": covariance, "censoring": None}
    frame = simulate_illness_death(250_000, theta=0, **options).frame
    sums = frame.groupby("centre").sum()
    exposure = [sums.time1, sums.time1, sums.time2 - sums.time1]
    events = np.array([sums.event1, sums.event2 - sums.event1, sums.event1])
    found = np.cov(np.log(events / exposure)) - np.diag((1 / events).mean(axis=1))
    error = np.sqrt((np.outer(np.diag(covariance), np.diag(covariance)) + covariance**2) / 500)
    assert (np.abs(found - covariance) < 4 * error).all()


def test_censoring_between_two_times():
    frame = simulate_illness_death(20_000, kappa=(1e-9,) * 3, censoring=(2, 5)).frame
    assert kstest(frame.time2, "uniform", (2, 3)).pvalue > 0.001


@pytest.mark.parametrize(
    "options",
    [
        {"centres": 5},
        {"centre_variance": 1},
        {"centres": 0, "centre_variance": 1},
        {"centres": "site", "centre_variance": 1},
        {"centres": 5, "centre_variance": -1},
        {"centres": 5, "centre_variance": np.ones((2, 2))},
        {"centres": [[1, 2]]},
        {"centres": [[0, 0, 0]], "coefficients": {"centre": (1, 1, 1)}},
        {"censoring": (3, 1)},
        {"censoring": (0, 0)},
    ],
    ids=str,
)
def test_impossible_centres_and_censoring(options):
    with pytest.raises(DataError):
        simulate_illness_death(**options)
