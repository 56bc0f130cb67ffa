"""Tables of hourly prices, whose columns may be nodes, years or hours.

Each series' year is kept in a scratch file, as a chain of the pieces that tables give of it. So an outlook may be
larger than memory, and files may divide a year among them in any way.
"""

import pickle
from calendar import isleap
from collections.abc import Callable
from contextlib import closing
from itertools import compress
from typing import IO

import numpy as np

from bess_xl.arrays import Flags, Floats, Ints
from bess_xl.errors import FileError
from bess_xl.ingest import years as hours
from bess_xl.ingest.captions import bare_name, check_captioned_unit, read_label
from bess_xl.ingest.columns import Columns, PriceColumn, check_units, find_roles, hour_columns, node_columns
from bess_xl.ingest.dates import standard_offset
from bess_xl.ingest.headings import CODE, PRODUCTS, heading_key, market_named, read_heading, read_node_heading
from bess_xl.ingest.intervals import Cells
from bess_xl.ingest.outlooks.cambium import ENERGY, cambium_columns
from bess_xl.ingest.outlooks.draft import WHOLE_YEARS, Draft, DraftSeries, year_around
from bess_xl.ingest.scan import BLANK, Rows, Scan
from bess_xl.ingest.tables import Table
from bess_xl.markets.operators import either, operator_named
from bess_xl.numerals import number_readings
from bess_xl.seconds import HOUR

_ONE_PRICE = (
    "Remove the row or file that is repeated, choose one of several cases with --case, "
    "or name each node in a heading or a Node column."
)


def read_hourly(table: Table, draft: Draft, scratch: IO[bytes], tick: Callable[[], None]) -> None:
    cambium = ENERGY in map(str.lower, table.header)
    columns, options = cambium_columns(table, draft) if cambium else (_columns(table, draft), draft.options)
    scan = Scan(table, columns, "" if all(one.node for one in columns.prices) else draft.unnamed(table))
    with closing(scan.spool):
        scan.read(tick)
        for (cause, remedy), (_, line, example) in scan.findings.faults.items():
            if (cause, remedy) != BLANK:
                raise table.error(cause.format(example), remedy, line)
        for notice in scan.findings.said:
            draft.say(notice.text)
        if not cambium:
            check_captioned_unit(table)
            units = {row["unit"] for row in scan.details.values() if "unit" in row}
            draft.note(table, [*(table.header[one.position] for one in columns.prices), *units])
        cells, lines = scan.times()
        if not scan.counts.any():
            draft.say(f"{table.name} has no price in any row.")
        if not (wanted := _wanted(cells, len(lines), scan, draft)).any():
            return
        told = set(cells.get("operator", ())) - {""}
        operator = columns.operator or (operator_named(told.pop()) if len(told) == 1 else None)
        series = [draft.series_of(name, table, operator) for name in scan.names]
        cells, lines = {role: list(compress(column, wanted)) for role, column in cells.items()}, lines[wanted]
        starts = hours.read_starts(table, columns, cells, lines, options)
        years, slots = np.zeros((2, len(wanted)), np.int64)
        years[wanted], slots[wanted] = _years_and_slots(table, cells, lines, starts, series, draft)
        wanted &= (years >= draft.years.start) & (years < draft.years.stop)
        for part in scan.spool.parts():
            rows = part if wanted.all() else part.pick(wanted[part.times])
            _keep(rows, years, slots, starts is None, series, table, scratch)
            tick()


def _keep(
    rows: Rows, years: Ints, slots: Ints, counted: bool, series: list[DraftSeries], table: Table, scratch: IO[bytes]
) -> None:
    """Adds a piece to each series' year. Where nothing counts the hours, the order of the rows does."""
    keys = rows.nodes * 10_000 + years[rows.times]
    order = np.argsort(keys, kind="stable")
    for some in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(order) else ():
        number, year = divmod(int(keys[some[0]]), 10_000)
        own = slots[rows.times[some]].astype("i2")
        if own[0] < 0 and (len(own) in (24, 12 * 24) or len(own) > hours.SLOTS):
            cause = f"it has hours but no days, and {len(own):,} prices for {year}"
            raise table.error(cause, "Give every hour of each year, with its date.")
        piece = np.arange(len(own)) if own[0] < 0 else own, rows.prices[some], rows.lines[some].astype("u4")
        earlier, series[number].hourly[year] = series[number].hourly.get(year), scratch.seek(0, 2)
        pickle.dump((earlier, f"{table.name}, {table.row_word}", counted, piece), scratch)


def hourly_year(series: DraftSeries, year: int, draft: Draft, scratch: IO[bytes]) -> Floats:
    """The year's 8,760 or 8,784 prices in order. Raises `FileError` unless each is there once."""
    pieces, places, count, at = [], [], 0, series.hourly.get(year)
    while at is not None and count < 2 * hours.SLOTS:  # by then a repeat is certain, and memory stays bounded
        scratch.seek(at)
        at, place, counted, piece = pickle.load(scratch)
        pieces.append(piece)
        places.append(place)
        count += len(piece[0])
    slots, prices, lines = map(np.concatenate, zip(*reversed(pieces), strict=True))
    if counted and not isleap(year) and count == hours.SLOTS:
        raise FileError(f"{series.node} has 8,784 prices for {year}, which has 8,760 hours.", "Clear the 24 too many.")
    slots = hours.counted_slots(slots) if counted else slots
    kept = np.flatnonzero(isleap(year) | (slots < hours.LEAP_DAY.start) | (slots >= hours.LEAP_DAY.stop))
    if len(kept) < len(slots):
        draft.say("Prices for 29 February were passed over in the years that have none.")
    try:
        order = kept[hours.in_order(slots[kept], year)]
    except hours.HoursError as error:
        if error.repeated is None:
            raise FileError(f"{series.node} has {error.cause}.", WHOLE_YEARS) from None
        i = kept[error.repeated]
        place = np.repeat(places, [len(piece[0]) for piece in pieces])[::-1][i]
        raise FileError(f"{place} {lines[i]}: {series.node} has {error.cause}.", _ONE_PRICE) from None
    if len(order) > len(kept):
        draft.say("Clocks go forward in the files, but 1:00 has one price when they go back. It stands for both hours.")
    if prices.min() == prices.max():
        remedy = "Remove that column, or leave the year out with --years FIRST-LAST."
        raise FileError(f"Every hour of {year} has the same price at {series.node}.", remedy)
    return prices[order]


def _columns(table: Table, draft: Draft) -> Columns:
    header, named = table.header, draft.named_columns(table)
    roles = find_roles(header, named)
    nodes = {row[roles["node"]] for row in table.first_rows(20)} if "node" in roles else ()
    if sum(bool(number_readings(cell)) for cell in nodes) > 5 and not roles.keys() & {"price", "value"}:
        del roles["node"]  # in `timestamp,Hub,Busbar` both hold prices
    roles = {role: i for role, i in roles.items() if role not in ("price", "value")}
    usable = named or [i for i, cell in enumerate(header) if cell and i not in roles.values()]
    prices = hour_columns(header) or _headed_columns(table, usable, "node" in roles, bool(named), draft)
    if any(one.market == "day_ahead" for one in prices):
        prices = [one for one in prices if one.market != "real_time"]
    real = [one for one in prices if (label := read_label(header[one.position])).real or label.dollar_year]
    if real and any(read_label(header[one.position]).nominal for one in prices if one not in real):
        prices = real if draft.given_dollar_year else [one for one in prices if one not in real]
    check_units(table, [one.position for one in prices] or usable)
    if not prices:
        raise FileError(f"No column of {table.name} holds prices.", "Name those that do with --columns.")
    draft.say_passed_over(table, (columns := Columns(roles, prices)).unused(header))
    return columns


def _headed_columns(table: Table, usable: list[int], node_column: bool, named: bool, draft: Draft) -> list[PriceColumn]:
    """A heading may give a year, a case and a node: `HB_WEST 2028 High`. A bus called `BUS_2030` has no year."""
    labels = {i: read_label(table.header[i]) for i in usable}
    years = {i: str(one.year) for i, one in labels.items() if one.year}
    if not (len(years) == len(usable) or (len(set(years.values())) > 1 and 2 * len(years) > len(usable))):
        years = {}
    cases = {i: labels[i].case for i in years or usable}
    by_case = all(cases.values()) and (len(set(cases.values())) > 1 or bool(draft.case))
    found, headings = [], {}
    for i in compress(cases, draft.wanted(table, ((case if by_case else None, None) for case in cases.values()))):
        is_code = CODE.fullmatch(table.header[i]) and not (years or by_case)
        name = table.header[i] if is_code else bare_name(table.header[i], year=bool(years), case=by_case)
        if not name or read_heading(name).role in ("price", "value"):
            found.append(PriceColumn(i, market=read_heading(name).market or ""))
        elif named:
            found.append(PriceColumn(i, (one := read_node_heading(name)).node, one.market or ""))
        else:
            headings[i] = name
    if found:  # beside a column that is just called a price, another is one only if its heading says so
        says = () if node_column else ("price", "node")
        headings = {i: name for i, name in headings.items() if read_node_heading(name).says in says}
    found += node_columns(table, headings, True, draft.options) if headings else []
    found = [one for one in found if heading_key(one.node) not in PRODUCTS]
    return [one._replace(node="" if node_column else one.node, year=years.get(one.position, "")) for one in found]


def _wanted(cells: Cells, count: int, scan: Scan, draft: Draft) -> Flags:
    """The times that have prices, of the case and market that are wanted."""
    table, blank = scan.table, [""] * count
    wanted = np.isin(np.arange(count), np.flatnonzero(scan.counts))
    if cells.keys() & {"case", "market"}:
        markets = map(market_named, cells.get("market", blank))
        wanted &= np.array(draft.wanted(table, zip(cells.get("case", blank), markets, strict=True)), bool)
    if "column_year" in cells:
        priced = set(compress(cells["column_year"], wanted))
        empty = [table.header[one.position] for one in scan.columns.prices if one.year not in priced]
        draft.say_passed_over(table, empty)
    return wanted


def _years_and_slots(
    table: Table, cells: Cells, lines: Ints, starts: hours.Starts | None, series: list[DraftSeries], draft: Draft
) -> tuple[Ints, Ints]:
    """Without dates, the slots only count the hours."""
    if starts:
        years, slots = hours.hours_of_year(_on_markets_clock(table, starts, series, draft))
        if starts.readings.dated and "column_year" not in cells:
            return years, slots
    else:
        slots = hours.counted_hours(table, cells, lines)
    written = cells.get("column_year") or cells.get("year") or [str(year_around(table) or "")] * len(lines)
    if not (years := np.array([read_label(cell).year or 0 for cell in written])).all():
        remedy = "Put the year in the heading, in a Year column, or in the name of the sheet or file."
        raise table.error("it does not say which year its prices are for", remedy, lines[years == 0][0])
    return years, slots


def _on_markets_clock(table: Table, starts: hours.Starts, series: list[DraftSeries], draft: Draft) -> Ints:
    walls, _, own, readings = starts
    if (readings.seconds % HOUR).any() or len(set(readings.cells.get("quarter", ()))) in (4, 12):
        raise table.error("it has times that are not whole hours", "An outlook is hourly: average its prices by hour.")
    if own is None:
        return walls
    offsets = {standard_offset(one.clock.zone) for one in draft.operators(series)}
    known = any(one.operator for one in series)
    if (len(offsets) > 1 and (known or own not in offsets)) or not (offsets or own):
        cause = "its times must be put on one market's clock, and it does not say which"
        raise table.error(cause, f"Give --operator: {either()}.")
    if not (shift := offsets.pop() - own if len(offsets) == 1 else 0):
        return walls
    draft.say(f"The times of {table.name} were moved by {abs(shift) // HOUR} hours, from UTC{own / HOUR:+g}.")
    if hours.hours_of_year(walls.min(keepdims=True))[1][0]:
        return walls + shift
    draft.say("Its years are those of that clock, so the hours that overhang one end of each fill the other.")
    years = walls.astype("datetime64[s]").astype("datetime64[Y]")
    start, stop = (edge.astype("datetime64[s]").astype(np.int64) for edge in (years, years + 1))
    return start + (walls + shift - start) % (stop - start)
