"""The copula estimators as the papers write them: every pair, and every triple."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

# Patiño, Tables 1 and 2, for the parameter a.
GENERATOR = {
    "clayton": lambda a, u: (u**-a - 1) / a,
    "frank": lambda a, u: -np.log(np.expm1(-a * u) / np.expm1(-a)),
    "gumbel": lambda a, u: (-np.log(u)) ** a,
    "nelsen2": lambda a, u: (1 - u) ** a,
}
CROSS_RATIO = {
    "clayton": lambda a, v: np.full_like(v, a + 1),
    "frank": lambda a, v: a * v / -np.expm1(-a * v),
    "gumbel": lambda a, v: 1 - (a - 1) / np.log(v),
    "nelsen2": lambda a, v: (a - 1) * v / (1 - v),
}
BRACKET = {"clayton": (-0.99, 100), "frank": (-50, 100), "gumbel": (1, 100), "nelsen2": (1.01, 100)}


class Pairs(NamedTuple):
    i: np.ndarray
    j: np.ndarray
    concordant: np.ndarray
    weight: np.ndarray
    level: np.ndarray


def product_limit(entry, exit, event, time, before=False):
    survival = 1.0
    for step in np.unique(exit[event & (entry < exit)]):
        if step < time or (step == time and not before):
            at_risk = (entry < step) & (step <= exit)
            survival *= 1 - np.sum(at_risk & event & (exit == step)) / at_risk.sum()
    return survival


def comparable_pairs(outcomes, cutoffs=(0.95, 0.95)):
    s, progressed, r, died, entry = outcomes
    cx, cy = np.quantile(s[progressed], cutoffs[0]), np.quantile(r[died], cutoffs[1])
    death = {y: product_limit(entry, r, died, y) for y in r[died]}
    rows = []
    for i, j in combinations(range(len(s)), 2):
        x, y = min(s[i], s[j]), min(r[i], r[j])
        progresses = [k for k in (i, j) if progressed[k] and s[k] == x]
        dies = [k for k in (i, j) if died[k] and r[k] == y]
        if len(progresses) == len(dies) == 1 and max(x, entry[i], entry[j]) < y:
            alive = (entry < y) & ((r > y) | (r == y) & ~died)
            level = death[y] * np.sum(alive & (s > x)) / alive.sum()
            weight = len(s) / np.sum((s >= min(x, cx)) & (r >= min(y, cy)))
            rows.append((i, j, progresses == dies, weight, max(level, 1e-300)))
    return Pairs(*map(np.array, zip(*rows, strict=True)))


def chance_concordant(family, alpha, level):
    ratio = CROSS_RATIO[family](alpha, level)
    if family == "gumbel":  # log v tends to its limit too slowly for 1e-300 to stand for 0
        ratio = np.where(level > 1e-300, ratio, 1)
    return ratio / (ratio + 1)


def alpha(family, pairs, weight):
    def equation(a):
        return np.sum(weight * (pairs.concordant - chance_concordant(family, a, pairs.level)))

    return brentq(equation, *BRACKET[family], xtol=1e-12)


def loglik(family, a, pairs):
    chance = chance_concordant(family, a, pairs.level)
    return np.sum(pairs.weight * np.log(np.where(pairs.concordant, chance, 1 - chance)))


def copula_graphic(family, a, outcomes, time):
    s, progressed, _, died, entry = outcomes
    phi, total = GENERATOR[family], 0.0
    for x in np.unique(s[progressed & (entry < s) & (s <= time)]):
        at_risk = (entry < x) & (x <= s)
        before = product_limit(entry, s, progressed | died, x, before=True)
        after = before * (1 - np.sum(at_risk & progressed & (s == x)) / at_risk.sum())
        total += phi(a, after) - phi(a, before)
    return brentq(lambda u: phi(a, u) - total, 1e-9, 1, xtol=1e-14)


def score_matrix(pairs, weight, n):
    """Jiang's Q/I for each pair."""
    theta = np.sum(weight * pairs.concordant) / np.sum(weight * ~pairs.concordant)
    information = np.sum(weight) / (1 + theta) ** 2 / n**2
    q = np.zeros((n, n))
    q[pairs.i, pairs.j] = weight * (pairs.concordant - theta / (1 + theta)) / information
    return q + q.T


def triple_variance(q):
    """Jiang's J, over n."""
    n = len(q)
    k, l, m = np.array(list(combinations(range(n), 3))).T  # noqa: E741
    return 2 * np.sum(q[k, l] * q[k, m] + q[k, l] * q[l, m] + q[l, m] * q[k, m]) / n**4


def day_alpha(outcomes):
    """Xu, section 3.1: at each death time, a two-sample Cox score for the earlier progressions."""
    s, progressed, r, died, entry = outcomes
    terms = []
    for y in np.unique(r[died]):
        at_risk, dies = (entry < y) & (y <= r), died & (r == y)
        for i in np.flatnonzero(at_risk & progressed & (s < y)):
            free = at_risk & (s >= s[i])
            terms.append((dies[i], np.sum(free & dies), np.sum(free & ~dies)))
    event, exposed, others = np.array(terms, dtype=float).T
    return brentq(lambda t: np.sum(event - t * exposed / (t * exposed + others)), 1e-3, 100) - 1


def closed_form(outcomes, a, time):
    """Jiang's g(H, R, theta), before it is made monotone, with H and R."""
    s, progressed, r, died, entry = outcomes
    h, v = product_limit(entry, s, progressed | died, time), product_limit(entry, r, died, time)
    return (h**-a - v**-a + 1) ** (-1 / a), h, v


def closed_form_se(outcomes, pairs, time):
    """Jiang, appendix 2."""
    s, progressed, r, died, entry = outcomes
    n, c = len(s), alpha("clayton", pairs, pairs.weight) + 1
    g, a, b = closed_form(outcomes, c - 1, time)
    base = a ** (1 - c) - b ** (1 - c) + 1
    g1, g2 = a**-c * base ** (c / (1 - c)), -(b**-c) * base ** (c / (1 - c))
    g3 = g * (
        np.log(base) / (1 - c) ** 2
        + (b ** (1 - c) * np.log(b) - a ** (1 - c) * np.log(a)) / (base * (1 - c))
    )

    def martingale(exit, event):
        integral = np.zeros(n)
        for u in np.unique(exit[event & (entry < exit) & (exit <= time)]):
            at_risk = (entry < u) & (u <= exit)
            jump = at_risk & event & (exit == u)
            integral += (jump - at_risk * jump.sum() / at_risk.sum()) / at_risk.mean()
        return integral

    own = -g1 * a * martingale(s, progressed | died) - g2 * b * martingale(r, died)
    v = own[:, None] + own[None, :] + g3 * score_matrix(pairs, pairs.weight, n)
    return np.sqrt(triple_variance(v))
