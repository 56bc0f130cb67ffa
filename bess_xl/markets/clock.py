"""Market time. Inside the package a moment is whole seconds since 1970 UTC, and an interval is named by its start."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from functools import cache, cached_property, lru_cache

import numpy as np

from bess_xl.arrays import Dates, Flags, Floats, Ints
from bess_xl.markets.operators import OPERATORS
from bess_xl.seconds import DAY, HOUR

OperatorName = str
"""One of `OPERATOR_NAMES`. Records and calendars carry the name; `operator_named` gives the operator."""

ZONES: dict[OperatorName, tzinfo] = {operator.name: operator.clock.zone for operator in OPERATORS}


@cache
def midnight(day: date, operator: OperatorName) -> int:
    """The moment at which a market day begins."""
    return int(datetime.combine(day, time(), ZONES[operator]).timestamp())


def local_time(moment: int, operator: OperatorName) -> datetime:
    """A moment on the market's clock, with its offset."""
    return datetime.fromtimestamp(int(moment), ZONES[operator])


@dataclass(frozen=True, eq=False)
class Calendar:
    """The intervals of whole market days, in order. Days have 23, 24 or 25 hours, and some may be left out."""

    operator: OperatorName
    step_seconds: int
    days: Dates
    """Local dates, as `datetime64[D]`."""
    day_bounds: Ints
    """Day `i` is the intervals `day_bounds[i]:day_bounds[i + 1]`."""
    starts: Ints

    @classmethod
    @lru_cache(maxsize=32)
    def between(cls, first: date, last: date, operator: OperatorName, step_seconds: int = HOUR) -> "Calendar":
        """Every day from `first` to `last`, both included."""
        count = (last - first).days + 1
        midnights = np.array([midnight(first + timedelta(i), operator) for i in range(count + 1)], dtype=np.int64)
        return cls(
            operator,
            step_seconds,
            np.datetime64(first, "D") + np.arange(count),
            (midnights - midnights[0]) // step_seconds,
            np.arange(midnights[0], midnights[-1], step_seconds),
        )

    def keep(self, wanted_days: Flags) -> "Calendar":
        """Only the flagged days. `wanted_days[self.day_index]` picks the matching intervals of a price series."""
        lengths = np.diff(self.day_bounds)[wanted_days]
        bounds = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)
        starts = self.starts[wanted_days[self.day_index]]
        return Calendar(self.operator, self.step_seconds, self.days[wanted_days], bounds, starts)

    def at_step(self, step_seconds: int) -> "Calendar":
        """The same days in shorter intervals."""
        parts = self.step_seconds // step_seconds
        starts = (self.starts[:, None] + np.arange(parts) * step_seconds).ravel()
        return Calendar(self.operator, step_seconds, self.days, self.day_bounds * parts, starts)

    def sum_by_day(self, values: Floats) -> Floats:
        """Daily totals along the last axis."""
        return np.add.reduceat(values, self.day_bounds[:-1], axis=-1)

    @property
    def step_hours(self) -> float:
        return self.step_seconds / HOUR

    @cached_property
    def day_index(self) -> Ints:
        """Each interval's position in `days`."""
        return np.repeat(np.arange(len(self.days)), np.diff(self.day_bounds))

    @cached_property
    def years(self) -> Ints:
        """Each day's year."""
        return self.days.astype("datetime64[Y]").astype(np.int64) + 1970

    @cached_property
    def months(self) -> Ints:
        """Each day's month, 1 to 12."""
        return self.days.astype("datetime64[M]").astype(np.int64) % 12 + 1

    @cached_property
    def utc_offsets(self) -> Ints:
        """Each interval's local time less UTC, in seconds."""
        offsets = (self.days.astype(np.int64) * DAY - self.starts[self.day_bounds[:-1]])[self.day_index]
        for day in np.flatnonzero(np.diff(self.day_bounds) * self.step_seconds != DAY):
            for i in range(self.day_bounds[day], self.day_bounds[day + 1]):
                offsets[i] = (local_time(self.starts[i], self.operator).utcoffset() or timedelta()).total_seconds()
        return offsets

    @cached_property
    def hours(self) -> Ints:
        """The local hour, 0 to 23, in which each interval begins. Hour ending is one more."""
        return (self.starts + self.utc_offsets) % DAY // HOUR


def wall_to_utc(walls: Ints, zone: tzinfo) -> tuple[Ints, Ints]:
    """The moments that clock readings (seconds since 1970 on that clock) stand for: at first and at second passing.

    The two are equal except around clock changes. In the repeated autumn hour the first is the earlier; in the skipped
    spring hour, which stands for no moment at all, it is the later.
    """

    def offset(wall: int, fold: int) -> int:
        reading = (datetime(1970, 1, 1) + timedelta(seconds=int(wall))).replace(tzinfo=zone, fold=fold)
        return int((reading.utcoffset() or timedelta()).total_seconds())

    days, day_index = np.unique(walls // DAY, return_inverse=True)
    at_dawn = np.array([offset(day * DAY, 0) for day in days], dtype=np.int64)
    at_dusk = np.array([offset(day * DAY + DAY - 1, 1) for day in days], dtype=np.int64)
    first = walls - at_dawn[day_index]
    second = first.copy()
    for i in np.flatnonzero((at_dawn != at_dusk)[day_index]):
        first[i], second[i] = walls[i] - offset(walls[i], 0), walls[i] - offset(walls[i], 1)
    return first, second
