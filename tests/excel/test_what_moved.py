"""Run Model on a study that has results: the new workbook says what moved."""

import pytest

from bess_xl.errors import FileError
from bess_xl.excel import running
from bess_xl.inputs import resolve
from tests.excel.workbooks import cell, type_in, write_light
from tests.sheets.reports import study_report


@pytest.mark.parametrize("on_disk", [True, False])
def test_the_button_starts_from_the_saved_figures_and_not_from_the_edit(excel, prices, tmp_path, monkeypatch, on_disk):
    report = study_report(resolve(node="HB_WEST", preset="thesis"))
    book = excel.open(write_light(report, tmp_path / "Deal.xlsm"))
    if not on_disk:  # Then the open workbook's record of its last run serves.
        monkeypatch.setattr(running, "SavedWorkbook", unreadable)
    type_in(book, capex_per_kw=600)
    excel.press(book, "RunModel")
    saved, now = report.study.results.project_npv, float(cell(book, "project_npv").value)
    rows = [row[:3] for row in cell(book, "changes_table").value if row[0]]
    assert [row[0] for row in rows] == ["Saved", "Costs", "Now"] and now > saved
    assert [float(row[2]) for row in rows] == pytest.approx([saved, now, now])
    assert book.sheets["What moved"].visible


def unreadable(path):
    raise FileError("It is encrypted.")
