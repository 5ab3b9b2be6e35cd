"""Guards for controls: no failure reaches Streamlit's error screen, and no stale value is taken."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import streamlit as st

from semicomp_core import DataError
from semicomp_core.present.escape import for_markdown

UNEXPECTED = (
    "Something went wrong inside Semicomp, so this result is not shown. Your data are unchanged. "
    "Try other options. Details for the developers are in the window where Semicomp was started."
)


@contextmanager
def guarded(*, optional: bool = False) -> Iterator[None]:
    """Turn a failure into a message, so that the rest of the page still shows.

    An `optional` result that these data cannot give is explained, but not as an error.
    """
    try:
        yield
    except DataError as error:
        box, icon = (st.info, ":material/info:") if optional else (st.error, ":material/error:")
        box(for_markdown(str(error)), icon=icon)
    except Exception:
        logging.getLogger("semicomp").exception("A page failed")
        st.error(UNEXPECTED, icon=":material/error:")


def callback(action: Callable[..., object], *args: object) -> Callable[[], None]:
    """For every `on_click` and `on_change`. Streamlit runs them before the page and its guards."""

    def run() -> None:
        with guarded():
            action(*args)

    return run


def labeller(labels: Mapping[Any, str]) -> Callable[[Any], str]:
    """For every `format_func`. A browser can send back an option that has since gone."""
    return lambda option: labels.get(option, "")


def bound(name: str, value: object, act: Callable[[Any], object]) -> dict[str, Any]:
    """The key and callback of a control whose default is `value`. `act` gets what the user picks.

    After a quick second click the browser sends back every control as it still showed it, and
    Streamlit takes those for changes. So a control gets a new key whenever the program changes its
    value, and one that comes back as it was drawn is passed over.
    """
    changes: dict[str, int] = st.session_state.setdefault("changes", {})
    if st.session_state.get(f"{name}#{changes.get(name, 0)}", value) != value:
        changes[name] = changes.get(name, 0) + 1
    key = f"{name}#{changes.get(name, 0)}"

    def changed() -> None:
        if (picked := st.session_state.get(key)) not in (None, value):
            act(picked)

    return {"key": key, "on_change": callback(changed)}
