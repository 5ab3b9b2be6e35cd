"""Tables for reading, each with its full-precision numbers for download."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Literal, NamedTuple

import pandas as pd

from .escape import for_spreadsheet


class Row(NamedTuple):
    """Plain-text cells. Further lines in a cell are shown smaller, as for an interval."""

    cells: Sequence[str]
    style: Literal["plain", "heading", "level", "chosen"] = "plain"


@dataclass(frozen=True, eq=False)
class Table:
    """`spans` is an optional upper header: a title and how many columns it covers."""

    title: str
    header: Sequence[str]
    rows: Sequence[Row]
    numbers: pd.DataFrame
    note: str = ""
    spans: Sequence[tuple[str, int]] = ()
    wordy: bool = False  # its cells are words, and are set from the left

    def html(self) -> str:
        """The table as HTML, with all text escaped."""
        upper = "".join(
            f'<th scope="colgroup" colspan="{width}">{escape(title)}</th>'
            for title, width in self.spans
        )
        header = "".join(f'<th scope="col">{_lines(title)}</th>' for title in self.header)
        head = "".join(f"<tr>{line}</tr>" for line in (upper, header) if line)
        body = "".join(_row(row, len(self.header)) for row in self.rows)
        return (
            f'<table class="{"words" if self.wordy else "numbers"}" '
            f'aria-label="{escape(self.title)}" style="--columns: {len(self.header)}">'
            f"<thead>{head}</thead><tbody>{body}</tbody></table>"
        )


class Card(NamedTuple):
    """A headline number, in the colour of its curve."""

    label: str
    value: str
    interval: str
    detail: str
    colour: str

    def html(self) -> str:
        """The card as HTML, with all text escaped."""
        label, value, interval, detail, colour = map(escape, self)
        return (
            f'<div class="card" style="--colour: {colour}"><p>{label}</p>'
            f"<p><b>{value}</b> <small>{interval}</small></p><p><small>{detail}</small></p></div>"
        )


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """A CSV file that Excel opens with its accents intact, and in which no cell is a formula."""
    text = frame.select_dtypes(exclude=["number", "bool", "datetime"]).columns
    safe = frame.assign(**{name: frame[name].astype(object).map(for_spreadsheet) for name in text})
    return safe.rename(columns=for_spreadsheet).to_csv(index=False).encode("utf-8-sig")


def _row(row: Row, width: int) -> str:
    first, *others = row.cells
    cells = "".join(f"<td>{_lines(text)}</td>" for text in others)
    padding = "<td></td>" * (width - len(row.cells))
    return f'<tr class="{row.style}"><th scope="row">{_lines(first)}</th>{cells}{padding}</tr>'


def _lines(text: str) -> str:
    first, *rest = map(escape, text.split("\n"))
    return first + "".join(f" <small>{line}</small>" for line in rest)
