"""Parts that more than one page shows."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from semicomp_core.analysis.copulas import Copulas
from semicomp_core.analysis.plan import Plan
from semicomp_core.present import data_checks

from . import show
from .safety import callback
from .state import VisitorStudy


def modelled_answer(study: VisitorStudy, sentence: str) -> None:
    """Lead with a model's answer, unless the events are too few to support one."""
    show.answer(data_checks.too_few(study.cohort) or sentence)
    show.findings(data_checks.small_sample(study.cohort))


def exact_dates(study: VisitorStudy, results: str = "These results") -> None:
    """For a page whose methods take the recorded dates as exact."""
    show.findings(data_checks.exact_dates(study.cohort, results))


def finish(copulas: Copulas, place: DeltaGenerator) -> None:
    """Once the estimates are on the page, resample and draw it again with the intervals."""
    drawn_with_intervals = copulas.resampled
    with place:
        show.findings(copulas.resample())
    if not drawn_with_intervals:
        st.rerun()


def run_button(study: VisitorStudy, plan: Plan, purpose: str = "model") -> None:
    """Offer to start a Bayesian fit that has no result yet."""

    def start() -> None:
        if purpose == "centres":
            study.choices["model.centres"] = plan.cluster  # so that the other pages find this fit
        plan.sample(study, purpose)

    if plan.sampling and not study.runs.running(plan) and plan.fit(study) is None:
        st.button(
            "Run the Bayesian fit", type="primary", on_click=callback(start), key=f"run:{purpose}"
        )
