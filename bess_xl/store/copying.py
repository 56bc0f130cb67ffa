"""Copies what one store holds into another, a few nodes at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from bess_xl.errors import InputError, StoreError
from bess_xl.markets.outlook import Outlook
from bess_xl.markets.records import PriceBatch
from bess_xl.progress import Progress, silent
from bess_xl.store.contract import Series, Store, WriteCounts, kind_of, merged_outlook, outlook_named

INTERVALS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class CopyReport:
    """Prices are counted against what the target held before."""

    added: int
    changed: int
    unchanged: int
    facts: int
    warnings: list[str]
    outlooks: int = 0
    projects: int = 0


def copy_prices(source: Store, target: Store, progress: Progress = silent) -> CopyReport:
    """The source as it was at one moment. Each part is a transaction, so a copy that was stopped can be run again."""
    if source.revision() == target.revision():
        raise StoreError("The source and the target are the same store, or equal copies.", "There is nothing to copy.")
    warnings = []
    with source.snapshot():
        outlooks, theirs = source.outlooks(), target.outlooks()
        for outlook in outlooks:
            warnings += _outlook_warnings(outlook, outlook_named(theirs, outlook.name))
        if source.synthetic and not target.synthetic:
            if target.series():
                raise StoreError(
                    "The source holds synthetic prices, and the target holds real ones.", "Copy into another store."
                )
            target.mark_synthetic()  # first, so that a stopped copy leaves no made-up price unmarked
        elif target.synthetic and not source.synthetic:
            warnings.append("The target is marked synthetic, so every result from it will say so.")

        owners = source.name_owners()

        def kind(series: Series) -> tuple[Any, ...]:
            return *kind_of(series), owners.get(series.identity[:2], "")

        stored = sorted(source.series(), key=kind)
        counts, done, total = WriteCounts(), 0, sum(series.count for series in stored)
        progress("Copying prices", 0, total)
        for (operator, market, step, point), alike in groupby(stored, kind):
            for nodes, start, stop in parts_of(list(alike)):
                prices = source.read(operator, nodes, market, step, start, stop)
                rows, columns = np.nonzero(~np.isnan(prices))
                cells = rows, start + columns * step, prices[rows, columns]
                batch = PriceBatch(operator, market, step, nodes, *cells, point=point or None)
                counts += target.write([batch])
                done = min(done + len(batch.prices), total)
                progress("Copying prices", done, total)
        facts = target.write_facts(source.facts())
        editions = {project.listing: project.as_of for project in target.projects()}
        projects = [project for project in source.projects() if project.as_of >= editions.get(project.listing, "")]
        if projects:
            target.write_projects(projects)
        for outlook in outlooks:
            target.write_outlook(outlook, partial(source.read_outlook, outlook), progress=progress)
        warnings += source.take_warnings() + target.take_warnings()
    if counts.renamed:
        warnings.append(
            f"The target has another kind of point under some of the names, so {len(counts.renamed):,} were stored "
            f"like {min(counts.renamed)}."
        )
    return CopyReport(counts.added, counts.changed, counts.unchanged, facts, warnings, len(outlooks), len(projects))


def _outlook_warnings(outlook: Outlook, stored: Outlook | None) -> list[str]:
    """An outlook that cannot join the target's of that name stops the copy before anything is written."""
    try:
        merged_outlook(stored, outlook)
    except InputError as error:
        raise StoreError(error.cause, f"Remove the outlook {outlook.name} from one of the two stores.") from None
    shared = [series.node for series in outlook.series if stored and stored.series_named(series.node)]
    return [f"The source's outlook {outlook.name} replaced {len(shared):,} series of the target's."] if shared else []


def parts_of(alike: list[Series]) -> Iterator[tuple[list[str], int, int]]:
    """Series of one kind in parts that fit in memory: their nodes, and the start and stop that span their prices."""
    step = alike[0].step_seconds
    nodes: list[str] = []
    first, last = alike[0].first_start, alike[0].last_start
    for series in alike:
        wider = min(first, series.first_start), max(last, series.last_start)
        if nodes and (len(nodes) + 1) * ((wider[1] - wider[0]) // step + 1) > INTERVALS_AT_ONCE:
            yield nodes, first, last + step
            nodes, wider = [], (series.first_start, series.last_start)
        first, last = wider
        nodes.append(series.node)
    yield nodes, first, last + step
