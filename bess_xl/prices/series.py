"""Which of the store's series stand for a node, and which markets a study needs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from bess_xl.arrays import grouped
from bess_xl.inputs import Inputs
from bess_xl.inputs.battery import needs_real_time
from bess_xl.markets.clock import Calendar, OperatorName
from bess_xl.markets.operators import shares
from bess_xl.markets.records import node_key
from bess_xl.prices.days import FEW_DAYS, FEWEST_DAYS_OF_YEAR, YEAR_DAYS, wanted_calendar
from bess_xl.seconds import DAY
from bess_xl.store.contract import Series, Store
from bess_xl.store.lookup import MARKET_WORDS, find_node, series_named


@dataclass(frozen=True)
class Markets:
    """What is needed besides day-ahead prices."""

    real_time: bool = False
    products: tuple[str, ...] = ()

    @classmethod
    def needed_by(cls, *scenarios: Inputs) -> "Markets":
        products = dict.fromkeys(product for inputs in scenarios for product in shares(inputs))
        return cls(any(map(needs_real_time, scenarios)), tuple(products))

    def in_words(self, real_time_only: bool = False) -> str:
        """The energy markets, such as "day-ahead and real-time"."""
        words = ["real-time"] if real_time_only else ["day-ahead", *["real-time"] * self.real_time]
        return " and ".join(words)


@dataclass(frozen=True, slots=True)
class StoredNode:
    """A node's series in each market: one for each interval length, the shortest first."""

    name: str
    operator: OperatorName
    day_ahead: tuple[Series, ...]
    real_time: tuple[Series, ...]

    @property
    def real_time_only(self) -> bool:
        return not self.day_ahead

    @property
    def main(self) -> tuple[Series, ...]:
        """The series that every study of the node reads."""
        return self.day_ahead or self.real_time

    def needed(self, markets: Markets) -> tuple[tuple[Series, ...], tuple[Series, ...]]:
        """The day-ahead and the real-time series that a study of these markets reads."""
        return self.day_ahead, self.real_time if markets.real_time or self.real_time_only else ()

    @property
    def days(self) -> tuple[date, date]:
        """The market days of the first and last price of its `main` series."""
        return stored_span(self.main)

    def calendar(self, inputs: Inputs) -> Calendar | None:
        """The days that are wanted from its first price to its last, within the dates given."""
        first, last = max(self.days[0], inputs.start_date or date.min), min(self.days[1], inputs.end_date or date.max)
        return wanted_calendar(first, last, self.operator, inputs) if first <= last else None

    def coverage(self, market: str) -> str:
        """A sentence on the span of its `day_ahead` or `real_time` prices."""
        choices = self.day_ahead if market == "day_ahead" else self.real_time
        return "Its {} prices run from {} to {}.".format(MARKET_WORDS[choices[0].market], *stored_span(choices))

    def several_lengths(self, markets: Markets) -> bool:
        return max(map(len, self.needed(markets))) > 1

    def panel_key(self, markets: Markets) -> object:
        """The same for nodes whose prices make one panel. Which of several lengths serves depends on a node's gaps."""
        steps = tuple(market[0].step_seconds if market else 0 for market in self.needed(markets))
        return self.name if self.several_lengths(markets) else steps

    def span(self, markets: Markets) -> tuple[int, int]:
        """The first and last moments between which it has each energy market that is needed."""
        needed = list(filter(None, self.needed(markets)))
        return (
            max(min(series.first_start for series in market) for market in needed),
            min(max(series.last_start for series in market) for market in needed),
        )


def stored_span(market: Sequence[Series]) -> tuple[date, date]:
    return min(series.days[0] for series in market), max(series.days[1] for series in market)


def has_a_year(market: Iterable[Series], start: date | None, end: date | None) -> bool:
    """Whether a market's series have enough prices for a year between these days. No price is read to find out."""
    days, ends = 0.0, []
    for series in market:
        first, last = series.days
        first, last = max(first, start or first), min(last, end or last)
        if first <= last:
            days += min(series.count * series.step_seconds / DAY, (last - first).days + 1)
            ends += [first, last]
    return days >= FEWEST_DAYS_OF_YEAR and (max(ends) - min(ends)).days + 1 >= YEAR_DAYS - FEW_DAYS


def stored_nodes(
    series: Iterable[Series], start: date | None = None, end: date | None = None
) -> dict[OperatorName, dict[str, StoredNode]]:
    """The nodes that have energy prices, by operator and `node_key`, as they are studied between these days.

    That is in real time alone, if only that market has a year.
    """
    energy = sorted((one for one in series if one.market != "ancillary"), key=lambda one: one.step_seconds)
    nodes: dict[OperatorName, dict[str, StoredNode]] = {}
    for (operator, key), held in sorted(grouped(energy, lambda one: (one.operator, node_key(one.node))).items()):
        day_ahead = tuple(one for one in held if one.market == "day_ahead")
        real_time = tuple(one for one in held if one.market == "real_time")
        name = (day_ahead or real_time)[0].node
        if real_time and not has_a_year(day_ahead, start, end) and has_a_year(real_time, start, end):
            day_ahead = ()
        nodes.setdefault(operator, {})[key] = StoredNode(name, operator, day_ahead, real_time)
    return nodes


def stored_node(
    store: Store, operator: OperatorName, name: str, start: date | None = None, end: date | None = None
) -> StoredNode | None:
    """An operator's node of that name, if it has energy prices."""
    return stored_nodes(store.series(node=name), start, end).get(operator, {}).get(node_key(name))


def find_stored_node(store: Store, name: str, start: date | None = None, end: date | None = None) -> StoredNode:
    """The node that a user means by `NAME` or `OPERATOR:NAME`, or a `PriceError` that suggests others."""
    markets = {series.market for series in series_named(store, name.strip())}
    real_time_only = "real_time" in markets and "day_ahead" not in markets
    found = find_node(store, name, "real_time" if real_time_only else "day_ahead")
    node = stored_node(store, found.operator, found.node, start, end)
    assert node is not None
    return node


def product_series(store: Store, operator: OperatorName, product: str) -> tuple[Series, ...]:
    """An ancillary product's series, the shortest interval first. There are none if it is not stored."""
    return tuple(series for series in store.series("ancillary", product) if series.operator == operator)
