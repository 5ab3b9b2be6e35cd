"""From replicates to figures with Monte Carlo errors, each beside the published one.

Each error is that of a mean over replicates, so none takes the estimates as normal.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Bools, Floats
from ...curves import normal_quantile
from .design import ReplicateEstimate, Setting, SimulationStudy
from .journal import Trial
from .published import Printed, published

STATISTICS = {
    "mean": "Mean",
    "bias": "Bias",
    "sd": "SD",
    "variance": "Variance",
    "mse": "MSE",
    "mean_se": "Mean SE",
    "mean_variance": "Mean estimated variance",
    "valid": "Has a value",
    "wald_coverage": "Wald coverage",
    "coverage": "Coverage",
}
SHARES = ("valid", "wald_coverage", "coverage")
DIFFERENT = 3.0  # Monte Carlo errors

_NO_VALUE = "The fit gave no value for this quantity."


class StudyStatistic(NamedTuple):
    used: int
    value: float
    error: float


def figure_table(study: SimulationStudy, by_setting: Sequence[Sequence[Trial]]) -> pd.DataFrame:
    """The `figures` of a `StudyResult`."""
    rows = []
    for setting, trials in zip(study.settings, by_setting, strict=True):
        for name, quantity, fields in _estimates(study, setting, trials):
            printed = published(study.name, setting, name, quantity)
            ours = summarise(fields, study.truth(setting)[quantity])
            for statistic in study.methods[name].statistics:
                if (figure := ours[statistic]).used or statistic in printed:
                    theirs = _theirs(statistic, printed, figure, study.replicates)
                    rows.append((*setting.values(), name, quantity, statistic, *figure, *theirs))
    columns = ["method", "quantity", "statistic", "used", "ours", "ours_error", "published"]
    table = pd.DataFrame(rows, columns=[*study.settings[0], *columns, "published_error"])
    z = (table.ours - table.published) / np.hypot(table.ours_error, table.published_error)
    return table.assign(z=z, differs=z.abs() > DIFFERENT)


def failure_table(study: SimulationStudy, by_setting: Sequence[Sequence[Trial]]) -> pd.DataFrame:
    """The `failures` of a `StudyResult`. The quantity of a fit that failed whole is "all"."""
    rows = []
    for setting, trials in zip(study.settings, by_setting, strict=True):
        counts: Counter[tuple[str, str, str]] = Counter()
        for name in study.methods:
            for fitted in (trial[name] for trial in trials):
                if isinstance(fitted, str):
                    counts[name, "all", _kind_of(fitted)] += 1
                else:
                    lost = (key for key, fields in fitted.items() if not np.isfinite(fields[0]))
                    counts.update((name, key, _NO_VALUE) for key in lost)
        rows += [(*setting.values(), *key, count) for key, count in sorted(counts.items())]
    return pd.DataFrame(rows, columns=[*study.settings[0], "method", "quantity", "reason", "count"])


def _kind_of(message: str) -> str:
    """An error's first sentence, less the numbers that differ from cohort to cohort."""
    return re.sub(r"\d+(?:[.,]\d+)*", "…", re.split(r"(?<=\.) ", message)[0])


def _estimates(
    study: SimulationStudy, setting: Setting, trials: Sequence[Trial]
) -> Iterator[tuple[str, str, Floats]]:
    """Each method and quantity, with the fields of `ReplicateEstimate` as a row a replicate."""
    for name in study.methods:
        fits: list[Trial] = [
            trial[name] if isinstance(trial[name], dict) else {} for trial in trials
        ]
        for quantity in study.truth(setting):
            if any(quantity in fit for fit in fits):
                rows = [fit.get(quantity, ReplicateEstimate(np.nan)) for fit in fits]
                yield name, quantity, np.array(rows)


def summarise(fields: Floats, truth: float) -> dict[str, StudyStatistic]:
    """Every statistic, over the replicates that gave a value. A missing interval is a miss."""
    valid = np.isfinite(fields[:, 0])
    value, se, lower, upper = fields[valid].T
    mean, known = _mean(value), se[np.isfinite(se)]
    variance = _mean((value - mean.value) ** 2 * len(value) / (len(value) - 1 or np.nan))
    sd = variance.value**0.5
    within = np.abs(value - truth) <= normal_quantile(0.95) * se
    covered = (lower <= truth) & (truth <= upper)
    return {
        "mean": mean,
        "bias": mean._replace(value=mean.value - truth),
        "sd": StudyStatistic(len(value), sd, variance.error / (2 * sd) if sd else 0.0),
        "variance": variance,
        "mse": _mean((value - truth) ** 2),
        "mean_se": _mean(known),
        "mean_variance": _mean(known**2),
        "valid": _share(valid),
        "wald_coverage": _share(within if len(known) else within[:0]),
        "coverage": _share(covered[:0] if np.isnan(lower).all() else covered),
    }


def _mean(values: Floats) -> StudyStatistic:
    count = len(values)
    mean = float(values.mean()) if count else np.nan
    return StudyStatistic(
        count, mean, float(values.std(ddof=1) / count**0.5) if count > 1 else np.nan
    )


def _share(hits: Bools) -> StudyStatistic:
    if not (count := len(hits)):
        return StudyStatistic(0, np.nan, np.nan)
    share = float(hits.mean())
    return StudyStatistic(count, share, (_binomial_variance(share, count) / count) ** 0.5)


def _binomial_variance(share: float, count: int) -> float:
    """With a hit and a miss added, so that 100% has an error too."""
    shrunk = (share * count + 1) / (count + 2)
    return shrunk * (1 - shrunk)


def _theirs(
    statistic: str, printed: Mapping[str, Printed], ours: StudyStatistic, replicates: int
) -> tuple[float, float]:
    """The published figure and its error, which includes its rounding.

    The papers give no errors. That of a mean or a share follows from what they print. Any other is
    taken to have the relative error that ours would have at their number of replicates.
    """
    if statistic not in printed:
        return np.nan, np.nan
    value, last_digit = printed[statistic]
    if statistic in SHARES:
        variance = _binomial_variance(value, replicates)
    elif statistic in ("mean", "bias"):
        variance = printed["sd"].value ** 2 if "sd" in printed else printed["variance"].value
    else:
        variance = ours.used * (value * ours.error / (ours.value or np.nan)) ** 2
    return value, (variance / replicates + last_digit**2 / 12) ** 0.5
