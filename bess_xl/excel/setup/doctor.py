"""Checks of the installation, of company policies and of the price store, each with its remedy. They change nothing.

No compiled package is imported at the top, because one that does not load is among the things to report.
"""

import importlib
import importlib.metadata
import platform
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from bess_xl.errors import BessError
from bess_xl.excel.messages import log_fault
from bess_xl.excel.setup import locations, windows
from bess_xl.excel.setup.windows import MACHINE, USER
from bess_xl.markets.operators import DEFAULT_OPERATOR
from bess_xl.progress import Progress, silent
from bess_xl.version import __version__

if TYPE_CHECKING:
    from bess_xl.store.contract import Series

State = Literal["ok", "warning", "failed", "not run"]
Finding = tuple[State, str, str]
"""A check's state, detail and remedy."""

REINSTALL = "Close Excel, and run the installer again (or `bess-xl install`)."
GET_PRICES = (
    "Press Download Prices or Import Prices in Excel's BESS tab, "
    f"or run `bess-xl download {DEFAULT_OPERATOR.name.lower()}`."
)
_REPAIR = f"{REINSTALL} If that does not help, send us the file that `bess-xl doctor --report .` saves."
_GET_DRIVER = "Ask IT to install ODBC Driver 18 for SQL Server (https://aka.ms/downloadmsodbcsql)."
_STALE_DAYS = 90
_COMPILED_PACKAGES = ("numpy", "pandas", "numba", "highspy", "pyarrow", "formualizer", "python_calamine")


@dataclass(frozen=True)
class Check:
    name: str
    state: State
    detail: str
    remedy: str = ""

    def __str__(self) -> str:
        return f"{self.name}: {self.state}. {self.detail} {self.remedy}".strip()


def diagnose(db: str | Path | None = None, progress: Progress = silent) -> list[Check]:
    """Every check that needs no running Excel."""
    findings: dict[str, Callable[[], Finding]] = {
        "Interpreter": _interpreter,
        "Packages": _packages,
        "xlwings": _xlwings,
        "Add-in": _addin,
        "Macro settings": macro_settings,
        "Program rules": program_rules,
        "ODBC driver": lambda: odbc_driver(db),
    }
    return [*(checked(name, find) for name, find in findings.items()), *_store_checks(db, progress)]


def checked(name: str, find: Callable[[], Finding], remedy: str = _REPAIR) -> Check:
    """Whatever goes wrong fails this one check, and leaves the others to run."""
    try:
        return Check(name, *find())
    except Exception as error:
        return failure(name, error, remedy)


def failure(name: str, error: Exception, remedy: str = _REPAIR) -> Check:
    if isinstance(error, BessError):
        return Check(name, "failed", error.cause, error.remedy)
    log_fault(f"doctor: {name}", error)
    remedy = packages_remedy() if isinstance(error, ImportError) else remedy
    return Check(name, "failed", f"The check met {type(error).__name__}: {first_line(error)}", remedy)


def first_line(error: Exception) -> str:
    return next(iter(str(error).strip().splitlines()), "no reason given")[:300].rstrip(".") + "."


def packages_remedy() -> str:
    runtime = " If that does not help, ask IT whether antivirus or a policy blocks the file (docs/for-it.md)."
    return "Run the installer again." + (runtime if locations.system() == "windows" else "")


def _interpreter() -> Finding:
    ours, recorded = locations.interpreter(), locations.recorded_interpreter()
    running = f"bess-xl {__version__} runs on Python {platform.python_version()} at {ours}."
    if recorded is None:
        if locations.system() == "other":
            return "ok", running, ""
        return "failed", f"{running} Workbooks cannot find it: {locations.record_path()} is missing.", REINSTALL
    if not recorded.is_file():
        return "failed", f"Workbooks start {recorded}, which is gone.", REINSTALL
    if not recorded.parent.samefile(ours.parent):  # this one may have been started by its short name
        remedy = "Run `bess-xl install` to have it use this one."
        return "warning", f"{running} Excel starts another: {recorded}.", remedy
    return "ok", running, ""


def _packages() -> Finding:
    bridges = {"windows": ("pythoncom",), "macos": ("appscript",)}
    for name in (*_COMPILED_PACKAGES, *bridges.get(locations.system(), ())):
        try:
            importlib.import_module(name)
        except Exception as error:
            return "failed", f"{name} does not load: {first_line(error)}", packages_remedy()
    if locations.system() == "windows" and (damaged := windows.damaged_com_caches()):
        remedy = f"Delete the folder {damaged[0]}"
        return "failed", "pywin32's cache is damaged, so Python cannot talk to Excel.", remedy
    return "ok", "The compiled packages load.", ""


def _xlwings() -> Finding:
    version = locations.xlwings_version()
    requirements = importlib.metadata.requires("bess-xl") or []
    pinned = next(each.removeprefix("xlwings==") for each in requirements if each.startswith("xlwings=="))
    if version != pinned:
        remedy = f"Run the installer again, or `pip install xlwings=={pinned}`."
        return "failed", f"Version {version} is installed, and bess-xl needs {pinned}.", remedy
    if locations.system() == "windows":
        python = locations.recorded_interpreter() or locations.interpreter()
        present = {dll.name for dll in locations.xlwings_dlls(python)}
        if missing := [name for bits in (32, 64) if (name := f"xlwings{bits}-{version}.dll") not in present]:
            remedy = "Run the installer again. If the file goes once more, ask IT whether antivirus removes it."
            return "failed", f"The worksheet functions need {' and '.join(missing)} beside {python}.", remedy
        if not windows.name_in_code_page(python):
            remedy = "Set BESS_XL_PROGRAM to a folder with a plain name, and run the installer again."
            return "warning", f"The worksheet functions cannot spell {python} in Windows' code page.", remedy
    if locations.system() == "macos" and not locations.installed_applescript().is_file():
        return "failed", f"The buttons need {locations.installed_applescript()}.", REINSTALL
    return "ok", f"Version {version}.", ""


def _addin() -> Finding:
    from bess_xl.excel.addin import addin_interpreter

    manifest = locations.read_manifest()
    if not manifest or not manifest.addin:
        if locations.system() == "other":
            return "not run", "Excel runs on Windows and macOS only.", ""
        return "failed", "It is not installed.", REINSTALL
    addin = Path(manifest.addin)
    python = addin_interpreter(addin)
    if python is None:
        return "failed", f"{addin} is {'damaged' if addin.exists() else 'missing'}.", REINSTALL
    if not python.is_file():
        return "failed", f"{addin} starts {python}, which is gone.", REINSTALL
    if (manifest.version, manifest.xlwings_version) != (__version__, locations.xlwings_version()):
        built = f"bess-xl {manifest.version} with xlwings {manifest.xlwings_version}"
        return "failed", f"{addin} was built by {built}, not by this one.", REINSTALL
    if addin.parent != locations.startup_folder():
        remedy = "If Excel has no BESS tab, add the file under File > Options > Add-ins > Go > Browse."
        return "warning", f"{addin} is not in Excel's startup folder.", remedy
    return "ok", f"{addin}.", ""


CHILD_PROCESS_RULE = "d4f940ab-401b-4efc-aadc-ad5f3c50688a"
WIN32_CALL_RULE = "92e97fa1-2edf-4476-bdd6-9dd0b4dddc7b"

_WINDOWS_ONLY: Finding = ("not run", "They can be read on Windows only.", "")
_WORK_WITHOUT = (
    "You can still work: save the workbook, then choose BESS Run Model in the Start menu or under Send to in "
    "Explorer. Give IT the page docs/for-it.md; bess-xl changes no policy."
)
_DEFENDER_RULES = r"Microsoft\Windows Defender\Windows Defender Exploit Guard\ASR\Rules"
_INTUNE_POLICY = r"SOFTWARE\Policies\Microsoft\Windows Defender\Policy Manager"
_BLOCK, _WARN = "1", "6"

# Each of Defender's attack surface reduction rules: its name, and what it does to us.
_RULES = {
    CHILD_PROCESS_RULE: (
        "Block all Office applications from creating child processes",
        "stops the buttons, the BESS tab and the worksheet functions, unless IT has made an exclusion",
    ),
    WIN32_CALL_RULE: (
        "Block Win32 API calls from Office macros",
        "can block the add-in and .xlsm studies, but not .xlsx ones",
    ),
}
# (key under Excel, value, the setting that blocks us, what it does)
_BLOCKING_SETTINGS = (
    ("Security\\Trusted Locations", "AllLocationsDisabled", 1, "trusts no folder, not even its own startup folder"),
    ("Security", "RequireAddinSig", 1, "loads signed add-ins only"),
    ("Security", "DisableAllAddins", 1, "loads no add-ins"),
)


def macro_settings() -> Finding:
    if locations.system() != "windows":
        return _WINDOWS_ONLY
    policies, own = "Software\\Policies\\Microsoft\\Office\\16.0", "Software\\Microsoft\\Office\\16.0"
    if any(windows.read_registry(f"{policies}\\Common", "VbaOff", root) for root in (USER, MACHINE)):
        return "failed", "VBA is switched off in Office.", _WORK_WITHOUT
    for key, name, blocking, effect in _BLOCKING_SETTINGS:
        values = (windows.read_registry(f"{office}\\Excel\\{key}", name) for office in (policies, own))
        if next((value for value in values if value is not None), None) == blocking:
            return "warning", f"Excel {effect} ({name}).", _WORK_WITHOUT
    return "ok", "None that is known to block the add-in is set.", ""


def program_rules() -> Finding:
    """Whether Excel may start Python."""
    if locations.system() != "windows":
        return _WINDOWS_ONLY
    modes = {rule: mode for rule in _RULES if (mode := _defender_mode(rule)) in (_BLOCK, _WARN)}
    found = [
        f'Defender\'s rule "{_RULES[rule][0]}" ({rule}) is on{" in warn mode" * (mode == _WARN)}. It {_RULES[rule][1]}.'
        for rule, mode in modes.items()
    ]
    no_shell = windows.read_registry(r"Software\Policies\Microsoft\Windows\System", "DisableCMD") == 1
    if no_shell:
        found.append('The policy "Prevent access to the command prompt" (DisableCMD) stops Excel from starting Python.')
    if not found:
        return "ok", "None that is known to stop Excel from starting Python is set.", ""
    blocked = no_shell or modes.get(CHILD_PROCESS_RULE) == _BLOCK
    return "failed" if blocked else "warning", " ".join(found), _WORK_WITHOUT


def macros_are_blocked() -> bool:
    """Whether a workbook's macros would be of no use on this computer, or would get the file blocked."""
    return macro_settings()[0] == "failed" or program_rules()[0] in ("failed", "warning")


def _defender_mode(rule: str) -> str | None:
    """From Group Policy, else Intune, else the computer's own setting."""
    listed = str(windows.read_registry(_INTUNE_POLICY, "ASRRules", MACHINE) or "").lower()
    modes = (
        windows.read_registry(rf"SOFTWARE\Policies\{_DEFENDER_RULES}", rule, MACHINE),
        dict(entry.strip().partition("=")[::2] for entry in listed.split("|")).get(rule),
        windows.read_registry(rf"SOFTWARE\{_DEFENDER_RULES}", rule, MACHINE),
    )
    return next((str(mode).strip() for mode in modes if mode is not None), None)


def odbc_driver(db: str | Path | None) -> Finding:
    from bess_xl.store.opening import locate
    from bess_xl.store.sql.sqlserver import newest_driver

    trouble = ""
    try:
        import pyodbc

        drivers = pyodbc.drivers()
    except ImportError:  # no driver manager, as on a new Mac
        drivers = []
    except Exception as error:  # a driver manager that has no list of drivers
        drivers, trouble = [], f" The drivers could not be listed: {first_line(error)}"
    with suppress(BessError):
        return "ok", f"{newest_driver(drivers)}.", ""
    if locate(db).lower().startswith(("mssql", "sqlserver")):
        return "failed", f"Your store is a SQL Server, and ODBC Driver 17 or 18 was not found.{trouble}", _GET_DRIVER
    return "ok", f"None for SQL Server was found, and your store needs none.{trouble}", ""


def _store_checks(db: str | Path | None, progress: Progress) -> list[Check]:
    try:
        from bess_xl.store.opening import locate, open_store

        location = locate(db)
        with open_store(location, progress=progress) as store:
            series, synthetic, description = store.series(), store.synthetic, store.description
    except Exception as error:
        return [failure("Database", error), Check("Coverage", "not run", "The database did not open.")]
    where = "" if "://" in location else f" at {location}"  # a URL may hold a password
    database = Check("Database", "ok", f"{description}{where}.")
    return [database, checked("Coverage", lambda: _coverage(series, synthetic))]


def _coverage(series: list["Series"], synthetic: bool) -> Finding:
    from bess_xl.arrays import grouped
    from bess_xl.prices.series import has_a_year, stored_nodes, stored_span
    from bess_xl.store.lookup import MARKET_WORDS

    if not series:
        return "warning", "The store has no prices yet.", GET_PRICES
    groups = grouped(series, lambda one: (one.operator, MARKET_WORDS[one.market]))
    spans = {key: stored_span(group) for key, group in sorted(groups.items())}
    detail = "; ".join(
        f"{' '.join(key)}: {len(groups[key]):,} series, {first} to {last}" for key, (first, last) in spans.items()
    )
    nodes = [node for of_operator in stored_nodes(series).values() for node in of_operator.values()]
    if synthetic:
        return "warning", f"{detail}. These prices are synthetic.", "Choose a store of real prices with --db."
    if gaps := sum(one.count <= (one.last_start - one.first_start) // one.step_seconds for one in series):
        remedy = "`bess-xl nodes` shows which. Load the missing days, or switch on Skip incomplete days."
        return "warning", f"{detail}. Series with gaps: {gaps:,}.", remedy
    if not any(has_a_year(node.main, None, None) for node in nodes):
        return "warning", f"{detail}. No node has a whole year, which returns need.", GET_PRICES
    if (date.today() - max(node.days[1] for node in nodes)).days > _STALE_DAYS:
        return (
            "warning",
            f"{detail}. The newest prices that a study would use are over {_STALE_DAYS} days old.",
            GET_PRICES,
        )
    return "ok", f"{detail}.", ""
