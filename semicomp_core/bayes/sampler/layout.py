"""The arrays that the samplers' kernels work on: the data, the priors and a chain's state.

Transitions here are those that have events. Times are in units of a typical event time.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...cohort import TRANSITIONS
from ...regression.histories import Histories
from ..priors import Priors

BINS = 20  # of equal numbers of events: the pieces on which the sampler's metric is worked out
_LOG_ZERO = -1e30
_MOST_STEPS = 5000


class Data(NamedTuple):
    """Histories, ordered so that the first `at_risk[k]` are at risk of transition k."""

    sign: Floats  # -1 for a history up to delayed entry
    events: Floats  # D
    owner: Ints  # the whole history of the same patient
    centre: Ints
    design: Floats  # (rows, histories)
    at_risk: Ints
    transition: Ints  # of each coefficient
    row: Ints
    event_totals: Floats  # the sum of each coefficient's row over its transition's events
    centre_events: Floats  # (centres, transitions)
    both: float  # how many patients had two events
    spells: Floats  # (start or stop, transitions, histories); their logs for Weibull baselines
    starts_late: Ints  # 1 if any of the transition's spells starts after 0
    log_events: Floats  # (count or sum of log times, transitions)


class Timeline(NamedTuple):
    """For piecewise baselines, each transition's starts and stops in order of time."""

    length: Ints
    time: Floats  # (transitions, ends)
    history: Ints
    direction: Floats  # 1 at a stop, -1 at a start
    events: Floats  # how many events the first so many ends hold
    last_split: Floats  # s_max
    step_count: Ints  # 0 if times are exact
    steps: Floats  # with rounded times, where a split can take effect


class Hyper(NamedTuple):
    """`Priors` as numbers of one type, for the model in hand."""

    frailty: float  # 0 without one: log theta is then a standard normal that nothing depends on
    theta_shape: float
    theta_rate: float
    coefficient_precision: float
    alpha_shape: float
    alpha_rate: float
    kappa_shape: float
    kappa_rate: float
    splits: float
    most_splits: float
    mean_precision: float
    sigma_shape: float
    sigma_rate: float
    correlation: float
    scale: float  # of the inverse Wishart; a mixture draws its own, from the next two
    scale_shape: float
    scale_rate: float
    df: float
    separation: float  # 0 for normal effects: one kind of centre, with mean 0
    concentration_shape: float
    concentration_rate: float


class HazardState(NamedTuple):
    """Views of one vector, or of many with a leading axis of draws. Counts are held as floats."""

    core: Floats  # log theta, the coefficients, then any log Weibull shapes
    pieces: Floats  # (transitions,): K + 1, or 0 for Weibull baselines
    edges: Floats  # (transitions, room): where each piece takes effect
    heights: Floats  # the log hazards, lambda
    smoothing: Floats  # (transitions, 2): mu and sigma^2
    effects: Floats  # (centres, transitions): V
    kinds: Floats  # (centres,): labels from 0
    concentration: Floats  # (1,)
    kind_scale: Floats  # (1,)
    covariance: Floats  # (transitions, transitions): the covariance of the centres' effects
    new_effect: Floats  # (transitions,): a draw for a centre that is not in the data
    # The rest is not kept with the draws.
    splits: Floats  # as `edges`, before rounding to the recording step, and ending in s_max
    effect_means: Floats  # the normal prior of each centre, given its kind
    effect_precisions: Floats
    tuning: Floats  # log step sizes: the leapfrog's, then those of the centres' linear maps


class Sizes(NamedTuple):
    core: int
    transitions: int
    room: int  # for pieces; 0 for Weibull baselines
    centres: int

    def _shapes(self) -> list[tuple[int, ...]]:
        core, t, room, j = self
        baselines = [(t,), (t, room), (t, room), (t, 2)]
        centres = [(j, t), (j,), (1,), (1,), (t, t), (t,)]
        return [(core,), *baselines, *centres, (t, room), (j, t), (j, t, t), (1 + t * t,)]

    @property
    def length(self) -> int:
        return sum(map(math.prod, self._shapes()))

    @property
    def kept(self) -> int:
        """How much of the vector makes a draw."""
        return sum(map(math.prod, self._shapes()[: HazardState._fields.index("splits")]))

    def view(self, values: Floats) -> HazardState:
        """Name the parts of a state, or of draws, in which the parts not kept are empty."""
        parts, first = [], 0
        for shape in self._shapes():
            size = math.prod(shape)
            part = values[..., first : first + size]
            parts.append(
                part.reshape(*values.shape[:-1], *shape) if part.shape[-1] == size else part
            )
            first += size
        return HazardState(*parts)


def hyper_of(priors: Priors, dirichlet: bool, transitions: int = 3, frailty: bool = True) -> Hyper:
    df, separation = priors.centre_df, 0.0
    if dirichlet:
        df, separation = priors.kind_df, priors.kind_separation
    # The margin of the inverse Wishart, so that an effect's prior is the same with fewer of them.
    df -= len(TRANSITIONS) - transitions
    numbers = (
        frailty,
        *priors.frailty_precision,
        priors.coefficient_sd**-2,
        *priors.shape,
        *priors.kappa,
        priors.splits,
        priors.most_splits,
        priors.height_mean_sd**-2,
        *priors.height_precision,
        priors.height_correlation,
        priors.centre_scale,
        *priors.kind_scale,
        df,
        separation,
        *priors.concentration,
    )
    return Hyper(*map(float, numbers))


def in_canonical_order(
    histories: Histories, matrix: Floats, centre: Ints, unit: float
) -> tuple[Histories, Floats, Ints]:
    """Histories with their design and centres, the same to the last bit for any order of rows and
    unit of time. A chain would magnify the least difference, so rounding error is rounded away.
    """
    start, stop = (
        (times / unit).astype(np.float32).astype(np.float64)
        for times in (histories.start, histories.stop)
    )
    matrix = np.round(matrix * 2.0**30) / 2.0**30 + 0.0
    keys = np.vstack((start, stop, histories.event, histories.events))
    count, whole = matrix.shape[1], histories.sign > 0
    before_entry = np.zeros((len(keys), count))
    before_entry[:, histories.patient[~whole]] = keys[:, ~whole]
    rank = np.argsort(np.lexsort((*before_entry, *keys[:, whole], *matrix, centre)))
    order = np.lexsort((rank[histories.patient], ~whole, stop[-1] == 0))
    rescaled = histories._replace(start=start, stop=stop)
    ordered = Histories(*(part.take(order, axis=-1) for part in rescaled))  # type: ignore[arg-type]
    return ordered, matrix.take(ordered.patient, axis=1), centre[ordered.patient]


def data_of(
    histories: Histories,
    design: Floats,
    rows: list[list[int]],
    centre: Ints,
    centres: int,
    piecewise: bool,
) -> Data:
    """`histories` are in canonical order. Piecewise baselines take the place of row 0."""
    pairs = [(k, row) for k, used in enumerate(rows) for row in used if row or not piecewise]
    transition, row = np.array(pairs, dtype=np.int64).reshape(-1, 2).T.copy()
    event, spells = histories.event, np.array([histories.start, histories.stop])
    logs = np.log(spells, out=np.full(spells.shape, _LOG_ZERO), where=spells > 0)
    whole = np.flatnonzero(histories.sign > 0)
    owner = np.zeros(len(histories.sign), dtype=np.int64)
    owner[histories.patient[whole]] = whole
    by_centre = [np.bincount(centre[own], minlength=centres)[:centres] for own in event]
    return Data(
        histories.sign,
        histories.events.astype(np.float64),
        owner[histories.patient],
        centre,
        np.ascontiguousarray(design),
        np.count_nonzero(histories.stop, axis=1).astype(np.int64),
        transition,
        row,
        np.array([design[r, event[k]].sum() for k, r in pairs], dtype=np.float64),
        np.ascontiguousarray(np.transpose(by_centre), dtype=np.float64),
        float(histories.sign[histories.events == 2].sum()),
        spells if piecewise else logs,
        np.array(histories.start.any(axis=1), dtype=np.int64),
        np.array([event.sum(axis=1), (logs[1] * event).sum(axis=1)]),
    )


def timeline_of(histories: Histories, resolution: float) -> Timeline:
    transitions, count = histories.stop.shape
    times = np.hstack((histories.stop, histories.start))
    order = np.argsort(np.where(times > 0, times, np.inf), axis=1, kind="stable")
    event = np.take_along_axis(np.hstack((histories.event, 0 * histories.event)), order, axis=1)
    event_times = [stop[own] for stop, own in zip(histories.stop, histories.event, strict=True)]
    steps = [recording_steps(own, resolution) for own in event_times]
    padded = np.zeros((transitions, max(map(len, steps))))
    for line, own in zip(padded, steps, strict=True):
        line[: len(own)] = own
    return Timeline(
        np.count_nonzero(times, axis=1).astype(np.int64),
        np.take_along_axis(times, order, axis=1),
        order % max(count, 1),
        np.where(order < count, 1.0, -1.0),
        np.hstack((np.zeros((transitions, 1)), event.cumsum(axis=1))),
        np.array([own.max() if len(own) else 1.0 for own in event_times]),
        np.array([len(own) for own in steps], dtype=np.int64),
        padded,
    )


def recording_steps(event_times: Floats, resolution: float) -> Floats:
    """The times between which tied events were recorded, from 0; empty without ties.

    A piece that could close in on a tie would have events but no exposure, and an unbounded
    likelihood. So splits take effect at these times only. They are at least `resolution` apart,
    since a progression on the day of death is put half a step early.
    """
    times, counts = np.unique(event_times, return_counts=True)
    if not (counts > 1).any():
        return np.array([])
    gaps = np.repeat(np.diff(times, prepend=0.0), counts - 1)
    step = max(float(np.quantile(gaps, 0.5, method="lower")), resolution, times[-1] / _MOST_STEPS)
    steps = [0.0]
    for time in np.union1d(times[counts > 1], times[-1]):
        if (gap := (time - steps[-1]) / step) > 0.75:
            steps += np.linspace(steps[-1], time, round(gap) + 1)[1:].tolist()
    return np.array(steps)
