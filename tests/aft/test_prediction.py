"""Predictions and criteria against the literal twin, draw by draw."""

from dataclasses import replace
from functools import cache
from math import inf

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import semicomp_core as sc
from semicomp_core.frailty import ExtrapolationWarning
from semicomp_core.simulate import simulate_aft
from tools.naive.aft import Patient

PATIENT = {"x": 0.4}


@cache
def cohort():
    effects = {"x": (0.5, -0.3, 0.4)}
    return simulate_aft(80, coefficients=effects, visits=1.0, entry=(0, 2), prompt_share=0.5)


@cache
def two_draws(errors):
    fit = sc.fit_aft(cohort(), ["x"], errors=errors, budget=1e-9)
    return replace(fit, _some=fit._some.some(2).take(slice(2)))


def twins(fit, patient):
    draws, (row, _) = fit._some, fit._row(patient)
    locations = draws.locations(row) + np.log(fit._inputs.unit)
    return list(map(Patient, locations, draws.mixtures, draws.theta))


@pytest.mark.parametrize("errors", ["lognormal", "dirichlet"])
class TestAgainstTheTwin:
    @pytest.mark.parametrize("free_at", [0.0, 1.5])
    def test_states(self, errors, free_at):
        fit = two_draws(errors)
        found = fit.predict(PATIENT, [free_at, 2.0, 9.0], progression_free_at=free_at)
        found = found.estimate.to_numpy().reshape(4, 3).T
        assert found[0].tolist() == pytest.approx([1, 0, 0, 0], abs=1e-9)
        for own, time in zip(found[1:], (2.0, 9.0), strict=True):
            wanted = np.mean([twin.states(time, free_at) for twin in twins(fit, PATIENT)], axis=0)
            np.testing.assert_allclose(own, wanted, atol=3e-4)

    def test_survival_after_progression(self, errors):
        fit = two_draws(errors)
        wanted = [
            twin.probability(1.0, 1.0, 5.0, inf) / twin.probability(1.0, 1.0, 2.0, inf)
            for twin in twins(fit, PATIENT)
        ]
        found = fit.survival(PATIENT, [1.5, 5.0], progressed_at=1.0, alive_at=2.0).estimate
        np.testing.assert_allclose(found, [1, np.mean(wanted)], atol=1e-4)

    def test_joint_probability(self, errors):
        fit = two_draws(errors)
        wanted = [twin.probability(0.0, 2.0, 0.0, 6.0) for twin in twins(fit, PATIENT)]
        found = fit.joint_probability(PATIENT, 2.0, 6.0).estimate[0]
        assert found == pytest.approx(np.mean(wanted), abs=3e-4)

    def test_hazards_are_at_a_shared_effect_of_zero(self, errors):
        fit, rates = two_draws(errors), []
        for twin in twins(fit, PATIENT):
            twin.gamma *= 0
            spells = enumerate((3.0, 3.0, 2.0))
            rates.append([twin.density(k, t)[0] / twin.survival(k, t)[0] for k, t in spells])
        found = fit.hazards(PATIENT, [3.0], progressed_at=1.0).estimate
        np.testing.assert_allclose(found, np.mean(rates, axis=0), rtol=1e-9)

    def test_the_density_of_the_log_time(self, errors):
        fit, densities = two_draws(errors), []
        found = fit.error_density("death", PATIENT)
        for twin in twins(fit, PATIENT):
            twin.gamma *= 0
            densities.append([time * twin.density(1, time)[0] for time in found.time])
        np.testing.assert_allclose(found.estimate, np.mean(densities, axis=0), rtol=1e-9)

    def test_each_patients_likelihood_is_in_the_cohorts_order_and_unit(self, errors):
        fit = two_draws(errors)
        (logs,) = fit._log_likelihoods()
        for own, row in zip(logs[:8], fit.cohort.frame.itertuples(), strict=False):
            ill, dead = row.time1 if row.event1 else inf, row.time2 if row.event2 else inf
            twin = twins(fit, {"x": row.x})[0]
            wanted = twin.log_likelihood(row.since1, ill, row.time2, dead, row.entry)
            assert own[0] == pytest.approx(wanted, abs=0.02)


def test_the_other_tables_agree_with_the_states():
    fit, times = two_draws("lognormal"), np.linspace(0, 6, 601)
    area = np.trapezoid(fit.survival(PATIENT, times).estimate, times)
    assert fit.expected_time(PATIENT, 6.0).estimate[0] == pytest.approx(area, abs=1e-3)
    x = fit.cohort.frame.x
    grid = np.linspace(x.min(), x.max(), 12)
    each = CubicSpline(grid, [fit.predict({"x": own}, [4.0]).estimate for own in grid])(x)
    np.testing.assert_allclose(fit.average_states([4.0]).estimate, each.mean(axis=0), atol=0.002)


def test_the_density_of_a_draw_has_an_area_of_one():
    """The table spans the median draw, so it can miss the tail of another that lies far off."""
    fit = two_draws("lognormal")
    twice = replace(fit._some, positions=fit._some.positions[[0, 0]])
    density = replace(fit, _some=twice).error_density("death")
    assert np.trapezoid(density.estimate, density.log_time) == pytest.approx(1, abs=0.02)


def test_predictions_keep_to_the_data():
    fit = two_draws("lognormal")
    assert fit.survival(PATIENT, [1000.0]).estimate.isna().all()
    assert fit.survival(PATIENT, np.logspace(-9, -3)).estimate.tolist() == pytest.approx([1] * 50)
    with pytest.warns(ExtrapolationWarning):
        fit.predict({"x": 6.0}, [1.0])


def test_one_endpoints_survival_is_its_errors_given_the_history():
    fit = sc.fit_aft_survival(cohort(), ["x"], endpoint="first_event")
    chances = [twin.survival(0, 4.0)[0] / twin.survival(0, 1.0)[0] for twin in twins(fit, PATIENT)]
    found = fit.survival(PATIENT, [0.5, 4.0], event_free_at=1.0)
    np.testing.assert_allclose(found.estimate, [1, np.mean(chances)], rtol=1e-9)
    assert "theta" not in set(fit.parameters.parameter)
