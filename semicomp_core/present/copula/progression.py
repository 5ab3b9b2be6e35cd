"""How much the link with death changes the curve of progression."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ...arrays import Floats
from ...categories import groups_of
from ...copula import FAMILIES, CopulaFit, GroupFits
from ...curves import StepCurve
from ...nonparametric.risk import spells_of, starting_at
from .. import words
from ..descriptive.outcomes import GroupCurves
from ..horizons import ticks
from ..plotting.palette import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, series_style
from ..plotting.plots import AtRisk, Figure, Line, censoring_times, rising, share_axis, time_figure
from ..tables import Card, Row, Table

ACTUAL = "Actual risk (Aalen-Johansen)"
NAIVE = "Link ignored (Kaplan-Meier)"
LINKED = "Link allowed for"
_OVERLAY_COLOURS = (GREEN, PURPLE, VERMILION, SKY)


def headline(plain: GroupCurves, fit: CopulaFit, time: float, intervals: bool = False) -> str:
    """The three risks at one time, the real one first. On a page, the cards give the intervals."""
    names = plain.cohort.names
    actual, naive, linked = (
        words.with_interval((r.estimate, r.lower, r.upper), words.percent)
        if intervals
        else words.percent(r.estimate)
        for r in (table.iloc[0] for table in _risks(plain, fit, [time], intervals))
    )
    return (
        f"The risk of {names.progression} that patients actually face is {actual} by "
        f"{words.moment(time, names)}. If nobody could die first, Kaplan-Meier puts it at "
        f"{naive}; allowing for the link with {names.death} makes that {linked}."
    )


def other_families(fits: Sequence[CopulaFit], time: float) -> str:
    """How far the families that the data allow disagree, if by five points or more."""
    risks = [1 - fit.progression.estimate(time)[0] for fit in fits]
    if not max(risks) - min(risks) >= 0.05:
        return ""
    ends = words.interval(min(risks), max(risks), words.percent)
    return f" Patterns of link that fit about as well give {ends}."


def caveat(plain: GroupCurves) -> str:
    """Which curve to quote."""
    names = plain.cohort.names
    return (
        f"Quote the actual risk to patients. The other two curves describe an imagined world "
        f"without {names.death} before {names.progression}, and rest on an assumption about "
        "those who died that no data can test."
    )


def cards(plain: GroupCurves, fit: CopulaFit, time: float, band: bool) -> list[Card]:
    """The three risks at one time, with their intervals."""
    by = f"by {words.moment(time, plain.cohort.names)}"
    texts = (
        (f"Actual risk {by}", "What patients face (Aalen-Johansen)", ORANGE),
        ("If nobody died first: link ignored", "Kaplan-Meier", GREY),
        ("If nobody died first: link allowed for", f"Copula-graphic, {_family(fit)}", BLUE),
    )
    rows = [table.iloc[0] for table in _risks(plain, fit, [time], band)]
    return [
        Card(label, words.percent(r.estimate), words.margin(r.lower, r.upper, words.percent), *rest)
        for r, (label, *rest) in zip(rows, texts, strict=True)
    ]


def curves_figure(
    plain: GroupCurves,
    fit: CopulaFit,
    *,
    band: bool,
    as_risk: bool,
    overlay: Sequence[CopulaFit] = (),
    closed_form: StepCurve | None = None,
) -> Figure:
    """The copula-graphic curve against Kaplan-Meier, and the risk that patients face."""
    incidence = plain.states.incidence
    imagined = (
        _naive_line(plain, fit, as_risk, band=True),
        _copula_line(f"{LINKED} ({_family(fit)})", fit, as_risk, BLUE, "solid", band),
    )
    lines = [_line(ACTUAL, rising(incidence.at), fit, as_risk, ORANGE, "solid")]
    lines += [replace(line, name=f"If nobody died first: {line.name}") for line in imagined]
    for place, other in enumerate(overlay):
        colour = _OVERLAY_COLOURS[place % len(_OVERLAY_COLOURS)]
        lines.append(_copula_line(_family(other), other, as_risk, colour, "dot", False))
    if closed_form is not None:
        read = rising(closed_form.at) if as_risk else closed_form.at
        lines.append(Line("Jiang's closed form", read, _steps(closed_form), SKY, "dashdot"))
    note = "Shading shows 95% intervals. Ticks mark where Kaplan-Meier censors a patient."
    return _figure("Three estimates", lines, plain, as_risk, note)


def curves_table(plain: GroupCurves, fit: CopulaFit, times: Floats, band: bool) -> Table:
    """The three risks at round times, and the gap that the link makes."""
    names = plain.cohort.names
    labels = (ACTUAL, NAIVE, f"{LINKED} ({_family(fit)})")
    tables = _risks(plain, fit, times, band)
    gaps = fit.gap(times).points
    rows = [
        Row(
            [
                words.capital(words.moment(time, names)),
                *(
                    words.cell(t.loc[at, ["estimate", "lower", "upper"]], words.precise_percent)
                    for t in tables
                ),
                _points(gaps[at]),
            ]
        )
        for at, time in enumerate(times)
    ]
    numbers = pd.concat(t.assign(curve=label) for t, label in zip(tables, labels, strict=True))
    header = ["By", *(label.replace(" (", "\n").rstrip(")") for label in labels)]
    return Table(
        f"Risk of {names.progression} at round times",
        [*header, "Gap\npercentage points"],
        rows,
        numbers,
        "The second line is the 95% interval. The gap is what the link adds to Kaplan-Meier.",
        spans=[("", 2), ("If nobody died first", 3)],
    )


def tau_choices(fit: CopulaFit) -> dict[float | None, str]:
    """The stops of the tau slider: round values that the family allows, and None, the estimate."""
    lowest, highest = FAMILIES[fit.family].tau_range
    rounds = [tau for step in range(-19, 20) if lowest <= (tau := step / 20) <= highest]
    labels = {tau: words.decimals(tau) for tau in sorted({*rounds, fit.tau})}
    labels[fit.tau] += " (estimate)"
    return {None if tau == fit.tau else tau: label for tau, label in labels.items()}


def time_choices(plain: GroupCurves) -> dict[float, str]:
    """The times at which a reader can ask for the curves."""
    start, end = plain.span[0], plain.states.incidence.end
    times = np.union1d(ticks(start, end, plain.cohort.names, most=16), plain.horizons)
    return {float(t): words.moment(t, plain.cohort.names) for t in times if t > start or t == end}


def what_if_figure(
    plain: GroupCurves, fit: CopulaFit, supposed: CopulaFit, as_risk: bool
) -> Figure:
    """The curve at a supposed tau, between Kaplan-Meier and the estimate."""
    estimate, other = f"Estimate (tau {words.decimals(fit.tau)})", words.decimals(supposed.tau)
    lines = [_copula_line(estimate, fit, as_risk, BLUE, "solid", False)]
    if supposed.tau != fit.tau:
        lines.append(_copula_line(f"If tau were {other}", supposed, as_risk, GREEN, "solid", False))
    lines.append(_naive_line(plain, fit, as_risk, band=False))
    return _figure("A different link", lines, plain, as_risk, "", at_risk=[])


def gap_table(plain: GroupCurves, supposed: CopulaFit, times: Sequence[float]) -> Table:
    """How far the curve at a supposed tau lies from Kaplan-Meier."""
    gap = supposed.gap(np.sort(times))
    numbers = gap.assign(estimate=1 - gap.estimate, kaplan_meier=1 - gap.kaplan_meier)
    rows = [
        Row(
            [
                words.capital(words.moment(row.time, plain.cohort.names)),
                words.precise_percent(row.estimate),
                _points(row.points),
            ]
        )
        for row in numbers.itertuples()
    ]
    note = "The gap is this risk less Kaplan-Meier's, in percentage points."
    return Table("Gap from Kaplan-Meier", ["By", "Risk", "Gap"], rows, numbers, note)


def at_zero(fit: CopulaFit) -> str:
    """What the slider shows at a tau of 0."""
    if FAMILIES[fit.family].has_independence:
        return "At a tau of 0 the events are unrelated, and the curve lies on Kaplan-Meier."
    return (
        f"The {_family(fit)} family has no setting in which the events are unrelated: at a tau of "
        "0 an early link and a late inverse one cancel out. So its curve does not lie on "
        "Kaplan-Meier."
    )


def groups_figure(plain: GroupCurves, fits: GroupFits, as_risk: bool) -> Figure:
    """The copula-graphic curve of each group, with its own tau."""
    masks = groups_of(plain.cohort, fits.column)
    lines, at_risk = [], []
    for place, (group, fit) in enumerate(fits.fits.items()):
        name = f"{group} (tau {words.decimals(fit.tau)})"
        lines.append(_copula_line(name, fit, as_risk, *series_style(place), len(fits.fits) <= 3))
        outcomes = starting_at(plain.cohort.outcomes.take(masks[group]), fits.start)
        at_risk.append(AtRisk(group, spells_of(outcomes, "progression")))
    note = (
        "Copula-graphic curves, for a world in which nobody died first. The actual risk of each "
        "group is under Cohort."
    )
    return _figure("Groups, allowing for the link", lines, plain, as_risk, note, at_risk)


def _risks(
    plain: GroupCurves, fit: CopulaFit, times: Sequence[float] | Floats, band: bool
) -> list[pd.DataFrame]:
    """The actual risk, Kaplan-Meier's and the copula's."""
    naive, linked = rising(fit.kaplan_meier.at), rising(partial(fit.progression.at, band=band))
    return [read(np.asarray(times)) for read in (plain.states.incidence.at, naive, linked)]


def _line(
    name: str,
    free: Callable[[Floats], pd.DataFrame],
    fit: CopulaFit,
    as_risk: bool,
    colour: str,
    dash: str,
    band: bool = True,
    censored: Floats | None = None,
) -> Line:
    """A curve that moves at the progression times. `free` reads the chance of no progression."""
    steps = _steps(fit.kaplan_meier)
    return Line(name, rising(free) if as_risk else free, steps, colour, dash, band, censored)


def _naive_line(plain: GroupCurves, fit: CopulaFit, as_risk: bool, band: bool) -> Line:
    marks = censoring_times(plain.spells["progression"]) if band else None
    return _line(NAIVE, fit.kaplan_meier.at, fit, as_risk, GREY, "dash", band, marks)


def _copula_line(
    name: str, fit: CopulaFit, as_risk: bool, colour: str, dash: str, band: bool
) -> Line:
    return _line(name, partial(fit.progression.at, band=band), fit, as_risk, colour, dash, band)


def _steps(curve: StepCurve) -> Floats:
    return np.union1d(curve.steps, [curve.end])


def _figure(
    title: str,
    lines: Sequence[Line],
    plain: GroupCurves,
    as_risk: bool,
    note: str,
    at_risk: Sequence[AtRisk] | None = None,
) -> Figure:
    names = plain.cohort.names
    axis = f"Risk of {names.progression}" if as_risk else f"Free of {names.progression}"
    if at_risk is None:
        at_risk = [AtRisk(f"{words.capital(names.progression)}-free", plain.spells["progression"])]
    span = plain.span[0], plain.states.incidence.end
    imagined = "" if lines[0].name == ACTUAL else ", if nobody died first"
    y_axis = share_axis(axis + imagined, whole=not as_risk)
    return time_figure(
        f"{axis}: {title.lower()}", lines, span, names, y_axis, at_risk=at_risk, note=note
    )


def _family(fit: CopulaFit) -> str:
    return FAMILIES[fit.family].label


def _points(gap: float) -> str:
    return words.UNKNOWN if np.isnan(gap) else f"{gap:+z.1f}".replace("-", "−")
