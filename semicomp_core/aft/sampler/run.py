"""Running the chains, and starting again if they go where the intervals' quadrature is rough."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...mcmc.chains import Run, RunOptions, Status, run_chains
from ..draws import AftDraws
from ..likelihood.paths import Rule, paths_of
from ..likelihood.quadrature import choose_rule, rule_errors, tolerance_for
from ..parameters import reported
from ..sampler_data import AftData
from .density import Layout
from .sweep import sampler_of

_ROUGH = 0.2  # the SD of an error in the log-likelihood; it can move a mean by as many SDs
_RESTARTS = 2
_CHECKED = 12  # draws


class Sampled(NamedTuple):
    run: Run
    rule: Rule
    rough: bool  # even so


class _Rough(Exception):
    """It carries the draws at which the rule failed."""


def sample(inputs: AftData, layout: Layout, options: RunOptions) -> Sampled:
    """The rule is chosen before the posterior is known, so each check of the chains checks it."""
    histories, design, active = inputs.histories, inputs.design, inputs.active
    sampler = sampler_of(histories, design, layout, active, options.checkpoint)
    options, restarts, rough = _never_falling(options), 0, False

    def report(positions: Floats) -> Floats:
        nonlocal rough
        draws = AftDraws(layout, positions)
        with np.errstate(all="ignore"):
            models = list(draws.some(_CHECKED).models(design))
            rough = bool(rule_errors(models, histories, sampler.rule, active).std() > _ROUGH)
            if rough and restarts < _RESTARTS and options.seconds < options.budget / 2:
                raise _Rough(draws.some(2 * _CHECKED))
            return np.array(list(reported(inputs, draws).values()))

    while True:
        try:
            return Sampled(run_chains(sampler, report, options), sampler.rule, rough)
        except _Rough as failure:
            models, restarts = list(failure.args[0].models(design)), restarts + 1
        tolerance = tolerance_for(design.shape[1]) / 2**restarts
        rule = choose_rule(models, histories, active, tolerance, options.checkpoint)
        finer = rule.nodes >= sampler.rule.nodes
        rule = Rule(*(np.where(finer, *pair) for pair in zip(rule, sampler.rule, strict=True)))
        target = sampler.target._replace(paths=paths_of(histories, rule, active))
        sampler = replace(sampler, rule=rule, target=target)


def _never_falling(options: RunOptions) -> RunOptions:
    """So that the share of the work done holds still while new chains catch up."""
    progress, furthest = options.progress, 0.0
    if progress is None:
        return options

    def tell(status: Status) -> None:
        nonlocal furthest
        furthest = max(furthest, status.fraction)
        progress(status._replace(fraction=furthest))

    return replace(options, progress=tell)
