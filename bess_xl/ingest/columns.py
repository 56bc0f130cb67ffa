"""From a header to its columns: by a published layout, by what the headings say, or by the user's answer."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from bess_xl.errors import FileError
from bess_xl.ingest import headings
from bess_xl.ingest.captions import read_label, remarks
from bess_xl.ingest.dates import parse_moment
from bess_xl.ingest.headings import CODE, PRODUCTS, TIME_ROLES, heading_key, read_heading, read_node_heading, topics
from bess_xl.ingest.options import Options, named_columns
from bess_xl.ingest.tables import Table
from bess_xl.markets.layout import EIA, GRIDSTATUS, Layout
from bess_xl.markets.operators import OPERATORS, Operator, find_operator, operator_of_node
from bess_xl.markets.records import some_names
from bess_xl.numerals import number_readings

MANY_COLUMNS = 40
"""A wider table is likely to have a column for every bus, and real buses are called `BUS`, `END` and `UNIT`."""
WHOLE_MARKET = 500
"""In a wider table of bare names in capitals, `EB_LOAD` and `WEST_WIND` are buses like the rest."""
_PRICE_ROLES = {"price": "", "da_price": "day_ahead", "rt_price": "real_time"}
_ADDED_ROLES = ("market", "operator", "unit", "flag", "quarter", "minute", "time_zone")
"""A user may add these columns to a published layout, and they then count."""
_LAYOUTS = [*((one, layout) for one in OPERATORS for layout in one.files.layouts), (None, EIA), (None, GRIDSTATUS)]
_HOUR_HEADING = re.compile(r"(?:he|h|hr|hour|hour ?ending)?[ _]?(\d\d?)(?::00)?", re.I)


class PriceColumn(NamedTuple):
    """A column of prices, with what its heading says of all of them."""

    position: int
    node: str = ""
    market: str = ""
    hour_ending: str = ""
    year: str = ""


@dataclass
class Columns:
    roles: dict[str, int]
    prices: list[PriceColumn] = field(default_factory=list)
    layout: Layout | None = None
    operator: Operator | None = None
    """Whose layout it is."""

    def unused(self, header: Sequence[str]) -> list[str]:
        used = {*self.roles.values(), *(column.position for column in self.prices)}
        return [heading for i, heading in enumerate(header) if i not in used and heading]


def published_columns(header: Sequence[str]) -> Columns | None:
    """Those of the first published layout whose headings are all there."""
    at = {heading_key(re.sub(r"(?i)\(\$/mwh\)$", "", cell)): i for i, cell in reversed(list(enumerate(header[:400])))}

    def find(spellings: str) -> int | None:
        return next((at[key] for key in headings.heading_keys(spellings) if key in at), None)

    for operator, layout in _LAYOUTS:
        if all(find(spellings) is not None for spellings in layout.columns.values()):
            declared = {**layout.optional, **layout.columns}
            roles = {role: i for role, spellings in declared.items() if (i := find(spellings)) is not None}
            roles = {role: i for role, i in find_roles(header, roles.values()).items() if role in _ADDED_ROLES} | roles
            prices = [PriceColumn(roles.pop(role), market=one) for role, one in _PRICE_ROLES.items() if role in roles]
            if "first_hour" in roles:
                prices = hour_columns(header)
            if "first_node" in roles:
                prices = [PriceColumn(i, cell) for i, cell in enumerate(header) if heading_key(cell) in PRODUCTS]
            found = Columns(roles, prices, layout, operator)
            # With prices of its own added, it is a user's table, in which no column is passed over in silence.
            added_prices = (read_heading(cell).market or operator_of_node(cell) for cell in found.unused(header[:400]))
            return None if prices and operator and any(added_prices) else found
    return None


def eia_columns(table: Table, columns: Columns) -> Columns:
    """EIA's tables have one layout for every operator, whom the title names, and their own names for hubs and zones."""
    title = " ".join(remarks(table))
    sources = re.findall(r"(?i)(?:collected from|prices for) ([\w-]+)", title)
    operator = next(filter(None, map(find_operator, sources)), None)
    names = {heading_key(theirs): ours for theirs, ours in operator.files.eia_names.items()} if operator else {}
    # `North` is a hub in one of ERCOT's tables and a zone in another, so the kind that the title names counts.
    of_hubs = {"hubs", "zones"} & set(headings.words(title)) == {"hubs"}
    prices = []
    for i, one in enumerate(map(read_node_heading, table.header)):
        if one.says == "price":
            hub, listed = operator.hub_called(one.node) if operator else None, names.get(heading_key(one.node))
            prices.append(PriceColumn(i, hub if hub and (of_hubs or not listed) else listed or one.node))
    return Columns(columns.roles, prices, columns.layout, operator)


def find_roles(header: Sequence[str], apart: Collection[int] = ()) -> dict[str, int]:
    """Where each role is in a user's table, leaving the columns `apart` out."""
    found = []
    for i, cell in enumerate(header):
        may_be_a_bus = len(header) > MANY_COLUMNS and i > 3 and len(cell) < 9 and CODE.fullmatch(cell)
        if i not in apart and not may_be_a_bus and (heading := read_heading(cell[:100])).role:
            # Of two columns with the same times, the one in UTC cannot be misread.
            found.append((heading.clock not in ("utc", "gmt"), heading.rank, i, heading.role))
    roles = {role: i for *_, i, role in sorted(found, reverse=True)}
    if len(header) > 1 and not header[0] and all(header[1:]) and not roles.keys() & TIME_ROLES:
        roles["moment"] = 0  # an index without a name, as pandas writes it
    if "node" in roles:
        roles.pop("product", None)
    elif "zone" in roles and roles.keys() & TIME_ROLES:
        roles["node"] = roles.pop("zone")
    return roles


def hour_columns(header: Sequence[str]) -> list[PriceColumn]:
    """The columns of a table with a row for each day, if it is one."""
    hours = {i: int(match[1]) for i, cell in enumerate(header) if (match := _HOUR_HEADING.fullmatch(cell))}
    if sorted(hours.values()) not in ([*range(24)], [*range(1, 25)], [*range(1, 26)]):
        return []
    return [PriceColumn(i, hour_ending=str(hour + 1 - min(hours.values()))) for i, hour in hours.items()]


def is_outlook(header: Sequence[str]) -> bool:
    """It has spreads, modelled costs, or years as headings. Beside whole dates, `BUS_2030` may be a bus."""
    roles = find_roles(header)
    labels = [read_label(cell) for i, cell in enumerate(header[:200]) if i not in roles.values() and len(cell) < 60]
    years = [label.year for label in labels if label.year]
    if "energycostbusbar" in map(heading_key, header[:200]):
        return True
    if not roles.keys() & {"hour", "hour_ending", "start", "moment", "end"} and any(one.spread for one in labels):
        return bool(roles.keys() & TIME_ROLES or years)
    across = len(set(years)) > 1 or ("month" in roles and len(header) > 3)
    return bool(roles.keys() & TIME_ROLES) and len(years) == len(labels) > 0 and across


def lists_places(roles: Collection[str]) -> bool:
    placed = "zone" in roles or ("latitude" in roles and "longitude" in roles)
    return "node" in roles and placed and "price" not in roles and not set(roles) & set(TIME_ROLES)


def is_header(cells: Sequence[str]) -> float:
    """A title such as `Time,Central` could head a column per node, so a row like that gives way to a plainer header."""
    if published_columns(cells) or lists_places(roles := find_roles(cells)):
        return 1
    others = [cell for i, cell in enumerate(cells) if cell and i not in roles.values()]
    timed = roles.keys() & (set(TIME_ROLES) - {"month", "year"}) or ("node" in roles and hour_columns(cells))
    if any(not cell.isdigit() and parse_moment(cell) for cell in others[:3]) or cells[0].endswith(":"):
        return 0  # a title such as `Date,01/02/2024`
    if len(set(filter(None, cells))) > 1 and is_outlook(cells):
        return 1
    if not timed or len(others) + len(roles) < 2:
        return 0
    # A row of units may stand above the header: `Datetime,MWh,$/MWh`.
    priced = ("price" in roles and not cells[roles["price"]].startswith("$")) or any(
        read_node_heading(cell).says in ("price", "node") for cell in others[:200]
    )
    return 1 if priced else 0.5 + 0.4 * len(others) / (len(others) + 10)


def own_columns(table: Table, options: Options) -> Columns:
    """Of a user's table of history. Where neither its headings nor `--columns` say which are prices, it asks."""
    header = table.header
    named = named_columns(header, options.columns)
    roles = find_roles(header, named)
    if named:
        check_units(table, named)
        nameless = bool("node" in roles or (len(named) == 1 and options.node))
        hours = {one.position: one for one in hour_columns(header[:100])}
        return Columns(roles, [hours.get(i) or _named_column(i, header[i], nameless) for i in named])
    said = set(map(_subject, remarks(table)))
    if (by_hour := hour_columns(header)) and ("prices" in said or roles.keys() & {"value", "component"}):
        return Columns({"component" if role == "value" else role: i for role, i in roles.items()}, by_hour)
    if "price" in roles:
        return Columns(roles, _price_columns(table, "price"))
    if "value" in roles and ("prices" in said or roles.keys() & {"component", "unit"}):
        return Columns(roles, _price_columns(table, "value"))
    if "node" in roles or "value" in roles:
        raise unexplained(table, options)
    # A table that begins with `interval_start` is in our own layout, whose other columns are all nodes.
    all_are_prices = ("prices" in said or header[0].lower() == "interval_start") and not options.columns
    others = {i: cell for i, cell in enumerate(header) if cell and i not in roles.values()}
    names = "".join(others.values())
    if all_are_prices and len(others) > WHOLE_MARKET and names == names.upper() and "(" not in names:
        return Columns(roles, [PriceColumn(i, cell) for i, cell in others.items()])
    prices = node_columns(table, others, all_are_prices, options)
    if prices and "other" in said and "prices" not in said and "price" not in topics(" ".join(header[:100])):
        raise _question(table, "a title or footnote speaks of something other than prices")
    return Columns(roles, prices)


def _subject(remark: str) -> str:
    """`prices`, or `other` for load, output, fuel or a part of the price, if a title or footnote says."""
    said = topics(re.sub(r"(?i)load[ _]zone", "", remark))
    if said & {"volume", "fuel", "component"}:
        return "other"
    return "prices" if "price" in said or re.search(r"(?i)\$ ?/ ?mwh", remark) else ""


def _named_column(position: int, cell: str, nameless: bool) -> PriceColumn:
    heading, own = read_heading(cell), read_node_heading(cell)
    unnamed = nameless or heading.role in ("price", "value")
    return PriceColumn(position, "" if unnamed else own.node, heading.market or own.market or "")


def _price_columns(table: Table, role: str) -> list[PriceColumn]:
    """Of a table with a row for each price: one column, or one for each market."""
    found = [(one.rank, i, one.market) for i, one in enumerate(map(read_heading, table.header)) if one.role == role]
    _, best, best_market = min(found)
    key, said = heading_key(table.header[best]), topics(" ".join(table.header[:100]))
    if key in ("price", "prices") and "offer" in said:
        raise _question(table, "these seem to be bids or offers, not the prices that cleared")
    if key == "energyprice" and "component" in said:
        raise table.error("the price is split into energy, congestion and losses", "Add their sum as a column LMP.")
    if len({(rank, market) for rank, _, market in found}) < len(found):
        raise _question(table, "several columns have the same heading for a price")
    by_market = {market: i for _, i, market in sorted(found, reverse=True) if bool(market) == bool(best_market)}
    return [PriceColumn(i, market=market or "") for market, i in by_market.items()]


def node_columns(table: Table, cells: dict[int, str], all_are_prices: bool, options: Options) -> list[PriceColumn]:
    """Those of these headings that are nodes. One that names some other quantity, or heads only words, never is."""
    rows, found = table.first_rows(20), defaultdict(list)
    for i, cell in cells.items():
        one, is_time = read_node_heading(cell), len(cell) > 3 and read_heading(cell).role in TIME_ROLES
        worded = one.says == "nothing" and rows and not any(number_readings(row[i]) for row in rows)
        if one.says != "other" and not is_time and not worded:
            found[one.says].append(PriceColumn(i, one.node, one.market or ""))
    if not found:
        check_units(table, cells)
    priced, known, bare = found["price"], found["node"], found["nothing"]
    if len(known + bare) > 1:  # beside others, a column that is named after a whole market is most often its load
        bare = [one for one in bare if not find_operator(one.node)]
    # Where some headings say that they are prices, or name ancillary products, a bare name is something else.
    if priced or (len(known + bare) < 10 and any(heading_key(one.node) in PRODUCTS for one in known)):
        return sorted(priced + known)
    # Beside an operator's own names, another such as BUS_7 is a node too. KATY might be a gas index.
    codes = [one for one in bare if CODE.fullmatch(one.node)]
    if bare and not all_are_prices and not (known and all(re.search(r"[_.\d]", one.node) for one in codes)):
        raise unexplained(table, options)
    return sorted(known + (bare if all_are_prices else codes))


def check_units(table: Table, positions: Collection[int]) -> None:
    for heading in filter(headings.OTHER_UNIT.search, (table.header[i] for i in positions)):
        raise table.error(f"'{heading[:80]}' is not in $/MWh", headings.IN_DOLLARS_PER_MWH)


def has_figures(table: Table) -> bool:
    """Whether its first rows hold a number, as those of a sheet of notes do not."""
    rows = table.first_rows(10) if table.header else table.titles
    return any(cell[-1:].isdigit() and number_readings(cell) for row in rows for cell in row[:100])


def _question(table: Table, cause: str) -> FileError:
    """Shows the columns with a few rows, and asks which are prices."""
    rows = [[cell[:24] for cell in row[:16]] for row in (table.header, *table.first_rows(3))]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    shown = "".join(f"\n  {' | '.join(map(str.ljust, row, widths))}".rstrip() for row in rows)
    more = f"\n  It has {len(table.header) - 16:,} more columns." * (len(table.header) > 16)
    return FileError(
        f"{table.name}: {cause}, so nothing was stored.{shown}{more}\n",
        'Name those that are power prices in $/MWh with --columns "A,B". The answer is remembered for this header.',
    )


def unexplained(table: Table, options: Options) -> FileError:
    """The question for a table whose prices neither its headings nor `--columns` name."""
    check_units(table, range(len(table.header)))
    if options.columns:
        return _question(table, f"it has none of the columns {some_names(options.columns)}")
    return _question(table, "the headings do not say which columns hold prices")
