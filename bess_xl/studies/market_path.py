"""One market path, and each site's premium over it. A run and a screen value their nodes by this code.

The rule is in the rows of `finance.revenue`. Here a node's own earnings get what those rows read: the market's
earnings with the same battery on the same days, the year of the prices, and each outlook with its reference.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial

import numpy as np

from bess_xl.arrays import Flags, Floats, Ints, grouped
from bess_xl.dispatch.panel import Accuracy, dispatch_panel
from bess_xl.errors import BessError, InputError, PriceError
from bess_xl.finance.earnings import Earnings, OutlookEarnings
from bess_xl.finance.revenue import check_start
from bess_xl.finance.timeline import ratio
from bess_xl.inputs import SPECS, Inputs
from bess_xl.inputs.battery import needs_real_time
from bess_xl.inputs.revenue import PASTED, outlook_in_use, stored_outlooks
from bess_xl.markets.clock import Calendar, OperatorName
from bess_xl.markets.operators import OPERATORS, operator_named
from bess_xl.markets.outlook import Outlook, OutlookSeries
from bess_xl.markets.records import node_key
from bess_xl.markets.siting import is_hub, market_hubs
from bess_xl.prices.days import holds_a_year, price_year
from bess_xl.prices.node import FEWEST_SHARED_DAYS, comparable, is_new, market_nodes, read_reference
from bess_xl.prices.panel import Prices
from bess_xl.prices.period import market_year
from bess_xl.prices.reading import read_node, read_panels, remembered, rows_by_days, whole_days
from bess_xl.prices.series import Markets, StoredNode, find_stored_node
from bess_xl.store.contract import Store
from bess_xl.studies.life import Life, dispatch_life, weighted_earnings
from bess_xl.studies.operation import day_weights
from bess_xl.studies.options import life_key
from bess_xl.studies.outlook_years import outlook_earnings, pasted_earnings, series_for, with_foresight
from bess_xl.studies.spreads import duration_spreads

_NODES_AT_ONCE = 250
"""Nodes whose own prices or outlook series must be read again are valued so many at a time."""
_OVER_A_MARKET_AT_ONCE = 1000


@dataclass(frozen=True, eq=False)
class Reference:
    """Each figure is worked out when it is first read."""

    name: str
    """Empty where each row of the prices is a node that stands for itself. Otherwise the rows are averaged."""
    prices: Prices
    """A panel without gaps."""
    inputs: Inputs
    accuracy: Accuracy

    @cached_property
    def life(self) -> Life:
        return dispatch_life(self.prices, self.inputs, self.accuracy)

    @cached_property
    def earnings(self) -> Earnings:
        return Earnings.from_array(self.life.earnings(self._weights).to_array().mean(axis=0))

    @cached_property
    def new_earnings(self) -> Earnings:
        """A new battery's alone, which spares dispatching its life."""
        if "life" in vars(self):
            return self.earnings
        return weighted_earnings(dispatch_panel(self.prices, self.inputs)[0], self.inputs, self._weights)

    @cached_property
    def capture(self) -> Floats:
        """The strategy's revenue from energy over that of perfect foresight on hourly prices."""
        hourly = Prices("", self.prices.calendar, self.prices.day_ahead)
        ours, best = _energy_revenue(self.prices, self.inputs), _energy_revenue(hourly, with_foresight(self.inputs))
        return np.clip(ratio(self._pooled(ours), self._pooled(best), 1.0), 0, SPECS["outlook_capture"].high)

    def has(self, calendar: Calendar) -> bool:
        """Whether it has every day of the calendar on which it was asked for."""
        return len(self.prices.calendar.days) == len(calendar.days)

    def spread(self, hours: float) -> Floats:
        """$/MW-year: the TB spread of so many hours."""
        daily = duration_spreads(self.prices.calendar, self.prices.day_ahead, hours)
        return self._pooled((daily * self._weights).sum(axis=1))

    @cached_property
    def _weights(self) -> Floats:
        return day_weights(self.prices.calendar, self.inputs.weight_months)

    def _pooled(self, values: Floats) -> Floats:
        return np.asarray(values.mean()) if self.name else values


def dispatch_together(references: Iterable[Reference]) -> None:
    """Work out these references' lives now, those of one battery as one panel: a few rows take as long as one."""

    def layout(one: Reference) -> object:
        spans = filter(None, (one.prices, one.prices.warm_up))
        shapes = [(span.calendar.days.tobytes(), span.real_time_parts) for span in spans]
        return one.inputs, one.accuracy, one.prices.real_time_only, *one.prices.ancillary, *shapes

    for group in grouped(references, layout).values():
        life, top = dispatch_life(Prices.joined([one.prices for one in group]), group[0].inputs, group[0].accuracy), 0
        for one in group:
            rows = slice(top, top := top + len(one.prices.day_ahead))
            vars(one)["life"] = replace(life, totals={point: own.row(rows) for point, own in life.totals.items()})


def _energy_revenue(prices: Prices, inputs: Inputs) -> Floats:
    """(nodes,): what a new battery earns over all the days, without ancillary services."""
    totals = dispatch_panel(prices, replace(inputs, ancillary_services=False), accuracy=Accuracy.QUICK)[0]
    return totals.revenue.sum(axis=1)


@dataclass(frozen=True, eq=False)
class Basis:
    """What some nodes' premiums are over."""

    name: str
    """Empty where each node is its own reference."""
    earnings: Earnings
    """The reference's, in the year that the nodes are valued on."""
    measured: Reference
    scale: Floats | float = 1.0
    """`earnings` over those on the prices that could be `measured`, where those are not the same."""

    def spread(self, hours: float) -> Floats:
        """$/MW-year: the reference's TB spread in that year."""
        return self.measured.spread(hours) * self.scale


@dataclass(frozen=True, eq=False)
class Sites:
    """Nodes that are valued together, because they share their days, their markets and their references."""

    rows: Ints
    """Their places among the nodes that were given."""
    nodes: list[StoredNode]
    hub: str | None
    """The first one's."""
    calendar: Calendar
    """The days that they are valued on."""
    inputs: Inputs
    """With the ancillary services that are sold on those days."""
    earnings: Earnings
    market: Basis | None = None
    """`None` until it is found, and for nodes that have too few days to be valued."""
    shared_days: int = 0
    """Of nodes that are valued on their market's year, the days on which the first one's premium was measured."""

    def some(self, chosen: Flags) -> "Sites":
        at = np.flatnonzero(chosen)
        return replace(self, rows=self.rows[at], nodes=[self.nodes[i] for i in at], earnings=self.earnings.take(at))

    def over(self, market: Basis) -> "Sites":
        year, spread = price_year(self.calendar.days), market.spread(self.inputs.duration_hours)
        earnings = replace(self.earnings, market=market.earnings, price_year=year, market_tb=spread)
        return replace(self, earnings=earnings, market=market)


@dataclass(eq=False)
class MarketPath:
    """The references of one battery in one market. Each is dispatched once, for all the paths of an open store."""

    store: Store
    operator: OperatorName
    inputs: Inputs
    accuracy: Accuracy = Accuracy.LIVE
    compared: bool = False
    """Whether the `compared_outlooks` are run beside the one in use."""
    adjust: Callable[[Floats], Floats] | None = None
    """What was done to the nodes' energy prices, and so must be done to those of their references."""
    refused: dict[str, BessError] = field(default_factory=dict)
    """By a node's name, why an outlook cannot value it."""
    warnings: list[str] = field(default_factory=list)
    _years: dict[object, OutlookEarnings] = field(default_factory=dict)

    def of(self, inputs: Inputs, accuracy: Accuracy, adjust: Callable[[Floats], Floats] | None = None) -> "MarketPath":
        """The path of another strategy or other prices, which shares the outlook years that are dispatched."""
        return MarketPath(self.store, self.operator, inputs, accuracy, adjust=adjust, _years=self._years)

    @cached_property
    def outlooks(self) -> list[Outlook]:
        """The stored ones that are run."""
        names = stored_outlooks(self.inputs if self.compared else replace(self.inputs, compared_outlooks=""))
        found = [self.store.outlook(name) for name in names]
        self.warnings += [f"The outlook {one.name} is synthetic, and is no forecast." for one in found if one.synthetic]
        return found

    def value(
        self,
        nodes: Sequence[StoredNode],
        hubs: Sequence[str | None],
        calendar: Calendar,
        own: Earnings,
        *,
        outlooks: bool = True,
    ) -> Iterator[Sites]:
        """The nodes in groups, each with the earnings to evaluate. `own` is what they earned on the calendar's days.

        A node that an outlook cannot value is in no group, and is in `refused`. Without `outlooks`, all are on history.
        """
        stored, groups = self.outlooks if outlooks else [], defaultdict(list)
        starts_in_time = cache(partial(check_start, self.inputs))
        for row, (node, hub) in enumerate(zip(nodes, hubs, strict=True)):
            series = []
            try:
                for outlook in stored:
                    choice = series_for(outlook, self.operator, node.name, hub)
                    starts_in_time(outlook.name, choice.series.years[0])
                    series.append(choice.series.years if choice.basis == "own" else choice.series.node)
            except (InputError, PriceError) as refusal:
                self.refused[node.name] = refusal
            else:
                groups[market_hubs(self.operator, hub), self._node_key(node), *series].append(row)
        # A node that earns nothing from ancillary services gets none of its market's either.
        inputs = replace(self.inputs, ancillary_services=bool(np.any(own.ancillary)))
        own = replace(own, operator_number=float(OPERATORS.index(operator_named(self.operator))))
        for (_, _, *followed), members in groups.items():
            like, hub = nodes[members[0]], hubs[members[0]]
            many = len(members) > _NODES_AT_ONCE and all(isinstance(one, str) for one in followed)
            most = _OVER_A_MARKET_AT_ONCE if many and self.has_market(like, hub, calendar, inputs) else _NODES_AT_ONCE
            for rows in np.array_split(members, -(-len(members) // most)):
                given = Sites(rows, [nodes[row] for row in rows], hubs[rows[0]], calendar, inputs, own.take(rows))
                for sites in self._with_market(given):
                    yield self._with_outlooks(sites) if outlooks and sites.market else sites

    def value_one(self, node: StoredNode, hub: str | None, calendar: Calendar, own: Earnings, **options: bool) -> Sites:
        """The `value` of one node, or why an outlook refuses it."""
        for site in self.value([node], [hub], calendar, own, **options):
            return site
        raise self.refused[node.name]

    def has_market(self, like: StoredNode, hub: str | None, calendar: Calendar, inputs: Inputs) -> bool:
        """Whether the node's market has all these days. `inputs` say what is sold."""
        found = self.reference(market_nodes(self.store, like, hub, inputs), like, calendar, inputs)
        return bool(found and found.has(calendar))

    def market_of(self, node: StoredNode, hub: str | None, prices: Prices) -> Reference | None:
        """The node's market on the days of its `prices`, not yet dispatched. `None` too if the node is that market."""
        inputs = replace(self.inputs, ancillary_services=bool(prices.ancillary))
        members = market_nodes(self.store, node, hub, inputs)
        is_market = [one.name for one in members] == [node.name]
        return None if is_market else self.reference(members, node, prices.calendar, inputs)

    def reference(
        self, members: Sequence[StoredNode], like: StoredNode, calendar: Calendar, inputs: Inputs
    ) -> Reference | None:
        """The mean of some nodes, traded as `like` is, on those of the calendar's days that they all have."""
        markets = Markets(needs_real_time(inputs))
        parts = read_node(self.store, calendar, like, markets).real_time_parts if like.needed(markets)[1] else 0

        def read() -> Reference | None:
            prices = read_reference(self.store, members, calendar, inputs, parts) if members else None
            name = members[0].name if len(members) == 1 else f"the mean of {len(members)} hubs"
            return Reference(name, self._adjusted(prices), inputs, self.accuracy) if prices else None

        key = (*members, parts, calendar.days.tobytes(), life_key(inputs), self.accuracy, self.adjust)
        return remembered(self.store, key, read)

    def pasted_basis(self, sites: Sites) -> Basis:
        """Whose spreads the pasted ones are: the market's, unless `spread_node` names another."""
        assert sites.market
        if not (name := self.inputs.spread_node.strip()):
            return sites.market
        if basis := self._basis_named(find_stored_node(self.store, name).name, sites):
            return basis
        raise PriceError(
            f"The pasted spreads are {name}'s, and it has too few prices on the days of {sites.nodes[0].name}.",
            "Import them, or clear Whose spreads are pasted (spread_node).",
        )

    @cached_property
    def _markets(self) -> Markets:
        return Markets.needed_by(self.inputs)

    def _node_key(self, node: StoredNode) -> object:
        """The same for nodes whose prices make one panel. A node that may be a reference is kept apart."""
        if is_hub(self.operator, key := node_key(node.name)) or key == node_key(self.inputs.spread_node):
            return key
        return node.panel_key(self._markets), is_new(node, self.inputs) and node.days

    def _with_market(self, sites: Sites) -> Iterator[Sites]:
        members = market_nodes(self.store, sites.nodes[0], sites.hub, self.inputs)
        if holds_a_year(sites.calendar.days) and not is_new(sites.nodes[0], self.inputs):
            yield sites.over(self._basis(members, sites) or self._own_basis(sites))
            return
        if valued := self._on_market_year(sites, members):
            yield valued
        if (left := ~np.isin(sites.rows, valued.rows if valued else ())).any():
            thin = sites.some(left)
            yield replace(thin, earnings=replace(thin.earnings, under_a_year=1.0))

    def _on_market_year(self, sites: Sites, members: Sequence[StoredNode]) -> Sites | None:
        """Those new nodes that share enough days with a market that has a year: its year, and their own premiums."""
        like, days = sites.nodes[0], sites.nodes[0].calendar(self.inputs)
        if not (days and is_new(like, self.inputs) and (year := market_year(self.store, members, self.inputs))):
            return None
        calendar, sold, warnings = year
        multiples, counts = self._multiples(sites.nodes, members, days, self.inputs)
        market = self.reference(members, like, calendar, sold)
        if market is None or not (enough := np.isfinite(multiples)).any():
            return None
        self.warnings += [warning for warning in warnings if warning not in self.warnings]
        earnings = replace(market.earnings.scaled(multiples[enough]), operator_number=sites.earnings.operator_number)
        valued = replace(sites.some(enough), calendar=market.prices.calendar, inputs=sold, earnings=earnings)
        return replace(valued, shared_days=int(counts[enough][0])).over(Basis(market.name, market.earnings, market))

    def _basis(self, members: Sequence[StoredNode], sites: Sites) -> Basis | None:
        """`None` if the reference has too few of the sites' days, or earns nothing to measure a premium by."""
        if [node.name for node in members] == [node.name for node in sites.nodes]:
            return replace(self._own_basis(sites), name=members[0].name)
        found = self.reference(members, sites.nodes[0], sites.calendar, sites.inputs)
        if found is None or len(found.prices.calendar.days) < FEWEST_SHARED_DAYS or not found.earnings.energy > 0:
            return None
        if found.has(sites.calendar):
            return Basis(found.name, found.earnings, found)
        multiples = self._multiples(sites.nodes, members, sites.calendar, sites.inputs)[0]
        earnings = sites.earnings.scaled(1 / np.where(multiples > 0, multiples, 1))
        return Basis(found.name, earnings, found, earnings.energy / found.earnings.energy)

    def _basis_named(self, name: str, sites: Sites) -> Basis | None:
        if node_key(name) == node_key(sites.nodes[0].name):
            return self._own_basis(sites)
        node = comparable(self.store, name, sites.nodes[0], self.inputs)
        return self._basis([node], sites) if node else None

    def _own_basis(self, sites: Sites) -> Basis:
        if sites.shared_days and sites.market:
            multiple = sites.earnings.energy / sites.market.earnings.energy
            return Basis("", sites.earnings, sites.market.measured, multiple)
        prices = read_reference(self.store, sites.nodes, sites.calendar, sites.inputs)
        assert prices is not None
        return Basis("", sites.earnings, Reference("", self._adjusted(prices), sites.inputs, self.accuracy))

    def _multiples(
        self, nodes: Sequence[StoredNode], members: Sequence[StoredNode], calendar: Calendar, inputs: Inputs
    ) -> tuple[Floats, Ints]:
        """Each node's revenue from energy over the reference's, on the days that both have; and how many those are.

        A multiple is NaN if the days are too few. Neither side has earlier prices to learn from, as a new node has not.
        """
        found, counts = np.full(len(nodes), np.nan), np.zeros(len(nodes), int)
        inputs, places = replace(inputs, ancillary_services=False), {node: i for i, node in enumerate(nodes)}
        if (reference := self.reference(members, nodes[0], calendar, inputs)) is None:
            return found, counts
        theirs = replace(reference.prices, warm_up=None)
        for group, prices in read_panels(self.store, theirs.calendar, nodes, Markets.needed_by(inputs)):
            whole = whole_days(prices)
            for rows in rows_by_days(whole, FEWEST_SHARED_DAYS):
                days, at = whole[rows[0]], [places[group[row]] for row in rows]
                ours = self._adjusted(prices.rows(rows).keep(days).capped(inputs.price_cap))
                if (base := _energy_revenue(theirs.keep(days), inputs).mean()) > 0:
                    found[at], counts[at] = np.maximum(_energy_revenue(ours, inputs), 0) / base, days.sum()
        return found, counts

    def _adjusted(self, prices: Prices) -> Prices:
        return prices.with_energy_prices(self.adjust) if self.adjust else prices

    def _with_outlooks(self, sites: Sites) -> Sites:
        assert sites.market
        found = []
        for outlook in self.outlooks:
            choices = [series_for(outlook, self.operator, node.name, sites.hub) for node in sites.nodes]
            if choices[0].basis == "own":
                series, basis = [choice.series for choice in choices], self._own_basis(sites)
            else:
                series, basis = [choices[0].series], self._basis_named(choices[0].series.node, sites) or sites.market
            found.append(self._measured(self._outlook_years(outlook, series), basis))
        if outlook_in_use(self.inputs).lower() == PASTED:
            found.append(self._measured(pasted_earnings(self.inputs), self.pasted_basis(sites)))
        return replace(sites, earnings=replace(sites.earnings, takes_outlook=1.0, outlooks=tuple(found)))

    def _outlook_years(self, outlook: Outlook, series: list[OutlookSeries]) -> OutlookEarnings:
        key, live = (outlook.name, *series, life_key(with_foresight(self.inputs))), self.accuracy is Accuracy.LIVE
        work_out = partial(outlook_earnings, self.store, outlook, series, self.operator, self.inputs, live)
        if len(series) > 1:  # They are those of nodes that are valued only once.
            return work_out()
        if key not in self._years:
            self._years[key] = remembered(self.store, (*key, self.operator, live), work_out)
        return self._years[key]

    def _measured(self, years: OutlookEarnings, basis: Basis) -> OutlookEarnings:
        """An outlook's years against its reference. Spreads become what the battery earns, and are not kept."""
        years = replace(years, reference=basis.name, past_energy=basis.earnings.energy)
        if not years.spread_hours:
            return replace(years, capture=basis.measured.capture)
        level = ratio(years.by_year["spreads"].T, basis.spread(years.spread_hours), 0.0)
        earned, spreads = level * basis.earnings.energy, level * basis.spread(self.inputs.duration_hours)
        return replace(years, by_year={"earned": earned.T, "spreads": spreads.T})
