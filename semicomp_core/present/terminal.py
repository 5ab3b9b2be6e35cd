"""What the command line shows while it works, and when it has written a report."""

import sys
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from ..findings import Finding
from ..templates import quoted


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """A bar on standard error, if that is a terminal. It is told (what, done, total)."""
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    hidden = not sys.stderr.isatty()
    console = Console(stderr=True)
    with Progress(
        *columns, TimeElapsedColumn(), console=console, transient=True, disable=hidden
    ) as bar:
        task = bar.add_task("Reading the file", total=1)

        def tell(doing: str, done: int, total: int) -> None:
            # Short of the total, or the clock would stop at the end of the first step.
            bar.update(task, description=doing, completed=done, total=total + 1e-9)

        yield tell


def report_account(
    findings: Sequence[Finding],
    summary: Sequence[str],
    covariates: Sequence[str],
    left_out: Mapping[str, str],
    written: Sequence[str],
) -> str:
    """The warnings, the summary, the columns used and left out, and the files."""
    paragraphs = [*(f"Warning: {finding.message}" for finding in findings), *summary]
    lines = [f"{textwrap.fill(text, 100)}\n" for text in paragraphs]
    lines.append(f"Covariates: {quoted(covariates, len(covariates)) or 'none'}")
    by_reason: dict[str, list[str]] = {}
    for name, reason in left_out.items():
        by_reason.setdefault(reason, []).append(name)
    for reason, names in by_reason.items():
        text = f"Left out because {reason}: {quoted(names, len(names))}"
        lines.append(textwrap.fill(text, 100, subsequent_indent="    "))
    return "\n".join([*lines, "", *(f"Wrote {path}" for path in written)])
