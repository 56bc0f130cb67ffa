"""Planning energy and ancillary awards together, by dynamic programming over a ladder of stored-energy levels.

An hour is a move from one level to another. What the awards can earn during a move is the same at every node. So it is
tabulated once, and the nodes go through the table side by side, several at once in the processor's vector registers.
A unit is one node's battery at one scale of ancillary prices. Its energy prices are divided by that scale, so that
the one table also serves every scale.
"""

from typing import NamedTuple

import numpy as np

from bess_xl.arrays import Floats, Ints
from bess_xl.dispatch.kernels import DUST, Losses, called, compiled, inlined
from bess_xl.dispatch.kernels.awards import Ratings, Singles, left_free, tabulate
from bess_xl.dispatch.kernels.forecast import Budget, close_day, open_day
from bess_xl.dispatch.kernels.trading import MOST_CUTS, PROHIBITIVE_HURDLE

BARRED = np.float32(-1e30)
"""The value of a level at which an hour may not end."""
TIE_BREAK = 1e-3
"""$/MWh off each sale, so that the battery rests rather than cycles for nothing."""
REACH = 1e-9
"""MWh by which rounding may take a move past the power limit."""
LEAST_GAIN = 1e-4
"""The search within a cap ends with a plan that gains less than this share of its worth."""
HEAVY, LIGHT = range(2)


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
    """(4, moves): see `awards.left_free`."""


class Day(NamedTuple):
    """What a day is planned on."""

    prices: Floats
    """(hours, units), $/MWh."""
    scales: Floats
    """(units,), of the ancillary prices."""
    terms: Floats
    """(hours, products, 3): see `awards`."""
    upward: int
    income: Singles
    """(hours, moves): see `awards.tabulate`."""


@compiled
def free_in_moves(site: Ratings, levels: Floats, lowest: Ints, first_moves: Ints) -> Singles:
    """See `Ladder.free`."""
    free = np.empty((4, first_moves[-1]), dtype=np.float32)
    for i in range(len(levels)):
        for move in range(first_moves[i], first_moves[i + 1]):
            after = levels[lowest[i] + move - first_moves[i]]
            free[0, move], free[1, move], free[2, move], free[3, move] = left_free(site, levels[i], after)
    return free


@called
def level_values(ladder: Ladder, site: Ratings, day: Day, hurdles: Floats, closing: Singles) -> Singles:
    """(hours + 1, levels, units): what is left to earn from each level as each hour begins, above that from empty.

    `hurdles` are (units,) in $/MWh, and `closing` is the last row of the result.
    """
    values = np.empty((len(day.prices) + 1, *closing.shape), dtype=np.float32)
    ends, rows = np.empty((2, *closing.shape), dtype=np.float32), np.empty((5, len(hurdles)), dtype=np.float32)
    for j in range(len(closing)):
        for unit in range(len(hurdles)):
            values[-1, j, unit] = closing[j, unit]
    for t in range(len(day.prices) - 1, -1, -1):
        _per_stored_mwh(site, day, t, hurdles, rows[0], rows[1])
        _hour_back(ladder, site.losses.retention, day.income[t], rows, ends, values[t + 1], values[t])
    return values


@inlined
def _per_stored_mwh(site: Ratings, day: Day, t: int, hurdles: Floats, buy: Singles, sell: Singles) -> None:
    for unit in range(len(hurdles)):
        price, scale = day.prices[t, unit], day.scales[unit]
        buy[unit] = price / (scale * site.losses.charge_efficiency)
        sell[unit] = (price - hurdles[unit]) * site.losses.discharge_efficiency / scale


@inlined
def _hour_back(
    ladder: Ladder, retention: float, income: Singles, rows: Singles, ends: Singles, after: Singles, before: Singles
) -> None:
    """The first two `rows` are what a stored MWh costs and fetches. The rest, and `ends`, are scratch memory."""
    buy, sell, by_buying, by_selling, empty = rows[0], rows[1], rows[2], rows[3], rows[4]
    bought, sold, units = ends[0], ends[1], rows.shape[1]
    for j in range(len(after)):
        level = np.float32(ladder.levels[j])
        for unit in range(units):
            bought[j, unit] = after[j, unit] - buy[unit] * level
        for unit in range(units):
            sold[j, unit] = after[j, unit] - sell[unit] * level
    for i in range(len(before)):
        first, stop, lowest = ladder.first_moves[i], ladder.first_moves[i + 1], ladder.lowest[i]
        turn, level = first + ladder.first_rise[i] - lowest, np.float32(ladder.levels[i] * retention)
        for way in range(2):
            low, high = (first, turn) if way else (turn, stop)
            _best_of(ends[way, lowest + low - first :], income[low:high], rows[2 + way])
        if i == 0:  # Single precision needs the values kept small.
            for unit in range(units):
                empty[unit] = by_buying[unit]
        for unit in range(units):
            buying, selling = by_buying[unit] + buy[unit] * level, by_selling[unit] + sell[unit] * level
            before[i, unit] = (buying if buying > selling else selling) - empty[unit]


@inlined
def _best_of(ends: Singles, income: Singles, best: Singles) -> None:
    """For each unit, the greatest `ends[j] + income[j]`. Four at a time spares most of the stores."""
    for unit in range(len(best)):
        best[unit] = BARRED
    last = len(income) - 1
    for j in range(0, len(income), 4):
        ja, jb, jc, jd = (
            np.uint64(j),
            np.uint64(min(j + 1, last)),
            np.uint64(min(j + 2, last)),
            np.uint64(min(j + 3, last)),
        )
        ia, ib, ic, id_ = income[ja], income[jb], income[jc], income[jd]
        for unit in range(len(best)):
            a, b, c, d = ends[ja, unit] + ia, ends[jb, unit] + ib, ends[jc, unit] + ic, ends[jd, unit] + id_
            a, c = a if a > b else b, c if c > d else d
            a = a if a > c else c
            best[unit] = a if a > best[unit] else best[unit]


@called
def best_paths(
    ladder: Ladder, site: Ratings, day: Day, hurdles: Floats, values: Singles, starts: Floats
) -> tuple[Floats, Floats, Floats]:
    """The day's best plans, given its `level_values`. `starts` are (units,) MWh, and need not be on the ladder.

    Returns the stored MWh, (hours, units), and each unit's MWh delivered and worth: the $ that it earns before its
    hurdle, with the value of its closing level.
    """
    closing, units, count = values[-1], len(starts), len(ladder.levels)
    paths, totals, reached = np.empty(day.prices.shape), np.zeros((2, units)), np.empty(units, dtype=np.int64)
    per_mwh, scratch = np.empty((2, units), dtype=np.float32), np.zeros((6, count), dtype=np.float32)
    for t in range(len(paths)):
        _per_stored_mwh(site, day, t, hurdles, per_mwh[0], per_mwh[1])
        _hour_on(ladder, site, day, t, per_mwh, values[t + 1], starts, scratch, reached, paths[t], totals)
    delivered, worth = totals[0], totals[1]
    for unit in range(units):
        worth[unit] = (worth[unit] + closing[reached[unit], unit]) * day.scales[unit] + hurdles[unit] * delivered[unit]
    return paths, delivered, worth


@inlined
def _hour_on(
    ladder: Ladder,
    site: Ratings,
    day: Day,
    t: int,
    per_mwh: Singles,
    after: Singles,
    starts: Floats,
    scratch: Singles,
    reached: Ints,
    stored: Floats,
    totals: Floats,
) -> None:
    """Move each unit to its best level, and add the hour's MWh delivered and its gain to `totals`."""
    levels, losses = ladder.levels, site.losses
    lowest, income = 0, scratch[5, :0]
    for unit in range(len(reached)):
        if t:
            i = reached[unit]
            level, lowest = levels[i] * losses.retention, ladder.lowest[i]
            income = day.income[t, ladder.first_moves[i] : ladder.first_moves[i + 1]]
        else:
            level = starts[unit] * losses.retention
            if unit == 0 or starts[unit] != starts[unit - 1]:
                lowest, count = _first_moves(levels, site, day, starts[unit], scratch)
                income = scratch[5, :count]
        buy, sell, best, chosen = per_mwh[0, unit], per_mwh[1, unit], -np.inf, np.uint64(lowest)
        for k in range(len(income)):
            j = np.uint64(lowest + k)
            change = levels[j] - level
            value = income[k] + after[j, unit] - max(change, 0.0) * buy - min(change, 0.0) * sell
            chosen, best = j if value > best else chosen, max(value, best)
        reached[unit], stored[unit] = chosen, levels[chosen]
        totals[0, unit] += max(level - levels[chosen], 0.0) * losses.discharge_efficiency
        totals[1, unit] += best - after[chosen, unit]


@inlined
def _first_moves(levels: Floats, site: Ratings, day: Day, start: float, scratch: Singles) -> tuple[int, int]:
    """The lowest level within reach of `start`, and how many there are. Their income goes in `scratch[5]`."""
    level, lowest, count = start * site.losses.retention, 0, 0
    for j in range(len(levels)):
        if levels[j] < level - site.export_share / site.losses.discharge_efficiency - REACH:
            lowest += 1
        elif levels[j] <= level + site.import_share * site.losses.charge_efficiency + REACH:
            scratch[0, count], scratch[1, count], scratch[2, count], scratch[3, count] = left_free(
                site, start, levels[j]
            )
            count += 1
    tabulate(day.terms[:1], day.upward, scratch[:4], scratch[4, :count], scratch[5:])
    return lowest, count


@compiled
def plan_days(
    ladder: Ladder,
    site: Ratings,
    period: Day,
    day_bounds: Ints,
    days: tuple[int, int],
    days_ahead: int,
    ends_empty: bool,
    budget: Budget,
    cycle_values: Floats,
    least_hurdles: Floats,
    pacing: Floats,
    stored: Floats,
) -> None:
    """Carry `stored`, (hours, units), and `pacing` on through a range of `days`.

    Each day is planned in view of the one `days_ahead`, which may be itself, unless every day `ends_empty`.
    `period` has every hour's prices and terms, and its `income` is scratch memory, one row longer than any day.
    """
    units = len(pacing)
    empty, daily_caps, limits = np.empty(units), np.empty(units), np.empty((2, units))
    last = np.empty((len(ladder.levels), units), dtype=np.float32)
    for unit in range(units):
        empty[unit], daily_caps[unit] = 0.0, budget.daily_mwh
        for level in range(len(last)):
            last[level, unit] = BARRED if ends_empty and level else 0.0
    hurdles, allowances = limits[0], limits[1]
    for number in range(days[0], days[1]):
        for unit in range(units):
            more, allowances[unit] = open_day(pacing[unit], cycle_values[unit], budget, number, least_hurdles[unit])
            hurdles[unit] = more + least_hurdles[unit] + TIE_BREAK
        closing, looks_ahead = last, not ends_empty and number + days_ahead + 1 < len(day_bounds)
        for today in range(0 if looks_ahead else 1, 2):
            seen = number if today else number + days_ahead
            begin, end = day_bounds[seen], day_bounds[seen + 1]
            terms, income = period.terms[begin:end], period.income[: end - begin]
            if days_ahead or not (today and looks_ahead):
                tabulate(terms, period.upward, ladder.free, period.income[-1], income)
            day, cuts = Day(period.prices[begin:end], period.scales, terms, period.upward, income), hurdles
            # The next day's cap counts as the hurdle that it would amount to on that day alone.
            if today or budget.daily_mwh < np.inf:
                starts, caps = stored[begin - 1] if today and number else empty, allowances if today else daily_caps
                path, delivered, cuts = _within(ladder, site, day, closing, starts, hurdles, caps)
            if not today:
                closing = level_values(ladder, site, day, cuts, closing)[0]
        for unit in range(units):
            close_day(pacing[unit], budget, delivered[unit])
            _copy(path, stored[begin:end], unit)


@inlined
def _within(
    ladder: Ladder, site: Ratings, day: Day, closing: Singles, starts: Floats, hurdles: Floats, caps: Floats
) -> tuple[Floats, Floats, Floats]:
    """As `trading.plan_day`, in every unit at once: the paths, the MWh delivered, and the hurdles that `caps` came to.

    A unit's search is between a heavy plan, which delivers too much, and a light one.
    """
    units = len(starts)
    paths, tried, cuts = np.empty((2, *day.prices.shape)), hurdles, np.empty(units)
    mwh, worth, searching = np.empty((2, units)), np.empty((2, units)), np.empty(units, dtype=np.bool_)
    for attempt in range(MOST_CUTS + 2):
        values = level_values(ladder, site, day, tried, closing)
        path, delivered, earned = best_paths(ladder, site, day, tried, values, starts)
        tried, left = np.empty(units), 0
        for unit in range(units):
            too_much = delivered[unit] > caps[unit] + DUST
            kept = HEAVY if too_much else LIGHT
            if attempt == 0:
                kept, searching[unit], cuts[unit] = HEAVY, too_much, hurdles[unit]
            elif attempt == 1:
                kept, searching[unit] = LIGHT, searching[unit] and delivered[unit] < caps[unit] - DUST
            elif searching[unit]:
                cuts[unit] = _cut(mwh, worth, unit, hurdles[unit])
                gain = earned[unit] - worth[LIGHT, unit] - cuts[unit] * (delivered[unit] - mwh[LIGHT, unit])
                searching[unit] = gain > LEAST_GAIN * abs(earned[unit])
            if attempt < 2 or searching[unit]:
                mwh[kept, unit], worth[kept, unit] = delivered[unit], earned[unit]
                _copy(path, paths[kept], unit)
            tried[unit] = _cut(mwh, worth, unit, hurdles[unit]) if attempt else PROHIBITIVE_HURDLE / 100
            left += searching[unit]
        if not left:
            break
    for unit in range(units):
        if mwh[HEAVY, unit] > caps[unit] + DUST:
            _blend(site.losses, starts[unit], caps[unit], paths, mwh, unit)
    return paths[HEAVY], mwh[HEAVY], cuts


@called
def _cut(mwh: Floats, worth: Floats, unit: int, least: float) -> float:
    """The hurdle at which the heavy plan and the light one earn the same."""
    return max((worth[HEAVY, unit] - worth[LIGHT, unit]) / max(mwh[HEAVY, unit] - mwh[LIGHT, unit], DUST), least)


@called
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


@called
def _copy(source: Floats, target: Floats, column: int) -> None:
    """Numba's own slice assignment takes seconds to compile."""
    for row in range(len(source)):
        target[row, column] = source[row, column]
