"""Covariates: from the columns a user names to a design matrix, and from a patient to a row."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Bools, Floats, Ints
from ..categories import as_category, column_of, level_text
from ..cohort import TRANSITIONS, Cohort
from ..errors import DataError, check_choice
from ..findings import Finding
from ..templates import Count, Heading, Private, Template, joined

MOST_TERMS = 250  # for one transition

Covariates = Iterable[str] | Mapping[str, Iterable[str]]


@dataclass(frozen=True)
class Covariate:
    """A column of a model, as seen in the patients used."""

    name: str
    typical: float | str  # the median, or the commonest level
    levels: tuple[str, ...] = ()  # of a category, the reference first; empty for a number
    low: float | None = None
    high: float | None = None


class Regressor(NamedTuple):
    """A row of the design: (value - centre) / scale, where a level's value is 0 or 1."""

    name: str
    column: str
    level: str | None
    centre: float
    scale: float
    per: float  # the ratio is reported for this many units

    @property
    def heading(self) -> Heading:
        """The term in a finding."""
        return Heading(self.column, self.level)


class Design(NamedTuple):
    """Row 0 of a design matrix is ones, and row r is terms[r - 1]."""

    covariates: tuple[Covariate, ...]
    terms: tuple[Regressor, ...]
    rows: tuple[tuple[int, ...], ...]  # the rows of each transition, in the order asked for


def columns_by_transition(
    covariates: Covariates | None, transitions: Sequence[str]
) -> dict[str, tuple[str, ...]]:
    """The column names of each transition, from one list or a dict of lists."""
    if not isinstance(covariates, Mapping):
        return dict.fromkeys(transitions, _names(covariates))
    for key in covariates:
        check_choice("transition", key, TRANSITIONS if len(transitions) > 1 else transitions)
    lists = {key: _names(names) for key, names in covariates.items()}
    for key in lists.keys() - set(transitions):
        if set(lists[key]) != set(lists.get("death", ())):
            raise DataError(
                "The restricted model has one death hazard. List its covariates under 'death', "
                f"and leave out {key!r}."
            )
    return {key: lists.get(key, ()) for key in transitions}


def _names(names: object) -> tuple[str, ...]:
    if names is None or isinstance(names, str):
        return () if names is None else (names,)
    listed = list(names) if isinstance(names, Iterable) else [names]
    for name in listed:
        if not isinstance(name, str):
            raise DataError(f"Covariates are a list of column names, and {name!r} is not a name.")
    return tuple(dict.fromkeys(map(str, listed)))


def read_columns(
    cohort: Cohort, names: Iterable[str]
) -> tuple[dict[str, Floats | pd.Categorical], list[Finding]]:
    """Each column as numbers or a category. Identifiers are left out, with a finding."""
    columns: dict[str, Floats | pd.Categorical] = {}
    findings = []
    for name in names:
        series = column_of(cohort, name)
        if series.dtype.kind in "mMc":
            raise DataError(f"{name!r} holds dates or durations. Turn it into a number first.")
        if series.dtype.kind in "iuf":
            values, unique = series.to_numpy(dtype=np.float64, na_value=np.nan), False
        else:
            values = as_category(series).array
            known = values.codes[values.codes >= 0]
            unique = int(np.count_nonzero(np.bincount(known))) > max(10, len(known) / 2)
        if unique or name in cohort.identifiers:
            message = Template(
                "{column} seems to identify patients rather than describe them, so it was left out "
                "of the model. Remove it from the {covariates}, or merge its values into groups.",
                column=Heading(name),
            )
            findings.append(Finding("identifier", "warning", message))
        else:
            columns[name] = values
    return columns, findings


def complete_patients(
    cohort: Cohort, columns: Mapping[str, Floats | pd.Categorical], eligible: Bools
) -> tuple[Bools, list[Finding]]:
    """The eligible patients who have every covariate."""
    kept, gaps = eligible.copy(), {}
    for name, values in columns.items():
        known = values.codes >= 0 if isinstance(values, pd.Categorical) else np.isfinite(values)
        if missing := np.count_nonzero(eligible & ~known):
            gaps[name] = missing
            kept &= known
    if not gaps:
        return kept, []
    worst = sorted(gaps, key=lambda name: -gaps[name])
    gap = "{column} is missing for {count:,}"
    listed = joined(", ", (Template(gap, column=Heading(n), count=gaps[n]) for n in worst[:5]))
    remedy = Template(
        "Remove {column} from the {covariates}, or fill in its values.", column=Heading(worst[0])
    )
    if not kept.any():
        raise DataError(f"No patient has every covariate: {listed.message}. {remedy.message}")
    total, lost = int(eligible.sum()), eligible & ~kept
    many = lost.sum() > 0.1 * total
    loss = Template(
        "The model leaves out {lost:,} of {patients} for a missing {covariate}: {listed}.",
        lost=int(lost.sum()),
        patients=Count(total),
        listed=listed,
    )
    message = joined(" ", [loss, remedy]) if many else loss
    rows = cohort.rows(lost)
    return kept, [Finding("missing_covariates", "warning" if many else "note", message, rows)]


def build_design(
    columns: Mapping[str, Floats | pd.Categorical],
    by_transition: Mapping[str, Sequence[str]],
    patients: Ints,
    per: Mapping[str, float],
    *,
    keep_zero: bool = False,
) -> tuple[Design, Floats]:
    """The design and its matrix of (rows, patients), centred and scaled.

    With `keep_zero`, only numbers that lie far from 0 are centred.
    """
    taken = {name: values[patients] for name, values in columns.items()}
    covariates, terms = [], []
    for name, values in taken.items():
        if isinstance(values, pd.Categorical):
            covariate, own = _category(name, values, keep_zero)
        else:
            covariate, own = _number(name, values, per.get(name, 1.0), keep_zero)
        covariates.append(covariate)
        terms += own
    rows_of: dict[str, list[int]] = {}
    for row, term in enumerate(terms, start=1):
        rows_of.setdefault(term.column, []).append(row)
    rows = tuple(
        tuple(row for name in names for row in rows_of.get(name, ()))
        for names in by_transition.values()
    )
    if (most := max(map(len, rows))) > MOST_TERMS:
        widest = max(rows_of, key=lambda name: len(rows_of[name]))
        merge = f", or merge levels of {widest!r}" if len(rows_of[widest]) > 1 else ""
        raise DataError(
            f"The model has {most:,} terms for one transition, and the limit is {MOST_TERMS}. "
            f"Remove some covariates{merge}."
        )
    matrix = np.ones((1 + len(terms), len(patients)))
    for line, term in zip(matrix[1:], terms, strict=True):
        values = taken[term.column]
        if isinstance(values, pd.Categorical):
            values = values.codes == list(map(str, values.categories)).index(str(term.level))
        line[:] = (values - term.centre) / term.scale
    return Design(tuple(covariates), tuple(terms), rows), matrix


def _category(
    name: str, values: pd.Categorical, keep_zero: bool
) -> tuple[Covariate, list[Regressor]]:
    counts = np.bincount(values.codes, minlength=len(values.categories))
    shares = {
        str(level): count / len(values)
        for level, count in zip(values.categories, counts, strict=True)
        if count
    }
    terms = [
        Regressor(f"{name}={level}", name, level, 0.0 if keep_zero else share, 1.0, 1.0)
        for level, share in shares.items()
    ]
    return Covariate(name, max(shares, key=lambda level: shares[level]), tuple(shares)), terms[1:]


def _number(
    name: str, values: Floats, per: float, keep_zero: bool
) -> tuple[Covariate, list[Regressor]]:
    last = len(values) - 1
    ranks = [0, last // 20, last // 2, last - last // 20, last]
    low, lower, median, upper, high = np.sort(values)[ranks].tolist()
    # The central nine tenths set the scale, so that one wild value does not.
    scale = upper - lower if upper - lower > 1e-12 * abs(upper) else high - low
    if scale <= 1e-12 * abs(high):
        scale = np.inf  # constant but for rounding error: the row is 0
    near_zero = low - 0.1 * (high - low) <= 0 <= high + 0.1 * (high - low)
    centre = 0.0 if keep_zero and near_zero else float(np.clip(values, lower, upper).mean())
    return Covariate(name, median, (), low, high), [Regressor(name, name, None, centre, scale, per)]


def check_per(
    per: object, columns: Mapping[str, Floats | pd.Categorical], names: Iterable[str]
) -> dict[str, float]:
    """The option `per`, checked."""
    if per is None:
        return {}
    if not isinstance(per, Mapping):
        raise DataError(f"`per` must be a dict such as {{'age': 10}}, not {per!r}.")
    for name, units in per.items():
        if name not in names or isinstance(columns.get(name), pd.Categorical):
            raise DataError(f"`per` names {name!r}, which is not a numeric covariate of the model.")
        if not isinstance(units, Real) or not 0 < float(units) < np.inf:
            raise DataError(f"`per` for {name!r} must be a number above 0, not {units!r}.")
    return {name: float(units) for name, units in per.items()}


def patient_row(design: Design, patient: object) -> tuple[Floats, list[Finding]]:
    """A patient's column of the design matrix, with a warning for each value out of range."""
    if isinstance(patient, pd.Series):
        patient = patient.to_dict()
    if not isinstance(patient, Mapping):
        raise DataError(f"Describe the patient as a dict of covariates, not {patient!r}.")
    values: dict[str, float | str] = {}
    findings = []
    for covariate in design.covariates:
        name, low, high = covariate.name, covariate.low, covariate.high
        given = patient.get(name)
        if given is None or not pd.api.types.is_scalar(given) or pd.isna(given):
            raise DataError(f"The model needs one value of {name!r} for this patient.")
        if low is None or high is None:
            values[name] = _known_level(covariate, given)
            continue
        if not isinstance(given, Real | np.bool_) or not np.isfinite(float(given)):
            raise DataError(f"{name!r} must be a number, not {given!r}.")
        values[name] = number = float(given)
        if not low <= number <= high:
            message = Template(
                "{column} is {number:g}, outside the range in the data{range}. The prediction "
                "extends the model to patients unlike any it has seen.",
                column=Heading(name),
                number=number,
                range=Private(f" ({low:g} to {high:g})", instead=""),
            )
            findings.append(Finding("outside_range", "warning", message))
    raw = [
        values[t.column] if t.level is None else values[t.column] == t.level for t in design.terms
    ]
    return scaled_row(design, np.array(raw, dtype=np.float64)), findings


def scaled_row(design: Design, values: Floats | float) -> Floats:
    """The design's column for these values of its terms. At 0 it is the baseline's patient."""
    centre = np.array([term.centre for term in design.terms])
    return np.append(1.0, (values - centre) / np.array([term.scale for term in design.terms]))


def _known_level(covariate: Covariate, given: object) -> str:
    if (level := level_text(given)) in covariate.levels:
        return level
    listed = ", ".join(repr(level) for level in covariate.levels[:20])
    raise DataError(
        f"No patient in the model has {covariate.name!r} equal to {given!r}. "
        f"Choose one of {listed}."
    )
