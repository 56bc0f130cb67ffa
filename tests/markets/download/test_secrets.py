"""Keys, passwords and tokens go to their own service and nowhere else."""

import logging
import traceback
from datetime import date
from urllib.parse import quote_plus

import pytest

from bess_xl.errors import BessError, DownloadError, InputError
from bess_xl.jobs.download import download_prices
from bess_xl.markets.download import ercot, miso
from tests.markets.download.services import SECRETS, Answer, Services, serving

DAY = date(2026, 1, 1)
ONE_DAY = {"start": DAY, "end": DAY, "all_nodes": True, "market": "day_ahead"}


@pytest.fixture
def other_host(services):
    services.post_day(DAY, intervals=0)
    with serving(Services()) as other:
        services.link_host = other.url
        yield other


def shown(text):
    return [secret for secret in SECRETS if secret in text or quote_plus(secret) in text]


@pytest.mark.parametrize(("operator", "path"), [("ercot", "/token"), ("ercot", "/api/"), ("miso", "/miso/")])
@pytest.mark.parametrize("status", [302, 307])
def test_a_redirect_is_not_followed_with_secrets(services, other_host, operator, path, status):
    services.fail(path, Answer(status, b"", {"Location": f"{other_host.url}{path}"}), times=100)
    with pytest.raises(DownloadError, match="redirected"):
        download_prices(operator, **ONE_DAY)
    assert other_host.calls == []


def test_links_in_answers_are_not_followed_and_each_service_gets_its_own_secrets_only(services, other_host):
    for operator in ("ercot", "miso"):
        assert download_prices(operator, **ONE_DAY).added
    download_prices("miso", report_files=True, **ONE_DAY)
    assert other_host.calls == []
    sent = {(c.path.split("/")[1], s) for c in services.calls for s in shown(f"{c.headers}{c.body}{c.query}")}
    password, ercot_key, miso_key, token = SECRETS
    assert sent == {("token", password), ("api", ercot_key), ("api", token), ("miso", miso_key)}


@pytest.mark.parametrize("status", [None, 200, 400, 401, 403, 500])
@pytest.mark.parametrize(("operator", "path"), [("ercot", "/token"), ("ercot", "/api/"), ("miso", "/miso/")])
def test_no_secret_reaches_a_message_log_or_file_though_the_service_repeats_it(
    services, other_host, own_home, caplog, operator, path, status
):
    caplog.set_level(logging.DEBUG)
    if status:
        services.fail(path, Answer(status, " ".join(SECRETS).encode()), times=100)
    try:
        told = repr(download_prices(operator, **ONE_DAY))
    except BessError as error:
        told = "".join(traceback.format_exception(error))
    assert ("DownloadReport" in told) == (status is None)
    files = b"".join(file.read_bytes() for file in own_home.rglob("*") if file.is_file())
    assert shown(told + caplog.text + files.decode(errors="replace")) == []


def test_a_key_with_a_line_break_is_refused_without_being_shown(services, monkeypatch):
    monkeypatch.setenv("BESS_XL_MISO_KEY", "firsthalf\nsecondhalf")
    with pytest.raises(InputError, match="cannot be part of it") as refusal:
        download_prices("miso", **ONE_DAY)
    assert "half" not in str(refusal.value)
    assert services.calls == []


@pytest.mark.parametrize(
    ("address", "words"), [("http://mirror.example", "unencrypted"), ("mirror.example", "not a web address")]
)
def test_an_address_unfit_for_a_key_is_refused(monkeypatch, address, words):
    monkeypatch.setenv(miso.Api.variable, address)
    with pytest.raises(InputError, match=words):
        miso.Api.url()  # only reads the setting


def test_a_bad_sign_in_address_shows_before_any_call(services, monkeypatch):
    monkeypatch.setenv(ercot.SignIn.variable, "token")
    with pytest.raises(InputError, match="not a web address"):
        download_prices("ercot", **ONE_DAY)
    assert services.calls == []


def test_the_default_addresses_are_encrypted(monkeypatch):
    for service in (ercot.Website, ercot.Api, ercot.SignIn, miso.Api, miso.Reports):
        with monkeypatch.context() as unset:
            unset.delenv(service.variable)
            assert service.url().scheme == "https"  # only reads the setting
