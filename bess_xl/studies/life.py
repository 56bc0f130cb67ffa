"""A battery dispatched through its life, on one node's prices or a panel's, at the points of `finance.earnings`."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from bess_xl.arrays import Floats
from bess_xl.dispatch.limits import NEW, Point
from bess_xl.dispatch.outcome import DailyTotals
from bess_xl.dispatch.panel import Accuracy, dispatch_panel, is_slow
from bess_xl.finance.earnings import (
    ANCILLARY_LEVELS,
    ANCILLARY_SIZES,
    EXTRA_CHARGING,
    LOSS_SIZES,
    NEW_SIZE,
    AgeingTables,
    Earnings,
    sizes_for,
)
from bess_xl.finance.model import Arrays, evaluate
from bess_xl.inputs import Inputs
from bess_xl.prices.panel import Prices

POSITIONS = ("size_position", "charging_position", "past_position", "outlook_position")
"""The model's lines that place each year of the life on the grid."""
_ANY_CYCLES = np.append(np.linspace(1, 731, 147), 9000)
"""Life and fade follow each node's cycles, which are not known before it is dispatched."""


@dataclass(frozen=True)
class Grid:
    sizes: tuple[Point | None, ...]
    """Energy alone at each size. The first, which has no energy, is `None`."""
    efficiencies: tuple[Point, ...]
    """Energy alone at each of the dispatched `EXTRA_CHARGING` above 0."""
    ancillary: tuple[tuple[Point, ...], ...]
    """By level of ancillary prices, then by size. Empty unless the services are sold."""

    @property
    def new_at_levels(self) -> list[Point]:
        """The new battery at each level of ancillary prices, from energy alone up."""
        return [row[NEW_SIZE - ANCILLARY_SIZES.start] for row in self.ancillary] or [Point()]

    @property
    def points(self) -> list[Point]:
        return list(dict.fromkeys(filter(None, itertools.chain(self.sizes, self.efficiencies, *self.ancillary))))


@lru_cache(maxsize=32)
def grid_for(inputs: Inputs) -> Grid:
    sizes, scale = sizes_for(inputs).tolist(), 0.0 if inputs.ancillary_services else 1.0
    efficiencies = []
    for extra, size in zip(EXTRA_CHARGING[2:-1].tolist(), LOSS_SIZES, strict=True):
        # More must be stored, so that the battery delivers the same.
        health = sizes[size] * ((1 + extra) ** 0.5 if inputs.loss_side == "split" else 1)
        efficiencies.append(Point(health, inputs.round_trip_efficiency / (1 + extra), scale))
    levels = ANCILLARY_LEVELS.tolist() if inputs.ancillary_services else []
    return Grid(
        (None, *(Point(size, None, scale) for size in sizes[1:])),
        tuple(efficiencies),
        tuple(tuple(Point(size, None, level) for size in sizes[ANCILLARY_SIZES]) for level in levels),
    )


@lru_cache(maxsize=256)
def points_reached(inputs: Inputs, calendar_years: range | None = None) -> tuple[Point, ...]:
    """The points between which the years of the life lie, or only these calendar years, whatever a node's cycles."""
    grid, lines = grid_for(inputs), _any_life(inputs)
    calendar_year = lines["calendar_year"][0]
    size, charging, *levels = (lines[name] - 1 for name in POSITIONS)
    found: list[Point | None] = []
    for year, running in enumerate(lines["size"].T > 0):
        if not running.any() or (calendar_years is not None and calendar_year[year] not in calendar_years):
            continue
        sizes = _around(size[running, year])
        found += [grid.sizes[at] for at in sizes]
        # The first and last of `EXTRA_CHARGING` are worked out from their neighbours.
        for column in _around(charging[running, year]):
            measured = {0: [0], 1: [], len(EXTRA_CHARGING) - 1: [-2, -1]}.get(column, [column - 2])
            found += [point for at in measured for point in (grid.efficiencies[at], grid.sizes[LOSS_SIZES[at]])]
        if grid.ancillary:
            columns = np.clip(sizes, ANCILLARY_SIZES.start, ANCILLARY_SIZES.stop - 1) - ANCILLARY_SIZES.start
            # Counted from the prices' year, which is not known here, the decline may have gone any way further.
            further = [0] * (inputs.index_from == "prices")
            for level in _around(np.array([*further, *(each[0, year] for each in levels)])):
                found += [grid.new_at_levels[level], *(grid.ancillary[at][c] for at in (0, level) for c in columns)]
    return tuple(dict.fromkeys(filter(None, found)))


@lru_cache(maxsize=8)
def _any_life(inputs: Inputs) -> Arrays:
    sized = replace(Earnings().tables, sizes=sizes_for(inputs))
    earnings = Earnings(cycles_per_year=_ANY_CYCLES, efficiency=inputs.round_trip_efficiency, aged=sized)
    return evaluate(inputs, earnings).lines


def _around(positions: Floats) -> range:
    return range(int(np.floor(positions.min())), int(np.ceil(positions.max())) + 1)


FAST_DECAY = 0.25
"""Where a site's premium fades so fast, its later years are mostly the market's, and its own need little care."""
_LOWER_EFFICIENCY = 2
"""Of the dispatched efficiencies, the one to keep if the life goes beyond the first."""


def sparse_points(inputs: Inputs) -> list[Point] | None:
    """The new battery with and without ancillary services, and every second size that the life reaches.

    `None` unless that halves the work and gives lifetime revenue within 1%. A backtest's gain from services is too
    uneven for that, unless the site's premium fades.
    """
    fades = inputs.premium_decay >= FAST_DECAY
    if inputs.method.is_rule or (inputs.ancillary_services and not fades):
        return None
    grid, reached = grid_for(inputs), points_reached(inputs)
    sizes = [point for point in grid.sizes[NEW_SIZE % 2 :: 2] if point in reached]
    if not fades:
        sizes += [point for point in grid.sizes if point in reached][:1]
    efficiencies = [grid.efficiencies[_LOWER_EFFICIENCY]] * (grid.efficiencies[1] in reached)
    few = [NEW, grid.new_at_levels[0], grid.sizes[NEW_SIZE - 2], *sizes, *efficiencies]
    points = list(dict.fromkeys(filter(None, few)))
    return points if 2 * len(points) <= len(reached) else None


def filled_in(tables: AgeingTables) -> AgeingTables:
    """The tables of the `sparse_points`, with the rest estimated.

    A schedule that is best at one set of prices is nearly so at others close by. So a slightly lower efficiency costs
    the extra charging at the same prices, and the gain from services falls with their prices, at first by what they
    paid.
    """
    margins, deliveries, costs = (
        _by_size(table, tables.sizes) for table in (tables.margins, tables.deliveries, tables.costs)
    )
    measured = (tables.losses / np.where(EXTRA_CHARGING, EXTRA_CHARGING, 1))[..., 2 + _LOWER_EFFICIENCY]
    losses = np.where(np.isnan(measured), costs[..., NEW_SIZE], measured)[..., None] * EXTRA_CHARGING
    filled = replace(tables, margins=margins, deliveries=deliveries, costs=costs, losses=losses)
    if not np.nansum(tables.awards):
        return replace(filled, gains=np.nan_to_num(tables.gains), awards=np.nan_to_num(tables.awards))
    gain, paid = tables.gains[..., NEW_SIZE - ANCILLARY_SIZES.stop, None], tables.awards[..., -1:]
    bend = np.clip(paid - gain, 0, gain)
    by_level = (gain - bend) * ANCILLARY_LEVELS + bend * ANCILLARY_LEVELS**2
    gains = np.repeat(by_level, len(tables.sizes[ANCILLARY_SIZES]), axis=-1)
    return replace(filled, gains=gains, awards=paid * (ANCILLARY_LEVELS > 0))


def _by_size(table: Floats, sizes: Floats) -> Floats:
    """(..., sizes), with each size that is missing read from a power of size through the two nearest that are known.

    Where those are not both positive, a line serves.
    """
    known = np.flatnonzero(~np.isnan(table.reshape(-1, len(sizes))).all(axis=0))[1:]
    pair = np.clip(np.searchsorted(known, np.arange(1, len(sizes))), 1, len(known) - 1)
    low, high = known[pair - 1], known[pair]
    small, large = table[..., low], table[..., high]
    positive = (small > 0) & (large > 0)
    growth = np.divide(large, small, out=np.ones(small.shape), where=positive)
    curved = small * growth ** (np.log(sizes[1:] / sizes[low]) / np.log(sizes[high] / sizes[low]))
    straight = small + (large - small) * (sizes[1:] - sizes[low]) / (sizes[high] - sizes[low])
    return np.concatenate([table[..., :1], np.where(positive, curved, straight)], axis=-1)


@dataclass(frozen=True, eq=False)
class Life:
    """Daily totals at the points of a battery's life. They are (days,) for one node and (nodes, days) for a panel."""

    inputs: Inputs
    totals: Mapping[Point, DailyTotals]
    sparse: bool = False
    """Only the `sparse_points` were dispatched, so later years are estimates."""

    @property
    def new(self) -> DailyTotals:
        """The new battery's days."""
        return self.totals[NEW]

    @property
    def estimated(self) -> bool:
        """Whether an exact dispatch would give slightly different figures."""
        return self.sparse or self.new.estimated

    def earnings(self, weights: Floats) -> Earnings:
        """On past prices, from `day_weights`. Several rows of weights, or of nodes, give a project each."""
        new = weighted_earnings(self.new, self.inputs, weights)
        energy_alone = self.totals.get(Point(ancillary_scale=0.0), self.new)
        return replace(new, cycles_per_year=_yearly(energy_alone.cycles, weights), aged=self.tables(weights))

    def tables(self, weights: Floats) -> AgeingTables:
        """What the points earned in a year of `weights`."""
        inputs, grid = self.inputs, grid_for(self.inputs)
        if inputs.method.is_rule:
            return replace(Earnings().tables, sizes=sizes_for(inputs))
        shape = np.broadcast_shapes(next(iter(self.totals.values())).cycles.shape, weights.shape)[:-1]

        def table(points: Iterable[Point | None], daily: str = "revenue") -> Floats:
            """The year's total of one of `DailyTotals`, per MW. `None` is a point that earns nothing."""
            found = [
                _yearly(getattr(self.totals[point], daily), weights) / inputs.power_mw
                if point and point in self.totals
                else np.full(shape, 0.0 if point is None else np.nan)
                for point in points
            ]
            return np.stack(found, axis=-1)

        sizes, gains, awards = sizes_for(inputs), Earnings().tables.gains, np.zeros(len(ANCILLARY_LEVELS))
        margins = table(grid.sizes)
        losses = (margins[..., LOSS_SIZES] - table(grid.efficiencies)) / sizes[LOSS_SIZES]
        if inputs.ancillary_services:
            sold = np.stack([table(row) for row in grid.ancillary], axis=-2)
            # A backtest can misjudge cheap services, but a battery need not offer them.
            gains = np.maximum(sold - sold[..., :1, :], 0).reshape(*shape, -1)
            gains[..., : sold.shape[-1]] = 0
            paid = table([None, *grid.new_at_levels[1:]], "all_ancillary")
            awards = paid / np.where(ANCILLARY_LEVELS > 0, ANCILLARY_LEVELS, 1)
        tables = AgeingTables(
            margins=margins,
            losses=_extended(losses),
            deliveries=table(grid.sizes, "delivered_mwh"),
            costs=table(grid.sizes, "purchases"),
            sizes=sizes,
            gains=gains,
            awards=awards,
        )
        return filled_in(tables) if self.sparse else tables


def dispatch_life(
    prices: Prices,
    inputs: Inputs,
    accuracy: Accuracy = Accuracy.LIVE,
    *,
    new: DailyTotals | None = None,
    years: range | None = None,
) -> Life:
    """Dispatch by `inputs.strategy` at the points between which each year's revenue is interpolated.

    new: the new battery's totals, if the caller has them.
    years: dispatch only the points that these calendar years of operation reach. Only `Life.tables` is then sure.
    """
    if not (prices.ancillary and inputs.sells_services):
        inputs = replace(inputs, ancillary_services=False)
    grid, totals = grid_for(inputs), {NEW: new} if new else {}
    if inputs.method.is_rule:
        return Life(inputs, totals or {NEW: dispatch_panel(prices, inputs)[0]})

    few = sparse_points(inputs) if accuracy is Accuracy.ESTIMATE and years is None else None
    if few:
        points = few
    elif years is not None:
        points = list(points_reached(inputs, years)) or [NEW]
    elif accuracy in (Accuracy.LIVE, Accuracy.QUICK):
        points = grid.points
    else:
        points = [NEW, grid.new_at_levels[0], *points_reached(inputs)]
    missing = [point for point in dict.fromkeys(points) if point not in totals]
    later = accuracy
    # With awards under a daily cap, kernels would earn 0.8% less over the life than linear programs.
    if is_slow(inputs, accuracy) and not (inputs.ancillary_services and inputs.max_cycles_per_day is not None):
        later = Accuracy.CLOSE
    found = dispatch_panel(prices, inputs, missing, accuracy, later)
    return Life(inputs, totals | dict(zip(missing, found, strict=True)), sparse=bool(few))


def weighted_earnings(outcome: DailyTotals, inputs: Inputs, weights: Floats) -> Earnings:
    """A new battery's year per MW, from `day_weights`. For later years too, use `Life.earnings`."""

    def per_mw(daily: Floats) -> Floats | float:
        return _yearly(daily, weights) / inputs.power_mw

    purchases, delivered = per_mw(outcome.purchases), per_mw(outcome.delivered_mwh)
    cycles = _yearly(outcome.cycles, weights)
    earnings = Earnings(delivered_mwh=delivered, cycles_per_year=cycles, efficiency=inputs.round_trip_efficiency)
    if outcome.spread is not None:
        # The rule's purchases carry its efficiency factor, which the energy drawn does not.
        charging_cost = purchases / inputs.round_trip_efficiency
        return replace(earnings, spread=_yearly(outcome.spread, weights), charging_cost=charging_cost)
    sales, ancillary = per_mw(outcome.sales), per_mw(outcome.all_ancillary)
    return replace(earnings, sales=sales, purchases=purchases, ancillary=ancillary, charging_cost=purchases)


def _yearly(daily: Floats, weights: Floats) -> Floats | float:
    total = (weights * daily).sum(axis=-1)
    return total if total.ndim else float(total)


def _extended(losses: Floats) -> Floats:
    """The losses at the dispatched efficiencies, with none at 0 and the two ends of `EXTRA_CHARGING` continued."""
    low, _, first, *_, before, last, high = EXTRA_CHARGING
    slope = (losses[..., -1:] - losses[..., -2:-1]) / (last - before)
    ends = losses[..., :1] * low / first, losses[..., -1:] + slope * (high - last)
    return np.concatenate([ends[0], np.zeros_like(slope), losses, ends[1]], axis=-1)
