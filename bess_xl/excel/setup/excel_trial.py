"""`doctor --excel`: use the real Excel as a user would, and hold its figures to Python's."""

import contextlib
import os
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import xlsxwriter
import xlwings
from tenacity import RetryCallState, RetryError, Retrying, wait_fixed

from bess_xl.errors import BessError, PriceError
from bess_xl.excel.addin import ADDIN_NAME
from bess_xl.excel.application import read_values
from bess_xl.excel.functions import BESS_DISPATCH
from bess_xl.excel.setup import locations, windows
from bess_xl.excel.setup.doctor import GET_PRICES, REINSTALL, Check, checked, failure
from bess_xl.excel.setup.warm_up import sample_store
from bess_xl.inputs.parsing import EXCEL_EPOCH
from bess_xl.jobs.finance import returns
from bess_xl.jobs.nodes import list_nodes
from bess_xl.jobs.prices import node_prices
from bess_xl.jobs.saving import spare_other_excels
from bess_xl.jobs.study import RESULT_NAMES, Run, agrees, run, template
from bess_xl.markets.clock import local_time
from bess_xl.progress import Progress, silent
from bess_xl.sheets.pages.functions import SIGNATURES
from bess_xl.store.opening import locate, open_store

START_SECONDS = 90
RUN_SECONDS = 120
TRIAL_SECONDS = 600
_APP_PATH = r"Software\Microsoft\Windows\CurrentVersion\App Paths\excel.exe"
_DAYS = 365
_OTHER_CAPEX_PER_KW = 437
_REPORT = "Do not rely on figures from this Excel. Install again; if that does not help, report this output."
_SEE_ABOVE = "Mend any check above that did not pass, then try again."


def try_excel(progress: Progress = silent) -> list[Check]:
    """The first check says whether Excel started. A step that was not reached is `not run`."""
    names = ["Excel", "Excel add-in", "Excel Run Model", "Excel CAPEX edit", *(f"Excel {s.name}" for s in SIGNATURES)]
    program = find_excel()
    if program is None:
        remedy = "Run `bess-xl doctor --excel` on a computer with desktop Excel."
        return [Check("Excel", "not run", "Excel was not found on this computer.", remedy)]

    on_windows, checks = locations.system() == "windows", {}
    for name in names:
        on_mac = not on_windows and "BESS_" in name
        why = "It needs Excel for Windows." if on_mac else "An earlier step did not pass."
        checks[name] = Check(name, "not run", why)

    def attempt(name: str, step: Callable[[], str]) -> bool:
        progress(name, names.index(name), len(names))
        checks[name] = checked(name, lambda: ("ok", step(), ""), _SEE_ABOVE)
        return checks[name].state == "ok"

    try:
        with sample_store() as sample:
            trial = _Trial(str(sample) if on_windows else locate(), sample.parent)
            with own_excel(program, trial.db, sample.parent) as app:
                checks["Excel"] = Check("Excel", "ok", f"Version {app.version} started.")
                attempt("Excel add-in", partial(_addin_is_loaded, app))
                if attempt("Excel Run Model", partial(trial.run_model, app)):
                    attempt("Excel CAPEX edit", trial.edit_capex)
                for signature in SIGNATURES if on_windows and trial.book else ():
                    attempt(f"Excel {signature.name}", partial(trial.call_function, signature.name))
    except PriceError as error:
        checks["Excel"] = Check("Excel", "not run", error.cause, error.remedy)
    except Exception as error:  # COM and AppleScript have errors of their own, for blocked macros as for a crash.
        checks["Excel"] = failure("Excel", error, _SEE_ABOVE)

    return list(checks.values())


def _addin_is_loaded(app: xlwings.App) -> str:
    try:
        app.macro(f"'{ADDIN_NAME}'!BessStudyName")()
    except Exception:
        remedy = f"{REINSTALL} Look for it under File > Options > Add-ins > Disabled Items, or ask IT to allow it."
        raise BessError("Excel did not load the add-in when it started, or blocks its macros.", remedy) from None
    return "It loaded when Excel started, and its macros run."


class _Trial:
    """A year's study at one node."""

    def __init__(self, db: str, folder: Path) -> None:
        self.db, self.folder = db, folder
        self.book: Any = None
        self.sheet: Any = None
        with open_store(db) as store:
            hourly = [one for one in store.series("day_ahead") if one.step_seconds == 3600]
        whole = [s for s in hourly if (_DAYS + 2) * 24 <= s.count == (s.last_start - s.first_start) // 3600 + 1]
        if not whole:
            raise PriceError("The store has no node with a year of prices to try Excel on.", GET_PRICES)
        self.node = whole[0].node
        self.last = local_time(whole[0].last_start, whole[0].operator).date() - timedelta(1)
        self.first = self.last - timedelta(_DAYS - 1)
        self.python = self._in_python()

    def run_model(self, app: xlwings.App) -> str:
        self.book = app.books.open(template(db=self.db, out=self.folder))
        for name, value in zip(("node", "start_date", "end_date"), self._typed_study(), strict=True):
            self._cell(name).value = value
        before = self._cell("status").value
        self.book.macro("RunModel")()
        deadline = time.monotonic() + RUN_SECONDS * (locations.system() == "macos")  # there the macro does not wait
        while not self._saved(app) and time.monotonic() < deadline:
            time.sleep(1)
        status = self._cell("status").value
        if not str(status).startswith("Results are ready"):
            raise BessError(f"Run Model said: {status}" if status != before else "Run Model did nothing.", _SEE_ABOVE)
        if not self._saved(app):
            raise BessError("Run Model saved no workbook beside the template.", _SEE_ABOVE)
        self._compare_results(self.python)
        return f"It saved {self.book.name}, and its six results are Python's."

    def edit_capex(self) -> str:
        self._cell("capex_per_kw").value = _OTHER_CAPEX_PER_KW
        self.book.app.calculate()
        self._compare_results(self._in_python(capex_per_kw=_OTHER_CAPEX_PER_KW))
        return f"At ${_OTHER_CAPEX_PER_KW}/kW the formulas alone give Python's six results."

    def call_function(self, name: str) -> str:
        if self.sheet is None:
            self.sheet = self.book.sheets.add()
            self.sheet.range("A1").value = [[value] for value in self._typed_study()]
            self.sheet.range("B1").value = [[price] for price in self._prices()[:48]]
        formula, expected = self._examples[name]
        cell = self.sheet.range("D1")
        cell.formula = formula
        cell.sheet.book.app.calculate()
        _compare(formula, cell, expected)
        return f"{formula} is as in Python."

    @cached_property
    def _examples(self) -> dict[str, tuple[str, object]]:
        """Each function's formula and its value. Arrays are reduced to one, as Excel 2016 and 2019 do not spill."""
        python, cheaper = self.python, self._in_python(capex_per_kw=100)
        revenue = python.year1_revenue or 0
        schedule = BESS_DISPATCH(tuple((price,) for price in self._prices()[:48]))
        return {
            "BESS_NODES": ("=ROWS(BESS_NODES())", len(list_nodes(market="day_ahead", db=self.db))),
            "BESS_PRICES": ("=SUM(INDEX(BESS_PRICES(A1,A2,A3),0,2))", sum(self._prices())),
            "BESS_REVENUE": ("=BESS_REVENUE(A1,A2,A3)", python.year1_revenue),
            "BESS_IRR": ('=BESS_IRR(A1,A2,A3,"capex_per_kw=100")', cheaper.project_irr),
            "BESS_NPV": ("=BESS_NPV(A1,A2,A3)", python.project_npv),
            "BESS_WARNINGS": ("=LEFT(BESS_WARNINGS(A1,A2,A3),20)", (" ".join(python.warnings) or "None")[:20]),
            "BESS_TB": ("=BESS_TB(A1,2,A2,A3)", python.figures()["tb2"]),
            "BESS_FINANCE": (f'=BESS_FINANCE({revenue!r},"project_npv")', returns(revenue).project_npv),
            "BESS_DISPATCH": ("=SUM(INDEX(BESS_DISPATCH(B1:B48),0,4))", sum(row[3] for row in schedule)),
        }

    def _in_python(self, **overrides: Any) -> Run:
        return run(self.node, start=self.first, end=self.last, db=self.db, out=None, **overrides)

    def _prices(self) -> list[float]:
        return node_prices(self.node, start=self.first, end=self.last, db=self.db)["price"].tolist()

    def _typed_study(self) -> list[object]:
        """The node as text, whatever it looks like, and the days as Excel's numbers, whatever its language."""
        return [f"'{self.node}", (self.first - EXCEL_EPOCH).days, (self.last - EXCEL_EPOCH).days]

    def _cell(self, name: str) -> xlwings.Range:
        return self.book.names[name].refers_to_range

    def _saved(self, app: xlwings.App) -> bool:
        saved = next(self.folder.glob("[!~]*_BESS.xlsm"), None)
        if saved:
            self.book = app.books[saved.name]  # on macOS a workbook is known by its name, which has changed
        return bool(saved) and str(self._cell("status").value).startswith("Results are ready")

    def _compare_results(self, python: Run) -> None:
        for name in RESULT_NAMES:
            _compare(name, self._cell(name), getattr(python, name))


def _compare(what: str, cell: xlwings.Range, expected: object) -> None:
    if not agrees(shown := read_values(cell)[0][0], expected):
        raise BessError(f"{what} is {shown!r} in Excel and {expected!r} in Python.", _REPORT)


def find_excel() -> Path | None:
    found: list[str | None] = []
    if locations.system() == "windows":
        found = [windows.read_registry(_APP_PATH, "", root) for root in (windows.USER, windows.MACHINE)]
    elif locations.system() == "macos":
        found = [str(folder / "Applications/Microsoft Excel.app") for folder in (Path("/"), Path.home())]
    programs = (Path(os.path.expandvars(text.strip('"'))) for text in found if text)
    return next((program for program in programs if program.exists()), None)


@contextlib.contextmanager
def own_excel(program: Path, db: str, folder: Path) -> Iterator[xlwings.App]:
    """On Windows its macros use the store `db`. On macOS they use the user's own, as no environment reaches them."""
    if locations.system() == "macos":
        already_running = {app.pid for app in xlwings.apps}
        app = xlwings.App(visible=True, spec=str(program))
        if app.pid in already_running:
            raise BessError("macOS would not start a second Excel.", "Save your work, quit Excel, and try again.")
        with app:
            yield app
        return

    spare_other_excels()
    blank = folder / "bess-xl doctor.xlsx"  # xlwings finds an Excel by the window of a workbook
    xlsxwriter.Workbook(blank).close()
    # Not through COM, which would load no add-ins and pass on no environment. /x asks for a separate process.
    process = subprocess.Popen([program, "/x", blank], env=os.environ | {"BESS_XL_DB": db})
    watchdog = threading.Timer(TRIAL_SECONDS, process.kill)  # a dialog that nobody answers would block us for ever
    watchdog.start()
    try:
        app = _attach(process)
        try:
            yield app
        finally:
            with contextlib.suppress(Exception):  # it may have crashed. Killing it would bring recovery prompts.
                app.quit()
                process.wait(15)
    finally:
        watchdog.cancel()
        process.kill()


def _attach(process: subprocess.Popen[bytes]) -> xlwings.App:
    def given_up(attempt: RetryCallState) -> bool:
        return process.poll() is not None or (attempt.seconds_since_start or 0) > START_SECONDS

    try:  # The look-up raises until Excel has started and has a workbook.
        return Retrying(stop=given_up, wait=wait_fixed(0.5))(lambda: xlwings.apps[process.pid].books[0].app)
    except RetryError:
        raise BessError(
            "Excel did not open a workbook.",
            "Start Excel by hand, answer any sign-in or licence question, close it, and try again.",
        ) from None
