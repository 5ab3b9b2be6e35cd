"""Each sampler returns its prior without data, and passes a short simulation-based calibration."""

import numpy as np
import pytest

from benchmarks.bayes_calibration import CASES, Case, calibrate, draw_truth, sample

_MODELS = [
    Case(baseline, effects, clock, False)
    for clock in ("markov", None)
    for baseline in ("weibull", "piecewise")
    for effects in (None, "normal", "dirichlet")
]


@pytest.mark.parametrize("case", _MODELS, ids=lambda case: case.name)
def test_without_a_likelihood_the_sampler_returns_the_prior(case):
    rng = np.random.default_rng(0)
    truths = [draw_truth(case, rng) for _ in range(2500)]
    draws = sample(case, truths[0], 0, 6000, rng)
    assert set(draws) == set(truths[0].ranked)
    for name, sampled in draws.items():
        direct = np.array([truth.ranked[name] for truth in truths])
        for cut in np.quantile(direct, [0.1, 0.5, 0.9], axis=0):
            wanted, batches = (direct <= cut).mean(axis=0), (sampled <= cut).reshape(40, 150, -1)
            variance = batches.mean(axis=1).var(axis=0, ddof=1) / 40 + wanted * (1 - wanted) / 2500
            assert (variance < 0.03**2).all(), name
            assert (np.abs(batches.mean(axis=(0, 1)) - wanted) <= 4.2 * variance**0.5).all(), name


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_true_values_rank_uniformly_among_the_draws(case):
    found = calibrate(case, 30)
    assert found.p > 0.001, found
    assert 0.83 < found.coverage < 0.96
