"""How many nodes each interval needs, found by trying rules against a far finer one."""

from collections.abc import Callable, Iterable, Sequence
from itertools import product

import numpy as np

from ...arrays import Floats
from ..draws import AftDraw
from .intervals import IntervalHistories
from .paths import Rule, one_rule, paths_of

FINEST = 128, 4  # nodes and power
_NODES = 2, 3, 4, 5, 6, 8, 11, 16, 24, 40, 64
_POWERS = 2, 4
_BLOCK = 2000  # histories whose finest paths are held at once


def tolerance_for(patients: int) -> float:
    """Of one history's log probability. The posterior narrows as the cohort grows."""
    return min(0.003, 0.1 / (patients + 1) ** 0.5)


def logs_under(
    models: Iterable[AftDraw], histories: IntervalHistories, rule: Rule, active: Sequence[int]
) -> Floats:
    """(models, histories) of log probabilities."""
    paths = paths_of(histories, rule, active)
    return np.array([model.log_probabilities(paths) for model in models])


def choose_rule(
    models: Sequence[AftDraw],
    histories: IntervalHistories,
    active: Sequence[int],
    tolerance: float,
    checkpoint: Callable[[], None] = lambda: None,
    fewest: int = 2,
) -> Rule:
    """The fewest nodes that give each history's log probability to `tolerance`, in every model."""
    rule, vague = one_rule(histories, *FINEST), np.flatnonzero(histories.records.vague)
    for first in range(0, len(vague), _BLOCK):
        left = vague[first : first + _BLOCK]
        finest = logs_under(models, histories.take(left), rule.take(left), active)
        for nodes, power in product(_NODES[_NODES.index(fewest) :], _POWERS):
            checkpoint()
            some = histories.take(left)
            logs = logs_under(models, some, one_rule(some, nodes, power), active)
            with np.errstate(invalid="ignore"):
                enough = ~(np.abs(logs - finest) > tolerance).any(axis=0)
            rule.nodes[left[enough]], rule.power[left[enough]] = nodes, power
            left, finest = left[~enough], finest[:, ~enough]
            if not len(left):
                break
    return rule


def rule_errors(
    models: Sequence[AftDraw], histories: IntervalHistories, rule: Rule, active: Sequence[int]
) -> Floats:
    """The error that `rule` makes in each model's log-likelihood."""
    errors, vague = np.zeros(len(models)), np.flatnonzero(histories.records.vague)
    for first in range(0, len(vague), _BLOCK):
        own = vague[first : first + _BLOCK]
        some = histories.take(own)
        used, finest = (
            logs_under(models, some, each, active)
            for each in (rule.take(own), one_rule(some, *FINEST))
        )
        errors += ((used - finest) * some.sign).sum(axis=1)
    return errors
