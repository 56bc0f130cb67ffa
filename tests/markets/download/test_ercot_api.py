"""Every node, with an account."""

import io
import zipfile
from datetime import date, datetime
from email.utils import formatdate

import pytest

from bess_xl.errors import DownloadError, InputError
from bess_xl.jobs.download import download_prices
from bess_xl.jobs.nodes import list_nodes
from bess_xl.seconds import DAY
from tests.markets.download import postings
from tests.markets.download.postings import HOURS, price
from tests.markets.download.services import HTML, Answer, as_json

DAYS = [date(2025, 12, 31), date(2026, 1, 1), date(2026, 1, 2)]
BUS_PRICES = [price(day, hour, 200) for day in DAYS for hour in HOURS]


@pytest.fixture(autouse=True)
def nodes_on_offer(services):
    for day in (date(2025, 12, 30), *DAYS, date(2026, 1, 3)):
        services.post_day(day, intervals=96 if day == DAYS[1] else 1)


def download(**options):
    return download_prices(
        "ercot", all_nodes=True, **{"start": DAYS[0], "end": DAYS[-1], "market": "day_ahead"} | options
    )


def bus_postings(services):
    return [posting for posting in services.postings if posting.product == "np4-183-cd"]


def test_it_brings_exactly_the_days_asked_through_every_page_of_the_lists(services, stored):
    assert download(market=None).warnings == []
    assert stored("0001") == BUS_PRICES
    assert stored("SOLAR_RN") == [price(day, hour, 300) for day in DAYS for hour in HOURS]
    whole_day = [price(DAYS[1], hour, 400) for hour in HOURS for _ in range(4)]
    assert stored("SOLAR_RN", market="real_time") == [431.24, *whole_day, 402.24]
    assert any(call.query.get("page") == "2" for call in services.calls)
    assert len(services.calls_to("/token")) == 1


def test_catching_up_lists_only_the_open_month_and_fetches_only_the_new_days(services, stored):
    download()
    services.now += DAY
    services.calls.clear()
    report = download(start=None, end="2026-01-03")
    assert (report.files_fetched, report.files_loaded) == (2, 2)
    assert [call.query["postDatetimeFrom"] for call in services.calls_to("np4-183") if call.query] == [
        "2026-01-01T00:00:00"
    ]
    assert len(stored("0001")) == 96


def test_a_long_download_stays_under_thirty_calls_a_minute(services):
    for start in ("2025-04-01", "2024-04-01"):  # the second run begins in the first one's minute
        download(start=start)
    assert len(services.calls_to("/api/")) > 50
    assert services.throttled == 0


@pytest.mark.parametrize(("headers", "seconds"), [({}, 60), ({"Retry-After": "7"}, 7)])
def test_when_throttled_it_waits(services, stored, headers, seconds):
    services.fail("np4-183-cd/download", Answer(429, b"{}", headers), times=4)
    download()
    first, second, *_ = services.calls_to("np4-183-cd/download")
    assert seconds <= second.at - first.at < seconds + 3
    assert stored("0001") == BUS_PRICES


def test_when_throttled_until_a_moment_it_waits_for_that(services):
    until = services.now + 300
    services.fail("np4-183-cd/download", Answer(429, b"", {"Retry-After": formatdate(until, usegmt=True)}))
    download()
    assert until <= services.calls_to("np4-183-cd/download")[1].at < until + 3


@pytest.mark.parametrize(("headers", "calls"), [({}, 6), ({"Retry-After": "3600"}, 1)])
def test_endless_throttling_ends_the_download(services, headers, calls):
    services.fail("/api/", Answer(429, b"", headers), times=1000)
    with pytest.raises(DownloadError, match="too many requests"):
        download()
    assert len(services.calls_to("/api/")) == calls


@pytest.mark.parametrize("lapse", ["an hour passes", "ERCOT drops it early"])
def test_an_expired_token_is_replaced(services, stored, lapse):
    def expire(good):
        services.tokens.clear() if lapse == "ERCOT drops it early" else services.sleep(3601)
        return good

    services.fail("/archive/np4-183-cd?", expire)
    download()
    assert len(services.calls_to("/token")) == 2
    assert stored("0001") == BUS_PRICES


@pytest.mark.parametrize(
    "answer", [HTML, Answer(200), Answer(400), Answer(502), lambda good: Answer(200, good.body[:-30])]
)
def test_a_passing_fault_in_a_list_or_a_bundle_is_tried_again(services, stored, answer):
    services.fail("/archive/np4-183-cd?", answer, times=2)
    services.fail("np4-183-cd/download", answer, times=2)
    download()
    assert stored("0001") == BUS_PRICES


def test_a_list_with_an_empty_page_is_not_taken_for_whole(services, stored):
    services.fail("page=2", as_json({"_meta": {"totalPages": 2, "totalRecords": 99}, "archives": []}))
    with pytest.raises(DownloadError, match="only a part of its list for January 2026"):
        download(market="real_time")
    download(market="real_time")
    assert len(stored("SOLAR_RN", market="real_time")) == 98


def test_a_file_left_out_of_a_bundle_is_reported_and_alone_asked_for_again(services, stored):
    services.withheld.add(bus_postings(services)[2].id)
    with pytest.raises(DownloadError, match="left out 1 of the files"):
        download()
    assert stored("0001") == BUS_PRICES[:24] + BUS_PRICES[48:]
    services.withheld.clear()
    assert download().files_fetched == 1
    assert stored("0001") == BUS_PRICES
    assert len(set(services.delivered)) == len(services.delivered)


def test_a_cut_off_zip_inside_a_whole_bundle_is_asked_for_again(services, stored):
    def cut_one(good):
        bundle = zipfile.ZipFile(io.BytesIO(good.body))
        members = {name: bundle.read(name) for name in bundle.namelist()}
        members[min(members)] = members[min(members)][:-30]
        return Answer(200, postings.zipped(members))

    services.fail("np4-183-cd/download", cut_one)
    download()
    assert stored("0001") == BUS_PRICES


def test_a_repeated_posting_wins_even_if_the_first_arrives_after_it(services, stored):
    services.withheld.add(bus_postings(services)[2].id)
    services.post("np4-183-cd", "DAMHRLMPNP4183_csv", datetime(2025, 12, 31, 18), postings.bus_day(DAYS[1], base=900))
    with pytest.raises(DownloadError):
        download()
    services.withheld.clear()
    download()
    assert stored("0001")[24] == 901.01


def test_corrections_come_from_the_api_and_reach_days_that_are_loaded_later(services, stored):
    services.post_correction(datetime(2026, 1, 15), (DAYS[0], 2, "SOLAR_RN", 12.3456))
    assert download(start=DAYS[1]).corrected == 0
    assert download().corrected == 1
    assert stored("SOLAR_RN")[:3] == [331.01, 12.3456, 331.03]
    assert len(services.calls_to("np4-196-m/download")) == 1


@pytest.mark.parametrize("bus_is_stored", [True, False])
def test_a_bus_correction_never_reaches_the_settlement_point_of_the_same_name(services, stored, bus_is_stored):
    if bus_is_stored:
        services.post("np4-183-cd", "DAM_csv", datetime(2025, 12, 30, 14), postings.bus_day(DAYS[0], bus="SOLAR_RN"))
    content = postings.bus_correction(DAYS[0], "SOLAR_RN", 7)
    services.post("np4-196-m", "pricecorrection_DAM_EBLMP_NP4196_csv", datetime(2026, 1, 15), content)
    assert download().corrected == bus_is_stored
    assert stored("SOLAR_RN")[0] == 331.01
    assert len(list_nodes("SOLAR_RN")) == 1 + bus_is_stored
    assert not bus_is_stored or stored("SOLAR_RN (bus)")[0] == 7


def test_days_that_ercot_lacks_are_named():
    warnings = download(start="2025-12-27", end="2026-01-04").warnings
    assert "The operator offers no day-ahead bus prices for 2025-12-27 to 2025-12-29, 2026-01-04." in warnings


def test_without_an_account_it_says_how_to_get_one_before_any_call(services, monkeypatch):
    monkeypatch.delenv("BESS_XL_ERCOT_PASSWORD")
    with pytest.raises(InputError, match="no password.*bess-xl login ercot.*BESS_XL_ERCOT_PASSWORD"):
        download()
    assert services.calls == []


def test_a_wrong_password_is_tried_once_and_the_hubs_still_load(services, stored, monkeypatch):
    monkeypatch.setenv("BESS_XL_ERCOT_PASSWORD", "wrong")
    with pytest.raises(DownloadError, match="user name and password"):
        download()
    assert len(services.calls_to("/token")) == 1
    assert len(stored("HB_NORTH")) == 96


def test_a_wrong_key_is_tried_with_one_new_token_and_then_named(services, monkeypatch):
    monkeypatch.setenv("BESS_XL_ERCOT_KEY", "wrong")
    with pytest.raises(DownloadError, match="does not accept your subscription key"):
        download()
    assert len(services.calls_to("/token")) == len(services.calls_to("/api/")) == 2


def test_a_document_that_is_listed_but_not_served_holds_up_no_other(services, stored):
    bad = bus_postings(services)[2]
    services.unserved = {bad.id}
    with pytest.raises(DownloadError, match=rf"bus prices: 2026-01-01 \(document {bad.id}\)"):
        download()
    assert stored("0001") == BUS_PRICES[:24] + BUS_PRICES[48:]
    assert len(services.delivered) == len(set(services.delivered))

    services.calls.clear()
    with pytest.raises(DownloadError, match=f"document {bad.id}"):
        download()
    assert len(services.calls_to("np4-183-cd/download")) == 1
    services.unserved.clear()
    download()
    assert stored("0001") == BUS_PRICES


def test_a_service_that_refuses_everything_is_not_asked_for_each_document(services, stored):
    quarters = sorted((p for p in services.postings if p.product == "np6-905-cd"), key=lambda p: p.posted)
    services.unserved = {posting.id for posting in quarters}
    with pytest.raises(DownloadError, match="status 400"):
        download(market="real_time")
    assert len(services.calls_to("np6-905-cd/download")) < 40

    # A run of documents that stay bad does not keep the rest out for good.
    services.unserved = {posting.id for posting in quarters[:8]}
    with pytest.raises(DownloadError, match="left out 7 of the files"):
        download(market="real_time")
    assert len(stored("SOLAR_RN", market="real_time")) == 98 - 7
