"""What the sheets that compare cases share: their grid, notes, and figures."""

import textwrap
from collections.abc import Sequence
from typing import Any

from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.layout import Area, Book, Formula, Sheet
from bess_xl.sheets.engine.styles import Style
from bess_xl.sheets.pages.frame import across, open_sheet, put_headings

COLS = 10
_PIXELS = (226, *[92] * (COLS - 1))
WIDTH_PIXELS = sum(_PIXELS)
FITTED = styles.ROW | styles.SHRINK
"""A result may be words, such as "No IRR", which must not be cut off."""
FIGURES = {
    "capex_per_kw": ("CAPEX, $/kW", styles.DOLLARS),
    "gross_capex": ("CAPEX before the tax credit", styles.MILLIONS),
    "life_years": ("Life, years", styles.WHOLE),
    "year1_revenue": ("Year-1 revenue", styles.DOLLARS),
    "project_irr": ("Project IRR", styles.FINE_PERCENT),
    "equity_irr": ("Shareholder IRR", styles.FINE_PERCENT),
    "project_npv": ("Project NPV", styles.MILLIONS),
    "equity_npv": ("Shareholder NPV", styles.MILLIONS),
}
"""The label and look of each, in whichever table it stands."""
_NOTE_CHARACTERS = 185
_HEADING_CHARACTERS = 13


def figures(*keys: str) -> list[tuple[str, str, Style]]:
    """The label, key and look of some `FIGURES`."""
    return [(FIGURES[key][0], key, FIGURES[key][1]) for key in keys]


def open_tables(book: Book, name: str, title: str, banner: str = "out_of_date") -> Sheet:
    return open_sheet(book, name, title, COLS, banner, pixels=_PIXELS)


def heading_row(sheet: Sheet, first: str, others: Sequence[str | None], cols: int = COLS, points: int = 28) -> None:
    # A long heading that just fits would touch its neighbour.
    others = [
        textwrap.fill(text, _HEADING_CHARACTERS) if text and _HEADING_CHARACTERS < len(text) < 16 else text
        for text in others
    ]
    put_headings(sheet, sheet.take_rows(1, points), 0, [1] * cols, [first, *others, *[None] * cols][:cols])


def note(sheet: Sheet, text: str) -> None:
    across(sheet, text, styles.NOTE | styles.WRAP, 6 + 12 * (len(text) // _NOTE_CHARACTERS + 1))


def put_figures(sheet: Sheet, label: Any, cells: Sequence[tuple[Formula, Style]]) -> Area:
    """Take a row for a label and its figures, and return the figures' cells."""
    row = sheet.take_rows(1)
    sheet.put(row, 0, label, styles.ROW)
    for col, (formula, style) in enumerate(cells, 1):
        sheet.put(row, col, formula, style | FITTED)
    return Area(sheet.name, row, 1, 1, len(cells))
