"""For tables that are small enough to be read whole: their rows by role, and their numbers and dates or one error."""

from collections.abc import Mapping, Sequence
from datetime import date
from itertools import islice

import numpy as np

from bess_xl.arrays import Floats, Ints
from bess_xl.errors import FileError
from bess_xl.ingest.dates import DateOrder, as_date, find_date_order, parse_moment
from bess_xl.ingest.numbers import FAULTS, parse_numbers
from bess_xl.ingest.tables import Table

Rows = dict[int, dict[str, str]]
"""The cells of each line, by role."""


def rows_by_role(table: Table, roles: Mapping[str, int], limit: int) -> Rows:
    numbered = islice((row for row in table.rows() if row[1] != table.header), limit + 1)
    rows = {line: {role: cells[i] for role, i in roles.items()} for line, cells in numbered}
    if len(rows) > limit:
        raise table.error(f"it has over {limit:,} rows, which is the limit", "Split it.")
    return rows


def read_numbers(table: Table, cells: Sequence[str], lines: Ints | Sequence[int]) -> Floats:
    """NaN where a cell is blank."""
    values, faults = parse_numbers(cells, table.delimiter)
    for kind, (first, *_) in faults.items():
        raise table.error(FAULTS[kind][0].format(cells[first][:40]), FAULTS[kind][1], lines[first])
    return np.array(values)


def read_dates(table: Table, cells: Sequence[str], given: DateOrder | None, usual: DateOrder | None) -> dict[str, date]:
    """The date of each cell that holds one."""
    days = {cell: moment[0] for cell in dict.fromkeys(cells) if (moment := parse_moment(cell))}
    try:
        order = find_date_order({day: cell for cell, day in days.items()}, given, usual)
    except FileError as error:
        raise table.error(error.cause, error.remedy) from None
    return {cell: as_date(getattr(day, order)) for cell, day in days.items()}
