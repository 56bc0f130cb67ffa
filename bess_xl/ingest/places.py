"""Where nodes are: an operator's bus mapping, maps in KML, and plain tables of coordinates or zones."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from bess_xl.arrays import grouped
from bess_xl.ingest.cells import rows_by_role
from bess_xl.ingest.columns import Columns
from bess_xl.ingest.formats import KML_HEADER
from bess_xl.ingest.options import Options
from bess_xl.ingest.origin import Origin
from bess_xl.ingest.scan import Findings
from bess_xl.ingest.tables import Table
from bess_xl.markets.operators import OPERATORS, Operator
from bess_xl.markets.records import NodeFacts, Record, node_key, some_names
from bess_xl.markets.siting import in_north_america
from bess_xl.numerals import number_readings

MAX_LISTED_NODES = 500_000
_WORDED_FACTS = ("kind", "zone", "substation", "resource_node", "bus_name", "county")
_Row = dict[str, str]


def merged_facts(every: Iterable[NodeFacts]) -> list[NodeFacts]:
    """The facts of all the files of one import, so that one file can fill the gaps of another.

    A node without a zone gets that of its substation, if all the buses there agree.
    """
    merged: dict[tuple[str, str], NodeFacts] = {}
    for new in every:
        if (old := merged.setdefault(key := (new.operator, node_key(new.name)), new)) != new:
            merged[key] = replace(old, **{name: value for name, value in vars(new).items() if value is not None})
    buses = grouped((one for one in merged.values() if one.substation), lambda one: (one.operator, one.substation))
    zones = {substation: _only(bus.zone for bus in there) for substation, there in buses.items()}
    return [
        facts if facts.zone else replace(facts, zone=zones.get((facts.operator, facts.substation)))
        for facts in merged.values()
    ]


def table_facts(table: Table, columns: Columns, options: Options) -> Iterator[Record]:
    findings, is_map = Findings(table), table.header == KML_HEADER
    rows = rows_by_role(table, columns.roles | ({"description": 3} if is_map else {}), MAX_LISTED_NODES)
    if is_map:
        columns = replace(columns, operator=next((one for one in OPERATORS if _mapped(one, rows.values())), None))
    operators: dict[str, Operator] = {}
    for label, own in grouped(rows.values(), lambda row: row.get("operator", "")).items():
        names = list(dict.fromkeys(filter(None, (row.get(role) for role in ("zone", "node") for row in own))))
        origin = Origin(table, columns, options, findings.say)
        operators[label] = origin.operator(names, set(map(node_key, names)), (), label, None)
    found: dict[tuple[str, str], NodeFacts] = {}
    astray, twice = [], {}
    for line, row in rows.items():
        operator, said = operators[row.get("operator", "")], _facts(row)
        names = list(filter(None, dict.fromkeys([row.get("node"), *_mapped(operator, [row])])))
        if (row.get("latitude") or row.get("longitude")) and not (names and "latitude" in said):
            astray.append(line)
        for name in names if said else ():
            facts, key = NodeFacts(name, operator.name, **said), (operator.name, node_key(name))
            if replace(found.setdefault(key, facts), name=name) != facts and not is_map:
                twice[key] = name
    if astray:
        cause = (
            f"{len(astray):,} positions, from this one on, lack a node or are not in North America, and were left out"
        )
        findings.say(f"{cause}. Write both in degrees, as plain numbers with west negative.", astray[0], left_out=True)
    if twice:
        listed = some_names([*twice.values()])
        findings.say(f"these are listed again with other facts, and were left out: {listed}.", left_out=True)
    for one in _resource_nodes(columns.operator, rows.values()) if columns.operator else ():
        found.setdefault((one.operator, node_key(one.name)), one)  # of a bus with its name, the bus's row counts
    if not found and not findings.said:
        findings.say("no node has a zone or a position here.")
    yield [facts for key, facts in found.items() if key not in twice]
    yield from findings.notices()


def _facts(row: _Row) -> dict[str, Any]:
    """Degrees count if they lie in North America. That catches swapped columns and a longitude without its sign."""
    said: dict[str, Any] = {role: row[role] for role in _WORDED_FACTS if row.get(role)}
    if re.fullmatch(r"\d{1,9}", row.get("bus_number", "")):
        said["bus_number"] = int(row["bus_number"])
    degrees = (row.get(role, "").rstrip("°") for role in ("latitude", "longitude"))
    north, east = (number_readings(cell).get("," if "," in cell else ".", 0) for cell in degrees)
    return said | {"latitude": north, "longitude": east} if in_north_america(north, east) else said


def _mapped(operator: Operator, rows: Iterable[_Row]) -> list[str]:
    """One point on an operator's own map can list several nodes at the same plant."""
    pattern = operator.files.map_nodes
    return [name for row in rows for name in re.findall(pattern, row.get("description", ""))] if pattern else []


def _resource_nodes(operator: Operator, rows: Iterable[_Row]) -> Iterator[NodeFacts]:
    """A resource node that spans several substations or zones gets none."""
    listings = grouped((row for row in rows if row.get("resource_node")), lambda row: row["resource_node"])
    for name, own in listings.items():
        zone, substation = (_only(row.get(role, "") for row in own) for role in ("zone", "substation"))
        yield NodeFacts(name, operator.name, zone=zone, substation=substation, resource_node=name)


def _only(values: Iterable[str | None]) -> str | None:
    distinct = set(filter(None, values))
    return distinct.pop() if len(distinct) == 1 else None
