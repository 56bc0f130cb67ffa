"""Daily spreads, and totals and means by year, month and hour. NaN marks a month or hour that the period lacks.

TB1, TB2 and TB4 are each local day's dearest hours less its cheapest, in any order and without losses.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bess_xl.arrays import Floats, Ints
from bess_xl.finance.timeline import ratio
from bess_xl.markets.clock import Calendar
from bess_xl.prices.days import YEAR_DAYS
from bess_xl.prices.panel import Prices, at_most

SPREAD_HOURS = (1, 2, 4)
_MOST_PAIRS = 12
"""A day has no more pairs of a dear hour and a cheap one."""


def daily_spreads(calendar: Calendar, prices: Floats, counts: Sequence[int] = SPREAD_HOURS) -> dict[int, Floats]:
    """Each day's spreads in $/MW, by their hours: TB1, TB2 and TB4 under the keys 1, 2 and 4.

    `prices` are $/MWh on the days of an hourly calendar, in the shape (intervals,) or (nodes, intervals). Shorter
    intervals are averaged to hours first. Each result is (days,) or (nodes, days), and NaN on a day with a gap.
    """
    rows, hours, lengths = prices.shape[:-1], len(calendar.starts), np.diff(calendar.day_bounds)
    hourly = at_most(prices, hours).reshape(-1, hours)
    spreads = np.empty((len(counts), len(hourly), len(lengths)))
    # Runs of days of one length are views of the prices, which sort without being gathered first.
    edges = [0, *(np.flatnonzero(np.diff(lengths)) + 1), len(lengths)]
    for first, stop in zip(edges, edges[1:], strict=False):
        days = hourly[:, calendar.day_bounds[first] : calendar.day_bounds[stop]].reshape(len(hourly), stop - first, -1)
        ordered, total = np.sort(days), np.zeros(days.shape[:-1])
        for pair in range(max(counts)):
            total = total + (ordered[..., -1 - pair] - ordered[..., pair])
            if pair + 1 in counts:
                spreads[counts.index(pair + 1), :, first:stop] = total
    return {hours: values.reshape(*rows, -1) for hours, values in zip(counts, spreads, strict=True)}


def duration_spreads(calendar: Calendar, prices: Floats, hours: float) -> Floats:
    """Each day's spread for a battery of any duration: TB1.5 lies midway from TB1 to TB2."""
    hours = min(hours, _MOST_PAIRS)
    below, above = math.floor(hours), math.ceil(hours)
    spreads = daily_spreads(calendar, prices, sorted({below, above} - {0}))
    return spreads[above] - (above - hours) * (spreads[above] - spreads.get(below, 0))


def spread_per_year(daily: Floats) -> Floats:
    """$/MW-year: the mean day times 365, along the last axis."""
    return daily.mean(axis=-1) * YEAR_DAYS


def spread_by_year(calendar: Calendar, daily: Floats) -> Floats:
    """$/MW-year in each year of `year_span`."""
    return _means(calendar.years - calendar.years[0], daily, len(year_span(calendar))) * YEAR_DAYS


def spread_by_month(calendar: Calendar, daily: Floats) -> Floats:
    """Each month's mean day times 365, so also in $/MW-year, in the shape of `total_by_month`."""
    return total_by_month(calendar, daily) / total_by_month(calendar, np.ones(len(daily))) * YEAR_DAYS


@dataclass(frozen=True, eq=False)
class MarketSpreads:
    """The `daily_spreads` of one node or a panel, in each market whose prices are loaded."""

    calendar: Calendar
    day_ahead: dict[int, Floats] | None
    real_time: dict[int, Floats] | None

    def per_year(self) -> dict[str, Floats]:
        """$/MW-year under `tb1` and `real_time_tb1`, and so on.

        A node with real-time prices alone has those under `tb1` too, because they are the prices that it trades.
        """
        markets = {"tb": self.day_ahead or self.real_time or {}, "real_time_tb": self.real_time or {}}
        return {f"{name}{n}": spread_per_year(daily) for name, market in markets.items() for n, daily in market.items()}

    def figures(self, revenue_per_mw_year: float) -> dict[str, float | None]:
        """One node's `per_year`, and a revenue's share of each under `tb1_share`. What does not exist is `None`."""
        found = {f"real_time_tb{hours}": np.array(np.nan) for hours in SPREAD_HOURS} | self.per_year()
        found |= {f"tb{n}_share": ratio(np.array(revenue_per_mw_year), found[f"tb{n}"]) for n in SPREAD_HOURS}
        return {name: None if np.isnan(value) else float(value) for name, value in found.items()}


def study_spreads(prices: Prices) -> MarketSpreads:
    calendar = prices.calendar
    return MarketSpreads(
        calendar,
        None if prices.real_time_only else daily_spreads(calendar, prices.day_ahead),
        None if prices.real_time is None else daily_spreads(calendar, prices.real_time),
    )


def year_span(calendar: Calendar) -> Ints:
    """Every calendar year from the period's first to its last."""
    return np.arange(calendar.years[0], calendar.years[-1] + 1)


def total_by_month(calendar: Calendar, daily: Floats) -> Floats:
    """A row for each year of `year_span` and a column for each month."""
    slots = (calendar.years - calendar.years[0]) * 12 + calendar.months - 1
    return _totals(slots, daily, len(year_span(calendar)) * 12).reshape(-1, 12)


def mean_by_calendar_month(calendar: Calendar, daily: Floats) -> Floats:
    """The mean day of January, of February, and so on, over all years."""
    return _means(calendar.months - 1, daily, 12)


def mean_by_month_and_hour(calendar: Calendar, values: Floats) -> Floats:
    """Twelve rows and 24 columns, by local hour, from one value for each interval of the calendar."""
    return _means(_month_and_hour(calendar), values, 12 * 24).reshape(12, 24)


def total_by_month_and_hour(calendar: Calendar, values: Floats) -> Floats:
    return _totals(_month_and_hour(calendar), values, 12 * 24).reshape(12, 24)


def mean_by_hour(calendar: Calendar, values: Floats) -> Floats:
    return _means(calendar.hours, values, 24)


def _month_and_hour(calendar: Calendar) -> Ints:
    return (calendar.months[calendar.day_index] - 1) * 24 + calendar.hours


def _totals(slots: Ints, values: Floats, size: int) -> Floats:
    return np.where(np.bincount(slots, minlength=size) > 0, np.bincount(slots, values, size), np.nan)


def _means(slots: Ints, values: Floats, size: int) -> Floats:
    return _totals(slots, values, size) / np.maximum(np.bincount(slots, minlength=size), 1)
