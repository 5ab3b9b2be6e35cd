"""The switch that sets the usual single-endpoint analysis beside the joint model."""

from functools import partial
from typing import NamedTuple

from ..errors import DataError
from ..findings import Finding
from ..present.plotting.plots import Figure
from ..present.regression import ratios, single
from ..present.regression.ratios import Fit
from ..present.regression.single import Singles
from ..present.tables import Table
from .form import Form
from .plan import Plan
from .study import Study


class Beside(NamedTuple):
    """What the switch adds. `figure` takes the place of the plain forest plot."""

    fits: Singles
    warnings: list[Finding]
    sentence: str
    figure: Figure
    table: Table | None


def wanted(form: Form) -> bool:
    """Whether the switch is on."""
    return form.switch(
        "Compare with the usual analysis, which ignores the link",
        "model.single_endpoint",
        help="The same kind of model for each endpoint alone, as most papers report it.",
    )


def beside(study: Study, plan: Plan, fit: Fit) -> Beside:
    """Fit progression alone and overall survival, to the patients of the joint fit."""
    return study.remember((fit, "single"), partial(_beside, study, plan, fit))


def _beside(study: Study, plan: Plan, fit: Fit) -> Beside:
    names, fits, found = study.cohort.names, {}, []
    for endpoint, call in plan.single_calls.items():
        lead = f"The usual analysis of {getattr(names, endpoint)}"
        try:
            if plan.sampling:
                own = study.sampled(partial(call, fit.cohort), "Sampling one endpoint alone")
            else:
                with study.working("Fitting one endpoint alone"):
                    own = call(fit.cohort)
        except DataError as error:
            found.append(Finding("no_single", "warning", f"{lead} cannot be fitted. {error}"))
            continue
        if own.converged:
            fits[endpoint] = own
        told = {finding.code for finding in fit.findings}
        found += [
            finding.about(lead)
            for finding in own.findings
            if finding.severity == "warning" and (finding.code not in told or not own.converged)
        ]
    return Beside(
        fits,
        study.labelled(found),
        single.sentence(fit, fits),
        ratios.forest_figure(fit, single.coefficients(fit, fits)),
        single.comparison_table(fit, fits) if fits else None,
    )
