"""Every kind of fit meets one protocol, and takes any term through its one transform."""

import pickle
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import semicomp_core as sc
from semicomp_core.present.regression import ratios
from semicomp_core.regression.terms import Term
from semicomp_core.simulate import simulate_from, simulate_illness_death

FITS = [
    sc.fit_illness_death,
    sc.fit_survival,
    sc.fit_bayes,
    sc.fit_bayes_survival,
    sc.fit_aft,
    sc.fit_aft_survival,
]
every_fit = pytest.mark.parametrize("fit_of", FITS, ids=lambda function: function.__name__)


@dataclass(frozen=True)
class InArm(Term):
    """A number and its square, among the treated: two columns make two regressors."""

    columns = ("x", "arm")
    name = "x if treated"
    regressors = ("linear", "square")

    def transform(self, columns):
        treated = np.asarray(columns["arm"] == "B")
        return treated * columns["x"], treated * columns["x"] ** 2


@cache
def cohort(seed=0):
    plain = simulate_illness_death(160, coefficients={"x": (0.5, 0, 0.3)}, seed=seed)
    frame = plain.frame.assign(arm=pd.Categorical(["A", "B"] * 80))
    treated = (frame.arm == "B") * frame.x
    return sc.Cohort(frame.assign(linear=treated, square=treated**2))


@cache
def by_columns(fit_of):
    return fit_of(cohort(), ["arm", "linear", "square"])


@every_fit
def test_a_term_gives_what_its_columns_would(fit_of):
    fit, twin = fit_of(cohort(), ["arm", InArm("x")]), by_columns(fit_of)
    pd.testing.assert_frame_equal(fit.coefficients, twin.coefficients)
    assert [covariate.name for covariate in fit.covariates] == ["arm", "x"]
    assert_allclose(
        fit.survival({"arm": "B", "x": 0.5}, [1, 3]),
        twin.survival({"arm": "B", "linear": 0.5, "square": 0.25}, [1, 3]),
    )
    # Simulation sorts the patients by their columns, which differ between the two.
    drawn = [simulate_from(own, 40_000).frame.groupby("arm").time1.mean() for own in (fit, twin)]
    assert_allclose(*drawn, rtol=0.04)


def test_a_term_is_tested_and_shown_as_a_whole():
    fit = sc.fit_illness_death(cohort(), ["arm", InArm("x")], frailty=None)
    tests = fit.test_covariates().set_index(["column", "transition"]).df
    assert (tests["x if treated", "progression"], tests["x if treated", "all"]) == (2, 6)
    alone = sc.fit_illness_death(cohort(), ["linear", "square"], frailty=None).coefficients
    assert_allclose(fit.unadjusted.coef[fit.unadjusted.term != "arm=B"], alone.coef)
    assert [term.label for term in ratios.terms_of(fit)] == ["Arm", "Arm", "Linear", "Square"]


def test_a_term_that_is_not_finite_or_takes_a_name_twice_is_refused():
    class Inverse(Term):
        def transform(self, columns):
            return [np.where(columns[self.column] > 0, np.inf, 1.0)]

    with pytest.raises(sc.DataError, match="'x' is not a finite number"):
        sc.fit_survival(cohort(), [Inverse("x")])
    with pytest.raises(sc.DataError, match="same name"):
        sc.fit_survival(cohort(), ["x", Inverse("x")])


@every_fit
def test_a_refit_travels_without_the_patients_and_is_the_same_model(fit_of):
    packed = pickle.dumps(by_columns(fit_of).refit)
    assert len(packed) < 2000
    refitted = pickle.loads(packed)(cohort(1), seed=0)
    direct = fit_of(cohort(1), ["arm", "linear", "square"])
    assert refitted.model == direct.model
    pd.testing.assert_frame_equal(refitted.coefficients, direct.coefficients)


@every_fit
def test_a_fit_has_each_check_that_it_names(fit_of):
    fit = by_columns(fit_of)
    assert fit.checks and all(hasattr(fit, member) for member in fit.checks)
    assert ("draws" in fit.checks) == fit.model.sampled == ("chains" in fit.estimation)
    assert (fit.model.measure == "time ratio") == ("aft" in fit_of.__name__)


@pytest.mark.parametrize("fit_of", [sc.fit_bayes_survival, sc.fit_aft_survival])
def test_a_sampled_fit_of_one_endpoint_has_a_theta_of_0(fit_of):
    fit = by_columns(fit_of)
    assert (fit.theta, fit.theta_interval) == (0, (0, 0)) and np.isnan(fit.theta_se)


def test_a_column_of_identifiers_is_no_part_of_a_refit():
    named = sc.Cohort(cohort().frame.assign(name=[f"P{place}" for place in range(160)]))
    fit = sc.fit_survival(named, ["x", "name"])
    assert sc.simulate.plan_study(fit, replicates=2).table.failed.tolist() == [0]
