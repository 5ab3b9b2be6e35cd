"""The columns used by default: few, known at time zero, and never picked by p-value."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .arrays import Bools, Floats
from .categories import FEWEST_NAMED
from .cohort import Cohort
from .nonparametric.summaries import transition_spells
from .regression.data_checks import EVENTS_A_TERM
from .variables import AGE, Variable, words_of

LEAST_KEPT = 0.9
MOST_COLUMNS = 5
MOST_DESCRIBED = 12  # in the baseline table, unless the model has more
_FILL_TO = 3  # columns that play none of the usual roles are added only up to this many

# The usual baseline factors, most wanted first. Each role is filled once.
_ROLES = tuple(
    re.compile(rf"\b({words})\b")
    for words in (
        r"arm|trt\w*|rx|treatment|tratamiento|tratamento|traitement|behandlung",
        AGE.pattern,
        r"(?<!donor )(sex|gender)|sexo|sexe|geschlecht",
        r"stage|stadium|estadio|stade",
        r"grade|grado|grau",
        r"group|risk",
    )
)
# What else a paper's first table usually gives.
_FACTS = re.compile(
    r"\b(race|ethnic\w*|raza|ecog|karnof\w*|kps|performance|who ps|asa|charlson|comorbid\w*"
    r"|[cp]?[tnm] ?[0-4]?( (category|stage))?$|tnm|staging|figo|gleason|dukes|clark|breslow"
    r"|nodes?\d?|nodal|ganglios|size|diameter|thickness|tama[nñ]o|gr[oö](ss|ß)e|extent|metasta\w*"
    r"|histo(log\w*)?|subtype|differ\w*|grading|laterality|margins?"
    r"|(tumou?r|primary) (site|location)|child pugh"
    r"|diagnosis$|disease (status|type)|cytogenetic\w*|donor|graft|conditioning|cytomegalovirus|cmv"
    r"|er|pr|pgr|her ?2|ki ?67|hpv|p16|kras|egfr|braf|alk|msi|menopaus\w*|obstruct\w*|perfor\w*"
    r"|bmi|imc|weight|peso|poids|gewicht|height|smok\w*|tobacco|tabac\w*|raucher|alcohol"
    r"|diabet\w*|hypertensi\w*|cirrhosis|ha?emoglobin|hgb|hb|creat\w*|albumin\w*|bilirubin"
    r"|platelets?|wbc|ldh|crp|psa|cea|afp)\b"
)
_REMARK = re.compile(
    r"\b(notes?|comments?|remarks?|text|other|specify|details?|reason|names?|date|by$|doctor"
    r"|physician|surgeon|consultant|clinician|started|stopped|quit|choice)\b"
)
_CENTRE = re.compile(
    r"\b(cluster|cent(er|re|ro)|zentrum|site|hospital|clinic|klinik|institution|affiliation|city)\b"
)
_PAPERWORK = re.compile(
    r"\b(collection|form|consent|procurement|acquisition|edition|version|system|icd|documented|seq)\b"
)
_ANATOMY = re.compile(r"tumou?r|primary|icd|anatom|origin|disease|metast|integrative|stay|days")


@dataclass(frozen=True)
class Selection:
    """The chosen columns, and the reason for leaving out each of the others."""

    columns: tuple[str, ...]
    left_out: dict[str, str]
    sparse: tuple[str, ...]  # transitions with too few events for even one term


def default_covariates(cohort: Cohort, variables: dict[str, Variable]) -> Selection:
    """Take columns in order of their role while the model keeps its patients and events."""
    sparse = tuple(
        transition
        for transition, events in _events(cohort, np.ones(len(cohort), dtype=np.bool_)).items()
        if events < EVENTS_A_TERM
    )
    chosen: list[str] = []
    roles: list[int] = []
    left_out = {}
    for variable in sorted(variables.values(), key=_role):
        role = _role(variable)
        full = len(chosen) >= (MOST_COLUMNS if role < len(_ROLES) else _FILL_TO)
        reason = _unfit(variable, len(cohort))
        if not reason and (full or (role < len(_ROLES) and role in roles)):
            reason = "the default model is kept small"
        if reason := reason or _too_costly(cohort, [*chosen, variable.name], sparse):
            left_out[variable.name] = reason
        else:
            chosen.append(variable.name)
            roles.append(role)
    return Selection(tuple(chosen), left_out, sparse)


def baseline_facts(
    cohort: Cohort, variables: dict[str, Variable], in_model: Sequence[str]
) -> tuple[str, ...]:
    """The model's columns, and those whose headings are usual in a table of patients at baseline.

    A column that is not recognised may hold anything, so it waits until someone picks it.
    """

    def recognised(variable: Variable) -> bool:
        # "Stage (7th edition)" is a stage, where "Staging edition" is paperwork.
        said = [re.sub(r"\dth edition", "", words_of(n)) for n in (variable.name, variable.label)]
        usual = _role(variable) < len(_ROLES) or any(map(_FACTS.search, said))
        doubtful = variable.unusable or variable.after_baseline or variable.resembles
        clerical = any(pattern.search(own) for pattern in (_REMARK, _PAPERWORK) for own in said)
        return usual and not (doubtful or clerical) and variable.missing <= len(cohort) / 2

    chosen = [name for name in in_model if not variables[name].resembles]
    facts = [v.name for v in sorted(filter(recognised, variables.values()), key=_role)]
    kept = [*dict.fromkeys([*chosen, *facts])][: max(MOST_DESCRIBED, len(chosen))]
    return tuple(sorted(kept, key=lambda name: _role(variables[name])))


def centre_columns(cohort: Cohort, variables: dict[str, Variable]) -> dict[str, bool]:
    """The columns that could name centres, and whether each one's name says that it does."""
    columns = {}
    for name, variable in variables.items():
        said = words_of(name, variable.label)
        named = bool(_CENTRE.search(said)) and not _ANATOMY.search(said)
        values = cohort.frame[name]
        whole = variable.numeric and (values.dropna() % 1 == 0).all()
        codes = whole if variable.numeric else values.dtype.kind != "M"
        shared = 2 <= variable.distinct <= values.count() / 2
        if codes and shared and name not in cohort.after_baseline:
            columns[name] = named
    return dict(sorted(columns.items(), key=lambda column: not column[1]))


def _role(variable: Variable) -> int:
    words = words_of(variable.name, variable.label)
    roles = (place for place, role in enumerate(_ROLES) if role.search(words))
    place = next(roles, len(_ROLES))
    # A treatment arm is a few categories; "treatment dose" is not.
    return len(_ROLES) if place == 0 and not variable.makes_groups else place


def _unfit(variable: Variable, patients: int) -> str | None:
    """Why a column is out of the question, whatever else is in the model."""
    if variable.unusable:
        return variable.unusable
    if variable.resembles:
        return f"its values look like {variable.resembles}"
    if variable.after_baseline:
        return "it looks recorded after time zero"
    if variable.missing > (1 - LEAST_KEPT) * patients:
        return f"it is missing for {variable.missing / patients:.0%} of patients"
    if _PAPERWORK.search(words_of(variable.name, variable.label)):
        return "it looks like paperwork rather than a risk factor"
    if variable.numeric and _CENTRE.search(words_of(variable.name)):
        return "its numbers look like codes of centres"
    return None


def _too_costly(cohort: Cohort, columns: list[str], sparse: tuple[str, ...]) -> str | None:
    """Why the model cannot afford the last of `columns` beside the others."""
    frame = cohort.frame[columns]
    kept = frame.notna().all(axis=1).to_numpy()
    if kept.mean() < LEAST_KEPT:
        return f"with it the model would lose over {1 - LEAST_KEPT:.0%} of patients"
    terms = _terms(frame[kept])
    events = [count for name, count in _events(cohort, kept).items() if name not in sparse]
    if min(events, default=0) < EVENTS_A_TERM * terms.shape[1]:
        return "there are too few events for it (ten are needed for each term)"
    newest = frame[columns[-1]][kept]
    least = 10 if newest.nunique() <= 10 else FEWEST_NAMED
    if newest.nunique() < 2 or _smallest_level(newest) < least:
        return "one of its values has fewer than ten patients"
    if np.linalg.eigvalsh(np.atleast_2d(np.corrcoef(terms.T)))[0] < 0.05:
        return "it nearly repeats a column that is already in the model"
    return None


def _smallest_level(values: pd.Series) -> int:
    """The patients in the rarest level. A numeric score has no levels unless it has two values."""
    counts = values.value_counts().loc[lambda count: count > 0]
    is_score = pd.api.types.is_numeric_dtype(values) and len(counts) > 2
    return len(values) if is_score else int(counts.min())


def _terms(frame: pd.DataFrame) -> Floats:
    terms = pd.get_dummies(
        frame.astype(dict.fromkeys(frame.select_dtypes("category"), "str")), drop_first=True
    )
    return np.asarray(terms, dtype=np.float64)


def _events(cohort: Cohort, kept: Bools) -> dict[str, int]:
    spells = transition_spells(cohort.outcomes.take(kept))
    return {transition: int(part.event.sum()) for transition, part in spells.items()}
