"""What the node has paid: its latest year beside the base period, and each stored year."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, partial
from statistics import median
from typing import Any

import numpy as np

from bess_xl.arrays import Flags, Floats
from bess_xl.dispatch.outcome import DailyTotals
from bess_xl.dispatch.panel import dispatch_panel, is_slow
from bess_xl.errors import PriceError, StoreError
from bess_xl.finance.earnings import Earnings
from bess_xl.finance.model import HEADLINE, evaluate
from bess_xl.finance.revenue import trading_revenue
from bess_xl.finance.timeline import KW_PER_MW, ratio
from bess_xl.inputs import Inputs
from bess_xl.inputs.revenue import is_trailing, outlook_in_use
from bess_xl.markets.clock import Calendar
from bess_xl.prices.days import YEAR_DAYS, holds_a_year, recent_within
from bess_xl.prices.node import NodePrices, load_prices
from bess_xl.prices.reading import read_node, read_recent
from bess_xl.prices.series import Markets
from bess_xl.store.contract import Store
from bess_xl.studies.life import Life, dispatch_life, weighted_earnings
from bess_xl.studies.operation import Operation, day_weights
from bess_xl.studies.outlook import Outlooks
from bess_xl.studies.spreads import MarketSpreads, duration_spreads, study_spreads
from bess_xl.wording import say

MOST_DRIFT = 0.25
"""The latest year brings a warning if it paid this much more or less than the base period."""
EXTREME = 4
"""A year is extreme if it paid this many times the median one."""
DRIFT = (
    "The latest stored year paid ${recent:whole}/kW-year and the base period ${base:whole}: more than a quarter apart. "
    "Value the project on an outlook, or on that year alone, with Months of history (history_months) at 12."
)


def has_drifted(base: Floats | float, recent: Floats | float) -> Flags:
    """Whether the latest year differs from the base period by more than `MOST_DRIFT`. Both are revenues."""
    return np.abs(np.subtract(recent, base)) > MOST_DRIFT * np.abs(base)


@dataclass(frozen=True, eq=False)
class Recent:
    """The battery on the node's last 365 stored days. Both it and the base period are valued with no outlook."""

    inputs: Inputs
    base: Earnings
    earnings: Earnings | None = None
    """`None` if those days cannot be read."""
    first_day: date | None = None
    last_day: date | None = None

    @cached_property
    def returns(self) -> dict[str, float | None]:
        """The `headline` of a study whose base period is these days."""
        return evaluate(self.inputs, self.earnings).headline if self.earnings else dict.fromkeys(HEADLINE)

    @property
    def warnings(self) -> list[str]:
        if self.earnings is None:
            return [f"The latest stored year cannot be read. Run `bess-xl prices {self.inputs.node}` to see why."]
        base, recent = (trading_revenue(self.inputs, each).item() / KW_PER_MW for each in (self.base, self.earnings))
        on_history = not (outlook_in_use(self.inputs) or self.base.under_a_year)
        return [say(DRIFT, recent=recent, base=base)] if on_history and has_drifted(base, recent) else []

    def figures(self) -> dict[str, Any]:
        returns, base = ("project_irr", "equity_irr", "project_npv"), evaluate(self.inputs, self.base).headline
        return {
            **{f"base_{name}": base[name] for name in returns},
            "recent_start_date": self.first_day and str(self.first_day),
            "recent_end_date": self.last_day and str(self.last_day),
            "recent_revenue_per_mw_year": self.earnings and trading_revenue(self.inputs, self.earnings).item(),
            **{f"recent_{name}": self.returns[name] for name in returns},
        }


def study_recent(store: Store, prices: NodePrices, operation: Operation, outlooks: Outlooks) -> Recent:
    """`prices`, `operation` and `outlooks` are the base period's."""
    inputs, days = outlooks.inputs, outlooks.site.calendar.days
    base = replace(outlooks.earnings, takes_outlook=0.0, outlooks=())
    sold = replace(inputs, ancillary_services=bool(prices.ancillary))
    if outlooks.site.shared_days or (is_trailing(inputs) and len(days) == YEAR_DAYS):
        return Recent(inputs, base, base, *days[[0, -1]].tolist())
    try:
        ((_, latest),) = read_recent(store, [prices.stored], sold)
    except StoreError:
        return Recent(inputs, base)
    calendar, months = latest.calendar, inputs.weight_months
    if (served := recent_within(days, *calendar.days[[0, -1]].tolist())) is not None:
        own = operation.life.earnings(day_weights(prices.calendar, months, served.astype(float)))
    else:
        own = dispatch_life(latest.capped(inputs.price_cap), sold).earnings(day_weights(calendar, months))
    earnings = outlooks.on_history(calendar, own)
    # A study that gives no verdict on its own period gives none on another.
    earnings = replace(earnings, under_a_year=max(earnings.under_a_year, base.under_a_year))
    return Recent(inputs, base, earnings, *calendar.days[[0, -1]].tolist())


@dataclass(frozen=True, eq=False)
class Past:
    """The node's calendar years, inside the base period or not, from the first to the last."""

    prices: NodePrices
    inputs: Inputs
    dispatched: Calendar
    """The days of `new` and `life`. They may lack those of the `base_year`."""
    new: DailyTotals
    spreads: MarketSpreads
    life: Life | None
    """Only `like_year` needs it."""
    base_year: tuple[int, Earnings] | None = None
    """A calendar year that is the base period, and its earnings. A backtest that began earlier trades it a little
    differently, and a study must not show two figures for one year."""

    @property
    def first_year(self) -> int:
        return int(self.prices.calendar.years[0])

    @property
    def days(self) -> list[int]:
        """How many each year has."""
        return np.bincount(self.prices.calendar.years - self.first_year).tolist()

    def _year(self, year: int, earned: Callable[[Floats], Earnings]) -> Earnings:
        if self.base_year and self.base_year[0] == year:
            return self.base_year[1]
        return earned(day_weights(self.dispatched, self.inputs.weight_months, self.dispatched.years == year))

    @cached_property
    def revenues(self) -> dict[int, float]:
        """$/MW-year that a new battery earned from trading in each year that has prices, scaled up to a whole one."""
        new, years = partial(weighted_earnings, self.new, self.inputs), np.unique(self.prices.calendar.years).tolist()
        return {year: trading_revenue(self.inputs, self._year(year, new)).item() for year in years}

    def like_year(self, year: int, base: Earnings, base_prices: NodePrices) -> Earnings:
        """The base case on history, had its base period paid as this calendar year did. The premium is the base's."""
        assert self.life is not None
        calendar, months, hours = self.prices.calendar, self.inputs.weight_months, self.inputs.duration_hours
        weights = day_weights(calendar, months, calendar.years == year)
        then = duration_spreads(calendar, self.prices.day_ahead, hours) @ weights
        now = duration_spreads(base_prices.calendar, base_prices.day_ahead, hours)
        spread = base.market_tb * ratio(then, now @ day_weights(base_prices.calendar, months), 0.0)
        earnings = self._year(year, self.life.earnings).on_path_of(base)
        part_year = not holds_a_year(calendar.days[calendar.years == year])
        return replace(earnings, market_tb=float(spread), under_a_year=max(earnings.under_a_year, part_year))

    def is_extreme(self, revenue_per_mw_year: float) -> bool:
        """Whether nobody should plan on such a year, as when reserves clear at the cap through a storm."""
        return revenue_per_mw_year > EXTREME * median(self.revenues.values()) > 0


def study_past(
    store: Store, prices: NodePrices, inputs: Inputs, operation: Operation, spreads: MarketSpreads
) -> Callable[[], Past]:
    """Every stored year, if it has the base period's and is quick to dispatch. Otherwise the base period's alone.

    The prices are read now. What is returned dispatches them, and needs no store, so another thread may call it.
    """
    if (inputs.start_date or inputs.end_date or inputs.history_months) and not is_slow(inputs):
        everything = replace(inputs, start_date=None, end_date=None, history_months=None, skip_incomplete_days=True)
        try:
            stored = load_prices(store, replace(everything, ancillary_services=bool(prices.ancillary)))
        except (PriceError, StoreError):
            stored = prices
        days, base_days = stored.calendar.days, prices.calendar.days
        if len(days) > len(base_days) and np.isin(base_days, days).all():
            whole = study_spreads(stored)
            if spreads.real_time and not whole.real_time:  # A month or year that lacks a day of them shows none.
                read = read_node(store, stored.calendar, stored.stored, Markets(real_time=True))
                whole = study_spreads(read.capped(inputs.price_cap))
            year = int(prices.calendar.years[0])
            is_year = np.array_equal(days[stored.calendar.years == year], base_days)
            return partial(_dispatched, stored, inputs, whole, (year, operation.earnings) if is_year else None)
    return partial(Past, prices, inputs, prices.calendar, operation.outcome, spreads, operation.life)


def _dispatched(
    prices: NodePrices, inputs: Inputs, spreads: MarketSpreads, base_year: tuple[int, Earnings] | None
) -> Past:
    """Only beside a trailing period does each year stand for a whole life."""
    years = prices.calendar.years
    # The base year has been dispatched already, and without foresight the years before it do not depend on it.
    spared = base_year and base_year[0] == years[-1] and inputs.method.forecasts
    traded = prices.keep(years < years[-1]) if spared else prices
    life = dispatch_life(traded, inputs) if is_trailing(inputs) else None
    new = life.new if life else dispatch_panel(traded, inputs)[0]
    return Past(prices, inputs, traded.calendar, new, spreads, life, base_year)
