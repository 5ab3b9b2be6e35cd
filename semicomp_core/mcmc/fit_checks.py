"""Findings that a result rests on the prior."""

from collections.abc import Iterator

from ..arrays import Floats
from ..findings import Finding
from ..regression.fit_checks import level_without_events, simplify
from ..regression.model_data import ModelData
from ..templates import Heading, Template

VAGUE = 2.0  # a posterior SD of a log ratio: its interval spans a factor of 2,500


def vague_ratios(data: ModelData, k: int, sds: Floats) -> Iterator[Finding]:
    """For each term with a level that has no events, or with a vague posterior. `sds` are those of
    the k-th fitted transition's coefficients, by design row."""
    transition, terms = data.active[k], dict[str, list[int]]()
    for row in data.rows[k][1:]:
        if (transition, row) not in data.unidentified:
            terms.setdefault(data.design.regressors[row - 1].term, []).append(row)
    for term, rows in terms.items():
        empty = level_without_events(data, transition, term)
        if empty or sds[rows].max() > VAGUE:
            message = Template(
                "For {event}, {cause}, so the size of the {ratio} rests on the prior. {remedy}",
                event=data.transition_words[transition],
                cause=empty or Template("the data say little about {term}", term=Heading(term)),
                ratio=data.model.measure.removeprefix("hazard "),
                remedy=simplify(data, term, merge=bool(empty)),
            )
            yield Finding("rests_on_prior", "warning", message)


def vague_risk(predictors: Floats, k: int, event: str) -> Finding | None:
    """`predictors` are (draws, k) of a patient's linear predictors."""
    if not predictors[:, k].std() > VAGUE:
        return None
    message = Template(
        "The data say little about this patient's risk of {event}, so the prediction rests on the "
        "prior. Merge rare levels, or use fewer {covariates}.",
        event=event,
    )
    return Finding("rests_on_prior", "warning", message)
