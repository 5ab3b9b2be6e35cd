"""Reading a report back, in each of its forms."""

import io
import json
from html.parser import HTMLParser

from python_calamine import CalamineWorkbook


def strict_json(content):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(content, parse_constant=refuse)


def exhibits(content):
    chapters = strict_json(content)["chapters"]
    return [exhibit for chapter in chapters for exhibit in chapter["exhibits"]]


def sheets(content):
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def numbers(report, title):
    """The first table or curve whose title starts so."""
    return next(v for k, v in report.numbers.items() if k.split(". ", 1)[1].startswith(title))


class Page(HTMLParser):
    """The visible text of an HTML file, its tags, and the data of its figures."""

    def __init__(self, content):
        super().__init__()
        self.text, self.tags, self.plots, self._inside = "", [], [], None
        self.feed(content.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self._inside = dict(attributes).get("type", tag)

    def handle_endtag(self, tag):
        self._inside = None

    def handle_data(self, data):
        if self._inside == "application/json":
            self.plots.append(json.loads(data))
        elif self._inside not in ("script", "style"):
            self.text += data
