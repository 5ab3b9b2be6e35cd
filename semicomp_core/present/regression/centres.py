"""Which centres differ."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ...bayes import Centres
from ...categories import as_category
from ...cohort import Cohort
from ...templates import counted, in_a_list
from ...variables import label_of
from .. import words
from ..escape import for_plotly
from ..plotting.dots import ratio_panels
from ..plotting.palette import BLUE, faded
from ..plotting.plots import Figure, base_layout, log_axis, shortened
from ..tables import Row, Table
from .ratios import Fit

_MOST_NAMED = 60  # centres in the caterpillar plot


def observed_table(cohort: Cohort, column: str) -> Table:
    """Each centre's patients and events, before any model."""
    _, progressed, _, died, _ = cohort.outcomes
    labels = list(words.transition_labels(cohort.names).values())
    events = (progressed, died & ~progressed, died & progressed)
    patients = pd.DataFrame({"Patients": 1} | dict(zip(labels, events, strict=True)))
    numbers = patients.groupby(as_category(cohort.frame[column]).array).sum()
    rows = [Row([str(name), *(f"{count:,}" for count in own)]) for name, own in numbers.iterrows()]
    note = "Counts alone take no account of follow-up, of who was treated where, or of chance."
    header = [label_of(cohort, column), *numbers.columns]
    return Table(
        "Patients and events by centre", header, rows, numbers.reset_index(names="centre"), note
    )


def headline(fit: Fit, centres: Centres) -> str:
    """How many centres stand out, and the size of a typical difference."""
    if not fit.converged:
        return "This fit did not converge, so it gives no reliable answer. Allow it more time."
    effects, names = centres.effects, fit.cohort.names
    apart = effects.centre[(effects.lower > 1) | (effects.upper < 1)].nunique()
    real = centres.spread[centres.spread.beyond_chance]
    if not len(real):
        return (
            f"Chance alone could explain the differences between these {len(centres.names)} "
            "centres. That does not show that they are alike."
        )
    widest = real.loc[real.median_ratio.idxmax()]
    event = fit.model.transition_words(names)[fit.model.transitions.index(widest.transition)]
    ratio = words.with_interval(widest[["median_ratio", "lower", "upper"]], words.ratio)
    return (
        f"Centres differ in the rate of {event}: between two picked at random, the higher rate is "
        f"typically {ratio} times the lower. Of the {len(centres.names)} centres, "
        f"{apart or 'none'} clearly differ{'' if apart > 1 else 's'} from the average on some risk."
    )


def caveat(fit: Fit) -> str:
    """What a centre effect is, and is not."""
    factors = in_a_list([label_of(fit.cohort, covariate.name) for covariate in fit.covariates])
    return (
        f"Centres are compared {f'allowing for {factors}' if factors else 'with no risk factors'}. "
        "A difference may come from patients or records as well as from care. Small centres are "
        "drawn towards the average."
    )


def caterpillar_figure(fit: Fit, centres: Centres, order_by: str) -> Figure:
    """Each centre's ratio for each transition, in the order of one of them."""
    effects, labels = centres.effects, transitions_of(fit, centres)
    ranked = effects[effects.transition == order_by].sort_values("ratio", ascending=False)
    places = dict(zip(ranked.centre, range(len(ranked)), strict=True))
    named = len(ranked) <= _MOST_NAMED
    rows = [
        f"{for_plotly(shortened(row.centre, 22))} ({row.patients:,})" if named else ""
        for row in ranked.itertuples()
    ]
    height = 174 + (min(34, max(17, 500 // len(rows))) * len(rows) if named else 700)
    plot = ratio_panels(effects.assign(place=effects.centre.map(places)), labels, rows, height)
    note = "Hazard ratios against an average centre, with 95% intervals. " + (
        "Patients are in brackets." if named else "The table names each centre."
    )
    return Figure("Centre effects", plot, note=note)


def transitions_of(fit: Fit, centres: Centres) -> dict[str, str]:
    """The label of each transition that has centre effects."""
    labels = words.transition_labels(fit.cohort.names)
    return {name: labels[name] for name in centres.spread.transition}


def effects_table(fit: Fit, centres: Centres) -> Table:
    """Each centre's patients, and its events and ratio for each transition."""
    labels, kinds = transitions_of(fit, centres), centres.groups
    rows = []
    for name, own in centres.effects.groupby("centre", sort=False):
        cells = [str(name), f"{own.patients.iloc[0]:,}"]
        if kinds is not None:
            kind = kinds[kinds.centre == name].iloc[0]
            cells[0] += f"\nkind {kind.kind}, {words.percent(kind.certainty)} sure"
        for row in own.itertuples():
            cells += [f"{row.events:,}", words.cell((row.ratio, row.lower, row.upper), words.ratio)]
        rows.append(Row(cells, "chosen" if ((own.lower > 1) | (own.upper < 1)).any() else "plain"))
    header = [label_of(fit.cohort, centres.column), "Patients", *["Events", "Ratio"] * len(labels)]
    numbers = (
        centres.effects if kinds is None else centres.effects.merge(kinds.drop(columns="patients"))
    )
    note = "Under each ratio is its 95% interval. A shaded centre has an interval that excludes 1."
    spans = [("", 2), *((label, 2) for label in labels.values())]
    return Table("Each centre", header, rows, numbers, note, spans)


def spread_table(fit: Fit, centres: Centres) -> Table:
    """How much centres differ on each transition."""
    labels = transitions_of(fit, centres)
    rows = [
        Row(
            [
                labels[row.transition] + ("" if row.beyond_chance else "\ncould be chance"),
                words.cell((row.median_ratio, row.lower, row.upper), words.ratio),
                words.cell((row.sd, row.sd_lower, row.sd_upper), words.decimals),
            ]
        )
        for row in centres.spread.itertuples()
    ]
    header = ["", "Typical ratio\nbetween two centres", "SD\nof the log ratios"]
    note = "The typical ratio is the median hazard ratio: the higher rate over the lower."
    return Table("How much centres differ", header, rows, centres.spread, note)


def kinds_sentence(centres: Centres) -> str:
    """What a Dirichlet model says about kinds of centre."""
    if centres.kinds is None or centres.groups is None:
        return ""
    sizes = [f"{size:,}" for size in centres.groups.kind.value_counts().sort_index()]
    several = words.percent(float(centres.kinds.probability[centres.kinds.kinds > 1].sum()))
    grouping = (
        f"{counted(len(sizes), 'kind')}, of {in_a_list(sizes)} centres"
        if len(sizes) > 1
        else "them all together"
    )
    return (
        f"The chance that there is more than one kind of centre is {several}. The best single "
        f"grouping has {grouping}."
    )


def together_figures(fit: Fit, centres: Centres) -> list[Figure]:
    """For each pair of transitions, the centres' two ratios against each other."""
    labels = transitions_of(fit, centres)
    ratios = centres.effects.pivot(index="centre", columns="transition", values="ratio")
    patients = centres.effects.groupby("centre").patients.first()[ratios.index]
    correlations = centres.correlations.set_index(["transition", "other"])
    figures = []
    for first, second in combinations(labels, 2):
        trace: dict[str, Any] = {
            "type": "scatter",
            "mode": "markers",
            "x": ratios[first].to_numpy(),
            "y": ratios[second].to_numpy(),
            "text": [for_plotly(name) for name in ratios.index],
            "hovertemplate": "%{text}: %{x:.2f}, %{y:.2f}<extra></extra>",
            "marker": {
                "color": faded(BLUE, 0.7),
                "size": 6 + 12 * np.sqrt(patients / patients.max()),
            },
        }
        axes = {
            axis: log_axis(shortened(labels[name], 40), ticks=3)
            for axis, name in (("xaxis", first), ("yaxis", second))
        }
        row = correlations.loc[(first, second)]
        sign = (
            "go together"
            if row.lower > 0
            else "go opposite ways"
            if row.upper < 0
            else "show no clear pattern"
        )
        note = f"These {sign}: correlation {words.with_interval(row, words.decimals)}."
        note += " Each dot is a centre, sized by its patients."
        title = f"{labels[first]} and {labels[second]} by centre"
        figures.append(Figure(title, go.Figure([trace], base_layout(300) | axes), note=note))
    return figures
