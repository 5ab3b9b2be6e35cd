"""What each column is: a number, a category or unusable, and whether it may be an outcome."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .categories import MOST_GROUPS
from .cohort import OUTCOME_COLUMNS, Cohort
from .findings import Finding
from .identifiers import identifying
from .templates import Heading, Template

MOST_LEVELS = 30
AGE = re.compile(r"\b(age|edad|idade|alter)\b")

_CAPITALS = re.compile(
    r"(?i)ajcc|alk|aml|asa|bmi|cml|cmv|crp|dfs|ecog|egfr|er|fab|her2|hiv|hpv|icd|id|ihc|kras|ldh"
    r"|mds|npi|os|pfs|pr|psa|rfs|tnm"
)
_AFTER_BASELINE = re.compile(
    r"recur|relaps|recidiv|recaid|rezidiv|progres|surviv|superviv|sobrevi|berleben|remission"
    r"|\b(death|dead|died|deceased|alive|obito|muerte|deces|tod|outcome|response|censor\w*|cnsr"
    r"|events?|evnt\w*|os|[pder]fs|dss|[pd]fi|ttp|fu|follow ?up|duration|adjuvant|salvage|after"
    r"|discontinu\w*|(vital|tumou?r|neoplasm) status|new (tumou?r|neoplasm)|freedom from"
    r"|last (contact|seen|known|visit|alive)|(local|(loco)?regional|distant) (control|fail\w*)"
    r"|(days|weeks|months|time) (to|until)(?! birth))\b"
)
_IDENTIFIER = re.compile(r"^(unnamed \d+|index|row|no|nr|number)$|\b(id|identifier|mrn|barcode)\b")
_NUMBERED = re.compile(r"\b(no|nr|num|number)$")
# These identify people even where several patients share a value.
_PERSONAL = re.compile(
    r"((patient|pt|subject|home)( ?s)? ?)?"
    r"((sur|fore|first|last|middle|given|family|full|maiden|vor|nach)? ?names?|initials"
    r"|post(al)? ?code|zip( ?code)?|(e ?mail |street )?address|e ?mail|(tele)?phone( no| number)?"
    r"|mobile|nombre|apellidos?|(sobre)?nome|nom|pr[eé]nom|plz|c[oó]digo postal|code postal)( ?\d)?"
)


@dataclass(frozen=True)
class Variable:
    """A column other than the outcomes. `unusable` says why it cannot describe patients.

    `resembles` names the identifiers that its values look like. It is then used only if picked.
    """

    name: str
    label: str
    numeric: bool
    distinct: int
    missing: int
    unusable: str | None
    after_baseline: bool
    resembles: str | None = None

    @property
    def makes_groups(self) -> bool:
        """Whether curves can be drawn for each of its values."""
        return not self.unusable and self.distinct <= (5 if self.numeric else MOST_GROUPS)


def variables_of(cohort: Cohort) -> dict[str, Variable]:
    """Every column other than the outcomes, in the file's order."""
    return {name: _describe(cohort, name) for name in cohort.frame if name not in OUTCOME_COLUMNS}


def after_baseline_warning(variables: Sequence[Variable]) -> Finding:
    """The warning for a user who picks columns that look like outcomes."""
    labels = ", ".join(f"“{variable.label}”" for variable in variables)
    message = (
        f"{labels} may have been recorded after time zero. Something learned during follow-up "
        "can predict the outcome simply because patients had to live, or fall ill, to have it "
        "recorded. Keep it only if it was known at the start."
    )
    return Finding("after_baseline", "warning", message)


def identifier_warning(variable: Variable) -> Finding:
    """The warning for a user who picks a column that looks like an identifier."""
    message = Template(
        "The values of {column} look like {kind}. Keep it only if it is a measurement.",
        column=Heading(variable.name),
        kind=variable.resembles,
    )
    return Finding("like_identifier", "warning", message)


def label_of(cohort: Cohort, name: str) -> str:
    """The file's label for a column, or `TUMOR_STAGE` as "Tumor stage". Other text is kept."""
    if label := cohort.names.columns.get(name):
        return label
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([_.][A-Za-z0-9]+)*", name):
        return name
    words = re.split(r"[_.]", name)
    if name.isupper() and (
        len(words) > 1 or len(name) > 4 or name in ("AGE", "SEX", "ARM", "RACE")
    ):
        words = [word.lower() for word in words]
    text = " ".join(word.upper() if _CAPITALS.fullmatch(word) else word for word in words)
    return text[0].upper() + text[1:]


def words_of(*names: str) -> str:
    """Column names as lower-case words with single spaces, for matching."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", " ".join(dict.fromkeys(names)))
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def _describe(cohort: Cohort, name: str) -> Variable:
    values, label = cohort.frame[name], label_of(cohort, name)
    numeric = pd.api.types.is_numeric_dtype(values)
    distinct, known = int(values.nunique()), int(values.count())
    words = words_of(name, label)
    personal = distinct > 2 and any(_PERSONAL.fullmatch(words_of(own)) for own in (name, label))
    numbered = (distinct == len(values) and _IDENTIFIER.search(words)) or (
        distinct > max(0.9 * known, 15) and _NUMBERED.search(words)
    )
    if name in cohort.identifiers or personal or numbered:
        unusable = "it identifies patients"
    elif name in cohort.after_baseline:
        unusable = "it is part of an endpoint"
    elif pd.api.types.is_datetime64_any_dtype(values):
        unusable = "it holds dates"
    elif distinct < 2:
        unusable = "it has the same value for everyone" if distinct else "it is empty"
    elif not numeric and (distinct > min(MOST_LEVELS, max(known / 2, 8)) or 2 < distinct == known):
        unusable = "it has too many different values"
    else:
        unusable = None
    after_baseline = not unusable and (
        bool(_AFTER_BASELINE.search(words))
        or _mirrors_an_outcome(cohort, values, numeric and distinct > 5)
    )
    resembles = None
    if numeric and not unusable:
        numbers = values.to_numpy(np.float64, na_value=np.nan)
        resembles = identifying(numbers[np.isfinite(numbers)], named_age=bool(AGE.search(words)))
    missing = len(values) - known
    return Variable(name, label, numeric, distinct, missing, unusable, after_baseline, resembles)


def _mirrors_an_outcome(cohort: Cohort, values: pd.Series, continuous: bool) -> bool:
    """Whether a column, or its being filled in, follows an outcome more closely than a risk factor
    ever does. This finds outcomes whatever their name or language."""
    time1, event1, time2, event2, _ = cohort.outcomes
    known = values.notna().to_numpy()
    codes = known.astype(np.int64) if continuous else pd.factorize(values)[0] + 1
    sizes = np.bincount(codes).clip(1)
    if len(values) < 10 * np.count_nonzero(np.bincount(codes)):
        return False
    for event in (event1, event2, event1 | event2):
        rates = np.bincount(codes, event) / sizes
        if event.var() > 0 and rates[codes].var() > 0.7 * event.var():
            return True
    if not continuous or known.sum() < 20:
        return False
    numbers = values[known].to_numpy(dtype=np.float64)
    with np.errstate(all="ignore"):
        # With age as the time scale, age at entry rightly follows the times.
        return not cohort.delayed_entry and any(
            np.corrcoef(numbers, time[known])[0, 1] > 0.9 for time in (time1, time2)
        )
