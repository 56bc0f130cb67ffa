import dataclasses
from datetime import date

import numpy as np
import pytest

from bess_xl.dispatch import backtest
from bess_xl.dispatch.limits import battery_limits
from bess_xl.prices.panel import WARM_UP_DAYS, Prices
from tests.dispatch.cases import (
    AUTUMN,
    KINDS,
    SPRING,
    checked,
    days_from,
    random_market,
    real_time_alone,
    reference_optimum,
    resolve,
)

SETTINGS = [
    {},
    {"max_cycles_per_day": 1, "independent_days": True},
    {"max_cycles_per_year": 200, "degradation_cost": 5},
    {"ancillary_services": True},
    {"ancillary_services": True, "max_cycles_per_year": 150, "self_discharge": 0.02, "import_limit_mw": 60},
]


def spliced(prices, other, hour, quarter):
    """`prices` until an hour (day-ahead and ancillary) and a quarter of an hour (real time), and `other` after."""

    def join(ours, theirs, at):
        return np.concatenate([ours[:at], theirs[at:]])

    return dataclasses.replace(
        prices,
        day_ahead=join(prices.day_ahead, other.day_ahead, hour),
        real_time=join(prices.real_time, other.real_time, quarter),
        ancillary={name: join(values, other.ancillary[name], hour) for name, values in prices.ancillary.items()},
    )


@pytest.mark.parametrize("more", SETTINGS)
def test_no_decision_moves_when_later_prices_change(more):
    calendar, rng = days_from(date(2024, 3, 3), 12), np.random.default_rng(0)
    prices, other = random_market("smooth", calendar, rng), random_market("spikes", calendar, rng)
    inputs = resolve(strategy="backtest", real_time_moves=True, **more)
    before = checked(prices, inputs)
    for day in (2, 7, 9):
        begin, end = calendar.day_bounds[day : day + 2]
        # All that is unknown at 10:00 on the day before changes. The day's position and awards must not.
        after = checked(spliced(prices, other, begin, (calendar.day_bounds[day - 1] + 10) * 4), inputs)
        assert np.array_equal(after.day_ahead.net_mw[:end], before.day_ahead.net_mw[:end])
        assert not np.array_equal(after.day_ahead.net_mw[end:], before.day_ahead.net_mw[end:])
        for name, awards in before.ancillary_mw.items():
            assert np.array_equal(after.ancillary_mw[name][:end], awards[:end])

        # An interval's move is made before its own price is known.
        for now in range(begin * 4 + 5, end * 4, 30):
            after = checked(spliced(prices, other, end, now), inputs)
            assert np.array_equal(after.real_time.net_mw[: now + 1], before.real_time.net_mw[: now + 1])
            assert not np.array_equal(after.real_time.net_mw, before.real_time.net_mw)


def test_that_test_would_catch_foresight():
    calendar, rng = days_from(SPRING, 4), np.random.default_rng(0)
    prices, other = random_market("smooth", calendar, rng), random_market("spikes", calendar, rng)
    begin, end = calendar.day_bounds[2:4]
    both = (prices, spliced(prices, other, begin, begin * 4))
    assert not np.array_equal(*(checked(each, resolve(strategy="optimal")).day_ahead.net_mw[:end] for each in both))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("more", SETTINGS[:3])
def test_feasible_and_below_the_ceiling(kind, more):
    prices = random_market(kind, days_from(AUTUMN, 8), np.random.default_rng(4))
    inputs = resolve(strategy="backtest", real_time_moves=True, **more | {"degradation_cost": 0})
    ceiling = checked(prices, dataclasses.replace(inputs, strategy="optimal"))
    assert checked(prices, inputs).day_ahead_revenue.sum() <= ceiling.revenue.sum() + 1e-6


def test_repeating_days_are_forecast_exactly_after_a_first_day_of_rest():
    day = 30 + 20 * np.sin(np.arange(24) / 3)
    prices = Prices("TEST", days_from(date(2024, 5, 1), 10), np.tile(day, 10))
    assert np.allclose(backtest.forecast_energy(prices.as_panel()).by_clock_hour[0, 1:], day)
    revenue = checked(prices, resolve(strategy="backtest")).revenue
    best = checked(prices, resolve(strategy="optimal", independent_days=True)).revenue
    assert revenue[0] == 0 and np.allclose(revenue[1:], best[1:])


def test_with_its_warm_up_a_forecast_does_not_depend_on_where_the_period_begins():
    calendar = days_from(date(2024, 2, 1), 70)
    prices = random_market("smooth", calendar, np.random.default_rng(1)).day_ahead

    def part(first, stop, warm_up=None):
        days = (np.arange(70) >= first) & (np.arange(70) < stop)
        return Prices("TEST", calendar.keep(days), prices[None, days[calendar.day_index]], warm_up=warm_up)

    late = backtest.forecast_energy(part(60, 70, part(60 - WARM_UP_DAYS, 60))).hourly
    assert np.allclose(late, backtest.forecast_energy(part(0, 70)).hourly[:, -240:], rtol=1e-12)

    gappy = part(50, 60)
    gappy.day_ahead[0, :30] = np.nan
    assert np.array_equal(
        *(backtest.forecast_energy(part(60, 70, warm_up)).hourly for warm_up in (gappy, part(52, 60)))
    )


@pytest.mark.parametrize("cycles", [0.3, 1, 1.7])
def test_a_capped_day_is_planned_as_well_as_the_linear_program_would(cycles):
    calendar, inputs = days_from(date(2024, 5, 1), 1), resolve(strategy="backtest", max_cycles_per_day=cycles)
    limits = battery_limits(calendar, inputs)
    for seed in range(6):
        prices = np.random.default_rng(seed).gamma(3, 15, 24).round(seed % 2 - 1)
        forecast = backtest.Forecast(calendar, prices[None, None], prices[None], np.ones((1, 1)))
        (path,) = forecast.day_ahead_paths(limits)
        drawn, delivered = limits.grid_mwh(path)
        best = reference_optimum(calendar, prices, inputs, one_way=False)
        assert 100 * (delivered - drawn) @ prices == pytest.approx(best, rel=1e-7)


@pytest.mark.parametrize("more", SETTINGS[:3])
@pytest.mark.parametrize("parts", [1, 4])
def test_on_real_time_prices_alone_no_move_changes_when_its_own_or_later_prices_do(more, parts):
    calendar, rng = days_from(date(2024, 3, 3), 12), np.random.default_rng(0)
    prices, other = (random_market(kind, calendar, rng, parts) for kind in ("smooth", "spikes"))
    inputs = resolve(strategy="backtest", **more)
    before = checked(real_time_alone(prices), inputs)
    assert before.revenue.sum() > 0 and not before.day_ahead_revenue.any()
    assert (
        before.revenue.sum()
        < checked(real_time_alone(prices), dataclasses.replace(inputs, strategy="optimal")).revenue.sum()
    )
    for now in range(24 * parts, 240 * parts, 6 * parts + 1):
        changed = real_time_alone(spliced(prices, other, 0, now))
        after = checked(changed, inputs)
        assert np.array_equal(after.real_time.net_mw[: now + 1], before.real_time.net_mw[: now + 1])
        assert not np.array_equal(after.real_time.net_mw, before.real_time.net_mw)


@pytest.mark.parametrize("more", [{}, {"ancillary_services": True}, {"real_time_moves": True}])
def test_a_tight_yearly_cap_holds_in_each_calendar_year_and_is_nearly_used(more):
    calendar = days_from(date(2023, 12, 12), 40)
    prices = random_market("smooth", calendar, np.random.default_rng(5))
    cycles = checked(prices, resolve(strategy="backtest", max_cycles_per_year=90, **more)).cycles
    for year, length in ((2023, 365), (2024, 366)):
        assert 0.85 < cycles[calendar.years == year].sum() / (90 * 20 / length) <= 1 + 1e-9


@pytest.mark.parametrize("more", [{}, {"ancillary_services": True}])
def test_a_yearly_cap_that_is_far_off_changes_nothing(more):
    prices, inputs = (
        random_market("smooth", days_from(SPRING, 30), np.random.default_rng(5)),
        resolve(more, strategy="backtest"),
    )
    capped = checked(prices, dataclasses.replace(inputs, max_cycles_per_year=3000))
    assert np.array_equal(capped.day_ahead.net_mw, checked(prices, inputs).day_ahead.net_mw)
