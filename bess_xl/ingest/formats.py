"""Each file format as tables: delimited text, workbooks, Parquet, JSON and KML. The bytes tell the format."""

import codecs
import csv
import io
import json
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
import pyarrow.csv

from bess_xl.errors import FileError
from bess_xl.ingest.files import Member, damaged, members, opened, plain_errors
from bess_xl.ingest.tables import HEADER_WITHIN, Chunk, IsHeader, Row, Table, Top, cell_text, clean, find_top
from bess_xl.markets.records import Notice, refusal
from bess_xl.text import encoding_of

BLOCK_BYTES = 16 * 2**20
"""How much text is held at once, and so the longest line. A day of 17,000 buses fits in one block."""
MAX_DOCUMENT_BYTES = 64 * 2**20
"""JSON and KML are read whole. The largest page that an operator's API is known to give is about 6 MB."""
MAX_PARQUET_CELLS = 20_000_000_000
KML_HEADER = ["Node", "Latitude", "Longitude", "Description"]
_CELLS_AT_ONCE = 1_000_000
_PACKED_SUFFIXES = (".zip", ".xlsx", ".xlsm", ".xlsb", ".parquet")
_DATA_SUFFIXES = (*_PACKED_SUFFIXES, ".csv", ".tsv", ".gz", ".json", ".xls")


def tables_in(stream: IO[bytes], name: str, is_header: IsHeader) -> Iterator[Table | Notice]:
    """The tables of an open file or archive, and a notice for each part that has none or cannot be read."""
    for member in members(stream, name):
        if isinstance(member, Notice):
            yield member
            continue
        try:
            with plain_errors(member.name):
                yield from {"workbook": _workbook, "parquet": _parquet, "text": _text}[member.form](member, is_header)
        except FileError as error:
            yield refusal(str(error))


def small_tables(path: Path, is_header: IsHeader, what: str, most_megabytes: int) -> Iterator[Table]:
    """The tables of one file, of which every part must be sound. `what` is, for example, `a list of sites`."""
    with opened(path) as stream:
        if path.stat().st_size > most_megabytes * 2**20:
            raise FileError(
                f"{path.name} is over {most_megabytes} MB, the limit for {what}.", "Check that it is the right file."
            )
        _check_no_error_cells(stream, path.name)
        for found in tables_in(stream, path.name, is_header):
            if isinstance(found, Table):
                yield found
            elif found.refused:
                raise FileError(found.text)


def _check_no_error_cells(stream: IO[bytes], name: str) -> None:
    """The workbook reader gives `#REF!` as a blank, and in a list of sites a blank is no fault."""
    for member in members(stream, name):
        if isinstance(member, Member) and member.form == "workbook" and zipfile.is_zipfile(member.stream):
            book = zipfile.ZipFile(member.stream)
            for part in (part for part in book.namelist() if part.startswith("xl/worksheets/sheet")):
                if found := re.search(rb'<c r="(\w+)"[^>]* t="e".*?<v>([^<]*)', book.read(part)):
                    raise FileError(
                        f"Cell {found[1].decode()} of a sheet of {name} shows {found[2].decode()}.", "Mend or clear it."
                    )
    stream.seek(0)


def _text(member: Member, is_header: IsHeader) -> Iterator[Table | Notice]:
    name, lower = member.name, member.name.lower()
    raw = member.stream.read(BLOCK_BYTES)
    try:
        blocks = _blocks(raw, encoding_of(raw, name), member)
    except FileError:
        if lower.endswith(_DATA_SUFFIXES):
            raise
        yield Notice(f"{name} is not a price file.")
        return
    first = next(blocks, b"")
    head = first[:4096].lstrip().lower()
    if lower.endswith(_PACKED_SUFFIXES) and not re.search(rb"\n.*\n", head) or not head and lower.endswith(".gz"):
        raise damaged(name, "it is not what its name says")
    if head.startswith(b"<") and b"<kml" in head:
        yield _kml(_whole(chain([first], blocks), name, "KML"), name)
    elif head.startswith(b"<") and re.search(rb"<(?:!doctype )?html|<body", head):
        text = f"{name} is a web page, not a table."
        yield refusal(f"{text} Download it again.") if lower.endswith(_DATA_SUFFIXES) else Notice(text)
    elif head.startswith(b"<?xml") or lower.endswith(".xml"):
        yield Notice(f"{name} is XML, which is not read. Import the same report as CSV.")
    elif not head:
        yield Notice(f"{name} is empty.")
    elif re.match(rb'\{\s*["}]|\[\s*[\[{\]]', head):
        yield _typed_table(name, _json_rows(_whole(chain([first], blocks), name, "JSON"), name), is_header, "record", 0)
    else:
        yield _delimited(first, blocks, name, is_header)


def _blocks(raw: bytes, encoding: str, member: Member) -> Iterator[bytes]:
    """Whole rows in UTF-8, a block at a time."""
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)("replace"), translate=True)
    rest = b""
    while raw:
        following = member.stream.read(BLOCK_BYTES) if len(raw) == BLOCK_BYTES else b""
        block = rest + decoder.decode(raw, final=not following).replace("\ufeff", "").encode()
        end = block.rfind(b"\n") + 1 if following else len(block)
        if following and b'"' in block and block.count(b'"', 0, end) % 2:  # that line end is inside a quoted cell
            end = block.rfind(b"\n", 0, max(block.rfind(b'"', 0, end), 0)) + 1 or end
        if not end and following:
            raise FileError(
                f"{member.name} has a line of over {BLOCK_BYTES >> 20} MB.", "Save it as CSV, a row a line."
            )
        yield block[:end]
        rest, raw = block[end:], following


def _delimited(first: bytes, rest: Iterator[bytes], name: str, is_header: IsHeader) -> Table:
    def top_rows(delimiter: str, ends: list[int]) -> Iterator[list[str]]:
        lines = io.BytesIO(first)
        with suppress(csv.Error):
            for row in csv.reader((line.decode() for line in lines), delimiter=delimiter, skipinitialspace=True):
                ends.append(lines.tell())
                yield list(map(clean, row))

    sample = first[: 2**16]
    present = sorted(
        (mark for mark in ",;\t|" if mark.encode() in sample), key=lambda mark: -sample.count(mark.encode())
    )
    tried: list[tuple[Top, str, int]] = []
    for delimiter in present or "\t":
        top = find_top(top_rows(delimiter, ends := [0]), is_header)
        tried.append((top, delimiter, ends[top.height]))
        if top.certainty == 1 and len(top.header) > 1:
            break
    top, delimiter, size = max(tried, key=lambda found: (found[0].certainty, len(found[0].header)))
    if len(top.header) == 1:  # a comma in one column can only be part of a number
        delimiter = "\t"

    def body() -> Iterator[Chunk]:
        line = first.count(b"\n", 0, size) + 1
        for block, skip in chain([(first, size)], ((block, 0) for block in rest)):
            table.unended = not block.endswith(b"\n")
            if regular := _regular(block, skip, len(top.header), delimiter, line):
                yield regular
                line += len(regular.lines)
            else:
                yield from _chunks(_csv_rows(block[skip:], line, table), top.header)
                line += block.count(b"\n", skip)

    table = Table(name, top.titles, top.header, body(), delimiter)
    return table


def _regular(block: bytes, skip: int, width: int, delimiter: str, line: int) -> Chunk | None:
    """The block as Arrow reads it, if each of its lines is one row of the header's width."""
    quoted = b'"' in block
    if not width or (quoted and (block.count(b'"', skip) % 2 or f'{delimiter} "'.encode() in block)):
        return None
    types = {str(i): pa.string() for i in range(width)}
    try:
        rows = pyarrow.csv.read_csv(
            pa.py_buffer(block)[skip:],
            pyarrow.csv.ReadOptions(column_names=list(types), use_threads=False, block_size=len(block) + 1),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=types, null_values=[""], strings_can_be_null=True, check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    if quoted and rows.num_rows != block.count(b"\n", skip) + (not block.endswith(b"\n")):
        return None
    return Chunk(rows.columns, np.arange(line, line + rows.num_rows))


def _csv_rows(block: bytes, first_line: int, table: Table) -> Iterator[Row]:
    # Strict, because an unclosed quotation mark would otherwise swallow the rest of the file in silence.
    text = re.sub(f'" +(?=[{re.escape(table.delimiter)}\n])', '"', block.decode().rstrip("\x1a"))
    reader = csv.reader(io.StringIO(text), delimiter=table.delimiter, skipinitialspace=True, strict=True)
    line = first_line
    try:
        for row in reader:
            yield line, row
            line = first_line + reader.line_num
    except csv.Error:
        raise table.error("a quotation mark is not closed, or the file is cut off", "Mend that line.", line) from None


def _chunks(rows: Iterable[tuple[int, list[Any]]], header: Sequence[str]) -> Iterator[Chunk]:
    """Only cells that are empty, or under no heading, can be added or dropped without shifting a value."""
    rows, width = iter(rows), len(header)
    named = max((i + 1 for i, heading in enumerate(header) if heading), default=0)
    while some := list(islice(rows, _CELLS_AT_ONCE // (width + 10))):
        kept, lines, ragged = [], [], []
        for line, row in some:
            if len(row) != width and (len(row) < named or any(map(cell_text, row[named:]))):
                ragged.append((line, list(map(cell_text, row))))
            elif width:
                kept.append(row if len(row) == width else (row + [""] * width)[:width])
                lines.append(line)
        columns = zip(*kept, strict=True) if kept else [()] * width
        yield Chunk(list(map(_column, columns)), np.array(lines, np.int64), ragged)


def _column(cells: Sequence[Any]) -> pa.ChunkedArray:
    kinds = set(map(type, cells))
    if kinds == {float}:
        return pa.chunked_array([pa.array(cells, pa.float64())])
    return pa.chunked_array(
        [[text or None for text in (cells if kinds <= {str} else map(cell_text, cells))]], pa.string()
    )


def _typed_table(name: str, rows: Sequence[list[Any]], is_header: IsHeader, row_word: str, first: int) -> Table:
    top = find_top((list(map(cell_text, row)) for row in rows), is_header)
    body = _chunks(enumerate(rows[top.height :], top.height + first), top.header)
    return Table(name, top.titles, top.header, body, row_word=row_word)


def _workbook(member: Member, is_header: IsHeader) -> Iterator[Table]:
    from python_calamine import CalamineError, CalamineWorkbook

    def table_of(sheet: str, most_rows: int | None = None) -> Table:
        rows = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False, nrows=most_rows)
        return _typed_table(member.name, rows, is_header, "row", 1)

    @cache
    def sheets_with(header: tuple[str, ...]) -> list[str]:
        return [sheet for sheet in book.sheet_names if tuple(table_of(sheet, HEADER_WITHIN).header) == header]

    try:
        book = CalamineWorkbook.from_filelike(member.stream)
        for number, sheet in enumerate(book.sheet_names):
            table = table_of(sheet)
            table.share_before = number / len(book.sheet_names)
            table.sheet, table.sheets_alike = sheet, partial(sheets_with, tuple(table.header))
            if table.header or table.titles:
                yield table
    except CalamineError as error:
        raise FileError(
            f"{member.name} cannot be opened as a workbook ({error}).", "Save it again from Excel, without a password."
        ) from None


def _parquet(member: Member, is_header: IsHeader) -> Iterator[Table]:
    from pyarrow.parquet import ParquetFile

    def body() -> Iterator[Chunk]:
        row = 1
        with plain_errors(member.name):
            for rows in file.iter_batches(4 * _CELLS_AT_ONCE // len(header) + 1, use_threads=False):
                yield Chunk([pa.chunked_array([column]) for column in rows.columns], np.arange(row, row + len(rows)))
                row += len(rows)

    file = ParquetFile(member.stream, buffer_size=2**20, pre_buffer=False)
    header = [
        # This is what pandas calls an index that has no name.
        "timestamp" * pa.types.is_timestamp(one.type) if one.name.startswith("__index_level_") else clean(one.name)
        for one in file.schema_arrow
    ]
    if file.metadata.num_rows * len(header) > MAX_PARQUET_CELLS:
        raise FileError(f"{member.name} has over {MAX_PARQUET_CELLS:,} cells, which is the limit.", "Split it.")
    top = find_top([header], is_header)
    yield Table(member.name, top.titles, top.header, body(), row_word="row")


def _whole(blocks: Iterable[bytes], name: str, form: str) -> str:
    text = bytearray()
    for block in blocks:
        text += block
        if len(text) > MAX_DOCUMENT_BYTES:
            raise FileError(f"{name} is over {MAX_DOCUMENT_BYTES >> 20} MB, the limit for {form}.", "Save it as CSV.")
    return text.decode()


def _json_rows(text: str, name: str) -> list[list[Any]]:
    """The header and the rows of `fields` and `data`, of a list of objects, or of JSON Lines."""
    try:
        one_a_line = re.match(r"\{.*\}\s*\n\{", text)
        data = [json.loads(line) for line in text.split("\n") if line.strip()] if one_a_line else json.loads(text)
    except (ValueError, RecursionError) as error:
        raise damaged(name, error) from None
    fields = None
    if isinstance(document := data, dict):
        data, fields = document.get("data"), document.get("fields") or document.get("columns")
        if (complaint := document.get("message") or document.get("error_message")) and not data:
            raise FileError(f"{name} holds an error message: {str(complaint)[:200]!r}.", "Download it again.")
    if not isinstance(data, list):
        return []
    if data and all(isinstance(row, dict) for row in data):
        records = list(map(_flat, data))
        header = list(dict.fromkeys(chain.from_iterable(records)))
        return [header, *([record.get(key) for key in header] for record in records)]
    names = [one.get("name") if isinstance(one, dict) else one for one in fields] if isinstance(fields, list) else []
    return [names, *(row if isinstance(row, list) else [row] for row in data)]


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """`{"timeInterval": {"start": ...}}` becomes `timeInterval start`."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        flat |= {f"{key} {inner}": cell for inner, cell in value.items()} if isinstance(value, dict) else {key: value}
    return flat


def _kml(text: str, name: str) -> Table:
    """A row for each named point."""
    if "<!ENTITY" in text:
        raise FileError(f"{name} declares XML entities, which KML does not use.", "Save it again as plain KML.")
    rows = []
    for mark in ElementTree.fromstring(text.strip()).iterfind(".//{*}Placemark"):
        if point := mark.findtext(".//{*}Point/{*}coordinates"):
            longitude, latitude, *_ = (*point.split(","), "")
            rows.append([mark.findtext("{*}name", ""), latitude, longitude, mark.findtext("{*}description", "")])
    return Table(name, [], KML_HEADER, _chunks(enumerate(rows, 1), KML_HEADER), row_word="point")
