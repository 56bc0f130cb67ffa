"""The one revenue rule, on a synthetic market whose premiums are known and on ERCOT's real prices."""

import shutil
from datetime import date

import numpy as np
import pytest

import bess_xl
from bess_xl.dispatch.panel import Accuracy
from bess_xl.errors import PriceError
from bess_xl.inputs import resolve
from bess_xl.markets.clock import Calendar
from bess_xl.store.opening import open_store
from bess_xl.studies import market_path
from bess_xl.studies.valuation import Valuation
from tests.store.outlook_examples import put_outlook
from tests.studies.screen.market import only, wave, without, write

YEARS = np.arange(2028, 2034)
KEPT = 0.75 ** (YEARS - 2023)
RULE = {"preset": "thesis", "max_cycles_per_day": 1, "history_months": 12, "premium_decay": 0.25}
"""A window rule earns in proportion to the swing, so a swing of 90 has a premium of a half over one of 60."""
FLAT = {"outlook": "pasted", "spread_curve": [2028, 100_000, 2050, 100_000]}


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    prices = {"HB_HUBAVG": wave(60), "HB_WEST": wave(75), "DEAR": wave(90), "POOR": wave(30)}
    prices["NEW"] = without(only(wave(90), "2023-10-01", "2023-12-31"), "2023-11-10", "2023-11-12")
    prices["NEWER"] = only(wave(90), "2023-11-03", "2023-12-31")
    zones = dict.fromkeys(["DEAR", "POOR", "NEW", "NEWER"], "LZ_WEST")
    db = write(tmp_path_factory.mktemp("path") / "prices.db", prices, zones)
    future = wave(120, Calendar.between(date(2027, 1, 1), date(2027, 12, 31), "ERCOT"))
    with open_store(db, write=True) as store:
        for name, series in {"area": "p65", "hub": "HB_WEST", "own": "DEAR"}.items():
            put_outlook(store, f"hourly {name}", {series: {2027: future}})
            put_outlook(store, f"spreads {name}", {series: {2027: 123_456.0}}, spread_hours=(2,))
        put_outlook(store, "filler", {"p65": {2027: np.where(np.arange(8760) == 30, -99999, future)}})
    return db


def valued(db, node, *terms, **more):
    """The valuation, with its earnings worked out."""
    with open_store(db) as store:
        study = Valuation(store, resolve({key: v for part in (*terms, more) for key, v in part.items()}, node=node))
        assert study.earnings
    return study


def revenue(db, node, *terms, **more):
    return valued(db, node, *terms, **more).projection.lines["market_revenue"][0, 1 : 1 + len(YEARS)]


@pytest.mark.parametrize(
    ("source", "reference", "premium"),
    [
        ({}, "HB_HUBAVG", 0.5),
        ({"outlook": "hourly area"}, "HB_HUBAVG", 0.5),
        ({"outlook": "spreads area"}, "HB_HUBAVG", 0.5),
        (FLAT, "HB_HUBAVG", 0.5),
        ({"outlook": "hourly hub"}, "HB_WEST", 0.2),
        ({"outlook": "spreads hub"}, "HB_WEST", 0.2),
        (FLAT | {"spread_node": "hb_west"}, "HB_WEST", 0.2),
    ],
)
def test_every_source_gives_the_references_revenue_times_a_fading_premium(db, source, reference, premium):
    assert revenue(db, "DEAR", RULE, source) / revenue(db, reference, RULE, source) == pytest.approx(1 + premium * KEPT)
    figures = valued(db, "DEAR", RULE, source).outlooks.figures()
    assert (figures["reference"], figures["site_premium"]) == (reference, pytest.approx(premium))


@pytest.mark.parametrize(
    ("change", "dispatches"),
    [
        ({"node": "POOR", "capex_per_kw": 500, "itc_rate": 0.4}, 0),
        ({"price_cap": 70}, 2),
        ({"duration_hours": 4}, 2),
        ({"overbuild": 0.4}, 2),
    ],
)
def test_studies_on_one_store_share_a_market_if_their_batteries_are_alike(db, monkeypatch, change, dispatches):
    """The two are of the market's past and of the outlook."""
    terms, calls = {"node": "DEAR", "outlook": "hourly area"}, []
    alone = valued(db, (terms | change)["node"], terms, change).headline
    with open_store(db) as store:
        assert Valuation(store, resolve(terms), accuracy=Accuracy.EXACT).earnings
        for name in ("dispatch_life", "outlook_earnings"):
            real = getattr(market_path, name)
            monkeypatch.setattr(market_path, name, lambda *given, real=real: calls.append(real) or real(*given))
        assert Valuation(store, resolve(terms | change), accuracy=Accuracy.EXACT).headline == pytest.approx(alone)
    assert len(calls) == dispatches


def test_a_discount_fades_too(db):
    assert revenue(db, "POOR", RULE) / revenue(db, "HB_HUBAVG", RULE) == pytest.approx(1 - 0.5 * KEPT)


@pytest.mark.parametrize(
    "source", [{"outlook": "hourly own"}, {"outlook": "spreads own"}, FLAT | {"spread_node": "DEAR"}]
)
def test_a_node_with_its_own_series_has_no_premium(db, source):
    assert revenue(db, "DEAR", RULE, source) == pytest.approx(revenue(db, "DEAR", RULE, source, premium_decay=0))
    assert valued(db, "DEAR", RULE, source).outlooks.figures()["location_npv"] is None


def test_without_a_market_price_the_node_is_its_own_reference_and_is_told_so(tmp_path):
    db = write(tmp_path / "prices.db", {"DEAR": wave(90)})
    assert revenue(db, "DEAR", RULE) == pytest.approx(revenue(db, "DEAR", RULE, premium_decay=0))
    assert "no prices of the whole market (HB_HUBAVG" in valued(db, "DEAR", RULE).outlooks.warnings[0]


def test_a_market_that_lacks_some_days_is_compared_on_those_that_both_have(tmp_path):
    db = write(tmp_path / "prices.db", {"DEAR": wave(90), "HB_HUBAVG": only(wave(60), "2023-03-01", "2023-06-30")})
    for source in ({}, FLAT):
        lasting = revenue(db, "DEAR", RULE, source, premium_decay=0)
        assert revenue(db, "DEAR", RULE, source) == pytest.approx(lasting * (1 + 0.5 * KEPT) / 1.5)


def test_the_location_is_worth_its_npv_over_the_markets(db):
    figures = valued(db, "DEAR", RULE).outlooks.figures()
    fading, market = (valued(db, node, RULE).headline["project_npv"] for node in ("DEAR", "HB_HUBAVG"))
    lasting = valued(db, "DEAR", RULE, premium_decay=0).headline["project_npv"]
    assert [figures["location_npv"], figures["lasting_location_npv"]] == pytest.approx(
        [fading - market, lasting - market]
    )
    assert 0 < figures["location_npv"] < figures["lasting_location_npv"]


def test_inflation_and_declines_run_from_the_prices_year_only_where_the_input_says_so(db):
    terms = RULE | {"inflation": 0.02, "revenue_decline": 0.05}
    from_year_one = revenue(db, "HB_HUBAVG", terms)
    assert revenue(db, "HB_HUBAVG", terms, operation_year=2031) == pytest.approx(from_year_one)
    for first in (2028, 2031):
        carried = revenue(db, "HB_HUBAVG", terms, index_from="prices", operation_year=first)
        assert carried == pytest.approx(from_year_one * (1.02 * 0.95) ** (first - 2023))


@pytest.mark.parametrize("source", [{}, FLAT, {"outlook": "hourly hub"}])
def test_a_new_node_takes_the_markets_year_and_its_own_premium(db, source):
    assert revenue(db, "NEW", RULE, source) == pytest.approx(revenue(db, "DEAR", RULE, source))
    study = valued(db, "NEW", RULE, source)
    assert not study.prices.shortfall and "2023-01-01 to 2023-12-31" in study.outlooks.period
    assert "premium on 89 days" in study.outlooks.period


@pytest.mark.parametrize("preset", ["thesis", "current", "lender"])
@pytest.mark.parametrize(("node", "dates"), [("NEWER", {}), ("DEAR", {"start": "2023-06-01", "end": "2023-08-31"})])
def test_thin_evidence_gives_a_dispatch_and_no_return_anywhere(db, preset, node, dates):
    figures = bess_xl.run(node, preset=preset, db=db, out=None, **dates).figures()
    assert figures["dispatch_revenue"] > 0 and "Returns need a year of prices" in figures["warnings"][0]

    def returns(found):
        if isinstance(found, dict):
            own = [value for key, value in found.items() if key.endswith(("_irr", "_npv", "_payback"))]
            return own + returns(list(found.values()))
        return [one for each in found for one in returns(each)] if isinstance(found, list) else []

    assert set(returns(figures)) == {None}


def test_a_filler_in_a_stored_outlook_is_refused_by_its_hour(db):
    with pytest.raises(PriceError, match="no price of p65 for 2027-01-02 06:00 to 07:00"):
        valued(db, "DEAR", RULE, outlook="filler")


def test_a_swap_settles_on_the_references_spread_and_nothing_else_shows_it(db):
    def spread(**terms):
        return valued(db, "DEAR", RULE, terms, inflation=0).projection.lines["reference_spread"][0, 1]

    swap = {"contract": "swap", "contract_price": 80}
    assert spread(**swap) == pytest.approx(4 * 60 * 365)
    assert spread(**swap, outlook="hourly area") == pytest.approx(4 * 120 * 365, rel=0.003)
    assert spread(**swap, outlook="spreads hub") == pytest.approx(123_456)
    assert spread(outlook="spreads hub") == 0


def test_on_real_prices_a_premium_runs_from_the_nodes_own_revenue_to_the_markets(hub_db):
    market, lasting = revenue(hub_db, "HB_HUBAVG"), revenue(hub_db, "LZ_WEST", premium_decay=0)
    assert revenue(hub_db, "LZ_WEST", premium_decay=1) == pytest.approx(market)
    assert revenue(hub_db, "LZ_WEST") == pytest.approx(market + (lasting - market) * 0.75 ** (YEARS - 2025))
    assert lasting[0] > 1.2 * market[0]


def test_pasted_spreads_are_the_markets_so_west_earns_more_than_houston(hub_db):
    pasted = {"outlook": "pasted", "spread_unit": "kw_year", "spread_curve": "2028 60 2035 70"}
    assert (revenue(hub_db, "LZ_WEST", pasted) > revenue(hub_db, "LZ_HOUSTON", pasted)).all()


def test_a_real_bus_with_three_months_is_valued_on_the_markets_year(hub_db, shared_data, tmp_path):
    db, ercot = shutil.copy(hub_db, tmp_path / "prices.db"), shared_data / "ercot"
    bess_xl.import_prices([ercot / "dam_buses", *ercot.glob("dam_hubs_other_years/*2026*")], db=db)
    bus, market = valued(db, "NORTH"), valued(db, "HB_HUBAVG")
    assert 60 <= bus.outlooks.site.shared_days <= 77
    assert np.array_equal(bus.outlooks.site.calendar.days, market.prices.calendar.days)
    assert revenue(db, "NORTH", premium_decay=1) == pytest.approx(revenue(db, "HB_HUBAVG"))
    assert bus.headline["project_npv"] != pytest.approx(market.headline["project_npv"])


def test_a_life_like_the_base_year_is_the_base_case(hub_db):
    run = bess_xl.run("HB_WEST", db=hub_db, out=None)
    (year,) = [year for year in run.figures()["downside"]["years"] if year["year"] == 2025]
    assert [year["year1_revenue"], year["project_npv"]] == pytest.approx([run.year1_revenue, run.project_npv])
