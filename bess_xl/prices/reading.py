"""From the store to panels. One node is read by the same code as 17,000."""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from bess_xl.arrays import Flags, Floats, grouped
from bess_xl.errors import InputError, PriceError
from bess_xl.inputs import Inputs
from bess_xl.markets.clock import Calendar, local_time
from bess_xl.markets.operators import PRODUCTS
from bess_xl.markets.records import is_filler
from bess_xl.prices.days import FEW_DAYS, YEAR_DAYS, recent_days, warm_up_calendar, without_excluded
from bess_xl.prices.panel import Prices, at_most
from bess_xl.prices.series import Markets, StoredNode, product_series, stored_span
from bess_xl.seconds import HOUR, QUARTER_HOUR
from bess_xl.store.contract import Series, Store

_ANSWERS: WeakKeyDictionary[Store, "Cache"] = WeakKeyDictionary()
ANSWERS_KEPT = 64
"""Nodes that lack different days each need their reference on those days, and a screen may have thousands."""
_Answer = TypeVar("_Answer")


class Cache:
    """The most recently used results of one state of the store. A mistake, such as an unknown node, is a result too."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._state: Hashable = None
        self._results: OrderedDict[Hashable, Any] = OrderedDict()

    def get(self, state: Hashable, key: Hashable, work_out: Callable[[], _Answer]) -> _Answer:
        if state != self._state:
            self._state = state
            self._results.clear()
        if self._results.get(key) is None:  # What could not be read is tried again.
            try:
                self._results[key] = work_out()
            except (InputError, PriceError) as mistake:
                self._results[key] = type(mistake)(mistake.cause, mistake.remedy)
            if len(self._results) > self._size:
                self._results.popitem(last=False)
        self._results.move_to_end(key)
        result = self._results[key]
        if isinstance(result, InputError | PriceError):
            raise type(result)(result.cause, result.remedy)
        return result


def remembered(store: Store, question: Hashable, read: Callable[[], _Answer]) -> _Answer:
    """What `read` finds in the store, read again only if its prices have changed. Nobody may change the answer.

    A study asks for the same days and the same clearing prices for its node, each reference and each variant, and
    every site of a comparison asks for the same market.
    """
    return _ANSWERS.setdefault(store, Cache(ANSWERS_KEPT)).get(store.revision(), question, read)


def remember_in(answers: Cache, store: Store) -> None:
    """For a caller that opens one store again and again, and keeps what was `remembered` in between."""
    _ANSWERS[store] = answers


class Panel(NamedTuple):
    """Stored nodes and their prices, a row for each. A price that is absent is NaN, and none is capped yet."""

    nodes: Sequence[StoredNode]
    prices: Prices


def read_panels(
    store: Store, calendar: Calendar, nodes: Sequence[StoredNode], markets: Markets, warm_up: Calendar | None = None
) -> list[Panel]:
    """The nodes on an hourly calendar. They make one panel, unless their series differ in market or interval length."""
    panels = []
    for group in grouped(nodes, lambda node: node.panel_key(markets)).values():
        prices = _read(store, calendar, group, markets)
        before = _read(store, warm_up, group, Markets(False, markets.products)) if warm_up else None
        panels.append(Panel(group, replace(prices, warm_up=before)))
    return panels


def read_node(store: Store, calendar: Calendar, node: StoredNode, markets: Markets) -> Prices:
    return _read(store, calendar, [node], markets).row(0)


def read_for_dispatch(store: Store, calendar: Calendar, nodes: Sequence[StoredNode], inputs: Inputs) -> list[Panel]:
    """What `inputs.strategy` needs. A backtest gets the days from which its first forecasts learn."""
    warm_up = warm_up_calendar(calendar, inputs) if inputs.method.forecasts else None
    return read_panels(store, calendar, nodes, Markets.needed_by(inputs), warm_up)


def read_ancillary(store: Store, calendar: Calendar, products: Sequence[str]) -> dict[str, Floats]:
    """The market's hourly clearing prices, by product."""

    def read(name: str) -> Floats:
        return _read_series(store, calendar, product_series(store, calendar.operator, name), [name])[0]

    question = calendar.operator, calendar.days.tobytes(), *products
    return remembered(store, question, lambda: {name: read(name) for name in products}) if products else {}


def unpriced_hours(calendar: Calendar, ancillary: dict[str, Floats]) -> dict[str, Flags]:
    """By product, the hours in which it was sold but has no clearing price."""
    return {name: np.isnan(values) & (PRODUCTS[name].hours(calendar) > 0) for name, values in ancillary.items()}


def read_market(store: Store, calendar: Calendar, choices: Sequence[Series]) -> Floats:
    """One node's prices in one market, from its series at several interval lengths, the shortest first.

    The result has the shortest interval that loses no day. If some days have only longer intervals, every day gets
    those: the stored ones, or where there are none, the means of the shorter. The shape is (intervals,).
    """
    read = [_read_rows(store, calendar, series, [series.node]).reshape(len(calendar.starts), -1) for series in choices]
    whole = np.array([calendar.sum_by_day(np.isnan(values).sum(axis=1)) == 0 for values in read])
    if not whole.any():
        return next((values for values in read if np.isfinite(values).any()), read[0]).ravel()
    longest = int(whole.argmax(axis=0).max())
    values, filled = read[longest], whole[longest]
    for shorter, days in zip(read[:longest], whole[:longest], strict=True):
        hours = (days & ~filled)[calendar.day_index]
        values[hours] = shorter.reshape(*values.shape, -1)[hours].mean(axis=2)
        filled = filled | days
    return values.ravel()


def missing_hours(prices: Prices) -> dict[str, Flags]:
    """Where an energy price is absent, by `day_ahead` and `real_time`, in the shape of those prices."""
    missing = {} if prices.real_time_only else {"day_ahead": np.isnan(prices.day_ahead)}
    if prices.real_time is not None:
        missing["real_time"] = np.isnan(prices.real_time)
    return missing


def days_with(calendar: Calendar, intervals: Flags) -> Flags:
    """The days on which an interval is flagged. The intervals may be shorter than the calendar's hours."""
    bounds = calendar.day_bounds[:-1] * (intervals.shape[-1] // len(calendar.starts))
    return np.logical_or.reduceat(intervals, bounds, axis=-1)


def whole_days(prices: Prices) -> Flags:
    """The days that have every energy price: (days,) for one node and (nodes, days) for a panel."""
    whole = np.ones((*prices.day_ahead.shape[:-1], len(prices.calendar.days)), dtype=bool)
    for missing in filter(np.any, missing_hours(prices).values()):
        whole &= ~days_with(prices.calendar, missing)
    return whole


def rows_by_days(days: Flags, fewest: int) -> Iterable[list[int]]:
    """Of (nodes, days), the rows that flag at least so many days, in groups that flag the same ones."""
    return grouped(np.flatnonzero(days.sum(axis=1) >= fewest).tolist(), lambda row: days[row].tobytes()).values()


def on_days(prices: Prices, days: Flags, inputs: Inputs) -> Prices:
    """Only the flagged days. A warm-up moves up to the first of them."""
    kept = prices.keep(days)
    if days[0] or prices.warm_up is None:
        return kept
    before = warm_up_calendar(kept.calendar, inputs)
    return replace(kept, warm_up=_on_calendar([prices.warm_up, prices], before) if before else None)


def _read(store: Store, calendar: Calendar, nodes: Sequence[StoredNode], markets: Markets) -> Prices:
    first, names, real_time = nodes[0], [node.name for node in nodes], None
    if markets.real_time or first.real_time_only:
        # Real time settles on the mean of each quarter of an hour, however often prices are posted.
        real_time = _read_series(store, calendar, first.real_time, names, HOUR // QUARTER_HOUR)
    if real_time is not None and first.real_time_only:
        return Prices("", calendar, at_most(real_time, len(calendar.starts)), real_time, real_time_only=True)
    day_ahead = _read_series(store, calendar, first.day_ahead, names)
    return Prices("", calendar, day_ahead, real_time, read_ancillary(store, calendar, markets.products))


def _read_series(store: Store, calendar: Calendar, like: Sequence[Series], names: list[str], parts: int = 1) -> Floats:
    """A row for each name, with at most so many prices an hour. Only a lone name may have several interval lengths."""
    if not like:
        return np.full((len(names), len(calendar.starts)), np.nan)
    rows = read_market(store, calendar, like)[None] if len(like) > 1 else _read_rows(store, calendar, like[0], names)
    return at_most(rows, len(calendar.starts) * parts)


def _read_rows(store: Store, calendar: Calendar, like: Series, names: Sequence[str]) -> Floats:
    """The series of these nodes that have the market and interval length of `like`.

    A filler such as 99999, which an earlier version or another program may have stored, is a missing price.
    """
    start, stop = int(calendar.starts[0]), int(calendar.starts[-1]) + HOUR
    values = store.read(calendar.operator, names, like.market, like.step_seconds, start, stop)
    if (fillers := is_filler(values)).any():
        values = np.where(fillers, np.nan, values)
    if len(calendar.starts) * HOUR == stop - start:
        return values
    by_hour = values.reshape(len(names), (stop - start) // HOUR, -1)
    return by_hour.take((calendar.starts - start) // HOUR, axis=1).reshape(len(names), -1)


def _on_calendar(spans: list[Prices], calendar: Calendar) -> Prices:
    """A warm-up from spans that follow one another, and together hold every hour of `calendar`."""
    alone, parts = spans[0].real_time_only, min(span.real_time_parts for span in spans)
    kept = [span.keep(days) for span in spans if (days := np.isin(span.calendar.days, calendar.days)).any()]
    real_time = np.hstack([span.averaged(parts).energy[-1] for span in kept]) if alone else None
    ancillary = {name: np.hstack([span.ancillary[name] for span in kept]) for name in spans[0].ancillary}
    return Prices("", calendar, np.hstack([span.day_ahead for span in kept]), real_time, ancillary, None, alone)


_SPARE_DAYS = 14
"""Read beyond the 365, so that a few missing days need no second reading."""


def _stored_days(node: StoredNode, markets: Markets) -> tuple[date, date]:
    """The first and last day that can be whole. A day on which the prices stop before the last hour is not."""
    first, last = node.span(markets)
    return local_time(first, node.operator).date(), local_time(last + HOUR, node.operator).date() - timedelta(1)


def holds_recent(calendar: Calendar, node: StoredNode, markets: Markets, whole_count: int) -> bool:
    """Whether prices that were read on `calendar`, and have so many whole days, include the node's last 365."""
    first, last = _stored_days(node, markets)
    reaches_back = whole_count >= YEAR_DAYS or first >= calendar.days[0].item()
    return last <= calendar.days[-1].item() and reaches_back and not node.several_lengths(markets)


def read_recent(store: Store, nodes: Sequence[StoredNode], inputs: Inputs) -> list[Panel]:
    """Panels without gaps, each on the last 365 whole days of its nodes. A node with no whole day is in none."""
    markets = Markets.needed_by(inputs)
    sold = [product_series(store, nodes[0].operator, name) for name in markets.products] if nodes else []
    sold_to = min((stored_span(series)[1] for series in sold if series), default=date.max)

    def span(node: StoredNode) -> tuple[date, date]:
        """As a base period does, the year ends where the clearing prices do."""
        first, last = _stored_days(node, markets)
        lags = (last - sold_to).days > FEW_DAYS and (sold_to - first).days >= YEAR_DAYS - 1
        return first, sold_to if lags else last

    return [panel for days, some in grouped(nodes, span).items() for panel in _read_back(store, some, inputs, *days)]


def _read_back(store: Store, nodes: Sequence[StoredNode], inputs: Inputs, first: date, last: date) -> Iterator[Panel]:
    """Nodes that have too few whole days are read again from twice as far back."""
    found, begin, reach = set[str](), last + timedelta(1), YEAR_DAYS + _SPARE_DAYS
    while begin > first and (left := [node for node in nodes if node.name not in found]):
        begin, reach = max(first, last - timedelta(reach - 1)), 2 * reach
        calendar = without_excluded(begin, last, nodes[0].operator, inputs)
        for group, prices in read_for_dispatch(store, calendar, left, inputs) if calendar else ():
            recent = recent_days(whole_days(prices))
            for rows in rows_by_days(recent, YEAR_DAYS if begin > first else 1):
                members, kept = [group[row] for row in rows], on_days(prices.rows(rows), recent[rows[0]], inputs)
                found.update(node.name for node in members)
                if members[0].several_lengths(Markets.needed_by(inputs)):  # which length serves depends on the days
                    yield from read_for_dispatch(store, kept.calendar, members, inputs)
                else:
                    yield Panel(members, kept)
