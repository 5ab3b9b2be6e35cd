"""Bytes -> table -> mapping -> checked cohort."""

from collections.abc import Mapping
from typing import Any

from ..cohort import Cohort
from ..errors import DataError
from .build import try_mapping
from .mapping import checked_mapping
from .questions import AmbiguousData, Question
from .sources import Source, read_table

__all__ = ["AmbiguousData", "Question", "load"]


def load(source: Source, mapping: Mapping[str, Any] | None = None) -> Cohort:
    """Read a path, a binary file object or a DataFrame as a checked cohort.

    Whatever `mapping` leaves out is inferred. What cannot be inferred safely raises
    `AmbiguousData`, a `DataError` whose message says what to add. `cohort.mapping` is the mapping
    as used, and `cohort.findings` lists every change and exclusion with its rows.
    """
    plan = checked_mapping(mapping)
    table = read_table(source, sheet=plan.get("sheet"), encoding=plan.get("encoding"))
    outcome = try_mapping(table, plan).outcome
    if isinstance(outcome, DataError):
        raise outcome
    return outcome
