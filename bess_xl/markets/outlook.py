"""What an outlook is: values by node and calendar year, kept apart from history."""

from calendar import isleap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Literal

import numpy as np

from bess_xl.arrays import Floats
from bess_xl.errors import InputError
from bess_xl.inputs import revenue
from bess_xl.markets.clock import Calendar, OperatorName
from bess_xl.markets.records import node_key

HOURS_IN_COMMON_YEAR = 8760
LONGEST_NAME = 60
SPREAD_UNITS = tuple(words.removeprefix("$/") for words, _ in revenue.SPREAD_UNITS.values())
"""What the dollars of a spread in a file may be counted per."""


@dataclass(frozen=True)
class OutlookSeries:
    """One node, hub or area of an outlook."""

    node: str
    operator: OperatorName | None
    """`None` where neither the file nor the user named one. The series then serves the nodes of any operator."""
    years: tuple[int, ...]
    """Calendar years, in order. Each is whole. Years may be left out between them, and differ between series."""


@dataclass(frozen=True)
class Outlook:
    """What an outlook holds. `Store.read_outlook` gives its values."""

    name: str
    kind: Literal["hourly", "spreads"]
    series: tuple[OutlookSeries, ...]
    """Sorted by `node_key`, which no two share."""
    spread_hours: tuple[int, ...] = ()
    """For spreads, which of TB1, TB2 and TB4 every series has, in order: (2,) is TB2 alone."""
    by_month: bool = False
    """Whether the spreads came by month. They are kept by year either way."""
    dollar_year: int | None = None
    """The year whose dollars the values are in. `None` is nominal."""
    without_leap_day: tuple[int, ...] = ()
    """The leap years whose hourly prices came without 29 February. No price is made up for it."""
    synthetic: bool = False
    source: str = ""
    """The names of its files, or its publisher: fit for a workbook that is emailed, so without a path."""

    @cached_property
    def years(self) -> tuple[int, ...]:
        """The calendar years that any series has."""
        return tuple(sorted({year for series in self.series for year in series.years}))

    @property
    def contents(self) -> str:
        """In words: `hourly prices`, or `TB2 and TB4 by month`."""
        if self.kind == "hourly":
            return "hourly prices"
        *others, last = (f"TB{hours}" for hours in self.spread_hours)
        spreads = f"{', '.join(others)} and {last}" if others else last
        return f"{spreads} by {'month' if self.by_month else 'year'}"

    def series_named(self, node: str, operator: OperatorName | None = None) -> OutlookSeries | None:
        """The series of that name, compared by `node_key`, unless it belongs to another operator."""
        series = self._by_key.get(node_key(node))
        return series if series and (operator is None or series.operator in (None, operator)) else None

    def series_of(self, operator: OperatorName) -> list[OutlookSeries]:
        """The series that can serve this operator's nodes."""
        return [series for series in self.series if series.operator in (None, operator)]

    def columns(self, year: int) -> int:
        """How many values a series has in that year: 8,760 or 8,784 prices, or one for each of `spread_hours`."""
        if self.kind == "spreads":
            return len(self.spread_hours)
        return HOURS_IN_COMMON_YEAR + 24 * (isleap(year) and year not in self.without_leap_day)

    def calendar(self, year: int, operator: OperatorName) -> Calendar:
        """The hours that a year's prices stand for, one for each column, from midnight on 1 January."""
        whole = Calendar.between(date(year, 1, 1), date(year, 12, 31), operator)
        if year not in self.without_leap_day:
            return whole
        return whole.keep(whole.days != np.datetime64(date(year, 2, 29)))

    @cached_property
    def _by_key(self) -> dict[str, OutlookSeries]:
        return {node_key(series.node): series for series in self.series}


OutlookValues = Callable[[Sequence[str], int], Floats]
"""Given nodes and a calendar year, an array of shape (nodes, `Outlook.columns(year)`).

Hourly prices are in $/MWh. Spreads are in $/MW-year: the mean day's dearest hours less its cheapest, times 365.
"""


def outlook_name(text: str) -> str:
    """A name fit to be stored. Commas part the names in the `outlook` input, so a name cannot hold one."""
    name = " ".join(text.split())
    if not name or len(name) > LONGEST_NAME or not name.isprintable() or set(name) & set(",;"):
        raise InputError(
            f"{text[:80]!r} cannot be the name of an outlook.",
            f"Use 1 to {LONGEST_NAME} characters without commas or semicolons, such as central.",
        )
    if node_key(name) in (node_key(revenue.HISTORY), node_key(revenue.PASTED)):
        raise InputError(f"The outlook input gives the word {name} a meaning of its own.", "Choose another name.")
    return name
