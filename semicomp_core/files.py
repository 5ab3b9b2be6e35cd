"""Writing an output file: whole or not at all, and never over an input."""

import os
from collections.abc import Iterable
from pathlib import Path
from uuid import uuid4

from .errors import DataError

PathLike = str | os.PathLike[str]


def check_output(path: PathLike, protected: Iterable[PathLike | None]) -> Path:
    """The place to write to, unless it is one of `protected`, under any name, or has no folder."""
    try:
        target = Path(path).expanduser()
        for other in (Path(name).expanduser() for name in protected if name):
            both_exist = target.exists() and other.exists()
            if target.samefile(other) if both_exist else target.resolve() == other.resolve():
                raise DataError(f"'{path}' is already in use by this command. Choose another name.")
        if target.is_dir() or not target.parent.is_dir():
            cause = "it is a folder" if target.is_dir() else "its folder does not exist"
            raise DataError(f"Cannot write '{path}': {cause}. Choose another place.")
    except (OSError, RuntimeError, TypeError) as error:
        raise _unwritable(path, error) from None
    return target


def write_whole(path: PathLike, content: bytes, protected: Iterable[PathLike | None] = ()) -> None:
    """Write beside the target, then rename, so that a failure leaves what was there."""
    target = check_output(path, protected)
    partial = target.with_name(f".{uuid4().hex}.part")
    try:
        try:
            with partial.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(path, error) from None


def _unwritable(path: object, error: Exception) -> DataError:
    cause = getattr(error, "strerror", None) or "not a valid path"
    return DataError(f"Cannot write '{path}': {cause}. Choose another place.")
