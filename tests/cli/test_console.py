import threading
import time

from bess_xl.cli import console


def test_a_log_moves_during_a_step_that_reports_nothing(monkeypatch, capsys):
    monkeypatch.setattr(console, "_LOG_SECONDS", 0)
    monkeypatch.setattr(console, "_POLL_SECONDS", 0.01)
    before, logged, deadline = set(threading.enumerate()), "", time.monotonic() + 30
    with console.progress_bar() as progress:
        (ticker,) = set(threading.enumerate()) - before
        progress("Listing the nodes", 1, 2)
        while logged.count("Still working") < 2 and time.monotonic() < deadline:
            time.sleep(0.01)
            logged += capsys.readouterr().err
    ticker.join(30)
    assert logged.startswith("Listing the nodes: 1 of 2") and logged.count("Still working") >= 2
    assert not ticker.is_alive()


def test_set_takes_only_inputs_and_never_a_keyword_of_the_job(cli):
    for command in (["compare", "HB_WEST"], ["finance", "--revenue", "1"], ["run", "HB_WEST"], ["screen"]):
        done = cli(*command, "--set", "inputs=x")
        assert done.code == 1 and "There is no input called 'inputs'" in done.err
