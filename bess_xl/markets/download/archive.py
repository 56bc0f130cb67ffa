"""Raw downloads, kept as they were served, and a ledger of what was asked, fetched and loaded."""

import json
import sqlite3
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Literal, NamedTuple

from bess_xl.errors import DownloadError, FileError
from bess_xl.files import replace_file
from bess_xl.markets.clock import local_time
from bess_xl.markets.records import Market

_LEDGER_VERSION = 1
# Losing the last entries in a power cut is harmless, and a flush for each of 100,000 documents is slow.
_SCHEMA = f"""
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
CREATE TABLE IF NOT EXISTS fetched (feed TEXT, name TEXT, day TEXT, posted TEXT, at REAL);
CREATE INDEX IF NOT EXISTS fetched_by_name ON fetched (feed, name);
CREATE TABLE IF NOT EXISTS loaded (store TEXT, feed TEXT, name TEXT, PRIMARY KEY (store, feed, name));
CREATE TABLE IF NOT EXISTS calls (service TEXT, at REAL);
CREATE INDEX IF NOT EXISTS calls_by_time ON calls (service, at);
CREATE TABLE IF NOT EXISTS notes (key TEXT PRIMARY KEY, value TEXT);
PRAGMA user_version = {_LEDGER_VERSION};
"""

timing = SimpleNamespace(now=time.time, sleep=time.sleep)
"""The one clock that downloads read and wait on."""


def market_now(operator: str) -> datetime:
    return local_time(timing.now(), operator).replace(tzinfo=None)


def days_between(first: date, last: date) -> list[date]:
    return [first + timedelta(offset) for offset in range((last - first).days + 1)]


class Document(NamedTuple):
    """One posting. Documents sort in the order in which they must be loaded."""

    day: date
    """The market day; 1 January for a whole year; otherwise the day of posting."""
    posted: datetime
    name: str

    def as_row(self) -> tuple[str, str, str]:
        return self.day.isoformat(), self.posted.isoformat(), self.name


def from_rows(rows: Iterable[tuple[str, str, str]]) -> list[Document]:
    return [Document(date.fromisoformat(day), datetime.fromisoformat(posted), name) for day, posted, name in rows]


@dataclass(frozen=True)
class Feed:
    """One of an operator's reports, and the market days of it that are wanted. Its name is its folder's."""

    name: str
    title: str
    market: Market | None
    kind: Literal["daily", "yearly", "mapping", "queue", "corrections"] = "daily"
    type_id: int = 0
    """Its number on the operator's website."""
    batch_size: int = 1
    first: date = date.min
    last: date = date.max

    @property
    def has_prices(self) -> bool:
        return self.kind not in ("mapping", "queue")

    def select(self, documents: Iterable[Document]) -> list[Document]:
        """Those that are wanted, in loading order. A reposted year, mapping or queue replaces the old one."""
        ordered = sorted({document.name: document for document in documents}.values())
        if self.kind == "daily":
            return [document for document in ordered if self.first <= document.day <= self.last]
        if self.kind == "yearly":
            newest = {document.day.year: document for document in ordered}
            return [document for year, document in newest.items() if self.first.year <= year <= self.last.year]
        return ordered if self.has_prices else ordered[-1:]


class Archive:
    """One operator's folder. A file under its final name is always whole."""

    def __init__(self, folder: Path, ledger: sqlite3.Connection) -> None:
        self.folder = folder
        self.sql = ledger.execute
        self.files_added = 0

    def path(self, feed: Feed, document: Document) -> Path:
        return self.folder / feed.name / str(document.day.year) / document.name

    def has(self, feed: Feed, document: Document) -> bool:
        return self.path(feed, document).is_file()

    def keep(self, feed: Feed, document: Document, content: bytes) -> None:
        replace_file(self.path(feed, document), content)
        self.register(feed, document)
        self.files_added += 1

    def register(self, feed: Feed, document: Document) -> None:
        row = (feed.name, timing.now(), *document.as_row())
        self.sql("INSERT INTO fetched (feed, at, day, posted, name) VALUES (?, ?, ?, ?, ?)", row)

    def fetched(self, feed: Feed) -> list[Document]:
        """Every document ever fetched, also those that the operator lists no more or that the user has deleted."""
        return from_rows(self.sql("SELECT DISTINCT day, posted, name FROM fetched WHERE feed = ?", (feed.name,)))

    def loaded(self, store: str, feed: Feed) -> set[str]:
        """The names of the documents that a store has taken."""
        rows = self.sql("SELECT name FROM loaded WHERE store = ? AND feed = ?", (store, feed.name))
        return {name for (name,) in rows}

    def mark(self, store: str, feed: Feed, documents: Iterable[Document], *, loaded: bool) -> None:
        add = "INSERT OR IGNORE INTO loaded VALUES (?, ?, ?)"
        remove = "DELETE FROM loaded WHERE store = ? AND feed = ? AND name = ?"
        for document in documents:
            self.sql(add if loaded else remove, (store, feed.name, document.name))

    def forget_store(self, store: str) -> None:
        self.sql("DELETE FROM loaded WHERE store = ?", (store,))

    def recall(self, key: str) -> Any:
        row = self.sql("SELECT value FROM notes WHERE key = ?", (key,)).fetchone()
        return json.loads(row[0]) if row else None

    def note(self, key: str, value: object) -> None:
        self.sql("INSERT OR REPLACE INTO notes VALUES (?, ?)", (key, json.dumps(value)))


@contextmanager
def open_archive(folder: Path) -> Iterator[Archive]:
    """Hold the archive for one download at a time: two at once would fetch twice and exceed the rate limits."""
    path = folder / "ledger.db"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(path, timeout=0, isolation_level=None)) as ledger:
            # This lock lasts until the ledger is closed, or the process is killed.
            ledger.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
            if ledger.execute("PRAGMA user_version").fetchone()[0] > _LEDGER_VERSION:
                raise DownloadError(f"{path} was written by a newer version of bess-xl.", "Upgrade bess-xl.")
            ledger.executescript(_SCHEMA)
            yield Archive(folder, ledger)
    except (OSError, sqlite3.DatabaseError) as error:
        code = getattr(error, "sqlite_errorcode", None)
        if code == sqlite3.SQLITE_BUSY:
            raise DownloadError("Another download from this operator is running.", "Wait for it to end.") from None
        if code in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT):
            remedy = "Delete it and run the download again. The files beside it will not be fetched again."
            raise DownloadError(f"{path} is damaged.", remedy) from None
        raise FileError(
            f"Cannot keep downloads in {folder}: {getattr(error, 'strerror', None) or error}.",
            "Free some space, or set BESS_XL_HOME to a folder that you can write to, and run the download again.",
        ) from error
