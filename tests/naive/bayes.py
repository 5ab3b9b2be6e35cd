"""The Bayesian models' likelihood and priors, a patient at a time, from their definitions."""

import math

import numpy as np
from scipy import integrate, stats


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
