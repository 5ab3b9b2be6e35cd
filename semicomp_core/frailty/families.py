"""Frailty distributions of mean 1 and variance theta. Adding one changes this file only.

A patient with cumulative hazard H and D events contributes E[frailty^D exp(-frailty H)] to the
likelihood. A family is the log of that function with its derivatives.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, kernel


class Moment(NamedTuple):
    """log E[frailty^D exp(-frailty H)] and its derivatives in H and in the frailty parameter."""

    value: Floats
    mean: Floats  # -d/dH: the mean frailty given the history
    variance: Floats  # d2/dH2: its variance
    slope: Floats  # d/d parameter
    cross: Floats  # d2/dH d parameter
    curvature: Floats  # d2/d spread2


class Scale(NamedTuple):
    """Theta is sought on the scale of a frailty parameter. Both are 0 without a frailty."""

    theta: Callable[[float], float]
    theta_slope: Callable[[float], float]
    frailty_parameter: Callable[[float], float]


class FrailtyFamily(NamedTuple):
    """A frailty distribution."""

    label: str
    moment: Callable[[Ints, Floats, float], Moment]  # of (D, H, parameter); flat arrays, D <= 2
    draw: Callable[[np.random.Generator, float, int], Floats]  # of (generator, theta > 0, count)
    scale: Scale
    limit: float  # the largest frailty parameter that a fit tries


def _one(frailty_parameter: float) -> float:
    return 1.0


_THETA = Scale(float, _one, float)
# Skewed families need a variance in the thousands to match a gamma's 5.
_LOG_ONE_PLUS_THETA = Scale(math.expm1, math.exp, math.log1p)


def _none(events: Ints, hazard: Floats, frailty_parameter: float) -> Moment:
    zero = np.zeros_like(hazard)
    return Moment(-hazard, np.ones_like(hazard), zero, zero, zero, zero)


def _gamma(events: Ints, hazard: Floats, theta: float) -> Moment:
    """(1 + theta)^[D = 2] (1 + theta H)^(-1/theta - D): Xu (2010), equation 15."""
    return Moment(*_gamma_rows(events, hazard, theta, np.log1p(theta * hazard)))


@kernel
def _gamma_rows(events: Ints, hazard: Floats, theta: float, logs: Floats) -> Floats:
    rows = np.empty((6, len(hazard)))
    values, means, variances = rows[0], rows[1], rows[2]
    slopes, crosses, curvatures = rows[3], rows[4], rows[5]
    log_both, both_slope, inverse = math.log1p(theta), 1 / (1 + theta), 1 / theta
    for i in range(len(hazard)):
        d, h, u, log = float(events[i]), hazard[i], theta * hazard[i], logs[i]
        shrink = 1 / (1 + u)
        shrunk = h * shrink
        if u < 1e-3:  # log(1 + theta H)/theta and its derivatives cancel, so use their series
            value = h * (1 - u * (1 / 2 - u * (1 / 3 - u * (1 / 4 - u * (1 / 5)))))
            slope = h * h * (1 / 2 - u * (2 / 3 - u * (3 / 4 - u * (4 / 5))))
            curvature = -h * h * h * (2 / 3 - u * (3 / 2 - u * (12 / 5 - u * (10 / 3))))
        else:
            value = log * inverse
            slope = (value - shrunk) * inverse
            curvature = (shrunk * shrunk - 2 * slope) * inverse
        both = 1.0 if d == 2 else 0.0
        mean = (1 + theta * d) * shrink
        values[i] = both * log_both - value - d * log
        means[i] = mean
        variances[i] = mean * theta * shrink
        slopes[i] = both * both_slope + slope - d * shrunk
        crosses[i] = (shrunk - d * shrink) * shrink
        curvatures[i] = curvature + d * shrunk * shrunk - both * both_slope * both_slope
    return rows


def _inverse_gaussian(events: Ints, hazard: Floats, frailty_parameter: float) -> Moment:
    """exp((1 - s)/theta) times 1, 1/s or (s + theta)/s^3, where s^2 = 1 + 2 theta H."""
    theta, h = math.expm1(frailty_parameter), hazard
    s2 = 1 + 2 * theta * h
    s = np.sqrt(s2)
    s3, s4, share = s * s2, s2 * s2, h / (1 + s)
    both = events == 2
    power = events + both
    top = s + theta
    top_h, top_theta = theta / s / top, (h / s + 1) / top  # derivatives of log(s + theta)
    slope = 2 * share**2 / s - power * h / s2 + both * top_theta
    cross = h / s3 - power / s4 + both * ((1 + theta * h) / s3 / top - top_h * top_theta)
    curvature = -2 * share * share**2 * (1 + 3 * s) / s3 + 2 * power * (h / s2) ** 2
    curvature -= both * (h * h / s3 / top + top_theta**2)
    return Moment(
        -2 * share - power * np.log(s) + both * np.log(top),
        1 / s + power * theta / s2 - both * top_h,
        theta / s3 + 2 * power * theta**2 / s4 - both * (theta**2 / s3 / top + top_h**2),
        (1 + theta) * slope,
        (1 + theta) * cross,
        (1 + theta) ** 2 * curvature + (1 + theta) * slope,
    )


def _lognormal(events: Ints, hazard: Floats, frailty_parameter: float) -> Moment:
    """The log frailty is normal with variance v = log(1 + theta), its parameter, and mean -v/2.

    The derivative in v of E f(frailty) is E[frailty^2 f''(frailty)]/2 (the heat equation), so all
    derivatives follow from four moments of the frailty given the history.
    """
    value, z1, z2, z3, z4 = _lognormal_moments(events, hazard, frailty_parameter)
    d, h = events, hazard

    def heat(d: Ints, first: Floats | float, second: Floats, third: Floats) -> Floats:
        return (d * (d - 1) * first - 2 * d * h * second + h * h * third) / 2

    slope, slope1 = heat(d, 1.0, z1, z2), heat(d + 1, z1, z2, z3)
    second = heat(d, slope, slope1, heat(d + 2, z2, z3, z4))
    return Moment(value, z1, z2 - z1 * z1, slope, z1 * slope - slope1, second - slope * slope)


@kernel
def _lognormal_moments(events: Ints, hazard: Floats, v: float) -> Floats:
    """The trapezoid rule, outwards from the integrand's mode until the terms vanish.

    Unlike Gauss-Hermite it keeps its accuracy when a large v makes the integrand lopsided.
    """
    rows = np.ones((5, len(hazard)))
    for i in range(len(hazard)):
        d, h = events[i], hazard[i]
        if v < 1e-14 or not 0 <= h < np.inf:
            rows[0, i] = -h
            continue
        # The mode is v (D - 1/2) - w, where w exp(w) = v H exp(v (D - 1/2)): Lambert's W.
        w = math.log1p(v * h * math.exp(v * (d - 0.5)))
        w *= 1 - math.log1p(w) / (2 + w)
        for _ in range(2):
            w -= (w - v * h * math.exp(v * (d - 0.5) - w)) / (1 + w)
        mode, offset = math.exp(v * (d - 0.5) - w), v * d - w
        step = 1 / math.sqrt(2.2 * (1 + w) / v + 7)
        total = z1 = z2 = z3 = z4 = 0.0
        for direction in (-1, 1):
            factor = math.exp(direction * step)
            u, z = (0.0, mode) if direction < 0 else (step, mode * factor)
            while True:
                weight = math.exp(d * u - h * (z - mode) - u * (2 * offset + u) / (2 * v))
                total += weight
                z1 += weight * z
                z2 += weight * z * z
                z3 += weight * z * z * z
                z4 += weight * z * z * z * z  # in this order, since z^4 alone can overflow
                if not weight * max(1.0, z / mode) ** 3 > 1e-14:
                    break
                u, z = u + direction * step, z * factor
        peak = d * math.log(mode) - h * mode - offset**2 / (2 * v)
        rows[0, i] = peak + math.log(total * step / math.sqrt(2 * math.pi * v))
        rows[1, i], rows[2, i] = z1 / total, z2 / total
        rows[3, i], rows[4, i] = z3 / total, z4 / total
    return rows


def _draw_none(rng: np.random.Generator, theta: float, count: int) -> Floats:
    return np.ones(count)


def _draw_gamma(rng: np.random.Generator, theta: float, count: int) -> Floats:
    return rng.gamma(1 / theta, theta, count)


def _draw_inverse_gaussian(rng: np.random.Generator, theta: float, count: int) -> Floats:
    return rng.wald(1.0, 1 / theta, count)


def _draw_lognormal(rng: np.random.Generator, theta: float, count: int) -> Floats:
    v = math.log1p(theta)
    return rng.lognormal(-v / 2, math.sqrt(v), count)


NO_FRAILTY = FrailtyFamily("no", _none, _draw_none, _THETA, 0.0)

FAMILIES: dict[str | None, FrailtyFamily] = {
    "gamma": FrailtyFamily("gamma", _gamma, _draw_gamma, _THETA, 50.0),
    "inverse-gaussian": FrailtyFamily(
        "inverse Gaussian", _inverse_gaussian, _draw_inverse_gaussian, _LOG_ONE_PLUS_THETA, 10.0
    ),
    "lognormal": FrailtyFamily(
        "log-normal", _lognormal, _draw_lognormal, _LOG_ONE_PLUS_THETA, 32.0
    ),
    None: NO_FRAILTY,
}
