"""What each quicker method costs and loses, beside the exact one, on real prices. Times are CPU seconds.

The real buses have only three months of prices. Each one's difference from the hub average in those months is
repeated over the hub average's prices of 2025, which makes a synthetic year with real congestion.
"""

import itertools
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from synthetic_store import DATA

from bess_xl.dispatch.panel import Accuracy, dispatch_panel
from bess_xl.finance.model import evaluate
from bess_xl.inputs import resolve
from bess_xl.jobs.prices import import_prices
from bess_xl.prices.node import load_prices
from bess_xl.prices.panel import Prices
from bess_xl.store.contract import Store
from bess_xl.store.opening import open_store
from bess_xl.studies.life import dispatch_life

MARKET = "HB_HUBAVG"
YEAR = {"start_date": "2025-01-01", "end_date": "2025-12-31"}


def beside_the_program(prices: Prices) -> None:
    print(f"{'Perfect foresight at HB_WEST in 2025':44}{'kernel, s':>10}{'highspy, s':>12}{'kernel under it':>17}")
    for label, changes in (
        ("with ancillary services", {}),
        ("at one cycle a day", {"ancillary_services": False, "max_cycles_per_day": 1}),
        ("with both", {"max_cycles_per_day": 1}),
    ):
        inputs, found = resolve(changes, strategy="optimal"), []
        dispatch_panel(prices, inputs, accuracy=Accuracy.QUICK)
        for accuracy in (Accuracy.QUICK, Accuracy.EXACT):
            began = time.process_time()
            found.append(
                (dispatch_panel(prices, inputs, accuracy=accuracy)[0].revenue.sum(), time.process_time() - began)
            )
        (quick, quick_seconds), (best, seconds) = found
        print(f"  {label:42}{quick_seconds:10.2f}{seconds:12.2f}{1 - quick / best:17.2%}")


def later_years(store: Store) -> None:
    print(f"\n{'Lifetime revenue with foresight and services':52}{'under a program at every point':>32}")
    cases = (("HB_WEST", 2025, 1), ("HB_SOUTH", 2022, 2), ("HB_NORTH", 2023, 2), ("HB_PAN", 2024, 4))
    for strategy, (node, year, hours) in itertools.product(("optimal", "two_stage"), cases):
        period = {"start_date": f"{year}-01-01", "end_date": f"{year}-12-31"}
        inputs = resolve(period, node=node, strategy=strategy, duration_hours=hours)
        prices = load_prices(store, inputs)
        ours = dispatch_life(prices, inputs, Accuracy.EXACT)
        afresh = dict(zip(ours.totals, dispatch_panel(prices, inputs, list(ours.totals)), strict=True))
        quick, best = (
            evaluate(inputs, life.earnings(np.ones(len(prices.calendar.days)))).lines["revenue"].sum()
            for life in (ours, replace(ours, totals=afresh))
        )
        print(f"  {f'{strategy}, {node}, {year}, {hours} hours':50}{1 - quick / best:32.3%}")


def bus_years(store: Store) -> Prices:
    """The market, then each bus."""
    year = load_prices(store, resolve(YEAR, node=MARKET))
    spring = resolve(start_date="2026-01-25", end_date="2026-04-24", skip_incomplete_days=True, preset="current")
    market, differences = load_prices(store, replace(spring, node=MARKET)), [np.zeros(len(year.day_ahead))]
    for name in sorted({series.node for series in store.series("day_ahead") if series.node[:3] not in ("HB_", "LZ_")}):
        bus = load_prices(store, replace(spring, node=name))
        whole = bus.calendar.days[np.diff(bus.calendar.day_bounds) == 24]
        shared = np.intersect1d(whole, market.calendar.days)
        own, theirs = (one.keep(np.isin(one.calendar.days, shared)).day_ahead for one in (bus, market))
        differences.append(np.resize(own - theirs, len(year.day_ahead)))
    panel = year.with_energy_prices(lambda prices: np.tile(prices, (len(differences), 1)))
    return replace(panel, day_ahead=panel.day_ahead + differences)


def field_of_a_screen(panel: Prices) -> None:
    title = f"Lifetime revenue of {len(panel.day_ahead) - 1} buses"
    print(f"\n{title:44}{'estimate, ms':>13}{'exact, ms':>11}{'worst error':>13}")
    for changes in ({}, {"duration_hours": 1}, {"duration_hours": 4}, {"ancillary_services": False}):
        inputs, revenues, times = resolve(changes), [], []
        for accuracy in (Accuracy.ESTIMATE, Accuracy.EXACT):
            began = time.process_time()
            earnings = dispatch_life(panel, inputs, accuracy).earnings(np.ones(len(panel.calendar.days)))
            times.append((time.process_time() - began) / len(panel.day_ahead) * 1e3)
            revenues.append(evaluate(inputs, earnings).lines["revenue"][:, 1:])
        market, left = revenues[1][0], (1 - inputs.premium_decay) ** np.arange(1, revenues[1].shape[1] + 1)
        estimate, exact = ((market + (own - market) * left).sum(axis=1) for own in revenues)
        error = np.abs(estimate / exact - 1).max()
        print(f"  {changes or 'default'!s:42}{times[0]:13.1f}{times[1]:11.1f}{error:13.2%}")
    print("Target: within 1%.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        db, ercot = Path(folder) / "prices.db", DATA / "ercot"
        files = [*ercot.glob("dam_hubs*/*DAMLZHBSPP_202[23456].xlsx"), ercot / "ancillary", ercot / "dam_buses"]
        files += ercot.glob("rt_hubs/*.parquet")
        import_prices(files, db=db)
        with open_store(db) as store:
            beside_the_program(load_prices(store, resolve(YEAR, node="HB_WEST")))
            later_years(store)
            field_of_a_screen(bus_years(store))
