"""Controls that always show the mapping in use, and correct it when they are changed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import streamlit as st

from semicomp_core.intake.editing import INFER
from semicomp_core.present.escape import for_markdown

from .data_upload import Extract, UploadState
from .safety import bound, labeller

Path = tuple[str, ...]

_BLANK = "\0none"  # a drop-down shows None as empty, so it stands in for that option


@dataclass(frozen=True)
class MappingControls:
    """Labels are plain text. A `path` leads to an entry of the mapping."""

    uploads: UploadState
    extract: Extract

    def value(self, *path: str) -> Any:
        """An entry of the mapping as it was completed, or None."""
        part: Any = self.extract.attempt.mapping
        for key in path:
            part = (part or {}).get(key)
        return part

    def select(
        self,
        label: str,
        path: Path,
        options: Mapping[str, str],
        *,
        blank: str | None = None,
        infer: bool = False,
        help: str | None = None,
    ) -> None:
        """A drop-down. Its `blank` option means "there is none", or with `infer` "not stated"."""
        labels = ({_BLANK: blank} if blank else {}) | dict(options)
        value = self.value(*path)
        shown = value if value in options else _BLANK if blank else None

        def correct(picked: str) -> None:
            self.uploads.correct(path, (INFER if infer else None) if picked == _BLANK else picked)

        self.pick(label, path, labels, shown, correct, help=help)

    def column(
        self, label: str, path: Path, *, blank: str | None = None, help: str | None = None
    ) -> None:
        """A drop-down of the file's columns."""
        columns = self.extract.table.columns
        names = {
            name: f"{name} · {column.label}" if column.label not in ("", name) else name
            for name, column in columns.items()
        }
        self.select(label, path, names, blank=blank, help=help)

    def pick(
        self,
        label: str,
        path: Path,
        options: Mapping[str, str],
        value: str | None,
        act: Callable[[str], None],
        help: str | None = None,
    ) -> None:
        """A drop-down with an action of its own."""
        settings = {"options": list(options), "format_func": labeller(options)}
        index = list(options).index(value) if value is not None and value in options else None

        def known(picked: str) -> None:
            if picked in options:
                act(picked)

        self._show(
            st.selectbox,
            label,
            path,
            value,
            known,
            help,
            placeholder="Choose",
            index=index,
            **settings,
        )

    def several(
        self,
        label: str,
        path: Path,
        options: Mapping[str, str],
        values: Sequence[str],
        act: Callable[[list[str]], None],
        *,
        blank: str = "None",
        help: str | None = None,
    ) -> None:
        """A drop-down from which any number can be chosen."""
        settings = {"options": list(options), "format_func": labeller(options), "select_all": False}
        self._show(
            st.multiselect,
            label,
            path,
            list(values),
            act,
            help,
            placeholder=blank,
            default=values,
            **settings,
        )

    def browse(self, label: str, options: Mapping[str, str], index: int | None = 0) -> str | None:
        """A drop-down that only says which column to edit next, so is no part of the mapping."""
        picked = st.selectbox(
            for_markdown(label),
            list(options),
            index,
            format_func=labeller(options),
            key=f"data:{self.extract.key}:{label}",
            placeholder="Choose a column",
        )
        return picked if picked in options else None

    def text(self, label: str, path: Path, default: str, help: str | None = None) -> None:
        """A line of text, in which a blank means the default."""

        def correct(typed: str) -> None:
            self.uploads.correct(path, typed.strip() or INFER)

        value = self.value(*path) or ""
        self._show(
            st.text_input,
            label,
            path,
            value,
            correct,
            help,
            value=value,
            placeholder=default,
            max_chars=40,
        )

    def _show(
        self,
        widget: Callable[..., object],
        label: str,
        path: Path,
        value: object,
        act: Callable[[Any], None],
        help: str | None,
        /,
        **settings: Any,
    ) -> None:
        settings |= bound(":".join(("data", self.extract.key, *path, label)), value, act)
        widget(for_markdown(label), help=help and for_markdown(help), **settings)
