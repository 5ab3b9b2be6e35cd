"""The Archimedean families (Patiño, 2019, Tables 1 and 2), and the equation that fits each.

To add a family, write its functions, give it a branch in `_cross_ratio` and list it in `FAMILIES`.

Generators are held as logarithms, because near tau = 1 they leave the range of a float.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real

import numpy as np
from scipy.optimize import brentq
from scipy.special import spence, xlog1py, xlogy

from ..arrays import Floats, kernel
from ..errors import DataError, check_choice

Alpha = float | Floats
Formula = Callable[[Alpha, Floats], Floats]

TAU_LIMIT = 0.999  # stands for perfect dependence, where alpha would be infinite
_CLAYTON, _FRANK, _GUMBEL, _NELSEN2 = range(4)


@dataclass(frozen=True, eq=False)
class Family:
    """A copula family. The formulas take alpha first, and broadcast."""

    name: str
    label: str
    description: str  # completes "This family describes ..."
    tau_range: tuple[float, float]
    has_independence: bool  # whether tau = 0 means that the events are independent
    code: int = field(repr=False)  # its branch in the compiled cross-ratio
    tau_of: Callable[[Alpha], Alpha] = field(repr=False)
    alpha_of: Callable[[float], float] = field(repr=False)
    log_generator: Formula = field(repr=False)  # log phi(u)
    inverse: Formula = field(repr=False)  # u from log phi(u)
    log_slope: Formula = field(repr=False)  # log -phi'(u), up to a constant
    holds_for_survivors: bool = False  # whether those event-free later follow this family too

    @cached_property
    def alpha_range(self) -> tuple[float, float]:
        """The limits of alpha."""
        return self.alpha_of(self.tau_range[0]), self.alpha_of(self.tau_range[1])

    def alpha_at(self, tau: object) -> float:
        """The alpha of a tau that a user gave, checked."""
        lowest, highest = self.tau_range
        if not isinstance(tau, Real) or tau < lowest or not tau <= highest:
            raise DataError(
                f"In the {self.label} family tau must lie from {lowest:g} to {highest:g}, "
                f"not {tau!r}. Choose another value or another family."
            )
        return self.alpha_of(float(tau))

    def __reduce__(self) -> tuple[object, ...]:
        return family_named, (self.name,)


def log_expm1(z: Alpha) -> Floats:
    """log |exp(z) - 1| without overflow."""
    return np.maximum(z, 0) + np.log(-np.expm1(-np.abs(z)))


def _off_zero(alpha: Alpha) -> Floats:
    """Independence is the limit at alpha = 0, which this reaches to within rounding error."""
    return np.where(np.abs(alpha) < 1e-18, 1e-18, alpha)


def _clayton_log_generator(alpha: Alpha, u: Floats) -> Floats:
    alpha = _off_zero(alpha)
    return log_expm1(-alpha * np.log(u)) - np.log(np.abs(alpha))


@np.errstate(divide="ignore")
def _clayton_inverse(alpha: Alpha, log_phi: Floats) -> Floats:
    alpha = _off_zero(alpha)
    size = log_phi + np.log(np.abs(alpha))  # log |alpha phi|
    small = np.exp(-np.abs(size))
    if_positive = np.maximum(size, 0) + np.log1p(small)
    if_negative = np.log1p(-np.where(size < 0, small, 1))
    return np.exp(-np.where(alpha > 0, if_positive, if_negative) / alpha)


def _frank_log_generator(alpha: Alpha, u: Floats) -> Floats:
    alpha = _off_zero(alpha)
    whole = log_expm1(-alpha)
    log_rest = log_expm1(-alpha * (1 - u)) - alpha * u - whole  # log(1 - exp(-phi))
    phi = np.where(log_rest < -1, -np.log1p(-np.exp(log_rest)), whole - log_expm1(-alpha * u))
    return np.where(log_rest < -40, log_rest, np.log(phi))


def _frank_inverse(alpha: Alpha, log_phi: Floats) -> Floats:
    alpha, phi = _off_zero(alpha), np.exp(log_phi)
    log_rest = np.where(log_phi < -40, log_phi, log_expm1(-phi))
    weak = np.log1p(np.exp(-phi) * np.expm1(-alpha))
    return -np.where(np.abs(alpha) < 1, weak, np.logaddexp(log_rest, -phi - alpha)) / alpha


def _frank_tau(alpha: Alpha) -> Alpha:
    size = np.maximum(np.abs(alpha), 0.05)
    debye = spence(np.exp(-size))  # the integral of t/(e^t - 1) from 0 to |alpha|
    series = alpha / 9 - alpha**3 / 900 + alpha**5 / 52920
    return np.where(size > 0.05, np.sign(alpha) * (1 - 4 / size + 4 * debye / size**2), series)


def _frank_alpha(tau: float) -> float:
    size = brentq(lambda alpha: _frank_tau(alpha) - abs(tau), 0, 5 / (1 - abs(tau)), xtol=1e-14)
    return math.copysign(size, tau)


FAMILIES = {
    family.name: family
    for family in (
        Family(
            "clayton",
            "Clayton",
            "a link of the same strength throughout follow-up",
            (-TAU_LIMIT, TAU_LIMIT),
            has_independence=True,
            holds_for_survivors=True,
            code=_CLAYTON,
            tau_of=lambda alpha: alpha / (alpha + 2),
            alpha_of=lambda tau: 2 * tau / (1 - tau),
            log_generator=_clayton_log_generator,
            inverse=_clayton_inverse,
            log_slope=lambda alpha, u: -(alpha + 1) * np.log(u),
        ),
        Family(
            "frank",
            "Frank",
            "a link that fades steadily over follow-up",
            (-TAU_LIMIT, TAU_LIMIT),
            has_independence=True,
            holds_for_survivors=True,
            code=_FRANK,
            tau_of=_frank_tau,
            alpha_of=_frank_alpha,
            log_generator=_frank_log_generator,
            inverse=_frank_inverse,
            log_slope=lambda alpha, u: -log_expm1(_off_zero(alpha) * u),
        ),
        Family(
            "gumbel",
            "Gumbel",
            "a link that is strongest for early events and then weakens",
            (0.0, TAU_LIMIT),
            has_independence=True,
            code=_GUMBEL,
            tau_of=lambda alpha: 1 - 1 / alpha,
            alpha_of=lambda tau: 1 / (1 - tau),
            log_generator=lambda alpha, u: alpha * np.log(-np.log(u)),
            inverse=lambda alpha, log_phi: np.exp(-np.exp(log_phi / alpha)),
            log_slope=lambda alpha, u: xlogy(alpha - 1, -np.log(u)) - np.log(u),
        ),
        Family(
            "nelsen2",
            "Nelsen 2",
            "a link that is very strong for early events and reverses for late ones",
            (-TAU_LIMIT, TAU_LIMIT),
            has_independence=False,
            code=_NELSEN2,
            tau_of=lambda alpha: 1 - 2 / alpha,
            alpha_of=lambda tau: 2 / (1 - tau),
            log_generator=lambda alpha, u: alpha * np.log1p(-u),
            inverse=lambda alpha, log_phi: np.maximum(-np.expm1(log_phi / alpha), 0),
            log_slope=lambda alpha, u: xlog1py(alpha - 1, -u),
        ),
    )
}


def family_named(name: str) -> Family:
    """The record of a family."""
    check_choice("family", name, FAMILIES)
    return FAMILIES[name]


@kernel
def _cross_ratio(code: int, alpha: float, level: float) -> float:
    """Oakes's theta(v): the odds that a pair is concordant, at joint survival v."""
    if code == _CLAYTON:
        return alpha + 1
    if code == _FRANK:
        z = alpha * level
        return 1.0 if z == 0 else -z / math.expm1(-z)
    if code == _GUMBEL:
        return 1.0 if level == 0 else 1 - (alpha - 1) / math.log(level)
    return (alpha - 1) * level / (1 - level)


@kernel
def average_cross_ratio(code: int, alpha: float, levels: Floats, pairs: Floats) -> float:
    """The concordant over the discordant pairs that a family expects among these pairs."""
    concordant = discordant = 0.0
    for node, level in enumerate(levels):
        ratio = _cross_ratio(code, alpha, level)
        share = pairs[node] / (1 + ratio)
        concordant += share * ratio
        discordant += share
    return concordant / discordant


@kernel
def _solve(
    code: int, lowest: float, highest: float, levels: Floats, pairs: Floats, odds: float
) -> float:
    """The alpha that expects the observed odds of concordance (Patiño, equation 4), or a limit.

    This is Anderson and Björck's false position, on scales that make the equation nearly straight.
    SciPy's solvers would hold the GIL through every refit.
    """
    least = average_cross_ratio(code, lowest, levels, pairs)
    most = average_cross_ratio(code, highest, levels, pairs)
    if odds <= least:
        return lowest
    if odds >= most:
        return highest
    target = math.log1p(odds)
    far, far_miss = math.asinh(lowest), math.log1p(least) - target
    near, near_miss = math.asinh(highest), math.log1p(most) - target
    for attempt in range(200):
        guess = near - near_miss * (near - far) / (near_miss - far_miss)
        if attempt >= 20:  # a flat equation, from a handful of pairs
            guess = (near + far) / 2
        miss = math.log1p(average_cross_ratio(code, math.sinh(guess), levels, pairs)) - target
        if abs(miss) < 1e-13:
            break
        if (miss > 0) != (near_miss > 0):
            far, far_miss = near, near_miss
        else:
            shrink = 1 - miss / near_miss
            far_miss *= shrink if shrink > 0 else 0.5
        near, near_miss = guess, miss
    return math.sinh(guess)


@kernel
def fit_families(
    limits: Floats, levels: Floats, concordant: Floats, discordant: Floats
) -> tuple[Floats, Floats]:
    """Alpha and the pair log-likelihood, for each row (code, lowest, highest) of `limits`."""
    pairs = concordant + discordant
    odds = concordant.sum() / discordant.sum()
    alphas, logliks = np.empty(len(limits)), np.zeros(len(limits))
    for row in range(len(limits)):
        code = int(limits[row, 0])
        alphas[row] = _solve(code, limits[row, 1], limits[row, 2], levels, pairs, odds)
        if odds == np.inf:
            continue  # every family fits perfect concordance, in the limit, equally well
        for node, level in enumerate(levels):
            ratio = _cross_ratio(code, alphas[row], level)
            logliks[row] -= pairs[node] * math.log1p(ratio)
            if concordant[node]:
                logliks[row] += concordant[node] * math.log(max(ratio, 1e-12))
    return alphas, logliks


LIMITS = np.array([(family.code, *family.alpha_range) for family in FAMILIES.values()])
