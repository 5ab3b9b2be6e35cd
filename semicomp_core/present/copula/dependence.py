"""How tightly the events are linked, and which family describes the link."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ...cohort import Cohort, Names
from ...copula import FAMILIES, CopulaFit, GroupFits, plausible_families
from ...templates import counted, in_a_list
from .. import words
from ..escape import for_plotly
from ..plotting.dots import dots, no_effect_line, rows_axis
from ..plotting.palette import BLUE, GREY, STATE_COLOURS, faded, series_style
from ..plotting.plots import Figure, base_layout, log_axis, shortened
from ..tables import Row, Table

_MOST_POINTS = 800  # more only darken the plot, and slow the browser
_FEWEST_IN_GROUP = 10
_RESAMPLED = ("tau_lower", "tau_upper", "lack_of_fit_p", "wins")


def pending(ranking: pd.DataFrame) -> pd.DataFrame:
    """A ranking in the shape of a comparison whose bootstrap has not finished."""
    return ranking.assign(**dict.fromkeys(_RESAMPLED, np.nan), ruled_out=False)


def headline(comparison: pd.DataFrame, family: str, names: Names) -> str:
    """The link in words, claiming only what every family that the data allow agrees on."""
    row = comparison.set_index("family").loc[family]
    allowed = comparison[~comparison.ruled_out | (comparison.family == family)]
    # The sign of tau tells the direction only in a family for which 0 is independence.
    signed = comparison[[FAMILIES[name].has_independence for name in comparison.family]]
    judges = signed[signed.index.isin(allowed.index)]
    judges = judges if len(judges) else signed
    lower, upper = judges.tau_lower.min(skipna=False), judges.tau_upper.max(skipna=False)
    events = f"{names.progression} and {names.death}"
    tau = words.with_interval((row.tau, row.tau_lower, row.tau_upper), words.decimals)
    scale = f"Kendall's tau is {tau}, where 0 is no link and 1 is a perfect one."
    if allowed.tau.max() - allowed.tau.min() >= 0.1:
        ends = words.interval(allowed.tau.min(), allowed.tau.max(), words.decimals)
        scale += f" Patterns of link that fit about as well give {ends}."
    if lower > 0 or upper < 0:
        strong = "strongly " if allowed.tau_lower.min() >= 0.5 else ""
        how, when = (f"{strong}linked", "earlier") if lower > 0 else ("linked inversely", "later")
        return (
            f"{words.capital(events)} are {how}: patients with earlier {names.progression} tend "
            f"to die {when}. {scale}"
        )
    if math.isnan(lower) or math.isnan(upper):
        return f"For {events}, {scale}"
    if (judges.tau_lower > 0).any() or (judges.tau_upper < 0).any():
        return f"Whether {events} are linked depends on the family of model. {scale}"
    return f"These data show no clear link between {events}. {scale}"


def verdict(comparison: pd.DataFrame) -> str:
    """Which family to believe, and how firmly."""
    best = comparison.iloc[0]
    text = (
        f"Of the standard patterns of link (copula families), {best.label} "
        f"{'narrowly ranks first' if best.wins < 0.5 else 'fits best'}: "
        f"{FAMILIES[best.family].description}."
    )
    if math.isnan(best.wins):
        return text
    others = comparison[comparison.family.isin(plausible_families(comparison)[1:])]
    misfit = (others.lack_of_fit_p < 0.05) & (not best.lack_of_fit_p < 0.05)
    if rivals := list(others.label[~misfit]):
        text += f" But the data cannot tell it from {in_a_list(rivals)}, so look at each."
    if doubtful := list(others.label[misfit]):
        s = "s" if len(doubtful) == 1 else ""
        text += f" {in_a_list(doubtful)} sometimes come{s} close, but show{s} lack of fit."
    if not len(others):
        text += " The data favour it over each of the others."
    if best.lack_of_fit_p < 0.05:
        text += f" Even {best.label} shows lack of fit ({words.p_phrase(best.lack_of_fit_p)})."
    return text


def families_figure(comparison: pd.DataFrame) -> Figure:
    """Tau by family, best first."""
    return _tau_figure(comparison, comparison.label, "Tau by family, best first", 330)


def groups_figure(table: pd.DataFrame) -> Figure:
    """Tau by group."""
    return _tau_figure(table, table.group, "Tau by group", 110 + 40 * len(table))


def _tau_figure(table: pd.DataFrame, labels: Sequence[str], title: str, height: int) -> Figure:
    """Each row's tau with its interval."""
    trace = dots(range(len(table)), table.tau, table.tau_lower, table.tau_upper, BLUE)
    lowest = min(0.0, table.tau.min(), np.nan_to_num(table.tau_lower.min()))
    layout = base_layout(height) | {
        "xaxis": {
            "title": {"text": "Kendall's tau (0 = no link)"},
            "range": [lowest - 0.05, 1.02],
            "showgrid": True,
        },
        "yaxis": rows_axis(
            [
                f"{for_plotly(shortened(label))}  <b>{words.decimals(tau)}</b>"
                for label, tau in zip(labels, table.tau, strict=True)
            ]
        ),
        "shapes": [no_effect_line(0)],
    }
    return Figure(title, go.Figure([trace], layout), note="Lines are 95% intervals.")


def scatter_figure(cohort: Cohort) -> Figure:
    """One dot for each patient with both events."""
    time1, progressed, time2, died, _ = cohort.outcomes
    names, both = cohort.names, np.flatnonzero(progressed & died)
    note = f"{counted(len(both), 'patient')} had both events. Tau also uses those who did not."
    if len(both) > _MOST_POINTS:
        in_order = both[np.lexsort((time2[both], time1[both]))]
        both = in_order[np.linspace(0, len(both) - 1, _MOST_POINTS).astype(int)]
        note += f" The plot shows {_MOST_POINTS:,} of them."
    top = 1.03 * (time2[both] if len(both) else time2).max()
    colour = faded(STATE_COLOURS["dead_after_progression"], 0.6)
    trace = {"type": "scatter", "mode": "markers", "x": time1[both], "y": time2[both]}
    style = {
        "marker": {"color": colour, "size": 6},
        "hovertemplate": "%{x:.3~r}, %{y:.3~r}<extra></extra>",
    }
    unit = f" ({names.unit})" if names.unit else ""
    diagonal = {"type": "line", "x0": 0, "y0": 0, "x1": top, "y1": top, "layer": "below"}
    layout = base_layout(330) | {
        "xaxis": {
            "title": {"text": for_plotly(f"Time of {names.progression}{unit}")},
            "range": [0, top],
        },
        "yaxis": {"title": {"text": for_plotly(f"Time of {names.death}{unit}")}, "range": [0, top]},
        "shapes": [diagonal | {"line": {"color": GREY, "width": 1}}],
    }
    return Figure("Patients with both events", go.Figure([trace | style], layout), note=note)


def comparison_table(comparison: pd.DataFrame, family: str, names: Names) -> Table:
    """The families side by side, best first."""
    best = comparison.loglik.max()
    rows = [
        Row(
            [
                row.label + ("\nat its limit" if row.at_bound else ""),
                words.cell((row.tau, row.tau_lower, row.tau_upper), words.decimals),
                words.decimals(row.conditional_tau),
                words.ratio(row.cross_ratio),
                "best" if row.loglik == best else words.number(row.loglik - best),
                words.percent(row.wins),
                words.p_value(row.lack_of_fit_p),
            ],
            "chosen" if row.family == family else "plain",
        )
        for row in comparison.itertuples()
    ]
    header = [
        "Family",
        "Kendall's tau\n95% interval",
        "Conditional tau\ncomparable pairs",
        "Cross-ratio\naverage",
        "Pair log-likelihood\nbelow the best",
        "Ranks first\nshare of resamples",
        "Lack of fit\np-value",
    ]
    note = (
        f"The cross-ratio is how many times higher the rate of {names.death} is after "
        f"{names.progression} at a given time than among all who were free of it at that time. "
        "Conditional tau counts only pairs of patients who can be put in order on both events. A "
        "small p-value counts against a family."
    )
    return Table("Which family fits?", header, rows, comparison, note)


def cross_ratio_figure(bands: pd.DataFrame, names: Names) -> Figure:
    """The observed cross-ratio against each family's, from early to late follow-up."""
    traces = [
        {
            "type": "scatter",
            "mode": "lines",
            "x": bands.joint_survival.to_numpy(),
            "y": bands[name].to_numpy(),
            "name": family.label,
            "line": {"color": series_style(place)[0]},
        }
        for place, (name, family) in enumerate(FAMILIES.items())
    ]
    observed = dots(bands.joint_survival, bands.observed, bands.lower, bands.upper, GREY, "y")
    layout = base_layout(340) | {
        "xaxis": {
            "title": {"text": "Share still free of both events (early follow-up on the left)"},
            "autorange": "reversed",
            "tickformat": ".0%",
        },
        "yaxis": log_axis("Cross-ratio (1 = no link)"),
        "shapes": [no_effect_line(1, "y")],
    }
    plot = go.Figure([*traces, observed | {"name": "Observed", "showlegend": True}], layout)
    note = (
        f"The cross-ratio of {names.progression} and {names.death}, early and late. A family "
        "fits when its line passes through the observed 95% intervals."
    )
    return Figure("The link over follow-up", plot, lambda: bands, note)


def groups_sentence(fits: GroupFits) -> str:
    """Whether the link differs between groups."""
    p = fits.equal_tau().p
    if math.isnan(p):
        return "The groups cannot be compared by a test, because a standard error is missing."
    verb = "differs" if p < 0.05 else "does not clearly differ"
    return f"The link {verb} between these groups (Wald test, {words.p_phrase(p)})."


def groups_table(fits: GroupFits, label: str) -> Table:
    """Tau in each group."""
    table = fits.table()
    too_few = table.patients < _FEWEST_IN_GROUP
    table.loc[too_few, "tau":] = np.nan
    rows = [
        Row(
            [
                r.group,
                f"{r.patients:,}",
                "too few"
                if np.isnan(r.tau)
                else words.cell((r.tau, r.tau_lower, r.tau_upper), words.decimals),
            ]
        )
        for r in table.itertuples()
    ]
    header = [label, "Patients", "Kendall's tau\n95% interval"]
    return Table("Tau by group", header, rows, table.assign(equal_tau_p=fits.equal_tau().p))


def estimators_table(weighted: CopulaFit, unweighted: CopulaFit) -> Table:
    """The ways to estimate one family's link, side by side."""
    estimates = {
        name: (fit.alpha, fit.alpha_se, fit.tau, fit.tau_se)
        for name, fit in (
            ("Weighted concordance", weighted),
            ("Unweighted concordance", unweighted),
        )
    }
    if weighted.family == "clayton":
        day = weighted.day()
        estimates["Day's partial likelihood"] = day.alpha, day.alpha_se, day.tau, day.tau_se
    columns = ["alpha", "alpha_se", "tau", "tau_se"]
    numbers = pd.DataFrame(estimates, index=columns).T.reset_index(names="estimator")
    rows = [Row([name, *map(words.number, values)]) for name, values in estimates.items()]
    header = ["Estimator", "Parameter (alpha)", "Standard error", "Kendall's tau", "Standard error"]
    return Table(f"{FAMILIES[weighted.family].label}: other estimators", header, rows, numbers)
