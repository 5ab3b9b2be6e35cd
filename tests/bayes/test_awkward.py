"""Awkward data gives a flagged result, and an impossible request a DataError."""

from dataclasses import replace

import numpy as np
import pytest

from semicomp_core import DataError
from semicomp_core.bayes import fit_bayes, fit_checks
from semicomp_core.frailty import ExtrapolationWarning
from tests.bayes.cases import codes, simulated
from tests.support import clean_cohort


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"baseline": "nonparametric"}, "known baseline"),
        ({"effects": "dirichlet"}, "need centres"),
        ({"cluster": "missing"}, "no column"),
        ({"cluster": ["site"]}, "name of a column"),
        ({"cluster": "x"}, "remove it from the covariates"),
        ({"cluster": "same"}, "no centres to compare"),
        ({"cluster": "row"}, "two patients or more"),
        ({"priors": {"theta": 1}}, "known prior"),
        ({"priors": {"shape": 1}}, "shape and a rate"),
        ({"priors": {"centre_df": 2}}, "above 2"),
        ({"priors": 3}, "must be a dict"),
        ({"budget": 0}, "seconds"),
        ({"ess": 10}, "400 or more"),
        ({"seed": -1}, "seed"),
        ({"cancel": True}, "Event"),
    ],
    ids=str,
)
def test_impossible_requests(options, words):
    cohort = clean_cohort(simulated().frame.assign(same=1, row=np.arange(300)))
    with pytest.raises(DataError, match=words):
        fit_bayes(cohort, ["x"], **options)


def test_a_tight_prior_holds_the_posterior():
    priors = {"coefficient_sd": 0.01, "frailty_precision": (4000, 1000)}
    fit = fit_bayes(simulated(), ["x"], priors=priors)
    assert fit.theta == pytest.approx(0.25, abs=0.01)
    assert fit.coefficients.coef.abs().max() < 0.01


def test_a_level_without_events_and_a_repeated_column():
    frame = simulated().frame
    quiet = (frame.event1 == 0) & (frame.index % 4 == 0)
    frame = frame.assign(arm=np.where(quiet, "B", "A"), twice=2 * frame.x)
    fit = fit_bayes(clean_cohort(frame), {"progression": ["arm", "x", "twice"]})
    assert fit.converged
    assert {"rests_on_prior", "collinear"} <= codes(fit)
    assert fit.coefficients.coef.isna().tolist() == [False, False, True]
    assert fit.coefficients.upper[0] < 0.5
    with pytest.warns(ExtrapolationWarning, match="rests on the prior"):
        fit.predict({"arm": "B", "x": 0, "twice": 0}, 1.0)


@pytest.mark.parametrize("options", [{"baseline": "piecewise"}, {"cluster": "site"}], ids=str)
def test_a_transition_without_events(options):
    frame = simulated(120).frame
    fit = fit_bayes(
        clean_cohort(frame.assign(event2=frame.event2 * frame.event1)), ["x"], **options
    )
    assert fit.converged
    assert "no_events" in codes(fit)
    assert fit.coefficients.coef.isna().tolist() == [False, True, False]
    with pytest.warns(ExtrapolationWarning, match="risk as 0"):
        assert fit.predict({"x": 0}, 2.0).estimate[2] == pytest.approx(0, abs=1e-12)


def test_thirty_patients_with_a_centre_of_one_and_one_in_none():
    frame = simulated(30, centres=2).frame
    frame = frame.assign(site=["alone", None, *frame.site[2:]])
    fit = fit_bayes(clean_cohort(frame), ["x"], cluster="site")
    assert fit.converged
    assert {"missing_centre", "few_centres", "few_events"} <= codes(fit)
    assert (fit.patients, fit.dropped, len(fit.cohort)) == (29, 1, 29)
    assert fit.centres.effects.patients.tolist() == [14, 14, 1] * 3
    assert fit.centres.effects.events.sum() == fit.cohort.frame[["event1", "event2"]].sum(axis=None)


@pytest.mark.parametrize("wild", [999.0, 1e9])
def test_a_wild_value_is_named_and_overflows_nothing(wild):
    frame = simulated(120).frame.copy()
    row = int(np.flatnonzero(frame.event1 & frame.event2)[0])
    frame.loc[row, "x"] = wild
    fit = fit_bayes(clean_cohort(frame), {"progression": ["x"]})
    assert fit.converged
    assert [f.rows for f in fit.findings if f.code == "wild_values"] == [(row + 1,)]
    assert abs(fit.coefficients.coef[0]) < 10 / wild  # or that patient's progression is impossible


def test_a_mixtures_level_against_the_baselines_changes_no_finding():
    options = {"baseline": "piecewise", "cluster": "site", "effects": "dirichlet"}
    fit = fit_bayes(simulated(), ["x"], budget=1e-6, **options)
    state = fit._some.state
    shift = np.random.default_rng(0).normal(0, 3, (len(fit._some), 3))
    moved = state._replace(
        effects=state.effects + shift[:, None],
        new_effect=state.new_effect + shift,
        heights=state.heights - shift[:, :, None],
    )
    other = replace(fit, _some=replace(fit._some, state=moved))
    assert other.check_patient({"x": 0}) == fit.check_patient({"x": 0}) == ()
    assert fit_checks.centre_scores(other._some) == pytest.approx(
        fit_checks.centre_scores(fit._some)
    )


def test_heavy_ties_make_no_spikes():
    fit = fit_bayes(simulated(400, step=1.0), ["x"], baseline="piecewise", clock="markov")
    assert fit.converged
    assert "heavy_ties" in codes(fit)
    early, late = (fit.hazards({"x": 0}, np.arange(1, 7) - back) for back in (0.9, 0.0))
    assert early.estimate.equals(late.estimate)
    assert late.upper[late.transition != "death_after_progression"].max() < 0.5  # truly 0.3, 0.15


def test_piecewise_baselines_restart_the_clock_when_nobody_is_seen_from_the_start():
    cohort = simulated(entry=(2.0, 3.0), prompt_share=0.9)
    fit = fit_bayes(cohort, ["x"], baseline="piecewise", budget=0.2)
    assert fit.model.start == 2
    assert {"late_entry", "restarted"} <= codes(fit)
    assert fit.survival({"x": 0}, [1.0, 2.0]).estimate.tolist() == pytest.approx(
        [np.nan, 1], nan_ok=True
    )
