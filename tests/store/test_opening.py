import re
import sqlite3
import subprocess
import sys
from contextlib import closing
from urllib.parse import unquote

import pytest

from bess_xl.errors import InputError, StoreError
from bess_xl.settings import settings_path, update_settings
from bess_xl.store import opening
from bess_xl.store.opening import locate, open_store
from tests.platforms import WINDOWS
from tests.store.sample_prices import batch


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def server_calls(monkeypatch):
    calls = []
    monkeypatch.setattr(opening, "_open_server", lambda url, write, progress: calls.append((url, write)))
    return calls


def fill(db):
    with open_store(db, write=True) as store:
        store.write([batch(["A"], [1])])


def nodes(db):
    with open_store(db) as store:
        return [series.node for series in store.series()]


def test_the_flag_beats_the_environment_which_beats_the_settings(tmp_path, own_home, monkeypatch):
    assert locate() == str(own_home / "prices.db")
    update_settings(db="saved.db")
    assert locate() == locate("") == str(own_home / "saved.db")
    monkeypatch.setenv("BESS_XL_DB", ' "from environment.db" ')
    assert locate() == str(tmp_path / "from environment.db")
    assert locate("flag.db") == str(tmp_path / "flag.db")


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("USERPROFILE" if WINDOWS else "HOME", str(tmp_path))
    assert locate("~/a.db") == str(tmp_path / "a.db")
    assert locate("~no such user.db") == str(tmp_path / "~no such user.db")


def test_a_setting_that_is_not_text_is_refused():
    settings_path().write_text("db = 5")
    with pytest.raises(InputError, match="not text"):
        locate()


def test_the_default_store_is_empty_until_an_import_and_reading_creates_nothing(own_home):
    assert nodes(None) == nodes(locate()) == []
    assert list(own_home.iterdir()) == []
    fill(None)
    assert nodes(None) == ["A"]
    assert [path.name for path in own_home.iterdir()] == ["prices.db"]


@pytest.mark.parametrize("db", ["typo.db", "no/folder/typo.db", "sqlite:///typo.db"])
def test_a_named_store_that_is_not_there_is_an_error(tmp_path, db):
    with pytest.raises(StoreError, match=r"no price store at .*typo\.db"):
        open_store(db)
    assert list(tmp_path.iterdir()) == []


def test_a_folder_or_a_path_through_a_file_is_an_error(tmp_path):
    with pytest.raises(StoreError, match="is a folder"):
        open_store(tmp_path, write=True)
    (tmp_path / "file").touch()
    with pytest.raises(StoreError, match="Cannot open"):
        open_store("file/prices.db", write=True)


@pytest.mark.parametrize("name", ["a b.db", "50%25 #1?mode=ro.db", "Preise für 2024", "new/folder/p.db", ":memory:"])
def test_any_file_name_is_that_file(tmp_path, name):
    name = re.sub("[?:]", "", name) if WINDOWS else name  # no file there can have them
    fill(name)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [tmp_path / name]
    assert nodes(name) == ["A"]


def test_a_sqlite_url_is_the_embedded_store_from_any_folder(tmp_path, monkeypatch):
    fill("sqlite:///my prices.db")
    located = locate("sqlite:///my prices.db")
    monkeypatch.chdir(tmp_path.parent)
    assert nodes(located) == nodes(tmp_path / "my prices.db") == ["A"]


def test_urls_and_other_peoples_sqlite_files_go_to_the_sql_stores_untouched(tmp_path, server_calls):
    with closing(sqlite3.connect(tmp_path / "theirs.db")) as connection:
        connection.execute("CREATE TABLE LMP_2022 (LMP)")
    contents = (tmp_path / "theirs.db").read_bytes()
    open_store("theirs.db", write=True)
    open_store("mssql+pyodbc://me:p%40ss@server.invalid/prices?driver=x")
    (file_url, writes), server = server_calls
    assert (unquote(file_url), writes) == (f"sqlite:///{tmp_path / 'theirs.db'}", True)
    assert server == ("mssql+pyodbc://me:p%40ss@server.invalid/prices?driver=x", False)
    assert (tmp_path / "theirs.db").read_bytes() == contents


@pytest.mark.parametrize(
    "db",
    [
        "Driver={ODBC Driver 18 for SQL Server};Server=s;UID=me;PWD=hunter2",
        "mssql+pyodbc:/me:hunter2@server/prices",
        "jdbc:sqlserver://server;password=hunter2",
    ],
)
def test_a_mistyped_server_address_becomes_no_file_and_its_password_is_not_shown(tmp_path, db):
    with pytest.raises(InputError, match="not a URL") as error:
        open_store(db, write=True)
    assert "hunter2" not in str(error.value)
    assert list(tmp_path.iterdir()) == []


def test_reading_the_embedded_store_imports_no_heavy_package():
    fill("prices.db")
    code = """import sys, bess_xl.store.lookup as lookup, bess_xl.store.opening as opening
lookup.find_node(opening.open_store('prices.db'), 'a')
print(sorted({'pandas', 'pyarrow', 'sqlalchemy', 'numba', 'tomlkit'} & set(sys.modules)))"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
