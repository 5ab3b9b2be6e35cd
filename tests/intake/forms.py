"""One simulated cohort, written in a random combination of the forms that registries use."""

import csv
import io
import random
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pyreadstat
import xlwt

from semicomp_core.units import DAYS_IN
from tests.support import random_frame

COHORT = random_frame(3, 30)
COHORT[["time1", "time2"]] *= 97  # days, so that many pass a thousand
COHORT["arm"] = COHORT.arm.map({"A": "Cirugía", "B": "Observación, sola"})
COHORT["age"] = (COHORT.age + 0.5).mask(COHORT.index % 7 == 3)

# Each language: its names for durations, for dates and for the units, then its statuses.
LANGUAGES = [
    ("Time to relapse|Relapse|Overall survival|Status|Date of diagnosis|Date of relapse|"
     "Date of death|Last contact|days|weeks|months|years", "no yes", "alive dead"),
    ("Tiempo hasta recaída|Recaída|Supervivencia global|Estado|Fecha de diagnóstico|"
     "Fecha de recaída|Fecha de muerte|Último contacto|días|semanas|meses|años",
     "No Sí", "Vivo Fallecido"),
    ("Tempo até recidiva|Recidiva|Sobrevida global|Óbito|Data do diagnóstico|Data da recidiva|"
     "Data do óbito|Último contato|dias|semanas|meses|anos", "Não Sim", "Vivo Morto"),
    ("Délai de rechute|Rechute|Survie globale|Statut|Date du diagnostic|Date de rechute|"
     "Date de décès|Dernières nouvelles|jours|semaines|mois|ans", "non oui", "vivant décédé"),
    ("Zeit bis Rezidiv|Rezidiv|Gesamtüberleben|Status|Diagnosedatum|Rezidivdatum|Sterbedatum|"
     "Letzter Kontakt|Tage|Wochen|Monate|Jahre", "nein ja", "lebend verstorben"),
]  # fmt: skip
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d%b%Y", "%B %d, %Y", "%Y%m%d", "serial"]
CONTAINERS = ["text"] * 6 + ["xlsx", "xls", "ods", "sav", "dta", "xpt", "parquet"]


def written(seed, folder, container=None):
    """The bytes of the file for a seed. Statistical files pass through `folder`."""
    rng = random.Random(seed)
    container = container or rng.choice(CONTAINERS)
    columns = rng.choice([_durations, _durations, _dates, _long])(rng, container)
    order = rng.sample(list(columns), len(columns))
    table = pd.DataFrame({name: pd.Series(columns[name], dtype=object) for name in order})
    if container == "parquet":
        return table.infer_objects().to_parquet()
    if container in ("sav", "dta", "xpt"):
        return _statistical(table.infer_objects(), container, folder / f"cohort.{container}")
    rows = _dressed(table, rng)
    return _text(rows, rng) if container == "text" else _workbook(rows, container)


def _status(rng, flags, words):
    no, yes = rng.choice([(0, 1), ("FALSE", "TRUE"), words.split(), words.upper().split()])
    return [yes if flag else no for flag in flags]


def _described():
    ids = [f"P{number:03}" for number in range(len(COHORT))]
    return {"id": ids, "arm": list(COHORT.arm), "age": list(COHORT.age)}


def _durations(rng, container):
    names, relapse, vital = rng.choice(LANGUAGES)
    names = names.split("|")
    units = dict(zip(names[8:], DAYS_IN.values(), strict=True))
    first, second = rng.choices(list(units), k=2)
    time1 = COHORT.time1.where((COHORT.event1 == 1) | (rng.random() < 0.5))
    return _described() | {
        f"{names[0]} ({first})": list(time1 / units[first]),
        names[1]: _status(rng, COHORT.event1, relapse),
        f"{names[2]} ({second})": list(COHORT.time2 / units[second]),
        names[3]: _status(rng, COHORT.event2, vital),
    }


def _dates(rng, container):
    names, relapse, vital = rng.choice(LANGUAGES)
    names = names.split("|")
    form = rng.choice(DATES + ["stamp"] * 8 * (container in ("xlsx", "parquet")))

    def days(offsets):
        spelled = []
        for number, offset in enumerate(offsets):
            day = date(1995, 1, 1) + timedelta(53 * number + np.nan_to_num(offset))
            serial = (day - date(1899, 12, 30)).days
            cell = {"serial": serial, "stamp": pd.Timestamp(day)}.get(form, day.strftime(form))
            spelled.append(None if np.isnan(offset) else cell)
        return spelled

    columns = _described() | {
        names[4]: days(COHORT.time1 * 0),
        names[5]: days(COHORT.time1.where(COHORT.event1 == 1)),
        names[6]: days(COHORT.time2.where(COHORT.event2 == 1)),
        names[7]: days(COHORT.time2.where((COHORT.event2 == 0) | (rng.random() < 0.5))),
    }
    if rng.random() < 0.5:
        columns[names[1]] = _status(rng, COHORT.event1, relapse)
        columns[names[3]] = _status(rng, COHORT.event2, vital)
    return columns


def _long(rng, container):
    columns = {name: values * 2 for name, values in _described().items()}
    times, events = [*COHORT.time2, *COHORT.time1], [*COHORT.event2, *COHORT.event1]
    keys = ["OS"] * len(COHORT) + ["PFS"] * len(COHORT)
    if rng.random() < 0.5:
        return columns | {"endpoint": keys, "days": times, "event": _status(rng, events, "no yes")}
    censored = [1 - event for event in events]
    return columns | {
        "PARAMCD": keys,
        "AVAL": times,
        "AVALU": ["DAYS"] * len(keys),
        "CNSR": censored,
    }


def _dressed(table, rng):
    """Rows of cells, with titles, gaps, footnotes and spellings of missing."""
    missing = rng.choice(["", "", "NA", "N/A", ".", "[Not Available]", "NULL", "desconocido"])
    spell = rng.choice([str, str.upper, str.lower, " {} ".format])
    header = [[spell(name) for name in table]]
    if rng.random() < 0.3 and any("(" in name for name in table):
        header = [
            list(row)
            for row in zip(*(name.partition(" (")[::2] for name in header[0]), strict=True)
        ]
        header[1] = [unit.strip(" )") for unit in header[1]]
    body = [[missing if pd.isna(cell) else cell for cell in row] for row in table.to_numpy()]
    if rng.random() < 0.3:
        body.insert(rng.randrange(len(body)), [])
    above = rng.choice(
        [[], [["Registro de tumores"], []], [["# export 3, simulated"]], [["Date:", "2024-05-01"]]]
    )
    below = rng.choice([[], [["Total", 30]], [[], ["* Simulated data"]], [[], []]])
    rows = [*above, *header, *body, *below]
    return [["", *row] for row in rows] if rng.random() < 0.2 else rows


def _text(rows, rng):
    separator, comma, grouped = rng.choice(",;\t|"), rng.random() < 0.5, rng.random() < 0.5

    def spelled(cell):
        if not isinstance(cell, float):
            return cell
        text = format(cell, ",.15g" if grouped else ".15g")
        return text.translate(str.maketrans(".,", ",.")) if comma else text

    ending, quoting = (
        rng.choice(["\n", "\r\n", "\r"]),
        rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )
    width = max(map(len, rows)) * (rng.random() < 0.5)
    out = io.StringIO(newline="")
    out.write(f"sep={separator}{ending}" * (rng.random() < 0.2))
    writer = csv.writer(out, delimiter=separator, lineterminator=ending, quoting=quoting)
    writer.writerows([*map(spelled, row), *[""] * (width - len(row))] for row in rows)
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "mac_roman", "cp850"]
    return out.getvalue().encode(rng.choice(encodings))


def _workbook(rows, container):
    content = io.BytesIO()
    if container == "xls":
        book = xlwt.Workbook()
        sheet = book.add_sheet("Datos")
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                sheet.write(row, column, cell)
        book.save(content)
    else:
        engine = "odf" if container == "ods" else "xlsxwriter"
        cells = pd.DataFrame([dict(enumerate(row)) for row in rows], dtype=object)
        cells.to_excel(content, header=False, index=False, engine=engine)
    return content.getvalue()


def _statistical(table, container, path):
    labels = list(table.columns)
    short = [
        n if n.isascii() and n.isalpha() and len(n) <= 8 else f"v{place}"
        for place, n in enumerate(labels)
    ]
    table = table.set_axis(short, axis=1)
    write = {
        "sav": pyreadstat.write_sav,
        "dta": pyreadstat.write_dta,
        "xpt": pyreadstat.write_xport,
    }
    write[container](table, path, column_labels=labels)
    return path.read_bytes()
