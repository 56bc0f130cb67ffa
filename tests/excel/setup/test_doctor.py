import json
import subprocess
import sys
import types
from datetime import date, timedelta

import numpy as np
import pytest

from bess_xl.excel.setup import doctor, locations
from bess_xl.excel.setup.doctor import diagnose
from bess_xl.excel.setup.install import install
from bess_xl.excel.setup.locations import forget_interpreter
from bess_xl.markets.clock import Calendar
from bess_xl.markets.records import PriceBatch
from bess_xl.store.opening import open_store
from tests.excel.setup.computers import Computer

EXCEL_SECURITY = r"Microsoft\Office\16.0\Excel\Security"


@pytest.fixture(autouse=True)
def bridges(monkeypatch):
    import xlwings  # noqa: F401 (before it could take the stand-ins for real)

    for name in ("pythoncom", "appscript"):
        monkeypatch.setitem(sys.modules, name, types.ModuleType(name))


def store_prices(days=400, days_ago=0, market="day_ahead", gap=False):
    last = date.today() - timedelta(days_ago)
    starts = np.delete(Calendar.between(last - timedelta(days), last, "ERCOT").starts, [5] if gap else [])
    with open_store(write=True) as store:
        store.write([PriceBatch("ERCOT", market, 3600, ["A"], starts * 0, starts, np.ones(len(starts)))])


def troubles(db=None):
    """The checks that did not pass. Each must have a remedy."""
    found = {check.name: check for check in diagnose(db) if check.state in ("warning", "failed")}
    assert all(check.remedy for check in found.values())
    return {name: f"{check.state}: {check.detail}" for name, check in found.items()}


def test_a_good_installation_passes_and_nothing_is_changed(computer, cli):
    install()
    store_prices()
    before = computer.files()
    done = cli("doctor", "--json")
    report = json.loads(done.out)
    assert (done.code, report["ok"], computer.files()) == (0, True, before)
    assert {check["name"] for check in report["checks"] if check["state"] == "ok"} >= {
        *("Interpreter", "Packages", "xlwings", "Add-in", "ODBC driver", "Database", "Coverage")
    }


def test_before_installing_it_fails_and_says_what_to_do(computer, cli):
    done = cli("doctor")
    assert done.code == 1
    assert "failed   Add-in" in done.out
    assert "run the installer" in done.out


FAULTS = {
    "record gone": (lambda pc: forget_interpreter(), "Interpreter", "Workbooks cannot find it"),
    "python gone": (lambda pc: pc.python.unlink(), "Add-in", "which is gone"),
    "another python": (lambda pc: pc.new_environment("e2"), "Interpreter", "Excel starts another"),
    "add-in gone": (lambda pc: pc.addin.unlink(), "Add-in", "missing"),
    "add-in damaged": (lambda pc: pc.addin.write_text("?"), "Add-in", "damaged"),
    "dll gone": (lambda pc: locations.xlwings_dlls(pc.python)[1].unlink(), "xlwings", "xlwings64-"),
    "other xlwings": (lambda pc: pc.new_environment("e2", xlwings="0.99.0"), "xlwings", "0.99.0 is installed"),
    "stale add-in": (lambda pc: pc.new_environment("e2", xlwings="0.99.0"), "Add-in", "was built by"),
    "elsewhere": (lambda pc: install(addin_folder=pc.home), "Add-in", "not in Excel's startup folder"),
    "no pywin32": (lambda pc: sys.modules.update(pythoncom=None), "Packages", "pythoncom does not load"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_on_windows_is_found(windows, fault):
    install()
    cause, check, words = FAULTS[fault]
    assert check not in troubles()
    cause(windows)
    assert words in troubles()[check]


def test_a_missing_applescript_is_found(mac):
    install()
    locations.installed_applescript().unlink()
    assert "applescript" in troubles()["xlwings"]


def test_a_policy_that_blocks_addins_is_found_and_outranks_the_users_setting(windows):
    windows.registry.keys["HKCU", rf"Software\{EXCEL_SECURITY}"] = {"RequireAddinSig": (1, 4)}
    assert "signed add-ins only" in troubles()["Macro settings"]
    windows.registry.keys["HKCU", rf"Software\Policies\{EXCEL_SECURITY}"] = {"RequireAddinSig": (0, 4)}
    assert "Macro settings" not in troubles()
    windows.registry.keys["HKLM", r"Software\Policies\Microsoft\Office\16.0\Common"] = {"VbaOff": (1, 4)}
    assert troubles()["Macro settings"] == "failed: VBA is switched off in Office."


DEFENDER = r"Microsoft\Windows Defender\Windows Defender Exploit Guard\ASR\Rules"
INTUNE = r"SOFTWARE\Policies\Microsoft\Windows Defender\Policy Manager"
CHILD, WIN32 = doctor.CHILD_PROCESS_RULE, doctor.WIN32_CALL_RULE


@pytest.mark.parametrize(
    ("key", "name", "value", "state", "words"),
    [
        (rf"SOFTWARE\Policies\{DEFENDER}", CHILD, "1", "failed", "d4f940ab-401b-4efc-aadc-ad5f3c50688a"),
        (rf"SOFTWARE\Policies\{DEFENDER}", CHILD, "6", "warning", "warn mode"),
        (rf"SOFTWARE\Policies\{DEFENDER}", CHILD, "2", "ok", ""),
        (rf"SOFTWARE\{DEFENDER}", CHILD, 1, "failed", "creating child processes"),
        (rf"SOFTWARE\{DEFENDER}", WIN32, 1, "warning", "Win32 API calls"),
        (INTUNE, "ASRRules", f"{WIN32}=0|{CHILD.upper()}=1", "failed", CHILD),
    ],
)  # fmt: skip
def test_a_defender_rule_is_named_wherever_it_was_set(windows, key, name, value, state, words):
    windows.registry.keys["HKLM", key] = {name: (value, 1)}
    check = next(check for check in diagnose() if check.name == "Program rules")
    assert check.state == state and words in check.detail
    assert state == "ok" or "BESS Run Model in the Start menu" in check.remedy


def test_a_pywin32_cache_that_a_clean_up_has_emptied_is_found(windows, tmp_path):
    library = tmp_path / "gen_py" / "00020813-0000-0000-C000-000000000046x0x1x9"
    (library / "__pycache__").mkdir(parents=True)
    assert "cache is damaged" in troubles()["Packages"]
    (library / "__init__.py").touch()
    assert "Packages" not in troubles()


def test_a_check_that_raises_anything_leaves_the_others_to_run(windows, monkeypatch, cli):
    def broken():
        raise RuntimeError("IM001 no list\nof drivers")

    monkeypatch.setitem(sys.modules, "pyodbc", types.SimpleNamespace(drivers=broken))
    monkeypatch.setattr(doctor, "macro_settings", broken)
    checks = {check["name"]: check for check in json.loads(cli("doctor", "--json").out)["checks"]}
    assert checks["Macro settings"]["detail"] == "The check met RuntimeError: IM001 no list."
    assert "could not be listed" in checks["ODBC driver"]["detail"]
    assert checks["Database"]["state"] == "ok"


def test_without_any_compiled_package_it_still_reports(tmp_path):
    absent = "numpy", "pandas", "numba", "pyarrow", "xlwings", "xlsxwriter", "keyring"
    script = f"import sys; sys.modules.update(dict.fromkeys({absent})); import bess_xl.cli; bess_xl.cli.main()"
    command = [sys.executable, "-c", script, "doctor", "--excel", "--json", "--report", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False), done.stderr
    report = json.loads(done.stdout)
    assert {"Packages", "Database"} <= {check["name"] for check in report["checks"] if check["state"] == "failed"}
    assert "numpy does not load" in (tmp_path / "bess-xl_problem_report.txt").read_text("utf-8")


def test_the_odbc_driver_is_needed_for_sql_server_only_and_no_password_is_shown(windows, monkeypatch):
    pyodbc = pytest.importorskip("pyodbc", exc_type=ImportError)
    monkeypatch.setattr(pyodbc, "drivers", lambda: ["SQL Server", "ODBC Driver 13 for SQL Server"])
    assert "ODBC driver" not in troubles()
    url = "mssql://ana:hunter2@127.0.0.1/prices"  # never connected to, as there is no driver
    assert set(troubles(url)) >= {"ODBC driver", "Database"}
    assert "hunter2" not in str(diagnose(url))
    assert doctor.odbc_driver(url.replace("mssql", "sqlserver"))[0] == "failed"
    monkeypatch.setattr(pyodbc, "drivers", lambda: [f"ODBC Driver {n} for SQL Server" for n in (18, 17)])
    assert doctor.odbc_driver(url)[:2] == ("ok", "ODBC Driver 18 for SQL Server.")


def test_a_store_that_does_not_open_leaves_coverage_not_run(windows, tmp_path):
    database, coverage = diagnose(tmp_path / "absent.db")[-2:]
    assert (database.state, coverage.state) == ("failed", "not run")
    assert not (tmp_path / "absent.db").exists()


@pytest.mark.parametrize(
    ("prices", "words"),
    [
        (None, "no prices yet"),
        ({"market": "real_time", "days": 200}, "No node has a whole year"),
        ({"market": "real_time", "days_ago": 100}, "days old"),
        ({"gap": True}, "Series with gaps: 1"),
        ({"days": 200}, "No node has a whole year"),
        ({"days_ago": 100}, "days old"),
    ],
)
def test_thin_coverage_is_a_warning(windows, prices, words):
    if prices:
        store_prices(**prices)
    assert troubles()["Coverage"].startswith("warning")
    assert words in troubles()["Coverage"]


@pytest.mark.parametrize("day_ahead_days", [0, 20])
def test_a_year_in_real_time_is_enough(windows, day_ahead_days):
    store_prices(market="real_time")
    if day_ahead_days:
        store_prices(days=day_ahead_days, days_ago=200)
    assert "Coverage" not in troubles()


def test_without_excel_its_checks_are_not_run_and_never_passed(tmp_path, monkeypatch, cli):
    Computer("other", tmp_path, monkeypatch)
    assert cli("doctor").code == 0
    done = cli("doctor", "--excel", "--json")
    report = json.loads(done.out)
    assert (done.code, report["ok"]) == (1, False)
    states = {check["state"] for check in report["checks"] if check["name"].startswith(("Excel", "Add-in"))}
    assert states == {"not run"}
