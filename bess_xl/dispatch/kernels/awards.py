"""The best ancillary awards in an hour, given the power, stored energy and room that its trading leaves free.

`terms` is (hours, products, 3) throughout, with the columns below. Its first `upward` products are the upward ones.
"""

from typing import NamedTuple

import numpy as np

from bess_xl.arrays import Floats, Ints
from bess_xl.dispatch.kernels import DUST, Losses, called, in_place, inlined
from bess_xl.dispatch.kernels.lanes import LANES, Singles, each, load, store, where_greater

PRICE, MOST, HELD = range(3)
"""$/MW, the most MW, and the MWh that each MW ties up."""


class Ratings(NamedTuple):
    """One MW of battery in hourly steps."""

    losses: Losses
    usable_mwh: float
    export_share: float
    import_share: float


@called
def left_free(site: Ratings, before: float, after: float) -> tuple[float, float, float, float]:
    """The upward MW, stored MWh, downward MW and room in MWh that are free throughout an hour between two levels."""
    change = after - before * site.losses.retention
    upward_mw = site.export_share + min(change, 0.0) * site.losses.discharge_efficiency
    downward_mw = site.import_share - max(change, 0.0) / site.losses.charge_efficiency
    room = site.usable_mwh - max(before, after)
    return max(upward_mw, 0.0), max(min(before, after), 0.0), max(downward_mw, 0.0), max(room, 0.0)


@called
def tabulate(terms: Floats, upward: int, free: Singles, planes: Singles, income: Singles) -> None:
    """Fill `income`, (hours, moves), with the most $ that awards can earn. `free` is (4, moves), as from `left_free`.

    The moves are a multiple of `LANES`. `planes` is scratch memory of ((products + 1) ** 2, 3).
    """
    products = terms.shape[1]
    for t in range(len(terms)):
        for way in range(2):
            count = _planes(terms, t, upward if way else 0, products if way else upward, planes)
            for move in range(0, free.shape[1], LANES):
                power, energy, least = load(free, (2 * way, move)), load(free, (2 * way + 1, move)), each(planes[0, 0])
                for k in range(1, count):
                    plane = each(planes[k, 0]) + each(planes[k, 1]) * power + each(planes[k, 2]) * energy
                    least = where_greater(least, plane, plane, least)
                store(income, (t, move), load(income, (t, move)) + least if way else least)


@inlined
def _planes(terms: Floats, t: int, first: int, stop: int, planes: Singles) -> int:
    """By duality, these products' income is the least of a few planes: one for each pair of shadow prices, of a MW and
    of a MWh, at which two products just break even, or one does and the other shadow price is zero, or both are.
    """
    count = _add_plane(terms, t, first, stop, 0.0, 0.0, planes, 0)
    for a in range(first, stop):
        price, held = terms[t, a, PRICE], terms[t, a, HELD]
        if price <= 0 or terms[t, a, MOST] <= 0:
            continue
        count = _add_plane(terms, t, first, stop, price, 0.0, planes, count)
        count = _add_plane(terms, t, first, stop, 0.0, price / held, planes, count)
        for b in range(first, a):
            if terms[t, b, MOST] > 0 and terms[t, b, HELD] != held:
                per_mwh = (price - terms[t, b, PRICE]) / (held - terms[t, b, HELD])
                if 0 < per_mwh < price / held:
                    count = _add_plane(terms, t, first, stop, price - per_mwh * held, per_mwh, planes, count)
    return count


@called
def _add_plane(
    terms: Floats, t: int, first: int, stop: int, per_mw: float, per_mwh: float, planes: Singles, count: int
) -> int:
    surplus = 0.0
    for a in range(np.uint64(first), np.uint64(stop)):
        surplus += max(terms[t, a, PRICE] - per_mw - per_mwh * terms[t, a, HELD], 0.0) * terms[t, a, MOST]
    planes[count, 0], planes[count, 1], planes[count, 2] = surplus, per_mw, per_mwh
    return count + 1


@in_place
def award_income(
    paths: Floats,
    day_bounds: Ints,
    site: Ratings,
    terms: Floats,
    upward: int,
    paid: Floats,
    memo: Floats,
    income: Floats,
) -> None:
    """Add to `income`, (days, units, products), what the best awards along each of `paths` earn at the `paid` $/MW.

    `paths` are (units, hours) and `paid` is (hours, products). In one hour most units make one of a few moves, so each
    move is worked out once and kept in `memo`, which is (a power of two, products + 2).
    """
    products = paid.shape[1]
    for day in range(len(day_bounds) - 1):
        for t in range(day_bounds[day], day_bounds[day + 1]):
            for row in range(len(memo)):
                memo[row, products] = np.nan
            for unit in range(len(paths)):
                before, after = paths[unit, t - 1] if t else 0.0, paths[unit, t]
                row = int(before * 7919.0 + after * 104729.0 + 0.5) & (len(memo) - 1)
                if memo[row, products] != before or memo[row, products + 1] != after:
                    upward_mw, energy, downward_mw, room = left_free(site, before, after)
                    _share_out(terms[t, :upward], upward_mw, energy, memo[row, :upward])
                    _share_out(terms[t, upward:], downward_mw, room, memo[row, upward:products])
                    memo[row, products], memo[row, products + 1] = before, after
                for a in range(products):
                    income[day, unit, a] += memo[row, a] * paid[t, a]


@called
def _share_out(terms: Floats, power: float, energy: float, awards: Floats) -> None:
    """The dearest products take the power. Then, while they tie up too much energy, the MW that give it back at the
    least cost move to a product that holds less, or are dropped.
    """
    count, excess = len(terms), -energy
    for a in range(count):
        ahead = 0.0
        for b in range(count):
            if terms[b, PRICE] > terms[a, PRICE] or (terms[b, PRICE] == terms[a, PRICE] and b < a):
                ahead += terms[b, MOST]
        awards[a] = min(max(power - ahead, 0.0), terms[a, MOST]) if terms[a, PRICE] > 0 else 0.0
        excess += awards[a] * terms[a, HELD]
    while excess > DUST:
        cheapest, source, target = np.inf, 0, -1
        for a in range(count):
            if awards[a] <= 0:
                continue
            if terms[a, PRICE] < cheapest * terms[a, HELD]:
                cheapest, source, target = terms[a, PRICE] / terms[a, HELD], a, -1
            for b in range(count):
                freed = terms[a, HELD] - terms[b, HELD]
                if (
                    freed > 0
                    and awards[b] < terms[b, MOST] - DUST
                    and terms[a, PRICE] - terms[b, PRICE] < cheapest * freed
                ):
                    cheapest, source, target = (terms[a, PRICE] - terms[b, PRICE]) / freed, a, b
        if np.isinf(cheapest):
            break
        freed = terms[source, HELD] - (terms[target, HELD] if target >= 0 else 0.0)
        moved = min(awards[source], excess / freed)
        if target >= 0:
            moved = min(moved, terms[target, MOST] - awards[target])
            awards[target] += moved
        awards[source] -= moved
        excess -= moved * freed
