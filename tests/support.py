"""The reference data, and small cohorts for tests.

The three real examples have their expected values in tests/reference, so need nothing from outside.
Other names, and "shared/colon" for example, are the cohorts of ../shared/reference.
"""

import json
import os
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pytest

from semicomp_core.categories import as_category
from semicomp_core.cohort import Cohort

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"

# Short names and codes for some of each example's columns.
_YES = {"No": 0, "Yes": 1}
_EXAMPLES = {
    "bmt": {
        "group": ("Disease group", {"AML low risk": "AML low", "AML high risk": "AML high"}),
        "age": ("Age (years)", {}),
        "fab": ("AML of FAB type 4 or 5", _YES),
    },
    "colon": {
        "rx": (
            "Treatment",
            {"Control": "Obs", "Levamisole": "Lev", "Levamisole + 5-FU": "Lev+5FU"},
        ),
        "age": ("Age (years)", {}),
        "sex": ("Sex", {"Female": 0, "Male": 1}),
        "node4": ("More than 4 positive nodes", _YES),
        "obstruct": ("Obstruction", _YES),
    },
    "mgus2": {"age": ("Age (years)", {}), "sex": ("Sex", {"Female": "F", "Male": "M"})},
}
REAL = [*_EXAMPLES, *(f"shared/{name}" for name in _EXAMPLES)]


def unavailable(reason):
    """Skip on a developer's machine, but never in CI."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def shared_file(*parts):
    path = SHARED.joinpath(*parts)
    if not path.exists():
        unavailable(f"needs ../shared/{'/'.join(parts)}")
    return path


def expected(name):
    own = ROOT / "tests" / "reference" / f"{name}.json"
    path = own if name in _EXAMPLES else shared_file("reference", own.name)
    return json.loads(path.read_text(encoding="utf-8"))


@cache
def _scratch():
    return TemporaryDirectory()


@cache
def reference_file(name):
    """A CSV file that is already clean, with the columns time1, event1, time2 and event2."""
    if name not in _EXAMPLES:
        return shared_file("reference", "data", f"{name.removeprefix('shared/')}.csv")
    file = pd.read_csv(ROOT / "assets" / "examples" / f"{name}.csv")
    time1, progressed, time2, died = (file.iloc[:, place] for place in range(4))
    event1, event2 = progressed.map(_YES), died.map(_YES)
    time1 = time1.where(event1 == 1, time2)
    time1 = time1 - 0.5 * (event1 * event2 * (time1 == time2))
    frame = pd.DataFrame({"time1": time1, "event1": event1, "time2": time2, "event2": event2})
    for short, (column, codes) in _EXAMPLES[name].items():
        frame[short] = [codes.get(cell, cell) for cell in file[column]]
    frame.to_csv(path := Path(_scratch().name, f"{name}.csv"), index=False)
    return path


def clean_cohort(frame):
    """A cohort from a frame that is already clean, without going through intake."""
    text = frame.select_dtypes(exclude="number").columns
    return Cohort(frame.assign(**{name: as_category(frame[name]) for name in text}))


@cache
def reference_cohort(name):
    return clean_cohort(pd.read_csv(reference_file(name)))


def random_frame(seed, n=60, tied=True, delayed=False):
    """Clean outcomes linked by a gamma frailty, with the covariates `arm` and `age`."""
    rng = np.random.default_rng(seed)
    frailty = rng.gamma(1.0, 1.0, n) + 0.05
    progression, death = rng.exponential(8 / frailty), rng.exponential(12 / frailty)
    censoring = rng.uniform(2, 30, n)
    entry = np.where(rng.random(n) < 0.5, 0.0, rng.uniform(0, 6, n))
    if tied:
        progression, death, censoring, entry = np.ceil([progression, death, censoring, entry])
    time2 = np.minimum(death, censoring)
    event1 = (progression < death) & (progression <= censoring)
    frame = pd.DataFrame(
        {
            "time1": np.where(event1, progression, time2),
            "event1": event1.astype(int),
            "time2": time2,
            "event2": (death <= censoring).astype(int),
            "entry": entry,
            "arm": rng.choice(["A", "B"], n),
            "age": rng.normal(60, 10, n).round(),
        }
    )
    if delayed:
        return frame[frame.entry < frame.time2].reset_index(drop=True)
    return frame.drop(columns="entry")


def awkward_frames():
    """Cohorts on which some method has no answer."""
    frame = random_frame(5, n=120)
    free = {"event1": 0, "time1": frame.time2}
    late = random_frame(6, n=400, tied=False, delayed=True)
    return {
        "no progression": frame.assign(**free),
        "no deaths": frame.assign(event2=0),
        "no events": frame.assign(event2=0, **free),
        "everyone dead": random_frame(5, n=120, tied=False).assign(event2=1),
        "no covariates": frame.drop(columns=["arm", "age"]),
        "three patients": frame[:3],
        "thirty patients": frame[:30],
        "delayed entry": late,
        "nobody from time 0": late[late.entry > 2],
        "age scale": late.assign(**{name: late[name] + 65 for name in ("entry", "time1", "time2")}),
    }
