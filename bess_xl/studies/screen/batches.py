"""A screen's nodes in batches, each read, checked, dispatched and summed up, in a local thread or on a cluster."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xxhash

from bess_xl.arrays import Flags, Floats, grouped
from bess_xl.dispatch.panel import Accuracy, is_slow
from bess_xl.errors import BessError, InputError, StoreError
from bess_xl.finance.earnings import Earnings
from bess_xl.inputs import Inputs
from bess_xl.markets.clock import Calendar, OperatorName
from bess_xl.markets.records import node_key
from bess_xl.prices.days import YEAR_DAYS, count_days, name_days, recent_days, recent_within
from bess_xl.prices.panel import Prices
from bess_xl.prices.period import screen_calendar
from bess_xl.prices.reading import Panel, holds_recent, on_days, read_for_dispatch, read_recent, whole_days
from bess_xl.prices.series import Markets, StoredNode
from bess_xl.seconds import HOUR
from bess_xl.store.contract import Store
from bess_xl.studies.life import dispatch_life, weighted_earnings
from bess_xl.studies.operation import BEST_DAYS, day_weights
from bess_xl.studies.solar import solar_figures
from bess_xl.studies.spreads import study_spreads

PRICES_IN_BATCH = 224 * 8784
"""A year's prices of so many nodes as fill the ladder's lanes."""
MOST_IN_BATCH = 256
_EXACT_COST = 8
"""A whole life costs about so many estimates. A batch takes under a second, so that progress moves."""
# It goes into a workbook that is emailed, so it must not quote the store's message, with its path or host.
_UNREADABLE = "Its prices cannot be read from the store. `bess-xl prices NODE` says why."


@dataclass(frozen=True, eq=False)
class Task:
    """One dispatch, which serves all the inputs that differ from one another only in finance."""

    operator: OperatorName
    inputs: Inputs
    """From `Period.apply`, and with only the services that can be sold."""
    accuracy: Accuracy

    @property
    def calendar(self) -> Calendar:
        return screen_calendar(self.operator, self.inputs)

    @cached_property
    def markets(self) -> Markets:
        return Markets.needed_by(self.inputs)


@dataclass(frozen=True, eq=False)
class Batch:
    task: Task
    nodes: Sequence[StoredNode]


@dataclass(frozen=True, eq=False)
class Loaded:
    """A batch's prices. Measuring them needs no store."""

    task: Task
    panels: list[tuple[Panel, Flags]] = field(default_factory=list)
    """The base period, with the `whole_days` of each panel."""
    recent: list[Panel] = field(default_factory=list)
    """The last 365 days of the nodes whose base period does not hold them."""
    recent_apart: set[str] = field(default_factory=set)
    """The names of those nodes, including any whose last days could not be read."""
    unreadable: list[StoredNode] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def batches(task: Task, nodes: Iterable[StoredNode]) -> list[Batch]:
    """Each holds about the same number of prices, so that memory does not depend on the nodes or the period."""
    by_steps = grouped(nodes, lambda node: tuple(one[0].step_seconds for one in node.needed(task.markets) if one))
    most = MOST_IN_BATCH // (1 if task.inputs.method.is_rule or task.accuracy is Accuracy.ESTIMATE else _EXACT_COST)
    found = []
    for steps, group in by_steps.items():
        prices_of_node = sum(len(task.calendar.starts) * HOUR // step for step in steps)
        size = 1 if is_slow(task.inputs, task.accuracy) else max(1, min(most, PRICES_IN_BATCH // prices_of_node))
        found += [Batch(task, group[top : top + size]) for top in range(0, len(group), size)]
    return found


def load(store: Store, batch: Batch) -> Loaded:
    """If the batch cannot be read, its nodes are read one by one, so that only the damaged ones are lost."""
    task, calendar, loaded = batch.task, batch.task.calendar, Loaded(batch.task)

    def read(reader: Callable[..., list[Panel]], nodes: Sequence[StoredNode], lost: list[StoredNode]) -> list[Panel]:
        try:
            return reader(nodes, task.inputs)
        except StoreError:
            if len(nodes) > 1:
                return [panel for node in nodes for panel in read(reader, [node], lost)]
            store.revision()  # raises if the fault is the store's and not the node's
            lost += nodes
            return []

    apart = []
    for panel in read(partial(read_for_dispatch, store, calendar), batch.nodes, loaded.unreadable):
        whole = whole_days(panel.prices)
        loaded.panels.append((panel, whole))
        for node, days in zip(panel.nodes, whole.sum(axis=1), strict=True):
            if days and not holds_recent(calendar, node, task.markets, days):
                apart.append(node)
    loaded.warnings.extend(store.take_warnings())
    loaded.recent.extend(read(partial(read_recent, store), apart, []))
    loaded.recent_apart.update(node.name for node in apart)
    store.take_warnings()  # This last reading passes over any day that is not whole.
    return loaded


class Inspection(NamedTuple):
    """What was found in one node's prices."""

    key: str
    days: int = 0
    """Whole days of prices in the base period."""
    note: str | None = None
    failed: bool = False
    prices: str = ""
    """A hash, the same for nodes with the same days and prices in the base period."""
    fingerprint: str = ""
    """A hash of all that its figures depend on, which includes its last 365 days."""
    real_time_minutes: int | None = None
    """The length of the real-time intervals that it traded, if it traded any."""
    recent_start_date: str | None = None
    recent_end_date: str | None = None


@dataclass(frozen=True, eq=False)
class Measured:
    inspections: list[Inspection]
    figures: list[pd.DataFrame] = field(default_factory=list)
    """From `figures_of`, indexed by the fingerprints that were dispatched."""
    warnings: list[str] = field(default_factory=list)


class _Member(NamedTuple):
    """One node of a panel, and where its last 365 days are."""

    row: int
    whole: Flags
    recent_within: bool
    """They lie within the base period."""
    recent_apart: tuple[Prices, int] | None
    """Otherwise their own panel and row, if there are any."""


def measure(loaded: Loaded, claims: dict[str, str]) -> Measured:
    """`claims` has the node under which each fingerprint is dispatched. Threads that share it dispatch each once."""
    found = [Inspection(node_key(node.name), note=_UNREADABLE, failed=True) for node in loaded.unreadable]
    recent = {node.name: (panel.prices, row) for panel in loaded.recent for row, node in enumerate(panel.nodes)}
    figures = []
    for panel, whole in loaded.panels:
        inspections, alike = [], defaultdict(list)
        for row, node in enumerate(panel.nodes):
            member = _Member(row, whole[row], node.name not in loaded.recent_apart, recent.get(node.name))
            inspections.append(one := _inspect(node, panel.prices, member, loaded.task))
            if one.fingerprint and claims.setdefault(one.fingerprint, one.key) == one.key:
                apart = member.recent_apart and member.recent_apart[0]
                alike[member.whole.tobytes(), member.recent_within, apart].append(member)
        for members in alike.values():
            figures += _dispatch(panel.prices, members, loaded.task, inspections)
        found += inspections
    return Measured(found, figures, loaded.warnings)


def figures_of(prices: Prices, recent: Prices | Flags | None, task: Task) -> dict[str, Any]:
    """Columns with a row for each node of a panel without gaps.

    `recent` is the panel of the nodes' last 365 days, or flags those days among the days of `prices`. `earnings` holds
    rows of `Earnings.to_array`, and `calendar` their days. The columns of revenue are a new battery's gross ones, which
    each set of inputs then scales by its availability and auxiliaries.
    """
    calendar, inputs = prices.calendar, task.inputs
    life = dispatch_life(prices, inputs, task.accuracy)
    earnings = life.earnings(day_weights(calendar, inputs.weight_months))
    figures: dict[str, Any] = {
        "revenue_per_mw_year": _gross(earnings),
        **study_spreads(prices).per_year(),
        "dispatch_revenue": life.new.revenue.sum(axis=1),
        "day_ahead_revenue": life.new.day_ahead_revenue.sum(axis=1),
        "real_time_revenue": life.new.real_time_revenue.sum(axis=1),
        "best_days_share": _best_days_share(life.new.revenue),
        **_price_figures(calendar, prices.day_ahead),
        "estimated": life.estimated,
        "earnings": list(earnings.to_array()),
        "calendar": calendar.days.tobytes(),
    }
    # A node at a time: einsum's last digit depends on the batch, and a node's figures must not.
    solar = [solar_figures(calendar, row[None], inputs) for row in prices.day_ahead]
    figures |= {name: np.concatenate([one[name] for one in solar]) for name in solar[0]}
    for year in np.unique(calendar.years):
        weights = day_weights(calendar, inputs.weight_months, calendar.years == year)
        figures[f"revenue_{year}"] = _gross(weighted_earnings(life.new, inputs, weights))
    if recent is None:
        return figures
    if isinstance(recent, np.ndarray) and recent.all():
        return figures | {f"recent_{key}": figures[key] for key in ("revenue_per_mw_year", "earnings", "calendar")}
    days = recent.calendar.days if isinstance(recent, Prices) else calendar.days[recent]
    served = recent_within(calendar.days, *days[[0, -1]].tolist())
    # A window rule trades each day on its own, so its days never need a second dispatch.
    if inputs.method.is_rule and not (isinstance(recent, Prices) or prices.real_time_only):
        served = recent
    if served is not None:
        earnings = life.earnings(day_weights(calendar, inputs.weight_months, served.astype(float)))
    else:
        own = recent if isinstance(recent, Prices) else on_days(prices, recent, inputs)
        earnings = dispatch_life(own, inputs, task.accuracy).earnings(day_weights(own.calendar, inputs.weight_months))
    figures["recent_revenue_per_mw_year"] = _gross(earnings)
    return figures | {"recent_earnings": list(earnings.to_array()), "recent_calendar": days.tobytes()}


def _gross(earnings: Earnings) -> Floats | float:
    """$/MW-year. A window rule has only a spread, and a schedule none."""
    return earnings.spread + earnings.sales - earnings.purchases + earnings.ancillary


def _best_days_share(daily_revenue: Floats) -> Floats:
    """The share of revenue from the best 1% of days. NaN without a profit."""
    count, total = math.ceil(daily_revenue.shape[1] * BEST_DAYS), daily_revenue.sum(axis=1)
    best = np.sort(daily_revenue, axis=1)[:, -count:].sum(axis=1)
    return best / np.where(total > 0, total, np.nan)


def _price_figures(calendar: Calendar, prices: Floats) -> dict[str, Floats]:
    """Mean and standard deviation of hourly prices, overall and by year, and negative hours in a 365-day year."""
    figures = {"negative_hours_per_year": np.count_nonzero(prices < 0, axis=1) * YEAR_DAYS / len(calendar.days)}
    years, first_days = np.unique(calendar.years, return_index=True)
    parts = np.split(prices, calendar.day_bounds[first_days[1:]], axis=1)
    means = np.stack([part.mean(axis=1, keepdims=True) for part in parts])
    variances = np.stack([part.var(axis=1, mean=mean) for part, mean in zip(parts, means, strict=True)])
    # The whole period's follow from the years'.
    shares, means = [part.shape[1] / prices.shape[1] for part in parts], means[..., 0]
    mean = sum(share * own for share, own in zip(shares, means, strict=True))
    variance = sum(share * own for share, own in zip(shares, variances + (means - mean) ** 2, strict=True))
    for suffix, *moments in [("", mean, variance), *zip((f"_{year}" for year in years), means, variances, strict=True)]:
        figures |= {f"price_mean{suffix}": moments[0], f"price_deviation{suffix}": np.sqrt(moments[1])}
    return figures


def _inspect(node: StoredNode, panel: Prices, member: _Member, task: Task) -> Inspection:
    key, whole, days = node_key(node.name), member.whole, int(member.whole.sum())
    if not days:
        lacks = panel.real_time is not None and not node.real_time
        return Inspection(key, note="No real-time prices." if lacks else "No whole day of prices in the period.")
    notes, dates = [], panel.calendar.days
    if days < len(whole):
        notes.append(f"{count_days(len(whole) - days)} missing: {name_days(dates[~whole])}.")
        prices = on_days(panel.rows([member.row]), whole, task.inputs).row(0)
    else:
        prices = panel.row(member.row)

    of_prices = _hashed(whole.tobytes() + bytes([prices.real_time_only]), prices)
    recent = dates[recent_days(whole)] if member.recent_within else None
    fingerprint = of_prices if member.recent_within else f"{of_prices} alone"
    if member.recent_apart:
        apart, row = member.recent_apart
        recent = apart.calendar.days
        fingerprint = _hashed(of_prices.encode() + recent.tobytes(), apart.row(row))
        if len(recent) < YEAR_DAYS:
            notes.append(f"Its latest year has only {count_days(len(recent))} of prices.")
    if recent is None:
        notes.append("Its latest year of prices cannot be read.")
    minutes = None if prices.real_time is None else 60 * len(prices.day_ahead) // len(prices.real_time)
    first, last = (None, None) if recent is None else (str(recent[0]), str(recent[-1]))
    return Inspection(key, days, " ".join(notes) or None, False, of_prices, fingerprint, minutes, first, last)


def _hashed(prefix: bytes, prices: Prices) -> str:
    digest = xxhash.xxh3_128(prefix)
    for values in (*prices.energy, *(prices.warm_up.energy if prices.warm_up else ())):
        digest.update(np.ascontiguousarray(values).data)
    return digest.hexdigest()


def _dispatch(panel: Prices, members: list[_Member], task: Task, inspections: list[Inspection]) -> list[pd.DataFrame]:
    """Marks in `inspections` a node whose dispatch fails, whatever the reason: it must not cost the others theirs."""
    first, cap = members[0], task.inputs.price_cap
    try:
        prices = on_days(panel.rows([one.row for one in members]), first.whole, task.inputs).capped(cap)
        recent: Prices | Flags | None = recent_days(first.whole)[first.whole] if first.recent_within else None
        if first.recent_apart:
            rows = [one.recent_apart[1] for one in members if one.recent_apart]
            recent = first.recent_apart[0].rows(rows).capped(cap)
        return [pd.DataFrame(figures_of(prices, recent, task), [inspections[one.row].fingerprint for one in members])]
    except (InputError, MemoryError):
        raise
    except Exception as error:
        if len(members) > 1:
            return [part for one in members for part in _dispatch(panel, [one], task, inspections)]
        note = str(error) if isinstance(error, BessError) else f"Its dispatch failed: {type(error).__name__}: {error}"
        inspections[first.row] = inspections[first.row]._replace(note=note, failed=True)
        return []
