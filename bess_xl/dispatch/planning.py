"""Which optimiser plans a physical battery. A run, a screen and the worksheet functions all come through here.

The optimisers are imported where they are used, so that a linear program can begin while another thread loads numba.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from operator import itemgetter
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bess_xl.arrays import Floats, grouped
from bess_xl.dispatch.interruption import as_finished, dispatching_threads, usable_cores
from bess_xl.dispatch.limits import (
    Accuracy,
    Limits,
    Offer,
    Plan,
    Point,
    battery_limits,
    holding_awards,
    is_slow,
    make_offers,
)
from bess_xl.inputs.battery import BatteryInputs, needs_real_time, takes_position
from bess_xl.markets.operators import shares
from bess_xl.prices.panel import Prices

if TYPE_CHECKING:
    from bess_xl.dispatch.backtest import Forecast

MOST_NODES = 256
"""Nodes that are planned side by side. More would take memory and gain nothing."""
FEW_NODES = 40
"""So few are no screen, which has threads of its own. Their plans share the cores."""


class DispatchCase:
    """One point of the battery's life on a panel's calendar: all that its nodes share."""

    def __init__(self, panel: Prices, inputs: BatteryInputs, point: Point, accuracy: Accuracy) -> None:
        self.point, self.inputs, self._unscaled = point, point.battery(inputs), panel
        self.trades_day_ahead = not panel.real_time_only and takes_position(inputs)
        self.trades_real_time = panel.real_time_only or needs_real_time(inputs)
        self.products = [name for name in shares(self.inputs) if name in panel.ancillary and self.trades_day_ahead]
        selling = replace(self.inputs, ancillary_services=bool(self.products))
        self.slow = is_slow(selling, accuracy)
        self.estimated = is_slow(selling) and not self.slow
        # Trading in real time wins back most of what a coarse ladder loses.
        self.fine = accuracy is Accuracy.CLOSE and not self.trades_real_time
        self.on_ladder = bool(self.products) and (self.estimated or inputs.method.forecasts)

    # These take megabytes each, and most cases on a ladder need none of them.
    @cached_property
    def panel(self) -> Prices:
        return self.point.market(self._unscaled) if self.products else self._unscaled

    @cached_property
    def limits(self) -> Limits:
        return battery_limits(self._unscaled.calendar, self.inputs)

    @cached_property
    def offers(self) -> dict[str, Offer]:
        return make_offers(self.panel.calendar, self.panel.ancillary, self.inputs) if self.products else {}

    @cached_property
    def real_time_limits(self) -> Limits:
        return battery_limits(self.panel.row(0).real_time_intervals()[0], self.inputs)


class Planned(NamedTuple):
    """One node in one case."""

    case: DispatchCase
    row: int
    position: Plan
    """Hourly, in the day-ahead market."""
    actual: Plan | None
    """In real time, if the battery leaves its position."""


class Paths(NamedTuple):
    """Some nodes in a case that keeps to its position, where no schedules are wanted."""

    case: DispatchCase
    rows: range
    stored_mwh: Floats
    """(nodes, hours)."""
    award_revenue: dict[str, Floats]
    """By product, (nodes, days) $ per MW."""


Plans = Iterator[Planned | Paths]


def plan_panel(panel: Prices, cases: Sequence[DispatchCase], schedules: bool) -> Plans:
    """Every node in every case, in no set order. A node's plan does not depend on the other nodes or cases.

    A node's forecast serves every case, and cases that differ only in their ancillary prices share one ladder.
    """
    forecasting = cases[0].inputs.method.forecasts
    same_battery = grouped((case for case in cases if case.on_ladder), lambda case: case.inputs)
    if forecasting:
        from bess_xl.dispatch.backtest import forecast_ancillary, forecast_energy

    ancillary = forecast_ancillary(panel) if forecasting and same_battery else panel.ancillary
    for top in range(0, len(panel.day_ahead), MOST_NODES):
        rows = range(top, min(top + MOST_NODES, len(panel.day_ahead)))
        some = panel.with_energy_prices(itemgetter(slice(top, rows.stop)))
        forecast = forecast_energy(some) if forecasting else None
        # The longest come first, so that no core is left with one at the end.
        plans = [_off_ladder(case, range(row, row + 1), None, schedules) for case in cases if case.slow for row in rows]
        plans += [_on_ladder(some, alike, rows, forecast, ancillary, schedules) for alike in same_battery.values()]
        plans += [_off_ladder(case, rows, forecast, schedules) for case in cases if not (case.slow or case.on_ladder)]
        if len(panel.day_ahead) > FEW_NODES:
            yield from itertools.chain(*plans)
            continue
        with dispatching_threads(min(len(plans), usable_cores())) as pool:
            yield from itertools.chain.from_iterable(as_finished([pool.submit(list, plan) for plan in plans]))


def _off_ladder(case: DispatchCase, rows: range, forecast: Forecast | None, schedules: bool) -> Plans:
    positions: Iterable[Plan]
    if not case.trades_day_ahead:
        positions = [Plan(np.zeros(len(case.limits.table)))] * len(rows)
    elif forecast:
        from bess_xl.dispatch.backtest import day_ahead_paths

        paths = day_ahead_paths(case.panel.calendar, forecast, case.limits)
        if not (schedules or case.trades_real_time):
            yield Paths(case, rows, paths, {})
            return
        positions = map(Plan, paths)
    else:
        positions = (_with_foresight(case, case.panel.day_ahead[row], case.limits, case.offers) for row in rows)
    for row, position in zip(rows, positions, strict=True):
        if schedules or case.trades_real_time or position.awards:
            yield _traded(case, row, forecast and forecast.node(row - rows.start), position)
        else:
            yield Paths(case, range(row, row + 1), position.stored_mwh[None], {})


def _traded(case: DispatchCase, row: int, forecast: Forecast | None, position: Plan) -> Planned:
    """The position, with any moves away from it in real time."""
    if not case.trades_real_time:
        return Planned(case, row, position, None)
    prices, left = case.panel.row(row), holding_awards(case.real_time_limits, case.offers, position.awards)
    if forecast:
        from bess_xl.dispatch.backtest import real_time_plan

        return Planned(case, row, position, real_time_plan(prices, forecast, left, position, case.limits))
    # The position's value at real-time prices is fixed, so the best departure from it is the best schedule.
    return Planned(case, row, position, _with_foresight(case, prices.real_time_intervals()[1], left, {}))


def _with_foresight(case: DispatchCase, prices: Floats, limits: Limits, offers: dict[str, Offer]) -> Plan:
    if offers:
        from bess_xl.dispatch.program import Program

        return Program(prices, limits, offers).best(_kernel_path, case.inputs.solve_milp)

    from bess_xl.dispatch.optimal import best_plan, capped_path

    if case.estimated and limits.daily:
        return Plan(capped_path(prices, limits, limits.daily.delivered_mwh[0]))
    return best_plan(prices, limits, case.inputs.solve_milp)


def _kernel_path(prices: Floats, limits: Limits) -> Floats:
    from bess_xl.dispatch.optimal import kernel_path

    return kernel_path(prices, limits)


def _on_ladder(
    panel: Prices,
    cases: Sequence[DispatchCase],
    rows: range,
    forecast: Forecast | None,
    ancillary: dict[str, Floats],
    schedules: bool,
) -> Plans:
    """`panel` has only these `rows`, and `ancillary` are the clearing prices to plan on."""
    from bess_xl.dispatch.backtest import cycle_budget
    from bess_xl.dispatch.ladder import AwardPlanner

    first, calendar = cases[0], panel.calendar
    prices, offers = forecast.hourly if forecast else panel.day_ahead, make_offers(calendar, ancillary, first.inputs)
    scales = np.array([case.point.ancillary_scale for case in cases], dtype=np.float64)
    planner = AwardPlanner(calendar, first.limits, offers, prices, scales, fine=first.fine)
    budget = cycle_budget(calendar, first.limits)
    paths = planner.paths(forecast.cycle_values(first.limits), budget) if forecast else planner.foresight_paths(budget)

    if schedules or first.trades_real_time:
        for path, (case, row) in zip(paths, itertools.product(cases, rows), strict=True):
            yield _traded(case, row, forecast and forecast.node(row - rows.start), planner.with_awards(path))
        return
    paid = planner.award_revenue(paths, panel.ancillary)
    for number, case in enumerate(cases):
        units = slice(number * len(rows), (number + 1) * len(rows))
        yield Paths(case, rows, paths[units], {name: paid[name][units] * scales[number] for name in paid})
