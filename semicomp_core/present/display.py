"""The cohort as the reader sees it."""

from dataclasses import replace

from ..categories import as_category
from ..cohort import OUTCOME_COLUMNS, Cohort
from ..units import DAYS_IN


def for_display(cohort: Cohort) -> Cohort:
    """Times in the display unit, and two-valued numeric columns as the categories they are."""
    frame = cohort.frame
    numbers = frame.select_dtypes(["number", "bool"]).columns.difference(OUTCOME_COLUMNS)
    pairs = {name: as_category(frame[name]) for name in numbers if frame[name].nunique() == 2}
    shown = replace(cohort, frame=frame.assign(**pairs))
    return shown.in_unit(unit) if (unit := display_unit(cohort)) else shown


def display_unit(cohort: Cohort) -> str | None:
    """The user's choice; otherwise months or years for a long follow-up in days or weeks."""
    unit = cohort.names.unit
    if unit is None:
        return None
    if chosen := cohort.mapping.get("display_unit"):
        return str(chosen)
    years = cohort.outcomes.time2.max() * DAYS_IN[unit] / DAYS_IN["years"]
    if unit in ("months", "years") or years < 0.5:
        return unit
    return "years" if years > 5 else "months"
