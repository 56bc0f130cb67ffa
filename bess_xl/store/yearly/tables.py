"""Which tables hold prices, which column is which, and the index that each table should have."""

import re
from dataclasses import dataclass, fields
from typing import Any

import sqlalchemy as sa

from bess_xl.errors import InputError, StoreError
from bess_xl.settings import read_settings, settings_path
from bess_xl.store.sql.database import Database

# The headings of ERCOT's day-ahead reports, without case, spaces and underscores.
_HEADINGS = {
    "date": ("DeliveryDate",),
    "hour": ("HourEnding",),
    "node": ("BusName", "SettlementPoint", "SettlementPointName"),
    "price": ("LMP", "SettlementPointPrice"),
    "flag": ("DSTFlag", "RepeatedHourFlag"),
}
_CHOICES = {"hours": ("ending", "ending_next_day", "beginning"), "date_order": ("mdy", "dmy")}


@dataclass(frozen=True)
class TableSettings:
    """`[yearly_tables]` in the settings. What is empty is found unaided."""

    tables: str = "LMP_{year}"
    schema: str = ""
    date: str = ""
    hour: str = ""
    node: str = ""
    price: str = ""
    flag: str = ""
    hours: str = ""
    date_order: str = ""

    @property
    def example(self) -> str:
        return self.tables.replace("{year}", "2022")

    def matches(self, table: str) -> bool:
        pattern = r"(19|20)\d\d".join(map(re.escape, self.tables.split("{year}")))
        return bool(re.fullmatch(pattern, table, re.IGNORECASE))


@dataclass(frozen=True, eq=False)
class PriceTable:
    table: sa.Table
    date: sa.ColumnElement
    hour: sa.ColumnElement
    node: sa.ColumnElement
    price: sa.ColumnElement
    flag: sa.ColumnElement | None
    column_names: dict[str, str]
    """By role, as the database spells them."""

    @property
    def name(self) -> str:
        return self.table.name

    @property
    def point(self) -> str | None:
        """The kind of place that the table's nodes are, if its column says."""
        heading = _plain(self.column_names["node"])
        return "bus" if heading == "busname" else "settlement point" if heading.startswith("settlementpoint") else None

    @property
    def time_columns(self) -> list[sa.ColumnElement]:
        return [self.date, self.hour] if self.flag is None else [self.date, self.hour, self.flag]


def read_mapping() -> TableSettings:
    given = read_settings().get("yearly_tables", {})
    keys = [field.name for field in fields(TableSettings)]
    where = f"[yearly_tables] in {settings_path()}"
    if not isinstance(given, dict):
        raise InputError(f"{where} is not a section.", 'Write [yearly_tables] on a line, then tables = "LMP_{year}".')
    for key, value in given.items():
        if key not in keys:
            raise InputError(f"{where} has no setting {key}.", f"Its settings are {', '.join(keys)}.")
        if not isinstance(value, str):
            raise InputError(f"{key} under {where} is not text.", "Put it in quotes.")
        if value and value not in _CHOICES.get(key, [value]):
            raise InputError(f"{key} under {where} cannot be '{value}'.", f"Choose {' or '.join(_CHOICES[key])}.")
    return TableSettings(**{key: value for key, value in given.items() if value})


def find_tables(database: Database, names: list[tuple[str | None, str]], mapping: TableSettings) -> list[PriceTable]:
    found = [(schema, name) for schema, name in names if mapping.matches(name)]
    schemas = {schema for schema, _ in found}
    if database.address.kind != "sqlite" and (mapping.schema or len(schemas) > 1):
        # Not even the default schema is preferred: the years may be spread over several.
        chosen = [(schema, name) for schema, name in found if str(schema).lower() == mapping.schema.lower()]
        distinct = len({name.lower() for _, name in found}) == len(found)
        if not chosen and (mapping.schema or not distinct):
            raise StoreError(
                f"Tables named like {mapping.example} are in the schemas {', '.join(sorted(map(str, schemas)))} "
                f"of {database.address.label}.",
                f'Choose one with schema = "NAME" under [yearly_tables] in {settings_path()}.',
            )
        found = chosen or found
    found.sort(key=lambda table: table[1].lower())
    return database.read(lambda connection: [_describe(connection, schema, name, mapping) for schema, name in found])


def _describe(connection: sa.Connection, schema: str | None, name: str, mapping: TableSettings) -> PriceTable:
    if connection.dialect.name == "sqlite":  # where a declared type says nothing of what a column holds
        rows = connection.execute(sa.text("SELECT name FROM pragma_table_info(:name)"), {"name": name})
        types: dict[str, sa.types.TypeEngine] = {column: sa.types.NullType() for (column,) in rows}
    else:
        # SQLAlchemy takes a dot in a SQL Server schema for a database name, unless it is marked as quoted.
        schema = sa.quoted_name(schema, True) if schema and "." in schema else schema
        types = {column["name"]: column["type"] for column in sa.inspect(connection).get_columns(name, schema)}

    names = {}
    for role, headings in _HEADINGS.items():
        mapped = getattr(mapping, role)
        wanted = [mapped] if mapped else headings
        matches = [column for heading in wanted for column in types if _plain(column) == _plain(heading)]
        if matches:
            names[role] = mapped if mapped in matches else matches[0]
        elif mapped or role != "flag":
            raise StoreError(
                f"The table {name} has no column {wanted[0]}. Its columns are {', '.join(types)}.",
                f'Name the right one with {role} = "COLUMN" under [yearly_tables] in {settings_path()}.',
            )
    columns = (sa.Column(column, types[column]) for column in dict.fromkeys(names.values()))
    table = sa.Table(name, sa.MetaData(), *columns, schema=schema)
    read = {role: _readable(table.c[column], role, connection.dialect.name) for role, column in names.items()}
    return PriceTable(table, read["date"], read["hour"], read["node"], read["price"], read.get("flag"), names)


def _readable(column: sa.Column, role: str, dialect: str) -> sa.ColumnElement:
    """The column itself, so that an index on it serves; as text only if it could not be read or grouped otherwise."""
    if dialect == "sqlite":
        return column
    as_text = (
        (role == "node" and not isinstance(column.type, sa.String))
        or (dialect == "mssql" and isinstance(column.type, sa.Text))
        or (dialect == "postgresql" and isinstance(column.type, sa.Time))  # it has a 24:00, and Python has not
    )
    if dialect == "postgresql" and type(column.type).__name__ == "MONEY":
        return sa.cast(column, sa.Numeric())
    return sa.cast(column, sa.Unicode(200)) if as_text else column


def _plain(heading: str) -> str:
    return re.sub(r"[\s_\ufeff]", "", heading).lower()


def index_advice(connection: sa.Connection, table: PriceTable) -> list[str]:
    """A warning if no index begins with the node's column. Nothing is known of the tables behind a view."""
    inspector, node, where = sa.inspect(connection), table.column_names["node"], (table.name, table.table.schema)
    if table.name in inspector.get_view_names(table.table.schema):
        return []
    indexes: list[Any] = [index["column_names"] for index in inspector.get_indexes(*where, include_auto_indexes=True)]
    if any(columns[:1] == [node] for columns in (*indexes, inspector.get_pk_constraint(*where)["constrained_columns"])):
        return []
    return [
        f"{table.name} has no index on {node}, so every node that is read costs a scan of the whole table. "
        f"Ask its owner to run: {' '.join(index_statements(table, connection.dialect))}"
    ]


def index_statements(table: PriceTable, dialect: sa.Dialect) -> list[str]:
    quote, target = dialect.identifier_preparer.quote, dialect.identifier_preparer.format_table(table.table)
    node = table.column_names["node"]
    others = ", ".join(quote(name) for role, name in table.column_names.items() if role != "node")
    covering = "" if dialect.name == "sqlite" else f" INCLUDE ({others})"
    create = f"CREATE INDEX {quote(f'{table.name}_by_node')} ON {target} ({quote(node)}){covering};"
    kind = table.table.c[node].type
    if dialect.name == "mssql" and isinstance(kind, sa.String) and (kind.length is None or isinstance(kind, sa.Text)):
        # pandas and import wizards make VARCHAR(MAX), which cannot be an index key.
        return [f"ALTER TABLE {target} ALTER COLUMN {quote(node)} NVARCHAR(200);", create]
    return [create]
