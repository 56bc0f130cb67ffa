"""The best ancillary awards in an hour, given the power, stored energy and room that its trading leaves free.

`terms` is (hours, products, 3) throughout, with the columns below. Its first `upward` products are the upward ones.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bess_xl.arrays import Floats, Ints
from bess_xl.dispatch.kernels import DUST, Losses, called, compiled, inlined

Singles = NDArray[np.float32]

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
def tabulate(terms: Floats, upward: int, free: Singles, least: Singles, income: Singles) -> None:
    """Fill `income`, (hours, moves), with the most $ that awards can earn. `free` is (4, moves), as from `left_free`.

    `least` is scratch memory of (moves,).
    """
    for t in range(len(terms)):
        for move in range(len(least)):
            income[t, move] = 0.0
        for row, products in ((0, terms[t, :upward]), (2, terms[t, upward:])):
            _add_income(products, free[row], free[row + 1], least, income[t])


@inlined
def _add_income(terms: Floats, power: Singles, energy: Singles, least: Singles, income: Singles) -> None:
    """By duality, the income is the least of a few planes: one for each pair of shadow prices, of a MW and of a MWh,
    at which two products just break even, or one does and the other shadow price is zero.
    """
    total = 0.0
    for a in range(len(terms)):
        total += max(terms[a, PRICE], 0.0) * terms[a, MOST]
    for move in range(len(least)):
        least[move] = total
    for a in range(len(terms)):
        price, held = terms[a, PRICE], terms[a, HELD]
        if price <= 0 or terms[a, MOST] <= 0:
            continue
        _lower(terms, price, 0.0, power, energy, least)
        _lower(terms, 0.0, price / held, power, energy, least)
        for b in range(a):
            if terms[b, MOST] > 0 and terms[b, HELD] != held:
                per_mwh = (price - terms[b, PRICE]) / (held - terms[b, HELD])
                if 0 < per_mwh < price / held:
                    _lower(terms, price - per_mwh * held, per_mwh, power, energy, least)
    for move in range(len(least)):
        income[move] += least[move]


@called
def _lower(terms: Floats, per_mw: float, per_mwh: float, power: Singles, energy: Singles, least: Singles) -> None:
    surplus = 0.0
    for a in range(len(terms)):
        surplus += max(terms[a, PRICE] - per_mw - per_mwh * terms[a, HELD], 0.0) * terms[a, MOST]
    base, slope_mw, slope_mwh = np.float32(surplus), np.float32(per_mw), np.float32(per_mwh)
    for move in range(len(least)):
        plane = base + slope_mw * power[move] + slope_mwh * energy[move]
        least[move] = plane if plane < least[move] else least[move]


@compiled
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

    `paths` are (hours, units) and `paid` is (hours, products). In one hour most units make one of a few moves, so each
    move is worked out once and kept in `memo`, which is (a power of two, products + 2).
    """
    products = paid.shape[1]
    for day in range(len(day_bounds) - 1):
        for t in range(day_bounds[day], day_bounds[day + 1]):
            for row in range(len(memo)):
                memo[row, products] = np.nan
            for unit in range(paths.shape[1]):
                before, after = paths[t - 1, unit] if t else 0.0, paths[t, unit]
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
