"""The `semicomp` command. Heavy imports stay inside the commands, so --help answers at once."""

import io
import json
import os
import sys
import textwrap
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from . import __version__
from .errors import DataError

if TYPE_CHECKING:
    from .cohort import Cohort
    from .intake.questions import Choice

BAD_INPUT = 2
_DIRECTION_CONTROLS = {*range(0x202A, 0x202F), *range(0x2066, 0x206A)}

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,  # they would print patient data among the local variables
)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"semicomp {__version__}")
        raise typer.Exit


@app.callback(invoke_without_command=True)
def dashboard(
    context: typer.Context,
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="The dashboard's port.")
    ] = None,
    host: Annotated[str, typer.Option(help="The address on which it listens.")] = "127.0.0.1",
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Progression, death, and the link between them. With no command, start the dashboard."""
    if context.invoked_subcommand is None:
        from .launch import serve

        raise typer.Exit(serve(host=host, port=port))


@app.command()
def check(
    file: Annotated[str, typer.Argument(metavar="FILE", help="The extract, as it was saved.")],
    mapping: Annotated[
        str | None, typer.Option(metavar="FILE.json", help="How to read it. The rest is inferred.")
    ] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE.json", help="Write the complete mapping here.")
    ] = None,
    findings: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write every finding's rows here.")
    ] = None,
) -> None:
    """Read a file, and print its mapping, counts and findings."""
    from .intake.build import try_mapping
    from .intake.mapping import mapping_text, parse_mapping
    from .intake.sources import read_file, read_table
    from .intake.summary import findings_table

    plan = {} if mapping is None else parse_mapping(read_file(mapping))
    table = read_table(file, sheet=plan.get("sheet"), encoding=plan.get("encoding"))
    attempt = try_mapping(table, plan)
    if isinstance(cohort := attempt.outcome, DataError):
        raise cohort
    if save:
        _write(save, mapping_text(cohort.mapping).encode(), protected=[file])
    if findings:
        content = findings_table(cohort).to_csv(index=False).encode("utf-8-sig")
        _write(findings, content, protected=[file, mapping, save])
    _say("\n".join(["Mapping", mapping_text(cohort.mapping), *_account(cohort, attempt.remedies)]))


@app.command()
def study(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Without one, list the studies.")
    ] = None,
    replicates: Annotated[
        int | None, typer.Option(help="Cohorts for each setting. By default, as in the paper.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Of the simulated cohorts.")] = 0,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    keep: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Keep finished replicates here, and resume from them. By default, "
            "semicomp-NAME-seedSEED.jsonl in this folder.",
        ),
    ] = None,
    form: Annotated[str, typer.Option("--format", help="text, markdown, csv or json.")] = "text",
) -> None:
    """Rerun a paper's simulation study, and print our figures beside the published ones."""
    from .present.studies import Interrupted, study_list, study_output

    if name is None:
        _say(study_list())
        return
    try:
        output, remarks = study_output(name, form, replicates, seed, scheduler, keep)
    except Interrupted as stop:
        _say(str(stop), error=True)
        raise typer.Exit(130) from None
    _say(output)
    if remarks:
        _say(remarks, error=True)


def _account(cohort: "Cohort", remedies: dict[str, "Choice"]) -> Iterator[str]:
    from .intake.summary import patient_flow, rows_text

    names, seen = cohort.names, cohort.outcomes
    counts = {
        f"With {names.progression}": seen.event1,
        f"With {names.death}": seen.event2,
        f"  after {names.progression}": seen.event1 & seen.event2,
        f"  without {names.progression}": ~seen.event1 & seen.event2,
        "With neither": ~seen.event1 & ~seen.event2,
    }
    yield "Counts"
    for label, count in [*patient_flow(cohort), *((k, v.sum()) for k, v in counts.items())]:
        yield f"{count:>11,}  {label}"
    yield f"\nLongest follow-up: {seen.time2.max():,.6g} {names.unit or '(unit not stated)'}"
    yield "\nFindings" if cohort.findings else "\nNo findings."
    for finding in cohort.findings:
        text = f"{finding.severity.capitalize()}: {finding.message} {rows_text(finding)}"
        yield textwrap.fill(text, 100, initial_indent="  ", subsequent_indent="    ")
        if remedy := remedies.get(finding.code):
            yield f"    {remedy.label}: add {json.dumps(remedy.change)} to the mapping."


def _write(path: Path, content: bytes, protected: list[str | Path | None]) -> None:
    """Write a file whole or not at all, and never over an input."""
    partial = path.parent / f".{path.name}.{os.getpid()}.part"
    try:
        inputs = [Path(name).expanduser() for name in protected if name]
        if path.exists() and any(path.samefile(other) for other in inputs):
            raise DataError(f"'{path}' is already in use by this command. Choose another name.")
        try:
            partial.write_bytes(content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise DataError(f"Cannot write '{path}': {error.strerror}. Choose another place.") from None


def _say(text: str, *, error: bool = False) -> None:
    """Print users' text with its control characters spelled out, so that none can act."""

    def harmless(letter: str) -> str:
        acts = unicodedata.category(letter) in ("Cc", "Cs") or ord(letter) in _DIRECTION_CONTROLS
        return f"\\u{ord(letter):04x}" if acts and letter != "\n" else letter

    typer.echo("".join(map(harmless, text)), err=error)


def main() -> None:
    """Run the command line. Bad input gives one message and exit status 2."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="semicomp")
    except DataError as error:
        _say(str(error), error=True)
        sys.exit(BAD_INPUT)


if __name__ == "__main__":
    main()
