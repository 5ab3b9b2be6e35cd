"""Can I trust it at my sample size?"""

import streamlit as st

from pages.shared import common, frame, show, state
from pages.shared.choices import Controls
from pages.shared.safety import callback, guarded
from pages.shared.state import VisitorStudy
from semicomp_core.analysis.form import Form
from semicomp_core.analysis.models import chosen_plan
from semicomp_core.analysis.simulated import chosen_study
from semicomp_core.analysis.simulation import Results, SimulationDesign, chosen_design
from semicomp_core.present import words
from semicomp_core.present.simulation import performance, planning


def results(study: VisitorStudy, found: Results) -> None:
    """Each model in words, then as a figure, then in numbers."""
    for name, summary in found.summaries.items():
        show.heading(words.capital(summary.subject))
        show.prose(planning.bias_sentence(summary))
        show.prose(planning.naive_sentence(summary))
        show.findings(found.findings(study, name))
        show.figure(study.once(performance.performance_figure, summary), titled=False)
        show.table(study.once(performance.performance_table, summary), titled=False)


def one_study(form: Controls, study: VisitorStudy, design: SimulationDesign) -> None:
    """Open or download any of the simulated cohorts."""
    show.heading("Look at one simulated study")
    with form.row(vertical_alignment="bottom"):
        simulated = chosen_study(form, design)
        opened = st.button("Open in the other pages")
        st.download_button(
            "Download as CSV",
            simulated.content,
            simulated.file_name,
            "text/csv",
            on_click="ignore",
            icon=":material/download:",
        )
    copied = (
        " Its outcomes are invented, but its risk factors are copied from your patients, so guard "
        "it as you do your own file."
    )
    show.note(
        "Your own data, choices and results are kept while it is open."
        + copied * (simulated.part == "model")
    )
    if opened:
        state.open_simulated(simulated)
        st.switch_page(frame.script("cohort"))


def simulate(study: VisitorStudy) -> None:
    """The answer, the choices and the results."""
    form, top = Controls(study), st.container()
    design = chosen_design(form)
    first_visit, study.simulate_seen = not study.simulate_seen, True
    if first_visit and design.quick:
        study.simulate(design)
        st.rerun()
    found: Results | None = None
    with guarded():
        found = study.posterior(design.key)
    running = bool(study.runs.running(design.key))
    with top:
        if found:
            common.modelled_answer(study, found.answer)
        elif design.parts:
            show.answer(planning.invitation(design.patients, running))
        else:
            show.answer("There is no fitted model to check. The reasons are below.")
        show.note(planning.METHOD)
        show.findings([*design.findings, *planning.exact_times(study.cohort)])
    with form.row(vertical_alignment="center"):
        if design.unsampled:
            common.run_button(study, chosen_plan(Form(study)))
        if design.parts and not (found or running):
            st.button(
                "Run the simulation", type="primary", on_click=callback(study.simulate, design)
            )
            if design.sampled:
                show.note("Each study needs a Bayesian fit, so this is slow. Try 20 studies first.")
    if found:
        results(study, found)
    if design.parts:
        one_study(form, study, design)


with frame.page("Can I trust it at my sample size?") as study:
    if study.origin:
        show.answer("These patients are already simulated. Go back to your data to simulate more.")
    else:
        simulate(study)
