"""Choosing the reports and days to download, and fetching what the archive lacks of them."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, timedelta
from functools import partial

from bess_xl.errors import BessError, DownloadError, InputError
from bess_xl.markets.download import ercot, miso
from bess_xl.markets.download.archive import Archive, Document, Feed, days_between, market_now
from bess_xl.markets.download.service import Service, ServiceClosed
from bess_xl.markets.operators import either
from bess_xl.markets.records import Market, some_names
from bess_xl.progress import Progress

_CLIENTS = {"ERCOT": ercot, "MISO": miso}
_YEARS_OF_YEARLY_FILES = 5
_DAYS_OF_DAILY_FILES = 380  # a whole year, though final real-time prices come late
_FAILURES_IN_A_ROW = 3


class Fetcher:
    """One download from one operator. A document that fails holds up no other."""

    def __init__(self, archive: Archive, operator: str, progress: Progress) -> None:
        self.failures: list[BessError] = []
        self.warnings: list[str] = []
        self._archive = archive
        self._operator = operator
        self._progress = progress
        self._tomorrow = market_now(operator).date() + timedelta(1)
        self._feeds: dict[Service, list[Feed]] = {}
        self._failures_in_a_row = 0

    def plan(
        self, start: date | None, end: date | None, market: Market | None, *, all_nodes: bool, report_files: bool
    ) -> list[Feed]:
        """Choose the feeds and their days, in loading order. A mistake in the choices shows here, before any call."""
        operator, client = self._operator, _CLIENTS[self._operator]
        offered = miso.REPORT_FILES if report_files else client.services(all_nodes)
        markets = dict.fromkeys(feed.market for feeds in offered.values() for feed in feeds if feed.market)
        if start and start > self._tomorrow:
            raise InputError(f"There are no prices yet for {start}.", "Choose an earlier first day.")
        if end and end < client.FIRST_DAY:
            raise InputError(f"{operator}'s nodal prices begin on {client.FIRST_DAY}.", "Choose a later last day.")
        if report_files and client is not miso:
            raise InputError("--report-files is for MISO only.", "Leave it out.")
        if market and market not in markets:
            raise InputError(f"bess-xl downloads no {market} prices from {operator}.", f"Choose {either(markets)}.")

        self._feeds = {service(self._archive): [] for service in offered}
        earliest = last = min(end or date.max, self._tomorrow)
        for service, chosen in self._feeds.items():
            for feed in offered[type(service)]:
                if market and (feed.market not in (None, market) or feed.kind == "queue"):
                    continue
                if feed.kind == "corrections":  # they come last, and yearly files begin on 1 January
                    first = date(earliest.year, 1, 1)
                else:
                    first = max(start or self._usual_first_day(feed, last), client.FIRST_DAY)
                    self._archive.note(f"first day {feed.name}", first.isoformat())
                earliest = min(earliest, first) if feed.has_prices else earliest
                chosen.append(replace(feed, first=first, last=last))
        return list(itertools.chain(*self._feeds.values()))

    def _usual_first_day(self, feed: Feed, last: date) -> date:
        """The day last asked of this feed, so that a run without one finishes and catches up."""
        noted = self._archive.recall(f"first day {feed.name}")
        if noted and date.fromisoformat(noted) <= last:
            return date.fromisoformat(noted)
        if feed.kind == "yearly":
            return date(last.year - _YEARS_OF_YEARLY_FILES, 1, 1)
        return last - timedelta(_DAYS_OF_DAILY_FILES)

    def fetch(self, not_needed: Callable[[Feed], set[str]]) -> None:
        """Fetch the planned documents, but for those in the archive and those that `not_needed` names."""
        for service, feeds in self._feeds.items():
            self._failures_in_a_row = 0
            try:
                with service.client:
                    for feed in feeds:
                        self._fetch_feed(service, feed, not_needed(feed))
            except ServiceClosed as error:
                self.failures.append(error)

    def _fetch_feed(self, service: Service, feed: Feed, not_needed: set[str]) -> None:
        failures_before, listed = len(self.failures), []
        with self._attempt(service, feed, feed.title, (f"Listing {feed.title}", 0, 1)):
            listed = service.documents(feed)
        missing, task = self._missing(feed, listed, not_needed), f"Fetching {feed.title}"
        for done in range(0, len(missing), feed.batch_size):
            when = missing[done].day.year if feed.kind == "yearly" else missing[done].day
            with self._attempt(service, feed, f"{feed.title} ({when})", (task, done, len(missing))):
                self.failures += service.fetch(feed, missing[done : done + feed.batch_size])
        if missing:
            self._progress(task, len(missing), len(missing))
        if len(self.failures) == failures_before and (gaps := some_names(self._gaps(feed))):
            self.warnings.append(f"The operator offers no {feed.title} for {gaps}. {service.advice}".strip())

    def _missing(self, feed: Feed, listed: list[Document], not_needed: set[str]) -> list[Document]:
        known, missing = self._archive.fetched(feed), []
        known_names, needed = {d.name for d in known}, {d.name for d in listed} - not_needed
        for document in feed.select(known + listed):
            if self._archive.has(feed, document):
                if document.name not in known_names:  # the ledger was lost, or a run was killed just then
                    self._archive.register(feed, document)
            elif document.name in needed:
                missing.append(document)
        return missing

    @contextmanager
    def _attempt(self, service: Service, feed: Feed, what: str, progress: tuple[str, int, int]) -> Iterator[None]:
        service.pulse = partial(self._progress, *progress)
        service.pulse()
        try:
            yield
            self._failures_in_a_row = 0
        except DownloadError as error:
            failure = DownloadError(f"Cannot fetch {what}: {error.cause}", error.remedy)
            if feed.kind == "queue":  # no price depends on it
                self.warnings.append(str(failure))
                return
            self._failures_in_a_row += 1
            if self._failures_in_a_row == _FAILURES_IN_A_ROW:
                raise ServiceClosed(failure.cause, failure.remedy) from None
            self.failures.append(failure)

    def _gaps(self, feed: Feed) -> list[str]:
        """The years, or the runs of days, that should have been published by now and did not come."""
        days = {document.day for document in self._archive.fetched(feed)}
        if feed.kind == "yearly":
            return [str(year) for year in range(feed.first.year, feed.last.year + 1) if date(year, 1, 1) not in days]
        if feed.kind != "daily":
            return []
        publishing_lag = timedelta(days=10 if feed.market == "real_time" else 1)
        due = days_between(feed.first, min(feed.last, self._tomorrow - publishing_lag))
        runs = [list(run) for came, run in itertools.groupby(due, lambda day: day in days) if not came]
        if not runs and not any(feed.first <= day <= feed.last for day in days):
            return ["these days yet"]
        return [f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
