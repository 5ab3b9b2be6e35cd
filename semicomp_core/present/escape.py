"""Users' text made harmless for each place that would otherwise interpret it."""

import html
import re

_WORD_JOINER = "\u2060"  # invisible
# Streamlit finds links, addresses, emoji, icons and arrows after Markdown has removed escapes.
_FOUND_LATER = re.compile(r"(?i)(:(?=[^\s\d]|\d\w*:)|@|\bwww(?=\.)|[<>~-](?=[-=>]))")
# Screen readers get labels with their backslashes, so a harmless colon or hyphen stays bare.
_MARKUP = re.compile(r"([\\`*_{}\[\]<>#+!|~$&=]|:(?! )|(?<!\w)-|-(?!\w)|(?<=\d)[.)](?= |$))")


def for_markdown(text: str) -> str:
    """One line of Streamlit Markdown that shows `text` as typed."""
    line = _FOUND_LATER.sub(rf"\1{_WORD_JOINER}", " ".join(text.split()))
    return re.sub(_MARKUP, r"\\\1", line)


def for_plotly(text: str) -> str:
    """A Plotly label that shows `text` as typed, never as a tag, template or formula."""
    return html.escape(text, quote=False).replace("$", "&#36;").replace("%{", "%&#123;")


def for_spreadsheet(cell: object) -> object:
    """A CSV cell that a spreadsheet will not run as a formula."""
    if isinstance(cell, str) and cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{cell}"
    return cell
