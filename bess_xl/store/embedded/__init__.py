"""The embedded store: one SQLite file that needs no set-up."""

import sqlite3
import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from bess_xl.arrays import Floats
from bess_xl.errors import StoreError
from bess_xl.markets.clock import OperatorName
from bess_xl.markets.outlook import Outlook
from bess_xl.markets.records import Market, PriceBatch, node_key
from bess_xl.progress import Progress, silent
from bess_xl.store.contract import SERIES_AT_ONCE, Rows, Series, Store, T, Table, WriteCounts, slices, unfilled_prices
from bess_xl.store.embedded import file as embedded_file
from bess_xl.store.embedded.rows import checksum, pack, read_month, remove_prices, save_month, unpack_rows, whole_month
from bess_xl.store.months import Group, month_of, month_start, slots_in
from bess_xl.store.writing import Merge

_CELLS_AT_ONCE = 200_000
"""Few enough for the working arrays to stay in the processor's cache."""
_NAMES = {"info": "store", "owners": "name_owners", "outlook": "outlooks", "outlook_value": "outlook_packed"}


class EmbeddedStore(Store):
    """Opened through `open_store`. Threads may share one for reading; each process opens its own."""

    description = "Embedded price store"
    prices_per_write = None

    def __init__(self, path: Path, *, write: bool = False, progress: Progress = silent) -> None:
        self._path = path
        self._writable = write
        self._progress = progress
        self._lock = threading.RLock()
        self._snapshots = 0
        self._unguarded_at: tuple[int, int] | None = None
        with embedded_file.explained(path):
            if write:
                self._connection = embedded_file.connect_to_write(path, progress)
            elif not path.exists() or embedded_file.identify(path) == "blank":
                self._connection = embedded_file.connect_to_nothing()
            else:
                stamp = _stamp(path)
                self._connection, unguarded = embedded_file.connect_to_read(path)
                self._unguarded_at = stamp if unguarded else None

    def read(
        self, operator: OperatorName, nodes: Sequence[str], market: Market, step_seconds: int, start: int, stop: int
    ) -> Floats:
        prices = unfilled_prices(nodes, step_seconds, start, stop)
        if not prices.size:
            return prices
        start, stop = int(start), int(start) + prices.shape[1] * step_seconds
        with self._guarded() as connection, self.snapshot():
            for rows in slices(len(nodes), SERIES_AT_ONCE):
                query = "SELECT key, id FROM series WHERE operator = ? AND market = ? AND step_seconds = ?"
                found = _by_node(connection, query, (operator, market, int(step_seconds)), nodes[rows])
                ids = [row[0] if row else 0 for row in found]  # no series has the id 0
                for month in range(month_of(start), month_of(stop - 1) + 1):
                    begin, end = max(start, month_start(month)), min(stop, month_start(month + 1))
                    out = prices[rows, (begin - start) // step_seconds : (end - start) // step_seconds]
                    skip = (begin - month_start(month)) // step_seconds
                    read_month(connection, ids, month, slots_in(month, step_seconds), out, skip)
        return prices

    def write(self, batches: Iterable[PriceBatch]) -> WriteCounts:
        def work() -> WriteCounts:
            merge = Merge(self._series_by_id(), Store.name_owners(self))  # this file's, whatever a subclass adds
            rewritten: dict[Group, set[int]] = defaultdict(set)
            # A second connection shows the store as it was before this transaction.
            with closing(embedded_file.connect_to_read(self._path)[0]) as committed:
                for grid, ids in merge.grids(batches, _CELLS_AT_ONCE):
                    month, step = grid.group.month, grid.group.step_seconds
                    prices, done = whole_month(self._connection, ids, month, step), rewritten[grid.group]
                    original = prices if done.isdisjoint(ids) else whole_month(committed, ids, month, step)
                    differs = merge.compare(grid, ids, prices, original)
                    np.copyto(prices, grid.prices, where=differs)
                    dirty = np.flatnonzero(differs.any(axis=1))
                    dirty_ids = [ids[row] for row in dirty.tolist()]
                    save_month(self._connection, dirty_ids, month, prices[dirty])
                    self._insert("series", self._series_rows({one: merge.series[one] for one in dirty_ids}))
                    done.update(dirty_ids)
            self._insert("owners", merge.claims())
            return merge.counts()

        return self._change(work, WriteCounts.any_change)

    def read_outlook(self, outlook: Outlook, nodes: Sequence[str], year: int) -> Floats:
        year, label = int(year), f"{year} in the outlook {outlook.name}"
        values = np.empty((len(nodes), outlook.columns(year)))
        with self._guarded() as connection, self.snapshot():
            for rows in slices(len(nodes), SERIES_AT_ONCE):
                query = """SELECT key, id, checksum, prices FROM outlook_series JOIN outlook_packed ON series = id
                           WHERE outlook = ? AND year = ?"""
                found = _by_node(connection, query, (node_key(outlook.name), year), nodes[rows])
                unpack_rows(found, year, label, values.shape[1], values[rows])
        return values

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        with self._lock:
            begun = not self._connection.in_transaction
            if begun:
                self._connection.execute("BEGIN")
            self._snapshots += 1
        try:
            if begun:
                self.revision()  # SQLite fixes the moment at the first read, not at BEGIN
            yield
        finally:
            with self._lock:
                self._snapshots -= 1
                if not self._snapshots:
                    self._connection.rollback()

    def close(self) -> None:
        self._connection.close()

    def _rows(self, table: Table, node: str | None = None, market: Market | None = None) -> Rows:
        wanted = {"key": None if node is None else node_key(node), "market": market}
        given = {column: value for column, value in wanted.items() if value is not None}
        clause = f"WHERE {_equal(given)}" if given else "ORDER BY rowid" if table == "projects" else ""
        name = _NAMES.get(table, table)
        with self._guarded() as connection:
            may_be_absent = table in ("projects", "outlook", "outlook_series")  # from a file of format 1
            if may_be_absent and not connection.execute(f"PRAGMA table_info({name})").fetchall():
                return []
            return connection.execute(f"SELECT * FROM {name} {clause}", list(given.values())).fetchall()

    @contextmanager
    def _guarded(self) -> Iterator[sqlite3.Connection]:
        """The connection, for one thread at a time and with its failures explained."""
        with self._lock, embedded_file.explained(self._path):
            try:
                yield self._connection
            finally:  # a file that is read without locks could be changed under us by its owner's import
                if self._unguarded_at and self._unguarded_at != _stamp(self._path):
                    cause = f"The price store {self._path} changed while it was being read."
                    raise StoreError(cause, "Run this again.")

    def _transaction(self, work: Callable[[], T]) -> T:
        with self._guarded() as connection:
            if self._snapshots:
                raise RuntimeError("a store cannot be written to within a snapshot or another write")
            embedded_file.when_free(lambda: connection.execute("BEGIN IMMEDIATE"), self._progress)
            with self.snapshot():  # which rolls back what is not committed, and lets the work read as well
                result = work()
                connection.commit()
        return result

    def _set_info(self, column: str, value: object) -> None:
        self._connection.execute(f"UPDATE store SET {column} = ?", (value,))

    def _insert(self, table: Table, rows: Rows) -> None:
        if rows:
            marks = ", ".join("?" * len(rows[0]))
            self._connection.executemany(f"INSERT OR REPLACE INTO {_NAMES.get(table, table)} VALUES ({marks})", rows)

    def _update(self, table: Table, rows: Rows, keys: int) -> None:
        self._insert(table, rows)

    def _delete(self, table: Table, keys: Rows) -> None:
        if keys:
            name = _NAMES.get(table, table)
            columns = [row[1] for row in self._connection.execute(f"PRAGMA table_info({name})")]
            self._connection.executemany(f"DELETE FROM {name} WHERE {_equal(columns[: len(keys[0])])}", keys)

    def _remove_prices(self, series: dict[int, Series], start: int, stop: int) -> dict[int, Series]:
        return remove_prices(self._connection, series, start, stop)

    def _insert_outlook_year(self, outlook: Outlook, year: int, ids: list[int], values: Floats) -> None:
        rows = zip(ids, pack(values), strict=True)
        self._insert("outlook_value", [(one, year, checksum(one, year, row), row) for one, row in rows])


def _by_node(connection: sqlite3.Connection, query: str, values: tuple, nodes: Sequence[str]) -> list[list | None]:
    """For each node, the rest of the query's row that begins with its key, if there is one."""
    keys = [node_key(node) for node in nodes]
    rows = connection.execute(f"{query} AND key IN ({', '.join('?' * len(keys))})", (*values, *keys))
    return list(map({key: rest for key, *rest in rows}.get, keys))


def _equal(columns: Iterable[str]) -> str:
    return " AND ".join(f"{column} = ?" for column in columns)


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_mtime_ns, status.st_size
