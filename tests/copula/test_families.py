import numpy as np
import pytest
from scipy.integrate import quad

from semicomp_core.copula import FAMILIES
from semicomp_core.copula.families import average_cross_ratio
from semicomp_core.copula.margins import copula
from tools.naive import copula as naive

LEVELS = np.linspace(0.05, 0.95, 10)
CASES = [
    pytest.param(family, family.alpha_of(tau), id=f"{name}-{tau}")
    for name, family in FAMILIES.items()
    for tau in (-0.4, 0.002, 0.3, 0.7)
    if tau >= family.tau_range[0]
]


def generator(family, alpha, u):
    return np.exp(family.log_generator(alpha, np.asarray(u)))


@pytest.mark.parametrize(("family", "alpha"), CASES)
def test_formulas_agree_with_each_other(family, alpha):
    step = 1e-6
    slope = generator(family, alpha, LEVELS - step) - generator(family, alpha, LEVELS + step)
    constant = family.log_slope(alpha, LEVELS) - np.log(slope)
    assert constant == pytest.approx(constant[0], abs=1e-6)

    bend = family.log_slope(alpha, LEVELS - step) - family.log_slope(alpha, LEVELS + step)
    ratios = [average_cross_ratio(family.code, alpha, np.array([v]), np.ones(1)) for v in LEVELS]
    assert ratios == pytest.approx(LEVELS * bend / (2 * step), rel=1e-6)
    assert family.inverse(alpha, family.log_generator(alpha, LEVELS)) == pytest.approx(LEVELS)


@pytest.mark.parametrize(("family", "alpha"), CASES)
def test_tau_is_genest_and_mackays_integral(family, alpha):
    def ratio(u):
        step = 1e-5 * min(u, 1 - u)
        logs = family.log_generator(alpha, np.array([u - step, u + step]))
        return 2 * step / (logs[1] - logs[0])

    assert family.tau_of(alpha) == pytest.approx(1 + 4 * quad(ratio, 0, 1)[0], abs=1e-6)
    assert family.alpha_of(float(family.tau_of(alpha))) == pytest.approx(alpha)


@pytest.mark.parametrize("name", naive.GENERATOR)
def test_generators_are_the_papers(name):
    assert generator(FAMILIES[name], 2.5, LEVELS) == pytest.approx(
        naive.GENERATOR[name](2.5, LEVELS)
    )


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_limits_do_not_overflow(family):
    u, v = np.meshgrid(np.linspace(0, 1, 21), np.linspace(0, 1, 21))
    lowest, highest = family.alpha_range
    assert copula(family, highest, u, v) == pytest.approx(np.minimum(u, v), abs=1e-3)
    weakest = u * v if family.tau_range[0] == 0 else np.maximum(u + v - 1, 0)
    assert copula(family, lowest, u, v) == pytest.approx(weakest, abs=1e-3)
    independent = np.allclose(copula(family, family.alpha_of(0.0), u, v), u * v, rtol=0, atol=1e-12)
    assert independent == family.has_independence
