import dataclasses
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import numpy as np
import pytest

from bess_xl.dispatch.limits import NEW, Point
from bess_xl.dispatch.panel import dispatch_panel
from bess_xl.prices.panel import Prices
from tests.dispatch.cases import KINDS, checked, days_from, random_market, random_prices, real_time_alone, resolve

FIELDS = ("day_ahead_revenue", "real_time_revenue", "sales", "purchases", "delivered_mwh", "cycles")


def nodes_and_table(calendar):
    rng, before = np.random.default_rng(0), days_from(date(2023, 9, 1), 10)
    nodes = [random_market(kind, calendar, rng) for kind in KINDS]
    history = np.array([random_prices(kind, 240, rng) for kind in KINDS])
    history[0, :100] = history[1] = np.nan
    nodes = [
        dataclasses.replace(node, ancillary=nodes[0].ancillary, warm_up=Prices("", before, past))
        for node, past in zip(nodes, history, strict=True)
    ]
    tables = [np.array([getattr(node, name) for node in nodes]) for name in ("day_ahead", "real_time")]
    return nodes, Prices("", calendar, *tables, nodes[0].ancillary, Prices("", before, history))


def assert_each_equals_its_own_run(calendar, inputs):
    nodes, table = nodes_and_table(calendar)
    many = dispatch_panel(table, inputs)[0]
    for row, node in enumerate(nodes):
        own = checked(node, inputs)
        assert (many.spread is None) == (own.spread is None)
        for name in FIELDS + ("spread",) * (own.spread is not None):
            assert np.allclose(getattr(many, name)[row], getattr(own, name), rtol=1e-12, atol=1e-7), (KINDS[row], name)
        for name, paid in own.ancillary_revenue.items():
            assert np.allclose(many.ancillary_revenue[name][row], paid, rtol=1e-12, atol=1e-7)


@pytest.mark.parametrize(
    "settings",
    [
        {"strategy": "windows", "max_cycles_per_day": 1, "depth_of_discharge": 0.8},
        {"strategy": "windows", "duration_hours": 3, "charge_first": True},
        {"strategy": "hybrid"},
        {"strategy": "optimal"},
        {"strategy": "optimal", "independent_days": True, "degradation_cost": 4, "loss_side": "charge"},
        {"strategy": "optimal", "max_cycles_per_day": 1},
        {"strategy": "optimal", "ancillary_services": True},
        {"strategy": "two_stage"},
        {"strategy": "backtest"},
        {"strategy": "backtest", "max_cycles_per_day": 1, "max_cycles_per_year": 300},
        {"strategy": "backtest", "real_time_moves": True},
        {"strategy": "optimal", "max_cycles_per_year": 200, "self_discharge": 0.03, "export_limit_mw": 50},
        {"strategy": "backtest", "ancillary_services": True, "max_cycles_per_year": 200, "self_discharge": 0.03},
        {"strategy": "backtest", "ancillary_services": True, "max_cycles_per_day": 0.6, "import_limit_mw": 50},
        {"strategy": "backtest", "ancillary_services": True, "real_time_moves": True},
    ],
)
def test_every_strategy_gives_a_nodes_own_figures(settings):
    assert_each_equals_its_own_run(days_from(date(2023, 11, 1), 8), resolve(settings))


@pytest.mark.parametrize("strategy", ["windows", "optimal", "backtest"])
def test_same_bits_in_any_batch_and_thread(strategy):
    calendar, inputs = days_from(date(2023, 11, 1), 60), resolve(strategy=strategy)
    table = nodes_and_table(calendar)[1].day_ahead

    def revenue(rows):
        return dispatch_panel(Prices("", calendar, table[rows]), inputs)[0].revenue

    with ThreadPoolExecutor(4) as pool:
        alone = np.concatenate(list(pool.map(revenue, [[row] for row in range(len(table))])))
    assert np.array_equal(alone, revenue(slice(None)))


def test_awards_have_the_same_bits_in_any_batch():
    table = nodes_and_table(days_from(date(2023, 11, 1), 20))[1]
    inputs = resolve(strategy="backtest", ancillary_services=True, max_cycles_per_year=150, max_cycles_per_day=0.7)
    together = dispatch_panel(table.rows([row for row in range(7) for _ in range(6)]), inputs)[0].revenue[::6]
    alone = [dispatch_panel(table.rows([row]), inputs, [Point(ancillary_scale=0.5), NEW])[1] for row in range(7)]
    assert np.array_equal(together, np.concatenate([totals.revenue for totals in alone]))


@pytest.mark.parametrize("strategy", ["optimal", "backtest"])
def test_each_point_is_the_run_of_such_a_battery(strategy):
    nodes, _ = nodes_and_table(days_from(date(2023, 11, 1), 8))
    inputs = resolve(strategy=strategy, ancillary_services=True, max_cycles_per_year=300)
    halved = dataclasses.replace(nodes[0], ancillary={name: paid / 2 for name, paid in nodes[0].ancillary.items()})
    own_runs = {
        NEW: (nodes[0], {}),
        Point(0.7, 0.8): (nodes[0], {"depth_of_discharge": 0.95 * 0.7, "round_trip_efficiency": 0.8}),
        Point(ancillary_scale=0.5): (halved, {}),
        Point(ancillary_scale=0): (nodes[0], {"ancillary_services": False}),
    }
    for totals, (prices, changes) in zip(
        dispatch_panel(nodes[0], inputs, list(own_runs)), own_runs.values(), strict=True
    ):
        own = checked(prices, dataclasses.replace(inputs, **changes))
        assert totals.revenue == pytest.approx(own.revenue) and totals.cycles == pytest.approx(own.cycles)
        assert totals.ancillary_revenue.keys() == own.ancillary_revenue.keys() and not totals.estimated


@pytest.mark.parametrize("strategy", ["windows", "hybrid", "optimal", "two_stage", "backtest"])
def test_a_panel_of_real_time_prices_alone_earns_only_in_real_time(strategy):
    table, inputs = real_time_alone(nodes_and_table(days_from(date(2023, 11, 1), 8))[1]), resolve(strategy=strategy)
    (totals,) = dispatch_panel(table, inputs)
    assert not totals.day_ahead_revenue.any() and totals.real_time_revenue[0].sum() > 0
    assert totals.revenue[0] == pytest.approx(checked(table.row(0), inputs).revenue)


def test_under_the_window_rule_a_cap_below_one_cycle_is_a_cap_of_one():
    prices = random_market("smooth", days_from(date(2023, 11, 1), 8), np.random.default_rng(0))
    low, one = (checked(prices, resolve(max_cycles_per_day=cap)) for cap in (0.1, 1))
    assert np.array_equal(low.revenue, one.revenue) and (low.cycles == 1).all()
