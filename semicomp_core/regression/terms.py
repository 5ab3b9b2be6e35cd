"""The terms of a model: how the columns of a cohort become regressors."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from ..arrays import Bools, Floats
from ..cohort import TRANSITIONS
from ..errors import DataError, check_choice

Columns = Mapping[str, Floats | pd.Categorical]  # some patients' values, by column


@dataclass(frozen=True)
class Term(ABC):
    """One entry in a list of covariates. It is tested, and left out, as a whole.

    Its `transform` serves fitting, prediction and simulation alike. With `levels`, the reference
    first, it gives an indicator of each of the others; without them, numbers.
    """

    column: str
    levels: tuple[str, ...] = field(default=(), kw_only=True)

    @property
    def columns(self) -> tuple[str, ...]:
        """All the columns that it reads."""
        return (self.column,)

    @property
    def name(self) -> str:
        """What tables, findings and the option `per` call it."""
        return self.column

    @property
    def regressors(self) -> tuple[str, ...]:
        """A name for each row that `transform` gives."""
        if not self.levels:
            return (self.name,)
        return tuple(f"{self.name}={level}" for level in self.levels[1:])

    def fitted_to(self, columns: Columns) -> Self:
        """The term with whatever it takes from the model's patients, such as levels or knots."""
        return self

    @abstractmethod
    def transform(self, columns: Columns) -> Iterable[Floats | Bools]:
        """Each regressor's value for these patients."""


@dataclass(frozen=True)
class MainEffect(Term):
    """What a column's name stands for: a number as it is, or a category against its first level."""

    def fitted_to(self, columns: Columns) -> Self:
        values = columns[self.column]
        if not isinstance(values, pd.Categorical):
            return self
        present = values.categories[np.flatnonzero(np.bincount(values.codes))]
        return replace(self, levels=tuple(map(str, present)))

    def transform(self, columns: Columns) -> Iterator[Floats | Bools]:
        values = columns[self.column]
        if isinstance(values, pd.Categorical):
            codes = {str(level): code for code, level in enumerate(values.categories)}
            yield from (values.codes == codes.get(level, -2) for level in self.levels[1:])
        else:
            yield values


Covariates = Iterable[str | Term] | Mapping[str, Iterable[str | Term]]


def terms_by_transition(
    covariates: Covariates | None, transitions: Sequence[str]
) -> dict[str, tuple[Term, ...]]:
    """The terms of each transition, from one list or a dict of lists."""
    if not isinstance(covariates, Mapping):
        return dict.fromkeys(transitions, _terms(covariates))
    for key in covariates:
        check_choice("transition", key, TRANSITIONS if len(transitions) > 1 else transitions)
    lists = {key: _terms(names) for key, names in covariates.items()}
    for key in lists.keys() - set(transitions):
        if set(lists[key]) != set(lists.get("death", ())):
            raise DataError(
                "The restricted model has one death hazard. List its covariates under 'death', "
                f"and leave out {key!r}."
            )
    return {key: lists.get(key, ()) for key in transitions}


def _terms(given: object) -> tuple[Term, ...]:
    if given is None:
        return ()
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for item in listed:
        if not isinstance(item, str | Term):
            raise DataError(f"Covariates are a list of column names, and {item!r} is not a name.")
    return tuple(dict.fromkeys(t if isinstance(t, Term) else MainEffect(str(t)) for t in listed))
