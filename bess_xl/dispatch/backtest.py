"""Dispatch that uses only what was known at the time.

The position for day D is a set of quantities, fixed before the auction closes on D-1 from the day-ahead prices of D-1
and earlier. It therefore clears whatever the prices turn out to be, and the battery can always deliver it.
"""

from dataclasses import dataclass

import numpy as np

from bess_xl.arrays import Floats
from bess_xl.dispatch.kernels import CEILING, FLOOR
from bess_xl.dispatch.kernels.forecast import HOURS, RECORD, Budget, cycle_values, forecast_nodes
from bess_xl.dispatch.kernels.foresight import workspace
from bess_xl.dispatch.kernels.trading import trade_day_ahead, trade_real_time
from bess_xl.dispatch.limits import Limits, Plan
from bess_xl.markets.clock import Calendar
from bess_xl.prices.panel import WARM_UP_DAYS, Prices

ANCILLARY_HALF_LIFE_DAYS = 3.0
SURPRISE_SHARE, SURPRISE_HALF_LIFE_HOURS = 0.35, 2.0
"""How much of the last real-time price's departure from day-ahead to trade on, and how fast it is expected to fade."""
SURPRISE_SHARE_ALONE = 0.1
"""The same share, for a departure from our own forecast where there are no day-ahead prices."""
LONGEST_RUN_HOURS = 8
"""Of charging or discharging, when a day's cycles are valued."""


@dataclass(frozen=True, eq=False)
class Forecast:
    """Some nodes' hourly energy prices in $/MWh, as they were expected the day before. NaN with no earlier day."""

    calendar: Calendar
    by_clock_hour: Floats
    """(nodes, days, 24): the days of the warm-up, then those of the period."""
    hourly: Floats
    """(nodes, hours), of the period."""
    spread_factors: Floats
    """(nodes, days), as `by_clock_hour`. See `kernels.forecast.spread_factors`."""

    def node(self, row: int) -> "Forecast":
        return Forecast(self.calendar, self.by_clock_hour[[row]], self.hourly[[row]], self.spread_factors[[row]])

    def cycle_values(self, limits: Limits) -> Floats:
        """See `kernels.forecast.cycle_values`. Only a yearly cap needs them."""
        days = self.by_clock_hour if limits.yearly else np.empty((len(self.hourly), 0, HOURS))
        hours = min(max(round(limits.usable_mwh / min(limits.export_share, limits.import_share)), 1), LONGEST_RUN_HOURS)
        efficiency = limits.losses.charge_efficiency * limits.losses.discharge_efficiency
        return cycle_values(days, self.spread_factors, hours, efficiency)

    def day_ahead_paths(self, limits: Limits) -> Floats:
        """(nodes, hours) stored MWh: each day's best position in energy alone, after that of the day before."""
        values, stored = self.cycle_values(limits), np.zeros(self.hourly.shape)
        bounds, budget = self.calendar.day_bounds, cycle_budget(self.calendar, limits)
        pacing, work = np.zeros((len(stored), RECORD)), workspace(int(np.diff(bounds).max()))
        trade_day_ahead(self.hourly, bounds, limits.table, limits.losses, budget, values, pacing, work, stored)
        return stored

    def real_time_plan(self, prices: Prices, limits: Limits, position: Plan, hourly: Limits) -> Plan:
        """What one node's battery really does. `limits` are per real-time interval, with any awards held.

        It trades around the cleared day-ahead prices. A node without them has only this forecast.
        """
        calendar, (intervals, real_time) = prices.calendar, prices.real_time_intervals()
        table, budget = limits.table, cycle_budget(calendar, limits)
        day_limits = np.full(len(calendar.days), np.inf)
        if position.awards:
            # Tomorrow's awards were planned from the position's charge at midnight, so each day must end there.
            table, midnights = table.copy(), intervals.day_bounds[1:] - 1
            table[midnights, FLOOR] = table[midnights, CEILING] = position.stored_mwh[calendar.day_bounds[1:] - 1]
            if limits.yearly:
                # The position keeps to the year's cap, and later days' awards need its cycles.
                budget = budget._replace(yearly_mwh=day_limits)
                day_limits = calendar.sum_by_day(hourly.grid_mwh(position.stored_mwh)[1])
        known, share = (
            (self.hourly[0], SURPRISE_SHARE_ALONE) if prices.real_time_only else (prices.day_ahead, SURPRISE_SHARE)
        )
        hours_ahead = np.arange(1, np.diff(intervals.day_bounds).max() + 1) * intervals.step_hours
        carry_over = share * 0.5 ** (hours_ahead / SURPRISE_HALF_LIFE_HOURS)
        baseline, values = np.repeat(known, len(real_time) // len(known)), self.cycle_values(limits)[0]
        bounds, losses = intervals.day_bounds, limits.losses
        return Plan(trade_real_time(baseline, real_time, bounds, table, losses, budget, values, day_limits, carry_over))


def cycle_budget(calendar: Calendar, limits: Limits) -> Budget:
    """The caps of `limits`, as the kernels take them."""
    _, year_of_day, days = np.unique(calendar.years, return_inverse=True, return_counts=True)
    return Budget(
        float(limits.usable_mwh),
        float(limits.daily.delivered_mwh[0]) if limits.daily else np.inf,
        limits.yearly.delivered_mwh[year_of_day] if limits.yearly else np.full(len(year_of_day), np.inf),
        np.cumsum(days)[year_of_day] - np.arange(len(year_of_day)),
    )


def forecast_energy(panel: Prices) -> Forecast:
    """From each node's earlier days. Days with gaps in the warm-up are passed over."""
    spans = [panel.warm_up, panel] if panel.warm_up else [panel]
    known = np.concatenate([by_clock_hour(span.calendar, span.day_ahead) for span in spans], axis=1, dtype=np.float64)
    weekend = ~np.is_busday(np.concatenate([span.calendar.days for span in spans]))
    days, factors = np.full(known.shape, np.nan), np.ones(known.shape[:2])
    forecast_nodes(known, weekend, WARM_UP_DAYS - 1, days, factors)
    return Forecast(panel.calendar, days, by_hour(panel.calendar, days), factors)


def forecast_ancillary(prices: Prices) -> dict[str, Floats]:
    """(hours,) $/MW: a mean of the same hour's prices on earlier days that favours the latest. NaN if there is none."""
    forecasts = {}
    for name, values in prices.ancillary.items():
        spans = [span for span in (prices.warm_up, prices) if span and name in span.ancillary]
        known = np.concatenate([by_clock_hour(span.calendar, span.ancillary[name]) for span in spans])
        filled, present = np.nan_to_num(known), ~np.isnan(known)
        totals, weights = np.zeros((2, *known.shape))
        for age in range(1, min(WARM_UP_DAYS + 1, len(known))):
            weight = 0.5 ** (age / ANCILLARY_HALF_LIFE_DAYS)
            totals[age:] += weight * filled[:-age]
            weights[age:] += weight * present[:-age]
        means = np.divide(totals, weights, out=np.full(known.shape, np.nan), where=weights > 0)
        # An hour whose clearing price is not stored cannot be settled, so nothing is offered in it.
        forecasts[name] = np.where(np.isnan(values), np.nan, by_hour(prices.calendar, means))
    return forecasts


def by_hour(calendar: Calendar, table: Floats) -> Floats:
    """(..., hours), picked out of a table of (..., days, 24) that ends with the calendar's days."""
    earlier = table.shape[-2] - len(calendar.days)
    return table.reshape(*table.shape[:-2], -1).take((earlier + calendar.day_index) * HOURS + calendar.hours, axis=-1)


def by_clock_hour(calendar: Calendar, hourly: Floats) -> Floats:
    """The reverse. The hour that spring skips copies the one before, and of autumn's two the later counts."""
    slots = np.arange(len(calendar.days) * HOURS).reshape(-1, HOURS)
    latest = np.searchsorted(calendar.day_index * HOURS + calendar.hours, slots, side="right") - 1
    # Some clocks skip the hour after midnight.
    return hourly.take(np.maximum(latest, calendar.day_bounds[:-1, None]), axis=-1)
