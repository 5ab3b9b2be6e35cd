"""The groups and the starting time, which every page shares, and the curves without a model."""

from typing import NamedTuple

from ..copula.start import default_start
from ..findings import Finding
from ..present.descriptive import outcomes
from ..present.descriptive.outcomes import GroupCurves
from ..present.plotting.plots import Figure
from ..present.tables import Table
from .form import Form
from .study import Study


def group_column(form: Form, label: str = "Compare by") -> str | None:
    """The column that splits the patients into groups."""
    columns: dict[str | None, str] = {None: "No groups"}
    columns |= {name: v.label for name, v in form.study.variables.items() if v.makes_groups}
    if len(columns) == 1 and "groups" not in form.study.choices:
        return None
    return form.select(label, "groups", columns, None)


def time_name(study: Study, name: str) -> str:
    """The name of a choice that is a time. It holds only for one unit."""
    unit = study.cohort.names.unit
    return f"{name}.{unit}" if unit else name


def with_unit(study: Study, label: str) -> str:
    """The label of a choice that is a time."""
    unit = study.cohort.names.unit
    return f"{label} ({unit})" if unit else label


def start_time(form: Form) -> float:
    """The time from which curves are drawn; 0 unless it was changed."""
    study = form.study
    return form.number(
        with_unit(study, "Start the curves at"),
        time_name(study, "start"),
        0.0,
        min_value=0.0,
        max_value=float(study.cohort.outcomes.time1.max()),
        step=1.0,
        help=f"Counts only patients alive without {study.cohort.names.progression} at that time. "
        "Use it for a landmark analysis, or when few patients were under observation early on.",
    )


def course(study: Study, start: float) -> GroupCurves:
    """The model-free curves of all patients."""
    return study.once(outcomes.course_of, study.cohort, start)


def first_course(form: Form) -> GroupCurves:
    """Those curves from the chosen time, or else from when patients were under observation."""
    study = form.study
    first = study.remember("first time", lambda: default_start(study.cohort.outcomes))
    return course(study, start_time(form) or first)


class Survival(NamedTuple):
    """What is shown for all patients or for each group."""

    grouped: bool
    findings: list[Finding]
    figure: Figure
    outcomes: Table


def survival(form: Form, everyone: GroupCurves) -> Survival:
    """The chosen curve and the table of outcomes, by the chosen groups."""
    study, cohort = form.study, everyone.cohort
    with form.row():
        column = group_column(form)
        labels = outcomes.endpoint_labels(cohort.names)
        endpoint = form.buttons("Curve", "cohort.curve", labels, "death")
    groups = study.once(outcomes.group_courses, cohort, column, everyone.start) if column else ()
    return Survival(
        bool(groups),
        list(outcomes.group_findings(study.variables[column], groups)) if column else [],
        study.once(outcomes.survival_figure, everyone, groups, endpoint),
        study.once(outcomes.outcomes_table, everyone, groups),
    )
