"""Reads price files, folders and archives into a stream of records."""

import os
import pickle
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing
from functools import partial
from itertools import accumulate
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import Any

from bess_xl.errors import Cancelled, FileError
from bess_xl.ingest import columns as find
from bess_xl.ingest import neighbours
from bess_xl.ingest.dates import parse_moment
from bess_xl.ingest.files import find_files, opened, plain_errors
from bess_xl.ingest.five_minutes import QuarterHours
from bess_xl.ingest.formats import KML_HEADER, tables_in
from bess_xl.ingest.headings import PRICE_WORDS, words
from bess_xl.ingest.history import IS_OUTLOOK, table_prices
from bess_xl.ingest.options import Options
from bess_xl.ingest.places import merged_facts, table_facts
from bess_xl.ingest.tables import Table
from bess_xl.markets.layout import EIA
from bess_xl.markets.records import NodeFacts, Notice, PriceBatch, Record, refusal, some_names
from bess_xl.progress import Progress, silent
from bess_xl.seconds import QUARTER_HOUR

BYTES_AHEAD = 24 * 2**20
"""Unzipping and parsing free the GIL, so up to this much of the next files is read while the caller stores."""


def read_prices(
    paths: Iterable[str | os.PathLike[str]], options: Options | None = None, progress: Progress = silent
) -> Generator[Record, None, None]:
    """Stream the prices, node facts and notices of files, folders and archives, so that later records replace earlier.

    A missing path raises at once. Any trouble with a file becomes a `Notice`.
    """
    return _records(find_files(paths), options or Options(), progress)


def _records(found: Sequence[Path | Notice], options: Options, progress: Progress) -> Generator[Record, None, None]:
    yield from (notice for notice in found if isinstance(notice, Notice))
    facts: dict[NodeFacts, None] = {}
    quarter_hours, told = QuarterHours(), set()
    # Corrections wait until the end and come in the order in which they were made, whatever their files are called.
    waiting: list[tuple[int, int]] = []
    records = _read_ahead([file for file in found if isinstance(file, Path)], options, progress)
    with closing(records), SpooledTemporaryFile(32 * 2**20) as corrections:
        for record in records:
            if isinstance(record, PriceBatch) and record.corrected_at:
                waiting.append((record.corrected_at, corrections.tell()))
                with plain_errors(record.source):
                    pickle.dump(record, corrections)
            elif isinstance(record, list):
                for one in record:  # daily reports repeat them, and the latest counts
                    facts[one] = facts.pop(one, None)
            elif isinstance(record, PriceBatch) and record.step_seconds < QUARTER_HOUR:
                yield from quarter_hours.add(record)
            elif not isinstance(record, Notice):
                yield record
            elif record not in told:
                told.add(record)
                yield record
        yield from quarter_hours.notices()
        for _, position in sorted(waiting):
            corrections.seek(position)
            yield pickle.load(corrections)
    if facts:
        yield merged_facts(facts)
    answered = {name.lower() for answer in options.answers.values() for name in answer["columns"]}
    if unknown := [name for name in options.columns if name.lower() not in answered]:
        yield Notice(f"--columns names {some_names(unknown)}, which no table of your own has as a heading.", True)


def _read_ahead(files: Sequence[Path], options: Options, progress: Progress) -> Generator[Any, None, None]:
    """The files' records in order. `progress` hears of the bytes read, and is called on this thread only."""
    before = [0, *accumulate(file.stat().st_size if file.is_file() else 0 for file in files)]
    positions, stop, count = [0] * len(files), threading.Event(), 0

    def tick(number: int, position: int) -> None:
        positions[number] = position
        if stop.is_set():
            raise Cancelled("The import was stopped.")

    readers: deque[tuple[Generator[Any, None, None], Future]] = deque()
    with ThreadPoolExecutor(2, "bess-xl reader") as pool:
        try:
            for number, file in enumerate(files):
                for ahead in range(number + len(readers), min(number + 12, len(files))):
                    if ahead > number + 1 and before[ahead + 1] - before[number] > BYTES_AHEAD:
                        break
                    reader = _file_records(files[ahead], options, partial(tick, ahead))
                    readers.append((reader, pool.submit(_some_records, reader)))
                ended = False
                while not ended:
                    reader, future = readers[0]
                    progress(
                        f"Reading {file.name} ({count:,} prices so far)",
                        (before[number] + positions[number]) * 99 // (before[-1] or 1),
                        100,
                    )
                    if wait([future], 0.2).done:
                        records, ended = future.result()
                        readers[0] = reader, future if ended else pool.submit(_some_records, reader)
                        count += sum(len(one.prices) for one in records if isinstance(one, PriceBatch))
                        yield from records
                readers.popleft()
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
            for reader, _ in readers:
                reader.close()
    progress("Storing the last prices", 100, 100)


def _some_records(reader: Iterator[Any]) -> tuple[list[Any], bool]:
    """The next records, up to about half a million prices, and whether they are the file's last."""
    records, count = [], 0
    for record in reader:
        records.append(record)
        if (count := count + (len(record.prices) if isinstance(record, PriceBatch) else 1000)) > 500_000:
            return records, False
    return records, True


def _file_records(path: Path, options: Options, tick: Callable[[int], None]) -> Generator[Any, None, None]:
    headless: list[Notice] = []
    lists_projects = False

    def show_progress(table: Table) -> None:
        tick(int(stream.tell() * table.share_before))

    try:
        with opened(path) as stream:
            for found in tables_in(stream, str(path), lambda row: neighbours.is_header(row) or find.is_header(row)):
                try:
                    with plain_errors(str(path)):
                        if isinstance(found, Notice):
                            yield found
                        elif neighbours.is_header(found.header):
                            lists_projects = True
                            yield from neighbours.read(found)
                        elif not found.header or (lists_projects and found.sheet) or _holds_only_words(found):
                            headless.append(_unrecognised(found))
                        else:
                            yield from _table_records(found, options, partial(show_progress, found))
                except FileError as error:
                    yield refusal(str(error))  # the other sheets or members may be sound
    except FileError as error:
        yield refusal(str(error))
    if not lists_projects:  # the other sheets of a published queue are its notes and summaries
        yield from headless


def _holds_only_words(table: Table) -> bool:
    unheaded = "price" not in find.find_roles(table.header) and find.is_header(table.header) < 1
    return unheaded and table.header != KML_HEADER and not find.has_figures(table)


def _table_records(table: Table, options: Options, tick: Callable[[], None]) -> Iterator[Record]:
    header, columns = table.header, find.published_columns(table.header)
    if columns and columns.layout and columns.layout.refusal:
        text = f"{table.name}: {columns.layout.refusal}"
        yield Notice(text) if columns.layout.harmless else refusal(text)
    elif columns and columns.layout is EIA:
        yield from table_prices(table, find.eia_columns(table, columns), options, tick)
    elif columns and (columns.prices or "first_hour" in columns.roles):
        yield from table_prices(table, columns, options, tick)
    elif columns or header == KML_HEADER or find.lists_places(find.find_roles(header)):
        yield from table_facts(table, columns or find.Columns(find.find_roles(header)), options)
    elif find.is_outlook(header):
        raise table.error(*IS_OUTLOOK)
    else:
        options = options.for_header(header)
        if options.recalled:
            answers = vars(options) | {"columns": some_names(options.columns)}
            earlier = "; ".join(f"--{name.replace('_', '-')} {answers[name]}" for name in options.recalled)
            yield Notice(f"{table.file} was read as you answered before for its header: {earlier}.")
        yield from table_prices(table, find.own_columns(table, options), options, tick)


def _unrecognised(table: Table) -> Notice:
    """A table that seems to hold prices counts as left out. A README or a table of costs does not."""
    cells = [cell for row in table.titles for cell in row[:20] if len(cell) < 40]
    priced = PRICE_WORDS & set(words(" ".join(cells[:200])))
    dated = any(not cell.isdigit() and parse_moment(cell) for row in table.titles for cell in row[:2])
    if find.has_figures(table) and (priced or (dated and not table.sheet)):
        return refusal(
            f"{table.name} has no header that is recognised. Keep the header that its operator gave it. A table of "
            "your own needs a heading for its times, such as interval_start, or Date with Hour Ending."
        )
    return Notice(f"{table.name} has no table in it with times and prices.")
