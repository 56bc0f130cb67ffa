"""Which store a `--db` value means, and opening it."""

import os
import re
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote, unquote

from bess_xl import folders
from bess_xl.errors import InputError, StoreError, file_errors
from bess_xl.progress import Progress, silent
from bess_xl.settings import read_settings, settings_path
from bess_xl.store.contract import NoStoreYet, Store
from bess_xl.store.embedded import EmbeddedStore
from bess_xl.store.embedded.file import identify

if TYPE_CHECKING:
    from bess_xl.store.sql.database import Database

_URL = re.compile(r"[A-Za-z][\w+]+://")
_SQLITE_URL = re.compile(r"(sqlite(?:\+\w+)?:///)([^?]+)(\?.*)?")
# A server's address taken for a file name would put its password in messages and on the disk.
_MISTYPED_SERVER = re.compile(
    r"(^|;)\s*(driver|server|dsn|data source|host|pwd|password)\s*=|^(jdbc|mssql|postgres\w*)(\+\w+)?:", re.IGNORECASE
)


def default_path() -> Path:
    return (folders.home() / "prices.db").expanduser().resolve()


def locate(db: str | Path | None = None) -> str:
    """The absolute path or the URL that `db` stands for, so that another process can open the same store.

    Without `db` it is `BESS_XL_DB`, else `db` in the settings, else the user's own store. A URL may hold a password.
    """
    target, folder = _tidy(db) or _tidy(os.environ.get("BESS_XL_DB")), Path()
    if not target:
        saved = read_settings().get("db", "")
        if not isinstance(saved, str):
            raise InputError(f"db in {settings_path()} is not text.", "Write the path or URL in single quotes.")
        target, folder = _tidy(saved), folders.home()
    if not target:
        return str(default_path())
    if (url := _SQLITE_URL.fullmatch(target)) and not url[2].startswith((":memory:", "file:")):
        return url[1] + _in_url((folder / unquote(url[2])).resolve()) + (url[3] or "")
    if _URL.match(target):
        return target
    if _MISTYPED_SERVER.search(target):
        raise InputError(
            "The price store is named by something that looks like a server's address, but is not a URL.",
            "Write it as mssql+pyodbc://SERVER/DATABASE or postgresql://SERVER/DATABASE.",
        )
    return str((folder / os.path.expanduser(target)).resolve())  # noqa: PTH111 (Path raises on a name such as ~x.db)


def is_server(target: str) -> bool:
    return "://" in target and not target.startswith("sqlite")


def without_password(target: str) -> str:
    if not is_server(target):
        return target
    from bess_xl.store.sql.address import parse_address

    return parse_address(target).url


def open_store(db: str | Path | None = None, *, write: bool = False, progress: Progress = silent) -> Store:
    """Open the store that `locate` finds. Only `write` creates one. `progress` hears of waits and of first surveys."""
    target = locate(db)
    sqlite_url = _SQLITE_URL.fullmatch(target)
    if _URL.match(target) and not sqlite_url:
        return _open_server(target, write, progress)

    path = Path(unquote(sqlite_url[2]) if sqlite_url else target)
    with file_errors(
        f"open the price store {path}", "Name a file in a folder that you may use, with --db.", StoreError
    ):
        contents = identify(path) if path.exists() else None
        if contents == "other database":
            return _open_server(target if sqlite_url else f"sqlite:///{_in_url(path)}", write, progress)
        if contents is None and not write and path != default_path():
            raise StoreError(
                f"There is no price store at {path}.",
                "Check the path in --db, BESS_XL_DB or the settings, or load prices there with `bess-xl import`.",
            )
        return EmbeddedStore(path, write=write, progress=progress)


def _open_server(url: str, write: bool, progress: Progress) -> Store:
    from bess_xl.store.sql.address import parse_address  # SQLAlchemy is slow to import, and a file needs none of it
    from bess_xl.store.sql.database import Database

    with ExitStack() as on_failure:
        store = _store_in(on_failure.enter_context(closing(Database(parse_address(url)))), write, progress)
        on_failure.pop_all()
        return store


def _store_in(database: "Database", write: bool, progress: Progress) -> Store:
    """Our store in the schema that the URL names, else our store in `bess_xl`, else the database's yearly tables.

    Only `write` creates anything, and beside yearly tables only in a schema that the URL names.
    """
    from bess_xl.store.sql.store import ServerStore
    from bess_xl.store.sql.tables import DEFAULT_SCHEMA, create_store
    from bess_xl.store.yearly import YearlyStore, import_refusal
    from bess_xl.store.yearly.tables import find_tables, read_mapping

    address = database.address
    schema = address.schema or DEFAULT_SCHEMA
    names = database.table_names()
    store = ServerStore(database, schema, write=write) if _has_store(names, schema) else None

    # Until our tables hold prices they do not hide the user's, and no import may start to hide them unasked.
    if not address.schema and not (store and store.has_prices()):
        mapping = read_mapping()
        if any(mapping.matches(name) for _, name in names):
            if write:
                raise import_refusal(address)
            return YearlyStore(database, find_tables(database, names, mapping), mapping, store, progress)
    if store:
        return store
    if address.kind == "sqlite":
        raise StoreError(
            f"{address.database} is a SQLite database, but neither a price store nor one with tables named like "
            f"{read_mapping().example}.",
            "Name another file with --db. Tables of other names can be mapped under [yearly_tables] in the settings.",
        )
    if not write:
        yearly = "" if address.schema else f", and no tables named like {read_mapping().example}"
        raise NoStoreYet(
            f"Your login sees no price store in the schema {schema} of {address.label}{yearly}.",
            "Load prices with `bess-xl import` or `bess-xl copy`, or ask for the right to read them. "
            "Tables of other names can be mapped under [yearly_tables] in the settings.",
        )
    try:
        database.write(lambda connection: create_store(connection, address.kind, schema))
    except StoreError:
        if not _has_store(database.table_names(), schema):  # another import may have been first
            raise
    return ServerStore(database, schema, write=True)


def _has_store(names: list[tuple[str | None, str]], schema: str) -> bool:
    return any((str(owner).lower(), name) == (schema, "store_info") for owner, name in names)


def _in_url(path: Path) -> str:
    return quote(str(path), safe="/\\: ")


def _tidy(db: str | Path | None) -> str:
    """Windows' Copy as path, and `set NAME="..."`, leave quotes around the value."""
    return str(db or "").strip().strip('"')
