"""A year of a solar plant's output, from the files that PVWatts, SAM and PVsyst write, or from a plain table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bess_xl.arrays import Floats, Ints
from bess_xl.errors import FileError
from bess_xl.ingest.captions import remarks
from bess_xl.ingest.cells import read_numbers
from bess_xl.ingest.columns import Columns, find_roles
from bess_xl.ingest.formats import small_tables
from bess_xl.ingest.headings import SUMMARY, TIME_ROLES
from bess_xl.ingest.options import Options
from bess_xl.ingest.tables import HEADER_WITHIN, Row, Table
from bess_xl.ingest.years import (
    LEAP_DAY,
    SLOTS,
    HoursError,
    counted_hours,
    counted_slots,
    hours_of_year,
    in_order,
    read_starts,
)
from bess_xl.inputs.solar import HOURS_A_YEAR, check_daylight
from bess_xl.numerals import number_readings
from bess_xl.seconds import HOUR

# The column to read, the best first: a file often has DC output, or irradiance, beside the AC output that is sold.
_OUTPUT_COLUMNS = {
    "PVWatts": r"ac system output",
    "PVsyst": r"\be ?grid\b",
    "SAM": r"system power generated",
    "Hourly table": r"^(?!.*\b(dc|irrad\w*|m2|m\^2|m²|load)\b).*\b(ac|gen|generation|output|power|pv|solar|[km]wh?)\b",
}
_UNIT = re.compile(r"(?<![a-z/])([km]?)[ _]?wh?(?:ac)?(?![a-z/])", re.I)
_UNITS = {"": ("W", 1e-6), "k": ("kW", 1e-3), "m": ("MW", 1.0)}
_DAYLIGHT_DAYS = slice(69, 307)
"""Of a common year: 11 March to 3 November, the middle of the dates on which US clocks change."""
_CONVERTED = "daylight time converted"
_WHOLE_YEAR = "Give one whole year, with a value for every hour."


@dataclass(frozen=True, eq=False)
class SolarYear:
    output: Floats
    """8,760 hours of standard time from 1 January: MW if `in_mw`, or else the file's own figures."""
    in_mw: bool
    source: str
    """How the file was read, in words. It holds no path."""
    utc_offset_hours: float | None
    """Of that standard time, if the file says. Otherwise it is taken as the market's."""


def read_solar_file(path: Path) -> SolarYear:
    table, rows = _sheet(path)
    kind, column = _output_column(table)
    of_units = (text for text in remarks(table) if re.search(r"(?i)\b(in|units?:?) [km]?w", text))
    said = next(filter(None, map(_UNIT.search, (table.header[column], *of_units))), None)
    unit, mw_per_unit = _UNITS[said[1].lower()] if said else ("no unit", 1.0)
    notes, lines = [kind, unit], np.array([line for line, _ in rows])
    values = read_numbers(table, [cells[column] for _, cells in rows], lines)
    for line in lines[np.isnan(values)][:1]:
        raise table.error("the output is blank", "Give every hour a number, with 0 at night.", line)
    slots, each_hour, offset = _slots(table, rows, lines, column, notes)
    try:
        output = _hourly_year(slots, values, each_hour, notes)
    except HoursError as error:
        raise table.error(f"it has {error.cause}", _WHOLE_YEAR) from None
    check_daylight(f"The output in {path.name}", output.tolist())
    notes += ["night-time draw set to zero"] * bool((output < 0).any())
    mw = (np.maximum(output, 0) * mw_per_unit).round(9)
    return SolarYear(mw, bool(said), ", ".join(dict.fromkeys(notes)), offset and offset / HOUR)


def _matching(header: Sequence[str], pattern: str) -> list[int]:
    return [i for i, heading in enumerate(header) if re.search(pattern, heading.lower().replace("_", " "))]


def _is_header(cells: Sequence[str]) -> bool:
    """Titles above the table mention output too (`DC System Size (kW), 4`), but only a header also names time."""
    timed = _matching(cells, r"^(local )?(month|date|time|hour|he\b|interval|period)")
    return any(set(_matching(cells, pattern)) - set(timed) for pattern in _OUTPUT_COLUMNS.values()) and bool(timed)


def _sheet(path: Path) -> tuple[Table, list[Row]]:
    """The longest table, without its totals."""
    tables = small_tables(path, _is_header, "a solar file", 200)
    sheets = [(table, list(table.rows()) if table.header else _bare_column(table)) for table in tables]
    if len(years := [table.name for table, rows in sheets if len(rows) >= HOURS_A_YEAR]) > 1:
        cause = f"{years[0]} and {years[1]} each hold a year of figures."
        raise FileError(cause, "Keep only the one with the plant's AC output.")
    for table, rows in sorted(sheets, key=lambda sheet: -len(sheet[1])):
        if rows := [(line, cells) for line, cells in rows if not any(map(SUMMARY.fullmatch, cells[:3]))]:
            return table, rows
    raise FileError(
        f"{path.name} does not hold a year of solar output that can be recognised.",
        "Give an hourly file from PVWatts, SAM or PVsyst, or columns such as timestamp and output_kw.",
    )


def _bare_column(table: Table) -> list[Row]:
    """One column, perhaps under a title, which becomes the header. A comma in it can only be part of a number."""
    lines = [(line, (table.delimiter or " | ").join(filter(None, cells))) for line, cells in table.all_rows()]
    first = next((i for i, (_, text) in enumerate(lines[:HEADER_WITHIN]) if number_readings(text)), len(lines))
    table.header, table.titles, table.delimiter = [" ".join(text for _, text in lines[:first][-2:])], [], ""
    return [(line, [text]) for line, text in lines[first:]]


def _output_column(table: Table) -> tuple[str, int]:
    for kind, pattern in _OUTPUT_COLUMNS.items():
        if len(found := _matching(table.header, pattern)) > 1:
            headings = " and ".join(f"'{table.header[i]}'" for i in found[:3])
            raise table.error(f"there are several columns of output: {headings}", "Keep only the plant's AC output.")
        if found:
            return kind, found[0]
    return "Hourly list", 0


def _slots(table: Table, rows: list[Row], lines: Ints, column: int, notes: list[str]) -> tuple[Ints, int, int | None]:
    """Each row's hour, how many rows an hour has, and the offset of their standard time if the file gives it."""
    roles = find_roles(table.header, [column])
    timed = roles.keys() & {*TIME_ROLES, "minute", "time_zone"}
    cells = {role: [row[roles[role]] for _, row in rows] for role in timed}
    if not (starts := read_starts(table, Columns(roles), cells, lines, Options())):
        if len(rows) not in (HOURS_A_YEAR, SLOTS):
            raise table.error(f"it has {len(rows):,} values and no dates", "Give 8,760 hourly values, or their times.")
        hours = counted_hours(table, cells, lines)
        return counted_slots(np.arange(len(rows)) if hours[0] < 0 else hours), 1, None
    walls, step, offset, readings = starts
    if step > HOUR:
        raise table.error("it has less than one value an hour", _WHOLE_YEAR)
    if offset == 0:  # any clock of the United States serves, because the study moves the output to the market's
        walls, offset = walls - 6 * HOUR, -6 * HOUR
    notes += ["hour ending"] * (readings.edge == "end") + [_CONVERTED] * bool(np.ptp(readings.offsets))
    notes += [f"on UTC{offset / HOUR:+g}"] if offset else []
    notes += [f"{step // 60}-minute values averaged"] * (step < HOUR)
    return hours_of_year(walls)[1], HOUR // step, offset


def _hourly_year(slots: Ints, values: Floats, each_hour: int, notes: list[str]) -> Floats:
    """The mean of each of the 8,760 hours of a common year, on standard time."""
    # A lifetime run repeats the year, with fade. The first year is the new plant's.
    again = np.flatnonzero(slots == slots[0])[each_hour:]
    if len(again) and again[0] >= HOURS_A_YEAR and len(slots) >= 2 * HOURS_A_YEAR * each_hour:
        slots, values = slots[: again[0]], values[: again[0]]
        notes.append("first year only")
    if (leap := np.isin(slots, LEAP_DAY)).any() and not leap.all():
        slots, values = slots[~leap], values[~leap]
        notes.append("29 February left out")
    days = values[in_order(slots, None, each_hour)].reshape(365, 24, each_hour).mean(axis=2)
    notes += [_CONVERTED] * (len(np.unique(slots)) < HOURS_A_YEAR)
    if _CONVERTED not in notes and _late_in_summer(np.maximum(days, 0)):
        days[_DAYLIGHT_DAYS] = np.roll(days[_DAYLIGHT_DAYS], -1, axis=1)
        notes.append("summer output is an hour late, so read as daylight time")
    return days.ravel()


def _late_in_summer(days: Floats) -> bool:
    """Midday between first and last light moves by minutes over a year, but by an hour on a daylight-time clock."""
    # Capping flattens the cloud and orientation that would pull a plain centre of output to one side.
    lit = np.minimum(days, 0.1 * days.max())
    summer, winter = lit[120:243].sum(axis=0), np.vstack([lit[:59], lit[334:]]).sum(axis=0)
    if not (summer.any() and winter.any()):
        return False
    return bool(np.average(np.arange(24), weights=summer) - np.average(np.arange(24), weights=winter) > 0.6)
