"""What the user should know about one family's fit."""

from ..findings import Finding
from .analysis import Analysis
from .curves import CopulaModel
from .families import LIMITS, Family, fit_families
from .ranks import MOST_EXACT

_GROUPING_TOLERANCE = 0.002


def limit_findings(
    analysis: Analysis, family: Family, tau: float, at_bound: bool
) -> tuple[Finding, ...]:
    """A fit at the edge of its family, or a family that cannot describe so weak a link."""
    findings = []
    if at_bound:
        if tau > 0:
            cause = "The comparable pairs of patients had both events in the same order"
        elif tau == 0:
            cause = "The data show no positive link, and this family cannot describe a negative one"
        else:
            cause = "The data show a more negative link than this family can describe"
        message = (
            f"{cause}, so the {family.label} fit stops at its limit, tau = {tau:g}. The curves are "
            "those of the limit, and there is no lack-of-fit test."
        )
        findings.append(Finding("at_bound", "warning", message))
    _, concordant, discordant = analysis.pairs[False]
    if not family.has_independence and (concordant.sum() < 2 * discordant.sum() or tau <= 0):
        message = (
            f"The {family.label} family does not contain independence: at tau = 0 it still "
            "describes a link, and its curve does not lie on Kaplan-Meier. For a weak link, "
            "prefer another family."
        )
        findings.append(Finding("no_independence", "note", message))
    return tuple(findings)


def start_findings(analysis: Analysis, family: Family) -> tuple[Finding, ...]:
    """The findings of the analysis, with what a later start means for this family's tau."""
    if family.holds_for_survivors:
        return analysis.findings
    rough = (
        f"The {family.label} family's tau is only rough for them, since the survivors of a "
        f"{family.label} population no longer follow that family. Compare it with Clayton's and "
        "Frank's."
    )
    return tuple(f.adding(rough) if f.code == "conditional_start" else f for f in analysis.findings)


def grouping_findings(model: CopulaModel) -> tuple[Finding, ...]:
    """Say that times were grouped, and by how much that may have moved tau.

    The error is about in proportion to the width of a group, so doubling the width shows its size.
    """
    analysis, tau_of = model.analysis, model.family.tau_of
    if analysis.coarser_pairs is None:
        return ()
    message = (
        f"There are more than {MOST_EXACT:,} different event times, so neighbouring times were put "
        f"into {len(analysis.ranks.times):,} groups to estimate tau and the intervals. The curves "
        "use the exact times."
    )
    if model.fixed_alpha is not None:
        return (Finding("times_grouped", "note", message),)
    coarser = fit_families(LIMITS, *analysis.coarser_pairs[model.weighted])[0][model.column]
    shift = abs(float(tau_of(coarser) - tau_of(model.alpha)))
    if shift < _GROUPING_TOLERANCE:
        message += f" Half as many groups move tau by less than {_GROUPING_TOLERANCE}."
        return (Finding("times_grouped", "note", message),)
    message += f" Half as many groups move tau by {shift:.3f}, so it may be out by that or more."
    if model.weighted:
        message += " A few pairs carry very large weights: prefer the unweighted estimate."
    return (Finding("times_grouped", "warning", message),)
