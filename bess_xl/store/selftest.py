"""The checks of `bess-xl selftest`: all that depends on a database's types, collation, limits, locks and views."""

import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np
import sqlalchemy as sa

from bess_xl.errors import BessError, Cancelled, StoreError
from bess_xl.markets.clock import midnight
from bess_xl.markets.operators import OPERATOR_NAMES
from bess_xl.markets.outlook import Outlook, OutlookSeries
from bess_xl.markets.records import NodeFacts, PriceBatch, Project
from bess_xl.seconds import HOUR
from bess_xl.store.contract import Span, Store, WriteCounts
from bess_xl.store.opening import open_store
from bess_xl.store.sql.address import parse_address
from bess_xl.store.sql.database import Database
from bess_xl.store.sql.tables import Tables, removal
from bess_xl.store.yearly import YearlyStore
from bess_xl.store.yearly.tables import TableSettings, find_tables, index_advice, index_statements

Check = Callable[[str], None]
"""Given the path or URL of a store that does not exist yet. Its docstring says what it shows."""

OPERATOR, OTHER_OPERATOR = OPERATOR_NAMES[:2]
START = midnight(date(2024, 1, 31), OPERATOR)
_AUTUMN_DAY = date(2024, 11, 3)
_AUTUMN_START = midnight(_AUTUMN_DAY, OPERATOR)
_AUTUMN_HOURS = [(1, False), (2, False), (2, True), *((hour, False) for hour in range(3, 25))]
# Not LMP_2024, which another user's command might find and take for real prices.
_YEARLY_TABLE = "yearly_2024"


class CheckFailed(Exception):
    pass


def expect(what: str, found: Any, expected: Any) -> None:
    if isinstance(found, np.ndarray):
        expected = np.array(expected, float)
        expect(f"the shape of {what}", found.shape, expected.shape)
        wrong = (found != expected) & ~(np.isnan(found) & np.isnan(expected))
        found, expected = found[wrong].astype(str).tolist(), expected[wrong].astype(str).tolist()
    if found != expected:
        raise CheckFailed(f"{what}: expected {expected!r:.300}, found {found!r:.300}")


def expect_refusal(what: str, action: Callable[[], object]) -> None:
    try:
        action()
    except BessError:
        return
    raise CheckFailed(f"{what} was not refused")


def batch_of(prices: dict[str, Any], start: int = START, step: int = HOUR, **fields: Any) -> PriceBatch:
    """Each node's prices in successive intervals, NaN for none: day-ahead, unless `fields` say otherwise."""
    grid = np.array(list(prices.values()), float)
    rows, columns = np.nonzero(~np.isnan(grid))
    batch = PriceBatch(OPERATOR, "day_ahead", step, list(prices), rows, start + columns * step, grid[rows, columns])
    return replace(batch, **fields)


def hourly(store: Store, nodes: Sequence[str], hours: int, start: int = START) -> np.ndarray:
    return store.read(OPERATOR, nodes, "day_ahead", HOUR, start, start + hours * HOUR)


def exact_prices(db: str) -> None:
    """Prices come back exactly, to four decimals"""
    prices = [0.0, 0.0001, -0.0001, 19.99, -251.0, 9000.0, 28187.1234, 214748.3648, -987654321.1234]
    prices += (np.random.default_rng(1).integers(-(10**8), 10**8, 2000) / 10_000).tolist()
    with open_store(db, write=True) as store:
        store.write([batch_of({"A": prices}), batch_of({"B": [1.23456, -1.23454]})])
    with open_store(db) as store:
        expect("prices", hourly(store, ["A"], len(prices)), [prices])
        expect("rounding", hourly(store, ["B"], 2), [[1.2346, -1.2345]])


def replaced_prices(db: str) -> None:
    """A later price replaces an earlier one, and changes are counted"""
    with open_store(db, write=True) as store:
        expect("the first write", store.write([batch_of({"A": [1, np.nan, 3]})]), WriteCounts(2, 0, 0))
        counts = store.write([batch_of({"A": [1, 2, 30, 7]}), batch_of({"a": [np.nan, np.nan, np.nan, 4]})])
        expect("the second write", counts, WriteCounts(2, 1, 1))
        expect("where it changed", (counts.changed_by_node, counts.conflicts_by_node), ({"A": 1}, {"A": 1}))
        expect("prices", hourly(store, ["A"], 4), [[1, 2, 30, 4]])
        expect("the same again", store.write([batch_of({"A": [1, 2, 30, 4]})]), WriteCounts(0, 0, 4))


def node_names(db: str) -> None:
    """Names are kept as text, and matched whatever their case and spaces"""
    names = ["0001", "1", "A'; DROP TABLE price;--", "A%", "A_", "AB", "Hub North", "Ñandú", "NANDU", "[x]", "変電所"]
    with open_store(db, write=True) as store:
        store.write([batch_of({name: [number] for number, name in enumerate(names)})])
        store.write([batch_of({"HUBNORTH ": [1]}, market="real_time")])
        expect("names", {one.node for one in store.series()}, set(names))
        expect("prices", hourly(store, [name.lower() for name in names], 1).ravel(), range(len(names)))
        expect("a search", [one.node for one in store.series("day_ahead", " hub  north")], ["Hub North"])
        expect("a search with a wildcard", [one.node for one in store.series(node="A%")], ["A%"])
        expect("order", [one.node for one in store.series()][3:6], ["A'; DROP TABLE price;--", "AB", "A_"])


def many_nodes(db: str) -> None:
    """More nodes than a statement has parameters are loaded, corrected and read"""
    prices = np.arange(2500 * 24).reshape(2500, 24) / 4
    names = [f"BUS_{number}" for number in range(len(prices))]
    with open_store(db, write=True) as store:
        expect("the load", store.write([batch_of(dict(zip(names, prices, strict=True)))]), WriteCounts(prices.size))
        prices[:, 7] += 1
        counts = store.write([batch_of(dict(zip(names, prices, strict=True)))])
        expect("the correction", counts, WriteCounts(0, len(names), prices.size - len(names)))
        expect("prices", hourly(store, names, 24), prices)


def node_facts(db: str) -> None:
    """Facts are merged, and an unknown erases nothing"""
    first = NodeFacts("Bus 1", OPERATOR, zone="LZ_WEST", latitude=31.123456789, bus_number=7, county="Hill")
    other = NodeFacts("AEC", OTHER_OPERATOR, kind="Hub")
    with open_store(db, write=True) as store:
        expect("new facts", store.write_facts([first, other]), 2)
        expect("more facts", store.write_facts([NodeFacts("BUS1", OPERATOR, longitude=-101.5), other]), 1)
        expect("all facts", store.facts(), [other, replace(first, longitude=-101.5)])
        expect("one node's facts", store.facts("aec"), [other])
        expect("nodes with prices", store.series(), [])


def snapshots(db: str) -> None:
    """A study sees one moment while an import runs"""
    with open_store(db, write=True) as writer, open_store(db) as reader, ThreadPoolExecutor(1) as thread:
        writer.write([batch_of({"A": [1]})])
        before = reader.revision(), reader.series()
        with reader.snapshot():
            # It may finish at once, or wait for the snapshot to end.
            importing = thread.submit(writer.write, [batch_of({"A": [2, 3], "B": [4, 5]})])
            wait([importing], timeout=2)
            expect("prices during the import", hourly(reader, ["A", "B"], 1), [[1], [np.nan]])
            expect("coverage during the import", (reader.revision(), reader.series()), before)
        importing.result()
        expect("prices after the import", hourly(reader, ["A", "B"], 2), [[2, 3], [4, 5]])


def two_imports(db: str) -> None:
    """Two imports at once, even into a new store, both arrive whole"""

    def load(number: int) -> WriteCounts:
        with open_store(db, write=True) as store:
            days = (
                batch_of({"BOTH": [number] * 24, f"OWN{number}": [day] * 24}, START + day * 24 * HOUR)
                for day in range(5)
            )
            return sum((store.write([day]) for day in days), WriteCounts())

    with ThreadPoolExecutor(2) as threads:
        expect("counts", sum(threads.map(load, (1, 2)), WriteCounts()), WriteCounts(360, 120, 0))
    with open_store(db) as store:
        expect("coverage", {one.node: one.count for one in store.series()}, {"BOTH": 120, "OWN1": 120, "OWN2": 120})
        expect("each day's prices", np.ptp(hourly(store, ["BOTH"], 120).reshape(5, 24), axis=1), [0] * 5)


def removed_prices(db: str) -> None:
    """A period or a whole series can be removed, and coverage follows"""
    with open_store(db, write=True) as store:
        store.write([batch_of({"A": range(100), "B": range(100), "C": range(100)}, point="bus")])
        a, b, c = store.series()
        spans = [
            Span(a, START, START + 30 * HOUR),
            Span(b, START - HOUR, START + 100 * HOUR),
            Span(c, START + HOUR, START + 99 * HOUR),
        ]
        before = store.revision()
        expect("prices removed", store.remove(spans), 228)
        expect("coverage", store.series(), [replace(a, first_start=START + 30 * HOUR, count=70), replace(c, count=2)])
        expect("prices", hourly(store, ["A", "B"], 2, START + 29 * HOUR), [[np.nan, 30], [np.nan, np.nan]])
        expect("names in use", {key for key, _ in store.name_owners()}, {"A", "C"})
        expect("a new revision", store.revision() != before, True)
        expect("the same again", store.remove(spans), 0)
        store.remove([Span(c, START + HOUR, START + 200 * HOUR)])
        expect("the end of a series", store.series(node="C"), [replace(c, last_start=START, count=1)])
        store.remove([Span(c, START, START + HOUR)])
        store.write([batch_of({"D": [7]}, START + HOUR)])
        expect("a new series", hourly(store, ["D"], 3), [[np.nan, 7, np.nan]])


def outlooks(db: str) -> None:
    """Outlooks are kept apart from history, and an import replaces only the series that it brings"""
    series = (OutlookSeries("A", OPERATOR, (2028, 2032)), OutlookSeries("Hub Ñ", None, (2032,)))
    prices = Outlook(
        "Low Case", "hourly", series, dollar_year=2026, without_leap_day=(2028,), synthetic=True, source="x"
    )
    spreads = Outlook("lowcase", "spreads", series[:1], spread_hours=(2, 4), by_month=True)

    def values(nodes: Sequence[str], year: int) -> np.ndarray:
        return np.array([np.arange(prices.columns(year)) / 8 - len(node) for node in nodes])

    def stopped(nodes: Sequence[str], year: int) -> np.ndarray:
        if year == 2032:
            raise Cancelled("Stopped.")
        return np.ones((len(nodes), 2))

    with open_store(db, write=True) as store:
        expect("a new store's outlooks", store.outlooks(), [])
        expect("a new outlook", store.write_outlook(prices, values), prices)
        expect_refusal("A stopped write", lambda: store.write_outlook(spreads, stopped, replace=True))
        expect_refusal("Adding spreads to prices", lambda: store.write_outlook(spreads, values))
        expect("contents", (store.outlooks(), store.series()), ([prices], []))
        expect("prices", store.read_outlook(prices, ["hubñ", "a"], 2032), values(["Hub Ñ", "A"], 2032))
        expect("a year that is absent", store.read_outlook(prices, ["Hub Ñ", "B"], 2028), np.full((2, 8760), np.nan))
        more = replace(prices, series=(OutlookSeries("a", OPERATOR, (2032,)), OutlookSeries("B", None, (2032,))))
        whole = store.write_outlook(more, lambda nodes, year: values(nodes, year) + 1)
        expect("the series", (whole.series, store.outlooks()), ((*more.series, series[1]), [whole]))
        expected = values(["a", "B", "Hub Ñ"], 2032) + np.array([[1], [1], [0]])
        expect("new and kept prices", store.read_outlook(whole, ["A", "B", "Hub Ñ"], 2032), expected)
        before = store.revision()
        store.write_outlook(spreads, lambda nodes, year: np.array([[year, 654321.1234]]), replace=True)
        expect("spreads", store.read_outlook(store.outlook("LOW CASE"), ["A"], 2028), [[2028, 654321.1234]])
        expect("the replacement", (store.outlooks(), store.revision() != before), ([spreads], True))
        store.remove_outlook("Low Case")
        expect("what is left", store.outlooks(), [])
        expect_refusal("Removing it again", lambda: store.remove_outlook("Low Case"))


def projects(db: str) -> None:
    """A list of queued or operating plants is replaced whole, and other lists stay"""
    queued = Project("Queue", "2026-06-30", OPERATOR, "Ñ'; --", True, 9.99, "Hill", "TX", "2028", "1", "#7", "Z", True)
    plant = Project("Plants", "2024", None, "P", True, 200.5, latitude=31.123456789, longitude=-101.5)
    with open_store(db, write=True) as store:
        store.write_projects([queued, replace(queued, name="A", battery=False), plant])
        expect("projects", store.projects(), [plant, queued, replace(queued, name="A", battery=False)])
        before = store.revision()
        store.write_projects([later := replace(queued, mw=0.0, agreement=False)])
        expect("a new edition", (store.projects(), store.revision() != before), ([plant, later], True))
        expect("nodes", (store.series(), store.facts()), ([], []))


@contextmanager
def scratch_store(url: str) -> Iterator[str]:
    """The URL of a store in a new schema of the same database, which is removed afterwards."""
    address = parse_address(url)
    schema = f"bess_xl_selftest_{uuid.uuid4().hex[:12]}"
    statements = [f'DROP TABLE IF EXISTS "{schema}".{_YEARLY_TABLE}', *removal(address.kind, schema)]

    def remove(connection: sa.Connection) -> None:
        if schema in sa.inspect(connection).get_schema_names():
            for statement in statements:
                connection.exec_driver_sql(statement)

    with closing(Database(address)) as database:
        try:
            password = {"password": address.password} if address.password else {}
            yield replace(address, schema=schema).url_with(address.options | password)
        finally:
            try:
                database.write(remove)
            except StoreError as error:
                raise StoreError(error.cause, f"The self-test could not remove its schema {schema}: drop it.") from None


@contextmanager
def _database(db: str) -> Iterator[tuple[Database, Tables]]:
    open_store(db, write=True).close()
    with closing(Database(parse_address(db))) as database:
        yield database, Tables(str(database.address.schema))


def rolled_back_load(db: str) -> None:
    """A bulk load is undone with its transaction"""
    with _database(db) as (database, tables):

        def load(connection: sa.Connection) -> None:
            numbers = np.arange(1000)
            database.backend.insert_rows(connection.connection, tables.price, numbers, numbers, numbers)
            expect("rows during the load", connection.scalar(count), 1000)
            raise Cancelled("Stopped.")

        count = sa.select(sa.func.count()).select_from(tables.price)
        with suppress(Cancelled):
            database.write(load)
        expect("rows after it", database.read(lambda connection: connection.scalar(count)), 0)


def views(db: str) -> None:
    """The views show dollars, and hours on each market's clock"""
    summer = date(2024, 7, 1)
    with _database(db) as (database, tables), open_store(db, write=True) as store:
        store.write([batch_of({"A": np.arange(25) - 1.2345}, _AUTUMN_START)])
        names = sorted(OPERATOR_NAMES)
        store.write([batch_of({f"B {name}": [7, np.nan, 9]}, midnight(summer, name), operator=name) for name in names])

        def rows(view: str, *columns: str) -> list[tuple]:
            query = sa.select(sa.table(view, *map(sa.column, columns), schema=tables.schema))
            return sorted(map(tuple, database.read(lambda connection: connection.execute(query).all())))

        expected = [("A", i - Decimal("1.2345"), _AUTUMN_DAY, hour) for i, (hour, _) in enumerate(_AUTUMN_HOURS)]
        expected += [(f"B {name}", Decimal(price), summer, hour) for name in names for price, hour in ((7, 1), (9, 3))]
        expect("node_prices", rows("node_prices", "node", "price", "delivery_date", "hour_ending"), expected)
        expect(
            "daily_prices",
            rows("daily_prices", "node", "intervals", "spread"),
            [("A", 25, 24), *((f"B {name}", 2, 2) for name in names)],
        )
        covered = [("A", datetime(2024, 11, 3, 5), 0)]
        covered += [
            (f"B {name}", datetime(1970, 1, 1) + timedelta(seconds=midnight(summer, name)), 1) for name in names
        ]
        expect("node_coverage", rows("node_coverage", "node", "first_start_utc", "missing_count"), covered)


def text_yearly_table(db: str) -> None:
    """A yearly table of text is read in place"""
    rows = [("11/03/2024", f"{hour:02}:00", "Y" if repeated else "N") for hour, repeated in _AUTUMN_HOURS]
    _read_yearly(db, rows, sa.String(10), sa.CHAR(8), sa.CHAR(1), sa.String(), sa.Float(53))


def typed_yearly_table(db: str) -> None:
    """A yearly table of dates, times and bits is read in place"""
    rows = [(_AUTUMN_DAY, time(hour % 24), repeated) for hour, repeated in _AUTUMN_HOURS]
    _read_yearly(db, rows, sa.DATE(), sa.TIME(), sa.Boolean(), sa.Unicode(50), sa.Numeric(9, 2))


def _read_yearly(db: str, times: list[Any], *types: sa.types.TypeEngine) -> None:
    headings = ("DeliveryDate", "HourEnding", "DSTFlag", "BusName", "LMP")
    rows = [
        dict(zip(headings, (*row, bus, i + 0.25), strict=True)) for i, row in enumerate(times) for bus in ("A", "Bus 2")
    ]
    with _database(db) as (database, tables):
        table = sa.Table(_YEARLY_TABLE, sa.MetaData(schema=tables.schema), *map(sa.Column, headings, types))
        database.write(table.create)
        database.write(lambda connection: connection.execute(table.insert().values(rows[::-1])))
        mapping = TableSettings(tables="yearly_{year}", schema=tables.schema, hours="ending", date_order="mdy")
        found = find_tables(database, database.table_names(), mapping)
        advice = partial(index_advice, table=found[0])

        store = YearlyStore(database, found, mapping)
        listed = [(one.node, one.first_start, one.last_start, one.count) for one in store.series()]
        expect("coverage", listed, [(bus, _AUTUMN_START, _AUTUMN_START + 24 * HOUR, 25) for bus in ("A", "Bus 2")])
        expect("prices", hourly(store, ["bus2"], 25, _AUTUMN_START), [np.arange(25) + 0.25])
        expect("warnings", store.take_warnings(), [])
        expect("indexes to advise", len(database.read(advice)), 1)
        for statement in index_statements(found[0], database.engine.dialect):
            database.write(partial(sa.Connection.exec_driver_sql, statement=statement))
        expect("indexes to advise afterwards", database.read(advice), [])


CONTRACT: list[Check] = [
    exact_prices,
    replaced_prices,
    node_names,
    many_nodes,
    node_facts,
    snapshots,
    two_imports,
    removed_prices,
    outlooks,
    projects,
]
SERVER_CHECKS: list[Check] = [rolled_back_load, views, text_yearly_table, typed_yearly_table]
