"""The Market sheet: the strategies side by side, the node against its hub, and when the node pays."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bess_xl.arrays import Flags
from bess_xl.finance.returns import UNDER_A_YEAR
from bess_xl.finance.timeline import ratio
from bess_xl.inputs.battery import STRATEGIES
from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.charts import PRICE_SHADES, Chart
from bess_xl.sheets.engine.layout import Area, Book, Formula, Sheet
from bess_xl.sheets.engine.styles import Style
from bess_xl.sheets.pages.frame import (
    GRID_COLS,
    GRID_PIXELS,
    MONTH_NAMES,
    MOST_YEARS,
    Column,
    hide_until_run,
    month_by_hour,
    open_grid,
    put_headings,
    put_spans,
    section,
    show_block,
    workings,
)
from bess_xl.sheets.pages.neighbours import UNKNOWN, draw_neighbours
from bess_xl.sheets.report import Report
from bess_xl.studies.benchmark import Benchmark
from bess_xl.studies.node import NodeStudy
from bess_xl.studies.spreads import mean_by_calendar_month, mean_by_month_and_hour, total_by_month, year_span
from bess_xl.studies.strategies import StrategyResult


def draw(book: Book, report: Report) -> None:
    sheet = open_grid(book, "Market", "The market at this node")
    _strategies(sheet, report.study)
    _benchmark(sheet, report.study)
    _daily_revenue(sheet, report.study)
    _years(sheet, report.study)
    sheet.native.set_h_pagebreaks([sheet.next_row])
    _heat_maps(sheet, report.study)
    draw_neighbours(sheet, report.study.neighbours if report.study else None)
    sheet.native.print_area(0, 0, sheet.next_row - 1, GRID_COLS - 1)
    hide_until_run(sheet, report.study is not None)


def _table(sheet: Sheet, name: str, heading: str, columns: Sequence[Column], rows: list[list[Any]], most: int) -> None:
    """Values from the run, in as many rows as it fills."""
    source, row = workings(sheet.book, heading, most)
    data = source.block(name, row, 0, (most, len(columns)), rows, styles.DECIMAL)
    section(sheet, heading)
    top = sheet.take_rows(most + 1) + 1
    show_block(sheet, top - 1, 0, [(label, span, styles.ROW | look) for label, span, look in columns], data)
    sheet.block(f"{name}_shown", top, GRID_COLS, (most, 1), [[None]] * len(rows), hide_unused=True)


_STRATEGY_COLUMNS = (
    ("Strategy", 5, styles.LEFT | styles.SHRINK),
    ("Year-1 revenue", 3, styles.FINE_MILLIONS | styles.SHRINK),
    ("Cycles a year", 3, styles.WHOLE),
    ("Of ceiling", 2, Style(num_format="0%", align="right")),
    ("Project IRR", 3, styles.FINE_PERCENT | styles.SHRINK),
    ("Shareholder IRR", 3, styles.FINE_PERCENT | styles.SHRINK),
    ("", 9, styles.NOTE | Style(align="left", indent=1) | styles.SHRINK),
)
_AS_RUN = "An input has changed since these strategies were run. Press Run Model to bring them up to date."


def _strategies(sheet: Sheet, study: NodeStudy | None) -> None:
    """Those that ran, the chosen one first. They are the run's values, on its source of revenue."""
    ran = [row for row in study.strategies.rows.values() if row.operation] if study else []
    ran.sort(key=lambda row: study is None or row is not study.strategies.chosen)
    heading = "This study's strategy first, then the others"
    _table(sheet, "strategy_results", heading, _STRATEGY_COLUMNS, list(map(_strategy, ran)), len(STRATEGIES))
    stale = Formula(f'=IF(values_out_of_date="","","{_AS_RUN}")')
    sheet.put(sheet.take_rows(1), 0, stale, styles.CAUTION | styles.SMALL, cols=GRID_COLS)


def _strategy(row: StrategyResult) -> list[float | str | None]:
    found = row.figures()
    absent = UNDER_A_YEAR if found["year1_revenue"] is None else "No IRR"
    revenue, *irrs = (
        absent if found[key] is None else found[key] for key in ("year1_revenue", "project_irr", "equity_irr")
    )
    return [STRATEGIES[row.strategy].label, revenue, found["cycles_per_year"], row.capture, *irrs, row.remark]


_SPANS = (10, 4, 3)
_TABLE_COLS = sum(_SPANS)
_ROWS = 8


def _benchmark(sheet: Sheet, study: NodeStudy | None) -> None:
    table, notes = _benchmark_workings(sheet, study)
    node, hub, market = (table.cell(i, 2) for i in range(3))

    section(sheet, "The node against its hub and the market")
    row = sheet.take_rows(_ROWS)
    sheet.heights |= dict.fromkeys(range(row, row + _ROWS - 1), 14.25) | {row + _ROWS - 1: 27}
    put_headings(sheet, row, 0, _SPANS, ["Trading revenue in the base period", "$/MW-year", "Share"])
    looks = [styles.ROW | styles.SHRINK, styles.ROW | styles.DOLLARS, styles.ROW]
    for i, kind in enumerate(("Node", "Hub", "Market")):
        label = Formula(f'="{kind}"&IF({table.cell(i, 0)}="","",": "&{table.cell(i, 0)})')
        value = Formula(f'=IF(ISNUMBER({table.cell(i, 1)}),{table.cell(i, 2)},IF(has_results,"{UNKNOWN}",""))')
        put_spans(sheet, row + 1 + i, 0, _SPANS, [label, value, None], looks)

    total = styles.ROW | styles.BOLD | Style(bg_color=styles.MIST)
    marginals = (("hub", "hub less market", hub, market), ("node", "node less hub", node, hub))
    for at, (kind, words, ours, base) in enumerate(marginals, row + 4):
        known = f"COUNT({ours.cell(0, -1)},{base.cell(0, -1)})=2"
        gain = Formula(f'=IF({known},{ours}-{base},IF(has_results,"{UNKNOWN}",""))')
        share = Formula(f'=IF(AND({known},{base}>0),{ours}/{base}-1,"")')
        looks = [total, total | styles.SIGNED_DOLLARS, total | styles.SIGNED_PERCENT]
        put_spans(sheet, at, 0, _SPANS, [f"Marginal {kind} revenue: {words}", gain, share], looks)
        sheet.book.define(f"marginal_{kind}_revenue", Area(sheet.name, at, _SPANS[0]))
        sheet.book.define(f"marginal_{kind}_share", Area(sheet.name, at, sum(_SPANS[:2])))
    sheet.put(row + 6, 0, Formula(f'={notes.cell(0)}&""'), styles.ROW | styles.SHRINK, cols=_TABLE_COLS)
    sheet.put(row + 7, 0, Formula(f'={notes.cell(1)}&""'), styles.NOTE | styles.PARAGRAPH, cols=_TABLE_COLS)

    chart = Chart("bar", "Trading revenue, $/MW-year", legend=False)
    colours = [{"fill": {"color": colour}} for colour in (styles.TEAL, styles.NAVY, styles.GREY)]
    labels = {"value": True, "num_format": "$#,##0;-$#,##0;", "position": "inside_end"}
    labels["font"] = {"size": 9, "bold": True, "color": styles.WHITE}
    chart.add("Revenue", table.column(3), table.column(2), points=colours, data_labels=labels, gap=50)
    # From zero, or a gap of one percent would look like a half.
    chart.axis("x", visible=False, min=0, major_gridlines={"visible": False})
    chart.place(sheet, row, _TABLE_COLS, (GRID_COLS - _TABLE_COLS) * GRID_PIXELS - 9, 7 * 19 + 34, x_offset=8)


def _benchmark_workings(sheet: Sheet, study: NodeStudy | None) -> tuple[Area, Area]:
    """A row each for node, hub and market: name, revenue as run, revenue now, and the chart's label. Then the notes."""
    found = study.benchmark if study else None
    source, row = workings(sheet.book, "The node, its hub and the market", 9)
    source.put_row(row, 0, ["Name", "As run", "Now", "Label"], styles.HEADER)
    rows = None
    if study and found:
        revenues = [found.revenue, *(one and one.revenue for one in (found.at_hub, found.at_market))]
        rows = list(zip([study.node, found.hub, found.operator], revenues, strict=True))
    table = source.block("benchmark_revenues", row + 1, 0, (3, 2), rows, [styles.TEXT, styles.WHOLE]).part(0, 0, 3, 4)

    source.put_column(row + 4, 0, ["Scale since the run", "Rank", "Nodes ranked"])
    # Availability and trading performance may be edited without a run, and they scale every node alike.
    as_run = table.cell(0, 1).local
    scale = Formula(f"=IF(N({as_run})=0,1,IFERROR(base_revenue_per_mw_year/{as_run},1))")
    factor = source.put(row + 4, 1, scale, styles.DECIMAL, name="trading_scale")
    for i, label in enumerate(("Node", "Hub", "Market")):
        source.put(row + 1 + i, 2, Formula(f"=N({table.cell(i, 1).relative})*{factor.local}"), styles.WHOLE)
        source.put(row + 1 + i, 3, label)
    source.value("node_rank", row + 5, 1, found and found.rank, styles.WHOLE)
    source.value("ranked_places", row + 6, 1, found and found.places, styles.WHOLE)
    notes = [[_rank(found)], [_basis(found)]] if found else None
    return table, source.block("benchmark_notes", row + 7, 0, (2, 1), notes)


def _rank(found: Benchmark) -> str:
    if found.percentile is None:
        return "Rank: none yet. Press Screen Nodes on the same inputs and days, then run again."
    # Rounded down, so that only the best node shows 100.
    percentile = int(round(found.percentile * 1000, 6)) / 10
    return f"Rank {found.rank:,} of {found.places:,} {found.operator} nodes in the store; percentile {percentile:g}."


def _basis(found: Benchmark) -> str:
    missing = "none, for lack of hub prices on these days or of a screen"
    hub = found.at_hub.basis if found.at_hub else missing if found.hub else "none, because the node's zone is not known"
    market = found.at_market.basis if found.at_market else missing
    return f"The same battery on the same days. Hub benchmark: {hub}. {found.operator} benchmark: {market}."


CHART_ROWS = 10
_MONEY_AXIS = '[>=1000000]$#,##0.0,,"M";[>=1000]$#,##0,"k";$#,##0'
_SHARE = Style(num_format="0;-0;")
_THOUSANDS = Style(num_format="#,##0,;-#,##0,;0", align="right")
_YEAR = ("Year", 2, styles.YEAR | styles.LEFT)
_MONTH_COLUMNS = (_YEAR, *((month, 2, _THOUSANDS) for month in MONTH_NAMES), ("Total", 2, _THOUSANDS | styles.BOLD))
_THROUGHPUT_COLUMNS = (
    _YEAR,
    ("Days", 3, styles.WHOLE),
    ("Energy delivered, MWh", 5, styles.WHOLE),
    ("Full cycles", 4, styles.WHOLE),
    ("Cycles a day", 4, styles.DECIMAL),
    ("Revenue a day", 5, styles.DOLLARS),
    ("Revenue per MWh", 5, styles.DOLLARS),
)


def _years(sheet: Sheet, study: NodeStudy | None) -> None:
    by_month, throughput = [], []
    if study:
        calendar, outcome = study.prices.calendar, study.operation.outcome
        totals = zip(year_span(calendar), total_by_month(calendar, outcome.revenue), strict=True)
        by_month = [[year, *months, np.nansum(months)] for year, months in totals]
        periods: dict[Any, Flags] = {year: calendar.years == year for year in np.unique(calendar.years)}
        for label, days in (periods | ({"All": calendar.years > 0} if len(periods) > 1 else {})).items():
            mwh, cycles, revenue = (daily[days] for daily in (outcome.delivered_mwh, outcome.cycles, outcome.revenue))
            per_mwh = ratio(revenue.sum(), mwh.sum()).item()
            throughput.append([label, days.sum(), mwh.sum(), cycles.sum(), cycles.mean(), revenue.mean(), per_mwh])
    heading = "Dispatch revenue by year and month, $000, before availability, auxiliaries and trading performance"
    _table(sheet, "revenue_by_month", heading, _MONTH_COLUMNS, by_month, MOST_YEARS)
    _table(sheet, "throughput_by_year", "Throughput and cycles", _THROUGHPUT_COLUMNS, throughput, MOST_YEARS + 1)


def _daily_revenue(sheet: Sheet, study: NodeStudy | None) -> None:
    means = mean_by_calendar_month(study.prices.calendar, study.operation.outcome.revenue) if study else [None] * 12
    source, row = workings(sheet.book, "Average daily revenue by month", 12)
    data = source.block("daily_revenue_by_month", row, 0, (12, 2), zip(MONTH_NAMES, means, strict=True), styles.WHOLE)
    chart = Chart("column", "Average daily revenue by month", _MONEY_AXIS, legend=False)
    chart.add("Revenue a day", data.column(0), data.column(1), styles.TEAL)
    row = sheet.take_rows(CHART_ROWS + 1, points=6)
    chart.place(sheet, row + 1, 0, GRID_COLS * GRID_PIXELS - 1, CHART_ROWS * 20 - 2)


def _heat_maps(sheet: Sheet, study: NodeStudy | None) -> None:
    price = charge = discharge = None
    if study:
        calendar, outcome = study.prices.calendar, study.operation.outcome
        price = mean_by_month_and_hour(calendar, study.prices.day_ahead)
        schedule = outcome.real_time or outcome.day_ahead
        intervals = calendar.at_step(round(schedule.step_hours * 3600))
        charge, discharge = (
            mean_by_month_and_hour(intervals, 100 * power / study.inputs.power_mw)
            for power in (schedule.charge_mw, schedule.discharge_mw)
        )
    month_by_hour(sheet, "price_by_hour", "Mean day-ahead price, $/MWh", price, styles.WHOLE, **PRICE_SHADES)
    month_by_hour(sheet, "charge_by_hour", "Charging hours, % of full power", charge, _SHARE, max_color="#4FB6BA")
    month_by_hour(
        sheet, "discharge_by_hour", "Discharging hours, % of full power", discharge, _SHARE, max_color=styles.AMBER
    )
