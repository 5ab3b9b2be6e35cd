"""What all visitors share: turns at the processors, and a cluster. Never data or results."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from functools import cache

from semicomp_core.cluster import open_executor
from semicomp_core.launch import SCHEDULER
from semicomp_core.templates import counted

_POLL = 0.25  # seconds


class Queue:
    """At most `places` jobs at once, first come first served."""

    def __init__(self, places: int) -> None:
        self._places, self._moved = places, threading.Condition()
        self._tickets: list[object] = []

    @contextmanager
    def turn(self, waiting: Callable[[int], object]) -> Iterator[None]:
        """Wait for a place. `waiting` hears how many others wait ahead, and can raise to leave."""
        ticket = object()
        try:
            with self._moved:
                self._tickets.append(ticket)
            while (ahead := self._ahead(ticket, 0)) >= 0:
                waiting(ahead)
                self._ahead(ticket, _POLL)
            yield
        finally:
            with self._moved:
                self._tickets.remove(ticket)
                self._moved.notify_all()

    def _ahead(self, ticket: object, patience: float) -> int:
        with self._moved:
            self._moved.wait_for(lambda: self._tickets.index(ticket) < self._places, patience)
            return self._tickets.index(ticket) - self._places


# Two queues, so that a fit of an hour cannot hold up a bootstrap of seconds.
_PLACES = max(2, (os.cpu_count() or 1) // 4)
SAMPLING, LARGE_COHORTS = Queue(_PLACES), Queue(_PLACES)


def waiting_line(ahead: int) -> str:
    """What a visitor reads while they queue."""
    place = f"{counted(ahead, 'job')} ahead of yours" if ahead else "yours is next"
    return f"The server is busy with other long calculations: {place}. It will start by itself."


def scheduler() -> str | None:
    """The address that `semicomp --scheduler` was given."""
    return os.environ.get(SCHEDULER) or None


_open_for_good = ExitStack()


@cache
def cluster() -> Executor | None:
    """The workers behind that address; None when all work stays on this machine."""
    address = scheduler()
    return _open_for_good.enter_context(open_executor(address)) if address else None
