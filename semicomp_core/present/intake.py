"""How a file was read: its columns, the flow from rows to patients, and the findings."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd

from ..cohort import Cohort
from ..findings import Finding
from ..intake.mapping import ENDPOINTS
from ..intake.questions import quoted
from ..intake.summary import patient_flow
from ..variables import Variable
from .tables import Row, Table
from .words import capital

_QUOTED = re.compile(r"(?<!\w)'(.+?)'(?!\w)", re.DOTALL)
WITHHELD = "[withheld]"


def sources(cohort: Cohort) -> str:
    """Which columns were read."""
    sentences = []
    for endpoint in ENDPOINTS:
        spec = cohort.mapping.get(endpoint, {})
        if spec.get("time"):
            event = f"{quoted([spec['status']])} is {quoted(spec.get('event', ()))}"
            other = "says so" if spec["status"] else "is filled"
            rule = (
                event
                if spec.get("event")
                else f"{quoted([spec['status'] or spec['time']])} {other}"
            )
            rows = f", in the rows marked {quoted([spec['row']])}" if "row" in spec else ""
            name = capital(getattr(cohort.names, endpoint))
            sentences.append(f"{name}: where {rule}, timed by {quoted([spec['time']])}{rows}.")
            if spec.get("since"):
                sentences.append(f"Last seen free of it: {quoted([spec['since']])}.")
    if entry := cohort.mapping.get("entry"):
        sentences.append(f"Patients joined at {quoted([entry])}.")
    if origin := cohort.mapping.get("origin"):
        sentences.append(f"Time is counted from {quoted([origin])}.")
    return " ".join(sentences)


def flow_table(cohort: Cohort) -> Table:
    """Rows read, each exclusion, and patients used."""
    first, *steps, last = flow = patient_flow(cohort)
    rows = [
        Row((first[0], f"{first[1]:,}")),
        *(Row((capital(reason), f"−{-count:,}"), "level") for reason, count in steps),
        Row((last[0], f"{last[1]:,}"), "chosen"),
    ]
    return Table(
        "From rows to patients",
        ("Step", "Rows"),
        rows,
        pd.DataFrame(flow, columns=["step", "rows"]),
    )


def shareable(cohort: Cohort, variables: Mapping[str, Variable]) -> list[Finding]:
    """The findings, fit to leave the hospital. They can quote any cell of the file, which may be a
    name or a record number, so only the names of columns and the values in the mapping stay."""
    known = {*variables, *(v.label for v in variables.values()), *_texts(cohort.mapping)}
    known |= set(cohort.identifiers) | set(cohort.names.columns)

    def kept(match: re.Match[str]) -> str:
        return match[0] if match[1] in known else WITHHELD

    return [
        replace(finding, message=_QUOTED.sub(kept, finding.message), rows=())
        for finding in cohort.findings
    ]


def _texts(part: object) -> Iterator[str]:
    if isinstance(part, dict | list):
        for inner in [*part, *part.values()] if isinstance(part, dict) else part:
            yield from _texts(inner)
    else:
        yield str(part)
