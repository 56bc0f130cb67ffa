"""The Co-location sheet: solar alone, storage alone and both. Its financial lines are live formulas."""

import numpy as np

from bess_xl.finance.earnings import Earnings
from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.charts import WHOLE_MILLIONS_AXIS, Chart
from bess_xl.sheets.engine.layout import Area, Book, Formula, Sheet
from bess_xl.sheets.pages import tables
from bess_xl.sheets.pages.cases import Case, Live, add_case, earnings_block
from bess_xl.sheets.pages.financial_rows import AREAS
from bess_xl.sheets.pages.frame import section, working_table, workings
from bess_xl.sheets.pages.hourly import WHEN, data_sheet, when_columns
from bess_xl.sheets.report import Report
from bess_xl.studies.solar import (
    ADDED_STORAGE,
    BOTH,
    CHOICES,
    FIGURES,
    FLOWS,
    OUTLIVED,
    SOLAR,
    STORAGE,
    SUMMED,
    Colocation,
)
from bess_xl.studies.spreads import mean_by_hour
from bess_xl.wording import quoted

_HEADINGS = ("Solar alone", "Storage alone", "Both", "The battery's part of both")
_RETURNS = tables.figures("year1_revenue", "gross_capex", "project_irr", "equity_irr", "project_npv")
_ENERGY = {
    "Exported, MWh a year": "exported_mwh_per_year",
    "Imported, MWh a year": "imported_mwh_per_year",
    "Solar curtailed, MWh a year": "curtailed_mwh_per_year",
}
NOT_RUN = "Not run"
_WANTED = (*FIGURES, *SUMMED, "blocked", "project_cumulative")
_CHART_ROWS = 15


def draw(book: Book, report: Report) -> None:
    sheet = tables.open_tables(book, "Co-location", "Solar, storage or both")
    found = report.study.solar.colocation if report.study else None
    sheet.filled = found is not None
    words = "Set Compare co-location to yes on the Inputs sheet and press Run Model to fill this sheet."
    call = Formula(f'=IF(ran_colocate="yes",IF(solar_life_years<life_years,{quoted(OUTLIVED)},""),"{words}")')
    sheet.put(sheet.take_rows(1), 0, call, styles.CAUTION | styles.BOLD, cols=tables.COLS)

    choices = _add_choices(book, found)
    section(sheet, "Returns behind the same interconnection")
    tables.heading_row(sheet, "", _HEADINGS, len(_HEADINGS) + 1)
    for label, key, style in _RETURNS:
        line = tables.put_figures(sheet, label, [(choice.result(key), style) for choice in choices])
        book.define(f"colocation_{key}", line)
    _energy(sheet, found)
    tables.note(
        sheet,
        "All three are dispatched with perfect foresight of day-ahead prices, whatever the Strategy input, so they are "
        "ceilings; Market revenue achieved cuts the battery's. They sell no ancillary services, and have no "
        "contract or capacity payment. "
        "Adding the battery pays when its own part of both, in the last column, has an NPV above zero.",
    )
    tables.note(
        sheet,
        "Both is the plant plus the battery added to it, each taxed and financed on its own over its own life, with "
        "interconnection and land paid once; the yearly lines are at the foot of the Cases sheet. A battery that may "
        "charge from the grid recovers little at negative prices, because it is paid more to import.",
    )
    _charts(sheet, choices, found)
    _site_data(book, found)


def _energy(sheet: Sheet, found: Colocation | None) -> None:
    values = [[found.energy[choice][key] for choice in CHOICES] for key in _ENERGY.values()] if found else None
    row = sheet.take_rows(len(_ENERGY) + 1)
    sheet.put_column(row, 0, _ENERGY, styles.ROW)
    sheet.put_column(row, len(_HEADINGS), [None] * len(_ENERGY), styles.ROW)
    energy = sheet.block("colocation_energy", row, 1, (len(_ENERGY), len(CHOICES)), values, styles.WHOLE | styles.ROW)
    alone, both = (energy.cell(len(_ENERGY) - 1, col).relative for col in (0, 2))
    row += len(_ENERGY)
    sheet.put_row(row, 0, ["Curtailment recovered, MWh a year", *[None] * len(_HEADINGS)], styles.TOTAL)
    recovered = Formula(f'=IF(ISNUMBER({both}),{alone}-{both},"")')
    sheet.put(row, 3, recovered, styles.TOTAL | styles.WHOLE, name="recovered_mwh_per_year")


def _charts(sheet: Sheet, choices: list[Case], found: Colocation | None) -> None:
    source, day = working_table(sheet.book, "Co-location: the mean day, MW by hour ending", ["Hour ending", *FLOWS], 24)
    source.put_column(day.row, 0, range(1, 25), styles.LEFT)
    means = np.transpose([mean_by_hour(found.prices.calendar, flow) for flow in found.flows]) if found else None
    source.block("colocation_mean_day", day.row, 1, (24, len(FLOWS)), means, styles.TENTHS)
    mean_day = Chart("line", "Both: the mean day, MW by hour ending", "#,##0")
    for col, colour in ((0, styles.AMBER), (2, styles.TEAL), (3, styles.RED), (4, styles.NAVY)):
        mean_day.add(FLOWS[col], day.column(0), day.column(1 + col), colour)

    cash = Chart("straight scatter", "Cumulative project cash after tax, by year", WHOLE_MILLIONS_AXIS)
    for heading, choice, colour in zip(_HEADINGS, choices, (styles.AMBER, styles.TEAL, styles.NAVY), strict=False):
        cash.add(heading, AREAS["year"], choice.area("project_cumulative"), colour)
    cash.axis("x", "", "0", min=0, max=30)

    row, width = sheet.take_rows(_CHART_ROWS), tables.WIDTH_PIXELS // 2
    mean_day.place(sheet, row, 0, width - 4, _CHART_ROWS * 20 - 2)
    cash.place(sheet, row, 0, width - 2, _CHART_ROWS * 20 - 2, width)


def _site_data(book: Book, found: Colocation | None) -> None:
    columns = [*WHEN, ("Day-ahead price, $/MWh", styles.DECIMAL), *[(f"{flow}, MW", styles.DECIMAL) for flow in FLOWS]]
    values, note = None, "Empty: this run does not compare co-location."
    if found:
        values = [*when_columns(found.prices.calendar), found.prices.day_ahead, *np.round(found.flows, 4)]
        note = "Plant and battery together. Export = solar used + discharge - charge, and revenue = export x price."
    data_sheet(book, "Co-location data", "colocation", columns, values, note)


def _add_choices(book: Book, found: Colocation | None) -> list[Case]:
    """Solar alone, storage alone, both, and the battery's part of both."""
    earnings = [found.storage, found.added_storage] if found else [None, None]
    cells = earnings_block(book, "colocation_earnings", "Co-location: storage alone, and with the plant", 2, earnings)
    storage = _battery(book, "Storage alone", (cells.line(0), earnings[0]), STORAGE)
    added = _battery(book, "Storage added to the plant", (cells.line(1), earnings[1]), ADDED_STORAGE)

    source, row = workings(book, "Co-location: the plant's first year, $/MW", 1)
    per_mw = found.solar_revenue_per_mw if found else None
    first_year = Live(source.value("solar_revenue_per_mw", row, 0, per_mw, styles.WHOLE), np.float64(per_mw or 0))
    solar = add_case(
        book,
        "Solar alone",
        formulas=SOLAR,
        reading={"solar_revenue_per_mw": first_year},
        earnings=(cells.line(1), earnings[1]),  # only to tell whether there was a run
        missing=NOT_RUN,
        wanted=_WANTED,
    )
    plant = {f"solar_{key}": solar.live(key) for key in SUMMED}
    both = add_case(book, "Solar and storage", formulas=BOTH, reading=plant, wanted=_WANTED, parent=added)
    return [solar, storage, both, added]


def _battery(book: Book, title: str, earnings: tuple[Area, Earnings | None], formulas: dict[str, str]) -> Case:
    """Its revenue line is its energy revenue alone, which keeps any contract or own curve out of the comparison."""
    trading = add_case(book, f"{title}: trading", earnings=earnings, wanted=["energy_revenue"])
    reading = {"energy_revenue": trading.live("energy_revenue")}
    return add_case(book, title, formulas=formulas, reading=reading, earnings=earnings, missing=NOT_RUN, wanted=_WANTED)
