"""Did it read my file right?"""

import streamlit as st

from pages.shared import frame, show, state
from semicomp_core import load
from semicomp_core.present.diagram import state_diagram

frame.begin("Did it read my file right?")
with show.guarded():
    upload = st.file_uploader("Your file")
    if upload and upload.file_id != st.session_state.get("upload"):
        st.session_state["upload"] = upload.file_id
        state.use(load(upload), upload.name)
study = state.current()
frame.source_line(study)
show.figure(state_diagram(study.cohort))
show.findings(study.loaded.findings)
