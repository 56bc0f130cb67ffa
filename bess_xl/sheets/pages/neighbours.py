"""The panel of the batteries that are queued and operating around the node."""

from collections.abc import Sequence
from typing import Any

from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.layout import Area, Sheet
from bess_xl.sheets.engine.styles import Style
from bess_xl.sheets.pages.frame import GRID_COLS, put_spans, section, value_across
from bess_xl.studies.neighbours import Neighbours

UNKNOWN = "not known"
_MOST_QUEUED, _MOST_OPERATING = 12, 8
_TEXT = styles.ROW | styles.LEFT | styles.SHRINK
_MW = styles.ROW | styles.WHOLE
_AREAS = {"substation": "At the substation or on its lines", "county": "County", "zone": "Zone", "market": "Market"}


def draw_neighbours(sheet: Sheet, found: Neighbours | None, prefix: str = "") -> None:
    """On the next rows of a sheet with the narrow grid. `found` is `None` before any run.

    A second copy in one workbook needs a `prefix` for its defined names.
    """
    section(sheet, "The neighbours")
    value_across(
        sheet, f"{prefix}neighbours_sentence", found.sentence if found else None, styles.BOLD | styles.WRAP, 28
    )

    areas = [
        [_AREAS[key], area.place, area.projects, area.mw, area.agreed_mw, area.mw - area.agreed_mw]
        if area
        else [_AREAS[key], UNKNOWN, *[UNKNOWN] * 4]
        for key, area in (found.areas.items() if found and found.market else ())
    ]
    headings = ["Batteries in the queue", "", "Projects", "MW", "With agreement", "Without"]
    table = _table(
        sheet, f"{prefix}neighbour_areas", headings, (7, 7, 3, 3, 4, 4), [_TEXT] * 2 + [_MW] * 4, areas, len(_AREAS)
    )
    sheet.book.define(f"{prefix}queued_mw", table.cell(0, 17))

    queued = [
        [one.name, one.request, one.connection, one.mw, "yes" if one.agreement else "no", _year(one.in_service)]
        for one in (found.queued if found else ())
    ]
    headings = ["Queued at the substation", "Request", "Point of interconnection", "MW", "Agreement", "Planned"]
    looks = [_TEXT, _TEXT, _TEXT, _MW, _MW, _MW | styles.YEAR]
    _table(sheet, f"{prefix}neighbours_queued", headings, (7, 3, 11, 2, 3, 2), looks, queued, _MOST_QUEUED)

    operating = [
        [one.name, one.county, UNKNOWN if km is None else km, one.mw, _year(one.in_service)]
        for one, km in (found and found.operating) or ()
    ]
    headings = ["Operating nearby", "County", "Distance, km", "MW", "Since"]
    looks = [_TEXT, _TEXT, _MW, _MW, _MW | styles.YEAR]
    _table(sheet, f"{prefix}neighbours_operating", headings, (14, 5, 4, 3, 2), looks, operating, _MOST_OPERATING)
    value_across(sheet, f"{prefix}neighbours_basis", found.basis if found else None, styles.NOTE | styles.PARAGRAPH, 26)


def _year(text: str) -> int | None:
    return int(text) if text else None


def _table(
    sheet: Sheet,
    name: str,
    headings: Sequence[str],
    spans: Sequence[int],
    looks: Sequence[Style],
    rows: Sequence[Sequence[Any]],
    most: int,
) -> Area:
    """A block with room for `most` rows. A table without rows is hidden, headings and all."""
    if len(rows) > most:
        rest, mw = rows[most - 1 :], headings.index("MW")
        others: list[Any] = [f"{len(rest):,} more", *[None] * (len(spans) - 1)]
        others[mw] = sum(row[mw] for row in rest)
        rows = [*rows[: most - 1], others]
    top = sheet.take_rows(most + 2, points=6) + 1
    heads = [styles.HEADER | (styles.LEFT if look is _TEXT else styles.RIGHT) for look in looks]
    put_spans(sheet, top, 0, spans, headings, heads)
    spread = [
        [cell for value, span in zip(row, spans, strict=True) for cell in [value, *[None] * (span - 1)]] for row in rows
    ]
    by_column = [look for look, span in zip(looks, spans, strict=True) for _ in range(span)]
    area = sheet.block(name, top + 1, 0, (most, GRID_COLS), spread, by_column, hide_unused=True)
    for row in range(top + 1, top + 1 + most):
        sheet.merges += [Area(sheet.name, row, sum(spans[:i]), 1, span) for i, span in enumerate(spans)]
    sheet.show_rows_if(f"shown_{name}", top - 1, GRID_COLS, bool(rows))
    return area
