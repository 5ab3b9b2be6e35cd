"""One module a question. Each yields its blocks once, for its page and for the report.

A section reads the user's choices from its `Form` as it goes, so on a page each control appears
where it is read. Only what must differ between the two asks `form.on_screen`.
"""

from collections.abc import Callable

from ...present.blocks import Blocks
from ..form import Form
from . import centres, cohort, curves, data, dependence, prognosis, risk_factors, simulation

# The chapters of the report, in order.
SECTIONS: dict[str, Callable[[Form], Blocks]] = {
    "Data": data.section,
    "Cohort": cohort.section,
    "Curves": curves.section,
    "Dependence": dependence.section,
    "Risk factors": risk_factors.section,
    "Prognosis": prognosis.section,
    "Centres": centres.section,
    "Simulation": simulation.section,
}
