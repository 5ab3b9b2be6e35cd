"""What `semicomp study` prints: a study's figures beside the published ones."""

import json
import math
import shlex
import textwrap
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ... import __version__
from ...cluster import open_executor
from ...errors import check_choice
from ...simulate.studies import STUDIES, StudyResult, run_study
from ...simulate.studies.figures import SHARES, STATISTICS
from ...templates import counted
from ..terminal import progress_bar

_WIDTH = 100


class Interrupted(Exception):
    """The user stopped a study. The message says how to go on."""


def study_list() -> str:
    """Each study's name, source and design."""
    lines = []
    for study in STUDIES.values():
        size = f"{len(study.settings)} settings of {study.replicates:,} replicates."
        text = textwrap.fill(f"{study.description} {size}", _WIDTH - 4)
        lines += [f"{study.name}: {study.title}", textwrap.indent(text, "    ")]
    return "\n".join([*lines, "", "Run one with: semicomp study NAME"])


def study_output(
    name: str, form: str, replicates: int | None, seed: int, scheduler: str | None, keep: str | None
) -> tuple[str, str]:
    """Run a study under a progress bar. Return its results in this `form`, and any remarks."""
    check_choice("study", name, STUDIES)
    check_choice("format", form, FORMATS)
    file = f"semicomp-{name}-seed{seed}.jsonl" if keep is None else keep
    try:
        with open_executor(scheduler) as executor, progress_bar() as tell:
            tell(name, 0, 1)
            options: dict[str, Any] = {"replicates": replicates, "seed": seed, "keep": file}
            result = run_study(name, progress=partial(tell, name), executor=executor, **options)
    except KeyboardInterrupt:
        given = {"replicates": replicates, "seed": seed, "scheduler": scheduler, "format": form}
        words = [f"--{option}={value}" for option, value in given.items() if value is not None]
        again = shlex.join(["semicomp", "study", name, *words, f"--keep={Path(file).absolute()}"])
        raise Interrupted(
            f"Stopped. Finished replicates are kept. To go on, run:\n{again}"
        ) from None
    remarks = list(_failures(result)) if form == "csv" else []
    if result.resumed:
        remarks.append(f"The results of {counted(result.resumed, 'cohort')} came from '{file}'.")
    return FORMATS[form](result), "\n".join(remarks)


def as_text(result: StudyResult) -> str:
    """For a terminal: a table a method, with the paper's row under each of ours."""
    study = result.study
    legend = (
        f"{study.description} Simulated: {result.replicates:,} replicates a setting, seed "
        f"{result.seed}. After ± comes the Monte Carlo error. Coverage is that of the 95% interval "
        "that Semicomp reports; Wald coverage is that of the estimate ± 1.96 SE."
    )
    lines = [study.title, textwrap.fill(legend, _WIDTH)]
    for method, labels, statistics, rows in _tables(result):
        grid = [[*labels, "", *statistics]]
        for label, figures in rows:
            ours = (f"{_ours(f)} *" if _differs(f) else _ours(f) for f in figures)
            grid.append([*label, "ours", *ours])
            if any(theirs := list(map(_theirs, figures))):
                grid.append([*[""] * len(label), "paper", *theirs])
        widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
        lines += ["", method, *("  ".join(map(str.ljust, row, widths)).rstrip() for row in grid)]
    return "\n".join([*lines, "", *_verdict(result, "marked *"), *_failures(result)])


def as_markdown(result: StudyResult) -> str:
    """A table a method, with the paper's figure in brackets after ours."""
    lines = []
    for method, labels, statistics, rows in _tables(result):
        grid = [[*labels, *statistics]]
        for label, figures in rows:
            grid.append([*label, *map(_both, figures)])
        header, *body = (f"| {' | '.join(row)} |" for row in grid)
        lines += [f"**{method}**", "", header, "|---" * len(grid[0]) + "|", *body, ""]
    return "\n".join([*lines, *_verdict(result, "in bold"), *_failures(result)])


def as_csv(result: StudyResult) -> str:
    return str(result.figures.to_csv(index=False, lineterminator="\n")).rstrip()


def as_json(result: StudyResult) -> str:
    def records(table: pd.DataFrame) -> list[dict[str, object]]:
        return list(table.astype(object).where(table.notna(), None).to_dict("records"))

    study = result.study
    about = {"study": study.name, "title": study.title, "description": study.description}
    run = {"simulated": True, "replicates": result.replicates, "seed": result.seed}
    tables = {"figures": records(result.figures), "failures": records(result.failures)}
    return json.dumps({"semicomp": __version__, **about, **run, **tables}, indent=1)


FORMATS: dict[str, Callable[[StudyResult], str]] = {
    "text": as_text,
    "markdown": as_markdown,
    "csv": as_csv,
    "json": as_json,
}

_Rows = list[tuple[list[str], list[Any]]]  # labels, and a row of `figures` or None for each column


def _tables(result: StudyResult) -> Iterator[tuple[str, list[str], list[str], _Rows]]:
    """For each method: its name, the headings of the labels and of the statistics, and its rows."""
    labels = [*result.study.settings[0], "quantity"]
    for method, figures in result.figures.groupby("method", sort=False):
        statistics = [name for name in STATISTICS if (figures.statistic == name).any()]
        rows = []
        for label, group in figures.groupby(labels, sort=False):
            found = {figure.statistic: figure for figure in group.itertuples()}
            rows.append((_words(label), [found.get(name) for name in statistics]))
        yield method, labels, [STATISTICS[name] for name in statistics], rows


def _words(label: Sequence[Any]) -> list[str]:
    return [part if isinstance(part, str) else f"{part:g}" for part in label]


def _ours(figure: Any) -> str:
    return _with_error(figure.statistic, figure.ours, figure.ours_error) if figure else ""


def _theirs(figure: Any) -> str:
    return _with_error(figure.statistic, figure.published, figure.published_error) if figure else ""


def _differs(figure: Any) -> bool:
    return bool(figure and figure.differs)


def _both(figure: Any) -> str:
    ours = f"**{_ours(figure)}**" if _differs(figure) else _ours(figure)
    return f"{ours} ({theirs})".lstrip() if (theirs := _theirs(figure)) else ours


def _with_error(statistic: str, value: float, error: float) -> str:
    if math.isnan(value):
        return ""
    if statistic in SHARES:
        return f"{value:.1%} ±{100 * error:.1f}"
    if abs(value) >= 1000:  # a mean that a few wild values drive
        return f"{value:.0e} ±{error:.0e}"
    places = 4 if statistic.endswith("variance") else 3
    return f"{value:z.{places}f}" + ("" if math.isnan(error) else f" ±{error:.{places}f}")


def _verdict(result: StudyResult, marked: str) -> Iterator[str]:
    if compared := result.figures.z.notna().sum():
        yield (
            f"Of {compared} figures, {result.figures.differs.sum()} differ from the paper's by "
            f"more than three Monte Carlo errors ({marked})."
        )


def _failures(result: StudyResult) -> Iterator[str]:
    """A line for each reason, with its count in each setting."""
    failures, names = result.failures, list(result.study.settings[0])
    if not (failures.quantity == "all").any():
        yield "No fit failed."
    if len(failures):
        yield f"\nLeft out of the figures, of {result.replicates:,} cohorts a setting:\n"
    for (method, quantity, reason), rows in failures.groupby(["method", "quantity", "reason"]):
        counts = []
        for row in rows.itertuples(index=False):
            setting = map(" ".join, zip(names, _words(row[: len(names)]), strict=True))
            counts.append(f"{row[-1]:,} at {', '.join(setting)}")
        what = method if quantity == "all" else f"{method}, {quantity}"
        line = f"- {what}: {'; '.join(counts)}. {reason}"
        yield textwrap.fill(line, _WIDTH, subsequent_indent="  ")
