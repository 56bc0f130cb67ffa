from datetime import date

import numpy as np
import pytest

from bess_xl.errors import InputError, PriceError
from bess_xl.inputs import resolve
from bess_xl.markets.clock import Calendar
from bess_xl.markets.operators import PRODUCTS
from bess_xl.markets.records import PriceBatch
from bess_xl.prices.days import price_year
from bess_xl.prices.node import load_prices, with_real_time
from bess_xl.prices.reading import read_recent
from bess_xl.store.opening import open_store


@pytest.fixture
def store(tmp_path):
    with open_store(tmp_path / "prices.db", write=True) as store:
        yield store


def put(store, first, last, market="day_ahead", node="North Hub", step=3600, without=(), operator="ERCOT"):
    """Prices that count the intervals, but for those at the positions in `without`."""
    starts = Calendar.between(date.fromisoformat(first), date.fromisoformat(last), operator, step).starts
    kept = np.delete(np.arange(len(starts)), list(without))
    store.write([PriceBatch(operator, market, step, [node], kept * 0, starts[kept], kept % 9000.0)])


def load(store, **more):
    return load_prices(store, resolve({"preset": "thesis"} | more, node="northhub"))


def span(prices):
    return str(prices.calendar.days[0]), str(prices.calendar.days[-1])


def test_default_period_is_the_whole_days(store):
    put(store, "2024-03-08", "2024-03-12", without=[0, 118])
    prices = load(store)
    assert (prices.node, span(prices), len(prices.day_ahead)) == ("North Hub", ("2024-03-09", "2024-03-11"), 71)
    assert prices.day_ahead[0] == 24
    assert len(prices.warnings) == 1 and "the period has 3 days" in prices.warnings[0]


def test_a_whole_year_has_no_warning(store):
    put(store, "2023-01-01", "2023-12-31")
    assert load(store).warnings == [] and load(store).shortfall == ""


@pytest.mark.parametrize(
    ("asked", "enough"),
    [
        ({"start_date": "2023-06-01", "end_date": "2023-08-31"}, False),
        ({"start_date": "2023-02-01", "end_date": "2023-12-31"}, False),
        ({"history_months": 11}, False),
        ({"exclude_dates": "2022-06-01..2022-08-31, 2023-06-01..2023-08-31"}, False),
        ({"start_date": "2023-01-01", "exclude_dates": "2023-02-10..2023-02-20"}, True),
        ({"start_date": "2022-07-01", "end_date": "2023-06-30"}, True),
    ],
)
def test_returns_need_every_season_of_a_year(store, asked, enough):
    put(store, "2022-01-01", "2023-12-31")
    prices = load(store, **asked)
    assert ("Returns need a year of prices" in prices.shortfall) != enough


def test_a_period_is_named_by_its_dates_and_its_age(store):
    put(store, "2017-01-01", "2017-12-31")
    words = f"2017-01-01 to 2017-12-31, which ended {date.today().year - 2018} years ago"
    assert words in load(store).notes[0]
    months = (date.today().year - 2018) * 12 + date.today().month - 1
    assert f"prices ended {months} months ago" in load(store, history_months=12).warnings[0]
    assert load(store, history_months=12, end_date="2017-12-31").warnings == []


@pytest.mark.parametrize(
    ("first", "last", "year"), [("2024-01-01", "2025-01-01", 2024), ("2025-07-02", "2026-07-02", 2025.5)]
)
def test_the_year_of_the_prices_is_their_middle(first, last, year):
    assert price_year(np.arange(first, last, dtype="datetime64[D]")) == year


def test_the_market_that_has_a_year_is_used(store):
    put(store, "2024-04-11", "2024-04-11")
    put(store, "2023-01-01", "2024-12-31", "real_time")
    prices = load(store)
    assert prices.real_time_only and span(prices) == ("2023-01-01", "2024-12-31") and not prices.shortfall
    assert not load(store, start_date="2024-04-11", end_date="2024-04-11").real_time_only
    put(store, "2024-01-01", "2024-12-31")
    assert not load(store).real_time_only and load(store, end_date="2023-12-31").real_time_only


def test_a_stray_later_day_does_not_displace_a_year(store):
    put(store, "2023-01-01", "2023-12-31")
    put(store, "2024-06-01", "2024-06-01")
    prices = load(store, history_months=12)
    assert span(prices) == ("2023-01-01", "2023-12-31") and "also stored: 2024-06-01" in prices.warnings[0]


@pytest.mark.parametrize("filler", [99999.0, -9999.0])
def test_a_stored_filler_is_a_missing_price(store, filler):
    put(store, "2023-01-01", "2023-12-31")
    hour = Calendar.between(date(2023, 7, 4), date(2023, 7, 4), "ERCOT").starts[17:18]
    store.write([PriceBatch("ERCOT", "day_ahead", 3600, ["North Hub"], np.array([0]), hour, np.array([filler]))])
    with pytest.raises(PriceError, match="2023-07-04 17:00 to 18:00. A filler"):
        load(store)
    assert load(store, skip_incomplete_days=True).skipped_days == [date(2023, 7, 4)]


def test_default_period_does_not_reach_across_a_long_hole(store):
    put(store, "2016-01-01", "2016-01-31")
    put(store, "2021-01-01", "2021-01-10")
    prices = load(store)
    assert span(prices) == ("2021-01-01", "2021-01-10") and "2016-01-01 to 2016-01-31" in prices.warnings[1]
    assert span(load(store, start_date="2016-01-05")) == ("2016-01-05", "2016-01-31")
    assert span(load(store, end_date="2016-01-20")) == ("2016-01-01", "2016-01-20")
    with pytest.raises(PriceError, match="no whole day of day-ahead prices from 2022-01-01"):
        load(store, start_date="2022-01-01")


def test_missing_hours_are_named_and_can_be_skipped(store):
    put(store, "2024-05-01", "2024-05-10", without=[29, 30, *range(96, 144)])
    with pytest.raises(PriceError, match="2024-05-02 05:00 to 07:00, 2024-05-05 to 2024-05-06.*skip_incomplete_days"):
        load(store)
    prices = load(store, skip_incomplete_days=True)
    assert prices.skipped_days == [date(2024, 5, 2), date(2024, 5, 5), date(2024, 5, 6)]
    assert len(prices.day_ahead) == 7 * 24 and prices.day_ahead[24] == 48
    assert "3 days left out for missing prices" in prices.warnings[1]
    with pytest.raises(PriceError, match="would leave no day"):
        load(store, start_date="2024-05-05", end_date="2024-05-06", skip_incomplete_days=True)


def test_the_repeated_autumn_hour_is_required(store):
    put(store, "2024-11-02", "2024-11-04", without=[25])
    with pytest.raises(PriceError, match="2024-11-03 01:00 CDT to 01:00 CST"):
        load(store)


def test_a_year_that_lacks_only_the_repeated_hour_loses_that_day_and_says_so(store):
    put(store, "2023-01-01", "2023-12-31", without=[308 * 24 + 1])
    assert load(store).warnings[0].startswith("1 day left out for missing prices: 2023-11-05.")


def test_days_left_out_need_no_prices_and_teach_the_forecast_nothing(store):
    put(store, "2024-05-01", "2024-05-10", without=[120])
    prices = load(
        store, start_date="2024-05-04", exclude_dates="5/2/2024; 2024-05-06 to 2024-05-07, 2024-05-10 00:00:00"
    )
    assert prices.excluded_days == [date(2024, 5, day) for day in (6, 7, 10)] and prices.skipped_days == []
    assert [str(day) for day in prices.warm_up.calendar.days[-2:]] == ["2024-05-01", "2024-05-03"]
    assert "names no day" in " ".join(load(store, end_date="2024-05-03", exclude_dates="2023-05-01").warnings)
    with pytest.raises(InputError, match="whole period"):
        load(store, exclude_dates="2024-01-01..2024-12-31")


@pytest.mark.parametrize(
    "text", ["February", "2021-02-30", "2021-02-20 to 2021-02-10", "44242", "2021-02-01 2021-02-03"]
)
def test_days_to_leave_out_must_be_days(text):
    with pytest.raises(InputError, match="exclude_dates"):
        resolve(exclude_dates=text)


def test_price_cap_reaches_every_market(store):
    for market, node, step in (("day_ahead", "North Hub", 3600), ("real_time", "North Hub", 900)):
        put(store, "2024-05-01", "2024-05-05", market, node, step)
    for product in PRODUCTS:
        put(store, "2024-05-01", "2024-05-05", "ancillary", product)
    prices = load(store, strategy="two_stage", ancillary_services=True, price_cap=30, start_date="2024-05-03")
    every = [prices.day_ahead, prices.real_time, prices.warm_up.day_ahead, *prices.ancillary.values()]
    assert [np.nanmax(values) for values in every] == [30] * 8
    assert "Prices are capped at 30 $/MWh." in prices.notes


def test_real_time_prices_are_loaded_only_when_needed(store):
    put(store, "2024-05-01", "2024-05-10")
    with pytest.raises(PriceError, match="no real-time prices of North Hub, which the two_stage"):
        load(store, strategy="two_stage")
    with pytest.raises(PriceError, match="No real-time prices are stored"):
        with_real_time(store, load(store), resolve())
    put(store, "2024-05-03", "2024-05-05", "real_time", step=900)
    assert load(store).real_time is None
    prices = load(store, strategy="hybrid")
    assert span(prices) == ("2024-05-03", "2024-05-05") and len(prices.real_time) == 3 * 96
    assert "day-ahead and real-time" in prices.warnings[1]
    with pytest.raises(PriceError, match="not stored for 7 days"):
        with_real_time(store, load(store), resolve())
    with pytest.raises(PriceError, match="no real-time prices for 2024-05-06 to 2024-05-10"):
        load(store, strategy="hybrid", start_date="2024-05-03", end_date="2024-05-10")


def test_hourly_real_time_prices_serve_where_finer_ones_fall_short(store):
    put(store, "2024-05-01", "2024-05-10")
    put(store, "2024-05-01", "2024-05-10", "real_time")
    put(store, "2024-05-03", "2024-05-05", "real_time", step=900)
    for last, intervals in (("2024-05-05", 3 * 96), ("2024-05-10", 8 * 24)):
        assert len(load(store, strategy="hybrid", start_date="2024-05-03", end_date=last).real_time) == intervals


def test_ancillary_services_are_ercots(store):
    put(store, "2024-03-09", "2024-03-11", operator="MISO")
    assert len(load(store).day_ahead) == 72
    with pytest.raises(InputError, match="ERCOT's rules"):
        load(store, strategy="optimal", ancillary_services=True)


def test_a_day_of_finer_prices_does_not_shrink_the_period(store):
    put(store, "2023-01-01", "2023-03-31")
    put(store, "2023-01-01", "2023-03-31", "real_time")
    put(store, "2023-02-01", "2023-02-01", "real_time", step=900)
    assert span(load(store, strategy="two_stage")) == ("2023-01-01", "2023-03-31")
    assert span(load(store, strategy="two_stage", start_date="2023-02-01")) == ("2023-02-01", "2023-03-31")
    assert len(load(store, strategy="two_stage", start_date="2023-02-01", end_date="2023-02-01").real_time) == 96


def test_with_no_whole_day_the_missing_hours_are_named(store):
    put(store, "2024-05-01", "2024-05-01", without=[5, 6])
    with pytest.raises(PriceError, match="2024-05-01 05:00 to 07:00"):
        load(store)


def test_months_of_history_count_back_from_the_last_day_unless_a_first_day_is_given(store):
    put(store, "2022-06-01", "2024-12-31")
    assert span(load(store, history_months=12)) == ("2024-01-01", "2024-12-31")
    assert load(store, history_months=12, end_date="2024-12-31").warnings == []
    assert span(load(store, history_months=1, end_date="2024-03-30")) == ("2024-02-29", "2024-03-30")
    assert span(load(store, history_months=12, start_date="2023-02-03")) == ("2023-02-03", "2024-12-31")
    assert "can begin only on 2022-06-01" in load(store, history_months=36).warnings[0]


def test_the_last_365_days_are_whole_stored_days_whatever_the_base_period(store):
    put(store, "2022-06-01", "2024-12-31", without=[-1 - 24 * 30, -1])
    inputs = resolve(preset="thesis", node="North Hub", start_date="2022-06-01", end_date="2022-06-30")
    recent = read_recent(store, [load_prices(store, inputs).stored], inputs)[0].prices
    assert span(recent) == ("2023-12-31", "2024-12-30") and len(recent.calendar.days) == 365


def test_days_of_hourly_and_of_finer_prices_are_pieced_together(store):
    put(store, "2024-05-01", "2024-05-10")
    put(store, "2024-05-01", "2024-05-06", "real_time")
    put(store, "2024-05-06", "2024-05-10", "real_time", step=900)
    prices = load(store, strategy="hybrid")
    assert len(prices.real_time) == 240 and "15-minute real-time prices cover only part" in prices.warnings[1]
    assert prices.real_time[[143, 144]].tolist() == [143, 97.5]


def test_a_node_with_real_time_prices_alone_loads_with_a_flag(store):
    put(store, "2024-05-01", "2024-05-10", "real_time", step=900)
    prices = load(store, start_date="2024-05-02")
    assert prices.real_time_only and prices.warm_up.real_time_only and "real-time prices alone" in prices.notes[1]
    assert len(prices.real_time) == 9 * 96 and prices.day_ahead[0] == 97.5


def test_prices_in_the_future_point_to_outlooks(store):
    put(store, "2098-01-01", "2098-12-31")
    assert "--outlook" in load(store).warnings[0]
    put(store, "2023-01-01", "2023-12-31")
    assert "--outlook" in load(store, end_date="2023-12-31").warnings[0]


def put_services(store, first, last, **more):
    for product in PRODUCTS:
        put(store, first, last, "ancillary", product, **more)


def test_without_any_clearing_prices_the_battery_trades_energy_alone_or_is_refused(store):
    put(store, "2023-01-01", "2023-12-31")
    with pytest.raises(PriceError, match="no ancillary clearing prices"):
        load(store, preset="lender", ancillary_where_stored=False)
    put_services(store, "2021-01-01", "2021-01-31")
    prices = load(store, preset="lender")
    assert not prices.ancillary and "so the battery trades energy alone" in prices.warnings[0]


def test_a_few_days_without_clearing_prices_keep_their_energy(store):
    put(store, "2023-01-01", "2023-12-31")
    put_services(store, "2023-01-01", "2023-12-29", without=[5000])
    prices = load(store, preset="lender")
    assert len(prices.calendar.days) == 365 and np.isnan(prices.ancillary["RRS"]).sum() == 49
    assert "missing on 3 days (2023-07-28, 2023-12-30 to 2023-12-31)" in prices.warnings[0]


def test_more_days_without_clearing_prices_stop_the_run(store):
    put(store, "2023-01-01", "2023-12-31")
    put_services(store, "2023-01-01", "2023-07-31")
    put_services(store, "2023-09-01", "2023-12-31")
    for dates in ({}, {"end_date": "2023-12-31"}):
        with pytest.raises(PriceError, match=r"missing on 31 days \(2023-08-01 to 2023-08-31\)"):
            load(store, preset="lender", **dates)
    assert len(load(store, preset="lender", skip_incomplete_days=True).calendar.days) == 365
    assert len(load(store, preset="lender", exclude_dates="2023-08-01..2023-08-31").calendar.days) == 334


def test_one_product_without_prices_is_named(store):
    put(store, "2023-01-01", "2023-12-31")
    for product in ("REGUP", "REGDN", "RRS", "NSPIN"):
        put(store, "2023-01-01", "2023-12-31", "ancillary", product)
    with pytest.raises(PriceError, match="ECRS clearing prices are missing.*2023-06-10 to 2023-12-31.*ecrs_share"):
        load(store, preset="lender")
    assert len(load(store, preset="lender", ecrs_share=0).ancillary) == 4


def test_the_default_period_is_the_latest_year_that_has_clearing_prices(store):
    put(store, "2022-01-01", "2023-12-31")
    put_services(store, "2022-01-01", "2023-10-31")
    prices = load(store, preset="lender")
    assert span(prices) == ("2022-11-01", "2023-10-31") and "ancillary prices alike" in prices.warnings[0]
    with pytest.raises(PriceError, match="missing on 61 days"):
        load(store, preset="lender", end_date="2023-12-31")
