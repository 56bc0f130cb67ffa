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
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial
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
_escape = partial(html.escape, quote=False)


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
    lines: dict[int, dict[int, tuple[Value | Formula, Style]]] = defaultdict(dict)
    for (row, col), cell in cells.items():
        if cell[0] is not None or cell[1] is not PLAIN:
            lines[row][col] = cell
    width = max(map(max, lines.values()), default=0) + 1
    starts, numbers = [f'<c r="{column_letters(col)}' for col in range(width)], itertools.count()
    looks = {style: f'" s="{style_index(style)}"' for style in {style for _, style in cells.values()}}
    rows: dict[int, list[str]] = defaultdict(list)
    for row, line in lines.items():
        shared, number, add = _shared_elements(row, line, numbers) if share else {}, str(row + 1), rows[row].append
        for col in sorted(line):
            content, style = line[col]
            # Most cells are one of these two.
            if content is None:
                add(f"{starts[col]}{number}{looks[style]}/>")
            elif col in shared and type(value := content.value) is float and math.isfinite(value):  # type: ignore[union-attr]
                add(f"{starts[col]}{number}{looks[style]}>{shared[col]}<v>{value:.16g}</v></c>")
            else:
                add(f"{starts[col]}{number}{looks[style]}{_content_xml(content, shared.get(col))}")
    used = sorted(rows.keys() | attributes.keys())
    body = [f'<row r="{row + 1}"{attributes.get(row, "")}>{"".join(rows[row])}</row>' for row in used]
    height = max(used, default=0) + 1
    if listing:
        area, listed = listing
        if used and used[-1] >= area.row:
            raise RuntimeError(f"Cells lie inside the listing at {area}")
        body += listed
        height, width = max(area.row + len(listed), 1), max(width, area.cols)
    head = _DIMENSION.sub(f'<dimension ref="{Area("", 0, 0, height, width).relative}"', xml[: found.start()])
    return f"{head}<sheetData>{''.join(body)}</sheetData>{xml[found.end() :]}"


def _shared_elements(
    row: int, line: dict[int, tuple[Value | Formula, Style]], numbers: Iterator[int]
) -> dict[int, str]:
    """By column, the formula element of each cell in a run of copies.

    Excel does not move a reference to another sheet along a shared formula: every cell would read what the first does.
    LibreOffice does move it, and so hides the fault. A formula that names a sheet is therefore never shared.
    """
    copies = {
        col: content for col, (content, _) in line.items() if type(content) is CopiedFormula and content.col == col
    }
    elements: dict[int, str] = {}
    for (pattern, _), run in itertools.groupby(
        enumerate(sorted(copies)), lambda at: (copies[at[1]].pattern, at[1] - at[0])
    ):
        first, *others = (col for _, col in run)
        if others and "!" not in pattern:
            number, area = next(numbers), Area("", row, first, 1, len(others) + 1)
            elements |= dict.fromkeys(others, f'<f t="shared" si="{number}"/>')
            elements[first] = f'<f t="shared" ref="{area.relative}" si="{number}">{_escape(copies[first].text[1:])}</f>'
    return elements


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
