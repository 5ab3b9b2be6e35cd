"""Can I trust it at my sample size? Bias, coverage and power as sentences, tables and figures."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.special import bdtr

from ..cohort import Cohort
from ..findings import Finding, counted
from ..simulate import Performance
from ..simulate.planning import MANY_FAILED
from . import words
from .dots import dots, no_effect_line, rows_axis
from .escape import for_plotly
from .palette import BLUE, GREY
from .plots import Figure, base_layout, shortened
from .ratios import Fit, measure_of, terms_of, transitions_of
from .tables import Row, Table

_LEVEL, _FAIR, _POOR = 0.95, 0.90, 0.85  # coverage
_ENOUGH_POWER = 0.80
# A fault is claimed only past this p-value, or three errors, since a run has dozens of rows.
_CHANCE, _SURE = 0.002, 3

METHOD = (
    "Semicomp takes your fitted models as the truth, invents many studies from them, and analyses "
    "each as it did yours. That tests the method at this size, not whether the models suit your "
    "patients."
)


class Item(NamedTuple):
    """One quantity in the reader's words, with its rows of `Performance.table`."""

    label: str
    detail: str
    phrase: str  # for a sentence
    write: Callable[[float], str]
    model: Any
    naive: Any  # None where there is no naive analysis


@dataclass(frozen=True, eq=False)
class Summary:
    """The results of one model."""

    result: Performance
    items: list[Item]
    ratio: str = ""  # its name, if these are ratios
    note: str = ""

    @property
    def naive_name(self) -> str:
        return self.result.methods.get("naive", "")

    @property
    def subject(self) -> str:
        return f"the {self.ratio}s" if self.ratio else "the link and the curve"


def link_summary(result: Performance, start: float) -> Summary:
    """Tau, and the curve as a risk, as on the Curves page."""
    table, names = result.table.copy(), result.names
    curve = table.quantity == "progression"
    flipped = table.loc[curve, ["truth", "target", "null", "mean", "upper", "lower"]].to_numpy()
    table.loc[curve, ["truth", "target", "null", "mean", "lower", "upper"]] = 1 - flipped
    table.loc[curve, "bias"] *= -1
    items = []
    for model, naive in _paired(table):
        if model.quantity == "tau":
            texts = "Strength of the link", "Kendall's tau", "the strength of the link"
            items.append(Item(*texts, words.decimals, model, naive))
        else:
            risk = f"risk of {names.progression} by {words.moment(model.time, names)}"
            texts = words.capital(risk), "if nobody died first", f"the {risk} if nobody died first"
            items.append(Item(*texts, words.precise_percent, model, naive))
    note = f" Risks are among those event-free at {words.moment(start, names)}." if start else ""
    return Summary(result, items, note=note)


def ratio_summary(result: Performance, fit: Fit) -> Summary:
    """Each ratio of the `fit` that was simulated from."""
    terms, labels, items = {term.name: term for term in terms_of(fit)}, transitions_of(fit), []
    events = dict(zip(labels, fit.model.transition_words(result.names), strict=True))
    measure = measure_of(fit)
    for model, naive in _paired(result.table):
        term = terms[model.term]
        detail = term.phrase if term.numeric else f"{term.phrase} vs {term.versus}"
        phrase = f"the {measure.name} of {events[model.transition]} for “{term.phrase}”"
        items.append(Item(labels[model.transition], detail, phrase, measure.write, model, naive))
    return Summary(result, items, measure.name)


def _paired(table: pd.DataFrame) -> list[tuple[Any, Any]]:
    model, naive = (list(table[table.method == name].itertuples()) for name in ("model", "naive"))
    return list(zip(model, [None] * (len(model) - len(naive)) + naive, strict=True))


def invitation(patients: int, running: bool) -> str:
    """What stands in for the answer until there is one."""
    question = f"how often a study of {counted(patients, 'patient')} like yours gets the truth"
    if running:
        return f"Finding out {question}. You can use the other pages meanwhile."
    return f"Run the simulation to see {question}."


def progress_line(label: str, done: int, total: int, seconds: float) -> str:
    """How far one part of a run has come, and how long the rest of it may take."""
    line = f"{label}: {done:,} of {total:,} simulated studies"
    minutes = round(seconds / done * (total - done) / 60) if done >= 5 else 0
    return f"{line}, about {counted(minutes, 'minute')} to go" if minutes else line


def headline(patients: int, summaries: Sequence[Summary]) -> str:
    """Whether the 95% intervals can be trusted at this size: no, broadly yes, or not yet known."""
    items = [item for summary in summaries for item in summary.items]
    studies, size = summaries[0].result.replicates, counted(patients, "patient")
    of_studies = f"{studies:,} simulated studies"
    poor = [item for item in items if _falls_short(item.model, studies)]
    failing = [item for item in items if item.model.failed > MANY_FAILED * studies]
    if doubtful := len({id(item) for item in poor + failing}):
        if poor:
            worst = min(poor, key=lambda item: item.model.coverage)
            fault = (
                f"The 95% interval for {worst.phrase} held the true value in only "
                f"{words.percent(worst.model.coverage)} of {_answering(worst.model, studies)}."
            )
        else:
            worst = max(failing, key=lambda item: item.model.failed)
            fault = (
                f"In {worst.model.failed:,} of {of_studies} there was no estimate or no interval "
                f"for {worst.phrase}."
            )
        verdict = "No" if doubtful == len(items) else "Not for every result"
        count = f"{doubtful} of the {counted(len(items), 'result')} checked"
        return f"{verdict}. With {size}, {count} fell short. {fault}"
    subjects = ", and for ".join(summary.subject for summary in summaries)
    held = f"held the true value in {_range(items, 'model')} of {of_studies}"
    if not all(_holds(item.model, studies) for item in items):
        return (
            f"It is not yet clear. With {size}, the 95% intervals for {subjects} {held}, which "
            "cannot tell a real shortfall from chance. Choose more studies under Options."
        )
    return (
        f"Broadly yes, if your models are right. With {size}, the 95% intervals for {subjects} "
        f"{held}; the aim is 95%.{''.join(map(_detected, summaries))}"
    )


def _answering(row: Any, studies: int) -> str:
    if row.failed:
        return f"the {studies - row.failed:,} simulated studies that gave one"
    return f"{studies:,} simulated studies"


def _detected(summary: Summary) -> str:
    """Honest intervals may still be too wide to be of use."""
    if not summary.ratio:
        return ""
    found, count = sum(i.model.power >= _ENOUGH_POWER for i in summary.items), len(summary.items)
    how_many = "all" if found == count else f"{found or 'none'} of the"
    subject = f"{how_many} {count} {summary.ratio}s" if count > 1 else f"the {summary.ratio}"
    verb = "were" if found > 1 else "was not" if count == 1 and not found else "was"
    sentence = f"{subject} {verb} detected in at least four studies out of five."
    return f" {words.capital(sentence)}" if 2 * found > count else f" But {sentence}"


def _tally(row: Any, studies: int) -> tuple[int, int]:
    """How many intervals held the truth, and how many there were."""
    count = studies - int(row.failed)
    return round(row.coverage * count) if count else 0, count


def _falls_short(row: Any, studies: int) -> bool:
    """Coverage is too low to accept, and lower than chance would leave it."""
    return bool(row.coverage < _FAIR and bdtr(*_tally(row, studies), _LEVEL) < _CHANCE)


def _holds(row: Any, studies: int) -> bool:
    """Coverage is fair, and an exact one-sided test at 5% shows that it is not poor."""
    held, count = _tally(row, studies)
    return bool(row.coverage >= _FAIR and bdtr(held - 1, count, _POOR) > 0.95)


def _range(items: Sequence[Item], method: str) -> str:
    shares = [getattr(item, method).coverage for item in items]
    low, high = words.percent(min(shares)), words.percent(max(shares))
    return low if low == high else f"{low} to {high}"


def bias_sentence(summary: Summary) -> str:
    """The clearest bias of the model, if any stands out from the noise."""
    known = [item for item in summary.items if item.model.bias_mcse > 0]
    if not known:
        return ""
    worst = max(known, key=lambda item: abs(item.model.bias) / item.model.bias_mcse)
    row = worst.model
    if abs(row.bias) <= _SURE * row.bias_mcse:
        return "No estimate was off, on average, by more than the simulation's noise could explain."
    size = "less" if abs(row.bias) < row.sd else "more"
    return (
        f"The clearest bias is in {worst.phrase}: it averaged {worst.write(row.mean)} when the "
        f"truth was {worst.write(row.truth)}. That gap is {size} than its usual variation between "
        "studies."
    )


def naive_sentence(summary: Summary) -> str:
    """What the usual analysis would have found, and what it estimates."""
    both = [item for item in summary.items if item.naive and item.naive.coverage >= 0]
    if not both:
        return ""
    names, studies = summary.result.names, summary.result.replicates
    name = f"The usual analysis, {'a ' * bool(summary.ratio)}{summary.naive_name},"
    if not (short := [item for item in both if _falls_short(item.naive, studies)]):
        return (
            f"{name} was not clearly misled at this size: its intervals held the true value in "
            f"{_range(both, 'naive')} of studies."
        )
    worst = min(short, key=lambda item: item.naive.coverage)
    row = worst.naive
    sentence = (
        f"{name} averaged {worst.write(row.mean)} for {worst.phrase}, when the truth was "
        f"{worst.write(row.truth)}. Its interval held that value in {words.percent(row.coverage)} "
        "of studies."
    )
    gap = math.log(row.target / row.truth) if summary.ratio else row.target - row.truth
    if not abs(gap) > row.sd / 2:  # then it is the size that is at fault
        return sentence
    reason = (
        "It compares whoever is still at risk, where your model compares equally frail patients"
        if summary.ratio
        else f"It takes {names.death} to be unrelated to {names.progression}"
    )
    return f"{sentence} {reason}, so more patients would not close the gap."


def fewer_patients(patients: int, summary: Summary) -> list[Finding]:
    """The note on a model that leaves some patients out."""
    if summary.result.n == patients:
        return []
    message = (
        f"These studies have {summary.result.n:,} of the {counted(patients, 'patient')}, since "
        "this analysis leaves out the same share of yours."
    )
    return [Finding("fewer_patients", "note", message)]


def exact_times(cohort: Cohort) -> list[Finding]:
    """The warning for a cohort whose events lie between visits."""
    if not cohort.interval_censored:
        return []
    message = (
        "Your file places events only between two times, but simulated patients have exact ones. "
        "So a real study would do worse than this shows."
    )
    return [Finding("exact_times", "warning", message)]


def performance_table(summary: Summary) -> Table:
    """The model beside the naive analysis, with Monte Carlo errors."""
    result, rows, heading = summary.result, [], None
    for item in summary.items:
        model, naive, write = item.model, item.naive, item.write
        if summary.ratio and item.label != heading:
            rows.append(Row([heading := item.label], "heading"))
        cells = [write(model.truth), words.cell((model.mean, model.lower, model.upper), write)]
        cells += [_bias(model), _coverage(model), _share(model.power, model.power_mcse)]
        if naive:
            cells += [f"{write(naive.mean)}\ntends to {write(naive.target)}", _bias(naive)]
            cells += [_coverage(naive)]
            cells += [_share(naive.power, naive.power_mcse)] if summary.ratio else []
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


def _share(share: float, error: float) -> str:
    return words.UNKNOWN if math.isnan(share) else f"{share:.0%}\n± {100 * error:.1f}"


def _coverage(row: Any) -> str:
    return _share(row.coverage, row.coverage_mcse) + f"\n{row.failed:,} failed" * bool(row.failed)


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
        "coverage": ("Coverage", "Intervals that held<br>the truth (%)", 100 * _LEVEL),
        "power": ("Power", "Studies that<br>detected it (%)", 100 * _ENOUGH_POWER),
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
        f"simulation's own noise (two Monte Carlo errors either way). Detected means {detected}."
    )
    return Figure(f"Bias, coverage and power of {summary.subject}", plot, note=note)


def _measure_dots(summary: Summary, method: str, measure: str) -> dict[str, Any]:
    places, values = [], []
    for place, item in enumerate(summary.items):
        if row := getattr(item, method):
            places.append(place + (0.16 if method == "naive" else -0.16 if item.naive else 0))
            if measure == "bias":
                values.append(np.multiply(_bias_of(row), 100 if row.quantity == "tau" else 1))
            else:
                values.append(100 * np.array([getattr(row, measure + s) for s in ("", "_mcse")]))
    middle, error = np.transpose(values)
    ends = np.array([middle - 2 * error, middle + 2 * error])
    lower, upper = ends if measure == "bias" else ends.clip(0, 100)
    trace = dots(places, middle, lower, upper, BLUE if method == "model" else GREY)
    if method == "naive":
        trace["marker"]["symbol"] = "square-open"
    name = _model_name(summary) if method == "model" else summary.naive_name
    return trace | {"name": name, "hovertemplate": "%{x:.1f}<extra></extra>"}
