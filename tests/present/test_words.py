import math

import numpy as np
import pandas as pd
import pytest

from semicomp_core.cohort import Names
from semicomp_core.present import horizons, words
from semicomp_core.present.regression.scales import step_phrase, usual_step


@pytest.mark.parametrize(
    ("write", "value", "text"),
    [
        (words.percent, 0.314, "31%"),
        (words.percent, 0.0312, "3.1%"),
        (words.percent, 0.0001, "<0.1%"),
        (words.percent, 0.997, "99.7%"),
        (words.percent, 0.99999, ">99.9%"),
        (words.percent, 1.0, "100%"),
        (words.percent, math.nan, "–"),
        (words.number, 2552.0, "2,552"),
        (words.number, 999.7, "1,000"),
        (words.number, -0.012345, "−0.0123"),
        (words.decimals, -0.001, "0.00"),
        (words.ratio, 0.0042, "0.0042"),
        (words.p_value, 0.0496, "0.0496"),
        (words.p_value, 0.0004, "<0.001"),
    ],
)
def test_numbers(write, value, text):
    assert write(value) == text


@pytest.mark.parametrize(
    ("time", "unit", "text"),
    [
        (60, "months", "5 years"),
        (18, "months", "18 months"),
        (0.5, "years", "6 months"),
        (1, "days", "1 day"),
        (500, None, "time 500"),
    ],
)
def test_times(time, unit, text):
    assert words.moment(time, Names(unit=unit)) == text


@pytest.mark.parametrize(
    ("start", "end", "unit", "times"),
    [
        (0, 70, "months", [12, 36, 60]),
        (0, 2.2, "years", [0.5, 1, 2]),
        (0, 2900, None, [1000, 2000]),
        (65, 97, "years", [70, 80, 90]),
    ],
)
def test_horizons_are_round_and_inside_follow_up(start, end, unit, times):
    assert horizons.horizons(start, end, Names(unit=unit)).tolist() == times


def test_a_long_curve_is_thinned_for_drawing_without_a_visible_change():
    steps = np.sort(np.random.default_rng(0).exponential(1, 100_000))
    drawn = horizons.drawing_times(steps, 0, steps[-1])
    assert len(drawn) <= horizons.MOST_DRAWN + 2
    assert np.diff(np.searchsorted(steps, drawn)).max() / len(steps) < 0.006


def test_steps_of_numeric_risk_factors():
    assert usual_step(pd.Series(range(40, 80))) == 10
    assert usual_step(pd.Series([0, 0, 0, 0, 0, 1, 2])) == 1
    assert step_phrase("Age at diagnosis", 10, 90) == "per 10 years"
    assert step_phrase("Age in days", 10, 90) == "per 10 units"
    assert step_phrase("Haemoglobin (g/dL)", 1, 18) == "per 1 g/dL"
