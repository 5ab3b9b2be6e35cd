"""Limits of the families, odd cohorts and bad requests."""

import re

import numpy as np
import pytest

from semicomp_core.copula import (
    FAMILIES,
    compare_copulas,
    fit_copula,
    plausible_families,
    rank_copulas,
)
from semicomp_core.errors import DataError
from semicomp_core.nonparametric import kaplan_meier
from semicomp_core.simulate import simulate_cohort
from tests.copula.cohorts import codes, ordered, patients
from tests.support import clean_cohort, reference_cohort


@pytest.mark.parametrize("family", ["clayton", "frank"])
def test_negative_dependence(family):
    fit = fit_copula(simulate_cohort(family, 1500, -0.3), family, replicates=50)
    assert fit.tau == pytest.approx(-0.3, abs=3 * fit.tau_se)
    assert fit.progression.estimate(2) == pytest.approx(0.5, abs=0.05)
    assert not fit.at_bound
    assert (fit.gap([2, 3])["points"] < 0).all()


def test_gumbel_stops_at_independence():
    cohort = simulate_cohort("frank", 400, -0.4)
    fit = fit_copula(cohort, "gumbel", replicates=50)

    assert (fit.alpha, fit.tau, fit.at_bound) == (1, 0, True)
    assert "at_bound" in codes(fit)
    assert np.isnan([fit.lack_of_fit().p, fit.alpha_se, *fit.tau_interval]).all()
    naive = kaplan_meier(cohort, "progression").estimate([1, 2])
    assert fit.progression.estimate([1, 2]) == pytest.approx(naive)


def test_an_interval_near_a_limit_stays_inside_it():
    fit = fit_copula(simulate_cohort("gumbel", 200, 0.0), "gumbel", replicates=100)
    assert fit.tau_interval[0] == 0
    assert fit.tau < fit.tau_interval[1] < 0.3


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("concordant", [True, False])
def test_perfect_order_returns_the_limit_and_its_curves(family, concordant):
    fit = fit_copula(ordered(20, concordant), family, replicates=20)

    assert fit.at_bound
    assert "at_bound" in codes(fit)
    assert fit.tau == FAMILIES[family].tau_range[concordant]
    assert np.isnan(fit.lack_of_fit().statistic)
    assert fit.progression.at([5, 10, 20])["estimate"].tolist() == pytest.approx([0.75, 0.5, 0])


def test_perfect_concordance_favours_no_family():
    comparison = compare_copulas(ordered(20, True), replicates=20)
    assert comparison["wins"].tolist() == pytest.approx([1 / len(FAMILIES)] * len(FAMILIES))
    assert plausible_families(comparison) == tuple(FAMILIES)


@pytest.mark.parametrize("family", FAMILIES)
def test_without_deaths_before_progression_the_curve_is_kaplan_meier(family):
    frame = simulate_cohort("clayton", 300).frame
    cohort = clean_cohort(frame[(frame.event1 == 1) | (frame.event2 == 0)])
    fit = fit_copula(cohort, family)
    assert not fit.at_bound
    assert fit.gap([0.5, 2, 5])["points"].tolist() == pytest.approx([0, 0, 0], abs=1e-9)


@pytest.mark.parametrize(
    "rows",
    [
        [(1, 0, 1, 1), (2, 0, 2, 1), (3, 0, 3, 0)],
        [(1, 1, 2, 0), (2, 1, 3, 0), (3, 0, 3, 0)],
        [(1, 0, 1, 1), (2, 1, 3, 0), (4, 0, 4, 0)],
        [(1, 1, 2, 1)] * 5,
        [(1, 1, 2, 1)],
    ],
    ids=["no progression", "no death", "deaths first", "all tied", "one patient"],
)
def test_no_comparable_pairs(rows):
    with pytest.raises(DataError, match="no comparable pairs"):
        fit_copula(patients(*rows))


def test_coarse_times_warn_by_about_how_much_they_move_tau():
    exact = fit_copula(simulate_cohort("clayton", 2000))
    coarse = fit_copula(simulate_cohort("clayton", 2000, step=0.25))
    (finding,) = coarse.findings
    assert (finding.code, finding.severity) == ("heavy_ties", "warning")
    stated = float(re.search(r"by about (0\.\d+)", finding.message)[1])
    assert stated / 2 < coarse.tau - exact.tau < 2 * stated
    assert not exact.findings
    assert not fit_copula(simulate_cohort("clayton", 2000, step=1 / 52)).findings


def test_failed_refits_are_counted():
    fit = fit_copula(
        patients((1, 1, 4, 1), (2, 1, 6, 1), (3, 1, 5, 1), (7, 0, 7, 0)), replicates=200
    )
    summary = fit.bootstrap()
    assert 0 < summary.failed < 100
    assert f"{summary.failed} of 200" in summary.findings[0].message
    assert "few_events" in codes(fit)


def test_no_interval_when_most_refits_fail():
    cohort = patients((1, 1, 2, 1), (3, 0, 3, 0), *[(0.5, 0, 0.5, 0)] * 30)
    fit = fit_copula(cohort)
    assert "No interval" in fit.bootstrap().findings[0].message
    assert fit.progression.at(1.5)[["se", "lower", "upper"]].isna().all(axis=None)
    assert compare_copulas(cohort)["wins"].isna().all()


def test_a_weak_link_warns_that_nelsen2_has_no_independence():
    assert "no_independence" in codes(fit_copula(simulate_cohort("frank", 300, 0.1), "nelsen2"))
    assert not fit_copula(reference_cohort("colon"), "nelsen2").findings


@pytest.mark.parametrize(
    ("history", "reason"),
    [
        ({"progressed_at": 1}, "this early"),
        ({"progression_free_at": 9000}, "followed free of"),
        ({"progressed_at": 100, "alive_at": 9000}, "followed past"),
    ],
)
def test_a_patient_outside_the_data_has_no_prognosis(history, reason):
    fit = fit_copula(reference_cohort("bmt"), "gumbel")
    assert reason in fit.why_unknown(**history)
    assert fit.survival([0, 200, 400], **history).drop(columns="time").isna().all(axis=None)


def test_no_prognosis_where_joint_survival_is_zero():
    fit = fit_copula(simulate_cohort("nelsen2", 300), "nelsen2", tau=-0.5)
    assert fit.joint_survival(3, 6) == 0
    assert "no such patient" in fit.why_unknown(progressed_at=3, alive_at=6)
    assert fit.survival(7, progressed_at=3, alive_at=6)["estimate"].isna().all()


@pytest.mark.parametrize(
    "options",
    [
        {"family": "normal"},
        {"weighted": "no"},
        {"tau": 1.5},
        {"tau": "0.5"},
        pytest.param({"tau": 10**400}, id="a huge tau"),
        {"tau": np.nan},
        {"family": "gumbel", "tau": -0.1},
        {"cutoffs": 0.9},
        {"cutoffs": (0.9, 2)},
        {"start": -1},
        {"start": 1e9},
        {"seed": -1},
        {"replicates": 3},
        {"progress": True},
        {"executor": 2},
    ],
    ids=str,
)
def test_bad_options(options):
    with pytest.raises(DataError):
        fit_copula(reference_cohort("bmt"), **options)


@pytest.mark.parametrize(
    "ask",
    [
        lambda fit: fit.survival(100),
        lambda fit: fit.survival(100, progressed_at=50, progression_free_at=50),
        lambda fit: fit.survival(100, progressed_at=50, alive_at=40),
        lambda fit: fit.survival("soon", progressed_at=50),
        lambda fit: fit.progression.at(100, level=95),
        lambda fit: fit.joint_survival([1, 2], [3, 4, 5]),
        lambda fit: fit.bootstrap(True),
        lambda fit: compare_copulas(reference_cohort("bmt"), executor=2),
        lambda fit: fit.progression.at(100, band=np.array([1, 2])),
        lambda fit: fit.survival(100, progressed_at=50, band="no"),
        lambda fit: plausible_families(None),
        lambda fit: plausible_families(rank_copulas(reference_cohort("bmt"))),
        lambda fit: fit.day(),
        lambda fit: fit.closed_form(),
        lambda fit: fit_copula(reference_cohort("bmt").frame),
    ],
)
def test_bad_requests(ask):
    with pytest.raises(DataError):
        ask(fit_copula(reference_cohort("bmt"), "frank", replicates=20))
