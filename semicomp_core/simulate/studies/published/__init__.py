"""The figures that the papers print: a file a study, with its source on the first line."""

import csv
from collections.abc import Mapping
from decimal import Decimal
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from ..design import Setting


class Printed(NamedTuple):
    value: float
    last_digit: float  # the value of a unit in its last place


def published(study: str, setting: Setting, method: str, quantity: str) -> dict[str, Printed]:
    """By statistic. It is empty if the paper has no such row."""
    row = _rows(study).get((*(f"{value:g}" for value in setting.values()), method, quantity), {})
    return {
        statistic: Printed(float(text), 10.0 ** int(Decimal(text).as_tuple().exponent))
        for statistic, text in row.items()
        if text
    }


@cache
def _rows(study: str) -> Mapping[tuple[str, ...], dict[str, str]]:
    file = files(__name__) / f"{study}.csv"
    if not file.is_file():
        return {}
    header, *rows = csv.reader(file.read_text(encoding="utf-8").splitlines()[1:])
    first = header.index("quantity") + 1
    return {tuple(row[:first]): dict(zip(header[first:], row[first:], strict=True)) for row in rows}
