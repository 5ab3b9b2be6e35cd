"""Can I trust it at my sample size?"""

import streamlit as st

from pages.shared import frame, show, state
from pages.shared.choices import Controls
from pages.shared.layout import lay_out
from pages.shared.safety import callback, guarded
from pages.shared.state import VisitorStudy
from semicomp_core.analysis.form import Form
from semicomp_core.analysis.models import chosen_plan, offer_run
from semicomp_core.analysis.sections.simulation import lead, results
from semicomp_core.analysis.simulated import chosen_study
from semicomp_core.analysis.simulation import Results, SimulationDesign, chosen_design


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
        + (copied if simulated.part == "model" else "")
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
    with top:
        lay_out(lead(form, design, found))
    with form.row(vertical_alignment="center"):
        if design.unsampled:
            offer_run(form, chosen_plan(Form(study)))
        if design.parts and not (found or study.running(design.key)):
            st.button(
                "Run the simulation", type="primary", on_click=callback(study.simulate, design)
            )
            if design.sampled:
                show.note("Each study needs a Bayesian fit, so this is slow. Try 20 studies first.")
    if found:
        lay_out(results(study, design, found))
    if design.parts:
        one_study(form, study, design)


with frame.page("Can I trust it at my sample size?") as study:
    if study.origin:
        show.answer("These patients are already simulated. Go back to your data to simulate more.")
    else:
        simulate(study)
