"""Puts a stream of records into a store, and accounts for all that was and was not loaded."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np

from bess_xl.markets.clock import OperatorName, local_time, midnight
from bess_xl.markets.operators import operator_named
from bess_xl.markets.records import Market, NodeFacts, Notice, PriceBatch, Projects, Record, refusal, some_names
from bess_xl.seconds import DAY
from bess_xl.store.contract import Store, WriteCounts, kind_of
from bess_xl.store.lookup import MARKET_WORDS
from bess_xl.store.months import month_grids
from bess_xl.store.writing import NameOwners, spooled, store_projects, unmatched_notices, zones_of_second_names

_NODES_NAMED = 5
_PUBLISHED_AHEAD = 3 * DAY
_MOST_CORRECTIONS = 12
"""Up to this many changed prices at each node count as corrections, even if the file holds nothing else."""
_ROUNDING = 0.00501
"""$/MWh. A price that was rounded to the cent still agrees with the original."""


@dataclass(frozen=True)
class ImportReport:
    """Prices are counted against what the store held before."""

    added: int
    changed: int
    unchanged: int
    facts: int
    """Nodes whose zone, substation or coordinates are new or changed."""
    notices: list[str]
    """Everything the user should be told, `left_out` and `refused` included."""
    left_out: list[str]
    """The notices that say which prices were not loaded."""
    refused: list[str]
    """Of those, the ones about a whole price file."""
    projects: int = field(default=0, kw_only=True)
    """The queued and operating plants that were loaded."""


def store_records(store: Store, records: Iterable[Record]) -> ImportReport:
    """Write the prices, in as few transactions as suit the store, and then the facts."""
    facts: list[NodeFacts] = []
    notices: list[Notice] = []
    lists: list[Projects] = []

    def price_batches() -> Iterator[PriceBatch]:
        for record in records:
            if isinstance(record, Notice):
                notices.append(record)
            elif isinstance(record, list):
                facts.extend(record)
            elif isinstance(record, Projects):
                lists.append(record)
            elif len(record.prices):
                yield record

    counts, oddities = WriteCounts(), _Oddities()
    batches = map(oddities.note, _guarded(store, price_batches(), notices.append))
    for first in batches:
        counts += store.write(_up_to(store.prices_per_write, first, batches))
    changed_facts = store.write_facts(facts) if facts else 0
    if (facts or counts.renamed) and (zones := zones_of_second_names(store)):
        changed_facts += store.write_facts(zones)

    texts = [*(notice.text for notice in notices), *oddities.notices(), *_replacements(counts), *store.take_warnings()]
    projects, remarks = store_projects(store, lists) if lists else (0, [])
    if changed_facts or any(found.projects[0].operator for found in lists):
        remarks += unmatched_notices(store)
    texts += remarks
    if store.synthetic and counts.any_change():
        texts.append(
            "This store is marked synthetic, so every result from it will say so. Use another for real prices."
        )
    return ImportReport(
        counts.added,
        counts.changed,
        counts.unchanged,
        changed_facts,
        notices=texts,
        left_out=[notice.text for notice in notices if notice.left_out],
        refused=[notice.text for notice in notices if notice.refused],
        projects=projects,
    )


def _up_to(limit: int | None, first: PriceBatch, rest: Iterator[PriceBatch]) -> Iterator[PriceBatch]:
    """A batch without prices ends a write that has a limit, because such a store shows nothing of it before then."""
    count = 0
    for batch in chain([first], rest):
        yield batch
        count += len(batch.prices)
        if limit is not None and (count >= limit or not len(batch.prices)):
            return


def _replacements(counts: WriteCounts) -> Iterator[str]:
    if counts.conflicts_by_node:
        yield (
            f"The files give different prices for the same node and interval: {by_node(counts.conflicts_by_node)}. "
            "The one read last was kept, as is right for a correction."
        )
    if counts.changed_by_node:
        yield f"Prices already in the store were replaced: {by_node(counts.changed_by_node)}."
    if counts.renamed:
        yield (
            "A bus and a settlement point of one name can be different places, so they are kept apart. "
            f"The kind that was loaded second is stored as {some_names(sorted(counts.renamed))}."
        )


def by_node(counts: Counter[str]) -> str:
    """`24 at A, 2 at B`, the largest first."""
    most = counts.most_common(_NODES_NAMED)
    text = ", ".join(f"{count:,} at {node}" for node, count in most)
    rest = counts.total() - sum(count for _, count in most)
    return f"{text} and {rest:,} at {len(counts) - len(most):,} more" if rest else text


@dataclass
class _Oddities:
    """Prices that are stored, but that the user should look at.

    Those that no market can have published yet are a forecast, which a study would average into its history. Those
    beyond the offer cap are usually real, but so look a wrong column and a lost decimal point.
    """

    future: Counter[str] = field(default_factory=Counter)
    """How many each file has."""
    last_day: str = ""
    beyond_cap: int = 0
    furthest: tuple[float, str] = (0, "")

    def note(self, batch: PriceBatch) -> PriceBatch:
        if count := int(np.count_nonzero(batch.starts > int(time.time()) + _PUBLISHED_AHEAD)):
            self.future[batch.source or "the import"] += count
            self.last_day = max(self.last_day, f"{local_time(batch.starts.max(), batch.operator):%Y-%m-%d}")
        caps, sizes = operator_named(batch.operator).offer_caps, np.abs(batch.prices)
        high = np.flatnonzero(sizes > min(caps.values()))
        changes = [midnight(day, batch.operator) for day in list(caps)[1:]]
        in_force = np.take(list(caps.values()), np.searchsorted(changes, batch.starts[high], side="right"))
        if (beyond := sizes[high] > in_force).any():
            i = high[worst := (sizes[high] * beyond).argmax()]
            example = (
                f"{batch.prices[i]:,.2f} $/MWh at {batch.nodes[batch.node_index[i]]} on "
                f"{local_time(batch.starts[i], batch.operator):%Y-%m-%d %H:%M}, when the cap was {in_force[worst]:,}"
            )
            self.beyond_cap += int(beyond.sum())
            self.furthest = max(self.furthest, (sizes[i], example), key=lambda found: found[0])
        return batch

    def notices(self) -> Iterator[str]:
        if self.future:
            yield (
                f"{self.future.total():,} prices in {some_names(list(self.future))} lie in the future, up to "
                f"{self.last_day}. As history they are averaged with the past and then inflated again. Load a forecast "
                "with --outlook NAME instead, so that each year earns its own prices. `bess-xl remove` takes them out "
                "of history."
            )
        if count := self.beyond_cap:
            yield (
                f"{count:,} {'price is' if count == 1 else 'prices are'} beyond the market's offer cap, above or below "
                f"zero; the furthest is {self.furthest[1]}. Scarcity and congestion can cause that. None was clipped."
            )


class _Span(NamedTuple):
    """Where some prices lie: their operator, market and interval length, and their first and last start."""

    kind: tuple[OperatorName, Market, int]
    first: int
    last: int


def _overlap(some: set[_Span], others: set[_Span]) -> bool:
    return any(a.kind == b.kind and a.first <= b.last and b.first <= a.last for a in some for b in others)


def _noted(spans: set[_Span], batches: Iterable[PriceBatch]) -> Iterator[PriceBatch]:
    for one in batches:
        spans.add(_Span(kind_of(one), int(one.starts.min()), int(one.starts.max())))
        yield one


def _guarded(store: Store, batches: Iterable[PriceBatch], tell: Callable[[Notice], None]) -> Iterator[PriceBatch]:
    """The batches that may be stored, so that a guess never wipes out a series.

    A file whose market or operator was only assumed is first compared with the prices stored for its hours. If an
    earlier file of this import has some of those hours, an empty batch comes first, which has the store write them.
    """
    stored: set[_Span] = set()
    unwritten: set[_Span] = set()
    for _, source in groupby(batches, lambda batch: batch.source):
        for batch in source:  # noqa: B031
            if not (batch.market_assumed or batch.operator_assumed):
                yield from _noted(unwritten, [batch])
                continue
            own: set[_Span] = set()
            with spooled(_noted(own, chain([batch], source))) as replay:  # noqa: B031
                stored = stored or {_Span(kind_of(one), one.first_start, one.last_start) for one in store.series()}
                if _overlap(own, unwritten):
                    yield batch.take(batch.node_index[:0])
                    stored, unwritten = stored | unwritten, set()
                if _overlap(own, stored) and (disagreement := _disagreement(store, replay())):
                    tell(_refusal(batch, disagreement))
                else:
                    yield from _noted(unwritten, replay())


def _disagreement(store: Store, batches: Iterable[PriceBatch]) -> str:
    """In words, if the prices differ from most of those that are stored for their nodes and intervals."""
    shared, differing, example = 0, Counter[str](), ""
    for grid in month_grids(map(NameOwners(store.name_owners()).apply, batches)):
        operator, market, step, _ = grid.group
        first, last = np.flatnonzero(~np.isnan(grid.prices).all(axis=0))[[0, -1]].tolist()
        starts, incoming = grid.starts[first : last + 1].tolist(), grid.prices[:, first : last + 1]
        stored = store.read(operator, grid.nodes, market, step, starts[0], starts[-1] + step)
        gaps = np.abs(incoming - stored)
        shared += int(np.count_nonzero(~np.isnan(gaps)))
        differs = gaps > _ROUNDING
        differing += Counter(dict(zip(grid.nodes, differs.sum(axis=1).tolist(), strict=True)))
        if not example and differs.any():
            row, column = divmod(int(differs.argmax()), differs.shape[1])
            example = (
                f"{grid.nodes[row]} has {incoming[row, column]:,.2f} in the file and {stored[row, column]:,.2f} in "
                f"the store at {local_time(starts[column], operator):%Y-%m-%d %H:%M}."
            )
    if 2 * differing.total() <= shared or max(differing.values()) <= _MOST_CORRECTIONS:
        return ""
    return f"it disagrees with {differing.total():,} of the {shared:,} that are stored for its hours. {example}"


def _refusal(batch: PriceBatch, disagreement: str) -> Notice:
    other: Market = "day_ahead" if batch.market == "real_time" else "real_time"
    remedies = {
        "market": f"If they are {MARKET_WORDS[other]} prices, give --market {other}.",
        "operator": "If they are another operator's, name it with --operator.",
    }
    assumed = ["market"] * batch.market_assumed + ["operator"] * batch.operator_assumed
    return refusal(
        f"{batch.source} does not say its {' or '.join(assumed)}, and was not loaded: taken as {batch.operator}'s "
        f"{MARKET_WORDS[batch.market]} prices, {disagreement} {' '.join(remedies[one] for one in assumed)} "
        f"To replace the stored prices, give {' '.join(f'--{one} {getattr(batch, one)}' for one in assumed)}."
    )
