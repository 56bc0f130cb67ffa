"""What the sheets that compare cases share: their grid, notes, and rows of live returns."""

import textwrap
from collections.abc import Sequence

from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.layout import Book, Sheet
from bess_xl.sheets.pages.cases import Case
from bess_xl.sheets.pages.frame import across, open_sheet

COLS = 10
LABEL_PIXELS, COLUMN_PIXELS = 226, 92
WIDTH_PIXELS = LABEL_PIXELS + (COLS - 1) * COLUMN_PIXELS
FITTED = styles.ROW | styles.SHRINK
"""A result may be words, such as "No IRR", which must not be cut off."""
RETURNS = (
    ("Year-1 revenue", "year1_revenue", styles.DOLLARS),
    ("Project IRR", "project_irr", styles.FINE_PERCENT),
    ("Shareholder IRR", "equity_irr", styles.FINE_PERCENT),
    ("Project NPV", "project_npv", styles.MILLIONS),
)
WANTED = tuple(key for _, key, _ in RETURNS)
_NOTE_CHARACTERS = 185
_HEADING_CHARACTERS = 13


def open_tables(book: Book, name: str, title: str, banner: str = "out_of_date") -> Sheet:
    sheet = open_sheet(book, name, title, COLS, banner=banner, landscape=False)
    sheet.native.set_column_pixels(0, 0, LABEL_PIXELS)
    sheet.native.set_column_pixels(1, COLS - 1, COLUMN_PIXELS)
    return sheet


def heading_row(sheet: Sheet, first: str, others: Sequence[str | None], cols: int = COLS, points: int = 28) -> None:
    row = sheet.take_rows(1, points)
    sheet.put(row, 0, first, styles.HEADER)
    # A long heading that just fits would touch its neighbour.
    others = [
        textwrap.fill(text, _HEADING_CHARACTERS) if text and _HEADING_CHARACTERS < len(text) < 16 else text
        for text in others
    ]
    sheet.put_row(row, 1, [*others, *[None] * (cols - 1 - len(others))], styles.HEADER | styles.RIGHT)


def note(sheet: Sheet, text: str) -> None:
    across(sheet, text, styles.NOTE | styles.WRAP, 6 + 12 * (len(text) // _NOTE_CHARACTERS + 1), COLS)


def put_returns(sheet: Sheet, row: int, col: int, case: Case) -> None:
    for i, (_, key, style) in enumerate(RETURNS):
        sheet.put(row, col + i, case.result(key), style | FITTED)
