"""The BESS tab, from the add-in's ribbon XML through its VBA to Python."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import xlwings

from bess_xl.credentials import get_secret
from bess_xl.errors import DownloadError
from bess_xl.excel import sending
from bess_xl.inputs import SPECS, resolve
from bess_xl.jobs import database, download
from bess_xl.jobs import study as jobs
from bess_xl.jobs.inputs import read_inputs_file
from bess_xl.jobs.nodes import list_nodes
from bess_xl.jobs.outlooks import list_outlooks
from bess_xl.jobs.prices import import_prices, node_prices
from bess_xl.sheets.engine.sheet_xml import read_parts, zipped
from tests.excel.stand_in.com import Com
from tests.excel.workbooks import NODES, cell, files_in, status, type_in, write_light
from tests.keyrings import MemoryKeyring, using_keyring
from tests.sheets.office import Cells
from tests.sheets.reports import study_report

EXCELS_NOTE_OF_THE_FOLDER = (
    b'<mc:AlternateContent xmlns:mc="http://schemas.openxmlformats.org/markup-compatibility/2006">'
    b'<mc:Choice Requires="x15"><x15ac:absPath url="C:\\Users\\zoe\\Deals\\" '
    b'xmlns:x15ac="http://schemas.microsoft.com/office/spreadsheetml/2010/11/ac"/></mc:Choice></mc:AlternateContent>'
)


def listed_nodes(book):
    return [name for name in book.sheets["Nodes"]["A2:A20"].value if name is not None]


def price_file(path, header, row):
    path.write_text("\n".join([header, *(row.format(hour=hour) for hour in range(24))]))
    return path


def test_an_emailed_study_runs_with_its_own_macros_blocked(ribbon, template, prices, user):
    attachment = user / "INetCache" / "Content.Outlook" / "100%=$(x).xlsm"
    attachment.parent.mkdir(parents=True)
    ribbon.saves_contents = False
    book = ribbon.open(template.rename(attachment), macros=False)
    type_in(book, node="Mar 21")

    ribbon.click("Run Model")

    saved = user / "Documents" / "BESS Studies" / "Mar_21_BESS.xlsm"
    assert status(book).startswith("Results are ready") and book.fullname == str(saved)
    assert ribbon.messages == [f"This workbook was opened from an email or a zip file, so the new file is {saved}"]
    assert "100%" not in ribbon.commands[0] and '--wb="bess-xl.xlam"' in ribbon.commands[0]


def test_an_earlier_versions_inputs_are_carried_into_a_fresh_workbook(ribbon, book, template, prices, monkeypatch):
    monkeypatch.setattr(
        "bess_xl.excel.running.save_report", lambda report, out, book: write_light(report, out / "New.xlsm")
    )
    type_in(book, node="HB_WEST", capex_per_kw=480)
    book.names["price_cap"].delete()
    book.names["about_warnings"].refers_to = "=About!$A$20:$B$22"

    ribbon.click("Run Model")

    assert "carried into a fresh workbook, New.xlsm" in ribbon.messages[0]
    assert f"follow the preset: {SPECS['price_cap'].label}." in ribbon.messages[0]
    assert ribbon.app.books.active.name == "New.xlsm" and book.name == template.name
    assert resolve(read_inputs_file(template.with_name("New.xlsm"))) == resolve(node="HB_WEST", capex_per_kw=480)
    assert cell(ribbon.app.books.active, "result_node").value == "HB_WEST"


def test_no_study_another_workbook_and_a_newer_study_are_refused(ribbon, template):
    ribbon.click("Run Model")
    other = ribbon.app.books.add()
    other.names.add("status", "=Sheet1!$A$1")
    ribbon.click("Sensitivities")
    assert status(other) is None
    newer = ribbon.open(template)
    type_in(newer, workbook_format=99, status="as it was")
    ribbon.click("Screen Nodes")
    assert status(newer) == "as it was"
    assert [message.split(".")[0] for message in ribbon.messages] == [
        "Open a study workbook first, or press New Study",
        "This is not a bess-xl study workbook",
        "This workbook was saved by a newer bess-xl",
    ]


def test_new_study_with_nothing_open_and_beside_one_of_its_name(ribbon, template, user, monkeypatch):
    def make(out):
        out.mkdir(parents=True, exist_ok=True)
        return Path(shutil.copy(template, out))

    monkeypatch.setattr("bess_xl.template", make)
    ribbon.click("New Study")
    assert ribbon.app.books.active.fullname == str(user / "Documents" / "BESS Studies" / "BESS_Template.xlsm")
    ribbon.app.books.active.close()
    ribbon.open(template)
    ribbon.click("New Study")
    assert ribbon.app.books.active.name == "BESS_Template_2.xlsm" and not ribbon.messages


def test_import_asks_what_a_file_leaves_unsaid_and_the_dropdown_follows(ribbon, book, tmp_path):
    bare = price_file(tmp_path / "Zoë & co.csv", "interval_start,price", "2023-01-02T{hour:02}:00-06:00,{hour}.5")
    ribbon.answers = ["cancel"]
    ribbon.click("Import Prices")
    assert not ribbon.messages

    ribbon.answers = [[bare], "0007", *["yes"] * 3]
    ribbon.click("Import Prices")

    assert ribbon.messages[0].endswith("What is the node called?")
    assert ribbon.messages[-1].startswith("Prices: 24 added, 0 changed, 0 already in the store.")
    assert listed_nodes(book) == ["0007"] and ribbon.full_calculations == 1

    (tmp_path / "notes.csv").write_text("nothing,here")
    ribbon.answers = [[tmp_path / "notes.csv"]]
    ribbon.click("Import Prices")
    assert "notes.csv" in ribbon.messages[-1] and listed_nodes(book) == ["0007"]


def test_import_lets_the_user_correct_an_assumption_before_anything_is_stored(ribbon, tmp_path):
    file = price_file(tmp_path / "p.csv", "node,interval_start,price", "HB_WEST,2023-01-02T{hour:02}:00-06:00,{hour}")
    ribbon.answers = [[file], "yes", "no", "real_time", "yes"]
    ribbon.click("Import Prices")
    assert "day-ahead" in ribbon.messages[1] and "Is that right?" in ribbon.messages[1]
    assert set(list_nodes().market) == {"real_time"}


def test_import_shows_unexplained_columns_and_remembers_the_answer(ribbon, tmp_path):
    header, row = "timestamp,Pecos,Outside,market,iso", "2023-01-0{day}T{{hour:02}}:00-06:00,{{hour}},76,DA,ERCOT"
    ribbon.answers = [[price_file(tmp_path / "a.csv", header, row.format(day=2))], "Pecos", "yes"]
    ribbon.click("Import Prices")
    assert "Outside" in ribbon.messages[0] and "76" in ribbon.messages[0] and "--columns" not in ribbon.messages[0]

    ribbon.answers = [[price_file(tmp_path / "b.csv", header, row.format(day=3))], "yes"]
    ribbon.click("Import Prices")
    assert list_nodes()[["node", "prices"]].to_numpy().tolist() == [["Pecos", 48]]


def test_load_outlook_asks_whether_to_keep_the_other_series(ribbon, tmp_path):
    for node, keep, stored in (("HB_WEST", [], 1), ("HB_NORTH", ["yes"], 2), ("HB_PAN", ["no"], 1)):
        (file := tmp_path / f"{node}.csv").write_text("year,TB2 ($/kW-year)\n2028,61\n")
        ribbon.answers = [[file], "base", "no", *keep, "yes"]
        ribbon.click("Load Outlook")
        assert len(list_outlooks()[0].series) == stored and list_outlooks()[0].series_named(node)


def test_import_shows_what_it_would_replace_and_no_keeps_it(ribbon, prices, tmp_path):
    def stored():
        return node_prices("HB_WEST", start="2023-01-02", end="2023-01-02")["price"].tolist()

    before, row = stored(), "HB_WEST,2023-01-02T{hour:02}:00-06:00,day_ahead,7{hour}"
    file = price_file(tmp_path / "p.csv", "node,interval_start,market,price", row)
    ribbon.answers = [[file], "yes", "no"]
    ribbon.click("Import Prices")
    (shown,) = ribbon.risky_questions
    assert "HB_WEST" in shown and f"replaces {before[0]}" in shown and shown.endswith("replace 24 that are stored?")
    assert stored() == before and ribbon.messages[-1] == shown

    ribbon.answers = [[file], "yes", "yes"]
    ribbon.click("Import Prices")
    assert stored()[:2] == [70, 71] and ribbon.messages[-1].startswith("Prices: 0 added, 24 changed")


def test_remove_prices_shows_what_would_go_and_the_dropdown_follows(ribbon, book, prices):
    for answer, left in (("no", NODES), ("yes", NODES[:2] + NODES[4:])):
        ribbon.answers = ["hb_west; HB_NORTH", "ok", "ok", "ok", answer]
        ribbon.click("Remove Prices")
        assert "HB_NORTH" in ribbon.risky_questions[-1] and "these 19,488 prices" in ribbon.risky_questions[-1]
        assert sorted(list_nodes().node) == left
    assert listed_nodes(book) == left

    ribbon.answers = ["all", "ok", "2023-01-10", "ok", "yes"]
    ribbon.click("Remove Prices")
    assert ribbon.messages[-1].startswith("72 prices were removed.")
    ribbon.answers = ["all", "ok", "ok", "ok"]
    ribbon.click("Remove Prices")
    assert ribbon.messages[-1].startswith("Nothing says which prices to remove.")


def test_an_outlook_is_loaded_listed_replaced_and_removed(ribbon, book, tmp_path):
    ribbon.click("Outlooks")
    assert "has no outlook" in ribbon.messages[-1]
    file = tmp_path / "Q3, base.csv"
    file.write_text("year,TB2\n2028,61\n2029,59\n")

    ribbon.answers = [[file], "base", "real", "2026", "kW-year", "yes"]
    ribbon.click("Load Outlook")
    assert "TB2 61,000 $/MW-year" in ribbon.messages[-2]
    assert ribbon.messages[-1].startswith("The outlook base is stored")
    ribbon.click("Outlooks")
    assert "2028 to 2029, in 2026 dollars" in ribbon.messages[-1]

    for answer, dollar_year in (("no", 2026), ("yes", None)):
        ribbon.answers = [[file], "base", "ok", "kW-year", answer]
        ribbon.click("Load Outlook")
        assert "would replace base" in ribbon.risky_questions[-1] and list_outlooks()[0].dollar_year == dollar_year

    for answer, left in (("no", 1), ("yes", 0)):
        ribbon.answers = ["ok", answer]
        ribbon.click("Remove Outlook")
        assert len(list_outlooks()) == left


def test_compare_sites_opens_the_comparison_and_names_a_file_that_it_left_out(ribbon, prices, tmp_path):
    west, north, lost = (tmp_path / f"{name}.toml" for name in ("west", "north", "lost"))
    for file, node in ((west, "HB_WEST"), (north, "HB_NORTH"), (lost, "NOWHERE")):
        file.write_text(f'node = "{node}"')
    ribbon.answers = [[west], "yes", [north, lost], "no", "yes", "duration_hours=1,2; itc_rate=0,30%", "no"]

    ribbon.click("Compare Sites")

    assert ribbon.app.books.active.fullname == str(tmp_path / "Site_Comparison.xlsx")
    assert ribbon.messages[-1].startswith("2 of 3 sites are compared.\n\nlost.toml is left out.")
    assert "8 options at 2 sites" in Cells(tmp_path / "Site_Comparison.xlsx").rows("Decision")[1][0]


def test_download_asks_for_an_account_and_keeps_what_arrived(ribbon, book, tmp_path, monkeypatch):
    asked = []

    def fetch(operator, progress, **choices):
        asked.append((operator, choices))
        progress("Downloading", 1, 2)
        import_prices(
            price_file(tmp_path / "p.csv", "node,interval_start,price", "X.HUB,2023-01-02T{hour:02}:00Z,9"),
            operator="MISO",
        )
        raise DownloadError("MISO stopped answering.", "Run `bess-xl download miso` again.")

    monkeypatch.setattr(download, "download_prices", fetch)
    ribbon.answers = ["miso", "no", "2023-01-01", "abc123"]
    with using_keyring(MemoryKeyring()):
        ribbon.click("Download Prices")
        assert get_secret("miso_key") == "abc123"
    assert asked == [("MISO", {"start": "2023-01-01", "all_nodes": False})]
    assert len(ribbon.hidden_questions) == 1 and "Enter its key" in ribbon.hidden_questions[0]
    assert ribbon.messages[-1] == "MISO stopped answering. Run Download Prices again."
    assert listed_nodes(book) == ["X.HUB"]


def test_database_settings_and_diagnose(ribbon, book, made_up_store, own_home):
    ribbon.answers = ["own"]
    ribbon.click("Database Settings")
    assert listed_nodes(book) == [] and status(book).startswith("The price store is empty")

    ribbon.answers = [f'"{made_up_store}"']
    ribbon.click("Database Settings")
    assert ribbon.messages[-1].startswith(f"The default price store is now {made_up_store}")
    assert listed_nodes(book) == NODES and status(book).startswith("Pick a node")

    ribbon.click("Diagnose")
    assert "Interpreter: ok." in ribbon.messages[-1] and "5 series, 2021-12-01 to 2023-01-10" in ribbon.messages[-1]


def test_a_database_password_is_asked_for_in_the_hidden_box(ribbon, monkeypatch):
    chosen = []
    monkeypatch.setattr(database, "choose_database", lambda db, password: chosen.append((db, password)) or "Done.")
    ribbon.answers = ["mssql://ana@server/prices", "yes", " hunter2 "]
    ribbon.click("Database Settings")
    assert chosen == [("mssql://ana@server/prices", " hunter2 ")]
    assert ribbon.hidden_questions[0].startswith("Enter the password for ana.")


def test_other_workbooks_are_asked_one_question_and_may_fail(ribbon, book, made_up_store, monkeypatch):
    large, failing = ribbon.app.books.add(), ribbon.app.books.add()
    for number in range(200):
        large.names.add(f"name_{number}", "=Sheet1!$A$1")
    counts = []
    for _ in ("with the large one", "without it"):
        Com.calls.clear()
        ribbon.answers = [str(made_up_store)]
        ribbon.click("Database Settings")
        counts.append(len(Com.calls))
        if len(counts) == 1:
            large.close()
    assert counts[0] - counts[1] < 20

    failing.api.target.names_ = None
    ribbon.answers = ["own"]
    ribbon.click("Database Settings")
    assert "unexpected" not in ribbon.messages[-1] and listed_nodes(book) == []


def test_problem_report(ribbon, user):
    ribbon.click("Problem Report")
    report = user / "Documents" / "BESS Studies" / "bess-xl_problem_report.txt"
    assert ribbon.messages[0].startswith(f"The report is {report}") and "Interpreter: ok" in report.read_text("utf-8")


def test_save_for_email(ribbon, prices, tmp_path):
    study = write_light(study_report(resolve(node="HB_WEST")), tmp_path / "Deal.xlsm")
    parts = read_parts(study)
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(
        b"<bookViews>", EXCELS_NOTE_OF_THE_FOLDER + b"<bookViews>"
    )
    study.write_bytes(zipped(parts))
    before = study.read_bytes()
    book = ribbon.open(study, macros=False)
    # The model does not see XlsxWriter's buttons. This adds a button and a check box as Excel keeps them.
    button, _ = (book.sheets["Functions"].api.Shapes.AddFormControl(kind, 0, 0, 50, 20) for kind in (0, 1))

    type_in(book, node="HB_NORTH")
    ribbon.click("Save for Email")
    assert ribbon.messages.pop().startswith("No copy was saved. Out of date: Node changed")

    type_in(
        book, node="HB_WEST", capex_per_kw=300, status="Cannot open C:\\Users\\zoe\\prices.db", function_examples="yes"
    )
    ribbon.click("Save for Email")

    copy = tmp_path / "HB_WEST_BESS_email.xlsx"
    assert ribbon.messages[-1].startswith(f"The copy to send is {copy}\n\nIt has no macros, because mail filters")
    assert ribbon.hidden_in_copy == {button.Name} and not ribbon.hidden_shapes
    everything = b"".join(name.encode() + content for name, content in read_parts(copy).items())
    assert b"zoe" not in everything and b"vbaProject" not in everything and b"macroEnabled" not in everything
    sent = Cells(copy)
    assert (sent["function_examples"], sent["status"]) == ("no", sending.EMAIL_STATUS)
    assert sent["project_npv"] == pytest.approx(jobs.run("HB_WEST", capex_per_kw=300, out=None).project_npv)
    assert Cells(copy, formulas=True)["project_npv"].startswith("=")
    assert (book.name, study.read_bytes(), cell(book, "function_examples").value) == (study.name, before, "yes")
    assert files_in(Path(ribbon.environment["TEMP"])) == []

    ribbon.click("Copy with Macros")
    with_macros = read_parts(copy.with_suffix(".xlsm"))
    assert "xl/vbaProject.bin" in with_macros and b"zoe" not in with_macros["xl/workbook.xml"]
    assert not ribbon.hidden_in_copy


def test_macros_come_out_of_a_file_that_excel_itself_saved(tmp_path):
    saved_by_excel = Path(xlwings.__file__).with_name("quickstart_standalone.xlsm")
    copy = tmp_path / "copy.xlsm"
    copy.write_bytes(saved_by_excel.read_bytes())
    assert b"absPath" in read_parts(copy)["xl/workbook.xml"]
    parts = sending._parts_to_send(copy, macros=False)
    assert not any(b"absPath" in content or b"vbaProject" in content for content in parts.values())
    (tmp_path / "plain.xlsx").write_bytes(zipped(parts))
    audit = subprocess.run(
        [Path(sys.executable).with_name("openxml-audit"), tmp_path / "plain.xlsx"], capture_output=True
    )
    assert audit.returncode == 0, audit.stdout


def test_find_node_takes_a_substation_or_a_position(ribbon, prices, tmp_path):
    (tmp_path / "places.csv").write_text("node,substation,latitude,longitude,operator\nHB_WEST,MSA,32.7,-102,ERCOT")
    import_prices(tmp_path / "places.csv")
    for typed, line in (("msa", "found by substation"), ("32.8, -102", "11.1 km, found by its own coordinates")):
        ribbon.answers = [typed]
        ribbon.click("Find Node")
        assert f"HB_WEST: {line}, has prices" in ribbon.messages[-1]
