"""The Bayesian models' likelihood and priors, a patient at a time, from their definitions."""

import math

import numpy as np
from scipy import integrate, special, stats


def baseline_of(state, k, piecewise):
    """Transition k's hazard and cumulative hazard, as functions of one time."""
    if not piecewise:
        shape = math.exp(state.core[k - 3])
        return lambda t: shape * t ** (shape - 1), lambda t: t**shape
    count = int(state.pieces[k])
    edges = [*state.edges[k, :count], math.inf]
    pieces = list(zip(edges[:-1], edges[1:], np.exp(state.heights[k, :count]), strict=True))
    return (
        lambda t: next(rate for low, high, rate in pieces if low < t <= high),
        lambda t: sum(rate * max(min(t, high) - low, 0) for low, high, rate in pieces),
    )


def patient_loglik(outcome, risks, baselines, theta, clock):
    """The density of the history over that up to entry, by quadrature over the frailty."""
    time1, progressed, time2, died, entry = outcome
    zero = time1 if clock == "semi-markov" else 0.0

    def log_density(until, dies):
        ill = progressed and time1 <= until
        hazard = sum(risks[k] * baselines[k][1](min(time1, until)) for k in (0, 1))
        rates = [risks[0] * baselines[0][0](time1)] if ill else []
        if ill:
            hazard += risks[2] * (baselines[2][1](until - zero) - baselines[2][1](time1 - zero))
        if dies:
            k = 2 if ill else 1
            rates.append(risks[k] * baselines[k][0](until - zero * ill))
        shape = 1 / theta

        def integrand(log_frailty):
            power = (shape + len(rates)) * log_frailty - (shape + hazard) * math.exp(log_frailty)
            return math.exp(power + shape * math.log(shape) - math.lgamma(shape))

        area = integrate.quad(integrand, -150, 8, points=[-20, -5, 0], epsabs=0, limit=200)[0]
        return math.log(area * math.prod(rates))

    return log_density(time2, died) - log_density(entry, False)


def log_prior(state, priors, intercepts, piecewise):
    """Of log theta, the coefficients, the log shapes or the heights, and the effects."""

    def log_gamma(logs, prior):
        return np.sum(stats.gamma.logpdf(np.exp(logs), prior[0], scale=1 / prior[1]) + logs)

    coefficients = state.core[1 : 1 + len(intercepts)]
    total = log_gamma(-state.core[0], priors.frailty_precision)
    total += stats.norm.logpdf(coefficients[~intercepts], 0, priors.coefficient_sd).sum()
    if not piecewise:
        total += log_gamma(coefficients[intercepts], priors.kappa)
        total += log_gamma(state.core[-3:], priors.shape)
    for k in range(3 * piecewise):
        places, (mean, variance) = np.arange(int(state.pieces[k])), state.smoothing[k]
        covariance = variance * priors.height_correlation ** np.abs(places - places[:, None])
        total += stats.multivariate_normal.logpdf(state.heights[k, places] - mean, cov=covariance)
    for effect, mean, precision in zip(
        state.effects, state.effect_means, state.effect_precisions, strict=True
    ):
        total += stats.multivariate_normal.logpdf(effect, mean, np.linalg.inv(precision))
    return total


def accrued(edges, heights, times):
    """Cumulative piecewise hazards, with `times` on a new last axis."""
    spans = np.diff(np.minimum(edges[..., None], times), axis=-2)
    return np.einsum("...p,...pt->...t", np.exp(heights), spans)


def piecewise_posterior(histories, theta, priors, last_split, walkers, steps):
    """The last edges and heights of many Metropolis chains, as (transitions, walkers, pieces).

    A baseline is a function of standard normal numbers, so it needs no jump between dimensions.
    Proposals keep that normal prior, and are accepted on the marginal likelihood alone.
    """
    rng, most, rho = np.random.default_rng(0), priors.most_splits, priors.height_correlation
    chances = stats.poisson.cdf(np.arange(most + 1), priors.splits)
    places = np.arange(most + 1)
    root = np.linalg.cholesky(rho ** np.abs(places - places[:, None]))
    powers = histories.sign * (1 / theta + histories.events)

    def baseline(normals, k):
        uniforms = special.ndtr(normals[:, most + 2 :])
        count = np.searchsorted(chances / chances[-1], uniforms[:, :1])
        points = np.where(np.arange(2 * most + 1) <= 2 * count, last_split * uniforms[:, 2:], 1e6)
        edges = np.pad(np.sort(points)[:, 1::2], ((0, 0), (1, 1)), constant_values=(0, 1e6))
        shape, rate = priors.height_precision
        sigma = np.sqrt(rate / special.gammaincinv(shape, uniforms[:, 1:2]))
        heights = priors.height_mean_sd * normals[:, :1] + sigma * (
            normals[:, 1 : most + 2] @ root.T
        )
        piece = (edges[..., None] < histories.stop[k, histories.event[k]]).sum(axis=1) - 1
        at_events = np.take_along_axis(heights, piece, axis=1).sum(axis=1)
        return normals, edges, heights, at_events, accrued(edges, heights, histories.stop[k])

    def loglik(three):
        hazard = sum(own[4] for own in three)
        return sum(own[3] for own in three) - (np.log1p(theta * hazard) * powers).sum(axis=1)

    now = [baseline(rng.normal(size=(walkers, 3 * most + 5)), k) for k in range(3)]
    for step in range(3 * steps):
        k, turn = step % 3, rng.uniform(0, 0.8, (walkers, 1))
        new = baseline(
            np.cos(turn) * now[k][0] + np.sin(turn) * rng.normal(size=now[k][0].shape), k
        )
        gain = loglik([new, *now[:k], *now[k + 1 :]]) - loglik(now)
        accepted = np.log(rng.random(walkers)) < gain
        for old, part in zip(now[k], new, strict=True):
            old[accepted] = part[accepted]
    return np.array([own[1] for own in now]), np.array([own[2] for own in now])
