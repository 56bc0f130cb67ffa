"""Where each row of the model lies on the Financial sheet, and how its formula is written into cells."""

from collections.abc import Iterable, Mapping
from functools import cache

from bess_xl.finance.breakeven import SEARCHES
from bess_xl.finance.model import APPENDIX, RULES, STATEMENTS
from bess_xl.finance.returns import RESULTS
from bess_xl.finance.rows import MENTION, Row, figure
from bess_xl.finance.timeline import HEADING, YEARS
from bess_xl.inputs import SPECS
from bess_xl.inputs.declaration import PRESETS
from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.layout import Area, CopiedFormula, Formula, Sheet
from bess_xl.sheets.engine.styles import Style
from bess_xl.sheets.pages.input_cells import formula_name

# The empty column before year 0 is its "year before", so that one formula serves the whole row.
LABEL, UNIT, FIGURE, GAP, FIRST_YEAR = range(5)
COLS = FIRST_YEAR + len(YEARS)
PIXELS = (306, 82, 131, 12, *[72] * len(YEARS))
_YEAR_COLUMNS = range(FIRST_YEAR, COLS)
_BESIDE = {None: "{0}", "prev": "{1}", "next": "{2}"}

Addresses = Mapping[str, Area | str | Row]
"""Where each key is: a row's cells, the defined name of an input, or a row to be written out where it is used."""

_STYLE_OF_UNIT = {
    "$000": styles.THOUSANDS,
    "$": styles.DOLLARS,
    "$/MW-year": styles.WHOLE,
    "MWh/MW-year": styles.WHOLE,
    "MWh": Style(num_format='#,##0_);(#,##0);"–"_)', align="right"),
    "$/MWh": styles.CENTS,
    "$/kW": styles.DOLLARS,
    "$/kW-year": styles.DECIMAL,
    "kWh": styles.WHOLE,
    "MW": styles.TENTHS,
    "%": styles.FINE_PERCENT,
    "x": styles.RATIO,
    "factor": Style(num_format="[<1000]0.000;#,##0", align="right"),
}


def style_of(row: Row) -> Style:
    return _STYLE_OF_UNIT.get(row.unit, styles.RIGHT)


def area_of(row: Row, sheet: str, at: int) -> Area:
    if isinstance(row.constant, tuple):
        return Area(sheet, at, FIRST_YEAR, 1, len(row.constant))
    return Area(sheet, at, FIRST_YEAR, 1, len(YEARS)) if row.yearly else Area(sheet, at, FIGURE)


def formulas_of(row: Row, addresses: Addresses, sheet: str, cols: Iterable[int] = _YEAR_COLUMNS) -> list[Formula]:
    """The formula of each of its cells."""
    pattern = "=" + _References(addresses, sheet).expand(row.formula)
    return [CopiedFormula(pattern, col) for col in cols] if row.yearly else [Formula(pattern)]


class _References(dict[str, str]):
    """What takes the place of each mention of a key, found when it is first asked for."""

    def __init__(self, addresses: Addresses, sheet: str) -> None:
        self.addresses, self.sheet = addresses, sheet

    def expand(self, formula: str) -> str:
        return _template(formula).format_map(self)

    def __missing__(self, mention: str) -> str:
        key, _, part = mention.partition(" ")
        address = self.addresses[key]
        if isinstance(address, Row):
            text = f"({self.expand(address.formula)})"
            address = CopiedFormula(text, FIRST_YEAR + int(part)).text if part else text
        self[mention] = address if isinstance(address, str) else _reference(address, part or None, self.sheet)
        return self[mention]


@cache
def _template(formula: str) -> str:
    """For `format_map`, which would take what follows a colon for a format."""
    return MENTION.sub(r"{\1 \2}", formula)


@cache
def _reference(area: Area, part: str | None, sheet: str) -> str:
    prefix = "" if area.sheet == sheet else str(area).removesuffix(area.local)
    row = area.row + 1
    if area.cols == 1 or part == "all":
        return prefix + area.local
    if part is None or part in _BESIDE:
        return f"{prefix}{_BESIDE[part]}{row}"
    if part == "to_date":
        return f"{prefix}{area.cell(0).local}:{{0}}{row}"
    if part == "later":
        return prefix + area.part(0, 1, 1, area.cols - 1).local
    return prefix + area.cell(0, area.cols - 1 if part == "last" else int(part)).local


SHEET = "Financial"
YEAR_ROW = 3
YEAR, CALENDAR_YEAR = HEADING

RESULT_ROWS = (
    *RESULTS,
    *(figure(search.key, search.label, search.unit, named=True) for search in SEARCHES.values()),
    figure("checks_failed", "Checks that fail", "count", named=True),
)


def _typed(key: str) -> Row:
    """Until someone types over an automatic input, its cell holds a formula. A preset's own figure counts as typed.

    ISFORMULA is always false in the engine that fills in cached values, and FORMULATEXT fails where a protected sheet
    hides its formulas, so both are asked.
    """
    in_preset = ",".join(str(getattr(SPECS[key], preset) is None).upper() for preset in PRESETS)
    is_formula = f"OR(_xlfn.ISFORMULA({key}),ISTEXT(_xlfn.FORMULATEXT({key})))"
    follows = f"AND(CHOOSE(preset_number,{in_preset}),{is_formula},{key}=automatic_{key})"
    return figure(f"typed_{key}", SPECS[key].label, "1 = yes", f"IF({follows},0,1)")


_TYPED_ROWS = tuple(map(_typed, RULES.automatic))
SECTIONS = (("Results", RESULT_ROWS), *STATEMENTS, *APPENDIX, ("Automatic inputs that were typed over", _TYPED_ROWS))


def _areas() -> dict[str, Area]:
    areas = {row.key: area_of(row, SHEET, at) for at, row in enumerate(HEADING, YEAR_ROW)}
    at = YEAR_ROW + len(areas)
    for _, section in SECTIONS:
        areas |= {row.key: area_of(row, SHEET, i) for i, row in enumerate(section, at + 1)}
        at += 1 + len(section)
    return areas


ROWS = {row.key: row for _, section in (("", HEADING), *SECTIONS) for row in section}
AREAS = _areas()
ADDRESSES: Addresses = {
    **{key: formula_name(key) for key in SPECS},
    **AREAS,
}


def model_formula(sheet: Sheet, formula: str, addresses: Addresses = ADDRESSES) -> Formula:
    """For one cell of `sheet`, with addresses in place of the keys that `formula` has in braces."""
    return Formula("=" + _References(addresses, sheet.name).expand(formula))
