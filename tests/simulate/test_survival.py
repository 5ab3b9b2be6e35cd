import numpy as np
import pytest
from scipy.stats import kstest

from semicomp_core.errors import DataError
from semicomp_core.nonparametric import kaplan_meier
from semicomp_core.simulate import simulate_survival


def test_the_cumulative_hazard_at_the_event_is_exponential():
    effects = np.array([-0.4, 0.7])
    options = {"kappa": 0.2, "shape": 1.5, "coefficients": {"x": 0.6}, "centres": effects}
    frame = simulate_survival(20_000, censoring=None, **options).frame
    accrued = 0.2 * frame.time2**1.5 * np.exp(0.6 * frame.x + effects[frame.centre.cat.codes])
    assert kstest(accrued, "expon").pvalue > 0.001
    assert (frame.event2.all(), frame.event1.any()) == (True, False)


@pytest.mark.parametrize("endpoint", ["death", "progression"])
def test_censoring_and_delayed_entry_leave_the_curve_unbiased(endpoint):
    cohort = simulate_survival(20_000, endpoint=endpoint, entry=(0, 3), prompt_share=0.3)
    curve = kaplan_meier(cohort, endpoint).at([1, 4])
    assert (np.abs(curve.estimate - np.exp(-0.25 * curve.time)) < 4 * curve.se).all()
    assert (cohort.frame.entry < cohort.frame.time1).all()


@pytest.mark.parametrize(("endpoint", "k"), [("death", 2), ("progression", 1)])
def test_visits_find_the_event(endpoint, k):
    true = simulate_survival(endpoint=endpoint).frame
    seen = simulate_survival(endpoint=endpoint, visits=1).frame
    found = seen[f"event{k}"] == 1
    assert 0 < found.sum() < true[f"event{k}"].sum()
    assert (seen.time2 == np.ceil(true.time2))[found].all()
    assert (seen[f"since{k}"] == np.floor(true.time2)).all()
    assert simulate_survival(endpoint=endpoint, visits=1, censoring=None).frame[f"event{k}"].all()


@pytest.mark.parametrize(
    "options",
    [
        {"endpoint": "both"},
        {"kappa": (1, 1, 1)},
        {"shape": 0},
        {"coefficients": {"x": (1, 2)}},
        {"centres": 4, "centre_variance": (1, 1, 1)},
        {"visits": [1, 2], "censoring": None},
    ],
    ids=str,
)
def test_impossible_requests(options):
    with pytest.raises(DataError):
        simulate_survival(**options)
