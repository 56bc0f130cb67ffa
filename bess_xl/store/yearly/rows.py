"""Rows of yearly tables, as loaders have left them, made into one price an hour. Faulty rows are reported.

How dates and hours are written is worked out from the whole table. `None` is a cell that cannot be read.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any, cast

import numpy as np
import sqlalchemy as sa

from bess_xl.arrays import Floats, Ints, grouped
from bess_xl.errors import FileError, StoreError
from bess_xl.ingest.dates import DateOrder, as_date, find_date_order, parse_hour, parse_moment
from bess_xl.ingest.numbers import parse_numbers
from bess_xl.markets.clock import local_time
from bess_xl.markets.operators import DEFAULT_OPERATOR
from bess_xl.markets.records import node_key
from bess_xl.seconds import HOUR
from bess_xl.settings import settings_path
from bess_xl.store.contract import LARGEST_VALUE, slices
from bess_xl.store.months import rounded
from bess_xl.store.sql.database import LIST_LENGTH
from bess_xl.store.yearly.tables import PriceTable, TableSettings

_LAST_MINUTE = re.compile(r"(.*[ T])?23:59(:59(\.\d+)?|:00)?")
_FLAGS = dict.fromkeys(["Y", "YES", "T", "TRUE", "1", "1.0", "-1"], True)
_FLAGS |= dict.fromkeys(["N", "NO", "F", "FALSE", "0", "0.0", ""], False)


def read_date(cell: object, day_first: bool) -> date | None:
    text = _text(cell).removesuffix(".0")
    if len(text) == 5:  # a count of days, which Excel and SQL Server start two days apart
        return None
    day, time = parse_moment(text) or (None, None)
    number = None if day is None or (time and time.seconds) else day.dmy if day_first else day.mdy
    return None if number is None else as_date(number)


def read_hour(cell: object) -> int | None:
    """From 0 to 25."""
    if _LAST_MINUTE.fullmatch(_text(cell)):  # how a time column, which has no 24:00, is often made to hold it
        return 24
    # SQL Server's DATETIME puts every time on this day. Only in a spreadsheet does its midnight mean 24:00.
    time = parse_hour(_text(cell).removeprefix("1900-01-01").lstrip(" T"))
    return None if time is None or time.seconds % HOUR else time.seconds // HOUR


def read_flag(cell: object) -> bool | None:
    return _FLAGS.get(_text(cell))


def read_prices(cells: Sequence[Any]) -> Floats:
    """NaN for a blank, which is a missing price and never zero, and infinity for what is no number."""
    typed = np.array([isinstance(cell, float | int | Decimal) for cell in cells], bool)
    prices, spelled = np.empty(len(cells)), np.flatnonzero(~typed)
    prices[typed] = [cell for cell, is_number in zip(cells, typed, strict=True) if is_number]
    prices[spelled], faults = parse_numbers([_text(cells[i]) for i in spelled.tolist()])
    for faulty in faults.values():
        prices[spelled[faulty]] = np.inf
    return prices


def _text(cell: object) -> str:
    """Bulk loaders leave quotes, and a carriage return in the last column."""
    return "" if cell is None else str(cell).strip().strip('"').strip().upper()


@dataclass(frozen=True)
class TableClock:
    day_first: bool
    hours: str
    flagged: bool
    """Whether the flag marks the second of the two autumn hours, and nothing else."""
    long_days: list[str]
    """Days with an hour 25. Some loaders number the repeated hour so and others count on, so they cannot be read."""
    assumptions: list[str]
    """What the user must be told about these conventions."""

    def hour_beginning(self, cell: object) -> int | None:
        """Hours from the midnight that begins the row's date, on the wall clock."""
        hour = read_hour(cell)
        if hour is None or hour > (23 if self.hours == "beginning" else 24):
            return None
        if self.hours == "beginning":
            return hour
        return 23 if hour == 0 and self.hours == "ending" else hour - 1

    def day(self, cell: object) -> date | None:
        day = read_date(cell, self.day_first)
        return None if day is None or day.isoformat() in self.long_days else day

    def start(self, date_cell: object, hour_cell: object, flag_cell: object = None) -> tuple[int, bool] | None:
        """The row's interval, and whether it could as well be the next one; `None` if it names no hour."""
        day, hour = self.day(date_cell), self.hour_beginning(hour_cell)
        if day is None or hour is None:
            return None
        earlier, later = moments(day, hour)
        if later < earlier:  # the hour that spring skips
            return None
        if later == earlier or not self.flagged:
            return earlier, later > earlier
        repeated = read_flag(flag_cell)
        return None if repeated is None else (later if repeated else earlier, False)


def moments(day: date, hour_beginning: int) -> tuple[int, int]:
    """Both readings of a wall-clock hour. They differ only when the clocks change."""
    wall = (datetime.combine(day, time()) + timedelta(hours=hour_beginning)).replace(tzinfo=DEFAULT_OPERATOR.clock.zone)
    return int(wall.timestamp()), int(wall.replace(fold=1).timestamp())


def work_out_timing(table: str, times: Sequence[Sequence[Any]], mapping: TableSettings) -> TableClock:
    """`times` is every distinct date, hour and, if there is one, flag in the table."""
    assumptions = []
    dates = {row[0] for row in times}
    written = {moment[0]: str(cell) for cell in sorted(dates, key=str) if (moment := parse_moment(_text(cell)))}
    try:
        # A column under ERCOT's own heading has the month first, unless its dates or the settings say otherwise.
        given, usual = cast(DateOrder | None, mapping.date_order), None if mapping.date else "mdy"
        is_day_first = find_date_order(written, given, cast(DateOrder | None, usual)) == "dmy"
    except FileError as error:
        raise StoreError(
            f"The dates of the table {table} cannot be read: {error.cause}.",
            'Write them all in one way, and give date_order = "mdy" or "dmy" under [yearly_tables] in the settings.',
        ) from None

    days = {cell: read_date(cell, is_day_first) for cell in dates}
    hours = {cell: read_hour(cell) for cell in {row[1] for row in times}}
    clock = [(day, hour) for row in times if (day := days[row[0]]) and (hour := hours[row[1]]) is not None]
    if times and not clock:
        raise StoreError(
            f"No row of {table} has a date and an hour that can be read; one has {times[0][0]!r} and {times[0][1]!r}.",
            "Dates look like 01/31/2022 or 2022-01-31, and hours like 1 or 01:00. "
            f"Other columns can be named under [yearly_tables] in {settings_path()}.",
        )

    convention = mapping.hours or "ending"
    if not mapping.hours and (zeros := [cell for cell, hour in hours.items() if hour == 0]):
        choices = (
            'hours = "ending" (0 is hour ending 24 of the same date), "ending_next_day" (of the date before) '
            'or "beginning" (0 is the first hour) under [yearly_tables] in the settings'
        )
        # Moments of time begin at 01:00 on the first date and spill into one more; a day's own hours do neither.
        spills = min(clock)[1] != 0 and max(clock)[1] == 0
        if spills or mapping.hour or not all(":" in _text(cell) for cell in zeros):
            raise StoreError(
                f"The table {table} has an hour 0, which can mean three things.", f"Choose with {choices}."
            )
        assumptions.append(f"In {table}, 00:00 was read as hour ending 24 of the same date. Confirm it with {choices}.")

    timing = TableClock(
        is_day_first, convention, False, sorted({f"{day}" for day, hour in clock if hour == 25}), assumptions
    )
    marked = [timing.start(row[0], row[1]) for row in times if len(row) > 2 and read_flag(row[2])]
    in_repeated_hour = [start[1] for start in marked if start]
    return replace(timing, flagged=bool(in_repeated_hour) and all(in_repeated_hour))


_NO_TIME = -1
_WORDING = {
    "time": "{table} has rows that name no hour on ERCOT's clock, such as ({example}). They were left out: "
    "mend their date, hour or flag.",
    "price": "{table} has prices that are not numbers, as in ({example}). They were left out: mend them.",
    "order": "{table} has no flag that tells the two hours ending 02:00 apart when the clocks go back, so its rows "
    "were taken in the order that the database gave them, and the two prices may be swapped ({example}). "
    "Add a DSTFlag column, with Y on the second hour alone.",
    "single": "{table} has one price for the two hours ending 02:00 when the clocks go back, and no flag to say whose "
    "it is. It was taken as the first hour's, and the second has none ({example}). Add that row, with DSTFlag Y.",
    "conflict": "Rows of {table} give different prices for one node and hour, such as {example}. Those hours were "
    "left out: delete the wrong rows.",
}


def fetch(
    connection: sa.Connection, table: PriceTable, spellings: Sequence[Any], span: tuple[int, int] | None
) -> list[Any]:
    """Names are matched as they are spelled in the table, with no function around the column, so its index serves."""
    query = sa.select(table.node, table.price, *table.time_columns)
    if span and isinstance(table.date.type, sa.Date | sa.DateTime):
        first, last = (local_time(moment, DEFAULT_OPERATOR.name).date() for moment in span)
        days = first, last + timedelta(1)  # hour ending 24 may be dated the next day
        typed = days if isinstance(table.date.type, sa.Date) else [datetime.combine(day, time()) for day in days]
        query = query.where(table.date.between(*typed))
    rows: list[Any] = []
    for part in slices(len(spellings), LIST_LENGTH):
        with connection.execute(query.where(table.node.in_(spellings[part]))) as result:
            rows += result.cursor.fetchall()
    return rows


class NodeRows:
    """Call `add` for each table, then `resolve_repeats`. The arrays are then in order of node and time."""

    def __init__(self, keys: list[str]) -> None:
        self.keys = keys
        self.node_index: Ints = np.empty(0, np.int64)
        self.starts: Ints = np.empty(0, np.int64)
        self.prices: Floats = np.empty(0)
        self._table_ends: dict[str, int] = {}
        self._faults: list[tuple[str, str, Ints, Callable[[int], str]]] = []
        """The kind, the table, the starts that are affected, and what describes the case at a position in those."""

    def add(self, rows: list[Any], table: PriceTable, timing: TableClock) -> None:
        nodes, cells, *times = zip(*rows, strict=True)
        positions = {key: position for position, key in enumerate(self.keys)}
        node_index = _decoded(nodes, lambda name: positions.get(node_key(str(name)), -1))
        time_cells = list(zip(*times, strict=True))
        starts, either_hour = _decoded(time_cells, lambda time: timing.start(*time) or (_NO_TIME, 0)).T
        if isinstance(table.price.type, sa.REAL):  # 4999.99 in four bytes is 4999.9902 in eight
            prices = _decoded(cells, lambda cell: np.nan if cell is None else float(str(np.float32(cell))))
        else:
            distinct, positions_of_cells = _distinct(cells)
            prices = read_prices(distinct)[positions_of_cells]

        given = ~np.isnan(prices) & (node_index >= 0)
        usable = given & (starts != _NO_TIME) & (np.abs(prices) <= LARGEST_VALUE)
        for kind, of_kind in (("time", starts == _NO_TIME), ("price", starts != _NO_TIME)):
            faulty = np.flatnonzero(given & ~usable & of_kind)
            cases = [", ".join(str(cell).strip()[:40] for cell in rows[row]) for row in faulty.tolist()]
            self._faults.append((kind, table.name, starts[faulty], cases.__getitem__))

        unflagged = len(self.starts) + np.flatnonzero(either_hour[usable])
        self.node_index = np.append(self.node_index, node_index[usable])
        self.starts = np.append(self.starts, starts[usable])
        self.prices = np.append(self.prices, rounded(prices[usable]))
        self._table_ends[table.name] = len(self.starts)
        self._separate_autumn_hours(unflagged, table.name)

    def resolve_repeats(self) -> None:
        """Rows that agree count once. Nothing says which of two that differ is the later, so neither is used."""
        _, firsts, hour = np.unique(self.node_index << 40 | self.starts, return_index=True, return_inverse=True)
        disputed = np.zeros(len(firsts), bool)
        disputed[hour[self.prices != self.prices[firsts][hour]]] = True
        rows = np.flatnonzero(disputed[hour])
        source = np.searchsorted(list(self._table_ends.values()), rows, side="right")
        for number, table in enumerate(self._table_ends):
            self._report_hours("conflict", table, rows[source == number])
        kept = firsts[~disputed]
        self.node_index, self.starts, self.prices = self.node_index[kept], self.starts[kept], self.prices[kept]

    def warnings(self, start: int, stop: int) -> dict[tuple[str, str], str]:
        """One for each kind of fault in each table, if it touches this span or may do so."""
        found = {}
        for kind, table, starts, example in self._faults:
            if (touching := (starts == _NO_TIME) | ((start <= starts) & (starts < stop))).any():
                found[kind, table] = _WORDING[kind].format(table=table, example=example(int(touching.argmax())))
        return found

    def _separate_autumn_hours(self, unflagged: Ints, table: str) -> None:
        """Move the rows that belong to the second of the two hours. Three different prices stay, as a conflict."""
        hours = grouped(unflagged.tolist(), lambda row: (int(self.node_index[row]), int(self.starts[row])))
        ordered, single = [], []
        for (node, start), rows in hours.items():
            different = list(dict.fromkeys(self.prices[rows].tolist()))
            if len(different) == 2:
                self.starts[[row for row in rows if self.prices[row] == different[1]]] += HOUR
                ordered += rows
            elif len(different) == 1:
                # Two equal rows are both hours, unless the hour before shows that the day was loaded twice.
                loads = int(np.count_nonzero((self.node_index == node) & (self.starts == start - HOUR)))
                if len(rows) > max(loads, 1):
                    self.starts[rows[-1]] += HOUR
                else:
                    single += rows
        self._report_hours("order", table, np.array(ordered, np.int64))
        self._report_hours("single", table, np.array(single, np.int64))

    def _report_hours(self, kind: str, table: str, rows: Ints) -> None:
        nodes, starts, keys = self.node_index[rows], self.starts[rows], self.keys

        def example(case: int) -> str:
            begins = local_time(starts[case], DEFAULT_OPERATOR.name)
            return f"{keys[nodes[case]]} on {begins:%Y-%m-%d}, hour ending {begins.hour + 1}"

        self._faults.append((kind, table, starts, example))


def _decoded(cells: Sequence[Any], meaning: Callable[[Any], Any]) -> np.ndarray:
    """Each different value is read once."""
    distinct, positions = _distinct(cells)
    return np.array([meaning(cell) for cell in distinct])[positions]


def _distinct(cells: Sequence[Any]) -> tuple[list[Any], Ints]:
    positions = {cell: position for position, cell in enumerate(dict.fromkeys(cells))}
    return list(positions), np.fromiter(map(positions.__getitem__, cells), np.int64)
