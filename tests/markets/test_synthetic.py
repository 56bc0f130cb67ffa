from datetime import date

import numpy as np
import pytest

from bess_xl.markets.clock import Calendar
from bess_xl.markets.operators import PRODUCTS
from bess_xl.markets.synthetic import demo_prices

HOURS = Calendar.between(date(2022, 1, 1), date(2024, 12, 31), "ERCOT")


@pytest.fixture(scope="module")
def prices():
    _, *batches = demo_prices()
    return {(b.market, node): b.prices[b.node_index == i] for b in batches for i, node in enumerate(b.nodes)}


def test_every_run_gives_the_same_whole_series():
    (facts, *batches), (_, *again) = demo_prices(), demo_prices()
    assert [(batch.market, batch.step_seconds) for batch in batches] == [
        ("day_ahead", 3600),
        ("real_time", 900),
        ("ancillary", 3600),
    ]
    for batch, twin in zip(batches, again, strict=True):
        assert np.array_equal(batch.prices, twin.prices) and np.isfinite(batch.prices).all()
        assert np.array_equal(batch.starts, np.tile(HOURS.at_step(batch.step_seconds).starts, len(batch.nodes)))
    assert set(batches[2].nodes) == set(PRODUCTS)
    for fact in facts:
        assert {fact.name, fact.zone.replace("LZ_", "HB_")} <= set(batches[0].nodes)
        assert 26 < fact.latitude < 36 and -106 < fact.longitude < -94


def test_the_west_has_negative_prices_under_the_sun_and_summer_evenings_are_dearest(prices):
    west = prices["day_ahead", "DEMO_WEST"]
    assert (west[HOURS.hours == 12] < 0).mean() > 0.2 > 0.01 > (west[HOURS.hours == 19] < 0).mean()
    months = HOURS.months[HOURS.day_index]
    means = {(m, h): west[(months == m) & (HOURS.hours == h)].mean() for m in range(1, 13) for h in range(24)}
    month, hour = max(means, key=means.get)
    assert month in (7, 8) and hour in (18, 19)


def test_real_time_is_wilder_about_the_same_level(prices):
    day_ahead, real_time = prices["day_ahead", "DEMO_NORTH"], prices["real_time", "DEMO_NORTH"]
    assert real_time.mean() == pytest.approx(day_ahead.mean(), rel=0.1)
    assert 1000 < day_ahead.max() < real_time.max() <= 5000


@pytest.mark.parametrize("node", ["DEMO_WEST", "DEMO_NORTH", "DEMO_HOUSTON"])
def test_a_two_hour_battery_earns_what_one_did_in_texas(prices, node):
    days = [np.sort(day) for day in np.split(prices["day_ahead", node], HOURS.day_bounds[1:-1])]
    assert 80_000 < sum(0.93 * day[-2:].sum() - day[:2].sum() / 0.93 for day in days) / 3 < 105_000
