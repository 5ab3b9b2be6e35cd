"""The reference cohorts, and real extracts as their owners saved them."""

import json

import numpy as np
import pandas as pd
import pytest

from semicomp_core import kaplan_meier
from semicomp_core.intake import load
from tests.intake.helpers import answered, assert_sound, codes, finding, question
from tests.support import REAL, reference_cohort, reference_file, shared_file

ROWS = {
    "pancreas-cbioportal.txt": 185,
    "breast-cbioportal-resaved.txt": 2509,
    "oropharynx-mixed-units.csv": 492,
    "lung-dates.csv": 211,
    "adtte-synthetic.csv": 512,
    "colon-long.csv": 1858,
}


def extract(name):
    expected = json.loads(shared_file("extracts", "expected.json").read_text(encoding="utf-8"))
    return shared_file("extracts", name), expected[name]


@pytest.mark.parametrize("name", [*REAL, "clustered", "delayed", "cibmtr"])
def test_clean_cohorts_load_unchanged(name):
    cohort = load(reference_file(name))
    clean = reference_cohort(name).frame
    assert cohort.findings == ()
    pd.testing.assert_frame_equal(
        cohort.frame, clean, check_dtype=False, check_like=True, rtol=1e-13, atol=0
    )


@pytest.mark.parametrize("name", ROWS)
def test_extracts_give_the_expected_results_and_load_again(name):
    path, expected = extract(name)
    cohort = load(path, expected["mapping"])
    assert_sound(cohort)
    counts = len(cohort), cohort.frame.event1.sum(), cohort.frame.event2.sum()
    assert counts == (expected["patients"], expected["progressions"], expected["deaths"])
    survival = kaplan_meier(cohort, "death").at([float(t) for t in expected["survival"]]).estimate
    np.testing.assert_allclose(survival, list(expected["survival"].values()), atol=5e-5)
    assert len(cohort) + sum(rows for _, rows in cohort.exclusions) == ROWS[name]

    again = load(path, json.loads(json.dumps(cohort.mapping)))
    pd.testing.assert_frame_equal(again.frame, cohort.frame)
    assert again.mapping == cohort.mapping


def test_pancreas_asks_about_unknown_progression():
    path, _ = extract("pancreas-cbioportal.txt")
    asked = question(path)
    assert (asked.code, asked.patients) == ("progression_unknown", 44)
    cohort = answered(path, "Keep")
    assert cohort.names.columns["OS_MONTHS"] == "Overall Survival (Months)"
    assert cohort.identifiers == ("OTHER_PATIENT_ID", "PATIENT_ID")
    assert set(cohort.after_baseline) == {"OS_MONTHS", "OS_STATUS", "DFS_MONTHS", "DFS_STATUS"}
    (row,) = finding(cohort, "zero_follow_up").rows
    assert path.read_text().splitlines()[row - 1].split("\t")[-4:-2] == ["0:LIVING", "0.0"]


def test_breast_warns_of_months_of_two_lengths_and_can_mend_them():
    path, expected = extract("breast-cbioportal-resaved.txt")
    drift = finding(load(path, expected["mapping"]), "unit_drift")
    assert (drift.severity, len(drift.rows)) == ("warning", 100)
    assert "0.987" in drift.message
    assert question(path, {"align_times": True}).patients == 101  # one was equal already
    aligned = load(path, expected["mapping"] | {"align_times": True})
    assert not codes(aligned) & {"unit_drift", "early_end"}


def test_oropharynx_asks_for_units_and_warns_of_a_copy():
    path, expected = extract("oropharynx-mixed-units.csv")
    mapping = expected["mapping"]
    del mapping["progression"]["unit"], mapping["death"]["unit"]
    first = question(path, mapping).choices[0]
    assert first.change == {"progression": {"unit": "months"}, "death": {"unit": "days"}}

    mapping["progression"] = {"time": "Locoregional control_duration"}
    assert "copy" in question(path, mapping).text
    cohort = answered(path, "Both happened", mapping)
    assert cohort.mapping["progression"]["event"] == ["No"]
    assert finding(cohort, "copied_time").severity == "warning"


def test_lung_asks_only_for_time_zero():
    path, expected = extract("lung-dates.csv")
    cohort = answered(path, "CT Date", {"rules": expected["mapping"]["rules"]})
    assert cohort.frame.equals(load(path, expected["mapping"]).frame)
    assert finding(cohort, "after_death").rows == (172,)
    assert "Histology" in cohort.frame


def test_adtte_explains_that_pfs_counts_deaths():
    path, _ = extract("adtte-synthetic.csv")
    cohort = answered(path, "Only death")
    assert cohort.names.unit == "days"
    assert "counts_deaths" in codes(cohort)
    assert {"EVNTDESC", "ADT"} <= set(cohort.after_baseline)
    assert not {"ARM", "AGE"} & set(cohort.after_baseline)


def test_long_colon_is_the_clean_colon_after_one_question():
    path, _ = extract("colon-long.csv")
    clean = reference_cohort("colon").frame
    pd.testing.assert_frame_equal(
        answered(path, "2").frame[clean.columns], clean, check_dtype=False
    )
