"""The groups and the starting time, which every page shares, and the curves without a model."""

from ..copula.start import default_start
from ..present.descriptive import outcomes
from ..present.descriptive.outcomes import GroupCurves
from .form import Form, TimeChoice
from .study import Study

START = TimeChoice("start")


def group_column(form: Form, label: str = "Compare by") -> str | None:
    """The column that splits the patients into groups."""
    columns: dict[str | None, str] = {None: "No groups"}
    columns |= {name: v.label for name, v in form.study.variables.items() if v.makes_groups}
    if len(columns) == 1 and "groups" not in form.study.choices:
        return None
    return form.select(label, "groups", columns, None)


def start_time(form: Form) -> float:
    """The time from which curves are drawn; 0 unless it was changed."""
    study = form.study
    return form.time(
        "Start the curves at",
        START,
        0.0,
        min_value=0.0,
        max_value=float(study.cohort.outcomes.time1.max()),
        step=1.0,
        help=f"Counts only patients alive without {study.cohort.names.progression} at that time. "
        "Use it for a landmark analysis, or when few patients were under observation early on.",
    )


def plain_curves(study: Study, start: float) -> GroupCurves:
    """The model-free curves of all patients."""
    return study.once(outcomes.group_curves, study.cohort, start)


def first_curves(form: Form) -> GroupCurves:
    """Those curves from the chosen time, or else from when patients were under observation."""
    study = form.study
    first = study.remember("first time", lambda: default_start(study.cohort.outcomes))
    return plain_curves(study, start_time(form) or first)
