"""Putting a study's report together."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ... import __version__
from ...bayes import BayesFit
from ...cohort import Cohort
from ...errors import DataError
from ...files import PathLike, write_whole
from ...findings import Finding
from ...intake.fingerprints import shareable_mapping
from ...present import data_checks, words
from ...present.descriptive.intake import subgroup
from ...present.regression.ratios import Fit
from ...present.regression.single import Singles
from ...present.report.data import json_of
from ...present.report.document import Chapter, Document, Text
from ...present.report.html import html_of
from ...present.report.workbook import workbook_of
from .. import courses, simulation, single
from ..baseline import names_rare_levels
from ..copulas import copula_options
from ..form import Form
from ..link import CopulaView
from ..models import chosen_plan
from ..plan import Plan
from ..restore import reference_levels
from ..saved import Saved
from ..study import Study
from . import chapters, methods
from .chapters import explained
from .script import script_of
from .withheld import Renamed, for_report

FORMS = (".html", ".xlsx", ".json", ".py")

_CHAPTERS = (
    "Summary",
    "Data",
    "Cohort",
    "Curves",
    "Dependence",
    "Risk factors",
    "Prognosis",
    "Centres",
    "Simulation",
    "Methods",
    "Checks for a statistician",
    "Appendix",
)
_CHECKED_UP_TO = 20_000  # patients; past that the checks take minutes, so they must be asked for


@dataclass(frozen=True, eq=False)
class Report:
    """A finished report. It holds no identifiers and no patient rows."""

    cohort: Cohort  # as analysed, in the report's unit of time
    findings: tuple[Finding, ...]  # the warnings that stand above the summary
    covariates: tuple[str, ...]  # the columns in the model
    left_out: Mapping[str, str]  # each column that is not in the model, and why
    _document: Document = field(repr=False)
    _saved: Saved = field(repr=False)
    _script: bytes = field(repr=False)
    _inputs: tuple[PathLike, ...] = field(default=(), repr=False)

    @property
    def summary(self) -> list[str]:
        """The answers in plain words."""
        blocks = self._document.chapters[0].blocks
        return [block.text for block in blocks if isinstance(block, Text) and block.kind == "item"]

    @property
    def methods(self) -> str:
        """The paragraph for a manuscript."""
        return next(text.text for title, text in self._document.texts() if title == "Methods")

    @property
    def numbers(self) -> dict[str, pd.DataFrame]:
        """Every table and curve at full precision, by a title such as "Table 3. Outcomes"."""
        titles = {label: shown.title for label, _, shown in self._document.exhibits}
        found = self._document.numbers
        return {f"{label}. {titles[label]}": table.copy() for label, table in found.items()}

    def content(self, form: str) -> bytes:
        """The report as ".html", ".xlsx" or ".json"; the script, ".py"; or the "analysis"."""
        match form:
            case ".html":
                return html_of(self._document)
            case ".xlsx":
                return workbook_of(self._document)
            case ".json":
                return json_of(self._document, self._saved.as_json())
            case ".py":
                return self._script
            case "analysis":
                return self._saved.file()
        raise DataError(f"{form!r} is no form of a report. Choose {', '.join(FORMS)} or analysis.")

    def write(self, path: PathLike) -> None:
        """Write the form that the name ends in, whole or not at all, and never over an input."""
        write_whole(path, self.content(form_of(path)), self._inputs)

    def save_analysis(self, path: PathLike) -> None:
        """Write the file from which `make_report` and the dashboard give these numbers again."""
        write_whole(path, self.content("analysis"), self._inputs)


def form_of(path: PathLike) -> str:
    """The form of report that a file's name asks for."""
    if (ending := Path(str(path)).suffix.lower()) not in FORMS:
        raise DataError(f"Cannot tell what to write to '{path}'. End it in {', '.join(FORMS)}.")
    return ending


class Contents(NamedTuple):
    """What the user may add to a report."""

    checks: bool
    scatter: bool
    rare_levels: bool


def contents(form: Form) -> Contents:
    """The choices of the Report page."""
    with form.row(gap="large"):
        checks = form.switch(
            "Add the model checks, for a statistician",
            "report.checks",
            len(form.study.loaded) <= _CHECKED_UP_TO,
        )
        scatter = form.switch(
            "Add the scatter of patients",
            "report.scatter",
            help="Each dot is one patient's two times, so someone could be recognised.",
        )
        rare_levels = names_rare_levels(form)
    return Contents(checks, scatter, rare_levels)


def report_of(study: Study) -> Report:
    """Run whatever has not run yet, but for Bayesian fits."""
    study = for_report(study)
    form = Form(study)
    wanted = contents(form)
    link, plan = CopulaView(copula_options(form)), chosen_plan(form)
    book = [Chapter(title) for title in _CHAPTERS]
    summary, data, cohort, curves, dependence, risks, prognosis, centres = book[:-4]
    simulated, how, checks, appendix = book[-4:]

    chapters.data(data, study)
    start, outlook, copulas = 0.0, None, None
    with explained(cohort):
        start = courses.first_course(form).start
        chapters.cohort(cohort, appendix, form)
    with explained(curves):
        chapters.curves(curves, form, link)
        copulas = link.copulas
    with explained(dependence):
        chapters.dependence(dependence, form, link, wanted.scatter)
    fits: dict[str, tuple[Plan, Fit]] = {}
    with explained(risks):
        fits["model"] = plan, chapters.risk_factors(risks, form, plan)
    chapters.left_out(risks, study, plan)
    with explained(prognosis):
        outlook = chapters.outlook(prognosis, form, plan, link)
    with explained(centres):
        if compared := _centres(form, plan):
            chapters.centre_effects(centres, form, *compared)
            fits["centres"] = compared
    design = None
    with explained(simulated):
        if results := simulation.finished(study):
            design = simulation.chosen_design(form)
            chapters.simulation(simulated, study, design, results)
    if wanted.checks:
        with explained(checks):
            checks.show(link.estimators() if copulas else None)
        with explained(checks):
            if "model" in fits:
                chapters.model_checks(checks, form, *fits["model"])
        with explained(checks):
            if outlook:
                chapters.transitions(checks, form, outlook)

    jiang = bool(copulas) and link.jiang(form)
    singles: Singles = {}
    if "model" in fits and form.read.get("model.single_endpoint"):
        singles = single.beside(study, *fits["model"]).fits
    groups = courses.group_column(form)
    done = methods.ReportInputs(study, start, groups, copulas, jiang, fits, singles, design)
    _methods(how, done)
    findings = _cautions(study, plan)
    _summary(summary, findings, book)
    saved = _saved(form, done)
    document = Document(_title(study), _about(study), [own for own in book if own.blocks])
    left_out, script = chapters.unused(study, plan), script_of(done, saved)
    patients = study.origin.cohort if isinstance(study, Renamed) else study.cohort
    return Report(patients, findings, plan.factors, left_out, document, saved, script)


def _centres(form: Form, plan: Plan) -> tuple[Plan, BayesFit] | None:
    """The fit of the Centres page if it has run, or else the model's if that has centres."""
    study = form.study
    if chosen_plan(Form(study), centres=True).fit(study):
        plan = chosen_plan(form, centres=True)
    fit = plan.fit(study) if plan.cluster else None
    return (plan, fit) if isinstance(fit, BayesFit) and fit.centres else None


def _methods(chapter: Chapter, done: methods.ReportInputs) -> None:
    text = methods.paragraph(done)
    chapter.say("prose", text)
    chapter.say("heading", "Assumptions")
    chapter.say("item", *methods.assumptions(done))
    chapter.say("heading", "References")
    chapter.say("note", *methods.references(text))


def _cautions(study: Study, plan: Plan) -> tuple[Finding, ...]:
    """What bears on every result."""
    cohort = study.cohort
    found = [*study.notices, *(f for f in cohort.findings if f.code == "simulated")]
    if data_checks.misread(cohort):
        message = "The file looks wrongly read, so these results may well be wrong. See Data."
        found.append(Finding("misread", "warning", message))
    results = "All results but the model's" if plan.time_ratios else "These results"
    found += [*data_checks.small_sample(cohort), *data_checks.exact_dates(cohort, results)]
    return tuple(finding.shareable() for finding in study.labelled(found))


def _summary(summary: Chapter, findings: tuple[Finding, ...], book: list[Chapter]) -> None:
    summary.say("warning", *(finding.message for finding in findings))
    texts = {own.title: [b for b in own.blocks if isinstance(b, Text)] for own in book[1:]}
    answers = [text for own in texts.values() for kind, text in own if kind == "answer"]
    summary.say("item", *dict.fromkeys(answers))
    warned = {
        title: count
        for title, own in texts.items()
        if (count := sum(kind == "warning" for kind, _ in own))
    }
    if warned:
        several = "s" * (sum(warned.values()) > 1)
        places = words.listed(list(warned))
        summary.say("item", f"Before quoting these, read the warning{several} under {places}.")


def _saved(form: Form, done: methods.ReportInputs) -> Saved:
    study = form.study
    unit = study.cohort.names.unit  # times among the choices are in this one
    mapping = shareable_mapping(study.loaded) | ({"display_unit": unit} if unit else {})
    sampled = tuple(purpose for purpose, (plan, _) in done.fits.items() if plan.sampling)
    if "centres.column" not in form.read:
        sampled = tuple(purpose for purpose in sampled if purpose != "centres")
    rerun = {simulation.TO_RERUN: list(done.simulation.parts)} if done.simulation else {}
    references = reference_levels(study, chosen_plan(Form(study)))
    choices = study.choices | form.read | rerun | references
    if isinstance(study, Renamed):
        choices = study.storable(choices)
    return Saved(mapping, choices, sampled, study.digest, len(study.loaded))


def _title(study: Study) -> str:
    names, patients = study.cohort.names, methods.patients(study.cohort)
    return f"{words.capital(names.progression)} and {names.death} in {patients}"


def _about(study: Study) -> dict[str, str]:
    return {
        "Data": study.source,
        **({"Subgroup": only} if (only := subgroup(study.loaded)) else {}),
        "SHA-256 of the file": study.digest,
        "Made": f"{date.today().isoformat()}, with Semicomp {__version__}",
    }
