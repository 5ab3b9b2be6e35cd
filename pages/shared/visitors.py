"""Letting go of a visitor's data. Left alone, Streamlit keeps every upload until the session
ends, and an abandoned session until another visitor happens to leave."""

import asyncio
import ctypes
import gc
import sys
from contextlib import suppress

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import ScriptRunContext, get_script_run_ctx


def forget_uploads() -> None:
    """Drop Streamlit's own copy of the files that this visitor has sent."""
    if context := get_script_run_ctx():
        context.uploaded_file_mgr.remove_session_files(context.session_id)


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
    if context := get_script_run_ctx():
        _presence(context)


def give_back_memory() -> None:
    """Free what has been dropped now, rather than at some later collection."""
    gc.collect()
    if sys.platform == "linux":
        with suppress(AttributeError):  # only the GNU C library has it, or needs it
            ctypes.CDLL(None).malloc_trim(0)


def _on_leaving(visitor: ScriptRunContext) -> None:
    """Streamlit calls this on its event loop when the connection drops. It may be a hiccup."""
    with suppress(RuntimeError):  # there is no loop when the server is shutting down
        # Just before the session's own time is up, after which it can no longer be found.
        grace = 0.9 * st.get_option("server.disconnectedSessionTTL")
        asyncio.get_running_loop().call_later(grace, _close, visitor)


def _close(visitor: ScriptRunContext) -> None:
    server = runtime.get_instance()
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
def _presence(_visitor: ScriptRunContext) -> ScriptRunContext:
    return _visitor
