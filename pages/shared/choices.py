"""The controls that show and change a study's choices. Labels and help are plain text."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Any

import streamlit as st

from semicomp_core.analysis.form import Form
from semicomp_core.present.escape import for_markdown

from .safety import callback, key_showing, labeller
from .state import current

_NONE = "\0none"  # a control shows None as empty, so this stands in for that option
_WIDTH = 280  # pixels


class Controls(Form):
    """Draws each choice as it is read. A plain `Form` reads what another page chose."""

    def row(self, **layout: Any) -> AbstractContextManager[object]:
        return st.container(horizontal=True, **layout)

    def options(self) -> AbstractContextManager[object]:
        return st.expander("Options")

    def _use(
        self,
        kind: str,
        label: str,
        name: str,
        value: object,
        options: Mapping[Any, str],
        more: dict[str, Any],
    ) -> None:
        # A control keeps its value across pages under one key, but is drawn with its default.
        # The browser knows a slider's stop by its label, and jumps to the first if that has gone.
        wording = hash(tuple(options.values())) if kind == "slide" else ""
        place = f"{current().token}:{st.session_state.get('page')}:{name}{wording}"
        key = key_showing(place, _NONE if value is None else value)
        more = more | {"key": key, "on_change": callback(_keep, key, name)}
        if more.get("help"):
            more["help"] = for_markdown(more["help"])
        labels = {_NONE if option is None else option: text for option, text in options.items()}
        _draw(kind, for_markdown(label), labels, more)


def _keep(key: str, name: str) -> None:
    picked = st.session_state[key]
    current().choices[name] = None if picked == _NONE else picked


def _draw(kind: str, label: str, labels: dict[Any, str], more: dict[str, Any]) -> None:
    listed: dict[str, Any] = {"options": list(labels), "format_func": labeller(labels)}
    sized: dict[str, Any] = {"width": _WIDTH} | more
    match kind:
        case "select":
            st.selectbox(label, **listed, **sized)
        case "several":
            st.multiselect(label, **listed, select_all=False, **more)
        case "buttons":
            shown = {option: for_markdown(text) for option, text in labels.items()}
            st.segmented_control(
                label, list(shown), format_func=labeller(shown), required=True, **more
            )
        case "slide":
            if len(labels) > 1:
                st.select_slider(label, **listed, **more)
        case "switch":
            st.toggle(label, **more)
        case "number":
            sized |= {n: float(more[n]) for n in ("min_value", "max_value", "step") if n in more}
            st.number_input(label, format="%g", **sized)
