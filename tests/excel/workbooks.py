"""Workbooks for the stand-in to open, and typing into them."""

import re

from bess_xl.inputs import SPECS
from bess_xl.jobs.saving import write_workbook
from bess_xl.sheets.engine.layout import Formula, Recorder
from bess_xl.sheets.workbook import plan_workbook
from tests.sheets.engine.calculated import calculate

NODES = ["0001", "=1+1", "HB_NORTH", "HB_WEST", "Mar 21"]

_WHOLE_SHEETS = ("Inputs", "Financial", "Functions", "Workings", "Nodes")
_ROW_ON_OWN_SHEET = re.compile(r"(?<![!:$\w])\$?[A-Z]{1,2}\$?(\d+)")


def write_light(report, path, searches=()):
    """A study with every name, input and block, but formulas only between the inputs and the six results.

    The stand-in opens and saves it in a fifth of the time. `searches` names breakevens whose trials stay live.
    """
    book = plan_workbook(report)
    calculate(book)
    trials = _trials(book, searches)
    for sheet in book.sheets.values():
        if sheet.name not in _WHOLE_SHEETS:
            named = {(area.row, area.col) for area in book.names.values() if getattr(area, "sheet", "") == sheet.name}
            areas = [book.names[name] for name in (*book.blocks, *SPECS)]
            blocks = [area.corners for area in areas if area.sheet == sheet.name]
            named |= {
                (i, j) for top, left, low, right in blocks for i in range(top, low + 1) for j in range(left, right + 1)
            }
            sheet.cells = {
                place: (content.value if isinstance(content, Formula) else content, style)
                for place, (content, style) in sheet.cells.items()
                if place in named and content is not None
            }
            sheet.merges, sheet.native = [], Recorder()
    book.sheets["Cases"].cells |= trials
    write_workbook(book, path, "A light study")
    return path


def _trials(book, searches):
    """The rows of Cases that these breakevens read, directly or through one another."""
    cells, rows = book.sheets["Cases"].cells, set()
    answers = " ".join(book.sheets[at.sheet].cells[at.row, at.col][0].text for at in map(book.area, searches))
    found = {int(row) - 1 for row in re.findall(r"Cases!\$C\$(\d+)", answers)}
    while found:
        rows |= found
        texts = [each.text for (row, _), (each, _) in cells.items() if row in found and isinstance(each, Formula)]
        found = {int(row) - 1 for row in _ROW_ON_OWN_SHEET.findall(" ".join(texts))} - rows
    return {place: cell for place, cell in cells.items() if place[0] in rows}


def cell(book, name):
    return book.names[name].refers_to_range


def type_in(book, **values):
    for name, value in values.items():
        cell(book, name).value = value


def status(book):
    return cell(book, "status").value


def files_in(folder):
    return sorted(path.name for path in folder.iterdir())
