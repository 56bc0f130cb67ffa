"""The evaluator: what each formula means, and that a batch prices each project as it would be priced alone."""

import dataclasses
import json
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bess_xl.finance import timeline
from bess_xl.finance.breakeven import SEARCHES
from bess_xl.finance.earnings import Earnings
from bess_xl.finance.evaluator import Model, Rules
from bess_xl.finance.formulas import FUNCTIONS, contents, parse
from bess_xl.finance.model import RULES, WARNINGS, evaluate, evaluate_each
from bess_xl.finance.rows import Row, by_choice, figure
from bess_xl.inputs import resolve
from bess_xl.inputs.declaration import PRESETS
from bess_xl.sheets.engine.layout import Book, Formula
from tests.finance.projects import SCHEDULE, on_thesis
from tests.finance.random_terms import random_terms
from tests.sheets.engine.calculated import calculate


def model_of(*rows, **cells):
    return Model(Rules([*timeline.ROWS, *rows]), cells)


@pytest.mark.parametrize(
    "formula",
    [
        *(
            "-2^2",
            "2^3^2",
            "1-2-3",
            "2+3*4/8",
            "--(1<2)",
            "(1=1)+(2=2)",
            "1e-3*2",
            "MOD(-3,31)",
            "INT(-1.5)",
            "ABS(-2)",
        ),
        *("ROUND(2.5,0)", "ROUND(-2.5,0)", "ROUNDUP(2.1,0)", "MEDIAN(3,9,5)", "PV(0.1,5,-100)", "PV(0,5,-100)"),
        *("NORMSDIST(-1.3)", "NORMSINV(0.1)", "EXP(1)*LN(3)*SQRT(2)", "IFERROR(1/0,7)", "IFERROR(LN(-1),7)", 'N("no")'),
        *(
            'IF("Toll"="toll",1,2)',
            'IF("none">1e9,1,2)',
            'IF(1>2,1,"say ""no""")',
            'TRIM(LEFT(" a b, c",FIND(",","a b, c")))',
        ),
    ],
)
def test_a_formula_gives_what_a_spreadsheet_engine_gives(formula):
    book = Book()
    book.sheet("Sheet").put(0, 0, Formula(f"={formula}"), name="found")
    calculate(book)
    assert contents(model_of().calculate(formula)).item() == pytest.approx(book.cached("found"))


@pytest.mark.parametrize("formula", ["1+(2", "MAX(1,2))", "1 2"])
def test_a_broken_formula_is_refused(formula):
    with pytest.raises(ValueError):
        parse(formula)


def test_every_row_and_warning_uses_only_known_functions_and_keys():
    model = evaluate(resolve(), SCHEDULE).model
    for formula in filter(
        None, [*(row.formula for row in RULES.rows.values()), *(each.condition for each in WARNINGS)]
    ):
        assert set(re.findall(r"([A-Z][A-Z.]*)\(", re.sub('"[^"]*"', "", formula))) <= {"IF", *FUNCTIONS}, formula
        assert parse(formula).keys <= {*RULES.rows, *model.cells, "has_results"}, formula


def test_rows_that_read_their_own_other_years_are_stepped_through():
    model = model_of(
        Row("owed", "", "", "IF({year}=0,{lent},{owed:prev}+{charged})"),
        Row("charged", "", "", "0.1*{owed:prev}"),
        Row("coming", "", "", "{year:next}"),
        Row("so_far", "", "", "SUM({year:to_date})"),
        lent=np.array([100.0, 200.0]),
    )
    assert_allclose(model["owed"][3], [133.1, 266.2])
    assert model["coming"][[0, 30], 0].tolist() == [1, 0] and model["so_far"][4, 0] == 10


def test_words_and_numbers_share_a_row_and_only_numbers_are_counted():
    cover = Row("cover", "", "", 'IF({year}<={term},{year}+1,"")')
    lowest = figure("lowest", "", "", 'IF(COUNT({cover:later})=0,"No debt",MIN({cover:later}))')
    assert contents(model_of(cover, lowest, term=np.array([0.0, 5.0]))["lowest"]).tolist() == ["No debt", 2]


def test_only_the_rows_that_a_result_needs_are_worked_out():
    model = model_of(figure("wanted", "", "", "IF({flag}=1,{missing},2)"), flag=np.zeros(3))
    assert model["wanted"] == 2
    with pytest.raises(KeyError, match="missing"):
        model.varied({"flag": np.array([0.0, 1.0, 0.0])})["wanted"]


@pytest.mark.parametrize("text", ['"&1/0&"', "{capex_per_kw}", "=1+1", "__import__('os')"])
def test_what_a_user_types_stays_text(text):
    projection = evaluate(resolve(outlook=text), SCHEDULE)
    assert projection.model["outlook_name"] == text
    assert projection.project_npv == evaluate(resolve(), SCHEDULE).project_npv


def test_an_unknown_contract_does_not_pass_for_another_kind():
    with pytest.raises(ValueError, match="collar"):
        evaluate(dataclasses.replace(resolve(), contract="collar"), SCHEDULE)
    with pytest.raises(ValueError, match="one formula for each"):
        by_choice("contract", merchant="0", toll="1")


def test_a_batch_of_different_deals_equals_each_deal_alone():
    deals = [resolve(random_terms(seed), preset=PRESETS[seed % 3]) for seed in range(12)]
    earnings = dataclasses.replace(
        SCHEDULE, sales=np.linspace(60e3, 220e3, 12), cycles_per_year=np.linspace(200, 700, 12)
    )
    batch = evaluate_each(deals, earnings)
    for i, inputs in enumerate(deals):
        alone = evaluate(inputs, earnings.take(i))
        assert_allclose(batch.lines["equity_cash"][i], alone.lines["equity_cash"][0], atol=2e-4)
        for key in ("project_irr", "equity_irr", "minimum_dscr", "levelised_cost", "chance_of_hurdle", *SEARCHES):
            assert_allclose(batch.figures[key][i], alone.figures[key][0], rtol=1e-6, err_msg=f"{key} of deal {i}")
        assert batch.warnings(i) == alone.warnings()


def test_deals_give_the_figures_that_the_release_with_a_model_in_numpy_gave():
    earnings = Earnings(spread=110e3, delivered_mwh=1000, charging_cost=28e3)
    for deal in map(json.loads, Path(__file__).with_name("recorded_deals.jsonl").read_text().splitlines()):
        found = evaluate(on_thesis(deal["typed"]), earnings).plain(deal["figures"])
        ours, recorded = (np.array([*each.values()], dtype=float) for each in (found, deal["figures"]))
        assert_allclose(ours, recorded, rtol=1e-8, err_msg=str(deal["typed"]))
