"""The batteries that are queued or operating around a node. They are evidence, and move no price and no return."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple

from bess_xl.arrays import grouped
from bess_xl.markets.clock import OperatorName
from bess_xl.markets.operators import operator_named
from bess_xl.markets.records import Project, node_key
from bess_xl.markets.siting import County, Network, Position, county_key, whereabouts
from bess_xl.store.contract import Store

NEARBY_KM = 50
_REGION_KM = 300
"""With no stored plant even this near, the list is taken to be another region's, and the figure is unknown."""
NEIGHBOUR_COLUMNS = {
    "queued_mw": (
        "Queued at substation, MW",
        "Batteries in the queue at the substation, or on a line that ends there.",
    ),
    "queued_agreed_mw": ("Of it agreed, MW", "Of those, the batteries with an interconnection agreement."),
    "county": ("County", "From a table of nodes, or else that of the projects at or near the substation."),
    "county_queued_mw": ("Queued in county, MW", "Batteries in the queue in that county."),
    "county_agreed_mw": ("Agreed in county, MW", "Of those, the batteries with an interconnection agreement."),
    "zone_queued_mw": ("Queued in zone, MW", "Batteries in the queue in the node's load zone."),
    "zone_agreed_mw": ("Agreed in zone, MW", "Of those, the batteries with an interconnection agreement."),
    "operating_nearby_mw": (
        "Operating nearby, MW",
        f"Batteries that operate within {NEARBY_KM} km, or in the county of a node that has no coordinates.",
    ),
}


class Queued(NamedTuple):
    """The batteries in the queue in one place."""

    place: str
    projects: int
    mw: float
    agreed_mw: float


def _total(place: str, projects: Sequence[Project]) -> Queued:
    mw, agreed_mw = sum(one.mw for one in projects), sum(one.mw for one in projects if one.agreement)
    return Queued(place, len(projects), round(float(mw), 2), round(float(agreed_mw), 2))


@dataclass(frozen=True)
class Neighbours:
    """What is not known is `None`, which is not the same as no batteries."""

    substation: Queued | None = None
    county: Queued | None = None
    zone: Queued | None = None
    market: Queued | None = None
    unmatched: Queued | None = None
    """The market's batteries that name no bus of the mapping. They count in their county and zone alone."""
    queued: Sequence[Project] = ()
    """Those at the substation, the largest first."""
    operating: Sequence[tuple[Project, float | None]] | None = None
    """Each with its distance in km, the nearest first. Without coordinates, those in the county."""
    in_county: County | None = None
    position: Position | None = None
    as_of: str = ""
    missing: str = ""
    """What the user must import to see more."""

    @property
    def areas(self) -> dict[str, Queued | None]:
        return {"substation": self.substation, "county": self.county, "zone": self.zone, "market": self.market}

    @property
    def operating_mw(self) -> float | None:
        return None if self.operating is None else round(float(sum(plant.mw for plant, _ in self.operating)), 2)

    @property
    def sentence(self) -> str:
        parts = []
        if area := self.substation or self.county or self.zone or self.market:
            where = f"at {area.place} or on its lines" if area is self.substation else f"in {area.place}"
            agreed = f", {area.agreed_mw:,.0f} MW of them with an agreement" * bool(area.projects)
            parts.append(f"{area.mw:,.0f} MW of batteries are queued {where}{agreed}.")
        if self.operating_mw is not None:
            near = self.position and f"within {NEARBY_KM} km of {self.position.node}"
            parts.append(f"{self.operating_mw:,.0f} MW operate {near or 'in its county'}.")
        return " ".join([*parts, self.missing]).strip()

    @property
    def basis(self) -> str:
        """How far the figures can be trusted."""
        parts = [f"The queue has entries up to {self.as_of}."] * bool(self.as_of)
        if self.unmatched and self.market:
            parts.append(
                f"{self.unmatched.projects:,} of its {self.market.projects:,} batteries ({self.unmatched.mw:,.0f} MW) "
                "name no bus of the mapping, and count only in their county and zone."
            )
        if self.in_county:
            parts.append(f"The node's county is that {self.in_county.basis}.")
        return " ".join(parts)

    @property
    def notes(self) -> list[str]:
        shown = self.market or self.operating is not None
        return ["Queued and operating batteries are evidence only: they change no price and no return."] * bool(shown)

    def columns(self) -> dict[str, Any]:
        """The keys of `NEIGHBOUR_COLUMNS`."""
        here, county, zone = self.substation, self.county, self.zone
        return {
            "queued_mw": here and here.mw,
            "queued_agreed_mw": here and here.agreed_mw,
            "county": self.in_county and self.in_county.name,
            "county_queued_mw": county and county.mw,
            "county_agreed_mw": county and county.agreed_mw,
            "zone_queued_mw": zone and zone.mw,
            "zone_agreed_mw": zone and zone.agreed_mw,
            "operating_nearby_mw": self.operating_mw,
        }

    def figures(self) -> dict[str, Any]:
        details = {
            **{key: area and area._asdict() for key, area in (self.areas | {"unmatched": self.unmatched}).items()},
            "as_of": self.as_of or None,
            "queued": [
                {key: getattr(one, key) for key in ("request", "name", "mw", "in_service", "connection")}
                | {"agreement": bool(one.agreement)}
                for one in self.queued
            ],
            "operating": [{"name": one.name, "mw": one.mw, "distance_km": km} for one, km in self.operating or ()],
        }
        return self.columns() | {"neighbours": details}


class _Market:
    """One operator's batteries, summed once for each place, however many nodes are there."""

    def __init__(self, network: Network) -> None:
        operator = network.operator
        self._operator, self._network, self._plants = operator_named(operator), network, network.plants
        self._by_county, self._by_zone = defaultdict(list), defaultdict(list)
        batteries = [(project, buses) for project, buses in network.matches if project.battery]
        for project, buses in batteries:
            self._by_county[county_key(project.county)].append(project)
            zones = [bus.zone for bus in buses.values() if bus.zone]
            self._by_zone[zones[0] if zones and project.zone not in zones else project.zone].append(project)
        self._in_county = cache(lambda name: _total(f"{name} County", self._by_county[county_key(name)]))
        self._in_zones = cache(lambda zones: _total(", ".join(zones), [p for z in zones for p in self._by_zone[z]]))
        self._whole = _total(operator, [project for project, _ in batteries]) if network.queue else None
        unmatched = _total(operator, [project for project, buses in batteries if not buses])
        self._unmatched = unmatched if network.queue and network.bus_by_number else None
        self._as_of = max((project.as_of for project in network.queue), default="")

    def around(self, node: str) -> Neighbours:
        network = self._network
        substations, county, position = network.substations(node), network.county(node), network.position(node)
        at_substation = None
        queued: list[Project] = []
        if substations and self._unmatched:
            found = {id(one): one for name in substations for one in network.queued_at.get(name, ()) if one.battery}
            queued = sorted(found.values(), key=lambda project: -project.mw)
            at_substation = _total(" and ".join(substations), queued)
        in_county = self._in_county(county.name) if county and self._whole else None
        in_zone = self._in_zones(zones) if self._whole and (zones := self._zones(node)) else None
        totals = at_substation, in_county, in_zone, self._whole, self._unmatched
        return Neighbours(*totals, queued, self._nearby(position, county), county, position, self._as_of, self.missing)

    @cached_property
    def missing(self) -> str:
        if not self._operator.queue:
            return "" if self._plants else "Import EIA-860's batteries to see those that operate nearby."
        if not self._whole:
            return f"Download or import {self._operator.queue.title} to see the batteries that are queued here."
        return "" if self._unmatched else f"Download or import {self._operator}'s bus mapping to match the queue."

    def _zones(self, node: str) -> tuple[str, ...]:
        """A hub stands for the zones that are measured against it."""
        zone = whereabouts(self._operator.name, node, self._network.facts.get).zone
        return (zone,) if zone else self._operator.hubs.get(self._operator.spelled(node_key(node)), ())

    def _nearby(
        self, position: Position | None, county: County | None
    ) -> Sequence[tuple[Project, float | None]] | None:
        if position and (in_region := self._network.plants_near(position, _REGION_KM)):
            return [(plant, km) for plant, km in in_region if km <= NEARBY_KM]
        if county and self._plants_by_county:
            return [(plant, None) for plant in self._plants_by_county.get(county_key(county.name), ())]
        return None

    @cached_property
    def _plants_by_county(self) -> dict[str, list[Project]]:
        """County names repeat between states, so this needs a market that lies in one state."""
        queue = self._operator.queue
        in_state = [plant for plant in self._plants if queue and plant.state == queue.state]
        return grouped(sorted(in_state, key=lambda plant: -plant.mw), lambda plant: county_key(plant.county))


def study_neighbours(store: Store, nodes: Sequence[tuple[OperatorName, str]]) -> list[Neighbours]:
    """For each operator and node name."""
    projects = store.projects()
    facts = store.facts() if projects else []
    markets = {name: _Market(Network(name, facts, projects)) for name in {name for name, _ in nodes}}
    return [markets[operator].around(node) for operator, node in nodes]


def neighbour_columns(store: Store, nodes: Sequence[tuple[OperatorName, str]]) -> dict[str, list[Any]]:
    """Each of `NEIGHBOUR_COLUMNS`, with a value for each node."""
    rows = [neighbours.columns() for neighbours in study_neighbours(store, nodes)]
    return {key: [row[key] for row in rows] for key in NEIGHBOUR_COLUMNS}
