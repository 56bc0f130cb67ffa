"""Progress that moves, and Ctrl-C, while other threads dispatch."""

import itertools
import re
import threading

import pytest

import bess_xl
from bess_xl.cli import console
from bess_xl.dispatch import interruption
from bess_xl.dispatch.interruption import as_finished, dispatching_threads, during_dispatches, raise_if_abandoned
from bess_xl.errors import Cancelled
from bess_xl.jobs import saving
from bess_xl.jobs.study import run


class Clock:
    """Each look at it takes a second."""

    def __init__(self):
        self.monotonic = itertools.count().__next__


def test_a_long_step_of_a_run_counts_its_dispatches(hub_db, monkeypatch):
    monkeypatch.setattr(interruption, "time", Clock())
    shown = []
    run("HB_WEST", db=hub_db, out=None, progress=lambda task, done, total: shown.append(task))
    steps = [task for task in shown if task.startswith("Projecting revenue (")]
    assert len(set(steps)) == len(steps) > 1 and any("18 of 18 dispatches" in step for step in steps)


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


@pytest.fixture
def moving(monkeypatch):
    """Gives the steps of a job that were shown again while they lasted."""
    monkeypatch.setattr(interruption, "time", Clock())

    def steps(job, *arguments, **options):
        shown = []
        job(*arguments, progress=lambda task, done, total: shown.append(task), **options)
        return {task.partition(" (")[0] for task in shown if re.search(r"\d s\)$", task)}

    return steps


def test_progress_moves_while_a_screen_saves_each_of_its_files(hub_db, tmp_path, moving):
    options = {"preset": "thesis", "formats": "xlsx,csv,json,parquet", "workbooks": 1}
    saves = {f"Saving the ranking{kind}" for kind in ("", " as csv", " as json", " as parquet")}
    steps = moving(bess_xl.screen, db=hub_db, out=tmp_path, history_months=12, **options)
    assert steps >= {"Screening nodes", "Saving the nodes' workbooks", *saves}


def test_progress_moves_while_a_comparison_is_studied_saved_and_printed(hub_db, tmp_path, moving, monkeypatch):
    monkeypatch.setattr(saving, "find_libreoffice", lambda: "soffice")
    monkeypatch.setattr(saving, "_print_in_libreoffice", lambda office, copy: copy)
    steps = moving(bess_xl.compare, ["HB_WEST"], db=hub_db, out=tmp_path, pdf=True, workbooks=1)
    saves = {"Saving the comparison", "Saving the options' workbooks"}
    assert steps == {"Studying the options", *saves, "Printing the board pack"}
    assert moving(bess_xl.save_summary_pdf, tmp_path / "HB_WEST_BESS.xlsm") == {"Printing the board pack"}


def test_progress_moves_while_a_run_pairs_the_battery_with_solar_and_is_saved(hub_db, tmp_path, moving):
    steps = moving(run, "HB_WEST", db=hub_db, out=tmp_path, preset="thesis", history_months=1, colocate=True)
    assert steps >= {"Pricing solar output", "Writing the workbook"}


def test_progress_moves_while_own_prices_are_dispatched(moving):
    assert moving(bess_xl.dispatch_prices, [20, 15, 90, 120]) == {"Dispatching the battery"}


def test_a_log_gets_a_line_every_two_seconds_of_a_long_step(monkeypatch, capsys):
    monkeypatch.setattr(console, "time", Clock())
    with console.progress_bar(quiet_seconds=2) as progress:
        for second in range(1, 7):
            progress(f"Second {second}", 0, 0)
    assert capsys.readouterr().err.splitlines() == ["Second 2", "Second 4", "Second 6"]
