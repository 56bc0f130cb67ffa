"""Trading energy a day at a time: under a cap on each day's delivery, and on a forecast in place of foresight."""

import numpy as np

from bess_xl.arrays import Floats, Ints
from bess_xl.dispatch.kernels import DUST, HURDLE, Losses, called, compiled, in_place, inlined
from bess_xl.dispatch.kernels.forecast import RECORD, Budget, close_day, open_day
from bess_xl.dispatch.kernels.foresight import delivered_mwh, profit, relaxed_path, workspace

PROHIBITIVE_HURDLE = 1e7
MOST_CUTS = 20
DAYS_AHEAD = 1


@compiled
def day_by_day_path(
    prices: Floats,
    table: Floats,
    losses: Losses,
    hurdle: float,
    start: float,
    day_bounds: Ints,
    cap_mwh: float,
    stored: Floats,
) -> None:
    """Fill `stored` with a schedule near the best that perfect foresight could find under a daily cap.

    A first sweep finds the hurdle that the cap amounts to on each day alone. The next two plan each day together
    with the one after, which bears its last hurdle in place of its cap.
    """
    days, longest = len(day_bounds) - 1, longest_day(day_bounds) * (DAYS_AHEAD + 1)
    work, path = workspace(longest), np.empty(longest)
    hurdled = table.copy()
    for ahead in (0, DAYS_AHEAD, DAYS_AHEAD):
        level = start
        for day in range(days):
            begin, end, seen = day_bounds[day], day_bounds[day + 1], day_bounds[min(day + 1 + ahead, days)]
            for t in range(begin, end):
                hurdled[t, HURDLE] = table[t, HURDLE]
            window, today = path[: seen - begin], end - begin
            found = plan_day(
                prices[begin:seen], hurdled[begin:seen], losses, hurdle, level, cap_mwh, today, work, window
            )
            for t in range(begin, end):
                hurdled[t, HURDLE] += found
                stored[t] = window[t - begin]
            level = stored[end - 1]


@inlined
def longest_day(day_bounds: Ints) -> int:
    """In intervals."""
    longest = 0
    for day in range(len(day_bounds) - 1):
        longest = max(longest, day_bounds[day + 1] - day_bounds[day])
    return longest


@called
def plan_day(
    prices: Floats,
    table: Floats,
    losses: Losses,
    hurdle: float,
    start: float,
    allowance: float,
    today: int,
    work: Floats,
    path: Floats,
) -> float:
    """Fill `path` with the best plan whose first `today` intervals bear `hurdle` and deliver at most `allowance` MWh.

    Where the cap binds it acts as a higher hurdle, which is returned. That is found by cutting planes, between a plan
    that delivers too much and one that does not, and the last two are blended to meet the cap.
    """
    relaxed_path(prices, table, losses, hurdle, today, start, work, path)
    much = delivered_mwh(path[:today], start, losses)
    if much <= allowance + DUST:
        return hurdle
    count, cut = len(prices), hurdle
    light, trial = work[4, :count], work[5, :count]
    relaxed_path(prices, table, losses, PROHIBITIVE_HURDLE, today, start, work, light)
    little = delivered_mwh(light[:today], start, losses)
    high, low = profit(path, start, prices, table, losses), profit(light, start, prices, table, losses)
    for _ in range(MOST_CUTS):
        if little >= allowance - DUST:
            break
        cut = max((high - low) / (much - little), hurdle)
        relaxed_path(prices, table, losses, cut, today, start, work, trial)
        delivered, earned = delivered_mwh(trial[:today], start, losses), profit(trial, start, prices, table, losses)
        if earned - cut * delivered <= low - cut * little + 1e-9:
            break
        if delivered > allowance + DUST:
            replaced, much, high = path, delivered, earned
        else:
            replaced, little, low = light, delivered, earned
        for t in range(count):
            replaced[t] = trial[t]
    share = (allowance - little) / (much - little) if allowance > little else 0.0
    for t in range(count):
        path[t] = light[t] + share * (path[t] - light[t])
    return cut


@in_place
def trade_day_ahead(
    expected: Floats,
    day_bounds: Ints,
    table: Floats,
    losses: Losses,
    budget: Budget,
    cycle_values: Floats,
    pacing: Floats,
    work: Floats,
    stored: Floats,
) -> None:
    """Fill in the MWh `stored` at each hour's end, when each day is planned on its `expected` prices.

    Both are (nodes, hours). A day whose prices are NaN, for want of any earlier day, is a day of rest. `pacing` has a
    record of zeros for each node.
    """
    for node in range(len(expected)):
        level = 0.0
        for day in range(len(day_bounds) - 1):
            begin, end = day_bounds[day], day_bounds[day + 1]
            hurdle, allowance = open_day(pacing[node], cycle_values[node], budget, day, table[begin, HURDLE])
            if np.isnan(expected[node, begin]):
                continue
            prices, path = expected[node, begin:end], stored[node, begin:end]
            plan_day(prices, table[begin:end], losses, hurdle, level, allowance, len(path), work, path)
            close_day(pacing[node], budget, delivered_mwh(path, level, losses))
            level = stored[node, end - 1]


@compiled
def trade_real_time(
    baseline: Floats,
    real_time: Floats,
    day_bounds: Ints,
    table: Floats,
    losses: Losses,
    budget: Budget,
    cycle_values: Floats,
    day_limits_mwh: Floats,
    carry_over: Floats,
) -> Floats:
    """The stored MWh when the rest of the day is planned afresh before every interval, and the first step taken.

    `baseline` and `real_time` are (intervals,). The forecast is the baseline, plus the share `carry_over[k]`, k
    intervals on, of the amount by which the last finished interval's real-time price stood above its baseline.
    A day whose baseline is NaN is a day of rest. `day_limits_mwh` caps each day's delivery, besides the budget.
    """
    longest = longest_day(day_bounds)
    stored, expected, path = np.zeros(len(table)), np.empty(longest), np.empty(longest)
    work, pacing = workspace(longest), np.zeros(RECORD)
    level = surprise = 0.0
    for day in range(len(day_bounds) - 1):
        begin, end = day_bounds[day], day_bounds[day + 1]
        hurdle, allowance = open_day(pacing, cycle_values, budget, day, table[begin, HURDLE])
        if np.isnan(baseline[begin]):
            continue
        allowance, delivered = min(allowance, day_limits_mwh[day]), 0.0
        for t in range(begin, end):
            left, unspent = end - t, allowance - delivered
            for k in range(left):
                expected[k] = baseline[t + k] + carry_over[k] * surprise
            plan_day(expected[:left], table[t:end], losses, hurdle, level, unspent, left, work, path[:left])
            delivered += delivered_mwh(path[:1], level, losses)
            level = stored[t] = path[0]
            surprise = real_time[t] - baseline[t]
        close_day(pacing, budget, delivered)
    return stored
