"""The three-state diagram, with the number of patients who took each path."""

import pandas as pd
import plotly.graph_objects as go

from ...cohort import Cohort
from ...templates import counted
from ..escape import for_plotly
from ..plotting.palette import GREY, STATE_COLOURS, TRANSITION_COLOURS, faded
from ..plotting.plots import Figure, base_layout, shortened
from ..words import capital, transition_labels

_WIDTH, _HEIGHT = 1.6, 0.55  # half of a box, on axes of 10 by 4


def state_diagram(cohort: Cohort) -> Figure:
    """Boxes for the three states, and arrows for the three transitions."""
    _, progressed, _, died, _ = cohort.outcomes
    names = cohort.names
    moves = {
        "progression": progressed.sum(),
        "death": (died & ~progressed).sum(),
        "death_after_progression": (died & progressed).sum(),
    }
    event_free, alive = (~progressed & ~died).sum(), (progressed & ~died).sum()
    start = counted(len(cohort), "patient")
    boxes = (
        (1.65, 3.3, STATE_COLOURS["event_free"], start, f"{event_free:,} had neither"),
        (8.35, 3.3, STATE_COLOURS["progressed"], names.progression, f"{alive:,} last seen alive"),
        (5.0, 0.65, GREY, names.death, f"{died.sum():,} in all"),
    )
    # Each arrow: its tail, its head, and where its count stands.
    arrows = {
        "progression": ((3.35, 3.3), (6.65, 3.3), (5.0, 3.6)),
        "death": ((2.2, 2.65), (3.9, 1.3), (2.45, 1.8)),
        "death_after_progression": ((7.8, 2.65), (6.1, 1.3), (7.55, 1.8)),
    }
    shapes, annotations = [], []
    for x, y, colour, title, detail in boxes:
        corners = {"x0": x - _WIDTH, "x1": x + _WIDTH, "y0": y - _HEIGHT, "y1": y + _HEIGHT}
        shapes.append(corners | {"fillcolor": faded(colour, 0.2), "line": {"color": colour}})
        text = f"<b>{for_plotly(shortened(capital(title), 20))}</b><br>{detail}"
        annotations.append({"x": x, "y": y, "text": text, "showarrow": False})
    for transition, (tail, head, label) in arrows.items():
        ends = {
            "ax": tail[0],
            "ay": tail[1],
            "axref": "x",
            "ayref": "y",
            "x": head[0],
            "y": head[1],
        }
        colour = TRANSITION_COLOURS[transition]
        annotations.append(
            ends | {"text": "", "arrowcolor": colour, "arrowhead": 2, "arrowwidth": 2.5}
        )
        count = {"text": f"<b>{moves[transition]:,}</b>", "font": {"size": 17}, "showarrow": False}
        annotations.append(count | {"x": label[0], "y": label[1]})
    hidden = {"visible": False, "fixedrange": True}
    layout = base_layout(240) | {
        "xaxis": hidden | {"range": [0, 10]},
        "yaxis": hidden | {"range": [0, 4]},
        "margin": {"l": 0, "r": 0, "t": 10, "b": 24},
        "shapes": shapes,
        "annotations": annotations,
    }
    numbers = pd.DataFrame(
        {"transition": transition_labels(names).values(), "patients": moves.values()}
    )
    return Figure("Paths through the three states", go.Figure(layout=layout), lambda: numbers)
