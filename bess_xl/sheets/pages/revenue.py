"""The Revenue sheet: where each projected year's figure comes from, and what the market has paid."""

from typing import Any

import numpy as np

from bess_xl.arrays import Floats
from bess_xl.finance.model import HEADLINE
from bess_xl.finance.revenue import LASTING_PREMIUM, NO_PREMIUM, SOURCES, TRADING_REVENUE
from bess_xl.finance.timeline import YEARS
from bess_xl.inputs.revenue import HISTORY, MOST_OUTLOOKS
from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.charts import DOLLARS_AXIS, Chart
from bess_xl.sheets.engine.layout import Area, Book, Formula, Sheet
from bess_xl.sheets.engine.styles import Style
from bess_xl.sheets.pages import frame, outlook_data, tables
from bess_xl.sheets.pages.cases import Case, Live, add_case, earnings_addresses, earnings_block
from bess_xl.sheets.pages.financial_rows import ADDRESSES, AREAS, model_formula
from bess_xl.sheets.pages.frame import MOST_YEARS, WHOLE_YEAR_DAYS, chart_key, section, style_if, take_table, workings
from bess_xl.sheets.pages.outlook_data import stored
from bess_xl.sheets.report import Report
from bess_xl.studies.past import DRIFT, EXTREME, MOST_DRIFT, Past
from bess_xl.studies.spreads import SPREAD_HOURS, spread_by_month, spread_by_year
from bess_xl.wording import quoted, sentence


def draw(book: Book, report: Report) -> None:
    sheet = tables.open_tables(book, "Revenue", "Revenue, past and projected")
    outlook_data.draw(book, report)
    past_years = _put_past_years(book, report)
    _introduction(sheet, report)
    history = add_case(book, "The base period", formulas={"outlook": quoted(HISTORY)}, wanted=HEADLINE)
    first_row = sheet.next_row
    _location(sheet)
    _outlooks(sheet, report, history)
    _latest_year(sheet, report, history)
    _projected(sheet, report, past_years)
    sheet.show_rows_if("shown_revenue", first_row, tables.COLS + 2, bool(report.study and report.study.has_returns))
    _past(sheet, report, past_years)
    sheet.native.print_area(0, 0, sheet.next_row - 1, tables.COLS - 1)
    outlook_data.draw_pasted(sheet, report)


NOT_STORED, NO_REFERENCE = "Not available", "The node is its own reference"
_RETURNS = tables.figures(*HEADLINE)
_HEADINGS = [label.replace(" ", "\n") for label, _, _ in _RETURNS]
_TEXT = styles.ROW | styles.NOTE | Style(align="left", indent=1, text_wrap=True)


def _introduction(sheet: Sheet, report: Report) -> None:
    source, row = workings(sheet.book, "Whether the base period is the market's; a warning about it", 2)
    source.value("on_market_year", row, 0, bool(report.study and report.study.outlooks.site.shared_days))
    source.put(row + 1, 0, model_formula(source, _drift()), name="revenue_warnings")
    frame.across(sheet, model_formula(sheet, _BASIS), styles.WRAP, 30, name="revenue_basis")


_BASIS = (
    'IF(NOT(has_results),"",IF({under_a_year}=1,returns_withheld&"",'
    'IF({on_outlook}=1,"Revenue follows the outlook "&{outlook_name}&". "&INDEX(outlook_descriptions,{outlook_slot}),'
    'IF({outlook_fault}<>"",{outlook_fault}&".",'
    'IF(on_market_year,"The node has under a year of prices, so revenue repeats its market\'s year, with its premium.",'
    '"Revenue repeats the base period, with inflation"'
    '&IF(AND({premium_decay}>0,ABS({site_premium})>0.0005),", as the node fades towards the market.","."))))'
    '&IF(COUNT(revenue_curve)>0," Your own revenue curve replaces it in the years that it has.","")))'
)


def _drift() -> str:
    base, recent = "base_revenue_per_mw_year", "recent_revenue_per_mw_year"
    apart = f"ABS({recent}-{base})>{MOST_DRIFT}*ABS({base})"
    words = sentence(DRIFT, recent=f"{recent}/{{kw_per_mw}}", base=f"{base}/{{kw_per_mw}}")
    return f'IF(AND({{blocked}}="",COUNT({base},{recent})=2),IF(AND({{on_outlook}}=0,{apart}),{words},""),"")'


def _location(sheet: Sheet) -> None:
    def npv(title: str, changes: dict[str, float]) -> Area:
        case = add_case(sheet.book, title, formulas=changes, follow=True, wanted=["project_npv"])
        return case.area("project_npv")

    without, lasting = npv("Without the node's premium", NO_PREMIUM), npv("With a premium that lasts", LASTING_PREMIUM)
    source, row = workings(sheet.book, "What the node's premium is over", 1)
    reference = 'IF({on_outlook}=1,INDEX(outlook_references,{outlook_slot}),market_name)&""'
    source.put(row, 0, model_formula(source, reference), name="reference_name")

    section(sheet, "What the location is worth")
    headings = ["Premium", "Fades\neach year", "Left in the\nfirst year", "Worth\nin NPV", "If it\nlasted"]
    tables.heading_row(sheet, "Against", headings)
    row = sheet.take_rows(1)
    sheet.put(row, 0, Formula(f'=IF(reference_name="","{NO_REFERENCE}",reference_name)'), styles.ROW)
    cells = (
        ("{site_premium}", styles.SIGNED_PERCENT, ""),
        ("{premium_decay}", styles.PERCENT, ""),
        ("{premium_kept:1}", styles.PERCENT, ""),
        (f"{{project_npv}}-{without}", styles.MILLIONS, "location_npv"),
        (f"{lasting}-{without}", styles.MILLIONS, "lasting_location_npv"),
    )
    # After an edit of Financial, a copy has words in place of its NPV.
    for col, (figure, style, name) in enumerate(cells, 1):
        text = f'IF({{blocked}}<>"",{{blocked}},IF(reference_name="","Not known",IFERROR({figure},{without})))'
        sheet.put(row, col, model_formula(sheet, text), style | tables.FITTED, name=name)
    tables.note(
        sheet,
        "The premium is what this battery earned at the node, over what it earned at the reference on the "
        "same days. Its worth is this project's NPV less that of the same project at the reference.",
    )


def _latest_year(sheet: Sheet, report: Report, history: Case) -> None:
    """Shown only where it is another period than the base period, and revenue follows history."""
    book, study, first_row = sheet.book, report.study, sheet.next_row
    earnings = study.recent.earnings if study else None
    cells = earnings_block(book, "recent_earnings", "The latest year", 1, [earnings])
    recent = add_case(
        book,
        "The latest year",
        earnings=(cells, earnings),
        same_battery=True,
        follow=True,
        missing=NOT_STORED,
        wanted=HEADLINE,
    )
    latest = f"{study.recent.first_day} to {study.recent.last_day}" if study and earnings else None

    section(sheet, "The latest stored year beside the base period, each repeated for the whole life")
    tables.heading_row(sheet, "Period", ["Trading\n$/MW-year", *_HEADINGS])
    rows = (("base", "Base period", history, AREAS), ("recent", "Latest year", recent, earnings_addresses(cells)))
    for name, label, case, addresses in rows:
        formula = f'IF(COUNT({{spread}})=0,"{NOT_STORED}",IFERROR({TRADING_REVENUE},"Invalid input"))'
        revenue = model_formula(sheet, formula, {**ADDRESSES, **addresses})
        line = tables.put_figures(sheet, label, [(revenue, styles.DOLLARS), *case.results(_RETURNS)])
        book.define(f"{name}_revenue_per_mw_year", line.cell(0))
        for col, key in enumerate(HEADLINE[1:], 2):
            book.define(f"{name}_{key}", line.cell(0, col))
    sheet.value("recent_period", line.row, 6, latest, _TEXT, cols=tables.COLS - 6)
    shown = bool(study and study.has_returns and study.recent_differs and not study.outlooks.in_use)
    sheet.show_rows_if("shown_periods", first_row, tables.COLS + 1, shown)


def _outlooks(sheet: Sheet, report: Report, history: Case) -> None:
    book, names = sheet.book, [one.name for one in stored(report)]
    first_row = sheet.next_row
    section(sheet, "Outlooks side by side. Choose among them at Outlook, on the Inputs sheet")
    tables.heading_row(sheet, "Outlook", _HEADINGS)
    top = tables.put_figures(sheet, HISTORY.capitalize(), history.results(_RETURNS)).row
    for i, name in enumerate([*names, *[""] * MOST_OUTLOOKS][:MOST_OUTLOOKS]):
        formula, cell = f'INDEX(outlook_slot_names,{i + 1})&""', Area(sheet.name, sheet.next_row, 0).local
        chosen: dict[str, Any] = {"formulas": {"outlook": "{name}"}, "reading": {"name": Live(formula, name)}}
        case = add_case(book, f"Outlook {i + 1}", **chosen, follow=True, wanted=HEADLINE)
        returns = [(Formula(f'=IF({cell}="","",{case.area(key)})'), style) for _, key, style in _RETURNS]
        row = tables.put_figures(sheet, Formula(f"={formula}"), returns).row
        sheet.heights[row] = 26
        sheet.put(row, 5, Formula(f'=INDEX(outlook_descriptions,{i + 1})&""'), _TEXT, cols=tables.COLS - 5)
    sheet.block("outlooks_shown", top + 1, tables.COLS, (MOST_OUTLOOKS, 1), [[None]] * len(names), hide_unused=True)
    sheet.show_rows_if("shown_outlooks", first_row, tables.COLS + 1, bool(names))
    book.define("outlook_in_use", AREAS["outlook_slot"])
    style_if(sheet, Area(sheet.name, top, 0, MOST_OUTLOOKS + 1, 5), f"ROW()-{top + 1}=outlook_in_use", styles.TOTAL)


_CHART_YEARS, _SPARE_YEARS, _CHART_ROWS = 56, 5, 15
_SERIES = (
    ("Past", styles.GREY),
    ("Past, part year", "#A9B1BB"),
    ("Base period", styles.NAVY),
    ("Outlook", styles.TEAL),
    ("Interpolated", "#8CC7C9"),
    ("Last year held", styles.AMBER),
    ("Own curve", styles.GREEN),
)
"""Two of the past, then one for each of `SOURCES`."""
_SOURCE_WORDS = ",".join(f'"{label}"' for label, _ in _SERIES[-len(SOURCES) + 1 :])
_COLUMNS = (
    ("Year", "{calendar_year:@}", styles.YEAR | styles.LEFT),
    ("Source", f"CHOOSE({{revenue_source:@}},{_SOURCE_WORDS})", styles.RIGHT | styles.SHRINK),
    ("State of\nhealth", "{state_of_health:@}", styles.PERCENT),
    ("Efficiency", "{efficiency:@}", styles.PERCENT),
    ("Energy\n$000", 'IF(ISNUMBER({own_curve:@}),"",{energy_revenue:@}*{revenue_scale})', styles.THOUSANDS),
    (
        "Ancillary\n$000",
        'IF(OR(ISNUMBER({own_curve:@}),N({ancillary})=0),"",{ancillary_revenue:@}*{revenue_scale})',
        styles.THOUSANDS,
    ),
    ("Market\n$000", "{market_revenue:@}", styles.THOUSANDS),
    ("Market\n$/kW", "{market_revenue:@}/{power_mw}/{kw_per_mw}", styles.TENTHS),
    ("All revenue\n$000", "{revenue:@}", styles.THOUSANDS),
)


def _projected(sheet: Sheet, report: Report, past_years: Area) -> None:
    section(sheet, "Year by year")
    chart_row = sheet.take_rows(_CHART_ROWS + 1)
    tables.note(
        sheet,
        "Past years show a new battery, and a part year is scaled up. Projected years show that year's battery. All "
        "are in each year's own dollars. Market revenue is before any contract, fee or capacity payment; all revenue "
        "is after them.",
    )
    # The source takes two columns.
    labels = [label for label, _, _ in _COLUMNS]
    tables.heading_row(sheet, labels[0], [None, *labels[1:]])
    top = sheet.take_rows(len(YEARS) - 1)
    for year in range(1, len(YEARS)):
        for col, (_, formula, style) in enumerate(_COLUMNS):
            text = f'IF({{blocked}}<>"","",IF({{operating:@}}=1,{formula},""))'.replace("@", str(year))
            sheet.put(top + year - 1, col + (col > 1), model_formula(sheet, text), style, cols=1 + (col == 1))
    style_if(sheet, Area(sheet.name, top, 0, sheet.next_row - top, tables.COLS), f'$A{top + 1}<>""', styles.ROW)
    _chart(sheet, report, past_years, chart_row)


def _chart(sheet: Sheet, report: Report, past_years: Area, chart_row: int) -> None:
    """Its data has a row for each calendar year, and hides those that lie well beyond the life that was run."""
    data = sheet.book.sheets["Outlook data"]
    section(data, "The chart of past and projected revenue, in $/kW-year")
    table = take_table(data, ["year", "series", "revenue", *(label for label, _ in _SERIES)], _CHART_YEARS)
    years, days, revenues = (past_years.column(col) for col in (0, 1, 3))
    projected = ("revenue_source", "market_revenue")
    for i in range(table.rows):
        year, series, revenue = (table.cell(i, col).local for col in range(3))
        first = f"{table.cell(i - 1).local}+1" if i else f"MIN({years},N({{calendar_year:1}}))"
        code, earned = (f"SUMIF({{calendar_year:all}},{year},{{{line}:all}})" for line in projected)
        past_series = f"IF(SUMIF({years},{year},{days})>={WHOLE_YEAR_DAYS},1,2)"
        source = f'IF({{blocked}}<>"",0,{code})'
        amount = f"IF({series}>2,{earned}/{{power_mw}},SUMIF({years},{year},{revenues}))"
        formulas = [
            f"IFERROR({first},0)",
            f"IFERROR(IF({source}>0,{source}+2,{past_series}),1)",
            f"IFERROR({amount}/{{kw_per_mw}},0)",
        ]
        formulas += [f"({series}={number})*{revenue}" for number in range(1, len(_SERIES) + 1)]
        data.put_row(table.row + i, 0, [model_formula(data, formula) for formula in formulas])

    shown = _CHART_YEARS // 2
    if study := report.study:
        calendar_year = study.projection.lines["calendar_year"][0]
        last = calendar_year[int(study.projection.figures["life"][0])] + _SPARE_YEARS
        shown = int(
            max(last, study.past.first_year + len(study.past.days)) - min(study.past.first_year, calendar_year[1])
        )
    spare = [[None]] * min(shown + 1, _CHART_YEARS)
    data.block("revenue_chart_years", table.row, table.cols, (_CHART_YEARS, 1), spare, hide_unused=True)

    sheet.book.define("revenue_chart_data", table.column(0))
    revenue_chart(sheet.book).place(sheet, chart_row, 0, tables.WIDTH_PIXELS, 20 * _CHART_ROWS - 4)
    key = [(*series, f"SUMSQ({table.column(col)})>0") for col, series in enumerate(_SERIES, 3)]
    chart_key(sheet, chart_row + _CHART_ROWS, 1, 1, key)


def revenue_chart(book: Book) -> Chart:
    """Past and projected revenue. The Revenue sheet must have been drawn."""
    years = book.area("revenue_chart_data")
    chart = Chart("stacked column", "Market revenue, past (grey) and projected, $/kW-year", DOLLARS_AXIS, legend=False)
    for col, (label, colour) in enumerate(_SERIES, 3):
        chart.add(label, years, years.part(0, col, _CHART_YEARS, 1), colour, border={"none": True})
    chart.axis("x", number_format="0")
    return chart


_SPREADS = [f"TB{hours}\n{market}" for market in ("day-ahead", "real-time") for hours in SPREAD_HOURS]
_PER_KW = styles.ROW | Style(num_format="#,##0.0,", align="right")
"""$/MW, shown as $/kW."""
_LABEL = styles.ROW | styles.LEFT


def _put_past_years(book: Book, report: Report) -> Area:
    """On the Workings sheet, each past year, its days, and its $/MW-year: as run, and under today's inputs."""
    sheet, top = workings(book, "Past years: days, and revenue as run and now", MOST_YEARS)
    rows = []
    if past := report.study and report.study.past:
        paid = {year: revenue for year, revenue in past.revenues.items() if not past.is_extreme(revenue)}
        rows = [[year, days, paid.get(year)] for year, days in enumerate(past.days, past.first_year)]
    cells = sheet.block("past_year_earnings", top, 0, (MOST_YEARS, 3), rows[-MOST_YEARS:], styles.WHOLE)
    for i in range(MOST_YEARS):
        as_run = cells.cell(i, 2).relative
        sheet.put(top + i, 3, Formula(f'=IF(ISNUMBER({as_run}),{as_run}*trading_scale,"")'), styles.WHOLE)
    return cells.part(0, 0, MOST_YEARS, 4)


def _past(sheet: Sheet, report: Report, years: Area) -> None:
    past = report.study.past if report.study else None
    sheet.native.set_h_pagebreaks([sheet.next_row])
    section(sheet, "Past years and their spreads, in $/kW-year")
    tables.note(
        sheet,
        "TB2 is each day's two dearest hours less its two cheapest, in any order and without losses; likewise TB1 and "
        "TB4. Every figure is the mean day times 365, so a part year or a month is scaled up to a whole year. "
        f"A year that paid over {EXTREME} times the median year is no guide to any other, so its revenue is left out.",
    )
    tables.heading_row(sheet, "Year", ["Days", *_SPREADS, "Revenue", "Revenue as a share of TB2"], points=40)
    rows = []
    if past:
        rows = [[past.first_year + i, past.days[i], *line] for i, line in enumerate(_each_spread(past, spread_by_year))]
    cells = _spread_table(sheet, "spreads_by_year", MOST_YEARS, rows, _LABEL)
    for i in range(MOST_YEARS):
        revenue = sheet.put(cells.row + i, cells.cols, Formula(f"={years.cell(i, 3)}"), _PER_KW).local
        day_ahead, real_time = (cells.cell(i, 2 + _SPREADS.index(name)).local for name in _SPREADS[1::3])
        share = f'=IFERROR({revenue}/IF(ISNUMBER({day_ahead}),{day_ahead},{real_time}),"")'
        sheet.put(cells.row + i, cells.cols + 1, Formula(share), styles.ROW | styles.PERCENT)

    section(sheet, "Spreads by month, as $/kW-year")
    tables.heading_row(sheet, "Month", [None, *_SPREADS], cells.cols)
    if past:
        first, by_month = np.datetime64(f"{past.first_year}-01"), _each_spread(past, spread_by_month)
        rows = [[first + i, None, *line] for i, line in enumerate(by_month) if not np.isnan(line).all()]
    _spread_table(sheet, "spreads_by_month", 12 * MOST_YEARS, rows, _LABEL | Style(num_format="mmm yyyy"))


def _spread_table(sheet: Sheet, name: str, most: int, rows: list[list[Any]], label_look: Style) -> Area:
    """The latest of these rows. A market that has no prices gets no headings over its empty columns."""
    looks = [label_look, styles.ROW | styles.WHOLE, *[_PER_KW] * len(_SPREADS)]
    table = sheet.block(name, sheet.take_rows(most), 0, (most, len(looks)), rows[-most:], looks, hide_unused=True)
    for col, label in enumerate(_SPREADS, 2):
        words = '"&CHAR(10)&"'.join(label.splitlines())
        heading = Formula(f'=IF(COUNT({table.column(col).local})=0,"","{words}")')
        sheet.put(table.row - 1, col, heading, styles.HEADER | styles.RIGHT)
    return table


def _each_spread(past: Past, by: Any) -> Floats:
    """(periods, `_SPREADS`), with NaN for a market that has no prices."""
    calendar, markets = past.spreads.calendar, (past.spreads.day_ahead, past.spreads.real_time)
    daily = [one[hours] if one else np.full(len(calendar.days), np.nan) for one in markets for hours in SPREAD_HOURS]
    return np.column_stack([by(calendar, values).ravel() for values in daily])
