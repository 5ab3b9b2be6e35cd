"""The file that is open on the Data page. It replaces the study only once it gives a cohort."""

import io
from dataclasses import dataclass, field, replace
from uuid import uuid4

import streamlit as st

from semicomp_core import Cohort, DataError
from semicomp_core.intake.build import Attempt, try_mapping
from semicomp_core.intake.editing import corrected
from semicomp_core.intake.mapping import amended, parse_mapping
from semicomp_core.intake.questions import Json, quoted
from semicomp_core.intake.sources import read_table
from semicomp_core.intake.table import Table

from . import state
from .examples import Example


@dataclass(frozen=True, eq=False)
class Extract:
    """A parsed file, the user's own mapping, and what came of the two."""

    name: str
    content: bytes = field(repr=False)  # kept to read another sheet or encoding
    table: Table
    mapping: Json
    attempt: Attempt
    example: Example | None = None
    earlier: tuple[Json, ...] = ()  # the mappings before each change, to undo it
    key: str = field(default_factory=lambda: uuid4().hex)  # the same while the file is

    @property
    def cohort(self) -> Cohort | None:
        outcome = self.attempt.outcome
        return outcome if isinstance(outcome, Cohort) else None


@dataclass
class Desk:
    """Both extracts are None when the study did not come from a file."""

    study_token: str
    in_use: Extract | None
    open: Extract | None
    held: Json | None = None  # a saved mapping that waits for its file
    error: str | None = None  # of the last action, which changed nothing
    uploads: int = 0  # gives the uploaders new keys, which empties them

    def open_file(self, name: str, content: bytes) -> None:
        """Read an upload. If it cannot be read, everything stays as it was."""
        self.uploads += 1
        try:
            extract = _parsed(name, content, self.held or {})
        except DataError as error:
            self.error = f"{quoted([name])} was not loaded. {error}"
        else:
            self.held = None
            self._show(extract)

    def open_example(self, example: Example) -> None:
        self._show(_of_example(example))

    def open_mapping(self, name: str, content: bytes) -> None:
        """Apply a saved mapping to the user's file, or keep it for the one they upload next."""
        self.uploads += 1
        try:
            mapping = parse_mapping(content)
        except DataError as error:
            self.error = f"{quoted([name])} was not loaded. {error}"
            return
        if self.open and not self.open.example:
            self.remap(mapping)
        else:
            self.held, self.error = mapping, None

    def answer(self, change: Json) -> None:
        """Take an answer to a question, or a remedy for a finding."""
        if self.open:
            self.remap(amended(self.open.mapping, change))

    def correct(self, path: tuple[str, ...], value: object) -> None:
        """Set one entry of the mapping."""
        if old := self.open:
            self.remap(corrected(old.table, old.mapping, old.attempt.mapping, path, value))

    def undo(self) -> None:
        if self.open and self.open.earlier:
            *earlier, mapping = self.open.earlier
            self.remap(mapping, tuple(earlier))

    def go_back(self) -> None:
        """Give up on the open file."""
        self.open, self.error = self.in_use, None

    def remap(self, mapping: Json, earlier: tuple[Json, ...] | None = None) -> None:
        """Read the open file under another mapping."""
        if (old := self.open) is None:
            return
        table = old.table
        if any(mapping.get(key) != old.mapping.get(key) for key in ("sheet", "encoding")):
            try:
                table = _table(old.content, mapping)
            except DataError as error:
                self.error = f"Nothing was changed. {error}"
                return
        earlier = (*old.earlier, old.mapping) if earlier is None else earlier
        attempt = try_mapping(table, mapping)
        self._show(replace(old, table=table, mapping=mapping, attempt=attempt, earlier=earlier))

    def _show(self, extract: Extract) -> None:
        self.open, self.error = extract, None
        if (cohort := extract.cohort) is not None:
            same_file = self.in_use is not None and self.in_use.key == extract.key
            state.use(cohort, extract.name, extract.example, keep_choices=same_file)
            self.in_use, self.study_token = extract, state.current().token


def current() -> Desk:
    """This visitor's desk. It starts afresh if something else has replaced the study."""
    study = state.current()
    desk: Desk | None = st.session_state.get("desk")
    if desk is None or desk.study_token != study.token:
        extract = _of_example(study.example) if study.example else None
        desk = st.session_state["desk"] = Desk(study.token, extract, extract)
    return desk


def _table(content: bytes, mapping: Json) -> Table:
    file = io.BytesIO(content)
    return read_table(file, sheet=mapping.get("sheet"), encoding=mapping.get("encoding"))


def _parsed(name: str, content: bytes, mapping: Json, example: Example | None = None) -> Extract:
    table = _table(content, mapping)
    return Extract(name, content, table, mapping, try_mapping(table, mapping), example)


def _of_example(example: Example) -> Extract:
    return _parsed(example.title, example.path.read_bytes(), example.mapping, example)
