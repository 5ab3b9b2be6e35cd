"""No failure reaches Streamlit's own error screen."""

import ast
import logging

import pytest
import streamlit as st
from streamlit.testing.v1 import AppTest

from pages.shared import data_columns, data_upload, safety, state, visitors
from semicomp_core import load
from tests.dashboard.apps import checked, control, open_page, text_of
from tests.dashboard.test_data import TABLE, press, upload
from tests.intake.helpers import frame
from tests.support import ROOT

WRAPPERS = {"on_click": "callback", "on_change": "callback", "format_func": "labeller"}


def test_every_callback_and_label_goes_through_its_wrapper():
    given = []
    for path in (ROOT / "pages").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.keyword):
                given.append((node.arg, node.value))
            elif isinstance(node, ast.Dict):
                given += zip(
                    (getattr(k, "value", None) for k in node.keys), node.values, strict=True
                )
    texts = [(WRAPPERS[name], ast.unparse(value)) for name, value in given if name in WRAPPERS]
    assert len(texts) > 15
    assert [text for wrapper, text in texts if not text.startswith((f"{wrapper}(", "'"))] == []


def many_times():
    """A file whose time of progression must be picked from a drop-down."""
    times = {f"t{place}": TABLE.OS_MONTHS - place for place in range(8)}
    return TABLE[["OS_MONTHS", "OS_STATUS"]].assign(**times)


def test_emptying_the_answer_to_a_question_changes_nothing():
    app = upload(open_page("data", load(frame())), many_times())
    press(app, "None: a filled time means it happened")
    box = control(app, "selectbox", "Your answer")
    app.session_state[box.key] = "t1"
    checked(app.run())
    checked(control(app, "selectbox", "Your answer").set_value(None).run())
    assert "Which column holds the time or date of progression?" in text_of(app)


def test_an_answer_that_a_click_interrupts_is_finished_by_the_next_run(monkeypatch):
    app = upload(open_page("data", load(frame())), many_times())
    press(app, "None: a filled time means it happened")
    with monkeypatch.context() as patch:
        patch.setattr(state, "use", lambda *_, **__: st.stop() or st.empty())
        control(app, "selectbox", "Your answer").set_value("t1").run()
    assert app.session_state["study"].source == "cohort.csv"
    assert "records progression for 8" in text_of(checked(app.run()))


def test_a_control_that_comes_back_as_it_was_drawn_is_no_choice(monkeypatch):
    monkeypatch.setattr(st, "session_state", {})
    picks = []
    drawn = safety.bound("unit", "days", picks.append)
    st.session_state[drawn["key"]] = "days"
    assert safety.bound("unit", "months", picks.append)["key"] != drawn["key"]
    drawn["on_change"]()
    st.session_state[drawn["key"]] = "years"
    drawn["on_change"]()
    assert picks == ["years"]


@pytest.mark.parametrize(
    "broken", [(data_upload.UploadState, "open_example"), (data_columns, "columns_tab")]
)
def test_a_fault_in_a_callback_or_a_tab_is_a_message(broken, monkeypatch):
    def fail(*_):
        raise KeyError("a patient's name")

    monkeypatch.setattr(*broken, fail)
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=300).run()
    control(app, "button", "Colon").click().run()
    assert not app.exception and [error.value for error in app.error] == [safety.UNEXPECTED]


def test_the_pages_work_when_a_private_part_of_streamlit_has_gone(monkeypatch, caplog):
    monkeypatch.setattr(visitors, "import_module", lambda name: object())
    visitors._say_untried.cache_clear()
    with caplog.at_level(logging.WARNING, "semicomp"):
        app = upload(open_page("data", load(frame())), TABLE)
        visitors._close(object())
    assert "Among 8 patients" in text_of(app)
    assert caplog.text.count("This version of Streamlit is untried") == 1
