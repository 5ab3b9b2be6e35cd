"""What changes each risk: hazard ratios as a sentence, a table and a forest plot."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ..findings import counted
from ..frailty import IllnessDeathFit
from ..variables import Variable, label_of
from . import words
from .dots import dots, no_effect_line, rows_axis
from .escape import for_plotly
from .palette import GREY, TRANSITION_COLOURS
from .plots import Figure, base_layout, shortened
from .scales import step_phrase
from .tables import Row, Table

_WIDEST = 50.0  # the forest plot's axis stops at this ratio and its inverse


class Term(NamedTuple):
    """A level or a numeric column, in the reader's words."""

    name: str  # as in `coefficients`
    label: str  # of its column
    level: str  # or, for a number, "per 10 years"
    numeric: bool
    reference: bool
    versus: str  # the reference level

    @property
    def phrase(self) -> str:
        """ "Sex: Male" or "Age, per 10 years"."""
        return f"{self.label}{',' if self.numeric else ':'} {self.level}"


def terms_of(fit: IllnessDeathFit) -> list[Term]:
    """One for each row of `fit.terms`."""
    covariates, terms = {covariate.name: covariate for covariate in fit.covariates}, []
    for row in fit.terms.itertuples():
        covariate, label = covariates[row.column], label_of(fit.cohort, row.column)
        if covariate.levels:
            terms.append(
                Term(row.term, label, row.level, False, row.reference, covariate.levels[0])
            )
        else:
            step = step_phrase(label, row.per, covariate.high or 0.0)
            terms.append(Term(row.term, label, step, True, False, ""))
    return terms


def transitions_of(fit: IllnessDeathFit) -> dict[str, str]:
    """The label of each transition that the model has."""
    labels = words.transition_labels(fit.cohort.names, fit.model.restricted)
    return {transition: labels[transition] for transition in fit.model.transitions}


def headline(fit: IllnessDeathFit) -> str:
    """The clearest association, and how many there are."""
    if not fit.converged:
        return (
            "This model did not converge, so it gives no reliable answer. Try fewer risk factors."
        )
    known = fit.coefficients.dropna(subset="p")
    if not len(known):
        return (
            "No hazard ratio could be estimated. Choose risk factors below, or use more patients."
        )
    clear = int((known.p < 0.05).sum())
    if not clear:
        return (
            "None of these risk factors is clearly associated with any of the risks: every "
            "interval includes 1. That does not show that they have no effect."
        )
    best = known.loc[(known.coef / known.se).abs().idxmax()]
    term = next(term for term in terms_of(fit) if term.name == best.term)
    event = fit.model.transition_words(fit.cohort.names)[
        fit.model.transitions.index(best.transition)
    ]
    contrast = (
        f"for each {term.level.removeprefix('per ')} more of “{term.label}”"
        if term.numeric
        else f"when “{term.label}” is {term.level} rather than {term.versus}"
    )
    return (
        f"The rate of {event} is {words.ratio(best.ratio)} times as high {contrast} (95% interval "
        f"{words.interval(best.lower, best.upper, words.ratio)}). That is the clearest "
        f"association; {clear} of the {counted(len(known), 'hazard ratio')} clearly "
        f"differ{'s' * (clear == 1)} from 1."
    )


def model_note(fit: IllnessDeathFit) -> str:
    """What was fitted, to whom, and what its ratios compare."""
    meaning = (
        "Ratios compare patients with the same hidden frailty."
        if fit.model.ratios == "conditional"
        else "Ratios are population-averaged."
    )
    dropped = f" ({fit.dropped:,} left out)" if fit.dropped else ""
    return (
        f"{fit.model.description}, on {counted(fit.patients, 'patient')}{dropped}. {meaning} "
        "They show association, not cause."
    )


def ratio_table(fit: IllnessDeathFit) -> Table:
    """Patients and events for each level, and unadjusted beside adjusted ratios."""
    transitions, terms = transitions_of(fit), terms_of(fit)
    ratios = [
        {(row.transition, row.term): row for row in table.itertuples()}
        for table in (fit.unadjusted, fit.coefficients)
    ]
    rows, records = [], []
    for term, counts in zip(terms, fit.terms.to_dict("records"), strict=True):
        cells = [f"{counts['patients']:,}"]
        for transition, label in transitions.items():
            alone, adjusted = (table.get((transition, term.name)) for table in ratios)
            cells += [
                f"{counts[transition]:,}",
                _cell(term, alone, False),
                _cell(term, adjusted, True),
            ]
            records.append(
                {"transition": label, "factor": term.label, "level": term.level}
                | {
                    "reference": term.reference,
                    "patients": counts["patients"],
                    "events": counts[transition],
                }
                | _numbers(adjusted, "")
                | _numbers(alone, "unadjusted_")
            )
        if term.reference:
            rows.append(Row([term.label], "heading"))
        name = f"{term.label}\n{term.level}" if term.numeric else term.level
        rows.append(Row([name, *cells], "heading" if term.numeric else "level"))
    note = (
        "Under each ratio is its 95% interval. Unadjusted is the same model on the same patients "
        "with that factor alone. A dash means that the factor is not in that part of the model."
    )
    return Table(
        "Hazard ratios",
        ["", "Patients", *["Events", "Unadjusted", "Adjusted"] * len(transitions)],
        rows,
        pd.DataFrame(records),
        note,
        [("", 2), *((label, 3) for label in transitions.values())],
    )


def _cell(term: Term, row: Any, with_p: bool) -> str:
    if row is None:
        return "ref." if term.reference else words.UNKNOWN
    if math.isnan(row.ratio):
        return "not estimable"
    cell = words.cell((row.ratio, row.lower, row.upper), words.ratio)
    return f"{cell}\n{words.p_phrase(row.p)}" if with_p and not math.isnan(row.p) else cell


def _numbers(row: Any, prefix: str) -> dict[str, float]:
    names = ("ratio", "lower", "upper", "p", "coef", "se")
    return {prefix + name: getattr(row, name, np.nan) for name in names}


def left_out_table(variables: Mapping[str, Variable], reasons: Mapping[str, str]) -> Table:
    """The columns that the default model does not use, and why."""
    records = [(variables[name].label, words.capital(why)) for name, why in reasons.items()]
    note = (
        "The default takes a few usual factors, never by their p-values: none that looks recorded "
        "after time zero, keeping at least 90% of patients and ten events for each term. A "
        "transition with under ten events takes none."
    )
    numbers = pd.DataFrame(records, columns=["column", "reason"])
    header = ["Not in the default model", "Because"]
    return Table("Columns left out", header, [Row(record) for record in records], numbers, note)


def forest_figure(fit: IllnessDeathFit) -> Figure:
    """The adjusted ratios, a panel for each transition, on one logarithmic scale."""
    terms = [term for term in terms_of(fit) if not term.reference]
    places = {term.name: place for place, term in enumerate(terms)}
    transitions, table = transitions_of(fit), fit.coefficients
    ends = np.log10(table[["lower", "upper"]].stack().dropna().clip(1 / _WIDEST, _WIDEST))
    reach = max(0.33, 1.05 * ends.abs().max()) if len(ends) else 1.0
    layout: dict[str, Any] = base_layout(135 + 40 * len(terms)) | {
        "yaxis": rows_axis([_row_label(term) for term in terms]),
        "shapes": [],
        "annotations": [],
    }
    layout["margin"]["t"] = 56
    traces = []
    for panel, (transition, label) in enumerate(transitions.items()):
        axis = f"x{panel + 1}" if panel else "x"
        own = table[table.transition == transition]
        left, width = panel / len(transitions), 0.92 / len(transitions)
        colour = TRANSITION_COLOURS[transition]
        traces.append(
            dots(own.term.map(places), own.ratio, own.lower, own.upper, colour) | {"xaxis": axis}
        )
        layout[axis.replace("x", "xaxis")] = _panel_axis(left, width, reach)
        layout["shapes"].append(no_effect_line(1, axis))
        title = {
            "text": f"<b>{for_plotly(shortened(label, 32))}</b>",
            "yref": "paper",
            "y": 1,
            "yanchor": "bottom",
        }
        centred = {"xref": "paper", "x": left + width / 2, "xanchor": "center", "showarrow": False}
        layout["annotations"] += [
            centred | mark for mark in (title, *_off_the_plot(own, places, reach))
        ]
    note = (
        "Adjusted hazard ratios with 95% intervals. To the right of the dashed line the event "
        "comes at a higher rate, and to the left at a lower one."
    )
    return Figure("Forest plot", go.Figure(traces, layout), note=note)


def _row_label(term: Term) -> str:
    detail = (
        term.level
        if term.numeric
        else f"{shortened(term.level, 18)} vs {shortened(term.versus, 18)}"
    )
    return f"<b>{for_plotly(shortened(term.label, 30))}</b><br>{for_plotly(detail)}"


def _panel_axis(left: float, width: float, reach: float) -> dict[str, Any]:
    marks = [0.5, 1, 2] if reach < 0.62 else [0.25, 1, 4] if reach < 1.05 else [0.1, 1, 10]
    return {
        "type": "log",
        "domain": [left, left + width],
        "range": [-reach, reach],
        "tickvals": marks,
        "title": {"text": "Hazard ratio", "standoff": 6},
        "showline": True,
        "ticks": "outside",
        "anchor": "y",
    }


def _off_the_plot(
    own: pd.DataFrame, places: dict[str, int], reach: float
) -> Iterator[dict[str, Any]]:
    """Words in place of a dot that cannot be drawn."""
    for row in own.itertuples():
        if not abs(row.coef) <= reach * math.log(10):
            text = (
                "not estimable"
                if math.isnan(row.ratio)
                else f"{words.ratio(row.ratio)}, off the scale"
            )
            yield {"text": text, "yref": "y", "y": places[row.term], "font": {"color": GREY}}
