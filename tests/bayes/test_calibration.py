"""Each sampler returns its prior without data, and passes a short simulation-based calibration."""

from functools import cache

import numpy as np
import pytest

from tools.bayes_calibration import CASES, Case, calibrate, draw_truth, sample

_DIRECT = 5000  # draws from each prior
_MODELS = [
    Case(baseline, effects, clock, False)
    for clock in ("markov", None)
    for baseline in ("weibull", "piecewise")
    for effects in (None, "normal", "dirichlet")
]


@cache
def direct_draws(baseline, effects):
    """From the joint model's prior, under which baselines and centres are independent."""
    if baseline == "piecewise" and effects:
        centres = direct_draws("weibull", effects)
        own = centres.keys() - direct_draws("weibull", None).keys()
        return direct_draws(baseline, None) | {name: centres[name] for name in own}
    rng = np.random.default_rng(0)
    truths = [draw_truth(Case(baseline, effects, "markov", False), rng) for _ in range(_DIRECT)]
    return {name: np.array([truth.ranked[name] for truth in truths]) for name in truths[0].ranked}


@pytest.mark.parametrize("case", _MODELS, ids=lambda case: case.name)
def test_without_a_likelihood_the_sampler_returns_the_prior(case):
    truth = draw_truth(case, rng := np.random.default_rng(1))
    draws = sample(case, truth, 0, 6000, rng)
    assert set(draws) == set(truth.ranked)
    for name, sampled in draws.items():
        direct = direct_draws(case.baseline, case.effects)[name]
        direct = direct[:, : len(truth.ranked[name])]  # one endpoint is the first transition
        for cut in np.quantile(direct, [0.1, 0.5, 0.9], axis=0):
            wanted, batches = (direct <= cut).mean(axis=0), (sampled <= cut).reshape(40, 150, -1)
            variance = batches.mean(axis=1).var(axis=0, ddof=1) / 40
            variance += wanted * (1 - wanted) / _DIRECT
            assert (variance < 0.03**2).all(), name
            assert (np.abs(batches.mean(axis=(0, 1)) - wanted) <= 4.2 * variance**0.5).all(), name


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_true_values_rank_uniformly_among_the_draws(case):
    found = calibrate(case, 30)
    assert found.p > 0.001, found
    assert 0.83 < found.coverage < 0.96
