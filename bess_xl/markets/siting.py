"""Where a node is: its zone, hub, substation, county and position, and which queued projects connect there.

No operator publishes a rule that takes a zone to a trading hub; this one is ours.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bess_xl.arrays import Floats, grouped
from bess_xl.markets.clock import OperatorName
from bess_xl.markets.operators import operator_named
from bess_xl.markets.records import NodeFacts, Project, node_key


class Whereabouts(NamedTuple):
    zone: str | None
    hub: str | None
    """As `node_key` writes it."""
    latitude: float | None
    longitude: float | None


def whereabouts(operator: OperatorName, node: str, facts_of: Callable[[str], NodeFacts | None]) -> Whereabouts:
    """`facts_of` is asked by `node_key`. A bus borrows what it lacks from its resource node. A hub is its own hub."""
    market, key = operator_named(operator), node_key(node)
    own = facts_of(key)
    resource = facts_of(node_key(own.resource_node)) if own and own.resource_node else None
    known = [facts for facts in (own, resource) if facts]

    zone = next((facts.zone for facts in known if facts.zone), None)
    if zone is None and (named := market.zone_in_name(key)) in market.hub_of_zone:
        zone = named
    if is_hub(operator, key):
        hub: str | None = key
    elif len(market.hub_keys) == 1:
        hub = market.hub_keys[0]
    else:
        hub = market.hub_of_zone.get(node_key(zone or ""))
    pins = ((f.latitude, f.longitude) for f in known if f.latitude is not None and f.longitude is not None)
    return Whereabouts(zone, hub, *next(pins, (None, None)))


def market_hubs(operator: OperatorName, hub: str | None = None) -> tuple[str, ...]:
    """The keys of the hubs whose prices may stand for the whole market in which `hub` lies."""
    market = operator_named(operator)
    separate = tuple(map(node_key, market.separate_hubs))
    if hub is not None and hub in separate:
        return (hub,)
    return market.system_hub_keys or tuple(key for key in market.hub_keys if key not in separate)


def is_hub(operator: OperatorName, key: str) -> bool:
    market = operator_named(operator)
    return key in market.hub_keys or key in market.system_hub_keys


def is_average(operator: OperatorName, key: str) -> bool:
    """Whether the price is a hub's or a whole zone's, and so of no place where a battery could stand."""
    market = operator_named(operator)
    return is_hub(operator, key) or (key in market.hub_of_zone and market.zone_in_name(key) == key)


EARTH_RADIUS_KM = 6371.0
SECOND_NAME = re.compile(r"(.+) \((bus|settlement point)\)")
"""How a store names a bus or a settlement point whose own name the other kind has taken."""
_SAME_COUNTY_KM = 10

_OTHER_NUMBERS = re.compile(
    r"""\d+\.\d+ | \d+(?:/\d+)+
    | \b\d+ [ -]* (?:kva?|mwh?|mva|miles?|ft|feet)(?![a-z])
    | \b(?:ckt|circuit|bkr|breaker|fm|cr|hwy|highway|structure)s? \b [\s.:\#-]* \d+
    | \bnode\b [^\n;\d]* \d+""",
    re.IGNORECASE | re.VERBOSE,
)
"""Decimals, dates, amounts with a unit, and the numbers of circuits, breakers, roads and connectivity nodes."""
_NUMBER = re.compile(r"(?:\b|(?<=bus))(?:\d{3,7}(?![\d_]|INR)|\d{1,2}\b)", re.IGNORECASE)
_VOLTAGES_KV = (69, 115, 138, 161, 230, 345, 500, 765)


class Position(NamedTuple):
    latitude: float
    longitude: float
    node: str
    """The node whose coordinates these are."""


class County(NamedTuple):
    name: str
    basis: str
    """How it is known, in words."""


def distances_km(latitude: float, longitude: float, others: Floats) -> Floats:
    """Great-circle distances to rows of latitude and longitude, by the haversine formula."""
    here, there = np.radians([latitude, longitude]), np.radians(np.reshape(others, (-1, 2)))
    north, east = (np.sin((there - here) / 2) ** 2).T
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(north + np.cos(here[0]) * np.cos(there[:, 0]) * east))


def in_north_america(latitude: float, longitude: float) -> bool:
    """This catches swapped coordinates, and a longitude without its minus sign."""
    return 14 <= latitude <= 72 and -170 <= longitude <= -50


def county_key(name: str) -> str:
    """`De Witt` and `DeWitt County` are the same."""
    return node_key(name).removesuffix("COUNTY")


def bus_words(bus_name: str) -> str:
    """The letters of a PSS/E name without its prefix and voltage code: `LAMESA` for `LAMESA_8`."""
    return re.sub(r"^L_|(?<=[A-Z_])\d.*|[^A-Z]", "", bus_name.upper())


class Network:
    """One operator's nodes, substations and queue. Each index is built when it is first needed."""

    def __init__(self, operator: OperatorName, facts: Iterable[NodeFacts], projects: Sequence[Project]) -> None:
        self.operator = operator
        self.facts = {node_key(one.name): one for one in facts if one.operator == operator}
        self.queue = [project for project in projects if project.operator == operator]
        self.plants = [project for project in projects if project.operator is None]

    @cached_property
    def bus_by_number(self) -> dict[int, NodeFacts]:
        """Empty without a mapping that has bus numbers, and then no project can be matched."""
        return {bus.bus_number: bus for bus in self.facts.values() if bus.bus_number is not None and bus.substation}

    def buses_named_in(self, connection: str) -> list[NodeFacts]:
        """The buses in a point of interconnection: one for a substation, and both ends for a tap on a line.

        Developers write free text, such as `Tap 138kV 32 Robertson - 64 Milano ckt 2`. Buses 1, 2 and 138 all exist,
        so a number that could be a circuit or a voltage counts only if the text also names its bus. A name alone
        matches nothing, because names repeat: Paris and Paris Switch are different substations.
        """
        letters = re.sub("[^A-Z]", "", connection.upper())
        found = []
        for number in map(int, _NUMBER.findall(_OTHER_NUMBERS.sub(";", connection))):
            if bus := self.bus_by_number.get(number):
                names = [bus_words(bus.bus_name or ""), bus_words(bus.substation or "")]
                named = any(len(name) > 2 and name[:5] in letters for name in names)
                if named or (number >= 100 and number not in _VOLTAGES_KV):
                    found.append(bus)
        return found

    @cached_property
    def matches(self) -> list[tuple[Project, dict[str, NodeFacts]]]:
        """Each queued project, with a bus of each substation that it names. An unmatched one has none."""
        return [
            (project, {bus.substation or "": bus for bus in self.buses_named_in(project.connection)})
            for project in self.queue
        ]

    @cached_property
    def queued_at(self) -> dict[str, list[Project]]:
        """By substation, the projects of any fuel that connect at it or on a line that ends there."""
        found = defaultdict(list)
        for project, substations in self.matches:
            for substation in substations:
                found[substation].append(project)
        return dict(found)

    def buses(self, node: str) -> list[NodeFacts]:
        """The buses at which a node is priced: a resource node's own, or else the node itself."""
        second = SECOND_NAME.fullmatch(node)
        key = node_key(second[1] if second else node)
        own, settling = self.facts.get(key), None if second and second[2] == "bus" else self._buses_by_resource.get(key)
        return settling or ([own] if own else [])

    def substations(self, node: str) -> list[str]:
        return sorted({bus.substation for bus in self.buses(node) if bus.substation})

    def position(self, node: str) -> Position | None:
        """The node's own coordinates, or else those of another node at its substation."""
        own = self.facts.get(node_key(node))
        if own and own.latitude is not None and own.longitude is not None:
            return Position(own.latitude, own.longitude, own.name)
        return next(filter(None, map(self._positions.get, self.substations(node))), None)

    def county(self, node: str) -> County | None:
        """The mapping gives no county, so it comes from the user's table of nodes, or from projects nearby."""
        own = self.facts.get(node_key(node))
        if own and own.county:
            return County(own.county, "given in a table of nodes")
        return next(filter(None, map(self._counties.get, self.substations(node))), None)

    def plants_near(self, position: Position, most_km: float) -> list[tuple[Project, float]]:
        """The operating plants within that distance, each with its own, the nearest first."""
        km = distances_km(position.latitude, position.longitude, self._plant_coordinates)
        near = np.flatnonzero(km <= most_km)
        return [(self.plants[i], round(float(km[i]), 1)) for i in near[np.argsort(km[near])].tolist()]

    @cached_property
    def _buses_by_resource(self) -> dict[str, list[NodeFacts]]:
        mapped = (bus for bus in self.facts.values() if bus.resource_node)
        buses = (bus for bus in mapped if bus.resource_node != bus.name or bus.bus_number is not None)
        return grouped(buses, lambda bus: node_key(bus.resource_node or ""))

    @cached_property
    def _positions(self) -> dict[str, Position]:
        return {
            substation: Position(one.latitude, one.longitude, one.name)
            for one in self.facts.values()
            if one.latitude is not None and one.longitude is not None
            for substation in self.substations(one.name)
        }

    @cached_property
    def _counties(self) -> dict[str, County]:
        """A line can cross counties, so the projects that tap one are the last resort."""
        at, beside, on_line = (defaultdict[str, list[str]](list) for _ in range(3))
        for project, substations in self.matches:
            for substation in substations if project.county else ():
                (on_line if len(substations) > 1 or _taps_a_line(project) else at)[substation].append(project.county)
        for substation, position in self._positions.items():
            beside[substation] = [plant.county for plant, _ in self.plants_near(position, _SAME_COUNTY_KM)[:1]]
        bases = {
            "of the projects on a line that ends here": on_line,
            f"of a battery that operates within {_SAME_COUNTY_KM} km": beside,
            "of the projects queued here": at,
        }
        return {
            substation: County(Counter(counties).most_common(1)[0][0], basis)
            for basis, found in bases.items()
            for substation, counties in found.items()
            if any(counties)
        }

    @cached_property
    def _plant_coordinates(self) -> Floats:
        return np.array([(plant.latitude, plant.longitude) for plant in self.plants], float)


def _taps_a_line(project: Project) -> bool:
    return bool(re.search(r"\b(tap|line\b|ckt|circuit|between)", project.connection, re.IGNORECASE))
