"""A workbook as a plan: cells, names and blocks, not yet in any file.

The file writer and the Run Model button both work from this plan. Between two runs only blocks and input cells may
differ, because the button writes nothing else.
"""

import gc
import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cache
from typing import Any

import numpy as np

from bess_xl.inputs.parsing import EXCEL_EPOCH
from bess_xl.sheets.engine.styles import LINK, PLAIN, Style

Value = str | float | bool | None
LAST_ROW = 1_048_575
UNKNOWN: Any = object()
_EPOCH_MIDNIGHT = datetime.combine(EXCEL_EPOCH, datetime.min.time())
_ADDRESS = re.compile(r"=(?:'((?:[^'\[]|'')+)'|([^'!\[#(]+))!\$([A-Z]+)\$(\d+)(?::\$([A-Z]+)\$(\d+))?")


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """A book's cells are 200,000 small objects that all stay in use. Python would search them again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@cache
def column_letters(col: int) -> str:
    return (column_letters(col // 26 - 1) if col >= 26 else "") + chr(ord("A") + col % 26)


@cache
def _letters_around(col: int) -> tuple[str, ...]:
    return tuple(map(column_letters, (col, col - 1, col + 1)))


@cache
def column_number(letters: str) -> int:
    return (column_number(letters[:-1]) + 1) * 26 + ord(letters[-1]) - ord("A") if letters else -1


def cell_value(value: Any) -> Any:
    """A Python or numpy value as a cell holds it: dates are serial numbers, and NaN is an empty cell."""
    if value is None or type(value) in (str, int) or isinstance(value, Formula):
        return value
    if type(value) is float:
        return None if math.isnan(value) else value
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[s]")
    if isinstance(value, np.generic):
        return cell_value(value.item())
    if isinstance(value, datetime):
        return (value.replace(tzinfo=None) - _EPOCH_MIDNIGHT).total_seconds() / 86400
    return (value - EXCEL_EPOCH).days if isinstance(value, date) else value


@dataclass(frozen=True)
class Area:
    """A rectangle of cells, counted from zero. In an f-string it is its full, absolute address."""

    sheet: str
    row: int
    col: int
    rows: int = 1
    cols: int = 1

    @staticmethod
    def parse(address: str) -> "Area | None":
        """The area of a reference such as `='Daily data'!$B$2:$C$3`, or `None` for any other text."""
        match = _ADDRESS.fullmatch(address)
        if match is None:
            return None
        quoted, plain, left, top, right, bottom = match.groups()
        row, col = int(top) - 1, column_number(left)
        rows, cols = int(bottom or top) - row, column_number(right or left) - col + 1
        return Area(plain or quoted.replace("''", "'"), row, col, rows, cols)

    def __str__(self) -> str:
        return f"{self.sheet if self.sheet.isalpha() else repr(self.sheet)}!{self.local}"

    @property
    def local(self) -> str:
        """`$B$2:$C$3`, for formulas on the same sheet."""
        first = f"${column_letters(self.col)}${self.row + 1}"
        last = f"${column_letters(self.col + self.cols - 1)}${self.row + self.rows}"
        return first if first == last else f"{first}:{last}"

    @property
    def relative(self) -> str:
        """`B2:C3`."""
        return self.local.replace("$", "")

    @property
    def corners(self) -> tuple[int, int, int, int]:
        return self.row, self.col, self.row + self.rows - 1, self.col + self.cols - 1

    @property
    def positions(self) -> Iterator[tuple[int, int]]:
        return itertools.product(range(self.row, self.row + self.rows), range(self.col, self.col + self.cols))

    def cell(self, row: int, col: int = 0) -> "Area":
        return self.part(row, col, 1, 1)

    def column(self, col: int) -> "Area":
        return self.part(0, col, self.rows, 1)

    def line(self, row: int) -> "Area":
        return self.part(row, 0, 1, self.cols)

    def part(self, row: int, col: int, rows: int, cols: int) -> "Area":
        return Area(self.sheet, self.row + row, self.col + col, rows, cols)


@dataclass(slots=True)
class Formula:
    """`text` starts with `=`. Without a `value`, the formula engine works out the one to cache."""

    text: str
    value: Any = UNKNOWN


class CopiedFormula(Formula):
    """One of a row of cells with the same formula. Its text is only made when asked for, as a file holds it once."""

    __slots__ = ("col", "pattern")

    def __init__(self, pattern: str, col: int) -> None:
        """In `pattern`, `{0}` stands for the letters of the cell's column, and `{1}` and `{2}` for those beside it."""
        self.pattern, self.col, self.value = pattern, col, UNKNOWN

    @property
    def text(self) -> str:  # type: ignore[override]
        return self.pattern.format(*_letters_around(self.col))


@dataclass(frozen=True, eq=False)
class Block:
    """Values from Python at a fixed, named place. `values` fills the whole area, with `None` where there is nothing."""

    area: Area
    values: list[list[Value]]
    shown_rows: int | None = None
    """If given, the area's later rows are hidden, so that tables and charts end where the data does."""


@dataclass(frozen=True, eq=False)
class Listing:
    """A long table that runs to the foot of its sheet, kept by column."""

    area: Area
    columns: list[list[Value]]
    styles: Sequence[Style]


class Recorder:
    """Notes calls to an XlsxWriter object, to be made when there is one. Styles and charts may be arguments."""

    def __init__(self) -> None:
        self.calls: list[tuple[str, tuple[Any, ...], dict[str, Any]]] = []

    def __getattr__(self, method: str) -> Callable[..., None]:
        if method.startswith("_"):
            raise AttributeError(method)
        return lambda *args, **kwargs: self.calls.append((method, args, kwargs))


@dataclass(eq=False)
class Sheet:
    book: "Book"
    name: str
    cells: dict[tuple[int, int], tuple[Value | Formula, Style]] = field(default_factory=dict)
    merges: list[Area] = field(default_factory=list)
    heights: dict[int, float] = field(default_factory=dict)
    native: Recorder = field(default_factory=Recorder)
    """Any other XlsxWriter worksheet call: `set_column`, `insert_chart`, `conditional_format`, `freeze_panes`..."""
    folds: list[range] = field(default_factory=list)
    """Rows that are folded under the row above them until someone opens them."""
    next_row: int = 0
    page_cols: int = 0
    """How far its title, headings and paragraphs reach."""
    hidden: bool = False
    filled: bool | None = None
    """Set on a sheet that only some runs fill. Its tab is shown when this run did, and hidden when it did not."""

    @property
    def visible(self) -> bool:
        return not self.hidden if self.filled is None else self.filled

    @property
    def unused_rows(self) -> list[int]:
        """The rows that blocks hide in this run."""
        blocks = [block for block in self.book.blocks.values() if block.area.sheet == self.name]
        ends = [(block.area, block.shown_rows) for block in blocks if block.shown_rows is not None]
        return [row for area, shown in ends for row in range(area.row + shown, area.row + area.rows)]

    def link(self, row: int, col: int, text: str, target: Area, style: Style, cols: int = 1) -> None:
        """A cell that jumps to `target` when clicked."""
        self.native.write_url(row, col, f"internal:{target}".replace("$", ""), None, text)
        self.put(row, col, text, style | LINK, cols=cols)

    def take_rows(self, count: int, points: float | None = None) -> int:
        """Reserve the next free rows and return the first, whose height is `points`."""
        if points is not None:
            self.heights[self.next_row] = points
        self.next_row += count
        return self.next_row - count

    def put(
        self, row: int, col: int, content: Any, style: Style = PLAIN, *, name: str = "", rows: int = 1, cols: int = 1
    ) -> Area:
        """One cell, merged over `rows` and `cols`. A string is always text: a formula must be a `Formula`."""
        self.cells[row, col] = (cell_value(content), style)
        if rows * cols > 1:
            self.merges.append(Area(self.name, row, col, rows, cols))
        area = Area(self.name, row, col)
        if name:
            self.book.define(name, area)
        return area

    def put_row(self, row: int, col: int, contents: Iterable[Any], style: Style = PLAIN) -> Area:
        cells = {(row, at): (cell_value(content), style) for at, content in enumerate(contents, col)}
        self.cells.update(cells)
        return Area(self.name, row, col, 1, len(cells))

    def put_column(self, row: int, col: int, contents: Iterable[Any], style: Style = PLAIN) -> None:
        for at, content in enumerate(contents, row):
            self.put(at, col, content, style)

    def restyle(self, area: Area, style: Style) -> None:
        self.cells |= {at: (self.cells[at][0], style) for at in area.positions}

    def block(
        self,
        name: str,
        row: int,
        col: int,
        shape: tuple[int, int],
        values: Iterable[Iterable[Any]] | None,
        style: Style | Sequence[Style] = PLAIN,
        *,
        hide_unused: bool = False,
    ) -> Area:
        """Rows of values from a study, or `None` before any run. `style` is one for all, or one for each column."""
        area = Area(self.name, row, col, *shape)
        given = [] if values is None else [[cell_value(value) for value in line] for line in values]
        if len(given) > area.rows or any(len(line) > area.cols for line in given):
            raise ValueError(f"The block {name} does not fit in {area}")
        full = [line + [None] * (area.cols - len(line)) for line in given + [[]] * (area.rows - len(given))]
        styles = [style] * area.cols if isinstance(style, Style) else style
        cells = zip(itertools.chain.from_iterable(full), itertools.cycle(styles[: area.cols]))
        self.cells.update(zip(area.positions, cells, strict=True))
        self.book.blocks[name] = Block(area, full, max(len(given), 1) if hide_unused else None)
        return self.book.define(name, area)

    def value(self, name: str, row: int, col: int, value: Any, style: Style = PLAIN, **merged: Any) -> Area:
        """A block of one cell, which may be `merged` over some `rows` and `cols`."""
        self.put(row, col, value, style, **merged)
        return self.block(name, row, col, (1, 1), [[value]], style)

    def show_rows_if(self, name: str, row: int, col: int, shown: bool) -> None:
        """Hide the rows from `row` to the last one taken, unless `shown`, by an empty block in the spare `col`."""
        area = Area(self.name, row, col, self.next_row - row)
        self.book.blocks[name] = Block(area, [[None] for _ in range(area.rows)], area.rows if shown else 0)
        self.book.define(name, area)

    def listing(
        self, name: str, row: int, columns: Sequence[Any] | None, styles: Sequence[Style], widths: Sequence[float]
    ) -> Area:
        """A table of any length from column A of `row` down; nothing else may lie that low on the sheet.

        The formula engine never sees it, so a formula that reads it must bring its own `value`.
        """
        area = Area(self.name, row, 0, LAST_ROW + 1 - row, len(styles))
        lists = [[] for _ in styles] if columns is None else [_column_values(column) for column in columns]
        if len(lists) != area.cols or len({len(column) for column in lists}) != 1 or len(lists[0]) > area.rows:
            raise ValueError(f"The listing {name} does not fit in {area}")
        # Whole columns carry the style, so that rows which the button adds later look the same.
        for col, (style, width) in enumerate(zip(styles, widths, strict=True)):
            self.native.set_column(col, col, width, style)
        self.book.listings[name] = Listing(area, lists, styles)
        return self.book.define(name, area)


def _column_values(column: Any) -> list[Value]:
    if isinstance(column, np.ndarray) and column.dtype.kind == "M":
        column = (column - np.datetime64(EXCEL_EPOCH)) / np.timedelta64(1, "D")
    if isinstance(column, np.ndarray) and column.dtype.kind in "fiu":
        return np.where(np.isnan(column), np.array(None), column).tolist()
    return [cell_value(value) for value in column]


@dataclass(eq=False)
class Book:
    sheets: dict[str, Sheet] = field(default_factory=dict)
    names: dict[str, Area | str] = field(default_factory=dict)
    blocks: dict[str, Block] = field(default_factory=dict)
    listings: dict[str, Listing] = field(default_factory=dict)
    before_calculation: list[Callable[[], None]] = field(default_factory=list)
    """Each gives values to some formulas, which the formula engine can then skip."""

    @property
    def parts(self) -> dict[str, Sheet]:
        """The sheets by the names of their files inside the workbook."""
        return {f"xl/worksheets/sheet{number}.xml": sheet for number, sheet in enumerate(self.sheets.values(), 1)}

    def sheet(self, name: str) -> Sheet:
        """The sheet of this name, added at the end if it is new."""
        return self.sheets.setdefault(name, Sheet(self, name))

    def define(self, name: str, target: Any) -> Any:
        """Give a workbook-wide name to an `Area`, or to a formula's text without its `=`."""
        if name in self.names:
            raise ValueError(f"The name {name} is defined twice")
        self.names[name] = target
        return target

    def area(self, name: str) -> Area:
        """The cells of a defined name that is no formula."""
        area = self.names[name]
        assert isinstance(area, Area)
        return area

    def cached(self, name: str) -> Value:
        """What a named cell shows. For a formula, this is known once the book has been calculated."""
        area = self.area(name)
        content = self.sheets[area.sheet].cells[area.row, area.col][0]
        return content.value if isinstance(content, Formula) else content
