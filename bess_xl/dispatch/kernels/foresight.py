"""The best schedule on known prices: the storage linear program, solved in one pass forward and one back.

The best profit so far is a concave, piecewise-linear function of the energy stored. It is kept as a list of pieces,
each a cost per MWh and a length, cheapest first. An interval merges in two pieces (energy that could be bought, and
energy that could be left unsold) and the list is trimmed to the store's bounds. Where those two pieces landed is all
that the pass back needs to recover the schedule.

A battery cannot burn energy at negative prices as that program does. So around each run of them the program's stored
energy is kept at two anchors, and the path between is found again with each interval either charging or discharging.
The best profit is then piecewise linear but not concave, and is kept as rows of (stored energy, profit, slope onwards).
"""

from typing import Any

import numpy as np

from bess_xl.arrays import Floats, Ints
from bess_xl.dispatch.kernels import (
    CEILING,
    DUST,
    FALL,
    FLOOR,
    HURDLE,
    RISE,
    Losses,
    called,
    compiled,
    in_place,
    inlined,
)

# Positions in the list are unsigned, which spares every access the test for a negative index.
ONE, TWO = np.uint64(1), np.uint64(2)
REWIND = np.uint64(256)
"""The list creeps along its rows. Moved back this often, it stays in the processor's nearest cache."""


@compiled
def workspace(intervals: int) -> Floats:
    """Scratch memory for up to so many intervals: four rows for `relaxed_path`, and two for paths on trial."""
    return np.empty((6, 2 * intervals + 2))


@in_place
def relaxed_path(
    prices: Floats,
    table: Floats,
    losses: Losses,
    hurdle: float,
    hurdled: int,
    start: float,
    work: Floats,
    stored: Floats,
) -> None:
    """Fill `stored` with the optimal MWh per MW at the end of each interval, from `start`.

    `prices` are (intervals,) in $/MWh, and `hurdle` adds to the table's in the first `hurdled` of them. Like any
    linear program this takes credit for burning energy at negative prices; the path itself is always feasible.
    """
    charge_efficiency, discharge_efficiency, retention = losses
    costs, lengths, bought_from, unsold_from = work[0], work[1], work[2], work[3]
    head = tail = np.uint64(0)
    bottom = top = start
    per_stored_mwh = 1.0 / charge_efficiency
    for t in range(len(prices)):
        if head >= REWIND:
            for piece in range(head, tail):
                costs[piece - head], lengths[piece - head] = costs[piece], lengths[piece]
            head, tail = head - head, tail - head
        if retention != 1.0:
            bottom, top = bottom * retention, top * retention
            for piece in range(head, tail):
                costs[piece], lengths[piece] = costs[piece] / retention, lengths[piece] * retention
        rise, fall = table[t, RISE], table[t, FALL]
        buy, sell = (
            prices[t] * per_stored_mwh,
            (prices[t] - table[t, HURDLE] - (hurdle if t < hurdled else 0.0)) * discharge_efficiency,
        )
        burning = buy < sell
        dear, dear_length = (sell, fall) if burning else (buy, rise)
        cheap, cheap_length = (buy, rise) if burning else (sell, fall)

        # Ties are broken so that the battery rests rather than cycles for nothing.
        bottom, top = bottom - fall, top + rise
        i, position = tail, top
        while i > head and costs[i - ONE] > dear:
            i -= ONE
            costs[i + TWO], lengths[i + TWO] = costs[i], lengths[i]
            position -= lengths[i]
        costs[i + ONE], lengths[i + ONE] = dear, dear_length
        position -= dear_length
        dear_from = position
        while i > head and costs[i - ONE] >= cheap:
            i -= ONE
            costs[i + ONE], lengths[i + ONE] = costs[i], lengths[i]
            position -= lengths[i]
        costs[i], lengths[i] = cheap, cheap_length
        position -= cheap_length
        tail += TWO
        bought_from[t], unsold_from[t] = (position, dear_from) if burning else (dear_from, position)

        excess = table[t, FLOOR] - bottom
        if excess > 0:
            bottom = table[t, FLOOR]
            while head < tail and lengths[head] <= excess + DUST:
                excess -= lengths[head]
                head += ONE
            if head < tail:
                lengths[head] -= excess
        excess = top - table[t, CEILING]
        if excess > 0:
            top = table[t, CEILING]
            while head < tail and lengths[tail - ONE] <= excess + DUST:
                tail -= ONE
                excess -= lengths[tail]
            if head < tail:
                lengths[tail - ONE] -= excess

    level = bottom
    for piece in range(head, tail):
        if costs[piece] < 0:
            level += lengths[piece]
    step = np.uint64(len(prices))
    while step:
        step -= ONE
        stored[step] = level
        rise, fall, buys_above = table[step, RISE], table[step, FALL], bought_from[step]
        sells_below = unsold_from[step] + fall
        if sells_below <= buys_above + DUST:
            level = max(min(min(max(level, sells_below), buys_above), level + fall), level - rise)
        else:
            level += min(max(sells_below - level, 0.0), fall) - min(max(level - buys_above, 0.0), rise)
        if retention != 1.0:
            level /= retention


@in_place
def path_totals(
    prices: Floats,
    stored: Floats,
    day_bounds: Ints,
    losses: Losses,
    power_mw: float,
    sold: Floats,
    bought: Floats,
    delivered: Floats,
) -> None:
    """Fill three arrays of (nodes, days) with the battery's sales and purchases in $, and its MWh delivered."""
    for node in range(len(stored)):
        level = 0.0
        for day in range(len(day_bounds) - 1):
            sales = purchases = released = 0.0
            for t in range(np.uint64(day_bounds[day]), np.uint64(day_bounds[day + 1])):
                change, level = stored[node, t] - level * losses.retention, stored[node, t]
                rise, fall = change * (change > DUST), -change * (change < -DUST)
                sales += fall * prices[node, t]
                purchases += rise * prices[node, t]
                released += fall
            sold[node, day] = sales * losses.discharge_efficiency * power_mw
            bought[node, day] = purchases / losses.charge_efficiency * power_mw
            delivered[node, day] = released * losses.discharge_efficiency * power_mw


@in_place
def delivered_mwh(path: Floats, level: float, losses: Losses) -> float:
    """Along a path that starts from `level` MWh."""
    released = 0.0
    for after in path:
        released += max(level * losses.retention - after, 0.0)
        level = after
    return released * losses.discharge_efficiency


@in_place
def profit(path: Floats, level: float, prices: Floats, table: Floats, losses: Losses) -> float:
    """Revenue less the table's hurdle, in $, along a path that starts from `level` MWh."""
    sales = purchases = 0.0
    for t in range(len(path)):
        change, level = path[t] - level * losses.retention, path[t]
        purchases += max(change, 0.0) * prices[t]
        sales += max(-change, 0.0) * (prices[t] - table[t, HURDLE])
    return sales * losses.discharge_efficiency - purchases / losses.charge_efficiency


LEVEL, PROFIT, SLOPE = 0, 1, 2
MOST_POINTS = 400
"""A profit function with more corners than this ends its stretch early, which bounds time and memory."""
LONGEST_STRETCH = 512
POOL_ROWS = 1 << 16
NO_LINE = -1e300


@compiled
def mend_negative_runs(
    prices: Floats, table: Floats, losses: Losses, hurdle: float, start: float, stored: Floats
) -> None:
    """Improve, in place, the path that `relaxed_path` found with the same arguments."""
    count = len(prices)
    points = np.empty((POOL_ROWS, 3))
    firsts = np.empty(LONGEST_STRETCH + 1, dtype=np.int64)
    t = done = 0
    while t < count:
        if prices[t] >= 0 or not _burns(prices, table, losses, hurdle, stored[t - 1] if t else start, stored[t], t):
            t += 1
            continue
        begin, end = t, t + 1
        while begin > done and t - begin < LONGEST_STRETCH // 4 and not _anchored(prices, table, stored, begin):
            begin -= 1
        while end < count and end - begin < LONGEST_STRETCH and not _anchored(prices, table, stored, end):
            end += 1
        opening = stored[begin - 1] if begin else start
        t = done = _solve_stretch(prices, table, losses, hurdle, opening, stored, begin, end, points, firsts)


@inlined
def _burns(prices: Floats, table: Floats, losses: Losses, hurdle: float, before: float, after: float, t: int) -> bool:
    """Whether the linear program used spare power in this interval to charge and discharge at once."""
    buy, sell = _per_stored_mwh(prices, table, losses, hurdle, t)
    return buy < sell and DUST - table[t, FALL] < after - before * losses.retention < table[t, RISE] - DUST


@called
def _per_stored_mwh(prices: Floats, table: Floats, losses: Losses, hurdle: float, t: int) -> tuple[float, float]:
    """What it costs to store a MWh in this interval, and what releasing one gains."""
    return prices[t] / losses.charge_efficiency, (prices[t] - table[t, HURDLE] - hurdle) * losses.discharge_efficiency


@inlined
def _anchored(prices: Floats, table: Floats, stored: Floats, t: int) -> bool:
    """Whether the store is at a bound as interval `t` begins, with no negative price on either side."""
    at_bound = stored[t - 1] <= table[t - 1, FLOOR] + DUST or stored[t - 1] >= table[t - 1, CEILING] - DUST
    return at_bound and prices[t - 1] >= 0 and prices[t] >= 0


@inlined
def _solve_stretch(
    prices: Floats,
    table: Floats,
    losses: Losses,
    hurdle: float,
    opening: float,
    stored: Floats,
    begin: int,
    end: int,
    points: Floats,
    firsts: Ints,
) -> int:
    """Rewrite `stored[begin:end - 1]`, and return where the stretch really ended."""
    points[0, LEVEL], points[0, PROFIT], points[0, SLOPE] = opening, 0.0, 0.0
    firsts[0], firsts[1] = 0, 1
    # Only levels from which the closing anchor can still be reached are worth working out.
    lowest = highest = stored[end - 1]
    retention = losses.retention
    for t in range(end - 1, begin - 1, -1):
        lowest, highest = (lowest - table[t, RISE]) / retention, (highest + table[t, FALL]) / retention
    for t in range(begin, end - 1):
        first, stop = firsts[t - begin], firsts[t - begin + 1]
        _leak(points, first, stop, retention)
        # One interval turns a corner into three, and five lines can cross four times between two of those.
        if stop - first > MOST_POINTS or stop + 15 * (stop - first) + 2 > len(points):
            end = t + 1
            break
        buy, sell = _per_stored_mwh(prices, table, losses, hurdle, t)
        rise, fall = table[t, RISE], table[t, FALL]
        lowest, highest = lowest * retention + rise, highest * retention - fall
        floor, ceiling = max(table[t, FLOOR], lowest), min(table[t, CEILING], highest)
        firsts[t - begin + 2] = _advance(points, first, stop, buy, sell, rise, fall, floor, ceiling)
    else:
        _leak(points, firsts[end - 1 - begin], firsts[end - begin], retention)
    for t in range(end - 1, begin, -1):
        buy, sell = _per_stored_mwh(prices, table, losses, hurdle, t)
        first, stop = firsts[t - begin], firsts[t - begin + 1]
        origin = _best_origin(points, first, stop, buy, sell, table[t, RISE], table[t, FALL], stored[t])
        stored[t - 1] = origin / retention
    return end


@inlined
def _leak(points: Floats, first: int, stop: int, retention: float) -> None:
    """Make a profit function one of the energy that is left after the next interval's self-discharge."""
    if retention != 1.0:
        for j in range(first, stop):
            points[j, LEVEL], points[j, SLOPE] = points[j, LEVEL] * retention, points[j, SLOPE] / retention


@called
def _advance(
    points: Floats,
    first: int,
    stop: int,
    buy: float,
    sell: float,
    rise: float,
    fall: float,
    floor: float,
    ceiling: float,
) -> int:
    """Append the profit function one interval after `points[first:stop]`, and return the row after its last.

    Between corners it is the highest of five lines: charge in full, rest, discharge in full, and charge or discharge
    in part from the best corner within reach.
    """
    level, highest = max(points[first, LEVEL] - fall, floor), min(points[stop - 1, LEVEL] + rise, ceiling)
    # Unsigned rows spare every access the test for a negative index.
    below = here = above = low = np.uint64(first)
    out = high = np.uint64(stop)
    profit, slope = 0.0, np.inf
    while level < highest - DUST:
        below, full_charge, full_charge_slope, until_below = _shifted(points, low, below, high, level, rise, buy)
        here, rest, rest_slope, until_here = _shifted(points, low, here, high, level, 0.0, 0.0)
        above, full_sale, full_sale_slope, until_above = _shifted(points, low, above, high, level, -fall, sell)
        part_charge = part_sale = NO_LINE
        for j in range(below, here):
            part_charge = max(part_charge, points[j, PROFIT] - buy * (level - points[j, LEVEL]))
        for j in range(here, above):
            part_sale = max(part_sale, points[j, PROFIT] - sell * (level - points[j, LEVEL]))
        values = (full_charge, rest, full_sale, part_charge, part_sale)
        slopes = (full_charge_slope, rest_slope, full_sale_slope, -buy, -sell)
        until = min(highest, until_below, until_here, until_above)

        width, offset, value, rising, profit = until - level, 0.0, NO_LINE, 0.0, NO_LINE
        for k in range(5):
            profit = max(profit, values[k] + slopes[k] * width)
            higher = values[k] > value + DUST or (values[k] > value - DUST and slopes[k] > rising)
            value, rising = (values[k], slopes[k]) if higher else (value, rising)
        while True:
            overtaker, crossing = -1, width
            if value + rising * width < profit - DUST:
                for k in range(5):
                    lead, gain = value - values[k], slopes[k] - rising
                    if gain > 0 and lead < gain * crossing:
                        overtaker, crossing = k, lead / gain
            if rising != slope and (crossing > offset + DUST or (out == high and overtaker < 0)):
                slope = rising
                points[out, LEVEL], points[out, PROFIT], points[out, SLOPE] = (
                    level + offset,
                    value + slope * offset,
                    slope,
                )
                out += ONE
            if overtaker < 0:
                break
            value, rising, offset = values[overtaker], slopes[overtaker], max(offset, crossing)
        level = until
    points[out, LEVEL], points[out, PROFIT], points[out, SLOPE] = highest, profit, 0.0
    return int(out + ONE)


@called
def _shifted(
    points: Floats, first: Any, corner: Any, stop: Any, level: float, change: float, cost: float
) -> tuple[Any, float, float, float]:
    """Reaching `level` by exactly `change`: the next corner, the profit, its slope, and the level of that corner."""
    while corner < stop and points[corner, LEVEL] + change <= level + DUST:
        corner += ONE
    if corner == stop:
        return corner, NO_LINE, 0.0, np.inf
    if corner == first:
        return corner, NO_LINE, 0.0, points[corner, LEVEL] + change
    j = corner - ONE
    profit = points[j, PROFIT] + points[j, SLOPE] * (level - change - points[j, LEVEL]) - cost * change
    return corner, profit, points[j, SLOPE], points[corner, LEVEL] + change


@called
def _best_origin(
    points: Floats, first: int, stop: int, buy: float, sell: float, rise: float, fall: float, level: float
) -> float:
    """The stored energy from which one interval best reaches `level`."""
    origin, best = level, NO_LINE
    last = np.uint64(stop - 1)
    for j in range(np.uint64(first), np.uint64(max(stop - 1, first + 1))):
        low = max(points[j, LEVEL], level - rise)
        high = min(points[min(j + ONE, last), LEVEL], level + fall)
        if low > high + 100 * DUST:
            continue
        for candidate in (min(max(level, low), high), low, high):
            change = level - candidate
            profit = points[j, PROFIT] + points[j, SLOPE] * (candidate - points[j, LEVEL])
            profit -= change * (buy if change > 0 else sell)
            if profit > best + DUST:
                origin, best = candidate, profit
    return origin
