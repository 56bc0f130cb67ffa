"""A list of candidate sites, from a text file, a CSV or a workbook as people keep them."""

import difflib
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

from bess_xl.errors import FileError, InputError
from bess_xl.ingest.formats import small_tables
from bess_xl.ingest.numbers import parse_numbers
from bess_xl.ingest.tables import Row, Table, cell_text
from bess_xl.inputs import SPECS
from bess_xl.inputs.catalogue import input_key
from bess_xl.inputs.parsing import parse
from bess_xl.numerals import number_readings

MAX_SITES = 20_000
MAX_MEGABYTES = 20
_NODE_HEADING = re.compile(
    r"(?i)(\w+ )*((p|cp|price|pricing|resource|electrical|poi)_?)?(node|buse?|settlement[ _]?point)s?[ _]?(name|id)?"
)
_NAME_HEADING = re.compile(r"(?i)(candidate|site|candidate[ _]?site|project|location|name|poi)s?[ _]?(name)?")
_NOT_A_SITE = re.compile(r"(?i)\W+|# .*|(?:total|sum|average|source|notes?)\b.*|(?:\S+ ){4}.*")
_NUMBER_KINDS = ("number", "whole", "money", "rate")
_TRADE_HEADINGS = {
    "power_mw": ("MW", "Size (MW)", "Capacity (MW)", "Nameplate (MW)", "Battery (MW)", "BESS (MW)"),
    "duration_hours": ("Hours", "Duration (h)", "Duration (hr)", "Duration (hrs)"),
}
_SCALES = {"$": 1, "usd": 1, "$k": 1e3, "k$": 1e3, "$000": 1e3, "$000s": 1e3, "$m": 1e6, "$mm": 1e6, "m$": 1e6}


@dataclass(frozen=True)
class ListedSite:
    node: str
    name: str = ""
    """What the list calls the site, if it has a column for that."""
    own: Mapping[str, Any] = field(default_factory=dict)
    """Its own inputs by key, as they would be typed."""


@dataclass(frozen=True)
class SiteList:
    sites: list[ListedSite]
    warnings: list[str] = field(default_factory=list)

    @property
    def nodes(self) -> list[str]:
        return [site.node for site in self.sites]


def site_from(entry: str | Mapping[str, Any]) -> ListedSite:
    """From a node's name, or from a mapping with `node`, perhaps `site`, and any inputs by key."""
    if not isinstance(entry, Mapping):
        return ListedSite(str(entry))
    own = {input_key(name): value for name, value in entry.items() if name != "site"}
    if "node" not in own:
        raise InputError(f"The site {dict(entry)} names no node.", 'Give each one a "node".')
    return ListedSite(str(own.pop("node")), str(entry.get("site", "")), own)


def read_sites(path: Path, is_node: Callable[[str], bool]) -> SiteList:
    """The sites on every sheet of the file, unknown ones included. `is_node` shows which column holds the nodes."""

    def is_header(cells: Sequence[str]) -> float:
        others = [cell for cell in cells if cell and not is_node(cell)]
        if any(map(_NODE_HEADING.fullmatch, cells)) and others:
            return 1
        if len(others) < len(list(filter(None, cells))):
            return 0
        named, inputs = any(map(_NAME_HEADING.fullmatch, others)), sum(_plain(cell) in _spellings() for cell in others)
        return 0.3 * named + 0.4 * (inputs > 0 and len(others) > 1)

    found = SiteList([])
    for table in small_tables(path, is_header, "a list of sites", MAX_MEGABYTES):
        rows = list(islice(table.all_rows(), MAX_SITES + 1))
        if len(found.sites) + len(rows) > MAX_SITES:
            raise table.error(f"it has over {MAX_SITES:,} rows, the limit for a list of sites", "Check the file.")
        above = [(0, row) for row in (*table.titles, table.header) if any(row)] if table.header else []
        if not table.header or any(is_node(row[0]) for _, row in above[:-1]):
            sites = _names_alone([row for _, row in above + rows], is_node)
        else:
            sites = _under_headings(table, rows, is_node, found.warnings)
        if not sites:
            found.warnings.append(f"{table.name} names no node that is in the store, and was passed over.")
        found.sites.extend(sites)
    if not found.sites:
        remedy = "Write one name on each line, as `bess-xl nodes` lists them."
        raise FileError(f"{path.name} names no node that is in the store.", remedy)
    return found


def _names_alone(rows: list[list[str]], is_node: Callable[[str], bool]) -> list[ListedSite]:
    """With no heading: each column that names a node, or all of a single line. Spaces may part the names."""
    rows = [row for row in rows if not row[0].lower().startswith(("#", "sep=")) or any(map(is_node, row))]
    if not any(is_node(cell) for row in rows for cell in row):
        rows = [" ".join(row).split() for row in rows]
    holding = {i for row in rows for i, cell in enumerate(row) if is_node(cell)}
    every = holding and len(rows) == 1
    return [ListedSite(cell) for row in rows for i, cell in enumerate(row) if cell and (every or i in holding)]


def _under_headings(
    table: Table, rows: list[Row], is_node: Callable[[str], bool], warnings: list[str]
) -> list[ListedSite]:
    header, width = table.header, len(table.header)
    rows = [(line, row + [""] * (width - len(row))) for line, row in rows if row != header]
    known = [len({row[i] for _, row in rows if is_node(row[i])}) for i in range(width)]
    ranks = [(bool(_NODE_HEADING.fullmatch(cell)), bool(_NAME_HEADING.fullmatch(cell))) for cell in header]
    at = max(range(width), key=lambda i: (known[i] > 0, ranks[i], known[i]))
    if not known[at] and not ranks[at][0]:
        return []
    name_at = next((i for i in range(width) if ranks[i][1] and i != at), None)
    for line, row in rows:
        if not row[at] and not _NOT_A_SITE.fullmatch(text := next(filter(None, row))):
            raise table.error(f"{text} has no node", "Fill in its node, or delete the row.", line)
        if not row[at] and not text.startswith("#"):
            warnings.append(f"{table.place(line)} ({text[:60]}) names no node, and was passed over.")
    rows = [(line, row) for line, row in rows if row[at] and not (row[at].startswith("#") and not is_node(row[at]))]
    inputs = _input_columns(table, [row for _, row in rows], {at, name_at}, warnings)
    for line, _ in (row for row in rows if inputs and any(row[1][width:])):
        remedy = 'Put quotes around a number that holds a comma, as in "1,200", or leave the comma out.'
        raise table.error("the row has more cells than there are headings", remedy, line)
    own = _own_inputs(table, rows, inputs)
    return [ListedSite(row[at], "" if name_at is None else row[name_at], own[line]) for line, row in rows]


def _input_columns(
    table: Table, rows: list[list[str]], apart: set[int | None], warnings: list[str]
) -> dict[str, tuple[int, str]]:
    """Each input's column, and the unit that its heading adds. A heading is the input's key or label."""
    found, unused, spellings = {}, [], _spellings()
    for i, heading in enumerate(table.header):
        if i in apart or heading == "#" or not (cells := [row[i] for row in rows if row[i]]):
            continue
        base = re.sub(r"(?<=.) *(?:[(\[].*[)\]]|%)$", "", heading)
        key, unit = spellings.get(_plain(heading)), re.sub(r"[\s()\[\]']", "", heading[len(base) :].lower())
        key, unit = (key, "%" * unit.endswith("%")) if key else (spellings.get(_plain(base)), unit)
        # A column headed Contract may hold a developer's remarks, which no key such as power_mw does.
        if key is None or not ("_" in heading or any(_fits(key, cell) for cell in cells)):
            near = difflib.get_close_matches(_plain(heading), spellings, 1, 0.75)
            unused.append((heading or f"column {i + 1}") + (f" (did you mean {spellings[near[0]]}?)" if near else ""))
        elif key in found:
            raise InputError(f"{table.name} has two columns for {key}.", "Keep one of the two.")
        elif unit and not (SPECS[key].kind == "rate" if unit == "%" else unit in _SCALES and SPECS[key].unit == "$"):
            cause = f"The column '{heading}' of {table.name} is not in the unit of {key} ({SPECS[key].unit or 'none'})."
            raise InputError(cause, f"Convert it and head it {key}, or give it another name if it is no input.")
        else:
            found[key] = i, unit
    if unused:
        remedy = "To use one, head it with an input's key, as `bess-xl inputs` lists them, and give values in its unit."
        warnings.append(f"These columns of {table.name} are not used: {', '.join(unused)}. {remedy}")
    return found


def _own_inputs(table: Table, rows: list[Row], inputs: Mapping[str, tuple[int, str]]) -> dict[int, dict[str, str]]:
    """By line. Numbers are read as in any other file. Other cells stay, for their inputs to take or refuse."""
    own = {line: {key: row[i] for key, (i, _) in inputs.items() if row[i]} for line, row in rows}
    numeric = [(line, key, cell) for line in own for key, cell in own[line].items() if SPECS[key].kind in _NUMBER_KINDS]
    cells = [cell.removesuffix("%") for _, _, cell in numeric]
    # Excel parts cells by commas only where the decimal mark is a point.
    point = table.delimiter == "," and not any(number_readings(cell).keys() == {","} for cell in cells if "," in cell)
    values, faults = parse_numbers(cells, table.delimiter, {"."} if point else None)
    for line, key, cell in (numeric[position] for position in faults.get("ambiguous", ())):
        cause = f"{table.place(line)}: '{cell}' for {key} could hold a thousands or a decimal separator."
        raise InputError(cause, "Write it with no thousands separator, or with two decimals.")
    for (line, key, cell), value in zip(numeric, values, strict=True):
        unit = inputs[key][1]
        # Under `Tax credit (%)` a spreadsheet's 30% arrives as 0.3, and a typed one as 30.
        percent = cell.endswith("%") or (unit == "%" and abs(value) > 1)
        doubtful = point and not unit and re.fullmatch(r"\d{1,3}\.\d00", cell)  # its input asks about `250.000`
        if not (math.isnan(value) or doubtful):
            own[line][key] = cell_text(round(value * _SCALES.get(unit, 1), 9)) + "%" * percent
    return own


@cache
def _spellings() -> dict[str, str]:
    """From each way to head an input's column to its key. A label that two inputs share heads neither."""
    found: dict[str, set[str]] = {}
    for key, spec in SPECS.items():
        for text in (spec.label, f"{spec.label} {spec.unit}", f"{key} {spec.unit}", *_TRADE_HEADINGS.get(key, ())):
            found.setdefault(_plain(text), set()).add(key)
    by_label = {text: keys.pop() for text, keys in found.items() if len(keys) == 1}
    return {text: key for text, key in (by_label | {_plain(key): key for key in SPECS}).items() if key != "node"}


def _plain(heading: str) -> str:
    return re.sub("[^a-z0-9%]", "", heading.lower())


def _fits(key: str, cell: str) -> bool:
    try:
        parse(SPECS[key], cell)
    except InputError:
        return bool(re.fullmatch(r"[\d\s.,$%+-]+", cell))  # a number out of bounds is meant, and gets its error later
    return True
