import json
from dataclasses import replace

import pytest

import bess_xl
from bess_xl.inputs.battery import STRATEGIES
from bess_xl.prices.node import load_prices
from bess_xl.store.opening import open_store
from bess_xl.studies.node import study_node
from bess_xl.studies.operation import operate
from bess_xl.studies.strategies import compare_strategies
from tests.dispatch.cases import resolve


@pytest.fixture(scope="module")
def compare(hub_db):
    with open_store(hub_db) as store:

        def compare(year=2024, **more):
            inputs = resolve(node="HB_WEST", start_date=f"{year}-04-01", end_date=f"{year}-04-30", **more)
            return study_node(store, inputs).strategies

        yield compare


def revenues(comparison):
    return {name: row.operation and row.operation.dispatch_revenue for name, row in comparison.rows.items()}


def test_two_stage_lends_its_position_to_the_row_of_perfect_foresight(hub_db):
    days = {"node": "HB_WEST", "start": "2024-05-01", "end": "2024-05-20", "db": hub_db, "out": None}
    alone = bess_xl.run(strategy="optimal", **days).figures()
    beside = bess_xl.run(strategy="two_stage", **days).study.strategies.rows
    lent, kept = beside["two_stage"].operation.outcome.position, beside["optimal"].operation.outcome.day_ahead
    assert kept.state_of_charge_mwh == pytest.approx(lent.stored_mwh * 100)
    assert beside["optimal"].operation.dispatch_revenue == alone["dispatch_revenue"]
    assert any(alone["ancillary_revenue"].values())


def test_each_row_is_what_choosing_that_strategy_gives(compare):
    table = compare()
    for strategy in STRATEGIES:
        own = compare(strategy=strategy)
        assert revenues(own) == revenues(table)
        assert bool(own.warnings) == (strategy in ("optimal", "two_stage"))
    assert table.rows["backtest"].capture == revenues(table)["backtest"] / revenues(table)["optimal"]
    assert json.loads(json.dumps(table.figures()))["strategies"]["optimal"]["capture"] == 1


@pytest.mark.parametrize("more", [{}, {"max_cycles_per_day": 1}])
def test_real_time_moves_are_measured_against_two_stage(compare, more):
    table = compare(strategy="backtest", real_time_moves=True, **more)
    assert table.chosen.capture == revenues(table)["backtest"] / revenues(table)["two_stage"]


def test_a_strategy_that_cannot_run_says_why(compare):
    rows = compare(2016).rows
    assert rows["two_stage"].operation is None and "not stored for 30 days" in rows["hybrid"].remark
    assert "whole hours" in compare(strategy="optimal", duration_hours=1.5).rows["windows"].remark
    assert "choose it" in compare(max_cycles_per_day=1).rows["two_stage"].remark


def test_ancillary_revenue_by_product_leaves_the_rules_alone(compare):
    table = compare(strategy="backtest", ancillary_services=True)
    by_product = table.figures()["ancillary_revenue"]
    assert by_product.keys() == {"REGUP", "REGDN", "RRS", "ECRS", "NSPIN"} and min(by_product.values()) > 0
    assert revenues(table)["windows"] == revenues(compare())["windows"]
    assert revenues(table)["optimal"] > revenues(compare())["optimal"]


def test_nothing_is_called_achievable(compare):
    table = compare(strategy="optimal")
    assert "achiev" not in (json.dumps(table.figures()) + " ".join(table.warnings)).lower()


@pytest.mark.parametrize(
    ("terms", "tolerance"),
    [
        ({"preset": "thesis"}, 1e-9),
        ({"preset": "lender", "outlook": "pasted", "spread_unit": "kw_year", "spread_curve": "2027 60 2035 70"}, 0.01),
    ],
)
def test_each_rows_returns_are_on_the_base_case_in_use(hub_db, terms, tolerance):
    inputs = resolve(terms, node="LZ_WEST", start_date="2025-01-01", end_date="2025-12-31")
    with open_store(hub_db) as store:
        study = study_node(store, inputs).work_out(["operation", "strategies"])
        rows = study.strategies.figures()["strategies"]
        assert rows[inputs.strategy]["project_irr"] == study.headline["project_irr"]
        for strategy in ("windows", "backtest", "optimal"):
            own = study_node(store, replace(inputs, strategy=strategy)).headline
            assert rows[strategy]["year1_revenue"] == pytest.approx(own["year1_revenue"], rel=tolerance)
            assert rows[strategy]["project_irr"] == pytest.approx(own["project_irr"], abs=tolerance / 5)


def test_the_rules_say_that_they_ignore_a_yearly_cap(compare):
    rows = compare(strategy="backtest", max_cycles_per_year=250).rows
    assert "ignores the yearly cap" in rows["windows"].remark and rows["two_stage"].operation.cycles_per_year <= 250


@pytest.mark.parametrize("strategy", ["backtest", "hybrid", "two_stage"])
def test_on_real_time_prices_alone_capture_is_of_the_real_time_ceiling(hub_db, strategy):
    inputs = resolve(node="HB_WEST", start_date="2024-04-01", end_date="2024-04-30", preset="current")
    with open_store(hub_db) as store:
        both = load_prices(store, replace(inputs, real_time_moves=True))
        alone = replace(both, day_ahead=both.real_time.reshape(-1, 4).mean(axis=1), real_time_only=True, warm_up=None)
        chosen = replace(inputs, strategy=strategy)
        rows = compare_strategies(alone, "", operate(alone, chosen)).rows
    ceiling = operate(both, replace(inputs, strategy="optimal", optimal_market="real_time")).dispatch_revenue
    assert rows["optimal"].operation.dispatch_revenue == pytest.approx(ceiling)
    assert rows["backtest"].capture == pytest.approx(rows["backtest"].operation.dispatch_revenue / ceiling)
    assert rows["backtest"].remark == "No look-ahead, real time alone"
    assert [name for name, row in rows.items() if row.operation is None] == [
        name for name in ("hybrid", "two_stage") if name != strategy
    ]
    assert all(row.operation.day_ahead_revenue == 0 for row in rows.values() if row.operation)


def test_a_rule_is_measured_against_the_whole_cycle_that_it_makes(compare):
    assert compare(max_cycles_per_day=0.1).chosen.capture == compare(max_cycles_per_day=1).chosen.capture
