"""One column as the file holds it, and its readings as labels, numbers or dates.

Text is interpreted once for each distinct value, and only when asked for, so a long file costs
little more than a short one.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Bools, Floats, Ints
from ..categories import level_text
from . import dates, words
from .numerals import Numerals, numerals

Kind = Literal["empty", "number", "date", "text"]

_SAMPLE = 300
_RUN = 10
_OF_CELLS = ("coded", "sample", "sample_numerals", "kind", "cell_unit")
_USUAL_MISSING = pa.array(["NA", "N/A", "NULL", ".", "[Not Available]"])
_SPACES = "[\\s\u00a0\u2007\u2009\u202f]+"
_UNIT_SUFFIX = r"^[0-9][0-9.,]* ?(\p{L}{2,8})\.?$"


class Coded(NamedTuple):
    """The distinct texts of a column, and each cell's place among them: -1 when missing."""

    codes: Ints
    texts: pd.Series

    def spread(self, values: Floats) -> Floats:
        """One value for each cell, from one for each text."""
        return np.append(values, np.nan)[self.codes]

    def cells(self, which: Bools) -> Bools:
        """The cells that hold the texts in a mask."""
        return np.append(which, False)[self.codes]

    def counts(self) -> Ints:
        return np.bincount(self.codes + 1, minlength=len(self.texts) + 1)[1:]

    def recoded(self, texts: pd.Series) -> "Coded":
        """With each text replaced. Those that become equal merge, and nulls become missing."""
        codes, distinct = pd.factorize(texts)
        return Coded(np.append(codes, -1)[self.codes], pd.Series(distinct, dtype="str"))


class Glance(NamedTuple):
    """What a sample of a column holds."""

    numbers: Floats  # distinct, in the order met
    distinct: int
    filled: int


class Reading(NamedTuple):
    """Numbers or days, NaN where missing, and the cells that held something else."""

    values: Floats
    unreadable: Bools
    doubtful: str | None = None  # a text such as 1,234 that nothing settled


@dataclass(frozen=True, eq=False)
class Column:
    """`cells` are text, numbers, timestamps or categories."""

    name: str
    cells: pd.Series = field(repr=False)
    label: str = ""  # a longer name that the file gave
    note: str = ""  # its cell in a row of units
    value_labels: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = "."  # the mark that the rest of the file uses, if it shows

    @property
    def heading(self) -> str:
        """Everything that the file says about the column."""
        return " ".join(filter(None, (self.name, self.label, self.note)))

    def take(self, rows: Ints) -> "Column":
        """The cells at some positions; -1 gives a missing one."""
        cells = self.cells.array.take(rows, allow_fill=True)
        return replace(self, cells=pd.Series(cells))

    def changed(self, **fields: Any) -> "Column":
        """The same cells under another name, label or decimal mark, still parsed."""
        column = replace(self, **fields)
        vars(column).update({key: vars(self)[key] for key in _OF_CELLS if key in vars(self)})
        return column

    @cached_property
    def coded(self) -> Coded:
        return _code(self.cells)

    @cached_property
    def sample(self) -> Coded:
        """Filled cells from all through the column."""
        if len(self.cells) <= 10 * _SAMPLE:
            return self.coded
        sample = _code(_spread_out(self.cells))
        return sample if len(sample.texts) else self.coded

    @cached_property
    def glance(self) -> Glance:
        """The sample in figures, without the cost of text when the cells are numbers already."""
        if self.cells.dtype.kind in "iuf":
            values = _spread_out(self.cells).dropna().to_numpy()
            distinct = pd.unique(values)
            return Glance(distinct[np.isfinite(distinct)], len(distinct), len(values))
        numbers = np.empty(0)
        if self.kind == "number":
            numbers = self.sample_numerals.values(self.decimal or ".")
        filled = int(self.sample.counts().sum())
        return Glance(numbers[~np.isnan(numbers)], len(self.sample.texts), filled)

    @cached_property
    def sample_numerals(self) -> Numerals:
        return numerals(self._without_unit(self.sample.texts))

    @cached_property
    def kind(self) -> Kind:
        """What most of the filled cells are."""
        if self.cells.dtype.kind in "iufM":
            typed: Kind = "date" if self.cells.dtype.kind == "M" else "number"
            return typed if self.cells.notna().any() else "empty"
        texts = self.sample.texts
        if not len(texts):
            return "empty"
        counts = self.sample.counts() * ~_no_value(texts)
        if counts[self.sample_numerals.readable].sum() > counts.sum() / 2:
            return "number"
        usual = np.argsort(-counts, kind="stable")[:40]
        dated = [dates.is_date(text) for text in dates.calendar_texts(texts.iloc[usual])]
        return "date" if counts[usual][dated].sum() > counts[usual].sum() / 2 else "text"

    @cached_property
    def filled(self) -> Bools:
        """The cells that hold a value of the column's kind, or something unreadable."""
        if self._plain is not None:
            return ~np.isnan(self._plain)
        return self.coded.cells(~_no_value(self.coded.texts) | (self.kind == "text"))

    @cached_property
    def cell_unit(self) -> str | None:
        """The unit in cells such as "14 months", if they all have the same."""
        if self.cells.dtype.kind != "O":
            return None
        texts = self.sample.texts
        if not texts.str.fullmatch(_UNIT_SUFFIX).any():
            return None
        suffixes = texts[~_no_value(texts)].str.replace(_UNIT_SUFFIX, r"\1", regex=True)
        units = {words.unit_in(suffix) for suffix in suffixes.unique()}
        return units.pop() if len(units) == 1 else None

    def _without_unit(self, texts: pd.Series) -> pd.Series:
        if not self.cell_unit:
            return texts
        suffixes = texts.str.replace(_UNIT_SUFFIX, r"\1", regex=True)
        ours = [suffix for suffix in suffixes.unique() if words.unit_in(suffix) == self.cell_unit]
        return texts.mask(suffixes.isin(ours), texts.str.replace(r" ?\p{L}+\.?$", "", regex=True))

    @cached_property
    def _plain(self) -> Floats | None:
        """The numbers, when Arrow can read every cell and a point can only be a decimal mark."""
        if self.cells.dtype.kind in "iuf":
            return self.cells.to_numpy(np.float64)
        if not isinstance(self.cells.dtype, pd.StringDtype) or self.kind != "number":
            return None
        sample = self.sample_numerals
        if not sample.with_point.all():
            return None
        cells = pa.array(self.cells)
        doubtful = self.decimal != "." or sample.mark_by_size() == ","
        if doubtful and not sample.marks and pc.any(pc.match_substring(cells, ".")).as_py():
            return None
        if (self.sample.codes < 0).any():
            cells = pc.if_else(pc.is_in(cells, _USUAL_MISSING.cast(cells.type)), None, cells)
        try:
            return np.asarray(pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False))
        except pa.ArrowInvalid:
            return None

    @cached_property
    def _numerals(self) -> Numerals:
        return numerals(self._without_unit(self.coded.texts))

    def numbers(self, decimal: str | None = None) -> Reading:
        """The cells as numbers. `decimal` is the user's word on texts such as 1,234."""
        if self._plain is not None and not (decimal == "," and self.cells.dtype.kind == "O"):
            infinite = np.isinf(self._plain)
            return Reading(np.where(infinite, np.nan, self._plain), infinite)
        found = self._numerals
        ambiguous = found.texts[found.ambiguous]
        mark = (decimal or self._decimal_mark(found, ambiguous)) if len(ambiguous) else "."
        values = self.coded.spread(found.values(mark or "."))
        unreadable = np.isnan(values) & self.coded.cells(~_no_value(self.coded.texts))
        return Reading(values, unreadable, None if mark else ambiguous.iloc[0])

    def _decimal_mark(self, found: Numerals, ambiguous: pd.Series) -> str | None:
        if own := found.marks:
            # A column typed with both marks, such as 12.5 and 7,5, cannot settle 1,234.
            return own.pop() if len(own) == 1 else None
        if by_size := found.mark_by_size():
            return by_size
        # A lone 1,250 among 3,087 or 12.5 may be a slip for either, unless it is the file's habit.
        grouped = self.decimal and not ambiguous.str.contains(self.decimal, regex=False).any()
        ungrouped = found.texts.str.fullmatch("[0-9]{4,}").any()
        return None if grouped and ungrouped else self.decimal

    @cached_property
    def _calendar(self) -> Coded:
        return self.coded.recoded(dates.calendar_texts(self.coded.texts))

    @cached_property
    def dates_in_figures(self) -> list[str]:
        """Its distinct dates whose reading depends on the order of day and month."""
        if self.kind != "date" or self.cells.dtype.kind == "M":
            return []
        return dates.in_figures(self._calendar.texts)

    def days(self, order: str) -> Reading:
        """The cells as days since 1970."""
        if self.cells.dtype.kind == "M":
            return Reading(dates.days_from_stamps(self.cells), np.zeros(len(self.cells), np.bool_))
        if self._plain is not None and np.nanmax(self._plain, initial=0) > 1000:
            days = dates.days_from_numbers(self._plain)
        else:
            texts = self._calendar.texts
            distinct = dates.days_from_numbers(numerals(texts).values(self.decimal or "."))
            written = np.flatnonzero(np.isnan(distinct))
            distinct[written] = [dates.day_of(text, order) for text in texts.iloc[written]]
            days = self._calendar.spread(distinct)
        return Reading(days, np.isnan(days) & self.filled)

    def texts_at(self, which: Bools) -> list[str]:
        """The distinct texts in some cells, for a message."""
        return [level_text(cell) for cell in self.cells[which].dropna().unique()]


def _spread_out(cells: pd.Series) -> pd.Series:
    """Short runs of filled cells, evenly spaced, so that a pattern in the rows cannot hide."""
    if len(cells) <= 10 * _SAMPLE:
        return cells
    filled = np.flatnonzero(cells.notna())
    if len(filled) > _SAMPLE:
        starts = np.linspace(0, len(filled) - _RUN, _SAMPLE // _RUN).astype(np.int64)
        filled = filled[(starts[:, None] + np.arange(_RUN)).ravel()]
    return cells.iloc[filled]


def _no_value(texts: pd.Series) -> Bools:
    return texts.str.lower().isin(words.NO_VALUE).to_numpy(bool)


def _code(cells: pd.Series) -> Coded:
    codes, distinct = pd.factorize(cells)
    if not isinstance(cells.dtype, pd.StringDtype):
        distinct = [level_text(value) for value in distinct]
    raw = pd.Series(distinct, dtype="str")
    if cells.dtype.kind in "iufM":
        return Coded(codes, raw)
    texts = raw
    untidy = raw.str.contains("[^!-~]|^=").to_numpy(bool)
    if untidy.any():
        tidy = raw[untidy].str.replace('^="(.*)"$', r"\1", regex=True)  # Excel's text formula
        tidy = tidy.str.replace("[\u200b\ufeff]", "", regex=True)
        texts = raw.mask(
            untidy, tidy.str.replace(_SPACES, " ", regex=True).str.strip().str.normalize("NFC")
        )
    missing = texts.str.lower().str.strip("[]()<>").isin(words.MISSING)
    if texts.isin(["+", "++"]).any():
        missing &= texts != "-"
    coded = Coded(codes, raw)
    return coded.recoded(texts.mask(missing)) if untidy.any() or missing.any() else coded
