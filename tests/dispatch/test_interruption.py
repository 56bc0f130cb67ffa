"""Progress that moves, and Ctrl-C, while other threads dispatch."""

import itertools
import threading

import pytest

from bess_xl.cli import console
from bess_xl.dispatch import interruption
from bess_xl.dispatch.interruption import as_finished, dispatching_threads, during_dispatches, raise_if_abandoned
from bess_xl.errors import Cancelled
from bess_xl.jobs.study import run


class Clock:
    """Each look at it takes a second."""

    def __init__(self):
        self.monotonic = itertools.count().__next__


def test_a_long_step_of_a_run_counts_its_dispatches(hub_db, monkeypatch):
    monkeypatch.setattr(interruption, "time", Clock())
    shown = []
    run("HB_WEST", db=hub_db, out=None, progress=lambda task, done, total: shown.append(task))
    risk = [task for task in shown if task.startswith("Measuring risk (")]
    assert len(set(risk)) == len(risk) > 1 and "18 of 18 dispatches" in risk[-1]


def test_one_long_dispatch_shows_its_seconds_and_can_be_cancelled(monkeypatch):
    monkeypatch.setattr(interruption, "time", Clock())
    monkeypatch.setattr(interruption, "_POLL_SECONDS", 0.01)
    shown = []

    def progress(*step):
        shown.append(step)
        if len(shown) == 3:
            raise Cancelled("Stopped.")

    def search():
        while not threading.Event().wait(0.01):
            raise_if_abandoned()

    with pytest.raises(Cancelled), during_dispatches(progress) as report, dispatching_threads(1) as pool:
        report("Searching", 1, 4)
        list(as_finished([pool.submit(search)]))
    assert shown == [("Searching", 1, 4), ("Searching (1 s)", 1, 4), ("Searching (2 s)", 1, 4)]


def test_a_log_gets_a_line_every_two_seconds_of_a_long_step(monkeypatch, capsys):
    monkeypatch.setattr(console, "time", Clock())
    with console.progress_bar(quiet_seconds=2) as progress:
        for second in range(1, 7):
            progress(f"Second {second}", 0, 0)
    assert capsys.readouterr().err.splitlines() == ["Second 2", "Second 4", "Second 6"]
