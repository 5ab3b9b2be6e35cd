"""Values from R's survival and SemiCompRisks, and from dense-matrix implementations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from semicomp_core.frailty import fit_illness_death
from tests.frailty.cases import codes
from tests.support import REAL, expected, reference_cohort

FULL = [*REAL, "clustered"]
CLOCKS = ["markov", "semi-markov"]
EACH_CLOCK = [(name, clock) for name in FULL for clock in CLOCKS]


def fitted(name, key, variant, **options):
    values = expected(name)[key][variant]
    covariates = values.get("covariates") or expected(name)["covariates"]
    options |= {"restricted": True} if variant == "restricted" else {"clock": variant}
    return fit_illness_death(reference_cohort(name), covariates, **options), values


def column(values, fit, name):
    return np.concatenate([np.ravel(values[k][name]) for k in fit.model.transitions])


def assert_estimates(fit, values, share):
    assert fit.converged
    if not values["theta"]:
        assert fit.theta == 0
        assert "theta_zero" in codes(fit)
        return
    assert abs(np.log(fit.theta / values["theta"])) < share * values["se_log_theta"]
    assert fit.theta_se / fit.theta == pytest.approx(values["se_log_theta"], rel=share)
    if "progression" in values:
        se = column(values, fit, "se")
        assert (abs(fit.coefficients.coef - column(values, fit, "coef")) < share * se).all()
        assert_allclose(fit.coefficients.se, se, rtol=share)


@pytest.mark.parametrize("name", [*FULL, "delayed"])
@pytest.mark.parametrize("clock", CLOCKS)
def test_cox(name, clock):
    fit, values = fitted(name, "cox", clock, frailty=None)
    table = fit.coefficients
    assert list(table) == ["transition", "term", "coef", "se", "ratio", "lower", "upper", "p"]
    assert list(table.term) == expected(name)["terms"] * 3
    assert_allclose(table.coef, column(values, fit, "coef"), rtol=1e-6)
    assert_allclose(table.se, column(values, fit, "se"), rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "variant"),
    [*EACH_CLOCK, *((name, "restricted") for name in FULL), ("cibmtr", "semi-markov")],
)
def test_nonparametric(name, variant):
    fit, values = fitted(name, "npmle", variant)
    assert fit.loglik == pytest.approx(values["loglik"], abs=1e-3)
    assert_estimates(fit, values, 0.01)
    if not values["theta"]:
        cox = expected(name)["cox"][variant]
        assert_allclose(fit.coefficients.coef, column(cox, fit, "coef"), rtol=1e-6)
        assert_allclose(fit.coefficients.se, column(cox, fit, "se"), rtol=1e-6)


@pytest.mark.parametrize(("name", "clock"), [*EACH_CLOCK, ("cibmtr", "semi-markov")])
def test_weibull(name, clock):
    fit, values = fitted(name, "weibull", clock, baseline="weibull")
    assert_estimates(fit, values, 0.02)
    if (name, clock) == ("shared/mgus2", "markov"):
        # The listed value, at theta = 0, is 0.58 above the maximum of the model without a frailty.
        # FreqID_HReg(frailty = FALSE) gives this one.
        assert fit.loglik == pytest.approx(-6354.251, abs=1e-3)
    else:
        assert fit.loglik >= values["loglik"] - 1e-3
    if "shape" in values.get("progression", {}):
        shapes = fit.baseline_parameters.query("parameter == 'shape'")
        assert (abs(shapes.estimate - column(values, fit, "shape")) < 0.02 * shapes.se).all()


def test_the_fit_printed_in_alvares_section_6():
    fit, _ = fitted("cibmtr", "weibull", "semi-markov", baseline="weibull")
    ratios = [1.49, 1.78, 1.64, 0.89, 1.37, 0.83, 1.39, 0.99, 1.30, 1.49]
    assert_allclose(fit.coefficients.ratio, ratios, atol=0.005)
    assert_allclose([fit.theta, *fit.theta_interval], [7.8, 7.3, 8.4], atol=0.05)
    table = fit.baseline_parameters.query("parameter != 'shape'")
    allowed = 0.005 + 0.02 * table.se  # the printed digits, and the peer's tolerance
    assert (abs(table.estimate - [-6.14, 0.15, -11.33, 0.86, -6.873, 0.022]) < allowed).all()
    assert (abs(table.upper - [-5.90, 0.21, -10.93, 0.91, -6.557, 0.077]) < allowed).all()


def test_colon_has_two_peaks_and_its_interval_spans_both():
    fit, _ = fitted("colon", "npmle", "markov")
    assert "1.2 lower" in next(f.message for f in fit.findings if f.code == "two_peaks")
    assert fit.theta_interval[0] == 0
    assert fit.theta_interval[1] > 2
    assert fit.theta_profile.fall.min() > -1e-6


def test_the_higher_peak_is_found_when_it_is_the_far_one():
    fit = fit_illness_death(reference_cohort("colon"), ["rx", "age"])
    without = fit_illness_death(reference_cohort("colon"), ["rx", "age"], frailty=None)
    assert fit.theta > 4
    assert fit.loglik > without.loglik + 1
    assert fit.theta_profile.fall[1] > fit.theta_profile.fall[0]  # 0 is a peak too


def test_a_weibull_theta_that_stands_in_for_the_baseline_is_flagged():
    wrong, _ = fitted("colon", "weibull", "markov", baseline="weibull")
    right, _ = fitted("clustered", "weibull", "semi-markov", baseline="weibull")
    assert [finding.code for finding in wrong.check_baseline()] == ["theta_disagrees"]
    assert right.check_baseline() == ()
