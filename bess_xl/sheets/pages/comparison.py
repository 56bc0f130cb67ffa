"""The workbook that compares options. It holds values, but for the project NPVs at one discount rate."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from bess_xl.inputs import SPECS
from bess_xl.inputs.effect import changed_inputs, with_unit
from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.charts import MILLIONS_AXIS, Chart
from bess_xl.sheets.engine.layout import Area, Book, Formula, Sheet
from bess_xl.sheets.engine.styles import Style
from bess_xl.sheets.pages import values
from bess_xl.sheets.pages.changes import draw_changes
from bess_xl.sheets.pages.frame import GRID_COLS, section
from bess_xl.sheets.pages.input_cells import validate
from bess_xl.sheets.pages.values import INDENTED_NAME, NAME, RANK, Columns, Pages, put_facts, put_note, put_table
from bess_xl.studies.changes import Changes
from bess_xl.studies.comparison import DESCRIBED, SiteComparison, said_once
from bess_xl.version import __version__

_SITES_SHOWN, _BARS, _WARNINGS_SHOWN, _OPTIONS_IN_PACK = 10, 12, 5, 40
_WORDS_FOR_NONE = {
    **dict.fromkeys(("equity_irr", "project_irr", "p90_equity_irr"), "no IRR"),
    **dict.fromkeys(("minimum_dscr", "minimum_p90_dscr"), "no loan"),
    **dict.fromkeys(("breakeven_contract_price", "hurdle_capex_per_kw"), "none"),
}
"""For a ranked option. One that is not ranked has empty cells."""
_VERDICT = Style(font_size=13, bold=True, font_color=styles.NAVY, bg_color=styles.MIST, indent=1, align="left")

_WHICH: Columns = {
    "option_rank": ("Rank", RANK, 7),
    "site": ("Site", NAME | styles.BOLD, 18),
    "node": ("Node", NAME, 15),
    "power_mw": ("MW", styles.WHOLE | Style(num_format="General"), 6),
    "duration_hours": ("Hours", styles.WHOLE | Style(num_format="General"), 7),
    "contract": ("Contract", INDENTED_NAME, 11),
    "contract_price": ("Its price, $/kW-year", styles.DOLLARS, 10),
}
_FIGURES: Columns = {
    "equity_npv": ("Shareholder\nNPV", styles.MILLIONS | styles.BOLD, 12),
    "equity_irr": ("Shareholder\nIRR", styles.PERCENT, 12),
    "p90_equity_npv": ("P90\nshareholder\nNPV", styles.MILLIONS, 12),
    "p90_equity_irr": ("P90\nshareholder\nIRR", styles.PERCENT, 12),
    "chance_of_hurdle": ("Chance\nof the\nhurdle", styles.PERCENT | Style(num_format="0%"), 8),
    "project_npv": ("Project\nNPV", styles.MILLIONS, 9),
    "project_irr": ("Project\nIRR", styles.PERCENT, 9),
    "debt_amount": ("Loan", styles.MILLIONS, 9),
    "minimum_dscr": ("Lowest\ncover", styles.RATIO, 8),
    "minimum_p90_dscr": ("Cover in\na P90\nyear", styles.RATIO, 9),
    "breakeven_contract_price": ("Breakeven\nprice, $/kW-year", styles.DOLLARS, 11),
    "affordable_spend": ("What we\ncan pay", styles.MILLIONS, 10),
    "capex_per_kw": ("CAPEX, $/kW", styles.DOLLARS, 8),
    "hurdle_capex_per_kw": ("CAPEX at\nthe hurdle, $/kW", styles.DOLLARS, 10),
    "best_for_site": ("Best at\nits site", Style(align="center"), 8),
}
_LOAN_AND_PRICE = ("debt_amount", "minimum_dscr", "minimum_p90_dscr", "breakeven_contract_price", "affordable_spend")
_ON_A_PAGE: Columns = {
    "option_rank": ("#", RANK, 1),
    "site": ("Site", NAME | styles.BOLD, 3),
    "size": ("Size", NAME, 3),
    "deal": ("Contract, $/kW-year", NAME, 3),
    "equity_npv": ("Equity\nNPV", styles.MILLIONS | styles.BOLD, 2),
    "equity_irr": ("Equity\nIRR", styles.PERCENT, 2),
    "p90_equity_npv": ("P90 equity\nNPV", styles.MILLIONS, 2),
    **{key: (*_FIGURES[key][:2], 2) for key in _LOAN_AND_PRICE},
}
"""The columns that fit an upright page, with their spans."""
_SITES: Columns = {
    "site": ("Site", NAME | styles.BOLD, 4),
    "node": ("Node", NAME, 4),
    "tb2": ("TB2 spread, $/MW-year", styles.DOLLARS, 3),
    "site_premium": ("Premium over\nthe market", styles.SIGNED_PERCENT, 3),
    "location_npv": ("Its worth, project NPV", styles.DOLLARS, 3),
    "queued_mw": ("Queued at its\nsubstation, MW", styles.WHOLE, 3),
    "county_queued_mw": ("Queued in its\ncounty, MW", styles.WHOLE, 3),
    "zone_queued_mw": ("Queued in its\nzone, MW", styles.WHOLE, 3),
}
_KEY = (
    "Shareholders' NPV is at their hurdle. The breakeven price is that of the option's contract, or of a toll if it is "
    "merchant, at which shareholders just earn their hurdle. What we can pay is the further sum for land, "
    "interconnection or the project at which they just earn it, and is negative if they miss it."
)


def plan_comparison(comparison: SiteComparison, warnings: Sequence[str], changes: Changes | None = None) -> Book:
    book = Book()
    if changes:
        draw_changes(book, changes)
    if comparison.sites:
        pages, table = _pages(book, comparison), _table(comparison)
        _decision(pages, comparison, table, warnings)
        varied = {key: values.input_column(key) for key in comparison.varied if key not in _WHICH | _FIGURES}
        pages.listing("Options", _KEY, table, _WHICH | varied | _FIGURES)
        _by_year(pages, comparison)
        _assumptions(pages, comparison)
        _warnings(pages, comparison, warnings)
    return book


def draw_pack(book: Book, comparison: SiteComparison, warnings: Sequence[str]) -> list[str]:
    """Put a page for the decision and one for the options before the sheets of another book. Returns their names."""
    pages, table = _pages(book, comparison), _table(comparison)
    first = _decision(pages, comparison, table, warnings)
    sheet = pages.open("Options", "The options, ranked by shareholders' NPV", one_page=True)
    _page_table(sheet, table[:_OPTIONS_IN_PACK])
    more = f" The workbook has all {len(table):,} options." * (len(table) > _OPTIONS_IN_PACK)
    put_note(sheet, f"{_KEY}{more}")
    put_note(
        sheet, f"The pages that follow are of {comparison.ranked[0].description}.", styles.BOLD | Style(font_size=11)
    )
    book.sheets = {one.name: one for one in (first, sheet)} | book.sheets
    return [first.name, sheet.name]


def _pages(book: Book, comparison: SiteComparison) -> Pages:
    options, sites = len(comparison.sites), len(comparison.best_by_site)
    names = {one.inputs.project_name for one in comparison.sites}
    counts = f"{options:,} option{'s' * (options > 1)} at {sites:,} site{'s' * (sites > 1)}"
    caption = [names.pop() if len(names) == 1 else "", counts, "ranked by shareholders' NPV"]
    return Pages(book, "  ·  ".join(filter(None, caption)), values.SYNTHETIC * comparison.sites[0].study.synthetic)


def _table(comparison: SiteComparison) -> pd.DataFrame:
    """A row for each option, best first, as its cells show it."""
    rows = {one: one.figures | comparison.standing(one) for one in comparison.in_order}
    for one, row in rows.items():
        row |= {
            key: values.input_cell(key, row[key]) for key in (*comparison.varied, "contract") if row[key] is not None
        }
        if row["option_rank"]:
            row |= {key: words for key, words in _WORDS_FOR_NONE.items() if row[key] is None}
        price = "" if row["contract_price"] is None else f", ${row['contract_price']:,.0f}{'*' * one.has_assumed_price}"
        row["size"], row["deal"] = f"{row['power_mw']:g} MW, {row['duration_hours']:g} h", f"{row['contract']}{price}"
        row["others"] = one.option.words(but=DESCRIBED)
        row["best_for_site"] = "yes" if row["best_for_site"] and comparison.varied else None
    return pd.DataFrame(rows.values())


def _decision(pages: Pages, comparison: SiteComparison, table: pd.DataFrame, warnings: Sequence[str]) -> Sheet:
    sheet = pages.open("Decision", "What to build", one_page=True)
    put_note(sheet, comparison.recommendation, _VERDICT, "recommendation")
    sheet.heights[sheet.next_row - 1] += 12
    sheet.take_rows(1, points=6)
    put_facts(sheet, comparison.reasons, 5)
    sheet.take_rows(1, points=6)
    for warning in warnings[:_WARNINGS_SHOWN]:
        put_note(sheet, warning, styles.CAUTION)
    if len(warnings) > _WARNINGS_SHOWN:
        put_note(sheet, f"The Warnings sheet has {len(warnings) - _WARNINGS_SHOWN} more.", styles.CAUTION)

    best = table.drop_duplicates("site")
    more = f": the first {_SITES_SHOWN} of {len(best)}" * (len(best) > _SITES_SHOWN)
    title = "The best option at each site" if comparison.varied else "The sites"
    _page_table(sheet, best[:_SITES_SHOWN], title + more)
    if len(comparison.ranked) > 1:
        _chart(sheet, table[: min(len(comparison.ranked), _BARS)])
    sites = pd.DataFrame(one.location for one in comparison.best_by_site[:_SITES_SHOWN])
    put_table(sheet, "Where they are", _SITES, sites, "site")
    sheet.native.print_area(0, 0, sheet.next_row - 1, GRID_COLS - 1)
    return sheet


def _page_table(sheet: Sheet, rows: pd.DataFrame, title: str = "") -> None:
    put_table(sheet, title, _ON_A_PAGE, rows.assign(site=_with_others(rows, rows["site"])), "site")
    if any(deal.endswith("*") for deal in rows["deal"]):
        put_note(sheet, "* The preset's assumption, and no buyer's offer.")


def _with_others(rows: pd.DataFrame, names: pd.Series) -> pd.Series:
    return (names + " (" + rows["others"] + ")").where(rows["others"] != "", names)


def _chart(sheet: Sheet, rows: pd.DataFrame) -> None:
    data = sheet.book.sheet("Chart data")
    data.hidden = True
    labels = _with_others(rows, rows["site"] + ", " + rows["size"] + ", " + rows["deal"])
    for row, (label, npv) in enumerate(zip(labels, rows["equity_npv"], strict=True)):
        data.put_row(row, 0, [label, npv if npv >= 0 else None, npv if npv < 0 else None])
    area = Area(data.name, 0, 0, len(rows), 3)
    chart = Chart("stacked bar", f"Shareholders' NPV of the best {len(rows)} options", MILLIONS_AXIS, legend=False)
    chart.add("Meets the hurdle", area.column(0), area.column(1), styles.TEAL)
    chart.add("Misses it", area.column(0), area.column(2), styles.RED)
    height = 5 + len(rows)
    chart.place(sheet, sheet.take_rows(height + 1) + 1, 0, values.PAGE_PIXELS - 2, height * 20 - 2)


def _by_year(pages: Pages, comparison: SiteComparison) -> None:
    """A row for each line of each option, in the order given, and a column for each calendar year."""
    if not (options := list(filter(comparison.ranks.get, comparison.sites))):
        return
    sheet = pages.open("By year", "Revenue and cash by year, in thousands of dollars", grid=False)
    starts = [int(one.line("calendar_year")[0]) for one in options]
    years = range(min(starts), max(int(one.line("calendar_year")[-1]) for one in options) + 1)
    sheet.native.set_column(0, 0, 62)
    sheet.native.set_column(1, 2, 15)
    sheet.native.set_column(3, 2 + len(years), 9)
    sheet.native.freeze_panes(0, 1)
    row = sheet.take_rows(1)
    sheet.put(row, 0, "One discount rate for the project NPVs (type over it)", styles.ROW)
    rate = sheet.put(row, 1, comparison.discount_rate, styles.INPUT | styles.FINE_PERCENT, name="discount_rate")
    validate(sheet, rate, SPECS["discount_rate"])

    for label, key in (("Project cash", "project_cash"), ("Shareholder cash", "equity_cash"), ("Revenue", "revenue")):
        top = sheet.take_rows(2 + len(options)) + 2
        live = key == "project_cash"
        sheet.put(top - 1, 0, label, styles.HEADER)
        headings = ["NPV at that rate", "Rank by it"] if live else [None, None]
        sheet.put_row(top - 1, 1, [*headings, *years], styles.HEADER | styles.YEAR | styles.RIGHT)
        npvs = Area(sheet.name, top, 1, len(options))
        for row, (one, start) in enumerate(zip(options, starts, strict=True), top):
            sheet.put(row, 0, one.description, styles.ROW | NAME | styles.SHRINK)
            cash = sheet.put_row(row, 3 + start - years[0], one.line(key), styles.THOUSANDS | styles.ROW)
            if live:
                npv = f"{cash.cell(0).relative}+NPV(discount_rate,{cash.part(0, 1, 1, cash.cols - 1).relative})"
                npv = f'=IF(ISNUMBER(discount_rate),{npv},"Enter a rate")'
                cell = sheet.put(row, 1, Formula(npv), styles.MILLIONS | styles.TOTAL).relative
                rank = Formula(f'=IF(ISNUMBER({cell}),1+SUMPRODUCT(--({npvs.local}>{cell})),"")')
                sheet.put(row, 2, rank, styles.WHOLE | styles.TOTAL)
        if live:
            pages.book.define("compared_npv", npvs)


def _assumptions(pages: Pages, comparison: SiteComparison) -> None:
    sheet = pages.open("Assumptions", "Inputs that differ from the preset")
    best = comparison.best_by_site
    changed = [{"preset": one.inputs.preset} | changed_inputs(one.inputs) for one in best]
    shared = {
        key: value for key, value in changed[0].items() if all(key in each and each[key] == value for each in changed)
    }
    tried = {key: dict.fromkeys(one.option.varied[key] for one in comparison.sites) for key in comparison.varied}
    parts: dict[str, Mapping[str, Any]] = {
        "The values that were tried": tried,
        "At every site": {key: [value] for key, value in shared.items()},
    }
    for one, own in zip(best, changed, strict=True):
        parts[f"{one.name}, from {one.file}"] = {key: [value] for key, value in own.items() if key not in shared}
    for heading, inputs in parts.items():
        facts = {
            SPECS[key].label: ", ".join(with_unit(SPECS[key], value) for value in each)
            for key, each in inputs.items()
            if inputs is tried or key not in tried
        }
        if facts:
            section(sheet, heading)
            put_facts(sheet, facts)


def _warnings(pages: Pages, comparison: SiteComparison, warnings: Sequence[str]) -> None:
    sheet = pages.open("Warnings", "Warnings, and notes on the method")
    told = comparison.warnings_by_kind(comparison.best_by_site)
    others = [
        said_once({f"Option {comparison.ranks[one]}": text for one, text in texts.items()})
        for kind, texts in comparison.warnings_by_kind(comparison.ranked).items()
        if kind not in told
    ]
    notes = dict.fromkeys(note for one in comparison.best_by_site for note in one.study.notes)
    parts = {
        "The comparison, and the best option at each site": warnings or ["There are none."],
        "The other options": others,
        "Method": [f"Made by bess-xl {__version__}. Each option has the figures of its own workbook.", *notes],
    }
    for heading, texts in parts.items():
        if texts:
            section(sheet, heading)
        for text in texts:
            put_note(sheet, text, Style(font_size=10, valign="top"))
