"""Simulated truths come back, and the sampler is calibrated."""

import numpy as np
import pytest
from scipy.stats import norm

import semicomp_core as sc
from semicomp_core.cohort import TRANSITIONS, Cohort
from semicomp_core.simulate import simulate_aft, simulate_from
from tools.aft_calibration import CASES, Case, calibrate, draw_truth, sample

TRUTH = {"theta": 0.4, "mu": (1.2, 1.9, 0.8), "sigma2": (0.6, 0.7, 0.5)}
EFFECTS = (0.5, -0.3, 0.4)
PEAKS = [(0.4, -1.2, 0.3), (0.6, 0.8, 0.3)]  # with a mean of 0 and a variance of 1.05


def scores(fit):
    """How many posterior SDs each estimate lies from the truth."""
    true = {"theta": TRUTH["theta"]}
    for k, name in enumerate(TRANSITIONS):
        true |= {f"{kind}[{name}]": TRUTH[kind][k] for kind in ("mu", "sigma2")}
        true[f"coef[{name}, x]"] = EFFECTS[k]
    found = fit.parameters.set_index("parameter").loc[list(true)]
    return (found["mean"] - list(true.values())) / found.sd


def test_yearly_visits_with_delayed_entry_recover_the_truth_and_exact_dates_do_not():
    cohort = simulate_aft(
        600, **TRUTH, coefficients={"x": EFFECTS}, visits=1.0, entry=(0, 3), censoring=(4, 12)
    )
    fit = sc.fit_aft(cohort, ["x"])
    assert fit.converged
    assert scores(fit).abs().max() < 3
    assert scores(sc.fit_aft(Cohort(cohort.frame.drop(columns="since1")), ["x"])).abs().max() > 4


def test_the_mixture_finds_two_peaks_and_the_criteria_prefer_it():
    cohort = simulate_aft(
        300, theta=0.05, sigma2=(1.05, 0.8, 0.8), mixture={"progression": PEAKS}, censoring=(20, 40)
    )
    plain, mixture = (sc.fit_aft(cohort, errors=errors) for errors in ("lognormal", "dirichlet"))
    assert mixture.converged
    found = mixture.error_density("progression")
    true = sum(weight * norm.pdf(found.log_time, 1 + mean, sd) for weight, mean, sd in PEAKS)
    assert np.trapezoid((found.estimate - true).abs(), found.log_time) < 0.25
    first, valley, second = np.interp([-0.2, 0.8, 1.8], found.log_time, found.estimate)
    assert valley < min(first, second) / 4
    assert mixture.criteria.dic < plain.criteria.dic - 40
    assert mixture.criteria.lpml > plain.criteria.lpml + 20
    assert mixture.criteria.elpd_loo > plain.criteria.elpd_loo + 20

    # Patients simulated from the fit have its two peaks, and its chances.
    again = simulate_from(mixture, 20_000, censoring=(20, 40)).frame
    states = mixture.predict({}, [1.0, 2.2, 5.0])
    for row in states[states.state == "event_free"].itertuples():
        assert (again.time1 > row.time).mean() == pytest.approx(row.estimate, abs=0.012)


def test_one_endpoint_finds_two_peaks_and_gains_precision_by_them():
    cohort = simulate_aft(400, endpoint="death", mixture=PEAKS, coefficients={"x": 0.5})
    plain, mixture = (
        sc.fit_aft_survival(cohort, ["x"], errors=errors) for errors in ("lognormal", "dirichlet")
    )
    found = mixture.coefficients.iloc[0]
    assert mixture.converged
    assert abs(found.coef - 0.5) < 3 * found.se
    assert found.se < plain.coefficients.se[0] / 2
    assert mixture.criteria.elpd_loo > plain.criteria.elpd_loo + 20
    # Those censored before any death tell the fit nothing, so it cannot lean on them.
    early = cohort.frame.time2 < cohort.frame.time2[cohort.frame.event2 == 1].min() / 2
    assert early.any() and (mixture.criteria.pareto_k[early] == 0).all()


def test_without_a_likelihood_the_sampler_returns_the_prior():
    case, rng = Case("dirichlet", 3, None, False), np.random.default_rng(0)
    truths = [draw_truth(case, rng).ranked for _ in range(2500)]
    for name, sampled in sample(case, draw_truth(case, rng), 0, 2000, rng).ranked.items():
        direct = np.array([truth[name] for truth in truths])
        for cut in np.quantile(direct, [0.1, 0.5, 0.9], axis=0):
            shares = (sampled <= cut).mean(axis=0), (direct <= cut).mean(axis=0)
            assert np.abs(shares[0] - shares[1]).max() < 0.065, name


@pytest.mark.parametrize("case", [CASES[1], CASES[3], CASES[6]], ids=lambda case: case.name)
def test_true_values_rank_uniformly_among_the_draws(case):
    found = calibrate(case, 25)
    assert found.p > 0.001, found
    assert found.coverage > 0.8
