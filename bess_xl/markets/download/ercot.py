"""ERCOT's reports and its terms for fetching them: hubs and zones from its website, and every node from its API."""

import re
import zlib
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import partial
from io import BytesIO
from typing import Any
from zipfile import BadZipFile, ZipFile

import httpx

from bess_xl.errors import DownloadError
from bess_xl.markets.download import ACCOUNTS, HEADER_VALUE
from bess_xl.markets.download.archive import Archive, Document, Feed, days_between, from_rows, market_now, timing
from bess_xl.markets.download.service import TRY_LATER, BadAnswer, Service, ServiceClosed
from bess_xl.markets.records import some_names
from bess_xl.seconds import DAY, QUARTER_HOUR

FIRST_DAY = date(2010, 12, 1)
LARGEST_UNZIPPED_BYTES = 4 << 30
_POLLS_A_PERIOD = 3
_FETCHES_A_YEAR = 3
_REFUSALS_IN_A_ROW = 5
_MOST_PAGES = 1000
_CLIENT_ID = "fec253ea-0d06-4272-a5e6-b478baeecd70"  # public, and the same for every user
_TOKEN_SECONDS = 50 * 60  # it lasts an hour
_LOG_IN_AGAIN = "Check them at https://apiexplorer.ercot.com, then run `bess-xl login ercot`."

# Named by product id, and in loading order. Where a settlement point and a bus share a name, the first keeps it.
_HUBS = [
    Feed("np4-180-er", "day-ahead hub and zone prices", "day_ahead", "yearly", 13060),
    Feed("np4-181-er", "ancillary prices", "ancillary", "yearly", 13091),
    Feed("np6-785-er", "real-time hub and zone prices", "real_time", "yearly", 13061),
    Feed("np4-160-sg", "bus mapping", None, "mapping", 10008),
    Feed("pg7-200-er", "interconnection queue", None, "queue", 15933),
]
_NODES = [
    Feed("np4-190-cd", "day-ahead settlement point prices", "day_ahead", batch_size=100),
    Feed("np4-183-cd", "day-ahead bus prices", "day_ahead", batch_size=10),
    Feed("np4-188-cd", "daily ancillary prices", "ancillary", batch_size=200),
    Feed("np6-905-cd", "real-time settlement point prices", "real_time", batch_size=960),
]
_CORRECTIONS = [
    Feed("np4-196-m", "day-ahead price corrections", None, "corrections", 13044),
    Feed("np4-197-m", "real-time price corrections", "real_time", "corrections", 13045),
]

_XML_TWIN = re.compile(r"[_.]xml(\.zip)?$", re.IGNORECASE)
_YEAR = re.compile(r"(?<!\d)(20\d\d)(?:[._](?:csv|xlsx?))?(?:\.zip)?$", re.IGNORECASE)
_INTERVAL_END = re.compile(r"_(\d{8}_\d{4})(?!\d)")
_WANTED_TITLES = {
    "corrections": r"(DAM_(SPP|EBLMP|MCPC)|RTM_SPP)(?![A-Z])",
    "queue": "GIS.?Report",  # a report on co-located batteries is listed under the same number
    "mapping": "",
}


def services(all_nodes: bool) -> dict[type[Service], list[Feed]]:
    """The website lists some months of corrections, and the API all of them."""
    if all_nodes:
        return {Website: _HUBS, Api: _NODES + [replace(feed, batch_size=200) for feed in _CORRECTIONS]}
    return {Website: _HUBS + _CORRECTIONS}


class Website(Service):
    """The public reports (MIS), which need no account."""

    title = "ERCOT's website"
    variable = "BESS_XL_ERCOT_URL"
    address = "https://www.ercot.com"
    calls_a_minute = 60  # a courtesy, since ERCOT states no rate for these pages
    carries_secrets = False
    refusals = {
        403: (
            "ERCOT's website refused this computer (status 403), as it does for addresses outside the United States.",
            "Download from a US office, or load files that you already have with `bess-xl import`.",
        )
    }

    def documents(self, feed: Feed) -> list[Document]:
        def read(answer: Any) -> list[Document | None]:
            entries = [entry["Document"] for entry in answer["ListDocsByRptTypeRes"].get("DocumentList") or []]
            return [_document(feed, e["DocID"], e["ConstructedName"], e["PublishDate"]) for e in entries]

        query = {"reportTypeId": feed.type_id}
        poll = partial(self.call_json, "GET", "/misapp/servlets/IceDocListJsonWS", read, params=query)
        documents = _polled(self.archive, feed, f"website list {feed.name}", poll)
        if not documents and feed.kind != "corrections":
            self._mark_stale(feed)
            raise DownloadError("ERCOT's website lists none.", TRY_LATER)
        return documents

    def fetch(self, feed: Feed, documents: list[Document]) -> list[DownloadError]:
        _check_allowance(self.archive, feed, documents)
        (document,) = documents
        query = {"doclookupId": _id(document)}
        try:
            content = self.call("GET", "/misdownload/servlets/mirDownload", _check_zip, params=query)
        except DownloadError:  # ERCOT may have replaced the document since we saw the list
            self._mark_stale(feed)
            raise
        self.archive.keep(feed, document, content)
        return []

    def _mark_stale(self, feed: Feed) -> None:
        """Have the list polled again as soon as the limit allows."""
        key = f"website list {feed.name}"
        self.archive.note(key, self.archive.recall(key) | {"stale": True})


class SignIn(Service):
    title = "ERCOT's sign-in service"
    variable = "BESS_XL_ERCOT_TOKEN_URL"
    address = "https://ercotb2c.b2clogin.com/ercotb2c.onmicrosoft.com/B2C_1_PUBAPI-ROPC-FLOW/oauth2/v2.0/token"
    calls_a_minute = 30
    refusals = dict.fromkeys((400, 401, 403), ("ERCOT does not accept your user name and password.", _LOG_IN_AGAIN))

    def token(self, username: str, password: str) -> str:
        def read(answer: Any) -> str:
            if not HEADER_VALUE.fullmatch(answer["id_token"]):
                raise BadAnswer("no usable token")
            return answer["id_token"]

        form = {
            "grant_type": "password",
            "username": username,
            "password": password,
            "response_type": "id_token",
            "client_id": _CLIENT_ID,
            "scope": f"openid {_CLIENT_ID} offline_access",
        }
        try:
            return self.call_json("POST", "", read, data=form)
        except DownloadError as error:  # never tried again in this run: wrong passwords can lock the account
            raise ServiceClosed(error.cause, error.remedy) from None


class Api(Service, httpx.Auth):
    """The archives of the Public API. The links in its answers are never followed, so the key goes to one host."""

    title = "ERCOT's API"
    variable = "BESS_XL_ERCOT_API_URL"
    address = "https://api.ercot.com/api/public-reports"
    calls_a_minute = 30
    passing_statuses = (400, 408)  # it has answered 400 to good requests when overloaded
    refusals = {
        401: ("ERCOT's API does not accept your subscription key or account.", _LOG_IN_AGAIN),
        403: (
            "ERCOT's API refused this computer or key (status 403). It serves US addresses only.",
            "Download from a US office, and check your subscription at https://apiexplorer.ercot.com.",
        ),
    }

    def __init__(self, archive: Archive) -> None:
        self._account = ACCOUNTS["ERCOT"].read("Hubs and zones need no account: leave out --all-nodes.")
        SignIn.url()  # a bad address is to show before any call
        super().__init__(archive)
        self.client.headers["Ocp-Apim-Subscription-Key"] = self._account["key"]
        self.client.auth = self
        self._token, self._token_until = "", 0.0

    def auth_flow(self, request: httpx.Request) -> Generator[httpx.Request, httpx.Response, None]:
        """Sign in when the token is old, and once more if ERCOT drops it early."""
        for _ in range(2):
            if timing.now() >= self._token_until:
                sign_in = SignIn(self.archive)
                sign_in.pulse = self.pulse
                with sign_in.client:
                    self._token = sign_in.token(self._account["username"], self._account["password"])
                self._token_until = timing.now() + _TOKEN_SECONDS
            request.headers["Authorization"] = f"Bearer {self._token}"
            if (yield request).status_code != 401:
                return
            self._token_until = 0

    def documents(self, feed: Feed) -> list[Document]:
        """Lists go by calendar month of posting, so that a month that is over is listed once for all time."""
        now = market_now("ERCOT")
        by_year = feed.kind == "corrections"  # they are few, and may come months after the day
        posted_until = now.date() if by_year else min(feed.last + timedelta(1), now.date())
        days = days_between(feed.first - timedelta(1), posted_until)
        documents = []
        for start in sorted({datetime(day.year, 1 if by_year else day.month, 1) for day in days}):
            stop = (start + timedelta(366 if by_year else 31)).replace(day=1)
            key, poll = f"api list {feed.name} {start:%Y-%m}", partial(self._list, feed, start, stop)
            documents += _polled(self.archive, feed, key, poll, closed=now > stop + timedelta(2))
        return documents

    def _list(self, feed: Feed, start: datetime, stop: datetime) -> list[Document | None]:
        def read(answer: Any) -> tuple[dict[str, Document | None], int, int]:
            entries = answer.get("archives") or []
            found = {e["docId"]: _document(feed, e["docId"], e["friendlyName"], e["postDatetime"]) for e in entries}
            return found, int(answer["_meta"]["totalPages"]), int(answer["_meta"].get("totalRecords") or 0)

        query = {"postDatetimeFrom": start.isoformat(), "postDatetimeTo": stop.isoformat(), "size": 1000}
        listed: dict[str, Document | None] = {}
        promised = 0
        for page in range(1, _MOST_PAGES + 1):
            found, pages, records = self.call_json("GET", f"/archive/{feed.name}", read, params=query | {"page": page})
            # Postings that arrive meanwhile raise the later pages' count, and are for the next run.
            promised = promised or records
            listed |= found
            if page >= pages or not found:
                break
        if page < pages or len(listed) < promised:
            raise DownloadError(f"ERCOT's API sent only a part of its list for {start:%B %Y}.", TRY_LATER)
        return list(listed.values())

    def fetch(self, feed: Feed, documents: list[Document]) -> list[DownloadError]:
        """One document that ERCOT will not serve spoils its whole batch with status 400, so such a batch is halved.

        A document that was once refused is from then on asked for last and alone, so that it holds up nothing.
        """
        _check_allowance(self.archive, feed, documents)
        key = f"api withheld {feed.name}"
        refused = self.archive.recall(key) or []
        batches = [[d for d in documents if d.name not in refused], *([d] for d in documents if d.name in refused)]
        in_a_row = 0
        while batches:
            batch = batches.pop(0)
            if self._fetch_bundle(feed, batch):
                in_a_row = 0
            elif len(batch) > 1:
                batches[:0] = batch[: len(batch) // 2], batch[len(batch) // 2 :]
            elif batch[0].name not in refused:
                refused.append(batch[0].name)
                self.archive.note(key, refused)
                batches.append(batch)
                if (in_a_row := in_a_row + 1) == _REFUSALS_IN_A_ROW:  # it is overloaded
                    raise DownloadError("ERCOT's API answered with status 400.", TRY_LATER)
        missing = [f"{d.day} (document {_id(d)})" for d in documents if not self.archive.has(feed, d)]
        cause = f"ERCOT's API left out {len(missing):,} of the files of {feed.title}: {some_names(missing)}."
        remedy = f"{TRY_LATER} If they stay missing, get them from ERCOT and load them with `bess-xl import`."
        return [DownloadError(cause, remedy)] if missing else []

    def _fetch_bundle(self, feed: Feed, documents: list[Document]) -> bool:
        """False if ERCOT refuses the batch. What a bundle leaves out, or holds damaged, is asked for once more."""
        path, check = f"/archive/{feed.name}/download", partial(_check_zip, may_be_empty=True)
        for _ in range(2):
            if not (missing := {str(_id(d)): d for d in documents if not self.archive.has(feed, d)}):
                break
            if not (content := self.call("POST", path, check, absent=400, json={"docIds": list(map(int, missing))})):
                return False
            bundle = ZipFile(BytesIO(content))
            for name in bundle.namelist():
                if document := missing.get(name.partition(".")[0]):
                    with suppress(BadAnswer):
                        self.archive.keep(feed, document, _check_zip(bundle.read(name)))
        return True


def _document(feed: Feed, document_id: object, title: str, posted_text: str) -> Document | None:
    """The document behind an entry in one of ERCOT's lists, or `None` if it is of no use to us."""
    # The UTC offset has been wrong around clock changes; the wall time has not.
    posted = datetime.fromisoformat(posted_text).replace(tzinfo=None)
    if not re.fullmatch(r"[0-9]{1,20}", str(document_id)):  # it becomes a file name
        raise ValueError("not a document id")
    day = None if _XML_TWIN.search(title.strip()) else _day(feed, title.strip(), posted)
    return Document(day, posted, f"{document_id}.zip") if day else None


def _day(feed: Feed, title: str, posted: datetime) -> date | None:
    if feed.kind == "yearly":
        year = _YEAR.search(title)
        return date(int(year[1]), 1, 1) if year else None
    if feed.kind != "daily":
        return posted.date() if re.search(_WANTED_TITLES[feed.kind], title, re.IGNORECASE) else None
    if feed.market == "real_time":
        named = _INTERVAL_END.search(title)
        end = datetime.strptime(named[1], "%Y%m%d_%H%M") if named else posted
        return (end - timedelta(minutes=15)).date()
    # Bids close at 10:00 on the day before delivery, so what is posted in the 24 hours after is for that delivery day.
    return (posted + timedelta(hours=14)).date()


def _id(document: Document) -> int:
    return int(document.name.removesuffix(".zip"))


def _polled(
    archive: Archive, feed: Feed, key: str, poll: Callable[[], list[Document | None]], closed: bool = False
) -> list[Document]:
    """A list of documents, from ERCOT if its limit on polls in a publication period allows, or else as last seen.

    A `closed` list is of a time that is over, so once it has been seen to hold something it is not asked for again.
    """
    daily = QUARTER_HOUR if feed.market == "real_time" else DAY
    period = {"daily": daily, "corrections": DAY}.get(feed.kind, 7 * DAY)
    seen, now = archive.recall(key) or {"polls": [], "final": False}, timing.now()
    polls = [moment for moment in seen["polls"] if now - period < moment <= now]
    due = not polls or seen.get("stale") or now - polls[-1] >= period / _POLLS_A_PERIOD
    if due and not seen["final"] and len(polls) < _POLLS_A_PERIOD:
        rows = [document.as_row() for document in poll() if document]
        seen = {"polls": [*polls, now], "documents": rows, "final": closed and bool(rows)}
        archive.note(key, seen)
    return from_rows(seen["documents"])


def _check_allowance(archive: Archive, feed: Feed, documents: list[Document]) -> None:
    """Only a user who deletes raw files can come up against this."""
    query = "SELECT count(*) FROM fetched WHERE feed = ? AND name = ? AND at > ?"
    for document in documents:
        if archive.sql(query, (feed.name, document.name, timing.now() - 366 * DAY)).fetchone()[0] >= _FETCHES_A_YEAR:
            raise DownloadError(
                f"ERCOT's terms allow {_FETCHES_A_YEAR} downloads of a report in 12 months, and this one has had them.",
                f"Put a copy back at {archive.path(feed, document)}.",
            )


def _check_zip(content: bytes, may_be_empty: bool = False) -> bytes:
    """The content, once every member has passed its checksum."""
    with suppress(BadZipFile, zlib.error, EOFError, RuntimeError, ValueError), ZipFile(BytesIO(content)) as file:
        size = sum(member.file_size for member in file.infolist())
        if size > LARGEST_UNZIPPED_BYTES:
            raise BadAnswer("a zip file far larger than any report")
        if not size and not may_be_empty:
            raise BadAnswer("an empty zip file")
        if file.testzip() is None:
            return content
    raise BadAnswer("a zip file that is cut off or damaged")
