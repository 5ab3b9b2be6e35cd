"""Running, bad options, and data that would mislead."""

from threading import Event

import numpy as np
import pytest

import semicomp_core as sc
from semicomp_core.aft.likelihood import quadrature
from semicomp_core.aft.likelihood.paths import one_rule
from semicomp_core.aft.sampler import run, sweep
from semicomp_core.bayes import Cancelled
from semicomp_core.cohort import TIME_COLUMNS, TRANSITIONS, Cohort
from semicomp_core.simulate import simulate_aft
from tests.bayes.test_running import Pickling
from tests.support import clean_cohort


def frame_of(n=120, **options):
    return simulate_aft(n, coefficients={"x": (0.5, -0.3, 0.4)}, **options).frame


def codes(fit):
    return {finding.code for finding in fit.findings}


def test_workers_row_order_and_time_unit_change_no_draw():
    frame = frame_of(100, mu=(1, 1, 1), visits=0.25, entry=(0, 1), prompt_share=0.5, step=0.01)
    days = frame.assign(**{name: frame[name] * 365.25 for name in TIME_COLUMNS if name in frame})
    one = sc.fit_aft(Cohort(frame), ["x"])
    other = sc.fit_aft(Cohort(days[::-1].reset_index(drop=True)), ["x"], executor=Pickling())
    assert one.converged
    assert np.array_equal(one.draws.theta, other.draws.theta)
    np.testing.assert_allclose(one.coefficients.coef, other.coefficients.coef, rtol=1e-9)
    means = [fit.parameters["mean"][fit.parameters.kind == "mu"] for fit in (one, other)]
    np.testing.assert_allclose(means[1] - means[0], np.log(365.25))
    # Each death is a density, so it alone carries the unit.
    change = one.criteria.pointwise - other.criteria.pointwise[::-1]
    np.testing.assert_allclose(change, np.log(365.25) * frame.event2, atol=1e-6)


def test_a_rough_rule_is_replaced_or_else_reported(monkeypatch):
    def rough(models, histories, *_):
        return one_rule(histories, 1, 4)

    # Visits so far apart that one node errs by several times the limit, whatever the draws.
    cohort, told = Cohort(frame_of(200, mu=(1, 1, 1), visits=1.0)), []
    monkeypatch.setattr(sweep, "choose_rule", rough)
    mended = sc.fit_aft(cohort, progress=told.append)
    assert mended.converged
    assert "rough_quadrature" not in codes(mended)
    assert (np.diff([status.fraction for status in told]) >= 0).all()
    assert run.choose_rule is quadrature.choose_rule
    assert {"rough_quadrature", "not_converged"} <= codes(sc.fit_aft(cohort, budget=1e-9))


def test_cancelling():
    cancel = Event()
    with pytest.raises(Cancelled):
        sc.fit_aft(Cohort(frame_of()), cancel=cancel, progress=lambda _: cancel.set())


@pytest.mark.parametrize(
    "options",
    [
        {"errors": "weibull"},
        {"priors": {"splits": 3}},
        {"priors": {"error_precision": 1}},
        {"priors": {"mean_sd": "wide"}},
        {"priors": {"components": 2.5}},
        {"priors": {"concentration": 20}},
        {"priors": 3},
        {"covariates": ["absent"]},
        {"per": {"y": 10}},
        {"budget": 0},
    ],
    ids=str,
)
@pytest.mark.parametrize("fit", [sc.fit_aft, sc.fit_aft_survival])
def test_bad_options_are_refused(fit, options):
    with pytest.raises(sc.DataError):
        fit(Cohort(frame_of(30)), **options)


@pytest.mark.parametrize(
    "options",
    [
        {"mixture": [(1, 0)]},
        {"mixture": {"relapse": [(1, 0, 1)]}},
        {"sigma2": (1, 1, 0)},
        {"theta": -1},
        {"endpoint": "death", "theta": 1},
    ],
    ids=str,
)
def test_bad_simulations_are_refused(options):
    with pytest.raises(sc.DataError):
        simulate_aft(10, **options)


def test_a_level_without_events_and_a_constant_are_flagged():
    frame = frame_of()
    rare = (frame.event1 == 0) & (frame.index < 25)
    cohort = clean_cohort(frame.assign(site=np.where(rare, "b", "a"), same=1.0))
    fit = sc.fit_aft(cohort, ["site", "same"])
    assert fit.converged
    assert {"rests_on_prior", "constant"} <= codes(fit)
    assert fit.coefficients.ratio[fit.coefficients.term == "same"].isna().all()


@pytest.mark.parametrize("missing", ["progression", "death", "death_after_progression"])
def test_a_transition_without_events_never_happens(missing):
    frame = frame_of(visits=1.0)
    progressed, died = frame.event1 == 1, frame.event2 == 1
    lost = {"progression": progressed, "death": died & ~progressed}.get(missing, died & progressed)
    fit = sc.fit_aft(Cohort(frame[~lost].reset_index(drop=True)), ["x"], budget=1e-9)
    assert "no_events" in codes(fit)
    # Without progression there is no death after it either.
    assert fit.coefficients.coef.isna().tolist() == [t.endswith(missing) for t in TRANSITIONS]
    with pytest.warns(UserWarning, match="The data hold no"):
        states = fit.predict({"x": 0.0}, [3.0]).set_index("state").estimate
    never = "dead_without_progression" if missing == "death" else "dead_after_progression"
    assert states[never] == pytest.approx(0, abs=1e-3)
    assert states.sum() == pytest.approx(1, abs=1e-3)


def test_the_half_step_given_to_a_time_of_zero_decides_nothing():
    frame = frame_of(step=0.5)
    moved = frame.time2 - frame.time1 == 0.25
    nearer = frame.assign(time1=frame.time1.mask(moved, frame.time2 - 1e-4))
    one, other = (sc.fit_aft(Cohort(own)) for own in (frame, nearer))
    assert moved.any()
    assert next(f.rows for f in one.findings if f.code == "within_a_step") == tuple(
        np.flatnonzero(moved) + 1
    )
    assert (
        (one.parameters["mean"] - other.parameters["mean"]).abs() < 0.4 * one.parameters.sd
    ).all()


def test_doubtful_times_are_flagged():
    frame = frame_of()
    row = frame.index[(frame.event1 == 1) & (frame.event2 == 1)][0]
    frame.loc[row, "time1"] = frame.time2[row] - 1e-5
    assert "short_times" in codes(sc.fit_aft(Cohort(frame), budget=1e-9))
    assert "heavy_ties" in codes(sc.fit_aft(Cohort(frame_of(step=2.0)), budget=1e-9))
    late = frame_of(40, visits=1.0, entry=(1, 2)).assign(since1=0.0)
    assert {"state_at_entry", "late_entry"} <= codes(sc.fit_aft(Cohort(late), budget=1e-9))


def test_deaths_that_unseen_progressions_can_explain_are_flagged():
    frame = frame_of(60, mu=(1.0, 9.0, -1.0), visits=1.0)  # nobody dies without progression
    seen = frame.assign(since1=frame.since1.where(frame.event1 == 1, frame.time1))
    assert "unseen_explains_deaths" in codes(sc.fit_aft(Cohort(frame), budget=1e-9))
    assert "unseen_explains_deaths" not in codes(sc.fit_aft(Cohort(seen), budget=1e-9))


def test_a_tiny_cohort_says_that_the_priors_decide():
    assert {"few_events", "theta_weak"} <= codes(sc.fit_aft(Cohort(frame_of(14))))
