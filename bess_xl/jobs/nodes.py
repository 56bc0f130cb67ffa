"""Finding nodes: by name, by substation, bus number or county, or near a parcel."""

import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bess_xl.arrays import grouped
from bess_xl.errors import InputError, PriceError
from bess_xl.markets.clock import OperatorName
from bess_xl.markets.records import Market, NodeFacts, node_key
from bess_xl.markets.siting import Network, bus_words, county_key, distances_km, in_north_america
from bess_xl.progress import Progress, silent
from bess_xl.store.contract import Store
from bess_xl.store.lookup import LOAD_PRICES, MARKET_WORDS, market_named, near_names
from bess_xl.store.opening import open_store

if TYPE_CHECKING:
    import pandas as pd

NEAREST_NODES = 20
BY_NAME = "name"
_COLUMNS = ["node", "operator", "market", "minutes", "first_day", "last_day", "prices", "coverage", "zone"]
_PLACE_COLUMNS = ["substation", "bus_number", "county", "found_by"]
_DEGREES = r"([-+]?\d+(?:\.\d+)?)\s*°?\s*([NSEW]?)"
_COORDINATES = re.compile(rf"\(?\s*{_DEGREES}\s*[,;\s]\s*{_DEGREES}\s*\)?", re.IGNORECASE)

Node = tuple[OperatorName, str]
"""An operator and a node's key."""


def list_nodes(
    text: str = "",
    *,
    market: str | None = None,
    substation: str | None = None,
    bus: int | None = None,
    county: str | None = None,
    near: str | Sequence[float] | None = None,
    limit: int | None = None,
    db: str | Path | None = None,
    progress: Progress = silent,
) -> "pd.DataFrame":
    """A row for each series of the nodes that meet every condition given. Letter case and spaces do not count.

    `text` is part of a name, or a whole substation, PSS/E bus number or county. `near` is a latitude and longitude:
    it gives the 20 nearest nodes, or `limit` of them, with `distance_km`. A search by place adds `substation`,
    `bus_number`, `county` and `found_by`, which says how the place is known, and lists nodes without prices too.
    `coverage` is the share of intervals between the first price and the last that have one. `attrs` has
    `synthetic` and `warnings`.
    """
    import pandas as pd

    only, parcel = None if market is None else market_named(market), None if near is None else coordinates(near)
    if limit is not None and limit < 1:
        raise InputError(f"The limit cannot be {limit}.", "Give 1 or more.")
    with open_store(db, progress=progress) as store, store.snapshot():
        search = _Search(store, only)
        searches = [search.by_text(text)] if text.strip() else []
        searches += [search.by_substation(substation, partly=True)] if substation else []
        searches += [search.by_bus(bus)] if bus is not None else []
        searches += [search.by_county(county)] if county else []
        searches += [search.by_distance(*parcel)] if parcel else []
        *others, last = searches or [dict.fromkeys(search.priced, BY_NAME)]
        found = [
            node for node in last if all(node in other for other in others) and (node in search.priced or not only)
        ]
        found = found if parcel else sorted(found, key=lambda node: node not in search.priced)
        found = found[: limit or (NEAREST_NODES if parcel else None)]
        warnings = ["These prices are synthetic."] * store.synthetic + search.warnings
        if not found:
            warnings.append(search.why_none(text if len(searches) == 1 else "", bool(searches)))
        attrs = {"synthetic": store.synthetic, "warnings": warnings + store.take_warnings()}

    by_place = any(last[node] != BY_NAME for node in found) or len(searches) > bool(text.strip())
    rows = [row for node in found for row in search.rows(node, last[node] if by_place else None)]
    table = pd.DataFrame(rows, columns=_COLUMNS + _PLACE_COLUMNS * by_place + ["distance_km"] * bool(parcel))
    if by_place:
        table = table.astype({"minutes": "Int64", "bus_number": "Int64"})
    table.attrs.update(attrs)
    return table


def coordinates(near: str | Sequence[float]) -> tuple[float, float]:
    """Degrees north and east, from `32.7,-101.9`, `32.7 N 101.9 W` or a pair of numbers."""
    typed = near if isinstance(near, str) else ",".join(map(str, near))
    if match := _COORDINATES.fullmatch(typed.strip().replace("\u2212", "-")):
        pairs = match.group(1, 2), match.group(3, 4)
        north, east = (-abs(float(number)) if side.upper() in ("S", "W") else float(number) for number, side in pairs)
        if in_north_america(north, east):
            return north, east
    raise InputError(
        f"{typed[:60]!r} is not a latitude and longitude in North America.",
        "Write decimal degrees with the latitude first and a minus sign for west, such as 32.74,-101.95.",
    )


def is_position(text: str) -> bool:
    return bool(_COORDINATES.fullmatch(text.strip()))


class _Search:
    """Each `by_` method gives the nodes that it finds, with the words for how it found each."""

    def __init__(self, store: Store, market: Market | None) -> None:
        self._store, self._market = store, market
        self.priced = grouped(store.series(market), lambda series: (series.operator, node_key(series.node)))
        facts, projects = store.facts(), store.projects()
        # An earlier version took the plants of EIA-860 for nodes.
        plants = {node_key(project.name) for project in projects if project.operator is None}
        facts = [one for one in facts if one.substation or one.zone or node_key(one.name) not in plants]
        operators = {one.operator for one in facts} | {operator for operator, _ in self.priced}
        self._networks = {operator: Network(operator, facts, projects) for operator in operators}
        self._names = {(one.operator, node_key(one.name)): one.name for one in facts}
        self._names |= {node: series[0].node for node, series in self.priced.items()}
        self._distances: dict[Node, float] = {}
        self.warnings: list[str] = []

    def by_text(self, text: str) -> dict[Node, str]:
        named = {node: BY_NAME for node in self.priced if node_key(text) in node[1]}
        numbered = self.by_bus(int(text)) if re.fullmatch(r"\s*[1-9]\d{0,8}\s*", text) else {}
        return named | self.by_county(text) | numbered | self.by_substation(text) | named

    def by_substation(self, name: str, *, partly: bool = False) -> dict[Node, str]:
        """By its code in the mapping, or by the name of one of its buses. Failing that, by a part of either."""
        key = node_key(name)

        def spellings(bus: NodeFacts) -> tuple[str, ...]:
            return node_key(bus.substation or ""), node_key(bus.bus_name or ""), bus_words(bus.bus_name or "")

        found = self._at(lambda bus: key in spellings(bus), "substation")
        return found or (self._at(lambda bus: key in " ".join(spellings(bus)), "substation") if partly else {})

    def by_bus(self, number: int) -> dict[Node, str]:
        """The nodes at that bus come before the others at its substation."""
        at_substation = self._at(lambda bus: bus.bus_number == number, f"substation of bus {number}")
        at_bus = [node for node in at_substation if number in self._bus_numbers(node)]
        return dict.fromkeys(at_bus, "bus number") | {n: how for n, how in at_substation.items() if n not in at_bus}

    def by_county(self, name: str) -> dict[Node, str]:
        """Also the substations elsewhere that the county's projects connect to, which a parcel there could use."""
        key, found = county_key(name), {}
        for operator, network in self._networks.items():
            used = {s for project, buses in network.matches if county_key(project.county) == key for s in buses}
            for node, spelled in self._names.items():
                if node[0] != operator:
                    continue
                if (county := network.county(spelled)) and county_key(county.name) == key:
                    found[node] = f"county {county.basis}"
                elif used.intersection(network.substations(spelled)):
                    found[node] = "a link to a project in the county"
        return found

    def by_distance(self, latitude: float, longitude: float) -> dict[Node, str]:
        """The nearest first. A node without prices is listed only if it has coordinates of its own."""
        placed = {
            node: position
            for node, name in self._names.items()
            if (position := self._networks[node[0]].position(name))
            and (node in self.priced or node_key(position.node) == node[1])
        }
        if not placed:
            raise PriceError(
                "No node in the price store has coordinates.",
                "Import a price map as KML or a table of node, latitude and longitude, or search by county.",
            )
        km = distances_km(latitude, longitude, np.array([position[:2] for position in placed.values()]))
        self._distances = dict(zip(placed, km.round(2).tolist(), strict=True))
        if unplaced := sum(node not in placed for node, held in self.priced.items() if held[0].market != "ancillary"):
            self.warnings.append(f"{unplaced:,} nodes have no coordinates, and may be nearer. Search by county too.")
        borrowed = {
            node: f"coordinates of {position.node}, at the same substation"
            for node, position in placed.items()
            if node_key(position.node) != node[1]
        }
        nearest = sorted(placed, key=lambda node: (self._distances[node], node not in self.priced, node in borrowed))
        return {node: borrowed.get(node, "its own coordinates") for node in nearest}

    def rows(self, node: Node, found_by: str | None) -> Iterator[list[Any]]:
        """A row for each of the node's series, or one for a node without prices."""
        network, name = self._networks[node[0]], self._names[node]
        facts = network.facts.get(node[1])
        place: list[Any] = [facts.zone if facts else None]
        if found_by:
            county, numbers = network.county(name), self._bus_numbers(node)
            place += [" ".join(network.substations(name)) or None, min(numbers, default=None), county and county.name]
            place += [found_by, self._distances[node]] if self._distances else [found_by]
        for one in self.priced.get(node, ()):
            coverage = one.count / ((one.last_start - one.first_start) // one.step_seconds + 1)
            yield [name, node[0], one.market, one.step_seconds // 60, *one.days, one.count, coverage, *place]
        if node not in self.priced:
            yield [name, node[0], None, None, None, None, 0, None, *place]

    def why_none(self, text: str, searched: bool) -> str:
        mapped = any(network.bus_by_number for network in self._networks.values())
        queued = any(network.queue for network in self._networks.values())
        if not self.priced and not (searched and mapped):
            if self._market and self._store.series():
                return f"The price store has no {MARKET_WORDS[self._market]} prices. {LOAD_PRICES}"
            return f"The price store is empty. {LOAD_PRICES}"
        needs = ["the operator's bus mapping"] * (not mapped) + ["its queue, for counties"] * (not queued)
        advice = f" To search by place, download or import {' and '.join(needs)}." if needs else ""
        if not text.strip():
            return f"No node meets all those conditions.{advice}"
        near = near_names(text, (series[0].node for series in self.priced.values()))
        suggestion = f" Did you mean {', '.join(near)}?" if near else ""
        return f"No node's name contains '{text}', and no node is at a place of that name.{suggestion}{advice}"

    def _bus_numbers(self, node: Node) -> list[int]:
        buses = self._networks[node[0]].buses(self._names[node])
        return [bus.bus_number for bus in buses if bus.bus_number is not None]

    def _at(self, wanted: Callable[[NodeFacts], bool], found_by: str) -> dict[Node, str]:
        """The nodes at the substations that have such a bus."""
        found = {}
        for operator, network in self._networks.items():
            if substations := {bus.substation for bus in network.facts.values() if bus.substation and wanted(bus)}:
                for node, name in self._names.items():
                    if node[0] == operator and substations.intersection(network.substations(name)):
                        found[node] = found_by
        return found
