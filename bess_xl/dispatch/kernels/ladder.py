"""Planning energy and ancillary awards together, by dynamic programming over a ladder of stored-energy levels.

An hour is a move from one level to another. What the awards can earn during a move is the same at every node. So it is
tabulated once, and the nodes go through the table side by side, one in each of the `lanes`.
A unit is one node's battery at one scale of ancillary prices. Its energy prices are divided by that scale, so that
the one table also serves every scale.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from bess_xl.arrays import Floats, Ints
from bess_xl.dispatch.kernels import DUST, Losses, called, in_place, inlined
from bess_xl.dispatch.kernels.awards import Ratings, left_free, tabulate
from bess_xl.dispatch.kernels.forecast import Budget, close_day, open_day
from bess_xl.dispatch.kernels.lanes import (
    LANES,
    Singles,
    aligned_zeros,
    each,
    greater,
    load,
    recast,
    store,
    where_greater,
    whole_lanes,
)
from bess_xl.dispatch.kernels.trading import MOST_CUTS, PROHIBITIVE_HURDLE

ZERO = np.float32(0)
BARRED = np.float32(-1e30)
"""The value of a level at which an hour may not end."""
TIE_BREAK = 1e-3
"""$/MWh off each sale, so that the battery rests rather than cycles for nothing."""
REACH = 1e-9
"""MWh by which rounding may take a move past the power limit."""
LEAST_GAIN = 1e-4
"""The search within a cap ends with a plan that gains less than this share of its worth."""
HEAVY, LIGHT, LATEST = range(3)


class Ladder(NamedTuple):
    """The levels, in MWh per MW, and the moves that one hour can make between them."""

    levels: Floats
    """(levels,), rising from empty to full."""
    first_moves: Ints
    """The moves from level `i` are `first_moves[i]:first_moves[i + 1]`. They end at consecutive levels."""
    lowest: Ints
    """(levels,): where the first of those moves ends."""
    first_rise: Ints
    """(levels,): the lowest level that is reached without discharging."""
    free: Singles
    """(4, moves), and zeros up to a multiple of `LANES`: see `awards.left_free`."""


class Period(NamedTuple):
    """What is planned on."""

    prices: Floats
    """(nodes, hours), $/MWh. The units are each of these nodes at one scale, then each at the next."""
    scales: Floats
    """(units,) of the ancillary prices, padded to a multiple of `LANES`."""
    terms: Floats
    """(hours, products, 3): see `awards`."""
    upward: int
    day_bounds: Ints
    ends_empty: bool


class Day(NamedTuple):
    """The part of a period that is planned at once: one day, for the units in the lanes."""

    begin: int
    hours: int
    units: int
    prices: Floats
    """(hours, lanes)."""
    scales: Floats
    """(lanes,)."""
    income: Singles
    """(hours, moves): see `awards.tabulate`."""


class Work(NamedTuple):
    """Scratch memory. The last axis of the first ten is the lanes."""

    values: Singles
    """By hour and level, what is left to earn as the hour begins, above that from empty."""
    closing: Singles
    """The same at the day's end."""
    per_mwh: Singles
    """By hour, what a stored MWh costs and fetches."""
    ends: Singles
    prices: Floats
    moves: Floats
    """By level, the best one to move to and the move's worth. A further row is for a start off the ladder."""
    paths: Floats
    """By hour, the stored MWh of the heavy plan, the light one and the latest."""
    hurdles: Floats
    """The day's own, those that its caps came to, and those on trial."""
    limits: Floats
    search: Floats
    moves_hour: Ints
    """For which hour each row of `moves` was found."""
    reached: Ints
    income: Singles
    """Of two days."""
    first_free: Singles
    """As `Ladder.free`, of a start off the ladder."""
    first_income: Singles
    planes: Singles


def scratch(ladder: Ladder, period: Period) -> Work:
    longest_day = np.diff(period.day_bounds).max()
    levels, singles = len(ladder.levels), partial(aligned_zeros, dtype=np.float32)
    return Work(
        values=singles(longest_day + 1, levels, LANES),
        closing=singles(levels, LANES),
        per_mwh=singles(longest_day, 2, LANES),
        ends=singles(2, levels, LANES),
        prices=aligned_zeros(longest_day, LANES),
        moves=aligned_zeros(levels + 1, 2, LANES),
        paths=aligned_zeros(3, longest_day, LANES),
        hurdles=aligned_zeros(3, LANES),
        limits=aligned_zeros(4, LANES),
        search=aligned_zeros(7, LANES),
        moves_hour=np.zeros(levels + 1, np.int64),
        reached=np.zeros(LANES, np.int64),
        income=singles(2 * longest_day, ladder.free.shape[1]),
        first_free=singles(4, whole_lanes(levels)),
        first_income=singles(1, whole_lanes(levels)),
        planes=singles((period.terms.shape[1] + 1) ** 2, 3),
    )


@in_place
def free_in_moves(site: Ratings, ladder: Ladder) -> None:
    """Fill in `ladder.free`."""
    levels, first_moves, lowest, _, free = ladder
    for i in range(len(levels)):
        for move in range(first_moves[i], first_moves[i + 1]):
            after = levels[lowest[i] + move - first_moves[i]]
            free[0, move], free[1, move], free[2, move], free[3, move] = left_free(site, levels[i], after)


@called
def level_values(ladder: Ladder, site: Ratings, day: Day, hurdles: Floats, work: Work) -> None:
    """Fill `work.values` back from the closing ones. `hurdles` are (lanes,) in $/MWh."""
    levels, losses, values, ends = ladder.levels, site.losses, work.values, work.ends
    scales = load(day.scales, (0,))
    for t in range(day.hours):
        prices = load(day.prices, (t, 0))
        fetched = (prices - load(hurdles, (0,))) * each(losses.discharge_efficiency)
        store(work.per_mwh, (t, 0, 0), recast(prices / (scales * each(losses.charge_efficiency))))
        store(work.per_mwh, (t, 1, 0), recast(fetched / scales))
    for j in range(len(levels)):
        store(values, (day.hours, j, 0), load(work.closing, (j, 0)))
    for t in range(day.hours - 1, -1, -1):
        buy, sell = load(work.per_mwh, (t, 0, 0)), load(work.per_mwh, (t, 1, 0))
        income, empty = day.income[t], each(ZERO)
        for j in range(len(levels)):
            after, level = load(values, (t + 1, j, 0)), each(np.float32(levels[j]))
            store(ends, (0, j, 0), after - buy * level)
            store(ends, (1, j, 0), after - sell * level)
        for i in range(len(levels)):
            first, lowest, turn = ladder.first_moves[i], ladder.lowest[i], ladder.first_rise[i]
            buying = selling = each(BARRED)
            for j in range(lowest, turn):
                selling = greater(load(ends, (1, j, 0)) + each(income[np.uint64(first - lowest + j)]), selling)
            for j in range(turn, lowest + ladder.first_moves[i + 1] - first):
                buying = greater(load(ends, (0, j, 0)) + each(income[np.uint64(first - lowest + j)]), buying)
            # Single precision needs the values kept small.
            level, empty = each(np.float32(levels[i] * losses.retention)), empty if i else buying
            store(values, (t, i, 0), greater(buying + buy * level, selling + sell * level) - empty)


@called
def best_paths(
    ladder: Ladder, site: Ratings, period: Period, day: Day, starts: Floats, work: Work, mwh: Floats, gains: Floats
) -> None:
    """Make the best plans on `work.values` the latest. `starts` are (lanes,) MWh, and need not be on the ladder.

    Fills in each unit's MWh delivered, and what it gains after its hurdle and with the value of its closing level.
    """
    levels, losses, reached, off_ladder = ladder.levels, site.losses, work.reached, len(ladder.levels)
    for row in range(off_ladder):
        work.moves_hour[row] = -1
    for unit in range(day.units):
        reached[unit], mwh[unit], gains[unit] = off_ladder, 0.0, 0.0
        for row in range(off_ladder):
            reached[unit] = row if levels[row] == starts[unit] else reached[unit]
    for t in range(day.hours):
        for unit in range(day.units):
            i = np.uint64(reached[unit])
            level = (levels[i] if t else starts[unit]) * losses.retention
            # Most units are at one of a few levels, and the moves from a level are weighed in all lanes at once.
            if reached[unit] == off_ladder:
                lowest, count = _first_moves(levels, site, period, day, starts[unit], work)
                _best_moves(levels, work, t, level, lowest, work.first_income[0, :count], i)
            elif work.moves_hour[i] != t:
                income = day.income[t, ladder.first_moves[i] : ladder.first_moves[reached[unit] + 1]]
                _best_moves(levels, work, t, level, ladder.lowest[i], income, i)
            work.moves_hour[i], reached[unit] = t, work.moves[i, 0, unit]
            j = np.uint64(reached[unit])
            work.paths[LATEST, t, unit] = levels[j]
            mwh[unit] += max(level - levels[j], 0.0) * losses.discharge_efficiency
            gains[unit] += work.moves[i, 1, unit] - work.values[t + 1, j, unit]
    for unit in range(day.units):
        gains[unit] = (gains[unit] + work.values[day.hours, reached[unit], unit]) * day.scales[unit]


@inlined
def _best_moves(levels: Floats, work: Work, t: int, level: float, lowest: int, income: Singles, row: np.uint64) -> None:
    """Fill a row of `work.moves` for hour `t`. `income` is of the moves from `level`, of which one ends at `lowest`."""
    buy, sell = recast(load(work.per_mwh, (t, 0, 0))), recast(load(work.per_mwh, (t, 1, 0)))
    best, chosen = each(-np.inf), each(np.float64(lowest))
    for move in range(len(income)):
        j = lowest + move
        change = each(levels[np.uint64(j)] - level)
        value = recast(each(income[move]) + load(work.values, (t + 1, j, 0)))
        value = value - change * where_greater(change, each(0.0), buy, sell)
        best, chosen = greater(value, best), where_greater(value, best, each(np.float64(j)), chosen)
    store(work.moves, (row, 0, 0), chosen)
    store(work.moves, (row, 1, 0), best)


@inlined
def _first_moves(levels: Floats, site: Ratings, period: Period, day: Day, start: float, work: Work) -> tuple[int, int]:
    """The lowest level within reach of `start`, and how many there are. Their income goes in `work.first_income`."""
    level, free, lowest, count = start * site.losses.retention, work.first_free, 0, 0
    for j in range(len(levels)):
        if levels[j] < level - site.export_share / site.losses.discharge_efficiency - REACH:
            lowest += 1
        elif levels[j] <= level + site.import_share * site.losses.charge_efficiency + REACH:
            free[0, count], free[1, count], free[2, count], free[3, count] = left_free(site, start, levels[j])
            count += 1
    tabulate(period.terms[day.begin : day.begin + 1], period.upward, free, work.planes, work.first_income)
    return lowest, count


@in_place
def plan_days(
    ladder: Ladder,
    site: Ratings,
    period: Period,
    work: Work,
    days: tuple[int, int],
    days_ahead: int,
    budget: Budget,
    cycle_values: Floats,
    least_hurdles: Floats,
    pacing: Floats,
    stored: Floats,
) -> None:
    """Carry `stored`, (units, hours), and `pacing` on through a range of `days`.

    Each day is planned in view of the one `days_ahead`, which may be itself, unless every day `ends_empty`.
    """
    nodes, day_bounds, ends_empty = len(period.prices), period.day_bounds, period.ends_empty
    income, closing, prices, hurdles, cuts = work.income, work.closing, work.prices, work.hurdles[0], work.hurdles[1]
    caps, starts = work.limits[:2], work.limits[2:]
    for number in range(days[0], days[1]):
        looks_ahead, morning = not ends_empty and number + days_ahead + 1 < len(day_bounds), day_bounds[number]
        horizon = day_bounds[number + 1 + days_ahead * looks_ahead]
        tabulate(period.terms[morning:horizon], period.upward, ladder.free, work.planes, income)
        for first in range(0, len(pacing), LANES):
            units = min(LANES, len(pacing) - first)
            for lane in range(units):
                unit = first + lane
                more, caps[1, lane] = open_day(
                    pacing[unit], cycle_values[unit % nodes], budget, number, least_hurdles[unit]
                )
                hurdles[lane] = cuts[lane] = more + least_hurdles[unit] + TIE_BREAK
                caps[0, lane], starts[1, lane] = budget.daily_mwh, stored[unit, morning - 1] if number else 0.0
            for level in range(len(closing)):
                store(closing, (level, 0), each(BARRED if ends_empty and level else ZERO))
            for today in range(0 if looks_ahead else 1, 2):
                seen = number if today else number + days_ahead
                begin, hours = day_bounds[seen], day_bounds[seen + 1] - day_bounds[seen]
                for lane in range(units if days_ahead or not (today and looks_ahead) else 0):
                    for t, price in enumerate(period.prices[(first + lane) % nodes, begin : begin + hours]):
                        prices[t, lane] = price
                day = Day(begin, hours, units, prices, period.scales[first:], income[begin - morning :])
                # The next day's cap counts as the hurdle that it would amount to on that day alone.
                if today or budget.daily_mwh < np.inf:
                    _within(ladder, site, period, day, starts[today], caps[today], work)
                if not today:
                    level_values(ladder, site, day, cuts, work)
                    for level in range(len(closing)):
                        store(closing, (level, 0), load(work.values, (0, level, 0)))
            for lane in range(units):
                close_day(pacing[first + lane], budget, work.search[HEAVY, lane])
                for t in range(day.hours):
                    stored[first + lane, morning + t] = work.paths[HEAVY, t, lane]


@inlined
def _within(ladder: Ladder, site: Ratings, period: Period, day: Day, starts: Floats, caps: Floats, work: Work) -> None:
    """As `trading.plan_day`, in every lane at once.

    A unit's search is between a heavy plan, which delivers too much, and a light one. The result takes the heavy one's
    place, in `work.paths` and in the first rows of `work.search`, which are the MWh that each plan delivers.
    """
    hurdles, cuts, tried = work.hurdles[0], work.hurdles[1], work.hurdles[2]
    mwh, worth, searching = work.search[:3], work.search[3:6], work.search[6]
    store(tried, (0,), load(hurdles, (0,)))
    for attempt in range(MOST_CUTS + 2):
        level_values(ladder, site, day, tried, work)
        best_paths(ladder, site, period, day, starts, work, mwh[LATEST], worth[LATEST])
        left = 0.0
        for unit in range(day.units):
            delivered = mwh[LATEST, unit]
            earned, too_much = worth[LATEST, unit] + tried[unit] * delivered, delivered > caps[unit] + DUST
            kept = HEAVY if too_much else LIGHT
            if attempt == 0:
                kept, searching[unit], cuts[unit] = HEAVY, too_much, hurdles[unit]
            elif attempt == 1:
                kept, searching[unit] = LIGHT, searching[unit] > 0 and delivered < caps[unit] - DUST
            elif searching[unit]:
                cuts[unit] = _cut(mwh, worth, unit, hurdles[unit])
                gain = earned - worth[LIGHT, unit] - cuts[unit] * (delivered - mwh[LIGHT, unit])
                searching[unit] = gain > LEAST_GAIN * abs(earned)
            if attempt < 2 or searching[unit]:
                mwh[kept, unit], worth[kept, unit] = delivered, earned
                for t in range(day.hours):
                    work.paths[kept, t, unit] = work.paths[LATEST, t, unit]
            tried[unit] = _cut(mwh, worth, unit, hurdles[unit]) if attempt else PROHIBITIVE_HURDLE / 100
            left += searching[unit]
        if not left:
            break
    for unit in range(day.units):
        if mwh[HEAVY, unit] > caps[unit] + DUST:
            _blend(site.losses, starts[unit], caps[unit], work.paths[:, : day.hours], mwh, unit)


@inlined
def _cut(mwh: Floats, worth: Floats, unit: int, least: float) -> float:
    """The hurdle at which the heavy plan and the light one earn the same."""
    return max((worth[HEAVY, unit] - worth[LIGHT, unit]) / max(mwh[HEAVY, unit] - mwh[LIGHT, unit], DUST), least)


@inlined
def _blend(losses: Losses, start: float, cap: float, paths: Floats, mwh: Floats, unit: int) -> None:
    """Put the blend that delivers `cap` in the heavy plan's place."""
    # A store that starts between two levels may have to discharge a little to reach one. Resting never does.
    rests = mwh[LIGHT, unit] > cap + DUST
    little = 0.0 if rests else mwh[LIGHT, unit]
    share = min(max((cap - little) / max(mwh[HEAVY, unit] - little, DUST), 0.0), 1.0)
    level, released = start, 0.0
    for t in range(paths.shape[1]):
        light = start * losses.retention ** (t + 1.0) if rests else paths[LIGHT, t, unit]
        paths[HEAVY, t, unit] = light + share * (paths[HEAVY, t, unit] - light)
        released += max(level * losses.retention - paths[HEAVY, t, unit], 0.0)
        level = paths[HEAVY, t, unit]
    mwh[HEAVY, unit] = released * losses.discharge_efficiency
