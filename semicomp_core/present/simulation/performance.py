"""Bias, coverage and power of a simulation, as a table and as a figure."""

import math
from typing import Any

import numpy as np
import plotly.graph_objects as go

from ...arrays import Floats
from ...templates import counted
from .. import words
from ..escape import for_plotly
from ..plotting.dots import dots, no_effect_line, rows_axis
from ..plotting.palette import BLUE, GREY
from ..plotting.plots import Figure, base_layout, shortened
from ..tables import Row, Table
from .planning import ENOUGH_POWER, LEVEL, Summary


def performance_table(summary: Summary) -> Table:
    """The model beside the naive analysis, with Monte Carlo errors."""
    result, rows, heading = summary.result, [], None
    for item in summary.items:
        model, naive, write = item.model, item.naive, item.write
        if summary.ratio and item.label != heading:
            rows.append(Row([heading := item.label], "heading"))
        cells = [write(model.truth), words.cell((model.mean, model.lower, model.upper), write)]
        cells += _measures(model, result.replicates)
        if naive:
            cells += [f"{write(naive.mean)}\ntends to {write(naive.target)}"]
            cells += _measures(naive, result.replicates)[: 3 if summary.ratio else 2]
        if summary.ratio:
            rows.append(Row([item.detail, *cells], "level"))
        else:
            rows.append(Row([f"{item.label}\n{item.detail}", *cells]))
    measures = ["Average", "Bias", "Coverage", "Power"]
    naive_measures = measures[: 4 if summary.ratio else 3] if summary.naive_name else []
    spans = [("", 2), (_model_name(summary), 4), (summary.naive_name, len(naive_measures))]
    note = (
        f"{words.capital(result.methods['model'])}; {result.replicates:,} simulated studies of "
        f"{counted(result.n, 'patient')}.{summary.note} Under the model's average is its typical "
        "95% interval. ± is the Monte Carlo standard error, the simulation's own noise. A failed "
        "study gave no estimate or no interval, and counts against power."
    )
    note += " “Tends to” is the result in a very large study." if summary.naive_name else ""
    title = f"Simulated studies of {summary.subject}"
    header = ["", "Truth", *measures, *naive_measures]
    return Table(title, header, rows, result.table, note, [span for span in spans if span[1]])


def _model_name(summary: Summary) -> str:
    return "Your model" if summary.ratio else "Link allowed for"


def _bias_of(row: Any) -> tuple[float, float]:
    """The bias and its error: a ratio's as a share of the truth, and a risk's in points."""
    if row.quantity == "ratio":
        factor = np.exp(min(row.bias, 700))
        return 100 * (factor - 1), 100 * factor * row.bias_mcse
    scale = 1 if row.quantity == "tau" else 100
    return scale * row.bias, scale * row.bias_mcse


def _bias(row: Any) -> str:
    bias, error = _bias_of(row)
    if math.isnan(bias):
        return words.UNKNOWN
    places, unit = {"tau": (3, ""), "ratio": (1, "%")}.get(row.quantity, (1, " points"))
    cell = f"{bias:+z,.{places}f}{unit}".replace("-", "−")
    return cell if math.isnan(error) else f"{cell}\n± {error:,.{places}f}"


def _share(share: float, error: float, count: int) -> str:
    """At 0% or 100% the standard error is 0, which would claim certainty."""
    if math.isnan(share):
        return words.UNKNOWN
    noise = f"± {100 * error:.1f}" if error else f"{share * count:,.0f} of {count:,}"
    return f"{share:.0%}\n{noise}"


def _measures(row: Any, studies: int) -> list[str]:
    coverage = _share(row.coverage, row.coverage_mcse, studies - row.failed)
    failed = f"\n{row.failed:,} failed" if row.failed else ""
    return [_bias(row), coverage + failed, _share(row.power, row.power_mcse, studies)]


def performance_figure(summary: Summary) -> Figure:
    """A panel each for bias, coverage and power, with a row for each quantity."""
    items = summary.items
    labels = [
        "<b>{}</b><br>{}".format(*(for_plotly(shortened(text, 36)) for text in item[:2]))
        for item in items
    ]
    layout = base_layout(150 + 42 * len(items)) | {"yaxis": rows_axis(labels)}
    layout["margin"] = layout["margin"] | {"t": 60, "b": 86}
    layout["legend"] = layout["legend"] | {"yref": "container", "y": 1, "yanchor": "top"}
    unit = "% of the true ratio" if summary.ratio else "points; tau × 100"
    panels = {
        "bias": ("Bias", f"Average error<br>({unit})", 0),
        "coverage": ("Coverage", "Intervals that held<br>the truth (%)", 100 * LEVEL),
        "power": ("Power", "Studies that<br>detected it (%)", 100 * ENOUGH_POWER),
    }
    traces, shapes, titles = [], [], []
    for panel, (measure, (title, caption, aim)) in enumerate(panels.items()):
        axis, left = f"x{panel + 1}" if panel else "x", panel * 0.35
        for method in summary.result.methods:
            trace = _measure_dots(summary, method, measure)
            traces.append(trace | {"xaxis": axis, "showlegend": not panel})
        layout[axis.replace("x", "xaxis")] = {
            "domain": [left, left + 0.3],
            "title": {"text": caption, "standoff": 6, "font": {"size": 13}},
            "showline": True,
            "zeroline": False,
            "ticks": "outside",
            "tickangle": 0,
            "nticks": 5,
            "anchor": "y",
        } | ({"range": [-4, 104], "tickvals": [0, 50, aim]} if panel else {})
        shapes.append(no_effect_line(aim, axis))
        titles.append(
            {"text": f"<b>{title}</b>", "showarrow": False, "xref": "paper", "yref": "paper"}
            | {"x": left + 0.15, "xanchor": "center", "y": 1, "yanchor": "bottom"}
        )
    plot = go.Figure(traces, layout | {"shapes": shapes, "annotations": titles})
    detected = (
        "an interval that leaves out 1. The truth is your own estimate, so a ratio that you found "
        "near 1 is seldom detected"
        if summary.ratio
        else "an interval that tells the link from none, or the risk from Kaplan-Meier's"
    )
    note = (
        "Dashed lines mark the aims: no bias, 95% coverage and 80% power. Bars show the "
        f"simulation's own noise (95% Monte Carlo intervals). Detected means {detected}."
    )
    return Figure(f"Bias, coverage and power of {summary.subject}", plot, note=note)


def _with_noise(row: Any, measure: str, studies: int) -> Floats:
    """A measure and its Monte Carlo interval, which for a share is Wilson's."""
    if measure == "bias":
        bias, error = np.multiply(_bias_of(row), 100 if row.quantity == "tau" else 1)
        return np.array([bias, bias - 1.96 * error, bias + 1.96 * error])
    share, count = getattr(row, measure), studies - row.failed * (measure == "coverage")
    if math.isnan(share):
        return np.full(3, np.nan)
    added = 1.96**2 / count
    middle, reach = share + added / 2, math.sqrt(added * (share * (1 - share) + added / 4))
    return 100 * np.array([share, (middle - reach) / (1 + added), (middle + reach) / (1 + added)])


def _measure_dots(summary: Summary, method: str, measure: str) -> dict[str, Any]:
    places, values = [], []
    for place, item in enumerate(summary.items):
        if row := getattr(item, method):
            places.append(place + (0.16 if method == "naive" else -0.16 if item.naive else 0))
            values.append(_with_noise(row, measure, summary.result.replicates))
    middle, lower, upper = np.transpose(values)
    trace = dots(places, middle, lower, upper, BLUE if method == "model" else GREY)
    if method == "naive":
        trace["marker"]["symbol"] = "square-open"
    name = _model_name(summary) if method == "model" else summary.naive_name
    return trace | {"name": name, "hovertemplate": "%{x:.1f}<extra></extra>"}
