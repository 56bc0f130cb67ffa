"""An edit on Financial reaches every table, or each table says that it does not. LibreOffice is the judge."""

import pytest

from bess_xl.sheets.engine.layout import Area, Formula
from bess_xl.sheets.engine.writer import write_book
from bess_xl.sheets.pages.cases import FORMULA_CHANGED
from bess_xl.sheets.pages.financial_rows import AREAS, FIRST_YEAR, SHEET
from bess_xl.sheets.workbook import plan_workbook
from tests.sheets.engine.calculated import calculate
from tests.sheets.model.agreement import type_into
from tests.sheets.office import recalculated


def written(book, area):
    return [book.sheets[SHEET].cells[area.row, area.col + i][0].text for i in range(area.cols)]


def edits(book):
    """{what was done: (the cells typed, words of the finding)}"""
    seventh, tax = AREAS["revenue"].cell(0, 7), AREAS["income_tax_rate"]
    return {
        "numbers_over_a_row": ({AREAS["opex"].part(0, 1, 1, 15): [[3e6] * 15]}, "OPEX"),
        "one_year_s_formula": ({seventh: [[f"=1.1*({written(book, seventh)[0][1:]})"]]}, "it moves Revenue"),
        # It changes nothing today, but would in any case with another rate.
        "a_formula_with_the_same_value": ({tax: [["=0.28"]]}, "Income tax"),
    }


@pytest.fixture(scope="module")
def report(finance_report):
    return finance_report()


def test_edits_on_financial(report, tmp_path, subtests):
    """One test, so that LibreOffice starts once."""
    book = plan_workbook(report)
    calculate(book)
    faster = {AREAS["macrs"].part(0, 1, 1, 6): [[0.6, 0.4, 0, 0, 0, 0]]}
    typed = {name: cells for name, (cells, _) in edits(book).items()} | {"a_constant": faster}
    for name, cells in typed.items():
        undo = type_into(book, cells)
        write_book(book, tmp_path / f"{name}.xlsx", name)
        undo()
    found = dict(zip(typed, recalculated([tmp_path / f"{name}.xlsx" for name in typed]), strict=True))

    readers = cells_that_show_a_copy_s_irr_or_npv(book)
    assert len(readers) > 50
    for name, (_, words) in edits(book).items():
        with subtests.test(name):
            cells = found[name]
            assert cells["checks_failed"] >= 1
            assert words in cells["formulas_changed"] and cells["out_of_date"] == cells["formulas_changed"]
            assert isinstance(cells["project_npv"], float), "Financial itself follows the edit"
            assert {cells.rows(at.sheet)[at.row][at.col] for at in readers} == {FORMULA_CHANGED}
            assert {cells[key] for key in ("breakeven_revenue", "breakeven_capex_per_kw")} == {FORMULA_CHANGED}
            assert cells.errors() == []

    with subtests.test("a constant flows through"):
        cells = found["a_constant"]
        assert (cells["checks_failed"], cells["formulas_changed"]) == (0, None)
        assert cells["project_npv"] > book.cached("project_npv") + 1000
        for row in cells["tornado_table"]:
            assert min(row[-2:]) - 0.01 <= cells["project_npv"] <= max(row[-2:]) + 0.01, row[0]


def test_r1c1_style_raises_no_false_alarm_and_hides_no_edit(report, tmp_path):
    book = plan_workbook(report)
    row = AREAS["opex"].part(0, 1, 1, 30)
    probe = Area(SHEET, 1, FIRST_YEAR + 20)
    book.sheets[SHEET].put(probe.row, probe.col, Formula(f"=_xlfn.FORMULATEXT({row.cell(0).local})", ""))
    # It changes no figure today, so only the text of the formulas can give it away.
    dormant = {row: [[f"{text}+0" for text in written(book, row)]]}
    for name, cells in (("untouched", {}), ("edited", dormant)):
        undo = type_into(book, cells)
        write_book(book, tmp_path / f"{name}.xlsx", name)
        undo()
    untouched, edited = recalculated([tmp_path / "untouched.xlsx", tmp_path / "edited.xlsx"], r1c1=True)

    assert "R[" in untouched[probe]
    assert (untouched["formulas_changed"], untouched["checks_failed"]) == (None, 0)
    assert untouched["verdict"] == book.cached("verdict") and untouched.errors() == []
    assert untouched["breakeven_toll"] == pytest.approx(book.cached("breakeven_toll"))
    assert "OPEX" in edited["formulas_changed"]
    assert "formula on the Financial sheet was changed" in edited["verdict"]
    assert not [text for text in edited.filled("Summary").values() if "no irr" in str(text).lower()]


def cells_that_show_a_copy_s_irr_or_npv(book):
    cases = book.sheets["Cases"].cells
    labels = {row: str(cell) for (row, col), (cell, _) in cases.items() if col == 0}
    results = {
        f"={Area('Cases', row, 2)}"
        for row, label in labels.items()
        if label.startswith(("Project IRR", "Shareholder IRR", "Project NPV"))
    }
    return [
        Area(sheet.name, *place)
        for sheet in book.sheets.values()
        for place, (cell, _) in sheet.cells.items()
        if isinstance(cell, Formula) and cell.text in results
    ]
