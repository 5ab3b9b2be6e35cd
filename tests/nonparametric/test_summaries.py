"""Expected values are from R survival 3.5-3 with log-log intervals, and from poisson.test."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from semicomp_core import kaplan_meier
from semicomp_core.categories import groups_of
from semicomp_core.nonparametric import summaries
from semicomp_core.nonparametric.product_limit import product_limit
from semicomp_core.nonparametric.risk import Spells, spells_of
from tests.support import reference_cohort


def spells(exits, events, entries=None):
    entries = np.zeros(len(exits)) if entries is None else np.array(entries, float)
    return Spells(entries, np.array(exits, float), np.array(events, bool))


@pytest.mark.parametrize(
    ("name", "r"),
    [("colon", [2552, 2152, np.nan]), ("bmt", [641, 418, 1279]), ("shared/bmt", [641, 431, 1298])],
)
def test_median_survival(name, r):
    assert_allclose(summaries.median_time(kaplan_meier(reference_cohort(name))), r)


def test_a_curve_that_rests_on_one_half_gives_the_middle_of_that_stretch():
    assert summaries.median_time(product_limit(spells([1, 2, 4, 8], [1, 1, 1, 1]))).estimate == 3


def test_median_follow_up():
    assert summaries.median_follow_up(reference_cohort("colon").outcomes) == (2352, 2313, 2393)


def test_event_rate():
    rate = summaries.event_rate(spells_of(reference_cohort("colon").outcomes, "death"))
    assert_allclose(rate[1:], [0.000265108029701, 0.000319490728302])


def test_the_transitions_share_out_all_time_and_deaths_seen():
    outcomes = reference_cohort("delayed").outcomes
    _, before, after = summaries.transition_spells(outcomes).values()
    time = sum((part.exit - part.entry).sum() for part in (before, after))
    assert time == pytest.approx((outcomes.time2 - outcomes.entry).sum())
    assert before.event.sum() + after.event.sum() == outcomes.event2.sum()


@pytest.mark.parametrize(
    ("name", "column", "statistic", "df"),
    [("colon", "rx", 11.6830927106, 2), ("delayed", "arm", 1.26776219494e-05, 1)],
)
def test_log_rank(name, column, statistic, df):
    cohort = reference_cohort(name)
    masks = groups_of(cohort, column).values()
    test = summaries.log_rank([spells_of(cohort.outcomes.take(mask), "death") for mask in masks])
    assert (test.statistic, test.df) == (pytest.approx(statistic), df)


def test_log_rank_without_events_has_no_answer():
    assert summaries.log_rank([spells([1, 2], [0, 0]), spells([3], [0])]) is None


def test_numbers_at_risk_count_entrants_and_leavers_of_the_day():
    at_risk = summaries.number_at_risk(spells([2, 3, 5], [1, 0, 1], [0, 0, 3]), [0, 2, 3, 4, 6])
    assert at_risk.tolist() == [2, 2, 2, 1, 0]
