"""From values under any time columns to a checked year of hours, for outlooks and solar output alike.

Each value gets a slot among 366 days of 24 hours. The gaps then show whether a file has 29 February and whether its
clock changes, so files need not say.
"""

import re
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from bess_xl.arrays import Ints
from bess_xl.ingest.captions import captioned_clock
from bess_xl.ingest.columns import Columns
from bess_xl.ingest.dates import parse_moment, parse_zone, standard_offset
from bess_xl.ingest.intervals import NO_OFFSET, UNREADABLE_TIME, Cells, Readings, read_times
from bess_xl.ingest.options import Options
from bess_xl.ingest.origin import named_clock
from bess_xl.ingest.tables import Table
from bess_xl.seconds import DAY, HOUR

SLOTS = 366 * 24
LEAP_DAY = range(59 * 24, 60 * 24)
# US clocks change on the Sundays among 8 to 14 March and 1 to 7 November, which are 238 days apart.
_SKIPPABLE = {day * 24 + hour for day in range(67, 74) for hour in (1, 2, 23)}
_REPEATABLE = {day * 24 + hour for day in range(305, 312) for hour in (0, 1, 2, 23)}
_HOUR_ROLES = ("counter", "hour", "hour_ending", "hour_beginning", "quarter", "moment", "start", "end", "day")
_BARE_HOUR = re.compile(r"[\d,]{0,5}(\.\d+)?|\d\d?:\d\d.*|h[eb]? ?\d+", re.I)


class Starts(NamedTuple):
    walls: Ints
    """Seconds on the file's own clock. Times with offsets are put on its standard time."""
    step: int
    offset: int | None
    """Of that standard time from UTC, if the file or the user says."""
    readings: Readings


class HoursError(Exception):
    """`repeated` is the position of a value too many, and `None` where values are missing."""

    def __init__(self, cause: str, repeated: int | None = None) -> None:
        self.cause, self.repeated = cause, repeated


def read_starts(table: Table, columns: Columns, cells: Cells, lines: Ints, options: Options) -> Starts | None:
    """`None` if the rows have no dates. A 25th hour is given its day's last, as a second value for it."""
    top = (cell for role in _HOUR_ROLES for cell in cells.get(role, ())[:50])
    if not cells.keys() >= {"month", "day"} and all(_BARE_HOUR.fullmatch(one) and not parse_moment(one) for one in top):
        return None
    readings = read_times(table, cells, lines, options.date_order, lambda text: None)
    for i in np.flatnonzero(~readings.readable)[:1]:
        raise table.error(UNREADABLE_TIME[0].format(readings.written[i]), UNREADABLE_TIME[1], lines[i])
    gaps = np.diff(np.unique(readings.walls))
    step = int(np.median(gaps.astype(float))) if len(gaps) else DAY
    seconds = readings.seconds - min(step, HOUR) * (readings.edge == "end")
    walls, offsets = readings.days * DAY + seconds - HOUR * (seconds >= DAY), readings.offsets
    if (offsets == NO_OFFSET).all():
        zone = options.zone or parse_zone(named_clock(readings, columns) or captioned_clock(table) or "local")
        return Starts(walls, step, standard_offset(zone) if zone else None, readings)
    if (offsets == NO_OFFSET).any():
        raise table.error("some times have an offset from UTC and some have none", "Write them all in one way.")
    return Starts(walls - offsets + offsets.min(), step, int(offsets.min()), readings)


def hours_of_year(walls: Ints) -> tuple[Ints, Ints]:
    """The year and the slot of each start."""
    moments = walls.astype("datetime64[s]")
    new_years = moments.astype("datetime64[Y]")
    slots, years = (moments - new_years).astype(np.int64) // HOUR, new_years.astype(np.int64) + 1970
    slots += 24 * ((years % 4 != 0) & (slots >= LEAP_DAY.start))
    leap = np.isin(slots, LEAP_DAY)
    # In a file without 29 February, the last hour of the 28th ends on 1 March.
    without = np.setdiff1d(years[leap], years[leap & (slots < LEAP_DAY[-1])])
    return years, slots - 24 * (leap & np.isin(years, without))


def counted_hours(table: Table, cells: Cells, lines: Ints) -> Ints:
    """Of rows without dates: each one's hour of the year from 0, or all -1 if no column counts them."""
    for role in (role for role in _HOUR_ROLES if role in cells):
        numbers = (re.sub(r"\.0+$|,", "", cell) for cell in cells[role])
        hours = np.array([int(number) if number.isdecimal() else -1 for number in numbers])
        if hours.max() > 366:
            hours -= 0 not in hours
            for line in lines[(hours < 0) | (hours >= SLOTS)][:1]:
                raise table.error("this is not an hour of the year", "Number the hours from 1 to 8,760 or 8,784.", line)
            return hours
    return np.full(len(lines), -1)


def counted_slots(hours: Ints) -> Ints:
    """Of one year's hours, counted from 0. The year has 29 February only if they run past 8,760."""
    return hours + 24 * ((hours >= LEAP_DAY.start) & (hours.max() < SLOTS - 24))


def in_order(slots: Ints, year: int | None, each_hour: int = 1) -> Ints:
    """The positions of a whole year's values, in the order of time. Otherwise it raises `HoursError`.

    If clocks skip an hour in the March of `year` but none is repeated, the position of November's is there twice.
    """
    counts, keys, of_year = np.bincount(slots, minlength=SLOTS), 2 * slots, year or "the year"
    expected = np.delete(np.arange(SLOTS), () if counts[LEAP_DAY].any() else LEAP_DAY)
    gaps, doubled = expected[counts[expected] < each_hour].tolist(), np.flatnonzero(counts > each_hour).tolist()
    spring = next((slot for slot in gaps if slot in _SKIPPABLE and not counts[slot]), None)
    autumn = next((slot for slot in doubled if slot in _REPEATABLE and counts[slot] == 2 * each_hour), None)
    for slot in (slot for slot in doubled if slot != autumn or not gaps):
        cause = f"a second value in {of_year} for {_hour(slot)}" + ", yet skips no hour in March" * (slot == autumn)
        raise HoursError(cause, int(np.flatnonzero(slots == slot)[each_hour]))
    if spring and autumn:
        gaps.remove(spring)
        # Hour 25 is the one that repeats, unless hours are counted on, as a gap at the end of the spring day shows.
        if autumn % 24 == 23 and spring % 24 != 23:
            keys[np.flatnonzero(slots == autumn)[each_hour:]] = 2 * (autumn - 22) + 1
    order = np.argsort(keys, kind="stable")
    if not gaps:
        return order
    if spring and year and gaps == [spring] and spring % 24 == 2 and _day(spring).replace(year).weekday() == 6:
        again = np.searchsorted(slots[order], spring + 238 * 24 - 1)
        return np.insert(order, again, order[again])
    first, last = int(slots.min()), int(slots.max())
    if len(gaps) > 24 and sum(first < gap < last for gap in gaps) < 2:
        span = " to ".join(f"{day.day} {day:%B}" for day in map(_day, (first, last)))
        raise HoursError(f"only part of {of_year}: {len(expected) - len(gaps):,} of {len(expected):,} hours, {span}")
    more = f" and {len(gaps) - 1:,} more" * (len(gaps) > 1)
    raise HoursError(f"a gap in {of_year}: values are missing for {_hour(gaps[0])}{more}")


def _day(slot: int) -> date:
    return date(2000, 1, 1) + timedelta(slot // 24)


def _hour(slot: int) -> str:
    return f"the hour from {slot % 24}:00 on {_day(slot).day} {_day(slot):%B}"
