"""Live copies of the financial model, on the Cases sheet, for other inputs or other earnings.

A copy has only the rows that its changes reach and its results need. For the rest it points at the Financial sheet.
The values that its cells show are worked out for all of a workbook's copies in one batch.

    case = add_case(book, "Dear", formulas={"capex_per_kw": "{capex_per_kw}*1.2"})
    sheet.put(row, col, case.result("project_irr"), styles.FINE_PERCENT)
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from graphlib import TopologicalSorter
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from bess_xl.finance.debt import LOAN
from bess_xl.finance.earnings import COLUMNS, FIGURES, TABLES, Earnings
from bess_xl.finance.evaluator import Cells, Model
from bess_xl.finance.formulas import contents
from bess_xl.finance.model import RULES, Projection, evaluate
from bess_xl.finance.returns import NO_EARNINGS, NO_RESULTS
from bess_xl.finance.revenue import FIGURE_ROWS, earnings_cells
from bess_xl.finance.rows import MENTION, Row, figure
from bess_xl.inputs import SPECS
from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.layout import Area, Book, Formula, Sheet
from bess_xl.sheets.engine.styles import Style
from bess_xl.sheets.pages.financial_rows import (
    ADDRESSES,
    AREAS,
    COLS,
    FIGURE,
    FIRST_YEAR,
    LABEL,
    PIXELS,
    ROWS,
    SHEET,
    UNIT,
    YEAR,
    YEAR_ROW,
    Addresses,
    area_of,
    formulas_of,
    style_of,
)
from bess_xl.sheets.pages.frame import open_sheet, section, take_table
from bess_xl.sheets.pages.input_cells import number_style
from bess_xl.sheets.report import Report

CASES = "Cases"
_ROW_AT = {AREAS[key].row: row for key, row in ROWS.items()}
_FETCHED = {area.row: replace(area, sheet=CASES) for area in AREAS.values()}
_NUMBER_OR_BLANK = "own_curve"
"""A fetched blank would be zero, so other rows that users type in are read where they are."""


def _next_area(sheet: Sheet, row: Row) -> Area:
    """Take the next free row for this one."""
    return area_of(row, CASES, _label(sheet, row, sheet.take_rows(1)))


def _fill_row(sheet: Sheet, row: Row, area: Area, addresses: Addresses, style: Style | None = None) -> list[Formula]:
    formulas = formulas_of(row, _Fetching(sheet, addresses) if row.yearly else addresses, CASES)
    style = style or style_of(row)
    sheet.cells.update({(area.row, col): (formula, style) for col, formula in enumerate(formulas, area.col)})
    return formulas


def _label(sheet: Sheet, row: Row, at: int) -> int:
    sheet.cells[at, LABEL] = (row.label, styles.PLAIN)
    if row.unit:
        sheet.cells[at, UNIT] = (row.unit, styles.NOTE)
    return at


class _Fetching(dict[str, Area | str | Row]):
    """Addresses in which the Financial sheet's rows are those on Cases, each fetched when it is first asked for.

    A file holds a formula that is copied across a row just once, but only if it names no other sheet. So the copies'
    yearly rows read Financial through the rows at the top of Cases, which have the same numbers as they have there.
    """

    def __init__(self, sheet: Sheet, addresses: Addresses) -> None:
        self.sheet, self.addresses = sheet, addresses

    def __missing__(self, key: str) -> Area | str | Row:
        address = self.addresses[key]
        if not isinstance(address, Area) or address.sheet != SHEET:
            return address
        if address.row != YEAR_ROW and (address.row, LABEL) not in self.sheet.cells:
            row = _ROW_AT[address.row]
            if row.table and row.key != _NUMBER_OR_BLANK:
                return address
            self._fetch(row, address)
        return _FETCHED[address.row]

    def _fetch(self, row: Row, area: Area) -> None:
        del self.sheet.heights[_label(self.sheet, row, area.row)]
        formula = f"{{{row.key}}}"
        formula = f'IF(ISNUMBER({formula}),{formula},"")' if row.key == _NUMBER_OR_BLANK else formula
        cells = formulas_of(replace(row, formula=formula), AREAS, CASES, range(area.col, area.col + area.cols))
        self.sheet.put_row(area.row, area.col, cells, style_of(row))


FORMULA_CHANGED = "Formula changed"
AUDIT = "formulas_changed"
"""The defined name of the audit's finding. While there is one, no copy gives a result."""

_MOST_REPEATED = 80
"""References that writing a row out several times may add to a year's formulas. Each one slows opening."""

_IN_COPIES = {
    "blocked": f'IF(AND({AUDIT}<>"",invalid_inputs=""),"{FORMULA_CHANGED}",{RULES.rows["blocked"].formula})',
    **{key: f"IF({{typed_{key}}},{key},{{automatic_{key}}})" for key in RULES.automatic},
}
"""What only a copy must ask: whether Financial was edited, and whether an input that it follows was typed."""
_ROWS_IN_COPIES = RULES.rows | {key: replace(RULES.rows[key], formula=formula) for key, formula in _IN_COPIES.items()}


@cache
def _plan(worked: frozenset[str], wanted: frozenset[str]) -> tuple[list[Row], dict[str, Row]]:
    """Of the rows that a copy must work out afresh, those that its results need: with cells, and written out."""
    needed = RULES.needed(wanted, worked) & worked
    rows = [row for key, row in _ROWS_IN_COPIES.items() if key in needed]
    written_out = _written_out(rows, wanted)
    return [row for row in rows if row.key not in written_out], written_out


def _written_out(rows: list[Row], wanted: frozenset[str]) -> dict[str, Row]:
    """The lines that get no cells and stand in brackets where they are used.

    All that are read one year at a time start so. The one whose repeats cost most then gets cells, until none is dear.
    """
    ranges = {key for row in rows for key, part in row.uses if part and not part.isdigit()}
    lines = {row.key: row for row in rows if row.yearly and row.key not in wanted | ranges}
    order = TopologicalSorter({key: sorted(row.mentions & lines.keys()) for key, row in lines.items()})
    lines = {key: lines[key] for key in order.static_order()}
    reads = {row.key: [used for used, _ in row.uses if used in lines] for row in rows}
    in_year = {row.key: [used for used, part in row.uses if used in lines and not part] for row in rows}
    from_cells = Counter(used for key in in_year.keys() - lines.keys() for used in in_year[key])
    while True:
        extra: dict[str, int] = {}  # The references in a line beyond the one that its own cell would take.
        for key, row in lines.items():
            extra[key] = len(row.uses) - 1 + sum([extra.get(used, 0) for used in reads[key]])
        repeats = dict.fromkeys(in_year, 0) | from_cells
        for key in reversed(lines):
            for used in in_year[key]:
                repeats[used] += repeats[key]
        costs = {key: more * (repeats[key] - 1) for key, more in extra.items()}
        if max(costs.values(), default=0) <= _MOST_REPEATED:
            return lines
        del lines[dearest := max(costs, key=costs.__getitem__)]
        from_cells.update(in_year[dearest])


@dataclass(frozen=True)
class Live:
    """Cells, or a formula without its `=` and with whole addresses; and what that comes to in this run."""

    formula: Area | str
    value: Any


@dataclass(frozen=True, eq=False)
class Case:
    addresses: Addresses
    base: Projection
    """That of the Financial sheet."""
    changes: Cells = field(default_factory=dict)
    """Its own values of inputs and rows, where it differs from that."""
    fixed: frozenset[str] = frozenset()
    """The keys that it, or a case that it copies, has set."""

    @cached_property
    def model(self) -> Model:
        return self.base.model.varied(self.changes)

    def area(self, key: str) -> Area:
        """The cell of a result or figure, or the 31 cells of a line."""
        address = self.addresses[key]
        assert isinstance(address, Area)
        return address

    def live(self, key: str) -> Live:
        """A figure or line, for the `formulas` of another case to read."""
        return Live(self.area(key), self.model[key])

    def result(self, key: str) -> Formula:
        """A formula that shows the figure on another sheet."""
        return Formula(f"={self.area(key)}")

    def results(self, figures: Iterable[tuple[str, str, Style]]) -> list[tuple[Formula, Style]]:
        return [(self.result(key), style) for _, key, style in figures]


@dataclass
class _Batch:
    """A workbook's copies, and the cells of each that wait for their values."""

    base: Case
    copies: list[tuple[Cells, dict[str, list[Formula]]]] = field(default_factory=list)

    def fill_values(self) -> None:
        model = self.base.base.model.batch([changes for changes, _ in self.copies])

        @cache
        def by_copy(key: str) -> list[list[Any]]:
            shown = np.atleast_2d(contents(model[key]))
            return np.broadcast_to(shown, (len(shown), len(self.copies))).T.tolist()

        for i, (_, rows) in enumerate(self.copies):
            for key, formulas in rows.items():
                for formula, value in zip(formulas, by_copy(key)[i], strict=True):
                    formula.value = value


_BATCHES: WeakKeyDictionary[Book, _Batch] = WeakKeyDictionary()


def open_cases(book: Book, report: Report) -> Case:
    """Start the sheet, and the batch that values its copies. Returns the case that is the Financial sheet itself."""
    title = "Cases: rows fetched from Financial, and the copies of its model that lie behind the other tables"
    sheet = open_sheet(book, CASES, title, FIRST_YEAR + 10, pixels=PIXELS, wide=True)
    sheet.put_row(YEAR_ROW, LABEL, [YEAR.label, None, None, None, *range(COLS - FIRST_YEAR)], styles.HEADER)
    sheet.native.freeze_panes(YEAR_ROW + 1, FIRST_YEAR)
    sheet.next_row = max(_ROW_AT) + 1
    sheet.heights |= dict.fromkeys(range(YEAR_ROW + 1, sheet.next_row), 0)
    if report.study:
        base = report.study.projection
    else:
        unrun = evaluate(report.inputs, Earnings())
        base = replace(unrun, model=unrun.model.varied({**earnings_cells(None), "input_fault": NO_RESULTS}))
    batch = _BATCHES[book] = _Batch(Case(ADDRESSES, base))
    book.before_calculation.append(batch.fill_values)
    return batch.base


def add_case(
    book: Book,
    title: str,
    *,
    wanted: Iterable[str],
    formulas: Mapping[str, str | float] | None = None,
    reading: Mapping[str, Live] | None = None,
    earnings: tuple[Area, Earnings | None] | None = None,
    same_battery: bool = False,
    missing: str = NO_EARNINGS,
    follow: bool = False,
    same_loan: bool = False,
    parent: Case | None = None,
) -> Case:
    """Add a copy of the model, or of `parent`. Call it alike with and without a study: formulas must not differ.

    formulas: by the key of an input or a row, what takes its place. They name the parent's rows and inputs in braces,
        and the keys of `reading`.
    earnings: a line of an `earnings_block`, and those earnings. If a run leaves them empty (`None`),
        every result is the words in `missing`.
    same_battery: those earnings are for the parent's duration, depth and efficiency, which saves formulas.
    follow: automatic inputs that were not typed follow the changes, as in a run of its own. Otherwise they stay.
    same_loan: no loan is sized, and the copy must serve the parent's.
    wanted: keys of the results, figures or lines that the caller will read. Only these are sure to be in the copy.
        A case and its parent must want the same.
    """
    sheet, parent = book.sheets[CASES], parent or _BATCHES[book].base
    section(sheet, title, FIRST_YEAR)
    changed = _formula_cells(sheet, parent, {key: str(text) for key, text in (formulas or {}).items()}, reading or {})
    if earnings is not None:
        found, values = earnings_addresses(earnings[0], same_battery), earnings_cells(earnings[1])
        words = sheet.put(_next_area(sheet, ROWS["no_earnings"]).row, FIGURE, missing, styles.RIGHT)
        changed |= {key: Live(at, values[key] if isinstance(at, Area) else np.float64(at)) for key, at in found.items()}
        changed["no_earnings"] = Live(words, missing)

    fixed = parent.fixed.union(changed, LOAN if same_loan else ())
    held = fixed if follow else fixed | {*RULES.automatic}
    moving = RULES.reached(changed, fixed)
    changes = {key: value for key, value in parent.changes.items() if key in held or key not in moving}
    changes |= {key: parent.model[key] for key in held & RULES.reached(changed) - changed.keys()}
    changes |= {key: own.value for key, own in changed.items()}
    reached = RULES.reached({"blocked", *changed}, held) - changed.keys()
    addresses = {**parent.addresses, **{key: own.formula for key, own in changed.items()}}
    return _write(sheet, Case(addresses, parent.base, changes, fixed), reached, wanted)


def add_whole_copy(book: Book, title: str, wanted: Iterable[str]) -> Case:
    """The base case again, from the inputs and constants alone."""
    section(book.sheets[CASES], title, FIRST_YEAR)
    return _write(book.sheets[CASES], _BATCHES[book].base, RULES.rows.keys() - RULES.automatic, wanted)


def put_figure(book: Book, label: str, unit: str, formula: str, addresses: Addresses) -> Area:
    """One working figure on the Cases sheet."""
    sheet, row = book.sheets[CASES], figure("", label, unit, formula)
    area = _next_area(sheet, row)
    _fill_row(sheet, row, area, addresses)
    return area


def earnings_block(book: Book, name: str, heading: str, rows: int, earnings: Sequence[Earnings | None]) -> Area:
    """A line for each. It lies on the sheet of the copies that read it, so that their formulas can be shared."""
    sheet = book.sheets[CASES]
    section(sheet, heading, FIRST_YEAR)
    table = take_table(sheet, COLUMNS, rows, FIRST_YEAR)
    lines = [each.to_array() if each else () for each in earnings]
    return sheet.block(name, table.row, table.col, (rows, table.cols), lines, styles.DECIMAL)


def earnings_addresses(cells: Area, same_battery: bool = False) -> dict[str, Area | str]:
    """Where a copy finds each row of `EARNINGS`, given a line of an `earnings_block` at the parent's efficiency.

    An outlook was dispatched for the Financial sheet's battery, so it cannot apply to another.
    """
    found: dict[str, Area | str] = {FIGURE_ROWS[name].key: cells.cell(0, i) for i, name in enumerate(FIGURES)}
    found |= {f"aged_{name}": cells.part(0, at.start, 1, at.stop - at.start) for name, at in TABLES.items()}
    del found["new_efficiency"]
    if same_battery:
        del found["aged_sizes"]
        return found
    return found | dict.fromkeys(("takes_outlook", "on_outlook", "on_hourly", "outlook_margin"), "0")


def _formula_cells(
    sheet: Sheet, parent: Case, formulas: Mapping[str, str], reading: Mapping[str, Live]
) -> dict[str, Live]:
    """A constant figure, or another row as it stands, needs no cells. A line may be read as a range, so it has them."""
    addresses = {**parent.addresses, **{name: live.formula for name, live in reading.items()}}
    values = parent.model.values_of(formulas, **{name: live.value for name, live in reading.items()})
    cells = {}
    for key, formula in formulas.items():
        row = replace(ROWS[key] if key in ROWS else figure(key, SPECS[key].label, SPECS[key].unit), formula=formula)
        other = addresses[name[1]] if (name := MENTION.fullmatch(formula)) and not name[2] else None
        if isinstance(other, Area) or not (row.uses or row.yearly):
            cells[key] = Live(other if isinstance(other, Area) else formula, values[key])
            continue
        area = _next_area(sheet, row)
        style = style_of(row) if key in ROWS else number_style(SPECS[key])
        written = _fill_row(sheet, row, area, addresses, style | styles.BOLD)
        for cell, value in zip(written, contents(values[key]).flat, strict=True):
            cell.value = value
        cells[key] = Live(area, values[key])
    return cells


def _write(sheet: Sheet, case: Case, reached: Iterable[str], wanted: Iterable[str]) -> Case:
    """`case` still has its parent's addresses for the rows that its changes have `reached`."""
    worked = frozenset(key for key in reached if RULES.rows[key].formula)
    with_cells, written_out = _plan(worked, frozenset(wanted))
    areas = {row.key: _next_area(sheet, row) for row in with_cells}
    # A row that the changes reach but nobody wanted is dropped, so that the parent's is never read by mistake.
    kept = {key: address for key, address in case.addresses.items() if key not in worked}
    addresses: Addresses = {**kept, **written_out, **areas}
    cells = {row.key: _fill_row(sheet, row, areas[row.key], addresses) for row in with_cells}
    _BATCHES[sheet.book].copies.append((case.changes, cells))
    return replace(case, addresses=addresses)
