"""Estimates as dots with their intervals."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from . import words
from .escape import for_plotly
from .palette import GREY, TRANSITION_COLOURS
from .plots import Trace, base_layout, shortened

_WIDEST = 50.0  # a plot of ratios stops at this one and its inverse
_HOVER = "%{customdata[0]:.2f} (%{customdata[1]:.2f} to %{customdata[2]:.2f})<extra></extra>"


def dots(
    places: ArrayLike,
    estimate: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    colour: str,
    along: str = "x",
) -> Trace:
    """A dot at each of `places`, with its estimate and interval `along` the axis "x" or "y"."""
    middle, low, high = (np.asarray(v, dtype=np.float64) for v in (estimate, lower, upper))
    bars = {"array": high - middle, "arrayminus": middle - low, "width": 0, "thickness": 2}
    return {
        "type": "scatter",
        "mode": "markers",
        along: middle,
        "y" if along == "x" else "x": np.asarray(places),
        f"error_{along}": bars | {"color": colour},
        "marker": {"color": colour, "size": 9},
        "customdata": np.column_stack([middle, low, high]),
        "hovertemplate": _HOVER,
        "showlegend": False,
    }


def no_effect_line(value: float, axis: str = "x") -> dict[str, Any]:
    """A dashed line across a plot at `value` on an axis, such as "x2" or "y"."""
    along, across = ("x", "y") if axis.startswith("x") else ("y", "x")
    return {
        "type": "line",
        f"{along}ref": axis,
        f"{along}0": value,
        f"{along}1": value,
        f"{across}ref": "paper" if along == "x" else "x domain",
        f"{across}0": 0,
        f"{across}1": 1,
        "line": {"color": GREY, "dash": "dash", "width": 1},
        "layer": "below",
    }


def rows_axis(labels: list[str]) -> dict[str, Any]:
    """An axis with a row for each label, from the top down. The labels are already escaped."""
    return {
        "tickvals": list(range(len(labels))),
        "ticktext": labels,
        "range": [len(labels) - 0.5, -0.5],
        "showgrid": False,
        "zeroline": False,
    }


def ratio_panels(
    table: pd.DataFrame, transitions: dict[str, str], rows: list[str], height: int
) -> go.Figure:
    """A panel for each transition, on one logarithmic scale.

    `table` has transition, ratio, lower, upper, and the `place` among the escaped labels `rows`.
    """
    ends = np.log10(table[["lower", "upper"]].stack().dropna().clip(1 / _WIDEST, _WIDEST))
    reach = max(0.33, 1.05 * ends.abs().max()) if len(ends) else 1.0
    layout = base_layout(height) | {"yaxis": rows_axis(rows)}
    traces, shapes, annotations = [], [], []
    for panel, (transition, label) in enumerate(transitions.items()):
        axis = f"x{panel + 1}" if panel else "x"
        own, colour = table[table.transition == transition], TRANSITION_COLOURS[transition]
        left, width = panel / len(transitions), 0.92 / len(transitions)
        traces.append(dots(own.place, own.ratio, own.lower, own.upper, colour) | {"xaxis": axis})
        layout[axis.replace("x", "xaxis")] = _panel_axis(left, width, reach)
        shapes.append(no_effect_line(1, axis))
        title = {"text": f"<b>{for_plotly(shortened(label, 32))}</b>", "yref": "paper", "y": 1}
        marks = title | {"yanchor": "bottom"}, *_off_the_plot(own, reach)
        centred = {"xref": "paper", "x": left + width / 2, "xanchor": "center", "showarrow": False}
        annotations += [centred | mark for mark in marks]
    return go.Figure(traces, layout | {"shapes": shapes, "annotations": annotations})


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


def _off_the_plot(own: pd.DataFrame, reach: float) -> Iterator[dict[str, Any]]:
    """Words in place of a dot that cannot be drawn."""
    for row in own.itertuples():
        if not 10**-reach <= row.ratio <= 10**reach:
            known = not np.isnan(row.ratio)
            text = f"{words.ratio(row.ratio)}, off the scale" if known else "not estimable"
            yield {"text": text, "yref": "y", "y": row.place, "font": {"color": GREY}}
