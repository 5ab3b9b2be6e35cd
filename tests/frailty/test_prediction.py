import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from semicomp_core.cohort import STATES, Cohort
from semicomp_core.errors import DataError
from semicomp_core.frailty import ExtrapolationWarning, fit_illness_death
from semicomp_core.frailty.predict.patient import PatientHazards
from semicomp_core.nonparametric import aalen_johansen
from semicomp_core.simulate.illness_death import simulate_illness_death
from tests.frailty.cases import EFFECTS, FORMS, FRAILTIES, VARIANTS, held_fit, label, tied_cohort
from tests.frailty.test_likelihood import dense, reported_baselines, three_coefficients
from tests.support import reference_cohort
from tools.naive import frailty as naive

PATIENT = {"x": 0.5}
KAPPA, SHAPE = np.array([0.3, 0.12, 0.15]), np.array([0.8, 1.1, 1.3])
HISTORIES = [
    {},
    {"progression_free_at": 1.0},
    {"progression_free_at": 1.0, "alive_at": 2.0},
    {"progressed_at": 1.0, "alive_at": 2.0},
]


@cache
def colon():
    return fit_illness_death(reference_cohort("colon"), ["rx", "age"], clock="semi-markov")


@pytest.mark.parametrize("frailty", FRAILTIES)
@pytest.mark.parametrize("form", FORMS, ids=label)
def test_states_are_the_literal_ones(frailty, form):
    fit = held_fit(tied_cohort(), {"frailty": frailty, **form})
    risk, rule = np.exp(0.5 * three_coefficients(fit)), naive.frailty_rule(frailty, fit.theta)
    for time in (1.0, 2.7, 6.0):
        literal = naive.states(reported_baselines(fit), risk, fit.model.clock, rule, time)
        assert_allclose(fit.predict(PATIENT, time).estimate, literal, atol=1e-9)


@pytest.mark.parametrize(
    "options",
    [
        {"clock": "semi-markov", "frailty": "inverse-gaussian"},
        {"restricted": True},
        {"linked": "linear"},
        {"baseline": "weibull", "clock": "semi-markov", "frailty": "lognormal"},
    ],
    ids=label,
)
def test_errors_are_the_delta_method_on_the_dense_information(options, monkeypatch):
    cohort = simulate_illness_death(60, theta=2, coefficients={"x": (2, 2, 2)}, censoring=9)
    fit = fit_illness_death(cohort, ["x"], **options)
    estimate, likelihood = fit._estimate, fit._estimate.likelihood
    jobs = [
        lambda f: f.predict(PATIENT, [4.0], **HISTORIES[2]),
        lambda f: f.survival(PATIENT, [4.0], **HISTORIES[3]),
        lambda f: f.joint_probability(PATIENT, 2, 4),
        lambda f: f.hazards(PATIENT, [3.0]),
    ]
    if fit.model.linked:
        jobs = [*jobs[:2], lambda f: f.explanatory_ratio(PATIENT, [3.0])]
    if fit.model.restricted:
        jobs = [lambda f: f.expected_time(PATIENT, 2.5)]

    def answers(parameters, column="estimate"):
        moved = replace(fit, _estimate=replace(estimate, parameters=parameters))
        return np.concatenate([job(moved)[column] for job in jobs])

    information = dense(
        likelihood.derivatives(likelihood.evaluate(estimate.parameters)).information
    )
    with monkeypatch.context() as patch:  # the slopes need the estimates only
        patch.setattr(PatientHazards, "errors", lambda _, quantity: 0 * quantity.value)
        slopes = naive.gradient(answers, estimate.parameters, 1e-4)
    if not fit.theta:  # then it counts as known
        information, slopes = information[1:, 1:], slopes[1:]
    covariance = np.linalg.pinv(information, rcond=1e-10, hermitian=True)
    se = np.sqrt(np.diag(slopes.T @ covariance @ slopes))
    assert_allclose(answers(estimate.parameters, "se"), se, rtol=2e-3, atol=1e-15)  # some are 0


@pytest.mark.parametrize(
    ("baseline", "clock", "frailty"),
    [
        ("nonparametric", "markov", "gamma"),
        ("nonparametric", "semi-markov", "inverse-gaussian"),
        ("weibull", "semi-markov", "gamma"),
        ("weibull", "markov", "lognormal"),
    ],
)
def test_predictions_match_frequencies_in_a_large_cohort(baseline, clock, frailty):
    model = {"clock": clock, "frailty": frailty}
    truth = {"kappa": KAPPA, "shape": SHAPE, "coefficients": EFFECTS, **model}
    fit = fit_illness_death(
        simulate_illness_death(8000, **truth), ["x"], baseline=baseline, **model
    )
    alike = fit.cohort.frame[["x"]][:1].assign(x=0.5)
    others = simulate_illness_death(400_000, covariates=alike, censoring=None, seed=1, **truth)
    s, progressed, r, _, _ = others.outcomes
    at_four = [s > 4, (s <= 4) & (r > 4), ~progressed & (r <= 4), progressed & (r <= 4)]
    matching = [s > 0, s > 1, (s > 1) & (r > 2), progressed & (abs(s - 1) < 0.15) & (r > 2)]

    def assert_matches(table, outcomes, among):
        seen = np.array(outcomes, dtype=float)[:, among]
        se = np.sqrt(table.se**2 + seen.var(axis=1) / among.sum())
        assert (abs(table.estimate - seen.mean(axis=1)) <= 4 * se).all()
        assert table.se.max() < 0.04

    for history, among in zip(HISTORIES, matching, strict=True):
        assert_matches(fit.predict(PATIENT, 4, **history), at_four, among)
        assert_matches(fit.survival(PATIENT, 4, **history), [r > 4], among)
        now = max(history.values(), default=0)
        alive, free = np.clip([r, s], now, 4) - now
        assert_matches(fit.expected_time(PATIENT, 4, **history), [alive, free, alive - free], among)
    both = [at_four[3] & (s <= 1.5), at_four[2]]
    assert_matches(fit.joint_probability(PATIENT, 1.5, 4), both, s > 0)

    times = np.array([1.5, 3.0])
    rates = (KAPPA * SHAPE * np.exp(0.5 * np.array(EFFECTS["x"])))[:, None]
    rates = rates * times ** (SHAPE[:, None] - 1)
    hazards = fit.hazards(PATIENT, times)
    assert (abs(hazards.estimate - rates.ravel()) < 4 * hazards.se).all()
    if clock == "markov":
        ratio = fit.explanatory_ratio(PATIENT, times)
        assert (abs(ratio.estimate - rates[2] / rates[1]) < 4 * ratio.se).all()


def test_weibull_states_have_their_closed_form():
    """In the restricted gamma model, Xu's equation 12 gives survival and event-free survival."""
    fit = fit_illness_death(reference_cohort("bmt"), baseline="weibull", restricted=True)
    times = np.array([1.0, 30, 400, 2000])
    first, death = fit.cumulative_hazards(None, times).estimate.to_numpy().reshape(2, -1)
    laplace = (1 + fit.theta * np.array([first + death, death])) ** (-1 / fit.theta)
    assert_allclose(fit.predict({}, times).estimate[:4], laplace[0], atol=1e-12)
    assert_allclose(fit.survival({}, times).estimate, laplace[1], atol=2e-5)


@pytest.mark.parametrize("options", VARIANTS[::2], ids=label)
def test_states_sum_to_one_and_survival_falls(options):
    fit, times = held_fit(tied_cohort(), options), np.linspace(2, 7, 11)
    for history in HISTORIES:
        table = fit.predict(PATIENT, times, **history)
        assert list(table) == ["time", "estimate", "se", "lower", "upper", "state"]
        assert tuple(table.state.unique()) == STATES
        assert (np.diff(table[["lower", "estimate", "upper"]]) >= 0).all()
        assert 0 <= table.lower.min() <= table.upper.max() <= 1
        states = table.estimate.to_numpy().reshape(4, -1)
        assert_allclose(states.sum(axis=0), 1, atol=1e-12)
        assert (np.diff(states[2:]) > -1e-12).all()


def test_the_average_patient_follows_aalen_johansen():
    cohort, times = simulate_illness_death(5000, coefficients=EFFECTS), [1.0, 4.0, 8.0]
    fit = fit_illness_death(cohort, ["x"])
    both = fit.average_states(times).merge(aalen_johansen(cohort).at(times), on=["time", "state"])
    assert len(both) == 12
    assert_allclose(both.estimate_x, both.estimate_y, atol=0.01)


def test_grouping_patients_hardly_changes_their_average():
    frame = reference_cohort("clustered").frame[:200]
    fit = fit_illness_death(Cohort(frame), ["x1", "x2", "x3"], baseline="weibull", frailty=None)
    each = [fit.predict(patient, 12.0).estimate for patient in frame.to_dict("records")]
    assert_allclose(fit.average_states(12.0).estimate, np.mean(each, axis=0), atol=0.003)


def test_many_times_give_the_same_curve_as_a_few():
    times = np.linspace(3000, 0, 1201)
    many, few = (colon().survival(colon().typical_patient, t) for t in (times, times[::100]))
    assert_allclose(many[::100], few, atol=1e-6)


def test_a_fit_survives_pickling():
    copy = pickle.loads(pickle.dumps(colon()))
    assert copy.predict(copy.typical_patient, 900).equals(
        colon().predict(copy.typical_patient, 900)
    )


def test_the_past_is_known_and_the_time_after_the_data_is_not():
    fit, patient = colon(), colon().typical_patient
    table = fit.predict(patient, [100, 400, 500, 4000, np.inf], progressed_at=300, alive_at=500)
    states = table.estimate.to_numpy().reshape(4, -1).T
    assert_allclose(states[:3], [[1, 0, 0, 0], [0, 1, 0, 0], [0, 1, 0, 0]])
    assert table[table.time > 3400].iloc[:, 1:5].isna().all(axis=None)
    assert fit.survival(patient, [3300], progressed_at=10).estimate.isna().all()
    assert fit.expected_time(patient, 4000).estimate.isna().all()


def test_values_outside_the_data_warn_both_ways():
    with pytest.warns(ExtrapolationWarning, match=r"'age' is 120.*\(18 to 85\)") as caught:
        table = colon().survival({"rx": "Obs", "age": 120}, [365])
    assert caught[0].filename == __file__
    assert table.attrs["findings"] == colon().check_patient({"rx": "Obs", "age": 120})
    assert colon().check_patient(colon().typical_patient) == ()
    assert (
        colon().check_patient(colon().typical_patient, progressed_at=1)[0].code == "outside_range"
    )


@pytest.mark.parametrize(
    ("patient", "history", "words"),
    [
        ({"rx": "Placebo", "age": 60}, {}, "Choose one of 'Lev'"),
        ({"rx": "Obs"}, {}, "'age'"),
        ({"rx": "Obs", "age": np.nan}, {}, "'age'"),
        ({"rx": "Obs", "age": "old"}, {}, "must be a number"),
        (["Obs", 60], {}, "dict"),
        (None, {}, "'rx'"),
        ({"rx": "Obs", "age": 60}, {"progressed_at": 9, "alive_at": 3}, "earlier"),
        ({"rx": "Obs", "age": 60}, {"progressed_at": 9, "progression_free_at": 3}, "not both"),
        ({"rx": "Obs", "age": 60}, {"progressed_at": -1}, "0 or more"),
        ({"rx": "Obs", "age": 60}, {"level": 95}, "level"),
    ],
)
def test_impossible_requests(patient, history, words):
    with pytest.raises(DataError, match=words):
        colon().predict(patient, [365], **history)
