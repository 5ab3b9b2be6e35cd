"""The profile likelihood of the frailty's spread: its peaks, and the interval that it gives."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ..arrays import Floats
from .likelihood import Likelihood
from .newton import Summit, climb

_GRID = (0.3, 0.8, 1.6, 3.0, 5.5, 10.0, 18.0, 32.0)
RIVAL = 3.0  # a peak within this much log-likelihood of the best is worth finding and reporting
_LEVEL = 1e-6  # heights closer than this are equal


class Search(NamedTuple):
    peaks: list[Summit]  # the highest first
    walk: list[
        Summit
    ]  # rough points of the profile, from a spread of 0 upwards, if any were needed


def search(likelihood: Likelihood, pilot: Likelihood | None = None) -> Search:
    """Walk up the profile, then climb each peak that could be the highest.

    If the `pilot`, a sample of the patients, leaves no doubt where the peak is, climb from there.
    """
    if not likelihood.spread_limit:
        return Search([climb(likelihood, likelihood.first_guess())], [])
    if pilot is not None and (start := _clear_peak(pilot)) is not None:
        peak = climb(likelihood, likelihood.guess_from(pilot, start), free=True)
        if peak.converged:
            return Search([peak], [])
    walk = _walk(likelihood)
    peaks: list[Summit] = []
    for height, start in sorted(_candidates(walk), key=lambda pair: -pair[0]):
        if peaks and height < max(peak.height for peak in peaks) - 2 * RIVAL:
            break
        peak = climb(likelihood, start, free=True)
        if all(abs(peak.spread - other.spread) > 0.01 * (1 + peak.spread) for other in peaks):
            peaks.append(peak)
    # When the data cannot tell, as on a flat profile, prefer no frailty.
    if max(peak.height for peak in peaks) < walk[0].height + 0.1 and all(p.spread for p in peaks):
        without = climb(likelihood, walk[0].parameters)
        if without.height > max(peak.height for peak in peaks) - _LEVEL:
            peaks = [without]
    peaks.sort(key=lambda peak: -peak.height - _LEVEL * (peak.spread == 0))
    return Search(peaks, walk)


def _clear_peak(pilot: Likelihood) -> Floats | None:
    """The pilot's peak, unless it is infinite or any but its neighbours on the walk come close."""
    (peak, *others), walk = search(pilot)
    place = np.searchsorted([point.spread for point in walk], peak.spread)
    far = [point for index, point in enumerate(walk) if index not in (place - 1, place)]
    close = any(point.height > peak.height - 5 * RIVAL for point in others + far)
    limits = pilot.limits
    infinite = (np.abs(peak.parameters[: len(limits)]) > limits - 1).any()
    return None if close or infinite or not peak.converged else peak.parameters


def _walk(likelihood: Likelihood) -> list[Summit]:
    events = likelihood.event_counts.sum()
    rough = 0.002 + 2e-4 * events
    # The valley between two peaks deepens in proportion to the events, and so must the fall
    # after which no further peak is expected.
    hopeless = 10 + 0.02 * events
    walk = [climb(likelihood, likelihood.first_guess(), rough)]
    limit = likelihood.spread_limit
    for spread in (*(spread for spread in _GRID if spread < limit), limit):
        # Where the profile is steep, a height need only be known to within part of the change.
        change = abs(walk[-1].slope) * (spread - walk[-1].spread)
        point = profile_at(likelihood, walk, spread, min(max(rough, change / 5), 50 * rough))
        if not np.isfinite(point.height):
            break
        walk.append(point)
        fall = max(p.height for p in walk) - point.height
        if fall > hopeless and -point.slope * spread > fall:  # far down, and not levelling off
            break
    return walk


def profile_at(
    likelihood: Likelihood, known: list[Summit], spread: float, tolerance: float = 1e-7
) -> Summit:
    """Maximise at one spread, starting from the line through the nearest `known` points."""
    near = sorted(known, key=lambda point: abs(point.spread - spread))
    plain = near[0].parameters.copy()
    plain[0] = spread
    other = next((p for p in near if abs(p.spread - near[0].spread) > 1e-3), None)
    if other is None:
        return climb(likelihood, plain, tolerance)
    point = climb(likelihood, _between(near[0], other, spread), tolerance)
    if point.converged:
        return point
    return max(point, climb(likelihood, plain, tolerance), key=lambda summit: summit.height)


def _between(one: Summit, other: Summit, spread: float) -> Floats:
    share = (spread - one.spread) / (other.spread - one.spread)
    parameters = one.parameters + share * (other.parameters - one.parameters)
    parameters[0] = spread
    return parameters


def _candidates(walk: list[Summit]) -> list[tuple[float, Floats]]:
    """The height and parameters of each peak of the cubic through the walk's heights and slopes."""
    best = max(walk, key=lambda point: point.height)
    found = [(walk[0].height, walk[0].parameters)] if walk[0].slope <= 0 else []
    if walk[-1].slope > 0:
        found.append((walk[-1].height, walk[-1].parameters))
    for low, high in pairwise(walk):
        width, rise = high.spread - low.spread, high.height - low.height
        b = low.slope * width
        c, d = 3 * rise - 2 * b - high.slope * width, b + high.slope * width - 2 * rise
        discriminant = c * c - 3 * b * d
        if discriminant > 0 and (root := np.sqrt(discriminant)) != c:
            u = b / (root - c)  # where b + 2 c u + 3 d u^2 falls through 0
            if 0 < u <= 1:
                height = low.height + u * (b + u * (c + u * d))
                found.append((height, _between(low, high, low.spread + u * width)))
    return found or [(best.height, best.parameters)]


def trace(likelihood: Likelihood, found: Search) -> list[Summit]:
    """Exact points of the profile: the peaks, the walk, and more wherever it is near the top."""
    points = list(found.peaks)
    for rough in found.walk or (_walk(likelihood) if likelihood.spread_limit else ()):
        if all(rough.spread != peak.spread for peak in found.peaks):
            points.append(climb(likelihood, rough.parameters, 1e-7))
    top = found.peaks[0].height
    for _ in range(40):
        points.sort(key=lambda point: point.spread)
        gaps = [
            (low.spread + high.spread) / 2
            for low, high in pairwise(points)
            if max(low.height, high.height) > top - 2 * RIVAL
            and (
                abs(high.height - low.height) > 1
                or high.spread - low.spread > 0.2 * (1 + low.spread)
            )
            and high.spread - low.spread > 1e-5
        ]
        if not gaps or len(points) > 60:
            break
        points += [profile_at(likelihood, points, spread) for spread in gaps]
    return sorted(points, key=lambda point: point.spread)


def interval(likelihood: Likelihood, points: list[Summit], fall: float) -> tuple[float, float]:
    """The least and greatest spreads whose profile is within `fall` of the top.

    With two peaks the interval spans both. It has no upper end if the profile never falls so far.
    """
    level = max(point.height for point in points) - fall
    inside = [index for index, point in enumerate(points) if point.height >= level]

    def crossing(low: Summit, high: Summit) -> float:
        known = {low.spread: low.height, high.spread: high.height}

        def above(spread: float) -> float:
            if spread not in known:
                known[spread] = profile_at(likelihood, [low, high], spread).height
            return max(known[spread] - level, -1e6)

        return float(brentq(above, low.spread, high.spread, xtol=1e-7, rtol=1e-6))

    first, last = inside[0], inside[-1]
    lower = crossing(points[first - 1], points[first]) if first else 0.0
    upper = crossing(points[last], points[last + 1]) if last + 1 < len(points) else np.inf
    return lower, upper
