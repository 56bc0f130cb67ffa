"""What every store does with a write: it keeps shared names apart, merges new with old and counts the changes."""

import functools
import itertools
import pickle
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from bess_xl.arrays import Flags, Floats, Ints
from bess_xl.errors import StoreError, file_errors
from bess_xl.markets.clock import OperatorName
from bess_xl.markets.records import Market, NodeFacts, PriceBatch, Project, Projects, node_key
from bess_xl.markets.siting import SECOND_NAME, Network, is_average
from bess_xl.store.contract import SERIES_AT_ONCE, Series, Store, WriteCounts, slices
from bess_xl.store.months import MonthGrid, month_grids

_IN_MEMORY_BYTES = 64 << 20


class NameOwners:
    """Keeps apart a bus and a settlement point that have one name.

    In ERCOT about a hundred resource nodes are named after one bus but priced at another, so one series for both would
    mix two places. The kind that reaches a store first keeps the name; the other gets `NAME (bus)` or
    `NAME (settlement point)`. Someone who loads only one kind never sees this.
    """

    def __init__(self, known: Mapping[tuple[str, OperatorName], str]) -> None:
        self.claimed: dict[tuple[str, OperatorName], str] = {}
        """Names that this write is the first to use, for the store to remember."""
        self.renamed: set[str] = set()
        self._known = known
        self._stored_name = functools.cache(self._decide)

    def apply(self, batch: PriceBatch) -> PriceBatch:
        """The batch under the names that it is to be stored by."""
        if batch.point is None:
            return batch
        return replace(batch, nodes=[self._stored_name(name, batch.operator, batch.point) for name in batch.nodes])

    def _decide(self, name: str, operator: OperatorName, point: str) -> str:
        key = node_key(name)
        # No bus has the name of a hub or zone, but people do put hub prices in a table with a BusName column.
        if is_average(operator, key):
            return name
        if point == (self._known.get((key, operator)) or self.claimed.setdefault((key, operator), point)):
            return name
        second_name = f"{name.strip()} ({point})"
        self.renamed.add(second_name)
        return second_name


def zones_of_second_names(store: Store) -> list[NodeFacts]:
    """Mapping files know a node only by its own name. Both places of that name are at one plant, so in one zone."""
    second = {(one.node, one.operator) for one in store.series() if SECOND_NAME.fullmatch(one.node)}
    return [
        NodeFacts(name, operator, zone=fact.zone)
        for name, operator in sorted(second)
        for fact in store.facts(name.rpartition(" (")[0])
        if fact.operator == operator and fact.zone
    ]


def store_projects(store: Store, lists: Sequence[Projects]) -> tuple[int, list[str]]:
    """Store the latest edition of each list. Returns how many projects those have, and what to tell the user."""
    files: dict[str, list[Project]] = defaultdict(list)
    for found in lists:
        files[found.source] += found.projects
    dates = {source: max(project.as_of for project in projects) for source, projects in files.items()}
    latest = {project.listing: source for source in sorted(files, key=dates.__getitem__) for project in files[source]}
    projects = [replace(one, as_of=dates[file]) for file in files for one in files[file] if latest[one.listing] == file]
    stored = {project.listing: project.as_of for project in store.projects()}
    notices = [
        f"{file} was not loaded, since another file is a later edition."
        for file in files
        if file not in latest.values()
    ]
    notices += [
        f"The list {listing} ran to {stored[listing]}, and {file} replaced it with one that ends at "
        f"{dates[file] or 'no known date'}. Import the later file again if you did not mean that."
        for listing, file in latest.items()
        if dates[file] < stored.get(listing, "")
    ]
    store.write_projects(projects)
    return len(projects), notices


def unmatched_notices(store: Store) -> list[str]:
    """For each stored queue, how many of its batteries name no bus of the stored mapping."""
    projects, notices = store.projects(), []
    for operator in sorted({project.operator for project in projects if project.operator}):
        network = Network(operator, store.facts(), projects)
        batteries = [project for project in network.queue if project.battery]
        unmatched = [project for project, buses in network.matches if project.battery and not buses]
        text = f"{operator}'s queue has {len(batteries):,} batteries, {sum(one.mw for one in batteries):,.0f} MW."
        if not network.bus_by_number:
            notices.append(f"{text} None is matched to a bus yet: download or import {operator}'s bus mapping.")
        elif unmatched:
            notices.append(
                f"{text} {len(unmatched):,} of them, {sum(one.mw for one in unmatched):,.0f} MW, did not match a "
                f"bus of the mapping, such as {unmatched[0].name} at '{unmatched[0].connection[:60]}'. "
                "They count only in their county and zone."
            )
    return notices


class Merge:
    """The bookkeeping of one write: the id and coverage of each series, and how many prices are new or changed."""

    def __init__(self, stored: Mapping[int, Series], owners: Mapping[tuple[str, OperatorName], str]) -> None:
        self.series = dict(stored)
        self.names = NameOwners(owners)
        self._ids = {series.identity: series_id for series_id, series in stored.items()}
        self._spellings = {identity[:2]: stored[series_id].node for identity, series_id in self._ids.items()}
        self._free_ids = itertools.count(max(stored, default=0) + 1)
        self._given = self._added = 0
        self._changed: Counter[str] = Counter()
        self._conflicts: Counter[str] = Counter()

    def grids(self, batches: Iterable[PriceBatch], cells: int) -> Iterator[tuple[MonthGrid, list[int]]]:
        """The prices in grids of about so many cells, each with the ids of its series."""
        for grid in month_grids(map(self.names.apply, batches)):
            for rows in slices(len(grid.nodes), min(cells // grid.prices.shape[1], SERIES_AT_ONCE)):
                part = MonthGrid(grid.group, grid.nodes[rows], grid.prices[rows].copy(), grid.conflicts[rows])
                yield part, [self._series_id(node, *grid.group[:3]) for node in part.nodes]
            del grid  # or two months would be in memory at once

    def compare(self, grid: MonthGrid, ids: list[int], stored: Floats, original: Floats) -> Flags:
        """Count a grid against the prices that are `stored` for it, and return the cells that must be written.

        `original` holds the prices from before this write, so that one which is changed and put back is unchanged.
        """
        given, empty = ~np.isnan(grid.prices), np.isnan(stored)
        differs = given & (grid.prices != stored)
        self._given += int(np.count_nonzero(given))
        _tally(self._conflicts, grid.nodes, grid.conflicts)
        if (replaced := differs & ~empty).any():
            untouched, restored = stored == original, replaced & (grid.prices == original)
            _tally(self._changed, grid.nodes, (replaced & untouched).sum(axis=1) - restored.sum(axis=1))
            _tally(self._conflicts, grid.nodes, (replaced & ~untouched).sum(axis=1))

        new = given & empty
        firsts, lasts = grid.starts[new.argmax(axis=1)], grid.starts[::-1][new[:, ::-1].argmax(axis=1)]
        gains = np.count_nonzero(new, axis=1)
        for series_id, first, last, gain in zip(ids, firsts.tolist(), lasts.tolist(), gains.tolist(), strict=True):
            if gain:
                old = self.series[series_id]
                if old.count:
                    first, last = min(first, old.first_start), max(last, old.last_start)
                self.series[series_id] = Series(old.node, *grid.group[:3], first, last, old.count + gain)
                self._added += gain
        return differs

    def claims(self) -> list[tuple[str, OperatorName, str]]:
        """The rows to add to the table of name owners."""
        return [(*name, point) for name, point in self.names.claimed.items()]

    def counts(self) -> WriteCounts:
        changed = self._changed.total()
        unchanged = self._given - self._added - changed
        return WriteCounts(self._added, changed, unchanged, +self._changed, +self._conflicts, self.names.renamed)

    def _series_id(self, node: str, operator: OperatorName, market: Market, step_seconds: int) -> int:
        identity = node_key(node), operator, market, step_seconds
        if identity not in self._ids:
            self._ids[identity] = series_id = next(self._free_ids)
            spelling = self._spellings.setdefault(identity[:2], node)
            self.series[series_id] = Series(spelling, operator, market, step_seconds, 0, 0, 0)
        return self._ids[identity]


def _tally(counter: Counter[str], nodes: list[str], counts: Ints) -> None:
    for row in np.flatnonzero(counts).tolist():
        counter[nodes[row]] += int(counts[row])


@contextmanager
def spooled(batches: Iterable[PriceBatch]) -> Iterator[Callable[[], Iterator[PriceBatch]]]:
    """Sets the batches aside, in memory or in a temporary file, and gives a function that replays them."""
    remedy = "Free some space there and run the command again; what was stored before is intact."
    with tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES) as spool:
        count = 0
        for batch in batches:
            with file_errors(f"write to the temporary folder {tempfile.gettempdir()}", remedy, StoreError):
                pickle.dump(batch, spool, pickle.HIGHEST_PROTOCOL)
                spool.flush()
            count += 1

        def replay() -> Iterator[PriceBatch]:
            spool.seek(0)
            return (pickle.load(spool) for _ in range(count))

        yield replay
