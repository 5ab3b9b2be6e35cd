"""Terms and transitions that the data cannot support, found before fitting."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Bools, Floats
from ..findings import Finding, counted
from .design import Design
from .histories import Histories
from .information import row_products

EVENTS_A_TERM = 10


def screen(
    design: Design, matrix: Floats, observed: Histories, words: Sequence[str]
) -> tuple[list[list[int]], set[tuple[int, int]], list[Finding]]:
    """The design rows to fit for each transition, those without a ratio, and the findings.

    Of collinear terms the first is kept.
    """
    findings = [
        _constant(covariate.name, "every patient in the model", "Remove it from the covariates.")
        for covariate in design.covariates
        if len(covariate.levels) == 1
    ]
    fitted, unidentified = [], set()
    causes: dict[tuple[int, tuple[str, ...]], list[str]] = {}
    for k, rows in enumerate(design.rows):
        events = np.count_nonzero(observed.event[k])
        if not events:
            message = (
                f"There is no {words[k]} among the patients in the model, so that hazard is taken "
                "as 0 and has no ratios. The other transitions are fitted. If such events "
                "occurred, check the status columns."
            )
            findings.append(Finding("no_events", "warning", message))
            fitted.append([0])
            unidentified |= {(k, row) for row in rows}
            continue
        aliases = _aliases(matrix, [0, *rows], observed.stop[k] > 0)
        fitted.append([row for row in (0, *rows) if row not in aliases])
        for row, others in aliases.items():
            column = design.terms[row - 1].column
            # Without this level, its fellows would be compared with the wrong reference.
            fellows = [other for other in others if design.terms[other - 1].column == column]
            unidentified |= {(k, lost) for lost in (row, *fellows)}
            partners = tuple(dict.fromkeys(design.terms[other - 1].column for other in others))
            causes.setdefault((row, partners), []).append(words[k])
        if events < EVENTS_A_TERM * (terms := len(fitted[k]) - 1):
            message = (
                f"For {words[k]} the model has {counted(events, 'event')} and "
                f"{counted(terms, 'term')}. With under {EVENTS_A_TERM} events a term, ratios can "
                "be exaggerated and their intervals unreliable. Use fewer covariates for it."
            )
            findings.append(Finding("few_events", "warning", message))
    findings += [_aliased(design, *cause, where) for cause, where in causes.items()]
    return fitted, unidentified, findings


def _aliases(matrix: Floats, rows: list[int], at_risk: Bools) -> dict[int, list[int]]:
    """Each row that earlier rows determine among those at risk, with those rows (bar the ones)."""
    if len(rows) == 1:
        return {}
    x = matrix[rows] if at_risk.all() else matrix.compress(at_risk, axis=1)[rows]
    gram = row_products(x, x)
    size = np.sqrt(np.diag(gram))
    size[size == 0] = 1.0
    gram = gram / size / size[:, None]
    left = gram.copy()
    kept, aliases = [], {}
    for j, row in enumerate(rows):
        if left[j, j] > 1e-10:
            left -= np.outer(left[j], left[j] / left[j, j])
            kept.append(j)
        else:
            shares = np.linalg.solve(gram[np.ix_(kept, kept)], gram[kept, j])
            aliases[row] = [
                rows[i] for i, s in zip(kept, shares, strict=True) if i and abs(s) > 1e-5
            ]
    return aliases


def _constant(name: str, among: str, remedy: str) -> Finding:
    message = f"{name!r} is the same for {among}, so its ratio is not estimable. {remedy}"
    return Finding("constant", "warning", message)


def _aliased(design: Design, row: int, partners: tuple[str, ...], where: list[str]) -> Finding:
    term = design.terms[row - 1]
    at_risk = f"at risk of {' or '.join(where)}"
    remedy = "Remove it from the covariates" + ("." if term.level is None else ", or merge levels.")
    if not partners:
        everyone = len(where) == len(design.rows)
        return _constant(
            term.name, f"every patient {'in the model' if everyone else at_risk}", remedy
        )
    if partners == (term.column,):
        message = (
            f"No patient at the reference level of {term.column!r} is {at_risk}, so its ratios "
            "there are not estimable. Choose another reference level, or merge levels."
        )
        return Finding("not_estimable", "warning", message)
    others = " and ".join(repr(name) for name in partners if name != term.column)
    message = (
        f"Among patients {at_risk}, {term.name!r} can be worked out from {others}, so its ratio "
        f"is not estimable and its effect is counted in theirs. Remove one of these columns."
    )
    return Finding("collinear", "warning", message)
