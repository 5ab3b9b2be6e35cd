import numpy as np
import pytest
from scipy import stats

from semicomp_core.mcmc.criteria import criteria_of
from tests.support import clean_cohort, random_frame


def criteria(block):
    return criteria_of([np.array(block)], clean_cohort(random_frame(0, n=len(block))))


@pytest.mark.parametrize("seed", range(5))
def test_a_patient_who_was_sure_to_survive_scores_zero_whatever_the_rounding(seed):
    """As when censored long before any event: the log-likelihood is 0 but for a few draws."""
    rng = np.random.default_rng(seed)
    rounding = rng.integers(-3, 2, 1000) * 2.0**-53
    found = criteria([rounding, rounding - stats.norm.sf(rng.normal(9, 1.2, 1000))])
    assert found.pointwise == pytest.approx([0, 0], abs=1e-7)
    assert found.pareto_k.tolist() == [0, 0] and not found.findings


def test_an_outlier_is_still_flagged_and_the_rest_match_exact_refits():
    rng = np.random.default_rng(0)
    values = np.append(rng.normal(size=19), 25.0)
    means = rng.normal(values.mean(), 20**-0.5, 4000)  # the posterior under a flat prior
    found = criteria(stats.norm.logpdf(values[:, None], means))
    exact = stats.norm.logpdf(values, (values.sum() - values) / 19, np.sqrt(1 + 1 / 19))
    assert found.pointwise[:19] == pytest.approx(exact[:19], abs=0.05)
    assert found.findings[0].rows == (20,)


def test_tied_weights_give_a_score_and_a_warning():
    found = criteria([np.repeat([-1.0, -2.0, -3.0], [800, 190, 10])])
    assert found.elpd_loo == pytest.approx(found.lpml)
    assert [finding.code for finding in found.findings] == ["high_pareto_k"]
