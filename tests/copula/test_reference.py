"""Values from all-pairs implementations: tests/reference, and ../shared/reference."""

import pytest

from semicomp_core.copula import fit_copula
from tests.support import REAL, expected, reference_cohort

COHORTS = [*REAL, "clustered", "delayed"]


def close(value):
    return pytest.approx(value, abs=1e-6, rel=0)


@pytest.mark.parametrize("name", COHORTS)
@pytest.mark.parametrize("family", ["clayton", "frank", "gumbel", "nelsen2"])
def test_estimates_and_curves(name, family):
    cohort, reference = reference_cohort(name), expected(name)
    values, given = reference["copula"][family], reference["copula"][family]["conditional"]
    fit = fit_copula(cohort, family)

    assert fit.alpha == close(values["alpha"])
    assert fit.tau == close(values["tau"])
    assert fit_copula(cohort, family, weighted=False).alpha == close(values["alpha_unweighted"])
    assert fit.progression.estimate(reference["times"]) == close(values["progression"])
    free = fit.survival(given["y"], progression_free_at=given["x"], band=False)
    assert free.estimate[0] == close(given["if_progression_free"])
    ill = fit.survival(given["y"], progressed_at=given["x"], alive_at=given["alive_at"], band=False)
    assert ill.estimate[0] == close(given["if_progressed"])
    assert fit.start == 0
    assert "times_grouped" not in {finding.code for finding in fit.findings}


@pytest.mark.parametrize("name", COHORTS)
def test_clayton_errors_test_and_day(name):
    cohort, values = reference_cohort(name), expected(name)["clayton"]
    fit = fit_copula(cohort)

    assert fit.alpha_se == close(values["se"])
    assert fit_copula(cohort, weighted=False).alpha_se == close(values["se_unweighted"])
    assert fit.lack_of_fit().statistic == close(values["lack_of_fit_z"])
    assert fit.day().alpha == close(values["alpha_day"])
