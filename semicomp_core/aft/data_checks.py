"""What the times themselves mean for an accelerated failure time model, found before fitting."""

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..findings import Finding
from ..regression.model_data import ModelData
from ..templates import counted
from .likelihood.intervals import CensoringIntervals

_COARSE = 3.0  # steps: rounding moves the log of a shorter time by over a sixth
_FAR = 5.0  # SDs of the other log times


def time_findings(
    data: ModelData, records: CensoringIntervals, changed: Ints, step: float
) -> list[Finding]:
    """`changed` counts each patient's times of under one `step`."""
    findings = _rounding(data, records, changed, step)
    findings += _short_times(data, records, changed)
    unsure = (records.well < records.entry) & (records.entry < records.ill)
    if len(data.model.transitions) > 1 and unsure.any():
        progression = data.cohort.names.progression
        message = (
            f"For {counted(int(unsure.sum()), 'patient')}, the last time known free of "
            f"{progression} is before entry, so the model allows that they had it on entering. If "
            "only patients free of it could enter, give their entry as that time."
        )
        findings.append(Finding("state_at_entry", "note", message, _rows(data, unsure)))
    return findings


def _rows(data: ModelData, which: Bools) -> tuple[int, ...]:
    mask = data.used.copy()
    mask[data.used] = which
    return data.cohort.rows(mask)


def _exact_times(data: ModelData, records: CensoringIntervals, changed: Ints) -> Floats:
    """(transitions, patients): each event's time on its own clock, or NaN unless it is exact."""
    observed, (well, ill, alive, dead, _) = data.observed, records
    exact = [well == ill, alive == dead, (well == ill) & (alive == dead)]
    if len(observed.event) == 1:
        exact = exact[1:2]
    return np.where(observed.event & np.array(exact) & (changed == 0), observed.stop, np.nan)


def _rounding(
    data: ModelData, records: CensoringIntervals, changed: Ints, step: float
) -> list[Finding]:
    findings = []
    if changed.any():
        message = (
            f"For {counted(int(np.count_nonzero(changed)), 'patient')}, the time to an event, or "
            f"between the two, is under one recording step ({step:.3g}). The model takes it as "
            "somewhere within that step, since its logarithm would be arbitrary."
        )
        findings.append(Finding("within_a_step", "note", message, _rows(data, changed > 0)))
    coarse = (_exact_times(data, records, changed) < (_COARSE + 0.1) * step).sum(axis=1)
    shares = coarse / np.maximum(data.observed.event.sum(axis=1), 20)
    if (share := shares.max()) > 0.1:
        event = data.transition_words[int(shares.argmax())]
        message = (
            f"Times are rounded to steps of {step:.3g}, and {share:.0%} of the times to {event} "
            f"are {_COARSE:g} steps or fewer. The model takes them as exact, which can distort the "
            "spread of the log times. Use exact dates, or give the last time known free of it."
        )
        findings.append(Finding("heavy_ties", "warning" if share > 0.25 else "note", message))
    return findings


def _short_times(data: ModelData, records: CensoringIntervals, changed: Ints) -> list[Finding]:
    """A hazard model hardly notices these, but one can decide the variance of the log times."""
    findings = []
    words = data.transition_words
    for event, times in zip(words, _exact_times(data, records, changed), strict=True):
        if np.count_nonzero(times > 0) < 10:
            continue
        low, middle = np.nanquantile(np.log(times), [0.16, 0.5])
        short = np.log(times) < middle - _FAR * max(middle - low, np.log(10) / _FAR)
        if short.any():
            message = (
                f"For {counted(int(short.sum()), 'patient')}, the time to {event} is far shorter "
                f"than the others, down to {np.nanmin(times):.3g}. On the scale of log time such "
                "values weigh heavily on the fit. Check them, or give the last time known free of "
                "the event."
            )
            findings.append(Finding("short_times", "warning", message, _rows(data, short)))
    return findings
