"""What Risk factors and Centres show about a fit, and the checks behind their expanders."""

from collections.abc import Callable
from typing import Any

from ..aft import AftFit
from ..bayes import BayesFit, Centres
from ..findings import Finding
from ..frailty import IllnessDeathFit
from ..present import data_checks
from ..present.plotting.plots import Figure
from ..present.regression import centres, fit_checks, frailty, posterior, ratios
from ..present.regression.ratios import Fit, SampledFit
from ..present.tables import Table
from .form import Form
from .plan import Plan
from .study import Study

View = Callable[[Any], Figure | Table]


def answer(study: Study, fit: Fit) -> str:
    """The clearest association."""
    return study.remember((fit, "answer"), lambda: ratios.headline(fit, study.variables))


def ratio_table(study: Study, fit: Fit) -> Table:
    table: Table = slowly(study, ratios.ratio_table, fit, "Fitting each risk factor alone")
    return table


def model_note(fit: Fit) -> str:
    """What was fitted, and how any sampling went."""
    sampled = "" if isinstance(fit, IllnessDeathFit) else f" {posterior.run_note(fit)}"
    return ratios.model_note(fit) + sampled


def chains(form: Form, fit: SampledFit) -> tuple[Figure, Figure]:
    """The trace and density of a chosen parameter."""
    name = form.select("Parameter", "chains.parameter", posterior.parameter_labels(fit), "theta")
    return form.study.once(posterior.chain_figures, fit, name)


def caterpillar(form: Form, fit: BayesFit, effects: Centres) -> Figure:
    """The centres, in the order of a chosen transition."""
    labels = centres.transitions_of(fit, effects)
    order = form.buttons("In order of", "centres.order", labels, next(iter(labels)))
    return form.study.once(centres.caterpillar_figure, fit, effects, order)


def findings(study: Study, plan: Plan, severity: str) -> list[Finding]:
    """The fit's warnings or its notes, but for those that `theta_sentence` tells."""
    return [
        finding
        for finding in plan.findings(study)
        if finding.severity == severity and finding.code not in frailty.TOLD_IN_WORDS
    ]


def theta_sentence(study: Study, fit: Fit) -> str:
    """The hidden differences between patients; nothing if the fit cannot speak of them."""
    if not (fit.model.frailty and fit.converged) or data_checks.too_few(study.cohort):
        return ""
    return str(slowly(study, frailty.theta_sentence, fit, "Working out the interval of theta"))


def slowly(study: Study, view: Callable[[Any], Any], fit: Fit, doing: str = "Working") -> Any:
    """A view of a fit that takes further fits or predictions, made once."""

    def compute() -> Any:
        with study.working(doing):
            return view(fit)

    return study.remember((view, fit), compute)


def check_views(fit: Fit) -> dict[str, list[View]]:
    """The checks that this kind of fit has, by title."""
    maximised = isinstance(fit, IllnessDeathFit)
    testable = maximised and len(fit.coefficients) > 0
    views: dict[str, dict[View, object]] = {
        "Does it fit the data?": {
            fit_checks.calibration_figure: True,
            fit_checks.proportional_hazards_table: testable,
            frailty.shape_figure: isinstance(fit, AftFit),
        },
        "Hazards over time": {
            frailty.explanatory_figure: not fit.model.restricted,
            frailty.baseline_figure: True,
            frailty.hazard_figure: True,
            frailty.transition_survival_figure: True,
        },
        "Tests": {
            fit_checks.factor_tests_table: testable,
            fit_checks.model_tests_table: maximised,
            frailty.profile_figure: maximised and fit.model.frailty,
        },
    }
    offered = {title: [view for view, has in own.items() if has] for title, own in views.items()}
    return {title: own for title, own in offered.items() if own}
