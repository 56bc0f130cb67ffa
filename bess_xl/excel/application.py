"""Reaching the running Excel: its values, and the few things that xlwings has no word for on both Windows and macOS."""

import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xlwings

from bess_xl.errors import file_errors
from bess_xl.files import free_paths
from bess_xl.jobs.saving import spare_other_excels
from bess_xl.process import tune_process
from bess_xl.sheets.engine.layout import Value

# COM hands over an error as this number plus Excel's own code for it.
_COM_ERROR_BASE = -2146828288
_ERRORS = {
    2000: "#NULL!", 2007: "#DIV/0!", 2015: "#VALUE!", 2023: "#REF!", 2029: "#NAME?", 2036: "#NUM!", 2042: "#N/A",
    2045: "#SPILL!", 2050: "#CALC!",
}  # fmt: skip


@dataclass(frozen=True)
class ErrorValue:
    """An error such as #N/A. It must never pass for a blank, a number or a name."""

    text: str

    def __str__(self) -> str:
        return self.text


Cell = Any
"""A number, text, a truth value, a date, an `ErrorValue`, or `None` for a blank."""


def from_excel(raw: Any, *, errors_are_text: bool = False) -> list[list[Cell]]:
    return [[_cell(value, errors_are_text) for value in row] for row in as_rows(raw)]


def as_rows(raw: Any) -> Any:
    """Rows from one value, one row, or rows."""
    rows = raw if isinstance(raw, list | tuple) else [raw]
    return rows if rows and isinstance(rows[0], list | tuple) else [rows]


def _cell(value: Any, errors_are_text: bool) -> Cell:
    if isinstance(value, int) and 2000 <= value - _COM_ERROR_BASE < 2100:
        return ErrorValue(_ERRORS.get(value - _COM_ERROR_BASE, "an error"))
    if errors_are_text and value in _ERRORS.values():
        return ErrorValue(value)
    return None if isinstance(value, str) and not value else value


def for_excel(value: Value) -> Value:
    """Excel reads a string as if it were typed: without the apostrophe 0001 is 1, Mar 21 a date and =1+1 a formula."""
    if value is None or value == "":
        return ""
    if isinstance(value, str):
        return f"'{value}"
    return value if isinstance(value, bool) else float(value)  # as xlwings does, for AppleScript


ON_MAC = sys.platform == "darwin"
"""There Excel speaks AppleScript; on Windows, COM."""


def calling_book() -> xlwings.Book:
    """The workbook, or on Windows the add-in, whose macro started this process."""
    _prepare_process()
    return xlwings.Book.caller()


def calling_app() -> xlwings.App:
    _prepare_process()
    # AppleScript does not list add-ins among the workbooks, so there the caller cannot be looked up.
    return (ON_MAC and xlwings.apps.active) or xlwings.Book.caller().app


def _prepare_process() -> None:
    tune_process()
    spare_other_excels()


def location(book: xlwings.Book) -> str:
    """A path, a URL or, if never saved, a bare name. `Book.fullname` would let one of its sheets pick a folder."""
    return str(book.api.full_name.get() if ON_MAC else book.api.FullName)


def counts_from_1904(book: xlwings.Book) -> bool:
    """Whether the workbook uses the 1904 date system, in which a day's number is 1,462 less."""
    return bool(book.api.date_1904.get() if ON_MAC else book.api.Date1904)


def free_path(app: xlwings.App, folder: Path, stem: str, suffix: str) -> Path:
    """A name that no file there has, nor any open workbook: Excel cannot hold two of one name, wherever they lie."""
    with file_errors(f"make the folder {folder}", "Check that you may write there."):
        folder.mkdir(parents=True, exist_ok=True)
    taken = {book.name.lower() for book in app.books}
    return next(path for path in free_paths(folder, stem, suffix) if path.name.lower() not in taken)


def open_new_file(app: xlwings.App, path: Path) -> xlwings.Book:
    """Open a file that a job has just made, renaming it first if an open workbook has its name."""
    if path.name.lower() in {book.name.lower() for book in app.books}:
        path = path.rename(free_path(app, path.parent, re.sub(r"_\d+$", "", path.stem), path.suffix))
    return app.books.open(path)


def read_values(cells: xlwings.Range) -> list[list[Cell]]:
    """Rows of values. `Range.value` would round currency cells to four decimals and hide new kinds of error."""
    if ON_MAC:
        return from_excel(cells.options(ndim=2, err_to_str=True).value, errors_are_text=True)
    return from_excel(cells.api.Value2)


def hide_rows(cells: xlwings.Range, hidden: bool) -> None:
    if ON_MAC:
        cells.api.entire_row.hidden.set(hidden)
    else:
        cells.api.EntireRow.Hidden = hidden


def is_protected(sheet: xlwings.Sheet) -> bool:
    return bool(sheet.api.protect_contents.get() if ON_MAC else sheet.api.ProtectContents)


def clear_filter(sheet: xlwings.Sheet) -> None:
    """Excel clears and fills only the rows that a filter shows."""
    if ON_MAC:
        if sheet.api.filter_mode.get():
            sheet.api.show_all_data()
    elif sheet.api.FilterMode:
        sheet.api.ShowAllData()
