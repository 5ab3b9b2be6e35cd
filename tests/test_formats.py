"""The main job, from each format to each form of report. `run.py lowest` runs this file."""

import gzip
import io
import zipfile

import pandas as pd
import pyreadstat
import pytest

import semicomp_core as sc
from pages.shared.examples import examples
from semicomp_core import cli
from tests.analysis.marked_up import COLUMN, RICH, marked_up
from tests.analysis.reading import Page, numbers, sheets, strict_json
from tests.dashboard.apps import RESULT_PAGES, open_page, text_of
from tests.intake.forms import COHORT, CONTAINERS, written
from tests.intake.helpers import OUTCOMES

pytestmark = pytest.mark.filterwarnings("ignore::semicomp_core.frailty.ExtrapolationWarning")
BRIEF = {"checks": False}


def packed(kind, folder):
    text = written(0, folder, "text")
    if kind == "gz":
        return gzip.compress(text)
    if kind == "zip":
        with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("cohort.csv", text)
        return content.getvalue()
    if kind == "por":
        pyreadstat.write_por(COHORT[OUTCOMES], folder / "cohort")
    else:
        pyreadstat.write_sav(COHORT, folder / "cohort", compress=True)
    return (folder / "cohort").read_bytes()


@pytest.mark.parametrize("kind", [*dict.fromkeys(CONTAINERS), "gz", "zip", "por", "zsav"])
def test_a_file_of_each_format_gives_each_form_of_report(kind, tmp_path):
    content = written(1, tmp_path, kind) if kind in CONTAINERS else packed(kind, tmp_path)
    report = sc.make_report(io.BytesIO(content), options=BRIEF)
    events = ["event1", "event2"]
    assert report.cohort.frame[events].equals(COHORT[events])
    assert report.summary[0] in Page(report.content(".html")).text
    assert report.methods in [row[2] for row in sheets(report.content(".xlsx"))["Report"]]
    assert strict_json(report.content(".json"))["analysis"]["data"]["patients"] == len(COHORT)


def test_the_command_reports_on_times_typed_with_their_unit(tmp_path):
    frame = pd.read_csv(examples()["kidney"].path)
    frame["Days to death"] = frame["Days to death"].map("{} días".format)
    frame.to_csv(tmp_path / "a.csv", index=False)
    arguments = ["report", str(tmp_path / "a.csv"), "-o", str(tmp_path / "a.json"), "--by", "Sex"]
    cli.app(arguments, standalone_mode=False)
    assert strict_json((tmp_path / "a.json").read_bytes())["title"].endswith("1,253 patients")


def test_a_workbook_keeps_text_that_looks_like_its_own_markup(tmp_path):
    report = sc.make_report(*marked_up(tmp_path), options=BRIEF | {"covariates": [COLUMN, RICH]})
    assert any(RICH in row for rows in sheets(report.content(".xlsx")).values() for row in rows)


@pytest.mark.parametrize("model", ["bayesian", "aft"])
def test_a_sampled_model_is_checked_and_scored(model):
    report = sc.make_report(examples()["bmt"].path, options={"model": model, "covariates": "Sex"})
    assert numbers(report, "Bayesian models compared").elpd_loo[0] < 0


@pytest.mark.parametrize("page", ["data", *RESULT_PAGES, "report"])
def test_each_page_opens(page):
    app = open_page(page)
    assert not app.error and "Bone marrow transplant" in text_of(app)
