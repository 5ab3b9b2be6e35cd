"""What the table of patients at baseline and the report hold, where the user may choose."""

from typing import NamedTuple

from ..categories import FEWEST_NAMED
from ..present.descriptive.characteristics import baseline_table
from ..present.descriptive.outcomes import group_masks
from ..present.tables import Table
from ..selection import baseline_facts
from .descriptive import group_column
from .form import Form
from .models import chosen_plan

_CHECKED_UP_TO = 20_000  # patients; past that the checks take minutes, so they must be asked for


def described_columns(form: Form) -> tuple[str, ...]:
    """By default, the model's columns and the facts that a paper usually gives."""
    study = form.study
    usable = {name: v.label for name, v in study.variables.items() if not v.unusable}
    factors = chosen_plan(Form(study)).factors
    usual = study.remember(
        ("baseline facts", factors), lambda: baseline_facts(study.cohort, study.variables, factors)
    )
    return form.several(
        "Describe", "baseline.columns", usable, usual, placeholder="Nothing", wrap=True
    )


def names_rare_levels(form: Form) -> bool:
    """Whether the baseline table and the report spell out levels that few patients have."""
    return form.switch(
        f"Name levels with under {FEWEST_NAMED} patients",
        "report.rare_levels",
        help="A rare level can be a note on one patient, or show who they are. Unless this is on, "
        "the baseline table pools such levels, and the report withholds their names.",
    )


def chosen_table(form: Form) -> Table:
    """The table, by the chosen groups."""
    study, column = form.study, group_column(Form(form.study))
    columns, rare = described_columns(form), names_rare_levels(form)

    def table() -> Table:
        variables = [study.variables[name] for name in columns]
        return baseline_table(study.cohort, variables, group_masks(study.cohort, column), rare)

    return study.remember(("baseline", columns, column, rare), table)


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
