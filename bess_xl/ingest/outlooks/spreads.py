"""Tables of TB1, TB2 and TB4 spreads, whichever way round they are laid out, to dollars per MW-year.

Each figure takes what is known of it from its column, else from its row, else from what stands around the table.
"""

import re
from calendar import month_name, monthrange
from collections.abc import Iterator, Sequence
from itertools import compress, product
from typing import Any, NamedTuple

import numpy as np

from bess_xl.arrays import Floats, grouped
from bess_xl.errors import FileError
from bess_xl.ingest.captions import CALENDAR_YEAR, bare_name, read_label
from bess_xl.ingest.cells import read_dates, read_numbers
from bess_xl.ingest.columns import MANY_COLUMNS, find_roles, hour_columns
from bess_xl.ingest.dates import ORDERS, as_date, parse_moment, parse_month
from bess_xl.ingest.headings import OTHER_UNIT, SUMMARY, heading_key, market_named, read_heading, read_node_heading
from bess_xl.ingest.outlooks.draft import WHOLE_YEARS, Draft, DraftSeries, surroundings, year_around
from bess_xl.ingest.tables import Table
from bess_xl.markets.operators import either
from bess_xl.markets.outlook import SPREAD_UNITS

_PERIODS = {"year", "month", "day", "moment", "start"}
_METRICS = ("", "spread", "series", "item", "index", "unnamed0")
_BLOCKS = re.compile(r"(?i)peak|\b(?:atc|rtc|baseload|[257] ?x ?(?:8|16|24))\b")
_LEAST_PER_MW_YEAR = {1: 8_000, 2: 14_000, 4: 22_000}
"""For each spread that is read. Monthly figures below these could as well be dollars per MW-month."""
_LIKELY_PER_MW_YEAR = (2_000, 1_500_000)
_About = dict[str, Any]
"""Those fields of a `_Figure` that a text gives."""


class _Figure(NamedTuple):
    value: float
    line: int
    node: str
    year: int = 0
    month: int | None = None
    spread: int = 0
    unit: str | None = None
    case: str | None = None
    market: str | None = None


def period_named(cell: str) -> _About:
    """The month and the year of `2030`, `2030E`, `Cal 30`, `Mar` or `Mar-30`."""
    month, year = (None, read_label(cell).year) if CALENDAR_YEAR.fullmatch(cell) else parse_month(cell) or (None, None)
    return _known(month=month, year=year)


def holds_spreads(table: Table) -> bool:
    """Whether TB1, TB2 or TB4 is named, or the table is too coarse for hourly prices."""
    roles, rows = find_roles(table.header).keys(), table.first_rows(500)
    if roles & {"hour", "hour_ending", "hour_beginning", "counter"} or hour_columns(table.header):
        return False
    named = sum(bool(read_label(heading).spread) for heading in table.header)
    if named and (len(table.header) < MANY_COLUMNS or 2 * named > len(table.header)):  # a bus may be called TB2
        return True
    if any(read_label(text).spread for text in (*surroundings(table), *(one for row in rows[:50] for one in row[:4]))):
        return len(rows) < 500 or bool(roles & {"year", "month"})
    return len(rows) < 500 and not roles & {"day", "moment", "start", "end"}


def read_spreads(table: Table, draft: Draft) -> None:
    every = list(_figures(table, draft))
    if not (figures := [one for one in every if one.spread in _LEAST_PER_MW_YEAR]):
        cause = "it has neither hourly prices nor figures that are called TB1, TB2 or TB4"
        if _BLOCKS.search(" ".join([*table.header, *(one.node for one in every)])):
            cause = "monthly or yearly peak and off-peak prices hide the daily spread that a battery earns"
        raise table.error(cause, "Give hourly prices, or spreads that a heading or a title calls TB1, TB2 or TB4.")
    if len(figures) < len(every):
        draft.say(f"The figures of {table.name} that are not TB1, TB2 or TB4 were passed over.")
    wanted = list(compress(figures, draft.wanted(table, ((one.case, one.market) for one in figures))))
    for one in wanted:
        if not one.year:
            raise table.error("the figure has no year", "Give a Year column, or years as headings.", one.line)
    alike = grouped((one for one in wanted if one.year in draft.years), lambda one: (one.unit, one.spread))
    for some in alike.values():
        unit = _unit(table, some[0], float(np.median([one.value for one in some])), draft)
        for one in some:
            known = draft.series_of(one.node, table).spreads.setdefault(one.year, {})
            if (one.spread, one.month) in known or one.value < 0:
                fault = "a second figure for that period" if one.value >= 0 else "below zero, which no spread can be"
                cause = f"{one.value:,g} for TB{one.spread} at {one.node} in {one.year} is {fault}"
                remedy = "Give one figure for each month or year. Choose among several with --case or --columns."
                raise table.error(cause, remedy, one.line)
            known[one.spread, one.month] = one.value * _per_mw_day(unit, one)


def spreads_year(series: DraftSeries, year: int, hours: Sequence[int]) -> Floats:
    """$/MW-year for each spread: the mean day times 365. Raises `FileError` unless the year is whole."""
    known, found, months = series.spreads[year], [], range(1, 13)
    for spread in hours:
        if not (missing := [month for month in months if (spread, month) not in known]):
            days = [monthrange(year, month)[1] for month in months]
            found.append(np.average([known[spread, month] for month in months], weights=days))
        elif (spread, None) in known:
            found.append(known[spread, None])
        else:
            part = f"only part of {year}: TB{spread} is missing for {', '.join(month_name[one] for one in missing)}"
            cause = f"no TB{spread} for {year}" if len(missing) == 12 else part
            raise FileError(f"{series.node} has {cause}.", WHOLE_YEARS)
    if (np.diff(found) < 0).any():
        remedy = "If the figures are averages over the hours and not their sums, give --unit MWh."
        raise FileError(f"In {year} at {series.node}, a spread of more hours is less than one of fewer.", remedy)
    return np.array(found) * 365


def _unit(table: Table, one: _Figure, typical: float, draft: Draft) -> str:
    """A wrong one would be a factor of 12 to 1,000."""
    spread, unit, (least, most) = one.spread, draft.unit or one.unit, _LIKELY_PER_MW_YEAR
    if unit == "MWh" and spread > 1 and not draft.unit:
        cause = f"TB{spread} in $/MWh may be the sum of the {spread} hours' spreads or their average"
        raise table.error(cause, "Give --unit MW-day for the sum, or --unit MWh for the average.")
    if unit is None and typical >= (_LEAST_PER_MW_YEAR[spread] if one.month else least):
        unit = "MW-year"
        draft.say(f"{table.name} names no unit, so its spreads were read as $/MW-year. If they are not, give --unit.")
    if unit is None or unit not in SPREAD_UNITS:
        remedy = f"Put the unit in the heading, as in TB{spread} ($/kW-year), or give --unit: {either(SPREAD_UNITS)}."
        raise table.error(f"it does not say what its TB{spread} of about {typical:,.4g} is counted in", remedy)
    if not least <= (yearly := typical * _per_mw_day(unit, one) * 365) <= most:
        size = f"{yearly:,.0f} $/MW-year, unlike any US market's"
        draft.say(f"In $/{unit}, TB{spread} of {table.name} comes to {size}. Check the unit.")
    return unit


def _per_mw_day(unit: str, one: _Figure) -> float:
    power, _, period = unit.partition("-")
    if not period:
        return one.spread
    in_month = monthrange(one.year, one.month)[1] if one.month else 365 / 12
    return (1000 if power == "kW" else 1) / {"year": 365, "month": in_month, "day": 1}[period]


def _figures(table: Table, draft: Draft) -> Iterator[_Figure]:
    header, named, across = table.header, draft.named_columns(table), _periods(table, table.header, draft)
    roles = {i: role for role, i in find_roles(header, named).items() if role not in ("price", "value")}
    if "quarter" in map(heading_key, header) and not (_PERIODS - {"year"}) & set(roles.values()):
        raise table.error("it gives its figures by quarter", "Give them by month or by year.")
    for i, cell in enumerate(header):
        if i not in named and (heading_key(cell) in _METRICS or (i == 0 and across and cell not in across)):
            roles.setdefault(i, "metric")
    # The columns of figures are those whose headings name a spread, or else a period, or else all that are left.
    left = named or [i for i, cell in enumerate(header) if i not in roles and not SUMMARY.fullmatch(cell)]
    spreads = [i for i in left if read_label(header[i]).spread]
    chosen = spreads or [i for i in left if header[i] in across] or left
    by_case, by_year = all(read_label(header[i]).case for i in chosen), "year" not in roles.values()
    columns = {i: across.get(header[i]) or _from_text(header[i], by_case, by_year) for i in chosen}
    columns = {i: about for i, about in columns.items() if named or not _is_no_series(about)}
    draft.say_passed_over(table, [cell for i, cell in enumerate(header) if i not in roles and i not in columns])
    cells = dict(table.rows())
    corner, labels = [header[i] for i in roles], [header[i] for i in columns]
    labels += {row[i] for row in cells.values() for i in roles if roles[i] in ("unit", "metric", "component")}
    strange = [text for text in (*labels, *corner, *surroundings(table)) if OTHER_UNIT.search(text)]
    strange = [text for text in strange if read_label(text).spread or read_label(text).unit != "kWh"]
    for text in strange + [header[i] for i in spreads if not columns]:
        remedy = f"Write it like TB2 ($/kW-year), in US dollars per {either(SPREAD_UNITS)}."
        raise table.error(f"'{text[:80]}' has a unit or a remark that is not understood", remedy)
    draft.note(table, labels + corner)
    around = _known(node=draft.unnamed(table), year=year_around(table))
    for label in map(read_label, reversed(corner + surroundings(table))):
        around |= _known(spread=label.spread, unit=label.unit)
    rows = _rows(table, cells, roles, draft)
    places = list(product(rows, columns))
    values = read_numbers(table, [cells[line][i] for line, i in places], [line for line, _ in places])
    for (line, i), value in zip(places, values.tolist(), strict=True):
        if re.fullmatch(r"-?9{4,}\.(0|99?)", str(value)):
            raise table.error(f"{value:g} is a filler for a missing figure", "Put the real figure in its place.", line)
        if not np.isnan(value):
            yield _Figure(value, line, **(around | rows[line] | columns[i]))


def _rows(table: Table, cells: dict[int, list[str]], roles: dict[int, str], draft: Draft) -> dict[int, _About]:
    """What the labels on each line say, the first before the others."""
    down = _periods(table, [row[i] for row in cells.values() for i in roles if roles[i] in _PERIODS], draft)
    found = {}
    for line, row in cells.items():
        summary, about = next((row[i] for i in roles if SUMMARY.fullmatch(row[i])), None), _known()
        for cell, role in ((row[i], role) for i, role in roles.items() if not summary and role != "operator"):
            if role == "node" and not cell:
                raise table.error("the row names no node", "Fill in the name.", line)
            if role in ("node", "case"):
                said: _About = {role: cell}
            elif role == "unit":
                said = {"unit": read_label("/" + cell.lstrip("$/")).unit or read_label(cell).unit}
            elif role == "month" and re.fullmatch(r"(0?[1-9]|1[012])(\.0)?", cell):
                said = {"month": int(float(cell))}
            elif role in _PERIODS and cell and cell not in down and not read_label(cell).spread:
                raise table.error(f"'{cell}' is not a month or a year", "Write it like 2030 or 2030-01.", line)
            else:
                said = down.get(cell) or period_named(cell) or _from_text(cell)
            about = _known(**said) | about
        if summary or ("node" not in roles.values() and _is_no_series(about)):
            draft.say(f"The row {summary or about['node']} of {table.name} was passed over.")
        else:
            found[line] = about
    return found


def _known(**fields: Any) -> _About:
    return {name: value for name, value in fields.items() if value}


def _from_text(text: str, by_case: bool = True, by_year: bool = True) -> _About:
    label, name = read_label(text), bare_name(text, year=by_year, case=by_case)
    name = re.sub(r"(?i)(?:^|[ _(])(?:dam?|rtm?|day.?ahead|real.?time)(?:$|\)|(?=[ _]))", "", name).strip(" _")
    node = None if name.isdecimal() or read_heading(name).role in ("price", "value") else name
    year, case = by_year and label.year, by_case and label.case
    return _known(node=node, year=year, spread=label.spread, unit=label.unit, case=case, market=market_named(text))


def _is_no_series(about: _About) -> bool:
    """Gas, inflation, average prices and the like, which stand beside spreads in a consultant's table."""
    return "node" in about and bool(read_node_heading(about["node"]).says == "other" or _BLOCKS.search(about["node"]))


def _periods(table: Table, cells: Sequence[str], draft: Draft) -> dict[str, _About]:
    """Of the cells that name one. Dates stand for months, unless every one is in the same month of its year."""
    found = {cell: period for cell in dict.fromkeys(cells) if (period := period_named(cell))}
    days = {cell: moment[0] for cell in cells if cell not in found and (moment := parse_moment(cell))}
    # The twelve months of a whole year show their order, although none is past the 12th.
    whole = (one for one in ORDERS if len({as_date(getattr(day, one) or 0).month for day in days.values()}) == 12)
    dates = read_dates(table, list(days), draft.options.date_order, next(whole, None))
    monthly = len({day.month for day in dates.values()}) > 1
    return found | {cell: _known(year=day.year, month=monthly and day.month) for cell, day in dates.items()}
