"""An executor for bootstraps, studies and chains: threads, or the workers of a Dask cluster."""

import os
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from concurrent.futures import wait as wait_for
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from itertools import cycle
from threading import Lock
from typing import TYPE_CHECKING, Any, TypeVar
from weakref import WeakKeyDictionary

from . import __version__
from .errors import DataError

if TYPE_CHECKING:
    import distributed

__all__ = ["open_executor"]

Result = TypeVar("Result")

_PATIENCE = 10.0  # seconds to wait for the scheduler, and then for its first worker
_LARGE = 100_000  # bytes; a smaller function travels with each of its calls


@contextmanager
def open_executor(scheduler: str | None = None) -> Iterator[Executor]:
    """Open an executor for bootstraps, studies and chains. Results are the same on any.

    Patient data go to the cluster's workers. On leaving, work that has not started is cancelled and
    the cluster forgets all that it was sent.

    Parameters
    ----------
    scheduler
        The address of a Dask cluster's scheduler; None for threads on this machine.

    Returns
    -------
    A context manager that gives the `Executor`.

    Raises
    ------
    DataError
        If Dask is not installed, or the cluster cannot be reached or used.

    Examples
    --------
    >>> import semicomp_core as sc
    >>> cohort = sc.simulate_cohort("clayton", n=300, tau=0.5)
    >>> with sc.cluster.open_executor() as pool:
    ...     table = sc.compare_copulas(cohort, replicates=50, executor=pool)
    >>> len(table)
    4
    """
    pool = ThreadPoolExecutor(os.cpu_count()) if scheduler is None else _Cluster(scheduler)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


class _Cluster(Executor):
    """Dask's own executor differs from a pool of processes in ways that would change results.

    It reuses the result of an equal call, looks inside arguments for keys, can hand out read-only
    arrays, and repeats a lost call on arguments that the first try has changed. So here every
    call is new, and all that travels is bytes.

    A large `functools.partial` is sent once, however often it is called. Do not change what it
    holds between calls.
    """

    def __init__(self, address: str) -> None:
        self._address, self._client = address, _connect(address)
        self._lock, self._closed = Lock(), False
        self._waiting: dict[Future[Any], distributed.Future[bytes]] = {}
        self._sent: WeakKeyDictionary[object, tuple[object, Iterator[str | None]]]
        self._sent = WeakKeyDictionary()

    def submit(self, fn: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Future[Result]:
        import cloudpickle

        future: Future[Result] = Future()
        with self._lock:
            if self._closed or self._client.status != "running":
                raise self._lost()
            function, workers = self._function(fn)
            worker = next(workers)
            remote = self._waiting[future] = self._client.submit(
                _call,
                function,
                cloudpickle.dumps((args, kwargs)),
                pure=False,
                workers=worker,
                allow_other_workers=worker is not None,
            )
        future.add_done_callback(self._forget)
        remote.add_done_callback(partial(self._deliver, future))
        return future

    def _function(self, fn: Callable[..., object]) -> tuple[object, Iterator[str | None]]:
        """The pickled function or its place on the cluster, and the workers to prefer in turn."""
        import cloudpickle

        if isinstance(fn, partial) and fn in self._sent:
            return self._sent[fn]
        pickled = cloudpickle.dumps(fn)
        if not isinstance(fn, partial) or len(pickled) < _LARGE:
            return pickled, cycle([None])
        # As a task, since scattered data are lost with their worker. Left to itself, Dask would
        # then run every short call on the one worker that holds the result.
        held = self._client.submit(bytes, pickled, pure=False)
        self._sent[fn] = held, cycle(list(self._client.nthreads()) or [None])
        return self._sent[fn]

    def _deliver(self, future: Future[Any], remote: "distributed.Future[bytes]") -> None:
        from distributed import KilledWorker

        result = None
        error: BaseException | None = None
        try:
            if not future.cancelled():
                result = pickle.loads(remote.result())
        except KilledWorker:
            error = DataError(
                f"Workers of the cluster at {self._address} keep dying on this job. Check their "
                "logs and their memory, or run it without a cluster."
            )
        except CancelledError:
            error = self._lost()
        except BaseException as raised:
            error = raised if self._client.status == "running" else self._lost()
        if not future.set_running_or_notify_cancel():
            return
        if error is None:
            future.set_result(result)
        else:
            future.set_exception(error)

    def _forget(self, future: Future[Any]) -> None:
        """Drop a result from the cluster, or take a cancelled call off its queue."""
        self._waiting.pop(future).release()

    def _lost(self) -> DataError:
        return DataError(
            f"The connection to the cluster at {self._address} has closed. Check that its "
            "scheduler is running, and start again."
        )

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        with self._lock:
            self._closed = True
        waiting = list(self._waiting)
        if wait and not cancel_futures:
            wait_for(waiting)
        for future in waiting:
            future.cancel()
        self._client.close()


def _call(function: bytes, arguments: bytes) -> bytes:
    import cloudpickle

    args, kwargs = pickle.loads(arguments)
    return bytes(cloudpickle.dumps(pickle.loads(function)(*args, **kwargs)))


def _connect(address: str) -> "distributed.Client":
    if not isinstance(address, str) or not address.strip():
        raise DataError(
            f"A scheduler's address looks like tcp://10.0.0.5:8786, and {address!r} is not one."
        )
    try:
        from distributed import Client
    except ImportError:
        raise DataError(
            "A cluster needs Dask, which is not installed. Install Semicomp with its dask extra, "
            "as in pip install '.[dask]', or give no scheduler."
        ) from None
    try:
        client = Client(address.strip(), timeout=_PATIENCE, set_as_default=False, name="semicomp")
    except Exception:  # Dask has no one error for a bad address, a silent host or another service
        raise DataError(
            f"No Dask scheduler answers at {address}. Check that it is running, and give the "
            "address that it prints, such as tcp://10.0.0.5:8786."
        ) from None
    try:
        _check(client, address)
    except BaseException:
        client.close()
        raise
    return client


def _check(client: "distributed.Client", address: str) -> None:
    """Without a worker a job would wait for ever, and another version could give other numbers."""
    try:
        client.wait_for_workers(1, timeout=_PATIENCE)
    except TimeoutError:
        raise DataError(
            f"The cluster at {address} has no workers. Start one with: dask worker {address}"
        ) from None

    def installed() -> str:  # nested, so that it travels whole to a machine that lacks this file
        try:
            return f"Semicomp {import_module('semicomp_core').__version__}"
        except ImportError:
            return "no Semicomp"

    workers: Any = client.run(installed, on_error="ignore")
    for name, has in {"The scheduler": client.run_on_scheduler(installed), **workers}.items():
        if has != f"Semicomp {__version__}":
            raise DataError(
                f"{name} has {has}. Install version {__version__} on every machine of the cluster."
            )
