"""The worksheet functions: from a cell through their VBA wrappers and xlwings, and then their arguments and cache."""

import inspect
from datetime import date, datetime

import numpy as np
import pytest

from bess_xl.excel import functions
from bess_xl.inputs import resolve
from bess_xl.jobs import study as jobs
from bess_xl.jobs.finance import returns
from bess_xl.jobs.prices import import_prices, node_prices
from bess_xl.sheets.engine.layout import Formula
from bess_xl.sheets.pages.functions import SIGNATURES, SWITCH, UNAVAILABLE
from bess_xl.sheets.report import Report
from bess_xl.sheets.workbook import plan_workbook
from bess_xl.store.opening import open_store
from bess_xl.studies import market_path, valuation
from tests.excel.workbooks import NODES, type_in
from tests.sheets.office import recalculated_after
from tests.store.outlook_examples import put_outlook

NOT_AVAILABLE, SPILL = -2146826246, -2146826243


@pytest.fixture(autouse=True)
def every_store_is_quick(monkeypatch):
    monkeypatch.setattr(functions, "_TRUSTED_SECONDS", 0)


def example_results(book):
    rows = book.sheets["Functions"]["A1:D20"].api.Value2
    return {row[0]: row[3] or None for row in rows if str(row[0]).startswith("BESS_")}


def test_the_wrappers_and_their_help_match_the_python_signatures(ribbon):
    addin = next(iter(ribbon.projects.values())).interpreter
    assert not ribbon.function_help
    ribbon.app.books.add()
    ribbon.app.macro(ribbon.timers.pop())()
    assert not ribbon.timers
    wrappers = {each.name: each for each in addin.module("BessFunctions").parsed.procedures}
    assert set(wrappers) == set(functions.FUNCTIONS)
    for name, function in functions.FUNCTIONS.items():
        python = [(each.name, each.default is None) for each in inspect.signature(function).parameters.values()]
        assert [(each.name, each.optional) for each in wrappers[name].params] == python
        description, helps = ribbon.function_help[f"'bess-xl.xlam'!{name}"]
        assert len(helps) == len(python) and all(10 < len(text) <= 255 for text in (description, *helps))


def test_the_functions_sheet_at_work(excel, book, template, prices):
    assert example_results(book) == dict.fromkeys(signature.name for signature in SIGNATURES)
    assert not excel.function_servers and not excel.function_help
    book.sheets["Functions"].activate()
    assert len(excel.function_help) == len(SIGNATURES)

    type_in(book, node="0001", start_date=datetime(2022, 1, 2), **{SWITCH: "yes"})

    def run(**overrides):
        return jobs.run("0001", start="2022-01-02", out=None, **overrides)

    plain = run()
    assert example_results(book) == pytest.approx(
        {
            "BESS_NODES": "0001",
            "BESS_PRICES": node_prices("0001", start="2022-01-02").price[0],
            "BESS_REVENUE": plain.year1_revenue,
            "BESS_IRR": run(capex_per_kw=600, itc_rate=0.3).equity_irr,
            "BESS_NPV": run(duration_hours=4, capex_per_kw=1200).project_npv,
            "BESS_WARNINGS": " ".join(plain.warnings),
            "BESS_TB": plain.figures()["tb2"],
            "BESS_FINANCE": returns(9e6, capex_per_kw=600, itc_rate=0.3).project_irr,
            "BESS_DISPATCH": 100,
        }
    )
    book.close()
    blocked = excel.open(template, macros=False)
    type_in(blocked, **{SWITCH: "yes"})
    assert set(example_results(blocked).values()) == {UNAVAILABLE}


def test_without_macros_libreoffice_shows_no_error_and_no_figure_needs_a_function(light_template):
    off, on = recalculated_after(light_template, [{}, {SWITCH: "yes"}])
    assert not [error for cells in (off, on) for error in cells.errors() if error[0] == "Functions"]
    assert UNAVAILABLE in on.filled("Functions").values() and UNAVAILABLE not in off.filled("Functions").values()


def test_no_other_sheet_calls_a_function_or_reads_the_functions_sheet():
    book = plan_workbook(Report(resolve(), None))
    others = [sheet for sheet in book.sheets.values() if sheet.name != "Functions"]
    texts = [content.text for sheet in others for content, _ in sheet.cells.values() if isinstance(content, Formula)]
    texts += [str(target) for name, target in book.names.items() if name != SWITCH]
    assert len(texts) > 1000 and not [
        text for text in texts if "BESS_" in text or "Functions" in text or SWITCH in text
    ]


def test_cells_of_any_workbook_reach_the_add_in(ribbon, prices):
    sheet = ribbon.app.books.add().sheets[0]
    sheet["A1"].value = [["capex_per_kw", 512.345678], [None, None], ["itc_rate", None], ["Power MW", 50]]
    sheet["B1"].number_format = "$#,##0.00"
    sheet["C1"].value = [["=NA()"], [datetime(2023, 1, 5)]]
    sheet["E1"].formula = '=BESS_NPV("hb_west",,C2,A:B)'
    sheet["E2"].formula = '=BESS_NPV("hb_west",C1)'
    sheet["E3"].formula = '=INDEX(BESS_DISPATCH({10,50},"round_trip_efficiency=1; power_mw=2"),2,4)'
    expected = jobs.run("HB_WEST", end="2023-01-05", capex_per_kw=512.345678, power_mw=50, out=None).project_npv
    assert sheet["E1:E3"].value == [
        pytest.approx(expected, rel=1e-12),
        "#BESS! first_day holds #N/A. Mend the cell that it comes from.",
        100,
    ]


def test_nodes_and_prices(prices):
    assert functions.BESS_NODES() == [[name] for name in NODES]
    assert functions.BESS_NODES(" west ") == [["HB_WEST"]]
    rows = functions.BESS_PRICES("Mar 21", 44928.0, date(2023, 1, 2), "Day-ahead")
    assert [row[0] for row in rows] == pytest.approx(44928 + np.arange(24) / 24)
    assert [row[1] for row in rows] == list(node_prices("Mar 21", start="2023-01-02", end="2023-01-02").price)


@pytest.mark.parametrize(
    "overrides, meant",
    [
        ("preset=current;strategy = optimal,", {"preset": "current", "strategy": "optimal"}),
        ("capex_per_kw=$1,200, itc_rate=40%;", {"capex_per_kw": 1200, "itc_rate": 0.4}),
        ("exclude_dates=2023-01-02; 2023-01-04", {"exclude_dates": "2023-01-02,2023-01-04"}),
        ((("availability=90%",), (None,), ("price_cap=60",)), {"availability": 0.9, "price_cap": 60}),
        (("auxiliary_share", 0.0), {"auxiliary_share": 0}),
        ((("weight_months", True), ("node", "HB_NORTH"), (" ", "")), {"weight_months": True}),
        ((("revenue_curve", 90.0, None, 70.0),), {"revenue_curve": [90, None, 70]}),
    ],
)  # fmt: skip
def test_overrides_give_the_figures_of_a_run(prices, overrides, meant):
    functions.BESS_NPV("HB_WEST")  # what this leaves in the cache must not leak into the next
    run = jobs.run("HB_WEST", out=None, **meant)
    assert functions.BESS_NPV("HB_WEST", None, None, overrides) == run.project_npv
    assert functions.BESS_REVENUE("HB_WEST", "none", "", overrides) == run.year1_revenue


def test_spreads_by_period_year_and_month(hub_db, monkeypatch):
    monkeypatch.setenv("BESS_XL_DB", str(hub_db))
    year = (date(2024, 1, 1), date(2024, 12, 31))
    assert functions.BESS_TB("HB_NORTH", 4.0, *year) == pytest.approx(80_119.21, abs=0.005)
    assert dict(functions.BESS_TB("HB_NORTH", "TB1", by="Year"))[2024] == pytest.approx(32_627.52, abs=0.005)
    months = dict(functions.BESS_TB("HB_NORTH", None, *year, "real-time", "month"))
    february = functions.BESS_TB("HB_NORTH", None, "2024-02-01", "2024-02-29", "real_time")
    assert len(months) == 12 and months[45323] == pytest.approx(february)
    assert february != pytest.approx(functions.BESS_TB("HB_NORTH", None, "2024-02-01", "2024-02-29"))


def test_each_outlook_has_its_own_results(prices):
    with open_store(write=True) as store:
        for name, spread in (("low", 30_000), ("high", 90_000)):
            put_outlook(store, name, {"HB_WEST": {2020: spread}}, spread_hours=(2,))
    found = [functions.BESS_NPV("HB_WEST", None, None, f"outlook={name}") for name in ("history", "low", "high")]
    assert found == [jobs.run("HB_WEST", out=None, outlook=name).project_npv for name in ("history", "low", "high")]
    assert len(set(found)) == 3


def test_dispatch_on_own_prices():
    lossless = "round_trip_efficiency=1; depth_of_discharge=1; duration_hours=1; power_mw=10"
    assert functions.BESS_DISPATCH(((20.0,), (5.0,), ("$80",), (30.0,), (None,)), lossless) == [
        [0, 0, 0, 0], [10, 0, 10, -50], [0, 10, 0, 800], [0, 0, 0, 0],
    ]  # fmt: skip
    assert functions.BESS_DISPATCH((5.0, 80.0), lossless + "; price_cap=45", 15.0) == [
        [10, 0, 2.5, -12.5],
        [0, 10, 0, 112.5],
    ]
    three_days = [0.0, 100.0] * 30
    capped = np.array(functions.BESS_DISPATCH(three_days, lossless + "; max_cycles_per_day=1"))
    assert [capped[day : day + 24, 1].sum() for day in (0, 24, 48)] == pytest.approx([10, 10, 10])


@pytest.mark.parametrize(
    "name, arguments, words",
    [
        ("BESS_IRR", ["HB_WSET"], "Did you mean HB_WEST"),
        ("BESS_IRR", [None], "node is blank."),
        ("BESS_IRR", [SPILL], "node holds #SPILL!."),
        ("BESS_IRR", [(("HB_WEST",), ("HB_NORTH",))], "node is 2 cells."),
        ("BESS_IRR", ["#BESS! No node's name contains 'x'."], "#BESS! No node's name contains 'x'."),
        ("BESS_IRR", ["HB_WEST", "03/01/2021"], "Enter a date such as"),
        ("BESS_IRR", ["HB_WEST", 44000.0], "2020-06-18"),
        ("BESS_IRR", ["HB_WEST", None, None, None, "levered"], "Enter one of project, equity."),
        ("BESS_NPV", ["HB_WEST", None, None, "capex=5"], "Did you mean capex_per_kw"),
        ("BESS_NPV", ["HB_WEST", None, None, 600.0], "not an input's name with a value"),
        ("BESS_NPV", ["HB_WEST", None, None, "itc_rate=1%; ITC rate=2%"], "sets itc_rate twice"),
        ("BESS_NPV", ["HB_WEST", None, None, (("itc_rate", NOT_AVAILABLE),)], "overrides holds #N/A."),
        ("BESS_NPV", ["HB_WEST", None, None, (("itc_rate", "power_mw"), (0.3, 5.0))], "not an input's name"),
        ("BESS_NPV", ["HB_WEST", None, None, "db=other.db"], "no input called 'db'"),
        ("BESS_NODES", ["zzz"], "No node's name contains 'zzz'."),
        ("BESS_PRICES", ["HB_WEST", None, None, "real_time"], "no real-time prices"),
        ("BESS_TB", ["HB_WEST", 3.0], "Enter 1, 2 or 4."),
        ("BESS_TB", ["HB_WEST", None, None, None, "real_time"], "no real-time prices"),
        ("BESS_FINANCE", [None], "revenue is blank."),
        ("BESS_DISPATCH", [((1.0,), (None,), (3.0,))], "Price number 2 is blank."),
        ("BESS_DISPATCH", [(("Price",), (3.0,))], "Price number 1 is 'Price'."),
        ("BESS_DISPATCH", [((1.0, 2.0), (3.0, 4.0))], "prices has 2 columns."),
        ("BESS_DISPATCH", [(1.0, 2.0), "strategy=windows"], "cannot follow the windows strategy"),
        ("BESS_DISPATCH", [(1.0, 2.0), None, 7.0], "Enter 60, 30, 15 or 5."),
    ],
)
def test_a_mistake_is_one_readable_line(prices, name, arguments, words):
    answer = functions.FUNCTIONS[name](*arguments)
    assert answer.startswith("#BESS! ") and answer.count("#BESS!") == 1 and words in answer


def test_a_figure_that_does_not_exist_is_words(prices):
    assert functions.BESS_IRR("HB_WEST", None, None, "availability=0; itc_rate=0") == "no IRR"
    assert functions.BESS_FINANCE(0.0, "project_payback") == "never"
    assert functions.BESS_FINANCE(0.0, None, "itc_rate=0") == "no IRR"


def test_less_than_a_year_of_prices_gives_words_and_no_return(prices):
    for function in (functions.BESS_REVENUE, functions.BESS_IRR, functions.BESS_NPV):
        assert function("HB_WEST", "2022-06-01", "2022-08-31") == "Needs a year of prices"
    assert functions.BESS_TB("HB_WEST", None, "2022-06-01", "2022-08-31") > 0


def test_the_cells_of_several_nodes_share_their_market(hub_db, monkeypatch):
    monkeypatch.setenv("BESS_XL_DB", str(hub_db))
    alone = jobs.run("HB_NORTH", out=None, power_mw=77).project_npv
    assert isinstance(functions.BESS_NPV("HB_WEST", None, None, "power_mw=77"), float)
    monkeypatch.delattr(market_path, "dispatch_life")
    assert functions.BESS_NPV("HB_NORTH", None, None, "power_mw=77") == pytest.approx(alone)


def test_results_are_kept_until_the_store_changes(prices, made_up_store, tmp_path, monkeypatch):
    dispatches = []
    monkeypatch.setattr(valuation, "operate", lambda *args, real=valuation.operate: dispatches.append(1) or real(*args))
    monkeypatch.setattr(functions, "_earnings", functions.Cache(10))
    returns_by_cost = [
        functions.BESS_NPV("HB_WEST", None, None, f"capex_per_kw={cost}") for cost in range(300, 800, 100)
    ]
    before = functions.BESS_REVENUE("HB_WEST")
    assert len(dispatches) == 1 and returns_by_cost == sorted(set(returns_by_cost), reverse=True)
    assert functions.BESS_NODES("NEW").startswith("#BESS!")

    spike = tmp_path / "spike.csv"
    spike.write_text("node,interval_start,price\nHB_WEST,2023-01-02T18:00-06:00,4000\nNEW,2023-01-02T18:00-06:00,1\n")
    import_prices(spike, market="day_ahead", operator="ERCOT")
    assert functions.BESS_REVENUE("HB_WEST") > before and functions.BESS_NODES("NEW") == [["NEW"]]

    monkeypatch.setenv("BESS_XL_DB", str(made_up_store))
    assert functions.BESS_REVENUE("HB_WEST") == before
