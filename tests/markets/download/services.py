"""A stand-in for ERCOT's and MISO's services on 127.0.0.1, and a clock that makes waiting free.

A test module that imports `services_fixture` has the fixture `services`. It points every address at the stand-in.
"""

import json
import threading
from collections import namedtuple
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest

from bess_xl.markets.clock import ZONES
from bess_xl.markets.download import ercot, miso
from bess_xl.markets.download.archive import timing
from tests.markets.download import postings

USERNAME, PASSWORD, ERCOT_KEY, MISO_KEY = "ana@example.com", "pä ss&word=1", "ercotkey0123", "misokey4567"
TOKEN = "tokenpart"
SECRETS = (PASSWORD, ERCOT_KEY, MISO_KEY, TOKEN)
NOW = datetime(2026, 1, 20, 15)
PRODUCTS = {
    "13060": "np4-180-er",
    "13061": "np6-785-er",
    "13091": "np4-181-er",
    "10008": "np4-160-sg",
    "15933": "pg7-200-er",
    "13044": "np4-196-m",
    "13045": "np4-197-m",
}
HUBS = [f"{n}.HUB" for n in ("ARKANSAS", "ILLINOIS", "INDIANA", "LOUISIANA", "MICHIGAN", "MINN", "MS", "TEXAS")]

Call = namedtuple("Call", "at path query headers body")
Posting = namedtuple("Posting", "id product title posted content")
Answer = namedtuple("Answer", "status body headers", defaults=[b"", {}])
HTML = Answer(200, b"<!DOCTYPE html><html><body>Service unavailable</body></html>")


def as_json(content, status=200):
    return Answer(status, json.dumps(content).encode())


class Services:
    def __init__(self):
        self.now = NOW.replace(tzinfo=ZONES["ERCOT"]).timestamp()
        self.calls, self.throttled, self.delivered = [], 0, []
        self.postings, self.withheld, self.posted_so_far = [], set(), 0
        self.unserved = set()
        self.tokens = {}
        self.miso_days = {"day-ahead": set(), "real-time": set()}
        self.miso_nodes = [*HUBS, "ALTW.WIND1"]
        self.faults = []
        self.url = self.link_host = ""

    def sleep(self, seconds):
        self.now += seconds

    def post(self, product, title, posted, content):
        self.posted_so_far += 1
        self.postings.append(Posting(1000 + self.posted_so_far, product, title, posted, content))
        return self.postings[-1]

    def post_year(self, days, posted):
        """ERCOT's three yearly files, in place of that year's earlier ones."""
        year = days[0].year
        self.postings = [posting for posting in self.postings if not posting.title.endswith(f"_{year}")]
        self.post("np4-180-er", f"DAMLZHBSPP_{year}", posted, postings.day_ahead_year(days))
        self.post("np6-785-er", f"RTMLZHBSPP_{year}", posted, postings.real_time_year(days))
        self.post("np4-181-er", f"DAMASMCPC_{year}", posted, postings.ancillary_year(days))

    def post_day(self, day, intervals=96):
        midnight = datetime(day.year, day.month, day.day)
        eve = midnight - timedelta(hours=11, minutes=30)
        self.post("np4-183-cd", "DAMHRLMPNP4183_csv", eve, postings.bus_day(day))
        self.post("np4-190-cd", "DAMSPNP4190_csv", eve, postings.settlement_point_day(day))
        self.post("np4-188-cd", "DAMCPCNP4188_csv", eve, postings.ancillary_day(day))
        for end in (midnight + timedelta(minutes=15 * n) for n in range(97 - intervals, 97)):
            title = f"SPPHLZNP6905_{end:%Y%m%d_%H%M}_csv"
            self.post("np6-905-cd", title, end + timedelta(minutes=2), postings.real_time_interval(end))

    def post_correction(self, posted, *corrections):
        content = postings.day_ahead_correction(posted, corrections)
        self.post("np4-196-m", "pricecorrection_DAM_SPP_NP4196_xml", posted, postings.zipped({"twin.xml": "<x/>"}))
        return self.post("np4-196-m", "pricecorrection_DAM_SPP_NP4196_csv", posted, content)

    def fail(self, text, answer, times=1, after=0):
        """Spoil calls whose address holds `text`. `answer` may be a function of the good answer."""
        self.faults.append([text, answer, after, after + times, 0])

    def calls_to(self, text):
        return [call for call in self.calls if text in call.path]

    def answer(self, address, headers, body):
        url = urlsplit(address)
        call = Call(self.now, url.path, dict(parse_qsl(url.query)), headers, body)
        self.calls.append(call)
        delivered = len(self.delivered)
        good = getattr(self, "_" + url.path.split("/")[1], lambda call: Answer(404))(call)
        for fault in self.faults:
            text, spoiled, first, stop, seen = fault
            if text in address:
                fault[-1] += 1
                if first <= seen < stop:
                    del self.delivered[delivered:]
                    return spoiled(good) if callable(spoiled) else spoiled
        return good

    def _over_limit(self, prefix, calls_a_minute):
        over = sum(call.at > self.now - 60 and call.path.startswith(prefix) for call in self.calls) > calls_a_minute
        self.throttled += over
        return over

    def _mis(self, call):
        if call.path == "/mis/misapp/servlets/IceDocListJsonWS":
            entries = [
                {
                    "DocID": str(p.id),
                    "FriendlyName": p.title,
                    "ConstructedName": f"rpt.0000000000000000.{p.posted:%Y%m%d.%H%M%S}.{p.title}.zip",
                    "PublishDate": f"{p.posted.isoformat()}-06:00",
                }
                for p in reversed(self.postings)
                if p.product == PRODUCTS[call.query["reportTypeId"]]
            ]
            return as_json({"ListDocsByRptTypeRes": {"DocumentList": [{"Document": entry} for entry in entries]}})
        for posting in self.postings:
            if call.path == "/mis/misdownload/servlets/mirDownload" and str(posting.id) == call.query["doclookupId"]:
                self.delivered.append(posting.id)
                return Answer(200, posting.content)
        return HTML

    def _token(self, call):
        form = dict(parse_qsl(call.body.decode()))
        client = "fec253ea-0d06-4272-a5e6-b478baeecd70"
        if form != {
            "grant_type": "password",
            "username": USERNAME,
            "password": PASSWORD,
            "response_type": "id_token",
            "client_id": client,
            "scope": f"openid {client} offline_access",
        }:
            return as_json({"error": "access_denied", "error_description": f"Invalid: {form}"}, 400)
        token = f"{TOKEN}.{len(self.calls)}"
        self.tokens[f"Bearer {token}"] = self.now
        return as_json({"id_token": token, "access_token": "other", "expires_in": "3600"})

    def _api(self, call):
        issued = self.tokens.get(call.headers["Authorization"], 0)
        if self.now - issued > 3600 or call.headers["Ocp-Apim-Subscription-Key"] != ERCOT_KEY:
            return as_json({"message": f"Access denied: {call.headers}"}, 401)
        if self._over_limit("/api", 30):
            return as_json({"error_key": "throttled", "error_message": "Too Many Requests"}, 429)
        product = call.path.split("/")[3]
        offered = [posting for posting in reversed(self.postings) if posting.product == product]
        if call.path == f"/api/archive/{product}/download":
            ids = json.loads(call.body)["docIds"]
            if len(ids) > 1000 or self.unserved & set(ids):
                return Answer(400)
            sent = [posting for posting in offered if posting.id in ids and posting.id not in self.withheld]
            self.delivered += [posting.id for posting in sent]
            return Answer(200, postings.zipped({f"{p.id}.{p.title}.zip": p.content for p in sent}))
        first, last = (datetime.fromisoformat(call.query[f"postDatetime{edge}"]) for edge in ("From", "To"))
        found = [posting for posting in offered if first <= posting.posted <= last]
        size, page = min(int(call.query["size"]), 50), int(call.query["page"])
        archives = [
            {
                "docId": p.id,
                "friendlyName": p.title,
                "postDatetime": f"{p.posted.isoformat()}.000",
                "_links": {"service": {"href": f"{self.link_host or self.url}/elsewhere?download={p.id}"}},
            }
            for p in found[(page - 1) * size : page * size]
        ]
        meta = {"totalRecords": len(found), "totalPages": -(-len(found) // size), "currentPage": page}
        return as_json({"_meta": meta, "archives": archives})

    def _miso(self, call):
        if call.headers["Ocp-Apim-Subscription-Key"] != MISO_KEY:
            return as_json({"statusCode": 401, "message": f"Access denied: {call.headers}"}, 401)
        if self._over_limit("/miso", 100):
            return Answer(429)
        _, _, market, day, series = call.path.split("/")
        day, midnight = date.fromisoformat(day), datetime.fromisoformat(day)
        final = (call.query.get("preliminaryFinal"), call.query.get("timeResolution")) == ("Final", "hourly")
        if day not in self.miso_days[market] or series != "lmp-expost" or (market == "real-time" and not final):
            return Answer(404)
        rows = [
            {
                "interval": str(hour),
                "timeInterval": {
                    "resolution": "hourly",
                    "start": (midnight + timedelta(hours=hour - 1)).isoformat(),
                    "end": (midnight + timedelta(hours=hour)).isoformat(),
                    "value": str(hour),
                },
                "node": node,
                "lmp": postings.price(day, hour, 0 if market == "day-ahead" else 100),
                "mcc": 0.5,
                "mec": 9,
                "mlc": 0.5,
            }
            for hour in postings.HOURS
            for node in self.miso_nodes
            if call.query.get("node", node) == node
        ]
        page, size = int(call.query.get("pageNumber", 1)), 80
        self.delivered.append((market, day, call.query.get("node"), page))
        paging = {"pageNumber": page, "totalElements": len(rows), "lastPage": page * size >= len(rows)}
        return as_json({"data": rows[(page - 1) * size : page * size], "page": paging})

    def _reports(self, call):
        for market, suffix in (("day-ahead", "da_expost_lmp"), ("real-time", "rt_lmp_final")):
            for day in self.miso_days[market]:
                if call.path == f"/reports/{day:%Y%m%d}_{suffix}.csv":
                    self.delivered.append((market, day))
                    return Answer(200, postings.miso_report(day, market, self.miso_nodes))
        return Answer(404)


@contextmanager
def serving(services, tls=None):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            answer = services.answer(self.path, self.headers, body)
            self.send_response(answer.status)
            for name, value in ({"Content-Length": len(answer.body)} | answer.headers).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(answer.body)

        do_POST = do_GET

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        services.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        thread = threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True)
        thread.start()
        try:
            yield services
        finally:
            server.shutdown()
            thread.join()


@pytest.fixture(name="services")
def services_fixture(monkeypatch):
    """Both operators, with a few days of prices on offer and the user's accounts in the environment."""
    with serving(Services()) as running:
        for service, path in (
            (ercot.Website, "mis"),
            (ercot.Api, "api"),
            (ercot.SignIn, "token"),
            (miso.Api, "miso"),
            (miso.Reports, "reports"),
        ):
            monkeypatch.setenv(service.variable, f"{running.url}/{path}")
        accounts = {
            "ERCOT_USERNAME": USERNAME,
            "ERCOT_PASSWORD": PASSWORD,
            "ERCOT_KEY": ERCOT_KEY,
            "MISO_KEY": MISO_KEY,
        }
        for name, value in accounts.items():
            monkeypatch.setenv(f"BESS_XL_{name}", value)
        monkeypatch.setattr(timing, "now", lambda: running.now)
        monkeypatch.setattr(timing, "sleep", running.sleep)

        running.post_year([date(2025, 12, 30), date(2025, 12, 31)], datetime(2026, 1, 1, 8))
        running.post_year([date(2026, 1, 1), date(2026, 1, 2)], datetime(2026, 1, 18, 8))
        running.post("np4-160-sg", "SP_List_and_EB_Mapping", datetime(2025, 12, 3), postings.mapping("LZ_NORTH"))
        running.post("np4-160-sg", "SP_List_and_EB_Mapping", datetime(2026, 1, 7), postings.mapping("LZ_WEST"))
        running.post("pg7-200-er", "GIS_Report_December2025", datetime(2026, 1, 2), postings.queue(100))
        for days in running.miso_days.values():
            days.update({date(2026, 1, 1), date(2026, 1, 2)})
        yield running
