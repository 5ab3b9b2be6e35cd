"""How tightly are the events linked?"""

from collections.abc import Callable
from functools import partial
from typing import Any

from ...copula.compare import cross_ratios
from ...present.blocks import Blocks, Check, Findings, IfPossible, Text, Untitled
from ...present.copula import dependence
from ..contents import contents
from ..copulas import Copulas, copula_options
from ..descriptive import group_column
from ..form import Form
from .common import add_intervals, modelled_answer


def section(form: Form) -> Blocks:
    study, top, waiting = form.study, form.place(), form.place()
    with form.options():
        copulas = copula_options(form)
    if not form.on_screen:
        copulas.resample()

    def compared(view: Callable[..., Any], *more: Any) -> Any:
        return copulas.remember(view, lambda: view(copulas.comparison(), *more))

    chosen = copulas.family, study.cohort.names
    with top:
        yield modelled_answer(study, compared(dependence.headline, *chosen))
        yield Findings(copulas.fit().findings if form.on_screen else ())  # or else under Curves
        yield Text("prose", copulas.verdict())
        left, right = form.columns(1, 1, gap="medium")
        with left:
            yield compared(dependence.families_figure)
        with right:
            if form.on_screen or contents(form).scatter:
                yield study.once(dependence.scatter_figure, study.cohort)
    yield compared(dependence.comparison_table, *chosen)
    yield from add_intervals(form, copulas, waiting)
    yield copulas.remember(
        "cross-ratio", lambda: dependence.cross_ratio_figure(copulas.of(cross_ratios), chosen[1])
    )
    yield IfPossible(_by_group(form, copulas))
    yield Check("Other estimators", _estimators(copulas))


def _by_group(form: Form, copulas: Copulas) -> Blocks:
    if not (column := group_column(form, "Tau by group")):
        return
    study, fits = form.study, copulas.by(column)
    table = study.once(dependence.groups_table, fits, study.variables[column].label)
    yield Text("prose", dependence.groups_sentence(fits))
    yield Findings(copulas.group_findings(column) if form.on_screen else ())
    plot, side = form.columns(1, 1, gap="medium")
    with plot:
        draw = partial(dependence.groups_figure, table.numbers)
        yield Untitled(study.remember((table, "figure"), draw))
    with side:
        yield Untitled(table)


def _estimators(copulas: Copulas) -> Blocks:
    fits = (copulas.fit(weighted=weighted) for weighted in (True, False))
    yield Untitled(copulas.study.once(dependence.estimators_table, *fits))
