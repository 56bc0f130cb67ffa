"""What the backtest expects from earlier days alone: tomorrow's prices, and which days deserve a year's cycles.

A day is its level, its spread and its standardised shape. The forecast shape is a weighted mean of what followed the
recent days that most resembled today. The constants were chosen on ERCOT's four main hubs in 2021 to 2023.

Each day's forecast says what a first, second, third and fourth cycle would earn. A tally of these values over recent
days shows how many cycles a day clear any hurdle. The day's hurdle is the one at which they would use up what is left
of the year's allowance just as the year ends. These constants were chosen on the same hubs in 2022 to 2025.
"""

import math
from typing import NamedTuple

import numpy as np

from bess_xl.arrays import Flags, Floats, Ints
from bess_xl.dispatch.kernels import called, compiled, inlined
from bess_xl.dispatch.kernels.lanes import LANES, each, greater, load, store, whole_lanes

HOURS = 24
SHAPE_HALF_LIFE_DAYS = 10.0
LEVEL_HALF_LIFE_DAYS = 1.0
LIKENESS = 1.7
"""How fast a candidate's weight falls with its eve's distance from today, in mean distances."""
EVENING_EMPHASIS = 1.5
"""Late hours say more about tomorrow: the log of an hour's weight in that distance rises by this in twelve hours."""
OTHER_DAY_TYPE = 0.5
"""The weight of a weekday in forecasting a weekend, and the reverse."""
SPREAD_EXPONENT = 0.2
"""Days with wide spreads count for a little more, as they do in revenue."""
PERSISTENCE = 0.25
"""The share of today's departure from its look-alikes that lasts until tomorrow."""
SEASONAL_DRIFT = 0.3
"""Carries on the shape's change from the plain mean of the candidates, as sunset and the peak move."""
FLAT_SPREAD = 0.01


@compiled
def forecast_nodes(known: Floats, weekend: Flags, candidates: int, forecasts: Floats, factors: Floats) -> None:
    """Fill in `forecast_days` and `spread_factors` for each node of `known`, (nodes, days, 24).

    A day with a gap is passed over, and its figures are left as they are.
    """
    whole, days, weekends = (
        np.empty(known.shape[1:]),
        np.empty(len(weekend), np.int64),
        np.empty(len(weekend), np.bool_),
    )
    for node in range(len(known)):
        count = 0
        for day in range(len(weekend)):
            days[count], weekends[count], gaps = day, weekend[day], False
            for hour in range(HOURS):
                whole[count, hour] = known[node, day, hour]
                gaps |= np.isnan(whole[count, hour])
            count += not gaps
        forecast, factor = forecast_days(whole[:count], weekends, candidates), spread_factors(whole[:count], weekends)
        for row in range(count):
            factors[node, days[row]] = factor[row]
            for hour in range(HOURS):
                forecasts[node, days[row], hour] = forecast[row, hour]


@inlined
def forecast_days(known: Floats, weekend: Flags, candidates: int) -> Floats:
    """(days, 24) $/MWh: each row of `known`, forecast from the rows before it. The first is NaN, for want of any.

    A day's `candidates` are the days before it, and yesterday's age is 0. Each is judged by its own eve, so the first
    row is no candidate.
    """
    levels, log_spreads, emphasis, shapes, compared = _standardised(known)
    forecast, weights, shape = np.empty(known.shape), np.empty(whole_lanes(candidates)), np.empty(shapes.shape[1])
    decays = np.empty((2, candidates))
    for age in range(candidates):
        decays[0, age], decays[1, age] = 0.5 ** (age / SHAPE_HALF_LIFE_DAYS), 0.5 ** (age / LEVEL_HALF_LIFE_DAYS)
    for day in range(len(known)):
        count = min(candidates, day - 1)
        if count < 1:
            for hour in range(HOURS):
                forecast[day, hour] = known[0, hour] if day else np.nan
            continue
        _weigh(compared, emphasis, weekend, decays[0], day, count, weights)
        _expected_shape(shapes, weights, day, count, shape)
        level = log_spread = recency = 0.0
        for age in range(count):
            candidate, decay = np.uint64(day - 1 - age), decays[1, age]
            level, log_spread = level + decay * levels[candidate], log_spread + decay * log_spreads[candidate]
            recency += decay
        mean, spread = level / recency, math.exp(log_spread / recency)
        for hour in range(HOURS):
            forecast[day, hour] = mean + spread * shape[hour]
    return forecast


@inlined
def _standardised(known: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Each day's level, the log of its spread and its emphasis, all (days,), and its shape, (days, 24 and padding).

    Last come the shapes as they are compared, (24, days and padding), in which late hours count for more.
    """
    days, lateness = len(known), np.empty(HOURS)
    levels, log_spreads, emphasis = np.empty(days), np.empty(days), np.empty(days)
    shapes, compared = np.zeros((days, whole_lanes(HOURS))), np.zeros((HOURS, days + LANES))
    for hour in range(HOURS):
        lateness[hour] = math.exp(EVENING_EMPHASIS * hour / 12 / 2)
    for day in range(days):
        level = variance = 0.0
        for hour in range(HOURS):
            level += known[day, hour] / HOURS
        for hour in range(HOURS):
            variance += (known[day, hour] - level) ** 2
        spread = max(math.sqrt(variance / HOURS), FLAT_SPREAD)
        levels[day], log_spreads[day], emphasis[day] = level, math.log(spread), spread**SPREAD_EXPONENT
        for hour in range(HOURS):
            shapes[day, hour] = (known[day, hour] - level) / spread
            compared[hour, day] = shapes[day, hour] * lateness[hour]
    return levels, log_spreads, emphasis, shapes, compared


@called
def _weigh(
    compared: Floats, emphasis: Floats, weekend: Flags, decays: Floats, day: int, count: int, weights: Floats
) -> None:
    """Fill in the share of each of the day's candidates in its forecast, the oldest first."""
    for i in range(0, count, LANES):
        unlike = each(0.0)
        for hour in range(HOURS):
            apart = load(compared, (hour, day - count - 1 + i)) - each(compared[hour, day - 1])
            unlike = unlike + apart * apart
        store(weights, (i,), unlike)
    distance = total = 0.0
    for i in range(count):
        distance += weights[i]
    falling = -LIKENESS / (distance / count + 1e-12)
    for i in range(count):
        candidate = np.uint64(day - count + i)
        day_type = 1.0 if weekend[day] == weekend[candidate] else OTHER_DAY_TYPE
        weights[i] = math.exp(falling * weights[i]) * decays[np.uint64(count - 1 - i)] * emphasis[candidate] * day_type
        total += weights[i]
    for i in range(count):
        weights[i] /= total


@called
def _expected_shape(shapes: Floats, shares: Floats, day: int, count: int, shape: Floats) -> None:
    """What followed the eves, carried further by the drift, and what persists of today's departure from those eves."""
    for hour in range(0, HOURS, LANES):
        expected = each(PERSISTENCE) * load(shapes, (day - 1, hour))
        for i in range(count):
            drifted = shares[i] + SEASONAL_DRIFT * (shares[i] - 1 / count)
            followed, eve = load(shapes, (day - count + i, hour)), load(shapes, (day - count + i - 1, hour))
            expected = expected + (each(drifted) * followed - each(PERSISTENCE * shares[i]) * eve)
        store(shape, (hour,), expected)


CYCLES = 4
"""The most in a day that are tallied."""
TALLY_HALF_LIFE_DAYS = 365.0
RESERVE_SHARE = 0.2
"""Spending starts a year this much slower than an even pace, since a cycle kept may yet meet a spike."""
USAGE_HALF_LIFE_DAYS = 60.0
USAGE_PRIOR_CYCLES = 5.0
"""The tally is rough and sees no ancillary services, so the cycles really run correct it. These many count as right."""
BINS, LOWEST_VALUE, BINS_PER_DOUBLING = 48, 0.5, 4.0
"""The tally's bins run from 0.5 to about 2,000 $/MWh."""

REVERSION, USUAL_HALF_LIFE_DAYS, LATEST_HALF_LIFE_DAYS = 0.4, 14.0, 1.0
"""The share of the way, in logs, that a day's spread goes back from that of the latest days to the usual one."""
LATE_HOURS, LATE_HALF_LIFE_DAYS, LATE_OFFSET = 3, 2.0, 10.0
"""Last hours that are dearer than of late foretell a wider spread. The offset, in $/MWh, keeps logs finite."""
WEEKEND = -0.15
"""The log of a weekend's spread, against a weekday's."""
LEAST_FACTOR, MOST_FACTOR = 0.4, 3.0

# A record of the pace at which cycles are spent is one row: the tally's bins, then these.
DAYS_TALLIED, UNSPENT, CYCLES_RUN, CYCLES_EXPECTED, RECORD = range(BINS, BINS + 5)


class Budget(NamedTuple):
    """What may be delivered, in MWh per MW. A cap that is not set is infinite."""

    cycle_mwh: float
    daily_mwh: float
    yearly_mwh: Floats
    """(days,): the cap of the day's calendar year."""
    days_left: Ints
    """(days,): those of the day's calendar year that are in the period, from that day on."""


@inlined
def spread_factors(known: Floats, weekend: Flags) -> Floats:
    """(days,): each day's likely spread over that of its forecast, from the earlier rows of `known`, (days, 24).

    The forecast is made to pick a day's hours. This corrects it for comparing one day with another.
    """
    factors, hours = np.ones(len(known)), known.shape[1]
    fading = 0.5 ** (1 / USUAL_HALF_LIFE_DAYS), 0.5 ** (1 / LATEST_HALF_LIFE_DAYS), 0.5 ** (1 / LATE_HALF_LIFE_DAYS)
    means, weights = np.zeros(3), np.zeros(3)
    for day in range(len(known) - 1):
        total = squares = late = 0.0
        for hour in range(hours):
            total, squares = total + known[day, hour], squares + known[day, hour] ** 2
        for hour in range(hours - LATE_HOURS, hours):
            late += known[day, hour] / LATE_HOURS
        log_spread = 0.5 * math.log(max(squares / hours - (total / hours) ** 2, 1.0))
        seen = log_spread, log_spread, math.log(max(late, 0.0) + LATE_OFFSET)
        for i in range(3):
            weights[i] = weights[i] * fading[i] + 1
            means[i] += (seen[i] - means[i]) / weights[i]
        log_factor = REVERSION * (means[0] - means[1]) + seen[2] - means[2] + WEEKEND * (weekend[day + 1] - 2 / 7)
        factors[day + 1] = min(max(math.exp(log_factor), LEAST_FACTOR), MOST_FACTOR)
    return factors


@compiled
def cycle_values(forecasts: Floats, factors: Floats, hours: int, round_trip_efficiency: float) -> Floats:
    """(nodes, days, CYCLES + 1): the $/MWh that each further cycle is likely to add to a day, then its spread factor.

    The arguments are from `forecast_nodes`. A cycle buys in one run of so many `hours` and sells in a later one. A day
    without a forecast is NaN. The lanes hold days.
    """
    nodes, days, _ = forecasts.shape
    values, prices = np.empty((nodes, days, CYCLES + 1)), np.zeros((HOURS, LANES))
    full, empty = np.empty((CYCLES + 1, LANES)), np.empty((CYCLES + 1, LANES))
    for node in range(nodes):
        for first_day in range(0, days, LANES):
            for lane in range(min(LANES, days - first_day)):
                for hour in range(HOURS):
                    prices[hour, lane] = forecasts[node, first_day + lane, hour]
            _best_cycles(prices, hours, round_trip_efficiency, full, empty)
            for lane in range(min(LANES, days - first_day)):
                day = first_day + lane
                values[node, day, CYCLES] = factors[node, day]
                for cycle in range(CYCLES):
                    added = np.nan if np.isnan(prices[0, lane]) else empty[cycle + 1, lane] - empty[cycle, lane]
                    values[node, day, cycle] = added * factors[node, day]
    return values


@called
def _best_cycles(prices: Floats, hours: int, round_trip_efficiency: float, full: Floats, empty: Floats) -> None:
    """Fill in the most that up to so many cycles earn, for a store that ends the day `full` or `empty`."""
    for cycle in range(CYCLES + 1):
        store(full, (cycle, 0), each(-np.inf))
        store(empty, (cycle, 0), each(0.0))
    for first in range(HOURS - hours + 1):
        total = each(0.0)
        for hour in range(first, first + hours):
            total = total + load(prices, (hour, 0))
        sell = total / each(np.float64(hours))
        buy = sell / each(round_trip_efficiency)
        for cycle in range(CYCLES, 0, -1):
            held, idle = load(full, (cycle, 0)), load(empty, (cycle, 0))
            store(empty, (cycle, 0), greater(held + sell, idle))
            store(full, (cycle, 0), greater(load(empty, (cycle - 1, 0)) - buy, held))


@called
def open_day(record: Floats, values: Floats, budget: Budget, day: int, least_hurdle: float) -> tuple[float, float]:
    """The $/MWh to add to `least_hurdle` on this day, and the MWh that the day may deliver.

    `record` starts as zeros. `values` are `cycle_values` of the warm-up and then of the period.
    """
    if np.isinf(budget.yearly_mwh[day]):
        return 0.0, budget.daily_mwh
    today = len(values) - len(budget.days_left) + day
    for row in range(today if day else 0, today + 1):
        _tally(record, values[row, :CYCLES])
    if day == 0 or budget.days_left[day - 1] == 1:
        record[UNSPENT] = budget.yearly_mwh[day]
    unspent = max(record[UNSPENT], 0.0)

    usage = (record[CYCLES_RUN] + USAGE_PRIOR_CYCLES) / (record[CYCLES_EXPECTED] + USAGE_PRIOR_CYCLES)
    days_left, factor = budget.days_left[day], values[today, CYCLES]
    affordable = unspent / budget.cycle_mwh / days_left / usage * (1 - RESERVE_SHARE * days_left / 365)
    hurdle = max(_hurdle_for(record, affordable * record[DAYS_TALLIED]), least_hurdle * factor)
    for value in values[today, :CYCLES]:
        record[CYCLES_EXPECTED] += value > max(hurdle, LOWEST_VALUE)
    return max(hurdle / factor - least_hurdle, 0.0), min(budget.daily_mwh, unspent)


@inlined
def close_day(record: Floats, budget: Budget, delivered_mwh: float) -> None:
    """Note what the day that was last opened delivered."""
    fading = 0.5 ** (1 / USAGE_HALF_LIFE_DAYS)
    record[UNSPENT] -= delivered_mwh
    record[CYCLES_RUN] = (record[CYCLES_RUN] + delivered_mwh / budget.cycle_mwh) * fading
    record[CYCLES_EXPECTED] *= fading


@inlined
def _tally(record: Floats, values: Floats) -> None:
    if np.isnan(values[0]):
        return
    for i in range(DAYS_TALLIED + 1):
        record[i] *= 0.5 ** (1 / TALLY_HALF_LIFE_DAYS)
    record[DAYS_TALLIED] += 1
    for value in values:
        if value > LOWEST_VALUE:
            record[min(int(math.log2(value / LOWEST_VALUE) * BINS_PER_DOUBLING), BINS - 1)] += 1


@inlined
def _hurdle_for(record: Floats, cycles: float) -> float:
    """The value that so many of the tallied cycles exceed; zero if there are not so many."""
    for i in range(BINS - 1, -1, -1):
        if record[i] > cycles:
            return LOWEST_VALUE * 2 ** ((i + 1 - cycles / record[i]) / BINS_PER_DOUBLING)
        cycles -= record[i]
    return 0.0
