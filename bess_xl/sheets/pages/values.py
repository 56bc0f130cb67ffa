"""What the workbooks of a screen and a comparison are made of: headed pages, short tables, notes and long tables."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bess_xl.inputs import SPECS
from bess_xl.inputs.parsing import in_words
from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.layout import Area, Book, Sheet
from bess_xl.sheets.engine.styles import Style
from bess_xl.sheets.pages.frame import GRID, GRID_COLS, GRID_PIXELS, across, put_spans, section, set_up_page

NAME = styles.TEXT | styles.LEFT
INDENTED_NAME = NAME | Style(indent=1)
"""For a name that follows a number."""
RANK = styles.WHOLE | styles.LEFT
PAGE_PIXELS = GRID_COLS * GRID_PIXELS
SYNTHETIC = "SYNTHETIC PRICES, NOT MARKET DATA."
_LONGEST_TEXT = 32_000
_NOTE_COLUMNS = 14
_POINTS_A_LINE = 1575
"""The characters that fit across the grid, times the size of their font."""
_INPUT_STYLES = {"number": styles.DECIMAL, "whole": styles.WHOLE, "rate": styles.PERCENT, "money": styles.DOLLARS}

Columns = dict[str, tuple[str, Style, int]]
"""By the table's key: heading, style, and the width in characters or in columns of the grid."""


@dataclass(frozen=True)
class Pages:
    """A workbook whose sheets all begin with one caption and one banner."""

    book: Book
    caption: str
    banner: str
    """What no reader of any sheet may miss."""

    def open(self, name: str, title: str, *, grid: bool = True, one_page: bool = False) -> Sheet:
        """A sheet whose first three rows are taken. With `grid`, it is upright and has narrow, even columns."""
        sheet = self.book.sheet(name)
        row = sheet.take_rows(3, points=30)
        sheet.put(row, 0, title, styles.TITLE)
        sheet.put(row + 1, 0, self.caption, styles.CAPTION)
        sheet.put(row + 2, 0, self.banner or None, styles.BOLD | Style(font_color=styles.RED))
        set_up_page(sheet, GRID_COLS, GRID if grid else (), wide=not grid, one_page=one_page)
        return sheet

    def listing(self, name: str, text: str, rows: pd.DataFrame, columns: Columns) -> Sheet:
        """A sheet with one long table, and a filter on every column."""
        sheet = self.open(name, name, grid=False)
        if not len(rows):
            nothing_to_show(sheet, "There are none.")
            return sheet
        columns, top = filled(columns, rows), sheet.take_rows(2, points=26) + 1
        sheet.put(top - 1, 0, text, styles.NOTE | styles.PARAGRAPH, cols=min(len(columns), _NOTE_COLUMNS))
        # The headings sit at the top, clear of the filter buttons.
        sheet.heights[top] = 54
        for col, (heading, style, _) in enumerate(columns.values()):
            sheet.put(top, col, _two_lines(heading), _header_over(style) | Style(valign="top"))
        series = (rows[key] for key in columns)
        values = [one.to_numpy() if one.dtype == float else one.to_numpy(object, na_value=np.nan) for one in series]
        _, looks, widths = zip(*columns.values(), strict=True)
        sheet.listing(f"{name.lower().replace(' ', '_')}_rows", top + 1, values, looks, widths)
        sheet.native.autofilter(top, 0, top + len(rows), len(columns) - 1)
        sheet.native.freeze_panes(top + 1, list(columns).index("node") + 1)
        sheet.native.repeat_rows(top)
        sheet.native.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        return sheet


def filled(columns: Columns, rows: pd.DataFrame) -> Columns:
    """Without the columns that are empty in every row."""
    return {key: column for key, column in columns.items() if key in rows and rows[key].notna().any()}


def nothing_to_show(sheet: Sheet, why: str) -> None:
    """The sheet is hidden, and says why to whoever shows it."""
    sheet.put(sheet.take_rows(1), 0, why, styles.NOTE)
    sheet.filled = False


def put_table(sheet: Sheet, title: str, columns: Columns, rows: pd.DataFrame, widened: str = "") -> Area:
    """Headings and rows on the grid. The column `widened` takes what the others leave. Returns the first column."""
    if title:
        section(sheet, title)
    columns = filled(columns, rows)
    spare = GRID_COLS - sum(span for _, _, span in columns.values())
    spans, top = [span + spare * (key == widened) for key, (_, _, span) in columns.items()], sheet.take_rows(1)
    headings = [_two_lines(heading) for heading, _, _ in columns.values()]
    sheet.heights[top] = 2 + 13 * max([2, *(heading.count("\n") + 1 for heading in headings)])
    put_spans(sheet, top, 0, spans, headings, [_header_over(style) for _, style, _ in columns.values()])
    looks = [styles.ROW | style | styles.SHRINK for _, style, _ in columns.values()]
    for row in rows[list(columns)].to_numpy(object):
        put_spans(sheet, sheet.take_rows(1), 0, spans, [None if pd.isna(cell) else cell for cell in row], looks)
    return Area(sheet.name, top + 1, 0, len(rows))


def put_note(sheet: Sheet, text: str, style: Style = styles.NOTE, name: str = "") -> None:
    """A paragraph across the grid."""
    style = styles.SMALL | style | styles.WRAP
    size = style.properties["font_size"]
    points = min(size * (0.5 + 1.4 * math.ceil(len(text) * size / _POINTS_A_LINE)), 400)
    across(sheet, text[:_LONGEST_TEXT], style, points, name=name)


def put_facts(sheet: Sheet, facts: Mapping[str, str], label_cols: int = 7) -> None:
    """A label and a paragraph on each row."""
    characters = _POINTS_A_LINE / 10 * (1 - label_cols / GRID_COLS)
    for label, text in facts.items():
        row = sheet.take_rows(1, points=min(3 + 13 * math.ceil(max(len(text), 1) / characters), 400))
        looks = [styles.ROW | styles.PARAGRAPH | NAME | styles.BOLD, styles.ROW | styles.PARAGRAPH]
        put_spans(sheet, row, 0, [label_cols, GRID_COLS - label_cols], [label, text[:_LONGEST_TEXT]], looks)


def input_column(key: str) -> tuple[str, Style, int]:
    """For cells from `input_cell`."""
    spec = SPECS[key]
    style = styles.YEAR if spec.unit == "year" else _INPUT_STYLES.get(spec.kind, Style())
    return ", ".join(filter(None, [spec.label, spec.unit])), Style(align="right") | style, 14


def input_cell(key: str, value: Any) -> Any:
    """A number as it is, and any other value in words."""
    return value if SPECS[key].kind in _INPUT_STYLES and value is not None else in_words(SPECS[key], value)


def _header_over(style: Style) -> Style:
    aligned = {key: style.properties[key] for key in ("align", "indent") if key in style.properties}
    return styles.HEADER | Style(**aligned)


def _two_lines(heading: str) -> str:
    """The unit on a line of its own; wrapping alone would break $/MW-year at its hyphen."""
    return heading.replace(", ", ",\n")
