"""The Dispatch sheet: any one day, revenue by market, and how much rests on the best days."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from bess_xl.arrays import Floats
from bess_xl.markets.operators import PRODUCTS
from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.charts import DOLLARS_AXIS, Chart
from bess_xl.sheets.engine.layout import Area, Book, Formula, Sheet, cell_value
from bess_xl.sheets.engine.styles import Style
from bess_xl.sheets.pages import hourly
from bess_xl.sheets.pages.frame import (
    GRID_COLS,
    GRID_PIXELS,
    MOST_YEARS,
    Column,
    chart_key,
    hide_until_run,
    open_grid,
    section,
    show_block,
    style_if,
    value_across,
    workings,
)
from bess_xl.sheets.report import Report
from bess_xl.studies.node import NodeStudy
from bess_xl.studies.spreads import total_by_month
from bess_xl.wording import sentence

CHART_ROWS, CHART_COLS = 11, 18
MOST_HOURS = 25
_FIGURE = Style(num_format="#,##0;-#,##0;–", align="right", shrink=True, font_size=9)
LEVELS = (
    ("Nine days in ten earn more than", "Nine in ten earn more", 10, styles.RED),
    ("The middle day", "Middle day", 50, styles.NAVY),
    ("One day in ten earns more than", "One in ten earns more", 90, styles.AMBER),
)
BEST_PERCENTS = (1, 5, 10, 25)
BEST_DAYS = 10
_COLOURS = (styles.NAVY, styles.AMBER, styles.TEAL)


def draw(book: Book, report: Report) -> None:
    sheet = open_grid(book, "Dispatch", "Dispatch: what the battery did", one_page=True)
    _any_day(sheet, report.study)
    _by_market(sheet, report.study)
    # As many rows as a study can fill. Scatter charts pass over the empty ones.
    daily = replace(book.area("daily_data"), rows=MOST_YEARS * 366)
    _daily_revenue(sheet, report.study, daily)
    _best_days(sheet, report.study, daily)
    sheet.native.print_area(0, 0, sheet.next_row - 1, GRID_COLS - 1)
    hide_until_run(sheet, report.study is not None)


def _any_day(sheet: Sheet, study: NodeStudy | None) -> None:
    """Formulas look the day up in the data sheets, so it switches without macros."""
    book = sheet.book
    section(sheet, "Any one day")
    row = sheet.take_rows(1, points=22)
    sheet.put(row, 0, "Day to show", styles.BOLD, cols=3)
    best = Formula('=IF(ISNUMBER(best_day),best_day,"")')
    chosen = sheet.put(row, 3, best, styles.INPUT | styles.DATE | styles.CENTRE, name="shown_day", cols=3)
    days = book.listings["daily_data"].area
    book.define("days_studied", f"OFFSET({days.cell(0)},0,0,MAX(1,COUNT({days.column(0)})),1)")
    refusal = {"error_title": "Day to show", "error_message": "Enter a day of the period, or pick one from the list."}
    sheet.native.data_validation(*chosen.corners, {"validate": "list", "source": "=days_studied"} | refusal)

    top = sheet.take_rows(CHART_ROWS + 1)
    table = _hour_table(sheet, study)
    prices = Chart("column", "Prices by hour ending, $/MWh", DOLLARS_AXIS)
    power = Chart("column", "Power, with charging below zero", "General")
    for chart, col, lines in ((prices, 0, (1, 2)), (power, GRID_COLS // 2, (3, 4, 5))):
        for line, colour in zip(lines, _COLOURS, strict=False):
            chart.add(Area(sheet.name, table.row + line, 0), table.line(0), table.line(line), colour, gap=30)
        chart.place(sheet, top, col, GRID_COLS // 2 * GRID_PIXELS - 4, (CHART_ROWS + 1) * 20 - 4)
    absent = 'IF(has_results,"That day is not in the period. Pick one from the list.","")'
    earned = sentence("It earned {amount:dollars}", amount=f"SUM({table.line(table.rows - 1).local})*1000")
    earned += '&IF(shown_day=best_day,", the most of any day","")'
    hint = Formula(f'=IF(COUNT({table.line(0).local})=0,{absent},{earned}&". Type or pick another day.")')
    sheet.put(row, 6, hint, styles.CAPTION | Style(indent=1, align="left"), cols=GRID_COLS - 6)


def _hour_table(sheet: Sheet, study: NodeStudy | None) -> Area:
    """Hours across. The formula engine never sees the data sheets, so each lookup brings its value on the best day."""
    best_day, first, stop, parts, listings = None, 0, 0, None, sheet.book.listings
    if study:
        calendar, outcome = study.prices.calendar, study.operation.outcome
        best, parts = int(outcome.revenue.argmax()), round(1 / outcome.real_time.step_hours) if outcome.real_time else 0
        best_day, (first, stop) = calendar.days[best], calendar.day_bounds[best : best + 2].tolist()
    hours, intervals, awards = (listings[f"{name}_data"].area for name in ("hourly", "real_time", "ancillary"))
    source, row = workings(sheet.book, "Where the Dispatch sheet's day is", 4)
    source.put_column(row, 0, ["Best day", "Real-time intervals an hour", "Hours in the day", "Hours before it"])
    source.value("best_day", row, 1, best_day, styles.DATE)
    source.value("real_time_parts", row + 1, 1, parts, styles.WHOLE)
    days = hours.column(hourly.DAY)
    count = source.put(row + 2, 1, Formula(f"=IF(ISNUMBER(shown_day),COUNTIF({days},shown_day),0)", stop - first))
    before = source.put(row + 3, 1, Formula(f"=IF({count.local}=0,0,MATCH(shown_day,{days},0)-1)", first))

    def at(listing: Area, col: int, nth: str = "{hour}") -> str:
        return f"INDEX({listing.column(col)},{nth})"

    def number(col: int) -> str:
        return f'IF(ISNUMBER({at(hours, col)}),{at(hours, col)},"")'

    opens, closes = "({hour}-1)*real_time_parts+1", "({hour})*real_time_parts"
    out, into = (f"AVERAGE({at(intervals, col, opens)}:{at(intervals, col, closes)})" for col in hourly.FLOWS)
    position = "-".join(at(hours, col) for col in hourly.FLOWS)
    stored = f"IF(real_time_parts>0,{at(intervals, hourly.STORED, closes)},{number(hourly.STORED)})"
    price, dollars = _FIGURE | Style(num_format="#,##0"), _FIGURE | Style(num_format="#,##0.0;-#,##0.0;–", bold=True)
    lines = (
        ("Hour ending", at(hours, hourly.HOUR_ENDING), styles.HEADER | styles.RIGHT | styles.SMALL),
        ("Day-ahead, $", at(hours, hourly.PRICE), price),
        ("Real-time mean, $", number(hourly.MEAN_REAL_TIME_PRICE), price),
        ("Position, MW", position, _FIGURE),
        ("Actual, MW", f"IF(real_time_parts>0,{out}-{into},{position})", _FIGURE),
        ("Ancillary, MW", f"SUM({at(awards, hourly.AWARDS[0])}:{at(awards, hourly.AWARDS[-1])})", _FIGURE),
        ("Stored, MWh", stored, _FIGURE),
        ("Revenue, $000", f"{at(hours, hourly.REVENUE)}/1000", dollars),
    )
    table = Area(sheet.name, sheet.next_row, GRID_COLS - MOST_HOURS, len(lines), MOST_HOURS)
    values = _hour_values(study) if study else [(np.zeros(0), True)] * len(lines)
    for line, ((label, text, style), (cached, used)) in enumerate(zip(lines, values, strict=True)):
        row, look = sheet.take_rows(1), styles.ROW if line else styles.HEADER
        sheet.show_rows_if(f"shown_day_line_{line}", row, GRID_COLS, used)
        sheet.put(row, 0, label, look | styles.SMALL, cols=table.col)
        for n, value in enumerate([*map(cell_value, cached[first:stop]), *[None] * MOST_HOURS][:MOST_HOURS], 1):
            formula = f'=IF({n}>{count},"",{text.format(hour=f"{before}+{n}")})'
            sheet.put(row, table.col + n - 1, Formula(formula, "" if value is None else value), look | style)
    style_if(sheet, table.part(3, 0, len(lines) - 3, MOST_HOURS), "ran_power_mw<10", Style(num_format="0.00;-0.00;–"))
    return table


def _hour_values(study: NodeStudy) -> list[tuple[Floats, bool]]:
    """What each line of the table gives in every hour of the period, and whether the line is shown."""
    hours, moves = hourly.hourly_columns(study), hourly.real_time_columns(study)
    awards = hourly.ancillary_columns(study)
    position, actual = (one[hourly.DISCHARGE] - one[hourly.CHARGE] for one in (hours, moves or hours))
    stored, real_time = (moves or hours)[hourly.STORED].reshape(len(position), -1)[:, -1], hours[-1]
    return [
        (hours[hourly.HOUR_ENDING], True),
        (hours[hourly.PRICE], True),
        (real_time, not np.isnan(real_time[0])),
        (position, True),
        (actual.reshape(len(position), -1).mean(axis=1), bool(moves)),
        (np.nansum(awards[hourly.AWARDS[0] :], axis=0) if awards else 0 * position, bool(awards)),
        (stored, not np.isnan(stored[0])),
        (hours[hourly.REVENUE] / 1000, True),
    ]


def _by_market(sheet: Sheet, study: NodeStudy | None) -> None:
    months = totals = None
    if study:
        calendar, outcome = study.prices.calendar, study.operation.outcome
        parts = hourly.revenue_by_market(outcome)
        span = np.arange(calendar.days[0].astype("datetime64[M]"), calendar.days[-1].astype("datetime64[M]") + 1)
        sums = [total_by_month(calendar, part).ravel()[calendar.months[0] - 1 :] for part in parts]
        months = list(zip([f"{month:%b %y}" for month in span.tolist()], *sums, strict=False))
        earned = {"Day-ahead energy": parts[0].sum(), "Real-time energy": parts[1].sum()}
        earned |= {PRODUCTS[name].label: paid.sum() for name, paid in outcome.ancillary_revenue.items()}
        whole = sum(earned.values())
        totals = [(label, part, part / whole if whole > 0 else None) for label, part in earned.items() if round(part)]
        totals += [("All", whole, None)] * (len(totals) != 1)

    names = ("Day-ahead energy", "Real-time energy", "Ancillary services")
    source, row = workings(sheet.book, f"Revenue by month: {', '.join(names).lower()}", MOST_YEARS * 12)
    looks = [styles.TEXT, *[styles.WHOLE] * len(names)]
    series = source.block("market_revenue_by_month", row, 0, (MOST_YEARS * 12, 4), months, looks, hide_unused=True)
    chart = Chart("stacked column", "Revenue by month", DOLLARS_AXIS, legend=False)
    for col, (name, colour) in enumerate(zip(names, _COLOURS, strict=True), 1):
        chart.add(name, series.column(0), series.column(col), colour, gap=30)

    section(sheet, "Revenue by market, as dispatched, before availability and any other deduction")
    columns = [("Whole period", 4, styles.LEFT), ("Revenue", 3, styles.DOLLARS), ("Share", 2, styles.PERCENT)]
    _chart_and_table(sheet, chart, "revenue_by_product", columns, totals, len(PRODUCTS) + 3)
    used = [f"SUMSQ({series.column(col)})>0" for col in range(1, series.cols)]
    chart_key(sheet, sheet.take_rows(1), 1, 5, list(zip(names, _COLOURS, used, strict=True)))


def _daily_revenue(sheet: Sheet, study: NodeStudy | None, daily: Area) -> None:
    ends = rows = None
    if study:
        days, revenue = study.prices.calendar.days, study.operation.outcome.revenue
        levels = {label: np.percentile(revenue, percentile) for label, _, percentile, _ in LEVELS}
        ends = [[day, *levels.values()] for day in days[[0, -1]]]
        rows = list((levels | {"Mean": revenue.mean(), "Worst day": revenue.min(), "Best day": revenue.max()}).items())
    source, row = workings(sheet.book, "Three percentiles of daily revenue, at both ends of the period", 2)
    data = source.block("daily_revenue_levels", row, 0, (2, 4), ends, [styles.DATE, *[styles.WHOLE] * len(LEVELS)])
    chart = Chart(
        "scatter", f"Daily revenue, with the best {100 - hourly.CHARTED_PERCENTILE}% of days cut off", DOLLARS_AXIS
    )
    chart.add("A day", daily.column(hourly.DAY), daily.column(hourly.DAILY_CHARTED), "#8FC9CC", dot=2)
    for col, (_, name, _, colour) in enumerate(LEVELS, 1):
        chart.add(name, data.column(0), data.column(col), marker={"type": "none"}, line={"color": colour, "width": 1.5})
    chart.axis("x", "", "mmm yy")

    section(sheet, "Daily revenue")
    _chart_and_table(sheet, chart, "daily_revenue", [("Days", 6, styles.LEFT), ("Revenue", 3, styles.DOLLARS)], rows, 6)


def _best_days(sheet: Sheet, study: NodeStudy | None, daily: Area) -> None:
    best = concentration = None
    if study:
        revenue = study.operation.outcome.revenue
        order = np.argsort(-revenue, kind="stable")
        best = [(study.prices.calendar.days[i], revenue[i]) for i in order[:BEST_DAYS]]
        if revenue.sum() > 0:
            earned = {n: revenue[order[: math.ceil(len(order) * n / 100)]].sum() / revenue.sum() for n in BEST_PERCENTS}
            concentration = (
                f"Of all days, {', '.join(f'the best {n}% earned {share:.0%}' for n, share in earned.items())}. "
                "To see the result without them, set Days to leave out or Price cap on the Inputs sheet."
            )

    spread = Chart("scatter", "Spread against revenue, by day", DOLLARS_AXIS, legend=False)
    spread.add("A day", daily.column(hourly.DAILY_SPREAD), daily.column(hourly.DAILY_REVENUE), styles.TEAL, dot=3)
    spread.axis("x", "Highest less lowest day-ahead price", '[>=1000]$0.0,"k";$0')

    section(sheet, "How much rests on a few days")
    columns = [("Best days", 6, styles.DATE | styles.LEFT), ("Revenue", 3, styles.DOLLARS)]
    _chart_and_table(sheet, spread, "best_days", columns, best, BEST_DAYS)
    value_across(sheet, "best_days_note", concentration, styles.CAPTION | styles.WRAP, 30)


def _chart_and_table(
    sheet: Sheet, chart: Chart, name: str, columns: list[Column], values: list[Any] | None, rows: int
) -> None:
    """Place a chart at the left of the next rows, and beside it a table of up to so many `rows` of a named block."""
    labels, spans, looks = zip(*columns, strict=True)
    row, col = sheet.take_rows(CHART_ROWS + 1, points=6) + 1, CHART_COLS + 1
    chart.place(sheet, row, 0, CHART_COLS * GRID_PIXELS - 4, CHART_ROWS * 20 - 2)
    source, top = workings(sheet.book, f"The Dispatch sheet's table: {labels[0].lower()}", rows)
    data = source.block(name, top, 0, (rows, len(columns)), values, looks)
    show_block(sheet, row, col, columns, data)
    # A table has as many rows as the study fills, so only those are ruled.
    body = Area(sheet.name, row + 1, col, rows, sum(spans))
    first = f"${body.cell(0).relative}"
    style_if(sheet, body, f'{first}="All"', styles.TOTAL)
    style_if(sheet, body, f'{first}<>""', styles.ROW)
