"""Kaplan-Meier and Aalen-Johansen, written as their definitions read."""

import numpy as np


def kaplan_meier(entry, exit_, event, time):
    survival, greenwood = 1.0, 0.0
    for step in sorted(set(exit_[event & (entry < exit_) & (exit_ <= time)])):
        at_risk = (entry < step) & (step <= exit_)
        n, events = at_risk.sum(), (at_risk & event & (exit_ == step)).sum()
        survival *= 1 - events / n
        greenwood += events / (n * (n - events)) if n > events else np.nan
    return survival, survival * np.sqrt(greenwood)


def state_probabilities(outcomes, weights, time):
    time1, event1, time2, event2, entry = outcomes
    p = np.array([1, 0, 0, 0], dtype=weights.dtype)
    for step in sorted({*time1[event1], *time2[event2]}):
        if step > time:
            break
        free = (entry < step) & (step <= time1)
        progressed = event1 & (entry < step) & (time1 < step) & (step <= time2)
        matrix = np.eye(4, dtype=weights.dtype)
        for state, to, at_risk, moves in (
            (0, 1, free, event1 & (time1 == step)),
            (0, 2, free, ~event1 & event2 & (time2 == step)),
            (1, 3, progressed, event2 & (time2 == step)),
        ):
            if at_risk.any():
                share = weights[at_risk & moves].sum() / weights[at_risk].sum()
                matrix[state, to] += share
                matrix[state, state] -= share
        p = p @ matrix
    return np.append(p, p[1] + p[3])


def aalen_johansen(outcomes, time):
    """Four states and the incidence. Derivatives in each weight come from a complex step."""
    n = len(outcomes.entry)
    influence = [
        state_probabilities(outcomes, np.ones(n) + 1e-20j * unit, time).imag / 1e-20
        for unit in np.eye(n)
    ]
    return state_probabilities(outcomes, np.ones(n), time), np.linalg.norm(influence, axis=0)
