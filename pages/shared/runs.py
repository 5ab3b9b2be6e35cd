"""Long jobs, which run in the background and outlive a change of page."""

import threading
import weakref
from collections.abc import Callable, Hashable
from concurrent.futures import CancelledError, Future, wait
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from semicomp_core.present.escape import for_markdown

from . import server
from .safety import callback, guarded

Tell = Callable[[float, str], None]  # the share done, and a line of plain text
Job = Callable[[Tell, threading.Event], Any]  # it must end soon after the event is set

_MOST_OLD = 3  # finished jobs of one purpose that are kept beside a new one


@dataclass(eq=False)
class BackgroundRun:
    """One job. Its thread holds no reference to the study, so a dropped study stops it."""

    purpose: str
    text: str
    fraction: float = 0.0
    cancel: threading.Event = field(default_factory=threading.Event)
    outcome: Future[Any] = field(default_factory=Future)

    def work(self, job: Job, earlier: list[Future[Any]]) -> None:
        """Wait for the visitor's own earlier jobs, then for a turn on the server."""
        opening = self.text
        try:
            if earlier:
                self.text = "This starts when your other calculation ends"
                wait(earlier)
            with server.SAMPLING.turn(lambda ahead: self.tell(0.0, server.waiting_line(ahead))):
                self.tell(0.0, opening)
                result = job(self.tell, self.cancel)
        except BaseException as error:  # raised again on the page that asks for the result
            self.outcome.set_exception(error)
        else:
            self.outcome.set_result(result)

    def tell(self, fraction: float, text: str) -> None:
        """Note the progress. A cancelled job ends here."""
        if self.cancel.is_set():
            raise CancelledError
        self.fraction, self.text = fraction, text


class Runs:
    """A study's jobs by key. They run one after another, so a visitor holds one place at most."""

    def __init__(self) -> None:
        self._runs: dict[Hashable, BackgroundRun] = {}
        weakref.finalize(self, _stop, self._runs)

    def __len__(self) -> int:
        return len(self._runs)

    def __contains__(self, key: Hashable) -> bool:
        return key in self._runs

    def start(self, key: Hashable, job: Job, purpose: str, text: str) -> None:
        """Begin a job, in place of an unfinished one of the same `purpose`. `text` announces it."""
        if key in self._runs:
            return
        _stop(self._runs, purpose)
        for old in [old for old, run in self._runs.items() if run.purpose == purpose][:-_MOST_OLD]:
            del self._runs[old]
        earlier = [run.outcome for run in self._runs.values() if not run.outcome.done()]
        run = self._runs[key] = BackgroundRun(purpose, text)
        threading.Thread(target=run.work, args=(job, earlier), daemon=True).start()

    def stop(self) -> None:
        """Cancel every unfinished job."""
        _stop(self._runs)

    def running(self, key: Hashable = None) -> BackgroundRun | None:
        """The first unfinished run: of any key, or of one."""
        runs = (run for own, run in self._runs.items() if key is None or own == key)
        return next((run for run in runs if not run.outcome.done()), None)

    def result(self, key: Hashable) -> Any:
        """The job's result; None until it has ended. A failure is raised here, once."""
        run = self._runs.get(key)
        if run is None or not run.outcome.done():
            return None
        if run.outcome.exception():
            del self._runs[key]
        return run.outcome.result()

    def finished(self, but: str = "") -> list[Any]:
        """The result of every job that has one, `but` for those of one purpose."""
        outcomes = [run.outcome for run in self._runs.values() if run.purpose != but]
        return [done.result() for done in outcomes if done.done() and not done.exception()]


def _stop(runs: dict[Hashable, BackgroundRun], purpose: str | None = None) -> None:
    for key, run in list(runs.items()):
        if not run.outcome.done() and purpose in (None, run.purpose):
            run.cancel.set()
            del runs[key]


def monitor(runs: Runs) -> None:
    """Show the running job's progress and a button to cancel it. Redraw the page when it ends."""
    watched = runs.running()

    @st.fragment(run_every=0.5)
    def progress() -> None:
        if watched is None or runs.running() is not watched:
            st.rerun()
        with guarded(), st.container(horizontal=True, vertical_alignment="center", border=True):
            st.progress(watched.fraction, for_markdown(watched.text))
            st.button("Cancel", on_click=callback(runs.stop))

    with st.container():
        if watched:
            progress()
