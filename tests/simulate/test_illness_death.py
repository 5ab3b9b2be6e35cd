import numpy as np
import pandas as pd
import pytest

from semicomp_core.errors import DataError
from semicomp_core.simulate.illness_death import simulate_illness_death
from tests.naive.frailty import frailty_rule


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
