"""Small tables written in place, and ways to look at what a load did."""

import io
from textwrap import dedent

import pandas as pd
import pytest

from semicomp_core.intake import AmbiguousData, load
from semicomp_core.intake.mapping import amended

OUTCOMES = ["time1", "event1", "time2", "event2"]
# One patient of each kind, twice.
PLAIN = [
    [100, 1, 300, 1],
    [250, 0, 250, 1],
    [400, 0, 400, 0],
    [150, 1, 1500, 0],
    [90, 1, 210, 1],
    [30, 0, 30, 1],
    [1200, 0, 1200, 0],
    [365, 1, 700, 0],
]


def frame(rows=PLAIN, names=OUTCOMES, **more):
    return pd.DataFrame(rows, columns=names).assign(**more)


def file(text, encoding="utf-8"):
    return io.BytesIO(dedent(text).removeprefix("\n").encode(encoding))


def plain_csv(**options):
    return frame().to_csv(index=False, lineterminator="\n", **options)


def outcomes(cohort):
    return cohort.frame[OUTCOMES].to_numpy().tolist()


def finding(cohort, code):
    (found,) = [finding for finding in cohort.findings if finding.code == code]
    return found


def codes(cohort):
    return {finding.code for finding in cohort.findings}


def question(source, mapping=None):
    with pytest.raises(AmbiguousData) as raised:
        load(source, mapping)
    return raised.value.question


def answered(source, label, mapping=None):
    """The cohort after the one question is given the answer that starts with `label`."""
    (choice,) = [c for c in question(source, mapping).choices if c.label.startswith(label)]
    return load(source, amended(mapping or {}, choice.change))


def assert_sound(cohort):
    """What every estimator relies on."""
    time1, event1, time2, event2, entry = cohort.outcomes
    assert len(cohort) > 0
    assert ((time1 > 0) & (time1 <= time2) & (time2 < float("inf"))).all()
    assert ((entry >= 0) & (entry < time2)).all()
    assert (time1 == time2)[~event1].all()
    assert (time1 < time2)[event1 & event2].all()
    for since, time in zip(cohort.since, (time1, time2), strict=True):
        assert ((since >= 0) & (since <= time)).all()
    assert len(cohort.source_rows) == len(cohort)
