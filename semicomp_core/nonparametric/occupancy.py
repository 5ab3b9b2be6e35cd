"""The Aalen-Johansen product, with the infinitesimal-jackknife variance, in one pass.

States are numbered as in `STATES`. With p the row of state probabilities, each event time
multiplies p by T = I + dA, where dA[j, k] is the share of those at risk in j who move to k.

The variance is the sum over patients of U'U, where U is the derivative of p in the patient's
weight. At each time U becomes U T + g[j] for everyone at risk in j, plus h[j, k] for one who moves:

    h[j, k] = p[j] / at_risk[j] * (e[k] - e[j])        g[j] = -sum over k of dA[j, k] h[j, k]

Updating every U at every time would cost patients x times. So the pass keeps only the sum of U'U,
the sum of U in each living state, and the U of someone who is always at risk there. A patient's
own U is worked out when they leave a state, from how it differed from that when they entered.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, kernel


class Stays(NamedTuple):
    """Stays in a living state. Step s is the s-th event time; step 0 is before the first."""

    patient: Ints
    state: Ints
    to: Ints  # the next state, or -1 if censored
    first: Ints  # at risk at the steps first < s <= last
    last: Ints


@kernel
def occupancy(stays: Stays, increments: Floats, at_risk: Ints) -> tuple[Floats, Floats]:
    """Probabilities (steps, 4) and variances (steps, 5); the fifth is that of ever progressing.

    `increments` (steps, 2, 4) holds the living states' rows of dA, and `at_risk` is (steps, 2).
    Every stay must cover at least one step.
    """
    steps = len(increments)
    probability, variance = np.zeros((steps, 4)), np.zeros((steps, 5))
    p, squares = np.array([1.0, 0.0, 0.0, 0.0]), np.zeros((4, 4))
    total, always = np.zeros((2, 4)), np.zeros((2, 4))
    own = np.zeros((stays.patient.max() + 1, 4))  # U, less `always` during a stay
    product = np.zeros((steps, 2, 4))  # product[s] carries a row from step s to reach[s]
    reach, path = np.arange(steps), np.empty(steps, dtype=np.int64)
    entering, leaving = np.argsort(stays.first), np.argsort(stays.last)
    entered = left = 0
    share, change = np.zeros(2), np.zeros(4)
    probability[0] = p

    for step in range(1, steps):
        while entered < len(entering) and stays.first[entering[entered]] < step:
            state, u = stays.state[entering[entered]], own[stays.patient[entering[entered]]]
            _add(total[state], u, 1.0)
            _add(u, always[state], -1.0)
            entered += 1

        move = product[step - 1]
        move[:] = increments[step]
        reach[step - 1] = step
        for state in range(2):
            move[state, state] += 1.0
            share[state] = p[state] / max(at_risk[step, state], 1)
        _advance(p, move)
        for state in range(4):
            _advance(squares[state], move)
        for state in range(4):
            _advance(squares[:, state], move)
        for state in range(2):
            _advance(total[state], move)
            _advance(always[state], move)
            change[:] = 0.0
            _add(change, increments[step, state], -share[state])  # g
            _shift(squares, total[state], change, at_risk[step, state])
            _add(always[state], change, 1.0)

        while left < len(leaving) and stays.last[leaving[left]] == step:
            stay = leaving[left]
            state, u = stays.state[stay], own[stays.patient[stay]]
            _advance(u, _product_since(stays.first[stay], product, reach, path))
            _add(u, always[state], 1.0)
            _add(total[state], u, -1.0)
            if stays.to[stay] >= 0:
                change[:] = 0.0
                change[stays.to[stay]], change[state] = share[state], -share[state]  # h
                _shift(squares, u, change, 1)
            left += 1

        probability[step] = p
        for state in range(4):
            variance[step, state] = squares[state, state]
        variance[step, 4] = squares[1, 1] + 2 * squares[1, 3] + squares[3, 3]
    return probability, variance


@kernel
def _add(row: Floats, other: Floats, factor: float) -> None:
    for state in range(4):
        row[state] += factor * other[state]


@kernel
def _advance(row: Floats, move: Floats) -> None:
    """Multiply `row` by the transition matrix whose living rows are `move`."""
    free, progressed = row[0], row[1]
    row[0] = row[1] = 0.0
    for state in range(4):
        row[state] += free * move[0, state] + progressed * move[1, state]


@kernel
def _shift(squares: Floats, total: Floats, change: Floats, count: int) -> None:
    """Add `change` to the U of `count` patients whose U sum to `total`."""
    for j in range(4):
        for k in range(4):
            squares[j, k] += (total[j] + count * change[j]) * change[k] + change[j] * total[k]
    _add(total, change, float(count))


@kernel
def _product_since(step: int, product: Floats, reach: Ints, path: Ints) -> Floats:
    """The transition matrix from `step` to now. Each one on the way is extended to now as well.

    A ratio of two products from time 0 would be simpler, but fails once a state has emptied.
    """
    length, now = 0, step
    while reach[now] != now:
        path[length] = now
        length, now = length + 1, reach[now]
    for place in range(length - 2, -1, -1):
        for state in range(2):
            _advance(product[path[place], state], product[path[place + 1]])
        reach[path[place]] = now
    return product[step]
