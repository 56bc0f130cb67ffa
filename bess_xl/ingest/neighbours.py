"""Reads lists of other projects: an operator's interconnection queue, and the batteries of EIA-860."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from bess_xl.errors import FileError
from bess_xl.ingest.cells import Rows, read_dates, read_numbers, rows_by_role
from bess_xl.ingest.headings import SUMMARY, heading_key
from bess_xl.ingest.tables import Table
from bess_xl.markets.operators import OPERATORS, Operator
from bess_xl.markets.records import Notice, Project, Projects, Record
from bess_xl.markets.siting import in_north_america

MOST_PROJECTS = 100_000

_PLANT_HEADINGS = {
    "name": ("Plant Name", "name"),
    "mw": ("Nameplate Capacity (MW)", "capacity_mw"),
    "latitude": ("Latitude",),
    "longitude": ("Longitude",),
    "county": ("County",),
    "state": ("Plant State", "State"),
    "year": ("Operating Year", "commissioning_year"),
    "planned": ("Planned Operation Year",),
    "retired": ("Retirement Year",),
    "technology": ("Technology",),
}
"""Those of the monthly generator inventory (EIA-860M), then those of a plain table of batteries."""
_PLANT_NEEDS = ("name", "mw", "latitude", "longitude", "county", "state")
_QUEUE_NEEDS = ("request", "name", "connection", "county", "technology", "mw", "agreement")


def is_header(cells: Sequence[str]) -> bool:
    """A header that lacks a column still counts, so that `read` can name it and no plant is taken for a node."""
    roles = _positions(cells, _PLANT_HEADINGS).keys()
    plants = roles >= {"name", "mw"} and ("year" in roles or roles >= set(_PLANT_NEEDS))
    return plants or bool(_queue_owner(cells))


def read(table: Table) -> Iterator[Record]:
    """A list replaces its earlier edition whole, so one faulty row refuses it with a `FileError`."""
    operator = _queue_owner(table.header)
    headings = operator.queue.headings if operator and operator.queue else _PLANT_HEADINGS
    positions = _positions(table.header, headings)
    if positions.keys() & {"planned", "retired"}:
        yield Notice(f"{table.name}: plants that are planned or retired were left out, since they do not operate.")
        return
    if absent := [headings[role][0] for role in (_QUEUE_NEEDS if operator else _PLANT_NEEDS) if role not in positions]:
        whole = "the queue as it is published" if operator else "the monthly inventory EIA-860M, or add the column"
        raise FileError(f"{table.name} lists plants, but has no column {' or '.join(absent)}.", f"Import {whole}.")
    rows: Rows = {}
    for line, row in rows_by_role(table, positions, MOST_PROJECTS).items():
        # A queue's other fuels tell which county a substation is in. Plants without a technology are batteries.
        counts = operator or row.get("technology", "batteries").lower().startswith("batter")
        # Footnotes and the further lines of a tall header fill few cells.
        if counts and sum(map(bool, row.values())) > 2 and not SUMMARY.fullmatch(row["name"]):
            rows[line] = {role: " ".join(cell.replace("\0", "").split())[:500] for role, cell in row.items()}
    mw = _numbers(table, rows, "mw")
    for line in (line for line in rows if np.isnan(mw[line])):
        raise table.error("the plant has no capacity", "Write it in MW, such as 100.5.", line)
    projects = list(dict.fromkeys(_queue(operator, table, rows, mw)) if operator else _plants(table, rows, mw))
    yield Projects(projects, table.file) if projects else Notice(f"{table.name} lists no batteries.")


def _positions(cells: Sequence[str], headings: Mapping[str, Sequence[str]]) -> dict[str, int]:
    found = {heading_key(cell): position for position, cell in enumerate(cells)}
    keys = ((role, heading_key(name)) for role, names in headings.items() for name in reversed(names))
    return {role: found[key] for role, key in keys if key in found}


def _queue_owner(cells: Sequence[str]) -> Operator | None:
    queues = ((operator, _positions(cells, operator.queue.headings)) for operator in OPERATORS if operator.queue)
    return next((operator for operator, found in queues if len(found.keys() & _QUEUE_NEEDS) > 4), None)


def _numbers(table: Table, rows: Rows, role: str) -> dict[int, float]:
    return dict(zip(rows, read_numbers(table, [row[role] for row in rows.values()], list(rows)).tolist(), strict=True))


def _queue(operator: Operator, table: Table, rows: Rows, mw: dict[int, float]) -> Iterator[Project]:
    assert operator.queue is not None
    events = [row.get(role, "") for role in ("studied", "agreement", "energized") for row in rows.values()]
    as_of = max(map(str, read_dates(table, events, None, "mdy").values()), default="")
    planned = read_dates(table, [row.get("in_service", "") for row in rows.values()], None, "mdy")
    for line, row in rows.items():
        yield Project(
            f"{operator} queue{', small generators' * ('small' in row)}",
            as_of,
            operator.name,
            row["name"][:100],
            battery=heading_key(row["technology"]) == heading_key(operator.queue.battery),
            mw=mw[line],
            county=row["county"][:100],
            state=operator.queue.state,
            in_service=str(planned.get(row.get("in_service", ""), ""))[:4],
            request=row["request"][:100],
            connection=row["connection"],
            zone=operator.queue.zones.get(heading_key(row.get("zone", "")).upper(), ""),
            agreement=bool(re.search(r"\d|yes|date", row["agreement"], re.IGNORECASE)),
        )


def _plants(table: Table, rows: Rows, mw: dict[int, float]) -> Iterator[Project]:
    norths, easts = _numbers(table, rows, "latitude"), _numbers(table, rows, "longitude")
    years = {line: year for line, row in rows.items() if (year := row.get("year", "")[:4]).isdigit()}
    as_of = max(years.values(), default="")
    for line, row in rows.items():
        north, east, state = norths[line], easts[line], heading_key(row["state"]).upper()
        if (placed := not np.isnan(north + east)) and not in_north_america(north, east):
            remedy = "Give the latitude and the longitude in degrees, with a minus sign for west."
            raise table.error(f"{north:g}, {east:g} is not in North America", remedy, line)
        if len(state) != 2:  # or one state could be stored twice, under two spellings
            raise table.error(f"{state[:40]!r} is not a state's code", "Write it like TX.", line)
        plant = row["name"][:100], True, mw[line], row["county"][:100], state, years.get(line, "")
        latitude, longitude = (north, east) if placed else (None, None)
        yield Project(f"EIA-860, {state}", as_of, None, *plant, latitude=latitude, longitude=longitude)
