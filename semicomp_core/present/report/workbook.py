"""The report as an xlsx workbook: its sentences, a list of contents, and a sheet an exhibit."""

import io
import re
from collections.abc import Iterator, Sequence

from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from .data import Cell, plain_rows
from .document import Document

_MOST_ROWS = 1_048_575  # under the header; a longer curve goes on in further sheets
_LONGEST_NAME, _LONGEST_TEXT = 31, 32_767


def workbook_of(document: Document) -> bytes:
    """Every cell is written as the type it has, so that no text is taken for a formula or link."""
    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"title": document.title})
        bold = book.add_format({"bold": True, "bottom": 1})
        wrapped = book.add_format({"text_wrap": True, "valign": "top"})

        def add(name: str, header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> Worksheet:
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            sheet.set_row(0, None, bold)
            for column, title in enumerate(header):
                texts = [title, *(row[column] for row in rows[:200])]
                longest = max(len(text) for text in texts if isinstance(text, str))
                width = min(max(longest + 2, 12), 110)
                sheet.set_column(column, column, width, wrapped if longest > width else None)
            for place, row in enumerate([header, *rows]):
                for column, cell in enumerate(row):
                    _write(sheet, place, column, cell)
            return sheet

        facts = [(document.title, label, fact) for label, fact in document.about.items()]
        texts = [(chapter, *text) for chapter, text in document.texts()]
        add("Report", ("Section", "Kind", "Text"), [*facts, *texts])
        parts = list(_parts(document))
        add("Contents", ("Sheet", "Section", "Title", "Note"), [about for about, *_ in parts])
        for (name, *_), header, rows in parts:
            add(name, header, rows)
    return file.getvalue()


_Part = tuple[tuple[str, str, str, str], list[str], list[tuple[Cell, ...]]]


def _parts(document: Document) -> Iterator[_Part]:
    for label, chapter, shown in document.exhibits:
        if (numbers := document.numbers.get(label)) is None:
            continue
        rows, header = plain_rows(numbers), list(map(str, numbers.columns))
        words = " ".join(re.findall(r"[^\W_]+(?:-[^\W_]+)*", shown.title))
        for part, first in enumerate(range(0, len(rows) or 1, _MOST_ROWS), start=1):
            name = f"{label}{f' ({part})' if part > 1 else ''} {words}"[:_LONGEST_NAME].strip()
            about = name, chapter, shown.title, shown.note
            yield about, header, rows[first : first + _MOST_ROWS]


def _write(sheet: Worksheet, row: int, column: int, cell: Cell) -> None:
    if isinstance(cell, bool):
        sheet.write_boolean(row, column, cell)
    elif isinstance(cell, int | float):
        sheet.write_number(row, column, cell)
    elif cell and cell.startswith("<r>") and cell.endswith("</r>"):
        # XlsxWriter would put this text into the file as XML. In two runs, it escapes it.
        plain = sheet.workbook_add_format()
        sheet.write_rich_string(row, column, cell[:1], plain, cell[1:_LONGEST_TEXT])
    elif cell:
        sheet.write_string(row, column, cell[:_LONGEST_TEXT])
