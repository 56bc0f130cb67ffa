"""Reads an outlook's files, folders and archives. Any fault in any of them is an error, so nothing is half read."""

import os
from calendar import isleap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, TypeVar

import numpy as np

from bess_xl.arrays import Floats
from bess_xl.errors import FileError
from bess_xl.ingest import columns
from bess_xl.ingest.captions import bare_name, file_stem, read_label, remarks
from bess_xl.ingest.dates import parse_moment
from bess_xl.ingest.files import find_files, opened, plain_errors
from bess_xl.ingest.formats import tables_in
from bess_xl.ingest.headings import TIME_ROLES, read_heading
from bess_xl.ingest.outlooks import cambium
from bess_xl.ingest.outlooks.draft import Draft, DraftSeries
from bess_xl.ingest.outlooks.hourly import hourly_year, read_hourly
from bess_xl.ingest.outlooks.spreads import holds_spreads, period_named, read_spreads, spreads_year
from bess_xl.ingest.tables import Table
from bess_xl.ingest.years import LEAP_DAY, SLOTS
from bess_xl.markets.operators import operator_of_node
from bess_xl.markets.outlook import Outlook, OutlookSeries, OutlookValues
from bess_xl.markets.records import Notice, node_key, some_names
from bess_xl.numerals import number_readings
from bess_xl.progress import Progress

_Found = TypeVar("_Found", Path, Table)
_LAYOUTS = (
    "Give hourly prices under headings such as timestamp,HB_WEST or hour,2028,2029, a Cambium file, "
    "or spreads under year,TB2 ($/kW-year)."
)


@contextmanager
def read_outlook_files(
    paths: Iterable[str | os.PathLike[str]], name: str, draft: Draft, progress: Progress
) -> Iterator[tuple[Outlook, OutlookValues]]:
    """The outlook, checked and whole. Its values can be had until the context ends."""
    files = list({file.resolve(): file for file in _without_notices(find_files(paths), draft)}.values())
    total, done = sum(file.stat().st_size for file in files if file.is_file()) or 1, 0
    with SpooledTemporaryFile(128 * 2**20) as scratch:
        for path in files:
            with opened(path) as stream:

                def tick() -> None:
                    progress(f"Reading {path.name}", (done + stream.tell()) * 99 // total, 100)  # noqa: B023

                tick()
                for table in _without_notices(tables_in(stream, str(path), _is_header), draft):
                    if _is_passed_over(table, draft):
                        continue
                    if holds_spreads(table):
                        read_spreads(table, draft)
                    else:
                        read_hourly(table, draft, scratch, tick)
                done += path.stat().st_size
        if not any(source.startswith(cambium.SOURCE) for source in draft.sources):  # its PJM_West is no hub
            draft.name_hubs()
        with plain_errors("the outlook"):
            checked = _checked(name, draft, scratch, progress)
        yield checked


def _is_header(cells: Sequence[str]) -> float:
    """Sure if it names time and prices. Time beside other names, years across, and `Year,2030` could be titles."""
    if cambium.ENERGY in map(str.lower, cells) or columns.hour_columns(cells):
        return 1
    roles = columns.find_roles(cells)
    others = [cell for i, cell in enumerate(cells[:500]) if cell and i not in roles.values()]
    timed = roles.keys() & TIME_ROLES and len(others) + len(roles) > 1
    periods = {cell for cell in others if period_named(cell) or (not number_readings(cell) and parse_moment(cell))}
    if any(number_readings(cell) for cell in others[:3] if cell not in periods) and not (timed and len(others) > 2):
        return 0
    yearly = len(periods | {cell for cell in others if len(cell) < 40 and read_label(cell).year})
    priced = any(read_heading(bare_name(one)).role in ("price", "value") or operator_of_node(one) for one in cells[:50])
    if not timed:
        return 0.8 if yearly > 1 and 2 * yearly >= len(others) else 0.4 * bool(priced or yearly == len(others) == 1)
    named = priced or yearly > 1 or any(read_label(cell).spread for cell in others)
    if named and not any(cell.startswith("$") for cell in cells):
        return 1
    return 0.5 if periods else 0.9 + min(len(others), 9) / 100  # a title is narrower than its table


def _without_notices(found: Iterable[_Found | Notice], draft: Draft) -> Iterator[_Found]:
    """Where an import of history would leave something out and say so, an outlook is refused."""
    for one in found:
        if not isinstance(one, Notice):
            yield one
        elif one.left_out or one.text.endswith(" is empty."):
            raise FileError(one.text, "" if one.left_out else "Save or download it again.")
        else:
            draft.say(one.text)


def _is_passed_over(table: Table, draft: Draft) -> bool:
    """Notes are, and other cases. A file, or a sheet that is full of figures, may be a year of the outlook."""
    if not table.header or (table.sheet and _is_header(table.header) < 0.5 and len(table.first_rows(50)) < 50):
        if columns.has_figures(table) and (not table.sheet or len(table.titles) > 50):
            raise FileError(f"{table.name} has no header that is recognised.", _LAYOUTS)
        draft.say(f"{table.name} has no table of prices or spreads, and was passed over.")
        # It may give the dollar year. A bare `real` or `nominal` there proves nothing.
        for label in map(read_label, [*remarks(table), *map(" ".join, (table.header, *table.first_rows(50)))]):
            if label.dollar_year and not label.nominal:
                draft.dollars.setdefault(label.dollar_year, table.name)
        return True
    if draft.case and (read_label(table.sheet).case or read_label(file_stem(table)).case) not in (None, draft.case):
        draft.say(f"{table.name} is of another case, and was passed over.")
        return True
    if not table.first_rows(1):
        raise FileError(f"{table.name} has no rows that fit its header.", "Save or download it again.")
    return False


def _checked(name: str, draft: Draft, scratch: IO[bytes], progress: Progress) -> tuple[Outlook, OutlookValues]:
    every = sorted(draft.series.values(), key=lambda one: node_key(one.node))
    years = {one: tuple(sorted(one.hourly or one.spreads)) for one in every if one.hourly or one.spreads}
    periods = {period for one in every for known in one.spreads.values() for period in known}
    hours = tuple(sorted({spread for spread, _ in periods}))
    if hours and any(one.hourly for one in every):
        raise FileError("The files hold both hourly prices and spreads.", "Load them as two outlooks.")
    if not years:
        asked = " for the case and years that were asked for" * bool(draft.case or len(draft.years) < 100)
        said = " ".join(list(draft.notices)[:3])
        raise FileError(f"The files hold no outlook{asked}. {said}".strip(), "" if asked else _LAYOUTS)

    def year_of(one: DraftSeries, year: int) -> Floats:
        return spreads_year(one, year, hours) if hours else hourly_year(one, year, draft, scratch)

    def values_of(nodes: Sequence[str], year: int) -> Floats:
        rows = (year_of(named[node], year) for node in nodes)
        return np.array([row if len(row) == outlook.columns(year) else np.delete(row, LEAP_DAY) for row in rows])

    named, whole, short = {one.node: one for one in years}, set[int](), set[int]()
    for done, (one, own) in enumerate(years.items()):
        progress("Checking the outlook", done, len(years))
        for year in own:
            (whole if len(year_of(one, year)) == SLOTS else short).add(year)
    if mixed := sorted(whole & short):
        draft.say(f"Only some series have 29 February of {', '.join(map(str, mixed))}, so it was left out of all.")
    if empty := [one.node for one in every if one not in years]:
        draft.say(f"These series had no prices, and were left out: {some_names(empty)}.")
    if skipped := sorted({year for own in years.values() for year in range(own[0], own[-1]) if year not in own}):
        where = " at some nodes" * bool((whole | short) & set(skipped))
        draft.say(f"There are no figures for {', '.join(map(str, skipped))}{where}. A study interpolates across them.")
    outlook = Outlook(
        name,
        "spreads" if hours else "hourly",
        tuple(OutlookSeries(one.node, getattr(one.operator, "name", None), own) for one, own in years.items()),
        hours,
        any(month for _, month in periods),
        draft.dollar_year(),
        () if hours else tuple(sorted(filter(isleap, short))),
        draft.synthetic,
        some_names(list(draft.sources), 3),
    )
    return outlook, values_of
