"""Fetching prices from a market operator and loading them into a store."""

import hashlib
import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path
from urllib.parse import unquote_plus

import numpy as np

from bess_xl import folders
from bess_xl.errors import BessError, DownloadError, FileError
from bess_xl.ingest.prices import read_prices
from bess_xl.jobs.prices import import_prices, period_between
from bess_xl.markets.clock import OperatorName
from bess_xl.markets.download import account_of
from bess_xl.markets.download.archive import Archive, Document, Feed, open_archive
from bess_xl.markets.records import Notice, PriceBatch
from bess_xl.progress import Progress, silent
from bess_xl.seconds import DAY
from bess_xl.store.contract import Series, Store
from bess_xl.store.lookup import market_named
from bess_xl.store.opening import locate, open_store
from bess_xl.store.writing import NameOwners

_SAMPLED_SERIES = 200
_PASSWORD = re.compile(r"(?<=://).*@|(password|pwd)\s*=\s*(\{.*\}|[^;&]*)", re.IGNORECASE)


@dataclass
class DownloadReport:
    operator: OperatorName
    folder: Path
    """Where the raw files are kept."""
    files_fetched: int = 0
    files_loaded: int = 0
    added: int = 0
    changed: int = 0
    unchanged: int = 0
    corrected: int = 0
    """Stored prices that the operator's corrections changed."""
    warnings: list[str] = field(default_factory=list)

    def summary(self) -> str:
        if not self.files_fetched and not self.files_loaded:
            return f"There is nothing new from {self.operator}."
        return (
            f"Files from {self.operator}: {self.files_fetched:,} fetched, {self.files_loaded:,} loaded. "
            f"Prices: {self.added:,} added, {self.changed:,} changed, {self.corrected:,} corrected."
        )


def download_prices(
    operator: str,
    *,
    start: date | str | None = None,
    end: date | str | None = None,
    all_nodes: bool = False,
    market: str | None = None,
    report_files: bool = False,
    reload: bool = False,
    db: str | Path | None = None,
    progress: Progress = silent,
) -> DownloadReport:
    """Fetch what is not yet on this computer, and load what is not yet in the store.

    `start` and `end` are market days, both included. `report_files` takes MISO's daily files in place of its API.
    `reload` loads kept files again. If anything fails, the rest is loaded before `DownloadError` is raised.
    """
    from bess_xl.markets.download.fetching import Fetcher  # the HTTP library is slow to import

    only = market_named(market) if market else None
    name, (first, last) = account_of(operator).operator, period_between(start, end)
    with open_archive(folders.home() / "downloads" / name.lower()) as archive:
        fetcher = Fetcher(archive, name, progress)
        feeds = fetcher.plan(first, last, only, all_nodes=all_nodes, report_files=report_files)
        loader = Loader(archive, name, db, reload=reload)
        fetcher.fetch(loader.not_needed)
        loader.load(feeds, progress)

    report = loader.report
    report.files_fetched, report.warnings = archive.files_added, list(dict.fromkeys(fetcher.warnings + report.warnings))
    if failures := [*fetcher.failures, *loader.failures]:
        causes = list(dict.fromkeys(failure.cause for failure in failures))
        parts = causes[:3] + ([f"{len(causes) - 3:,} more failed."] if len(causes) > 3 else [])
        if report.files_loaded:
            parts += [f"What did arrive is loaded, but the download is incomplete. {report.summary()}"]
        remedies = dict.fromkeys(failure.remedy for failure in failures[:3])
        raise DownloadError(" ".join(parts + report.warnings[:3]), " ".join(remedies))
    return report


class Loader:
    """Loads an archive into a store: only what that store lacks, and corrections last."""

    def __init__(self, archive: Archive, operator: OperatorName, db: str | Path | None, *, reload: bool) -> None:
        self.report = DownloadReport(operator, archive.folder)
        self.failures: list[BessError] = []
        self._archive = archive
        self._db = locate(db)
        self._store_key = _store_key(self._db)
        # Opening it to write shows a read-only or mistyped store now, and not after an hour of fetching.
        with open_store(self._db, write=True) as store:
            if reload or not self._still_holds(store):
                archive.forget_store(self._store_key)
            # Earlier versions kept no bus numbers from the mapping, and the queue is matched by them.
            self._lacks_bus_numbers = not any(facts.bus_number for facts in store.facts())

    def not_needed(self, feed: Feed) -> set[str]:
        """The documents that this store is done with. Corrections are needed again whenever their days are loaded."""
        return set() if feed.kind == "corrections" else self._archive.loaded(self._store_key, feed)

    def load(self, feeds: Sequence[Feed], progress: Progress) -> None:
        corrections = [feed for feed in feeds if feed.kind == "corrections"]
        try:
            for feed in feeds:
                if feed not in corrections:
                    self._load_feed(feed, corrections, progress)
        finally:  # also when cancelled: a reloaded year must not be left with its corrections undone
            for feed in corrections:
                self._correct(feed)

    def _load_feed(self, feed: Feed, corrections: Sequence[Feed], progress: Progress) -> None:
        due = self._kept(feed) if feed.kind == "mapping" and self._lacks_bus_numbers else self._due(feed)
        task, done = f"Loading {feed.title}", 0
        for _, same_month in itertools.groupby(due, lambda document: document.day.replace(day=1)):
            documents = list(same_month)
            progress(task, done, len(due))
            if feed.has_prices:
                self._owe_corrections(corrections, documents[0].day)
            try:
                self._import(feed, documents, _within(progress, task, done, len(documents), len(due)))
            except FileError as error:
                self.failures.append(error)
            done += len(documents)
        if due:
            progress(task, done, len(due))

    def _kept(self, feed: Feed) -> list[Document]:
        return [d for d in feed.select(self._archive.fetched(feed)) if self._archive.has(feed, d)]

    def _due(self, feed: Feed) -> list[Document]:
        """What the store lacks, and any later posting for the same day, which must keep the last word."""
        loaded = self._archive.loaded(self._store_key, feed)
        due: list[Document] = []
        for _, same_day in itertools.groupby(self._kept(feed), lambda document: document.day):
            due += itertools.dropwhile(lambda document: document.name in loaded, same_day)
        return due

    def _import(self, feed: Feed, documents: list[Document], progress: Progress) -> None:
        self._archive.mark(self._store_key, feed, documents, loaded=False)
        paths = [self._archive.path(feed, document) for document in documents]
        report = import_prices(paths, db=self._db, operator=self.report.operator, market=feed.market, progress=progress)
        self.report.added += report.added
        self.report.changed += report.changed
        self.report.unchanged += report.unchanged
        self.report.files_loaded += len(documents)
        # The mapping comes with tables that nobody asked for, and that the user need not hear of.
        notices = report.left_out if feed.kind == "mapping" else report.notices
        self.report.warnings += [notice for notice in notices if notice not in report.refused]
        self.failures += [FileError(refusal) for refusal in report.refused]
        with open_store(self._db) as store:
            self._note_holdings(store)
        if not report.refused:  # or else they are tried, and the user is told, again next time
            self._archive.mark(self._store_key, feed, documents, loaded=True)

    def _owe_corrections(self, corrections: Sequence[Feed], first_day: date) -> None:
        """Noted before the prices are loaded, so that the debt outlives a crash."""
        for feed in corrections:
            # Day-ahead prices can be corrected on the day before delivery.
            later = [d for d in self._archive.fetched(feed) if d.day >= first_day - timedelta(1)]
            self._archive.mark(self._store_key, feed, later, loaded=False)

    def _correct(self, feed: Feed) -> None:
        loaded = self._archive.loaded(self._store_key, feed)
        due = list(itertools.dropwhile(lambda document: document.name in loaded, self._kept(feed)))
        if not due:
            return
        applied, batches = [], []
        with open_store(self._db, write=True) as store:
            owners = store.name_owners()
            for document in due:
                try:
                    records = list(read_prices([self._archive.path(feed, document)], progress=silent))
                except FileError as error:
                    self.failures.append(error)
                    continue
                notices = [record for record in records if isinstance(record, Notice)]
                self.report.warnings += [notice.text for notice in notices if not notice.refused]
                self.failures += [FileError(notice.text) for notice in notices if notice.refused]
                batches += [_held_part(store, record, owners) for record in records if isinstance(record, PriceBatch)]
                if not any(notice.refused for notice in notices):
                    applied.append(document)
            self.report.corrected += store.write(batches).changed
        self._archive.mark(self._store_key, feed, applied, loaded=True)
        self.report.files_loaded += len(due)

    def _held(self, store: Store) -> dict[tuple[object, ...], Series]:
        return {(s.node, s.market, s.step_seconds): s for s in store.series() if s.operator == self.report.operator}

    def _note_holdings(self, store: Store) -> None:
        held = self._held(store)
        sample = list(held.items())[:: len(held) // _SAMPLED_SERIES + 1]
        witnesses = [[*name, series.first_start, series.last_start, series.count] for name, series in sample]
        holdings = {"prices": sum(series.count for series in held.values()), "witnesses": witnesses}
        self._archive.note(f"holdings {self._store_key}", holdings)

    def _still_holds(self, store: Store) -> bool:
        """A store that holds less than we left in it was replaced or restored, or had prices removed."""
        holdings = self._archive.recall(f"holdings {self._store_key}")
        if not holdings:
            return False
        held = self._held(store)
        return sum(series.count for series in held.values()) >= holdings["prices"] and all(
            (series := held.get(tuple(name)))
            and series.first_start <= first
            and series.last_start >= last
            and series.count >= count
            for *name, first, last, count in holdings["witnesses"]
        )


def _store_key(location: str) -> str:
    """Names a store in the ledger. Even a hash of a password could be guessed at, so none goes into it."""
    if "://" in location:
        location = _PASSWORD.sub("", unquote_plus(location))
    return hashlib.sha256(location.encode()).hexdigest()[:16]


def _within(progress: Progress, task: str, done: int, share: int, total: int) -> Progress:
    """Show an import's own progress as its share of the whole feed."""
    return lambda _, part, parts: progress(task, done + share * part // max(parts, 1), total)


def _held_part(store: Store, batch: PriceBatch, owners: Mapping[tuple[str, OperatorName], str]) -> PriceBatch:
    """The corrections to prices that the store holds. The rest would add a thousand nodes with an hour or two each."""
    names = NameOwners(owners).apply(batch).nodes  # a bus and a settlement point can share a name
    held = np.zeros(len(batch.prices), dtype=bool)
    days = batch.starts // DAY
    for day in np.unique(days).tolist():
        rows = np.flatnonzero(days == day)
        stored = store.read(batch.operator, names, batch.market, batch.step_seconds, day * DAY, (day + 1) * DAY)
        held[rows] = np.isfinite(stored[batch.node_index[rows], batch.starts[rows] % DAY // batch.step_seconds])
    return batch.take(held)
