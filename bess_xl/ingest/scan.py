"""The pass over a table's rows. Each price gets a number for its node, and one for its distinct date and time cells."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import count as count_up
from itertools import pairwise
from tempfile import TemporaryFile
from typing import IO, NamedTuple

import numpy as np

from bess_xl.arrays import Flags, Floats, Ints
from bess_xl.ingest.columns import Columns
from bess_xl.ingest.headings import (
    COMPONENT_WORDS,
    OTHER_UNIT,
    SUMMARY,
    TIME_ROLES,
    heading_key,
    market_named,
    read_heading,
)
from bess_xl.ingest.intervals import NO_WORDS, Cells, Fault
from bess_xl.ingest.numbers import FAULTS, NumberReader
from bess_xl.ingest.tables import RAGGED, Chunk, Table, cell_text, labels
from bess_xl.markets.operators import OPERATORS
from bess_xl.markets.records import SMALLEST_FILLER, Notice, is_filler, node_key, some_names

MAX_DISTINCT = 2_000_000
"""Node names, or times, in one table. Fifty years have 1.75 million quarter-hours."""
ROWS_IN_MEMORY = 1_000_000
BLANK = ("the price is blank", "")

_WHEN = ("day", *TIME_ROLES, "minute", "quarter", "flag", "time_zone", "market", "operator", "case", "corrected_at")
_WHAT = ("node", "product", "voltage", "equipment", "kind", "component", "current", "unit", "zone", "area")
_NAMELESS, _NOT_A_PRICE = -1, -2
_GAS = re.compile(r"henry[ _]?hub.*|natural[ _]gas.*", re.I)
_DOLLARS = re.compile(r"[^/]*(?:\$|usd|dollars?)[^/]*(?:/ ?mw.*)?", re.I)
_SUFFIXES = {heading_key(kind): suffix for one in OPERATORS for kind, suffix in one.files.suffixes.items()}
_ROW = np.dtype([("nodes", "i4"), ("times", "i4"), ("prices", "f8"), ("lines", "i8")])


class Findings:
    """What was wrong with a table's rows, or had to be assumed, gathered into one notice for each kind."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.said: list[Notice] = []
        self.faults: dict[Fault, tuple[int, int, str]] = {}
        """How many prices each concerns, the first line, and the example for its `{}`."""

    def add(self, fault: Fault, lines: Ints | Sequence[int], example: str = "", count: int | None = None) -> None:
        if len(lines):
            before, line, first_example = self.faults.get(fault, (0, int(lines[0]), example[:200]))
            self.faults[fault] = before + (count or len(lines)), line, first_example

    def say(self, text: str, line: int | None = None, left_out: bool = False) -> None:
        """Without a line it is said of the file, so that a workbook's sheets do not each repeat it."""
        self.said.append(Notice(f"{self.table.file if line is None else self.table.place(line)}: {text}", left_out))

    def notices(self) -> Iterator[Notice]:
        yield from self.said
        for fault, (count, line, example) in self.faults.items():
            noun = "row" if fault == RAGGED else "price"
            many = f"1 {noun} was" if count == 1 else f"{count:,} such {noun}s were"
            outcome = "treated as missing, not as zero" if fault == BLANK else "left out"
            text = f"{self.table.place(line)}: {fault[0].format(example)}. {many} {outcome}. {fault[1]}"
            yield Notice(text.strip(), fault != BLANK)


class Rows(NamedTuple):
    nodes: Ints
    times: Ints
    prices: Floats
    lines: Ints

    @classmethod
    def joined(cls, some: Sequence["Rows"]) -> "Rows":
        return some[0] if len(some) == 1 else cls(*map(np.concatenate, zip(*some, strict=True)))

    def pick(self, which: Flags | Ints) -> "Rows":
        return Rows(self.nodes[which], self.times[which], self.prices[which], self.lines[which])


class Spool:
    """Holds a table's prices until all of it has been seen, on disk if there are many."""

    def __init__(self) -> None:
        self._held: list[Rows] = []
        self._file: IO[bytes] | None = None
        self._runs: list[tuple[int, Ints]] = []
        """For each run on disk, sorted by node: where it begins, and the row at which each node's rows begin."""

    def add(self, rows: Rows) -> None:
        if self._held and sum(len(held.nodes) for held in self._held) + len(rows.nodes) > ROWS_IN_MEMORY:
            self._spill()
        self._held += [rows] * bool(len(rows.nodes))

    def parts(self) -> Iterator[Rows]:
        """Each has all the rows of its nodes, so that repeats meet however far apart they were."""
        if self._file is None:
            yield from [Rows.joined(self._held)] if self._held else []
            return
        if self._held:
            self._spill()
        counts = np.zeros(max(len(bounds) for _, bounds in self._runs) - 1, np.int64)
        for _, bounds in self._runs:
            counts[: len(bounds) - 1] += np.diff(bounds)
        edges = [*np.flatnonzero(np.diff((np.cumsum(counts) - counts) // ROWS_IN_MEMORY, prepend=-1)), len(counts)]
        for first, stop in pairwise(edges):
            pieces = []
            for offset, bounds in self._runs:
                begin, end = bounds[np.minimum([first, stop], len(bounds) - 1)].tolist()
                self._file.seek(offset + begin * _ROW.itemsize)
                pieces.append(self._file.read((end - begin) * _ROW.itemsize))
            run = np.frombuffer(b"".join(pieces), _ROW)
            yield Rows(run["nodes"].astype(np.int64), run["times"].astype(np.int64), run["prices"].copy(), run["lines"])

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _spill(self) -> None:
        rows, self._held = Rows.joined(self._held), []
        counts = np.bincount(rows.nodes)
        # NumPy sorts 16-bit keys in linear time.
        order = np.argsort(rows.nodes.astype(np.uint16) if len(counts) <= 2**16 else rows.nodes, kind="stable")
        run = np.empty(len(order), _ROW)
        for name, values in rows._asdict().items():
            run[name] = values[order]
        self._file = self._file or TemporaryFile()  # noqa: SIM115
        self._runs.append((self._file.tell(), np.concatenate([[0], np.cumsum(counts)])))
        self._file.write(run.data)


class _Distinct:
    """Numbers the distinct combinations of some columns' cells, so that each is interpreted only once."""

    def __init__(self, roles: dict[str, int], wanted: Sequence[str]) -> None:
        self.columns = {role: roles[role] for role in wanted if role in roles}
        self.numbers: dict[tuple[str, ...], int] = {}
        self.first_lines: list[int] = []

    def number(self, chunk: Chunk) -> tuple[Ints, list[tuple[str, ...]]]:
        """Each row's number, and the combinations not seen before."""
        parts = [labels(chunk.columns[i]) for i in self.columns.values()]
        count = len(chunk.lines)
        combined, size = np.zeros(count, np.int64), 1
        for texts, codes in parts:
            if len(texts) > 1:
                combined, size = codes if size == 1 else combined * len(texts) + codes, size * len(texts)
            if size > 4 * count:
                present, combined = np.unique(combined, return_inverse=True)
                size = len(present)
        first_row = np.full(size, count)
        first_row[combined[::-1]] = np.arange(count)[::-1]  # of several values for one place, numpy keeps the last
        rows = np.sort(first_row[first_row < count])
        cells = [[texts[code] for code in codes[rows].tolist()] for texts, codes in parts]
        keys = list(zip(*cells, strict=True)) if cells else [()]
        known = len(self.numbers)
        found = np.array([self.numbers.setdefault(key, len(self.numbers)) for key in keys])
        fresh = np.flatnonzero(found > np.maximum.accumulate(np.append(known - 1, found))[:-1])
        self.first_lines += chunk.lines[rows[fresh]].tolist()
        lookup = np.zeros(size, np.int64)
        lookup[combined[rows]] = found
        return lookup[combined], [keys[i] for i in fresh.tolist()]


class Scan:
    def __init__(self, table: Table, columns: Columns, node: str = "") -> None:
        """`node` is that of prices for which neither their row nor their column names one."""
        self.table, self.columns, self.findings, self.spool = table, columns, Findings(table), Spool()
        self.names: list[str] = []
        self.keys: dict[str, int] = {}
        """From `node_key` to the position in `names`."""
        self.details: dict[str, dict[str, str]] = {}
        """What a node's rows have beside its name, by role."""
        self.counts = np.zeros(0, np.int64)
        """How many prices each time has."""
        self._node, self._other_rows = node, dict[str, None]()
        roles = dict(columns.roles)
        # In a table of the user's own, `Type` or `Data Type` may hold DA and RT.
        typed = None if columns.layout or "market" in roles else roles.get("component", roles.get("kind"))
        self._typed = typed is not None
        self._when = _Distinct(roles if typed is None else roles | {"market": typed}, _WHEN)
        self._what = _Distinct(roles, _WHAT)
        self._variants = list(dict.fromkeys(column[2:] for column in columns.prices))
        self._variant_of = np.array([self._variants.index(column[2:]) for column in columns.prices])[:, None]
        self._node_of_column = np.array(self._numbers([column.node for column in columns.prices]))[:, None]
        self._node_of_row: list[int] = []
        self._wanted_times: list[bool] = []
        self._numbers_reader = NumberReader(table.delimiter)

    def read(self, tick: Callable[[], None]) -> None:
        skipped = self.columns.layout.other_rows if self.columns.layout else ()
        known = {0, *self.columns.roles.values()}  # the first is often a count of the rows
        unnamed = [i for i, heading in enumerate(self.table.header) if not heading and i not in known]
        for chunk in self.table.chunks():
            self.findings.add(RAGGED, [line for line, cells in chunk.ragged if cells[0] not in skipped])
            if len(chunk.lines):
                self._add(chunk)
            for i in unnamed:
                if chunk.columns[i].null_count < len(chunk.lines):
                    self.findings.say(f"column {i + 1} has no heading, and was passed over.")
            tick()
        last = {column.position for column in self.columns.prices} | {self.columns.roles.get("node")}
        if self.table.unended and len(self.table.header) - 1 in last:
            self.findings.say("the last line has no line end. Check that the file was not cut off in its last cell.")
        if self._other_rows:
            self.findings.say(
                f"these rows are not prices in $/MWh, and were passed over: {some_names([*self._other_rows])}."
            )

    def times(self) -> tuple[Cells, Ints]:
        """Each distinct time's cells by role, and the line on which it first appears."""
        keys, variants = list(self._when.numbers), self._variants
        cells = {role: [key[i] for key in keys for _ in variants] for i, role in enumerate(self._when.columns)}
        if self._typed:
            cells["market"] = [cell if market_named(cell) else "" for cell in cells["market"]]
        for i, role in enumerate(("market", "hour_ending", "column_year")):
            if any(variant[i] for variant in variants):
                own = [variant[i] for variant in variants] * len(keys)
                cells[role] = [one or other for one, other in zip(own, cells.get(role, own), strict=True)]
        return cells, np.repeat(np.array(self._when.first_lines, np.int64), len(variants))

    def _add(self, chunk: Chunk) -> None:
        times, fresh_times = self._when.number(chunk)
        what, fresh = self._what.number(chunk)
        if max(len(self._when.numbers), len(self._what.numbers)) > MAX_DISTINCT:
            raise self.table.error(f"it has over {MAX_DISTINCT:,} names or times, which is the limit", "Split it.")
        self._wanted_times += map(self._is_time, fresh_times)
        if list(self._what.columns) == ["node"] and self.columns.layout:
            self._node_of_row += self._numbers([name for (name,) in fresh])
        else:
            self._node_of_row += self._numbers(
                [self._name(dict(zip(self._what.columns, key, strict=True))) for key in fresh]
            )
        nodes, lines, count = np.array(self._node_of_row)[what], chunk.lines, len(self.columns.prices)
        if not all(self._wanted_times):
            nodes = np.where(np.array(self._wanted_times)[times], nodes, _NOT_A_PRICE)
        if count > 1 or self.columns.prices[0].node:
            nodes = np.where((self._node_of_column >= 0) & (nodes != _NOT_A_PRICE), self._node_of_column, nodes).ravel()
            times, lines = (times * len(self._variants) + self._variant_of).ravel(), np.tile(lines, count)
        prices, faults = self._numbers_reader.read([chunk.columns[column.position] for column in self.columns.prices])
        rows = Rows(nodes, times, prices, lines)
        if nodes.min() < 0 or not np.abs(prices).max() < SMALLEST_FILLER:
            rows = rows.pick(self._sound(rows, faults, chunk))
        counts = np.bincount(rows.times, minlength=len(self._when.numbers) * len(self._variants))
        counts[: len(self.counts)] += self.counts
        self.counts = counts
        self.spool.add(rows)

    def _is_time(self, cells: tuple[str, ...]) -> bool:
        """Not the label of a row of totals."""
        for cell in cells:
            if cell[:1].isalpha() and SUMMARY.fullmatch(cell):
                self._other_rows[cell] = None
                return False
        return True

    def _name(self, cells: dict[str, str]) -> str | None:
        """The node of a row's prices, or `None` if the row holds something else."""
        name = cells.get("node", cells.get("product", self._node))
        kind, component, unit = (cells.get(role, "") for role in ("kind", "component", "unit"))
        layout, current = self.columns.layout, cells.get("current", "")
        if current.lower() in NO_WORDS or (layout and current in layout.other_rows):
            return None
        is_price = not component or read_heading(component).role == "price" or read_heading(f"{component} price").market
        quantity = _GAS.fullmatch(name) or OTHER_UNIT.search(unit) or (unit and not _DOLLARS.fullmatch(unit))
        if (
            not is_price
            or quantity
            or kind.lower() in COMPONENT_WORDS
            or (SUMMARY.fullmatch(name) and not (layout and name.isupper()))
        ):
            if not layout or component.lower() not in (*COMPONENT_WORDS, "energy"):
                details = ", ".join(filter(None, (component, unit, kind)))
                self._other_rows[f"{name} ({details})".removesuffix(" ()")] = None
            return None
        if name and not name.upper().endswith(suffix := _SUFFIXES.get(heading_key(kind), "")):
            name += suffix
        name = name and " ".join(filter(None, (name, cells.get("voltage"), cells.get("equipment"))))
        self.details[name] = cells | {"kind": "" if market_named(kind) else kind}
        return name

    def _numbers(self, names: Sequence[str | None]) -> list[int]:
        if not self.names and all(names):  # at once for the 17,000 distinct names that open a bus report
            keys = dict(zip(node_key("\0".join(filter(None, names))).split("\0"), count_up(), strict=False))
            if len(keys) == len(names):
                self.names, self.keys = list(filter(None, names)), keys
                return list(range(len(names)))
        numbers = []
        for name in names:
            numbers.append(self.keys.setdefault(node_key(name), len(self.keys)) if name else _NAMELESS - (name is None))
            if name and numbers[-1] == len(self.names):
                self.names.append(name)
        return numbers

    def _sound(self, rows: Rows, faults: dict[str, Ints], chunk: Chunk) -> Flags:
        """Which rows have a node and a price. The others are reported."""
        count, keys = len(chunk.lines), list(self._when.numbers)

        def report(fault: Fault, which: Flags, timed: bool = False) -> None:
            if len(found := np.flatnonzero(which & wanted)):
                first = int(found[np.argmin(rows.lines[found])])
                cell = cell_text(chunk.columns[self.columns.prices[first // count].position][first % count].as_py())
                when = " ".join(keys[rows.times[first] // len(self._variants)][:3])
                self.findings.add(
                    fault, rows.lines[[first]], f"{cell} at {when}" if timed and when else cell, len(found)
                )

        flagged = {kind: np.isin(np.arange(len(rows.prices)), at) for kind, at in faults.items()}
        wanted = rows.nodes != _NOT_A_PRICE
        if "unreadable" in flagged and not (self.columns.layout and self.columns.layout.other_rows):
            wanted &= ~np.tile(self._repeated_headers(chunk), len(self.columns.prices))
        blank = np.isnan(rows.prices)
        fillers = is_filler(rows.prices)
        for kind, which in flagged.items():
            report(FAULTS[kind], which)
            blank &= ~which
        report(BLANK, blank & (rows.nodes >= 0))
        report(
            ("{} is a filler for a missing price", "Put the real price in its place, if there is one."), fillers, True
        )
        priced = ~np.isnan(rows.prices) & ~fillers
        report(("the row names no node", "Fill in the name."), priced & (rows.nodes == _NAMELESS))
        return priced & wanted & (rows.nodes >= 0)

    def _repeated_headers(self, chunk: Chunk) -> Flags:
        """Files joined end to end repeat the header. That is harmless only if the rows below mean the same."""
        header = [heading.lower().partition(" (")[0] for heading in self.table.header]
        column = next(iter(self._when.columns.values()), self.columns.roles.get("node", 0))
        texts, codes = labels(chunk.columns[column])
        repeats = np.array([bool(text) and text.lower().partition(" (")[0] in header for text in texts])[codes]
        for row in np.flatnonzero(repeats).tolist():
            cells = [cell_text(column[row].as_py()).lower().partition(" (")[0] for column in chunk.columns]
            if cells != header or not self._when.columns.keys() & TIME_ROLES:
                raise self.table.error(
                    "another table begins here, so nothing was loaded",
                    "Save each as a file of its own.",
                    chunk.lines[row],
                )
        return repeats
