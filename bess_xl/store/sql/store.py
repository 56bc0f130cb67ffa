"""A full price store on SQL Server or PostgreSQL, with a row for each price so that people can query it.

New and stored prices are compared here rather than by MERGE. The servers then get the same plain INSERT and UPDATE,
a login needs no further rights, and prices outside a series' coverage, as in every daily load, need no comparing.
No count is taken from the driver, because a SQL Server with NOCOUNT on gives none.
"""

import itertools
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
import sqlalchemy as sa

from bess_xl.arrays import Floats, Ints
from bess_xl.errors import StoreError
from bess_xl.markets.clock import OperatorName
from bess_xl.markets.outlook import Outlook
from bess_xl.markets.records import Market, PriceBatch, node_key
from bess_xl.store.contract import Rows, Series, Store, T, Table, WriteCounts, slices, unfilled_prices
from bess_xl.store.months import TICKS_PER_DOLLAR, MonthGrid
from bess_xl.store.sql.database import LIST_LENGTH, Database, Work
from bess_xl.store.sql.tables import (
    ADDED_TABLES,
    FORMAT_VERSION,
    Tables,
    check_texts,
    migrate,
    note_clocks,
    stored_format,
)
from bess_xl.store.writing import Merge, spooled

ROWS_PER_QUERY = 500_000
_ROWS_PER_UPDATE = 20_000
_SLOTS_PER_YEAR = 10_000
_RUN_THE_SCRIPTS = (
    "Ask its administrator to run additions.sql, views.sql and the grants in roles.sql, from bess-xl's sql folder."
)


class ServerStore(Store):
    """Opened through `open_store`. Each process opens its own.

    A reader leaves a store of an earlier format as it is. A writer first migrates it, wholly or not at all.
    """

    _unit_seconds = 60

    def __init__(self, database: Database, schema: str, *, write: bool) -> None:
        self.description = f"{database.address.product} price store"
        self._database = database
        self._tables = Tables(schema)
        self._writable = write
        self._writer: sa.Connection | None = None
        self._format = database.read(self._pin)
        if write and self._format < FORMAT_VERSION:
            self._migrate()
        self._present = {name for owner, name in database.table_names() if str(owner).lower() == schema}
        absent = [table.name for table in self._tables.metadata.sorted_tables if table.name not in self._present]
        if absent and self._format == FORMAT_VERSION:
            raise StoreError(
                f"The price store in {database.address.label} is incomplete: your login sees no {', '.join(absent)}.",
                _RUN_THE_SCRIPTS,
            )

    def has_prices(self) -> bool:
        count = sa.select(sa.func.count()).select_from(self._tables.series)
        return bool(self._read(lambda connection: connection.scalar(count)))

    def read(
        self, operator: OperatorName, nodes: Sequence[str], market: Market, step_seconds: int, start: int, stop: int
    ) -> Floats:
        prices = unfilled_prices(nodes, step_seconds, start, stop)
        if not prices.size:
            return prices
        series, step = self._tables.series.c, int(step_seconds) // 60
        ids = sa.select(series.node_key, series.series_id).where(
            series.operator == operator, series.market == market, series.step_minutes == step
        )
        minutes = np.arange(start, stop, step_seconds, dtype=np.int64) // 60
        return self._read(lambda connection: _read_named(connection, self._tables.price, ids, nodes, minutes))

    def write(self, batches: Iterable[PriceBatch]) -> WriteCounts:
        # Set aside, so that the transaction can be tried again, and holds no lock while files are read.
        with spooled(batches) as replay:

            def work() -> WriteCounts:
                note_clocks(self._connection, self._database.address.kind, self._tables)
                merge = Merge(before := self._series_by_id(), self.name_owners())
                for grid, ids in merge.grids(replay(), ROWS_PER_QUERY):
                    self._write_grid(merge, grid, ids)
                grown = self._series_rows({i: one for i, one in merge.series.items() if one is not before.get(i)})
                self._insert("series", [row for row in grown if row[0] not in before])
                self._update("series", [row for row in grown if row[0] in before], keys=1)
                self._insert("owners", merge.claims())
                return merge.counts()

            return self._change(work, WriteCounts.any_change)

    def read_outlook(self, outlook: Outlook, nodes: Sequence[str], year: int) -> Floats:
        series, table, slots = self._tables.outlook_series.c, self._tables.outlook_value, _slots(outlook, int(year))
        ids = sa.select(series.node_key, series.series_id).where(series.outlook_key == node_key(outlook.name))
        values = self._read(lambda connection: _read_named(connection, table, ids, nodes, slots))
        expected = [bool((one := outlook.series_named(node)) and year in one.years) for node in nodes]
        if np.isnan(values[expected]).any():
            raise StoreError(
                f"Values for {year} are missing from the outlook {outlook.name} in {table.fullname}.",
                "Import the outlook again.",
            )
        return values

    def snapshot(self) -> AbstractContextManager[None]:
        return nullcontext() if self._writer else self._database.snapshot(self._pin)

    def close(self) -> None:
        self._database.close()

    def _migrate(self) -> None:
        def work() -> None:
            address = self._database.address
            if stored_format(self._connection, self._tables, address) < FORMAT_VERSION:  # or another was first
                migrate(self._connection, address.kind, self._tables)

        try:
            self._change(work)
        except StoreError as error:
            raise StoreError(
                f"The price store is of an earlier format, and must be migrated before it is written to. {error.cause} "
                "Nothing was changed, and the store can still be read.",
                f"The first import by the login that owns its tables migrates it. Or: {_RUN_THE_SCRIPTS}",
            ) from None
        self._format = FORMAT_VERSION

    def _pin(self, connection: sa.Connection) -> int:
        """Fix the moment that this transaction reads. Without snapshots, that is done by keeping writers out.

        Returns the store's format.
        """
        info = self._tables.info
        if self._database.snapshot_isolation is None:
            shared = sa.select(info.c.revision).with_hint(info, "WITH (HOLDLOCK)", "mssql").with_for_update(read=True)
            connection.execute(shared).all()
        return stored_format(connection, self._tables, self._database.address)

    def _read(self, work: Work[T]) -> T:
        def pinned(connection: sa.Connection) -> T:
            self._pin(connection)
            return work(connection)

        if self._writer:
            return work(self._writer)
        return self._database.read(work if self._database.in_snapshot else pinned)

    def _rows(self, table: Table, node: str | None = None, market: Market | None = None) -> Rows:
        stored = getattr(self._tables, table)
        if stored.name in ADDED_TABLES and stored.name not in self._present:
            return []
        query = sa.select(*list(stored.c)[: -3 if (table, self._format) == ("facts", 1) else None])
        if table == "projects":  # which are numbered here, since a server keeps rows in no order
            listing, line, *rest = stored.c
            query = sa.select(listing, *rest).order_by(line)
        query = query if node is None else query.where(stored.c.node_key.in_(_storable([node_key(node)])))
        query = query if market is None else query.where(stored.c.market == market)
        return self._read(lambda connection: connection.execute(query).all())

    @property
    def _connection(self) -> sa.Connection:
        assert self._writer, "only a transaction changes rows"
        return self._writer

    def _transaction(self, work: Callable[[], T]) -> T:
        def locked(connection: sa.Connection) -> T:
            self._writer = connection
            try:
                self._set_info("revision", self._tables.info.c.revision)  # every writer locks this row first
                stored_format(connection, self._tables, self._database.address)
                return work()
            finally:
                self._writer = None

        return self._database.write(locked)

    def _set_info(self, column: str, value: object) -> None:
        self._connection.execute(self._tables.info.update().values({column: value}))

    def _insert(self, table: Table, rows: Rows) -> None:
        if table == "projects":
            rows = [(listing, line, *rest) for line, (listing, *rest) in enumerate(rows)]
        self._for_each(getattr(self._tables, table).insert(), rows, keys=0)

    def _update(self, table: Table, rows: Rows, keys: int) -> None:
        self._for_each(getattr(self._tables, table).update(), rows, keys)

    def _delete(self, table: Table, keys: Rows) -> None:
        self._for_each(getattr(self._tables, table).delete(), keys, len(keys[0]) if keys else 0)

    def _for_each(self, statement: Any, rows: Rows, keys: int) -> None:
        """Each row has the table's columns in order. Its first `keys` values choose the stored rows to work on."""
        check_texts(statement.table, rows)
        names = statement.table.c.keys()
        for position, name in enumerate(names[:keys]):
            names[position] = f"of_{name}"
            statement = statement.where(statement.table.c[name] == sa.bindparam(names[position], None))
        if rows:
            self._connection.execute(statement, [dict(zip(names, row, strict=False)) for row in rows])

    def _write_grid(self, merge: Merge, grid: MonthGrid, ids: list[int]) -> None:
        price, starts, stored = self._tables.price, grid.starts, np.full_like(grid.prices, np.nan)
        first, last = np.flatnonzero(~np.isnan(grid.prices).all(axis=0))[[0, -1]]
        held = [merge.series[one] for one in ids]
        overlap = [one.count and one.first_start <= starts[last] and starts[first] <= one.last_start for one in held]
        overlapping = [series_id if overlaps else 0 for series_id, overlaps in zip(ids, overlap, strict=True)]
        stored[:, first : last + 1] = _read_ids(self._connection, price, overlapping, starts[first : last + 1] // 60)

        differs = merge.compare(grid, ids, stored, stored)
        rows, columns = np.nonzero(differs)
        cells = np.column_stack([np.array(ids)[rows], starts[columns] // 60, _ticks(grid.prices[differs])])
        new = np.isnan(stored[differs])
        if new.any():
            self._database.backend.insert_rows(self._connection.connection, price, *cells[new].T)
        changed = cells[~new]
        for part in slices(len(changed), _ROWS_PER_UPDATE):
            self._update("price", changed[part].tolist(), keys=2)

    def _remove_prices(self, series: dict[int, Series], start: int, stop: int) -> dict[int, Series]:
        price = self._tables.price
        minutes, theirs = price.c.start_minute, price.c.series_id.in_(list(series))
        self._connection.execute(price.delete().where(theirs, minutes >= start // 60, minutes < stop // 60))
        coverage = sa.select(price.c.series_id, sa.func.min(minutes), sa.func.max(minutes), sa.func.count())
        return {
            one: replace(series[one], first_start=first * 60, last_start=last * 60, count=count)
            for one, first, last, count in self._connection.execute(coverage.where(theirs).group_by(price.c.series_id))
        }

    def _insert_outlook_year(self, outlook: Outlook, year: int, ids: list[int], values: Floats) -> None:
        columns = np.repeat(ids, values.shape[1]), np.tile(_slots(outlook, year), len(ids)), _ticks(values.ravel())
        self._database.backend.insert_rows(self._connection.connection, self._tables.outlook_value, *columns)


def _read_named(
    connection: sa.Connection, table: sa.Table, ids_by_key: sa.Select, nodes: Sequence[str], positions: Ints
) -> Floats:
    """A row for each node from `price` or `outlook_value`. `ids_by_key` selects the node keys and ids of its series."""
    values = np.empty((len(nodes), len(positions)))
    for part in slices(len(nodes), min(LIST_LENGTH, ROWS_PER_QUERY // len(positions))):
        keys = [node_key(node) for node in nodes[part]]
        ids = dict(connection.execute(ids_by_key.where(ids_by_key.selected_columns[0].in_(_storable(keys)))).all())
        values[part] = _read_ids(connection, table, [ids.get(key, 0) for key in keys], positions)
    return values


def _storable(keys: list[str]) -> list[str]:
    """A driver refuses to send the others, and no stored name is like them."""
    return [key for key in keys if "\0" not in key and key == key.encode(errors="replace").decode()]


def _read_ids(connection: sa.Connection, table: sa.Table, ids: Sequence[int], positions: Ints) -> Floats:
    """A row for each id and a column for each position, in dollars. No series has the id 0."""
    distinct, row_of = np.unique(ids, return_inverse=True)
    found = np.full((len(distinct), len(positions)), np.nan)
    if distinct.any():
        series_id, position, _ = table.c
        wanted = series_id.in_(distinct.tolist()), position.between(int(positions[0]), int(positions[-1]))
        # Wrapping each row as SQLAlchemy does would take longer than the query.
        with connection.execute(sa.select(table).where(*wanted)) as result:
            fetched = result.cursor.fetchall()
        rows = np.fromiter(itertools.chain.from_iterable(fetched), np.int64, 3 * len(fetched)).reshape(-1, 3)
        found[np.searchsorted(distinct, rows[:, 0]), np.searchsorted(positions, rows[:, 1])] = rows[:, 2]
    return found[row_of] / TICKS_PER_DOLLAR


def _ticks(values: Floats) -> Ints:
    return np.rint(values * TICKS_PER_DOLLAR).astype(np.int64)


def _slots(outlook: Outlook, year: int) -> Ints:
    return year * _SLOTS_PER_YEAR + np.array(outlook.spread_hours or range(1, outlook.columns(year) + 1), np.int64)
