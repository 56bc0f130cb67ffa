"""`doctor --excel` against the stand-in for Excel. It shows that the trial works, not that Excel passes it."""

import json
import shutil
import sys
import types
from dataclasses import replace
from pathlib import Path

import pytest

from bess_xl.excel.setup import excel_trial, locations
from bess_xl.excel.setup.excel_trial import try_excel
from bess_xl.sheets.pages.functions import SIGNATURES
from tests.excel.setup.computers import Registry
from tests.excel.stand_in.calculation import QuickCalculator

FUNCTIONS = [f"Excel {signature.name}" for signature in SIGNATURES]


class ExcelProcess:
    """EXCEL.EXE: it opens its startup add-ins and the workbook that it is given, and has its own environment."""

    pid = 1

    def __init__(self, excel, addin, monkeypatch):
        self.excel, self.addin, self.monkeypatch = excel, addin, monkeypatch
        self.starts, self.ended, self.before_opening = True, False, lambda: None

    def __call__(self, command, env):
        assert command[1] == "/x"
        self.monkeypatch.setenv("BESS_XL_DB", env["BESS_XL_DB"])
        if self.starts:
            for file in filter(None, (self.addin, command[2])):
                self.excel.open(file)
        self.before_opening()
        return self

    def poll(self):
        return None if self.starts else 1

    def wait(self, seconds):
        pass

    def kill(self):
        self.ended = True


@pytest.fixture
def process(excel, built_addin, template, monkeypatch):
    registry = Registry()
    registry.keys["HKLM", r"Software\Microsoft\Windows\CurrentVersion\App Paths\excel.exe"] = {"": (sys.executable, 1)}
    monkeypatch.setitem(sys.modules, "winreg", registry)
    monkeypatch.setattr(locations, "system", lambda: "windows")
    process = ExcelProcess(excel, built_addin, monkeypatch)
    monkeypatch.setattr(excel_trial, "subprocess", types.SimpleNamespace(Popen=process))
    # A template with fewer formulas, which the stand-in runs in a fraction of the time.
    monkeypatch.setattr(excel_trial, "template", lambda db, out: Path(shutil.copy(template, out)))
    return process


def not_ok(checks):
    return {check.name: f"{check.state}: {check.detail}" for check in checks if check.state != "ok"}


def test_a_working_excel_passes_every_step_and_the_users_store_is_not_touched(process, own_home):
    checks = try_excel()
    assert not_ok(checks) == {}
    assert [check.name for check in checks] == [
        "Excel",
        "Excel add-in",
        "Excel Run Model",
        "Excel CAPEX edit",
        *FUNCTIONS,
    ]
    assert (process.ended, list(own_home.iterdir()), process.excel.killed) == (True, [], [])


def test_left_to_itself_xlwings_would_kill_another_programs_excel(excel):
    """So the stand-in does not hide what `doctor` has to prevent."""
    excel.app.quit()
    assert excel.killed == [4242]


def test_wrong_figures_fail_their_own_steps(process, monkeypatch):
    from bess_xl.excel import functions

    figure, edit_capex = functions._figure, excel_trial._Trial.edit_capex

    def edit_without_calculation(trial):
        monkeypatch.setattr(QuickCalculator, "calculate_all", lambda calculator: None)
        return edit_capex(trial)

    monkeypatch.setattr(excel_trial._Trial, "edit_capex", edit_without_calculation)
    monkeypatch.setattr(functions, "_figure", lambda r, name: figure(r, name) * (1.0001 if "revenue" in name else 1))
    failures = not_ok(try_excel())
    assert set(failures) == {"Excel CAPEX edit", "Excel BESS_REVENUE"}
    assert all("in Excel and" in failure for failure in failures.values())


def test_a_run_on_other_prices_fails_though_its_workbook_is_consistent(process, monkeypatch):
    from bess_xl.excel import running

    monkeypatch.setattr(excel_trial, "SIGNATURES", ())
    report = running.studying
    monkeypatch.setattr(
        running, "studying", lambda inputs, **options: report(replace(inputs, node="DEMO_WEST"), **options)
    )
    assert not_ok(try_excel())["Excel Run Model"].startswith("failed: year1_revenue is")


def test_a_button_that_does_nothing_and_an_absent_addin_fail(process, monkeypatch):
    monkeypatch.setattr(excel_trial, "SIGNATURES", ())
    process.addin, process.excel.starts_python = None, False
    assert not_ok(try_excel()) == {
        "Excel add-in": "failed: Excel did not load the add-in when it started, or blocks its macros.",
        "Excel Run Model": "failed: Run Model did nothing.",
        "Excel CAPEX edit": "not run: An earlier step did not pass.",
    }


def test_blocked_macros_pass_nothing(process):
    process.addin = None
    process.before_opening = lambda: setattr(process.excel, "macros_enabled", False)
    checks = try_excel()
    assert [check.name for check in checks if check.state == "ok"] == ["Excel"]
    assert "Cannot run the macro" in not_ok(checks)["Excel Run Model"]
    assert "#NAME?" in not_ok(checks)["Excel BESS_IRR"]


def test_an_excel_that_does_not_start_fails_and_the_rest_is_not_run(process, cli):
    process.starts = False
    done = cli("doctor", "--excel", "--json")
    states = [check["state"] for check in json.loads(done.out)["checks"] if check["name"].startswith("Excel")]
    assert (done.code, states[0], set(states[1:])) == (1, "failed", {"not run"})


def test_on_a_mac_an_empty_store_means_not_run(mac):
    (mac.home / "Applications/Microsoft Excel.app").mkdir(parents=True)
    checks = try_excel()
    assert {check.state for check in checks} == {"not run"}
    assert "download ercot" in checks[0].remedy
