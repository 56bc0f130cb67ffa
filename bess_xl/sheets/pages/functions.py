"""The worksheet functions as Excel sees them: their names, arguments and help, and the sheet of examples.

`excel/functions.py` calculates them. The examples are behind a switch, so that no other figure waits for Python.
"""

import math
from dataclasses import dataclass

from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.layout import Area, Book, Formula, Sheet
from bess_xl.sheets.engine.styles import ROW, Style
from bess_xl.sheets.pages.frame import across, open_sheet, section
from bess_xl.sheets.report import Report


@dataclass(frozen=True)
class Argument:
    name: str
    help: str
    required: bool = False


@dataclass(frozen=True)
class Signature:
    name: str
    help: str
    arguments: tuple[Argument, ...]


_NODE = Argument("node", "The name of a price node.", required=True)
_FIRST_DAY = Argument(
    "first_day", "The first market day. Left out, returns use the last stored year, and prices and spreads all history."
)
_LAST_DAY = Argument("last_day", "The last market day, included. Left out, the prices end where the store's do.")
_MARKET = Argument("market", "day_ahead (the default) or real_time.")
_OVERRIDES = Argument(
    "overrides",
    'Inputs that differ from the lender preset: text such as "preset=current; capex_per_kw=600", or two columns of '
    "names and values. The Inputs sheet is not read.",
)
_STUDY = (_NODE, _FIRST_DAY, _LAST_DAY, _OVERRIDES)

SIGNATURES = (
    Signature(
        "BESS_NODES",
        "The names of the nodes in the price store, in one column.",
        (
            Argument("contains", "Only names that contain this text."),
            Argument("market", "day_ahead or real_time. Left out, nodes with either are listed."),
        ),
    ),
    Signature(
        "BESS_PRICES",
        "A node's prices in two columns: the start of each interval, in market time, and $/MWh.",
        (_NODE, _FIRST_DAY, _LAST_DAY, _MARKET),
    ),
    Signature("BESS_REVENUE", "Year-1 dollars, after availability, auxiliaries and trading performance.", _STUDY),
    Signature(
        "BESS_IRR",
        "The internal rate of return of a battery at a node.",
        (*_STUDY, Argument("basis", "project (the default) or equity.")),
    ),
    Signature("BESS_NPV", "The project's net present value at its WACC or discount rate, in dollars.", _STUDY),
    Signature("BESS_WARNINGS", "What to beware of in a node's revenue and returns, such as a short period.", _STUDY),
    Signature(
        "BESS_TB",
        "A node's TB spread in $/MW-year: each day's dearest hours less its cheapest, for the mean day times 365.",
        (
            _NODE,
            Argument("hours", "1, 2 (the default) or 4, for TB1, TB2 or TB4."),
            _FIRST_DAY,
            _LAST_DAY,
            _MARKET,
            Argument(
                "by",
                "period (the default) gives one number. year or month gives two columns: the year or the month's first "
                "day, and its spread, also in $/MW-year.",
            ),
            _OVERRIDES,
        ),
    ),
    Signature(
        "BESS_FINANCE",
        "A return for a given year-1 revenue. It needs no prices.",
        (
            Argument("revenue", "Year-1 revenue in dollars.", required=True),
            Argument(
                "result", "project_irr (the default), equity_irr, project_npv, project_payback or equity_payback."
            ),
            _OVERRIDES,
        ),
    ),
    Signature(
        "BESS_DISPATCH",
        "The most profitable schedule on your own prices. For each price: MW charged, MW discharged, MWh stored at "
        "the end, and dollars earned.",
        (
            Argument("prices", "$/MWh in one column or row, in time order and without gaps.", required=True),
            _OVERRIDES,
            Argument("minutes", "The length of each interval: 60 (the default), 30, 15 or 5."),
        ),
    ),
)


SWITCH = "function_examples"
UNAVAILABLE = "Needs macros, and bess-xl on Windows"

_PIXELS = (131, 397, 383, 397)
FUNCTION, MEANING, EXAMPLE, RESULT = range(4)
INTRODUCTION = (
    "With bess-xl installed on Windows, these functions work in any cell. They use the lender preset and the overrides "
    "that you give them, not the Inputs sheet, and no figure elsewhere depends on them. A mistake shows "
    "as text that starts with #BESS!. In Excel 2016 and 2019, select a range and press Ctrl+Shift+Enter for a table."
)
OVERRIDES = (("capex_per_kw", 600, styles.PLAIN), ("itc_rate", 0.3, styles.PERCENT))
MADE_UP_PRICES = (22, 18, 35, 96, 140, 41)
_CHARACTERS_A_LINE = 62


def draw(book: Book, report: Report) -> None:
    sheet = open_sheet(book, "Functions", "Worksheet functions", len(_PIXELS), pixels=_PIXELS, wide=True, one_page=True)
    across(sheet, INTRODUCTION, styles.PARAGRAPH, 32)
    label = sheet.put(sheet.take_rows(1), 0, "Show the examples", styles.BOLD)
    switch = sheet.put(label.row, 1, "no", styles.INPUT | styles.LEFT, name=SWITCH)
    sheet.native.data_validation(*switch.corners, {"validate": "list", "source": ["yes", "no"]})

    section(sheet, "Examples, for the node on the Inputs sheet")
    row = sheet.take_rows(1)
    for col, heading in enumerate(["Function", "What it gives", "Example", "Result"]):
        sheet.put(row, col, heading, styles.HEADER | Style(indent=int(col == EXAMPLE)))
    first = sheet.take_rows(len(SIGNATURES))
    examples = _examples(*_example_data(sheet))
    for row, signature in enumerate(SIGNATURES, first):
        names = (argument.name if argument.required else f"[{argument.name}]" for argument in signature.arguments)
        arguments = f"({', '.join(names)})"
        lines = sum(math.ceil(len(text) / _CHARACTERS_A_LINE) for text in (arguments, signature.help))
        sheet.heights[row] = 8 + 13 * max(lines, 6 if signature.name == "BESS_WARNINGS" else 3)
        sheet.put(row, FUNCTION, signature.name, ROW | styles.BOLD)
        sheet.put(row, MEANING, f"{arguments}\n{signature.help}", ROW | styles.WRAP)
        example, number = examples[signature.name]
        sheet.put(row, EXAMPLE, f"={example}", ROW | styles.WRAP | styles.NOTE | Style(indent=1))
        style = ROW | number | styles.WRAP | styles.LEFT
        sheet.put(row, RESULT, Formula(f'=IF({SWITCH}="yes",IFERROR({example},"{UNAVAILABLE}"),"")', ""), style)


def _example_data(sheet: Sheet) -> tuple[Area, Area]:
    typed = styles.INPUT | styles.LEFT
    section(sheet, "Overrides for the examples: an input's name in formulas, and its value")
    overrides = Area(sheet.name, sheet.take_rows(len(OVERRIDES) + 1), 0, len(OVERRIDES) + 1, 2)
    for row, (key, value, style) in enumerate([*OVERRIDES, (None, None, Style())], overrides.row):
        sheet.put(row, 0, key, typed)
        sheet.put(row, 1, value, style | typed)

    section(sheet, "Made-up hourly prices for BESS_DISPATCH, $/MWh")
    prices = Area(sheet.name, sheet.take_rows(len(MADE_UP_PRICES)), 1, len(MADE_UP_PRICES), 1)
    sheet.put_column(prices.row, 0, [f"Hour {hour + 1}" for hour in range(prices.rows)])
    sheet.put_column(prices.row, 1, MADE_UP_PRICES, typed)
    return overrides, prices


def _examples(overrides: Area, prices: Area) -> dict[str, tuple[str, Style]]:
    """The formula of each function, and the look of its result."""
    period = "node,start_date,end_date"
    return {
        "BESS_NODES": ("INDEX(BESS_NODES(),1,1)", styles.PLAIN),
        "BESS_PRICES": (f"INDEX(BESS_PRICES({period}),1,2)", styles.DECIMAL),
        "BESS_REVENUE": (f"BESS_REVENUE({period})", styles.DOLLARS),
        "BESS_IRR": (f'BESS_IRR({period},{overrides.relative},"equity")', styles.FINE_PERCENT),
        "BESS_NPV": (f'BESS_NPV({period},"duration_hours=4; capex_per_kw=1200")', styles.DOLLARS),
        "BESS_WARNINGS": (f"BESS_WARNINGS({period})", styles.PLAIN),
        "BESS_TB": ("BESS_TB(node,2,start_date,end_date)", styles.DOLLARS),
        "BESS_FINANCE": (f'BESS_FINANCE(9000000,"project_irr",{overrides.relative})', styles.FINE_PERCENT),
        "BESS_DISPATCH": (f"INDEX(BESS_DISPATCH({prices.relative}),5,2)", styles.PLAIN),
    }
