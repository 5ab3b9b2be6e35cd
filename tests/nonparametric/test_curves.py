import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from semicomp_core import DataError, aalen_johansen, kaplan_meier
from semicomp_core.cohort import STATES
from tests.support import (
    REAL,
    clean_cohort,
    expected,
    random_frame,
    reference_cohort,
)
from tools.naive import nonparametric as naive

COHORTS = [*REAL, "clustered"]
frames = st.builds(
    random_frame, st.integers(0, 10_000), st.integers(8, 30), st.booleans(), st.booleans()
)


@pytest.mark.parametrize("name", [*COHORTS, "delayed"])
@pytest.mark.parametrize("endpoint", ["death", "progression"])
def test_kaplan_meier_matches_r(name, endpoint):
    reference = expected(name)
    curve = kaplan_meier(reference_cohort(name), endpoint).at(reference["times"])
    for column, values in reference["kaplan_meier"][endpoint].items():
        assert_allclose(curve[column], values, atol=1e-6, rtol=0)


@pytest.mark.parametrize("name", COHORTS)
def test_aalen_johansen_matches_r(name):
    reference = expected(name)
    table = aalen_johansen(reference_cohort(name)).at(reference["times"])
    for column, states in reference["aalen_johansen"].items():
        for state, values in states.items():
            assert_allclose(table[table.state == state][column], values, atol=1e-6, rtol=0)


@given(frames)
def test_kaplan_meier_equals_its_literal_twin(frame):
    cohort = clean_cohort(frame)
    time1, event1, time2, event2, entry = cohort.outcomes
    for endpoint, exit_, event in (
        ("death", time2, event2),
        ("progression", time1, event1),
        ("first_event", time1, event1 | event2),
    ):
        times = exit_[entry < exit_]
        twin = [naive.kaplan_meier(entry, exit_, event, time) for time in times]
        assert_allclose(kaplan_meier(cohort, endpoint).at(times)[["estimate", "se"]], twin)


@given(frames)
def test_aalen_johansen_equals_its_literal_twin(frame):
    cohort = clean_cohort(frame)
    fit = aalen_johansen(cohort)
    for time in (fit.incidence.end / 3, fit.incidence.end):
        table = pd.concat([fit.at(time), fit.incidence.at(time)])
        estimate, se = naive.aalen_johansen(cohort.outcomes, time)
        assert_allclose(table.estimate, estimate, atol=1e-12)
        assert_allclose(table.se**2, se**2, atol=1e-12)


@given(frames, st.sampled_from([1 / 365.25, 7.0, 30.4375]))
def test_row_order_and_time_unit_change_nothing(frame, unit):
    other = frame.sample(frac=1, random_state=0).reset_index(drop=True)
    columns = other.columns.intersection(["time1", "time2", "entry"])
    other[columns] *= unit
    times = np.unique(frame.time2)
    for estimator in (kaplan_meier, aalen_johansen):
        one = estimator(clean_cohort(frame)).at(times)
        two = estimator(clean_cohort(other)).at(times / (1 / unit))
        assert_allclose(one.estimate, two.estimate, atol=1e-12)
        assert_allclose(one.se**2, two.se**2, atol=1e-12)


@given(frames)
def test_curves_are_monotone_probabilities(frame):
    cohort = clean_cohort(frame)
    fit = aalen_johansen(cohort)
    times = np.linspace(0, fit.incidence.end, 40)
    free, _, *dead = states = [fit.states[state].estimate(times) for state in STATES]
    assert_allclose(np.sum(states, axis=0), 1)
    assert_allclose(free, kaplan_meier(cohort, "first_event").estimate(times), atol=1e-12)
    rising = [*dead, fit.incidence.estimate(times), 1 - kaplan_meier(cohort).estimate(times)]
    for curve in (1 - free, *rising):
        assert np.all(np.diff(curve) >= -1e-12) and curve[0] == 0 and curve[-1] <= 1
    table = fit.at(times)
    assert np.all((table.lower <= table.estimate) & (table.estimate <= table.upper))


def test_past_the_data_there_is_no_answer():
    cohort = clean_cohort(random_frame(1))
    late = cohort.frame.time2.max() + 1
    for estimator in (kaplan_meier, aalen_johansen):
        assert (
            estimator(cohort).at(late)[["estimate", "se", "lower", "upper"]].isna().all(axis=None)
        )


def test_states_carried_past_the_follow_up_of_the_event_free_are_flagged():
    frame = random_frame(1, n=400, tied=False)
    assert aalen_johansen(clean_cohort(frame)).findings == ()
    frame.loc[frame.time1 > 5, ["time1", "event1", "time2", "event2"]] = [5, 0, 5, 0]
    (finding,) = aalen_johansen(clean_cohort(frame)).findings
    assert finding.severity == "warning" and "past time 5, " in finding.message


def test_a_cohort_without_events_stays_event_free():
    frame = pd.DataFrame({"time1": [1.0, 2.0], "event1": 0, "time2": [1.0, 2.0], "event2": 0})
    assert aalen_johansen(clean_cohort(frame)).at(2).estimate.tolist() == [1, 0, 0, 0]
    assert kaplan_meier(clean_cohort(frame)).at(2).estimate.tolist() == [1]


def test_a_start_time_is_a_landmark_analysis():
    frame = random_frame(2, n=200)
    landmark = clean_cohort(frame[frame.time1 > 4])
    for estimator in (kaplan_meier, aalen_johansen):
        curve = estimator(clean_cohort(frame), start=4)
        pd.testing.assert_frame_equal(curve.at([4, 9, 15]), estimator(landmark).at([4, 9, 15]))
        assert curve.at(3).estimate.isna().all()


def test_delayed_entry_recovers_the_population():
    population = random_frame(3, n=200_000, tied=False)
    entrants = random_frame(3, n=200_000, tied=False, delayed=True)
    truth = aalen_johansen(clean_cohort(population)).at([2, 6, 15])
    table = aalen_johansen(clean_cohort(entrants)).at([2, 6, 15])
    assert_allclose(table.estimate, truth.estimate, atol=0.01)


def test_a_death_among_the_first_few_entrants_is_flagged():
    frame = random_frame(4, n=100, tied=False).assign(entry=1.0)
    frame[["time1", "time2"]] += 1
    frame.loc[0, ["entry", "time1", "event1", "time2", "event2"]] = [0.1, 0.5, 0, 0.5, 1]
    frame.loc[1, "entry"] = 0.2
    for estimator in (kaplan_meier, aalen_johansen):
        late, small = estimator(clean_cohort(frame)).findings
        assert late.code == "late_first_entry" and "by 50%" in small.message
        assert estimator(clean_cohort(frame), start=1).findings == ()


@pytest.mark.parametrize(("early", "followed_to"), [(1, 0.5), (1, 30.0), (15, 0.5)])
def test_a_few_early_entrants_do_not_pass_for_observation_from_the_start(early, followed_to):
    frame = random_frame(4, n=200, tied=False).assign(entry=5.0)
    frame[["time1", "time2"]] += 5
    columns = ["entry", "time1", "event1", "time2", "event2"]
    frame.loc[: early - 1, columns] = [0, followed_to, 0, followed_to, 0]
    for estimator in (kaplan_meier, aalen_johansen):
        (finding,) = estimator(clean_cohort(frame)).findings
        assert finding.severity == "warning" and "up to 5, " in finding.message
        assert estimator(clean_cohort(frame), start=5).findings == ()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda cohort: kaplan_meier(cohort, "relapse"), "not a known endpoint"),
        (lambda cohort: kaplan_meier(cohort.frame), "load"),
        (lambda cohort: kaplan_meier(cohort).at(["soon"]), "must be numbers"),
        (lambda cohort: kaplan_meier(cohort).at(-1), "0 or more"),
        (lambda cohort: kaplan_meier(cohort).at(np.timedelta64(5, "D")), "must be numbers"),
        (lambda cohort: kaplan_meier(cohort).at(1, level=95), "between 0 and 1"),
        (lambda cohort: aalen_johansen(cohort, start=1e6), "earlier start"),
    ],
)
def test_impossible_requests_name_their_cause(call, cause):
    with pytest.raises(DataError, match=cause):
        call(clean_cohort(random_frame(0)))
