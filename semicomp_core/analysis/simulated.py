"""One of the simulated studies, as a file and as a cohort for the other pages."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

from ..cohort import Cohort
from ..intake.mapping import ENDPOINTS, FileMapping
from ..present.escape import for_spreadsheet
from ..present.tables import csv_bytes
from ..simulate import simulate_from
from .copulas import copula_options
from .form import Form
from .models import chosen_plan
from .saved import digest_of
from .simulation import SimulationDesign
from .study import Study

_SOURCES = {"model": "Your risk-factor model", "link": "The link alone, with no risk factors"}


@dataclass(frozen=True, eq=False)
class Simulated:
    """The cohort that a run analyses as its study `number`, counting from 1."""

    design: SimulationDesign
    part: str
    number: int

    @property
    def file_name(self) -> str:
        return f"simulated-{self.part}-study-{self.number}.csv"

    @cached_property
    def cohort(self) -> Cohort:
        """Its mapping reads `content`, so a report of it can be reproduced from that file."""
        part = self.design.parts[self.part]
        patients, seed = part.call.keywords["n"], self.design.seed
        cohort = simulate_from(part.fit, patients, seed=seed, index=self.number - 1)
        return replace(cohort, mapping=cast(FileMapping, _mapping(cohort)))

    def content(self) -> bytes:
        """The CSV file."""
        return csv_bytes(self.cohort.frame)

    def facts(self, origin: Study) -> tuple[Cohort, str, str, str, dict[str, Any]]:
        """The first arguments of a `Study` that analyses it as `origin` is analysed."""
        form = Form(origin)
        family = copula_options(form).family if self.part == "link" else None
        chosen_plan(form)
        # The defaults too, which other outcomes would pick differently.
        choices = origin.choices | form.read | ({"copula.family": family} if family else {})
        source = f"Simulated study {self.number}, modelled on {origin.source}"
        kept = {name: value for name, value in choices.items() if not name.startswith("simulate.")}
        return self.cohort, source, self.file_name, digest_of(self.content()), kept


def chosen_study(form: Form, design: SimulationDesign) -> Simulated:
    """Any study of a design that has a part."""
    sources = {name: label for name, label in _SOURCES.items() if name in design.parts}
    part = next(iter(sources))
    if len(sources) > 1:
        part = form.select("Drawn from", "simulate.source", sources, part)
    limits = {"min_value": 1, "max_value": design.studies, "step": 1}
    number = form.number("Study number", "simulate.study", 1, width=150, **limits)
    return Simulated(design, part, int(number))


def _mapping(cohort: Cohort) -> dict[str, Any]:
    """What the file cannot say: the names, the unit, and each category's reference level."""
    names = cohort.names
    references = {
        for_spreadsheet(name): for_spreadsheet(values.sort_values().iloc[0])
        for name, values in cohort.frame.select_dtypes("category").items()
    }
    mapping = {name: {"name": getattr(names, name), "unit": names.unit} for name in ENDPOINTS}
    known = {"scale": names.scale, "display_unit": names.unit}
    known = {key: value for key, value in known.items() if value}
    return mapping | known | {"categories": list(references), "reference": references}
