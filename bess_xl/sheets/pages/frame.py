"""What every sheet of a study shares: its tab, title, banner, print set-up, headings and the common tables."""

from collections.abc import Mapping, Sequence
from typing import Any

from bess_xl.arrays import Floats
from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.charts import heat_map
from bess_xl.sheets.engine.layout import Area, Book, Formula, Sheet
from bess_xl.sheets.engine.styles import Style
from bess_xl.wording import quoted

MONTH_NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
WHOLE_YEAR_DAYS = 350
"""A past year with fewer days lacks a season or part of one, so its revenue is no yearly figure."""
MOST_YEARS = 30
"""Calendar years of prices that blocks have room for."""
TITLE_ROWS = 3
GRID_COLS, GRID_PIXELS = 28, 36
"""The narrow, even columns of sheets that mix heat maps, tables and charts."""
GRID = (GRID_PIXELS,) * GRID_COLS
Column = tuple[str, int, Style]
"""Its heading, how many of the grid's columns it spans, and its look."""


def open_sheet(book: Book, name: str, title: str, cols: int, banner: str = "out_of_date", **page: Any) -> Sheet:
    """A sheet whose first three rows are taken, over `cols` columns. `page` is for `set_up_page`."""
    sheet = book.sheet(name)
    row = sheet.take_rows(TITLE_ROWS)
    sheet.heights |= {row: 30, row + 2: 18}
    headed = f'IF(TRIM(project_name)="","",TRIM(project_name)&"  ·  ")&{quoted(title)}'
    sheet.put(row, 0, Formula(f"=IFERROR({headed},{quoted(title)})"), styles.TITLE | styles.SHRINK, cols=cols)
    sheet.put(row + 1, 0, Formula("=study_caption"), styles.CAPTION | styles.SHRINK, cols=cols)
    alarm = sheet.put(row + 2, 0, Formula(f"={banner}"), styles.BOLD | styles.SHRINK, cols=cols)
    style_if(sheet, alarm, f'{alarm.local}<>""', styles.ALARM)
    set_up_page(sheet, cols, **page)
    return sheet


def open_grid(book: Book, name: str, title: str, one_page: bool = False) -> Sheet:
    """An upright sheet on the narrow grid, whose title and banner stay in view."""
    sheet = open_sheet(book, name, title, GRID_COLS, pixels=GRID, one_page=one_page)
    sheet.native.freeze_panes(TITLE_ROWS, 0)
    return sheet


def hide_until_run(sheet: Sheet, has_results: bool) -> None:
    """Before the first run, a finished grid sheet shows only its title and the caption that says so."""
    sheet.show_rows_if(f"shown_{sheet.name.lower()}", TITLE_ROWS, GRID_COLS + 1, has_results)


def set_up_page(
    sheet: Sheet, cols: int, pixels: Sequence[int] = (), wide: bool = False, one_page: bool = False
) -> None:
    """`pixels` are the widths of its columns. It prints one page across, and in landscape if it is `wide`."""
    sheet.page_cols = cols
    for col, width in enumerate(pixels):
        sheet.native.set_column_pixels(col, col, width)
    sheet.native.hide_gridlines(2)
    sheet.native.set_paper(1)
    sheet.native.fit_to_pages(1, int(one_page))
    sheet.native.set_margins(0.5, 0.5, 0.5, 0.6)
    sheet.native.set_footer("&L&8bess-xl · &A&R&8Page &P of &N", {"margin": 0.3})
    if wide:
        sheet.native.set_landscape()


def section(sheet: Sheet, heading: str, cols: int = 0) -> None:
    """A ruled heading on the next free row, with air above it, across the page or so many `cols`."""
    sheet.put_row(sheet.take_rows(1, 26), 0, [heading] + [None] * ((cols or sheet.page_cols) - 1), styles.SECTION)


def across(sheet: Sheet, content: Any, style: Style, points: float, cols: int = 0, name: str = "") -> Area:
    """The next free row as one wide cell, `points` high."""
    return sheet.put(sheet.take_rows(1, points), 0, content, style, name=name, cols=cols or sheet.page_cols)


def value_across(sheet: Sheet, name: str, text: str | None, style: Style, points: float) -> None:
    """The same for words that each run writes."""
    sheet.value(name, sheet.take_rows(1, points), 0, text or None, style, cols=sheet.page_cols)


def style_if(sheet: Sheet, area: Area, condition: str, style: Style) -> None:
    sheet.native.conditional_format(*area.corners, {"type": "formula", "criteria": f"={condition}", "format": style})


def workings(book: Book, heading: str, rows: int) -> tuple[Sheet, int]:
    """Rows of the Workings sheet under a heading, for chart data and the like. Returns the sheet and the first row."""
    sheet = book.sheet("Workings")
    section(sheet, heading)
    return sheet, sheet.take_rows(rows)


def take_table(sheet: Sheet, headings: Sequence[str], rows: int, col: int = 0) -> Area:
    """Put plain headings on the next free row, and return so many `rows` under them."""
    top = sheet.put_row(sheet.take_rows(1 + rows), col, headings, styles.HEADER)
    return top.part(1, 0, rows, top.cols)


def working_table(book: Book, title: str, headings: Sequence[str], rows: int) -> tuple[Sheet, Area]:
    """The same on the Workings sheet, under a title."""
    sheet, _ = workings(book, title, 0)
    return sheet, take_table(sheet, headings, rows)


class RunningList:
    """A text that grows down a column. Excel 2016 has no TEXTJOIN, so each cell adds to the last one's text."""

    def __init__(self, sheet: Sheet, col: int) -> None:
        self.sheet, self.col = sheet, col
        self.last: Area | None = None

    def add(self, row: int, condition: str, addition: str) -> None:
        before = f"{self.last.relative}&" if self.last else ""
        self.last = self.sheet.put(row, self.col, Formula(f'={before}IF({condition},{addition},"")'), styles.NOTE)

    def __str__(self) -> str:
        """In a formula, the whole text."""
        return str(self.last or '""')


def without_zeros(book: Book, heading: str, amounts: Mapping[str, str], largest_first: bool = False) -> Area:
    """A table of labels and dollars, from a formula for each. Those that would read as $0.0M give way to blank rows."""
    sheet, top = workings(book, heading, len(amounts))
    table = Area(sheet.name, top, 0, len(amounts), 5)
    for i, (label, formula) in enumerate(amounts.items()):
        place = f"=N({table.cell(i - 1, 2).relative})+IF(ABS({table.cell(i, 1).relative})<50000,0,1)"
        if largest_first:  # Equal amounts keep their order.
            sizes, own = table.column(1), table.cell(i, 1).relative
            rank = f"SUMPRODUCT(--({sizes.local}^2>{own}^2))+SUMPRODUCT(--({sizes.cell(0).local}:{own}={own}))"
            place = f"=IF(ABS({own})<50000,0,{rank})"
        found = [f"INDEX({table.column(col).local},MATCH({i + 1},{table.column(2).local},0))" for col in (0, 1)]
        formulas = [f"={formula}", place, f'=IFERROR({found[0]},"")', f"=IFERROR({found[1]},0)"]
        sheet.put_row(top + i, 0, [label, *map(Formula, formulas)], styles.WHOLE)
    return table.part(0, 3, table.rows, 2)


def cut_to(text: str, characters: int, ending: str) -> str:
    """A formula for as much of `text` as a cell has room for, with an `ending` that says where the rest is."""
    return f'IF(LEN({text})>{characters},LEFT({text},{characters - len(ending) - 2})&"… {ending}",{text})'


def put_spans(
    sheet: Sheet, row: int, col: int, spans: Sequence[int], contents: Sequence[Any], style: Style | Sequence[Style]
) -> None:
    """A table row on a grid of narrow columns: each content is merged over its span."""
    looks = [style] * len(spans) if isinstance(style, Style) else style
    for span, content, look in zip(spans, contents, looks, strict=True):
        sheet.put(row, col, content, look, cols=span)
        col += span


def put_headings(sheet: Sheet, row: int, col: int, spans: Sequence[int], headings: Sequence[str | None]) -> None:
    """Over a column of labels and columns of figures."""
    put_spans(sheet, row, col, spans, headings, [styles.HEADER, *[styles.HEADER | styles.RIGHT] * (len(spans) - 1)])


def show_block(sheet: Sheet, row: int, col: int, columns: Sequence[Column], data: Area) -> None:
    """Headings, and under them cells that read a block. The button cannot write merged cells, so it fills the block."""
    headings, spans, looks = zip(*columns, strict=True)
    put_headings(sheet, row, col, spans, headings)
    for i in range(data.rows):
        cells = (data.cell(i, j) for j in range(data.cols))
        put_spans(sheet, row + 1 + i, col, spans, [Formula(f'=IF({cell}="","",{cell})') for cell in cells], looks)


def chart_key(sheet: Sheet, row: int, col: int, cols_each: int, series: Sequence[tuple[str, str, str]]) -> None:
    """A legend in cells, from each series' label, colour and condition. A chart's own would also list unused ones."""
    for i, (label, colour, used) in enumerate(series):
        look = styles.SMALL | styles.CENTRE | Style(font_color=colour, bold=True)
        sheet.put(row, col + i * cols_each, Formula(f'=IF({used},"■ {label}","")'), look, cols=cols_each)


def month_by_hour_frame(sheet: Sheet, heading: str, last_heading: str, last: str, style: Style) -> Area:
    """Hours across, months down, and then the formula `last` of each month's `{cells}`. Returns the cells inside."""
    section(sheet, heading)
    row, small = sheet.take_rows(13), styles.SMALL | styles.CENTRE
    put_spans(sheet, row, 0, [2, *[1] * 24, 2], ["Hour ending", *range(1, 25), last_heading], styles.HEADER | small)
    area = Area(sheet.name, row + 1, 2, 12, 24)
    for i, month in enumerate(MONTH_NAMES):
        sheet.heights[area.row + i] = 12.75
        sheet.put(area.row + i, 0, month, small, cols=2)
        whole = Formula(last.format(cells=area.line(i).relative))
        sheet.put(area.row + i, GRID_COLS - 2, whole, style | small | styles.BOLD, cols=2)
    return area


def month_by_hour(
    sheet: Sheet, name: str, heading: str, values: Floats | None, style: Style, summed: bool = False, **shades: Any
) -> None:
    """A heat map on the narrow grid, with each month's mean or sum last."""
    word, function = ("Total", "SUM") if summed else ("Mean", "AVERAGE")
    area = month_by_hour_frame(sheet, heading, word, f'=IF(COUNT({{cells}})=0,"",{function}({{cells}}))', style)
    sheet.block(name, area.row, area.col, (12, 24), values, style | styles.SMALL | styles.CENTRE | styles.SHRINK)
    heat_map(sheet, area, **shades)


INPUT, RESULT, EVIDENCE, REFERENCE = styles.AMBER, styles.NAVY, styles.TEAL, styles.GREY
SHOWN_TABS = {
    "Inputs": (INPUT, "What you choose, and the results that it moves"),
    "Summary": (RESULT, "The verdict, on one page"),
    "What moved": (RESULT, "From the saved figures to today's"),
    "Revenue": (RESULT, "Past and projected revenue, year by year"),
    "Financial": (RESULT, "Statements, debt, tax and checks"),
    "Risk": (RESULT, "P90, bad years, and what moves the returns"),
    "Bridge": (RESULT, "From one preset to the next, step by step"),
    "Scenarios": (RESULT, "The study's scenarios and other durations"),
    "Price and cost": (RESULT, "Other prices, and the year of breakeven"),
    "Market": (EVIDENCE, "Strategies, the hub, and when the node pays"),
    "Dispatch": (EVIDENCE, "Any one day, and the days that matter most"),
    "Solar": (EVIDENCE, "A solar plant's price and curtailment here"),
    "Co-location": (EVIDENCE, "The battery beside a solar plant"),
    "About": (REFERENCE, "Contents, data, method and all warnings"),
}
"""The colour of each, and what it holds."""
HIDDEN_TABS = {
    "Board pack": "The pages that follow the Summary in the PDF",
    "Functions": "The worksheet functions, with examples",
    "Daily data": "Each day's spread and revenue",
    "Hourly data": "Each hour's price and dispatch",
    "Real-time data": "Real-time prices and moves, if the run made any",
    "Ancillary data": "Ancillary prices and awards, if the run sold any",
    "Co-location data": "Each hour of the battery beside solar",
    "Outlook data": "What each outlook pays in each year",
    "Cases": "The copies of the model behind the other tables",
    "Workings": "The data behind charts, banners and dropdowns",
    "As run": "The table inputs as they were run",
    "Nodes": "The names in the node dropdown",
}
TABS = (*SHOWN_TABS, *HIDDEN_TABS)


def arrange(book: Book) -> None:
    """Put the sheets in reading order, and colour and hide their tabs. Any that is not in `TABS` comes last."""
    book.sheets = {name: book.sheets[name] for name in (*TABS, *book.sheets) if name in book.sheets}
    for name in book.sheets.keys() & TABS:
        book.sheets[name].native.set_tab_color(SHOWN_TABS[name][0] if name in SHOWN_TABS else REFERENCE)
        book.sheets[name].hidden = name in HIDDEN_TABS
