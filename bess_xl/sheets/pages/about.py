"""The About sheet: the contents, where the figures come from, and what to beware of."""

import textwrap
from collections.abc import Sequence
from datetime import date

from bess_xl.inputs import SPECS
from bess_xl.inputs.parsing import in_words
from bess_xl.markets.operators import operator_named
from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.layout import Area, Book, Sheet
from bess_xl.sheets.engine.styles import Style
from bess_xl.sheets.pages.frame import HIDDEN_TABS, SHOWN_TABS, open_sheet, section
from bess_xl.sheets.report import Report
from bess_xl.studies.node import NodeStudy
from bess_xl.version import __version__

FACTS = ("Version", "Node", "Data source", "Period", "Days used", "Preset at the run", "Strategy", "Run on")
"""`saved_inputs` reads the version, the period and the preset by their places here."""
NOTES = (
    ("Revenue", "The battery is a price taker. Past prices are evidence of future revenue, not a forecast of it. "
     "The Revenue sheet says where each year's figure comes from."),
    ("Finance", "Every line of the Financial sheet is a formula over the Inputs sheet, and needs no macro. Some "
     "conventions of the Thesis preset were fitted to the published study's results, as it does not state them."),
    ("Editing", "Type in yellow cells only. A red banner appears when a change needs a new run; "
     "someone with bess-xl installed then presses Run Model."),
)  # fmt: skip
_LINE_CHARACTERS = 125
_SPARE_COL = 3
_MOST_LINES = 100
_MOST_DAY_LINES = 600


def draw(book: Book, report: Report) -> None:
    study = report.study
    sheet = open_sheet(book, "About", "About this study", 2, pixels=(138, 740))
    _contents(sheet)
    section(sheet, "Data")
    row = sheet.take_rows(len(FACTS))
    sheet.put_column(row, 0, FACTS, styles.ROW | styles.BOLD)
    facts = [f"bess-xl {__version__}", *(_facts(study) if study else [])]
    sheet.block("about_facts", row, 1, (len(FACTS), 1), [[fact] for fact in facts], styles.ROW)

    _lines(sheet, "about_notes", "Method", _notes(study) if study else NOTES, _MOST_LINES)
    warnings = [(f"{number}.", text) for number, text in enumerate(study.warnings, 1)] if study else []
    _lines(sheet, "about_warnings", "Warnings, as of the run", warnings, _MOST_LINES)
    days = {"Incomplete": study.prices.skipped_days, "Left out by you": study.prices.excluded_days} if study else {}
    listed = [(label, ", ".join(map(str, dates))) for label, dates in days.items() if len(dates)]
    _lines(sheet, "about_skipped_days", "Days not used", listed, _MOST_DAY_LINES)
    sheet.native.print_area(0, 0, sheet.next_row - 1, 1)

    section(sheet, "Hidden sheets: right-click any tab and choose Unhide")
    for name, holds in HIDDEN_TABS.items():
        sheet.put_row(sheet.take_rows(1), 0, [name, holds], styles.ROW)


def _notes(study: NodeStudy) -> list[tuple[str, str]]:
    notes = [("Dispatch", study.inputs.method.description), *NOTES, *(("This run", note) for note in study.notes)]
    if (fleet := operator_named(study.prices.calendar.operator).fleet) and not study.synthetic:
        notes.append(("Real batteries", f"Their revenue is {fleet.publisher}'s. {fleet.remark}"))
    return notes


def _facts(study: NodeStudy) -> list[str]:
    calendar = study.prices.calendar
    origin = "SYNTHETIC prices, not market data" if study.synthetic else f"{calendar.operator} prices"
    return [
        study.node,
        f"{origin}. Store: {study.source}",
        f"{calendar.days[0]} to {calendar.days[-1]}, market time",
        f"{len(calendar.days):,} days, {len(calendar.starts):,} hours",
        *(in_words(SPECS[key], getattr(study.inputs, key)) for key in ("preset", "strategy")),
        str(date.today()),
    ]


def _lines(sheet: Sheet, name: str, heading: str, entries: Sequence[tuple[str, str]], room: int) -> None:
    """Text broken into rows here, because the button cannot fit a row's height to wrapped text."""
    lines = [
        ["" if i else label, line]
        for label, text in entries
        for i, line in enumerate(textwrap.wrap(text, _LINE_CHARACTERS, break_on_hyphens=False))
    ] or [["None", ""]]
    if len(lines) > room:
        lines[room - 1 :] = [["", "There are more than fit here: `bess-xl run --json` lists them all."]]
    section(sheet, heading)
    values = [[text or None for text in line] for line in lines]
    sheet.block(name, sheet.take_rows(room), 0, (room, 2), values, [styles.BOLD, styles.PLAIN], hide_unused=True)


def _contents(sheet: Sheet) -> None:
    """A row for each other tab, in two columns. One that this run left empty is not listed."""
    section(sheet, "Contents")
    for number, (name, (colour, holds)) in enumerate(SHOWN_TABS.items()):
        if (other := sheet.book.sheet(name)) is not sheet:
            row = sheet.take_rows(1)
            sheet.link(row, 0, name, Area(name, 0, 0), styles.ROW | Style(left=5, left_color=colour, indent=1))
            sheet.put(row, 1, holds, styles.ROW)
            if other.filled is not None:
                sheet.show_rows_if(f"shown_tab_{number}", row, _SPARE_COL, other.visible)
