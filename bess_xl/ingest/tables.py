"""The one shape in which every file format hands over its rows, and how a header is found among them."""

import heapq
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bess_xl.arrays import Ints
from bess_xl.errors import FileError
from bess_xl.ingest.dates import parse_moment

HEADER_WITHIN = 100
RAGGED = (
    "the row is cut off, or does not have one cell for each heading",
    "Mend it, or save the file again. A number with commas needs quotation marks.",
)
Row = tuple[int, list[str]]
"""A line number and its cells."""
IsHeader = Callable[[Sequence[str]], float]
"""1 or `True` for a header and 0 for any other row. In between: a header only if no surer one follows."""

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
_FOOTNOTE = re.compile(r"(?:notes?|sources?|units?):|\*+ ?[a-z]+ |all (?:prices|figures|values|times) ", re.I)
_UNIT = re.compile(
    r"[(\[]?(?:\D*(?:20\d\d)?\D*[$%\u20ac]\D*(?:000\D*)?|\S+/(?:m\S?2|m²|[km]wh?\S*|mmbtu)|[kmg]?wh?(?:ac)?|usd.*|lmp"
    r"|price|congestion|loss|energy|m[cle]c)[)\]]?",
    re.I,
)


class Chunk(NamedTuple):
    """Some consecutive rows. A blank cell is null."""

    columns: Sequence[pa.ChunkedArray]
    lines: Ints
    ragged: Sequence[Row] = ()
    """The rows that have too few or too many cells."""

    def rows(self) -> Iterator[Row]:
        for first in range(0, len(self.lines), 10_000):
            parts = (labels(column[first : first + 10_000]) for column in self.columns)
            cells = zip(*([texts[code] for code in codes.tolist()] for texts, codes in parts), strict=True)
            yield from zip(self.lines[first : first + 10_000].tolist(), map(list, cells), strict=True)


class Top(NamedTuple):
    """A table's rows down to its header. Without a header, `titles` are its first rows."""

    titles: list[list[str]]
    header: list[str]
    height: int = 0
    """How many rows lie above the body."""
    certainty: float = 0


@dataclass(eq=False)
class Table:
    file: str
    titles: list[list[str]]
    header: list[str]
    """Empty if none was found. A row of units under it is joined on, as in `HB_WEST ($/MWh)`."""
    body: Iterator[Chunk]
    delimiter: str = ""
    sheet: str = ""
    sheets_alike: Callable[[], list[str]] = list
    """The names of the workbook's sheets that have this header."""
    row_word: str = "line"
    notes: list[str] = field(default_factory=list)
    """The comments and footnotes among the rows read so far."""
    share_before: float = 1
    """For a sheet, how much of its workbook comes before it. A workbook's bytes are all read at once."""
    unended: bool = False
    """The last row has no line end, so its last cell may have been cut short."""

    @property
    def name(self) -> str:
        return f"{self.file}, sheet {self.sheet}" if self.sheet else self.file

    def place(self, line: int | None) -> str:
        """Where a row is, for a message."""
        return self.name if line is None else f"{self.name}, {self.row_word} {line}"

    def error(self, cause: str, remedy: str, line: int | None = None) -> FileError:
        return FileError(f"{self.place(line)}: {cause}.", remedy)

    def chunks(self) -> Iterator[Chunk]:
        """The rows, once, without the blank ones. Comments and footnotes go to `notes`."""
        for columns, lines, ragged in self.body:
            ragged = [row for row in ragged if not self._is_note(row[1])]
            # A footnote with commas in it may fill every column, so the last rows are looked at too.
            last = enumerate(columns[0][-5:].to_pylist() if columns else (), max(len(lines) - 5, 0))
            sparse = np.array([i for i, cell in last if _FOOTNOTE.match(str(cell))], np.int64)
            if len(columns) > 1 and columns[-1].null_count:
                filled = sum(column.is_valid().to_numpy(False).astype(int) for column in columns)
                sparse = np.union1d(sparse, np.flatnonzero(filled < 2))
            cells = Chunk([column.take(sparse) for column in columns], sparse).rows() if len(sparse) else ()
            if dropped := [i for i, row in cells if self._is_note(row)]:
                kept = np.delete(np.arange(len(lines)), dropped)
                columns, lines = [column.take(kept) for column in columns], lines[kept]
            yield Chunk(columns, lines, ragged)

    def rows(self) -> Iterator[Row]:
        """As `chunks`, a row at a time and as text. A ragged row is an error."""
        for chunk in self.chunks():
            if chunk.ragged:
                raise self.error(*RAGGED, chunk.ragged[0][0])
            yield from (row for row in chunk.rows() if any(row[1]))

    def all_rows(self) -> Iterator[Row]:
        """Every row that is not blank, whatever its length."""
        for chunk in self.body:
            yield from (row for row in heapq.merge(chunk.rows(), chunk.ragged) if any(row[1]))

    def first_rows(self, count: int) -> list[list[str]]:
        """A look at the first rows, which can still be read afterwards."""
        if (first := next(self.body, None)) is None:
            return []
        self.body = chain([first], self.body)
        some = Chunk([column[: 2 * count] for column in first.columns], first.lines[: 2 * count])
        return [cells for _, cells in some.rows() if any(cells)][:count]

    def _is_note(self, cells: Sequence[str]) -> bool:
        filled = list(filter(None, cells))
        text = " ".join(filled)
        prose = len(filled) == 1 and re.match(r"[^\W\d_]+$|\W+$|\W*[^\W\d_].* |\(\d+ ", text) and not parse_moment(text)
        if note := bool(prose or _FOOTNOTE.match(text) or (text.startswith("#") and text[1:4] != "N/A")):
            self.notes.append(text)
        return note or not text.strip("-= ")


def find_top(rows: Iterable[list[str]], is_header: IsHeader) -> Top:
    """The first of the surest headers among a table's first rows."""
    rows = iter(rows)
    seen: list[list[str]] = []
    best, surest = 0, 0.0
    for row in islice(rows, HEADER_WITHIN):
        seen.append(row)
        figures = any(re.fullmatch(r"-?\d+[.,]\d*[1-9]", cell) for cell in row[:6])
        if any(row) and not figures and (certainty := is_header(row)) > surest:
            best, surest = len(seen) - 1, certainty
        if surest == 1:
            seen += islice(rows, 2)
            break
    if not surest:
        return Top(seen, [])
    header = [unicodedata.normalize("NFKC", cell) for cell in seen[best]]
    under = next((i for i in range(best + 1, len(seen)) if seen[i]), None)
    below = [cell.strip("-") for cell in seen[under]] if under else []
    if not under or not _holds_units(below) or len(below) > len(header):
        return Top(seen[:best], header, best + 1, surest)
    units = ["" if cell.lower() in ("unit", "units") else cell.strip("()[]") for cell in below]
    joined = [
        f"{name} ({unit})" if unit else name for name, unit in zip(header, units + [""] * len(header), strict=False)
    ]
    return Top(seen[:best], joined, under + 1, surest)


def _holds_units(row: Sequence[str]) -> bool:
    others = [cell for cell in row if cell and not _UNIT.fullmatch(cell)]
    if re.search(r"[\d_]", "".join(others)):
        return False
    begins_so = re.fullmatch(r"(?i)|units?|[(\[].*|.*(?:yy|hh).*|utc|gmt|[ecmp][sp]t|text", row[0])
    return not others or bool(begins_so and any(map(_UNIT.fullmatch, row)))


def clean(cell: str) -> str:
    """A cell without padding, invisible marks or the `="0001"` wrapping that keeps text from Excel."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    cell = cell.strip("\0\x1a").strip()
    return cell[2:-1].strip() if cell.startswith('="') and cell.endswith('"') else cell


def cell_text(cell: object) -> str:
    """A typed cell, spelled so that it can be read back in only one way."""
    if isinstance(cell, str):
        return clean(cell)
    if isinstance(cell, float):
        text = "" if cell != cell else repr(cell).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and text[-3:].isdigit() else text
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, datetime):
        return (cell + timedelta(microseconds=500_000)).isoformat(" ", "seconds")
    return "" if cell is None else str(cell)


def as_numpy(numbers: pa.Array | pa.ChunkedArray) -> np.ndarray:
    """Arrow's own `to_numpy` imports pandas, which takes longer than reading a day of every bus."""
    if numbers.null_count:
        return np.asarray(numbers.to_numpy(zero_copy_only=False))
    return np.from_dlpack(numbers.combine_chunks() if isinstance(numbers, pa.ChunkedArray) else numbers)


def labels(column: pa.ChunkedArray) -> tuple[list[str], Ints]:
    """A column's distinct cells as text, and each row's position among them."""
    if pa.types.is_string(column.type) and len(column) > 1 and not column.null_count:
        # A daily report lists the same names every hour, and its dates and hours come in runs. That saves hashing.
        again = as_numpy(pc.indices_nonzero(pc.equal(column[1:100_000], column[0]))[:1])
        period = int(again[0]) + 1 if len(again) else 0
        if period and column[period:].equals(column[:-period]):
            texts, codes = _encoded(column[:period])
            return texts, np.tile(codes, len(column) // period + 1)[: len(column)]
        if period == 1:
            runs = pc.run_end_encode(column.combine_chunks())
            texts, codes = _encoded(pa.chunked_array([runs.values]))
            return texts, np.repeat(codes, np.diff(as_numpy(runs.run_ends), prepend=0))
    return _encoded(column)


def _are_clean(texts: Sequence[str]) -> bool:
    """Whether `clean` would leave them all as they are, which is far quicker to tell of all at once."""
    joined = f"~{'~'.join(texts)}~"
    return joined.isascii() and joined.isprintable() and not any(mark in joined for mark in ('"', "~ ", " ~"))


def _encoded(column: pa.ChunkedArray) -> tuple[list[str], Ints]:
    encoded = pc.dictionary_encode(column).unify_dictionaries().combine_chunks()
    distinct, codes = encoded.dictionary, encoded.indices
    if pa.types.is_timestamp(distinct.type):  # spelled by Python, because Arrow may have no time zones on Windows
        in_seconds = pa.timestamp("s", distinct.type.tz)
        seconds = np.clip(distinct.cast(in_seconds, safe=False).cast(pa.int64()).to_numpy(), 0, 2**33)
        texts = [moment.isoformat(" ") for moment in pa.array(seconds, in_seconds).to_pylist()]
    else:
        texts = distinct.to_pylist()
    if not pa.types.is_string(distinct.type) or distinct.null_count or not _are_clean(texts):
        texts = list(map(cell_text, texts))
    if codes.null_count:
        codes = codes.cast(pa.int64()).fill_null(len(texts))
        texts.append("")
    return texts, as_numpy(codes).astype(np.int64)
