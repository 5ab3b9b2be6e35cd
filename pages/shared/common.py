"""Choices and results that more than one page uses."""

from semicomp_core.copula.start import default_start
from semicomp_core.present import cautions
from semicomp_core.present.outcomes import Course, course_of, group_courses

from . import choices, show
from .state import Study


def group_column(study: Study, label: str = "Compare by") -> str | None:
    """The column that splits the patients into groups, the same on every page."""
    columns: dict[str | None, str] = {None: "No groups"}
    columns |= {name: v.label for name, v in study.variables.items() if v.makes_groups}
    if len(columns) == 1:
        return None
    return choices.select(label, "groups", columns, None, width=280)


def start_time(study: Study) -> float:
    """The time from which curves are drawn, the same on every page; 0 unless it was changed."""
    names = study.cohort.names
    return choices.number(
        f"Start the curves at ({names.unit})" if names.unit else "Start the curves at",
        f"start:{names.unit}",
        0.0,
        min_value=0.0,
        max_value=float(study.cohort.outcomes.time1.max()),
        step=1.0,
        width=280,
        help=f"Counts only patients alive without {names.progression} at that time. Use it for a "
        "landmark analysis, or when few patients were under observation early on.",
    )


def modelled_answer(study: Study, sentence: str) -> None:
    """Lead with a model's answer, unless the events are too few to support one."""
    show.answer(cautions.too_few(study.cohort) or sentence)
    show.findings(cautions.small_sample(study.cohort))


def first_time(study: Study) -> float:
    """Time 0, or under delayed entry the time from which patients were under observation."""
    return study.remember("first time", lambda: default_start(study.cohort.outcomes))


def course(study: Study, start: float = 0.0) -> Course:
    """The model-free curves of all patients."""
    return study.remember(("course", start), lambda: course_of(study.cohort, start))


def courses(study: Study, column: str, start: float) -> list[Course]:
    """The model-free curves of each group."""
    return study.remember(
        ("courses", column, start), lambda: group_courses(study.cohort, column, start)
    )
