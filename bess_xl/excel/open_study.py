"""A study workbook that is open in Excel, read and written by its defined names alone."""

import contextlib
import re
from collections.abc import Iterable, Sequence
from functools import cache, cached_property
from typing import Any

import xlwings

from bess_xl.errors import FileError, InputError
from bess_xl.excel import application
from bess_xl.excel.application import Cell, ErrorValue, for_excel
from bess_xl.inputs import SPECS, Inputs, resolve
from bess_xl.sheets.engine.layout import Area, Book, Value
from bess_xl.sheets.saved_inputs import check_format, typed_in_cells

INCOMPLETE = "INCOMPLETE: the run stopped half way. Do not use these figures"
DISPUTED = "DO NOT USE: these formulas disagree with Python. See Status on the Inputs sheet"

_DAYS_1900_TO_1904 = 1462
_BLOCKS_A_REPORT = 20
_ROWS_A_WRITE = 10_000  # more in one call can time out


class OpenStudy:
    """Addresses come from the open workbook, not the plan, as its user may have moved rows or renamed sheets."""

    def __init__(self, book: xlwings.Book) -> None:
        """Refuses a workbook that is no study, or is from a newer version."""
        self.book = book
        self.area = cache(self._area)
        self._sheets: dict[str, xlwings.Sheet] = {}
        check_format(self.value("workbook_format"))

    def _area(self, name: str) -> Area | None:
        """`None` if the name is absent or its cells were deleted."""
        names = self.book.names
        if name not in names:
            return None
        # Each call to Excel is slow, so the names are listed only if a copied sheet has one of its own in the way.
        if "!" not in (found := names[name]).name:  # as in 'Inputs (2)'!node
            return _area_of(found)
        return _area_of(self._listed[name.lower()]) if name.lower() in self._listed else None

    @cached_property
    def _listed(self) -> dict[str, xlwings.Name]:
        return {name.name.lower(): name for name in self.book.names}

    def value(self, name: str) -> Cell:
        area = self.area(name)
        return None if area is None else application.read_values(self._range(area.cell(0)))[0][0]

    def cells(self, name: str) -> Any:
        """One cell's value, or rows of them. `None` if there is no such name."""
        area = self.area(name)
        return application.read_values(self._range(area)) if area and area.rows * area.cols > 1 else self.value(name)

    def labels_beside(self, name: str) -> list[Cell]:
        """Column A of the rows of this name."""
        area = self.area(name)
        return [row[0] for row in application.read_values(self._range(area.column(-area.col)))] if area else []

    def set_value(self, name: str, value: Value) -> None:
        self._write(self._needed(name).cell(0), [[value]])

    def sheet_of(self, name: str) -> xlwings.Sheet:
        return self.book.sheets[self._needed(name).sheet]

    def check_fit_to_send(self) -> None:
        self.book.app.calculate()
        if not self.value("has_results"):
            raise InputError("This workbook has no results to send.", "Press Run Model first.")
        if banner := self.value("out_of_date"):
            raise InputError(f"No copy was saved. {banner}")
        if self.value("study_caption") == DISPUTED:
            raise InputError("No copy was saved: the formulas disagreed with Python.", "Start from New Study.")

    def read_inputs(self) -> Inputs:
        self.book.app.calculate()  # under manual calculation, cells that follow the preset may be behind
        cells = self._input_cells()
        if application.counts_from_1904(self.book):
            cells |= {key: (formula, _counted_from_1900(key, value)) for key, (formula, value) in cells.items()}
        errors = {key: error for key, (_, value) in cells.items() if (error := _first_error(value))}
        # An automatic input shows an error when one that it follows is wrong, and that one is the cause.
        at_fault = [key for key in errors if not SPECS[key].automatic]
        if not at_fault:
            sound = {key: cell for key, cell in cells.items() if key not in errors}
            inputs = resolve(typed_in_cells(sound, self.value("workbook_format")))
            if not errors:
                return inputs
        key = (at_fault or list(errors))[0]
        raise InputError(f"{SPECS[key].label} ({key}) shows {errors[key]}.", "Mend its formula, or type a value.")

    def absent_inputs(self) -> list[str]:
        return [key for key in SPECS if self.area(key) is None]

    def fits(self, plan: Book) -> bool:
        """Whether this workbook has every input, and a place of the right size for every block and listing."""
        if application.counts_from_1904(self.book):  # every day that we wrote would show four years late
            return False
        for name, block in plan.blocks.items():
            area = self.area(name)
            if area is None or (area.rows, area.cols) != (block.area.rows, block.area.cols):
                return False
        for name, listing in plan.listings.items():
            area = self.area(name)
            if area is None or area.cols != listing.area.cols or area.rows < len(listing.columns[0]):
                return False
        return not self.absent_inputs() and self.value("workbook_format") == plan.cached("workbook_format")

    def check_writable(self, names: Iterable[str]) -> None:
        for sheet in dict.fromkeys(self._needed(name).sheet for name in names):
            if application.is_protected(self.book.sheets[sheet]):
                raise FileError(f"The sheet {sheet} is protected.", "Unprotect it on the Review tab and try again.")

    def fill(self, plan: Book) -> None:
        """Write the plan's blocks and listings, and nothing else. Until all are in, every caption says so."""
        for sheet in {self._needed(name).sheet for name in [*plan.blocks, *plan.listings]}:
            application.clear_filter(self.book.sheets[sheet])
        self.set_value("study_caption", INCOMPLETE)
        self.set_value("has_results", False)
        last = ("has_results", "study_caption")
        for done, (name, block) in enumerate(plan.blocks.items()):
            if done % _BLOCKS_A_REPORT == 0:
                self.book.app.status_bar = f"bess-xl: writing the results, {done / len(plan.blocks):.0%}"
            if name not in last:
                self._write(self._needed(name), block.values)
        for name, listing in plan.listings.items():
            self.fill_listing(name, listing.columns)
        self._hide_unused_rows(plan)
        self._show_filled_tabs(plan)
        for name in last:
            self._write(self._needed(name), plan.blocks[name].values)

    def fill_listing(self, name: str, columns: Sequence[Sequence[Value]]) -> None:
        area, rows = self._needed(name), list(zip(*columns, strict=True))
        application.clear_filter(self.book.sheets[area.sheet])
        self._range(area).clear_contents()
        for first in range(0, len(rows), _ROWS_A_WRITE):
            self._write(area.cell(first), rows[first : first + _ROWS_A_WRITE])

    def _hide_unused_rows(self, plan: Book) -> None:
        shown = {name: block.shown_rows for name, block in plan.blocks.items() if block.shown_rows is not None}
        for name in shown:
            application.hide_rows(self._range(self._needed(name)), False)
        for name, rows in shown.items():
            area = self._needed(name)
            if rows < area.rows:
                application.hide_rows(self._range(area.part(rows, 0, area.rows - rows, 1)), True)

    def _show_filled_tabs(self, plan: Book) -> None:
        """Some sheets have results only after some runs. Each is found by one of its blocks, as it may be renamed."""
        blocks = {block.area.sheet: name for name, block in plan.blocks.items()}
        for sheet in plan.sheets.values():
            if sheet.filled is not None:
                with contextlib.suppress(Exception):  # the workbook's structure may be protected
                    tab = self.sheet_of(blocks[sheet.name]) if sheet.name in blocks else self.book.sheets[sheet.name]
                    tab.visible = sheet.filled

    def _input_cells(self) -> dict[str, tuple[Any, Any]]:
        """Each input's (formula, value). Single cells are read a sheet at a time, as every call to Excel is slow."""
        areas = {key: area for key in SPECS if (area := self.area(key))}
        tables = [key for key in areas if SPECS[key].kind == "table"]
        cells: dict[str, tuple[Any, Any]] = {
            key: (None, application.read_values(self._range(areas[key]))) for key in tables
        }
        for sheet in {area.sheet for key, area in areas.items() if key not in tables}:
            here = {key: area for key, area in areas.items() if area.sheet == sheet and key not in tables}
            tops, lefts, bottoms, rights = zip(*(area.corners for area in here.values()), strict=True)
            whole = Area(sheet, min(tops), min(lefts), max(bottoms) - min(tops) + 1, max(rights) - min(lefts) + 1)
            formulas = application.as_rows(self._range(whole).formula)
            values = application.read_values(self._range(whole))
            for key, area in here.items():
                row, col = area.row - whole.row, area.col - whole.col
                cells[key] = (formulas[row][col], values[row][col])
        return {key: cells[key] for key in areas}

    def _needed(self, name: str) -> Area:
        area = self.area(name)
        if area is None:
            raise FileError(f"This workbook has lost its cells named {name}.", "Press Run Model to get a fresh one.")
        return area

    def _range(self, area: Area) -> xlwings.Range:
        # On macOS a sheet is known by its workbook's name, which saving changes, so it is looked up each time.
        if application.ON_MAC or area.sheet not in self._sheets:
            self._sheets[area.sheet] = self.book.sheets[area.sheet]
        return self._sheets[area.sheet].range(area.relative)

    def _write(self, area: Area, rows: Sequence[Sequence[Value]]) -> None:
        # `Range.value` would make twenty more calls to Excel, to find the size that is known here.
        cells = self._range(area.part(0, 0, len(rows), len(rows[0])))
        cells.raw_value = [[for_excel(value) for value in row] for row in rows]


def _area_of(name: xlwings.Name) -> Area | None:
    address = str(name.refers_to)
    if area := Area.parse(address):  # one call to Excel, where asking for the range takes eight
        return area
    if not re.search(r"!R\d+C\d+", address):  # how macOS may spell it for a user of R1C1 style
        return None
    cells = name.refers_to_range
    return Area(cells.sheet.name, cells.row - 1, cells.column - 1, *cells.shape)


def _counted_from_1900(key: str, value: Any) -> Any:
    """A list of days is text, but Excel turns a list of one into a date."""
    is_day = (SPECS[key].kind == "date" or key.endswith("_dates")) and isinstance(value, int | float)
    return value + _DAYS_1900_TO_1904 if is_day else value


def _first_error(value: Any) -> ErrorValue | None:
    return next((cell for row in application.as_rows(value) for cell in row if isinstance(cell, ErrorValue)), None)
