"""The kernels against the frailty models' likelihood, slow twins and numerical derivatives."""

import numpy as np
import pytest
from scipy import stats

from semicomp_core.bayes import BayesModel, Priors
from semicomp_core.bayes.draws import HazardDraws
from semicomp_core.bayes.sampler import density, dirichlet_mixture
from semicomp_core.bayes.sampler.layout import hyper_of, recording_steps
from semicomp_core.bayes.sampler.metric import factorise
from semicomp_core.bayes.sampler.sweep import _work, sampler_of
from semicomp_core.bayes.sampler_data import sampler_data
from semicomp_core.frailty.baselines import likelihood_of
from semicomp_core.mcmc import vector
from semicomp_core.mcmc.chains import Chain
from semicomp_core.mcmc.hamiltonian import drift
from tests.bayes.cases import simulated
from tools.naive import bayes as naive


def visited(baseline, clock, cluster, **options):
    """A sampler on 40 patients with delayed entry, and two states that it reached."""
    cohort = simulated(40, entry=(0.0, 3.0), prompt_share=0.4, **options)
    model = BayesModel(baseline=baseline, clock=clock, cluster=cluster)
    setting = sampler_data(cohort, ["x"], model, None)
    sampler, rng = sampler_of(*setting.target(Priors())), np.random.default_rng(1)
    chain = Chain(sampler.begin(0, rng), rng)
    sampler.advance(chain, 40)
    first = chain.state.copy()
    state = sampler.sizes.view(chain.state)
    for part in (state.core, state.heights, state.effects):
        part += rng.normal(0, 0.2, part.shape)
    return setting, sampler, (first, chain.state)


def evaluate(sampler, state, shift=0.0):
    pieces = density.pieces_of(sampler.target.timeline, state)
    position, gradient = np.empty((2, pieces.first[-1] + state.effects.size))
    density.exchange(state, position, False)
    position += shift
    value = density.fixed_density(
        sampler.target, pieces, position, _work(sampler.target)[0], gradient
    )
    value += density.varying_prior(sampler.target.hyper, state, pieces, position, gradient)
    return value, gradient


def prior_of(sampler, state):
    return naive.log_prior(state, Priors(), sampler.target.data.row == 0, bool(sampler.sizes.room))


@pytest.mark.parametrize("clock", ["markov", "semi-markov"])
def test_the_weibull_kernel_is_the_likelihood_that_is_maximised(clock):
    setting, sampler, states = visited("weibull", clock, None)
    likelihood, gaps = likelihood_of(setting.data), []
    for state in map(sampler.sizes.view, states):
        loglik = likelihood.evaluate(np.append(np.exp(state.core[0]), state.core[1:])).loglik
        gaps.append(evaluate(sampler, state)[0] - prior_of(sampler, state) - loglik)
    assert gaps[0] == pytest.approx(gaps[1], abs=1e-5)  # times are rounded to 24 bits


@pytest.mark.parametrize("clock", ["markov", "semi-markov"])
@pytest.mark.parametrize("baseline", ["weibull", "piecewise"])
def test_the_density_and_each_patients_likelihood(baseline, clock):
    setting, sampler, states = visited(baseline, clock, "site")
    outcomes, gaps = setting.data.outcomes, []
    assert (outcomes.event1 & (outcomes.time1 < outcomes.entry)).any()
    for values in states:
        state, draws = (
            sampler.sizes.view(values),
            HazardDraws(setting, sampler.sizes.view(values[None])),
        )
        baselines = [naive.baseline_of(state, k, baseline == "piecewise") for k in range(3)]
        risks = np.exp(draws.loadings[0] @ setting.data.matrix + state.effects[setting.centre].T)
        patients = zip(
            *(c / setting.unit if c.dtype == float else c for c in outcomes), strict=True
        )
        logs = [
            naive.patient_loglik(outcome, own, baselines, draws.theta[0], clock)
            for outcome, own in zip(patients, risks.T, strict=True)
        ]
        logs -= setting.data.observed.event.sum(axis=0) * np.log(setting.unit)
        assert next(draws.log_likelihoods())[:, 0] == pytest.approx(logs, abs=1e-6)
        gaps.append(evaluate(sampler, state)[0] - prior_of(sampler, state) - logs.sum())
    assert gaps[0] == pytest.approx(gaps[1], abs=1e-5)

    gradient = evaluate(sampler, state)[1]
    steps = 1e-6 * np.eye(len(gradient))
    slopes = [evaluate(sampler, state, h)[0] - evaluate(sampler, state, -h)[0] for h in steps]
    assert gradient == pytest.approx(np.array(slopes) / 2e-6, abs=1e-5)


def test_at_the_mode_the_metric_is_the_curvature():
    sampler = visited("weibull", "markov", "site")[1]
    state, timeline = sampler.sizes.view(sampler.peaks[0]), sampler.target.timeline
    factors = factorise(
        sampler.information, timeline, state, density.pieces_of(timeline, state), 0.9
    )
    gradient = evaluate(sampler, state)[1]
    basis = np.eye(len(gradient))
    curvature = np.array([gradient - evaluate(sampler, state, 1e-6 * h)[1] for h in basis]) / 1e-6
    whitened = np.empty_like(basis)
    for direction, out in zip(basis, whitened, strict=True):
        drift(factors, direction, out)
    assert whitened @ curvature @ whitened.T == pytest.approx(basis, abs=1e-3)


def test_a_kinds_evidence_is_a_product_of_student_densities():
    hyper = hyper_of(Priors(), True)
    effects, tallies = np.random.default_rng(0).normal(size=(4, 3)), np.zeros((2, 4, 4))
    constants = dirichlet_mixture.evidence_constants(hyper, 4, 3)
    mean, scale, weight = np.zeros(3), np.eye(3), 1 / hyper.separation
    for j, effect in enumerate(effects):
        df = hyper.df + j - 2
        wanted = stats.multivariate_t.logpdf(effect, mean, scale * (1 + 1 / weight) / df, df)
        found = dirichlet_mixture._appeal(hyper, constants, tallies, 0, effects, j) - 1.5 * np.log(
            np.pi
        )
        assert found == pytest.approx(wanted)
        dirichlet_mixture._count(tallies, 0, effects, j, 1.0)
        scale = scale + np.outer(effect - mean, effect - mean) * weight / (weight + 1)
        mean, weight = (weight * mean + effect) / (weight + 1), weight + 1


def test_whole_array_exp_and_log_are_accurate():
    logs = np.append(np.linspace(-680, 680, 5001), np.geomspace(1e-12, 1, 500))
    values = logs.copy()
    vector.exponentiate(values)
    assert values == pytest.approx(np.exp(logs), rel=1e-15, abs=0)
    wanted = np.log(values)
    vector.take_logs(values)
    assert values == pytest.approx(wanted, rel=1e-15, abs=0)
    large = np.array([701.0, 1e9])
    vector.exponentiate(large)
    assert np.isposinf(large).all()
    odd = np.array([0.0, -1.0, np.inf, np.nan])
    vector.take_logs(odd)
    assert np.isnan(odd).all()


def test_splits_keep_to_the_recording_step():
    assert not len(recording_steps(np.array([0.3, 1.2, 2.5]), 0.5))
    months = np.array([1, 1, 1, 1.5, 1.5, 2, 2, 3, 3, 3, 4, 4, 4, 7, 7, 9.0])
    assert recording_steps(months, 0.1) == pytest.approx(np.arange(10))
    same_day = np.array([0.5, 0.5, 1, 1, 1, 1.5, 1.5, 2, 2, 2.5, 2.5, 3, 3])
    assert recording_steps(same_day, 1.0) == pytest.approx(np.arange(4))
