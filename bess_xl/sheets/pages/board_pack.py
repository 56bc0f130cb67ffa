"""The Board pack sheet: the four pages that follow the Summary in a study's PDF. They follow edits, as it does."""

from collections.abc import Callable, Sequence
from typing import Any

from bess_xl.finance.risk import FACTORS, LEVELS
from bess_xl.finance.statements import SOURCES_AND_USES
from bess_xl.inputs import SPECS
from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.charts import PRICE_SHADES, Chart
from bess_xl.sheets.engine.layout import Area, Book, Formula, Sheet
from bess_xl.sheets.engine.styles import Style
from bess_xl.sheets.pages import frame
from bess_xl.sheets.pages.financial_rows import AREAS
from bess_xl.sheets.pages.frame import GRID_COLS, GRID_PIXELS, put_spans, section, without_zeros
from bess_xl.sheets.pages.input_cells import listed
from bess_xl.sheets.pages.neighbours import draw_neighbours
from bess_xl.sheets.pages.revenue import revenue_chart
from bess_xl.sheets.pages.risk import LIVES, fan_chart, risk_sentence
from bess_xl.sheets.pages.summary import location
from bess_xl.sheets.report import Report
from bess_xl.studies.downside import EVIDENCE
from bess_xl.studies.spreads import mean_by_month_and_hour
from bess_xl.wording import quoted, sentence

SHEETS = ("Summary", "Board pack")
_YEARS_SHOWN = (*range(1, 13), 15, 20, 25, 30)
_MOST_CHANGES = 24
_MAIN_ASSUMPTIONS = (
    *("power_mw", "duration_hours", "round_trip_efficiency", "life_years", "capex_per_kw", "itc_rate"),
    *("construction_year", "operation_year", "inflation", "interest_rate", "cost_of_equity", "contract"),
)
_OR_DASH = Style(num_format='$#,##0.0,,"M";-$#,##0.0,,"M";"–"', align="right")


def pack_sheets(cells: Callable[[str], Any]) -> Sequence[str]:
    """The sheets of a workbook's PDF. `cells` gives a named cell's value. Without returns there is no pack."""
    return SHEETS if cells("has_returns") else SHEETS[:1]


def draw(book: Book, report: Report) -> None:
    sheet = frame.open_grid(book, SHEETS[1], "Battery storage study")
    book.define("board_pack", Area(sheet.name, 0, 0))
    starts = []
    for page in (_site, _revenue, _risk, _funding):
        starts.append(sheet.next_row)
        page(sheet, report)
    sheet.native.set_h_pagebreaks(starts[1:])
    sheet.native.repeat_rows(0, starts[0] - 1)
    sheet.native.print_area(0, 0, sheet.next_row - 1, GRID_COLS - 1)


def _table(
    sheet: Sheet, headings: Sequence[str], spans: Sequence[int], rows: Sequence[Sequence[Any]], looks: Sequence[Style]
) -> None:
    """The first column is labels, and `looks` are those of the others. A string that starts with = is a formula."""
    top = sheet.take_rows(1, points=28 if any("\n" in text for text in headings) else 18)
    frame.put_headings(sheet, top, 0, spans, headings)
    for cells in rows:
        contents = [Formula(cell) if str(cell).startswith("=") else cell for cell in cells]
        row_looks = [look | styles.SHRINK for look in (styles.LEFT, *looks)]
        put_spans(sheet, sheet.take_rows(1, points=17), 0, spans, contents, row_looks)
    # A row that its formulas leave blank gets no rule under it.
    body = Area(sheet.name, sheet.next_row - len(rows), 0, len(rows), GRID_COLS)
    frame.style_if(sheet, body, f'$A{body.row + 1}<>""', styles.ROW)
    sheet.take_rows(1)


def _paragraph(sheet: Sheet, formula: str, lines: int = 2, look: Style = styles.PLAIN) -> None:
    frame.across(sheet, Formula(f'=IF(has_returns,{formula},"")'), look | styles.WRAP, 8 + 14 * lines)


def _chart(sheet: Sheet, chart: Chart, rows: int) -> None:
    chart.place(sheet, sheet.take_rows(rows + 1), 0, GRID_COLS * GRID_PIXELS - 2, rows * 20 - 2)


def _site(sheet: Sheet, report: Report) -> None:
    section(sheet, "The site and its neighbours")
    _paragraph(sheet, location(), look=styles.LEAD)
    revenues = sheet.book.area("benchmark_revenues")
    rows = []
    for i, kind in enumerate(("This node", "Its hub", "The whole market")):
        name, revenue = revenues.cell(i), revenues.cell(i, 1)
        label = f'="{kind}"&IF({name}="","",": "&{name})'
        rows.append([label, f'=IF(ISNUMBER({revenue}),{revenue}*trading_scale/1000,"not known")'])
    _table(sheet, ["The same battery on the same days", "Revenue, $/kW-year"], [20, 8], rows, [styles.TENTHS])
    study = report.study
    prices = mean_by_month_and_hour(study.prices.calendar, study.prices.day_ahead) if study else None
    heading = "When the node's prices are low and high: the mean of each month and hour, $/MWh"
    frame.month_by_hour(sheet, "pack_prices", heading, prices, styles.WHOLE, **PRICE_SHADES)

    # The Market sheet tells its reader how to load the queue, which a board need not hear.
    first, known = sheet.next_row, bool(study and study.neighbours.market)
    _paragraph(sheet, '"This study did not look at the interconnection queue."', 1, styles.NOTE)
    sheet.show_rows_if("shown_pack_no_queue", first, GRID_COLS + 1, not known)
    first = sheet.next_row
    draw_neighbours(sheet, study.neighbours if study else None, "pack_")
    sheet.show_rows_if("shown_pack_queue", first, GRID_COLS + 1, known)


def _revenue(sheet: Sheet, report: Report) -> None:
    section(sheet, "Revenue, past and projected")
    _paragraph(sheet, "revenue_basis", look=styles.LEAD)
    _chart(sheet, revenue_chart(sheet.book), 20)
    columns = (
        ("Calendar\nyear", "line_calendar_year", styles.YEAR | styles.RIGHT),
        ("Revenue", "line_revenue", styles.MILLIONS),
        ("Of which\ncontracted", "line_contract_revenue", _OR_DASH),
        ("EBITDA", "line_ebitda", styles.MILLIONS),
        ("Debt\nservice", "line_debt_service", _OR_DASH),
        ("Shareholder\ncash", "line_equity_cash", styles.MILLIONS),
        ("State of\nhealth", "line_state_of_health", styles.PERCENT),
    )
    labels, lines, looks = zip(*columns, strict=True)
    rows = []
    for year in _YEARS_SHOWN:
        figures = [year, *(f"INDEX({line},1,{year + 1})" for line in lines)]
        rows.append([f'=IF(AND(has_returns,{year}<=N(life_years)),{figure},"")' for figure in figures])
    _table(sheet, ["Year of life", *labels], [3, 3, 4, 4, 3, 3, 4, 4], rows, looks)


def _risk(sheet: Sheet, report: Report) -> None:
    section(sheet, "Risk")
    _paragraph(sheet, risk_sentence(), look=styles.LEAD)
    _chart(sheet, fan_chart(sheet.book), 18)
    lives = {
        "": "Base case: the expected value",
        **{f"{name}_": f"{label}: {remark.lower()}" for name, (label, remark) in LIVES.items() if name in LEVELS},
        "no_credit_": "The base case without the tax credit",
    }
    keys = ("equity_irr", "equity_npv", "project_npv")
    rows = [[label, *(f"={case}{key}" for key in keys)] for case, label in lives.items()]
    headings = ["Over the whole life", "Shareholder IRR", "Shareholder NPV", "Project NPV"]
    _table(sheet, headings, [13, 5, 5, 5], rows, [styles.PERCENT, styles.MILLIONS, styles.MILLIONS])

    rows = [
        ["Base case", "=year1_revenue", "=minimum_dscr"],
        ["P90: nine years in ten do better", "=p90_year_revenue", "=minimum_p90_dscr"],
        ["P99: 99 years in 100 do better", "=p99_year_revenue", "=minimum_p99_dscr"],
    ]
    _table(sheet, ["In one year", "Year-1 revenue", "Lowest cover"], [18, 5, 5], rows, [styles.MILLIONS, styles.RATIO])

    tornado = sheet.book.area("tornado_table")
    falls = {
        label: f"IFERROR(MIN({tornado.part(i, tornado.cols - 2, 1, 2)},project_npv)-project_npv,0)"
        for i, label in enumerate(FACTORS.values())
    }
    heading = "What each input can take off the NPV, in the board pack"
    table = without_zeros(sheet.book, heading, falls, largest_first=True)
    rows = [[f"={table.cell(i)}", f'=IF({table.cell(i)}="","",{table.cell(i, 1)})'] for i in range(table.rows)]
    _table(sheet, ["If one input moves the wrong way", "Change in project NPV"], [21, 7], rows, [styles.MILLIONS])
    swings = sentence(
        "Each input moves by {swing:whole_percent} of itself, and efficiency by {points:plain} points. ",
        swing="tornado_swing",
        points="100*tornado_efficiency_swing",
    )
    _paragraph(sheet, f"{swings}&{quoted(EVIDENCE)}", 3, styles.NOTE | styles.PARAGRAPH)


def _funding(sheet: Sheet, report: Report) -> None:
    section(sheet, "Sources and uses, when operation begins")
    end_of_uses = next(i for i, row in enumerate(SOURCES_AND_USES, 1) if row.strong)
    sides = []
    for *rows, total in (SOURCES_AND_USES[end_of_uses:], SOURCES_AND_USES[:end_of_uses]):
        amounts = {row.label: f"IF(has_returns,{AREAS[row.key]},0)" for row in rows}
        sides.append((total, without_zeros(sheet.book, f"{total.label} in the board pack", amounts)))
    count = max(table.rows for _, table in sides)
    top, half = sheet.take_rows(count + 3), GRID_COLS // 2
    for col, (total, table) in zip((0, half + 1), sides, strict=True):
        spans = (half - 5, 4)
        put_spans(sheet, top, col, spans, [total.label, None], styles.HEADER)
        for i in range(table.rows):
            label, figure = table.cell(i, 0), table.cell(i, 1)
            cells = [Formula(f"={label}"), Formula(f'=IF({label}="","",{figure})')]
            put_spans(sheet, top + 1 + i, col, spans, cells, [styles.PLAIN, styles.MILLIONS])
        totals = ["Total", Formula(f'=IF(has_returns,{AREAS[total.key]},"")')]
        put_spans(sheet, top + 1 + count, col, spans, totals, [styles.TOTAL, styles.TOTAL | styles.MILLIONS])

    section(sheet, "Assumptions")
    half = len(_MAIN_ASSUMPTIONS) // 2
    pairs = [(SPECS[key].label, f"=in_words_{key}") for key in _MAIN_ASSUMPTIONS]
    rows_of_pairs = [[*left, *right] for left, right in zip(pairs[:half], pairs[half:], strict=True)]
    looks = [styles.RIGHT, styles.LEFT | Style(indent=4), styles.RIGHT]
    _table(sheet, ["The main ones", "", "", ""], [9, 5, 9, 5], rows_of_pairs, looks)
    preset = "INDEX(words_preset,preset_number)"
    same, others = f'"Every input is as the "&{preset}&" preset has it."', f'"Those that differ from the "&{preset}'
    _paragraph(sheet, f'IF(changed_count=0,{same},{others}&" preset")', 1, styles.BOLD)
    looks = [look | styles.SHRINK for look in (Style(), styles.RIGHT, styles.CAPTION | styles.LEFT | Style(indent=4))]
    for number in range(1, _MOST_CHANGES + 1):
        name, value, usual = listed(number)
        usual = f'IF(changed_count<{number},"","The preset has "&{usual})'
        cells = [Formula(f"={formula}") for formula in (name, value, usual)]
        put_spans(sheet, sheet.take_rows(1), 0, [9, 5, 14], cells, looks)
    more = f'IF(changed_count>{_MOST_CHANGES},"The Inputs sheet has "&(changed_count-{_MOST_CHANGES})&" more.","")'
    _paragraph(sheet, more, 1, styles.NOTE)
