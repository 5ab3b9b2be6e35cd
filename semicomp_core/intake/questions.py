"""One plain question about an ambiguous file, and what each answer adds to the mapping."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..errors import DataError

Json = dict[str, Any]

_MOST_LISTED = 12


class Choice(NamedTuple):
    """An answer, and the part of a mapping that says it."""

    label: str
    change: Json


@dataclass(frozen=True)
class Question:
    """`text` is plain text, and `patients` counts those whom the answer affects."""

    code: str
    text: str
    choices: tuple[Choice, ...]
    patients: int


class AmbiguousData(DataError):
    """The file can be read in more than one way. `question` says how to settle it."""

    def __init__(self, question: Question) -> None:
        super().__init__(question)
        self.question = question

    def __str__(self) -> str:
        choices = self.question.choices
        lines = [self.question.text, "Add one of these to the mapping:"]
        for label, change in choices[:_MOST_LISTED]:
            lines.append(f"  {label}: {json.dumps(change, ensure_ascii=False)}")
        if len(choices) > _MOST_LISTED:
            lines.append(f"  or the same for one of {len(choices) - _MOST_LISTED:,} more.")
        return "\n".join(lines)


def ask(code: str, text: str, choices: Iterable[Choice], patients: int) -> AmbiguousData:
    """The error to raise for a question."""
    return AmbiguousData(Question(code, text, tuple(choices), int(patients)))
