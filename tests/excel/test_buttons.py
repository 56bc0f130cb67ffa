"""A workbook's own buttons, from the click through its VBA and xlwings to the saved file."""

import re
import time
import zipfile
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import pytest

from bess_xl.excel import excel_dialogs, open_study, running
from bess_xl.excel.open_study import OpenStudy
from bess_xl.excel.setup.locations import forget_interpreter, record_interpreter
from bess_xl.excel.setup.problem_report import FAILED_START_LOG
from bess_xl.inputs import resolve
from bess_xl.jobs import study as jobs
from bess_xl.jobs.database import choose_database, copy_store
from bess_xl.sheets.engine.layout import Formula, cell_value
from bess_xl.sheets.engine.sheet_xml import read_parts
from bess_xl.sheets.report import Report
from bess_xl.sheets.workbook import plan_workbook
from tests.excel.stand_in.com import Com
from tests.excel.workbooks import cell, files_in, status, type_in, write_light
from tests.sheets.office import Cells, differences
from tests.sheets.reports import study_report
from tests.store.conftest import postgres, postgres_url  # noqa: F401

MANUAL, AUTOMATIC = -4135, -4105


def filled(cells, area):
    top, left, bottom, right = area.corners
    rows = enumerate(cells.rows(area.sheet)[top : bottom + 1])
    found = {(i, j): value for i, row in rows for j, value in enumerate(row[left : right + 1])}
    return {place: cell_value(value) for place, value in found.items() if value not in (None, "")}


def hidden_rows(path):
    with zipfile.ZipFile(path) as package:
        sheets = [name for name in package.namelist() if name.startswith("xl/worksheets/sheet")]
        found = {name: re.findall(rb'<row r="(\d+)"[^>]*hidden="1"', package.read(name)) for name in sheets}
    return {name: rows for name, rows in found.items() if rows}


def hidden_tabs(path):
    return re.findall(rb'<sheet name="([^"]+)"[^>]*state="hidden"', read_parts(path)["xl/workbook.xml"])


def test_the_button_gives_the_cells_of_the_command_line(excel, prices, tmp_path):
    """From an earlier, longer study of another node, so that whatever is left over would show."""
    (tmp_path / "studies").mkdir()
    earlier = tmp_path / "studies" / "Mar_21_BESS.xlsm"
    write_light(
        study_report(resolve(node="Mar 21", strategy="optimal")),
        earlier,
        ["affordable_spend", "hurdle_capex_per_kw"],
    )
    before = earlier.read_bytes()
    book = excel.open(earlier)
    mine = book.sheets.add("Mine", after=book.sheets[-1])
    mine["A1"].formula = "=2*year1_revenue"
    typed = {"node": "=1+1", "start_date": datetime(2022, 1, 2), "capex_per_kw": 512.345678, "strategy": "Window rule"}
    type_in(book, **typed)
    book.api.AutoSaveOn = True
    Com.calls.clear()

    excel.press(book, "RunModel")

    assert status(book).startswith("Results are ready") and not excel.messages
    assert files_in(earlier.parent) == ["Mar_21_BESS.xlsm", "_1_1_BESS.xlsm"]
    assert earlier.read_bytes() == before
    assert len(Com.calls) < 4000, "cells must cross in bulk"
    assert len({text for text in excel.status_bars if "writing the results" in str(text)}) > 5
    expected = jobs.run(out=tmp_path / "command line", **typed)
    saved = earlier.with_name("_1_1_BESS.xlsm")
    ours, theirs = Cells(saved), Cells(expected.workbook)
    assert ours["result_node"] == "=1+1"
    assert ours["node_names"] == ["0001", "=1+1", "HB_NORTH", "HB_WEST", "Mar 21"]
    assert differences(theirs, ours, ["Inputs"]) == []
    assert [ours[name] for name in jobs.RESULT_NAMES] == pytest.approx([theirs[name] for name in jobs.RESULT_NAMES])
    assert differences(Cells(expected.workbook, True), Cells(saved, True), ["Financial", "Workings"]) == []
    plan = plan_workbook(Report(resolve(), None))
    for name, part in (plan.blocks | plan.listings).items():
        assert filled(ours, part.area) == pytest.approx(filled(theirs, part.area)), name
    assert ours.filled("Mine") == {(0, 0): pytest.approx(2 * expected.year1_revenue)}
    assert mine["A1"].formula == "=2*year1_revenue"
    assert hidden_tabs(saved) == hidden_tabs(expected.workbook) != []
    assert hidden_rows(saved) == hidden_rows(expected.workbook) != hidden_rows(earlier)


def test_the_stand_in_coerces_text_as_excel_does(book):
    spare = book.sheets["Inputs"]["M1:M4"]
    spare.value = [["0001"], ["=1+1"], ["Mar 21"], ["'0001"]]
    assert [type(value) for value in spare.value] == [float, float, datetime, str]
    type_in(book, capex_per_kw=512.345678)
    assert cell(book, "capex_per_kw").value == Decimal("512.3457")


def test_inputs_are_read_as_the_user_sees_them(excel, book):
    excel.app.calculation = "manual"
    book.sheets["Inputs"].names.add("power_mw", "=Inputs!$A$1")  # as copying a sheet makes them
    book.sheets.add("Zoë's inputs")
    book.names["capex_per_kw"].refers_to = "='Zoë''s inputs'!$AB$7"
    cell(book, "itc_rate").formula = "=0.1+0.3"
    cell(book, "revenue_curve")[0, 1].value = 55
    typed = {"node": "0001", "preset": "current", "end_date": datetime(2023, 1, 5), "capex_per_kw": 512.345678}
    type_in(book, **typed)

    inputs = OpenStudy(book).read_inputs()

    assert inputs == resolve(typed, itc_rate=0.4, revenue_curve=[None, 55])


def test_each_mistake_is_one_message_and_changes_no_file(excel, book, template, prices):
    before = template.read_bytes()
    for typed, message in [
        ({}, "No node is chosen. Pick one from the Node list."),
        ({"node": "HB_WSET"}, "There is no node HB_WSET in the price store. Did you mean HB_WEST"),
        ({"node": "HB_WEST", "start_date": datetime(2021, 11, 1)}, "2021-11-01"),
        ({"itc_rate": 30}, "For 30 percent, write 30%"),
        ({"depth_of_discharge": "=1/0"}, "(depth_of_discharge) shows #DIV/0!."),
    ]:
        book.api.AutoSaveOn = False
        type_in(book, **typed)
        book.api.AutoSaveOn = True
        excel.press(book, "RunModel")
        assert message in status(book) and "`" not in status(book)
    assert files_in(template.parent) == [template.name] and template.read_bytes() == before
    assert not excel.messages and excel.app.status_bar is False


def test_an_empty_store_a_fault_and_a_missing_installation(excel, book, own_home, monkeypatch, tmp_path):
    for node in (None, "HB_WEST"):
        type_in(book, node=node)
        excel.press(book, "RunModel")
        assert status(book) == "The price store is empty. Load prices with Import Prices or Download Prices."

    monkeypatch.setattr(running, "studying", lambda *_, **__: {}["C:/secret/path"])
    excel.press(book, "RunSensitivities")
    assert "unexpected fault (KeyError)" in status(book) and "secret" not in status(book)
    assert "C:/secret/path" in (own_home / "excel.log").read_text()

    monkeypatch.delattr("bess_xl.excel.buttons.run_model")
    excel.press(book, "RunModel")
    assert status(book).startswith("bess-xl stopped unexpectedly (AttributeError: module")
    assert files_in(Path(excel.environment["TEMP"])) == [FAILED_START_LOG]

    record_interpreter(tmp_path / "gone" / "python.exe")
    excel.press(book, "RunModel")
    assert status(book).startswith("The Python of bess-xl has been moved or removed.")

    forget_interpreter()
    excel.press(book, "ScreenNodes")
    assert status(book).startswith("bess-xl is not set up on this computer.")
    assert not excel.messages and excel.app.status_bar is False


def test_where_policy_stops_excel_from_starting_programs_the_button_says_so(excel, book, built_addin):
    excel.blocks_programs = True
    for _ in ("by itself", "through the add-in"):
        type_in(book, status="")
        excel.press(book, "RunModel")
        assert status(book).startswith("Your company's security policy does not let Excel start other programs")
        assert "BESS Run Model in the Start menu" in status(book)
        assert book.macro("BESS_FINANCE")(9e6).startswith("#BESS! Your company's security policy")
        excel.open(built_addin)
    assert not excel.messages and excel.app.status_bar is False


def test_with_1904_dates_the_days_are_those_that_the_user_sees(excel, book, prices, monkeypatch):
    studied = []
    monkeypatch.setattr(running, "save_report", lambda report, out, book: studied.append(report.inputs) or light)
    light = write_light(Report(resolve(), None), prices.with_name("Fresh.xlsm"))
    book.api.Date1904 = True
    type_in(book, node="HB_WEST", start_date=(date(2023, 1, 2) - date(1904, 1, 1)).days)
    book.activate()
    excel.in_cell = True
    assert "1904 date system" in book.macro("BESS_IRR")("HB_WEST", 43466)
    assert isinstance(book.macro("BESS_FINANCE")(9e6), float)
    excel.in_cell = False

    excel.press(book, "RunModel")

    assert studied[0].start_date == date(2023, 1, 2)
    assert "uses the 1904 date system. Its inputs were carried into a fresh workbook" in excel.messages[0]


def test_no_formula_shows_the_currency_of_the_readers_computer():
    sheets = plan_workbook(Report(resolve(), None)).sheets.values()
    formulas = [content.text for sheet in sheets for content, _ in sheet.cells.values() if isinstance(content, Formula)]
    assert len(formulas) > 1000 and not [formula for formula in formulas if "DOLLAR(" in formula]


def test_no_file_or_open_workbook_is_replaced_and_manual_calculation_is_not_saved(excel, book, template, prices):
    template.with_name("0001_BESS.xlsm").write_text("edited by a colleague")
    excel.app.books.add().api.target.name = "0001_bess_2.xlsm"
    excel.app.calculation = "manual"
    type_in(book, node="0001")

    excel.press(book, "RunSensitivities")

    assert status(book).startswith("Results are ready")
    assert template.with_name("0001_BESS.xlsm").read_text() == "edited by a colleague"
    assert excel.saves[-1] == ("0001_BESS_3.xlsm", AUTOMATIC)
    assert (excel.app.calculation, excel.app.screen_updating, excel.app.enable_events) == ("manual", True, True)
    assert cell(book, "result_node").value == "0001"
    assert book.sheets["Scenarios"].visible and not book.sheets["Co-location"].visible
    assert any("Hold Esc" in str(text) for text in excel.status_bars)


def test_rows_that_the_user_inserted_or_filtered_are_followed(excel, book, prices):
    nodes = book.sheets["Nodes"]
    nodes["1:2"].api.Insert()
    nodes["A9"].value = "STALE"
    nodes["A3:A9"].api.AutoFilter(1, "HB_WEST")
    type_in(book, node="hb_north")
    excel.press(book, "RunModel")
    assert status(book).startswith("Results are ready") and not excel.messages
    assert nodes["A4:A9"].value == ["0001", "=1+1", "HB_NORTH", "HB_WEST", "Mar 21", None]


def test_a_formula_that_was_typed_over_is_reported(excel, book, prices):
    type_in(book, node="HB_WEST", project_npv=1234)
    excel.press(book, "RunModel")
    assert status(book).startswith("Do not use these results: project_npv is 1,234 here and ")
    assert cell(book, "study_caption").value.startswith("DO NOT USE")


def test_a_protected_sheet_a_failed_save_and_a_failed_write(excel, book, template, prices, monkeypatch):
    type_in(book, node="HB_WEST")
    book.sheets["Inputs"].api.Protect()
    excel.press(book, "RunModel")
    assert excel.messages == ["The sheet Inputs is protected. Unprotect it on the Review tab and try again."]
    book.sheets["Inputs"].api.Unprotect()

    with monkeypatch.context() as patch:
        patch.setattr(running, "free_path", lambda *_: template.parent / "no such folder" / "X_BESS.xlsm")
        excel.press(book, "RunModel")
    assert status(book).startswith("Excel could not save X_BESS.xlsm.")
    assert files_in(template.parent) == [template.name] and cell(book, "has_results").value is False

    monkeypatch.setattr(OpenStudy, "fill_listing", lambda *_: 1 / 0)
    excel.press(book, "RunModel")
    assert cell(book, "study_caption").value == open_study.INCOMPLETE and cell(book, "has_results").value is False
    assert (excel.app.calculation, excel.app.screen_updating) == ("automatic", True)


def test_holding_esc_cancels(excel, book, template, prices, monkeypatch):
    def long_job(inputs, progress, **_):
        for step in range(2000):
            progress("Working", step, 2000)
            time.sleep(0.01)

    monkeypatch.setattr(running, "studying", long_job)
    monkeypatch.setattr(excel_dialogs, "escape_key", lambda: lambda: True)
    type_in(book, node="HB_WEST")
    excel.press(book, "RunModel")
    assert status(book) == "Cancelled. Nothing was saved."
    assert files_in(template.parent) == [template.name] and excel.app.status_bar is False


def test_a_tap_of_esc_does_not_cancel(excel, monkeypatch):
    looks = [True, True, False] * 8
    monkeypatch.setattr(excel_dialogs, "escape_key", lambda: lambda: bool(looks) and looks.pop())
    with excel_dialogs.progress_in(excel.app) as progress:
        while looks:
            time.sleep(0.01)
        progress("Working", 1, 4)
    assert excel.status_bars == ["bess-xl: Working, 25%. Hold Esc for a second to cancel.", False]


def test_save_as_pdf_prints_the_board_pack_only_while_it_is_up_to_date(excel, book, template, prices):
    excel.press(book, "SavePdf")
    assert status(book).startswith("This workbook has no results")
    type_in(book, node="HB_WEST")
    excel.press(book, "RunModel")
    book.sheets["Board pack"].visible = False
    for macro in ("SavePdf", "SavePdf"):
        excel.press(book, macro)
    assert template.with_name("HB_WEST_BESS.pdf").read_text() == "Summary, Board pack, format 0"
    assert book.sheets["Inputs"].visible and not book.sheets["Board pack"].visible
    assert excel.messages[-1] == f"The PDF is saved as {template.with_name('HB_WEST_BESS_2.pdf')}"
    type_in(book, node="HB_NORTH")
    excel.press(book, "SavePdf")
    assert "Out of date" in status(book) and len(excel.messages) == 2


def test_screen_nodes_opens_the_ranking(excel, book, template, prices):
    type_in(book, power_mw=50)
    excel.press(book, "ScreenNodes")
    assert status(book) == "The ranking of 5 nodes is in Node_Screen.xlsx."
    assert excel.app.books.active.fullname == str(template.with_name("Node_Screen.xlsx"))


def test_the_button_reads_a_sql_server_and_keeps_its_address_out(excel, book, made_up_store, postgres_url):  # noqa: F811
    copy_store(made_up_store, postgres_url)
    choose_database(postgres_url)
    type_in(book, node="HB_WEST")

    excel.press(book, "RunModel")

    assert float(cell(book, "year1_revenue").value) == pytest.approx(
        jobs.run("HB_WEST", db=made_up_store, out=None).year1_revenue
    )
    facts = str(cell(book, "about_facts").value)
    assert "PostgreSQL" in facts and "127.0.0.1" not in facts
