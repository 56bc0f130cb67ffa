"""The ladder's plans of energy and awards, against the linear program and an independent one."""

import dataclasses
from datetime import date

import numba
import numpy as np
import pytest
from scipy.optimize import linprog

from bess_xl.dispatch.checker import check_outcome
from bess_xl.dispatch.kernels import Losses, awards
from bess_xl.dispatch.kernels.lanes import LANES
from bess_xl.dispatch.ladder import AwardPlanner
from bess_xl.dispatch.limits import battery_limits, make_offers
from bess_xl.dispatch.outcome import settle
from tests.dispatch.cases import days_from, random_market, reference_optimum, resolve


@numba.njit
def tabulated(terms, site, before, after):
    free, income = np.zeros((4, LANES), np.float32), np.empty((1, LANES), np.float32)
    free[0, 0], free[1, 0], free[2, 0], free[3, 0] = awards.left_free(site, before, after)
    awards.tabulate(terms, 4, free, np.empty((25, 3), np.float32), income)
    return income[0, 0]


def test_an_hours_awards_and_their_table_equal_a_linear_program():
    rng, site = np.random.default_rng(0), awards.Ratings(Losses(1.0, 1.0, 1.0), 3.0, 1.0, 1.0)
    for _ in range(150):
        terms = np.stack([rng.integers(-1, 8, 4), rng.choice([0, 0.25, 0.5, 1], 4), rng.choice([0.5, 1, 2, 4], 4)], -1)
        before = rng.uniform(0, 3)
        after = max(before - rng.choice([0, rng.random()]), 0)
        price, most, held = terms.T
        limits = [1 - (before - after), after]
        best = -linprog(-price, [np.ones(4), held], limits, bounds=np.c_[np.zeros(4), most]).fun

        found = np.zeros((2, 4))
        path, both = np.array([[before, after]]), np.array([terms, terms])
        awards.award_income(
            path, np.arange(3), site, both, 4, np.ones((2, 4)), np.empty((8, 6)), found.reshape(2, 1, 4)
        )
        income = tabulated(np.array([terms]), site, before, after)
        assert found[1] @ price == pytest.approx(best, abs=1e-8) and income == pytest.approx(best, abs=1e-5)
        assert found[1].sum() <= limits[0] + 1e-9 and found[1] @ held <= after + 1e-9


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"duration_hours": 0.5},
        {"duration_hours": 4, "loss_side": "charge"},
        {"regup_share": 0.1, "regdn_share": 0.4, "rrs_share": 0.35, "ecrs_share": 0.15},
        {"export_limit_mw": 70, "import_limit_mw": 35},
        {"self_discharge": 0.02},
        {"max_cycles_per_day": 0.4},
        {"max_cycles_per_day": 1},
    ],
)
@pytest.mark.parametrize("first", [date(2024, 3, 9), date(2025, 12, 5)])
def test_on_true_prices_a_days_plan_is_close_to_the_best(more, first):
    inputs = resolve(more, preset="current", ancillary_services=True, independent_days=True)
    calendar, found, best = days_from(first, 2), 0, 0
    limits = battery_limits(calendar, inputs)
    for seed, kind in enumerate(("smooth", "smooth", "ties")):
        prices = random_market(kind, calendar, np.random.default_rng(seed))
        prices = dataclasses.replace(prices, day_ahead=np.abs(prices.day_ahead))
        offers = make_offers(calendar, prices.ancillary, inputs)
        planner = AwardPlanner(calendar, limits, offers, prices.day_ahead[None], np.ones(1), fine=False)
        paths = planner.paths(np.zeros((1, 0, 5)))
        outcome = settle(prices, inputs, planner.with_awards(paths[0]))
        check_outcome(outcome, prices, inputs)
        found += outcome.revenue.sum()
        best += reference_optimum(calendar, prices.day_ahead, inputs, one_way=False, ancillary=prices.ancillary)
    assert 0.985 < found / best <= 1 + 1e-9
