"""A sheet's cells, and the values that a chart keeps, as SpreadsheetML.

A study has some 300,000 cells, and XlsxWriter would spend most of a run on them one by one (benchmarks/writer.py).
So it writes everything but the cells, and these are put into its file afterwards. That relies on the file format alone.
"""

import html
import io
import itertools
import math
import re
import zipfile
from collections.abc import Callable, Mapping
from functools import lru_cache
from operator import itemgetter
from pathlib import Path

from bess_xl.sheets.engine.layout import UNKNOWN, Area, Book, CopiedFormula, Formula, Listing, Value, column_letters
from bess_xl.sheets.engine.styles import PLAIN, Style

Cells = Mapping[tuple[int, int], tuple[Value | Formula, Style]]
ListingRows = tuple[Area, list[str]]
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LIKE_AN_ESCAPE = re.compile("_(?=x[0-9a-fA-F]{4}_)")
_SHEET_DATA = re.compile(r"<sheetData\s*/>|<sheetData>.*</sheetData>", re.DOTALL)
_ROW = re.compile(r'<row r="(\d+)"(?: spans="[^"]*")?([^>]*?)/?>')
_CHART_DATA = re.compile(r"<c:(\w+)><c:(?:num|str)Ref><c:f>([^<]*)</c:f>.*?</c:(?:num|str)Ref>")
_DIMENSION = re.compile(r'<dimension ref="[^"]*"')
_NOTHING = None, PLAIN


def _escape(text: str) -> str:
    return html.escape(text, quote=False)


def with_cells(
    xml: str, cells: Cells, style_index: Callable[[Style], int], listing: ListingRows | None = None, share: bool = False
) -> str:
    """A worksheet's XML with these cells in place of its own. Its rows keep their heights and folds.

    With `share`, a formula that is copied across a row is written once.
    """
    found = _SHEET_DATA.search(xml)
    if found is None:
        raise RuntimeError("A worksheet that XlsxWriter wrote has no sheetData element")
    attributes = {int(number) - 1: rest for number, rest in _ROW.findall(found[0]) if rest}
    rows, width = _row_elements(cells, style_index, share)
    used = sorted(rows.keys() | attributes.keys())
    body = [f'<row r="{row + 1}"{attributes.get(row, "")}>{"".join(rows.get(row, ()))}</row>' for row in used]
    height = max(used, default=0) + 1
    if listing:
        area, listed = listing
        if used and used[-1] >= area.row:
            raise RuntimeError(f"Cells lie inside the listing at {area}")
        body += listed
        height, width = max(area.row + len(listed), 1), max(width, area.cols)
    head = _DIMENSION.sub(f'<dimension ref="{Area("", 0, 0, height, width).relative}"', xml[: found.start()])
    return f"{head}<sheetData>{''.join(body)}</sheetData>{xml[found.end() :]}"


def _row_elements(cells: Cells, style_index: Callable[[Style], int], share: bool) -> tuple[dict[int, list[str]], int]:
    """Each row's cells, from left to right, and how many columns they span.

    Excel does not move a reference to another sheet along a shared formula: every cell would read what the first does.
    LibreOffice does move it, and so hides the fault. A formula that names a sheet is therefore never shared.
    """
    rows: dict[int, list[str]] = {}
    numbers, last_row, last_style, follower = itertools.count(), -1, None, ""
    starts: list[str] = []
    for (row, col), (content, style) in sorted(cells.items(), key=itemgetter(0)):
        if content is None and style is PLAIN:
            continue
        if row != last_row:
            last_row, last_style, shared_until, add = row, None, 0, rows.setdefault(row, []).append
        if style is not last_style:
            last_style, look = style, f'{row + 1}" s="{style_index(style)}"'
        while col >= len(starts):
            starts.append(f'<c r="{column_letters(len(starts))}')
        # Most cells are one of the first two kinds.
        if content is None:
            add(f"{starts[col]}{look}/>")
        elif col < shared_until and type(value := content.value) is float and math.isfinite(value):  # type: ignore[union-attr]
            add(f"{starts[col]}{look}>{follower}<v>{value:.16g}</v></c>")
        elif col < shared_until:
            add(f"{starts[col]}{look}{_content_xml(content, follower)}")
        elif share and type(content) is CopiedFormula and (count := _copies(cells, row, col, content.pattern)) > 1:
            shared_until, number, area = col + count, next(numbers), Area("", row, col, 1, count)
            leader = f'<f t="shared" ref="{area.relative}" si="{number}">{_escape(content.text[1:])}</f>'
            follower = f'<f t="shared" si="{number}"/>'
            add(f"{starts[col]}{look}{_content_xml(content, leader)}")
        else:
            add(f"{starts[col]}{look}{_content_xml(content)}")
    return rows, max(len(starts), 1)


def _copies(cells: Cells, row: int, first: int, pattern: str) -> int:
    """How many cells from this one on can share its formula."""
    if "!" in pattern:
        return 0
    col = first
    while type(one := cells.get((row, col), _NOTHING)[0]) is CopiedFormula and (one.pattern, one.col) == (pattern, col):
        col += 1
    return col - first


def listing_rows(listing: Listing, style_index: Callable[[Style], int]) -> ListingRows:
    """Its cells follow one another with no address, which halves the file."""
    columns = []
    for values, style in zip(listing.columns, map(style_index, listing.styles), strict=True):
        known = {
            value: f'<c s="{style}"><v>{value:.16g}</v></c>'
            if type(value) is float and math.isfinite(value)
            else f'<c s="{style}"{_content_xml(value)}'
            for value in set(values)
        }
        columns.append(map(known.__getitem__, values))
    rows = enumerate(map("".join, zip(*columns, strict=True)), listing.area.row + 1)
    return listing.area, [f'<row r="{number}">{cells}</row>' for number, cells in rows]


def with_chart_values(xml: str, book: Book) -> str:
    """A chart's XML with a copy of the values that it shows, for viewers that read no cells."""

    def with_values(found: re.Match[str]) -> str:
        role, address = found.groups()
        area = Area.parse(f"={html.unescape(address)}")
        if area is None:
            return found[0]
        contents = [book.sheets[area.sheet].cells.get(position, (None,))[0] for position in area.positions]
        values = [content.value if isinstance(content, Formula) else content for content in contents]
        words = role == "tx" or (role == "cat" and any(value and isinstance(value, str) for value in values))
        points = "".join(
            f'<c:pt idx="{i}"><c:v>{_text(value) if isinstance(value, str) else f"{value:.16g}"}</c:v></c:pt>'
            for i, value in enumerate(values)
            if value not in (None, "") and (words or not isinstance(value, str))
        )
        kind, look = ("str", "") if words else ("num", "<c:formatCode>General</c:formatCode>")
        cache = f'<c:{kind}Cache>{look}<c:ptCount val="{len(values)}"/>{points}</c:{kind}Cache>'
        return f"<c:{role}><c:{kind}Ref><c:f>{address}</c:f>{cache}</c:{kind}Ref>"

    return _CHART_DATA.sub(with_values, xml)


def _content_xml(content: Value | Formula, shared: str | None = None) -> str:
    """A cell's element, from its type on."""
    if isinstance(content, Formula):
        formula, value = shared or f"<f>{_escape(content.text[1:])}</f>", content.value
        if value is UNKNOWN:
            return f">{formula}</c>"
        if isinstance(value, str):
            return f' t="str">{formula}<v>{_text(value)}</v></c>'
    elif content is None:
        return "/>"
    elif isinstance(content, str):
        return f' t="inlineStr"><is><t xml:space="preserve">{_text(content)}</t></is></c>'
    else:
        formula, value = "", content
    if value is True or value is False:
        return f' t="b">{formula}<v>{value:d}</v></c>'
    if not math.isfinite(value):
        raise RuntimeError(f"A cell would hold {value} {formula}")
    return f">{formula}<v>{value:.16g}</v></c>"


@lru_cache(maxsize=4096)
def _text(text: str) -> str:
    return _escape(_LIKE_AN_ESCAPE.sub("_x005F_", _NOT_XML.sub("", text))) if text else ""


def read_parts(file: Path | io.BytesIO) -> dict[str, bytes]:
    """The files inside a workbook, by name."""
    with zipfile.ZipFile(file) as package:
        return {name: package.read(name) for name in package.namelist()}


def zipped(parts: dict[str, bytes], compression: int = zipfile.ZIP_DEFLATED) -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", compression) as package:
        for name, content in parts.items():
            package.writestr(name, content)
    return file.getvalue()
