"""Which optimiser plans a physical battery. A run, a screen and the worksheet functions all come through here.

The optimisers are imported where they are used, so that a linear program can begin while another thread loads numba.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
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
    rows: slice
    stored_mwh: Floats
    """(nodes, hours)."""
    award_revenue: dict[str, Floats]
    """By product, (nodes, days) $ per MW."""


Plans = Iterator[Planned | Paths]


def plan_panel(panel: Prices, cases: Sequence[DispatchCase], schedules: bool) -> Plans:
    """Every node in every case, in no set order. A node's plan does not depend on the other nodes or cases.

    A node's forecast serves every case, and cases that differ only in their ancillary prices share one ladder.
    """
    rows, forecast, ancillary = range(len(panel.day_ahead)), None, panel.ancillary
    same_battery = grouped((case for case in cases if case.on_ladder), lambda case: case.inputs)
    if cases[0].inputs.method.forecasts:
        from bess_xl.dispatch.backtest import forecast_ancillary, forecast_energy

        forecast, ancillary = forecast_energy(panel), forecast_ancillary(panel) if same_battery else {}
    # The longest come first, so that no core is left with one at the end.
    plans = [_with_foresight(case, [row], schedules) for case in cases if case.slow for row in rows]
    plans += [_on_ladder(panel, alike, forecast, ancillary, schedules) for alike in same_battery.values()]
    for case in (case for case in cases if not (case.slow or case.on_ladder)):
        plans.append(_on_forecast(case, forecast, schedules) if forecast else _with_foresight(case, rows, schedules))
    if len(rows) > FEW_NODES:
        yield from itertools.chain(*plans)
        return
    with dispatching_threads(min(len(plans), usable_cores())) as pool:
        yield from itertools.chain.from_iterable(as_finished([pool.submit(list, plan) for plan in plans]))


def _on_forecast(case: DispatchCase, forecast: Forecast, schedules: bool) -> Plans:
    paths = forecast.day_ahead_paths(case.limits) if case.trades_day_ahead else np.zeros(forecast.hourly.shape)
    if schedules or case.trades_real_time:
        yield from (_traded(case, row, forecast, Plan(path)) for row, path in enumerate(paths))
    else:
        yield Paths(case, slice(None), paths, {})


def _with_foresight(case: DispatchCase, rows: Iterable[int], schedules: bool) -> Plans:
    resting = Plan(np.zeros(len(case.panel.calendar.starts)))
    for row in rows:
        prices = case.panel.day_ahead[row]
        position = _best(case, prices, case.limits, case.offers) if case.trades_day_ahead else resting
        if schedules or case.trades_real_time or position.awards:
            yield _traded(case, row, None, position)
        else:
            yield Paths(case, slice(row, row + 1), position.stored_mwh[None], {})


def _traded(case: DispatchCase, row: int, forecast: Forecast | None, position: Plan) -> Planned:
    """The position, with any moves away from it in real time."""
    if not case.trades_real_time:
        return Planned(case, row, position, None)
    prices, left = case.panel.row(row), holding_awards(case.real_time_limits, case.offers, position.awards)
    if forecast:
        return Planned(case, row, position, forecast.node(row).real_time_plan(prices, left, position, case.limits))
    # The position's value at real-time prices is fixed, so the best departure from it is the best schedule.
    return Planned(case, row, position, _best(case, prices.real_time_intervals()[1], left, {}))


def _best(case: DispatchCase, prices: Floats, limits: Limits, offers: dict[str, Offer]) -> Plan:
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
    panel: Prices, cases: list[DispatchCase], forecast: Forecast | None, ancillary: dict[str, Floats], schedules: bool
) -> Plans:
    """`ancillary` are the clearing prices to plan on."""
    from bess_xl.dispatch.ladder import AwardPlanner

    first, nodes, calendar = cases[0], len(panel.day_ahead), panel.calendar
    prices, offers = forecast.hourly if forecast else panel.day_ahead, make_offers(calendar, ancillary, first.inputs)
    scales = np.array([case.point.ancillary_scale for case in cases], dtype=np.float64)
    planner = AwardPlanner(calendar, first.limits, offers, prices, scales, first.fine)
    paths = planner.paths(forecast.cycle_values(first.limits)) if forecast else planner.foresight_paths()
    if schedules or first.trades_real_time:
        for path, (case, row) in zip(paths, itertools.product(cases, range(nodes)), strict=True):
            yield _traded(case, row, forecast, planner.with_awards(path))
        return
    paid = planner.award_revenue(paths, panel.ancillary)
    for number, case in enumerate(cases):
        units = slice(number * nodes, (number + 1) * nodes)
        yield Paths(case, slice(None), paths[units], {name: paid[name][units] * scales[number] for name in paid})
