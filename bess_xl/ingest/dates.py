"""The one rule for a date, a time of day and a time zone, in their many spellings."""

import calendar
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from bess_xl.errors import FileError
from bess_xl.seconds import DAY, HOUR

DateOrder = Literal["mdy", "dmy"]
ORDERS: tuple[DateOrder, ...] = ("mdy", "dmy")
YEARS = range(1990, 2100)
ANY_YEAR = 2000
"""A leap year, for dates that are written without one."""
UTC_OFFSETS = {"z": 0, "utc": 0, "gmt": 0, "est": -5, "edt": -4, "cst": -6, "cdt": -5}
UTC_OFFSETS |= {"mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_CITIES = {"eastern": "New_York", "central": "Chicago", "mountain": "Denver", "pacific": "Los_Angeles"}
PREVAILING = {word: city for name, city in _CITIES.items() for word in (name, f"{name[0]}pt", f"{name[0]}t")}
DAY_FRACTION = re.compile(r"0?[.,]\d*[1-9]\d*")

_MONTHS = [name.lower() for name in calendar.month_name[1:]]
_EPOCH = date(1970, 1, 1)
_EXCEL_EPOCH_DAYS = 25569
_PLAIN_DATES = ("%Y %m %d", "%d %b %Y", "%b %d %Y", "%d %b %y", "%b %d %y", "%Y %b %d")
_OFFSET = r"(?:utc|gmt)?\s*([+-])(\d\d?)(?::?(\d\d))?"
_CLOCK = r"(\d\d?)(?::(\d\d)(?::(\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.?m))\s*(?:([ap])\.?m\.?)?"
_TIME = re.compile(rf"{_CLOCK}\s*(?:({'|'.join(UTC_OFFSETS)})|{_OFFSET})?")
_BEFORE_TIME = re.compile(r"(?:(?<=\d)t|,?\s+(?:at\s+)?)(?=\d\d?(?::\d\d|\s?[ap]\.?m))")
_HOUR_NUMBER = re.compile(r"(?:he|hb|h)? ?(\d\d?)(?:[.,]0+|(?<=25):00(?::00)?)?|(0?[1-9]|1\d|2[0-4])00")
# A time in a cell that is typed as a date falls on that system's first day. A duration is `1 days 00:00:00`.
_DAY_ZERO = re.compile(
    r"((?:1899|1900)-\d\d-\d\d|1970-01-01|\d\d?[/.]\d\d?[/.](?:1899|1900)|[01] days?,?)(?:[ t]+(.+))?"
)
_DAY_ONE = re.compile(r"1900-01-01|0?1[/.]0?1[/.]1900|1 day.*")


class WrittenDay(NamedTuple):
    """A written date, as days since 1970 under each order of day and month; `None` where that order is impossible."""

    mdy: int | None
    dmy: int | None
    numeric: bool = False
    """Whether it is spelled like 03/04/2024, which leaves the order open."""


class TimeOfDay(NamedTuple):
    seconds: int
    utc_offset: int | None = None


def parse_moment(cell: str) -> tuple[WrittenDay, TimeOfDay | None] | None:
    """A date with or without a time. `None` if the cell is neither."""
    text = cell.lower()
    if text[:5].isdecimal():
        if re.fullmatch(r"\d{5}(?:[.,]\d+)?", text):  # Excel's day count, which loses the last fractions of a second
            return _from_seconds(round((float(text.replace(",", ".")) - _EXCEL_EPOCH_DAYS) * DAY / 60) * 60, None)
        if re.fullmatch(r"1\d{9}(?:000){0,3}", text):  # Unix time, in seconds or finer
            return _from_seconds(int(text[:10]), 0)
    written_day, *written_time = _BEFORE_TIME.split(text, maxsplit=1)
    day = _parse_day(written_day)
    time = _parse_time(written_time[0]) if written_time else None
    return None if day is None or (written_time and time is None) else (day, time)


def with_year(cell: str, year: object) -> str:
    """`1-Jan` or `Jan 1, 12:00 am` with the year put in."""
    return re.sub(r"^(\w+)([ /.-])(\w+)\.?,?(?= |$)", rf"\1\2\3\g<2>{year}", cell)


@lru_cache(maxsize=4096)
def parse_hour(cell: str, fractions: bool = False) -> TimeOfDay | None:
    """A cell of an hour column, up to hour 25: `7`, `HE 7`, `0700`, a time, or with `fractions` a share of a day."""
    text = re.sub(r"^pt(\d+)h(\d\d)m(\d\d)s$", r"\1:\2:\3", cell.lower())  # a duration in OpenDocument
    if fractions and (DAY_FRACTION.fullmatch(text) or text in ("0", "1")):
        return TimeOfDay(round(float(text.replace(",", ".")) * DAY / 300) * 300)
    if match := _HOUR_NUMBER.fullmatch(text):
        hour = int(match[1] or match[2])
        return TimeOfDay(hour * HOUR) if hour <= 25 else None
    if match := _DAY_ZERO.fullmatch(text):
        time = _parse_time(match[2] or "0:00")
        return TimeOfDay(DAY) if time == TimeOfDay(0) and _DAY_ONE.fullmatch(match[1]) else time
    return _parse_time(text)


def parse_month(cell: str) -> tuple[int | None, int | None] | None:
    """The month and the year of `Mar`, `Mar-30`, `March 2030`, `2030-03` or `3/2030`."""
    text = _spaced(re.sub(r"(?i)(?<=^\d{4})m?(?=\d\d$)", " ", cell))
    if found := _strptime(f"{text} {ANY_YEAR}", "%b %Y"):
        return found.month, None
    found = _strptime(text, "%b %Y", "%b %y", "%Y %m", "%m %Y", "%Y %b")
    return (found.month, found.year) if found else None


def find_date_order(
    written: Mapping[WrittenDay, str], given: DateOrder | None, usual: DateOrder | None = None
) -> DateOrder:
    """A date past the 12th decides, then `--date-order`, then the layout's `usual` order. Otherwise it is an error.

    `written` has a cell for each distinct date.
    """
    day_first = [cell for day, cell in written.items() if day.mdy is None]
    month_first = [cell for day, cell in written.items() if day.dmy is None]
    if day_first and month_first:
        raise FileError(
            f"{day_first[0]!r} has the day first but {month_first[0]!r} the month", "Write all dates like 2024-01-31."
        )
    if day_first or month_first:
        return "dmy" if day_first else "mdy"
    ambiguous = [day for day in written if day.mdy != day.dmy]
    if given or usual or not ambiguous:
        return given or usual or "mdy"
    one, other = (f"{day.day} {day:%B}" for day in (as_date(days or 0) for days in ambiguous[0][:2]))
    raise FileError(
        f"{written[ambiguous[0]]!r} could be {one} or {other}",
        "Give --date-order mdy (month first) or dmy (day first), or write the dates like 2024-01-31.",
    )


def parse_zone(name: str) -> tzinfo | None:
    """An IANA name, an offset, or one of the abbreviations that the markets use. `EST` and `CST` hold all year."""
    text = name.strip().lower()
    if text in UTC_OFFSETS:
        return timezone(timedelta(hours=UTC_OFFSETS[text]), text.upper())
    if text in PREVAILING:
        return ZoneInfo(f"America/{PREVAILING[text]}")
    if match := re.fullmatch(_OFFSET, text):
        offset = _offset_seconds(*match.groups())
        return None if offset is None else timezone(timedelta(seconds=offset))
    return next((ZoneInfo(key) for key in available_timezones() if key.lower() == text), None)


def standard_offset(zone: tzinfo) -> int:
    """Winter time less UTC, in seconds."""
    return int((datetime(2030, 1, 1, tzinfo=zone).utcoffset() or timedelta()).total_seconds())


def as_date(days: int) -> date:
    return _EPOCH + timedelta(int(days))


def _spaced(text: str) -> str:
    """Numbers and words with one space between, and a month as its first three letters: `15 sep 24`."""
    parts = re.findall(r"[a-z]+|\d+", text.lower())
    return " ".join(part[:3] if any(month.startswith(part) for month in _MONTHS) else part for part in parts)


def _strptime(text: str, *formats: str) -> date | None:
    for form in formats:
        with suppress(ValueError):
            if (found := datetime.strptime(text, form)).year in YEARS:
                return found.date()
    return None


@lru_cache(maxsize=16384)
def _parse_day(text: str) -> WrittenDay | None:
    def days(*formats: str) -> int | None:
        found = _strptime(spaced, *formats)
        return None if found is None else (found - _EPOCH).days

    with suppress(ValueError):  # the usual spelling, at twenty times the speed
        if len(text) == 10 and (found := date.fromisoformat(text)).year in YEARS:
            return WrittenDay(number := (found - _EPOCH).days, number)
    text = re.sub(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b", "", text)
    spaced = _spaced(re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1 \2 \3", text))
    if spaced.count(" ") != 2 or ":" in text:
        return None
    if re.fullmatch(r"\d\d? \d\d? \d+", spaced):
        day = WrittenDay(days("%m %d %Y", "%m %d %y"), days("%d %m %Y", "%d %m %y"), numeric=True)
    else:
        day = WrittenDay(plain := days(*_PLAIN_DATES), plain)
    return None if day.mdy is None and day.dmy is None else day


@lru_cache(maxsize=4096)
def _parse_time(text: str) -> TimeOfDay | None:
    """From `0:00` to `24:00`, which the standard library does not read, with its offset if it has one."""
    if not (match := _TIME.fullmatch(text)):
        return None
    hour, minute, second = int(match[1]), int(match[2] or 0), float((match[3] or "0").replace(",", "."))
    if minute > 59 or second >= 60 or (match[4] and not 1 <= hour <= 12):
        return None
    hour = hour % 12 + 12 * (match[4] == "p") if match[4] else hour
    seconds = hour * HOUR + minute * 60 + round(second)
    offset = _offset_seconds(*match.group(6, 7, 8)) if match[6] else UTC_OFFSETS[match[5]] * HOUR if match[5] else None
    return None if seconds > DAY or (match[6] and offset is None) else TimeOfDay(seconds, offset)


def _offset_seconds(sign: str, hours: str, minutes: str | None) -> int | None:
    seconds = int(hours) * HOUR + int(minutes or 0) * 60
    return None if seconds > 14 * HOUR else -seconds if sign == "-" else seconds


def _from_seconds(seconds: int, utc_offset: int | None) -> tuple[WrittenDay, TimeOfDay] | None:
    days, rest = divmod(seconds, DAY)
    return (WrittenDay(days, days), TimeOfDay(rest, utc_offset)) if as_date(days).year in YEARS else None
