import json
from datetime import date, timedelta

import pytest

from bess_xl.errors import DownloadError, InputError
from bess_xl.jobs.download import download_prices
from bess_xl.jobs.nodes import list_nodes
from bess_xl.jobs.prices import node_prices
from bess_xl.markets.download import miso
from bess_xl.seconds import DAY
from tests.markets.download.postings import HOURS, price
from tests.markets.download.services import HTML, HUBS, Answer, as_json

DAYS = [date(2026, 1, 1), date(2026, 1, 2)]
DAY_AHEAD = [price(day, hour) for day in DAYS for hour in HOURS]


def download(**options):
    return download_prices("miso", **{"start": DAYS[0], "end": DAYS[-1]} | options)


def edited(change):
    def answer(good):
        content = json.loads(good.body)
        change(content)
        return as_json(content)

    return answer


@pytest.mark.parametrize("route", [{}, {"all_nodes": True}, {"report_files": True}])
def test_each_route_brings_both_markets_once(services, stored, route, tmp_path):
    assert download(**route).warnings == []
    nodes = list_nodes()
    assert set(nodes["node"]) == set(services.miso_nodes if route else HUBS)
    assert set(nodes["operator"]) == {"MISO"}
    assert stored("MINN.HUB") == DAY_AHEAD
    assert stored("MINN.HUB", market="real_time") == [price(day, hour, 100) for day in DAYS for hour in HOURS]

    calls = len(services.calls)
    assert download(**route).files_loaded == 0
    download(**route, db=tmp_path / "second.db")
    assert stored("MINN.HUB", db=tmp_path / "second.db") == DAY_AHEAD
    assert len(services.calls) == calls


def test_summer_hours_are_eastern_standard_time(services):
    day = date(2025, 7, 4)
    services.miso_days["day-ahead"].add(day)
    download(start=day, end=day, market="day_ahead")
    first = node_prices("TEXAS.HUB").iloc[0]
    assert (first["interval_start"].isoformat(), first["price"]) == ("2025-07-04T00:00:00-05:00", 4.01)


def test_without_a_key_the_report_host_is_not_called_unless_asked(services, monkeypatch):
    monkeypatch.delenv("BESS_XL_MISO_KEY")
    with pytest.raises(InputError, match="login miso.*terms forbid automated access.*--report-files"):
        download()
    assert services.calls == []
    assert download(report_files=True).files_fetched == 4


def test_the_default_is_the_last_380_days_and_nothing_that_cannot_exist_yet(services):
    download_prices("miso", market="day_ahead", report_files=True)
    assert services.calls[0].path.endswith("20250106_da_expost_lmp.csv")
    assert services.calls[-1].path.endswith("20260121_da_expost_lmp.csv")


def test_it_stays_under_a_hundred_calls_a_minute(services):
    services.miso_days["day-ahead"].update(DAYS[0] + timedelta(offset) for offset in range(14))
    download(end="2026-01-14", market="day_ahead")
    assert (len(services.calls), services.throttled) == (112, 0)


def test_it_stops_at_the_daily_limit_and_goes_on_mid_day_tomorrow(services, stored, monkeypatch):
    monkeypatch.setattr(miso.Api, "calls_a_day", 4)
    for _ in range(2):
        with pytest.raises(DownloadError, match="4 calls a day.*tomorrow"):
            download(all_nodes=True, market="day_ahead")
    assert len(services.calls) == 4
    services.now += DAY
    download(all_nodes=True, market="day_ahead")
    assert stored("ALTW.WIND1") == DAY_AHEAD
    assert len(services.calls) == len(set(services.delivered)) == 6


def test_misos_own_word_on_the_daily_limit_ends_the_download(services, stored):
    services.fail("/miso/", Answer(403), after=8, times=100)
    with pytest.raises(DownloadError, match="tomorrow"):
        download()
    assert len(services.calls) == 9
    assert stored("MS.HUB") == DAY_AHEAD[:24]


@pytest.mark.parametrize(
    "answer", [Answer(500), Answer(429), HTML, Answer(200), lambda good: Answer(200, good.body[:99])]
)
def test_a_run_of_faults_on_a_later_page_is_waited_out(services, stored, answer):
    services.fail("pageNumber=2", answer, times=5)
    download(all_nodes=True, market="day_ahead")
    assert stored("ALTW.WIND1") == DAY_AHEAD


@pytest.mark.parametrize(
    "change",
    [
        lambda content: content["page"].update(lastPage=True),
        lambda content: content["data"].clear(),
        lambda content: content["data"].pop(),
    ],
)
def test_a_part_of_a_day_is_never_kept(services, stored, change):
    services.fail("2026-01-01/lmp-expost?pageNumber=2", edited(change))
    with pytest.raises(DownloadError, match="only a part of 2026-01-01"):
        download(all_nodes=True, market="day_ahead")
    assert stored("ALTW.WIND1") == DAY_AHEAD[24:]
    download(all_nodes=True, market="day_ahead")
    assert stored("ALTW.WIND1") == DAY_AHEAD


def test_five_minute_prices_are_not_taken_for_hourly_ones(services):
    services.fail("/miso/", edited(lambda c: c["data"][0]["timeInterval"].update(end=f"{DAYS[0]}T00:05:00")), times=6)
    with pytest.raises(DownloadError, match="not for the hours asked"):
        download(end=DAYS[0], market="real_time")
    assert list_nodes().empty


def test_a_null_price_is_missing_and_not_zero(services, stored):
    services.fail("node=MINN.HUB", edited(lambda content: content["data"][0].update(lmp=None)))
    download(market="day_ahead")
    assert stored("MINN.HUB") == DAY_AHEAD[1:]


@pytest.mark.parametrize("answer", [Answer(404), as_json({"data": [], "page": {"lastPage": True}})])
def test_an_absent_day_is_named_and_asked_for_again_later(services, stored, answer):
    services.fail("2026-01-02", answer)
    warning = "The operator offers no day-ahead hub prices for 2026-01-02."
    assert download(market="day_ahead").warnings == download(market="day_ahead").warnings == [warning]
    assert len(services.calls_to("2026-01-02")) == 1
    services.now += DAY
    assert download(market="day_ahead").warnings == []
    assert stored("MINN.HUB") == DAY_AHEAD


@pytest.mark.parametrize("answer", [HTML, lambda good: Answer(200, good.body[:-30])])
def test_a_bad_report_file_is_not_kept(services, answer, own_home):
    services.fail("20260101_da", answer, times=3)
    with pytest.raises(DownloadError, match="2026-01-01"):
        download(report_files=True)
    assert not list(own_home.rglob("20260101_da*"))


def test_three_failed_days_in_a_row_end_the_download(services):
    services.fail("/miso/", Answer(500), times=1000)
    with pytest.raises(DownloadError, match="status 500"):
        download(end="2026-01-15")
    assert len(services.calls) == 3 * 6


@pytest.mark.parametrize("answer", [Answer(403), Answer(410), HTML])
def test_a_failure_of_the_report_files_says_that_they_are_ending(services, answer):
    services.fail("/reports/", answer, times=100)
    with pytest.raises(DownloadError, match="announced the end of its report files"):
        download_prices("miso", start="2026-01-01", end="2026-01-02", report_files=True)


def test_report_files_that_are_gone_say_so_too(services):
    services.fail("/reports/", Answer(404), times=100)
    report = download_prices("miso", start="2026-01-01", end="2026-01-02", report_files=True)
    assert report.warnings and all("announced the end of its report files" in text for text in report.warnings)
