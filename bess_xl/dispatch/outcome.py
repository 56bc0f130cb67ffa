"""What every strategy returns, and how the plans for one MW are settled to make it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bess_xl.arrays import Floats
from bess_xl.dispatch.limits import Limits, Plan, battery_limits
from bess_xl.inputs.battery import BatteryInputs
from bess_xl.prices.panel import Prices

_DAILY = ("day_ahead_revenue", "real_time_revenue", "sales", "purchases", "delivered_mwh", "cycles")


@dataclass(frozen=True, eq=False)
class Schedule:
    """Arrays of (intervals,): the power at the grid in each, and the energy stored at its end."""

    charge_mw: Floats
    discharge_mw: Floats
    state_of_charge_mwh: Floats | None
    """`None` under a window rule, which tracks no charge."""
    step_hours: float

    @property
    def net_mw(self) -> Floats:
        """Positive when delivering."""
        return self.discharge_mw - self.charge_mw


@dataclass(frozen=True, eq=False, kw_only=True)
class DailyTotals:
    """Arrays of (days,) for one node, or (nodes, days) for a panel.

    Money is dollars for the whole battery, before availability, auxiliaries and trading performance.
    """

    day_ahead_revenue: Floats
    real_time_revenue: Floats
    sales: Floats
    purchases: Floats
    delivered_mwh: Floats
    cycles: Floats
    """Windows under a rule; otherwise the energy delivered over the usable energy."""
    spread: Floats | None = None
    """A window rule's discharge prices less its charge prices, in $/MW. `None` for a physical schedule."""
    ancillary_revenue: dict[str, Floats] = field(default_factory=dict)
    """By product. These are day-ahead awards, so `day_ahead_revenue` includes them."""
    estimated: bool = False
    """A quicker method stood in for the linear program, so a run of the node would give slightly more."""

    @property
    def revenue(self) -> Floats:
        return self.day_ahead_revenue + self.real_time_revenue

    @property
    def all_ancillary(self) -> Floats:
        return sum(self.ancillary_revenue.values(), np.zeros_like(self.sales))

    @staticmethod
    def zeros(shape: tuple[int, int], products: Iterable[str], estimated: bool) -> "DailyTotals":
        """For `fill` to fill."""
        daily: dict[str, Any] = {name: np.zeros(shape) for name in _DAILY}
        return DailyTotals(**daily, ancillary_revenue={name: np.zeros(shape) for name in products}, estimated=estimated)

    def fill(self, node: int, own: "DailyTotals") -> None:
        """Put the totals of one node into those of a panel."""
        for name in _DAILY:
            getattr(self, name)[node] = getattr(own, name)
        for name, paid in own.ancillary_revenue.items():
            self.ancillary_revenue[name][node] = paid

    def row(self, node: int | slice) -> "DailyTotals":
        """The totals of one node of a panel, or of some."""
        names = _DAILY + ("spread",) * (self.spread is not None)
        daily: dict[str, Any] = {name: getattr(self, name)[node] for name in names}
        ancillary = {name: paid[node] for name, paid in self.ancillary_revenue.items()}
        return DailyTotals(**daily, ancillary_revenue=ancillary, estimated=self.estimated)


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome(DailyTotals):
    """A strategy's schedules and what they earned."""

    day_ahead: Schedule
    """The hourly day-ahead position."""
    hourly_revenue: Floats
    """All that each hour earned, in every market. It sums to `revenue`."""
    position: Plan | None = None
    """`day_ahead` and the awards, as they were planned. It is kept only beside `real_time`."""
    real_time: Schedule | None = None
    """What the battery really did, where it moved away from its day-ahead position."""
    ancillary_mw: dict[str, Floats] = field(default_factory=dict)
    """Each hour's award, by product."""
    unproved_share: float = 0.0
    """If the MILP ran out of time, the share by which a better schedule might still exist."""


def settle(prices: Prices, inputs: BatteryInputs, position: Plan, actual: Plan | None = None) -> Outcome:
    """One node's position is paid at day-ahead prices, and any departure from it at real-time prices."""
    calendar, hours = prices.calendar, len(prices.day_ahead)
    limits = battery_limits(calendar, inputs)
    day_ahead = _schedule(position, limits, inputs.power_mw)
    per_mw = prices.day_ahead * calendar.step_hours
    sales, purchases = day_ahead.discharge_mw * per_mw, day_ahead.charge_mw * per_mw
    awards = {name: award * inputs.power_mw for name, award in position.awards.items()}
    # A product that has no price in an hour has no award in it.
    payments = {name: np.where(award > 0, award * prices.ancillary[name], 0.0) for name, award in awards.items()}
    day_ahead_revenue = sum(payments.values(), sales - purchases)

    real_time, real_time_revenue, delivered = None, np.zeros(hours), day_ahead.discharge_mw
    if actual is not None:
        intervals, real_time_prices = prices.real_time_intervals()
        real_time = _schedule(actual, battery_limits(intervals, inputs), inputs.power_mw)
        more_sold, more_bought = (
            ((done.reshape(hours, -1) - promised[:, None]) * real_time_prices.reshape(hours, -1)).mean(axis=1)
            for done, promised in (
                (real_time.discharge_mw, day_ahead.discharge_mw),
                (real_time.charge_mw, day_ahead.charge_mw),
            )
        )
        sales, purchases, real_time_revenue = sales + more_sold, purchases + more_bought, more_sold - more_bought
        delivered = real_time.discharge_mw.reshape(hours, -1).mean(axis=1)

    delivered_mwh = calendar.sum_by_day(delivered) * calendar.step_hours
    return Outcome(
        day_ahead=day_ahead,
        position=actual and position,
        hourly_revenue=day_ahead_revenue + real_time_revenue,
        day_ahead_revenue=calendar.sum_by_day(day_ahead_revenue),
        real_time_revenue=calendar.sum_by_day(real_time_revenue),
        sales=calendar.sum_by_day(sales),
        purchases=calendar.sum_by_day(purchases),
        delivered_mwh=delivered_mwh,
        real_time=real_time,
        ancillary_revenue={name: calendar.sum_by_day(paid) for name, paid in payments.items()},
        ancillary_mw=awards,
        cycles=delivered_mwh / (inputs.power_mw * limits.usable_mwh),
        unproved_share=max(position.unproved_share, actual.unproved_share if actual else 0.0),
    )


def _schedule(plan: Plan, limits: Limits, power_mw: float) -> Schedule:
    step_hours = limits.step_hours
    charge, discharge = (np.minimum(mwh / step_hours, 1.0) * power_mw for mwh in limits.grid_mwh(plan.stored_mwh))
    return Schedule(charge, discharge, np.clip(plan.stored_mwh, 0, limits.usable_mwh) * power_mw, step_hours)
