"""What a workbook's finance must show, given by the Python model."""

import dataclasses
import re

import numpy as np
import pytest

from bess_xl.finance.breakeven import SEARCHES
from bess_xl.finance.earnings import FIGURES
from bess_xl.finance.earnings import TABLES as EARNINGS_TABLES
from bess_xl.finance.model import evaluate
from bess_xl.finance.risk import FACTORS, swing
from bess_xl.inputs import SPECS
from bess_xl.sheets.engine.layout import Formula
from bess_xl.sheets.pages.financial_rows import AREAS, ROWS
from bess_xl.sheets.pages.input_cells import table_rows
from tests.finance.projects import on_thesis

IN_SEARCH = re.compile(r"_(step\d+|root|irr)$")
"""Where there is no IRR, rounding decides these steps. The results are compared below."""
MEASURES = ("equity_irr", "project_irr", "project_npv")
TABLES = ("revenue_curve", "health_curve", "augmentation_in", "other_revenue", "other_costs")


def as_typed(terms, earnings):
    """{defined name: rows of cell values} for these inputs and earnings."""
    cells = {key: [[value]] for key, value in terms.items()}
    cells |= {key: table_rows(SPECS[key], terms.get(key)) for key in TABLES}
    values = earnings.to_array().tolist() if earnings else []
    cells |= {f"aged_{name}": [values[at]] for name, at in EARNINGS_TABLES.items()}
    return cells | {"earnings": [[value] for value in values[: len(FIGURES)]]}


def type_into(book, cells):
    """Type over cells of a planned book, leaving every cached value stale. Returns a function that undoes it."""
    before = []
    for name, rows in cells.items():
        area = book.names[name] if isinstance(name, str) else name
        sheet = book.sheets[area.sheet].cells
        for (i, j), value in np.ndenumerate(np.array(rows, dtype=object)):
            place = (area.row + i, area.col + j)
            before.append((sheet, place, sheet[place]))
            sheet[place] = (Formula(value, 0) if str(value).startswith("=") else value, sheet[place][1])
    return lambda: [sheet.__setitem__(place, cell) for sheet, place, cell in before]


def assert_shows(shown, expected, label, **tolerance):
    """A number where Python has one, and words where it has none."""
    if expected is None or np.isnan(expected):
        assert isinstance(shown, str) and shown[0].isalpha(), f"{label}: {shown}"
    else:
        assert shown == pytest.approx(expected, **({"rel": 1e-7, "abs": 1e-7} | tolerance)), label


def assert_equals_python(cells, terms, earnings, *, copies=True):
    """Every line, result, warning and tornado cell. `cells` gives the value of a defined name.

    Without `copies`, whatever rests on the Cases sheet is left out.
    """
    inputs = on_thesis(terms)
    projection = evaluate(inputs, earnings)
    noise = 1e-11 * max(np.abs(projection.lines[key]).max() for key in ("capex", "revenue", "debt_balance"))
    for key in (key for key, row in ROWS.items() if row.formula and not IN_SEARCH.search(key)):
        values = np.array(cells[AREAS[key]], object).flat  # openpyxl reads a formula's empty text as `None`.
        shown = [np.nan if isinstance(each, str | None) else each for each in values]
        atol = noise + 2e-3 if ROWS[key].unit in ("$000", "$") else 1e-9
        expected = (projection.lines if ROWS[key].yearly else projection.figures)[key][0]
        np.testing.assert_allclose(shown, expected, rtol=1e-9, atol=atol, err_msg=key)

    results = dataclasses.asdict(projection.results())
    warnings = " ".join(results.pop("warnings"))
    for key, value in results.items():
        if key not in SEARCHES and key not in ("sources", "uses", "yearly", "chance_of_hurdle"):
            assert_shows(cells[key], value, key)
    assert (cells["finance_warnings"] or "") == warnings, (cells["finance_warnings"], warnings)
    assert cells["checks_failed"] == 0
    if not copies:
        return

    assert_shows(cells["chance_of_hurdle"], results["chance_of_hurdle"], "chance_of_hurdle")
    for key in SEARCHES:
        assert_shows(cells[key], results[key], key, rel=1e-4)
    for row, factor in zip(cells["tornado_table"], FACTORS, strict=True):
        sides = [projection.changed(swing(factor, sign)) for sign in (-1, 1)]
        expected = [getattr(side, key)[0] for key in MEASURES for side in sides]
        for shown, value in zip(row[4:], expected, strict=True):
            assert_shows(shown, value, f"tornado of {factor}")
