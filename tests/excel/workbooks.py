"""Workbooks for the stand-in to open, and typing into them."""

from bess_xl.inputs import SPECS
from bess_xl.jobs.saving import write_workbook
from bess_xl.sheets.engine.calculation import calculate
from bess_xl.sheets.engine.layout import Formula, Recorder
from bess_xl.sheets.workbook import plan_workbook

NODES = ["0001", "=1+1", "HB_NORTH", "HB_WEST", "Mar 21"]

_WHOLE_SHEETS = ("Inputs", "Financial", "Functions", "Workings", "Nodes")


def write_light(report, path, also_whole=()):
    """A study with every name, input and block, but formulas only between the inputs and the six results.

    The stand-in opens and saves it in a fifth of the time.
    """
    book = plan_workbook(report)
    calculate(book)
    for sheet in book.sheets.values():
        if sheet.name not in (*_WHOLE_SHEETS, *also_whole):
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
    write_workbook(book, path, "A light study")
    return path


def cell(book, name):
    return book.names[name].refers_to_range


def type_in(book, **values):
    for name, value in values.items():
        cell(book, name).value = value


def status(book):
    return cell(book, "status").value


def files_in(folder):
    return sorted(path.name for path in folder.iterdir())
