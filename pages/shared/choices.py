"""Controls whose values belong to the study, so that any page can read what another one chose.

A choice that no longer applies, such as a column that has gone, falls back to its default.
Labels and help are plain text.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any, TypeVar

import streamlit as st

from semicomp_core.present.escape import for_markdown

from .state import current

Option = TypeVar("Option")

_drawing = ContextVar("drawing", default=True)
_NONE = "\0none"  # a drop-down shows None as empty, so it stands in for that option


@contextmanager
def hidden() -> Iterator[None]:
    """Inside this, controls return their values without being drawn."""
    token = _drawing.set(False)
    try:
        yield
    finally:
        _drawing.reset(token)


def row(**layout: Any) -> AbstractContextManager[object]:
    """Controls side by side."""
    return st.container(horizontal=True, **layout) if _drawing.get() else nullcontext()


def options() -> AbstractContextManager[object]:
    """The expander that holds statistical options."""
    return st.expander("Options") if _drawing.get() else nullcontext()


def _chosen(name: str, options: Sequence[Option] | Mapping[Option, str], default: Option) -> Option:
    value: Option = current().choices.get(name, default)
    return value if value in options else default


def select(
    label: str, name: str, options: Mapping[Option, str], default: Option, **more: Any
) -> Option:
    """A drop-down. `options` gives each value's label."""
    labels = {_NONE if value is None else value: text for value, text in options.items()}
    value = _chosen(name, options, default)
    shown = _NONE if value is None else value
    _show(st.selectbox, label, name, shown, more, options=list(labels), format_func=labels.get)
    return value


def buttons(
    label: str, name: str, options: Mapping[Option, str], default: Option, **more: Any
) -> Option:
    """A row of buttons, one of which is pressed."""
    value = _chosen(name, options, default)
    labels = {option: for_markdown(text) for option, text in options.items()}
    settings = {"options": list(options), "format_func": labels.get, "required": True}
    _show(st.segmented_control, label, name, value, more, **settings)
    return value


def several(
    label: str, name: str, options: Mapping[Option, str], default: Sequence[Option], **more: Any
) -> list[Option]:
    """A drop-down from which any number can be chosen."""
    values = [value for value in current().choices.get(name, default) if value in options]
    settings = {"options": list(options), "format_func": options.get, "select_all": False}
    _show(st.multiselect, label, name, values, more, **settings)
    return values


def slide(
    label: str, name: str, options: Mapping[float, str], default: float, **more: Any
) -> float:
    """A slider over a list of values."""
    value = _chosen(name, options, default)
    if len(options) > 1:
        settings = {"options": list(options), "format_func": options.get}
        _show(st.select_slider, label, name, value, more, **settings)
    return value


def switch(label: str, name: str, default: bool = False, **more: Any) -> bool:
    """On or off."""
    value = _chosen(name, (False, True), default)
    _show(st.toggle, label, name, value, more)
    return value


def number(label: str, name: str, default: float, **more: Any) -> float:
    """A typed number. One that is out of the bounds in `more` gives way to the default."""
    value = float(current().choices.get(name, default))
    if not more.get("min_value", value) <= value <= more.get("max_value", value):
        value = default
    _show(st.number_input, label, name, value, more, format="%g")
    return value


def _show(
    widget: Callable[..., object],
    label: str,
    name: str,
    value: object,
    more: dict[str, Any],
    **settings: Any,
) -> None:
    if not _drawing.get():
        return
    study = current()
    # A control keeps its value across pages under one key, but is drawn with its default.
    key = f"{study.token}:{st.session_state.get('page')}:{name}"

    def keep() -> None:
        picked = st.session_state[key]
        study.choices[name] = None if picked == _NONE else picked

    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    if more.get("help"):
        more = more | {"help": for_markdown(more["help"])}
    widget(for_markdown(label), key=key, on_change=keep, **settings, **more)
