"""What a load did, in the forms that the Data page and the command line both show."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..cohort import Cohort
from ..findings import Finding
from .mapping import ENDPOINTS

_ROWS_SHOWN = 8


def patient_flow(cohort: Cohort) -> list[tuple[str, int]]:
    """Rows read, each exclusion as a negative count, and patients used."""
    read = len(cohort) + sum(rows for _, rows in cohort.exclusions)
    steps = [(reason, -rows) for reason, rows in cohort.exclusions]
    return [("Rows read", read), *steps, ("Patients used", len(cohort))]


class Intervals(NamedTuple):
    """The patients whose event happened, or may have, between two times."""

    endpoint: str
    happened: bool
    patients: int
    median: float  # of the widths
    widest: float


def interval_widths(cohort: Cohort) -> list[Intervals]:
    """For each endpoint, those with the event and those without, if any has an interval."""
    seen, found = cohort.outcomes, []
    ends = ((seen.time1, seen.event1), (seen.time2, seen.event2))
    for endpoint, since, (time, event) in zip(ENDPOINTS, cohort.since, ends, strict=True):
        for happened in (True, False):
            if len(widths := (time - since)[(since < time) & (event == happened)]):
                median, widest = float(np.median(widths)), float(widths.max())
                found.append(Intervals(endpoint, happened, len(widths), median, widest))
    return found


def rows_text(finding: Finding) -> str:
    """The first rows of a finding, or nothing if it is about the whole file."""
    rows = finding.rows
    more = f" and {len(rows) - _ROWS_SHOWN:,} more" if len(rows) > _ROWS_SHOWN else ""
    shown = ", ".join(map(str, rows[:_ROWS_SHOWN]))
    return f"{'Row' if len(rows) == 1 else 'Rows'} {shown}{more}." if rows else ""


def findings_table(cohort: Cohort) -> pd.DataFrame:
    """One line for each row of each finding, to sort and filter beside the file."""
    findings = cohort.findings
    rows = [row for finding in findings for row in finding.rows or (None,)]
    which = np.repeat(np.arange(len(findings)), [max(1, len(f.rows)) for f in findings] or 0)
    about = pd.DataFrame(
        [(f.severity, f.code, f.message) for f in findings], columns=["Severity", "Code", "Finding"]
    )
    table = about.astype("category").take(which).reset_index(drop=True)
    table.insert(0, "Row in the file", pd.array(rows, dtype="Int64"))
    return table
