"""The hours that the window rule picks. Of equal runs of hours, the earliest is taken."""

import numpy as np

from bess_xl.arrays import Flags, Floats, Ints
from bess_xl.dispatch.kernels import called, in_place, inlined

NONE = -100
"""The start of a run that does not take place: far enough before the day to overlap nothing."""
LONGEST_DAY = 25


@in_place
def pick_windows(
    buy: Floats,
    sell: Floats,
    day_bounds: Ints,
    hours: int,
    twice: Flags,
    charge_first: bool,
    totals: Floats,
    starts: Ints,
    work: Floats,
) -> None:
    """Fill `starts`, (days, 2 cycles, 2), with the hours of the day at which charging and discharging begin, or `NONE`.

    It adds to the four rows of `totals` each day's sum of charge prices, its sum of discharge prices, the same at the
    prices of `buy`, and its cycles. `work` is scratch memory of (2, `LONGEST_DAY`).
    """
    cost, value = work[0], work[1]
    for day in range(len(twice)):
        begin = day_bounds[day]
        runs = day_bounds[day + 1] - begin - hours + 1
        for i in range(runs):
            cost[i], value[i] = buy[np.uint64(begin + i)], sell[np.uint64(begin + i)]
        for offset in range(1, hours):
            for i in range(runs):
                cost[i] += buy[np.uint64(begin + offset + i)]
                value[i] += sell[np.uint64(begin + offset + i)]
        charge = discharge = NONE
        for cycle in range(2):
            if cycle and (charge == NONE or not twice[day]):
                charge = discharge = NONE
            elif not charge_first:
                charge, discharge = _in_any_order(cost, value, runs, hours, (charge, discharge))
            elif cycle:
                charge, discharge = _second_in_order(cost, value, runs, hours, charge, discharge)
            else:
                charge, discharge = _in_order(cost, value, 0, runs, hours, 1.0)
            starts[day, cycle, 0], starts[day, cycle, 1] = charge, discharge
            if charge != NONE:
                totals[0, day] += cost[charge]
                totals[1, day] += value[discharge]
                totals[2, day] += cost[discharge]
                totals[3, day] += 1


@inlined
def _in_any_order(cost: Floats, value: Floats, runs: int, hours: int, before: tuple[int, int]) -> tuple[int, int]:
    """The cheapest run that leaves room for another, and the dearest that does not overlap it.

    Runs that overlap those of the cycle `before` are struck out of `cost` and `value`.
    """
    for taken in before:
        for i in range(max(taken - hours + 1, 0), min(taken + hours, runs)):
            cost[i], value[i] = np.inf, -np.inf
    earliest, latest = 0, runs - 1
    while earliest < runs and cost[earliest] == np.inf:
        earliest += 1
    while latest > earliest and cost[latest] == np.inf:
        latest -= 1
    charge, cheapest = NONE, np.inf
    for i in range(runs):
        if cost[i] < cheapest and max(i - earliest, latest - i) >= hours:
            charge, cheapest = i, cost[i]
    if charge == NONE:
        return NONE, NONE
    for i in range(max(charge - hours + 1, 0), min(charge + hours, runs)):
        value[i] = -np.inf
    discharge, dearest = NONE, -np.inf
    for i in range(runs):
        discharge, dearest = (i, value[i]) if value[i] > dearest else (discharge, dearest)
    return charge, discharge


@called
def _in_order(earlier: Floats, later: Floats, begin: int, end: int, hours: int, sign: float) -> tuple[int, int]:
    """The two runs, earlier first, between which `sign` times the price rises most, unless it never rises."""
    first = second = cheapest_at = NONE
    best, cheapest = 0.0, np.inf
    for i in range(begin + hours, end):
        if sign * earlier[i - hours] < cheapest:
            cheapest_at, cheapest = i - hours, sign * earlier[i - hours]
        if sign * later[i] - cheapest > best:
            first, second, best = cheapest_at, i, sign * later[i] - cheapest
    return first, second


@inlined
def _second_in_order(
    cost: Floats, value: Floats, runs: int, hours: int, charge: int, discharge: int
) -> tuple[int, int]:
    """The best second pair with which charging and discharging still alternate: before, inside or after the first."""
    before = _in_order(cost, value, 0, charge - hours + 1, hours, 1.0)
    # Inside the first cycle the battery is full, so there it sells first and buys back.
    sell, buy_back = _in_order(value, cost, charge + hours, discharge - hours + 1, hours, -1.0)
    after = _in_order(cost, value, discharge + hours, runs, hours, 1.0)
    best, gain = (NONE, NONE), 0.0
    for buy, sale in (before, (buy_back, sell), after):
        if buy != NONE and value[sale] - cost[buy] > gain:
            best, gain = (buy, sale), value[sale] - cost[buy]
    return best
