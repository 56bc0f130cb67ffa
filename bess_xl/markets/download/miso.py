"""MISO's prices, a document for each day and market: from the Data Exchange API, or from the daily report files."""

import json
import shutil
from datetime import date, datetime, time, timedelta
from functools import partial
from io import BytesIO
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from bess_xl.errors import DownloadError
from bess_xl.files import replace_file
from bess_xl.markets.download import ACCOUNTS
from bess_xl.markets.download.archive import Archive, Document, Feed, days_between, market_now, timing
from bess_xl.markets.download.service import TRY_LATER, BadAnswer, Service
from bess_xl.markets.miso import OPERATOR
from bess_xl.seconds import DAY, HOUR

FIRST_DAY = date(2005, 4, 1)
_MOST_PAGES = 2000


def services(all_nodes: bool) -> dict[type[Service], list[Feed]]:
    return {Api: _feeds("nodes", "node prices") if all_nodes else _feeds("hubs", "hub prices")}


def _feeds(name: str, title: str) -> list[Feed]:
    return [
        Feed(f"day-ahead-{name}", f"day-ahead {title}", "day_ahead"),
        Feed(f"real-time-{name}", f"real-time {title}", "real_time"),
    ]


class _Daily(Service):
    """MISO has no lists: we ask for a day, and learn whether it exists."""

    suffix: str

    def documents(self, feed: Feed) -> list[Document]:
        # Day-ahead prices come at 14:00 on the day before; final real-time prices some days after.
        hours_ahead, stem = (10, "da_expost_lmp") if feed.market == "day_ahead" else (-24, "rt_lmp_final")
        newest = market_now("MISO") + timedelta(hours=hours_ahead)
        days = days_between(feed.first, min(feed.last, newest.date()))
        return [Document(day, datetime.combine(day, time()), f"{day:%Y%m%d}_{stem}{self.suffix}") for day in days]

    def fetch(self, feed: Feed, documents: list[Document]) -> list[DownloadError]:
        (document,) = documents
        key = f"absent {feed.name} {document.day}"
        old = (market_now("MISO").date() - document.day).days > 30
        if timing.now() - (self.archive.recall(key) or 0) >= (DAY if old else HOUR):
            self._fetch_day(feed, document)
            if not self.archive.has(feed, document):
                self.archive.note(key, timing.now())
        return []

    def _fetch_day(self, feed: Feed, document: Document) -> None:
        """Put the whole day in the archive, if MISO has it."""
        raise NotImplementedError


class Reports(_Daily):
    title = "MISO's report host"
    variable = "BESS_XL_MISO_REPORTS_URL"
    address = "https://docs.misoenergy.org/marketreports"
    calls_a_minute = 60
    carries_secrets = False
    advice = (
        "MISO has announced the end of its report files, and keeps none from before 2023. "
        "Use the Data Exchange instead: run `bess-xl login miso`, and leave out --report-files."
    )
    refusals = dict.fromkeys((403, 410), ("MISO's report host refused the call.", advice))
    suffix = ".csv"

    def _fetch_day(self, feed: Feed, document: Document) -> None:
        if content := self.call("GET", f"/{document.name}", _check_report, absent=404):
            self.archive.keep(feed, document, content)


REPORT_FILES: dict[type[Service], list[Feed]] = {Reports: _feeds("reports", "reports")}


class Api(_Daily):
    """A document is a zip of the day's JSON pages as they were served."""

    title = "MISO's Data Exchange"
    variable = "BESS_XL_MISO_API_URL"
    address = "https://apim.misoenergy.org/pricing/v1"
    calls_a_minute = 100
    calls_a_day = 24_000
    tries = 6  # its 500s come in runs
    refusals = {
        401: (
            "MISO's Data Exchange does not accept your key.",
            "Check that it is for the Pricing API, then run `bess-xl login miso`.",
        ),
        403: (
            "MISO's Data Exchange refused the call (status 403), as it does once a key's calls for the day are used.",
            "Run the download again tomorrow: it goes on from here.",
        ),
    }
    suffix = ".zip"

    def __init__(self, archive: Archive) -> None:
        account = ACCOUNTS["MISO"].read(
            "MISO's daily report files need no key, but its website terms forbid automated access; "
            "if you know that you may fetch them, add --report-files."
        )
        super().__init__(archive)
        self.client.headers["Ocp-Apim-Subscription-Key"] = account["key"]

    def _fetch_day(self, feed: Feed, document: Document) -> None:
        folder = self.archive.path(feed, document).with_suffix(".pages")
        whole_day = BytesIO()
        with ZipFile(whole_day, "w", ZIP_DEFLATED) as bundle:
            for node in OPERATOR.hubs if feed.name.endswith("hubs") else [""]:
                if not (pages := self._pages(feed, document.day, node, folder)):
                    return
                for page in pages:
                    bundle.write(page, page.name)
        self.archive.keep(feed, document, whole_day.getvalue())
        shutil.rmtree(folder, ignore_errors=True)

    def _pages(self, feed: Feed, day: date, node: str, folder: Path) -> list[Path]:
        """One node's pages, or all nodes'. Each is saved as it comes, so that a stopped run need not ask again."""
        path = f"/{'day-ahead' if feed.market == 'day_ahead' else 'real-time'}/{day}/lmp-expost"
        query = {"node": node} if node else {}
        if feed.market == "real_time":
            query |= {"preliminaryFinal": "Final", "timeResolution": "hourly"}
        read = partial(_read_page, day)
        pages: list[Path] = []
        seen: set[tuple[str, int]] = set()
        for number in range(1, _MOST_PAGES + 1):
            page = folder / f"{node or 'all'}-{number:04}.json"
            if not page.exists():
                if not (content := self.call("GET", path, read, absent=404, params={"pageNumber": number, **query})):
                    break
                replace_file(page, content)
            pages.append(page)
            found, promised, is_last = read(page.read_bytes())
            is_new = not found <= seen
            seen |= found
            if is_last and len(seen) >= promised and len({hour for _, hour in seen}) == 24:
                return pages
            if is_last or not is_new:
                break
        for page in pages:
            page.unlink()
        if seen:
            raise DownloadError(f"{self.title} sent only a part of {day}.", TRY_LATER)
        return []


def _read_page(day: date, content: bytes) -> tuple[set[tuple[str, int]], int, bool]:
    """The nodes and hours that a page has rows for, how many rows all pages have, and whether it is the last."""
    answer, found = json.loads(content), set()
    for row in answer["data"] or []:
        start, end = (datetime.fromisoformat(row["timeInterval"][edge]) for edge in ("start", "end"))
        start = start.astimezone(OPERATOR.clock.zone) if start.tzinfo else start
        if start.date() != day or start.minute or end - start != timedelta(hours=1) or "lmp" not in row:
            raise BadAnswer("prices that are not for the hours asked")
        found.add((row["node"].strip(), start.hour))
    return found, int(answer["page"].get("totalElements") or 0), answer["page"]["lastPage"]


def _check_report(content: bytes) -> None:
    """A CSV file has no checksum, but a whole report has its header and ends on a full row."""
    lines = content.strip().splitlines()
    header = next((i for i, line in enumerate(lines[:20]) if line.lower().startswith(b"node,type,value")), None)
    if header is None:
        raise BadAnswer("some other file in place of a price report")
    if header == len(lines) - 1 or lines[-1].count(b",") < lines[header].count(b","):
        raise BadAnswer("a report that is cut off")
