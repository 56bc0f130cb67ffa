"""Outlooks as consultants save them: units and clocks in titles, and prices among other quantities."""

from datetime import datetime, timedelta

import pytest

from bess_xl.errors import FileError

HOUR = timedelta(hours=1)
TIMES = [datetime(2031, 1, 1) + i * HOUR for i in range(8760)]
PRICES = [time.hour + 1 for time in TIMES]


def hourly(top, row, shift=0):
    rows = (row.format(t=time + shift * HOUR, p=price) for time, price in zip(TIMES, PRICES, strict=True))
    return "\n".join([top, *rows, ""])


@pytest.mark.parametrize(
    ("top", "row", "shift"),
    [
        ("Timestamp (HE),HB_WEST", "{t},{p}", 1),
        ("Timestamp,HB_WEST,Waha,Heat Rate,Curtailment,RegUp", "{t},{p},2.{p},1{p},{p},{p}", 0),
        ("Timestamp,Node,Variable,Value", "{t},HB_WEST,Price,{p}\n{t},HB_WEST,Load,5{p}", 0),
        ("Timestamp,HB_WEST Real 2026$,HB_WEST Nominal", "{t},0.{p},{p}", 0),
        ("Hour beginning, UTC\nTimestamp,HB_WEST", "{t},{p}", 6),
        ("Created 2026-10-01 09:00 UTC\nTimestamp,HB_WEST", "{t},{p}", 0),
        ("Timestamp,Time Zone,Node,LMP", "{t},UTC,HB_WEST,{p}", 6),
        ("Timestamp (UTC),ERCOT West", "{t},{p}", 6),
    ],
)
def test_only_the_prices_are_read_and_for_their_own_hours(load, top, row, shift):
    assert load(hourly(top, row, shift))[1] == {("HB_WEST", 2031): PRICES}


@pytest.mark.parametrize(("names", "stored"), [("Hub,Busbar", ["Busbar", "Hub"]), ("DA,RT", ["Market"])])
def test_headings_that_could_be_something_else_than_series(load, names, stored):
    found = load(hourly(f"Timestamp,{names}", "{t},{p},1{p}"))[1]
    assert [node for node, _ in found] == stored and found[stored[-1], 2031] == PRICES


def test_a_dollar_year_chooses_the_real_column(load):
    text = hourly("Timestamp,HB_WEST Nominal,HB_WEST Real 2026$", "{t},9{p},{p}")
    assert load(text, dollar_year=2026)[1] == {("HB_WEST", 2031): PRICES}


def test_a_column_of_units_may_give_the_dollar_year(load):
    assert load(hourly("Timestamp,Node,Price,Unit", "{t},HB_WEST,{p},2026$/MWh"))[0].outlook.dollar_year == 2026


def test_another_clock_in_a_heading_is_moved_to_the_markets(load):
    report, stored = load(hourly("Timestamp (PST),HB_WEST", "{t},{p}", -2))
    assert stored == {("HB_WEST", 2031): PRICES} and "moved by 2 hours, from UTC-8" in report.notices[0]


@pytest.mark.parametrize(
    "text",
    [
        "TB2 ($000/MW-year)\nYear,HB_WEST\n2031,60\n",
        "Year,HB_WEST TB2 ($k/MW-yr)\n2031,60\n",
        "Year,HB_WEST TB2 ($/MW-year in thousands)\n2031,60\n",
        "Year,HB_WEST TB2\n,$/kW-month\n2031,5\n",
        "TB2 ($/kW-year)\nYear,HB_WEST,Inflation,ATC\n2031,60,1.02,35\n",
        "TB2 ($/kW-year)\nMetric,2031,2032\nHB_WEST,60,\nHenry Hub,3,3\n",
    ],
)
def test_only_the_spreads_are_read_and_in_their_own_unit(load, text):
    assert load(text)[1] == {("HB_WEST", 2031): [pytest.approx(60_000)]}


@pytest.mark.parametrize(
    ("top", "row", "cause"),
    [
        ("Prices in $/kWh\nTimestamp,HB_WEST", "{t},0.0{p}", "another unit"),
        ("Timestamp,HB_WEST (c/kWh)", "{t},{p}", "not in .*MWh"),
        ("Timestamp,Node,Price,Unit", "{t},HB_WEST,{p},cents/kWh", "not prices in .*cents/kWh"),
        ("Date,Hour Beginning,HB_WEST", "{t:%Y-%m-%d},{p},{p}", "they run from 1 to 24"),
        ("Year,Quarter,TB2 ($/kW-month)\n2031,Q1,5\n2031,Q2,5", "", "by quarter"),
        ("Year,TB2 (EUR/MW-year)\n2031,60000", "", "a unit or a remark that is not understood"),
    ],
)
def test_a_refusal_names_the_true_cause(load, top, row, cause):
    with pytest.raises(FileError, match=cause):
        load(hourly(top, row) if row else top + "\n")
