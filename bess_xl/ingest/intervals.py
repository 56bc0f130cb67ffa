"""From a table's date and time cells to readings of its clock, and from those to intervals in UTC."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from bess_xl.arrays import Flags, Ints
from bess_xl.errors import FileError
from bess_xl.ingest import dates
from bess_xl.ingest.captions import captioned_edge
from bess_xl.ingest.dates import DateOrder, TimeOfDay, WrittenDay, parse_hour, parse_moment
from bess_xl.ingest.files import posted
from bess_xl.ingest.tables import Table
from bess_xl.markets.clock import wall_to_utc
from bess_xl.markets.layout import Layout
from bess_xl.seconds import DAY, HOUR, QUARTER_HOUR

Cells = dict[str, list[str]]
"""The cells of some distinct times, by role."""
Fault = tuple[str, str]
"""A cause, with `{}` for an example, and a remedy."""

FIVE_MINUTES = 300
NO_OFFSET = 10**6
NO_WORDS = ("n", "no", "f", "false", "0", "falsch", "faux", "falso", "onwaar")
YES_WORDS = ("y", "yes", "t", "true", "1", "wahr", "vrai", "verdadero", "vero", "waar")
UNREADABLE_TIME = ("{!r} is not a time that can be read", "Write it like 2024-07-01 13:00.")
REPEATED_HOUR = (
    "{!r} comes twice when the clocks go back, and nothing says which of the two hours is meant",
    "Add a DSTFlag column (Y on the second, N elsewhere), or write the times with their UTC offsets.",
)
MADE_UP_HOUR = ("{!r} does not exist, and the report fills it with an average", "")
_SKIPPED_HOUR = (
    "{!r} does not exist, because the clocks go forward then",
    "Remove the row. If the file keeps standard time all year, all its summer prices are an hour out: "
    "give --timezone EST, CST or PST.",
)
_COUNTED_HOURS = (
    "the hours of the clock-change day at {!r} seem to be counted in a row, not read from the clock",
    "Number them by the clock (no hour 3 in spring; hour 2 twice, with a DSTFlag, in autumn), or use UTC offsets.",
)
_AVERAGE_THEM = "Only prices for 5, 15 or 60 minutes are read: average them to one of those."
_ROLES = ("start", "end", "hour_ending", "hour_beginning", "moment", "hour")
_EDGES = {"start": "start", "hour_beginning": "start", "end": "end", "hour_ending": "end"}
_MARKED_HOUR = re.compile(r"(.*\d) ?[x*]", re.I)
_Seen = dict[WrittenDay, tuple[str, int]]


@dataclass(eq=False)
class Readings:
    """What the cells read on the file's own clock, before it is known which clock that is."""

    table: Table
    cells: Cells
    lines: Ints
    role: str
    """Of the column that gives the time of day."""
    split: bool
    """Whether the date is in another column."""
    written: list[str]
    days: Ints
    seconds: Ints
    """Since the day's midnight, up to 25 hours."""
    offsets: Ints
    """From UTC, or `NO_OFFSET`."""
    readable: Flags
    order: DateOrder
    dated: bool
    """False if the dates have no year, and so were put in `ANY_YEAR`."""
    edge: str = ""
    """`start` or `end`: which edge of its interval a reading is."""

    @property
    def walls(self) -> Ints:
        return self.days * DAY + self.seconds

    def error(self, cause: str, remedy: str, which: Flags | None = None) -> FileError:
        return self.table.error(cause, remedy, None if which is None else self.lines[which & self.readable][0])


def read_times(
    table: Table,
    cells: Cells,
    lines: Ints,
    order: DateOrder | None,
    say: Callable[[str], None],
    published: bool = False,
) -> Readings:
    """The one reader of times, for history, outlooks and solar output. `published` dates have the month first."""
    cells, dated = _with_whole_dates(_with_marks_as_flags(cells))
    date_role, role, edge = _time_roles(table, cells, lines[0])
    split, written = role != date_role, cells[date_role]
    moments = list(map(parse_moment, written))
    times = [moment and moment[1] for moment in moments]
    if split:
        fractions = any(map(dates.DAY_FRACTION.fullmatch, set(cells[role])))
        times = [parse_hour(cell, fractions) for cell in cells[role]]
        moments = [moment if time else None for moment, time in zip(moments, times, strict=True)]
        written = [f"{day} {time}" for day, time in zip(written, cells[role], strict=True)]
    seen: _Seen = {}
    for moment, cell, line in zip(moments, cells[date_role], lines.tolist(), strict=True):
        if moment and moment[0] not in seen:
            seen[moment[0]] = cell, line
    order = _date_order(table, seen, order, published, say)
    days = np.array([getattr(moment[0], order) if moment else 0 for moment in moments], np.int64)
    seconds = np.array([time.seconds if time else 0 for time in times], np.int64)  # spreadsheets drop a midnight
    with_minutes = split and "minute" in cells and not (seconds % HOUR).any()
    if with_minutes:
        seconds += [60 * int(cell) if cell.isdecimal() and len(cell) < 3 else 0 for cell in cells["minute"]]
    offsets = _offsets(times, cells.get("time_zone", ()))
    readable = np.array([moment is not None for moment in moments])
    readings = Readings(table, cells, lines, role, split, written, days, seconds, offsets, readable, order, dated)
    readings.edge = edge or _edge(readings, say)
    ranges = split and len(set(offsets)) > 3  # 01:00-02:00 reads like a time with an offset
    if ranges or (with_minutes and readings.edge == "end" and (seconds % HOUR).any()):
        cause = "the hours are ranges, or have minutes beside their ends"
        raise table.error(cause, "Write each time whole, in a column interval_start or interval_end.", lines[0])
    return readings


def _time_roles(table: Table, cells: Cells, line: int) -> tuple[str, str, str]:
    """The roles of the columns that give the date and the time of day, and the edge if two columns settle it."""
    dated = [role for role in (*_ROLES, "day") if any(map(parse_moment, cells.get(role, ())[:50]))]
    others = [role for role in _ROLES if role in cells and role not in dated]
    hour = next((role for role in others if any(parse_hour(cell, True) for cell in cells[role][:50])), None)
    if not dated:
        if hour and "day" not in cells:
            raise table.error("the rows have hours, but no heading is known as that of their date", "Call it Date.")
        first = next((cells[role][0] for role in ("day", *_ROLES) if role in cells), "")
        raise table.error(UNREADABLE_TIME[0].format(first), UNREADABLE_TIME[1], line)
    stamp = dated[0]
    times = [moment and moment[1] for moment in map(parse_moment, cells[stamp][: None if hour else 500])]
    if not hour and not any(times):
        if others:
            cause = f"{cells[others[0]][0]!r} is not an hour that can be read"
            raise table.error(cause, "Write it like 13 or 13:00.", line)
        remedy = "Call the column of hours Hour Ending. Daily averages do not show what a battery earns."
        raise table.error("the rows have dates but no hours", remedy, line)
    if hour and not any(time and (time.seconds or (time.utc_offset is not None and stamp != "day")) for time in times):
        return stamp, hour, ""
    if hour != "hour_ending" or stamp in _EDGES:
        return stamp, stamp, ""
    # Vendors write each time twice: as a timestamp, and as a market day with an hour ending.
    if (edge := _edge_within_hours(times, cells[hour])) or "day" not in dated:
        return stamp, stamp, edge
    if stamp == "day":
        raise table.error("the date has a time of its own, which does not fit the hour beside it", "Keep one.", line)
    return "day", hour, ""


def _offsets(times: Sequence[TimeOfDay | None], zones: Sequence[str]) -> Ints:
    """Those of the times themselves, or else of a column of time zones that has, say, both EDT and EST."""
    own = np.array([NO_OFFSET if not time or time.utc_offset is None else time.utc_offset for time in times], np.int64)
    named = {zone: dates.UTC_OFFSETS[zone.lower()] * HOUR for zone in set(zones) if zone.lower() in dates.UTC_OFFSETS}
    return np.where(own == NO_OFFSET, [named.get(zone, NO_OFFSET) for zone in zones], own) if len(named) > 1 else own


def _with_marks_as_flags(cells: Cells) -> Cells:
    """The second passing of the repeated hour may be written `02X` or `2*`."""
    for role in {"hour_ending", "hour"} & cells.keys():
        if "flag" not in cells and any(marked := list(map(_MARKED_HOUR.fullmatch, cells[role]))):
            hours = [match[1] if match else cell for match, cell in zip(marked, cells[role], strict=True)]
            return cells | {role: hours, "flag": ["Y" if match else "N" for match in marked]}
    return cells


def _with_whole_dates(cells: Cells) -> tuple[Cells, bool]:
    """The cells with a month and a year joined to the day, where they stand apart; and whether there is a year."""
    roles = [role for role in (*_ROLES, "day") if role in cells]
    if not roles or any(parse_moment(cell) for role in roles for cell in cells[role][:50]):
        return cells, True
    written = cells.get("year") or [str(dates.ANY_YEAR)] * len(cells[roles[0]])
    years = [re.sub(r"\.0+$|\D", "", cell) for cell in written]
    if "month" in cells and "day" in cells:
        parts = zip(years, cells["month"], cells["day"], strict=True)
        days = [f"{year}-{month.partition('.')[0]}-{day.partition('.')[0]}" for year, month, day in parts]
        return cells | {"day": days}, "year" in cells
    for role in roles:
        if any(parse_moment(dates.with_year(cell, dates.ANY_YEAR)) for cell in cells[role][:50]):
            return cells | {role: list(map(dates.with_year, cells[role], years))}, "year" in cells
    return cells, True


def _edge_within_hours(times: Sequence[TimeOfDay | None], hours_ending: Sequence[str]) -> str:
    """`start` or `end`, if the times all fall in the hours beside them under only that reading."""
    pairs = [
        (time.seconds, hour.seconds)
        for time, hour in zip(times, map(parse_hour, hours_ending), strict=True)
        if time and hour
    ]
    fitting = [
        edge
        for edge, shift in (("start", 0), ("end", 1))
        # In spring the interval that ends at 03:00 began in the hour that ends at 02:00.
        if all(((at - shift) % DAY // HOUR + 1) * HOUR == hour or at == 3 * HOUR for at, hour in pairs)
    ]
    return fitting[0] if len(fitting) == 1 else ""


def _date_order(
    table: Table, seen: _Seen, given: DateOrder | None, published: bool, say: Callable[[str], None]
) -> DateOrder:
    """The common rule, with what a published report adds: its usual order, and the day in its name."""
    name = re.split(r"[/\\]", table.file)[-1]
    named = parse_moment((posted(name) if "cdr." in name.lower() else name)[:8]) if published else None
    near_name = range(named[0].mdy - 2, named[0].mdy + 3) if named and named[0].mdy else range(0)
    _check_not_swapped(table, seen, near_name)
    if len(by_name := [one for one in dates.ORDERS if all((getattr(day, one) or 0) in near_name for day in seen)]) == 1:
        given = by_name[0]
    usual: DateOrder | None = None
    ambiguous = [cell for day, (cell, _) in seen.items() if day.mdy != day.dmy]
    if published and ambiguous and all(day.mdy and day.dmy for day in seen):
        # Dates that are a run only when read day first, or have no slashes, were rewritten by someone.
        spans = {one: np.ptp([getattr(day, one) for day in seen]) for one in dates.ORDERS}
        usual = "mdy" if "/" in ambiguous[0] and not spans["dmy"] == len(seen) - 1 < spans["mdy"] else None
        as_published = table.delimiter in ",|" and re.match(r"\d\d/\d\d/\d{4}|.* [AP]M", ambiguous[0])
        if usual and not given and not as_published:
            say(f"{ambiguous[0]!r} was read month first, as it is published. If it is not, give --date-order dmy.")
    try:
        return dates.find_date_order({day: cell for day, (cell, _) in seen.items()}, given, usual)
    except FileError as error:
        line = next(line for cell, line in seen.values() if error.cause.startswith(repr(cell)))
        raise table.error(error.cause, error.remedy, line) from None


def _check_not_swapped(table: Table, seen: _Seen, near_name: range) -> None:
    """Excel, set to the other order, turns 01/02 into a real date the wrong way round and leaves 01/13 as text."""
    typed = {day: dates.as_date(day.mdy or 0) for day in seen if not day.numeric}
    changed = [day for day, one in typed.items() if one.day != one.month]
    if not changed or any(one.day > 12 for one in typed.values()):
        return
    half_converted = len(typed) < len(seen) and all(None in day for day in seen if day.numeric)
    shifts = {day.mdy or 0: (one.replace(month=one.day, day=one.month) - one).days for day, one in typed.items()}
    if half_converted or all(days + shift in near_name and days not in near_name for days, shift in shifts.items()):
        cell, line = seen[changed[0]]
        remedy = "Import the file as it was published, or write all its dates like 2024-01-31."
        raise table.error(f"a spreadsheet seems to have swapped the day and month of {cell!r}", remedy, line)


def _edge(readings: Readings, say: Callable[[str], None]) -> str:
    """The heading decides, then a title, then hours that run to 24 or times that run from one step past midnight."""
    role, seconds = readings.role, readings.seconds[readings.readable]
    has_zero, has_24 = bool((seconds == 0).any()), bool((seconds >= DAY).any())
    rename = "Rename the column to hour_ending (1 to 24) or hour_beginning (0 to 23)."
    edge = _EDGES.get(role) or captioned_edge(readings.table)
    if readings.split and edge == "start" and has_24 and not has_zero:
        raise readings.error("the hours are said to be beginnings, but they run from 1 to 24", rename)
    if readings.split and edge == "end" and has_zero:
        if _midnight_closes_the_day(readings):
            readings.seconds = np.where(readings.seconds == 0, DAY, readings.seconds)
        elif role == "hour_ending":
            raise readings.error("hour ending 0 could close this day or the day before", rename, readings.seconds == 0)
    if edge:
        return edge
    if role == "hour" and readings.split:
        if has_zero == has_24:
            raise readings.error("the hours could be those at which the intervals begin or end", rename)
        return "end" if has_24 else "start"
    # The order of the rows counts too, because a typical year has no year of its own, or months from several.
    orders = (np.unique(in_rows := readings.walls[readings.readable]), in_rows)
    ends = any(len(walls) > 2 and 0 < walls[0] % DAY == walls[1] - walls[0] and not walls[-1] % DAY for walls in orders)
    edge, other = ("end", "start") if ends or (has_24 and not has_zero) else ("start", "end")
    say(f"each time was taken as the {edge} of its interval. If not, call the column interval_{other}.")
    return edge


def _midnight_closes_the_day(readings: Readings) -> bool:
    """Excel shows 24:00 as 0:00. It is that if, on each day, the rows run upwards and then end with it."""
    for day in np.unique(readings.days[readings.readable & (readings.seconds == 0)]):
        in_file_order = readings.seconds[readings.readable & (readings.days == day)]
        earlier = in_file_order[: np.argmax(in_file_order == 0)]
        if len(earlier) < 2 or earlier[-1] != in_file_order.max() or earlier[0] >= earlier[-1] or earlier[-1] >= DAY:
            return False
    return True


@dataclass(eq=False)
class Intervals:
    starts: Ints
    second_starts: Ints
    """The other start of a time in the repeated autumn hour, where the layout has no flag for it."""
    steps: Ints
    step_inferred: bool
    faults: dict[Fault, Flags]
    """A time counts under the first fault that flags it."""
    uneven: bool
    """The intervals are of any length, and each ends five minutes after the start that it is given."""


def to_intervals(readings: Readings, zone: tzinfo, layout: Layout | None, step: int | None) -> Intervals:
    """The one function from any layout's times to intervals. `step` is their length, where a label gives it."""
    convention, readable = layout.repeated_hour if layout else "flagged", readings.readable
    within_hours = bool((readings.walls[readable] % HOUR).any())
    uneven = bool(layout and layout.dispatch_ends and (readings.edge == "end" or step == FIVE_MINUTES or within_hours))
    by_hour = readings.role.startswith("hour") and not within_hours
    has_ends = readings.role == "start" and any(readings.cells.get("end", ()))
    inferred = not (step or has_ends or by_hour or uneven)
    if uneven:
        walls, step = readings.walls, FIVE_MINUTES
        if len(gaps := np.diff(np.unique(walls[readable]))) and gaps.min() >= QUARTER_HOUR:
            raise readings.error(
                "the times are 15 minutes apart, so these are look-ahead prices or averages made elsewhere",
                "Import the five-minute or hourly report, or call the time column interval_start or interval_end.",
            )
    elif by_hour and "quarter" in readings.cells:
        walls, step, readable = _numbered_intervals(readings, layout, step)
    else:
        step = HOUR if by_hour or (has_ends and not step) else _spacing(readings, step)
        walls = readings.walls - step * (readings.edge == "end")
    first, second = _moments(walls, readings.offsets, zone)
    skipped, repeated = first > second, first < second
    made_up = np.zeros_like(skipped)
    if readings.edge == "end" and not uneven and skipped.any():
        if convention == "averaged":
            made_up = np.isin(readings.days, readings.days[skipped]) & (readings.seconds == 2 * HOUR)
        by_clock = skipped if convention == "averaged" or not readings.split else skipped & _lacks_hour_two(readings)
        first, skipped = np.where(by_clock, second, first), skipped & ~by_clock
    flags = _flags(readings.cells.get("flag"), repeated, readable)
    in_order = convention == "in order" and bool((np.diff(readings.walls[readable & ~repeated]) >= 0).all())
    unflagged = repeated & (flags < 0)
    told_apart = unflagged & (in_order or convention == "averaged")
    starts = np.where(repeated & (flags == 1), second, first)
    steps = _lengths(starts, readings, zone) if has_ends else np.full(len(starts), step)
    faults = {
        UNREADABLE_TIME: ~readable,
        MADE_UP_HOUR: made_up,
        _COUNTED_HOURS: _counted_in_a_row(readings, skipped),
        _SKIPPED_HOUR: skipped,
        REPEATED_HOUR: unflagged & ~told_apart,
        ("the interval at {!r} is not 5, 15 or 60 minutes long", _AVERAGE_THEM): steps == 0,
        ("{!r} is not at the edge of an interval", _AVERAGE_THEM): (starts % np.maximum(steps, 1) != 0) & (not uneven),
    }
    lead = FIVE_MINUTES * uneven
    return Intervals(starts - lead, np.where(told_apart, second, starts) - lead, steps, inferred, faults, uneven)


def _numbered_intervals(readings: Readings, layout: Layout | None, step: int | None) -> tuple[Ints, int, Flags]:
    """For an hour beside the number of an interval in it: the starts, their length, and which can be read."""
    found = (re.fullmatch(r"(\d\d?)(?:[.,]0)?", cell) for cell in readings.cells["quarter"])
    numbers = np.array([int(match[1]) if match else 0 for match in found])
    if not layout and len(set(numbers)) < 2 and "Interval" in map(str.title, readings.table.header):
        raise readings.error("the interval column has one value", "Remove it, or call it DeliveryInterval.")
    readable = readings.readable & (numbers > 0) & (numbers <= 12)
    step = FIVE_MINUTES if (numbers[readable] > 4).any() or step == FIVE_MINUTES else QUARTER_HOUR
    return readings.walls + (numbers - 1) * step - HOUR * (readings.edge == "end"), step, readable


def _lacks_hour_two(readings: Readings) -> Flags:
    """By the clock, the hour after 01:00 on the spring day ends at 03:00, so some number its hours 1, 3, 4."""
    days, seconds = readings.days[readings.readable], readings.seconds[readings.readable]
    whole = np.intersect1d(days[seconds == HOUR], days[seconds == DAY])
    return np.isin(readings.days, np.setdiff1d(whole, days[seconds == 2 * HOUR]))


def _counted_in_a_row(readings: Readings, skipped: Flags) -> Flags:
    """The hours after a clock change on a day numbered 1 to 25, or 1 to 23, which are each off by one."""
    days, seconds, readable = readings.days, readings.seconds, readings.readable
    counted = set(days[readable & (seconds > DAY)])
    if readings.edge == "end":
        counted |= set(days[readable & skipped]) - set(days[readable & (seconds == DAY)])
    return np.isin(days, list(counted)) & (seconds > 2 * HOUR) & ~skipped


def _spacing(readings: Readings, stated: int | None) -> int:
    """The length of the intervals: as a label states it, or else as the times show."""
    # Market clocks are whole hours from UTC, but the offsets that a file is written with need not be.
    walls = readings.walls - np.where(readings.offsets == NO_OFFSET, 0, readings.offsets)
    if stated and stated != FIVE_MINUTES and (stray := readings.readable & (walls % stated != 0)).any():
        raise readings.error(f"the prices are {stated // 60} minutes long, but come more often", _AVERAGE_THEM, stray)
    if stated:
        return stated
    distinct = np.unique(walls[readings.readable])
    gaps, counts = np.unique(np.diff(distinct), return_counts=True)
    usual = int(gaps[np.argmax(counts)]) if len(gaps) else HOUR
    if usual == FIVE_MINUTES:
        return usual
    # Fewer than four times are too few to show a rhythm: they may be a handful of prices picked out to be corrected.
    rhythmic = len(distinct) > 3 and counts.max() > len(distinct) / 2 and not np.isin(gaps, (QUARTER_HOUR, HOUR)).any()
    if usual < QUARTER_HOUR or rhythmic or usual == 2 * QUARTER_HOUR == gaps[0]:
        raise readings.error(f"the prices are {usual / 60:g} minutes apart", _AVERAGE_THEM, walls != distinct[0])
    step = HOUR if (usual >= HOUR and len(distinct) > 3) or not (distinct % HOUR).any() else QUARTER_HOUR
    if (distinct % step).any():
        raise readings.error("the length of the intervals is unclear", "Add an interval_end column.", walls % step != 0)
    return step


def _moments(walls: Ints, offsets: Ints, zone: tzinfo) -> tuple[Ints, Ints]:
    first, second = walls - offsets, walls - offsets
    local = offsets == NO_OFFSET
    first[local], second[local] = wall_to_utc(walls[local], zone)
    return first, second


def _flags(cells: Sequence[str] | None, repeated: Flags, readable: Flags) -> Ints:
    """1 for the second passing of the repeated hour, 0 for the first, and -1 where that is not known."""
    written = np.array([cell.lower() for cell in cells or [""] * len(repeated)])
    second = np.isin(written, YES_WORDS)
    if (second & readable & ~repeated).any():  # it means summer time, or something else
        return np.full(len(repeated), -1)
    return np.where(second, 1, np.where(np.isin(written, NO_WORDS) | ((written == "") & second.any()), 0, -1))


def _lengths(starts: Ints, readings: Readings, zone: tzinfo) -> Ints:
    """From the column of ends. 0 where an interval is not 5, 15 or 60 minutes long."""
    cells = {role: readings.cells[role] for role in ("end", *["day"] * readings.split) if role in readings.cells}
    ends = read_times(readings.table, cells, readings.lines, readings.order, lambda text: None)
    first, second = _moments(-(-ends.walls // 300) * 300, ends.offsets, zone)  # 00:59:59 ends at 01:00
    steps = np.zeros(len(starts), np.int64)
    for step in (HOUR, QUARTER_HOUR, FIVE_MINUTES):
        for end in (first, second):
            steps[ends.readable & ((end == starts + step) | (ends.split & (end + DAY == starts + step)))] = step
    return steps
