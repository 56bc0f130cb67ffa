"""How an operator's files are declared. `bess_xl.ingest` does the reading."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Market = Literal["day_ahead", "real_time", "ancillary"]
Point = Literal["bus", "settlement point"]


@dataclass(frozen=True, eq=False)
class Layout:
    """A published report. Its prices are in $/MWh, its times on the operator's clock and its dates month first.

    `columns` gives each role its heading, or several parted by `|`. Case, spaces and punctuation do not count. The
    roles are those of `ingest.headings.ROLES`, and the role of the time column is the time convention: `start`, `end`,
    `hour_ending` or `hour_beginning`.
    """

    title: str
    columns: Mapping[str, str]
    """A header that has all of these is this report's."""
    optional: Mapping[str, str] = field(default_factory=dict)
    market: Market | None = None
    """Of its hourly prices. `None` if both markets use the layout, so that its title or name must say."""
    utc: bool = False
    month_first: bool = True
    """False if it is published with dates such as 2024-01-31, so that any other order is a spreadsheet's."""
    repeated_hour: Literal["flagged", "in order", "averaged"] = "flagged"
    """How the two passings of the repeated autumn hour are told apart. With `averaged`, every day has 24 rows."""
    dispatch_ends: bool = False
    """Rows that are not hourly give the ends of dispatch intervals, most of which are five minutes long."""
    file_for_each_interval: bool = False
    other_rows: tuple[str, ...] = ()
    """What the column `current` holds in rows that are not prices."""
    sheet_nodes: Mapping[str, str] = field(default_factory=dict)
    """The node of each sheet, in a workbook that has one for each."""
    refusal: str = ""
    """Why a report that is recognised is not loaded, and what to import instead."""
    harmless: bool = False
    """The refused report comes unasked among others, so that passing it over is no error."""


@dataclass(frozen=True, eq=False)
class PriceFiles:
    """An operator's layouts, and what marks its prices in other people's tables."""

    layouts: tuple[Layout, ...]
    """The first that fits a header counts."""
    own_names: str
    """A pattern for node names, in upper case and without spaces, that no other operator uses."""
    likely_names: str = "(?!)"
    """A pattern for names that are more often this operator's than another's."""
    own_words: str = ""
    """Headings and node types, parted by `|`, that show whose a table is."""
    market_words: Mapping[Market, str] = field(default_factory=dict)
    """Patterns for what file names and labels call each market, over lower-case words with one space between."""
    year_first_headings: tuple[str, ...] = ()
    """Exact headings of the date in a variant of its layouts, such as its API's, that writes dates like 2024-01-31."""
    advisory_runs: tuple[str, ...] = ()
    """Labels of market runs whose prices do not settle a battery's energy."""
    product_names: Mapping[str, str] = field(default_factory=dict)
    """The spellings of each ancillary product, parted by `|`."""
    points: Mapping[Point, str] = field(default_factory=dict)
    """The headings that mark each kind of node, where a bus and a settlement point can share a name."""
    suffixes: Mapping[str, str] = field(default_factory=dict)
    """What is added to the name for these node types, where one name has two prices."""
    repeats: tuple[str, str] | None = None
    """A pattern for those names, and what to do about a file that has both prices without their types."""
    map_nodes: str | None = None
    """A pattern for the nodes that the description of a point on the operator's own KML map lists."""
    eia_names: Mapping[str, str] = field(default_factory=dict)
    """From the name in EIA's tables to the operator's own, where `Operator.hub_called` does not know it."""


EIA = Layout("EIA's wholesale market table", {"end": "UTC Timestamp (Interval Ending)"}, utc=True, month_first=False)
GRIDSTATUS = Layout(
    "An export from gridstatus",
    {"start": "Interval Start", "node": "Location", "market": "Market", "price": "SPP|LMP"},
    {"end": "Interval End", "kind": "Location Type"},
    month_first=False,
)
