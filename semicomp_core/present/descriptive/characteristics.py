"""The baseline table: the chosen columns, overall and by group."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...arrays import Bools
from ...categories import FEWEST_NAMED, as_category
from ...cohort import Cohort
from ...templates import counted
from ...variables import Variable
from .. import words
from ..tables import Row, Table


def baseline_table(
    cohort: Cohort, variables: Sequence[Variable], groups: dict[str, Bools], name_rare: bool = False
) -> Table:
    """`groups` has a mask for each column of the table. Unless `name_rare`, nothing is spelled out
    that only a few patients share."""
    fewest = 1 if name_rare else FEWEST_NAMED
    rows: list[Row] = []
    records: list[dict[str, object]] = []
    for variable in variables:
        values = cohort.frame[variable.name]
        label = variable.label + (" †" if variable.after_baseline else "")
        if variable.numeric and not variable.makes_groups:
            rough = bool(variable.resembles)
            new_rows, new_records = _quartiles(label, values, groups, fewest, rough)
        else:
            new_rows, new_records = _counts(label, values, groups, fewest)
        if variable.missing:
            missing = {name: int(values[mask].isna().sum()) for name, mask in groups.items()}
            new_rows.append(
                Row(["Missing", *(f"{count:,}" for count in missing.values())], "level")
            )
            new_records += [
                {"level": "Missing", "group": name, "patients": count}
                for name, count in missing.items()
            ]
        rows += new_rows
        records += [{"column": variable.label} | record for record in new_records]
    note = "Median (quartiles), or patients (% of those with a value)."
    if any(variable.after_baseline for variable in variables):
        note += " † Looks recorded after time zero, so it may be an outcome."
    header = [f"{name}\n{counted(mask.sum(), 'patient')}" for name, mask in groups.items()]
    columns = ["column", "level", "group", "patients", "share", "median", "q1", "q3"]
    numbers = pd.DataFrame(records, columns=columns)
    return Table("Patients at baseline", ["", *header], rows, numbers, note)


def _quartiles(
    label: str, values: pd.Series, groups: dict[str, Bools], fewest: int, rough: bool
) -> tuple[list[Row], list[dict[str, object]]]:
    """`rough` keeps three figures, so that no median is a patient's record number."""
    cells, records = [], []
    # Years such as 1984 read wrongly with a thousands separator.
    write = "{:.0f}".format if values.between(1900, 2100).sum() == values.count() else words.number
    for name, mask in groups.items():
        known = values[mask].dropna().astype(float)
        enough = len(known) >= fewest
        quartiles = known.quantile([0.25, 0.5, 0.75]) if enough else [np.nan] * 3
        q1, median, q3 = (float(f"{value:.3g}") if rough else value for value in quartiles)
        cells.append(f"{write(median)} ({words.interval(q1, q3, write)})" if enough else "–")
        records.append(
            {"group": name, "patients": len(known), "median": median, "q1": q1, "q3": q3}
        )
    return [Row([label, *cells], "heading")], records


def _counts(
    label: str, values: pd.Series, groups: dict[str, Bools], fewest: int
) -> tuple[list[Row], list[dict[str, object]]]:
    levels = as_category(values).cat.remove_unused_categories()
    counts = pd.DataFrame(
        {name: levels[mask].value_counts(sort=False) for name, mask in groups.items()}
    )
    rare = levels.value_counts(sort=False) < fewest
    if rare.any():
        each = " each" if rare.sum() > 1 else ""
        name = f"Other: {counted(rare.sum(), 'level')} with under {fewest} patients{each}"
        counts = pd.concat([counts[~rare], counts[rare].sum().to_frame(name).T])
    shares = counts / counts.sum().replace(0, np.nan)
    rows, records = [Row([label], "heading")], []
    for level in counts.index:
        pairs = list(zip(groups, counts.loc[level], shares.loc[level], strict=True))
        cells = [f"{count:,} ({words.percent(share)})" for _, count, share in pairs]
        rows.append(Row([str(level), *cells], "level"))
        records += [
            {"level": level, "group": name, "patients": count, "share": share}
            for name, count, share in pairs
        ]
    return rows, records
