"""Cohorts whose progression and death times are joined by a copula."""

from numbers import Real

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..cohort import Cohort, Names
from ..copula.families import Family, family_named, log_expm1
from ..errors import DataError
from ..findings import Finding
from ..replicates import check_count

_MOST_ROUNDS = 200  # of drawing n patients, in search of those alive at entry


def simulate_cohort(
    family: str = "clayton",
    n: int = 1000,
    tau: float = 0.5,
    seed: int = 0,
    *,
    median_progression: float = 2.0,
    median_death: float = 3.0,
    censoring: float | None = 15.0,
    entry: tuple[float, float] | None = None,
    prompt_share: float = 0.0,
    step: float | None = None,
) -> Cohort:
    """A cohort of `n` patients with exponential times, in years, and Kendall's `tau`.

    Follow-up after entry is uniform from 0 to `censoring`; None follows everyone to death. With
    `entry=(earliest, latest)`, a `prompt_share` of patients enter at the earliest time and the rest
    uniformly; those who die first are never seen. `step` rounds times up, which makes ties.
    """
    record = family_named(family)
    alpha = record.alpha_at(tau)
    check_count("n", n, 1)
    check_count("seed", seed, 0)
    _check_positive(median_progression=median_progression, median_death=median_death)
    given = {"censoring": censoring, "step": step}
    _check_positive(**{name: value for name, value in given.items() if value is not None})
    earliest, latest = _entry_window(entry, prompt_share)

    rng = np.random.default_rng(seed)
    seen = np.empty((3, 0))
    for _ in range(_MOST_ROUNDS):
        u, v = draw_copula(record, alpha, n, rng)
        entered = np.where(rng.random(n) < prompt_share, earliest, rng.uniform(earliest, latest, n))
        if step:
            entered = np.floor(entered / step) * step
        drawn = np.array([-median_progression * np.log2(u), -median_death * np.log2(v), entered])
        seen = np.hstack((seen, drawn[:, drawn[1] > entered]))
        if seen.shape[1] >= n:
            break
    else:
        raise DataError("Almost nobody lives until entry. Choose earlier entry times.")
    progression, death, entered = seen[:, :n]

    lost = entered + (np.inf if censoring is None else censoring * (1 - rng.random(n)))
    time2 = np.minimum(death, lost)
    event1, event2 = progression < time2, death <= lost
    time1 = np.minimum(progression, time2)
    if step:
        time1, time2 = np.ceil(time1 / step) * step, np.ceil(time2 / step) * step
        time1 -= step / 2 * (event1 & event2 & (time1 == time2))  # as `load` parts such a pair

    columns = {"time1": time1, "event1": event1.astype(np.int64)}
    columns |= {"time2": time2, "event2": event2.astype(np.int64)}
    frame = pd.DataFrame(columns if entry is None else columns | {"entry": entered})
    message = (
        f"These are simulated patients, from a {record.label} copula with Kendall's tau "
        f"{tau:g} (seed {seed})."
    )
    return Cohort(frame, (Finding("simulated", "note", message),), names=Names(unit="years"))


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def draw_copula(
    family: Family, alpha: float, n: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Uniform pairs (u, v). Given u, the chance of a smaller v is phi'(u)/phi'(C(u, v)).

    Bisection finds the C that makes this a uniform draw, so a family needs no sampler of its own.
    """
    u, chance = 1 - rng.random(n), 1 - rng.random(n)
    slope = family.log_slope(alpha, u) - np.log(chance)
    joint, width = np.zeros(n), u
    for _ in range(48):
        width = width / 2
        joint += width * (family.log_slope(alpha, joint + width) > slope)
    whole, part = family.log_generator(alpha, joint + width / 2), family.log_generator(alpha, u)
    v = family.inverse(alpha, whole + log_expm1(part - whole))
    return np.clip(u, 1e-300, 1 - 1e-15), np.clip(v, 1e-300, 1 - 1e-15)


def _check_positive(**options: object) -> None:
    for name, value in options.items():
        if not (isinstance(value, Real) and 0 < float(value) < np.inf):
            raise DataError(f"`{name}` must be a time above 0, not {value!r}.")


def _entry_window(entry: object, prompt_share: object) -> tuple[float, float]:
    if not (isinstance(prompt_share, Real) and 0 <= float(prompt_share) <= 1):
        raise DataError(f"`prompt_share` must lie from 0 to 1, not {prompt_share!r}.")
    match entry:
        case None:
            return 0.0, 0.0
        case (Real() as earliest, Real() as latest) if (
            0 <= float(earliest) <= float(latest) < np.inf
        ):
            return float(earliest), float(latest)
    raise DataError(
        f"`entry` must be an earliest and a latest time, such as (0, 3), not {entry!r}."
    )
