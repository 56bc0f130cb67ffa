"""The Outlook data sheet: what the battery earns under each outlook, by calendar year.

It never holds a stored outlook's own figures, which are licensed, unless a swap pays them. The last place is for the
spreads that are pasted into the Revenue sheet, whose formulas follow `bess_xl.inputs.revenue.pasted_spreads`.
"""

import math
from typing import Any

import numpy as np

from bess_xl.errors import InputError
from bess_xl.finance.earnings import ENERGY_TABLES, OUTLOOK_COLUMNS, OutlookEarnings
from bess_xl.finance.revenue import TERMS, outlook_terms
from bess_xl.inputs import SPECS
from bess_xl.inputs.revenue import (
    FIRST_PASTED_YEAR,
    HISTORY,
    LAST_PASTED_YEAR,
    MOST_OUTLOOKS,
    OUTLOOK_YEARS,
    PASTED,
    PASTED_ROWS,
    SPREAD_UNITS,
    pasted_spreads,
)
from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.layout import UNKNOWN, Area, Book, Formula, Sheet
from bess_xl.sheets.engine.styles import Style
from bess_xl.sheets.pages import tables
from bess_xl.sheets.pages.frame import open_sheet, section, take_table
from bess_xl.sheets.pages.input_cells import formula_name, put_table_input
from bess_xl.sheets.report import Report
from bess_xl.studies.spreads import SPREAD_HOURS

SHEET = "Outlook data"
YEAR, GIVEN, EARNED, SPREAD = range(4)
_WIDTHS = {name: math.prod(shape) for name, shape in OUTLOOK_COLUMNS.items()}
_COLS = 12


def stored(report: Report) -> list[OutlookEarnings]:
    """The outlooks of the run, but for pasted spreads, which the workbook reads for itself."""
    return [one for one in report.study.earnings.outlooks if one.name != PASTED] if report.study else []


def draw(book: Book, report: Report) -> None:
    sheet = open_sheet(book, SHEET, "Outlook data: each year's earnings per MW", _COLS, wide=True)
    sheet.native.set_column(0, 1 + sum(_WIDTHS.values()), 12)
    study, found = report.study, stored(report)

    section(sheet, "The outlooks that were run")
    slots = take_table(sheet, ["number", "name", *TERMS, "description", "reference"], MOST_OUTLOOKS + 1)
    rows = [[one.name, *outlook_terms(one), study.outlooks.description(one), one.reference] for one in found if study]
    sheet.block("outlooks_run", slots.row, 1, (MOST_OUTLOOKS, len(TERMS) + 3), rows)
    sheet.put_column(slots.row, 0, range(1, slots.rows + 1))
    sheet.put(slots.row + MOST_OUTLOOKS, 1, PASTED)
    book.define("outlook_slots", slots.column(0))
    names = book.define("outlook_slot_names", slots.column(1))
    terms = book.define("outlook_terms", slots.part(0, 2, slots.rows, len(TERMS)))
    book.define("outlook_descriptions", slots.column(slots.cols - 2))
    book.define("outlook_references", slots.column(slots.cols - 1))

    section(sheet, "The dropdown; the market; and the reference of pasted spreads, with its past earnings and spreads")
    row = sheet.take_rows(3)
    choices = [Formula(f'={names.cell(i).local}&""') for i in range(MOST_OUTLOOKS)]
    book.define("outlook_names", sheet.put_row(row, 0, [HISTORY, PASTED, *choices]))
    sheet.value("market_name", row + 1, 0, study and study.outlooks.market_name or None)
    sheet.block("pasted_reference", row + 2, 0, (1, 3 + len(SPREAD_HOURS)), _pasted_reference(report), styles.WHOLE)

    section(sheet, f"{OUTLOOK_YEARS} rows for each outlook, in its own dollars, at the points on Financial")
    headings = [f"{name} {i + 1}" for name in ENERGY_TABLES for i in range(_WIDTHS[name])]
    years = take_table(sheet, ["year", "given", "earned", "swap pays", *headings], (MOST_OUTLOOKS + 1) * OUTLOOK_YEARS)
    lines = [line for one in found for line in _years(one, swap=report.inputs.contract == "swap")]
    sheet.block("outlook_years", years.row, 0, (MOST_OUTLOOKS * OUTLOOK_YEARS, years.cols), lines)
    col = GIVEN
    for name, count in _WIDTHS.items():
        book.define(f"outlook_{name}", years.part(0, col, years.rows, count))
        col += count
    last = years.part(years.rows - OUTLOOK_YEARS, 0, OUTLOOK_YEARS, years.cols)
    _pasted_workings(sheet, terms.line(MOST_OUTLOOKS), last, _valid_spreads(report))


def _years(outlook: OutlookEarnings, *, swap: bool) -> list[list[Any]]:
    years, shown = np.arange(outlook.years[0], outlook.years[-1] + 1), outlook.columns()
    if outlook.spread_hours and not swap:
        del shown["spreads"]
    columns = [shown[name][0] if name in shown else np.full((len(years), n), np.nan) for name, n in _WIDTHS.items()]
    return [*np.column_stack([years, *columns]).tolist(), *[[]] * (OUTLOOK_YEARS - len(years))]


def _pasted_reference(report: Report) -> list[list[Any]] | None:
    """Its name, its revenue from energy, its spread for the battery's duration, and its TB1, TB2 and TB4."""
    if not (report.study and (basis := report.study.outlooks.pasted)):
        return None
    figures = [basis.earnings.energy, *map(basis.spread, (report.inputs.duration_hours, *SPREAD_HOURS))]
    return [[basis.name or None, *(np.ravel(figure)[0] for figure in figures)]]


_PERIOD = Style(num_format=f"[<={LAST_PASTED_YEAR}]0;mmm yyyy", align="right")
_EVERY_MONTH = sum(2**month for month in range(1, 13))


def draw_pasted(sheet: Sheet, report: Report) -> None:
    section(sheet, "Paste an outlook of spreads")
    tables.note(
        sheet,
        "Paste values below: each year and its spread, or a date in each month and that month's. Then, on the Inputs "
        f"sheet, set Outlook to {PASTED}, and give the spread, its unit and its dollar year. It needs no macro. "
        "The spreads are the whole market's, unless Whose spreads are pasted names a hub or node.",
    )
    tables.heading_row(sheet, "Year, or a date in the month", ["Spread"], 2)
    top = sheet.take_rows(PASTED_ROWS)
    cells = put_table_input(sheet, "spread_curve", top, 0, report.inputs, styles.DECIMAL)
    sheet.restyle(cells.column(0), styles.INPUT | _PERIOD)
    sheet.book.define("pasted_periods", cells.column(0))
    sheet.book.define("pasted_values", cells.column(1))


def _valid_spreads(report: Report) -> dict[int, float]:
    try:
        return pasted_spreads(report.inputs)
    except InputError:
        return {}


def _pasted_workings(sheet: Sheet, terms: Area, years: Area, spreads: dict[int, float]) -> None:
    """The engine that fills in cached values cannot work out the formulas on arrays, so `spreads` gives theirs."""
    first_year = min(spreads, default=0)
    section(sheet, "Pasted spreads: the first year, and the worth of their unit in $/MW-year")
    row = sheet.take_rows(1)
    whole_years = f'COUNTIF(pasted_periods,"<={LAST_PASTED_YEAR}")'
    first_day = f"IFERROR(YEAR(SMALL(pasted_periods,{whole_years}+1)),9999)"
    earliest = f"MIN(IF({whole_years}>0,MIN(pasted_periods),9999),{first_day})"
    in_range = f"IF(COUNT(pasted_periods)=0,0,MEDIAN({FIRST_PASTED_YEAR},INT({earliest}),{LAST_PASTED_YEAR}))"
    start = sheet.put(row, 0, Formula(f"={in_range}")).local
    kind, unit = formula_name("spread_kind"), formula_name("spread_unit")
    hours = f"IFERROR(VALUE(RIGHT({kind},1)),2)"
    worths = "+".join(f'({unit}="{code}")*{worth:g}' for code, (_, worth) in SPREAD_UNITS.items())
    worth = sheet.put(row, 1, Formula(f'=({worths})*IF({unit}="mwh",{hours},1)')).local

    which = "+".join(f'({kind}="{code}")*{i}' for i, code in enumerate(SPECS["spread_kind"].choices, 1))
    past = sheet.put(row, 2, Formula(f"=N(INDEX(pasted_reference,1,3+MAX({which},1)))")).local

    count, own, following, level = (years.cols + i for i in range(4))
    sheet.put_row(years.row - 1, count, ["entries", "as pasted", "next year", "over past"], styles.HEADER)
    for i in range(years.rows):
        year, given, entries, value, later = (years.cell(i, col).local for col in (YEAR, GIVEN, count, own, following))
        first, stop = f"DATE({year},1,1)", f"DATE({year}+1,1,1)"
        inside, month = f"(pasted_periods>={first})*(pasted_periods<{stop})", "MONTH(pasted_periods)"
        whole = f"COUNTIF(pasted_periods,{year})"
        days = f'(1+(RIGHT({unit},5)<>"month")*(DATE({year},{month}+1,1)-DATE({year},{month},1)-1))'
        mean = f"SUMPRODUCT({inside}*{days},pasted_values)/SUMPRODUCT({inside}*{days})"
        each_month = f"IFERROR(SUMPRODUCT({inside}*2^{month})={_EVERY_MONTH},FALSE)"
        before, after = years.cell(i - 1, level).local, years.cell(i + 1, following).local
        next_value = f"INDEX({years.column(own).local},{later}-{start}+1)"
        gap = f"IF({later}=0,0,{before}+({next_value}/{past}-{before})/({later}-{year}+1))" if i else "0"
        formulas = {
            YEAR: f"IF({start}=0,0,{start}+{i})",
            count: f'IF({start}=0,0,{whole}+COUNTIFS(pasted_periods,">="&{first},pasted_periods,"<"&{stop}))',
            GIVEN: f"IF({entries}=1,{whole},IF({entries}=12,IF({each_month},1,0),0))",
            own: f"IF({given}=0,0,IF({entries}=1,SUMIF(pasted_periods,{year},pasted_values),{mean})*{worth})",
            following: f"IF({given}=1,{year},N({after}))",
            level: f"IF({past}<=0,0,IF({given}=1,{value}/{past},{gap}))",
            EARNED: f"{years.cell(i, level).local}*N(INDEX(pasted_reference,1,2))",
            SPREAD: f"{years.cell(i, level).local}*N(INDEX(pasted_reference,1,3))",
        }
        known = {GIVEN: int(first_year + i in spreads), own: spreads.get(first_year + i, 0)}
        for col, formula in formulas.items():
            sheet.put(years.row + i, col, Formula(f"={formula}", known.get(col, UNKNOWN)))

    all_years, all_given, all_entries = (years.column(col).local for col in (YEAR, GIVEN, count))
    used = f"SUMPRODUCT({all_given},{all_entries})"
    paired = "SUMPRODUCT(ISNUMBER(pasted_periods)*ISNUMBER(pasted_values))"
    sound = f"AND({used}=COUNT(pasted_periods),{paired}*2=COUNT(spread_curve))"
    contents = (
        f"IF({start}=0,0,IF({sound},{start},0))",
        f"IF({terms.cell(0).local}=0,0,SUMPRODUCT(MAX({all_years}*{all_given})))",
        "N(spread_dollar_year)",
        hours,
        'IF(INDEX(pasted_reference,1,1)="",1,0)',
        "N(INDEX(pasted_reference,1,2))",
        "1",
        f'"TB"&{hours}&", pasted on this sheet."',
        'INDEX(pasted_reference,1,1)&""',
    )
    sheet.put_row(terms.row, terms.col, [Formula(f"={formula}") for formula in contents])
    sheet.put(terms.row, terms.col, Formula(f"={contents[0]}", first_year))
