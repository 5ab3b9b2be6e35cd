"""What a report holds, whatever its form. All text is plain text."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from ...findings import Finding
from ..blocks import Cards, Kind, Shown, Text
from ..plotting.plots import Figure
from ..tables import Table


@dataclass
class Chapter:
    """A title and what stands under it."""

    title: str
    blocks: list[Shown] = field(default_factory=list)

    def say(self, kind: Kind, *texts: str | None) -> None:
        """Add each text that is not empty."""
        self.blocks += [Text(kind, text) for text in texts if text]

    def show(self, block: Cards | Figure | Table | None) -> None:
        """Add it, if there is one."""
        self.blocks += [block] if block else []

    def tell(self, findings: Iterable[Finding]) -> None:
        """Add each finding once, the warnings first, without the cells that it quotes."""
        shareable = (finding.shareable() for finding in findings)
        for finding in sorted(shareable, key=lambda finding: finding.severity != "warning"):
            if Text(finding.severity, finding.message) not in self.blocks:
                self.say(finding.severity, finding.message)


class Exhibit(NamedTuple):
    """A figure or a table, with its label, such as "Table 3"."""

    label: str
    chapter: str
    shown: Figure | Table


@dataclass(frozen=True, eq=False)
class Document:
    """`about` has the facts under the title, by label."""

    title: str
    about: dict[str, str]
    chapters: list[Chapter]

    @cached_property
    def exhibits(self) -> list[Exhibit]:
        """In order. Figures and tables are counted apart."""
        counts, found = {"Figure": 0, "Table": 0}, []
        for chapter in self.chapters:
            for block in chapter.blocks:
                if isinstance(block, Figure | Table):
                    kind = type(block).__name__
                    counts[kind] += 1
                    found.append(Exhibit(f"{kind} {counts[kind]}", chapter.title, block))
        return found

    @cached_property
    def numbers(self) -> dict[str, pd.DataFrame]:
        """What is behind each exhibit, in full, by label. A figure that only draws a table's
        numbers has none of its own."""
        tables = {}
        for label, _, shown in self.exhibits:
            if isinstance(shown, Table):
                tables[label] = shown.numbers
            elif shown.numbers:
                tables[label] = shown.numbers()
        return {label: table.reset_index(drop=True) for label, table in tables.items()}

    def texts(self) -> Iterator[tuple[str, Text]]:
        """Every sentence with its chapter's title. Cards repeat a table, and are passed over."""
        for chapter in self.chapters:
            yield from ((chapter.title, b) for b in chapter.blocks if isinstance(b, Text))
