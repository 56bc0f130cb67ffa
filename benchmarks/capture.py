"""How much of perfect foresight the backtest captures at ERCOT's four main hubs, beside two simple forecasts.

The forecast's constants were chosen on 2021 to 2023, so 2024 and 2025 are out of sample for it. Those for a yearly cap
and for real time alone were chosen on all four years.
"""

import itertools
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from synthetic_store import DATA

from bess_xl.dispatch import backtest
from bess_xl.dispatch.checker import check_outcome
from bess_xl.dispatch.limits import Plan, battery_limits
from bess_xl.dispatch.outcome import settle
from bess_xl.dispatch.panel import dispatch
from bess_xl.inputs import Inputs, resolve
from bess_xl.jobs.prices import import_prices
from bess_xl.prices.node import NodePrices, load_prices
from bess_xl.store.contract import Store
from bess_xl.store.opening import open_store
from bess_xl.studies.operation import operate

HUBS = ("HB_NORTH", "HB_WEST", "HB_HOUSTON", "HB_SOUTH")
YEARS = (2022, 2023, 2024, 2025)


def yesterday(days: np.ndarray) -> np.ndarray:
    return np.vstack([np.full(24, np.nan), days[:-1]])


def recent_shapes(days: np.ndarray) -> np.ndarray:
    """Means of earlier days' level, spread and standardised shape, with a half-life of three days."""
    level, spread = days.mean(axis=1, keepdims=True), days.std(axis=1, keepdims=True)
    age = np.subtract.outer(np.arange(len(days)), np.arange(len(days)))[1:]
    weights = np.where(age > 0, 0.5 ** (np.abs(age) / 3), 0)
    weights /= weights.sum(axis=1, keepdims=True)
    return np.vstack(
        [np.full(24, np.nan), weights @ level + (weights @ spread) * (weights @ ((days - level) / spread))]
    )


def traded_on(forecast: np.ndarray, prices: NodePrices, inputs: Inputs) -> np.ndarray:
    calendar, limits = prices.calendar, battery_limits(prices.calendar, inputs)
    days = forecast[None]
    expected = backtest.Forecast(calendar, days, backtest.by_hour(calendar, days), np.ones(days.shape[:2]))
    outcome = settle(prices, inputs, Plan(expected.day_ahead_paths(limits)[0]))
    check_outcome(outcome, prices, inputs)
    return outcome.revenue


def captures(prices: NodePrices, inputs: Inputs) -> dict[str, list[float]]:
    calendar = prices.calendar
    days = backtest.by_clock_hour(calendar, prices.day_ahead)
    moving = operate(prices, inputs).outcome
    optimal, two_stage = (operate(prices, replace(inputs, strategy=name)).outcome for name in ("optimal", "two_stage"))
    assert prices.real_time is not None
    hourly_means = prices.real_time.reshape(len(prices.day_ahead), -1).mean(axis=1)
    alone = replace(prices, day_ahead=hourly_means, warm_up=None, real_time_only=True)
    rows = {
        "Yesterday's prices / optimal": (traded_on(yesterday(days), prices, inputs), optimal),
        "Recent shapes / optimal": (traded_on(recent_shapes(days), prices, inputs), optimal),
        "backtest / optimal": (moving.day_ahead_revenue, optimal),
        "with real-time moves / optimal": (moving.revenue, optimal),
        "with real-time moves / two_stage": (moving.revenue, two_stage),
        "real time alone / optimal": (
            dispatch(alone, inputs).revenue,
            dispatch(alone, replace(inputs, strategy="optimal")),
        ),
    }
    years = [calendar.years == year for year in YEARS]
    return {
        name: [100 * revenue[year].sum() / ceiling.revenue[year].sum() for year in years]
        for name, (revenue, ceiling) in rows.items()
    }


def under_a_cap(store: Store, hub: str, cycles: int) -> list[float]:
    """Each year is a study of its own, which knows only the 43 days before it."""
    found = []
    for year in YEARS:
        period = {"start_date": f"{year}-01-01", "end_date": f"{year}-12-31"}
        inputs = resolve(period, preset="current", node=hub, max_cycles_per_year=cycles)
        prices = load_prices(store, inputs)
        ceiling = operate(prices, replace(inputs, strategy="optimal"))
        found.append(100 * operate(prices, inputs).dispatch_revenue / ceiling.dispatch_revenue)
    return found


def show(label: str, by_year: np.ndarray) -> None:
    figures = [*by_year, by_year[1:].mean(), by_year[2:].mean(), by_year.mean()]
    print(f"{label:34}" + "".join(f"{figure:9.1f}" for figure in figures))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        db = Path(folder) / "hubs.db"
        import_prices([DATA / "ercot" / "dam_hubs", *sorted(DATA.glob("ercot/rt_hubs/*.parquet"))], db=db)
        with open_store(db) as store:
            period = {"start_date": "2021-03-01", "end_date": "2025-12-31"}
            settings = [resolve(period, preset="current", node=hub, real_time_moves=True) for hub in HUBS]
            found = {inputs.node: captures(load_prices(store, inputs), inputs) for inputs in settings}
            for hub, cycles in itertools.product(HUBS, (365, 250)):
                found[hub][f"{cycles} cycles a year / optimal"] = under_a_cap(store, hub, cycles)

    headings = (*YEARS, "2023-25", "2024-25", "all")
    print(f"{'Capture, %, mean of four hubs':34}" + "".join(f"{heading:>9}" for heading in headings))
    for name in found[HUBS[0]]:
        show(name, np.mean([found[hub][name] for hub in HUBS], axis=0))
    print("Target at 250 cycles a year: 84 over 2023-25.")
    print("Target for backtest / optimal: 93 over all four years. By hub:")
    for hub in HUBS:
        show(hub, np.array(found[hub]["backtest / optimal"]))
        show("  at 250 cycles a year", np.array(found[hub]["250 cycles a year / optimal"]))
