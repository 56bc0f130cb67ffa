"""What there is to know about a market operator. Each operator's file fills in one `Operator`.

Nothing heavy is imported here, because the command line and every button need the operators' names.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta, tzinfo
from functools import cached_property
from typing import TYPE_CHECKING, Protocol
from zoneinfo import ZoneInfo

from bess_xl.markets.layout import PriceFiles

if TYPE_CHECKING:
    from bess_xl.arrays import Dates, Floats, Ints


def node_key(name: str) -> str:
    """The form in which node names are compared: letter case and spaces do not count."""
    return "".join(name.split()).upper()


@dataclass(frozen=True)
class Clock:
    """The time that an operator's market days follow."""

    zone: tzinfo
    title: str
    """For messages: `Central time`."""
    option: str
    """What `--timezone` calls it: an IANA name, or `EST` for a clock that never changes."""
    windows_name: str | None
    """What Windows and SQL Server call it. `None` for a clock that never changes."""

    @property
    def fixed_offset(self) -> timedelta | None:
        """Local time less UTC, if that is the same all year."""
        return self.zone.utcoffset(None)


EASTERN = Clock(ZoneInfo("America/New_York"), "Eastern time", "America/New_York", "Eastern Standard Time")
CENTRAL = Clock(ZoneInfo("America/Chicago"), "Central time", "America/Chicago", "Central Standard Time")
PACIFIC = Clock(ZoneInfo("America/Los_Angeles"), "Pacific time", "America/Los_Angeles", "Pacific Standard Time")


class Days(Protocol):
    """What a product's rules need of a `clock.Calendar`."""

    @property
    def days(self) -> "Dates": ...

    @property
    def years(self) -> "Ints": ...

    @property
    def day_index(self) -> "Ints": ...


@dataclass(frozen=True)
class Product:
    """An ancillary service: which way it moves the battery, and the energy that must stand behind an award."""

    label: str
    upward: bool
    """It needs spare discharge power and stored energy. Otherwise spare charge power and room."""
    hours_from: dict[date, float]
    """Hours of energy for each MW awarded, from each date on. It is not sold before the first, nor at 0."""
    storage_mw: Mapping[int, float]
    """The MW of it that are open to batteries in a mean hour, from each year on. The first also serves earlier ones."""
    fleet_mw: Mapping[date, float]
    """The batteries that share those MW, on some dates. It grows evenly between them, and is flat outside them."""

    def hours(self, calendar: Days) -> "Floats":
        """Hours of energy for each MW awarded, one value for each interval."""
        import numpy as np

        hours = np.zeros(len(calendar.days))
        for first, required in sorted(self.hours_from.items()):
            hours[calendar.days >= np.datetime64(first)] = required
        return hours[calendar.day_index]

    def depth(self, calendar: Days, power_mw: float) -> "Floats":
        """The MW open to batteries for each MW of the fleet, with a further battery in it. One for each interval."""
        import numpy as np

        dates = np.array(list(self.fleet_mw), dtype="datetime64[D]")
        fleet = np.interp(calendar.days.astype(float), dates.astype(float), list(self.fleet_mw.values()))
        rows = np.maximum(np.searchsorted(list(self.storage_mw), calendar.years, side="right") - 1, 0)
        return (np.take(list(self.storage_mw.values()), rows) / (fleet + power_mw))[calendar.day_index]


@dataclass(frozen=True)
class Fleet:
    """What the operator's real batteries earned, as published."""

    revenue_per_kw: Mapping[int, float]
    """$/kW in each calendar year, from all markets."""
    publisher: str
    as_of: str
    """When the figures were read: `December 2026`."""
    remark: str


@dataclass(frozen=True)
class Taxes:
    """The state and local rates that a site is taken to pay. docs/tax.md gives the source of each.

    The defaults are for a market of many states: the median state's income tax, and large cities' mean property tax.
    """

    state_tax_rate: float = 0.065
    margin_tax_rate: float = 0.0
    property_tax_rate: float = 0.015


@dataclass(frozen=True)
class Outline:
    """A border to draw behind the nodes on a map."""

    title: str
    points: tuple[tuple[float, float], ...]
    """Longitude and latitude."""


@dataclass(frozen=True)
class Queue:
    """How an operator publishes its interconnection queue."""

    title: str
    headings: Mapping[str, tuple[str, ...]]
    """For each role that `ingest.neighbours` knows, the headings that its column may have."""
    battery: str
    """What its technology column calls a battery."""
    zones: Mapping[str, str]
    """The load zone of each of its regions, for a project that matches no bus."""
    state: str


@dataclass(frozen=True, eq=False)
class Operator:
    name: str
    clock: Clock
    hubs: Mapping[str, tuple[str, ...]]
    """Each trading hub, spelled as the operator does, with the zones that are measured against it."""
    files: PriceFiles
    real_time_seconds: int = 300
    """The length of the intervals that real-time energy settles in."""
    offer_caps: Mapping[date, int] = field(default_factory=lambda: {date(1970, 1, 2): 2000})
    """$/MWh from each date on, by default as in FERC Order 831. Congestion can take a price past a cap on offers."""
    capacity_market: bool = True
    """Whether capacity is paid for apart from energy, by auction or under resource adequacy contracts."""
    system_hubs: tuple[str, ...] = ()
    """Published prices for the whole market, the first choice first."""
    separate_hubs: tuple[str, ...] = ()
    """Hubs on another interconnection. Each is a market of its own, and no part of the other hubs' average."""
    hub_nicknames: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """What the trade calls a hub, without the operator's name or the word `hub`. Its own name needs no entry."""
    zone_in_name: Callable[[str], str | None] = lambda key: key
    """The zone that a node's key may name. By default only a zone's own price names one."""
    zones_from: str = "Import a table with node and zone columns."
    """What to do about nodes that have no zone, as a sentence."""
    products: Mapping[str, Product] = field(default_factory=dict)
    """The ancillary services that can be modelled, under the names that the store gives them."""
    taxes: Taxes = Taxes()
    default_solar_fits: bool = False
    """Whether the default solar profile, of North Texas, lies in the market."""
    fleet: Fleet | None = None
    outline: Outline | None = None
    queue: Queue | None = None
    aliases: tuple[str, ...] = ()
    """Other spellings of `name`."""

    def __str__(self) -> str:
        return self.name

    @cached_property
    def hub_keys(self) -> tuple[str, ...]:
        """The trading hubs, as `node_key` writes them."""
        return tuple(map(node_key, self.hubs))

    @cached_property
    def system_hub_keys(self) -> tuple[str, ...]:
        return tuple(map(node_key, self.system_hubs))

    @cached_property
    def hub_of_zone(self) -> dict[str, str]:
        """From a zone's key to its hub's key."""
        return {node_key(zone): node_key(hub) for hub, zones in self.hubs.items() for zone in zones}

    def hub_called(self, name: str) -> str | None:
        """The hub that `West`, `North Hub` or `ERCOT Houston` would be in this market, spelled as the operator does."""
        return self._hubs_by_nickname.get(self._nickname(name))

    def _nickname(self, name: str) -> str:
        spaced = " ".join(re.findall(r"[a-z]+|\d+", name.lower()))
        own = "|".join(" ?".join(re.findall("[a-z]", one.lower())) for one in (self.name, *self.aliases))
        # Where only zones are traded, `West Hub` is another market's.
        hub = "" if all(key in self.hub_of_zone for key in self.hub_keys) else "|(?:trading )?hub"
        return re.sub(rf"\b(?:{own}{hub})\b| ", "", spaced)

    @cached_property
    def _hubs_by_nickname(self) -> dict[str, str]:
        hubs = (*self.hubs, *self.system_hubs)
        return {self._nickname(name): hub for hub in hubs for name in (hub, *self.hub_nicknames.get(hub, ()))}

    def spelled(self, key: str) -> str:
        """A hub's name for people to read: `WESTERN HUB` for the key `WESTERNHUB`."""
        return next((hub for hub in (*self.hubs, *self.system_hubs) if node_key(hub) == key), key)
