"""Letting go of a visitor's data. Left alone, Streamlit keeps every upload until the session
ends, and an abandoned session until another visitor happens to leave.

That takes parts of Streamlit which are not public. If one has gone, the pages still work, memory is
freed only when Streamlit frees it, and the console says so.
"""

import asyncio
import ctypes
import gc
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from typing import Any

import streamlit as st


@contextmanager
def _if_streamlit_allows() -> Iterator[None]:
    try:
        yield
    except (ImportError, AttributeError, TypeError):
        _say_untried()


@cache
def _say_untried() -> None:
    logging.getLogger("semicomp").warning(
        "This version of Streamlit is untried, so a visitor's data may stay in memory after they "
        "leave. Install Semicomp again."
    )


def _visitor() -> Any:
    return import_module("streamlit.runtime.scriptrunner").get_script_run_ctx()


def forget_uploads() -> None:
    """Drop Streamlit's own copy of the files that this visitor has sent."""
    with _if_streamlit_allows():
        if visitor := _visitor():
            visitor.uploaded_file_mgr.remove_session_files(visitor.session_id)


def clear() -> None:
    """Drop everything of this visitor's: file, choices, results and running jobs."""
    if study := st.session_state.get("study"):
        study.runs.stop()
    del study
    st.session_state.clear()
    forget_uploads()
    st.session_state["cleared"] = True


def watch() -> None:
    """Arrange for this visitor's session to be closed soon after they leave."""
    with _if_streamlit_allows():
        if visitor := _visitor():
            _presence(visitor)


def give_back_memory() -> None:
    """Free what has been dropped now, rather than at some later collection."""
    gc.collect()
    if sys.platform == "linux":
        with suppress(AttributeError):  # only the GNU C library has it, or needs it
            ctypes.CDLL(None).malloc_trim(0)


def _on_leaving(visitor: Any) -> None:
    """Streamlit calls this on its event loop when the connection drops. It may be a hiccup."""
    with suppress(RuntimeError):  # there is no loop when the server is shutting down
        # Just before the session's own time is up, after which it can no longer be found.
        grace = 0.9 * st.get_option("server.disconnectedSessionTTL")
        asyncio.get_running_loop().call_later(grace, _close, visitor)


@_if_streamlit_allows()
def _close(visitor: Any) -> None:
    server = import_module("streamlit.runtime").get_instance()
    if server.is_active_session(visitor.session_id):
        return
    server.close_session(visitor.session_id)
    # Streamlit's event loop goes on holding the last session that it served, even a closed one,
    # and the callbacks of its widgets hold the data. So it must be emptied, not just dropped.
    state = visitor.session_state._state
    if "study" in state:
        state["study"].runs.stop()
    type(state).__init__(state)
    visitor.fragment_storage.clear()
    asyncio.get_running_loop().call_later(1, give_back_memory)


@st.cache_resource(scope="session", on_release=_on_leaving, show_spinner=False)
def _presence(_context: Any) -> Any:
    return _context
