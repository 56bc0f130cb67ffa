"""The ranking workbook, with its Overview and About sheets. It holds values alone."""

import math

import numpy as np
import pandas as pd

from bess_xl.arrays import Floats, Ints
from bess_xl.inputs import SPECS
from bess_xl.inputs.effect import applies, with_unit
from bess_xl.markets.operators import operator_named
from bess_xl.prices.days import name_period
from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.charts import Chart
from bess_xl.sheets.engine.layout import Area, Book, Sheet
from bess_xl.sheets.engine.styles import Style
from bess_xl.sheets.pages import values
from bess_xl.sheets.pages.frame import section
from bess_xl.sheets.pages.screen import charts, tables
from bess_xl.sheets.pages.values import INDENTED_NAME, NAME, RANK, Columns, Pages, put_facts, put_note, put_table
from bess_xl.studies.neighbours import NEIGHBOUR_COLUMNS
from bess_xl.studies.screen.ranking import SAME_PRICES, Ranking
from bess_xl.studies.screen.study import ScreenStudy
from bess_xl.version import __version__

_TABS = ("Overview", "Options", "Ranking", "Stability", "Volatility", "Map", "Same prices", "Kept apart", "About")
_METHOD = {
    "Rank": "By revenue per MW-year. Under an outlook, or where sites have their own inputs, "
    "by project NPV per kW. Buses whose prices are identical in every hour of the period are "
    "one place. Percentile is the share of places that do no better.",
    "Revenue": "Trading revenue of a new battery after availability and auxiliaries, from the period's mean day, or "
    "from one year's. The battery is a price taker: a real one narrows the spreads at a weak bus.",
    "Returns": "Those of the node's own workbook on the inputs below. Other inputs need a new screen.",
    "Marginal revenue": "Hub: the node's hub less the whole market. Node: the node less its hub. The Overview says "
    "whether each benchmark is a hub's own price or the mean of its nodes.",
    "Latest year": "The same battery on the node's last 365 whole days of prices, where those are not the base period.",
    "Premium": "By how much the node's revenue exceeds its hub's on the same days. The change is that of the latest "
    "year less that of the base period, in percentage points.",
    "TB1, TB2 and TB4": "Each day's 1, 2 or 4 dearest hours less its cheapest, in any order and without losses: the "
    "mean day times 365.",
    "Coverage": "The share of the period's days on which the node has every price that the strategy needs.",
    "Volatility": "The standard deviation of hourly prices. Low is the lowest quarter of places, high the highest, "
    "and medium the half between.",
    "Best days": "The share of dispatch revenue that the node's best 1% of days earned.",
}
_WARNINGS_SHOWN = 4
_SCENARIOS_SHOWN = 12
_CHART_ROWS = 13
_FEWEST_FOR_HISTOGRAM = 5
_BINS = 24


def plan_screen(study: ScreenStudy) -> Book:
    """In a grid, the sheets that follow Options are of the best option's scenario."""
    ranking = study.best
    inputs, calendar, filtered = ranking.scenario.inputs, ranking.calendar, study.selection.description
    caption = [
        inputs.project_name,
        f"{inputs.power_mw:g} MW / {inputs.power_mw * inputs.duration_hours:g} MWh",
        f"{'SYNTHETIC' if study.synthetic else calendar.operator} prices of {name_period(calendar.days)}",
        f"Outlook: {inputs.outlook}" if "outlook_series" in ranking.table else "",
        ranking.scenario.option.words(),
        "Some inputs differ by site" * bool(ranking.scenario.sites),
    ]
    banner = [values.SYNTHETIC] * study.synthetic + [f"Ranks are only among the {filtered}."] * bool(filtered)
    book = Book()
    pages = Pages(book, "  ·  ".join(filter(None, caption)), " ".join(banner))
    _overview(pages, study, ranking)
    if len(study.rankings) > 1:
        tables.draw_options(pages, study)
    tables.draw(pages, ranking)
    charts.draw(pages, ranking)
    _about(pages, study, ranking)
    book.sheets = {name: book.sheets[name] for name in _TABS if name in book.sheets} | book.sheets
    return book


def histogram(revenue: Floats) -> tuple[Floats, Ints]:
    """Round bin edges and the counts between them. The end bins take in the outliers, so that the rest has room."""
    low, high = np.percentile(revenue, [0.5, 99.5] if len(revenue) >= 200 else [0, 100])
    width = charts.round_step(max((high - low) / min(_BINS, 2 * math.sqrt(len(revenue))), 100))
    edges = np.arange(math.floor(low / width), math.floor(high / width) + 2) * float(width)
    return edges, np.histogram(np.clip(revenue, edges[0], edges[-1]), edges)[0]


def _overview(pages: Pages, study: ScreenStudy, ranking: Ranking) -> None:
    sheet = pages.open("Overview", f"Where to build: nodes ranked by {ranking.order_in_words}", one_page=True)
    table, places = ranking.table, ranking.places
    if study.recommendation:
        put_note(sheet, study.recommendation, styles.BOLD | Style(font_size=12), "recommendation")
    same = (table["status"] == SAME_PRICES).sum()
    counts = f"Nodes screened: {len(table):,}.  Places ranked: {len(places):,}.  Buses with another's prices: {same:,}."
    sheet.put(sheet.take_rows(1), 0, f"{counts}  Kept apart: {len(table) - len(places) - same:,}.", styles.BOLD)
    for warning in study.warnings[:_WARNINGS_SHOWN]:
        put_note(sheet, warning, styles.CAUTION)
    if len(study.warnings) > _WARNINGS_SHOWN:
        put_note(sheet, f"{len(study.warnings) - _WARNINGS_SHOWN} more on the About sheet.", styles.CAUTION)
    if len(study.rankings) > 1 and len(study.options):
        _best_of_each_scenario(sheet, study)
    if len(places):
        _best_places(sheet, ranking)
        _hubs(sheet, ranking)
    if len(places) >= _FEWEST_FOR_HISTOGRAM:
        _distribution(sheet, places["revenue_per_mw_year"])


def _best_of_each_scenario(sheet: Sheet, study: ScreenStudy) -> None:
    columns: Columns = {
        "option_rank": ("Rank", RANK, 2),
        "words": ("Scenario", NAME, 7),
        "node": ("Best place", NAME, 4),
        "equity_npv": ("Shareholder NPV", styles.MILLIONS | styles.BOLD, 3),
        "equity_irr": ("Shareholder IRR", styles.PERCENT, 3),
        "revenue_per_mw_year": ("Revenue, $/MW-year", styles.DOLLARS, 3),
        "capex_per_kw": ("CAPEX, $/kW", styles.DOLLARS, 2),
        "breakeven_contract_price": ("Breakeven price, $/kW-year", styles.DOLLARS, 4),
    }
    rows = tables.with_words(study.options.drop_duplicates("words")[:_SCENARIOS_SHOWN], False)
    put_table(sheet, "The best place of each scenario, by shareholders' NPV", columns, rows, "words")
    put_note(sheet, "The Options sheet has every place in every scenario. The tables below are of the best scenario.")


def _best_places(sheet: Sheet, ranking: Ranking) -> None:
    best = tables.with_words(ranking.places[: charts.SHOWN], ranking.has_other_latest_year)
    if "site" in best:
        best["node"] = (best["site"] + " (" + best["node"] + ")").fillna(best["node"])
    by_value = ranking.ranked_by == "npv_per_kw"
    columns: Columns = {
        "rank": ("Rank", RANK, 1),
        "node": ("Site" if "site" in best else "Node", NAME, 4),
        "hub": ("Hub", NAME, 3),
        "npv_per_kw": ("Project\nNPV, $/kW", styles.DOLLARS | styles.BOLD, 2),
        "revenue_per_mw_year": ("Revenue, $/MW-year", styles.DOLLARS | Style(bold=not by_value), 3),
        "equity_npv": ("Shareholder\nNPV", styles.MILLIONS, 3),
        "equity_irr": ("Shareholder\nIRR", styles.PERCENT, 3),
        "marginal_node_share": ("Premium\nover hub", styles.SIGNED_PERCENT, 2),
        "recent_revenue_per_mw_year": ("Latest year, $/MW-year", styles.DOLLARS, 3),
        "recent_hub_premium": ("Premium, latest year", styles.SIGNED_PERCENT, 2),
        "best_days_share": ("From best 1% of days", styles.PERCENT, 2),
        "queued_mw": ("Queued\nhere, MW", styles.WHOLE, 2),
    }
    del columns["best_days_share" if by_value else "npv_per_kw"]
    put_table(sheet, "The best places", columns, best, "node")


def _hubs(sheet: Sheet, ranking: Ranking) -> None:
    places, operator = ranking.places, operator_named(ranking.calendar.operator)
    benchmarks = {operator.spelled(key): one for key, one in ranking.benchmarks.items()}
    if not benchmarks:
        return
    market = benchmarks[operator.name].revenue if operator.name in benchmarks else math.nan
    groups = {str(hub): group for hub, group in places.groupby("hub") if hub not in operator.system_hubs}
    rows = []
    for name, group in (groups | {operator.name: places}).items():
        found = benchmarks.get(name)
        revenue, basis = (found.revenue, found.basis) if found else (math.nan, "none")
        gain = math.nan if name == operator.name else revenue - market
        share = gain / market if market > 0 else None
        median, best = group["revenue_per_mw_year"].median(), group["node"].iloc[0]
        rows.append([name, basis, revenue, gain, share, len(group), median, best])
    columns: Columns = {
        "hub": ("Hub", NAME, 3),
        "basis": ("The benchmark is", NAME, 6),
        "revenue": ("Revenue, $/MW-year", styles.DOLLARS | styles.BOLD, 3),
        "gain": ("Marginal hub revenue", styles.SIGNED_DOLLARS, 3),
        "share": ("Share", styles.SIGNED_PERCENT, 2),
        "places": ("Places", styles.WHOLE, 2),
        "median": ("Median place, $/MW-year", styles.DOLLARS, 3),
        "best": ("Best place", INDENTED_NAME, 6),
    }
    put_table(sheet, "Hub benchmarks", columns, pd.DataFrame(rows, columns=list(columns)), "best")


def _distribution(sheet: Sheet, revenue: pd.Series) -> None:
    points = {"Best": 1, "99th percentile": 0.99, "90th": 0.9, "75th": 0.75, "Median": 0.5, "25th": 0.25}
    points |= {"10th": 0.1, "1st": 0.01, "Worst": 0}
    rows = [(label, revenue.quantile(share)) for label, share in points.items()] + [("Mean", revenue.mean())]
    columns: Columns = {"place": ("Place", NAME, 3), "revenue": ("Revenue, $/MW-year", styles.DOLLARS, 3)}
    top = put_table(sheet, "Distribution of revenue", columns, pd.DataFrame(rows, columns=list(columns))).row - 1
    sheet.next_row = top + _CHART_ROWS

    edges, counts = histogram(revenue.to_numpy())
    labels = [f"{low / 1000:g} to {high / 1000:g}" for low, high in zip(edges, edges[1:], strict=False)]
    if revenue.min() < edges[0]:
        labels[0] = f"under {edges[1] / 1000:g}"
    if revenue.max() > edges[-1]:
        labels[-1] = f"over {edges[-2] / 1000:g}"
    source = sheet.book.sheet("Histogram data")
    source.native.set_column(0, 1, 24)
    source.put_row(0, 0, ["$ thousand per MW-year", "Places"], styles.HEADER)
    for row, line in enumerate(zip(labels, counts, strict=True), 1):
        source.put_row(row, 0, line)
    data = Area(source.name, 1, 0, len(labels), 2)
    chart = Chart("column", "Places by revenue", legend=False)
    chart.add("Places", data.column(0), data.column(1), styles.TEAL, gap=10)
    chart.axis("x", "$ thousand per MW-year")
    chart.axis("y", "", "#,##0", **({"major_unit": 1} if counts.max() < 8 else {}))
    chart.place(sheet, top, 7, values.PAGE_PIXELS * 3 // 4 - 2, _CHART_ROWS * 20)


def _about(pages: Pages, study: ScreenStudy, ranking: Ranking) -> None:
    sheet = pages.open("About", "About this screen")
    calendar, inputs, own_keys = ranking.calendar, ranking.scenario.inputs, ranking.scenario.own_keys
    origin = "SYNTHETIC prices, not market data" if study.synthetic else f"{calendar.operator} prices"
    zones = operator_named(calendar.operator).hubs
    parts = {
        "Data": {
            "Version": f"bess-xl {__version__}",
            "Data source": f"{origin}. Store: {study.source}",
            "Period": f"{calendar.days[0]} to {calendar.days[-1]}, market time: {len(calendar.days):,} days",
            "Nodes": f"Only the {study.selection.description}" if study.selection.description else "All in the store",
            "Coverage needed for a rank": f"{study.min_coverage * 100:g}%",
        },
        "Warnings": {f"{i}.": text for i, text in enumerate(study.warnings, 1)} or {"None": ""},
        "Notes": {f"{i}.": text for i, text in enumerate(study.notes, 1)} or {"None": ""},
        "Method": {"Dispatch": inputs.method.description, **_METHOD},
        "Neighbours, which move no figure": dict(NEIGHBOUR_COLUMNS.values()),
        "The zones of each hub, by our own rule": {hub: ", ".join(zones[hub]) or "none" for hub in zones},
        "Inputs that apply": {
            spec.label: with_unit(spec, getattr(inputs, key)) + ", or the site's own" * (key in own_keys)
            for key, spec in SPECS.items()
            if key != "node" and (applies(spec, inputs) or key in own_keys)
        },
    }
    for heading, facts in parts.items():
        section(sheet, heading)
        put_facts(sheet, facts)
