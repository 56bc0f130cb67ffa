"""Cached values for formulas. Protected View and mail previews show them and calculate nothing."""

import io
import math
import re
import zipfile
from collections.abc import Container, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import formualizer
import xlsxwriter

from bess_xl.sheets.engine.layout import UNKNOWN, Area, Book, Formula, Sheet, cell_value
from bess_xl.sheets.engine.sheet_xml import Cells, read_parts, with_cells, zipped
from bess_xl.sheets.engine.styles import PLAIN

Unknown = dict[Sheet, list[tuple[tuple[int, int], Formula]]]
"""Each sheet's formulas that have no value yet, and where they are."""
_LARGE_SHEET, _CELLS_A_FORMULA = 5000, 10
_ROWS = r"\$?[A-Z]{1,3}\$?(\d+)(?::\$?[A-Z]{1,3}\$?(\d+))?"
_UNTRACEABLE = re.compile(r"OFFSET\(|INDIRECT\(|:\$?[A-Z]{1,3}\b(?!\$)|:\$?\d|\d:INDEX|\):")


@contextmanager
def calculating(book: Book) -> Iterator[None]:
    """Have an outside engine find each formula's value, on another core while the caller does what needs none."""
    while book.before_calculation:
        book.before_calculation.pop()()
    unknown: Unknown = {sheet: [] for sheet in book.sheets.values()}
    for sheet, formulas in unknown.items():
        for position, (content, _) in sheet.cells.items():
            if isinstance(content, Formula):
                if content.value is UNKNOWN:
                    formulas.append((position, content))
                elif type(content.value) is not float or math.isnan(content.value):
                    _keep_value(sheet, position, content, content.value)
    engine = formualizer.Workbook.from_bytes(_bare_file(book, unknown))
    engine.set_temporal_egress("serial")
    with ThreadPoolExecutor(1) as thread:
        evaluation = thread.submit(engine.evaluate_all)
        yield
    evaluation.result()
    for sheet, formulas in unknown.items():
        for (row, col), formula in formulas:
            _keep_value(sheet, (row, col), formula, engine.get_value(sheet.name, row + 1, col + 1))


def _keep_value(sheet: Sheet, position: tuple[int, int], formula: Formula, value: Any) -> None:
    value = cell_value(value)
    if not isinstance(value, str | int | float | None):
        raise RuntimeError(f"{Area(sheet.name, *position)} {formula.text} gives {value}")
    formula.value = 0 if value is None else value  # A reference to an empty cell shows zero.


def _bare_file(book: Book, unknown: Unknown) -> bytes:
    """The book without looks or listings, and with plain values for formulas that already have one."""
    empty = io.BytesIO()
    with xlsxwriter.Workbook(empty, {"in_memory": True}) as workbook:
        for name in book.sheets:
            workbook.add_worksheet(name)
        for name, target in book.names.items():
            if isinstance(target, Area) and name not in book.listings:
                workbook.define_name(name, f"={target}")
    parts = read_parts(empty)
    for name, sheet in book.parts.items():
        parts[name] = with_cells(parts[name].decode(), _bare(sheet, _rows_read(sheet, unknown)), lambda _: 0).encode()
    return zipped(parts, zipfile.ZIP_STORED)


def _bare(sheet: Sheet, rows_read: Container[int] | None) -> Cells:
    cells = {}
    for position, (content, _) in sheet.cells.items():
        if content is not None and (rows_read is None or position[0] in rows_read):
            known = content.value if isinstance(content, Formula) else content
            cells[position] = (content if known is UNKNOWN else known, PLAIN)
    return cells


def _rows_read(sheet: Sheet, unknown: Unknown) -> set[int] | None:
    """The rows that the engine needs of a sheet, or `None` for all of them.

    The copies of the model come with their values, and few of their rows are read by a formula that does not.
    """
    own = [formula.text for _, formula in unknown[sheet]]
    if len(sheet.cells) < max(_LARGE_SHEET, _CELLS_A_FORMULA * len(own)):
        return None
    prefix = str(Area(sheet.name, 0, 0)).removesuffix("$A$1")
    texts = [formula.text for each in unknown.values() for _, formula in each if prefix in formula.text]
    texts += [str(area) for area in sheet.book.names.values() if isinstance(area, Area) and area.sheet == sheet.name]
    if _UNTRACEABLE.search(" ".join(own + texts)):
        return None
    spans = re.findall(_ROWS, " ".join(own)) + re.findall(re.escape(prefix) + _ROWS, " ".join(texts))
    rows = {row for (row, _), _ in unknown[sheet]}
    for top, bottom in set(spans):
        rows.update(range(int(top) - 1, int(bottom or top)))
    return rows
