"""One endpoint of a cohort, for the models that look at it alone."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats
from ..cohort import Cohort, Names
from ..errors import DataError
from ..findings import Finding
from ..nonparametric.risk import spells_of
from ..templates import counted


class Endpoint(NamedTuple):
    """One element for each of the cohort's patients. Use only those `at_risk`.

    With bounds, an event lies in (since, exit], and a patient without one is censored at `since`.
    Where no bound was recorded `since` is `exit`, and it is never before entry.
    """

    entry: Floats
    exit: Floats
    event: Bools
    since: Floats
    at_risk: Bools  # False for those who had the event before entry
    findings: tuple[Finding, ...]


def endpoint_of(cohort: Cohort, endpoint: str) -> Endpoint:
    """Follow-up for "death", for "progression", which death censors, or for the "first_event"."""
    entry = cohort.outcomes.entry
    _, exit, event = spells_of(cohort.outcomes._replace(entry=np.zeros_like(entry)), endpoint)
    at_risk, progression = entry < exit, cohort.names.progression
    if not at_risk.any():
        raise DataError(
            f"Every patient had {progression} before entry, so nobody was seen at risk of it. "
            "Check the entry column."
        )
    findings = []
    if early := int((~at_risk).sum()):
        message = (
            f"The model leaves out {counted(early, 'patient')} with {progression} before entry: "
            "they were never seen at risk of it."
        )
        findings.append(Finding("event_before_entry", "note", message, cohort.rows(~at_risk)))
    since = np.minimum(np.maximum(_last_known_free(cohort, endpoint), entry), exit)
    return Endpoint(entry, exit, event, since, at_risk, tuple(findings))


def endpoint_words(endpoint: str, names: Names) -> str:
    """The endpoint in the user's words."""
    either = f"{names.progression} or {names.death}"
    return {"death": names.death, "progression": names.progression}.get(endpoint, either)


def _last_known_free(cohort: Cohort, endpoint: str) -> Floats:
    """Infinite where there is no bound."""
    well, alive = (
        cohort.frame[name].to_numpy(np.float64, na_value=np.inf)
        if name in cohort.frame
        else np.full(len(cohort), np.inf)
        for name in ("since1", "since2")
    )
    if endpoint == "death":
        return alive
    if endpoint == "progression":
        return well
    # Whoever was seen to progress was alive then, whatever the bound on their death.
    return np.where(cohort.outcomes.event1, well, np.minimum(well, alive))
