"""Day-by-day plans of energy and ancillary awards for many nodes at once, on a ladder of stored-energy levels."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from bess_xl.arrays import Flags, Floats, Ints
from bess_xl.dispatch.backtest import cycle_budget
from bess_xl.dispatch.interruption import raise_if_abandoned
from bess_xl.dispatch.kernels import CEILING, DUST, HURDLE, awards
from bess_xl.dispatch.kernels.awards import Ratings
from bess_xl.dispatch.kernels.forecast import CYCLES, RECORD, Budget
from bess_xl.dispatch.kernels.ladder import REACH, Ladder, Period, free_in_moves, plan_days, scratch
from bess_xl.dispatch.kernels.lanes import aligned_zeros, whole_lanes
from bess_xl.dispatch.limits import Limits, Offer, Plan
from bess_xl.dispatch.optimal import FIRST_HURDLE
from bess_xl.markets.clock import Calendar

AWARD_STEP = 0.25
"""Awards mostly come in multiples of this share of the power, and so does the energy that stands behind them."""
FINE_AWARD_STEP = AWARD_STEP / 8
"""It finds the awards that the market's depth has cut to odd sizes, and takes eight times as long."""
FEWEST_AWARD_STEPS = 4
"""From empty to full. A battery so short that it has fewer gets finer ones."""
NEAREST_LEVELS = 1e-6
"""MWh per MW. Closer levels are one."""
MEMO_ROWS = 128
DAYS_AT_ONCE = 60
"""A kernel cannot be interrupted."""
NEAR_CAP, MOST_TRIALS = 0.03, 14
"""With foresight, the search for a year's hurdle ends with a plan whose delivery is within this share of the cap."""


class AwardPlanner:
    """Plans per MW for units side by side. They share a battery and the shape of the ancillary prices.

    `prices` are (nodes, hours): the energy prices to plan on, in $/MWh, and NaN on a first day of rest. `scales`
    multiply the ancillary prices, and are all above zero. The units are each node at one scale, then each at the next.
    """

    def __init__(
        self, calendar: Calendar, limits: Limits, offers: dict[str, Offer], prices: Floats, scales: Floats, fine: bool
    ) -> None:
        self.calendar, self.limits, self.budget = calendar, limits, cycle_budget(calendar, limits)
        self.site = Ratings(limits.losses, limits.usable_mwh, limits.export_share, limits.import_share)
        self.ladder = make_ladder(self.site, FINE_AWARD_STEP if fine else AWARD_STEP)
        self.names = sorted(offers, key=lambda name: not offers[name].upward)
        self.upward = sum(offer.upward for offer in offers.values())
        terms = [
            part for name in self.names for part in (offers[name].prices, offers[name].most, offers[name].held_mwh)
        ]
        self.terms = np.column_stack(terms).reshape(-1, len(offers), 3)
        self.units, self.hours = len(scales) * len(prices), prices.shape[1]
        padded = np.resize(np.repeat(scales, len(prices)), whole_lanes(self.units))
        prices, ends_empty = np.ascontiguousarray(prices, dtype=np.float64), bool(limits.table[-1, CEILING] == 0)
        self.period = Period(prices, padded, self.terms, self.upward, calendar.day_bounds, ends_empty)

    def paths(self, cycle_values: Floats) -> Floats:
        """(units, hours): the stored MWh, when each day is planned on its forecast from where the last left the store.

        The same day again stands for the next, so that charge is kept for its first hours' reserves.
        `cycle_values` are (nodes, days, 5): see `kernels.forecast.cycle_values`.
        """
        stored, hurdles = np.empty((self.units, self.hours)), np.zeros(self.units)
        self._plan_days(cycle_values, range(len(self.calendar.days)), 0, self.budget, hurdles, stored)
        return stored

    def foresight_paths(self) -> Floats:
        """The same on the true prices, with each day planned in view of the next. It estimates perfect foresight."""
        bounds, yearly, count = self.calendar.day_bounds, self.limits.yearly, self.units
        no_values, stored = np.empty((count, 0, CYCLES + 1)), np.empty((self.units, self.hours))
        unpaced = self.budget._replace(yearly_mwh=np.full(len(bounds) - 1, np.inf))

        def trial(begin: int, end: int, starts: Floats, hurdles: Floats) -> Trial:
            self._plan_days(no_values, range(*np.searchsorted(bounds, [begin, end])), 1, unpaced, hurdles, stored)
            path = stored[:, begin:end].T.copy()
            return Trial(path, self._delivered(starts, path), hurdles)

        years = itertools.pairwise(yearly.bounds if yearly else bounds[[0, -1]])
        for (begin, end), cap in zip(years, yearly.delivered_mwh if yearly else [np.inf], strict=True):
            starts = stored[:, begin - 1] if begin else np.zeros(count)
            resting = self._resting(starts, end - begin)
            stored[:, begin:end] = _within_yearly_cap(cap, partial(trial, begin, end, starts), resting).T
        return stored

    def _plan_days(
        self, values: Floats, days: range, ahead: int, budget: Budget, hurdles: Floats, stored: Floats
    ) -> None:
        """Fill those days' hours of `stored`. `hurdles` add to the battery's own, and `ahead` is 0 or 1 days."""
        pacing, least = np.zeros((len(hurdles), RECORD)), hurdles + self.limits.table[0, HURDLE]
        work = scratch(self.ladder, self.period)
        period = self.ladder, self.site, self.period, work
        for first in days[::DAYS_AT_ONCE]:
            raise_if_abandoned()
            some = first, min(first + DAYS_AT_ONCE, days.stop)
            plan_days(*period, some, ahead, budget, values, least, pacing, stored)

    def with_awards(self, stored_mwh: Floats) -> Plan:
        """One unit's path, (hours,), with the best awards that it leaves room for."""
        hourly = self._income(stored_mwh[None], np.arange(len(stored_mwh) + 1), 1.0)
        return Plan(stored_mwh, {name: awarded[0].copy() for name, awarded in hourly.items()})

    def award_revenue(self, paths: Floats, clearing_prices: dict[str, Floats]) -> dict[str, Floats]:
        """By product, (units, days): the $ per MW of battery that `with_awards` would be paid along each of `paths`."""
        paid = np.nan_to_num(np.column_stack([clearing_prices[name] for name in self.names]))
        return self._income(paths, self.calendar.day_bounds, paid)

    def _income(self, paths: Floats, bounds: Ints, paid: Floats | float) -> dict[str, Floats]:
        income = np.zeros((len(bounds) - 1, len(paths), len(self.names)))
        memo = np.empty((MEMO_ROWS if len(paths) > 8 else 8, len(self.names) + 2))
        prices = np.full(self.terms.shape[:2], paid, dtype=np.float64)
        awards.award_income(paths, bounds, self.site, self.terms, self.upward, prices, memo, income)
        return dict(zip(self.names, income.T, strict=True))

    def _resting(self, starts: Floats, hours: int) -> Floats:
        return np.multiply.outer(self.limits.losses.retention ** np.arange(1, hours + 1), starts)

    def _delivered(self, starts: Floats, path: Floats) -> Floats:
        """(units,) MWh. A running sum adds in one order however many units there are, which `sum` does not."""
        released = np.maximum(np.vstack([starts, path[:-1]]) * self.limits.losses.retention - path, 0)
        return np.cumsum(released, axis=0)[-1] * self.limits.losses.discharge_efficiency


class Trial(NamedTuple):
    """A year's plan in each unit: its stored MWh, (hours, units), the MWh that it delivers, and its hurdle."""

    path: Floats
    delivered: Floats
    hurdle: Floats

    def where(self, units: Flags, other: "Trial") -> "Trial":
        """`other` in the flagged units."""
        return Trial(*(np.where(units, theirs, ours) for ours, theirs in zip(self, other, strict=True)))

    def share(self, light: "Trial", cap: float) -> Floats:
        """Of this plan, in the blend with `light` that delivers `cap`."""
        return np.clip((cap - light.delivered) / np.maximum(self.delivered - light.delivered, DUST), 0, 1)


def _within_yearly_cap(cap: float, trial: Callable[[Floats], Trial], resting: Floats) -> Floats:
    """As `optimal.yearly_path`, in every unit at once."""
    heavy = trial(np.zeros(resting.shape[1]))
    over = heavy.delivered > cap + DUST
    light, searching = Trial(resting, np.zeros(len(over)), np.full(len(over), np.inf)), over
    for attempt in range(MOST_TRIALS):
        if not searching.any():
            break
        bracketed = np.isfinite(light.hurdle)
        width = np.where(bracketed, light.hurdle - heavy.hurdle, 0.0)
        part = np.clip(heavy.share(light, cap), 0.1, 0.9)
        further = np.maximum(heavy.hurdle * (2 + attempt), FIRST_HURDLE)
        found = trial(np.where(searching, np.where(bracketed, heavy.hurdle + (1 - part) * width, further), 0.0))
        too_much = found.delivered > cap + DUST
        heavy, light = heavy.where(searching & too_much, found), light.where(searching & ~too_much, found)
        searching = searching & ((np.abs(found.delivered - cap) > NEAR_CAP * cap) | np.isinf(light.hurdle))
    return np.where(over, light.path + heavy.share(light, cap) * (heavy.path - light.path), heavy.path)


def make_ladder(site: Ratings, award_step: float) -> Ladder:
    """The best plans mostly turn where the store is empty or full, or whole hours and awards away from there."""
    losses, usable = site.losses, site.usable_mwh
    rise, fall = site.import_share * losses.charge_efficiency, site.export_share / losses.discharge_efficiency
    step = award_step / np.ceil(FEWEST_AWARD_STEPS * award_step * fall / usable)
    # The smallest awards need only half an hour of energy, or of room, behind them.
    from_empty = [np.arange(0, usable, fall * step), np.arange(0, usable, rise), fall * step * np.array([0.5, 1.5])]
    from_full = [np.arange(0, usable, fall), np.arange(0, usable, rise), rise * step * np.array([0.5, 1.0])]
    levels = np.sort(np.clip(np.concatenate([*from_empty, usable - np.concatenate(from_full)]), 0, usable))
    levels = levels[np.diff(levels, prepend=-np.inf) > NEAREST_LEVELS]
    levels[-1] = usable

    retained = levels * losses.retention
    lowest, first_rise = np.searchsorted(levels, retained - fall - REACH), np.searchsorted(levels, retained)
    stop = np.searchsorted(levels, retained + rise + REACH, side="right")
    first_moves = np.concatenate([[0], np.cumsum(stop - lowest)])
    ladder = Ladder(
        levels, first_moves, lowest, first_rise, aligned_zeros(4, whole_lanes(first_moves[-1]), dtype=np.float32)
    )
    free_in_moves(site, ladder)
    return ladder
