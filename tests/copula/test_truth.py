"""Large simulated cohorts, whose progression and death have medians of 2 and 3 years."""

import numpy as np
import pandas as pd
import pytest

from semicomp_core.copula import FAMILIES, fit_copula
from semicomp_core.copula.margins import copula
from semicomp_core.errors import DataError
from semicomp_core.simulate import simulate_cohort
from tests.copula.cohorts import codes
from tests.support import clean_cohort
from tools.grouping import grouping_shift
from tools.naive import copula as naive

TIMES = np.array([1.5, 2.5, 4.0])


def true_joint(family, x, y):
    record = FAMILIES[family]
    return copula(
        record, record.alpha_of(0.5), 0.5 ** (np.asarray(x) / 2), 0.5 ** (np.asarray(y) / 3)
    )


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("entry", [None, (0, 3)], ids=["from time 0", "delayed"])
def test_the_truth_is_recovered(family, entry):
    fit = fit_copula(simulate_cohort(family, 30_000, entry=entry, prompt_share=0.2), family)

    assert fit.tau == pytest.approx(0.5, abs=0.02)
    assert fit.progression.estimate(TIMES) == pytest.approx(0.5 ** (TIMES / 2), abs=0.015)
    assert fit.joint_survival(1, TIMES) == pytest.approx(true_joint(family, 1, TIMES), abs=0.015)
    if family == "clayton":
        assert fit.closed_form().estimate(TIMES) == pytest.approx(0.5 ** (TIMES / 2), abs=0.015)


@pytest.mark.parametrize("family", FAMILIES)
def test_prognoses_match_the_frequencies(family):
    cohort = simulate_cohort(family, 60_000, censoring=None)
    fit, frame = fit_copula(cohort, family), cohort.frame
    free = frame[frame.time1 > 1.5]
    ill = frame[(frame.event1 == 1) & frame.time1.between(0.9, 1.1) & (frame.time2 > 1.5)]
    for history, alike in (
        ({"progression_free_at": 1.5}, free),
        ({"progressed_at": 1, "alive_at": 1.5}, ill),
    ):
        expected = [(alike.time2 > time).mean() for time in TIMES]
        estimate = fit.survival(TIMES, **history, band=False)["estimate"].tolist()
        assert estimate == pytest.approx(expected, abs=3 * 0.5 / np.sqrt(len(alike)))


def test_entries_that_reach_back_to_zero_start_at_zero():
    cohort = simulate_cohort("gumbel", 2000, entry=(0, 3))
    assert cohort.frame.entry.min() > 0
    fit = fit_copula(cohort, "gumbel")
    assert fit.start == 0
    assert "conditional_start" not in codes(fit)


@pytest.mark.parametrize("family", ["clayton", "frank"])
def test_a_cohort_that_nobody_enters_at_zero_is_conditional(family):
    cohort = simulate_cohort(family, 30_000, entry=(1.2, 3), prompt_share=0.3)
    fit, event_free = fit_copula(cohort, family), true_joint(family, 1.2, 1.2)
    # Given survival to a level c, Clayton keeps its alpha and Frank's becomes alpha times c.
    alpha = FAMILIES[family].alpha_of(0.5) * (event_free if family == "frank" else 1)

    assert fit.start == 1.2
    assert fit.tau == pytest.approx(FAMILIES[family].tau_of(alpha), abs=0.02)
    curve = true_joint(family, TIMES, 1.2) / event_free
    assert fit.progression.estimate(TIMES) == pytest.approx(curve, abs=0.015)
    free = fit.survival(TIMES, progression_free_at=1.5, band=False)["estimate"].tolist()
    truth = true_joint(family, 1.5, TIMES) / true_joint(family, 1.5, 1.5)
    assert free == pytest.approx(truth, abs=0.015)
    assert np.isnan(fit.progression.estimate(1.0))
    assert "starts at" in fit.why_unknown(progression_free_at=1.0)
    finding = next(found for found in fit.findings if found.code == "conditional_start")
    assert len(finding.rows) == (cohort.frame.time1 <= 1.2).sum() == len(cohort) - fit.patients
    if family == "clayton":
        assert fit.closed_form().estimate(TIMES) == pytest.approx(curve, abs=0.015)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_later_start_warns_just_where_tau_is_not_that_of_the_survivors(family):
    start, alpha = 1.2, FAMILIES[family].alpha_of(0.5)
    fit = fit_copula(simulate_cohort(family, 30_000), family, start=start)
    # The survivors' generator is phi(c u) - phi(c), and tau is 1 + 4 integral(phi / phi').
    u = np.linspace(1e-6, 1, 20_001)
    phi = naive.GENERATOR[family](alpha, u * true_joint(family, start, start))
    tau = 1 + 4 * np.trapezoid((phi - phi[-1]) / np.gradient(phi, u), u)
    finding = next(found for found in fit.findings if found.code == "conditional_start")
    assert ("only rough" in finding.message) == (abs(fit.tau - tau) > 0.03)


def test_forcing_a_start_before_anyone_is_observed_warns():
    fit = fit_copula(simulate_cohort("clayton", 500, entry=(1.2, 3), prompt_share=0.3), start=0)
    assert "unobserved_start" in codes(fit)


def with_early_patient(time, died):
    late = simulate_cohort("clayton", 300, entry=(1, 3), prompt_share=0.3).frame
    early = {"time1": time, "event1": 0, "time2": time, "event2": died, "entry": 0.0}
    return clean_cohort(pd.concat([late, pd.DataFrame([early])], ignore_index=True))


@pytest.mark.parametrize("died", [0, 1])
def test_the_start_moves_past_a_gap_in_observation(died):
    cohort = with_early_patient(0.2, died)
    fit = fit_copula(cohort)
    assert fit.start == 1
    assert "unbroken only from time 1" in fit.findings[0].message
    with pytest.raises(DataError, match="Start at that time"):
        fit_copula(cohort, start=0)


def test_one_early_patient_cannot_carry_the_curve_in_silence():
    fit = fit_copula(with_early_patient(6.0, 0))
    assert fit.start == 0
    assert "small_risk_set" in codes(fit)


@pytest.mark.parametrize(
    ("family", "step"), [*((name, None) for name in FAMILIES), ("frank", 2e-4)]
)
def test_grouping_times_hardly_moves_tau(family, step):
    cohort = simulate_cohort(family, 8000, step=step)
    (finding,) = (found for found in fit_copula(cohort, family).findings)
    assert (finding.code, finding.severity) == ("times_grouped", "note")
    assert 0 < grouping_shift(cohort) < 0.002


def test_grouping_warns_when_it_does_move_tau():
    cohort = simulate_cohort("nelsen2", 8000, 0.0)
    assert grouping_shift(cohort) > 0.002
    assert fit_copula(cohort, "frank").findings[0].severity == "warning"
    assert fit_copula(cohort, "frank", weighted=False).findings[0].severity == "note"


def test_errors_of_a_grouped_cohort_agree_with_each_other():
    fit = fit_copula(simulate_cohort("clayton", 6000), replicates=60)
    band, closed = fit.progression.at(TIMES), fit.closed_form().at(TIMES)
    assert band["se"].tolist() == pytest.approx(closed["se"].tolist(), rel=0.3)
    assert fit.day().tau == pytest.approx(fit.tau, abs=fit.tau_se)
    assert fit.day().tau_se == pytest.approx(fit.tau_se, rel=0.2)
