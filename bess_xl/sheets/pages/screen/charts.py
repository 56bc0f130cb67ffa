"""The Stability, Volatility and Map sheets, which each look at all places together."""

import math
from typing import Any

import numpy as np
import pandas as pd

from bess_xl.arrays import Floats
from bess_xl.markets.operators import operator_named
from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.charts import DOLLARS_AXIS, Chart, heat_map
from bess_xl.sheets.engine.layout import Area, Book
from bess_xl.sheets.pages.values import NAME, PAGE_PIXELS, RANK, Columns, Pages, nothing_to_show, put_note, put_table
from bess_xl.studies.screen.ranking import FEWEST_DAYS_OF_YEAR, VOLATILITY_CLASSES, Ranking, ranks_among, top_count

SHOWN = 20
"""Places in the short tables."""
_RANK_YEARS_ACROSS = 10
_CHART_ROWS = 20
_MAP_PIXELS = 800
_YEARS_ACROSS = 4
_LABELLED = 5
_CLASS_COLOURS = ("#9FB4CC", styles.TEAL, styles.AMBER)
_QUARTERS = {
    "Lowest quarter": "#B9C7D8",
    "Second lowest": "#6FA8C9",
    "Second best": styles.AMBER,
    "Best quarter": styles.RED,
}


class _Points:
    """The sheet that charts read, two columns for each series. Sorting or filtering the ranking leaves it alone."""

    def __init__(self, book: Book) -> None:
        self.sheet = book.sheet("Scatter data")
        self.columns: list[Floats] = []

    def plot(self, chart: Chart, name: str, points: pd.DataFrame, colour: str, size: int, **options: Any) -> None:
        """`points` has the columns x and y, under any names."""
        if len(points):
            data = Area(self.sheet.name, 1, len(self.columns), len(points), 2)
            self.sheet.put_row(0, data.col, [f"{name}: {column}" for column in points], styles.HEADER)
            self.columns += list(points.to_numpy(float).round(4).T)
            chart.add(name, data.column(0), data.column(1), colour, dot=size, **options)

    def finish(self) -> None:
        if self.columns:
            rows, count = max(map(len, self.columns)), len(self.columns)
            full = [np.pad(column, (0, rows - len(column)), constant_values=np.nan) for column in self.columns]
            self.sheet.heights[0] = 42
            self.sheet.listing("scatter_rows", 1, full, [styles.DECIMAL] * count, [16] * count)


def draw(pages: Pages, ranking: Ranking) -> None:
    points = _Points(pages.book)
    _stability(pages, ranking)
    _volatility(pages, ranking, points)
    _map(pages, ranking, points)
    points.finish()


def round_step(rough: float) -> float:
    """The next number up that is 1, 2 or 5 times a power of ten."""
    scale = 10 ** math.floor(math.log10(rough))
    return next(factor * scale for factor in (1, 2, 5, 10) if factor * scale >= rough)


def _stability(pages: Pages, ranking: Ranking) -> None:
    sheet = pages.open("Stability", "Rank stability from year to year")
    places, pairs, label = ranking.places, ranking.year_pairs(), ranking.year_label
    if not len(pairs):
        nothing_to_show(sheet, f"This takes two ranked places, and two years with {FEWEST_DAYS_OF_YEAR} days each.")
        return

    columns: Columns = {
        "years": ("Years", NAME, 6),
        "correlation": ("Rank correlation", styles.DECIMAL, 4),
        "stayed_in_top": (f"Of the top {top_count(len(places))}, still there", styles.PERCENT, 4),
    }
    put_table(sheet, "Each year against the next", columns, pairs)
    put_note(
        sheet,
        "Spearman's correlation of revenue over all places: 1 is the same order in both years, and 0 is no relation. "
        "A starred year is only partly in the period.",
    )

    years, best = ranking.compared_years[-_RANK_YEARS_ACROSS:], places[:SHOWN]
    yearly = {str(year): ranks_among(best[f"revenue_{year}"], places[f"revenue_{year}"]) for year in years}
    span = min(3, 20 // len(years))
    columns = {"rank": ("Rank", RANK, 2), "node": ("Node", NAME, 6)}
    columns |= {str(year): (label(year), styles.WHOLE, span) for year in years}
    rows = put_table(sheet, "The best places' rank in each year", columns, best.assign(**yearly))
    ends = {"min_type": "num", "min_value": 1, "max_type": "num", "max_value": top_count(len(places)) + 1}
    heat_map(sheet, rows.part(0, 8, rows.rows, span * len(years)), min_color="#8FD0D3", max_color=styles.WHITE, **ends)
    put_note(sheet, "The Ranking sheet has every place's revenue by year, and its best and worst yearly rank.")


def _dot_size(count: int) -> int:
    return 3 if count > 2000 else 5 if count > 200 else 7


def _volatility(pages: Pages, ranking: Ranking, points: _Points) -> None:
    sheet, places = pages.open("Volatility", "Volatility of hourly prices"), ranking.places
    if not len(places):
        nothing_to_show(sheet, "No place is ranked.")
        return
    years, top = ranking.compared_years, top_count(len(places))
    persistent = places[places["persistently_volatile"].fillna(False)].sort_values("price_deviation", ascending=False)

    chart = Chart("scatter", "Each place's hourly prices over the whole period")
    axes, rest = ["price_mean", "price_deviation"], places.drop(persistent.index)
    for name, colour in zip(VOLATILITY_CLASSES, _CLASS_COLOURS, strict=True):
        members = rest.loc[rest["volatility_class"] == name, axes]
        points.plot(chart, f"{name.capitalize()} volatility", members, colour, _dot_size(len(places)))
    points.plot(chart, f"In the top {top} every year", persistent[axes], styles.RED, _dot_size(len(places)) + 1)
    chart.axis("x", "Mean, $/MWh", DOLLARS_AXIS, **_limits(places["price_mean"]))
    chart.axis("y", "Standard deviation, $/MWh", DOLLARS_AXIS, **_limits(places["price_deviation"]))
    chart.place(sheet, sheet.take_rows(_CHART_ROWS), 0, PAGE_PIXELS - 2, _CHART_ROWS * 20 - 2)

    headings = ("Lowest", "Low is below", "Median", "High is above", "Highest", "Median of the mean prices")
    spans = {ranking.year_label(year): f"_{year}" for year in ranking.years} | {"Whole period": ""}
    rows = [
        [label, *places[f"price_deviation{end}"].quantile([0, 0.25, 0.5, 0.75, 1]), places[f"price_mean{end}"].median()]
        for label, end in spans.items()
    ]
    columns: Columns = {"Year": ("Year", NAME, 4)} | {heading: (heading, styles.DECIMAL, 4) for heading in headings}
    put_table(
        sheet, "Quartiles of the places' standard deviations, $/MWh", columns, pd.DataFrame(rows, columns=list(columns))
    )

    if any("*" in label for label in spans):
        put_note(sheet, "A starred year is only partly in the period.")

    if len(years) > 1 and not len(persistent):
        put_note(sheet, f"No place is among the {top} most volatile in every year.")
    elif len(persistent):
        columns = {
            "node": ("Node", NAME, 5),
            "hub": ("Hub", NAME, 3),
            "rank": ("Rank", styles.WHOLE, 2),
            "revenue_per_mw_year": ("Revenue, $/MW-year", styles.DOLLARS, 3),
            "price_deviation": ("Deviation, whole period", styles.DECIMAL, 3),
        }
        for year in years[-_YEARS_ACROSS:]:
            columns[f"price_deviation_{year}"] = (f"Deviation, {ranking.year_label(year)}", styles.DECIMAL, 3)
        put_table(sheet, f"Places among the {top} most volatile in every year: {len(persistent)}", columns, persistent)


def _limits(values: pd.Series) -> dict[str, float]:
    """Round ends just outside the values. An axis from zero would squeeze the cloud into a corner."""
    step = round_step(max((values.max() - values.min()) / 8, 1))
    return {"min": math.floor(values.min() / step) * step, "max": (values.max() // step + 1) * step, "major_unit": step}


def _map(pages: Pages, ranking: Ranking, points: _Points) -> None:
    sheet, table = pages.open("Map", "Map of the ranking", one_page=True), ranking.table
    ranked = table[table["rank"].notna()]
    pinned = ranked.dropna(subset=["longitude", "latitude"]).sort_values("rank", kind="stable")
    if not len(pinned):
        nothing_to_show(sheet, "No ranked node has coordinates. `bess-xl import` loads them from a map or a table.")
        return
    put_note(
        sheet,
        f"Coordinates are known for {len(pinned):,} of the {len(ranked):,} ranked nodes. "
        "Where several share a spot, the best is shown.",
    )
    pinned = pinned.drop_duplicates(["longitude", "latitude"])

    chart, axes = Chart("scatter", "Places by their quarter of the ranking"), ["longitude", "latitude"]
    quarter = np.ceil(pinned["percentile"] * 4)
    for number, (name, colour) in enumerate(_QUARTERS.items(), 1):
        points.plot(chart, name, pinned.loc[quarter == number, axes], colour, _dot_size(len(pinned)) + 2)
    best = pinned.drop_duplicates("rank")[:SHOWN]
    # Ranks and not names: XlsxWriter would take a name that begins with = for a formula.
    ranks = [{"value": f"#{rank}"} for rank in best["rank"][:_LABELLED]]
    labels = {"value": True, "custom": ranks, "position": "above", "font": {"size": 9, "bold": True}}
    points.plot(chart, "Best, with rank", best[axes][:_LABELLED], styles.NAVY, 12, data_labels=labels)

    extent = pinned[axes]
    if border := operator_named(ranking.calendar.operator).outline:
        outline = pd.DataFrame(border.points, columns=axes)
        line = {"line": {"color": styles.GREY, "width": 1}, "marker": {"type": "none"}}
        points.plot(chart, border.title, outline, styles.GREY, 2, **line)
        extent = pd.concat([extent, outline])

    (west, south), (east, north) = np.floor(extent.min() - 0.2), np.ceil(extent.max() + 0.2)
    # A degree of longitude is shorter than one of latitude, by the cosine of the latitude.
    across, up = (east - west) * math.cos(math.radians((south + north) / 2)), north - south
    pixels = min((PAGE_PIXELS - 100) / across, (_MAP_PIXELS - 130) / up)
    width, height = max(round(across * pixels) + 100, 520), round(up * pixels) + 130
    area = {"x": 70 / width, "y": 45 / height, "width": across * pixels / width, "height": up * pixels / height}
    chart.native.set_plotarea({"layout": area})
    grid = {"major_gridlines": {"visible": True, "line": {"color": styles.RULE, "width": 0.5}}, "crossing": "min"}
    chart.axis("x", "", '0"°E";0"°W"', min=west, max=east, **grid)
    chart.axis("y", "", '0"°N";0"°S"', min=south, max=north, **grid)
    chart.place(sheet, sheet.take_rows(math.ceil(height / 20)), 0, width, height)

    columns: Columns = {
        "rank": ("Rank", RANK, 2),
        "node": ("Node", NAME, 8),
        "hub": ("Hub", NAME, 6),
        "revenue_per_mw_year": ("Revenue, $/MW-year", styles.DOLLARS, 4),
        "latitude": ("Latitude", styles.DECIMAL, 4),
        "longitude": ("Longitude", styles.DECIMAL, 4),
    }
    put_table(sheet, "The best places on the map", columns, best)
