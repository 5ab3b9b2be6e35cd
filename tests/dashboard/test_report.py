"""The Report page, saved analyses on the Data page, and what a shared server promises."""

import gc
import re
import threading
import weakref

import pytest

import semicomp_core as sc
from pages.shared import server
from pages.shared.runs import Runs
from semicomp_core.analysis.report.build import report_of
from semicomp_core.analysis.study import Study
from tests.analysis.test_saved import BMT, VERSION_1
from tests.dashboard.apps import RESULT_PAGES, checked, control, open_page, text_of
from tests.dashboard.test_data import press, study, upload
from tests.support import random_frame

pytestmark = pytest.mark.filterwarnings("ignore::semicomp_core.frailty.ExtrapolationWarning")
SAVED = "A saved analysis"


def test_the_report_has_every_figure_and_table_of_the_pages_as_they_were_set():
    cohort = sc.load(random_frame(1, n=300))
    choices = {"groups": "arm", "curves.tau": 0.2, "copula.family": "frank", "start": 1.0}
    choices |= {"model.single_endpoint": True, "cohort.curve": "incidence", "report.scatter": True}
    content = report_of(Study(cohort, "a.csv", choices=dict(choices))).content(".html")
    report, tables = content.decode(), 0
    for page in RESULT_PAGES:
        app = open_page(page, cohort, choices, everything=True)
        for element in app.get("html"):
            for table in re.findall(r"<table.*</table>", element.proto.body):
                tables += 1
                assert table in report
        for chart in app.get("plotly_chart"):
            assert f"</b> {chart.proto.alt}</figcaption>" in report
    assert tables > 15


def test_the_report_page_offers_each_file_and_follows_the_choices():
    app = open_page("report", sc.load(random_frame(1, n=200)), {"report.checks": False})
    assert len(app.get("download_button")) == 5 and "no identifiers or patient" in text_of(app)
    assert "a shared gamma frailty" in app.code[0].value
    checked(app.switch_page("pages/risk_factors.py").run())
    checked(control(app, "selectbox", "Model").set_value("separate").run())
    assert "no frailty" in checked(app.switch_page("pages/report.py").run()).code[0].value


def test_a_saved_analysis_waits_for_its_file_and_says_when_the_data_changed():
    content = VERSION_1.read_bytes()
    other = content.replace(b'"sha256": "', b'"sha256": "0').replace(b'"checksum"', b'"x"')
    refused = upload(open_page("data"), other, "a.json", SAVED)
    assert "damaged" in refused.error[0].value and study(refused).example

    app = upload(open_page("data"), content, "a.json", SAVED)  # it was made from an example
    assert study(app).choices["copula.family"] == "frank" and not study(app).notices
    study(app).runs.stop()

    newer = b"\n".join(BMT.read_bytes().splitlines()[:-7])
    upload(upload(app, newer), content, "dropped on the wrong box.json")
    assert "restored" in app.success[0].value and len(study(app).loaded) == 130
    study(app).runs.stop()
    assert "data have changed" in checked(app.switch_page("pages/cohort.py").run()).warning[0].value


def test_clear_my_data_lets_go_of_the_cohort_and_stops_its_job():
    app = upload(open_page("data"), random_frame(1, n=200))
    for page in ("curves", "prognosis", "data"):
        checked(app.switch_page(f"pages/{page}.py").run())
    study(app).runs.start("key", lambda tell, cancel: cancel.wait(60), "model", "Working")
    run, cohort = study(app).runs.running(), weakref.ref(study(app).cohort)
    press(app, "Clear my data")
    assert run.cancel.is_set() and study(app).example and "removed" in app.success[0].value
    gc.collect()
    assert cohort() is None


def test_a_study_keeps_a_bounded_number_of_results():
    own = Study(sc.load(random_frame(1)), "a.csv")
    for key in range(1000):
        own.remember(key, list)
        assert own.remember("in use", lambda key=key: key) == 0
    assert len(own.results) <= 160 and 999 in own.results


def test_jobs_queue_in_order_and_a_visitor_holds_one_place(monkeypatch):
    monkeypatch.setattr(server, "SAMPLING", server.Queue(2))
    ends = {name: threading.Event() for name in ("a1", "a2", "b", "c", "d")}
    began, lines = {name: threading.Event() for name in ends}, threading.Semaphore(0)
    line = server.waiting_line
    monkeypatch.setattr(server, "waiting_line", lambda ahead: lines.release() or line(ahead))
    visitors = {name: Runs() for name in "abcd"}

    def start(name):
        def job(tell, cancel):
            began[name].set()
            return ends[name].wait(60)

        visitors[name[0]].start(name, job, name, "Working")
        return visitors[name[0]].running(name)

    for name in ("a1", "a2", "b"):
        start(name)
        assert name == "a2" or began[name].wait(60)
    leaving = start("c")
    assert lines.acquire(timeout=60) and lines.acquire(timeout=60)
    assert "yours is next" in leaving.text
    last = start("d")
    visitors["c"].stop()
    assert leaving.outcome.exception(60) and not began["d"].is_set()
    ends["b"].set()
    assert began["d"].wait(60) and not began["a2"].is_set() and not began["c"].is_set()
    for name in ("a1", "a2", "d"):
        ends[name].set()
    assert last.outcome.result(60) and began["a2"].wait(60)
