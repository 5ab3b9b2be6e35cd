import json

import numpy as np
import pytest

import semicomp_core as sc
from semicomp_core.selection import default_covariates
from semicomp_core.variables import label_of, variables_of
from tests.support import clean_cohort, random_frame, shared_file


def selection_of(cohort):
    return default_covariates(cohort, variables_of(cohort))


@pytest.mark.parametrize(
    ("name", "late"),
    [
        ("TUMOR_STATUS", True),
        ("Recurrence Location", True),
        ("Days to last FU", True),
        ("BestResponse", True),
        ("RADIATION_TREATMENT_ADJUVANT", True),
        ("HISTORY_NEOADJUVANT_TRTYN", False),
        ("Smoking status", False),
        ("Progesterone receptor", False),
        ("days_to_birth", False),
    ],
)
def test_names_that_look_like_outcomes(name, late):
    cohort = clean_cohort(random_frame(0).rename(columns={"arm": name}))
    assert variables_of(cohort)[name].after_baseline == late


def test_outcomes_are_found_whatever_their_name():
    frame = random_frame(0, n=300, tied=False)
    frame = frame.assign(
        a=frame.event2.map({0: "x", 1: "y"}),
        b=frame.time2 * 30 + 1,
        c=frame.age.where(frame.event1 == 1),
    )
    found = variables_of(clean_cohort(frame))
    assert [name for name, variable in found.items() if variable.after_baseline] == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("name", "label"),
    [("AJCC_TUMOR_STAGE", "AJCC tumor stage"), ("age", "Age"), ("WBC", "WBC"), ("*a*_b", "*a*_b")],
)
def test_labels(name, label):
    assert label_of(clean_cohort(random_frame(0)), name) == label


def test_the_default_model_leaves_out_what_it_cannot_afford_and_says_why():
    frame = random_frame(0, n=600)
    frame = frame.assign(
        patient_id=np.arange(600),
        stage=frame.age.where(np.arange(600) % 4 > 0),
        grade=np.where(np.arange(600) < 4, "high", "low"),
        copy=frame.age * 12,
    )
    selection = selection_of(clean_cohort(frame))
    assert selection.columns == ("arm", "age")
    causes = {
        "patient_id": "identifies",
        "stage": "25%",
        "grade": "ten patients",
        "copy": "repeats",
    }
    for name, cause in causes.items():
        assert cause in selection.left_out[name]


@pytest.mark.parametrize(
    "name",
    [
        "pancreas-cbioportal.txt",
        "breast-cbioportal-resaved.txt",
        "lung-dates.csv",
        "colon-long.csv",
    ],
)
def test_the_default_model_of_an_extract_keeps_its_patients_and_events(name):
    mapping = json.loads(shared_file("extracts", "expected.json").read_text())[name]["mapping"]
    cohort = sc.load(shared_file("extracts", name), mapping)
    fit = sc.fit_illness_death(cohort, selection_of(cohort).columns)
    assert fit.covariates and fit.patients >= 0.9 * len(cohort)
    events = fit.terms.groupby("column")[list(fit.model.transitions)].sum()
    assert events.min(axis=None) >= 10 * (~fit.terms.reference).sum()


def test_personal_details_are_unusable_even_where_patients_share_them():
    shared = [f"value {row % 5}" for row in range(30)]
    personal = dict.fromkeys(("Surname", "first_name", "Patient initials", "Post code"), shared)
    personal |= {"Hosp no": range(7001, 7031), "Achternaam": [f"n{row % 20}" for row in range(30)]}
    clinical = dict.fromkeys(("Drug name", "Postcode deprivation", "Hospital"), shared)
    clinical["Node number"] = [row % 12 for row in range(30)]
    variables = variables_of(sc.load(random_frame(0, n=30).assign(**personal, **clinical)))
    assert {name for name, variable in variables.items() if variable.unusable} == set(personal)
