"""From a planned book to a file, with a cached value for each formula: Protected View and previews calculate none."""

import io
import math
import re
import zipfile
from collections.abc import Callable, Container, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import formualizer
import xlsxwriter

from bess_xl.sheets.engine.charts import Chart
from bess_xl.sheets.engine.layout import (
    UNKNOWN,
    Area,
    Book,
    Formula,
    Recorder,
    Sheet,
    cell_value,
    column_letters,
    without_garbage_collection,
)
from bess_xl.sheets.engine.sheet_xml import Cells, listing_rows, read_parts, with_cells, with_chart_values, zipped
from bess_xl.sheets.engine.styles import PLAIN, Style

MacroProject = Callable[[list[str]], bytes]
"""Makes `vbaProject.bin` for sheets with these code names."""

_LEADING_PARTS = 3
_COMPRESSION = 5
"""Within a few percent of the default's size, in half its time."""
Unknown = dict[Sheet, list[tuple[tuple[int, int], Formula]]]
"""Each sheet's formulas that have no value yet, and where they are."""
_LARGE_SHEET, _CELLS_A_FORMULA = 5000, 10
_ROWS = r"\$?[A-Z]{1,3}\$?(\d+)(?::\$?[A-Z]{1,3}\$?(\d+))?"
_UNTRACEABLE = re.compile(r"OFFSET\(|INDIRECT\(|:\$?[A-Z]{1,3}\b(?!\$)|:\$?\d|\d:INDEX|\):")


@without_garbage_collection()
def write_book(book: Book, path: Path, title: str, macro_project: MacroProject | None = None) -> None:
    """Calculate and save. With `macro_project` the file gets macros and buttons, and its name must end in `.xlsm`."""
    file, jobs, sheets = io.BytesIO(), [], book.parts
    # One part is compressed while the next is made.
    with (
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=_COMPRESSION) as archive,
        ThreadPoolExecutor(1) as compressor,
    ):
        with calculating(book):
            cells = {name: _with_merged_cells(sheet) for name, sheet in sheets.items()}
            parts, style_index = _Frame(book, title, macro_project).parts(cells)
            listings = {listing.area.sheet: listing_rows(listing, style_index) for listing in book.listings.values()}
        # The listings take longest to compress, so they follow the few parts by which programs tell a file's type.
        listed = [name for name, sheet in sheets.items() if sheet.name in listings]
        for name in dict.fromkeys([*list(parts)[:_LEADING_PARTS], *listed, *parts]):
            content = parts[name]
            if sheet := sheets.get(name):
                # Sheets that people edit keep a formula in every cell, for programs that rewrite one of them.
                listing = listings.get(sheet.name)
                content = with_cells(content.decode(), cells[name], style_index, listing, sheet.hidden).encode()
            elif name.startswith("xl/charts/chart"):
                content = with_chart_values(content.decode(), book).encode()
            jobs.append(compressor.submit(archive.writestr, name, content))
    for job in jobs:
        job.result()
    path.write_bytes(file.getvalue())


def _with_merged_cells(sheet: Sheet) -> Cells:
    """A merged cell's border is drawn by every cell under it."""
    covered: dict[tuple[int, int], Any] = {}
    for area in sheet.merges:
        covered |= dict.fromkeys(area.positions, (None, sheet.cells[area.row, area.col][1]))
    return covered | sheet.cells if covered else sheet.cells


class _Frame:
    """All of a workbook but its cells, written by XlsxWriter: styles, charts, rules, names, macros."""

    def __init__(self, book: Book, title: str, macro_project: MacroProject | None) -> None:
        self.book, self.macro_project = book, macro_project
        self.file = io.BytesIO()
        options = {"in_memory": True, "default_format_properties": PLAIN.properties}
        self.workbook = xlsxwriter.Workbook(self.file, options)
        self.workbook.set_properties({"title": title, "author": "bess-xl"})
        self.worksheets = {name: self.workbook.add_worksheet(name) for name in book.sheets}
        self.formats: dict[frozenset[Any], Any] = {}

    def parts(self, cells: dict[str, Cells]) -> tuple[dict[str, bytes], Callable[[Style], int]]:
        """The files inside the workbook by name, and the number that they give each style of the sheets' `cells`."""
        used = {style for each in cells.values() for _, style in each.values()}
        used |= {style for listing in self.book.listings.values() for style in listing.styles}
        styles = sorted({style.key: style for style in used}.values(), key=lambda style: repr(sorted(style.key)))
        # A blank cell of each style goes into the first sheet, whose file then shows the style's number.
        first = next(iter(cells))
        sample_col = max((col for _, col in cells[first]), default=0) + 1
        for sheet in self.book.sheets.values():
            self._write_sheet(sheet, self.worksheets[sheet.name])
        for row, style in enumerate(styles):
            self.workbook.worksheets()[0].write_blank(row, sample_col, None, self._format(style))
        for name, target in self.book.names.items():
            self.workbook.define_name(name, f"={target}")
        if self.macro_project:
            code_names = [f"Sheet{number}" for number in range(1, len(self.worksheets) + 1)]
            for worksheet, code_name in zip(self.worksheets.values(), code_names, strict=True):
                worksheet.set_vba_name(code_name)
            self.workbook.set_vba_name("ThisWorkbook")
            self.workbook.add_vba_project(io.BytesIO(self.macro_project(code_names)), is_stream=True)
        self.workbook.close()
        parts = read_parts(self.file)
        samples = re.findall(rf'<c r="{column_letters(sample_col)}\d+"(?: s="(\d+)")?', parts[first].decode())
        indexes = {style.key: int(index or 0) for style, index in zip(styles, samples, strict=True)}
        return parts, lambda style: indexes[style.key]

    def _write_sheet(self, sheet: Sheet, worksheet: Any) -> None:
        if not sheet.visible:
            worksheet.hide()
        options: dict[int, dict[str, Any]] = {row: {} for row in sheet.heights}
        for rows in sheet.folds:
            worksheet.outline_settings(symbols_below=False)
            options[rows.start - 1] = {"collapsed": True}
            options |= {row: {"level": 1, "hidden": True} for row in rows}
        options |= {row: options.get(row, {}) | {"hidden": True} for row in sheet.unused_rows}
        for row, chosen in options.items():
            worksheet.set_row(row, sheet.heights.get(row), None, chosen)
        self._replay(sheet.native, worksheet)
        for area in sheet.merges:
            worksheet.merge_range(*area.corners, "")

    def _format(self, style: Style) -> Any:
        if style.key not in self.formats:
            self.formats[style.key] = self.workbook.add_format(style.properties)
        return self.formats[style.key]

    def _replay(self, recorder: Recorder, target: Any) -> None:
        for method, args, kwargs in recorder.calls:
            if self.macro_project or method != "insert_button":
                refusal = getattr(target, method)(*map(self._real, args), **self._real(kwargs))
                if isinstance(refusal, int) and refusal < 0:
                    raise RuntimeError(f"XlsxWriter refused {method}{args}")

    def _real(self, argument: Any) -> Any:
        if isinstance(argument, Style):
            return self._format(argument)
        if isinstance(argument, Chart):
            chart = self.workbook.add_chart(argument.options)
            self._replay(argument.native, chart)
            return chart
        if isinstance(argument, dict):
            return {key: self._real(value) for key, value in argument.items()}
        if isinstance(argument, list):
            return [self._real(value) for value in argument]
        return argument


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
    parts, texts = read_parts(empty), {sheet: [one.text for _, one in each] for sheet, each in unknown.items()}
    for name, sheet in book.parts.items():
        cells = _bare(sheet, _rows_read(sheet, unknown, texts))
        parts[name] = with_cells(parts[name].decode(), cells, lambda _: 0).encode()
    return zipped(parts, zipfile.ZIP_STORED)


def _bare(sheet: Sheet, rows_read: Container[int] | None) -> Cells:
    cells = {}
    for position, (content, _) in sheet.cells.items():
        if content is not None and (rows_read is None or position[0] in rows_read):
            known = content.value if isinstance(content, Formula) else content
            cells[position] = (content if known is UNKNOWN else known, PLAIN)
    return cells


def _rows_read(sheet: Sheet, unknown: Unknown, formulas: dict[Sheet, list[str]]) -> set[int] | None:
    """The rows that the engine needs of a sheet, or `None` for all of them. `formulas` are the `unknown` ones' texts.

    The copies of the model come with their values, and few of their rows are read by a formula that does not.
    """
    own = formulas[sheet]
    if len(sheet.cells) < max(_LARGE_SHEET, _CELLS_A_FORMULA * len(own)):
        return None
    prefix = str(Area(sheet.name, 0, 0)).removesuffix("$A$1")
    texts = [text for each in formulas.values() for text in each if prefix in text]
    texts += [str(area) for area in sheet.book.names.values() if isinstance(area, Area) and area.sheet == sheet.name]
    if _UNTRACEABLE.search(" ".join(own + texts)):
        return None
    spans = re.findall(_ROWS, " ".join(own)) + re.findall(re.escape(prefix) + _ROWS, " ".join(texts))
    rows = {row for (row, _), _ in unknown[sheet]}
    for top, bottom in set(spans):
        rows.update(range(int(top) - 1, int(bottom or top)))
    return rows
