"""Estimates as dots with their intervals."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .palette import GREY
from .plots import Trace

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
