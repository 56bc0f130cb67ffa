"""The way in: one node's schedules, or daily totals for a panel of nodes at some points of the battery's life.

The thesis's window rule is valued here, and a physical battery is planned in `planning`. Both load numba, so they are
imported when they are needed.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bess_xl.arrays import Floats, Ints
from bess_xl.dispatch.limits import NEW, Accuracy, Point, interval_losses, is_slow, usable_hours
from bess_xl.dispatch.outcome import DailyTotals, Outcome, Schedule, settle
from bess_xl.inputs.battery import BatteryInputs
from bess_xl.prices.panel import Prices

__all__ = ["Accuracy", "dispatch", "dispatch_panel", "is_slow", "revenue_factor"]

THESIS_DEPTH = 0.95
"""The depth of discharge at which the thesis's formula counts a window in full."""
SECOND_CYCLE_MONTHS = (10, 11, 12, 1, 2, 3, 4)


def dispatch(prices: Prices, inputs: BatteryInputs) -> Outcome:
    """Run `inputs.strategy` on one node's prices, in $/MWh and of shape (intervals,).

    The node is planned as a panel of one, so its totals are those that `dispatch_panel` gives.
    """
    if inputs.method.is_rule:
        return rule_outcome(prices, inputs)

    from bess_xl.dispatch.planning import DispatchCase, Planned, plan_panel

    panel = prices.as_panel()
    (planned,) = plan_panel(panel, [DispatchCase(panel, inputs, NEW, Accuracy.EXACT)], schedules=True)
    assert isinstance(planned, Planned)
    return settle(prices, inputs, planned.position, planned.actual)


def dispatch_panel(
    prices: Prices,
    inputs: BatteryInputs,
    points: Sequence[Point] = (NEW,),
    accuracy: Accuracy = Accuracy.EXACT,
    later: Accuracy | None = None,
) -> list[DailyTotals]:
    """Daily totals at each point of the battery's life, in the order of `points`.

    Energy prices are (nodes, intervals), which gives totals of (nodes, days), or (intervals,), which gives (days,).
    Ancillary prices are (hours,) and shared. A node's totals do not depend on the other nodes or points, but one call
    shares the work between them. Each node takes half a megabyte a year meanwhile. The kernels release the GIL.

    `later` is another accuracy for all points but the new battery, which then take no MILP. Where a kernel stood in
    for a linear program, the totals say so in `estimated`.
    """
    if not points:
        return []
    if prices.day_ahead.ndim == 1:
        return [totals.row(0) for totals in dispatch_panel(prices.as_panel(), inputs, points, accuracy, later)]
    if inputs.method.is_rule:
        return [rule_totals(prices, point.battery(inputs))[0] for point in points]
    return _scheduled(prices, inputs, points, accuracy, later)


def _scheduled(
    panel: Prices, inputs: BatteryInputs, points: Sequence[Point], accuracy: Accuracy, later: Accuracy | None
) -> list[DailyTotals]:
    from bess_xl.dispatch.kernels.foresight import path_totals
    from bess_xl.dispatch.planning import DispatchCase, Planned, plan_panel

    calendar, day_ahead = panel.calendar, np.ascontiguousarray(panel.day_ahead, dtype=np.float64)
    power_mw = float(inputs.power_mw)
    cases = {
        point: DispatchCase(panel, replace(inputs, solve_milp=False), point, later)
        if later and point != NEW
        else DispatchCase(panel, inputs, point, accuracy)
        for point in points
    }
    shape = len(day_ahead), len(calendar.days)
    totals = {case: DailyTotals.zeros(shape, case.products, case.estimated) for case in cases.values()}
    losses = {case: interval_losses(case.inputs, calendar.step_hours) for case in totals}
    for planned in plan_panel(panel, list(totals), schedules=False):
        case, own = planned.case, totals[planned.case]
        if isinstance(planned, Planned):
            own.fill(planned.row, settle(case.panel.row(planned.row), case.inputs, planned.position, planned.actual))
            continue
        # What `settle` would find, without making the schedules.
        rows = planned.rows
        traded = own.sales[rows], own.purchases[rows], own.delivered_mwh[rows]
        path_totals(day_ahead[rows], planned.stored_mwh, calendar.day_bounds, losses[case], power_mw, *traded)
        for name, paid in planned.award_revenue.items():
            own.ancillary_revenue[name][rows] = paid * power_mw
    for case, own in totals.items():
        if not case.trades_real_time:
            own.day_ahead_revenue[:] = own.sales - own.purchases + own.all_ancillary
            np.divide(own.delivered_mwh, power_mw * usable_hours(case.inputs), out=own.cycles)
    return [totals[cases[point]] for point in points]


def revenue_factor(inputs: BatteryInputs) -> float:
    """Dollars for each $/MW of spread. The thesis charges its losses on the whole spread."""
    return inputs.power_mw * inputs.depth_of_discharge / THESIS_DEPTH * inputs.round_trip_efficiency


def rule_totals(panel: Prices, inputs: BatteryInputs) -> tuple[DailyTotals, Ints]:
    """Either rule's totals for a panel, and the last node's windows as `pick_windows` gives them.

    What `hybrid` adds counts as real-time revenue, and so does all that a node without day-ahead prices earns.
    """
    from bess_xl.dispatch.kernels.windows import LONGEST_DAY, pick_windows

    calendar, hours, factor = panel.calendar, int(inputs.duration_hours), revenue_factor(inputs)
    twice = np.isin(calendar.months, SECOND_CYCLE_MONTHS) & ((inputs.max_cycles_per_day or 2) >= 2)
    sums, starts = np.zeros((len(panel.day_ahead), 4, len(calendar.days))), np.empty((len(twice), 2, 2), dtype=np.int64)
    work = np.empty((2, LONGEST_DAY))
    markets = (np.ascontiguousarray(one, dtype=np.float64) for one in (panel.day_ahead, _selling_prices(panel, inputs)))
    for buy, sell, own in zip(*markets, sums, strict=True):
        pick_windows(buy, sell, calendar.day_bounds, hours, twice, inputs.charge_first, own, starts, work)
    bought, sold, sold_day_ahead, cycles = sums.transpose(1, 0, 2)
    spread = sold - bought
    in_real_time = spread if panel.real_time_only else sold - sold_day_ahead
    totals = DailyTotals(
        day_ahead_revenue=(spread - in_real_time) * factor,
        real_time_revenue=in_real_time * factor,
        sales=sold * factor,
        purchases=bought * factor,
        delivered_mwh=cycles * hours * factor,
        cycles=cycles,
        spread=spread,
    )
    return totals, starts


def rule_outcome(prices: Prices, inputs: BatteryInputs) -> Outcome:
    """Either rule on one node's hourly prices."""
    totals, starts = rule_totals(prices.as_panel(), inputs)
    charges, discharges = flags = np.zeros((2, len(prices.day_ahead)))
    days, cycles, ways = np.nonzero(starts >= 0)
    firsts = prices.calendar.day_bounds[days] + starts[days, cycles, ways]
    flags[ways[:, None], firsts[:, None] + np.arange(int(inputs.duration_hours))] = 1.0
    spread = _selling_prices(prices, inputs) * discharges - prices.day_ahead * charges
    return Outcome(
        **vars(totals.row(0)),
        day_ahead=Schedule(charges * inputs.power_mw, discharges * inputs.power_mw, None, 1.0),
        hourly_revenue=spread * revenue_factor(inputs),
    )


def _selling_prices(prices: Prices, inputs: BatteryInputs) -> Floats:
    if not inputs.method.both_markets:
        return prices.day_ahead
    real_time = prices.real_time_intervals()[1].reshape(*prices.day_ahead.shape, -1)
    return np.maximum(prices.day_ahead, real_time.mean(axis=-1))
