"""Turns a table of past prices into batches, leaving out and reporting whatever is ambiguous."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import NamedTuple

import numpy as np

from bess_xl.arrays import Flags, Ints, grouped
from bess_xl.errors import FileError
from bess_xl.ingest.captions import captioned_market, captions, check_captioned_unit, names_a_node, remarks
from bess_xl.ingest.columns import Columns
from bess_xl.ingest.dates import DateOrder, parse_moment
from bess_xl.ingest.five_minutes import from_dispatch_ends
from bess_xl.ingest.headings import PRODUCTS, TIME_ROLES, heading_key, heading_keys, market_named, read_node_heading
from bess_xl.ingest.intervals import (
    FIVE_MINUTES,
    MADE_UP_HOUR,
    REPEATED_HOUR,
    Cells,
    Readings,
    read_times,
    to_intervals,
)
from bess_xl.ingest.options import Options
from bess_xl.ingest.origin import NAME_THE_MARKET, Origin
from bess_xl.ingest.scan import Rows, Scan
from bess_xl.ingest.tables import Table
from bess_xl.markets.clock import local_time
from bess_xl.markets.layout import Market
from bess_xl.markets.operators import OPERATORS, Operator, either, find_operator, operator_of_node
from bess_xl.markets.records import NodeFacts, Notice, PriceBatch, Record, refusal, some_names
from bess_xl.seconds import DAY, HOUR, QUARTER_HOUR

IS_OUTLOOK = "this is a price outlook, not a history of prices", "Load it with --outlook NAME."
_REWRITTEN_NAME = re.compile(
    r"^(?:\d(?:[.,]\d+)?E\+\d+|\d\d?[-.] ?[A-Z][a-z]{2}|[A-Z][a-z]{2}-\d\d|\d{4}-\d\d-\d\d)$", re.M
)
_UNREADABLE_CORRECTION = "the time of the correction to {!r} cannot be read", "Write it like 2024-07-01 16:00."
_ANCILLARY_OWNERS = either(operator for operator in OPERATORS if operator.products)


class _Destination(NamedTuple):
    operator: Operator
    market: Market
    step_seconds: int
    corrected_at: int
    step_inferred: bool
    uneven: bool
    takes_products: bool
    """Whether an ancillary product's price here is an hourly day-ahead one."""
    market_assumed: bool
    operator_assumed: bool


def table_prices(table: Table, columns: Columns, options: Options, tick: Callable[[], None]) -> Iterator[Record]:
    """Nothing is yielded until the whole table has been read. `tick` is called between chunks."""
    if not columns.prices:
        yield Notice(
            f"{table.name} has no column of power prices: {some_names(columns.unused(table.header))} were taken for "
            "load, output, fuel, offers or parts of prices. To load one, name it with --columns."
        )
        return
    scan = Scan(table, columns, _node_of_table(table, columns, options))
    findings, loaded = scan.findings, False
    with closing(scan.spool):
        scan.read(tick)
        check_captioned_unit(table)
        history = _History(scan, options)
        for rows in scan.spool.parts():
            for batch in history.batches(rows):
                loaded = True
                yield batch
            tick()
    if loaded:
        yield _facts(scan, {destination.operator for destination in history.destinations})
        _remark(scan, bool(options.columns))
        yield from findings.notices()
    elif reasons := [notice.text for notice in findings.notices() if notice.left_out]:
        yield refusal(" ".join(reasons))
    else:  # such as this year's later months, which are told once for their workbook
        why = "its rows, if any, are blank or hold only parts of prices"
        yield from findings.said or [Notice(f"{table.file} has a table without prices: {why}.")]


def _node_of_table(table: Table, columns: Columns, options: Options) -> str:
    """Of prices for which neither a column nor a heading names one: their sheet's name, or `--node`."""
    if columns.roles.keys() & {"node", "product"} or all(column.node for column in columns.prices):
        return ""
    sheets = {heading_key(sheet): node for sheet, node in columns.layout.sheet_nodes.items()} if columns.layout else {}
    if node := sheets.get(heading_key(table.sheet)):
        return node
    if names_a_node(table.sheet):
        one_of_several = sum(map(names_a_node, table.sheets_alike())) > 1
        if one_of_several or (operator_of_node(table.sheet) and not options.node):
            return re.sub(r"(?i)[ _](?:dam?|rtm?)$|^(?:dam?|rtm?) ", "", table.sheet).strip()
    if not options.node:
        raise table.error("no column names the node", "Add a node column, or give --node NAME.")
    return options.node


class _History:
    """Settles where the prices at each distinct time of a table belong, and then makes batches of its rows."""

    def __init__(self, scan: Scan, options: Options) -> None:
        self.scan, self.options = scan, options
        # In an operator's own list of nodes, a bus may be called RRS.
        of_nodes = scan.columns.operator and "node" in scan.columns.roles
        products = [None if of_nodes else PRODUCTS.get(heading_key(name)) for name in scan.names]
        self.products = np.array(products, bool)
        """Which of the names are ancillary products. Those get the spelling that the store has for them."""
        scan.names = [product or name for product, name in zip(products, scan.names, strict=True)]
        cells, lines = scan.times()
        self.starts, self.second_starts = np.zeros((2, len(lines)), np.int64)
        self.destinations: dict[_Destination, Flags] = defaultdict(lambda: np.zeros(len(lines), bool))
        """The times of each. A time whose prices are left out is in none."""
        # Each operator and market that is written beside the times has its own clock and length of interval.
        groups: dict[tuple[str, str], list[int]] = defaultdict(list)
        blank = [""] * len(lines)
        for i, labels in enumerate(zip(cells.get("operator", blank), cells.get("market", blank), strict=True)):
            groups[labels].append(i)
        for (operator, market), members in groups.items():
            labels = (market, "") if find_operator(market) else (operator, market)  # `Market` may hold operators
            if count := int(scan.counts[members].sum()):
                own = {role: [column[i] for i in members] for role, column in cells.items()}
                try:
                    self._settle(np.array(members), own, lines[members], *labels)
                except FileError as error:
                    many = "1 price was" if count == 1 else f"{count:,} prices were"
                    scan.findings.said.append(Notice(f"{error.cause} {many} left out. {error.remedy}", left_out=True))

    def _settle(self, members: Ints, cells: Cells, lines: Ints, operator_label: str, label: str) -> None:
        """Of the times that have one operator and one market, `label`, written beside them, or none."""
        scan, options, table, columns = self.scan, self.options, self.scan.table, self.scan.columns
        layout = columns.layout
        assumptions: list[str] = []  # told only once it is certain that prices were loaded under them
        if not columns.roles.keys() & TIME_ROLES:
            cells["day"] = [_title_date(table)] * len(lines)
        year_first = columns.operator and set(columns.operator.files.year_first_headings) & set(table.header)
        published = bool(layout and layout.month_first and not year_first)
        readings = read_times(table, cells, lines, options.date_order, assumptions.append, published)
        if not readings.dated:
            raise table.error(*IS_OUTLOOK)
        origin = Origin(table, columns, options, assumptions.append, self._is_ancillary(label))
        kinds = {details["kind"] for details in scan.details.values()} - {""}
        operator = origin.operator(scan.names, scan.keys, kinds, operator_label, readings)
        if origin.ancillary and not operator.products:
            raise table.error(f"these are {operator}'s ancillary prices", f"Only {_ANCILLARY_OWNERS}'s are kept.")
        stated_step = _stated_step(readings, label, scan, options)
        intervals = to_intervals(readings, origin.zone(readings, operator), layout, stated_step)
        dispatched = "sced" in label.lower() or (intervals.steps == FIVE_MINUTES).any()
        if dispatched and operator.real_time_seconds == QUARTER_HOUR:
            remedy = f" If they are not {operator}'s, give --operator and the name." * origin.operator_assumed
            raise table.error(
                f"the prices are 5 minutes apart, and dispatch (SCED) prices lack the adders that {operator} settles "
                "on, so they are not averaged",
                f"Import its 15-minute settlement point prices.{remedy}",
            )
        corrected_at = np.array([_correction_time(cell, readings.order) for cell in cells.get("corrected_at", ())] or 0)
        counts = scan.counts[members]
        sound: Flags = counts > 0
        for fault, flawed in (intervals.faults | {_UNREADABLE_CORRECTION: corrected_at < 0}).items():
            if len(found := np.flatnonzero(flawed & sound)) and fault != MADE_UP_HOUR:
                scan.findings.add(fault, lines[found], readings.written[found[0]], int(counts[found].sum()))
            sound[found] = False
        said = market_named(label) or (None if layout else options.market) or captioned_market(table)
        steps = np.unique(intervals.steps[sound]).tolist()
        for step, market in [(step, origin.market(label, step)) for step in steps]:
            for time in np.unique(corrected_at).tolist():
                destination = _Destination(
                    *(operator, market, step, time, intervals.step_inferred, intervals.uneven),
                    takes_products=step == HOUR and said != "real_time" and bool(operator.products),
                    market_assumed=origin.market_assumed,
                    operator_assumed=origin.operator_assumed,
                )
                self.destinations[destination][members] |= sound & (intervals.steps == step) & (corrected_at == time)
        self.starts[members], self.second_starts[members] = intervals.starts, intervals.second_starts
        for text in assumptions if steps else ():
            scan.findings.say(text)

    def _is_ancillary(self, label: str) -> bool:
        columns = self.scan.columns
        by_heading = "mcpc" in heading_key(self.scan.table.header[columns.prices[0].position])
        by_names = self.products.all() or ("product" in columns.roles and self.products.any())
        by_flag = self.options.market == "ancillary" and not columns.layout
        return bool(by_heading or by_names or by_flag or re.search("(?i)(?<![a-z])(?:as|ancillary)(?![a-z])", label))

    def batches(self, rows: Rows) -> Iterator[PriceBatch]:
        scan, starts = self.scan, self.starts
        if self.destinations and (starts != self.second_starts).any():
            rows, starts = _with_second_passings(rows, self), np.append(starts, self.second_starts)
        keys = set(map(heading_key, scan.table.header[:100]))
        for destination, times in self.destinations.items():
            here = rows if times.all() else rows.pick(np.tile(times, 2)[rows.times])
            operator, points = destination.operator, destination.operator.files.points
            point = next((kind for kind in points if keys & set(heading_keys(points[kind]))), None)
            for market, some in _by_market(here, starts, destination, scan, self.products):
                some = _without_repeats(some, starts, destination, scan)
                nodes, moments, prices = some.nodes, starts[some.times], some.prices
                if destination.uneven and len(nodes):
                    nodes, moments, prices = from_dispatch_ends(nodes, moments + FIVE_MINUTES, prices)
                if len(nodes):
                    batch = PriceBatch(
                        *(operator.name, market, destination.step_seconds, scan.names, nodes, moments, prices),
                        point=None if market == "ancillary" else point,
                        source=scan.table.file,
                        market_assumed=destination.market_assumed and market != "ancillary",
                        operator_assumed=destination.operator_assumed,
                        corrected_at=destination.corrected_at or None,
                    )
                    every_name = np.bincount(nodes, minlength=len(scan.names)).all()
                    yield batch if every_name else batch.take(np.arange(len(nodes)))


def _title_date(table: Table) -> str:
    """The date above the header of a daily report that has a column for each hour."""
    cells = [*(cell for row in table.titles for cell in row), *remarks(table)]
    found = {
        moment[0]: cell for cell in cells if (moment := parse_moment(cell)) and not (moment[1] and moment[1].seconds)
    }
    if len(found) != 1:
        raise table.error("no one date stands above the header", "Put the market day on a line of its own above it.")
    return found.popitem()[1]


def _stated_step(readings: Readings, label: str, scan: Scan, options: Options) -> int | None:
    """From a label such as `REAL_TIME_15_MIN`, or from the market of a file that holds a single interval."""
    key, layout = heading_key(label), scan.columns.layout
    if layout and layout.file_for_each_interval and len(walls := np.unique(readings.walls[readings.readable])) == 1:
        market = captioned_market(scan.table) or options.market
        if not market and not walls[0] % HOUR:
            raise scan.table.error("its one interval could be a day-ahead hour or five minutes", NAME_THE_MARKET)
        return FIVE_MINUTES if walls[0] % HOUR or market == "real_time" else HOUR
    return QUARTER_HOUR if "15min" in key else FIVE_MINUTES if "5min" in key else HOUR if "hourly" in key else None


def _correction_time(cell: str, order: DateOrder) -> int:
    """Only the order of these matters, so the clock does not. -1 if unreadable."""
    day, time = parse_moment(cell) or (None, None)
    return (getattr(day, order) or day.mdy or day.dmy or 0) * DAY + (time.seconds if time else 0) if day else -1


def _facts(scan: Scan, operators: set[Operator]) -> list[NodeFacts]:
    """The types and zones that the rows give. Where buses and settlement points share names, the mapping gives them."""
    if len(operators) != 1 or (operator := operators.pop()).files.points:
        return []
    facts = []
    for name, cells in scan.details.items():
        zone = cells.get("zone") or (cells["area"] if cells.get("area") in operator.hub_of_zone else None)
        if name and (cells["kind"] or zone):
            facts.append(NodeFacts(name, operator.name, cells["kind"] or None, zone))
    return facts


def _remark(scan: Scan, named: bool) -> None:
    say, table, names = scan.findings.say, scan.table, "\n".join(scan.names)
    if not scan.columns.layout:
        if unused := some_names(scan.columns.unused(table.header)):
            say(f"these columns were not taken for power prices: {unused}. To load one, name it with --columns.")
        headed = (read_node_heading(table.header[one.position]) for one in scan.columns.prices[:500] if one.node)
        if not named and (bare := [one.node for one in headed if one.says == "nothing"]):
            say(f"{some_names(bare)} were taken for nodes. To leave one out, name the others with --columns.")
    if "prelim" in " ".join(captions(table)).lower():
        say("these prices are preliminary. Import the final report after them.")
    if not names.isascii() or not names.replace("\n", "").isprintable():
        odd = next(name for name in scan.names if not (name.isascii() and name.isprintable()))
        say(f"no operator has a name like {odd[:80]!r}. It was stored so; if it is garbled, save the file as UTF-8.")
    # ERCOT has a bus 1 and a bus 0001, so the zeros cannot be put back.
    numbers = list(filter(str.isdigit, scan.names)) if "node" in scan.columns.roles else []
    unpadded = [] if any(name[0] == "0" for name in numbers) else [name for name in numbers if len(name) < 4]
    if spoiled := unpadded or (any(mark in names for mark in "-+.") and _REWRITTEN_NAME.findall(names)):
        say(
            f"a spreadsheet may have rewritten names such as {spoiled[0]!r} (0001 becomes 1). They were stored as "
            "written; if they were changed, import the file as it was published."
        )


def _with_second_passings(rows: Rows, times: _History) -> Rows:
    """The rows of the repeated autumn hour's second passing get times of their own, numbered after all the others.

    In a report that is in order, they are a node's rows from where its clock steps back. A node whose clock steps
    back never, or more than once, loses the hour.
    """
    scan, found = times.scan, np.flatnonzero((times.starts != times.second_starts)[rows.times])
    if scan.columns.layout and scan.columns.layout.repeated_hour == "averaged":
        scan.findings.say("its one price for the repeated autumn hour is the mean of the two, and stands for both.")
        again = rows.pick(found)._replace(times=rows.times[found] + len(times.starts))
        return Rows.joined([rows, again])
    starts, renumbered = times.starts[rows.times], rows.times.copy()
    in_file_order = found[np.argsort(rows.lines[found], kind="stable")].tolist()
    nights = grouped(in_file_order, lambda i: (rows.nodes[i], starts[i] // DAY))
    unclear: list[int] = []
    for night in nights.values():
        if len(steps_back := np.flatnonzero(np.diff(starts[night]) <= 0)) == 1:
            renumbered[night[steps_back[0] + 1 :]] += len(times.starts)
        else:
            unclear += night
    if unclear:
        when = local_time(starts[unclear[0]], next(iter(times.destinations)).operator.name)
        scan.findings.add(REPEATED_HOUR, rows.lines[unclear], f"{when:%Y-%m-%d %H:%M}")
    return rows._replace(times=renumbered).pick(np.delete(np.arange(len(renumbered)), unclear))


def _by_market(
    rows: Rows, starts: Ints, destination: _Destination, scan: Scan, products: Flags
) -> Iterator[tuple[Market, Rows]]:
    def leave_out(which: Flags, cause: str, remedy: str) -> Rows:
        if which.any():
            scan.findings.add((cause, remedy), rows.lines[which], scan.names[rows.nodes[which][0]])
        return rows.pick(~which)

    if destination.step_inferred and destination.step_seconds != HOUR:
        within_hours = np.bincount(rows.nodes, (starts % HOUR != 0)[rows.times])
        rows = leave_out(
            ((within_hours == 0) & (np.bincount(rows.nodes) > 1))[rows.nodes],
            "{} has prices only on the hour, in a table of shorter intervals",
            "Put hourly prices in a file of their own, or add an interval_end column.",
        )
    if destination.market == "ancillary":
        known = either(dict.fromkeys(PRODUCTS.values()))
        rows = leave_out(~products[rows.nodes], f"{{!r}} is not {known}", "Only these ancillary products are kept.")
    if products.any():
        rows = leave_out(
            products[rows.nodes] & (not destination.takes_products),
            f"the prices of {{}} are not {_ANCILLARY_OWNERS}'s hourly day-ahead ancillary prices",
            "Only those are kept.",
        )
        yield "ancillary", rows.pick(products[rows.nodes])
        rows = rows.pick(~products[rows.nodes])
    yield destination.market, rows


def _without_repeats(rows: Rows, starts: Ints, destination: _Destination, scan: Scan) -> Rows:
    """Rows for one node and interval count once if they agree to four decimals, and not at all if they do not."""
    distinct, slots = np.unique(starts, return_inverse=True)
    keys = rows.nodes * len(distinct) + slots[rows.times]
    if not len(keys) or (keys.max() <= 4 * len(keys) and np.bincount(keys).max() == 1):  # which needs no sorting
        return rows
    order = np.argsort(keys, kind="stable")
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    rounded = np.round(rows.prices[order], 4)
    differ = np.minimum.reduceat(rounded, firsts) != np.maximum.reduceat(rounded, firsts)
    if len(found := order[np.repeat(differ, np.diff(firsts, append=len(keys)))]):
        first = found[np.argmin(rows.lines[found])]
        other = next(i for i in found[keys[found] == keys[first]] if rows.prices[i] != rows.prices[first])
        name, operator = scan.names[rows.nodes[first]], destination.operator
        when = local_time(starts[rows.times[first]], operator.name).isoformat(" ", "minutes")
        example = (
            f"{name} at {when} has the price {rows.prices[first]:.10g} here and {rows.prices[other]:.10g} at "
            f"{scan.table.row_word} {rows.lines[other]}"
        )
        remedy = "Keep one row for each node and interval, or import the right ones from a file of their own."
        if (repeats := operator.files.repeats) and destination.market == "real_time" and re.fullmatch(repeats[0], name):
            remedy = repeats[1]
        scan.findings.add(("{}", remedy), rows.lines[[first]], example, len(found))
    return rows.pick(np.sort(order[firsts[~differ]]))
