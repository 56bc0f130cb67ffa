"""The What moved sheet: a saved study's figures beside later ones, and the waterfall between them."""

from itertools import accumulate

from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.charts import MILLIONS_AXIS, Chart
from bess_xl.sheets.engine.layout import Book, Sheet, Value
from bess_xl.sheets.engine.styles import Style
from bess_xl.sheets.pages.frame import across, open_sheet, put_headings, section, set_up_page
from bess_xl.sheets.pages.tables import figures
from bess_xl.studies.changes import MOST_STEPS, SAVED_FIGURES, Changes

SHEET = "What moved"
_PIXELS = (170, 110, 110, 120, 470)
_CHART_DATA, _CHART_ROWS = 7, 16
_CHANGE = Style(num_format='+$#,##0.00,,"M";-$#,##0.00,,"M";"–"', align="right")
POINTS = Style(num_format='+0.00%;-0.00%;"–"', align="right")
_DETAIL_CHARACTERS = 220


def draw_changes(book: Book, changes: Changes | None) -> None:
    """In a study's workbook or any other. All of it is values, and its tab is hidden when there are none."""
    if "values_out_of_date" in book.names:
        sheet = open_sheet(book, SHEET, SHEET, len(_PIXELS), "values_out_of_date", pixels=_PIXELS)
    else:
        sheet = book.sheet(SHEET)
        set_up_page(sheet, len(_PIXELS), _PIXELS)
        across(sheet, SHEET, styles.TITLE, 30)
    sheet.filled = changes is not None
    row = sheet.take_rows(1, points=26)
    sheet.value("changes_sentence", row, 0, changes and changes.sentence, styles.LEAD | Style(font_size=12))
    _figures(sheet, changes)
    _steps(sheet, changes)
    sheet.native.print_area(0, 0, sheet.next_row - 1, len(_PIXELS) - 1)


def _figures(sheet: Sheet, changes: Changes | None) -> None:
    put_headings(sheet, sheet.take_rows(1), 0, [1] * 4, [None, "Saved", "Now", "Change"])
    for label, key, _ in figures(*SAVED_FIGURES):
        level, change = (styles.FINE_MILLIONS, _CHANGE) if key.endswith("_npv") else (styles.FINE_PERCENT, POINTS)
        row = sheet.put(sheet.take_rows(1), 0, label, styles.ROW).row
        values: list[Value] = []
        if changes:
            then, now = getattr(changes.before, key), getattr(changes.after, key)
            values = ["None" if each is None else each for each in (then, now)]
            values.append(None if then is None or now is None else round(now - then, 8))
        sheet.block(f"changes_{key}", row, 1, (1, 3), [values], [styles.ROW | look for look in (level, level, change)])


def _steps(sheet: Sheet, changes: Changes | None) -> None:
    section(sheet, "From the saved project NPV to the new one. Each step keeps the changes above it")
    chart_row, top = sheet.take_rows(_CHART_ROWS), sheet.take_rows(1)
    put_headings(sheet, top, 0, [1] * 4, ["Cause", "Step", "NPV after it", "For shareholders"])
    sheet.put(top, 4, "What changed", styles.HEADER | Style(indent=1))

    rows, room = _rows(changes) if changes else [], MOST_STEPS + 2
    top = sheet.take_rows(room)
    detail = styles.NOTE | styles.WRAP | Style(indent=1)
    looks = [styles.ROW | look for look in (styles.WRAP, _CHANGE, styles.FINE_MILLIONS, _CHANGE, detail)]
    table = sheet.block("changes_table", top, 0, (room, 5), [row[:5] for row in rows], looks, hide_unused=True)
    sheet.heights |= dict.fromkeys(range(top, top + room), 38)

    # Stacked bars on a clear base, because other viewers lose Excel's own waterfall chart. The data lies in the
    # table's rows, so that the chart skips those that are hidden.
    colours = (styles.NAVY, styles.TEAL, styles.TEAL, styles.RED, styles.RED)
    shape, unseen = (room, 1 + len(colours)), Style(num_format=";;;")
    bars = sheet.block("changes_bars", top, _CHART_DATA, shape, [row[5:] for row in rows], unseen)
    chart = Chart("stacked column", "Project NPV", MILLIONS_AXIS, legend=False)
    chart.add("Base", table.column(0), bars.column(0), fill={"none": True})
    for col, (name, colour) in enumerate(zip(("NPV", "Up", "Up", "Down", "Down"), colours, strict=True), 1):
        chart.add(name, table.column(0), bars.column(col), colour)
    chart.place(sheet, chart_row, 0, sum(_PIXELS) - 4, _CHART_ROWS * 20 - 8)


def _rows(changes: Changes) -> list[list[Value]]:
    """A row's cells, then its bars. A step that crosses zero is a part above it and a part below."""
    before, after = changes.before, changes.after
    levels = list(accumulate((step.project_npv for step in changes.steps), initial=before.project_npv))
    rows: list[list[Value]] = [
        ["Saved", None, before.project_npv, None, f"Prices of {before.period}", 0, before.project_npv]
    ]
    for step, start, end in zip(changes.steps, levels, levels[1:], strict=False):
        low, high = sorted((start, end))
        parts = [max(high, 0) - max(low, 0), min(low, 0) - min(high, 0)]
        detail = step.detail if len(step.detail) <= _DETAIL_CHARACTERS else step.detail[:_DETAIL_CHARACTERS] + "…"
        bars = [max(low, 0) + min(high, 0), 0, *(parts + [0, 0] if end > start else [0, 0] + parts)]
        rows.append([step.cause, step.project_npv, end, step.equity_npv, detail, *bars])
    return [*rows, ["Now", None, after.project_npv, None, f"Prices of {after.period}", 0, after.project_npv]]
