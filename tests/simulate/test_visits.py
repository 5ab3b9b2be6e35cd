import numpy as np
import pytest
from scipy.stats import ks_2samp

from semicomp_core.errors import DataError
from semicomp_core.simulate import Visits, simulate_cohort, simulate_illness_death
from semicomp_core.simulate.visits import visits_around

SCHEDULES = [1.0, [0.5, 1, 3], Visits(1, jitter=0.5, missed=0.3), Visits([1, 2, 4], missed=0.5)]


@pytest.mark.parametrize("entry", [None, (0, 3)])
@pytest.mark.parametrize("step", [None, 0.1])
@pytest.mark.parametrize("visits", SCHEDULES, ids=str)
def test_visits_bracket_the_true_progression(visits, step, entry):
    true = simulate_illness_death(3000, entry=entry, step=step).frame
    seen = simulate_illness_death(3000, entry=entry, step=step, visits=visits).frame
    found = seen.event1 == 1

    assert seen[["time2", "event2"]].equals(true[["time2", "event2"]])
    assert (true.event1 >= seen.event1).all()
    assert (true.event1 > seen.event1).any()
    assert ((seen.since1 < true.time1) & (true.time1 <= seen.time1)).all()
    assert (seen.time1 == seen.time2)[~found].all()
    assert (seen.time1 < seen.time2)[found & (seen.event2 == 1)].all()


def test_yearly_visits_by_hand():
    true = simulate_cohort(entry=(0, 3)).frame
    seen = simulate_cohort(entry=(0, 3), visits=1).frame
    years = true.time1 - true.entry
    visit = true.entry + np.ceil(years).clip(lower=0)
    found = (true.event1 == 1) & (visit < true.time2)

    assert list(seen.columns[4:]) == ["entry", "since1"]
    assert (seen.event1 == found).all()
    np.testing.assert_allclose(seen.time1, visit.where(found, true.time2))
    np.testing.assert_allclose(seen.since1, (visit - 1).where(years > 0, 0))


@pytest.mark.parametrize("schedule", [1.0, (1.0, 2.0, 4.0, 5.0)])
@pytest.mark.parametrize("time", [0.3, 2.2, 4.9])
def test_against_whole_schedules_drawn_visit_by_visit(schedule, time):
    rng, n = np.random.default_rng(0), 20_000
    due = np.arange(1.0, 40) if schedule == 1.0 else np.array(schedule)
    held = due + rng.uniform(-0.4, 0.4, (n, len(due)))
    attended = rng.random(held.shape) > 0.3
    before = np.where(attended & (held < time), held, 0).max(axis=1)
    after = np.where(attended & (held >= time), held, 99).min(axis=1)

    ours = visits_around(Visits(schedule, jitter=0.4, missed=0.3), np.full(n, time), rng)
    ours = np.minimum(ours, 99)
    for one, other in [(ours[0], before), (ours[1], after), (ours[1] - ours[0], after - before)]:
        assert ks_2samp(one, other).pvalue > 0.001


@pytest.mark.parametrize("schedule", [0, -1, "1", True, [], [2, 1], [1, np.inf], [[1, 2]], {}])
def test_impossible_schedules(schedule):
    with pytest.raises(DataError, match="visits"):
        simulate_cohort(visits=schedule)


@pytest.mark.parametrize("options", [{"jitter": 0.6}, {"jitter": "a"}, {"missed": 1}])
def test_impossible_attendance(options):
    with pytest.raises(DataError):
        Visits(1, **options)
