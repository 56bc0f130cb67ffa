"""The prices used and the dispatch, interval by interval, so that anyone can audit a day."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bess_xl.arrays import Floats
from bess_xl.dispatch.outcome import Outcome, Schedule
from bess_xl.dispatch.panel import revenue_factor
from bess_xl.markets.clock import Calendar
from bess_xl.markets.operators import PRODUCTS
from bess_xl.seconds import HOUR
from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.layout import Book
from bess_xl.sheets.engine.styles import Style
from bess_xl.sheets.pages.frame import open_sheet, value_across
from bess_xl.sheets.report import Report
from bess_xl.studies.node import NodeStudy

DECIMALS = 4
"""Prices are stored to this many. Rounding the rest alike keeps the file small and a day's sum right to the cent."""
# Columns of the hourly and the real-time listing. The last is the hourly one's alone.
DAY, HOUR_ENDING, PRICE, CHARGE, DISCHARGE, STORED, REVENUE, MEAN_REAL_TIME_PRICE = range(8)
FLOWS = DISCHARGE, CHARGE
AWARDS = range(2 + len(PRODUCTS), 2 + 2 * len(PRODUCTS))
"""Columns of the ancillary listing."""
DAILY_SPREAD, DAILY_REVENUE, DAILY_CHARTED = 1, 5, 7
CHARTED_PERCENTILE = 95
"""A spike earns a hundred ordinary days, and drawn to scale it would flatten them all."""

_FLOW = Style(num_format='#,##0.00;-#,##0.00;"–"', align="right")
WHEN = (("Day", styles.DATE), ("Hour ending", styles.WHOLE))
_SCHEDULE = (("Charge, MW", _FLOW), ("Discharge, MW", _FLOW), ("Stored at the end, MWh", styles.DECIMAL))
_GROSS = "As dispatched, before availability and any other deduction."
_CLOCK = "Market time: spring skips an hour and autumn repeats one."


def draw(book: Book, report: Report) -> None:
    study = report.study
    columns = [
        WHEN[0],
        ("Day-ahead spread, $/MWh", styles.DECIMAL),
        *[(f"{market}, $", _FLOW) for market in ("Day-ahead energy", "Real-time energy", "Ancillary services")],
        ("Revenue, $", _FLOW | styles.BOLD),
        ("Cycles", styles.DECIMAL),
        ("Revenue as charted, $", _FLOW | styles.CAPTION),
    ]
    note = f"{_GROSS} The spread is the day's highest day-ahead price less its lowest."
    data_sheet(book, "Daily data", "daily", columns, _daily_columns(study) if study else None, note)

    columns = [
        *WHEN,
        ("Day-ahead price, $/MWh", styles.DECIMAL),
        *_SCHEDULE,
        ("Revenue, all markets, $", _FLOW),
        ("Mean real-time price, $/MWh", styles.DECIMAL),
    ]
    hours, note = (hourly_columns(study), _hourly_note(study)) if study else (None, "")
    data_sheet(book, "Hourly data", "hourly", columns, hours, note)

    quarters = real_time_columns(study) if study else None
    columns = [
        WHEN[0],
        ("Interval start", Style(num_format="hh:mm", align="right")),
        ("Real-time price, $/MWh", styles.DECIMAL),
        *_SCHEDULE,
        ("Real-time revenue, $", _FLOW),
    ]
    note = (
        "What the battery really did. Real-time revenue = (discharge - charge, less the same on the Hourly data "
        f"sheet) x price x the interval's hours. {_CLOCK}"
        if quarters
        else "Empty: this run makes no real-time moves. Two-stage foresight does, and Backtest with Real-time moves."
    )
    data_sheet(book, "Real-time data", "real_time", columns, quarters, note)

    awards = ancillary_columns(study) if study else None
    columns = [
        *WHEN,
        *[(f"{product.label} price, $/MW", styles.DECIMAL) for product in PRODUCTS.values()],
        *[(f"{product.label} award, MW", _FLOW) for product in PRODUCTS.values()],
    ]
    note = (
        "Day-ahead awards. Each earns its MW x its price. An empty price means that the product was not sold."
        if awards
        else "Empty: this run sells no ancillary services."
    )
    data_sheet(book, "Ancillary data", "ancillary", columns, awards, note)


def revenue_by_market(outcome: Outcome) -> tuple[Floats, Floats, Floats]:
    """Each day's revenue from day-ahead energy, real-time energy and ancillary services."""
    return outcome.day_ahead_revenue - outcome.all_ancillary, outcome.real_time_revenue, outcome.all_ancillary


def _daily_columns(study: NodeStudy) -> list[Any]:
    calendar, outcome = study.prices.calendar, study.operation.outcome
    high, low = (end.reduceat(study.prices.day_ahead, calendar.day_bounds[:-1]) for end in (np.maximum, np.minimum))
    charted = np.minimum(outcome.revenue, np.percentile(outcome.revenue, CHARTED_PERCENTILE, method="higher"))
    figures = [high - low, *revenue_by_market(outcome), outcome.revenue, outcome.cycles, charted]
    return [calendar.days, *map(_rounded, figures)]


def hourly_columns(study: NodeStudy) -> list[Any]:
    prices, outcome = study.prices, study.operation.outcome
    hours = len(prices.day_ahead)
    real_time = np.full(hours, np.nan) if prices.real_time is None else prices.real_time.reshape(hours, -1).mean(axis=1)
    figures = [prices.day_ahead, *_schedule_columns(outcome.day_ahead), outcome.hourly_revenue]
    # The mean of four prices has two more decimals than they have.
    return [*when_columns(prices.calendar), *map(_rounded, figures), real_time.round(DECIMALS + 2)]


def real_time_columns(study: NodeStudy) -> list[Any] | None:
    prices, outcome = study.prices.real_time, study.operation.outcome
    actual = outcome.real_time
    if actual is None or prices is None:
        return None
    intervals = study.prices.calendar.at_step(round(actual.step_hours * HOUR))
    position = np.repeat(outcome.day_ahead.net_mw, round(1 / actual.step_hours))
    revenue = (actual.net_mw - position) * prices * actual.step_hours
    time_of_day = (intervals.starts + intervals.utc_offsets) % (24 * HOUR) / (24 * HOUR)
    figures = [prices, *_schedule_columns(actual), revenue]
    return [intervals.days[intervals.day_index], time_of_day, *map(_rounded, figures)]


def ancillary_columns(study: NodeStudy) -> list[Any] | None:
    prices, awards = study.prices, study.operation.outcome.ancillary_mw
    if not awards:
        return None
    absent = np.full(len(prices.day_ahead), np.nan)
    figures = [table.get(product, absent) for table in (prices.ancillary, awards) for product in PRODUCTS]
    return [*when_columns(prices.calendar), *map(_rounded, figures)]


def when_columns(calendar: Calendar) -> list[Any]:
    return [calendar.days[calendar.day_index], calendar.hours + 1]


def _schedule_columns(schedule: Schedule) -> list[Floats]:
    stored = schedule.state_of_charge_mwh
    return [schedule.charge_mw, schedule.discharge_mw, schedule.charge_mw * np.nan if stored is None else stored]


def _rounded(values: Floats) -> Floats:
    return values.round(DECIMALS) + 0.0  # Adding zero turns -0 into 0.


def _hourly_note(study: NodeStudy) -> str:
    inputs, outcome = study.inputs, study.operation.outcome
    if outcome.spread is not None:
        price = "price (the higher of the two when selling)" if inputs.method.both_markets else "price"
        how = (
            f"Revenue = (discharge - charge) x {price} x {revenue_factor(inputs) / inputs.power_mw:.6g}, which is "
            "efficiency x depth of discharge / 95%. The window rule tracks no stored energy."
        )
    else:
        markets = {"real-time revenue": outcome.real_time, "ancillary awards": outcome.ancillary_mw}
        others = [name for name, traded in markets.items() if traded]
        plus = f", plus the {' and '.join(others)} on the other data sheets" if others else ""
        how = f"The day-ahead position, at the grid. Revenue = (discharge - charge) x day-ahead price{plus}."
    capped = f" Prices are capped at ${inputs.price_cap:,.0f}." if inputs.price_cap is not None else ""
    return f"{how} {_GROSS}{capped} {_CLOCK}"


def data_sheet(
    book: Book, name: str, key: str, columns: Sequence[tuple[str, Style]], values: list[Any] | None, note: str | None
) -> None:
    sheet = open_sheet(book, name, name, len(columns), wide=len(columns) > 8)
    value_across(sheet, f"{key}_data_note", note, styles.NOTE | styles.PARAGRAPH, 40)
    row = sheet.take_rows(1, points=45)
    sheet.put_row(row, 0, [label for label, _ in columns], styles.HEADER | styles.RIGHT)
    sheet.listing(f"{key}_data", row + 1, values, [style for _, style in columns], [14] * len(columns))
    sheet.native.freeze_panes(row + 1, 0)
    sheet.native.repeat_rows(row)
