import sqlite3
from datetime import date

import numpy as np
import pandas as pd
import pytest

from bess_xl.errors import InputError, PriceError
from bess_xl.markets.clock import Calendar
from bess_xl.sheets.pages.screen import histogram
from bess_xl.studies.screen import batches
from tests.studies.screen.market import (
    HOURS,
    PLACES,
    SWINGS,
    during,
    only,
    rule_revenue,
    screen,
    texas,
    wave,
    without,
    write,
)


@pytest.fixture(scope="module")
def texas_db(tmp_path_factory):
    return texas(tmp_path_factory.mktemp("texas") / "prices.db")


@pytest.fixture
def db(tmp_path):
    return tmp_path / "prices.db"


def rows(db, **options):
    return screen(db=db, out=None, max_cycles_per_day=1, **options).table.set_index("node")


def period(finished):
    return tuple(finished.table.loc[0, ["start_date", "end_date"]])


def test_places_come_first_with_the_revenue_worked_out_by_hand(texas_db):
    table = rows(texas_db)
    assert list(table.index) == [*PLACES, "TWIN_2", "TWIN_3", "SUMMER", "HOLED"]
    assert list(table["rank"][:10]) == [1, 2, 3, 4, 5, 6, 7, 8, 2, 2]
    assert list(table["percentile"][:8]) == [count / 8 for count in range(8, 0, -1)]
    for column in ("revenue_per_mw_year", "revenue_2022", "revenue_2023"):
        assert table.loc[list(SWINGS), column].tolist() == pytest.approx(list(map(rule_revenue, SWINGS.values())))


def test_short_and_broken_histories_are_kept_apart_however_much_they_earn(texas_db):
    table = rows(texas_db, skip_incomplete_days=True).loc[["SUMMER", "HOLED"]]
    assert list(table["status"]) == ["incomplete"] * 2 and table["rank"].isna().all()
    assert list(table["coverage"]) == [92 / 549, 548 / 549]
    assert table.at["HOLED", "note"] == "1 day missing: 2023-01-17."
    assert table.at["SUMMER", "revenue_per_mw_year"] == pytest.approx(rule_revenue(900))
    assert table["volatility_class"].isna().all() and np.isnan(table.at["HOLED", "marginal_node_revenue"])
    assert table.at["SUMMER", "marginal_node_revenue"] == pytest.approx(rule_revenue(900 - 70))
    assert np.isnan(table.at["SUMMER", "revenue_2022"])


def test_a_lower_bar_ranks_the_nearly_whole_and_still_flags_them(texas_db):
    finished = screen(db=texas_db, out=None, min_coverage="99%")
    best = finished.table.iloc[0]
    assert (best["node"], best["rank"], best["note"]) == ("HOLED", 1, "1 day missing: 2023-01-17.")
    assert finished.table.iloc[-1][["node", "status"]].tolist() == ["SUMMER", "incomplete"]
    assert any("lack some days" in note for note in finished.study.notes)


def test_identical_buses_are_one_place_and_are_dispatched_once_across_batches(texas_db, monkeypatch):
    dispatched, dispatch_life = [], batches.dispatch_life
    monkeypatch.setattr(batches, "MOST_IN_BATCH", 2)
    monkeypatch.setattr(
        batches, "dispatch_life", lambda p, i, *k: dispatched.extend(p.day_ahead) or dispatch_life(p, i, *k)
    )
    table = rows(texas_db)
    assert len(dispatched) == len(table) - 2
    twins = table.loc[["TWIN_1", "TWIN_2", "TWIN_3"]]
    assert list(twins["status"]) == ["ranked", "same_prices", "same_prices"]
    assert list(twins["same_as"].fillna("")) == ["", "TWIN_1", "TWIN_1"] and list(twins["group_size"]) == [3] * 3
    # Each keeps its own hub.
    assert twins["marginal_node_revenue"].tolist() == pytest.approx([rule_revenue(gap) for gap in (20, 20, 40)])


def test_a_hundredth_of_a_cent_in_one_hour_makes_two_places_that_share_a_rank(db):
    other = wave(50)
    other[12] += 0.0001
    table = rows(write(db, {"A": wave(50), "B": other, "C": wave(10)}))
    assert list(table["status"]) == ["ranked"] * 3 and list(table["rank"]) == [1, 1, 3]


def test_price_figures_equal_those_of_pandas(db):
    prices = wave(25, seed=1)
    row = rows(write(db, {"A": prices})).loc["A"]
    series = pd.Series(prices, pd.to_datetime(HOURS.starts, unit="s", utc=True).tz_convert("America/Chicago"))
    assert [row["price_mean"], row["price_deviation"]] == pytest.approx([series.mean(), series.std(ddof=0)])
    for year, part in series.groupby(series.index.year):
        assert [row[f"price_mean_{year}"], row[f"price_deviation_{year}"]] == pytest.approx(
            [part.mean(), part.std(ddof=0)]
        )
    assert row["negative_hours_per_year"] == pytest.approx((series < 0).sum() / 549 * 365)


def test_the_best_days_share_finds_a_storm(db):
    storm = np.where(during("2023-02-01", "2023-02-06"), wave(1000), wave(10))
    table = rows(write(db, {"CALM": wave(10), "STORM": storm, "FLAT": wave(0)}))
    assert table.at["CALM", "best_days_share"] == pytest.approx(6 / 549)
    assert table.at["STORM", "best_days_share"] == pytest.approx(6000 / (6000 + 5430))
    assert np.isnan(table.at["FLAT", "best_days_share"])


def test_volatility_classes_persistence_and_stability(db):
    prices = {f"N{swing}": wave(swing) for swing in range(10, 70, 10)} | {"STEADY": wave(90)}
    prices["FADED"] = np.where(during("2022-01-01", "2022-12-31"), wave(200), wave(5))
    finished = screen(db=write(db, prices), out=None)
    table = finished.table.set_index("node")
    classes = table.groupby("volatility_class").groups
    assert (set(classes["high"]), set(classes["low"])) == ({"FADED", "STEADY"}, {"N10", "N20"})
    assert table.loc["FADED", ["volatility_class_2022", "volatility_class_2023"]].tolist() == ["high", "low"]
    assert list(table.index[table["persistently_volatile"]]) == ["STEADY"]
    assert table.loc["FADED", ["best_year_rank", "worst_year_rank"]].tolist() == [1, 8]

    (pair,) = finished.study.rankings[0].year_pairs().itertuples()
    # Spearman's formula: one place moves by seven ranks, and seven move by one.
    assert pair.correlation == pytest.approx(1 - 6 * (49 + 7) / (8 * 63))
    assert pair.stayed_in_top == 0.5


@pytest.mark.parametrize("revenue", [[5.0], [-300.0, 90_000.0], [*np.linspace(80_000, 90_000, 999), 9e6]])
def test_the_histogram_counts_every_place(revenue):
    edges, counts = histogram(np.array(revenue))
    assert counts.sum() == len(revenue) and 1 <= len(counts) <= 26 and edges[-1] < 1e6


def test_many_buses_set_the_period_and_longer_hub_histories_do_not(db):
    buses = {f"BUS{i}": only(wave(10 + i), "2023-01-01", "2023-10-31") for i in range(8)}
    finished = screen(db=write(db, buses | {"HB_WEST": wave(5), "HB_NORTH": wave(6)}), out=None)
    assert period(finished) == ("2023-01-01", "2023-10-31") and finished.ranked == 10
    assert any("longer history: 2." in warning for warning in finished.warnings)


def test_several_one_summer_nodes_do_not_set_the_period(db):
    summers = {f"NEW{i}": only(wave(500 + i), "2023-06-01", "2023-08-31") for i in range(3)}
    finished = screen(db=write(db, summers | {"OLD": wave(10)}), out=None)
    assert period(finished) == ("2022-07-01", "2023-12-31")
    assert finished.ranked == 1 and finished.table.at[0, "node"] == "OLD"
    assert screen(db=db, out=None, start="2023-06-01", end="2023-08-31").ranked == 4


def test_a_day_missing_from_the_whole_store_is_left_out_for_all(db):
    buses = {f"BUS{i}": without(wave(10 + i), "2023-03-05", "2023-03-06") for i in range(9)}
    spike = np.where(during("2023-03-05", "2023-03-06"), wave(4000), wave(5))
    finished = screen(db=write(db, buses | {"HB_WEST": spike}), out=None, max_cycles_per_day=1)
    assert finished.ranked == 10
    assert finished.table.iloc[-1]["revenue_per_mw_year"] == pytest.approx(rule_revenue(5))
    assert any(
        "2 days left out for every node" in text and "2023-03-05 to 2023-03-06" in text for text in finished.warnings
    )


def test_a_period_beyond_the_prices_is_cut_with_a_warning_or_refused(texas_db):
    finished = screen(db=texas_db, out=None, start="2023-01-01", end="2024-01-10")
    assert period(finished) == ("2023-01-01", "2023-12-31")
    assert any("2024-01-01 to 2024-01-10" in warning for warning in finished.warnings)
    with pytest.raises(PriceError, match="whole day of day-ahead prices from 2030-01-01"):
        screen(db=texas_db, out=None, start="2030-01-01")
    with pytest.raises(PriceError, match="needs real-time prices"):
        screen(db=texas_db, out=None, strategy="two_stage")


def test_a_damaged_node_a_filler_price_and_a_crash_cost_only_their_own_rows(db, monkeypatch):
    filler = wave(20)
    filler[100] = 99999
    write(db, {"A_DAMAGED": wave(10), "CRASH": wave(77), "FILLER": filler, "GOOD": wave(30), "SOUND": wave(40)})
    with sqlite3.connect(db) as connection:
        connection.execute(
            "UPDATE packed SET checksum = 1 WHERE series = (SELECT id FROM series WHERE key = 'A_DAMAGED')"
        )
    connection.close()
    dispatch_life = batches.dispatch_life

    def crash(prices, inputs, *options):
        if (prices.day_ahead == 107).any():
            raise FloatingPointError("overflow")
        return dispatch_life(prices, inputs, *options)

    monkeypatch.setattr(batches, "dispatch_life", crash)
    table = rows(db)
    failed = dict.fromkeys(["A_DAMAGED", "CRASH"], "failed")
    assert table["status"].to_dict() == {"SOUND": "ranked", "GOOD": "ranked", "FILLER": "incomplete"} | failed
    assert table.at["FILLER", "note"] == "1 day missing: 2022-07-05." and "overflow" in table.at["CRASH", "note"]
    assert "cannot be read" in table.at["A_DAMAGED", "note"] and str(db) not in table.at["A_DAMAGED", "note"]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"hubs": "north"}, ["TWIN_3", "0001", "=1+1", "HB_NORTH"]),
        ({"names": ["twin", "000"]}, ["TWIN_1", "0001", "TWIN_2", "TWIN_3"]),
        ({"names": "*_A"}, ["WEST_A"]),
        ({"hubs": ["HB_WEST"], "names": "twin"}, ["TWIN_1", "TWIN_2"]),
        ({"sites": ["ercot:nowhere", " west_a "]}, ["WEST_A", "NOWHERE"]),
    ],
)
def test_filters_narrow_the_rows_and_leave_the_figures_alone(texas_db, options, expected):
    some, everything = rows(texas_db, **options), rows(texas_db)
    assert list(some.index) == expected and some["rank"].iloc[0] == 1
    assert "all nodes" not in set(some["ranked_among"])
    same = ["revenue_per_mw_year", "project_irr", "marginal_hub_revenue", "marginal_node_revenue", "start_date"]
    pd.testing.assert_frame_equal(some[same], everything.loc[expected, same], check_exact=True)


def test_unknown_names_are_reported(texas_db):
    finished = screen(db=texas_db, out=None, sites=["WEST_A", "WSET_A", "1"])
    assert list(finished.table["node"]) == ["WEST_A", "0001"]
    assert any("WSET_A (did you mean WEST_A?)" in warning for warning in finished.warnings)
    assert any("1 is taken for 0001" in warning for warning in finished.warnings)
    with pytest.raises(PriceError, match="ZZZ"):
        screen(db=texas_db, out=None, sites=["ZZZ"])
    with pytest.raises(InputError, match="HB_HOUSTON"):
        screen(db=texas_db, out=None, hubs="EAST")


def test_a_list_of_only_short_histories_ranks_nothing_and_still_saves(texas_db, tmp_path):
    finished = screen(db=texas_db, out=tmp_path, sites=["SUMMER"], vary={"itc_rate": [0, 0.3]})
    assert finished.ranked == 0 and finished.workbook.exists()
    assert any("--from" in warning for warning in finished.warnings)


def test_a_contract_changes_the_returns_and_not_the_order(texas_db):
    table = rows(texas_db, contract="toll", contract_price=100)
    assert list(table.index[:8]) == PLACES and set(table["year1_revenue"]) == {100 * 100_000}


def test_miso_is_measured_against_its_trading_hubs(db):
    calendar = Calendar.between(date(2023, 1, 1), date(2023, 12, 31), "MISO")
    swings = {"NSP.PLANT": 50, "MINN.HUB": 30, "ILLINOIS.HUB": 10, "PJMC": 40}
    write(db, {name: wave(swing, calendar) for name, swing in swings.items()}, calendar=calendar)
    write(db, {"HB_WEST": wave(99)})
    finished = screen(db=db, out=None, max_cycles_per_day=1)
    best = finished.table.iloc[0]
    assert (best["node"], best["zone"], best["hub"], best["operator"]) == ("NSP.PLANT", "NSP", "MINN.HUB", "MISO")
    assert [best["marginal_node_revenue"], best["marginal_hub_revenue"]] == pytest.approx(
        [rule_revenue(20), rule_revenue(10)]
    )
    assert any("--operator ERCOT" in warning for warning in finished.warnings)
    assert list(rows(db, operator="ercot").index) == ["HB_WEST"]
    assert list(rows(db, hubs="minn").index) == ["NSP.PLANT", "MINN.HUB"]
