"""Things the user should know about their data or a fit."""

from dataclasses import dataclass, field
from typing import Literal

Severity = Literal["note", "warning"]


@dataclass(frozen=True)
class Finding:
    """`message` is plain text, never markup. `rows` are numbered as in the user's file."""

    code: str
    severity: Severity
    message: str
    rows: tuple[int, ...] = field(default=(), repr=False)


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """A count with its noun: "1 patient", "1,204 patients"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
