"""A study's workbook: which pages it has."""

from bess_xl.sheets.engine.layout import Book, without_garbage_collection
from bess_xl.sheets.pages import (
    about,
    board_pack,
    changes,
    colocation,
    dispatch,
    financial,
    functions,
    hourly,
    inputs,
    market,
    revenue,
    risk,
    scenarios,
    solar,
    summary,
)
from bess_xl.sheets.pages.frame import arrange, open_sheet
from bess_xl.sheets.pages.input_cells import draw_banners, draw_choices
from bess_xl.sheets.report import Report

_PIXELS = (243, *[103] * 40)
# A page comes after those whose cells it builds on. Inputs has links and dropdowns that lead to the others.
# Market, Revenue and Risk come late, because they wait for the other strategies and the past years.
_DRAWING_ORDER = (
    financial,
    hourly,
    dispatch,
    solar,
    colocation,
    functions,
    scenarios,
    market,
    revenue,
    risk,
    inputs,
    about,
    summary,
    board_pack,
)


@without_garbage_collection()
def plan_workbook(report: Report) -> Book:
    book = Book()
    open_sheet(book, "Workings", "Workings: data behind the charts, banners and dropdown", 8, pixels=_PIXELS, wide=True)
    draw_choices(book)
    draw_banners(book, report)
    changes.draw_changes(book, report.changes)
    for module in _DRAWING_ORDER:
        module.draw(book, report)
    for (key, row), label in report.labels.items():
        rows = book.area(key)
        sheet = book.sheets[rows.sheet]
        sheet.put(rows.row + row, 0, label, sheet.cells[rows.row + row, 0][1])

    arrange(book)
    book.sheets["Summary" if report.study else "Inputs"].native.activate()
    return book
