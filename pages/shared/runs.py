"""Bayesian fits, which run in the background and outlive a change of page."""

import threading
import weakref
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from dataclasses import dataclass, field

import streamlit as st

from semicomp_core.bayes import BayesFit, Status
from semicomp_core.present.posterior import status_line

_MOST_KEPT = 6  # finished fits a study
_turns = threading.BoundedSemaphore(2)  # fits at once on the whole server; the rest wait


@dataclass(eq=False)
class Run:
    """One fit. Its thread holds no reference to the study, so a dropped study stops it."""

    cancel: threading.Event = field(default_factory=threading.Event)
    outcome: Future[BayesFit] = field(default_factory=Future)
    status: Status | None = None
    waiting: bool = False

    def work(self, fit: Callable[..., BayesFit]) -> None:
        """Wait for a turn, then fit."""
        while not _turns.acquire(timeout=0.2):
            self.waiting = True
            if self.cancel.is_set():
                return
        self.waiting = False
        try:
            self.outcome.set_result(fit(progress=self._report, cancel=self.cancel))
        except Exception as error:  # raised again on the page that asks for the result
            self.outcome.set_exception(error)
        finally:
            _turns.release()

    def _report(self, status: Status) -> None:
        self.status = status


class Runs:
    """A study's fits by plan. One runs at a time."""

    def __init__(self) -> None:
        self._runs: dict[Hashable, Run] = {}
        weakref.finalize(self, _stop, self._runs)

    def start(self, plan: Hashable, fit: Callable[..., BayesFit]) -> None:
        """Begin `fit`, which takes `progress` and `cancel`, in place of any that is running."""
        self.stop()
        self._runs.pop(plan, None)
        while len(self._runs) >= _MOST_KEPT:
            del self._runs[next(iter(self._runs))]
        run = self._runs[plan] = Run()
        threading.Thread(target=run.work, args=(fit,), daemon=True).start()

    def stop(self) -> None:
        """Cancel the running fit, if there is one."""
        _stop(self._runs)

    def running(self, plan: Hashable = None) -> Run | None:
        """The unfinished run: any, or that of one plan."""
        runs = (run for key, run in self._runs.items() if plan is None or key == plan)
        return next((run for run in runs if not run.outcome.done()), None)

    def result(self, plan: Hashable) -> BayesFit | None:
        """The plan's fit, once it has ended. A failure is raised here, once."""
        run = self._runs.get(plan)
        if run is None or not run.outcome.done():
            return None
        if run.outcome.exception():
            del self._runs[plan]
        return run.outcome.result()

    def finished(self) -> list[BayesFit]:
        """Every fit that has ended with a result."""
        outcomes = [run.outcome for run in self._runs.values()]
        return [done.result() for done in outcomes if done.done() and not done.exception()]


def _stop(runs: dict[Hashable, Run]) -> None:
    for plan, run in list(runs.items()):
        if not run.outcome.done():
            run.cancel.set()
            del runs[plan]


def monitor(runs: Runs) -> None:
    """Show the running fit's progress and a button to cancel it. Redraw the page when it ends."""

    @st.fragment(run_every=0.5)
    def progress() -> None:
        if (run := runs.running()) is None:
            st.rerun()
        with st.container(horizontal=True, vertical_alignment="center", border=True):
            st.progress(
                run.status.fraction if run.status else 0.0, status_line(run.status, run.waiting)
            )
            st.button("Cancel", on_click=runs.stop)

    with st.container():
        if runs.running():
            progress()
