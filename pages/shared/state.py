"""What one visitor is working on. It lives in their session alone, and only in memory."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from threading import Event
from typing import Any, NamedTuple
from uuid import uuid4

import streamlit as st

from semicomp_core import Cohort, DataError, load
from semicomp_core.analysis import study
from semicomp_core.analysis.form import Form
from semicomp_core.analysis.restore import bayesian_plans, carry_over, sample
from semicomp_core.analysis.saved import PURPOSES, digest_of
from semicomp_core.analysis.simulated import Simulated
from semicomp_core.analysis.simulation import TO_RERUN, SimulationDesign, chosen_design
from semicomp_core.bayes import Status
from semicomp_core.present.regression.posterior import status_line
from semicomp_core.replicates import Progress

from . import server, show
from .examples import Example, examples
from .runs import Runs, Tell

_LARGE = 20_000  # patients, from whom a fit or a bootstrap takes seconds and so must queue


class Origin(NamedTuple):
    """The visitor's own work, set aside while they look at a cohort simulated from it."""

    study: "VisitorStudy"
    uploads: object  # of the Data page


@dataclass(eq=False)
class VisitorStudy(study.Study):
    """A study whose long work takes its turn on the server, and shows its progress."""

    example: Example | None = None
    origin: Origin | None = None
    simulate_seen: bool = False  # that page starts a quick run unasked, but only at first
    runs: Runs = field(default_factory=Runs)
    token: str = field(default_factory=lambda: uuid4().hex)  # keeps widgets of two studies apart
    _in: set[server.Queue] = field(default_factory=set)

    @contextmanager
    def working(self, text: str, sampling: bool = False) -> Iterator[Progress]:
        large = server.LARGE_COHORTS if len(self.loaded) >= _LARGE else None
        queue = server.SAMPLING if sampling else large
        with show.progress(text) as progress, self._turn(queue):
            yield progress

    @contextmanager
    def _turn(self, queue: server.Queue | None) -> Iterator[None]:
        if queue is None or queue in self._in:  # work within work has its turn already
            yield
            return
        place = st.empty()

        def waiting(ahead: int) -> None:
            place.info(server.waiting_line(ahead), icon=":material/hourglass_top:")

        with queue.turn(waiting):
            place.empty()
            self._in.add(queue)
            try:
                yield
            finally:
                self._in.discard(queue)

    def sample(self, plan: Hashable, fit: Callable[..., Any], purpose: str) -> None:
        """Start the fit in the background."""
        job = partial(_sample, partial(fit, executor=self.executor))
        self.runs.start(plan, job, purpose, status_line(None))

    def posterior(self, plan: Hashable) -> Any:
        return self.runs.result(plan)

    def running(self, key: Hashable) -> bool:
        return bool(self.runs.running(key))

    def posteriors(self) -> list[Any]:
        return self.runs.finished(but="simulation")

    @property
    def has_runs(self) -> bool:
        return bool(self.runs)

    def simulate(self, design: SimulationDesign) -> None:
        """Start a simulation in the background. `posterior(design.key)` gives its result."""
        executor = self.executor
        self.choices.pop(TO_RERUN, None)
        self.runs.start(
            design.key, lambda tell, _: design.run(tell, executor), "simulation", "Simulating"
        )


def _sample(fit: Callable[..., Any], tell: Tell, cancel: Event) -> Any:
    def report(status: Status) -> None:
        tell(status.fraction, status_line(status))

    return fit(progress=report, cancel=cancel)


def current() -> VisitorStudy:
    """The study in use: at first, the first example."""
    if "study" not in st.session_state:
        example = next(iter(examples().values()))
        digest = digest_of(example.path.read_bytes())
        use(load(example.path, example.mapping), example.title, digest, example)
    in_use: VisitorStudy = st.session_state["study"]
    return in_use


def open_simulated(simulated: Simulated) -> None:
    """Show a simulated cohort on every page, until `leave_simulated`."""
    own = current()
    origin = Origin(own, st.session_state.get("uploads"))
    st.session_state["study"] = VisitorStudy(
        *simulated.facts(own), executor=own.executor, origin=origin
    )


def leave_simulated() -> None:
    """Go back to the visitor's own study, as they left it."""
    if origin := current().origin:
        current().runs.stop()
        st.session_state["study"], st.session_state["uploads"] = origin


def use(
    cohort: Cohort,
    source: str,
    digest: str,
    example: Example | None = None,
    *,
    keep_choices: bool = False,
) -> None:
    """Replace the cohort. When it is the same file under a corrected mapping, keep the choices,
    and start again the long runs that had been asked for."""
    old: VisitorStudy | None = st.session_state.get("study")
    name = example.path.name if example else source
    new = VisitorStudy(cohort, source, name, digest, executor=server.cluster(), example=example)
    st.session_state["study"] = new
    if old is None:
        return
    try:
        if keep_choices:
            carry_over(old, new)
            _run_again(old, new)
    finally:
        old.runs.stop()


def _run_again(old: VisitorStudy, new: VisitorStudy) -> None:
    if not old.has_runs:
        return
    with suppress(DataError):  # the page that asks for such a fit says why there is none
        plans = bayesian_plans(Form(old), PURPOSES)
        sample(new, tuple(purpose for purpose, plan in plans.items() if plan in old.runs))
        if old.simulate_seen and (design := chosen_design(Form(old))).key in old.runs:
            new.choices[TO_RERUN] = list(design.parts)
