"""What one visitor is working on. It lives in their session alone, and only in memory."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar
from uuid import uuid4

import streamlit as st

from semicomp_core import Cohort, load
from semicomp_core.present.display import for_display
from semicomp_core.variables import Variable, variables_of

from .examples import Example, examples
from .runs import Runs

Result = TypeVar("Result")

_MOST_RESULTS = 64


@dataclass(eq=False)
class Study:
    """A cohort, the visitor's choices about it, and the results computed so far."""

    loaded: Cohort  # as `load` returned it
    source: str  # the file's name or the example's title
    example: Example | None = None
    choices: dict[str, Any] = field(default_factory=dict)  # only what the visitor changed
    results: OrderedDict[Hashable, Any] = field(default_factory=OrderedDict)
    runs: Runs = field(default_factory=Runs)
    token: str = field(default_factory=lambda: uuid4().hex)  # keeps widgets of two studies apart

    @cached_property
    def cohort(self) -> Cohort:
        """The cohort that the pages analyse, in the display unit."""
        return for_display(self.loaded)

    @cached_property
    def variables(self) -> dict[str, Variable]:
        """The columns that describe the patients."""
        return variables_of(self.cohort)

    def remember(self, key: Hashable, compute: Callable[[], Result]) -> Result:
        """The result of `compute`, computed once for `key`. The least recently used give way."""
        if key not in self.results:
            self.results[key] = compute()
            while len(self.results) > _MOST_RESULTS:
                self.results.popitem(last=False)
        self.results.move_to_end(key)
        result: Result = self.results[key]
        return result


def current() -> Study:
    """The study in use: at first, the first example."""
    if "study" not in st.session_state:
        example = next(iter(examples().values()))
        use(load(example.path, example.mapping), example.title, example)
    study: Study = st.session_state["study"]
    return study


def use(
    cohort: Cohort, source: str, example: Example | None = None, *, keep_choices: bool = False
) -> None:
    """Replace the cohort. Keep the choices when it is the same file under a corrected mapping."""
    choices = current().choices if keep_choices else {}
    if "study" in st.session_state:
        current().runs.stop()
    st.session_state["study"] = Study(cohort, source, example, choices)
