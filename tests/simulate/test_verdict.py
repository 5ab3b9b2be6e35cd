"""The answer of the Simulate page claims no more than its Monte Carlo error supports."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

from semicomp_core.cohort import Names
from semicomp_core.present.simulation import performance, planning
from semicomp_core.simulate import Performance
from semicomp_core.simulate.planning import _measures
from semicomp_core.simulate.trials import TrialMethod


def measured(held, missed=0, failed=0, name="model", estimate=0.6, target=0.6):
    """A chance of 0.6 of no progression by time 2, and intervals that hold or miss it."""
    rows = pd.DataFrame({"quantity": ["progression"], "time": 2.0, "truth": 0.6, "target": target})
    ends = [(0.5, 0.8)] * held + [(0.65, 0.8)] * missed
    outcomes = [np.array([[estimate + 0.01 * (-1) ** i, *own]]) for i, own in enumerate(ends)]
    return _measures(TrialMethod(name, name, rows, None), outcomes + ["No pairs."] * failed)


def summary(studies, *tables):
    methods = {"model": "Clayton copula", "naive": "Kaplan-Meier"}
    methods = {name: methods[name] for name in pd.concat(tables).method.unique()}
    result = Performance(80, studies, pd.concat(tables, ignore_index=True), methods, Names(), ())
    return planning.link_summary(result, 0.0)


@pytest.mark.parametrize(
    ("counts", "opening"),
    [
        ((190, 10, 0), "Broadly yes"),
        ((20, 0, 0), "Broadly yes"),  # 0.85^20 is under 5%
        ((19, 1, 0), "It is not yet clear"),
        ((17, 3, 0), "It is not yet clear"),  # 85%, but chance does that one time in 13
        ((179, 21, 0), "No."),
        ((170, 30, 0), "No."),
        ((188, 0, 12), "It is not yet clear"),  # 6% failed
        ((170, 0, 30), "No."),
        ((0, 0, 20), "No."),
    ],
)
def test_the_verdict_follows_the_counts(counts, opening):
    assert planning.headline(80, [summary(sum(counts), measured(*counts))]).startswith(opening)


def test_one_poor_result_is_named_with_the_studies_that_gave_it():
    found = summary(200, measured(190, 10), measured(120, 30, 50))
    answer = planning.headline(80, [found])
    assert answer.startswith("Not for every result. With 80 patients, 1 of the 2 results")
    assert "only 80% of the 150 simulated studies that gave one" in answer
    assert "50 failed" in performance.performance_table(found).html()


@pytest.mark.parametrize("held", [15, 20])
def test_a_share_is_never_shown_as_certain(held):
    found = summary(25, measured(held, 20 - held, 5))
    coverage = performance.performance_figure(found).plot.data[1]
    wilson = binomtest(held, 20).proportion_ci(method="wilson")
    assert coverage.customdata[0] == pytest.approx(100 * np.array([held / 20, *wilson]), abs=0.01)
    assert ("20 of 20" if held == 20 else "± 9.7") in performance.performance_table(found).html()


def test_a_chance_is_shown_as_a_risk():
    found = summary(200, measured(190, 10, estimate=0.7))
    assert "averaged 30.0% when the truth was 40.0%" in planning.bias_sentence(found)
    cells = performance.performance_table(found).rows[0].cells
    assert cells[2] == "30.0%\n20.0% to 50.0%" and cells[3].startswith("−10.0 points")


@pytest.mark.parametrize("target", [0.6, 0.7])
def test_the_naive_analysis_is_blamed_only_if_it_aims_elsewhere(target):
    naive = measured(100, 100, name="naive", estimate=0.7, target=target)
    sentence = planning.naive_sentence(summary(200, measured(190, 10), naive))
    assert "in 50% of studies" in sentence
    assert ("more patients would not close the gap" in sentence) == (target != 0.6)
