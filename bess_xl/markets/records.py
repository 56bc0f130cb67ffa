"""The shapes in which every reader hands over what it read, and in which every store takes it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bess_xl.arrays import Flags, Floats, Ints
from bess_xl.markets.clock import OperatorName
from bess_xl.markets.description import node_key as node_key
from bess_xl.markets.layout import Market as Market
from bess_xl.markets.layout import Point as Point

LARGEST_PRICE = 99_998
"""$/MWh, above or below zero. Real prices go far past the offer caps: SPP's south hub passed 55,000 in 2021."""
SMALLEST_FILLER = 9999


def is_filler(prices: Floats) -> Flags:
    """Which values are codes for a missing price: 9999 or 9999.99 with either sign, and all beyond `LARGEST_PRICE`."""
    # A screen asks this of 500 million prices, and few are so large.
    found = (prices >= SMALLEST_FILLER) | (prices <= -SMALLEST_FILLER)
    sizes = np.abs(prices[found])
    found[found] = (sizes > LARGEST_PRICE) | (sizes == SMALLEST_FILLER) | ((sizes > 9999.89) & (sizes < 10_000))
    return found


@dataclass(frozen=True, eq=False)
class PriceBatch:
    """Prices of one market and interval length, in any order. Where a node and start repeat, the later one counts."""

    operator: OperatorName
    market: Market
    step_seconds: int
    nodes: Sequence[str]
    """In the `ancillary` market these are products, and their prices are day-ahead clearing prices in $/MW."""
    node_index: Ints
    """For each price, its node's position in `nodes`."""
    starts: Ints
    prices: Floats
    """$/MWh, all finite: a price that is missing has no entry."""
    point: Point | None = None
    """Set where the layout says so, for an operator whose buses and settlement points can share a name."""
    source: str = ""
    """The file, or the sheet or archive member, as notices name it. A large one comes as several batches."""
    market_assumed: bool = False
    """Neither the file's contents nor the user gave the market: it is the default, or what the file's name suggests."""
    operator_assumed: bool = False
    """Neither the file's layout, columns or node names nor the user gave the operator."""
    corrected_at: int | None = None
    """When the operator corrected these prices, in seconds on its own clock."""

    def take(self, rows: Ints | Flags) -> "PriceBatch":
        """Those prices alone, and only the nodes that have one of them."""
        used, node_index = np.unique(self.node_index[rows], return_inverse=True)
        nodes = [self.nodes[i] for i in used.tolist()]
        return replace(self, nodes=nodes, node_index=node_index, starts=self.starts[rows], prices=self.prices[rows])


@dataclass(frozen=True)
class NodeFacts:
    """What mapping files say about a node. `None` is unknown, and never erases what a store already knows."""

    name: str
    operator: OperatorName
    kind: str | None = None
    """The operator's own word, such as `Hub` or `Gennode`."""
    zone: str | None = None
    substation: str | None = None
    resource_node: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    bus_number: int | None = None
    """The number of its bus in the operator's PSS/E network model. Several nodes can share one."""
    bus_name: str | None = None
    """The name of that bus, which is often the substation's name in words."""
    county: str | None = None


@dataclass(frozen=True)
class Project:
    """A plant that waits in an interconnection queue or already operates. It is a neighbour, and never a node."""

    listing: str
    """The list that it is on, such as `EIA-860, TX`. A new edition of a list replaces the whole of the old one."""
    as_of: str
    """The list's latest entry, as an ISO date or a year."""
    operator: OperatorName | None
    """Whose queue it is in. `None` for a plant that operates."""
    name: str
    battery: bool
    mw: float
    county: str = ""
    state: str = ""
    in_service: str = ""
    """When it began to operate or plans to, as an ISO date or a year."""
    request: str = ""
    """Its number in the queue."""
    connection: str = ""
    """Its point of interconnection, in the developer's own words."""
    zone: str = ""
    """The load zone that the queue's own region points to."""
    agreement: bool = False
    """Whether it has signed an interconnection agreement."""
    latitude: float | None = None
    longitude: float | None = None


@dataclass(frozen=True)
class Projects:
    """Whole lists of projects, as a reader hands them over."""

    projects: Sequence[Project]
    source: str
    """The file. Its lists are of one edition."""


@dataclass(frozen=True)
class Notice:
    """Something the user must be told about a file."""

    text: str
    """Names the file, the line where there is one, and the remedy."""
    left_out: bool = False
    """True when prices were not loaded because of it."""
    refused: bool = False
    """True when that is all the prices of a file or table."""


def some_names(names: Sequence[str], most: int = 8) -> str:
    """`A, B and 3 more`."""
    return ", ".join(name[:100] for name in names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def refusal(text: str) -> Notice:
    """The notice for a price file of which nothing was loaded."""
    return Notice(text, left_out=True, refused=True)


Record = PriceBatch | list[NodeFacts] | Projects | Notice
