"""The main job, from real price files to a saved workbook."""

import json
import re
import subprocess
import sys
import zipfile
from datetime import date
from pathlib import Path

import numpy as np
import pytest

import bess_xl
from bess_xl.inputs import SPECS, resolve
from bess_xl.jobs import study as job
from bess_xl.jobs.inputs import gather_inputs
from bess_xl.jobs.study import RESULT_NAMES
from bess_xl.markets.clock import Calendar
from bess_xl.markets.records import PriceBatch
from bess_xl.seconds import HOUR
from bess_xl.sheets.engine.layout import Formula
from bess_xl.sheets.report import Report
from bess_xl.sheets.saved_inputs import typed_in_cells
from bess_xl.sheets.workbook import plan_workbook
from bess_xl.store.opening import open_store
from bess_xl.studies import node
from tests.sheets.office import Cells, differences, edit, printed_pages, recalculated, recalculated_after
from tests.sheets.reports import study_report

PERIOD = {"start": "2021-03-01", "end": "2024-09-30"}
ODD_NAMES = ["0001", "ALTW.MQOKT", "A/B", "CON", "=1+1", "A*B"]
EDITS = {
    "untouched": {},
    "finance": {"capex_per_kw": 600, "itc_rate": 0.4},
    "dispatch": {"duration_hours": 4, "depth_of_discharge": 0.8},
    "preset": {"preset": "current"},
    "invalid": {"itc_rate": 30, "capex_per_kw": "lots"},
    "search": {"node": "north"},
    "cleared": dict.fromkeys(["life_years", "power_mw", "availability", "inflation", "tax_rate", "opex_share"])
    | {"itc_rate": None, "interest_rate": None},
}


@pytest.fixture(scope="module")
def houston(hub_db, tmp_path_factory):
    return bess_xl.run(
        "hb_houston", **PERIOD, preset="thesis", db=hub_db, out=tmp_path_factory.mktemp("run"), sensitivities=True
    )


@pytest.fixture(scope="module")
def year(hub_db, tmp_path_factory):
    period = {"start": "2023-01-01", "end": "2023-12-31"}
    return bess_xl.run("HB_HOUSTON", **period, preset="thesis", db=hub_db, out=tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="module")
def edited(year):
    return recalculated_after(year.workbook, EDITS)


@pytest.fixture(scope="module")
def default(hub_db, tmp_path_factory):
    return bess_xl.run("HB_WEST", db=hub_db, out=tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="module")
def odd_db(tmp_path_factory):
    """Synthetic prices for ten days, with one hour missing at the node GAP."""
    starts = Calendar.between(date(2024, 2, 25), date(2024, 3, 5), "ERCOT").starts
    prices = 40 + 30 * np.sin(np.arange(len(starts)) * 2 * np.pi / 24)
    db = tmp_path_factory.mktemp("odd") / "prices.db"
    with open_store(db, write=True) as store:
        for name in [*ODD_NAMES, "GAP"]:
            kept = np.arange(len(starts)) != (100 if name == "GAP" else -1)
            store.write(
                [PriceBatch("ERCOT", "day_ahead", HOUR, [name], np.zeros(kept.sum(), int), starts[kept], prices[kept])]
            )
    return db


def test_houston_earns_the_reference_revenue(houston):
    assert houston.workbook.name == "HB_HOUSTON_BESS.xlsm"
    assert houston.year1_revenue / 100 == pytest.approx(87_994.51, abs=0.005)
    assert houston.workbook.stat().st_size < 3_000_000


def test_cached_values_are_pythons_and_libreoffices(houston):
    cached = Cells(houston.workbook)
    assert [cached[name] for name in RESULT_NAMES] == pytest.approx([getattr(houston, name) for name in RESULT_NAMES])
    [fresh] = recalculated([houston.workbook])
    assert differences(cached, fresh) == []
    assert (cached.errors(), fresh["checks_failed"], fresh["out_of_date"]) == ([], 0, None)


def test_a_wrong_cached_value_would_be_caught(year, tmp_path):
    planted, irr = tmp_path / "planted.xlsm", Cells(year.workbook)["year1_revenue"]
    with zipfile.ZipFile(year.workbook) as source, zipfile.ZipFile(planted, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(f"<v>{irr:.16g}</v>".encode(), b"<v>999</v>"))
    assert Cells(planted)["year1_revenue"] == 999
    assert recalculated([planted])[0]["year1_revenue"] == pytest.approx(irr)


def test_the_summary_adds_up_to_the_dispatch(houston):
    cells = Cells(houston.workbook)
    by_month = [value for row in cells["revenue_by_month"] for value in row[1:-1] if value is not None]
    assert len(by_month) == 43
    assert sum(by_month) == pytest.approx(houston.dispatch_revenue)
    assert [row[0] for row in cells["revenue_by_month"][:5]] == [2021, 2022, 2023, 2024, None]
    # Two hours of 24 in summer, when the rule cycles once.
    assert np.mean(cells["discharge_by_hour"][6]) == pytest.approx(100 * 2 / 24)
    prices = houston.study.prices
    august_evenings = (prices.calendar.months[prices.calendar.day_index] == 8) & (prices.calendar.hours == 19)
    assert cells["price_by_hour"][7][19] == pytest.approx(prices.day_ahead[august_evenings].mean())


def test_the_summary_prints_on_one_page(houston, tmp_path):
    assert len(printed_pages(houston.workbook, tmp_path, first_pages=12)[1]["Summary"]) == 1


def test_the_file_passes_the_audit(year):
    subprocess.run([Path(sys.executable).with_name("openxml-audit"), "--quiet", year.workbook], check=True)


def test_the_template_shows_no_errors(hub_db, tmp_path):
    template = bess_xl.template(db=hub_db, out=tmp_path)
    cached = Cells(template)
    assert differences(cached, recalculated([template])[0]) == []
    assert cached.errors() == []
    assert "HB_WEST" in cached["node_names"]
    assert cached["verdict"] == "There are no results yet." and not any(cached["verdict_reasons"])


def test_formulas_use_no_function_newer_than_excel_2013(houston):
    """So the workbook also suits Excel 2016. The two that came after 2007 need their prefix in the file."""
    from openpyxl.utils import FORMULAE

    book = plan_workbook(Report(houston.study.inputs, houston.study))
    texts = [
        cell.text for sheet in book.sheets.values() for cell, _ in sheet.cells.values() if isinstance(cell, Formula)
    ]
    texts = [re.sub(r"_xlfn\.(FORMULATEXT|ISFORMULA)\(", "(", text) for text in texts]
    used = {name for text in texts for name in re.findall(r"([A-Z][A-Z0-9._]*)\(", re.sub(r'"[^"]*"', "", text))}
    assert {name for name in used - set(FORMULAE) if not name.startswith("BESS_")} == set()
    assert max(map(len, texts)) < 8192
    assert max(len(words) for text in texts for words in re.findall(r'"([^"]*)"', text)) <= 255


@pytest.mark.parametrize(
    "changes", [{"end_date": "2024-06-30"}, {"preset": "current", "strategy": "two_stage", "ancillary_services": True}]
)
def test_only_blocks_and_inputs_differ_from_the_template(hub_db, changes):
    """The Run Model button writes nothing else, so anything more would be stale in its workbook."""
    inputs = resolve({"end_date": "2023-07-10"} | changes, node="HB_WEST", start_date="2023-07-01", duration_hours=4)
    study, template = (
        plan_workbook(r) for r in (study_report(inputs, db=hub_db, sensitivities=True), Report(resolve(), None))
    )
    free = [*(block.area for block in study.blocks.values()), *(study.names[key] for key in SPECS)]
    skipped = {(a.sheet, a.row + i, a.col + j) for a in free for i in range(a.rows) for j in range(a.cols)}

    def fixed(book):
        return {
            (name, *place): (content.text if isinstance(content, Formula) else content, style.key)
            for name, sheet in book.sheets.items()
            for place, (content, style) in sheet.cells.items()
            if (name, *place) not in skipped
        }

    assert study.names == template.names
    assert fixed(study).items() ^ fixed(template).items() == set()


def test_no_local_path_is_in_the_file(year, hub_db):
    with zipfile.ZipFile(year.workbook) as file:
        content = b"".join(file.read(name) for name in file.namelist())
    for private in (hub_db.parent, hub_db.name, year.workbook.parent, sys.prefix, Path(bess_xl.__file__).parent):
        assert str(private).encode() not in content
        assert str(private).encode("utf-16-le") not in content


def test_a_finance_edit_moves_the_returns_with_no_banner(year, edited):
    cells = edited["finance"]
    expected = bess_xl.returns(year.year1_revenue, preset="thesis", **EDITS["finance"])
    assert cells["project_npv"] == pytest.approx(expected.project_npv)
    assert cells["project_irr"] == pytest.approx(expected.project_irr)
    assert cells["project_npv"] > edited["untouched"]["project_npv"]
    assert cells["out_of_date"] is None


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ("search", "Out of date: Node changed"),
        ("dispatch", "Out of date: Duration, Depth of discharge changed"),
        ("preset", "Round-trip efficiency, Strategy"),
        ("invalid", "Invalid input: CAPEX, Investment tax credit."),
        ("cleared", "Invalid input: Power, Availability, Life, OPEX, Investment tax credit, Income tax and more."),
    ],
)
def test_the_banner_names_what_changed(edited, edit, words):
    assert words in edited[edit]["out_of_date"]
    assert edited[edit].rows("Summary")[2][0] == edited[edit]["out_of_date"]


@pytest.mark.parametrize("edit", ["invalid", "cleared"])
def test_a_bad_input_leaves_only_words_on_the_summary(edited, edit):
    cells = edited[edit]
    assert [error for error in cells.errors() if error[0] in ("Summary", "Inputs")] == []
    assert cells["finance_warnings"] is None


def test_a_cell_linked_to_another_is_read_as_it_shows():
    cells = {
        "tax_rate": ("=F70", 0.21),
        "debt_years": ("=automatic_life_years", 15),
        "life_years": ("=automatic_life_years", 15),
        "interest_rate": ('=IF(preset="current",F91,E91)', 0.055),
    }
    assert typed_in_cells(cells | {"preset": ("Thesis", "Thesis")}) == {
        "preset": "Thesis",
        "tax_rate": 0.21,
        "debt_years": 15,
    }


def test_the_preset_dropdown_moves_every_input_that_follows_it(edited):
    current = resolve(preset="current")
    assert [edited["preset"][key] for key in ("code_strategy", "tax_rate", "interest_rate")] == [
        current.strategy,
        current.tax_rate,
        current.interest_rate,
    ]


def test_typing_part_of_a_name_narrows_the_dropdown(edited):
    assert [name for name in edited["search"]["node_matches"] if name] == ["HB_NORTH", "LZ_NORTH"]


def test_a_default_run_has_eight_tabs_and_at_most_two_warnings(default):
    cells = Cells(default.workbook)
    shown = [sheet.title for sheet in cells.workbook if sheet.sheet_state == "visible"]
    assert shown == ["Inputs", "Summary", "Revenue", "Financial", "Risk", "Market", "Dispatch", "About"]
    assert default.figures()["preset"] == "lender" and len(default.warnings) <= 2
    on_about = " ".join(line for _, line in cells["about_notes"] if line)
    assert default.study.notes and all(note in on_about for note in default.study.notes)


def test_the_default_summary_is_one_clear_page(default, hub_db):
    cells = Cells(default.workbook)
    hidden = plan_workbook(Report(default.study.inputs, default.study)).sheets["Summary"].unused_rows
    rows = [row for number, row in enumerate(cells.rows("Summary")) if number not in hidden]
    text = " ".join(str(value) for row in rows for value in row if value is not None)
    assert not re.search(r"[a-z]_[a-z]", text) and text.count("2025-01-01") == 1 and "ago" in cells["study_caption"]
    assert cells["verdict"] == default.figures()["verdict"] and "misses" in cells["verdict"]
    assert 2021 not in cells["summary_years"][0] and "2021 had extreme prices" in text

    thesis = bess_xl.run("HB_WEST", preset="thesis", skip_incomplete_days=True, db=hub_db, out=None)
    assert default.figures()["thesis"]["project_npv"] == pytest.approx(thesis.project_npv)
    assert f"shareholders earn {thesis.equity_irr:.1%}" in text and thesis.study.thesis_line is None


def test_the_summary_s_steps_add_up_to_the_shareholders_cash(hub_db, tmp_path):
    terms = {"contract": "toll", "contract_price": 130, "augmentation_years": 6, "development_cost": 2e6}
    cells = Cells(bess_xl.run("HB_WEST", **terms, db=hub_db, out=tmp_path).workbook)
    rows = cells.rows("Workings")
    top = next(i for i, row in enumerate(rows) if row and str(row[0]).startswith("From revenue to shareholder cash"))
    *steps, net = (row[1] for row in rows[top + 1 : top + 8])
    assert all(steps) and sum(steps) == pytest.approx(net) == pytest.approx(sum(cells["line_equity_cash"]))


def test_one_summer_gets_its_dispatch_and_no_returns(cli, hub_db):
    summer = ("run", "HB_WEST", "--from", "2023-06-01", "--to", "2023-08-31", "--db", hub_db)
    result = json.loads(cli(*summer, "--sensitivities", "--json").out)
    assert result["dispatch_revenue"] > 0 and [result[name] for name in RESULT_NAMES] == [None] * len(RESULT_NAMES)
    cells = Cells(result["workbook"])
    assert cells["verdict"] == result["verdict"] == "There is no verdict, because returns need a year of prices."
    assert cells["dispatch_figures"][:3] == pytest.approx(
        [92, result["dispatch_revenue"], result["strategies"]["optimal"]["dispatch_revenue"]]
    )
    assert "92 days" in cells["returns_withheld"] and cells.errors() == []
    printed = cli(*summer).out
    assert result["verdict"] in printed and "in 92 days" in printed and "IRR" not in printed


def test_a_study_works_out_only_what_is_read(hub_db, monkeypatch):
    for costly in ("compare_strategies", "study_past", "study_solar", "study_bridge"):
        monkeypatch.setattr(node, costly, None)
    with open_store(hub_db) as store:
        figures = node.study_node(store, resolve(node="HB_WEST")).figures()
    assert figures["project_npv"] < 0 and "strategies" not in figures


def test_a_saved_workbook_gives_its_inputs_back(year, hub_db, tmp_path):
    assert gather_inputs(year.workbook) == year.study.inputs
    assert gather_inputs(year.workbook, preset="current").tax_rate == 0.21
    edits = {"capex_per_kw": 600, "life_years": 12, "revenue_curve": [90, None, 70]}
    good = edit(year.workbook, tmp_path / "a.xlsx", **edits)
    newer = edit(year.workbook, tmp_path / "b.xlsx", workbook_format=99)
    assert gather_inputs(good) == gather_inputs(year.study.inputs, edits)
    with pytest.raises(bess_xl.BessError, match="newer bess-xl"):
        gather_inputs(newer)


def test_formulas_that_disagree_with_python_stop_the_save(year, tmp_path, monkeypatch):
    monkeypatch.setitem(vars(year.study.results), "project_npv", 1.0)
    with pytest.raises(RuntimeError, match="project_npv"):
        job.save_report(Report(year.study.inputs, year.study), tmp_path)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("name", "file"), [("0001", "0001"), ("=1+1", "_1_1"), ("A/B", "A_B")])
def test_odd_names_stay_text(cli, odd_db, name, file):
    result = json.loads(cli("run", name, "--db", odd_db, "--json").out)
    assert (result["node"], Path(result["workbook"]).name) == (name, f"{file}_BESS.xlsm")
    cells = Cells(result["workbook"])
    assert (cells["node"], cells["result_node"], cells["out_of_date"]) == (name, name, None)
    assert set(ODD_NAMES) < set(cells["node_names"])


def test_a_gap_stops_the_run_unless_its_day_may_be_skipped(cli, odd_db, tmp_path):
    stopped = cli("run", "gap", "--db", odd_db, "--json")
    assert (stopped.code, stopped.out, list(tmp_path.iterdir())) == (1, "", [])
    assert "2024-02-29 04:00 to 05:00" in stopped.err

    (tmp_path / "GAP_BESS.xlsm").write_text("edited by someone")
    result = json.loads(cli("run", "gap", "--db", odd_db, "--set", "skip_incomplete_days=yes", "--json").out)
    assert (result["days"], result["skipped_days"]) == (9, ["2024-02-29"])
    assert Cells(tmp_path / "GAP_BESS_2.xlsm")["about_skipped_days"][0] == ["Incomplete", "2024-02-29"]
    assert (tmp_path / "GAP_BESS.xlsm").read_text() == "edited by someone"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "HB_HUSTON"], "Did you mean HB_HOUSTON"),
        (["run"], "No node is chosen"),
        (["run", "HB_WEST", "--set", "itc_rate=30"], "Investment tax credit"),
        (["run", "HB_WEST", "--set", "itc_rate"], "key=value"),
        (["run", "HB_WEST", "--from", "soon"], "First day"),
        (["run", "HB_WEST", "--preset", "best"], "Thesis, Current, Lender"),
        (["finance", "--revenue", "plenty"], "first-year dollars"),
    ],
)
def test_a_mistake_gets_one_message(cli, hub_db, monkeypatch, arguments, words):
    monkeypatch.setenv("BESS_XL_DB", str(hub_db))
    finished = cli(*arguments)
    assert (finished.code, finished.out, finished.err.count("\n")) == (1, "", 1)
    assert words in finished.err


def test_finance_needs_no_prices(cli):
    result = json.loads(cli("finance", "--preset", "thesis", "--revenue", "$8,941,200", "--json").out)
    assert (round(result["project_irr"], 4), round(result["equity_irr"], 4)) == (0.049, 0.0595)
    assert (result["project_payback"], result["equity_payback"]) == (10, 12)
    poor = json.loads(cli("finance", "--revenue", "0", "--json").out)
    assert (poor["project_irr"], poor["project_payback"]) == (None, None)


def test_the_demo_says_that_it_is_synthetic_and_leaves_the_users_store_empty(cli):
    result = json.loads(cli("demo", "--json").out)
    cells = Cells(result["workbook"])
    assert result["synthetic"] and result["project_irr"] > 0
    assert "SYNTHETIC" in cells["study_caption"] and "synthetic" in cells["summary_warnings"]
    assert bess_xl.list_nodes().empty
