"""What is particular to SQL Server: its ODBC connection, bulk loads and error numbers."""

import re
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
import sqlalchemy as sa

from bess_xl.arrays import Ints
from bess_xl.errors import StoreError
from bess_xl.store.sql import faults
from bess_xl.store.sql.address import PASSWORD_VARIABLE, Address
from bess_xl.store.sql.faults import Fault

ROWS_PER_BATCH = 50_000
"""pyodbc builds each batch whole in memory."""
SET_LOCK_TIMEOUT = "SET LOCK_TIMEOUT 600000"
SNAPSHOTS_ALLOWED = "SELECT snapshot_isolation_state FROM sys.databases WHERE name = DB_NAME()"

_LABELS = re.compile(r"\[\w{5}\] | \(SQL\w+\)|\[(Microsoft|unixODBC|ODBC Driver[^\]]*|SQL Server|Driver Manager)\]")
_INSTALL_DRIVER = 'Install "ODBC Driver 18 for SQL Server" from Microsoft (https://aka.ms/downloadmsodbcsql).'
_NO_DRIVER = Fault(
    "Cannot load the ODBC driver or data source for {}.",
    "Check its name in the URL. A URL without a database names a data source; a server is written "
    f"mssql://SERVER/DATABASE. {_INSTALL_DRIVER}",
)
_CERTIFICATE = Fault(
    "The certificate of {} could not be verified.",
    "Use the server name that is on the certificate, and have this computer trust its issuer. For a server with a "
    "self-signed certificate, such as a new SQL Server Express, you can give up the check by adding "
    "TrustServerCertificate=yes to the URL's options, as in mssql://SERVER/DATABASE?TrustServerCertificate=yes.",
)
_WINDOWS_LOGIN = Fault(
    "The Windows login to {} failed.",
    "Outside Windows it needs a Kerberos ticket (kinit). For a password login, write mssql://USER@SERVER/DATABASE.",
)
_UNREACHABLE = replace(
    faults.UNREACHABLE,
    remedy=f"{faults.UNREACHABLE.remedy} A named instance needs the SQL Server Browser service, or its port, as in "
    "mssql://SERVER,1433/DATABASE.",
)
# Microsoft's list of transient errors, less a wrong database name, a lock timeout and a server that never answered.
_TRANSIENT = {233, 997, 1204, 1205, 4221, 10053, 10054, 10928, 10929, 40143, 40197, 40501, 40540, 40613}
_TRANSIENT |= {42108, 42109, 49918, 49919, 49920}
_TRANSIENT |= {3961}  # a snapshot that met a change of schema
_BY_NUMBER = [
    ({4060, 911, 916}, faults.NO_DATABASE),  # before the login, since a missing database also fails that
    ({18452}, _WINDOWS_LOGIN),
    ({18456, 18470, 18486, 18487, 18488}, faults.LOGIN),
    ({229, 230, 262, 297, 300, 2760, 15247}, faults.DENIED),
    ({3906}, faults.READ_ONLY),
    ({1101, 1105, 1827, 9002, 40544}, faults.FULL),
    ({1222}, faults.BUSY),
    ({207, 208}, faults.ALTERED),
    (_TRANSIENT, faults.INTERRUPTED),
]


def create_engine(address: Address) -> sa.Engine:
    try:
        import pyodbc
    except ImportError:
        raise StoreError(
            "SQL Server needs ODBC, which is not installed on this computer.",
            f"Install unixODBC (brew install unixodbc, or apt-get install unixodbc). {_INSTALL_DRIVER}",
        ) from None

    pyodbc.pooling = False  # SQLAlchemy has a pool of its own
    text = connection_string(address, pyodbc.drivers())

    def connect() -> Any:
        connection = pyodbc.connect(text, timeout=15)
        connection.execute(SET_LOCK_TIMEOUT).close()
        return connection

    return sa.create_engine("mssql+pyodbc://", creator=connect, fast_executemany=True)


def connection_string(address: Address, installed_drivers: list[str]) -> str:
    keywords = {}
    if not address.options.keys() & {"driver", "dsn"}:
        keywords["driver"] = newest_driver(installed_drivers)
    if address.host:
        keywords["server"] = address.host + (f",{address.port}" if address.port else "")
    if address.database:
        keywords["database"] = address.database
    # Driver 17 checks nothing unless asked. LocalDB is a pipe on this computer, and cannot encrypt.
    keywords["encrypt"] = "no" if address.host.lower().startswith("(localdb)") else "yes"
    keywords["trustservercertificate"] = "no"
    keywords["app"] = "bess-xl"
    other_login = address.options.keys() & {"authentication", "trusted_connection"}
    if address.user:
        keywords["uid"] = address.user
    elif not other_login:
        keywords["trusted_connection"] = "yes"
    if address.password:
        keywords["pwd"] = address.password
    elif address.user and not other_login:
        raise StoreError(
            f"There is no password for {address.user} on {address.label}.",
            f"Save it with `bess-xl database URL --password`, or put it in {PASSWORD_VARIABLE}. "
            "For a Windows login, leave the user name out of the URL.",
        )
    for key, value in address.options.items():
        # .NET connection strings, which people copy from, say True where ODBC takes only Yes.
        yes_or_no = key in ("encrypt", "trustservercertificate", "trusted_connection")
        keywords[key] = {"true": "yes", "false": "no"}.get(value.lower(), value) if yes_or_no else value
    if "driver" in keywords:
        keywords["driver"] = keywords["driver"].strip("{}")
    return ";".join(f"{key.upper()}={_odbc_value(value)}" for key, value in keywords.items())


def _odbc_value(value: str) -> str:
    return value if re.fullmatch(r"[\w.,/\\-]+", value) else "{" + value.replace("}", "}}") + "}"


def newest_driver(installed: list[str]) -> str:
    versions = {
        int(match[1]): name for name in installed if (match := re.fullmatch(r"ODBC Driver (\d+) for SQL Server", name))
    }
    if max(versions, default=0) < 17:
        raise StoreError("Microsoft's ODBC Driver 17 or 18 for SQL Server is not installed.", _INSTALL_DRIVER)
    return versions[max(versions)]


def snapshot_isolation(connection: sa.Connection) -> str | None:
    """Snapshots are off in a new database, and turning them on is for its administrator to decide."""
    return "SNAPSHOT" if connection.exec_driver_sql(SNAPSHOTS_ALLOWED).scalar() == 1 else None


def insert_rows(connection: Any, table: sa.Table, series_ids: Ints, positions: Ints, values_e4: Ints) -> None:
    """Whole numbers alone, straight into the table: the driver has no type to misjudge and nothing to round."""
    statement = f'INSERT INTO "{table.schema}".{table.name} ({", ".join(table.c.keys())}) VALUES (?, ?, ?)'
    rows = np.column_stack([series_ids, positions, values_e4])
    with closing(connection.cursor()) as cursor:
        cursor.fast_executemany = True
        for first in range(0, len(rows), ROWS_PER_BATCH):
            cursor.executemany(statement, rows[first : first + ROWS_PER_BATCH].tolist())


def diagnose(error: BaseException) -> tuple[Fault, str]:
    """pyodbc gives the SQLSTATE first, and SQL Server's own numbers only inside the text."""
    state, text = str(error.args[0]) if error.args else "", str(error.args[-1]) if error.args else ""
    numbers = {int(number) for number in re.findall(r"\((\d+)\)(?= \(SQL|;|$)", text)}
    detail = _LABELS.sub("", text)
    for known, fault in _BY_NUMBER:
        if numbers & known:
            return fault, detail
    if state in ("IM002", "IM003") or "Can't open lib" in text:
        return _NO_DRIVER, detail
    if re.search("certificate|principal name is incorrect", text, re.IGNORECASE):
        return _CERTIFICATE, detail
    if re.search("SSPI|Kerberos", text):
        return _WINDOWS_LOGIN, detail
    by_state = {"28000": faults.LOGIN, "08001": _UNREACHABLE, "HYT00": _UNREACHABLE}
    by_state |= dict.fromkeys(["08S01", "08S02", "08003", "08007", "40001"], faults.INTERRUPTED)
    return by_state.get(state, faults.OTHER), detail
