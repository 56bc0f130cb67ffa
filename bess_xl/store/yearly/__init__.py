"""Tables that users already have, such as `LMP_2022` with ERCOT's columns, read in place and never changed."""

import hashlib
import json
import re
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import asdict, dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import sqlalchemy as sa
from sqlalchemy.sql.operators import custom_op

from bess_xl import folders
from bess_xl.arrays import Floats
from bess_xl.errors import StoreError
from bess_xl.files import replace_file
from bess_xl.markets.clock import OperatorName
from bess_xl.markets.operators import DEFAULT_OPERATOR
from bess_xl.markets.outlook import Outlook
from bess_xl.markets.records import Market, node_key
from bess_xl.progress import Progress, silent
from bess_xl.seconds import HOUR
from bess_xl.store.contract import Rows, Series, Store, Table, slices, unfilled_prices
from bess_xl.store.sql.address import Address
from bess_xl.store.sql.database import LIST_LENGTH, Database
from bess_xl.store.yearly.rows import NodeRows, TableClock, fetch, moments, work_out_timing
from bess_xl.store.yearly.tables import PriceTable, TableSettings, index_advice

KEPT_FROM_ROWS = 200_000
"""A smaller table is surveyed afresh by every command."""
INDEX_ADVISED_FROM_ROWS = 2_000_000
_ROWS_PER_QUERY = 500_000
_HOURS_IN_YEAR = 8784
_CACHE_VERSION = 1
_SLOTS_PER_DAY = 100

# What the catalogue knows of a table without reading it. Neither query gives a row for a view.
STAMPS = {
    "sqlserver": """SELECT o.object_id, o.modify_date, SUM(p.rows) FROM sys.objects AS o
        JOIN sys.partitions AS p ON p.object_id = o.object_id AND p.index_id < 2
        JOIN sys.schemas AS s ON s.schema_id = o.schema_id
        WHERE s.name = :schema AND o.name = :name GROUP BY o.object_id, o.modify_date""",
    "postgresql": """SELECT pg_relation_filenode(relid), pg_relation_size(relid), n_tup_ins, n_tup_upd, n_tup_del
        FROM pg_stat_user_tables WHERE schemaname = :schema AND relname = :name AND pg_relation_size(relid) > 0""",
}


@dataclass(frozen=True)
class Survey:
    stamp: str
    timing: TableClock
    nodes: dict[str, list[tuple[Any, int, int, int]]]
    """By `node_key`, each spelling in the table with its first start, last start and number of rows."""

    @property
    def rows(self) -> int:
        return sum(spelling[3] for spellings in self.nodes.values() for spelling in spellings)


def stamp(connection: sa.Connection, address: Address, table: PriceTable) -> str:
    """Changes when rows come or go. If the catalogue cannot tell, or the year is not over, also every day."""
    if address.kind == "sqlite":
        files = [Path(address.database), Path(f"{address.database}-wal")]
        states = [file.stat() for file in files if file.exists()]
        return str([(state.st_mtime_ns, state.st_size) for state in states if state.st_size])
    rows = connection.execute(sa.text(STAMPS[address.kind]), {"schema": table.table.schema, "name": table.name}).all()
    year = re.search(r"(19|20)\d\d", table.name)
    settled = rows and year and int(year[0]) < date.today().year
    return f"{[tuple(row) for row in rows]} {'' if settled else date.today()}"


def _digest(*state: object) -> str:
    return hashlib.sha256(repr(state).encode()).hexdigest()[:32]


def _coverage(connection: sa.Connection, table: PriceTable, timing: TableClock, times: Any) -> dict[str, list[Any]]:
    """Text dates do not sort, so the server is sent what each one means and sends back a row for each node."""
    days = [(cell, day.toordinal()) for cell in dict.fromkeys(row[0] for row in times) if (day := timing.day(cell))]
    hours = {row[1]: hour for row in times if (hour := timing.hour_beginning(row[1])) is not None}
    nodes: dict[str, list[Any]] = {}
    for part in slices(len(days) if hours else 0, LIST_LENGTH):
        query = coverage_query(table, days[part], hours, connection.dialect.name)
        for name, first, last, count in connection.execute(query).all():
            if count and isinstance(name, str | int | float) and node_key(str(name)):
                nodes.setdefault(node_key(str(name)), []).append((name, _moments(first)[0], _moments(last)[1], count))
    return nodes


def coverage_query(table: PriceTable, days: list[tuple[Any, int]], hours: dict[Any, int], dialect: str) -> sa.Select:
    def number(value: int) -> sa.ColumnElement:
        return sa.literal_column(str(value), sa.Integer)  # our own, and so not among the limited parameters

    listed = sa.values(sa.column("cell", table.date.type), sa.column("slot", sa.Integer), name="days")
    listed = listed.data([(cell, number(ordinal * _SLOTS_PER_DAY)) for cell, ordinal in days])
    meanings = listed.cte("days") if dialect == "sqlite" else listed
    slot = meanings.c.slot + sa.case(*((table.hour == cell, number(hour + 1)) for cell, hour in hours.items()))
    priced: list[sa.ColumnElement] = [table.price.is_not(None)]
    if isinstance(table.price.type, sa.String | sa.types.NullType):
        priced.append(sa.func.ltrim(table.price) != sa.literal_column("''"))
    # Unless a plus takes its column's affinity off the date, SQLite compares every row with every listed day.
    day = sa.UnaryExpression(table.date, operator=custom_op("+")) if dialect == "sqlite" else table.date
    # An outer join leaves the planner no choice but to read the big table once.
    rows = table.table.outerjoin(meanings, day == meanings.c.cell)
    return (
        sa.select(table.node, sa.func.min(slot), sa.func.max(slot), sa.func.count(slot))
        .select_from(rows)
        .where(*priced)
        .group_by(table.node)
    )


def _moments(slot: int) -> list[int]:
    ordinal, hour_ending = divmod(slot, _SLOTS_PER_DAY)
    return sorted(moments(date.fromordinal(ordinal), hour_ending - 1))


def import_refusal(address: Address) -> StoreError:
    beside = (
        "" if address.kind == "sqlite" else ", or add ?schema=bess_prices to the URL for a store of its own beside them"
    )
    outlooks = " Outlooks, zones and queues that are loaded with ?schema=bess_xl serve these tables." if beside else ""
    return StoreError(
        f"There are yearly price tables in {address.label}, and bess-xl only reads those.",
        f"Name another store with --db{beside}. `bess-xl copy` brings their prices over.{outlooks}",
    )


class YearlyStore(Store):
    synthetic = False

    def __init__(
        self,
        database: Database,
        tables: list[PriceTable],
        mapping: TableSettings,
        beside: Store | None = None,
        progress: Progress = silent,
    ) -> None:
        self.description = f"Yearly tables in {database.address.product}"
        self._beside = beside
        """Our own tables in the same database, while they hold outlooks, facts or projects and no history."""
        self._database, self._address = database, database.address
        self._tables, self._mapping, self._progress = tables, mapping, progress
        self._stamps: dict[PriceTable, str] = {}
        self._surveys: dict[PriceTable, Survey] = {}
        self._last_node: NodeRows | None = None
        """Within a snapshot: a study asks for a node's coverage and then for its prices, and one query serves both."""
        self._warnings: dict[Any, str] = {}

    def revision(self) -> str:
        # SQL Server's catalogue does not show a price that was changed in place, so a token lasts a day.
        day = self._address.kind == "sqlserver" and date.today()
        with self.snapshot():
            beside = self._beside and self._beside.revision()
            return _digest(self._address.url, self._mapping, list(self._stamps.values()), day, beside)

    def series(self, market: Market | None = None, node: str | None = None) -> list[Series]:
        """One node's count is exact. In the whole list it counts rows, so a repeated row can hide a gap."""
        if market not in (None, "day_ahead"):
            return []
        with self.snapshot():
            surveys = self._surveyed().values()
            if node is None:
                return [self._listed(key) for key in sorted({key for found in surveys for key in found.nodes})]
            key = node_key(node)
            self._last_node = self._node_rows([key], None)
            if not len(starts := self._last_node.starts):
                return []
            first, last = int(starts[0]), int(starts[-1])
            return [replace(self._listed(key), first_start=first, last_start=last, count=len(starts))]

    def read(
        self, operator: OperatorName, nodes: Sequence[str], market: Market, step_seconds: int, start: int, stop: int
    ) -> Floats:
        prices = unfilled_prices(nodes, step_seconds, start, stop)
        if not prices.size or (operator, market, step_seconds) != (DEFAULT_OPERATOR.name, "day_ahead", HOUR):
            return np.full_like(prices, np.nan)
        rows_per_node = max(prices.shape[1], _HOURS_IN_YEAR)
        with self.snapshot():
            for part in slices(len(nodes), min(LIST_LENGTH, _ROWS_PER_QUERY // rows_per_node)):
                keys, rows = np.unique(np.array([node_key(node) for node in nodes[part]], object), return_inverse=True)
                found = self._node_rows(keys.tolist(), (start, stop - 1))
                self._warnings = {**found.warnings(start, stop), **self._warnings}
                inside = (start <= found.starts) & (found.starts < stop)
                grid = np.full((len(keys), prices.shape[1]), np.nan)
                grid[found.node_index[inside], (found.starts[inside] - start) // HOUR] = found.prices[inside]
                prices[part] = grid[rows]
        return prices

    def read_outlook(self, outlook: Outlook, nodes: Sequence[str], year: int) -> Floats:
        assert self._beside, "only our own tables hold outlooks"
        return self._beside.read_outlook(outlook, nodes, year)

    def name_owners(self) -> dict[tuple[str, OperatorName], str]:
        with self.snapshot():
            surveys = self._surveyed().items()
        return {
            (key, DEFAULT_OPERATOR.name): table.point for table, found in surveys if table.point for key in found.nodes
        }

    def write_refusal(self) -> StoreError:
        return import_refusal(self._address)

    def _refuse(self, *arguments: object, **options: object) -> NoReturn:
        raise self.write_refusal()

    write = _transaction = _refuse
    _set_info = _insert = _update = _delete = _remove_prices = _insert_outlook_year = _refuse

    def snapshot(self) -> AbstractContextManager[None]:
        """On a SQL Server that allows no snapshots, reads see what is committed: we do not lock the user's tables."""

        def take_stamps(connection: sa.Connection) -> None:
            self._last_node = None
            self._stamps = {table: stamp(connection, self._address, table) for table in self._tables}
            if self._address.kind == "sqlite":  # whose stamps read nothing, and so fix no moment
                connection.exec_driver_sql("SELECT count(*) FROM sqlite_master").all()

        return self._database.snapshot(take_stamps)

    def take_warnings(self) -> list[str]:
        warnings, self._warnings = list(self._warnings.values()), {}
        return warnings

    def close(self) -> None:
        self._database.close()

    def _rows(self, table: Table, node: str | None = None, market: Market | None = None) -> Rows:
        return self._beside._rows(table, node, market) if self._beside else []

    def _surveyed(self) -> dict[PriceTable, Survey]:
        for table, now in self._stamps.items():
            if table not in self._surveys or self._surveys[table].stamp != now:
                found = self._surveys[table] = self._database.read(partial(self._survey, table, now))
                large = found.rows >= INDEX_ADVISED_FROM_ROWS
                advice = self._database.read(partial(index_advice, table=table)) if large else []
                self._warnings |= {text: text for text in found.timing.assumptions + advice}
        return self._surveys

    def _survey(self, table: PriceTable, now: str, connection: sa.Connection) -> Survey:
        """From the cache, if it was made when the table had the stamp that it has `now`."""
        name = _digest(_CACHE_VERSION, self._address.url, table.table.fullname, table.column_names, self._mapping)
        path = folders.cache() / "yearly-tables" / f"{name}.json"
        with suppress(OSError, ValueError, KeyError, TypeError):
            kept = json.loads(path.read_text(encoding="utf-8"))
            if kept["stamp"] == now:
                return Survey(now, TableClock(**kept["timing"]), kept["nodes"])

        done, steps = 2 * self._tables.index(table), 2 * len(self._tables)
        self._progress(f"Reading the dates of {table.name}", done, steps)
        times = connection.execute(sa.select(*table.time_columns).distinct()).all()
        self._progress(f"Listing the nodes of {table.name}", done + 1, steps)
        timing = work_out_timing(table.name, times, self._mapping)
        found = Survey(now, timing, _coverage(connection, table, timing, times))
        if found.rows >= KEPT_FROM_ROWS:
            with suppress(OSError):  # without a cache it is only slower
                replace_file(path, json.dumps(asdict(found)).encode())
        return found

    def _listed(self, key: str) -> Series:
        spellings = [spelling for found in self._surveys.values() for spelling in found.nodes.get(key, [])]
        first, name = min((spelling[1], str(spelling[0]).strip()) for spelling in spellings)
        last, rows = max(spelling[2] for spelling in spellings), sum(spelling[3] for spelling in spellings)
        count = min(rows, (last - first) // HOUR + 1)
        return Series(name, DEFAULT_OPERATOR.name, "day_ahead", HOUR, first, last, count)

    def _node_rows(self, keys: list[str], span: tuple[int, int] | None) -> NodeRows:
        """Only the tables that have these nodes in this span are asked."""
        if self._last_node and self._last_node.keys == keys:
            return self._last_node
        found = NodeRows(keys)
        for table, surveyed in self._surveyed().items():
            spellings = [
                name
                for key in keys
                for name, first, last, _ in surveyed.nodes.get(key, [])
                if not span or (first <= span[1] and span[0] <= last)
            ]
            query = partial(fetch, table=table, spellings=list(dict.fromkeys(spellings)), span=span)
            if rows := self._database.read(query):
                found.add(rows, table, surveyed.timing)
        found.resolve_repeats()
        return found
