"""How a finance rule is declared: as a row with a spreadsheet formula.

The Financial sheet writes each row as cells, and `evaluator` runs the same row on arrays of projects. A formula names
other rows and inputs in braces. `{opex}` is the cell in the same year, or the only cell of a figure or an input. After
a colon, `prev` and `next` are the years beside it, `0` and `1` those years, `last` the last column, `all` every year,
`later` years 1 to 30, and `to_date` year 0 to this one. `{typed_life_years}` is true if that automatic input was typed.
A name without braces is a defined name of the workbook, which a live copy of the model cannot change.

Money is in nominal dollars, and costs are positive.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from bess_xl.inputs import SPECS

MENTION = re.compile(r"\{(\w+)(?::(\w+))?\}")


@dataclass(frozen=True)
class Row:
    """A line, with a cell for each of years 0 to 30. `figure` makes a row with one cell."""

    key: str
    label: str
    unit: str
    formula: str = ""
    """Without its `=`. A row with none holds `constant`, a row of a `table`, or a value from the dispatch."""
    yearly: bool = True
    constant: Any = None
    """A number or words, or for a look-up table a tuple of any length."""
    table: tuple[str, int] | None = None
    """A table input, and which of its rows people type here, starting at year 1."""
    strong: bool = False
    """A subtotal or a result."""
    balance: bool = False
    """It holds a stock and not a flow, so its years are not added up."""
    named: bool = False
    """A figure whose key is also a defined name. Every result has one, and every line has `line_<key>`."""

    @cached_property
    def uses(self) -> list[tuple[str, str]]:
        """Each key in its formula, with what follows the colon."""
        return MENTION.findall(self.formula)

    @cached_property
    def mentions(self) -> frozenset[str]:
        return frozenset(key for key, _ in self.uses)


@dataclass(frozen=True)
class Caution:
    """A warning, shown alike by Python and the workbook. `words` name figures and inputs as `bess_xl.wording` says."""

    key: str
    condition: str
    words: str


def figure(key: str, label: str, unit: str, formula: str = "", **more: Any) -> Row:
    return Row(key, label, unit, formula, yearly=False, **more)


def result(key: str, label: str, unit: str, formula: str, strong: bool = False) -> Row:
    """A figure that shows the reason in words while there can be no results."""
    return figure(key, label, unit, 'IF({blocked}<>"",{blocked},' + formula + ")", strong=strong, named=True)


def by_choice(key: str, **formulas: str) -> str:
    """A formula for each choice of an input, so that a choice added later cannot pass for one of the others."""
    if set(formulas) != set(SPECS[key].choices):
        raise ValueError(f"{key} needs one formula for each of {SPECS[key].choices}")
    # An invalid choice leaves its code empty, and the results then read "Invalid input".
    nested = "0"
    for choice, formula in reversed(formulas.items()):
        nested = f'IF({{{key}}}="{choice}",{formula},{nested})'
    return nested


def npv(line: str, rate: str) -> str:
    """Year 0 stays outside NPV(), which discounts its first value."""
    return f"({{{line}:0}}+NPV({rate},{{{line}:later}}))"


def first_year(flags: str) -> str:
    """The first year in which a formula over whole lines is true, or 0."""
    return f"MOD(-SUMPRODUCT(MAX(({flags})*({{year:last}}+1-{{year:all}}))),{{year:last}}+1)"


def year_of_lowest(key: str) -> str:
    line = f"{{{key}:all}}"
    # A year without the figure holds empty text, which counts as more than any number.
    return first_year(f"{line}<=MIN({line})+{{tolerance}}*ABS(MIN({line}))")


def position(points: str, value: str) -> str:
    """Where a value lies among a row of rising points, from 1: 2.5 is midway from the second to the third."""
    points = f"{{{points}:all}}"
    at = f"MATCH({value},{points},1)"
    low, high = f"INDEX({points},1,{at})", f"INDEX({points},1,{at}+1)"
    return f"IF({value}>=MAX({points}),COLUMNS({points}),{at}+({value}-{low})/({high}-{low}))"


def between(table: str, at: str, row: str = "1") -> str:
    """A row of a table, read along straight lines at a `position`."""
    low, high = f"INDEX({table},{row},INT({at}))", f"INDEX({table},{row},ROUNDUP({at},0))"
    return f"({low}+MOD({at},1)*({high}-{low}))"
