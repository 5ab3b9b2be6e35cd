"""The report as strict JSON, and its numbers as plain Python values."""

import json
import math
from typing import Any

import numpy as np
import pandas as pd

from ..blocks import Text
from ..tables import Table
from .document import Document, Exhibit

FORMAT, VERSION = "semicomp-report", 1

Cell = bool | int | float | str | None


def plain_rows(numbers: pd.DataFrame) -> list[tuple[Cell, ...]]:
    """What is unknown becomes None. Neither JSON nor a workbook has infinity, so it is text."""
    columns = [[_plain(value) for value in column.tolist()] for _, column in numbers.items()]
    return list(zip(*columns, strict=True))


def _plain(value: object) -> Cell:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    if isinstance(value, bool | int | float | str):
        return value
    return None if value is None or value is pd.NA else str(value)


def json_of(document: Document, analysis: dict[str, Any]) -> bytes:
    """Each chapter's sentences and exhibits, and the saved analysis that gives them again."""
    chapters = [
        {
            "title": chapter.title,
            "text": [block._asdict() for block in chapter.blocks if isinstance(block, Text)],
            "exhibits": [
                _exhibit(document, exhibit)
                for exhibit in document.exhibits
                if exhibit.chapter == chapter.title
            ],
        }
        for chapter in document.chapters
    ]
    content = {"format": FORMAT, "version": VERSION, "title": document.title}
    whole = content | {"about": document.about, "chapters": chapters, "analysis": analysis}
    return json.dumps(whole, allow_nan=False).encode() + b"\n"


def _exhibit(document: Document, exhibit: Exhibit) -> dict[str, Any]:
    label, _, shown = exhibit
    content: dict[str, Any] = {"label": label, "title": shown.title, "note": shown.note}
    if isinstance(shown, Table):
        content["shown"] = [list(shown.header), *(list(row.cells) for row in shown.rows)]
    if (numbers := document.numbers.get(label)) is not None:
        content |= {"columns": list(map(str, numbers.columns)), "rows": plain_rows(numbers)}
    return content
