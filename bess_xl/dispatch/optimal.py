"""The best schedule with perfect foresight."""

import dataclasses
import math

import numpy as np

from bess_xl.arrays import Floats
from bess_xl.dispatch.kernels import DUST
from bess_xl.dispatch.kernels.foresight import delivered_mwh, mend_negative_runs, profit, relaxed_path, workspace
from bess_xl.dispatch.kernels.trading import PROHIBITIVE_HURDLE, day_by_day_path
from bess_xl.dispatch.limits import Allowance, Limits, Plan

YEARLY_GAP = 5e-4
"""The share of a whole year's best revenue that the search for its hurdle may leave. Shorter periods leave less."""
SHORT_PERIOD_YEARS = 0.25
FIRST_HURDLE = 12.0
"""$/MWh."""
SAMPLE_HURDLES = (8.0, 24.0)
SAMPLE_DAYS, SAMPLE_EVERY = 3, 25
"""The first guess comes from so many days in every so many."""
OVERSHOOT, LEAST_STEP = 1.2, 0.25
"""Until there is a trial on each side of the cap, a step goes this much too far, and this many $/MWh further."""
INTERPOLATED_TRIALS, MOST_TRIALS = 6, 60
OVERLAP_DAYS = 5
"""A year is planned together with so many days of the next, so that it hands on the right charge."""


def best_plan(prices: Floats, limits: Limits, milp: bool = False) -> Plan:
    """In energy alone and from an empty store, on `prices` of (intervals,) in $/MWh.

    A kernel does it alone, unless a daily cap binds.
    """
    prices = np.ascontiguousarray(prices, dtype=np.float64)
    plan = _kernel_plan(prices, limits)
    if plan and not milp:
        return plan

    from bess_xl.dispatch.program import Program

    return Program(prices, limits).best(kernel_path, milp, plan)


def capped_path(prices: Floats, limits: Limits, daily_mwh: float) -> Floats:
    """The stored MWh under the yearly caps. With a finite `daily_mwh`, it is only as good as `day_by_day_path`."""
    prices = np.ascontiguousarray(prices, dtype=np.float64)
    yearly = limits.yearly or Allowance(limits.day_bounds[[0, -1]], np.array([np.inf]))
    stored, first_days = np.empty(len(prices)), np.searchsorted(limits.day_bounds, yearly.bounds)
    for year, cap in enumerate(yearly.delivered_mwh.tolist()):
        days = limits.day_bounds[first_days[year] : first_days[year + 1] + OVERLAP_DAYS + 1]
        (begin, end), seen = yearly.bounds[year : year + 2].tolist(), slice(days[0], days[-1])
        span = dataclasses.replace(limits, table=limits.table[seen], day_bounds=days - begin)
        start, gap = float(stored[begin - 1]) if begin else 0.0, YEARLY_GAP * min(limits.years, 1) ** 2
        stored[begin:end] = yearly_path(prices[seen], span, start, end - begin, cap, float(daily_mwh), gap)
    return stored


def yearly_path(
    prices: Floats, limits: Limits, start: float, count: int, cap: float, daily_mwh: float, gap: float
) -> Floats:
    """The best path through the first `count` intervals that delivers at most `cap` MWh in them.

    A cap that binds acts as a hurdle on each MWh. The hurdle is searched for, between a schedule that delivers too much
    and one that does not, and the two are blended to meet the cap. Each trial also bounds what any schedule could earn,
    so the search stops when the blend is provably within the share `gap` of the best.
    """
    table, losses, work = limits.table, limits.losses, workspace(len(prices))

    def plan(hurdle: float) -> tuple[Floats, float, float]:
        """The path under a hurdle, and the MWh that it delivers and the $ that it earns."""
        path = np.empty(len(prices))
        if math.isinf(daily_mwh):
            relaxed_path(prices, table, losses, hurdle, len(prices), start, work, path)
            mend_negative_runs(prices, table, losses, hurdle, start, path)
        else:
            day_by_day_path(prices, table, losses, hurdle, start, limits.day_bounds, daily_mwh, path)
        path = path[:count]
        return path, delivered_mwh(path, start, losses), profit(path, start, prices, table, losses)

    # The first light schedule is to rest, unless the battery must move to hold its awards.
    resting = start * losses.retention ** np.arange(1, count + 1) if start else np.zeros(count)
    light, little, low = plan(PROHIBITIVE_HURDLE) if limits.holds_awards else (resting, 0.0, 0.0)
    heavy, much, high, low_hurdle, share = light, 0.0, 0.0, 0.0, 0.0
    high_hurdle = bound = math.inf
    sampled = math.isinf(daily_mwh) and math.isfinite(cap) and len(limits.day_bounds) > 2 * SAMPLE_EVERY
    hurdle, slope = _first_guess(prices, limits, cap / count, work) if sampled else (0.0, 0.0)
    for attempt in range(MOST_TRIALS):
        trial, delivered, earned = plan(hurdle)
        bound = min(bound, earned + hurdle * (cap - delivered))
        if delivered > cap + DUST:
            heavy, much, high, low_hurdle = trial, delivered, earned, hurdle
        else:
            light, little, low, high_hurdle = trial, delivered, earned, hurdle
        if high_hurdle == 0 or little > cap + DUST:
            return light
        share = max(cap - little, 0.0) / (much - little) if much else 0.0
        if bound - (low + share * (high - low)) <= gap * abs(bound) + 1e-9:
            break
        bracketed = much > 0 and math.isfinite(high_hurdle)
        if not bracketed and slope > 0 and delivered > 0 and attempt < 3:
            step = (1 / cap - 1 / delivered) / (slope / count)
            hurdle = max(hurdle + (step * OVERSHOOT + math.copysign(LEAST_STEP, step)) * (1 + attempt), 0.0)
        elif not much:
            hurdle = 0.0
        elif not bracketed:
            hurdle = max(hurdle * min(1.3 * much / cap, 4.0), FIRST_HURDLE) * (2.0 if attempt > 2 else 1.0)
        elif attempt < INTERPOLATED_TRIALS and little > 0:
            hurdle = low_hurdle + (high_hurdle - low_hurdle) * (1 / cap - 1 / much) / (1 / little - 1 / much)
        else:
            hurdle = min(max((high - low) / (much - little), low_hurdle), high_hurdle)
    return light + share * (heavy - light)


def _first_guess(prices: Floats, limits: Limits, cap_mwh: float, work: Floats) -> tuple[float, float]:
    """The hurdle at which a sample of days delivers `cap_mwh` an interval, and how fast the reciprocal of that energy
    rises with the hurdle. The reciprocal is nearly straight. Both are zero if the sample says nothing.
    """
    (low, high), bounds = SAMPLE_HURDLES, limits.day_bounds
    firsts = np.arange(SAMPLE_EVERY // 2, len(bounds) - SAMPLE_DAYS, SAMPLE_EVERY)
    begins, ends, delivered = bounds[firsts], bounds[firsts + SAMPLE_DAYS], dict.fromkeys(SAMPLE_HURDLES, 0.0)
    for begin, end in zip(begins.tolist(), ends.tolist(), strict=True):
        sample, table, path = prices[begin:end], limits.table[begin:end], np.empty(end - begin)
        for hurdle in SAMPLE_HURDLES:
            relaxed_path(sample, table, limits.losses, hurdle, len(path), 0.0, work, path)
            delivered[hurdle] += delivered_mwh(path, 0.0, limits.losses)
    at_low, at_high = delivered.values()
    if not at_low > 1.01 * at_high > 0:
        return 0.0, 0.0
    intervals = int((ends - begins).sum())
    slope = (intervals / at_high - intervals / at_low) / (high - low)
    return max(low + (1 / cap_mwh - intervals / at_low) / slope, 0.0), slope


def _kernel_plan(prices: Floats, limits: Limits) -> Plan | None:
    """`None` if it takes a linear program to keep to the caps."""
    yearly = limits.yearly
    # The kernel takes the years one by one, which would cost a short period across New Year too large a share.
    if yearly and (len(yearly.delivered_mwh) == 1 or limits.years >= SHORT_PERIOD_YEARS):
        stored = capped_path(prices, limits, np.inf)
    else:
        stored = kernel_path(prices, limits)
    for cap in limits.allowances:
        if (np.add.reduceat(limits.grid_mwh(stored)[1], cap.bounds[:-1]) > cap.delivered_mwh + 1e-8).any():
            return None
    return Plan(stored)


def kernel_path(prices: Floats, limits: Limits) -> Floats:
    """(intervals,): the stored MWh per MW at each one's end, without regard to allowances."""
    prices, stored = np.ascontiguousarray(prices, dtype=np.float64), np.empty(len(prices))
    relaxed_path(prices, limits.table, limits.losses, 0.0, 0, 0.0, workspace(len(prices)), stored)
    mend_negative_runs(prices, limits.table, limits.losses, 0.0, 0.0, stored)
    return stored
