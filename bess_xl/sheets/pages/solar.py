"""The Solar sheet: when a plant at the node would meet negative prices, what its output is worth, and its profile."""

from typing import Any

import numpy as np

from bess_xl.inputs import Inputs
from bess_xl.inputs.solar import HOURS_A_YEAR, NORTH_TEXAS
from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.charts import PRICE_SHADES, heat_map
from bess_xl.sheets.engine.layout import Book, Formula, Sheet
from bess_xl.sheets.engine.styles import Style
from bess_xl.sheets.pages.frame import (
    GRID_COLS,
    GRID_PIXELS,
    across,
    hide_until_run,
    month_by_hour,
    month_by_hour_frame,
    open_grid,
    put_spans,
    section,
    workings,
)
from bess_xl.sheets.pages.input_cells import put_table_input
from bess_xl.sheets.report import Report

_HOURS = Style(num_format="0.0;;")
_MWH = Style(num_format="#,##0;;")
_SHARE = Style(num_format="0%", align="center", font_size=9)
_FIGURES = (
    ("Solar hours a year", "solar_hours_per_year", styles.WHOLE),
    ("Curtailed hours a year", "curtailed_hours_per_year", styles.TENTHS),
    ("Output a year before curtailment, MWh", "solar_mwh_per_year", styles.WHOLE),
    ("Curtailed a year, MWh", "curtailed_mwh_per_year", styles.WHOLE),
    ("Its value at each month and hour's mean price", "curtailed_value_per_year", styles.DOLLARS),
    ("Average solar price at the node, per MWh", "average_solar_price", styles.CENTS),
    ("Average solar price at its hub, per MWh", "hub_average_solar_price", styles.CENTS),
    ("Hub", "solar_hub", styles.RIGHT),
)


def draw(book: Book, report: Report) -> None:
    sheet = open_grid(book, "Solar", "A solar plant at the node", one_page=True)
    sheet.filled = report.inputs.asks_about_solar
    maps = report.study.solar.maps if report.study else {}
    _figures(sheet, report.inputs, report.study.solar.values if report.study and maps else {})
    hours, mwh, prices = map(maps.get, ("hours", "mwh", "prices"))
    curtailed, row = hours is not None and bool(np.nansum(hours)), sheet.take_rows(1)
    sheet.put(row, 0, "No solar hour had a negative price, so there is no curtailment to map.", styles.BOLD)
    sheet.show_rows_if("shown_no_curtailment", row, GRID_COLS, not curtailed)
    month_by_hour(
        sheet, "curtailed_hours", "Curtailed hours a year", hours, _HOURS, summed=True, max_color=styles.AMBER
    )
    month_by_hour(sheet, "curtailed_mwh", "Curtailed MWh a year", mwh, _MWH, summed=True, max_color=styles.AMBER)
    sheet.show_rows_if("shown_curtailment", row + 1, GRID_COLS, curtailed)
    month_by_hour(sheet, "curtailment_prices", "Mean day-ahead price, $/MWh", prices, styles.WHOLE, **PRICE_SHADES)
    hide_until_run(sheet, bool(maps))
    _profile(sheet, report)


def _figures(sheet: Sheet, inputs: Inputs, values: dict[str, Any]) -> None:
    values = {key: "Not available" if value is None else value for key, value in values.items()}
    source, top = workings(sheet.book, "Solar curtailment", len(_FIGURES) + 1)
    source.value("solar_plant", top + len(_FIGURES), 0, _plant(inputs) if values else None)

    section(sheet, "A plant that stops whenever the day-ahead price is below zero")
    half = len(_FIGURES) // 2 + 1
    row = sheet.take_rows(half)
    for i, (label, name, style) in enumerate(_FIGURES):
        source.put(top + i, 0, label)
        source.value(name, top + i, 1, values.get(name), style)
        shown = [label, Formula(f'=IF(solar_plant="","",{name})')]
        looks = [styles.ROW, styles.ROW | styles.BOLD | style]
        put_spans(sheet, row + i % half, 15 * (i // half), [9, 4], shown, looks)
    across(sheet, Formula('=solar_plant&""'), styles.NOTE | styles.WRAP, 30)


def _plant(inputs: Inputs) -> str:
    if inputs.solar_hourly:
        source = f" ({inputs.solar_source})" if inputs.solar_source else ""
        profile = f"your own hourly output{source}, scaled from its peak of {max(inputs.solar_hourly):,.6g}"
    else:
        profile = "the North Texas profile" if inputs.solar_profile == NORTH_TEXAS else "your own month-by-hour profile"
    return (
        f"The plant is {inputs.solar_mw:g} MW AC, with {profile}. The average solar price is the day-ahead price "
        "weighted by output before curtailment. Hours are market time."
    )


def _profile(sheet: Sheet, report: Report) -> None:
    """The month-by-hour table, and room for a user's own hourly output."""
    # The hourly values go down the first column, which takes the width that the second gives up.
    sheet.native.set_column_pixels(0, 0, 2 * GRID_PIXELS - 6)
    sheet.native.set_column_pixels(1, 1, 6)

    heading = "Mean output as a share of AC capacity, in standard time. Type over it to use your own"
    table = month_by_hour_frame(sheet, heading, "Mean", '=IFERROR(SUM({cells})/24,"")', _SHARE)
    put_table_input(sheet, "solar_profile", table.row, table.col, report.inputs, _SHARE)
    heat_map(sheet, table, max_color=styles.AMBER)
    method = (
        "The default is a tracking plant in North Texas, modelled with pvlib from clear-sky light and an assumed share "
        "of clear hours in each month. A table of means has no cloudless peaks, so it understates clipping at a tight "
        "interconnection limit: for that, use hourly output."
    )
    across(sheet, method, styles.NOTE | styles.WRAP, 30)

    section(sheet, "Your own hourly output, which replaces the table")
    how = (
        "Paste 8,760 values down the yellow column, in any unit: standard time, from the hour that begins at midnight "
        "on 1 January, with no 29 February. They are scaled so that their peak is the Solar plant input."
    )
    row = sheet.take_rows(HOURS_A_YEAR)
    put_table_input(sheet, "solar_hourly", row, 0, report.inputs, styles.RIGHT)
    sheet.put(row, 2, how, styles.NOTE | styles.PARAGRAPH, rows=2, cols=GRID_COLS - 2)
    sheet.native.print_area(0, 0, row + 2, GRID_COLS - 1)
