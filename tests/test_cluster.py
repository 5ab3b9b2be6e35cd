"""A real Dask cluster on loopback, with two worker processes. Results equal those of threads."""

import gc
import json
import os
import socket
import sys
import time
from contextlib import ExitStack
from functools import cache, partial
from threading import Event
from types import ModuleType

import dask
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from typer.testing import CliRunner

import semicomp_core as sc
from pages.shared import server
from semicomp_core import cli
from semicomp_core import cluster as clusters
from semicomp_core.bayes import Cancelled
from semicomp_core.cluster import open_executor
from semicomp_core.launch import SCHEDULER
from semicomp_core.replicates import replicate
from semicomp_core.simulate.studies import run_study
from tests.bayes.cases import simulated, small_fit
from tests.dashboard.apps import open_page, text_of
from tests.support import random_frame

LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",  # Dask serves a health check there even with no dashboard
    "scheduler_kwargs": {"dashboard": False},
    "silence_logs": 50,
}
SETTINGS = {
    "distributed.comm.timeouts.connect": "5s",  # the wait for a dead worker
    "distributed.deploy.lost-worker-timeout": "10m",  # and for its successor, on a busy machine
    # Dask's watch on itself would cost more than the work.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.tick.interval": "1s",
}


@pytest.fixture(scope="module")
def no_main():
    """A new worker runs `__main__` again, and Streamlit's tests leave the dashboard there."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "__main__", ModuleType("__main__"))
        yield


@pytest.fixture(scope="module")
def client(no_main):
    with (
        dask.config.set(SETTINGS),
        LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def pool(client):
    client.wait_for_workers(2, timeout=60)
    with open_executor(client.scheduler.address) as pool:
        yield pool


def tasks(client):
    return list(client.cluster.scheduler.tasks.values())


def eventually(condition):
    for _ in range(120):
        if condition():
            return True
        gc.collect()
        time.sleep(0.25)
    return False


def kill_a_worker(client):
    """The one that holds a result, if any does. Its nanny then starts another."""
    nannies = {nanny.worker_address: nanny for nanny in client.cluster.workers.values()}
    holders = [worker.address for task in tasks(client) for worker in task.who_has or ()]
    os.kill(nannies[(holders or list(nannies))[0]].pid, 9)


def test_a_bootstrap_and_a_jackknife_equal_the_threaded_ones_though_a_worker_is_killed(
    client, pool
):
    workers, told = set(client.nthreads()), []

    def progress(done, total):
        told.append(done)
        if len(told) == 1:
            assert tasks(client)
            kill_a_worker(client)

    def results(executor, progress=None):
        cohort = sc.simulate_cohort(n=150)  # a new one, since a cohort keeps its bootstrap
        day = sc.fit_copula(cohort, executor=executor).day()
        return sc.compare_copulas(cohort, replicates=200, progress=progress, executor=executor), day

    with open_executor(None) as threads:
        here, there = results(threads), results(pool, progress)
    assert eventually(lambda: set(client.nthreads()) != workers)
    pd.testing.assert_frame_equal(there[0], here[0], check_exact=True)
    assert there[1] == here[1]


def test_chains_equal_the_threaded_ones_though_a_worker_is_killed(client, pool, monkeypatch):
    monkeypatch.setattr(clusters, "_LARGE", 0)
    seen = []

    def progress(status):
        seen.append(status)
        if len(seen) == 2:
            kill_a_worker(client)

    fit = sc.fit_bayes(simulated(), ["x"], executor=pool, progress=progress)
    assert len(seen) > 2
    assert np.array_equal(fit._run.draws, small_fit()._run.draws)


def test_a_study_equals_the_threaded_one_though_a_worker_is_killed(client, pool):
    def progress(done, total):
        if done == 40:
            assert tasks(client)
            kill_a_worker(client)

    workers = set(client.nthreads())
    there = run_study("jiang-1", replicates=40, executor=pool, progress=progress)
    here = run_study("jiang-1", replicates=40)
    assert eventually(lambda: set(client.nthreads()) != workers)
    pd.testing.assert_frame_equal(there.figures, here.figures, check_exact=True)
    pd.testing.assert_frame_equal(there.failures, here.failures)


def semicomp(client, *words, cluster=False):
    """What the command prints. With `cluster`, the workers must have had work from it."""
    scheduler = client.cluster.scheduler
    before = scheduler.n_tasks
    done = CliRunner().invoke(cli.app, [*words, *["--scheduler", scheduler.address] * cluster])
    assert done.exit_code == 0, done.exception
    assert (scheduler.n_tasks > before) == cluster
    return done


def test_the_study_command_resumes_on_a_cluster_what_threads_began(client, tmp_path):
    def study(keep, replicates, **where):
        options = "--keep", str(tmp_path / keep), "--replicates", replicates, "--format", "json"
        return semicomp(client, "study", "jiang-1", *options, **where)

    study("split", "4")
    there, here = study("split", "12", cluster=True), study("whole", "12")
    assert "24 cohorts came from" in there.stderr
    assert there.stdout == here.stdout


def test_the_report_command_gives_the_same_report_on_a_cluster(client, tmp_path):
    random_frame(1, n=200).to_csv(tmp_path / "a.csv", index=False)

    def chapters(name, **where):
        semicomp(client, "report", str(tmp_path / "a.csv"), "-o", str(tmp_path / name), **where)
        return json.loads((tmp_path / name).read_bytes())["chapters"]

    assert chapters("there.json", cluster=True) == chapters("here.json")


def test_the_dashboard_sends_its_bootstrap_to_the_cluster(client, monkeypatch):
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])  # to have it put back
    scheduler = client.cluster.scheduler
    here, before = text_of(open_page("dependence")), scheduler.n_tasks
    with ExitStack() as connection:
        monkeypatch.setenv(SCHEDULER, scheduler.address)
        monkeypatch.setattr(server, "_open_for_good", connection)
        monkeypatch.setattr(server, "cluster", cache(server.cluster.__wrapped__))
        there = text_of(open_page("dependence"))
    notice = f" · long calculations are sent to the cluster at {scheduler.address}"
    assert notice in there
    assert there.replace(notice, "") == here
    assert scheduler.n_tasks > before


def test_equal_calls_are_run_afresh_on_their_own_writable_arguments(pool):
    def spoil(numbers):
        numbers += 1
        return numbers, os.urandom(8)

    zeros = np.zeros(3)
    first, second = pool.map(spoil, [zeros, zeros])
    assert first[0].tolist() == second[0].tolist() == [1, 1, 1]
    assert first[0].flags.writeable
    assert first[1] != second[1]


def test_a_large_function_is_sent_once_used_by_both_workers_and_then_forgotten(client, pool):
    large = partial(lambda table, row: (table[row], os.getpid()), np.arange(100_000.0))
    rows, workers = zip(*(pool.submit(large, row).result() for row in range(6)), strict=True)
    assert rows == tuple(range(6))
    assert len(set(workers)) == 2
    assert eventually(lambda: [task.nbytes > 800_000 for task in tasks(client)] == [True])
    del large
    assert eventually(lambda: not tasks(client))


def test_stopping_takes_the_rest_off_the_cluster(client, pool, tmp_path):
    def slow(rng):
        (tmp_path / str(rng.random())).touch()
        time.sleep(0.1)

    def stop(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        replicate(slow, 50, progress=stop, executor=pool)
    assert eventually(lambda: not tasks(client))
    assert len(list(tmp_path.iterdir())) < 50

    cancel = Event()
    with pytest.raises(Cancelled):
        sc.fit_bayes(simulated(), cancel=cancel, progress=lambda _: cancel.set(), executor=pool)
    assert eventually(lambda: not tasks(client))


def test_an_error_on_a_worker_arrives_as_itself(pool):
    with pytest.raises(sc.DataError, match="not a known family"):
        pool.submit(sc.simulate_cohort, family="normal").result()


def test_a_closed_connection_is_refused(client):
    with open_executor(client.scheduler.address) as pool:
        waiting = pool.submit(time.sleep, 0.5)
    assert waiting.cancelled()
    with pytest.raises(sc.DataError, match="has closed"):
        pool.submit(int)


def refusal(address):
    with pytest.raises(sc.DataError) as raised, open_executor(address):
        pass
    return str(raised.value)


def test_a_cluster_that_cannot_do_the_work_is_refused(client, monkeypatch):
    monkeypatch.setattr(clusters, "__version__", "0.0.1")
    assert "Install version 0.0.1 on every machine" in refusal(client.scheduler.address)
    monkeypatch.setattr(clusters, "_PATIENCE", 1.0)
    with LocalCluster(n_workers=0, **LOOPBACK) as empty:
        assert "has no workers" in refusal(empty.scheduler_address)


def test_a_scheduler_that_stops_midway_is_an_error_not_a_wait(monkeypatch):
    monkeypatch.setattr(clusters, "_PATIENCE", 2.0)
    monkeypatch.setattr(clusters, "_check", lambda *_: None)
    with (
        LocalCluster(n_workers=0, **LOOPBACK) as empty,
        open_executor(empty.scheduler_address) as pool,
    ):
        waiting = pool.submit(int)
        empty.close()
        with pytest.raises(sc.DataError, match="has closed"):
            waiting.result(60)


def test_a_bad_address_or_a_missing_extra_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(clusters, "_PATIENCE", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        assert "No Dask scheduler answers" in refusal(address)
        assert "No Dask scheduler answers" in refusal(f"nonsense://{address}")
        assert "is not one" in refusal(" ")
        assert "is not one" in refusal(8786)
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "dask extra" in refusal(address)
