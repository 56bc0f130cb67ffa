"""What an import would store and replace. It is rehearsed in a scratch store, and the real one is only read."""

import os
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from bess_xl.arrays import Floats, grouped
from bess_xl.jobs.importing import ImportReport, by_node
from bess_xl.markets.clock import OperatorName, local_time
from bess_xl.markets.records import Market, NodeFacts, some_names
from bess_xl.prices.series import stored_span
from bess_xl.progress import Progress
from bess_xl.store.contract import NoStoreYet, Series, Store, kind_of
from bess_xl.store.copying import parts_of
from bess_xl.store.embedded import EmbeddedStore
from bess_xl.store.lookup import MARKET_WORDS
from bess_xl.store.opening import locate, open_store

_SAMPLES = 3


@dataclass(frozen=True)
class SampleRow:
    node: str
    interval_start: str
    """ISO 8601, on the market's clock."""
    price: float
    stored_price: float | None
    """What the store holds for that interval now."""


@dataclass(frozen=True)
class Load:
    """The prices of one operator, market and interval length that an import brings."""

    operator: OperatorName
    market: Market
    minutes: int
    nodes: list[str]
    first_day: date
    last_day: date
    added: int
    changed: int
    unchanged: int
    changed_by_node: dict[str, int]
    samples: list[SampleRow]
    """The first few rows, and the first few that would replace a stored price."""


@dataclass(frozen=True)
class ImportPreview(ImportReport):
    """An import's report, had it been made. `facts` counts the nodes of which the files tell something new."""

    loads: list[Load]

    def lines(self) -> list[str]:
        """For people to read, without the notices."""
        lines = []
        for load in self.loads:
            lines += [
                f"{load.operator}, {MARKET_WORDS[load.market]}, every {load.minutes} minutes, "
                f"{load.first_day} to {load.last_day}",
                f"  {len(load.nodes):,} node{'s' * (len(load.nodes) > 1)}: {some_names(load.nodes, 10)}",
                f"  {load.added:,} to add, {load.changed:,} to replace, {load.unchanged:,} stored already",
            ]
            if load.changed:
                lines.append(f"  To be replaced: {by_node(Counter(load.changed_by_node))}")
            for row in load.samples:
                replaces = "" if row.stored_price in (None, row.price) else f"  replaces {row.stored_price}"
                lines.append(f"    {row.node}  {row.interval_start}  {row.price}{replaces}")
        lines += [f"{self.projects:,} queued or operating plants"] * bool(self.projects)
        return lines + [f"Zones or places of {self.facts:,} nodes"] * bool(self.facts)


class Rehearsal(EmbeddedStore):
    """Takes the writes that were meant for a store, and reads as that store then would."""

    def __init__(self, path: Path, real: Store) -> None:
        super().__init__(path, write=True)
        self._real = real

    @property
    def synthetic(self) -> bool:
        return self._real.synthetic

    def series(self, market: Market | None = None, node: str | None = None) -> list[Series]:
        return self._real.series(market, node) + super().series(market, node)

    def read(
        self, operator: OperatorName, nodes: Sequence[str], market: Market, step_seconds: int, start: int, stop: int
    ) -> Floats:
        written = super().read(operator, nodes, market, step_seconds, start, stop)
        return np.where(np.isnan(written), self._real.read(operator, nodes, market, step_seconds, start, stop), written)

    def facts(self, node: str | None = None) -> list[NodeFacts]:
        return self._real.facts(node) + super().facts(node)

    def name_owners(self) -> dict[tuple[str, OperatorName], str]:
        return self._real.name_owners() | super().name_owners()

    def preview(self, report: ImportReport, progress: Progress) -> ImportPreview:
        """`report` is that of the import into this store."""

        loads = [self._load(alike, progress) for _, alike in sorted(grouped(super().series(), kind_of).items())]
        counts: dict[str, Any] = {
            name: sum(getattr(load, name) for load in loads) for name in ("added", "changed", "unchanged")
        }
        return ImportPreview(**vars(report) | counts, loads=loads)

    def _load(self, alike: list[Series], progress: Progress) -> Load:
        operator, market, step = kind_of(alike[0])
        added, changed = 0, Counter[str]()
        firsts: list[SampleRow] = []
        replacements: list[SampleRow] = []
        for done, (nodes, start, stop) in enumerate(parts := list(parts_of(alike))):
            progress("Comparing with the store", done, len(parts))
            span = operator, nodes, market, step, start, stop
            new, old = super().read(*span), self._real.read(*span)
            differs = np.abs(new - old) > 0
            added += int(np.count_nonzero(~np.isnan(new) & np.isnan(old)))
            changed += Counter(dict(zip(nodes, differs.sum(axis=1).tolist(), strict=True)))
            for samples, cells in ((firsts, ~np.isnan(new)), (replacements, differs)):
                for row, column in np.argwhere(cells)[: _SAMPLES - len(samples)] if len(samples) < _SAMPLES else ():
                    moment = local_time(start + column * step, operator).isoformat(timespec="minutes")
                    was = None if np.isnan(old[row, column]) else float(old[row, column])
                    samples.append(SampleRow(nodes[row], moment, float(new[row, column]), was))
        counts = added, changed.total(), sum(one.count for one in alike) - added - changed.total()
        names, shown = [one.node for one in alike], list(dict.fromkeys(firsts + replacements))
        return Load(operator, market, step // 60, names, *stored_span(alike), *counts, dict(changed), shown)


@contextmanager
def rehearsal(db: str | Path | None) -> Iterator[Rehearsal]:
    """A stand-in for the store that `db` names, which need not exist yet."""
    with tempfile.TemporaryDirectory(prefix="bess-xl-preview-") as folder, ExitStack() as stack:
        real = stack.enter_context(existing_store(db) or EmbeddedStore(Path(folder, "nothing.db")))
        yield stack.enter_context(Rehearsal(Path(folder, "prices.db"), real))


def existing_store(db: str | Path | None) -> Store | None:
    """The store that an import would write to, opened only to be read, or `None` if the import would create it."""
    target = locate(db)
    if "://" not in target and not os.path.exists(target):  # noqa: PTH110 (Path.exists can raise)
        return None
    try:
        store = open_store(target)
    except NoStoreYet:
        return None
    if refusal := store.write_refusal():
        store.close()
        raise refusal
    return store
