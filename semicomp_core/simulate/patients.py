"""The covariates, centres and parameters that a user gives a simulator, checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..categories import as_category
from ..cohort import OUTCOME_COLUMNS
from ..errors import DataError
from ..replicates import check_count

CENTRE = "centre"


def generator(n: int, seed: int) -> np.random.Generator:
    """The random numbers for a cohort of `n` patients. Both options are checked."""
    check_count("n", n, 1)
    check_count("seed", seed, 0)
    return np.random.default_rng(seed)


def as_numbers(name: str, values: object, count: int, above: float = -np.inf) -> Floats:
    """One number for each of `count` transitions, which is 1 or 3."""
    numbers = _array(values)
    numbers = np.atleast_1d(numbers) if count == 1 else numbers
    if numbers.shape != (count,) or not ((numbers > above) & (numbers < np.inf)).all():
        kind = "positive number" if above == 0 else "number"
        wanted = f"a {kind}" if count == 1 else f"three {kind}s, one a transition"
        raise DataError(f"`{name}` must be {wanted}, not {values!r}.")
    return numbers


def _array(values: object) -> Floats:
    try:
        return np.array(np.nan if isinstance(values, str) else values, dtype=np.float64)
    except (TypeError, ValueError):
        return np.array(np.nan)


@dataclass(frozen=True, eq=False)
class PatientSource:
    """Where simulated patients come from, and what their covariates and centres do to them."""

    names: list[str]
    effects: Floats  # (names, transitions)
    covariates: pd.DataFrame | None  # rows to draw from; without it, each name is standard normal
    centre_effects: Floats | None  # (centres, transitions)

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Each transition's linear predictor, and the rows that `describe` reads."""
        source = centre = np.zeros(n, dtype=np.int64)
        if self.covariates is None:
            x = rng.normal(size=(len(self.names), n))
        else:
            source = rng.integers(len(self.covariates), size=n)
            x = self.covariates[self.names].to_numpy(dtype=np.float64)[source].T
        linear = self.effects.T @ x
        if self.centre_effects is not None:
            centre = np.arange(n, dtype=np.int64) % len(self.centre_effects)
            linear = linear + self.centre_effects[centre].T
        return linear, np.vstack((source, centre, x))

    def describe(self, rows: Floats) -> pd.DataFrame:
        """The columns of the patients who were kept."""
        source, centre = rows[:2].astype(np.int64)
        if self.covariates is None:
            described = pd.DataFrame(rows[2:].T, columns=self.names)
        else:
            described = self.covariates.iloc[source].reset_index(drop=True)
        if self.centre_effects is not None:
            described[CENTRE] = as_category(pd.Series(centre + 1))
        return described


def patients_of(
    coefficients: Mapping[str, Any] | None,
    covariates: pd.DataFrame | None,
    transitions: int,
    centre_effects: Floats | None = None,
) -> PatientSource:
    """Check the coefficients, and that `covariates` has a column for each."""
    given = {} if coefficients is None else coefficients
    if (
        not isinstance(given, Mapping)
        or set(given) & set(OUTCOME_COLUMNS)
        or not all(isinstance(name, str) for name in given)
    ):
        example = 1 if transitions == 1 else (1, 0, 0)
        raise DataError(f"`coefficients` must be a dict by covariate, such as {{'x': {example}}}.")
    effects = [as_numbers(name, given[name], transitions) for name in given]
    if covariates is not None:
        _check_covariates(covariates, list(given))
    if centre_effects is not None and CENTRE in (given if covariates is None else covariates):
        raise DataError(f"The column {CENTRE!r} will name the centres. Rename that covariate.")
    return PatientSource(
        list(given), np.reshape(effects, (-1, transitions)), covariates, centre_effects
    )


def _check_covariates(covariates: object, names: list[str]) -> None:
    if not isinstance(covariates, pd.DataFrame) or not len(covariates):
        raise DataError("`covariates` must be a DataFrame with at least one row.")
    if clash := [name for name in OUTCOME_COLUMNS if name in covariates]:
        raise DataError(f"`covariates` holds the outcome {clash[0]!r}. Remove that column.")
    numeric = covariates.select_dtypes(["number", "bool"])
    for name in names:
        if name not in numeric or not np.isfinite(numeric[name].astype(float)).all():
            raise DataError(f"`covariates` needs a complete column of numbers called {name!r}.")


def centre_effects_of(
    centres: int | ArrayLike | None,
    variance: ArrayLike | None,
    transitions: int,
    rng: np.random.Generator,
) -> Floats | None:
    """The effects that `centres` lists, or normal ones for that many centres (Alvares's V)."""
    counted = centres is not None and np.isscalar(centres)
    if counted == (variance is None):
        raise DataError(
            "Give the number of `centres` with `centre_variance`, or list each centre's effects "
            "in `centres` without it."
        )
    if centres is None:
        return None
    if counted:
        check_count("centres", centres, 1)
        covariance = _covariance(variance, transitions)
        return rng.multivariate_normal(
            np.zeros(transitions), covariance, np.asarray(centres).item()
        )
    effects = _array(centres)
    effects = effects[:, None] if effects.ndim == 1 else effects
    if effects.shape[1:] != (transitions,) or not effects.size or not np.isfinite(effects).all():
        each = "a log hazard ratio" if transitions == 1 else "three log hazard ratios"
        raise DataError(f"`centres` must be their number, or list {each} for each centre.")
    return effects


def _covariance(variance: object, transitions: int) -> Floats:
    matrix = _array(variance)
    if matrix.shape in ((), (transitions,)):
        matrix = np.diag(np.broadcast_to(matrix, transitions))
    if (
        matrix.shape != (transitions, transitions)
        or not np.isfinite(matrix).all()
        or not np.allclose(matrix, matrix.T)
        or np.linalg.eigvalsh(matrix)[0] < -1e-10
    ):
        more = "" if transitions == 1 else ", three of them, or a 3 by 3 covariance matrix"
        raise DataError(f"`centre_variance` must be a variance{more}, not {variance!r}.")
    return matrix
