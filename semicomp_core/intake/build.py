"""Table + mapping -> cohort."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import pandas as pd

from ..categories import as_category
from ..cohort import OUTCOME_COLUMNS, Cohort, Names
from ..errors import DataError
from ..templates import quoted
from . import ages, checks, covariates, headings
from .fingerprints import rare_statuses
from .infer import infer_endpoints, infer_entry, outcome_sources, resolve_names
from .ledger import Ledger
from .long import Patients, infer_long, join_rows
from .mapping import ENDPOINTS, FileMapping, checked_mapping, in_order, version_of
from .outcomes import read_outcomes
from .questions import AmbiguousData, Choice, Json
from .recorded import Recorded
from .rules import apply_rules, leave_out_unusable
from .stand_ins import without_stand_ins
from .status import cells_among, shown_values
from .table import SourceTable, tidy
from .words import fold

_LONGEST_NAME = 60


@dataclass(frozen=True, eq=False)
class Attempt:
    """One try at a mapping: a cohort, or the error or question that stopped it."""

    outcome: Cohort | DataError
    mapping: Json  # as far as it could be completed
    remedies: dict[str, Choice]  # changes to the mapping, by the code of the finding they settle

    @property
    def names(self) -> Names:
        """The events' names, even when there is no cohort yet."""
        return _event_names(self.mapping)


def try_mapping(table: SourceTable, mapping: object = None) -> Attempt:
    """Complete a mapping and apply it, keeping what was inferred even if that fails."""
    plan: Json = {endpoint: {} for endpoint in ENDPOINTS}
    ledger = Ledger(table.rows)
    ledger.findings.extend(table.findings)
    outcome: Cohort | DataError
    try:
        plan = dict(checked_mapping(mapping))
        outcome = _build(table, plan, ledger)
    except AmbiguousData as error:
        # A wrong column is often what raised the question, so say that first.
        doubts = [f.message for f in ledger.findings if f.code in checks.WRONG_MAPPING]
        outcome = AmbiguousData(
            replace(error.question, text=" ".join([*doubts, error.question.text]))
        )
    except DataError as error:
        outcome = error
    return Attempt(outcome, in_order(plan), ledger.remedies)


def _build(table: SourceTable, plan: Json, ledger: Ledger) -> Cohort:
    for endpoint in ENDPOINTS:
        plan[endpoint] = plan.get(endpoint) or {}
    plan.update({key: value for key in ("sheet", "encoding") if (value := getattr(table, key))})
    names = _event_names(plan)
    _check_names(names)
    resolve_names(table, plan)
    table = without_stand_ins(table, plan, ledger)
    patients = _patients(table, plan, names, ledger)
    described = patients.described
    _keep_subgroup(described, plan, ledger, keep_missing=False)
    infer_entry(described, plan)
    if "id" not in plan and not plan.get("long") and (patient := headings.patient_id(described)):
        plan["id"] = patient.name
    if plan.get("id") and not plan.get("long"):
        checks.check_duplicates(described.columns[plan["id"]], plan, ledger)

    seen, names, order = read_outcomes(patients, plan, names, ledger)
    if plan.get("display_unit") and not names.unit:
        raise DataError(
            "The unit of these times is unknown, so they cannot be shown in another. Choose "
            "the unit of the times, which is `unit` in a mapping."
        )
    checks.check_twins(described, outcome_sources(plan), ledger)
    leave_out_unusable(seen, names, ledger)
    ages.check_ages(described, seen, plan, names, ledger)
    times = described.columns[plan["progression"]["time"]], described.columns[plan["death"]["time"]]
    checks.check_endpoints(seen, times, names, ledger)
    plan["rules"] = apply_rules(seen, plan, names, ledger)
    if not ledger.kept.any():
        reasons = "; ".join(f"{reason} ({rows:,})" for reason, rows in ledger.exclusions)
        doubts = [f.message for f in ledger.findings if f.code in checks.WRONG_MAPPING]
        raise DataError(
            " ".join(
                [
                    f"No patient is left to analyse. {reasons}.",
                    *(doubts or ["Check which columns, values and rules were chosen."]),
                ]
            )
        )
    checks.check_events(seen, names, ledger)
    plan["version"] = version_of(plan)
    return _cohort(patients, seen, plan, names, order, ledger)


def _event_names(plan: Json) -> Names:
    first, second = (tidy((plan.get(e) or {}).get("name") or "") or e for e in ENDPOINTS)
    return Names(first, second)


def _check_names(names: Names) -> None:
    both = {names.progression.casefold(), names.death.casefold()}
    if len(both) < 2 or max(map(len, both)) > _LONGEST_NAME:
        raise DataError(
            f"The two events need different names, of at most {_LONGEST_NAME} characters. Change "
            "one of them."
        )


def _patients(table: SourceTable, plan: Json, names: Names, ledger: Ledger) -> Patients:
    infer_long(table, plan)
    if plan.get("long"):
        # On rows first, so that a subgroup can choose between two assessments of one endpoint.
        _keep_subgroup(table, plan, ledger, keep_missing=True)
        return join_rows(table, plan, names, ledger)
    infer_endpoints(table, plan, names, ledger)
    return Patients(table, table, table)


def _keep_subgroup(table: SourceTable, plan: Json, ledger: Ledger, *, keep_missing: bool) -> None:
    for name, values in (plan.get("subgroup") or {}).items():
        column = table.column(name)
        inside = cells_among(column, values)
        if not inside.any():
            raise DataError(
                f"Nobody has {quoted(values) or 'a listed value'} in {quoted([column.name])}. "
                "Choose "
                f"the subgroup from {quoted(shown_values(column).values(), 12)}."
            )
        outside = ~inside & ~(keep_missing & (column.coded.codes < 0))
        reason = f"outside the subgroup in which {quoted([column.name])} is {quoted(values)}"
        ledger.leave_out(
            "subgroup", outside, reason, severity="note", noun="row" if keep_missing else "patient"
        )


def _cohort(
    patients: Patients, seen: Recorded, plan: Json, names: Names, order: str | None, ledger: Ledger
) -> Cohort:
    table = patients.described
    sources = outcome_sources(plan)
    read = {*sources, plan.get("origin"), plan.get("entry")}
    patient = (plan.get("long") or plan).get("id")
    categories = {table.column(str(name)).name for name in plan.get("categories") or ()}
    references = {
        table.column(name).name: level for name, level in (plan.get("reference") or {}).items()
    }
    frame = {
        "time1": pd.Series(seen.time1, copy=False),
        "event1": pd.Series(seen.progressed, dtype=np.int64),
        "time2": pd.Series(seen.time2, copy=False),
        "event2": pd.Series(seen.died, dtype=np.int64),
        **{name: pd.Series(times) for name, times in seen.extra.items()},
    }
    entry_ages = ages.repeats_of_entry(table, seen.extra.get("entry"), plan, names, ledger)
    identifiers, after_baseline, labels = [], [], {}
    for column in table.columns.values():
        name = column.name
        if name in read and fold(name).replace(" ", "") in frame:
            continue
        while name in OUTCOME_COLUMNS or (name != column.name and name in table.columns):
            name += " (file)"
        as_category_wanted = column.name in categories or column.name in references
        if (
            column.name == patient
            or headings.holds_births(column, plan)
            or (
                column.name not in read
                and not as_category_wanted
                and headings.is_identifier(column)
            )
        ):
            identifiers.append(name)
            frame[name] = covariates.as_text(column)
        else:
            frame[name] = covariates.typed(column, plan, order, ledger, quiet=column.name in read)
        if column.name in references:
            frame[name] = covariates.with_reference(frame[name], column, references[column.name])
        elif as_category_wanted:
            frame[name] = as_category(frame[name])
        if column.name in (*sources, *patients.by_endpoint, *entry_ages):
            after_baseline.append(name)
        if column.label and column.label != name:
            labels[name] = column.label

    findings = sorted(ledger.findings, key=lambda finding: finding.severity != "warning")
    return Cohort(
        _kept_rows(frame, ledger),
        tuple(findings),
        cast(FileMapping, in_order(plan)),
        replace(names, columns=labels),
        tuple(ledger.exclusions),
        ledger.rows[ledger.kept],
        tuple(identifiers),
        tuple(after_baseline),
        tuple(rare_statuses({e: getattr(patients, e) for e in ENDPOINTS}, plan)),
    )


def _kept_rows(columns: dict[str, pd.Series], ledger: Ledger) -> pd.DataFrame:
    everyone = ledger.kept.all()

    def cut(values: pd.Series) -> pd.Series:
        values = values if everyone else pd.Series(values.array[ledger.kept], copy=False)
        if not isinstance(values.dtype, pd.CategoricalDtype):
            return values
        levels = values.cat.categories
        used = np.isin(np.arange(len(levels)), pd.unique(values.array.codes))
        return values if used.all() else values.cat.set_categories(levels[used])

    return pd.DataFrame({name: cut(values) for name, values in columns.items()}, copy=False)
