"""The battery as the optimisers see it: one MW at a point of its life, its limits, and the services that it offers."""

import calendar as gregorian
import dataclasses
import math
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import TypeVar

import numpy as np

from bess_xl.arrays import Floats, Ints
from bess_xl.dispatch.kernels import CEILING, DUST, FALL, FLOOR, RISE, Losses
from bess_xl.inputs.battery import BatteryInputs
from bess_xl.markets.clock import Calendar
from bess_xl.markets.operators import PRODUCTS, shares
from bess_xl.prices.panel import Prices


@dataclass(frozen=True, eq=False)
class Allowance:
    """A cap on the energy delivered in each of some spans of intervals."""

    bounds: Ints
    """Span `i` is the intervals `bounds[i]:bounds[i + 1]`."""
    delivered_mwh: Floats
    """(spans,), per MW."""


@dataclass(frozen=True, eq=False)
class Limits:
    table: Floats
    """(intervals, 5), with the columns named above."""
    losses: Losses
    usable_mwh: float
    step_hours: float
    day_bounds: Ints
    export_share: float = 1.0
    """The share of the battery's power that the site may deliver, or promise as upward reserve."""
    import_share: float = 1.0
    daily: Allowance | None = None
    yearly: Allowance | None = None
    holds_awards: bool = False
    """The table keeps energy or room for awards, so that resting may not be allowed."""

    @property
    def years(self) -> float:
        return len(self.table) * self.step_hours / 8760

    @property
    def allowances(self) -> list[Allowance]:
        return [allowance for allowance in (self.daily, self.yearly) if allowance]

    def change_mwh(self, stored_mwh: Floats) -> Floats:
        """What charging adds to the store in each interval of a path; negative when it discharges."""
        return stored_mwh - np.append(0.0, stored_mwh[:-1]) * self.losses.retention

    def grid_mwh(self, stored_mwh: Floats) -> tuple[Floats, Floats]:
        """The energy drawn and delivered in each interval of a path. One of the two is always zero."""
        change = self.change_mwh(stored_mwh)
        change *= np.abs(change) > DUST
        rise = (change + np.abs(change)) * 0.5
        return rise * (1 / self.losses.charge_efficiency), (rise - change) * self.losses.discharge_efficiency


@dataclass(frozen=True, eq=False)
class Plan:
    """What an optimiser decides, per MW."""

    stored_mwh: Floats
    """(intervals,), at the end of each."""
    awards: dict[str, Floats] = field(default_factory=dict)
    """(hours,) MW of each ancillary service."""
    unproved_share: float = 0.0
    """The gap that was left, if the MILP ran out of time."""


def usable_hours(inputs: BatteryInputs) -> float:
    """Usable MWh per MW."""
    return inputs.duration_hours * inputs.depth_of_discharge


def efficiencies(inputs: BatteryInputs) -> tuple[float, float]:
    """Of charging and of discharging, as fractions."""
    if inputs.loss_side == "charge":
        return inputs.round_trip_efficiency, 1.0
    return math.sqrt(inputs.round_trip_efficiency), math.sqrt(inputs.round_trip_efficiency)


def interval_losses(inputs: BatteryInputs, step_hours: float) -> Losses:
    """The store leaks continuously, so that four quarters of an hour at one power end where the hour does."""
    charge_efficiency, discharge_efficiency = efficiencies(inputs)
    leak = -math.log1p(-inputs.self_discharge) * step_hours / 24
    flow_retained = -math.expm1(-leak) / leak if leak else 1.0
    return Losses(charge_efficiency * flow_retained, discharge_efficiency / flow_retained, math.exp(-leak))


def battery_limits(calendar: Calendar, inputs: BatteryInputs) -> Limits:
    """Power limits apply at the grid. With `independent_days` each day ends empty, since charge cannot vanish."""
    usable, hours = usable_hours(inputs), calendar.step_hours
    losses = interval_losses(inputs, hours)
    export_share, import_share = (
        1.0 if limit is None else min(limit / inputs.power_mw, 1.0)
        for limit in (inputs.export_limit_mw, inputs.import_limit_mw)
    )
    rise, fall = hours * import_share * losses.charge_efficiency, hours * export_share / losses.discharge_efficiency
    row = np.array([rise, fall, 0.0, usable, inputs.degradation_cost], dtype=np.float64)
    table = np.tile(row, (len(calendar.starts), 1))
    if inputs.independent_days:
        table[calendar.day_bounds[1:] - 1, CEILING] = 0.0

    daily = yearly = None
    if inputs.max_cycles_per_day is not None:
        daily = Allowance(calendar.day_bounds, np.full(len(calendar.days), inputs.max_cycles_per_day * usable))
    if inputs.max_cycles_per_year is not None:
        # Part of a calendar year gets that part of the cap.
        years, firsts, days = np.unique(calendar.years, return_index=True, return_counts=True)
        share_of_year = days / np.array([365 + gregorian.isleap(year) for year in years.tolist()])
        bounds = np.append(calendar.day_bounds[firsts], len(table))
        yearly = Allowance(bounds, inputs.max_cycles_per_year * usable * share_of_year)
    return Limits(table, losses, usable, hours, calendar.day_bounds, export_share, import_share, daily, yearly)


@dataclass(frozen=True, eq=False)
class Offer:
    """One product as the optimiser sees it, hour by hour, per MW of battery."""

    upward: bool
    prices: Floats
    most: Floats
    held_mwh: Floats
    """Stored energy, or room for it, that each MW awarded ties up through its hour."""


def make_offers(calendar: Calendar, prices: dict[str, Floats], inputs: BatteryInputs) -> dict[str, Offer]:
    """The products that the inputs sell and that have `prices`, which are (hours,) in $/MW.

    Nothing is offered in an hour whose price is NaN, or before the product began.
    """
    charge_efficiency, discharge_efficiency = efficiencies(inputs)
    offers = {}
    for name, share in shares(inputs).items():
        if name not in prices:
            continue
        product, hours = PRODUCTS[name], PRODUCTS[name].hours(calendar)
        sold = ~np.isnan(prices[name]) & (hours > 0)
        most = np.minimum(share, product.depth(calendar, inputs.power_mw)) if inputs.ancillary_depth else share
        held = hours / discharge_efficiency if product.upward else hours * charge_efficiency
        offers[name] = Offer(product.upward, np.where(sold, prices[name], 0.0), np.where(sold, most, 0.0), held)
    return offers


def holding_awards(limits: Limits, offers: dict[str, Offer], awards: dict[str, Floats]) -> Limits:
    """What is left for energy trading, in intervals of any length, once hourly awards are held."""
    if not awards:
        return limits
    table = limits.table.copy()
    for upward, power, share in ((True, FALL, limits.export_share), (False, RISE, limits.import_share)):
        names = [name for name in awards if offers[name].upward == upward]
        if not names:
            continue
        parts = round(1 / limits.step_hours)
        table[:, power] *= np.maximum(1 - np.repeat(sum(awards[name] for name in names), parts) / share, 0)
        held = np.repeat(sum(awards[name] * offers[name].held_mwh for name in names), parts)
        # An interval's end is also the next one's start.
        held = np.maximum(held, np.append(held[1:], 0.0))
        if upward:
            table[:, FLOOR] = np.minimum(held, table[:, CEILING])
        else:
            table[:, CEILING] = np.clip(limits.usable_mwh - held, table[:, FLOOR], table[:, CEILING])
    return dataclasses.replace(limits, table=table, holds_awards=True)


AnyInputs = TypeVar("AnyInputs", bound=BatteryInputs)


@dataclass(frozen=True)
class Point:
    """How the battery and its markets differ from the first year. Its power stays the same."""

    health: float = 1.0
    """Usable energy, as a share of the new battery's. A cycle is this smaller energy, in the caps as in the count."""
    round_trip_efficiency: float | None = None
    """`None` is the efficiency in the inputs."""
    ancillary_scale: float = 1.0
    """Multiplies every ancillary price. At 0 the battery trades energy alone."""

    def battery(self, inputs: AnyInputs) -> AnyInputs:
        """The inputs of a new battery that behaves as this one does."""
        return dataclasses.replace(
            inputs,
            depth_of_discharge=inputs.depth_of_discharge * self.health,
            round_trip_efficiency=self.round_trip_efficiency or inputs.round_trip_efficiency,
            ancillary_services=inputs.ancillary_services and self.ancillary_scale > 0,
        )

    def market(self, prices: Prices) -> Prices:
        """The prices with the ancillary ones scaled."""
        scaled = {name: values * self.ancillary_scale for name, values in prices.ancillary.items()}
        return dataclasses.replace(prices, ancillary=scaled)


NEW = Point()


class Accuracy(Enum):
    """How much work a dispatch does."""

    LIVE = auto()
    """Every point of the life, so that a workbook's finance inputs may change afterwards."""
    EXACT = auto()
    """The same figures, from only the points that these inputs reach."""
    CLOSE = auto()
    """As `QUICK`, on a ladder so fine that lifetime revenue is within 0.1% of the linear programs'."""
    QUICK = auto()
    """Every point, with a kernel in place of any linear program that one can stand in for."""
    ESTIMATE = auto()
    """As `QUICK`, from so few points that lifetime revenue is only within 1%. For the field of a large screen."""


def is_slow(inputs: BatteryInputs, accuracy: Accuracy = Accuracy.EXACT) -> bool:
    """Whether a node may take a linear program, and so seconds and not milliseconds."""
    if not inputs.method.foresees:
        return False
    if accuracy in (Accuracy.CLOSE, Accuracy.QUICK, Accuracy.ESTIMATE):
        return inputs.solve_milp
    return inputs.solve_milp or inputs.sells_services or inputs.max_cycles_per_day is not None
