"""Our own tables on a server, which the scripts in sql/ create, and the migration of an earlier store."""

import re
from datetime import timedelta

import sqlalchemy as sa

from bess_xl import folders
from bess_xl.errors import StoreError
from bess_xl.markets.operators import OPERATORS
from bess_xl.store.contract import Rows, newer_format
from bess_xl.store.sql.address import Address, Kind

FORMAT_VERSION = 2
DEFAULT_SCHEMA = "bess_xl"
_COLUMN = re.compile(r"([a-z_]\w*) ([A-Z]+)(?:\((\d+)\)| PRECISION)? (NOT )?NULL")
_TYPES = {"INTEGER": sa.Integer, "BIGINT": sa.BigInteger, "BOOLEAN": sa.Boolean, "DOUBLE": sa.Double}
ADDED_TABLES = ("operator_clock", "outlook", "outlook_series", "outlook_value", "project")
_GRANTS_ON_PRICE = """SELECT a.grantee::regrole::text, a.privilege_type FROM pg_class AS c, aclexplode(c.relacl) AS a
    WHERE c.oid = CAST(:price AS regclass) AND a.privilege_type IN ('SELECT', 'INSERT', 'UPDATE')"""


class Tables:
    """Declared from PostgreSQL's scripts, so that each table is written once. SQL Server's have the same columns."""

    def __init__(self, schema: str) -> None:
        self.schema, self.metadata = schema, sa.MetaData(schema=schema)
        self._statements = script("postgresql", "schema") + script("postgresql", "additions")
        self.info, self.clocks = self._table("store_info"), self._table("operator_clock")
        self.series, self.price, self.owners = map(self._table, ("series", "price", "name_owner"))
        self.facts, self.projects = self._table("node_facts"), self._table("project")
        self.outlook, self.outlook_series = self._table("outlook"), self._table("outlook_series")
        self.outlook_value = self._table("outlook_value")

    def _table(self, name: str) -> sa.Table:
        text = "".join(sql for sql in self._statements if re.match(rf"\w+ TABLE [^.]+\.{name}\s", sql))
        columns = [
            sa.Column(column, sa.Unicode(int(length)) if length else _TYPES[kind], nullable=not required)
            for column, kind, length, required in _COLUMN.findall(text)
        ]
        return sa.Table(name, self.metadata, *columns, implicit_returning=False)


def script(kind: Kind, name: str, schema: str = DEFAULT_SCHEMA) -> list[str]:
    """The statements of a script in sql/, for a store in this schema. Each must be sent on its own."""
    text = (folders.shipped("sql") / kind / f"{name}.sql").read_text(encoding="utf-8")
    text = re.sub(r"^\s*(--.*|GO)$", "", text, flags=re.MULTILINE)
    text = re.sub(rf"\b{DEFAULT_SCHEMA}\b", f'"{schema}"', text)
    return [f"{statement.strip()};" for statement in text.split(";") if statement.strip()]


def _creation(kind: Kind, schema: str) -> list[str]:
    return [statement for name in ("schema", "additions", "views") for statement in script(kind, name, schema)]


def create_store(connection: sa.Connection, kind: Kind, schema: str) -> None:
    """Both servers undo a CREATE with its transaction, so there is never half a store."""
    create_schema, *statements = _creation(kind, schema)
    # An administrator may have made the schema, for a login that could not.
    if schema not in map(str.lower, sa.inspect(connection).get_schema_names()):
        connection.exec_driver_sql(create_schema)
    for statement in statements:
        connection.exec_driver_sql(statement)


def migrate(connection: sa.Connection, kind: Kind, tables: Tables) -> None:
    """Bring a store of format 1 up to date, within a transaction that holds its write lock. No stored row changes."""
    for statement in script(kind, "additions", tables.schema) + script(kind, "views", tables.schema):
        connection.exec_driver_sql(statement)
    note_clocks(connection, kind, tables)
    if kind == "postgresql":  # SQL Server's roles have their rights on the whole schema
        _share_like_prices(connection, f'"{tables.schema}"')


def _share_like_prices(connection: sa.Connection, schema: str) -> None:
    """Whoever may read or load prices may do the same with the added tables, as roles.sql has it."""
    added = ", ".join(f"{schema}.{name}" for name in ADDED_TABLES)
    for role, right in connection.execute(sa.text(_GRANTS_ON_PRICE), {"price": f"{schema}.price"}).all():
        grantee = "PUBLIC" if role == "-" else role.replace("%", "%%")  # the server has quoted it
        connection.exec_driver_sql(f"GRANT {right} ON {added}, {schema}.outlook_values TO {grantee}")
        if right == "INSERT":
            connection.exec_driver_sql(f"GRANT DELETE ON {added} TO {grantee}")


def note_clocks(connection: sa.Connection, kind: Kind, tables: Tables) -> None:
    """Give the views the clock of every operator that they do not know yet."""
    known = set(connection.scalars(sa.select(tables.clocks.c.operator)))
    for operator in OPERATORS:
        if operator.name not in known:
            clock = operator.clock
            name = clock.windows_name if kind == "sqlserver" else clock.option
            row = (name, 0) if clock.fixed_offset is None else ("UTC", clock.fixed_offset // timedelta(minutes=1))
            connection.execute(tables.clocks.insert().values((operator.name, *row)))


def removal(kind: Kind, schema: str) -> list[str]:
    """The statements that take away what `create_store` made, and fail if the schema holds anything else."""
    created = "\n".join(_creation(kind, schema))
    objects = re.findall(
        r"^CREATE (?:OR \w+ )?(SCHEMA|TABLE|VIEW) (?:IF NOT EXISTS )?([\w\".]+)", created, re.MULTILINE
    )
    return [f"DROP {what} IF EXISTS {name}" for what, name in reversed(objects)]


def stored_format(connection: sa.Connection, tables: Tables, address: Address) -> int:
    versions = connection.scalars(sa.select(tables.info.c.format_version)).all()
    if len(versions) != 1:
        raise StoreError(
            f"The price store in {address.label} is damaged: {tables.schema}.store_info must have exactly one row.",
            "Restore it from a backup, or import into another schema with ?schema=NAME in the URL.",
        )
    if versions[0] > FORMAT_VERSION:
        raise newer_format(f"in {address.label}", versions[0], FORMAT_VERSION)
    return versions[0]


def check_texts(table: sa.Table, rows: Rows) -> None:
    """SQL Server counts UTF-16 units, and PostgreSQL has no NUL."""
    for position, column in enumerate(table.c):
        longest = getattr(column.type, "length", 0)
        for text in (str(row[position]) for row in rows if position < len(row)) if longest else ():
            if len(text.encode("utf-16-le", "replace")) > 2 * longest or "\0" in text:
                raise StoreError(
                    f"The {column.name} {text[:40]!r} is longer than {longest} characters or holds a NUL.",
                    "Mend it in the file, and import again.",
                )
