"""Things the user should know about their data or a fit."""

from collections.abc import Mapping
from dataclasses import InitVar, dataclass, field
from typing import Literal

from .templates import Template, joined

Severity = Literal["note", "warning"]


@dataclass(frozen=True, init=False)
class Finding:
    """`message` is plain text, never markup. `rows` are numbered as in the user's file.

    A finding that names a column or quotes a cell is made from a `Template`, which it keeps.
    """

    code: str
    severity: Severity
    message: str
    rows: tuple[int, ...] = field(default=(), repr=False)
    # No field, so that `asdict` gives plain values; `dataclasses.replace` still passes it on.
    _template: InitVar[Template | None] = None

    def __init__(
        self,
        code: str,
        severity: Severity,
        message: str | Template,
        rows: tuple[int, ...] = (),
        _template: Template | None = None,
    ) -> None:
        if isinstance(message, Template):
            _template, message = message, message.message
        elif _template and _template.message != message:
            _template = None
        vars(self).update(
            code=code, severity=severity, message=message, rows=rows, _template=_template
        )

    @property
    def template(self) -> Template:
        """The message with its typed parts."""
        return vars(self).get("_template") or Template("{text}", text=self.message)

    def about(self, subject: object) -> "Finding":
        """The same, led by the group or the patient that it concerns."""
        return self._saying(joined(": ", [subject, self.template]))

    def adding(self, sentence: str | Template) -> "Finding":
        """The same, with a further sentence."""
        return self._saying(joined(" ", [self.template, sentence])) if sentence else self

    def labelled(self, labels: Mapping[str, str]) -> "Finding":
        """In the words of the pages, with `labels` for the names of columns."""
        return self._saying(self.template.labelled(labels))

    def shareable(self) -> "Finding":
        """Fit to leave the hospital: with no text of a cell, and no row numbers."""
        return Finding(self.code, self.severity, self.template.shareable())

    def _saying(self, template: Template) -> "Finding":
        return Finding(self.code, self.severity, template, self.rows)
