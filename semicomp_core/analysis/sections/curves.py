"""How much does the link with death change the curve?"""

from collections.abc import Iterator
from functools import partial

from ...copula import FAMILIES, fit_copula, plausible_families
from ...copula.bootstrap import REPLICATES
from ...present import words
from ...present.blocks import Blocks, Call, Cards, Findings, IfPossible, Methods, Text, Untitled
from ...present.copula import progression
from ...present.descriptive.outcomes import GroupCurves
from ...present.plotting.plots import Figure
from ..copulas import Copulas, copula_options
from ..descriptive import first_curves, group_column, plain_curves
from ..form import Form, TimeChoice
from ..study import Study
from .common import add_intervals, modelled_answer

_GAP_AT = TimeChoice("curves.gap_at")


def section(form: Form) -> Blocks:
    study, top, waiting = form.study, form.place(), form.place()
    with form.options():
        copulas = copula_options(form)
        fit = copulas.fit()
        jiang = fit.family == "clayton" and form.switch(
            "Add Jiang's closed-form curve",
            "curves.jiang",
            help="Another estimate of the curve that allows for the link. Clayton family only.",
        )
    resampling = () if form.on_screen else copulas.resample()
    plain, event = plain_curves(study, fit.start), study.cohort.names.progression

    def figure(as_risk: bool, overlay: bool) -> Figure:
        others = [copulas.fit(name) for name in FAMILIES if overlay and name != fit.family]
        closed_form, band = fit.closed_form() if jiang else None, copulas.resampled
        return progression.curves_figure(
            plain, fit, band=band, as_risk=as_risk, overlay=others, closed_form=closed_form
        )

    with top:
        yield modelled_answer(study, _answer(copulas, plain, intervals=not form.on_screen))
        yield Findings([*fit.findings, *resampling])
        last = plain.horizons[-1]
        yield Cards(study.once(progression.cards, plain, fit, last, copulas.resampled))
        yield Text("caveat", progression.caveat(plain))
        drawing, scales = form.place(), {True: f"Risk of {event}", False: f"Free of {event}"}
        with form.row(vertical_alignment="center", gap="medium"):
            risk = form.buttons(
                "Show", "curves.as_risk", scales, True, label_visibility="collapsed"
            )
            shown = risk, form.switch("Overlay the other families", "curves.overlay")
        with drawing:
            yield Untitled(copulas.remember(("curves", *shown, jiang), partial(figure, *shown)))
        yield Text("note", copulas.verdict() if form.on_screen else "")
    table = partial(progression.curves_table, plain, fit, plain.horizons, copulas.resampled)
    yield copulas.remember("curves table", table)
    yield from _what_if(form, copulas, plain, risk)
    yield IfPossible(_by_group(form, copulas, plain, risk))
    yield Methods(_methods(study, copulas, jiang), _assumptions(study))
    call = partial(fit_copula, family=copulas.family, **copulas.options)
    yield Call("copula", call, ['"\\nKendall\'s tau:", copula.tau, copula.tau_interval'])
    yield from add_intervals(form, copulas, waiting)


def _answer(copulas: Copulas, plain: GroupCurves, intervals: bool) -> str:
    """The three risks at a round time, and how far plausible families disagree."""

    def sentence() -> str:
        fit, time = copulas.fit(), plain.horizons[-1]
        allowed = map(copulas.fit, plausible_families(copulas.comparison()))
        others = progression.other_families([fit, *allowed], time) if copulas.resampled else ""
        return progression.headline(plain, fit, time, intervals) + others

    return copulas.remember(("curves answer", intervals), sentence)


def _what_if(form: Form, copulas: Copulas, plain: GroupCurves, as_risk: bool) -> Blocks:
    """The curve under a tau of the reader's choosing. The report has it once they have chosen."""
    study, fit, usual = form.study, copulas.fit(), tuple(plain.horizons.tolist())
    top, (plot, side) = form.place(), form.columns(2, 1, gap="medium")
    with side:
        label = "Strength of the link (Kendall's tau)"
        tau = form.slide(label, "curves.tau", progression.tau_choices(fit), None)
        times = form.several("Gap at", _GAP_AT.name(study), progression.time_choices(plain), usual)
    if not form.on_screen and tau is None and times == usual:
        return
    with top:
        yield Text("heading", "What if the link were different?")
    supposed = fit if tau is None else copulas.fit(tau=tau)
    with plot:
        yield Untitled(study.once(progression.what_if_figure, plain, fit, supposed, as_risk))
    with side:
        yield Untitled(study.once(progression.gap_table, plain, supposed, times) if times else None)
    yield Text("note", progression.at_zero(fit))


def _by_group(form: Form, copulas: Copulas, plain: GroupCurves, as_risk: bool) -> Blocks:
    if (column := group_column(form, "Curves by group")) and copulas.resampled:
        yield Findings(copulas.group_findings(column))
        fits = copulas.by(column)
        yield Untitled(form.study.once(progression.groups_figure, plain, fits, as_risk))


def _methods(study: Study, copulas: Copulas, jiang: bool) -> Iterator[str]:
    names, fit = study.cohort.names, copulas.fit()
    how = (
        "chosen by the analyst"
        if copulas.chosen_family
        else f"which ranked first of {len(FAMILIES)} Archimedean families by pairwise likelihood"
    )
    first, second = (f"{share:.0%}" for share in copulas.cutoffs)
    weights = (
        f"weighted concordance of comparable pairs, with weights capped at the {first} quantile of "
        f"{names.progression} times and the {second} quantile of {names.death} times"
        if copulas.weighted
        else "unweighted concordance of comparable pairs"
    )
    yield (
        f"Dependence between the events was modelled by the {FAMILIES[fit.family].label} copula, "
        f"{how}. Kendall's tau was estimated from the {weights} (Jiang et al. 2004; Lakhal et al. "
        f"2008), and the distribution of time to {names.progression} in the absence of "
        f"{names.death} by the copula-graphic estimator"
        f"{', and in closed form (Jiang et al. 2004)' if jiang else ''}."
    )
    if fit.start != first_curves(Form(study)).start:
        yield f"This fit is conditional on being event-free at {words.moment(fit.start, names)}."
    jackknife = ", or for tau from the infinitesimal jackknife"
    formula = fit.family == "clayton" and fit.patients >= 100
    yield (
        f"Its intervals come from {REPLICATES} bootstrap samples (seed {copulas.seed})"
        f"{jackknife if formula else ''}, and do not count the choice of family."
    )


def _assumptions(study: Study) -> Iterator[str]:
    yield (
        f"The copula: the pattern of link seen in patients with {study.cohort.names.progression} "
        "first also holds for those who died first. No data can test this. Kendall's tau and the "
        "curve that allows for the link depend on it; the actual risk does not."
    )
