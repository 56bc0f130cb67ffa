"""Real dask worker processes, on the loopback address alone."""

import os
import socket
import time
from contextlib import contextmanager

import pandas as pd
import pytest
from distributed import Client, LocalCluster

from bess_xl.errors import BessError, Cancelled, InputError, StoreError
from bess_xl.jobs import screen as job
from bess_xl.store.opening import open_store
from bess_xl.studies.screen import batches
from bess_xl.studies.screen import workers as cluster
from tests.platforms import kill
from tests.store.outlook_examples import put_outlook
from tests.studies.screen.market import screen, texas, wave, write

GRID = {"strategy": "optimal", "vary": {"duration_hours": [1, 4], "itc_rate": [0, 0.3]}}


@contextmanager
def loopback_cluster(workers, home):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    if workers:
        options |= {"env": {"BESS_XL_HOME": str(home)}, "local_directory": str(home)}
    with LocalCluster(n_workers=workers, threads_per_worker=1, processes=True, **options) as started:
        yield started


@pytest.fixture(scope="module")
def workers(tmp_path_factory):
    with loopback_cluster(2, tmp_path_factory.mktemp("workers")) as started:
        yield started


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    db = texas(tmp_path_factory.mktemp("cluster") / "prices.db")
    return write(db, {f"BUS{i}": wave(20 + i, seed=i) for i in range(36)})


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(batches, "MOST_IN_BATCH", 2)


def test_a_grid_gives_the_bits_of_a_local_run(db, workers, monkeypatch):
    local = screen(db=db, out=None, **GRID)
    monkeypatch.setattr(job, "measure_here", lambda *_: pytest.fail("The work was done here."))
    remote = screen(db=db, out=None, scheduler=workers.scheduler_address, **GRID)
    pd.testing.assert_frame_equal(remote.table, local.table, check_exact=True)
    assert remote.warnings == local.warnings


def test_an_outlook_gives_the_bits_of_a_local_run(tmp_path, workers):
    db = texas(tmp_path / "prices.db")
    with open_store(db, write=True) as store:
        put_outlook(store, "low", {name: {2023: wave(len(name))[-8760:]} for name in ("HB_WEST", "0001")})
    options = {"db": db, "out": None, "outlook": "low"}
    remote = screen(scheduler=workers.scheduler_address, **options)
    pd.testing.assert_frame_equal(remote.table, screen(**options).table, check_exact=True)


def test_a_grid_is_the_same_when_a_worker_is_killed_half_way(db, workers):
    with Client(workers, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=180)
        before = set(client.run(os.getpid).values())
        victim, waiting_then = min(before), []

        def kill_half_way(task, done, total):
            if task == "Screening nodes" and done >= total / 2 and not waiting_then:
                waiting_then.append(sum(one.state != "memory" for one in list(workers.scheduler.tasks.values())))
                kill(victim)

        remote = screen(db=db, out=None, scheduler=workers.scheduler_address, progress=kill_half_way, **GRID)
        assert waiting_then[0] > 0
        client.wait_for_workers(2, timeout=180)
        assert victim not in client.run(os.getpid).values()
    pd.testing.assert_frame_equal(remote.table, screen(db=db, out=None, **GRID).table, check_exact=True)


def test_prices_that_change_during_the_run_are_refused(tmp_path, workers):
    db = write(tmp_path / "prices.db", {"A": wave(10)})

    def import_more(task, done, total):
        if task == "Screening nodes" and not done:
            write(db, {"A": wave(20)})

    with pytest.raises(StoreError, match="does not see the prices"):
        screen(db=db, out=None, scheduler=workers.scheduler_address, progress=import_more)


def test_cancelling_leaves_no_tasks_behind(db, workers):
    def cancel(task, done, total):
        if done:
            raise Cancelled("Stopped.")

    with pytest.raises(Cancelled):
        screen(db=db, out=None, scheduler=workers.scheduler_address, progress=cancel)
    deadline = time.monotonic() + 30
    while workers.scheduler.tasks and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not workers.scheduler.tasks


def test_a_scheduler_without_workers_is_given_up_and_was_sent_no_password(db, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "WORKER_WAIT_SECONDS", 1)
    open_store = job.open_store
    monkeypatch.setattr(job, "open_store", lambda url, progress: open_store(db))
    sent = []
    with loopback_cluster(0, tmp_path) as empty, pytest.raises(BessError, match="no workers"):

        def look(task, done, total):
            sent.extend(repr(one.run_spec.kwargs) for one in list(empty.scheduler.tasks.values()))

        url = "postgresql://ann:s3cr%40t@prices.test/market"
        screen(db=url, out=None, scheduler=empty.scheduler_address, progress=look)
    assert sent and all("ann@prices.test/market" in task and "s3cr" not in task for task in sent)


def test_an_address_with_no_scheduler_gets_one_message(db, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="Cannot reach a dask scheduler"):
            screen(db=db, out=None, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    with pytest.raises(InputError, match="empty"):
        screen(db=db, out=None, scheduler=" ")
