"""One made-up curve, written as each consultant might write it. 2031 is a common year and 2032 a leap year."""

from datetime import UTC, datetime, timedelta, timezone
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from bess_xl.errors import BessError, FileError
from bess_xl.jobs.outlooks import list_outlooks

CENTRAL, STANDARD, HOUR = ZoneInfo("America/Chicago"), timezone(timedelta(hours=-6)), timedelta(hours=1)
RANDOM = np.random.default_rng(5)
CURVE = {year: RANDOM.uniform(-20, 300, hours).round(2).tolist() for year, hours in ((2031, 8760), (2032, 8784))}
SHORT = CURVE[2032][: 59 * 24] + CURVE[2032][60 * 24 :]
WEST = {("HB_WEST", year): prices for year, prices in CURVE.items()}
WEST_SHORT = WEST | {("HB_WEST", 2032): SHORT}


@cache
def hours(zone=STANDARD, years=(2031, 2032), leap_day=True):
    return [
        (time.astimezone(zone), price)
        for year in years
        for i, price in enumerate(CURVE[year])
        for time in [datetime(year, 1, 1, tzinfo=STANDARD) + i * HOUR]
        if leap_day or (time.month, time.day) != (2, 29)
    ]


def table(header, row, **options):
    return header + "\n" + "".join(row(time, price) + "\n" for time, price in hours(**options))


def stamped(header="timestamp,HB_WEST", **options):
    return table(header, lambda t, p: f"{t:%Y-%m-%d %H:%M},{p}", **options)


def ended(**options):
    return table(
        "time,HB_WEST", lambda t, p: f"{(t.astimezone(UTC) + HOUR).astimezone(t.tzinfo):%m/%d/%Y %H:%M},{p}", **options
    )


def parts(hour_heading="Hour", first=1, **options):
    return table(
        f"Year,Month,Day,{hour_heading},HB_WEST",
        lambda t, p: f"{t.year},{t.month},{t.day},{t.hour + first},{p}",
        **options,
    )


def counted_on(t):
    return (t.astimezone(UTC) - t.replace(hour=0, fold=0).astimezone(UTC)) // HOUR + 1


def across(header, label, columns):
    return (
        header
        + "\n"
        + "".join(f"{label(i)}{','.join(map(str, row))}\n" for i, row in enumerate(zip(*columns, strict=True)))
    )


def days_down():
    rows = [(t, [p for _, p in hours()[i : i + 24]]) for i, (t, _) in enumerate(hours()) if t.hour == 0]
    header = "Node,Date," + ",".join(f"HE{hour}" for hour in range(1, 25))
    return header + "".join(f"\nHB_WEST,{t:%m/%d/%Y},{','.join(map(str, day))}" for t, day in rows)


def day_of(i, form):
    return f"{hours()[i][0]:{form}},{i % 24 + 1},"


LAYOUTS = {
    "standard time": (stamped, WEST),
    "wall clock": (lambda: stamped(zone=CENTRAL), WEST),
    "no leap day": (lambda: stamped(leap_day=False), WEST_SHORT),
    "wall clock, no leap day": (lambda: stamped(zone=CENTRAL, leap_day=False), WEST_SHORT),
    "ends": (ended, WEST),
    "ends on a wall clock": (lambda: ended(zone=CENTRAL), WEST),
    "ends, no leap day": (lambda: ended(leap_day=False).replace("02/29/2032 00:00", "03/01/2032 00:00"), WEST_SHORT),
    "offsets": (
        lambda: table("node,interval_start,price", lambda t, p: f"HB_WEST,{t.isoformat()},{p}", zone=CENTRAL),
        WEST,
    ),
    "Z": (lambda: table("datetime,HB_WEST ($/MWh)", lambda t, p: f"{t:%Y-%m-%dT%H:%M}Z,{p}", zone=UTC), WEST),
    "UTC heading": (lambda: stamped("Time (UTC),HB_WEST", zone=UTC), WEST),
    "pandas index": (lambda: stamped(",HB_WEST"), WEST),
    "day first": (
        lambda: table("Date;Hour;HB_WEST", lambda t, p: f"{t:%d.%m.%Y};{t.hour};" + str(p).replace(".", ",")),
        WEST,
    ),
    "date and time": (lambda: table("Date,Time,HB_WEST", lambda t, p: f"{t:%m/%d/%y},{t:%I:%M %p},{p}"), WEST),
    "1 to 24": (parts, WEST),
    "0 to 23": (lambda: parts(first=0, leap_day=False), WEST_SHORT),
    "hour ending, wall clock": (lambda: parts("HE", zone=CENTRAL), WEST),
    "1 to 25": (lambda: table("Date,HE,HB_WEST", lambda t, p: f"{t:%Y-%m-%d},{counted_on(t)},{p}", zone=CENTRAL), WEST),
    "repeated hour as 25": (
        lambda: (
            "Date,HE,HB_WEST\n"
            + "".join(
                f"{t:%Y-%m-%d},{25 if t.fold else t.hour + 1},{p}\n"
                for t, p in sorted(hours(CENTRAL), key=lambda row: row[0].fold)
            )
        ),
        WEST,
    ),
    "month names and other columns": (
        lambda: (
            "Central case\n\n"
            + table(
                "Year,Month,Day,Hour,Weekday,Load (MW),Gas price,HB_WEST",
                lambda t, p: f"{t:%Y,%b,%d,%H,%a},50000,3.1,{p}",
            )
            + "Average,,,,,1,2,3\n"
        ),
        WEST,
    ),
    "hour of year": (
        lambda: table(
            "Year,Hour,Node,LMP", lambda t, p: f"{t.year},{(t.timetuple().tm_yday - 1) * 24 + t.hour + 1},HB_WEST,{p}"
        ),
        WEST,
    ),
    "both markets": (
        lambda: table("timestamp,HB_WEST RT,HB_WEST DA", lambda t, p: f"{t:%Y-%m-%d %H:%M},{p * 2},{p}"),
        WEST,
    ),
    "a row a day": (days_down, WEST),
    "years across": (
        lambda: "HB_WEST, nominal\n" + across("Hour,2031,2032", lambda i: f"{i + 1},", [CURVE[2031], SHORT]),
        WEST_SHORT,
    ),
    "years alone": (lambda: across("HB_WEST 2031,HB_WEST 2032", lambda i: "", [CURVE[2031], SHORT]), WEST_SHORT),
    "years with a blank end": (
        lambda: across("hour,HB_WEST_2031,HB_WEST_2032", lambda i: f"{i},", [CURVE[2031] + [""] * 24, CURVE[2032]]),
        WEST,
    ),
    "years by month and day": (
        lambda: across(
            "Node,Month,Day,Hour,CY2031,CY2032", lambda i: "HB_WEST," + day_of(i, "%m,%d"), [CURVE[2031], SHORT]
        ),
        WEST_SHORT,
    ),
    "years by dates without one": (
        lambda: across(
            "Hub,Date,HE,2031,2032,Average", lambda i: "HB_WEST," + day_of(i, "%d-%b"), [CURVE[2031], SHORT, SHORT]
        ),
        WEST_SHORT,
    ),
    "years by day of the year": (
        lambda: {
            "HB_WEST.csv": across(
                "Day,Hour,2031.0,2032.0", lambda i: f"{i // 24 + 1},{i % 24 + 1},", [CURVE[2031], SHORT]
            )
        },
        WEST_SHORT,
    ),
    "a file a year": (lambda: {f"{year}.csv": stamped(years=(year,)) for year in CURVE}, WEST),
    "a column a file": (
        lambda: {f"HB_WEST_{year}.csv": across("price", lambda i: "", [CURVE[year]]) for year in CURVE},
        WEST,
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_hours(load, layout):
    write, expected = LAYOUTS[layout]
    report, stored = load(write())
    assert stored == expected
    outlook = report.outlook
    assert (outlook.kind, outlook.dollar_year, outlook.series[0].operator) == ("hourly", None, "ERCOT")
    assert len(outlook.calendar(2032, "ERCOT").starts) == len(stored["HB_WEST", 2032])


def test_many_nodes_in_rows_or_columns_and_beyond_memory(load, monkeypatch):
    monkeypatch.setattr("bess_xl.ingest.scan.ROWS_IN_MEMORY", 5000)
    monkeypatch.setattr("bess_xl.ingest.formats.BLOCK_BYTES", 50_000)
    names = {"0012": 0, "BUS_2030": 1, "Site A": 2}
    expected = {(name, 2031): [round(price + more, 2) for price in CURVE[2031]] for name, more in names.items()}
    options = {"zone": CENTRAL, "years": (2031,)}
    wide = table(
        "timestamp," + ",".join(names), lambda t, p: f"{t:%Y-%m-%d %H:%M},{p},{p + 1:.2f},{p + 2:.2f}", **options
    )
    long = table(
        "node,timestamp,price",
        lambda t, p: "\n".join(f"{name},{t:%Y-%m-%d %H:%M},{p + more:.2f}" for name, more in names.items()),
        **options,
    )
    assert load(wide)[1] == load(long)[1] == expected


def test_a_workbook_with_a_sheet_a_node_or_a_year_and_parquet(load):
    with pd.ExcelWriter("nodes.xlsx", engine="xlsxwriter") as book:
        pd.DataFrame({"About": ["Real 2026 dollars"], "Issued": [2026]}).to_excel(book, sheet_name="Notes", index=False)
        for node in ("HB_WEST", "Site A"):
            pd.DataFrame({2031: CURVE[2031], 2032: SHORT}).to_excel(book, sheet_name=node, index_label="Hour")
    report, stored = load(["nodes.xlsx"])
    assert report.outlook.dollar_year == 2026
    assert stored == WEST_SHORT | {("Site A", year): prices for (_, year), prices in WEST_SHORT.items()}
    with pd.ExcelWriter("years.xlsx", engine="xlsxwriter") as book:
        for year, prices in CURVE.items():
            pd.DataFrame({"HB_WEST": prices}).to_excel(book, sheet_name=str(year), index_label="Hour")
    assert load(["years.xlsx"])[1] == WEST
    times = pd.date_range("2031-01-01", periods=8760 + 8784, freq="h", tz="America/Chicago")
    pd.DataFrame({"HB_WEST": CURVE[2031] + CURVE[2032]}, times).to_parquet("curve.parquet")
    assert load(["curve.parquet"])[1] == WEST


def test_whole_years_of_utc_keep_their_time_of_day(load):
    report, stored = load(stamped(years=(2031,)), timezone="UTC")
    assert stored["HB_WEST", 2031] == CURVE[2031][6:] + CURVE[2031][:6]
    assert "6 hours" in report.notices[0]


def test_one_price_for_the_repeated_hour_stands_for_both(load):
    rows = [f"{t:%Y-%m-%d %H:%M},{p}\n" for t, p in hours(CENTRAL, (2031,)) if not t.fold]
    second = next(i for i, (t, _) in enumerate(hours(CENTRAL)) if t.fold)
    report, stored = load("timestamp,HB_WEST\n" + "".join(rows))
    assert (
        stored["HB_WEST", 2031] == CURVE[2031][:second] + CURVE[2031][second - 1 : second] + CURVE[2031][second + 1 :]
    )
    assert "stands for both" in report.notices[0]


@pytest.mark.parametrize(
    ("header", "options", "dollar_year"),
    [
        ("timestamp,Price (2024$/MWh)", {}, 2024),
        ("timestamp,Price (2024 $/MWh)", {}, 2024),
        ("Prices in 2021 $\ntimestamp,price", {}, 2021),
        ("Curve for 2028-2047 $/MWh with a cap of $2000/MWh\ntimestamp,price", {}, None),
        ("Nominal, from real 2024 dollars\ntimestamp,price", {}, None),
        ("Modelled in real 2024 dollars\ntimestamp,Nominal price", {}, None),
        ("Real 2025 dollars\ntimestamp,price", {}, 2025),
        ("Dollar year,2023\ntimestamp,price", {}, 2023),
        ("Issued in 2026 for the real-time market\ntimestamp,price", {}, None),
        ("timestamp,Price (real $/MWh)", {"dollar_year": 2022}, 2022),
    ],
)
def test_the_dollar_year(load, header, options, dollar_year):
    report, stored = load(stamped(header, years=(2031,)), **options)
    assert (report.outlook.dollar_year, list(stored)) == (dollar_year, [("Market", 2031)])


def test_one_case_of_several_is_chosen(load):
    wide = table("timestamp,Low,High", lambda t, p: f"{t:%Y-%m-%d %H:%M},{p - 1},{p}", years=(2031,))
    long = table(
        "Scenario,timestamp,price",
        lambda t, p: f"Slow build,{t:%Y-%m-%d %H:%M},{p - 1}\nHigh gas,{t:%Y-%m-%d %H:%M},{p}",
        years=(2031,),
    )
    for text in (wide, long):
        with pytest.raises(FileError, match="several cases.*--case"):
            load(text)
        assert load(text, case="HIGH", node="HB_WEST")[1] == {("HB_WEST", 2031): CURVE[2031]}


def without(text, first, count=1):
    lines = text.splitlines(keepends=True)
    return "".join(lines[:first] + lines[first + count :])


FAULTS = {
    "gap in 2032: values are missing for the hour from 5:00 on 1 January": lambda: without(stamped(), 8766),
    "gap in 2031: .*from 0:00 on 2 January and 47 more": lambda: without(stamped(), 25, 48),
    "gap in 2032.*29 February": lambda: without(stamped(), 8761 + 59 * 24, 3),
    "gap in 2031.*1 January": lambda: stamped().replace(f"01 03:00,{CURVE[2031][3]}", "01 03:00,n/a"),
    "only part of 2031: 4,416 of 8,760 hours.*1 July.*--years": lambda: without(stamped(), 1, 4344),
    "only part of 2033": lambda: stamped() + "2033-01-01 00:00,5\n",
    "gap in 2031.*31 December": lambda: without(across("2031,2032", lambda i: "", [CURVE[2031], SHORT]), 500),
    "8,784 prices for 2031": lambda: across("2031,2032", lambda i: "", [CURVE[2032], CURVE[2032]]),
    "line 17546: HB_WEST has a second value in 2031 for the hour from 0:00 on 1 June": lambda: (
        stamped() + "2031-06-01 00:00,5\n"
    ),
    "skips no hour in March": lambda: stamped() + "2031-11-02 01:00,5\n",
    "b.csv, line 2.*second value": lambda: {"a.csv": stamped(), "b.csv": stamped(years=(2032,))},
    "line 2: Market has a second value": lambda: {
        f"{half} 2031.csv": across("price", lambda i: "", [SHORT[:4380]]) for half in ("late", "early")
    },
    "does not say which year its": lambda: across("hour,2031$,2032$,2033$", lambda i: f"{i},", [SHORT] * 3),
    "line 3: 'soon' is not a time": lambda: stamped().replace("2031-01-01 01:00", "soon"),
    "line 2: 'x' is not a number": lambda: table(
        "timestamp,HB_WEST,HB_NORTH", lambda t, p: f"{t:%Y-%m-%d %H:%M},{p},x"
    ),
    "line 5: the row is cut off, or does not have one cell": lambda: stamped().replace(
        "2031-01-01 03:00,", "2031-01-01 03:00,1,"
    ),
    "does not say which year": lambda: across("hour,price", lambda i: f"{i},", [SHORT]),
    "real dollars, but not of which year": lambda: stamped("timestamp,Price (real $/MWh)"),
    "kWh.* is not in": lambda: stamped("timestamp,Price ($/kWh)"),
    "not whole hours": lambda: "timestamp,price\n2031-01-01 00:00,1\n2031-01-01 00:15,2\n",
    "dates but no hours": lambda: "date,price\n2031-01-01,1\n2031-02-01,2\n",
    "hours but no days": lambda: across("month,hour,2031", lambda i: f"{i // 24 + 1},{i % 24},", [SHORT[:288]]),
    "Give --operator": lambda: stamped("time_utc,Site A", zone=UTC),
    "No column of curve.csv holds prices": lambda: stamped("timestamp,Wind output (MW)"),
    "the same price": lambda: table("timestamp,HB_WEST", lambda t, p: f"{t:%Y-%m-%d %H:%M},0"),
    "no price in any row": lambda: table("timestamp,HB_WEST", lambda t, p: f"{t:%Y-%m-%d %H:%M},"),
    "b.csv is empty": lambda: {"a.csv": stamped(), "b.csv": ""},
    "b.csv has no header": lambda: {"a.csv": stamped(), "b.csv": without(stamped(), 0)},
    "both hourly prices and spreads": lambda: {"a.csv": stamped(), "b.csv": "year,TB2\n2031,50000\n"},
}


@pytest.mark.parametrize("words", FAULTS)
def test_a_fault_gets_one_message_and_the_stored_outlook_stays(load, words):
    before = load("year,TB2 ($/kW-year)\n2030,50\n")[0].outlook
    with pytest.raises(FileError, match=words):
        load(FAULTS[words]())
    assert list_outlooks() == [before]


def test_a_year_without_prices_is_told(load):
    report, _ = load(across("2029,2030,2031,2033", lambda i: "", [SHORT, [""] * 8760, SHORT, [""] * 8760]))
    assert report.outlook.years == (2029, 2031)
    assert "passed over: 2030, 2033" in report.notices[0] and "no figures for 2030." in report.notices[1]


def test_a_part_year_can_be_left_out(load):
    assert load(without(stamped(), 1, 4344), years="2032-2050")[1] == {("HB_WEST", 2032): CURVE[2032]}


@pytest.mark.parametrize(
    "options", [{"operator": "PJM"}, {"years": "2040"}, {"years": "28-47"}, {"dollar_year": 26}, {"unit": "cents"}]
)
def test_options_that_cannot_be_right(load, options):
    with pytest.raises(BessError):
        load(stamped(years=(2031,)), **options)
    assert list_outlooks() == []
