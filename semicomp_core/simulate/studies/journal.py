"""The file of a study's finished replicates: a heading, then a line of JSON for each.

Lines are only ever added. One that a kill cut short is not valid JSON, so it is passed over and
its replicate is run again.
"""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ...errors import DataError

Place = tuple[int, int]  # the setting and the replicate
Trial = dict[str, Any]  # by method: the fields of each `Estimate`, or why the fit failed

_KIND = "Semicomp study, simulated results"
_REMEDY = "Delete it, or keep this study's progress in another file."


class Journal:
    """`heading` says whose results these are. A file with another heading is refused."""

    def __init__(self, path: str | os.PathLike[str], heading: Mapping[str, object]) -> None:
        if not isinstance(path, str | os.PathLike) or "\0" in str(path):
            raise DataError(f"`keep` must be the name of a file, not {path!r}.")
        self._path = Path(path)
        self._heading = json.loads(json.dumps({"kind": _KIND, **heading}))

    def open(self) -> dict[Place, Trial]:
        """The finished replicates. A new file gets its heading now, so a bad path fails early."""
        with self._using():
            if self._path.exists() and not self._path.is_file():
                raise DataError(f"'{self._path}' is not a file. Name a file to keep progress in.")
            heading = json.dumps(self._heading).encode()
            with self._path.open("a+b") as file:
                file.seek(0)
                first = file.readline(100_000)
                if heading.startswith(first):  # new, or cut short while its heading was written
                    file.write(heading[len(first) :])
                    return {}
                self._check(first)
                return dict(_entries(file))

    def add(self, trials: Mapping[Place, Trial]) -> None:
        """A line break comes first, so that a line cut short cannot spoil the next."""
        lines = "".join("\n" + json.dumps([*place, trial]) for place, trial in trials.items())
        with self._using(), self._path.open("ab") as file:
            file.write(lines.encode())

    def refusal(self, other: str) -> DataError:
        return DataError(f"'{self._path}' holds the results of another {other}. {_REMEDY}")

    def _check(self, first: bytes) -> None:
        found = None
        with suppress(ValueError, RecursionError):
            found = json.loads(first)
        if not isinstance(found, dict) or found.get("kind") != _KIND:
            raise DataError(f"'{self._path}' is not the progress of a study. Choose another file.")
        for name, value in self._heading.items():
            if found.get(name) != value:
                raise self.refusal(name)

    @contextmanager
    def _using(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise DataError(
                f"Cannot keep progress in '{self._path}': {error.strerror}. Choose another place."
            ) from None


def _entries(lines: Iterator[bytes]) -> Iterator[tuple[Place, Trial]]:
    for line in lines:
        with suppress(ValueError):
            match json.loads(line):
                case [int(setting), int(replicate), dict(trial)]:
                    yield (setting, replicate), trial
