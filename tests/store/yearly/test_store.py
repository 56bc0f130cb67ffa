import random
from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np
import pytest
import sqlalchemy as sa

from bess_xl.errors import InputError, StoreError
from bess_xl.jobs.nodes import list_nodes
from bess_xl.markets.clock import midnight
from bess_xl.seconds import HOUR
from bess_xl.settings import update_settings
from bess_xl.store import yearly as yearly_store
from bess_xl.store.contract import Series
from bess_xl.store.opening import open_store
from bess_xl.store.selftest import batch_of, hourly
from tests.store.outlook_examples import put_outlook
from tests.store.postgres import execute
from tests.store.yearly.tables import TEXT, add_rows, as_published, days, run_sql

AUTUMN, SPRING, SUMMER = "2022-11-06", "2022-03-13", "2022-07-20"
TYPED = ("date", "integer", "varchar(50)", "numeric(9, 2)", "boolean")


@pytest.fixture(params=["sqlite", "postgresql"])
def db(request, tmp_path, monkeypatch):
    monkeypatch.setenv("BESS_XL_CACHE", str(tmp_path / "cache"))
    return str(tmp_path / "their prices.db") if request.param == "sqlite" else request.getfixturevalue("postgres_url")


@pytest.fixture
def file(tmp_path):
    return str(tmp_path / "theirs.db")


@pytest.fixture
def statements():
    sent = []

    def note(connection, cursor, statement, *_):
        sent.append(statement)

    sa.event.listen(sa.Engine, "before_cursor_execute", note)
    yield sent
    sa.event.remove(sa.Engine, "before_cursor_execute", note)


def start_of(day):
    return midnight(date.fromisoformat(day), "ERCOT")


def read(db, day, hours, node="A"):
    """The prices less 0.25, so that they count up from 0, with `None` for a gap; and the warnings."""
    with open_store(db) as store:
        prices = hourly(store, [node], hours, start_of(day))[0] - 0.25
        return [None if np.isnan(price) else price for price in prices.tolist()], " ".join(store.take_warnings())


LAYOUTS = {
    "as published": (TEXT, lambda *row: as_published([row])[0]),
    "typed": (TYPED, lambda *row: row),
    "padded": (
        ("char(12)", "char(8)", "char(20)", "char(12)", "char(3)"),
        lambda day, hour, bus, price, flag: (
            f"{day:%m/%d/%Y} ",
            f" {hour:02}:00",
            f" {bus} ",
            f" {price}",
            " NY"[flag + 1] + " ",
        ),
    ),
    "through Excel": (
        ("text",) * 5,
        lambda day, hour, bus, price, flag: (
            f"{day.month}/{day.day}/{day.year}",
            f"{hour}:00:00",
            bus,
            f"${price:,.2f}",
            str(flag),
        ),
    ),
    "day first": (TEXT, lambda day, hour, bus, price, flag: (f"{day:%d/%m/%Y}", hour, bus, price, "NY"[flag])),
    "timestamps, times and bits": (
        ("timestamp", "time", "text", "real", "smallint"),
        lambda day, hour, bus, price, flag: (datetime.combine(day, time()), f"{hour:02}:00:00", bus, price, int(flag)),
    ),
    "intervals and money": (
        ("integer", "interval", "text", "money", "bit"),
        lambda day, hour, bus, price, flag: (int(f"{day:%Y%m%d}"), f"{hour:02}:00", bus, price, int(flag)),
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_prices_and_coverage(db, layout):
    types, spell = LAYOUTS[layout]
    rows = days("2022-03-01", "2022-11-30") + days(AUTUMN, bus="0001")
    random.Random(1).shuffle(rows)
    add_rows(db, [spell(*row) for row in rows], types=types)
    first, hours = start_of("2022-03-01"), 275 * 24
    with open_store(db) as store:
        assert store.series() == [
            Series("0001", "ERCOT", "day_ahead", HOUR, start_of(AUTUMN), start_of(AUTUMN) + 24 * HOUR, 25),
            Series("A", "ERCOT", "day_ahead", HOUR, first, first + (hours - 1) * HOUR, hours),
        ]
        assert store.series(node=" a") == store.series()[1:]
        assert store.series("real_time") == store.series(node="B") == store.facts() == []
        assert np.isnan(store.read("MISO", ["A"], "day_ahead", HOUR, first, first + HOUR)).all()
    assert read(db, "2022-03-01", hours + 1) == ([*range(hours), None], "")
    assert read(db, AUTUMN, 25, "0001") == (list(range(25)), "")


def test_years_of_different_layouts_and_spellings_join_up(db):
    add_rows(db, as_published(days("2022-12-31", bus="Hub North")))
    add_rows(
        db,
        days("2023-01-01", bus="HUBNORTH"),
        "lmp_2023",
        TYPED,
        ("delivery_date", "Hour Ending", "busname", "lmp", "dstflag"),
    )
    add_rows(db, [], '"LMP_2024"')
    add_rows(db, as_published(days("2022-12-30", bus="Hub North")), '"LMP_2022_old"')
    assert read(db, "2022-12-31", 48, "hub north") == ([*range(24), *range(24)], "")
    with open_store(db) as store:
        assert [(one.node, one.count) for one in store.series()] == [("Hub North", 48)]


def test_a_four_byte_price_keeps_its_cents(postgres_url):
    add_rows(postgres_url, [("07/20/2022", "1", "A", 4999.99)], types=("text", "text", "text", "real"))
    with open_store(postgres_url) as store:
        assert hourly(store, ["A"], 1, start_of(SUMMER)).item() == 4999.99


@pytest.mark.parametrize(
    "flag", [None, lambda row: "N", lambda row: "NY"[row[3] < 2]], ids=["none", "all N", "summer time"]
)
def test_the_repeated_hour_without_a_true_flag_is_read_in_order_with_a_warning(db, flag):
    rows = as_published(days(AUTUMN))
    add_rows(
        db,
        [(*row[:4], flag and flag(row)) for row in rows + as_published(days(SUMMER))],
        types=TEXT[: 5 if flag else 4],
    )
    prices, warnings = read(db, AUTUMN, 25)
    assert prices == list(range(25))
    assert "may be swapped (A on 2022-11-06, hour ending 2)" in warnings
    assert read(db, SUMMER, 24) == (list(range(24)), "")


@pytest.mark.parametrize(
    ("in_repeated_hour", "loads", "expected", "words"),
    [
        ([1, 1], 1, [1, 1], ""),
        ([1], 1, [1, None], "one price for the two hours"),
        ([1], 2, [1, None], "one price for the two hours"),
        ([1, 2], 2, [1, 2], "may be swapped"),
        ([1, 2, 7], 1, [None, None], "different prices"),
    ],
)
def test_other_unflagged_autumn_days(file, in_repeated_hour, loads, expected, words):
    rows = [row for row in days(AUTUMN) if row[1] != 2] + [
        (date(2022, 11, 6), 2, "A", price + 0.25) for price in in_repeated_hour
    ]
    add_rows(file, rows * loads, types=TYPED[:4])
    prices, warnings = read(file, AUTUMN, 4)
    assert prices == [0, *expected, 3]
    assert words in warnings and bool(words) == bool(warnings)


def test_repeats_count_once_and_conflicts_are_left_out_with_a_warning(db):
    rows = as_published(days(AUTUMN) + days(SUMMER))
    add_rows(db, rows * 2 + [("11/06/2022", "02:00", "a", 99.0, "N")])
    add_rows(db, [("11/06/2022", "04:00", "A", 99.0, "N"), ("01/20/2023", "01:00", "A", 1, "N")], '"LMP_2023"')
    prices, warnings = read(db, AUTUMN, 6)
    assert prices == [0, None, 2, 3, None, 5]
    assert "Rows of LMP_2022 give different prices" in warnings
    assert "A on 2022-11-06, hour ending 2" in warnings
    with open_store(db) as store:
        assert store.series(node="A")[0].count == 25 + 24 + 1 - 2


def test_blanks_are_gaps_and_unreadable_rows_are_reported(db):
    rows = [["07/20/2022", f"{hour}", "A", f"{hour - 0.75}", "N"] for hour in range(1, 7)]
    rows[1][3], rows[2][3], rows[3][3], rows[4][1] = None, " ", "tbd", "5:30"
    others = [
        ("03/13/2022", "3", "A", "1", "N"),
        ("07/20/2022", "1", None, "1", "N"),
        ("DeliveryDate", "HourEnding", "BusName", "LMP", "DSTFlag"),
    ]
    add_rows(db, rows + others, types=("text",) * 5)
    prices, warnings = read(db, SUMMER, 6)
    assert prices == [0, None, None, None, None, 5]
    assert "not numbers" in warnings and "tbd" in warnings
    assert "LMP_2022 has rows that name no hour" in warnings
    with open_store(db) as store:
        assert [one.node for one in store.series()] == ["A"]


def test_a_day_numbered_to_25_is_left_out(file):
    add_rows(
        file,
        [(row[0], number + 1, *row[2:]) for number, row in enumerate(days(AUTUMN))] + days("2022-11-07"),
        types=TYPED[:4],
    )
    prices, warnings = read(file, AUTUMN, 26)
    assert prices == [None] * 25 + [0]
    assert "name no hour" in warnings


def test_midnight_in_a_time_column_ends_the_day_with_a_warning_until_confirmed(db):
    add_rows(
        db, [(day, time(hour % 24), *rest) for day, hour, *rest in days(SUMMER)], types=("date", "time", *TYPED[2:])
    )
    prices, warnings = read(db, SUMMER, 24)
    assert prices == list(range(24))
    assert "00:00 was read as hour ending 24" in warnings
    update_settings(yearly_tables={"hours": "ending"})
    assert read(db, SUMMER, 24) == (list(range(24)), "")


@pytest.mark.parametrize(
    ("hours", "spell"),
    [
        ("beginning", lambda day, hour: (day, hour - 1)),
        ("ending_next_day", lambda day, hour: (day + timedelta(hour // 24), f"{hour % 24}:00")),
    ],
)
def test_other_hours_zero_are_refused_until_explained(db, hours, spell):
    add_rows(db, [(*spell(*row[:2]), *row[2:]) for row in days(AUTUMN)], types=("date", "text", *TYPED[2:]))
    with pytest.raises(StoreError, match="hour 0"):
        read(db, AUTUMN, 25)
    update_settings(yearly_tables={"hours": hours})
    assert read(db, AUTUMN, 25) == (list(range(25)), "")


def test_the_order_of_day_and_month(file):
    add_rows(file, as_published(days("2022-07-04")))
    assert read(file, "2022-07-04", 1) == ([0], "")
    update_settings(yearly_tables={"date": "DeliveryDate"})
    with pytest.raises(StoreError, match="could be 4 July or 7 April.*date_order"):
        read(file, "2022-07-04", 1)
    update_settings(yearly_tables={"date_order": "dmy"})
    assert read(file, "2022-04-07", 1) == ([0], "")
    update_settings(yearly_tables=None)
    add_rows(file, [("07/20/2022", "1", "A", 1, "N"), ("21/07/2022", "1", "A", 1, "N")])
    with pytest.raises(StoreError, match="has the day first but"):
        read(file, SUMMER, 1)


def test_a_table_with_no_readable_time_is_refused(file):
    add_rows(file, [(44762, "1", "A", 1, "N")])
    with pytest.raises(StoreError, match="No row of LMP_2022.*44762"):
        read(file, SUMMER, 1)


def test_other_names_are_mapped_in_the_settings(db):
    add_rows(db, days(AUTUMN), '"DAM prices; 2022"', TYPED, ("Day", "Order", "Site", "$/MWh", "Again"))
    with pytest.raises(StoreError, match=r"LMP_2022.*\[yearly_tables\]"):
        open_store(db)
    mapping = {"tables": "DAM prices; {year}", "date": "day", "hour": "Order", "node": "Site", "flag": "Again"}
    update_settings(yearly_tables=mapping)
    with pytest.raises(StoreError, match=r'no column LMP. Its columns are Day, .*price = "COLUMN"'):
        open_store(db)
    update_settings(yearly_tables=mapping | {"price": "$/MWh"})
    assert read(db, AUTUMN, 25) == (list(range(25)), "")


@pytest.mark.parametrize("mapping", ["LMP", {"table": "x"}, {"tables": 2022}, {"hours": "end"}])
def test_faulty_settings(file, mapping):
    add_rows(file, as_published(days(SUMMER)))
    update_settings(yearly_tables=mapping)
    with pytest.raises(InputError, match=r"\[yearly_tables\]"):
        open_store(file)


def test_tables_in_other_schemas_and_views_are_found_and_rivals_are_not_guessed_at(postgres_url):
    execute(postgres_url, "CREATE SCHEMA market; CREATE SCHEMA staging")
    add_rows(postgres_url, days(SUMMER), "market.raw", TYPED)
    execute(postgres_url, "CREATE VIEW market.lmp_2022 AS SELECT * FROM market.raw")
    assert read(postgres_url, SUMMER, 1) == ([0], "")
    add_rows(postgres_url, [], "staging.lmp_2022")
    with pytest.raises(StoreError, match="schemas market, staging"):
        open_store(postgres_url)
    update_settings(yearly_tables={"schema": "Market"})
    assert read(postgres_url, SUMMER, 1) == ([0], "")


def test_nothing_but_selects_is_sent_and_an_import_is_refused(db, statements):
    add_rows(db, as_published(days(SUMMER)))
    before = None if "://" in db else Path(db).read_bytes()
    with open_store(db) as store:
        assert store.series() and store.series(node="A") and store.revision()
        with pytest.raises(StoreError, match="only reads"):
            store.write([batch_of({"A": [1]})])
    with pytest.raises(StoreError, match="only reads"):
        open_store(db, write=True)
    assert {statement.split()[0].upper() for statement in statements} <= {"SELECT", "WITH", "BEGIN"}
    assert before is None or Path(db).read_bytes() == before


def test_a_store_in_a_schema_of_its_own_stays_clear_of_the_yearly_tables(postgres_url):
    add_rows(postgres_url, as_published(days(SUMMER)))
    with open_store(postgres_url + "?schema=bess_prices", write=True) as ours:
        ours.write([batch_of({"B": [1]})])
        with open_store(postgres_url) as theirs:
            assert [one.node for one in ours.series() + theirs.series()] == ["B", "A"]


def test_a_snapshot_hides_new_rows_and_the_revision_notices_them(db):
    add_rows(db, as_published(days(SUMMER)))
    if "://" not in db:
        run_sql(db, "PRAGMA journal_mode = WAL")
    with open_store(db) as store:
        with store.snapshot():
            before = store.revision()
            add_rows(db, as_published(days("2022-07-21")))
            assert (store.revision(), store.series(node="A")[0].count) == (before, 24)
        assert store.revision() != before
        assert store.series()[0].count == store.series(node="A")[0].count == 48


def test_a_table_is_scanned_once_until_it_changes_and_a_study_asks_it_once(db, statements, monkeypatch):
    monkeypatch.setattr(yearly_store, "KEPT_FROM_ROWS", 1)
    add_rows(db, as_published(days(SUMMER) + days(SUMMER, bus="B")))
    add_rows(db, as_published(days("2023-07-20", bus="B")), '"LMP_2023"')

    def study():
        statements.clear()
        with open_store(db) as store, store.snapshot():
            assert store.series(node="A")[0].count == store.series()[0].count
            assert hourly(store, ["A"], 1, start_of(SUMMER)).item() == 0.25
        return [sum(f'"{table}"' in statement for statement in statements) for table in ("LMP_2022", "LMP_2023")]

    assert study() == [3, 2]
    assert study() == [1, 0]
    add_rows(db, as_published(days("2022-07-21")))
    assert study() == [3, 0 if "://" in db else 2]


def test_the_advised_index_is_used(db, statements, monkeypatch):
    monkeypatch.setattr(yearly_store, "INDEX_ADVISED_FROM_ROWS", 1)
    add_rows(db, as_published([row for bus in range(300) for row in days(SUMMER, bus=f"B{bus}")]))
    advice = read(db, SUMMER, 1, "B7")[1]
    assert "LMP_2022 has no index on BusName" in advice
    run_sql(db, advice.partition("to run: ")[2])
    run_sql(db, "ANALYZE")
    assert read(db, SUMMER, 1, "B7") == ([0], "")

    server = "://" in db
    engine = sa.create_engine(
        db.replace("postgresql:", "postgresql+psycopg:") if server else f"sqlite:///{db}", poolclass=sa.NullPool
    )
    query = statements[-1].partition(" IN ")[0] + " IN ('B7')"
    with engine.connect() as connection:
        assert "LMP_2022_by_node" in str(
            connection.exec_driver_sql(f"EXPLAIN {'' if server else 'QUERY PLAN'} {query}").all()
        )


def test_an_outlook_can_lie_beside_yearly_tables(postgres_url):
    add_rows(postgres_url, [["07/20/2022", "1", "A", "5", "N"]], types=("text",) * 5)
    with open_store(postgres_url) as store:
        before = store.revision()
    with open_store(f"{postgres_url}?schema=bess_xl", write=True) as store:
        low = put_outlook(store, "low", {"A": {2030: 40_000}}, spread_hours=(2,))
    with open_store(postgres_url) as store, store.snapshot():
        assert (store.outlooks(), [one.node for one in store.series()]) == ([low], ["A"])
        assert store.read_outlook(low, ["A"], 2030).tolist() == [[40_000]]
        assert store.revision() != before


def test_a_survey_shows_progress_and_looks_each_date_up_in_an_index(file):
    add_rows(file, as_published(days("2022-01-01", "2022-12-31")))
    told, plans = [], []

    def explain(connection, cursor, statement, parameters, *_):
        if "JOIN days" in statement:
            plans.extend(row[-1] for row in cursor.execute(f"EXPLAIN QUERY PLAN {statement}", parameters).fetchall())

    sa.event.listen(sa.Engine, "before_cursor_execute", explain)
    try:
        list_nodes(db=file, progress=lambda task, done, total: told.append((done, total)))
    finally:
        sa.event.remove(sa.Engine, "before_cursor_execute", explain)
    assert told == [(0, 2), (1, 2)] and any(step.startswith("SEARCH days") for step in plans)
