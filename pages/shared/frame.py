"""The navigation, and the frame around every page."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from html import escape
from pathlib import Path

import streamlit as st

from semicomp_core.analysis.form import Form
from semicomp_core.analysis.simulation import awaited
from semicomp_core.frailty import ExtrapolationWarning
from semicomp_core.present.blocks import Blocks
from semicomp_core.present.data_checks import misread
from semicomp_core.present.descriptive.intake import subgroup
from semicomp_core.templates import counted

from . import server, show, visitors
from .choices import Controls
from .examples import ASSETS
from .layout import lay_out
from .runs import monitor
from .safety import callback, guarded
from .state import VisitorStudy, current, leave_simulated

_PAGES = {
    "data": "Data",
    "cohort": "Cohort",
    "curves": "Curves",
    "dependence": "Dependence",
    "risk_factors": "Risk factors",
    "prognosis": "Prognosis",
    "centres": "Centres",
    "simulate": "Simulate",
    "report": "Report",
}
# The pages show these as findings. As warnings they would put patients' values in the console.
warnings.simplefilter("ignore", ExtrapolationWarning)

_navigating = ContextVar("navigating", default=False)


def script(name: str) -> Path:
    """The file of a page."""
    return ASSETS.parent / "pages" / f"{name}.py"


def run() -> None:
    """Draw the navigation, and run the page that the visitor asked for."""
    st.set_page_config(page_icon=ASSETS / "icon.svg", layout="wide")
    st.logo(ASSETS / "logo.svg", size="large")
    st.html(ASSETS / "style.css")
    pages = [st.Page(script(name), title=title, url_path=name) for name, title in _PAGES.items()]
    # Streamlit serves the default page at "/" only, so a hidden twin answers at "/data".
    home = st.Page(script("data"), title="Data", url_path="home", default=True)
    pages[0] = st.Page(script("data"), title="Data", url_path="data", visibility="hidden")
    asked_for = st.navigation([home, *pages], position="top")
    st.set_page_config(page_title=f"{asked_for.title} · Semicomp")
    st.session_state["page"] = asked_for.title
    token = _navigating.set(True)
    try:
        with guarded():
            visitors.watch()
            asked_for.run()
    finally:
        _navigating.reset(token)


def begin(question: str) -> None:
    """Start a page: its question, and whose data answer it. Every page script calls this first."""
    if not _navigating.get():
        # A server that has just started runs a linked page directly, without app.py.
        run()
        st.stop()
    st.title(question, anchor=False)
    if "study" in st.session_state and current().origin:
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            show.warning("These patients are simulated. No result here is about real ones.")
            st.button("Back to my data", on_click=callback(leave_simulated), type="primary")


@contextmanager
def page(question: str) -> Iterator[VisitorStudy]:
    """A page of results about the study in use. A failure shows as a message."""
    begin(question)
    study = current()
    source_line(study)
    show.findings(study.notices)
    if doubt := misread(study.loaded):
        show.warning(doubt)
    with guarded():
        if design := awaited(study):
            study.simulate(design)
    monitor(study.runs)
    with guarded():
        yield study


def show_section(question: str, section: Callable[[Form], Blocks]) -> None:
    """A page that is one section."""
    with page(question) as study:
        lay_out(section(Controls(study)))


def source_line(study: VisitorStudy) -> None:
    """Name the data, mark an example as one, and point to any warnings about the file."""
    parts = [study.source, counted(len(study.loaded), "patient")]
    if only := subgroup(study.loaded):
        parts.append(f"only where {only}")
    if study.example:
        parts.append("upload your own file on the Data page")
    elif count := sum(finding.severity == "warning" for finding in study.loaded.findings):
        parts.append(f"{counted(count, 'warning')} on the Data page")
    if address := server.scheduler():
        parts.append(f"long calculations are sent to the cluster at {address}")
    tag = '<b class="tag">Example</b> ' if study.example else ""
    st.html(f'<div class="source">{tag}{escape(" · ".join(parts))}</div>')
