"""The formulas in a second, faster engine: many more random inputs, and checks that must notice tampering."""

import dataclasses
import os
import re

import formualizer
import numpy as np
import pytest

from bess_xl.finance.earnings import Earnings
from bess_xl.finance.model import WARNINGS, evaluate
from bess_xl.finance.statements import CHECKS
from bess_xl.inputs import resolve
from bess_xl.inputs.declaration import PRESETS
from bess_xl.sheets.engine.layout import Area, Formula
from bess_xl.sheets.engine.writer import write_book
from bess_xl.sheets.pages.cases import Live, add_case
from bess_xl.sheets.pages.financial_rows import AREAS, FIRST_YEAR, SHEET
from bess_xl.sheets.report import Report
from bess_xl.sheets.workbook import plan_workbook
from bess_xl.wording import pieces
from tests.finance.projects import on_thesis
from tests.finance.random_terms import random_terms
from tests.sheets.engine.calculated import calculate
from tests.sheets.model.agreement import as_typed, assert_equals_python

SCHEDULE = Earnings(sales=130e3, purchases=25e3, ancillary=15e3, delivered_mwh=700, charging_cost=25e3)
EXCEL_2016 = {
    *("ABS", "AND", "COLUMNS", "COUNT", "EXP", "FORMULATEXT", "IF", "IFERROR", "INDEX", "IRR", "ISFORMULA", "ISNUMBER"),
    *("MATCH", "MAX", "MEDIAN", "MIN", "MOD", "N", "NOT", "NPV", "ROUND", "SQRT", "SUM", "SUMPRODUCT", "TRIM"),
    *("AVERAGEIF", "COUNTIF", "FIXED", "MID", "OR", "SUBSTITUTE", "COUNTIFS", "ROUNDUP", "INT", "LEFT", "PV", "FIND"),
    *("CHOOSE", "ISTEXT", "LN", "NORMSDIST", "NORMSINV"),
}


class Engine:
    """A written workbook that calculates only the cells asked for."""

    def __init__(self, book, path):
        self.book, self.edited, self.values = book, {}, {}
        write_book(book, path, "Finance")
        self.workbook = formualizer.Workbook.from_bytes(path.read_bytes())

    def type(self, cells):
        """Undo the last edits, then make these. Setting a cell is slow, so one that would not change is left."""
        edits = {}
        for name, rows in cells.items():
            area = self.book.names.get(name, name)
            for (i, j), value in np.ndenumerate(np.array(rows, dtype=object)):
                edits[area.sheet, area.row + i, area.col + j] = value
        for place in self.edited.keys() | edits.keys():
            written = self.book.sheets[place[0]].cells[place[1:]][0]
            if edits.get(place, written) != self.edited.get(place, written):
                self._set(*place, edits.get(place, written))
        self.edited, self.values = edits, {}

    def _set(self, sheet, row, col, content):
        if isinstance(content, Formula):
            self.workbook.set_formula(sheet, row + 1, col + 1, content.text)
        else:
            self.workbook.set_value(sheet, row + 1, col + 1, content)

    def _evaluate(self, places):
        if places:
            self.values |= zip(places, self.workbook.evaluate_cells(places), strict=True)

    def __getitem__(self, name):
        area = self.book.names.get(name, name)
        places = [(area.sheet, area.row + i + 1, area.col + j + 1) for i, j in np.ndindex(area.rows, area.cols)]
        if not self.values:  # One call for the whole sheet costs little more than one for a row.
            self._evaluate([(SHEET, row + 1, col + 1) for row, col in self.book.sheets[SHEET].cells])
        if area.sheet != SHEET:
            self._evaluate(places)
        values = [self.values.get(place) for place in places]
        if area.rows > 1:
            return [values[i : i + area.cols] for i in range(0, len(values), area.cols)]
        return values if area.cols > 1 else values[0]


def lean_book(report):
    """With values for the large sheets' formulas, which this engine is slow to follow through an edit."""
    book = plan_workbook(report)
    calculate(book)
    for sheet in book.sheets.values():
        if sheet.name not in ("Inputs", "Financial", "Workings"):
            sheet.cells = {at: (getattr(cell, "value", cell), style) for at, (cell, style) in sheet.cells.items()}
    return book


@pytest.fixture(scope="module")
def report(finance_report):
    return finance_report()


@pytest.fixture(scope="module")
def engine(report, tmp_path_factory):
    return Engine(lean_book(report), tmp_path_factory.mktemp("engine") / "book.xlsx")


def test_random_inputs_equal_python(engine, subtests):
    for seed in range(100, 100 + int(os.environ.get("BESS_XL_TEST_DEALS", 9))):
        terms = random_terms(seed) | {"preset": PRESETS[seed % 3]}
        terms |= {
            "depth_of_discharge": 0.1 + seed * 0.137 % 0.9,
            "max_cycles_per_day": ("none", 0.4, 1, 1.5, 3)[seed % 5],
        }
        with subtests.test(seed=seed):
            earnings = dataclasses.replace(SCHEDULE, cycles_per_year=(0, 200, 430, 700)[seed % 4])
            engine.type(as_typed(terms, earnings))
            assert_equals_python(engine, terms, earnings, copies=False)


def test_every_warning_appears_in_the_same_words_as_in_python(engine):
    poor, rich = Earnings(spread=40e3), Earnings(spread=130e3)
    toll = {"contract": "toll", "contract_price": 120}
    deals = (
        (rich, {"duration_hours": 4, "opex_per_kw": 5, "opex_per_kwh": 5.6, "life_years": 4, "operation_year": 2026}
         | toll | {"guaranteed_availability": 1, "health_curve": [1, 0.9, 0.8, 0.6], "capacity_fade": 0.1}
         | {"augmentation_years": 9, "other_costs": [0] * 6 + [1], "capex_energy_share": 0.3}),
        (poor, {"preset": "current", "operation_year": 2040, "health_curve": [1, 0.99]} | toll),
        (rich, {"preset": "current", "augmentation_in": [8, 1, 29], "decommissioning_per_kw": 900}),
        (poor, {"preset": "lender", "loan_amount": 3e7, "debt_years": 15}),
        (poor, {"preset": "lender"} | toll | {"contract_price": 80}),
        (Earnings(spread=1e3), {"preset": "lender", "loan_amount": 3e7}),
        (rich, {"debt_share": 1, "decommissioning_per_kw": 450}),
        (Earnings(spread=90e3), {"decommissioning_per_kw": 120}),
        (rich, {"preset": "lender", "other_costs": [0, 0, 2e7], "revenue_curve": [100] * 25, "construction_months": 24}
         | toll | {"health_curve": [1.2, 1.1], "overbuild": 0.1, "export_limit_mw": 40, "capacity_price": 50}),
        (Earnings(spread=20e3), {"debt_share": 1, "contract": "floor", "contract_years": 1}),
        (Earnings(spread=50e3), {"interest_rate": 0.3, "debt_years": 15}),
        (Earnings(spread=200e3), {"decommissioning_per_kw": 300}),
        (rich, {"itc_rate": 0.7, "itc_domestic_content": "yes", "itc_energy_community": "yes", "debt_basis": "gross"}),
    )  # fmt: skip
    shown = ""
    for earnings, terms in deals:
        engine.type(as_typed(terms, earnings))
        assert_equals_python(engine, terms, earnings, copies=False)
        shown += engine["finance_warnings"] or ""
    unseen = {each.key for each in WARNINGS if not all(text in shown for text, _, _ in pieces(each.words))}
    # No credit reaches the whole cost, and outlooks are tried below.
    assert unseen == {
        "project_uninvested",
        "outlook_ends_early",
        "unlikely_spreads",
        "capture_unused",
        "above_foresight",
    }


def test_warnings_about_an_outlook_appear_in_the_same_words_too(finance_report):
    report = finance_report(
        outlook="pasted", spread_curve=[2028, 60, 2030, 70], spread_unit="mw_year", outlook_capture=0.9
    )
    book, warnings = plan_workbook(report), report.study.projection.warnings()
    calculate(book)
    assert book.cached("finance_warnings") == " ".join(warnings)
    assert all(words in " ".join(warnings) for words in ("ends in 2030", "Check their unit", "no effect on spreads"))


@pytest.mark.parametrize(
    ("table", "words"), [([1, 0.9, 0.95], "Health table rises"), ([1, None, 0.9], "Gap in health table")]
)
def test_a_faulty_health_table_gives_words_and_a_remedy(engine, table, words):
    engine.type(as_typed({"health_curve": table}, SCHEDULE))
    assert {engine[key] for key in ("project_irr", "equity_irr", "project_npv", "minimum_dscr")} == {words}
    assert engine["finance_warnings"].startswith("The health table on the Financial sheet")


def test_every_check_notices_its_fault(engine, subtests):
    faults = {
        "inputs": {"itc_rate": [[30]]},
        "formulas": {"formulas_changed": [["A formula on Financial was changed"]]},
        "term": {"debt_years": [[20]]},
        "health": {"health_curve": [[0.9, 1]]},
        "life": {AREAS["operating"].cell(0, 20): [[1]]},
        "repaid": {AREAS["principal"].cell(0, 10): [[0]]},
        "cover": {"target_dscr": [[3]], AREAS["debt_amount"]: [[5e9]]},
        "sources": {AREAS["equity_cash"].cell(0, 0): [[0]]},
        "reserves": {AREAS["debt_reserve"].cell(0, 3): [[1e6]]},
        "paid_out": {AREAS["cfads"].cell(0, 3): [[0]]},
        "depreciated": {AREAS["macrs"].cell(0, 2): [[0.5]], AREAS["macrs_share"].cell(0, 15): [[0]]},
        "balance": {AREAS["project_income"].cell(0, 3): [[0]]},
        "waterfall": {AREAS["ebitda"].cell(0, 3): [[0]]},
        "funding": {AREAS["project_cash"].cell(0, 3): [[0]]},
        "project_irr": {"project_irr": [[0.077]]},
        "equity_irr": {"equity_irr": [[0.077]]},
    }
    assert [f"check_{name}" for name in faults] == [check.key for check in CHECKS]
    for name, cells in faults.items():
        with subtests.test(name):
            engine.type({})
            assert engine["checks_failed"] == 0
            engine.type(cells)
            assert engine[AREAS[f"check_{name}"]] == 1
            assert engine["checks_failed"] >= 1


def test_debt_longer_than_life_gives_words_but_a_short_life_alone_does_not(engine):
    engine.type({"life_years": [[8]], "debt_years": [[10]]})
    assert {engine[key] for key in ("project_irr", "equity_irr", "project_npv")} == {"Debt outlasts life"}
    engine.type(as_typed({"life_years": 8}, SCHEDULE))
    assert engine["debt_years"] == 8
    assert_equals_python(engine, {"life_years": 8}, SCHEDULE, copies=False)


def test_only_old_functions_are_used(report):
    book = plan_workbook(report)
    sheets = [book.sheets[name] for name in ("Financial", "Risk", "Bridge", "Cases")]
    texts = " ".join(cell.text for sheet in sheets for cell, _ in sheet.cells.values() if isinstance(cell, Formula))
    assert set(re.findall(r"([A-Z][A-Z.]*)\(", texts)) <= EXCEL_2016


def test_the_template_says_that_it_has_no_results(tmp_path):
    book = plan_workbook(Report(resolve(), None))
    write_book(book, tmp_path / "template.xlsx", "Template")
    names = ("year1_revenue", "project_irr", "equity_irr", "project_npv", "project_payback", "breakeven_revenue")
    assert {book.cached(name) for name in names} == {"No results yet"}
    assert (book.cached("checks_failed"), book.cached("finance_warnings")) == (0, "")


def test_a_case_takes_other_inputs_earnings_or_revenue(report, tmp_path):
    book = lean_book(report)
    sheet, revenue = book.sheet("Mine"), np.r_[0, np.linspace(12e6, 9e6, 25), [0] * 5]
    earned = sheet.put_row(0, 0, SCHEDULE.to_array())
    reading = {"own": Live(sheet.put_row(1, FIRST_YEAR, revenue), revenue[:, None])}
    terms = {"capex_per_kw": "{capex_per_kw}+100", "life_years": "25", "target_dscr": "1.5", "revenue": "{own}"}
    wanted = ["equity_irr", "equity_payback", "minimum_dscr", "levelised_cost", "year1_revenue"]
    cases = [
        add_case(book, "Schedule", earnings=(earned, SCHEDULE), wanted=wanted),
        add_case(book, "Plant", formulas=terms, reading=reading, wanted=wanted),
        add_case(
            book,
            "Absent",
            earnings=(Area("Mine", 2, 0, 1, earned.cols), None),
            missing="No prices",
            wanted=wanted,
        ),
    ]
    plant = on_thesis(capex_per_kw=856, life_years=25, target_dscr=1.5)
    expected = (evaluate(report.inputs, SCHEDULE), evaluate(plant, SCHEDULE, given={"revenue": revenue[None]}))
    engine = Engine(book, tmp_path / "cases.xlsx")
    for case, projection in zip(cases, expected, strict=False):
        assert engine[case.area("equity_irr")] == pytest.approx(projection.equity_irr[0])
    assert engine[cases[2].area("equity_irr")] == "No prices"
    for area in (case.area(key) for case in cases for key in wanted):
        assert engine[area] == pytest.approx(book.sheets[area.sheet].cells[area.row, area.col][0].value)
    with pytest.raises(KeyError):
        cases[0].area("project_irr")
