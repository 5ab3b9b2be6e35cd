"""Reasons, found elsewhere in a file, to doubt the customary reading of a status column."""

import numpy as np

from ..arrays import Floats
from ..findings import counted
from . import headings, words
from .column import Column
from .ledger import Ledger
from .questions import Choice, Json, ask, quoted
from .status import BLANK, ask_which, labels_of, legend_in, meaning_of, value_key
from .table import Table

_FEW = 3


def ask_if_contradicted(
    table: Table, event: Floats, endpoint: str, spec: Json, name: str, ledger: Ledger
) -> None:
    """1 is the event only by custom. Ask if a footnote or another column says otherwise."""
    column = table.columns[spec["status"]]
    if column.kind != "number" or labels_of(column) or spec.get("event") != [1]:
        return
    pair = sorted({value_key(text): text for text in column.coded.texts}.values())
    if len(pair) != 2:
        return
    why = _legend_against(column, endpoint) or _column_against(table, event, endpoint, spec, ledger)
    if why:
        del spec["event"]
        text = f"{quoted([column.name])} holds 0 and 1, and {why}."
        raise ask_which(column, pair, text, endpoint, name, ledger)


def _legend_against(column: Column, endpoint: str) -> str | None:
    for line in column.legends:
        for code, label in legend_in(line):
            meaning = meaning_of(label, endpoint)
            if words.fold(label) in words.YES | words.NO:
                meaning = words.fold(label) in words.YES
            elif endpoint == "progression" and not words.PROGRESSED.search(words.fold(label)):
                continue
            if code in "01" and meaning == (code == "0"):
                return f"a line of the file says {quoted([line])}"
    return None


def _column_against(
    table: Table, event: Floats, endpoint: str, spec: Json, ledger: Ledger
) -> str | None:
    """A date or a cause of death should be filled for the dead, and not for the living."""
    had, spared = event == 1, event == 0
    for other in table.columns.values():
        of_death = endpoint == "death" and words.DEAD.search(words.name_words(other.name))
        timed = other.name == spec["time"] and headings.subject(other).endpoint == endpoint
        if not (of_death or timed) or other.kind == "empty":
            continue
        among_had, among_spared = (ledger.count(other.filled & who) for who in (had, spared))
        rare = among_had < 0.1 * ledger.count(had)
        if rare and among_spared >= max(_FEW, ledger.count(spared) / 2):
            return f"{quoted([other.name])} is filled mostly for those with 0"
    return None


def ask_about_blanks(
    column: Column, event: Floats, endpoint: str, spec: Json, name: str, ledger: Ledger
) -> None:
    """In a column of ticks the living are blank, and leaving them out would leave only deaths."""
    if endpoint != "death" or (event == 0).any() or BLANK in (spec.get("unknown") or ()):
        return
    blanks = ledger.count(np.isnan(event) & (column.coded.codes < 0))
    if blanks < _FEW:
        return
    answers = {"no_event": f"No {name}", "unknown": "Nobody knows: leave them out"}
    choices = [
        Choice(label, {endpoint: {key: [*(spec.get(key) or ()), BLANK]}})
        for key, label in answers.items()
    ]
    text = (
        f"{quoted([column.name])} marks {name}, and is empty for {counted(blanks, 'patient')}. "
        "What does an empty cell mean?"
    )
    raise ask("blank_status", text, choices, blanks)
