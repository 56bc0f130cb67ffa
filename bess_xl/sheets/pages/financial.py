"""The Financial sheet: results, yearly statements, debt schedule and checks, all formulas over the inputs."""

from dataclasses import replace

import numpy as np

from bess_xl.finance.breakeven import SEARCHES, Search
from bess_xl.finance.costs import CAPITAL
from bess_xl.finance.earnings import FIGURES, TABLES, Earnings
from bess_xl.finance.model import RULES, WARNINGS
from bess_xl.finance.returns import REMEDIES
from bess_xl.finance.revenue import EARNINGS, FIGURE_ROWS, TABLE_ROWS
from bess_xl.finance.rows import Row
from bess_xl.finance.statements import BALANCE_SHEET, CHECKS, INCOME
from bess_xl.inputs import Inputs
from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.layout import Area, Book, Formula, Sheet
from bess_xl.sheets.engine.styles import Style
from bess_xl.sheets.pages import cases
from bess_xl.sheets.pages.financial_rows import (
    ADDRESSES,
    AREAS,
    CALENDAR_YEAR,
    COLS,
    FIGURE,
    FIRST_YEAR,
    GAP,
    LABEL,
    PIXELS,
    RESULT_ROWS,
    ROWS,
    SECTIONS,
    SHEET,
    UNIT,
    YEAR,
    YEAR_ROW,
    formulas_of,
    model_formula,
    style_of,
)
from bess_xl.sheets.pages.frame import open_sheet, section, style_if, workings
from bess_xl.sheets.pages.input_cells import put_table_input
from bess_xl.sheets.report import Report
from bess_xl.wording import pieces, sentence

_CONSTANT = Style(font_color="#0B45C4")
_DASH = Style(num_format='"–"_);"–"_);"–"_)')
_TYPED_STYLES = {"$": styles.WHOLE | styles.SHRINK, "%": styles.PERCENT, "years": styles.YEAR}
_NOTE_COLS = 12
TRIALS = 5
NOT_FOUND = "None found"
TWIN, COPIED_TWIN = COLS + 1, COLS + 3
COUNTED_YEAR = replace(YEAR, formula="{year:prev}+1")
"""How the sheet numbers the years after year 0."""
_COMPARED = ("revenue", "project_cash", "equity_cash", "debt_service")
_FINDING = (
    '"A formula on Financial was changed ("&{row}&"), which the other tables cannot follow. '
    'Undo it, and use the rows for your own revenue and costs."'
)


def draw(book: Book, report: Report) -> None:
    sheet = open_sheet(book, SHEET, "Financial model", FIRST_YEAR + _NOTE_COLS, pixels=PIXELS, wide=True)
    _year_heading(sheet)
    for heading, rows in SECTIONS:
        section(sheet, heading, COLS)
        for row in rows:
            _put(sheet, row, report.inputs)

    _earnings(sheet, report.study.projection.earnings if report.study else None)
    base = cases.open_cases(book, report)
    _audit(book)
    checks = AREAS[CHECKS[0].key].part(0, 0, len(CHECKS), 1)
    for key, search in SEARCHES.items():
        sheet.put(AREAS[key].row, FIGURE, _breakeven(book, base, search), style_of(ROWS[key]))
    sheet.put(AREAS["checks_failed"].row, FIGURE, Formula(f"=SUM({checks.local})"), styles.RIGHT)
    _warnings(sheet)

    for key, row in ROWS.items():
        if row.yearly and (row.formula or row is YEAR):
            book.define(f"line_{key}", AREAS[key])
        elif row.named or key.startswith("automatic_"):
            book.define(key, AREAS[key])
    _finish(sheet, checks)


def _year_heading(sheet: Sheet) -> None:
    row = sheet.take_rows(2)
    sheet.put_row(row, LABEL, [YEAR.label, "Unit"], styles.HEADER)
    years = formulas_of(COUNTED_YEAR, ADDRESSES, SHEET)
    sheet.put_row(row, FIGURE, ["Figure or total", None, 0, *years[1:]], styles.HEADER | styles.RIGHT)
    sheet.put_row(row + 1, LABEL, [CALENDAR_YEAR.label, None, None, None], styles.HEADER)
    calendar = formulas_of(CALENDAR_YEAR, ADDRESSES, SHEET)
    sheet.put_row(row + 1, FIRST_YEAR, calendar, styles.HEADER | styles.RIGHT | styles.YEAR)


def _put(sheet: Sheet, row: Row, inputs: Inputs) -> None:
    at, look = sheet.take_rows(1), styles.TOTAL if row.strong else styles.PLAIN
    area, style = AREAS[row.key], style_of(row) | look
    sheet.put(at, LABEL, row.label, look)
    sheet.put(at, UNIT, row.unit or None, look | styles.NOTE | Style(bold=False))
    if row.constant is not None:
        sheet.put_row(at, area.col, row.constant if row.yearly else [row.constant], style | _CONSTANT)
    elif row.formula:
        sheet.put_row(at, area.col, formulas_of(row, ADDRESSES, SHEET), style)
    elif row.table and row.table[1] == 0:
        put_table_input(sheet, row.table[0], at, FIRST_YEAR + 1, inputs, _TYPED_STYLES.get(row.unit, styles.TENTHS))
    if row.yearly and row.formula:
        adds_up = row.unit in ("$000", "MWh") and not row.balance
        sheet.put(at, FIGURE, Formula(f"=SUM({area.relative})") if adds_up else None, style)
        sheet.put(at, GAP, None, look)


def _earnings(sheet: Sheet, earnings: Earnings | None) -> None:
    first, values = AREAS[FIGURE_ROWS[FIGURES[0]].key], earnings.to_array().tolist() if earnings else []
    sheet.block("earnings", first.row, first.col, (len(FIGURES), 1), [[value] for value in values[: len(FIGURES)]])
    for row in FIGURE_ROWS.values():
        sheet.restyle(AREAS[row.key], styles.WHOLE | style_of(row))
    for row in TABLE_ROWS:
        area, at = AREAS[row.key], TABLES[row.key.removeprefix("aged_")]
        sheet.block(row.key, area.row, area.col, (1, area.cols), [values[at]], style_of(row))


def _warnings(sheet: Sheet) -> None:
    """Beside the results, and as `finance_warnings` for other sheets."""
    source, first = workings(sheet.book, "Warnings of the financial model", len(WARNINGS))
    cells = []
    for row, warning in enumerate(WARNINGS, first):
        words = sentence(warning.words + " ", **{key: f"{{{key}}}" for _, key, _ in pieces(warning.words) if key})
        shown = model_formula(source, f'IF({{blocked}}<>"","",IF({warning.condition},{words},""))')
        cells.append(str(source.put(row, 0, shown, styles.NOTE)))
    remedies = [f'IF({AREAS["blocked"].local}="{fault}","{remedy}","")' for fault, remedy in REMEDIES.items()]
    text = f"=TRIM({'&'.join(remedies + cells)})"
    top = AREAS[RESULT_ROWS[0].key].row
    size = {"rows": len(RESULT_ROWS), "cols": _NOTE_COLS - 1}
    sheet.put(top, FIRST_YEAR + 1, Formula(text), styles.CAUTION, name="finance_warnings", **size)


def _finish(sheet: Sheet, checks: Area) -> None:
    for area in (checks, AREAS["checks_failed"]):
        rule = {"type": "cell", "criteria": "!=", "value": 0, "format": styles.ALARM}
        sheet.native.conditional_format(*area.corners, rule)
    top, bottom = AREAS["revenue"].row, checks.row - 2
    years = Area(sheet.name, top, FIRST_YEAR, bottom - top + 1, COLS - FIRST_YEAR)
    style_if(sheet, years, f"E${YEAR_ROW + 1}>life_years", Style(font_color=styles.RULE))
    # Balances that have run down leave rounding noise, which would show as (0).
    balances = AREAS[BALANCE_SHEET[0].key].part(0, 0, len(BALANCE_SHEET), COLS - FIRST_YEAR)
    noise = {"type": "cell", "criteria": "between", "minimum": -0.5, "maximum": 0.5, "format": _DASH}
    sheet.native.conditional_format(*balances.corners, noise)
    sheet.native.freeze_panes(YEAR_ROW + 2, FIRST_YEAR)
    # Thirty years on one page would be too small to read.
    sheet.native.fit_to_pages(2, 0)
    sheet.native.print_area(0, 0, checks.row + checks.rows - 1, COLS - 1)
    sheet.native.set_h_pagebreaks([AREAS[rows[0].key].row - 1 for rows in (INCOME, BALANCE_SHEET, CAPITAL, EARNINGS)])
    sheet.native.repeat_rows(YEAR_ROW, YEAR_ROW + 1)
    sheet.native.repeat_columns(LABEL, GAP)


def _audit(book: Book) -> None:
    """Defines `formulas_changed`: a sentence if a formula here was changed, which the copies cannot follow, or nothing.

    Three tests cover one another. Every cell of a row must still hold a formula. The row's formula must read the same
    as a twin in a hidden column, a test that holds in any language and after rows are inserted. And the cash flows must
    equal those of a copy that reads none of the sheet's formulas, which catches a change to a single year.
    """
    financial = book.sheets[SHEET]
    copy = cases.add_whole_copy(book, "Audit: the model as it was written", _COMPARED)
    financial.put(YEAR_ROW - 1, TWIN, "Twins of the formulas, for the audit", styles.NOTE)
    financial.native.set_column(TWIN, COPIED_TWIN, None, None, {"hidden": True})
    # The checks read the audit, so the audit cannot read them.
    rows = [row for row in (COUNTED_YEAR, *ROWS.values()) if row.formula and row not in CHECKS]
    tests = [(row.label.removeprefix("Less ").removeprefix("Plus "), _is_intact(financial, row)) for row in rows]
    for key in _COMPARED:
        gap = f"SQRT(SUMPRODUCT(({AREAS[key]}-{copy.area(key)})^2))"
        same = f'IF(invalid_inputs<>"",TRUE,IFERROR({gap}<={AREAS["half_a_cent"]},FALSE))'
        tests.append((f"it moves {ROWS[key].label}", same))

    sheet = book.sheets[cases.CASES]
    section(sheet, "Audit: 1 where a row of Financial is no longer as it was written", FIRST_YEAR)
    table = Area(sheet.name, sheet.take_rows(len(tests)), LABEL, len(tests), FIGURE + 1)
    for at, (label, holds) in enumerate(tests, table.row):
        sheet.put(at, LABEL, label)
        sheet.put(at, FIGURE, Formula(f"=IF({holds},0,1)", 0), styles.WHOLE)
    found = table.column(FIGURE).local
    finding = _FINDING.format(row=f"INDEX({table.column(LABEL).local},MATCH(1,{found},0))")
    sheet.put(sheet.take_rows(1), LABEL, Formula(f'=IF(SUM({found})=0,"",{finding})', ""), name=cases.AUDIT)


def _is_intact(financial: Sheet, row: Row) -> str:
    """A line has two twins, because Excel shows formulas in two styles.

    One reads the same cells as year 1, and so has its text in A1 style. The other is the row's formula copied further
    across, and so has its text in R1C1 style.
    """
    area = AREAS[row.key]
    if row is COUNTED_YEAR:  # Year 0 is a plain number.
        area = area.part(0, 1, 1, area.cols - 1)
    cell = area.cell(0, min(1, area.cols - 1))
    texts = formulas_of(row, ADDRESSES, SHEET, (cell.col, COPIED_TWIN))
    twins = [
        financial.put(cell.row, col, text, styles.NOTE) for col, text in zip((TWIN, COPIED_TWIN), texts, strict=False)
    ]
    # A protected sheet may hide its formulas, which changes none of them.
    same = ",".join(f"IFERROR(_xlfn.FORMULATEXT({cell})=_xlfn.FORMULATEXT({twin}),TRUE)" for twin in twins)
    return f"AND(OR({same}),SUMPRODUCT(--_xlfn.ISFORMULA({area}))=COLUMNS({area}))"


def _breakeven(book: Book, start: cases.Case, search: Search) -> Formula:
    """A chain of trials, each a copy of the model, which needs no Goal Seek and follows edits with macros off."""
    measure, tried = search.measure, start.base.solution(search.key).multiples
    if search.terms:
        # What the trials read and do not move gets cells here, or each trial would write it out again.
        moving = RULES.reached(search.trial) & RULES.needed([measure])
        wanted = {measure, *(key for row in moving for key in RULES.rows[row].mentions if key not in moving)}
        start = cases.add_case(book, f"{search.label}: start", formulas=search.terms, follow=True, wanted=wanted)
    known = {**start.addresses, "slope": cases.put_figure(book, "Rough slope", "$", search.slope, start.addresses)}
    # Before the first trial, the start is both the last and the one before.
    known |= dict.fromkeys(("earlier", "last"), "1") | dict.fromkeys(("earlier_npv", "last_npv"), start.area(measure))
    for number in range(TRIALS):
        multiple = cases.put_figure(book, "Multiple to try next", "factor", search.step, known)
        trial = cases.add_case(
            book,
            f"{search.label}: trial {number + 1}",
            formulas=search.trial,
            reading={"multiple": cases.Live(multiple, np.float64(tried[min(number, len(tried) - 1)]))},
            follow=True,
            wanted=[measure],
            parent=start,
        )
        known |= {"earlier": known["last"], "earlier_npv": known["last_npv"]}
        known |= {"last": multiple, "last_npv": trial.area(measure)}
    known |= {
        "multiple": cases.put_figure(book, "Multiple found", "factor", search.step, known),
        "blocked": ADDRESSES["blocked"],
    }
    found = f"AND({search.usable},{{multiple}}>{{tolerance}},ABS(N({{last_npv}}))<=SQRT({{tolerance}})*{{gross_capex}})"
    answer = f'IF({found},{search.answer},"{NOT_FOUND}")'
    answer = f'IF({{blocked}}<>"",{{blocked}},IF({cases.AUDIT}<>"","{cases.FORMULA_CHANGED}",{answer}))'
    return model_formula(book.sheets[SHEET], answer, known)
