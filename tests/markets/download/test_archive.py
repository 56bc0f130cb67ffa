"""The folder of raw files: shared by one download at a time, and whole after any mishap."""

import errno
import json
import os
import shutil
import socket
import sqlite3
import ssl
import subprocess
import sys
from contextlib import closing
from datetime import date

import pytest

from bess_xl.errors import DownloadError, FileError, StoreError
from bess_xl.jobs.download import download_prices
from bess_xl.markets.download import ercot, service
from bess_xl.markets.download.archive import open_archive
from tests.markets.download import postings
from tests.markets.download.services import serving


def download(**options):
    return download_prices("ercot", start="2025-01-01", **options)


def test_a_second_download_at_the_same_time_is_refused(services, own_home):
    with open_archive(own_home / "downloads" / "ercot"), pytest.raises(DownloadError, match="Another download"):
        download()
    assert services.calls == []


def test_a_killed_download_is_finished_by_the_next(services, stored):
    script = (
        "from bess_xl.markets.download.archive import timing; from bess_xl.cli import main\n"
        f"timing.now, timing.sleep = lambda: {services.now}, lambda seconds: None\n"
        "main(['download', 'ercot', '--from', '2025-01-01'])"
    )

    def kill(good):
        process.kill()
        return good._replace(body=b"", headers={"Content-Length": len(good.body)})

    services.fail("mirDownload", kill, after=3)
    process = subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.DEVNULL)
    assert process.wait(60) != 0
    assert download_prices("ercot").files_fetched == 5
    assert len(stored("HB_NORTH")) == 96


def test_a_full_disk_is_one_clear_error_and_loses_nothing(monkeypatch, stored):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    download(end="2025-12-31")
    with monkeypatch.context() as disk, pytest.raises(FileError, match="No space left.*Free some space"):
        disk.setattr(os, "fsync", full)
        download()
    assert download().files_fetched == 3
    assert len(stored("HB_NORTH")) == 96


def test_after_a_damaged_ledger_is_deleted_no_file_is_fetched_again():
    ledger = download().folder / "ledger.db"
    ledger.write_bytes(b"not a database" * 100)
    with pytest.raises(DownloadError, match="damaged. Delete it"):
        download()
    ledger.unlink()
    report = download()
    assert (report.files_fetched, report.files_loaded, report.added) == (0, 8, 0)


def test_a_report_kept_in_the_released_format_is_loaded_and_not_listed_again(services, stored, own_home):
    folder = own_home / "downloads" / "ercot"
    (folder / "np4-181-er" / "2012").mkdir(parents=True)
    (folder / "np4-181-er" / "2012" / "77.zip").write_bytes(postings.ancillary_year([date(2012, 6, 1)]))
    row = ["2012-01-01", "2013-01-01T08:00:00", "77.zip"]
    listed = json.dumps({"polls": [services.now - 60], "documents": [row], "final": False, "doubted": False})
    with closing(sqlite3.connect(folder / "ledger.db")) as ledger, ledger:
        ledger.executescript(
            "CREATE TABLE fetched (feed TEXT, name TEXT, day TEXT, posted TEXT, at REAL);"
            "CREATE TABLE notes (key TEXT PRIMARY KEY, value TEXT); PRAGMA user_version = 1"
        )
        ledger.execute("INSERT INTO fetched VALUES ('np4-181-er', '77.zip', ?, ?, 0)", row[:2])
        notes = {"website list np4-181-er": listed, "first day np4-181-er": '"2012-01-01"'}
        ledger.executemany("INSERT INTO notes VALUES (?, ?)", notes.items())
    download_prices("ercot", market="ancillary")
    assert stored("REGUP", market="ancillary") == [2] * 24
    assert [call.query for call in services.calls if "13091" in call.query.values()] == []


def test_a_ledger_from_a_newer_version_is_refused():
    with closing(sqlite3.connect(download(market="ancillary").folder / "ledger.db")) as ledger:
        ledger.execute("PRAGMA user_version = 2")
    with pytest.raises(DownloadError, match="newer version"):
        download()


def test_an_unusable_store_shows_before_anything_is_fetched(services, tmp_path):
    (tmp_path / "notes.txt").write_text("not a store " * 100)
    with pytest.raises(StoreError):
        download(db=tmp_path / "notes.txt")
    assert services.calls == []


@pytest.mark.parametrize(("module", "limit"), [(service, "LARGEST_ANSWER_BYTES"), (ercot, "LARGEST_UNZIPPED_BYTES")])
def test_an_answer_past_the_size_limits_is_refused(monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 2000)
    with pytest.raises(DownloadError, match="far (more|larger) than any report"):
        download()


def test_a_service_that_has_stopped_is_named(monkeypatch):
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        monkeypatch.setenv("BESS_XL_ERCOT_URL", f"http://127.0.0.1:{not_listening.getsockname()[1]}")
        with pytest.raises(DownloadError, match="^Cannot reach ERCOT's website at 127.0.0.1. Check the internet"):
            download()


def test_an_unknown_certificate_is_refused_until_the_user_trusts_it(services, monkeypatch, tmp_path):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=test -days 2"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([*request.split(), *names], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    with serving(services, tls):
        monkeypatch.setenv("BESS_XL_ERCOT_URL", f"{services.url}/mis")
        monkeypatch.delenv("SSL_CERT_FILE", raising=False)
        with pytest.raises(DownloadError, match="does not trust the certificate"):
            download(market="ancillary")
        monkeypatch.setenv("BESS_XL_MISO_API_URL", f"{services.url}/miso")
        with pytest.raises(DownloadError, match="intermediate certificate"):
            download_prices("miso", start="2026-01-01", end="2026-01-01")
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert download(market="ancillary").files_fetched == 3
