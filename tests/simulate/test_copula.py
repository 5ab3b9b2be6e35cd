import numpy as np
import pandas as pd
import pytest
from scipy.stats import kendalltau, kstest

from semicomp_core.copula import FAMILIES
from semicomp_core.copula.truth import draw_copula
from semicomp_core.errors import DataError
from semicomp_core.intake import load
from semicomp_core.nonparametric import kaplan_meier
from semicomp_core.simulate import simulate_cohort


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
@pytest.mark.parametrize("tau", [-0.6, 0.0, 0.5, 0.999])
def test_draws_have_uniform_margins_and_the_asked_tau(family, tau):
    tau = max(tau, family.tau_range[0])
    u, v = draw_copula(family, family.alpha_of(tau), 20_000, np.random.default_rng(0))
    assert kendalltau(u, v).statistic == pytest.approx(tau, abs=0.02)
    assert kstest(v, "uniform").pvalue > 0.001


@pytest.mark.parametrize("step", [None, 0.5])
@pytest.mark.parametrize("entry", [None, (0, 3), (2, 2)])
def test_a_cohort_is_already_clean(entry, step):
    cohort = simulate_cohort("frank", 500, entry=entry, step=step)
    frame = cohort.frame

    assert len(cohort) == 500
    assert ("entry" in frame) == (entry is not None)
    assert [finding.code for finding in cohort.findings] == ["simulated"]
    pd.testing.assert_frame_equal(load(frame).frame, frame, check_dtype=False)


def test_censoring_and_delayed_entry_leave_survival_unbiased():
    cohort = simulate_cohort(n=20_000, median_death=4, censoring=6, entry=(0, 3), prompt_share=0.3)
    assert kaplan_meier(cohort).estimate([2, 4]) == pytest.approx([0.5**0.5, 0.5], abs=0.015)
    assert (cohort.frame.time1 < cohort.frame.entry).any()
    assert simulate_cohort(censoring=None).frame.event2.all()


def test_the_seed_fixes_the_cohort():
    assert simulate_cohort(seed=3).frame.equals(simulate_cohort(seed=3).frame)
    assert not simulate_cohort(seed=3).frame.equals(simulate_cohort(seed=4).frame)


@pytest.mark.parametrize(
    "options",
    [
        {"family": "normal"},
        {"n": 0},
        {"tau": 1},
        {"family": "gumbel", "tau": -0.2},
        {"seed": None},
        {"censoring": 0},
        {"median_death": "3"},
        {"entry": (3, 1)},
        {"entry": 2},
        {"entry": (500, 600), "n": 5},
        {"prompt_share": 2},
    ],
    ids=str,
)
def test_bad_options(options):
    with pytest.raises(DataError):
        simulate_cohort(**options)
