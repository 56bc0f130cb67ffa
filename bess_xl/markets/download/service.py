"""Calling a web service: within its rate limit, again after a passing fault, and without giving secrets away.

No message here quotes an answer or an error of the HTTP library, because either can repeat a key or a password.
"""

import json
import os
import ssl
from collections.abc import Callable, Mapping
from email.utils import mktime_tz, parsedate_tz
from io import BytesIO
from typing import Any, TypeVar

import httpx
import tenacity
import truststore

from bess_xl.errors import BessError, DownloadError, InputError
from bess_xl.markets.download.archive import Archive, Document, Feed, timing
from bess_xl.seconds import DAY
from bess_xl.version import __version__

T = TypeVar("T")

LARGEST_ANSWER_BYTES = 1 << 30
TRY_LATER = "Run the download again later: it goes on from where it stopped."
_LONGEST_WAIT_SECONDS = 600
_THROTTLED_TRIES = 6
_LOOPBACK = ("127.0.0.1", "localhost", "::1")


class ServiceClosed(BessError):
    """No further call to this service can succeed for now."""


class BadAnswer(Exception):
    """An answer is not what was asked for. The text completes "The service sent...", and never quotes it."""


class Service:
    """A subclass states the service's terms, and says how to list and fetch its documents."""

    title: str
    variable: str
    """The environment variable that replaces `address`."""
    address: str
    calls_a_minute: int
    calls_a_day: int | None = None
    tries = 3
    passing_statuses: tuple[int, ...] = (408,)
    """Besides the 500s, those after which a call is worth making again."""
    carries_secrets = True
    refusals: Mapping[int, tuple[str, str]] = {}
    """The cause and the remedy for each status after which no call can succeed."""
    advice = ""
    """Follows each failure, and the warning that some days are not on offer."""

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self.pulse: Callable[[], None] = lambda: None
        """Called about once a second, so that the user can cancel."""
        self._url = self.url()
        try:
            own = bool(os.environ.get("SSL_CERT_FILE"))
            self.client = httpx.Client(
                headers={"User-Agent": f"bess-xl/{__version__}"},
                timeout=httpx.Timeout(180, connect=20),
                follow_redirects=not self.carries_secrets,
                # The system's certificates include an office proxy's, which Python's own list lacks.
                verify=httpx.create_ssl_context() if own else truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
                trust_env=self._url.host not in _LOOPBACK,
                event_hooks={"request": [self._wait_for_turn]},
            )
        except (OSError, ValueError, ImportError, httpx.InvalidURL):
            remedy = "Check HTTPS_PROXY, ALL_PROXY and SSL_CERT_FILE."
            raise DownloadError("The proxy or certificate settings cannot be used.", remedy) from None

    def documents(self, feed: Feed) -> list[Document]:
        """What is on offer for the feed's days. It may name more."""
        raise NotImplementedError

    def fetch(self, feed: Feed, documents: list[Document]) -> list[DownloadError]:
        """Put a batch of documents in the archive. Returns the failures that are no sign of a fault in the service."""
        raise NotImplementedError

    @classmethod
    def url(cls) -> httpx.URL:
        try:
            url = httpx.URL((os.environ.get(cls.variable) or cls.address).strip().rstrip("/"))
        except httpx.InvalidURL:
            url = httpx.URL()
        if url.scheme not in ("http", "https") or not url.host:
            raise InputError(f"{cls.variable} is not a web address.", f"Write it like {cls.address}, or unset it.")
        if cls.carries_secrets and url.scheme == "http" and url.host not in _LOOPBACK:
            raise InputError(f"{cls.variable} would send your key unencrypted.", "Give an https address.")
        return url

    def call(self, method: str, path: str, check: Callable[[bytes], object], absent: int = 0, **request: Any) -> bytes:
        """An answer for which `check` raises no `BadAnswer`, or no bytes if its status is `absent`."""

        def once() -> bytes:
            with self.client.stream(method, f"{self._url}{path}", **request) as response:
                return b"" if response.status_code == absent else self._body(response.raise_for_status(), check)

        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type((httpx.HTTPError, BadAnswer)),
            stop=self._gives_up,
            wait=_seconds_to_wait,
            sleep=self._wait,
            reraise=True,
        )
        try:
            return retrying(once)
        except (httpx.HTTPError, BadAnswer) as error:
            raise self._explained(error) from None

    def call_json(self, method: str, path: str, read: Callable[[Any], T], **request: Any) -> T:
        """What `read` makes of a JSON answer. One of another shape is a bad answer."""
        answers: list[T] = []
        self.call(method, path, lambda body: answers.append(read(json.loads(body))), **request)
        return answers[-1]

    def _body(self, response: httpx.Response, check: Callable[[bytes], object]) -> bytes:
        received = BytesIO()
        for chunk in response.iter_bytes(1 << 18):
            received.write(chunk)
            if received.tell() > LARGEST_ANSWER_BYTES:
                raise DownloadError(f"{self.title} sent far more than any report holds.", TRY_LATER)
            self.pulse()
        if not (body := received.getvalue()):
            raise BadAnswer("an empty answer")
        if body[:100].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
            raise BadAnswer("a web page in place of data")
        try:
            check(body)
        except (ValueError, LookupError, TypeError, AttributeError):
            raise BadAnswer("an answer that bess-xl does not understand") from None
        return body

    def _gives_up(self, state: tenacity.RetryCallState) -> bool:
        status = _status(state.outcome.exception() if state.outcome else None)
        if status == 429:
            return state.attempt_number >= _THROTTLED_TRIES or state.upcoming_sleep > _LONGEST_WAIT_SECONDS
        return state.attempt_number >= self.tries or (0 < status < 500 and status not in self.passing_statuses)

    def _explained(self, error: Exception) -> BessError:
        status, later = _status(error), f"{TRY_LATER} {self.advice}".strip()
        if status in self.refusals:
            return ServiceClosed(*self.refusals[status])
        if status == 429:
            return ServiceClosed(f"{self.title} says that it has had too many requests.", later)
        if 300 <= status < 400:
            return ServiceClosed(
                f"{self.title} redirected the call, and bess-xl sends your key nowhere else.",
                f"If the service has moved, set {self.variable} to its new address.",
            )
        if status:
            return DownloadError(f"{self.title} answered with status {status}.", later)
        if isinstance(error, BadAnswer):
            return DownloadError(f"{self.title} sent {error}.", later)
        if not isinstance(error, httpx.ConnectError | httpx.ConnectTimeout | httpx.ProxyError):
            return DownloadError(f"{self.title} broke off or did not answer in time.", later)
        if "certificate" in str(error).lower():
            return ServiceClosed(
                f"This computer does not trust the certificate of {self._url.host}.",
                "Ask IT to add the issuer to the system's certificates, or name a file of them in SSL_CERT_FILE. "
                "If a browser opens the address, an intermediate certificate may be missing: save its chain there.",
            )
        return ServiceClosed(
            f"Cannot reach {self.title} at {self._url.host}.",
            f"Check the internet connection (behind a proxy, set HTTPS_PROXY), and try again. {self.advice}".strip(),
        )

    def _wait_for_turn(self, request: httpx.Request) -> None:
        """Space calls evenly, a little under the limit, counting those of earlier runs."""
        sql = self.archive.sql
        sql("DELETE FROM calls WHERE service = ? AND at <= ?", (self.variable, timing.now() - DAY))
        calls, last = sql("SELECT count(*), max(at) FROM calls WHERE service = ?", (self.variable,)).fetchone()
        if self.calls_a_day and calls >= self.calls_a_day:
            raise ServiceClosed(
                f"{self.title} allows {self.calls_a_day:,} calls a day, and they are used up.",
                "Run the download again tomorrow: it goes on from where it stopped.",
            )
        spacing = 63 / self.calls_a_minute
        self._wait(min(spacing, (last or 0) + spacing - timing.now()))
        sql("INSERT INTO calls VALUES (?, ?)", (self.variable, timing.now()))

    def _wait(self, seconds: float) -> None:
        self.pulse()
        while seconds > 0:
            timing.sleep(min(seconds, 1))
            seconds -= 1
            self.pulse()


def _status(error: BaseException | None) -> int:
    return error.response.status_code if isinstance(error, httpx.HTTPStatusError) else 0


def _seconds_to_wait(state: tenacity.RetryCallState) -> float:
    """After a fault, twice as long each time. When throttled, as long as the service asks, or else a minute."""
    error: Any = state.outcome.exception() if state.outcome else None
    if _status(error) != 429:
        return tenacity.wait_exponential(5)(state)
    asked = error.response.headers.get("Retry-After", "")
    if until := parsedate_tz(asked):
        return max(1, mktime_tz(until) - timing.now())
    return int(asked) if asked.isdecimal() else 60
