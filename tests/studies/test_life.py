"""Each year's revenue against dispatching that year's battery afresh, and the laws that any choice must keep."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from bess_xl.dispatch.limits import Point
from bess_xl.dispatch.panel import Accuracy, dispatch_panel
from bess_xl.finance.earnings import Earnings
from bess_xl.finance.model import evaluate
from bess_xl.prices.node import load_prices
from bess_xl.store.opening import open_store
from bess_xl.studies.life import dispatch_life
from bess_xl.studies.market_path import Reference, dispatch_together
from bess_xl.studies.operation import day_weights, operate
from tests.dispatch.cases import days_from, random_market, resolve

BARE = {"inflation": 0, "availability": 1, "auxiliary_share": 0}


def real_prices(db, node, first, last, **more):
    with open_store(db) as store:
        return load_prices(store, resolve(preset="current", node=node, start_date=first, end_date=last, **more))


@pytest.fixture(scope="module")
def north(hub_db):
    return real_prices(hub_db, "HB_NORTH", "2024-01-01", "2024-12-31", ancillary_services=True)


def whole_period(prices, inputs, **how):
    return dispatch_life(prices, inputs, **how).earnings(np.ones(len(prices.calendar.days)))


def modelled_and_afresh(prices, inputs, earnings):
    projection = evaluate(inputs, earnings)
    life = slice(1, int(projection.figures["life"][0]) + 1)
    revenue, health, efficiency = (
        projection.lines[key][0, life] for key in ("revenue", "state_of_health", "efficiency")
    )
    points = map(Point, health, efficiency, (1 - inputs.ancillary_decline) ** np.arange(len(health)))
    return revenue, np.array([totals.revenue.sum() for totals in dispatch_panel(prices, inputs, list(points))])


@pytest.mark.parametrize(("daily_cap", "loss"), [(None, 0.005), (1, 1e-9)])
def test_an_old_battery_with_foresight_and_services_earns_what_a_linear_program_finds(north, daily_cap, loss):
    january = north.keep(north.calendar.months == 1)
    inputs = resolve(preset="current", strategy="optimal", ancillary_services=True, max_cycles_per_day=daily_cap)
    ours = dispatch_life(january, inputs, Accuracy.EXACT).totals
    best = sum(totals.revenue.sum() for totals in dispatch_panel(january, inputs, list(ours)))
    assert best * (1 - loss) <= sum(totals.revenue.sum() for totals in ours.values()) <= best * (1 + 1e-9)


def test_a_life_with_foresight_and_services_is_within_a_tenth_of_a_percent_of_a_program_at_every_point(hub_db):
    """Reserves paid most of this summer's revenue, and a coarse ladder is 0.4% short."""
    prices = real_prices(hub_db, "HB_SOUTH", "2022-06-01", "2022-08-31", ancillary_services=True)
    inputs = resolve(preset="lender", strategy="optimal", premium_decay=0)
    ours = dispatch_life(prices, inputs, Accuracy.EXACT)
    afresh = replace(
        ours, totals=dict(zip(ours.totals, dispatch_panel(prices, inputs, list(ours.totals)), strict=True))
    )
    weights = day_weights(prices.calendar, weight_months=False)
    found, best = (evaluate(inputs, life.earnings(weights)).lines["revenue"].sum() for life in (ours, afresh))
    assert found == pytest.approx(best, rel=1e-3)


def test_an_old_battery_earns_the_reference_values(north):
    """From an independent linear program, which may charge and discharge at once and so earns a trace more."""
    terms = {"strategy": "optimal", "duration_hours": 4, "depth_of_discharge": 1, "efficiency_fade": 0}
    inputs = resolve(BARE | terms, preset="current", health_curve=[1, 0.85, 0.7])
    revenue = evaluate(inputs, whole_period(north, inputs)).lines["revenue"][0, 1:4]
    assert revenue == pytest.approx([7_818_625, 7_354_031, 6_677_632], rel=1e-3)


@pytest.mark.parametrize("strategy", ["optimal", "backtest"])
@pytest.mark.parametrize("hours", [1, 1.5, 2, 3, 4, 6, 8])
def test_one_dispatch_serves_any_fade_life_augmentation_and_overbuild(north, strategy, hours):
    inputs = resolve(BARE, preset="current", strategy=strategy, duration_hours=hours)
    earnings = whole_period(north, inputs)
    for edits in ({}, {"capacity_fade": 0.035, "life_years": 22, "overbuild": 0.2}, {"augmentation_years": 4}):
        modelled, afresh = modelled_and_afresh(north, replace(inputs, **edits), earnings)
        assert modelled == pytest.approx(afresh, rel=0.005)
        assert modelled[0] == pytest.approx(afresh[0], rel=0.005 if edits else 1e-9)


@pytest.mark.parametrize("loss_side", ["split", "charge"])
@pytest.mark.parametrize("hours", [1, 4, 8])
def test_a_steep_fall_in_efficiency_is_dispatched_too(north, hours, loss_side):
    inputs = resolve(BARE, strategy="optimal", duration_hours=hours, loss_side=loss_side)
    modelled, afresh = modelled_and_afresh(north, inputs, whole_period(north, inputs))
    assert modelled.sum() == pytest.approx(afresh.sum(), rel=0.005)


def test_later_years_are_dispatched_at_their_lower_ancillary_prices(north):
    inputs = resolve(BARE, preset="current", ancillary_services=True)
    earnings = whole_period(north, inputs)
    for decline in (0.05, 0.15, 0.4):
        modelled, afresh = modelled_and_afresh(north, replace(inputs, ancillary_decline=decline), earnings)
        assert modelled.sum() == pytest.approx(afresh.sum(), rel=0.005)


def test_no_year_earns_less_with_ancillary_services_than_on_energy_alone(hub_db):
    prices = real_prices(hub_db, "HB_WEST", "2024-03-18", "2024-11-02", ancillary_services=True)
    alone, sold = (resolve(preset="current", ancillary_services=choice) for choice in (False, True))
    alone, sold = (evaluate(inputs, operate(prices, inputs).earnings) for inputs in (alone, sold))
    assert (sold.lines["revenue"] >= alone.lines["revenue"] - 1e-6).all()
    assert sold.project_npv > alone.project_npv


def short_market(seed, days=12):
    return random_market("smooth", days_from(date(2024, 4, 1), days), np.random.default_rng(seed))


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"ancillary_services": True, "revenue_decline": 0.2},
        {"overbuild": 0.4, "efficiency_fade": 0.02, "life_years": 30},
        {"strategy": "optimal", "max_cycles_per_day": 1},
        {"strategy": "optimal", "ancillary_services": True},
    ],
)
def test_a_screens_few_points_give_a_nodes_own_figures(terms):
    inputs, markets = resolve(terms, preset="current"), [short_market(seed) for seed in range(3)]
    panel = replace(markets[0], day_ahead=np.array([one.day_ahead for one in markets]), real_time=None)
    weights = day_weights(panel.calendar, inputs.weight_months)
    kept = dispatch_life(panel, inputs, Accuracy.EXACT).earnings(weights).to_array()
    screened = evaluate(inputs, Earnings.from_array(kept))
    for row in range(3):
        own = evaluate(inputs, operate(panel.row(row), inputs).earnings)
        for key in ("revenue", "delivered_mwh", "charging_cost"):
            assert screened.lines[key][row] == pytest.approx(own.lines[key][0], rel=1e-7)


BETTER = (
    ("ancillary_services", False, True),
    ("round_trip_efficiency", 0.8, 0.9),
    ("independent_days", True, False),
    ("max_cycles_per_day", 1, 1.5),
    ("max_cycles_per_year", 200, 300),
    ("efficiency_fade", 0.01, 0.002),
    ("capacity_fade", 0.03, 0.015),
    ("ancillary_decline", 0.3, 0.1),
    ("revenue_decline", 0.05, 0.01),
    ("availability", 0.9, 0.99),
    ("trading_performance", 0.7, 0.9),
)


@pytest.mark.parametrize("seed", range(3))
def test_more_freedom_or_efficiency_never_lowers_any_years_revenue(seed):
    """With life and fade held: left automatic, more cycles wear the battery faster, which is a true cost."""
    random, prices = np.random.default_rng(seed), short_market(seed, 6)
    for key, worse, better in BETTER:
        terms = {
            "preset": "current",
            "strategy": "optimal",
            "duration_hours": random.choice([1, 2, 4]),
            "ancillary_services": key == "ancillary_decline" or random.random() < 0.3,
            "life_years": random.integers(10, 25),
            "capacity_fade": random.uniform(0.01, 0.03),
            "discount_rate": 0.09,
        }
        low, high = (resolve(terms | {key: value}) for value in (worse, better))
        low, high = (evaluate(inputs, operate(prices, inputs).earnings) for inputs in (low, high))
        assert (high.lines["revenue"] >= low.lines["revenue"] * (1 - 1e-9)).all(), key
        assert high.project_npv >= low.project_npv - 1e-3, key


def test_perfect_foresight_with_ancillary_services_is_near_a_program_for_every_year(north):
    prices = north.keep(north.calendar.months == 5)
    inputs = resolve(BARE, preset="current", strategy="optimal", ancillary_services=True)
    modelled, afresh = modelled_and_afresh(prices, inputs, whole_period(prices, inputs))
    assert modelled.sum() == pytest.approx(afresh.sum(), rel=0.005)


def test_an_export_limit_moves_the_bends_to_its_own_whole_hours(north):
    inputs = resolve(BARE, preset="current", strategy="optimal", export_limit_mw=70)
    modelled, afresh = modelled_and_afresh(north, inputs, whole_period(north, inputs))
    assert modelled == pytest.approx(afresh, rel=0.002)


@pytest.mark.parametrize("node", ["HB_HOUSTON", "HB_WEST", "HB_PAN"])
def test_a_life_estimated_from_a_few_points_is_close(hub_db, node):
    prices = real_prices(hub_db, node, "2022-01-01", "2024-12-31")
    for hours in (1, 2, 4, 8):
        for terms in ({}, {"max_cycles_per_year": 365}, {"overbuild": 0.2, "capacity_fade": 0.04}):
            inputs = resolve(terms, strategy="optimal", duration_hours=hours)
            lives = [dispatch_life(prices, inputs, how) for how in (Accuracy.EXACT, Accuracy.ESTIMATE)]
            assert 2 * len(lives[1].totals) <= len(lives[0].totals)
            exact, quick = (evaluate(inputs, life.earnings(day_weights(prices.calendar, True))) for life in lives)
            assert quick.lines["revenue"] == pytest.approx(exact.lines["revenue"], rel=0.02)
            assert quick.lines["revenue"].sum() == pytest.approx(exact.lines["revenue"].sum(), rel=0.01)
            assert quick.project_irr == pytest.approx(exact.project_irr, abs=0.0015)


def test_with_ancillary_services_a_life_is_estimated_only_where_the_premium_fades(north):
    fading, lasting = (resolve(preset="lender", premium_decay=decay) for decay in (0.25, 0.1))
    exact, estimate = (dispatch_life(north, fading, how) for how in (Accuracy.EXACT, Accuracy.ESTIMATE))
    assert estimate.estimated and len(estimate.totals) == 3
    assert estimate.new.revenue.sum() == exact.new.revenue.sum()
    own, market = (evaluate(fading, life.earnings(np.ones(366))).lines["revenue"][0, 1:] for life in (estimate, exact))
    assert abs((own - market) @ 0.75 ** np.arange(len(own))) < 0.005 * market.sum()
    assert not dispatch_life(north, lasting, Accuracy.ESTIMATE).estimated


def test_lives_that_are_dispatched_together_are_those_dispatched_alone(north):
    inputs = resolve(preset="lender")
    panels = [north.as_panel().with_energy_prices(lambda prices, by=by: prices * by) for by in (1, 1.5)]
    panels.append(panels[0].keep(north.calendar.months < 3))
    together, alone = ([Reference("", panel, inputs, Accuracy.EXACT) for panel in panels] for _ in range(2))
    dispatch_together(together)
    for ours, theirs in zip(together, alone, strict=True):
        assert "life" in vars(ours) and np.array_equal(ours.earnings.to_array(), theirs.earnings.to_array(), True)
