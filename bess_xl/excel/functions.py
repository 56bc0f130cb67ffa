"""The worksheet functions. Their VBA wrappers and help are made from `sheets/pages/functions.py`."""

import contextlib
import functools
import inspect
import re
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import xlwings

from bess_xl.arrays import Floats
from bess_xl.errors import InputError, PriceError
from bess_xl.excel.application import Cell, ErrorValue, from_excel
from bess_xl.excel.messages import explain
from bess_xl.finance.earnings import Earnings
from bess_xl.finance.model import evaluate
from bess_xl.inputs import SPECS, Inputs, resolve
from bess_xl.inputs.catalogue import input_key
from bess_xl.inputs.effect import DECIDE_EARNINGS
from bess_xl.inputs.parsing import EXCEL_EPOCH, parse, parse_number, spelling
from bess_xl.jobs.finance import projection_for
from bess_xl.jobs.own_prices import dispatch_undated
from bess_xl.jobs.prices import node_prices
from bess_xl.jobs.saving import spare_other_excels
from bess_xl.jobs.study import RESULT_NAMES, dropdown_names
from bess_xl.prices.node import load_prices
from bess_xl.prices.reading import ANSWERS_KEPT, Cache, remember_in
from bess_xl.store.lookup import market_named
from bess_xl.store.opening import locate, open_store
from bess_xl.studies import spreads as tb
from bess_xl.studies.node import study_node
from bess_xl.studies.valuation import Valuation

_QUICK_SECONDS = 0.02
_TRUSTED_SECONDS = 1.0


class StoreWatch:
    """Which store is the default now, and at which revision."""

    def __init__(self) -> None:
        self._state = ("", "")
        self._trusted_until = 0.0

    def state(self) -> tuple[str, str]:
        """A file is asked for every cell. A store that is slow to answer, such as a server, at most once a second."""
        started = time.monotonic()
        if started >= self._trusted_until:
            with contextlib.chdir(Path.home()):  # Excel's current folder may be Downloads
                db = locate()
            with open_store(db) as store:
                self._state = (db, store.revision())
            finished = time.monotonic()
            self._trusted_until = finished + _TRUSTED_SECONDS * (finished - started > _QUICK_SECONDS)
        return self._state


spare_other_excels()

FUNCTIONS: dict[str, Callable[..., Any]] = {}

ERROR_MARK = "#BESS! "
# A semicolon also parts the days to leave out and a curve's entries, so it ends a setting only before another.
_BETWEEN_SETTINGS = re.compile(r"[;,\n]\s*(?=[A-Za-z][\w -]*=)")
_MARKETS = ("day_ahead", "real_time")
_LONGEST_TEXT = 32_767
_SPREAD_NAMES = {str(hours): hours for hours in tb.SPREAD_HOURS}


_store = StoreWatch()
_tables, _spreads, _earnings, _results = Cache(32), Cache(256), Cache(20_000), Cache(20_000)
_markets = Cache(ANSWERS_KEPT)


def worksheet_function(calculate: Callable[..., Any]) -> Callable[..., Any]:
    """Register with xlwings. Whatever goes wrong reaches the cell as one readable line."""

    @functools.wraps(calculate)
    def answer(*arguments: Any, **named: Any) -> Any:
        try:
            return calculate(*arguments, **named)
        except Exception as error:
            return ERROR_MARK + " ".join(explain(error).split())

    function = xlwings.func(answer)
    for name in inspect.signature(calculate).parameters:
        # xlwings' own conversion would turn #N/A into a blank, and a blank means "use the default".
        function = xlwings.arg(name, convert="raw")(function)
    FUNCTIONS[calculate.__name__] = function
    return function


@worksheet_function
def BESS_NODES(contains: Any = None, market: Any = None) -> Any:
    text, kind = parse(SPECS["node"], single("contains", contains)), one_of("market", market, ("either", *_MARKETS))
    db, _ = state = _store.state()

    def names() -> list[list[str]]:
        with open_store(db) as store:
            found = dropdown_names(store, None if kind == "either" else market_named(kind), text)
        if not found:
            fault = f"No node's name contains '{text}'." if text else "The price store has no such prices."
            raise PriceError(fault, "Import Prices and Download Prices add nodes.")
        return [[name] for name in found]

    return _tables.get(state, ("nodes", text, kind), names)


@worksheet_function
def BESS_PRICES(node: Any, first_day: Any = None, last_day: Any = None, market: Any = None) -> Any:
    inputs, kind = _study_inputs(node, first_day, last_day, None), one_of("market", market, _MARKETS)
    db, _ = state = _store.state()

    def rows() -> list[list[float]]:
        table = node_prices(inputs.node, market=kind, start=inputs.start_date, end=inputs.end_date, db=db)
        wall_clock = table.interval_start.dt.tz_localize(None).to_numpy()
        serials = (wall_clock - np.datetime64(EXCEL_EPOCH)) / np.timedelta64(1, "D")
        return np.column_stack([serials, table.price]).tolist()

    return _tables.get(state, ("prices", inputs, kind), rows)


@worksheet_function
def BESS_REVENUE(node: Any, first_day: Any = None, last_day: Any = None, overrides: Any = None) -> Any:
    return _result(_study_inputs(node, first_day, last_day, overrides), "year1_revenue")


@worksheet_function
def BESS_IRR(node: Any, first_day: Any = None, last_day: Any = None, overrides: Any = None, basis: Any = None) -> Any:
    whose = one_of("basis", basis, ("project", "equity"))
    return _result(_study_inputs(node, first_day, last_day, overrides), f"{whose}_irr")


@worksheet_function
def BESS_NPV(node: Any, first_day: Any = None, last_day: Any = None, overrides: Any = None) -> Any:
    return _result(_study_inputs(node, first_day, last_day, overrides), "project_npv")


@worksheet_function
def BESS_WARNINGS(node: Any, first_day: Any = None, last_day: Any = None, overrides: Any = None) -> Any:
    inputs = _study_inputs(node, first_day, last_day, overrides)
    db, _ = state = _store.state()

    def warnings() -> str:
        with open_store(db) as store:
            remember_in(_markets, store)
            return " ".join(study_node(store, inputs).warnings)[:_LONGEST_TEXT] or "None"

    return _results.get(state, (inputs, "warnings"), warnings)


@worksheet_function
def BESS_TB(
    node: Any,
    hours: Any = None,
    first_day: Any = None,
    last_day: Any = None,
    market: Any = None,
    by: Any = None,
    overrides: Any = None,
) -> Any:
    typed, kind = single("hours", hours), one_of("market", market, _MARKETS)
    count = _SPREAD_NAMES.get("2" if typed is None else f"{typed}".lower().removeprefix("tb").removesuffix(".0"))
    if count is None:
        raise InputError(f"hours cannot be '{typed}'.", "Enter 1, 2 or 4.")
    rows = one_of("by", by, ("period", "year", "month"))
    # The days are those of a study that trades this market alone, on all its history.
    inputs = _study_inputs(node, first_day, last_day, overrides, history_months=None)
    inputs = replace(inputs, strategy="optimal", optimal_market=kind, ancillary_services=False)
    db, _ = state = _store.state()

    def measured() -> tb.MarketSpreads:
        with open_store(db) as store:
            return tb.study_spreads(load_prices(store, inputs))

    spreads = _spreads.get(state, inputs, measured)
    if (daily := getattr(spreads, kind)) is None:
        raise PriceError(f"{inputs.node} has real-time prices alone.", 'Give "real_time" as the market.')
    if rows == "period":
        return float(tb.spread_per_year(daily[count]))
    years = tb.year_span(spreads.calendar).tolist()
    if rows == "year":
        labels, values = years, tb.spread_by_year(spreads.calendar, daily[count])
    else:
        labels = [(date(year, month, 1) - EXCEL_EPOCH).days for year in years for month in range(1, 13)]
        values = tb.spread_by_month(spreads.calendar, daily[count]).ravel()
    return [[label, value] for label, value in zip(labels, values.tolist(), strict=True) if not np.isnan(value)]


@worksheet_function
def BESS_FINANCE(revenue: Any, result: Any = None, overrides: Any = None) -> Any:
    name, dollars = one_of("result", result, RESULT_NAMES[1:]), single("revenue", revenue)
    if dollars is None:
        raise InputError("revenue is blank.", "Enter first-year dollars.")
    return _figure(projection_for(dollars, resolve(settings(overrides))).figures[name][0], name)


@worksheet_function
def BESS_DISPATCH(prices: Any, overrides: Any = None, minutes: Any = None) -> Any:
    series, typed, length = price_series(prices), settings(overrides), single("minutes", minutes)
    if length not in (None, 60, 30, 15, 5):
        raise InputError(f"minutes cannot be '{length}'.", "Enter 60, 30, 15 or 5.")
    inputs = resolve({"strategy": "optimal"} | typed)
    if not inputs.method.needs_no_dates:
        raise InputError(
            f"BESS_DISPATCH cannot follow the {inputs.strategy} strategy, as your prices have no dates.",
            "Leave the strategy out, or import the prices and press Run Model.",
        )
    outcome = dispatch_undated(series, int(length or 60), inputs)
    schedule = outcome.day_ahead
    assert schedule.state_of_charge_mwh is not None  # only a window rule keeps none
    columns = [schedule.charge_mw, schedule.discharge_mw, schedule.state_of_charge_mwh, outcome.hourly_revenue]
    return (np.column_stack(columns) + 0.0).tolist()  # adding zero clears a negative one


def _study_inputs(node: Any, first_day: Any, last_day: Any, overrides: Any, **defaults: Any) -> Inputs:
    """An argument that is given counts before an override of the same input."""
    given = {
        "node": single("node", node),
        "start_date": single("first_day", first_day),
        "end_date": single("last_day", last_day),
    }
    if given["node"] is None:
        raise InputError("node is blank.", "Enter a node's name; BESS_NODES lists them.")
    return resolve(defaults | settings(overrides) | {key: value for key, value in given.items() if value is not None})


def _result(inputs: Inputs, name: str) -> float | str:
    db, _ = state = _store.state()

    def dispatch() -> Earnings:
        with open_store(db) as store, store.snapshot():
            remember_in(_markets, store)
            return Valuation(store, inputs).earnings

    def price() -> float | str:
        # Cells that differ only in cost, tax or debt share one dispatch.
        earnings = _earnings.get(state, tuple(getattr(inputs, key) for key in DECIDE_EARNINGS), dispatch)
        projection = evaluate(inputs, earnings)
        return projection.blocked() or _figure(projection.figures[name][0], name)

    return _results.get(state, (inputs, name), price)


def _figure(value: float | None, name: str) -> float | str:
    if value is None or np.isnan(value):
        return "never" if name.endswith("payback") else "no IRR"
    return float(value)


def cells_of(name: str, argument: Any) -> list[list[Cell]]:
    """Rows of cells from a value, a row or rows.

    An error in one of them, Excel's or another BESS function's, stops this function too.
    """
    rows = from_excel(argument)
    for cell in (cell for row in rows for cell in row):
        if isinstance(cell, ErrorValue):
            raise InputError(f"{name} holds {cell}.", "Mend the cell that it comes from.")
        if isinstance(cell, str) and cell.startswith(ERROR_MARK):
            raise InputError(cell.removeprefix(ERROR_MARK))
    return [[(cell.strip() or None) if isinstance(cell, str) else cell for cell in row] for row in rows]


def single(name: str, argument: Any) -> Cell:
    cells = [cell for row in cells_of(name, argument) for cell in row]
    if len(cells) > 1:
        raise InputError(f"{name} is {len(cells):,} cells.", "Give it one cell or value, and copy the formula down.")
    return cells[0] if cells else None


def one_of(name: str, argument: Any, choices: Sequence[str]) -> str:
    """The first choice is the default."""
    typed = single(name, argument)
    word = choices[0] if typed is None else spelling(str(typed))
    if word not in choices:
        raise InputError(f"{name} cannot be '{typed}'.", f"Enter one of {', '.join(choices)}.")
    return word


def settings(argument: Any) -> dict[str, Any]:
    """Overrides by key: from `key=value` texts, or rows of a name and its value. A blank value overrides nothing."""
    pairs: list[tuple[Any, list[Cell]]] = []
    for row in cells_of("overrides", argument):
        filled = [cell for cell in row if cell is not None]
        if all(isinstance(cell, str) and "=" in cell for cell in filled):
            parts = [part.partition("=") for text in filled for part in _BETWEEN_SETTINGS.split(text.strip(";, "))]
            pairs += [(key, [value.strip() or None]) for key, _, value in parts]
        elif len(row) > 1 and isinstance(row[0], str):
            pairs.append((row[0], row[1:]))
        else:
            raise InputError(
                f"overrides has '{filled[0]}', which is not an input's name with a value.",
                'Write "capex_per_kw=600; itc_rate=30%", or give two columns: names, then values.',
            )
    found: dict[str, Any] = {}
    for name, values in pairs:
        key = input_key(name)
        is_table = any(value is not None for value in values[1:])
        if is_table and SPECS[key].kind != "table":
            raise InputError(f"overrides has several values for {key}.", "Give two columns: names, then values.")
        if is_table or values[0] is not None:
            if key in found:
                raise InputError(f"overrides sets {key} twice.", "Keep one of the two.")
            found[key] = values if is_table else values[0]
    return found


def price_series(argument: Any) -> Floats:
    """A column or row of numbers. Blanks may follow the last, but a gap is never taken for a price of zero."""
    rows = cells_of("prices", argument)
    if len(rows) > 1 and len(rows[0]) > 1:
        raise InputError(f"prices has {len(rows[0])} columns.", "Give the column of prices alone.")
    cells = [cell for row in rows for cell in row]
    while cells and cells[-1] is None:
        cells.pop()
    if not cells:
        raise InputError("prices is empty.", "Give a column of prices in $/MWh.")
    prices = np.empty(len(cells))
    for i, cell in enumerate(cells):
        try:
            prices[i] = parse_number(cell)
        except ValueError:
            fault = "is blank" if cell is None else f"is '{cell}'"
            raise InputError(f"Price number {i + 1:,} {fault}.", "Give numbers only, with no heading or gap.") from None
    return prices
