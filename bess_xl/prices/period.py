"""The base period: the days on which one node is studied, or on which many are compared, and what is sold on them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import lru_cache, partial

import numpy as np

from bess_xl.arrays import Dates, Flags
from bess_xl.errors import InputError, PriceError, StoreError
from bess_xl.inputs import SPECS, Inputs
from bess_xl.inputs.revenue import is_trailing
from bess_xl.markets.clock import Calendar, OperatorName, local_time, midnight
from bess_xl.markets.operators import OPERATORS, either, operator_named
from bess_xl.prices.days import (
    FEW_DAYS,
    YEAR_DAYS,
    count_days,
    holds_a_year,
    months_before,
    months_since,
    name_days,
    name_span,
    runs,
    short_list,
    wanted_calendar,
)
from bess_xl.prices.reading import days_with, read_ancillary, read_node, remembered, unpriced_hours, whole_days
from bess_xl.prices.series import Markets, StoredNode, has_a_year, product_series
from bess_xl.seconds import DAY
from bess_xl.store.contract import Store

LONGEST_HOLE_DAYS = 31
"""A longer hole parts two imports, and a default period does not reach across it."""
SAMPLE_NODES = 24
FEWEST_WITH_DAY = 0.25
"""A day that a smaller share of the sample has is a hole in the store, not a fault of each node."""
PUBLISHED_AHEAD_DAYS = 2
"""Day-ahead prices are known for tomorrow, and the market's tomorrow may be a day ahead of this computer's."""
FEW_HOURS = 6
"""So many hours without an ancillary clearing price are worth no warning."""
OLD_MONTHS = 6
"""A period that is meant to be the latest brings a warning once it ended so long ago."""
LOAD = "Load them with `bess-xl import` or `bess-xl download`"
_TURN_OFF = "off Sell ancillary services (ancillary_services)."


@dataclass(frozen=True, eq=False)
class Period:
    first: date
    last: date
    warnings: list[str] = field(default_factory=list)
    holes: Sequence[str] = ()
    """The spans of days from `first` to `last` for which a screen has no prices."""

    def calendar(self, operator: OperatorName, inputs: Inputs) -> Calendar:
        return wanted_calendar(self.first, self.last, operator, inputs)

    def apply(self, inputs: Inputs) -> Inputs:
        """Inputs that name exactly these days, so that a node's own study on them gives the screen's figures."""
        left_out = ", ".join(filter(None, [inputs.exclude_dates, *self.holes]))
        months = getattr(SPECS["history_months"], inputs.preset)  # a typed one would be reported as idle
        return replace(
            inputs, node="", start_date=self.first, end_date=self.last, history_months=months, exclude_dates=left_out
        )


@lru_cache(maxsize=8)
def screen_calendar(operator: OperatorName, inputs: Inputs) -> Calendar:
    """The days that inputs from `Period.apply` name. All batches share one, and so what is cached on it."""
    assert inputs.start_date and inputs.end_date
    return wanted_calendar(inputs.start_date, inputs.end_date, operator, inputs)


def _priced_days(store: Store, nodes: Sequence[StoredNode], markets: Markets, inputs: Inputs) -> Dates:
    """The days within the dates given for which the nodes have every energy price. There may be none.

    Of many nodes, the days are those of the nodes that hold half of all prices. A few long hub histories then do not
    make every bus look short, nor do a few new buses shorten the period.

    If ancillary services are sold, an end that is not given moves in to where their prices end, if a year is left.
    """
    start, end, energy = inputs.start_date, inputs.end_date, Markets(markets.real_time)
    days = remembered(store, (*nodes, energy, start, end), lambda: _energy_days(store, nodes, energy, inputs))
    if not (markets.products and len(days)):
        return days
    span = Calendar.between(days[0].item(), days[-1].item(), nodes[0].operator)
    sold = np.intersect1d(days, span.days[~days_with(span, _unpriced(store, span, markets)).any(axis=0)])
    if not len(sold):
        return days
    before, after = (days < sold[0]) & (not start), (days > sold[-1]) & (not end)
    inside = days[~(before & (before.sum() > FEW_DAYS) | after & (after.sum() > FEW_DAYS))]
    return inside if holds_a_year(inside) else days


def _energy_days(store: Store, nodes: Sequence[StoredNode], markets: Markets, inputs: Inputs) -> Dates:
    usable = [node for node in nodes if node.real_time or not markets.real_time]
    operator, start, end = nodes[0].operator, inputs.start_date, inputs.end_date
    firsts, lasts = np.array([node.span(markets) for node in usable], int).reshape(-1, 2).T
    if start:
        firsts = np.maximum(firsts, midnight(start, operator))
    if end:
        lasts = np.minimum(lasts, Calendar.between(end, end, operator).starts[-1])
    weights = np.maximum(lasts - firsts + 1, 0)
    if not weights.any():
        return np.array([], dtype="datetime64[D]")
    median = partial(np.quantile, q=0.5, method="inverted_cdf")
    # An end that the user gave is kept as far as any node reaches it.
    last = lasts[weights > 0].max() if end else -median(-lasts, weights=weights)
    weights = weights * (lasts >= last)
    first = firsts[weights > 0].min() if start else median(firsts, weights=weights)
    covering = [usable[i] for i in np.flatnonzero((weights > 0) & (firsts <= first))]
    span = Calendar.between(local_time(first, operator).date(), local_time(last, operator).date(), operator)

    whole, fault = [], None
    for node in covering[:: -(-len(covering) // SAMPLE_NODES)]:
        try:
            whole.append(whole_days(read_node(store, span, node, markets)))
        except StoreError as error:  # in a screen, the node's row will tell of it
            fault = error
    if fault and not whole:
        raise fault
    return span.days[np.mean(whole, axis=0) >= FEWEST_WITH_DAY]


def _unpriced(store: Store, calendar: Calendar, markets: Markets) -> Flags:
    """(products, hours): where a product lacks a clearing price."""
    return np.array([*unpriced_hours(calendar, read_ancillary(store, calendar, markets.products)).values()])


def _base_period(days: Dates, inputs: Inputs, markets: str) -> Period:
    """From the `_priced_days` between the dates given. `markets` is in words.

    An end that is not given is the last whole day before the prices stop or break off. With no first day,
    the period lies in the latest stretch that holds a year, and `history_months` counts back from its end.
    """
    stretches = [days] if inputs.start_date and inputs.end_date else runs(days, LONGEST_HOLE_DAYS)
    stretch = chosen = stretches[0] if inputs.start_date else max(reversed(stretches), key=holds_a_year)
    warnings, reached = [], False
    if inputs.history_months and not inputs.start_date:
        begin = np.datetime64(months_before(inputs.end_date or stretch[-1].item(), inputs.history_months))
        if not (stretch >= begin).any():
            raise PriceError(
                f"The store has no whole day of {markets} prices from {begin} to {inputs.end_date}.",
                "Choose an earlier Last day, or more Months of history (history_months).",
            )
        chosen, reached = stretch[stretch >= begin], stretch[0] <= begin + FEW_DAYS
        if not reached and holds_a_year(chosen):
            warnings.append(
                f"Months of history (history_months) asks for prices from {begin}, but the period can begin only on "
                f"{chosen[0]}. Import the earlier prices."
            )
    if len(stretches) > 1 and not (reached and stretch is stretches[-1]):
        others = short_list([name_span(other) for other in stretches if other is not stretch], 3)
        warnings.append(
            f"The stored {markets} prices break off for more than a month, so the period is the unbroken stretch "
            f"{inputs.start_date or chosen[0]} to {inputs.end_date or chosen[-1]} (also stored: {others}). "
            "Set First day and Last day (--from, --to) to choose another."
        )
    holes = np.setdiff1d(np.arange(chosen[0], chosen[-1]), chosen)
    return Period(chosen[0].item(), chosen[-1].item(), warnings, [name_span(hole) for hole in runs(holes)])


def node_period(store: Store, node: StoredNode, markets: Markets, inputs: Inputs) -> Period:
    """Unlike a screen, a run keeps the dates that were given and the holes between them, and goes on to name those."""
    start, end, words = inputs.start_date, inputs.end_date, markets.in_words(node.real_time_only)
    if start and end:
        return Period(start, end)
    days, own = (_priced_days(store, [node], each, inputs) for each in (markets, Markets()))
    if not len(days):
        if not len(own) and (stored := node.calendar(inputs)):
            return Period(*stored.days[[0, -1]].tolist())
        needed = ["day_ahead"] * bool(node.day_ahead) + ["real_time"] * (markets.real_time or node.real_time_only)
        told = [*map(node.coverage, needed), *store.take_warnings()]
        raise PriceError(
            f"{node.name} has no whole day of {words} prices{_limits_in_words(inputs)}. {' '.join(told)}",
            "Import more prices, or choose another period.",
        )
    period = _base_period(days, inputs, words)
    first, last, warnings = start or period.first, end or period.last, period.warnings
    if not warnings and ((own[0] < first and not inputs.history_months) or own[-1] > last):
        kinds = words + " and ancillary" * bool(markets.products)
        warnings = [f"The period is {first} to {last}, the days that have {kinds} prices alike. Import the rest."]
    return Period(first, last, warnings)


def market_year(
    store: Store, market: Sequence[StoredNode], inputs: Inputs
) -> tuple[Calendar, Inputs, list[str]] | None:
    """The market's own base period, if it holds a year; `inputs` with the services sold in it; and any warnings.

    A first day that leaves less than a year applies to the node alone.
    """
    for asked in dict.fromkeys((inputs, replace(inputs, start_date=None))):
        if market and has_a_year(market[0].main, asked.start_date, asked.end_date):
            sold, warnings = as_sold(store, market, asked)
            if calendar := _period_calendar(store, market, markets := Markets.needed_by(sold), asked):
                calendar = calendar.keep(np.isin(calendar.days, _priced_days(store, market, markets, asked)))
                if holds_a_year(calendar.days):
                    return calendar, sold, warnings + period_warnings(calendar.days, asked)
    return None


def common_period(
    store: Store, operator: OperatorName, nodes: Sequence[StoredNode], markets: Markets, inputs: Inputs
) -> Period:
    """The base period of a screen. A day that nearly all nodes lack is left out for every node."""
    if markets.real_time and not any(node.real_time for node in nodes):
        raise PriceError(
            f"The strategy needs real-time prices, and no {operator} node with day-ahead prices has them.",
            f"{LOAD}, or choose another strategy.",
        )
    words = markets.in_words(all(node.real_time_only for node in nodes))
    if not len(days := _priced_days(store, nodes, markets, inputs)):
        raise PriceError(
            f"Too few {operator} nodes have a whole day of {words} prices{_limits_in_words(inputs)}.",
            "Import more prices, or choose another period; `bess-xl nodes` shows what is stored.",
        )
    period = _base_period(days, inputs, words)
    if not period.warnings and (longer := sum(_reaches_past(node, period, inputs) for node in nodes)):
        period.warnings.append(
            f"The period is {period.first} to {period.last}, for which most nodes have {words} prices. Nodes with a "
            f"longer history: {longer:,}. Give their own studies these days to see the same figures."
        )
    asked = wanted_calendar(inputs.start_date or period.first, inputs.end_date or period.last, operator, inputs)
    if len(lacking := np.setdiff1d(asked.days, days)):
        period.warnings.append(
            f"{count_days(len(lacking))} left out for every node, because the store lacks whole days of {words} "
            f"prices for most or all: {name_days(lacking)}."
        )
    return period


def as_sold(store: Store, nodes: Sequence[StoredNode], inputs: Inputs) -> tuple[Inputs, list[str]]:
    """`inputs`, with ancillary services off if these nodes of one operator cannot sell them, and any warning.

    Unless `ancillary_where_stored` is on, a market or a store that lacks them is an error. On a day without clearing
    prices the battery trades energy alone. More than a few such days are an error, unless `skip_incomplete_days`.
    """
    markets, operator = Markets.needed_by(inputs), operator_named(nodes[0].operator)
    if not markets.products:
        return inputs, []
    selling = replace(inputs, ancillary_where_stored=False)
    energy_alone = replace(inputs, ancillary_services=False)
    if not operator.products and not inputs.ancillary_where_stored:
        having = either(one for one in OPERATORS if one.products)
        raise InputError(f"Ancillary services follow {having}'s rules, not {operator}'s.", f"Turn {_TURN_OFF}")
    if not operator.products or all(node.real_time_only for node in nodes):
        return energy_alone, []

    if (calendar := _period_calendar(store, nodes, Markets(markets.real_time), inputs)) is None:
        return selling, []  # Reading the energy prices will say what is missing.
    clearing = read_ancillary(store, calendar, markets.products)
    stored = any(product_series(store, operator.name, name) for name in markets.products)
    if all(np.isnan(values).all() for values in clearing.values()) and (inputs.ancillary_where_stored or not stored):
        cause = f"The store has no ancillary clearing prices for {name_span(calendar.days)}"
        if not inputs.ancillary_where_stored:
            raise PriceError(f"{cause}.", f"{LOAD}, or turn {_TURN_OFF}")
        return energy_alone, [f"{cause}, so the battery trades energy alone. {LOAD}."]

    calendar = _period_calendar(store, nodes, markets, inputs) or calendar
    unpriced = _unpriced(store, calendar, markets)
    if np.count_nonzero(unpriced.any(axis=0)) <= FEW_HOURS:
        return selling, []
    lacking = calendar.days[days_with(calendar, unpriced).any(axis=0)]
    names = [name for name, flags in zip(markets.products, unpriced, strict=True) if flags.any()]
    which = "Ancillary" if len(names) == len(markets.products) else " and ".join(names)
    cause = f"{which} clearing prices are missing on {count_days(len(lacking))} ({name_days(lacking)})"
    if len(lacking) <= FEW_DAYS * max(len(calendar.days) // YEAR_DAYS, 1) or inputs.skip_incomplete_days:
        return selling, [f"{cause}. Those days keep their energy, and sell no service that has no price. {LOAD}."]
    if inputs.ancillary_where_stored and not holds_a_year(calendar.days):
        return energy_alone, []  # No return rests on this dispatch.
    unsold = f"set {names[0].lower()}_share to 0" if len(names) == 1 else f"turn {_TURN_OFF[:-1]}"
    raise PriceError(
        f"{cause}.",
        f"{LOAD}, choose another period, or {unsold}. With Skip incomplete days (skip_incomplete_days=true), those "
        "days keep their energy and go without the services.",
    )


def _period_calendar(store: Store, nodes: Sequence[StoredNode], markets: Markets, inputs: Inputs) -> Calendar | None:
    """The days of the nodes' base period that are wanted, if they have any prices."""
    if not len(days := _priced_days(store, nodes, markets, inputs)):
        return None
    return _base_period(days, inputs, "energy").calendar(nodes[0].operator, inputs)


def period_warnings(days: Dates, inputs: Inputs) -> list[str]:
    """Of the days that a run or a screen keeps: whether they lie in the future, or are older than was meant."""
    last = days[-1].item()
    if is_trailing(inputs) and months_since(last) >= OLD_MONTHS and holds_a_year(days):
        return [f"The latest stored prices ended {months_since(last)} months ago. Import or download newer ones."]
    return future_warnings(last)


def future_warnings(last_day: date) -> list[str]:
    """A warning if prices that are taken for history have not happened yet."""
    if last_day <= date.today() + timedelta(PUBLISHED_AHEAD_DAYS):
        return []
    return [
        f"The prices run to {last_day}, which is in the future, but they are stored as history. Load a forecast with "
        "`bess-xl import --outlook NAME`, and choose it as Outlook (outlook), so that each year earns its own prices."
    ]


def _limits_in_words(inputs: Inputs) -> str:
    """The dates that the user gave, to end a sentence: " from 2022-01-01"."""
    start, end = inputs.start_date, inputs.end_date
    return (f" from {start}" if start else "") + (f" {'to' if start else 'up to'} {end}" if end else "")


def _reaches_past(node: StoredNode, period: Period, inputs: Inputs) -> bool:
    first, last = node.span(Markets())
    earlier = not (inputs.start_date or inputs.history_months) and first <= midnight(period.first, node.operator) - DAY
    return bool(earlier or (not inputs.end_date and last >= midnight(period.last, node.operator) + 2 * DAY - 3600))
