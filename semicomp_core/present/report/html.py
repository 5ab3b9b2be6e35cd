"""The report as one HTML file, which needs nothing from outside and may fetch nothing."""

import base64
import hashlib
import json
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from ..blocks import Cards, Shown
from ..plotting.plots import Figure
from ..tables import Table
from .document import Document

# Pixels. The style sheet scales it by 0.8, to fit A4 and Letter with no redrawing for print.
_WIDTH = 850
_AXIS = {"gridcolor": "#e3e6ea", "linecolor": "#8a94a3", "automargin": True, "zeroline": False}
_LOOK = {
    "font": {"color": "#1f2630"},
    "paper_bgcolor": "#ffffff",
    "plot_bgcolor": "#ffffff",
    "xaxis": _AXIS | {"showgrid": False},
    "yaxis": _AXIS | {"ticklabelstandoff": 4},
}


def html_of(document: Document) -> bytes:
    """Scripts are allowed by their digests alone, so no text in the file can run."""
    scripts = [get_plotlyjs(), _resource("draw.js")]
    digests = (hashlib.sha256(script.encode()).digest() for script in scripts)
    labels = (exhibit.label for exhibit in document.exhibits)
    chapters = [
        (chapter.title, [_part(block, labels) for block in chapter.blocks])
        for chapter in document.chapters
    ]
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    page = environment.from_string(_resource("page.html")).render(
        document=document,
        chapters=chapters,
        style=Markup(_resource("page.css")),
        scripts=map(Markup, scripts),
        allowed=" ".join(f"'sha256-{base64.b64encode(digest).decode()}'" for digest in digests),
    )
    return page.encode(errors="replace")


def _part(block: Shown, labels: Iterator[str]) -> dict[str, Any]:
    """What the template needs of a block."""
    if isinstance(block, Figure):
        plot = _plot(block)
        size = {"height": plot["layout"]["height"], "plot": plot}
        return {"kind": "figure", "label": next(labels), "shown": block} | size
    if isinstance(block, Table):
        size = {"wide": len(block.header) > 7, "long": len(block.rows) > 14}
        html = Markup(block.html())
        return {"kind": "table", "label": next(labels), "shown": block, "html": html} | size
    if isinstance(block, Cards):
        return {"kind": "cards", "html": Markup("".join(card.html() for card in block.cards))}
    return block._asdict()


def _plot(figure: Figure) -> dict[str, Any]:
    plot: dict[str, Any] = json.loads(to_json_plotly(figure.plot.to_dict()))
    # In the dashboard the default template is Streamlit's, whose colours are placeholders.
    plot["layout"] |= {"template": {"layout": _LOOK}, "width": _WIDTH}
    return plot


@cache
def _resource(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
