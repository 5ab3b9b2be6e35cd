"""Curves over time, with bands, censoring marks and numbers at risk beneath."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ...arrays import Floats
from ...cohort import Names
from ...nonparametric.risk import Spells
from ...nonparametric.summaries import number_at_risk
from ..escape import for_plotly
from ..horizons import drawing_times, ticks
from ..words import time_axis
from .palette import faded

Trace = dict[str, Any]

_PLOT, _AXIS, _RISK_ROW = 300, 66, 21  # heights in pixels
_MOST_MARKS = 150


@dataclass(frozen=True, eq=False)
class Figure:
    """A Plotly figure, and the numbers behind it, unthinned, made when they are asked for."""

    title: str
    plot: go.Figure
    numbers: Callable[[], pd.DataFrame] | None = None
    note: str = ""


@dataclass(frozen=True, eq=False)
class Line:
    """One curve. `read` gives its table at any times; `steps` are the times at which it moves."""

    name: str
    read: Callable[[Floats], pd.DataFrame]
    steps: Floats
    colour: str
    dash: str = "solid"
    band: bool = True
    censored: Floats | None = None
    smooth: bool = False
    listed: bool = True  # in the legend


class AtRisk(NamedTuple):
    """One row of the numbers at risk."""

    name: str
    spells: Spells


def rising(read: Callable[[Floats], pd.DataFrame]) -> Callable[[Floats], pd.DataFrame]:
    """One minus a curve."""

    def opposite(times: Floats) -> pd.DataFrame:
        table = read(times)
        return table.assign(
            estimate=1 - table.estimate, lower=1 - table.upper, upper=1 - table.lower
        )

    return opposite


def censoring_times(spells: Spells) -> Floats:
    """The distinct times at which follow-up ended without the event."""
    return np.unique(spells.exit[~spells.event])


def time_figure(
    title: str,
    lines: Sequence[Line],
    span: tuple[float, float],
    names: Names,
    y_axis: dict[str, Any],
    *,
    at_risk: Sequence[AtRisk] = (),
    stacked: bool = False,
    note: str = "",
) -> Figure:
    """Draw `lines` over the times in `span`. Stacked lines must share their steps."""
    tables = [line.read(drawing_times(line.steps, *span)) for line in lines]
    drawn = list(zip(lines, tables, strict=True))
    if stacked:
        traces = _stack(drawn)
    else:
        traces = [_band(line, table) for line, table in drawn if line.band]
        traces += [_curve(line, table) for line, table in drawn]
        traces += [_marks(line, table, span) for line, table in drawn if line.censored is not None]
    marks = ticks(*span, names)
    below = _AXIS + _RISK_ROW * (len(at_risk) + 1) if at_risk else 0
    layout: dict[str, Any] = base_layout(_PLOT + (below + 60 if at_risk else 116)) | {
        "hovermode": "x unified",
        "xaxis": {
            "title": {"text": time_axis(names), "standoff": 6},
            "range": [span[0], span[1] + 0.01 * (span[1] - span[0])],
            "tickvals": marks,
            "hoverformat": ".4~r",
            "showline": True,
            "ticks": "outside",
            "zeroline": False,
        },
        "yaxis": y_axis | {"domain": [below / (below + _PLOT), 1]},
    }
    if at_risk:
        traces += _risk_rows(at_risk, marks)
        layout["margin"] = layout["margin"] | {"b": 30}
        layout |= _risk_layout(at_risk, (below - _AXIS) / (below + _PLOT))

    def numbers() -> pd.DataFrame:
        return pd.concat([_in_full(line, span) for line in lines], ignore_index=True)

    return Figure(title, go.Figure(traces, layout), numbers, note)


def smooth_traces(name: str, table: pd.DataFrame, colour: str) -> list[Trace]:
    """The band and the line of a curve that is already worked out."""
    line = Line(name, lambda _: table, table.time.to_numpy(), colour, smooth=True)
    return [_band(line, table), _curve(line, table)]


def share_axis(title: str, whole: bool = True) -> dict[str, Any]:
    """An axis of percentages that starts at 0, and ends at 100% if `whole`."""
    extent = {"range": [0, 1.02]} if whole else {"rangemode": "tozero"}
    return {
        "title": {"text": for_plotly(title)},
        "tickformat": ".1~%",
        "hoverformat": ".1%",
    } | extent


def log_axis(title: str, ticks: int | None = None) -> dict[str, Any]:
    """An axis marked at 1, 2 and 5, or with about `ticks` marks whatever its range. Given many
    more, Plotly labels every digit of a decade, and the labels collide."""
    return {
        "title": {"text": for_plotly(title)},
        "type": "log",
        **({"nticks": ticks} if ticks else {"dtick": "D2"}),
        "tickformat": ".3~r",
    }


def base_layout(height: int) -> dict[str, Any]:
    """What all figures share. Text and background colours are left to the page's theme."""
    return {
        "height": height,
        "margin": {"l": 10, "r": 24, "t": 30, "b": 76},
        # A saved image cannot use the page's web font, and its labels would no longer fit.
        "font": {"size": 13, "family": "Helvetica, Arial, sans-serif"},
        "dragmode": False,
        "hoverlabel": {"namelength": -1},
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1.01,
            "yanchor": "bottom",
            "traceorder": "normal",
            "font": {"size": 12},
        },
    }


def _in_full(line: Line, span: tuple[float, float]) -> pd.DataFrame:
    inside = line.steps[(line.steps > span[0]) & (line.steps <= span[1])]
    table = line.read(np.concatenate(([span[0]], inside)))
    return table.assign(curve=line.name)[["curve", "time", "estimate", "se", "lower", "upper"]]


def _curve(line: Line, table: pd.DataFrame) -> Trace:
    shape = "linear" if line.smooth else "hv"
    return {
        "type": "scatter",
        "mode": "lines",
        "x": table.time.to_numpy(),
        "y": table.estimate.to_numpy(),
        "name": for_plotly(line.name),
        "legendgroup": for_plotly(line.name),
        "showlegend": line.listed,
        "line": {"color": line.colour, "dash": line.dash, "shape": shape, "width": 2.2},
    }


def _band(line: Line, table: pd.DataFrame) -> Trace:
    time, lower, upper = table[["time", "lower", "upper"]].dropna().to_numpy().T
    if not line.smooth:
        time, lower, upper = time.repeat(2)[1:], lower.repeat(2)[:-1], upper.repeat(2)[:-1]
    return _extra(line) | {
        "mode": "none",
        "x": np.concatenate([time, time[::-1]]),
        "y": np.concatenate([upper, lower[::-1]]),
        "fill": "toself",
        "fillcolor": faded(line.colour, 0.15),
    }


def _marks(line: Line, table: pd.DataFrame, span: tuple[float, float]) -> Trace:
    times = np.asarray(line.censored)
    times = times[(times >= span[0]) & (times <= span[1])]
    if len(times) > _MOST_MARKS:
        times = times[np.linspace(0, len(times) - 1, _MOST_MARKS).astype(int)]
    on_curve = table.estimate.to_numpy()[np.searchsorted(table.time, times, side="right") - 1]
    marker = {"symbol": "line-ns", "size": 6, "line": {"color": line.colour, "width": 1}}
    return _extra(line) | {"mode": "markers", "x": times, "y": on_curve, "marker": marker}


def _extra(line: Line) -> Trace:
    """A trace that belongs to a line, and hides with it."""
    group = for_plotly(line.name)
    return {"type": "scatter", "legendgroup": group, "showlegend": False, "hoverinfo": "skip"}


def _stack(drawn: Sequence[tuple[Line, pd.DataFrame]]) -> list[Trace]:
    traces, top = [], 0.0
    for line, table in drawn:
        top = top + table.estimate.to_numpy()
        trace = _curve(line, table)
        trace["line"]["width"] = 1
        traces.append(
            trace
            | {
                "y": top,
                "customdata": table.estimate.to_numpy(),
                "hovertemplate": "%{customdata:.1%}",
                "fill": "tonexty",
                "fillcolor": faded(line.colour, 0.8),
            }
        )
    return traces


def _risk_rows(at_risk: Sequence[AtRisk], marks: Floats) -> list[Trace]:
    return [
        {
            "type": "scatter",
            "mode": "text",
            "x": marks,
            "y": np.full(len(marks), place),
            "text": [f"{count:,}" for count in number_at_risk(row.spells, marks)],
            "yaxis": "y2",
            "cliponaxis": False,
            "showlegend": False,
            "hoverinfo": "skip",
        }
        for place, row in enumerate(at_risk, start=1)
    ]


def _risk_layout(at_risk: Sequence[AtRisk], top: float) -> dict[str, Any]:
    labels = [for_plotly(shortened(row.name)) for row in at_risk]
    axis = {
        "domain": [0, top],
        "range": [len(at_risk) + 0.5, -0.5],
        "tickvals": list(range(len(at_risk) + 1)),
        "ticktext": ["<b>At risk</b>", *labels],
        "ticklabelstandoff": 22,
        "showgrid": False,
        "zeroline": False,
        "fixedrange": True,
    }
    return {"yaxis2": axis}


def shortened(label: str, most: int = 26) -> str:
    """A label that fits beside an axis."""
    return label if len(label) <= most else label[: most - 1] + "…"
