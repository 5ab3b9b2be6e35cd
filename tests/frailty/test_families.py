import numpy as np
import pytest
from numpy.testing import assert_allclose

from semicomp_core.frailty.families import FAMILIES
from tools.naive.frailty import frailty_rule

NAMES = [name for name in FAMILIES if name]
HAZARD = np.tile([1e-6, 0.003, 0.4, 3.0, 60.0], 3)
EVENTS = np.repeat([0, 1, 2], 5)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("theta", [0.01, 0.5, 4.0])
def test_moment_is_the_integral_over_the_density(name, theta):
    z, weight = frailty_rule(name, theta)
    assert_allclose([weight.sum(), weight @ z, weight @ z**2], [1, 1, 1 + theta], rtol=1e-9)
    literal = (z ** EVENTS[:, None] * np.exp(-z * HAZARD[:, None])) @ weight
    family = FAMILIES[name]
    value = family.moment(EVENTS, HAZARD, family.scale.frailty_parameter(theta)).value
    assert_allclose(value, np.log(literal), atol=1e-9)


@pytest.mark.parametrize("v", [1e-4, 0.3, 5.0, 32.0])
@pytest.mark.parametrize("hazard", [0.0, 1e-3, 1.0, 1e3, 1e8])
def test_lognormal_quadrature_at_large_variances_and_hazards(v, hazard):
    b = np.linspace(-120, 100, 220_001)
    for events in range(3):
        logs = events * b - hazard * np.exp(b) - (b + v / 2) ** 2 / (2 * v)
        weight = np.exp(logs - logs.max())
        value = logs.max() + np.log(weight.sum() * 1e-3 / np.sqrt(2 * np.pi * v))
        moment = FAMILIES["lognormal"].moment(np.array([events]), np.array([hazard]), v)
        assert moment.value[0] == pytest.approx(value, abs=1e-7, rel=1e-10)
        if hazard:
            assert moment.mean[0] == pytest.approx(weight @ np.exp(b) / weight.sum(), rel=1e-6)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("parameter", [2e-3, 0.5, 4.0])
def test_derivatives(name, parameter):
    def moment(hazard=HAZARD, parameter=parameter):
        return np.array(FAMILIES[name].moment(EVENTS, hazard, parameter))

    step = 1e-4 * np.maximum(HAZARD, 1e-5)
    by_hazard = (moment(HAZARD + step) - moment(HAZARD - step)) / (2 * step)
    by_parameter = (moment(parameter=parameter + 1e-6) - moment(parameter=parameter - 1e-6)) / 2e-6
    numerical = [-by_hazard[0], -by_hazard[1], by_parameter[0], -by_parameter[1], by_parameter[3]]
    assert_allclose(moment()[1:], numerical, rtol=2e-4, atol=2e-5)


@pytest.mark.parametrize("name", NAMES)
def test_every_family_has_the_same_score_at_theta_zero(name):
    moment = FAMILIES[name].moment(EVENTS, HAZARD, 0.0)
    assert_allclose(moment.value, -HAZARD)
    assert_allclose(moment.slope, ((EVENTS - HAZARD) ** 2 - EVENTS) / 2, atol=1e-12)


@pytest.mark.parametrize("name", NAMES)
def test_draws_have_the_family_s_laplace_transform(name):
    family = FAMILIES[name]
    draws = family.draw(np.random.default_rng(0), 2.0, 200_000)
    value = family.moment(np.array([0]), np.array([1.0]), family.scale.frailty_parameter(2.0)).value
    assert np.exp(-draws).mean() == pytest.approx(np.exp(value[0]), abs=0.003)
