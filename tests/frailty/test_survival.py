"""Single-endpoint fits against R (survival 3.5-3, SemiCompRisks 3.4) and a literal likelihood.

In R, `d` is colon.csv, and `y` is Surv(time2, event2), Surv(time1, event1) or
Surv(time1, event1 | event2).
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import semicomp_core as sc
from semicomp_core.frailty import ExtrapolationWarning
from semicomp_core.nonparametric.risk import ENDPOINTS
from semicomp_core.regression.endpoint import endpoint_of
from tests.frailty.cases import codes, message
from tests.support import clean_cohort, random_frame, reference_cohort

COVARIATES = ["rx", "node4", "age"]
PATIENT = {"rx": "Obs", "node4": 1, "age": 60}
BASELINES = ["weibull", "nonparametric"]

# survreg(y ~ rx + node4 + age, d): the coefficients then log scale, their errors, and loglik[2].
SURVREG = {
    "death": (
        [8.66358913, 0.348067702, -0.0441365072, -0.958407706, -0.00608341731, -0.052540696],
        [0.251251186, 0.114060807, 0.104658689, 0.0958939584, 0.00384270771, 0.0418379438],
        -4075.85718,
    ),
    "progression": (
        [8.00082549, 0.732996709, -0.0438005701, -1.29464873, 0.00452143813, 0.336567028],
        [0.351263363, 0.168360761, 0.149932751, 0.138053916, 0.00550157382, 0.0404322767],
        -4071.35239,
    ),
    "first_event": (
        [8.28847337, 0.634603397, -0.0654468254, -1.23321701, -0.00220900375, 0.310752068],
        [0.337747186, 0.156267183, 0.141541251, 0.129652919, 0.00523532473, 0.0388098966],
        -4376.95956,
    ),
}

# g <- coxph(y ~ rx + node4 + age, d, ties = "breslow"): coefficients, errors and loglik[2]; then
# surv and std.err of summary(survfit(g, PATIENT), times = c(365, 1825)).
COXPH = {
    "death": (
        [-0.345209587, 0.0388219204, 0.972300646, 0.00610885039],
        [0.119889741, 0.110324069, 0.0972089244, 0.00403205964],
        -2878.3932,
        [[0.831995145, 0.275269574], [0.0211234743, 0.0351125365]],
    ),
    "progression": (
        [-0.497246009, 0.0176771888, 0.879603256, -0.00375861991],
        [0.119347863, 0.107084183, 0.0959314121, 0.00390926946],
        -2988.54959,
        [[0.562261633, 0.223650184], [0.0340756743, 0.0327778485]],
    ),
    "first_event": (
        [-0.442176636, 0.0364663113, 0.864089245, 0.00115056507],
        [0.113951634, 0.103740441, 0.0927139532, 0.00382173095],
        -3222.16427,
        [[0.552941087, 0.204777404], [0.0335731229, 0.0308155615]],
    ),
}


def weibull_parameters(fit):
    """log kappa, the coefficients and log shape, with their covariance."""
    baseline = fit.baseline_parameters.set_index("parameter").estimate
    names = ["log_kappa", *fit.coefficients.term, "log_shape"]
    keys = [(fit.model.endpoint, name) for name in names]
    values = np.array([baseline.log_kappa, *fit.coefficients.coef, baseline.log_shape])
    return values, fit.covariance.loc[keys, keys].to_numpy()


@pytest.mark.parametrize("endpoint", ENDPOINTS)
def test_weibull_agrees_with_survreg(endpoint):
    fit = sc.fit_survival(reference_cohort("colon"), COVARIATES, endpoint=endpoint)
    values, covariance = weibull_parameters(fit)
    # survreg's coefficients are ours over minus the shape, and its scale is 1/shape.
    scale = np.exp(-values[-1])
    jacobian = np.diag([-scale] * 5 + [-1.0])
    jacobian[:5, 5] = values[:5] * scale
    coef, se, loglik = SURVREG[endpoint]
    assert_allclose([*(-values[:5] * scale), -values[5]], coef, rtol=1e-6)
    assert_allclose(np.sqrt(np.diag(jacobian @ covariance @ jacobian.T)), se, rtol=1e-6)
    assert fit.loglik == pytest.approx(loglik, abs=1e-5)
    assert fit.converged and set(fit.coefficients.transition) == {endpoint}


def test_weibull_agrees_with_freqsurv_hreg():
    """FreqSurv_HReg(Formula(time2 + event2 ~ a + b + node4 + age), d), with rx as a and b. Its
    optimiser and its Hessian are numerical, so it agrees less closely than survreg."""
    theirs = [-9.13025752, -0.366830041, 0.0465251647, 1.01008774, 0.00639986082, 0.0525415912]
    se = np.array([0.428161453, 0.11985644, 0.1102963, 0.0972712249, 0.00402388383, 0.0416220715])
    values, covariance = weibull_parameters(sc.fit_survival(reference_cohort("colon"), COVARIATES))
    assert (np.abs(values - theirs) < 0.02 * se).all()
    assert_allclose(np.sqrt(np.diag(covariance)), se, rtol=0.02)


@pytest.mark.parametrize("endpoint", ENDPOINTS)
def test_cox_agrees_with_coxph(endpoint):
    cohort = reference_cohort("colon")
    fit = sc.fit_survival(cohort, COVARIATES, endpoint=endpoint, baseline="nonparametric")
    coef, se, loglik, curve = COXPH[endpoint]
    assert_allclose(fit.coefficients[["coef", "se"]].T, [coef, se], rtol=1e-6)
    assert fit.loglik == pytest.approx(loglik, abs=1e-4)
    assert_allclose(fit.survival(PATIENT, [365, 1825])[["estimate", "se"]].T, curve, rtol=1e-5)


@pytest.mark.parametrize(
    ("endpoint", "coef", "se", "loglik", "patients"),
    [
        ("death", 0.000342306656, 0.0961414102, -2495.20647, 800),
        ("progression", 0.175883991, 0.109183406, -1855.60079, 710),
    ],
)
def test_cox_with_delayed_entry_agrees_with_coxph(endpoint, coef, se, loglik, patients):
    """coxph(Surv(entry, time, event) ~ arm, ties = "breslow") on delayed.csv."""
    cohort = reference_cohort("delayed")
    fit = sc.fit_survival(cohort, ["arm"], endpoint=endpoint, baseline="nonparametric")
    assert_allclose(fit.coefficients[["coef", "se"]].iloc[0], [coef, se], atol=1e-7)
    assert fit.loglik == pytest.approx(loglik, abs=1e-4)
    assert (fit.patients, len(fit.cohort), fit.dropped) == (patients, patients, 800 - patients)
    left_out = [row for f in fit.findings if f.code == "event_before_entry" for row in f.rows]
    early = cohort.frame.time1 <= cohort.frame.entry
    assert left_out == ([] if endpoint == "death" else list(np.flatnonzero(early) + 1))


@pytest.mark.parametrize("endpoint", ENDPOINTS)
def test_weibull_with_delayed_entry_maximises_the_literal_likelihood(endpoint):
    cohort = reference_cohort("delayed")
    d = cohort.frame if endpoint == "death" else cohort.frame.query("entry < time1")
    time = d.time2 if endpoint == "death" else d.time1
    event = {"death": d.event2, "progression": d.event1}.get(endpoint, d.event1 | d.event2)
    time, event, entry, arm = (column.to_numpy() for column in (time, event, d.entry, d.arm))

    def loglik(p):
        risk, shape = np.exp(p[0] + p[1] * arm), np.exp(p[2])
        hazard = risk * shape * time ** (shape - 1)
        return event @ np.log(hazard) - risk @ (time**shape - entry**shape)

    fit = sc.fit_survival(cohort, ["arm"], endpoint=endpoint)
    values, covariance = weibull_parameters(fit)
    best = minimize(lambda p: -loglik(p), [-3, 0, 0], method="Nelder-Mead", tol=1e-9)
    assert_allclose(values, best.x, atol=1e-5)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-6)

    kappa, shape = np.exp([values[0] + values[1], values[2]])
    accrued = kappa * (6**shape - 2**shape)
    by_shape = kappa * shape * (6**shape * np.log(6) - 2**shape * np.log(2))
    slope = np.exp(-accrued) * np.array([accrued, accrued, by_shape])
    curve = fit.survival({"arm": 1}, [1, 2, 6, 1e6], event_free_at=2)
    assert_allclose(curve.estimate, [1, 1, np.exp(-accrued), np.nan])
    assert_allclose(curve.se, [0, 0, np.sqrt(slope @ covariance @ slope), np.nan], rtol=1e-6)
    assert_allclose(fit.hazards({"arm": 1}, 6).estimate, kappa * shape * 6 ** (shape - 1))
    assert_allclose(fit.cumulative_hazards(None, 6).estimate, np.exp(values[0]) * 6**shape)


@pytest.mark.parametrize("baseline", BASELINES)
def test_progression_is_the_first_transition_of_the_model_without_a_frailty(baseline):
    cohort = reference_cohort("colon")
    alone = sc.fit_survival(cohort, COVARIATES, endpoint="progression", baseline=baseline)
    joint = sc.fit_illness_death(cohort, COVARIATES, baseline=baseline, frailty=None)
    pd.testing.assert_frame_equal(alone.unadjusted, joint.unadjusted[:4], rtol=1e-5)
    if baseline == "nonparametric":  # a Weibull trend pivots on the typical time of all events
        trends = alone.test_proportional_hazards(), joint.test_proportional_hazards()[:4]
        pd.testing.assert_frame_equal(*trends, rtol=1e-5)
    assert list(alone.test_covariates().transition) == ["progression"] * 3


@pytest.mark.parametrize("baseline", BASELINES)
def test_row_order_and_time_unit_change_nothing(baseline):
    frame = random_frame(3, 200, delayed=True)
    other = frame.iloc[::-1].reset_index(drop=True)
    other[["time1", "time2", "entry"]] *= 30.4375
    one, two = (
        sc.fit_survival(clean_cohort(f), ["arm", "age"], endpoint="first_event", baseline=baseline)
        for f in (frame, other)
    )
    pd.testing.assert_frame_equal(one.coefficients, two.coefficients, rtol=1e-6)
    curves = (f.survival(f.typical_patient, t).iloc[:, 1:] for f, t in ((one, 8), (two, 243.5)))
    assert_allclose(*curves, rtol=1e-5)


def test_a_cox_curve_starts_where_the_first_patient_enters():
    frame = random_frame(1, 300, tied=False)
    aged = frame.assign(time1=frame.time1 + 65, time2=frame.time2 + 65, entry=65.0)
    plain, late = (
        sc.fit_survival(clean_cohort(f), ["arm"], baseline="nonparametric") for f in (frame, aged)
    )
    curve = late.survival({"arm": "A"}, [60, 70])
    assert_allclose(curve.estimate, [np.nan, *plain.survival({"arm": "A"}, 5).estimate])
    assert "late_entry" in codes(late)
    with pytest.raises(sc.DataError, match="`event_free_at` cannot be 60"):
        late.survival({"arm": "A"}, 70, event_free_at=60)


def test_a_later_start_keeps_those_then_free_of_the_endpoint():
    frame = random_frame(2, 300, tied=False)
    fit = sc.fit_survival(clean_cohort(frame), ["arm"], start=3)
    later = frame[frame.time2 > 3].assign(time2=lambda f: f.time2 - 3, event1=0)
    shifted = sc.fit_survival(clean_cohort(later.assign(time1=later.time2)), ["arm"])
    assert fit.patients == len(later) and "restarted" in codes(fit)
    assert_allclose(*(f.survival({"arm": "B"}, t).estimate for f, t in ((fit, 8), (shifted, 5))))


@pytest.mark.parametrize("baseline", BASELINES)
def test_awkward_covariates_get_findings(baseline):
    frame = random_frame(4, 120, tied=False)
    frame["group"] = np.where((frame.event2 == 0) & (frame.index % 3 == 0), "rare", "common")
    frame.loc[:4, "age"] = np.nan
    fit = sc.fit_survival(clean_cohort(frame), ["group", "age"], baseline=baseline, per={"age": 10})
    assert fit.dropped == 5 and "missing_covariates" in codes(fit)
    assert list(fit.coefficients.coef.isna()) == [True, False]
    assert "leave 'group' out of the model" in message(fit, "not_estimable")
    with pytest.warns(ExtrapolationWarning, match="outside the range"):
        fit.survival({"group": "common", "age": 200}, 5)


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({}, {"endpoint": "relapse"}, "not a known endpoint"),
        ({}, {"baseline": "piecewise"}, "not a known baseline"),
        ({}, {"covariates": {"progression": ["arm"]}}, "Choose one of 'death'"),
        ({}, {"start": 1e6}, "earlier start"),
        ({"event2": 0}, {}, "None of the patients in the model has death"),
        ({"event1": 1, "time1": 0.1, "entry": 0.2}, {"endpoint": "progression"}, "before entry"),
    ],
)
def test_impossible_requests_are_refused(changes, options, words):
    with pytest.raises(sc.DataError, match=words):
        sc.fit_survival(clean_cohort(random_frame(0).assign(**changes)), **options)


def test_each_endpoint_has_its_own_bounds():
    columns = ["entry", "time1", "event1", "time2", "event2", "since1", "since2"]
    rows = [
        (0, 4, 1, 9, 1, 3, 2),  # seen to progress, so alive at 4
        (0, 6, 0, 6, 1, 5, 4),
        (2, 7, 0, 7, 0, 1, np.nan),  # last seen well before entry
        (0, 5, 1, 8, 0, np.nan, np.nan),
    ]
    cohort = clean_cohort(pd.DataFrame(rows, columns=columns))
    since = {endpoint: list(endpoint_of(cohort, endpoint).since) for endpoint in ENDPOINTS}
    assert since == {
        "death": [2, 4, 7, 8],
        "progression": [3, 5, 2, 5],
        "first_event": [3, 4, 2, 5],
    }
