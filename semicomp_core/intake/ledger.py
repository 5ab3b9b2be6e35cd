"""The account of a load: which rows are still in, and every change and exclusion with its rows."""

from collections.abc import Iterable

import numpy as np

from ..arrays import Bools, Ints
from ..cohort import Exclusion
from ..findings import Finding, Severity, counted
from .questions import Choice

FILL_IN = "To keep them, complete these rows in the file."


class Ledger:
    """Masks have one element for each of `rows`. Those already left out are never counted again.

    In a message, `{patients}` stands for the count with its noun.
    """

    def __init__(self, rows: Ints) -> None:
        self.rows = rows
        self.kept: Bools = np.ones(len(rows), dtype=np.bool_)
        self.findings: list[Finding] = []
        self.exclusions: list[Exclusion] = []
        self.remedies: dict[str, Choice] = {}  # by the code of the finding that each would settle

    def narrow(self, places: Ints) -> None:
        """Go on with some of the rows. The rest must have been counted out already."""
        self.rows, self.kept = self.rows[places], self.kept[places]

    def count(self, which: Bools) -> int:
        """How many of a mask are still in."""
        return int(np.count_nonzero(which & self.kept))

    def say(self, code: str, severity: Severity, message: str, rows: Iterable[int] = ()) -> None:
        """Record a finding, once."""
        finding = Finding(code, severity, message, tuple(rows))
        if finding not in self.findings:
            self.findings.append(finding)

    def report(self, code: str, severity: Severity, which: Bools, message: str) -> None:
        """Record a finding about the patients in a mask, if there are any."""
        rows = np.sort(self.rows[which & self.kept]).tolist()
        if rows:
            message = message.replace("{patients}", counted(len(rows), "patient"))
            self.say(code, severity, message, rows)

    def leave_out(
        self,
        code: str,
        which: Bools,
        reason: str,
        remedy: str = "",
        severity: Severity = "warning",
        noun: str = "patient",
    ) -> None:
        """Exclude the rows in a mask. `reason` is a phrase such as "no follow-up time"."""
        if count := self.count(which):
            message = f"Left out {counted(count, noun)}: {reason}. {remedy}".strip()
            self.report(code, severity, which, message)
            self.set_aside(which, reason)

    def set_aside(self, which: Bools, reason: str) -> None:
        """Count rows out of the flow when no patient is lost with them."""
        if count := self.count(which):
            self.exclusions.append(Exclusion(reason[0].upper() + reason[1:], count))
            self.kept = self.kept & ~which
