"""The Inputs sheet. Its first screen has the main inputs, the buttons and the results; the rest fold away below."""

import math

from bess_xl.finance.debt import NO_COVER
from bess_xl.inputs import SPECS, Inputs
from bess_xl.inputs.declaration import PRESETS, Spec
from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.layout import Area, Book, Formula, Sheet, column_letters
from bess_xl.sheets.engine.styles import ROW, Style
from bess_xl.sheets.pages import input_cells
from bess_xl.sheets.pages.frame import across, cut_to, open_sheet, section, set_up_page, style_if, workings
from bess_xl.sheets.pages.input_cells import CHANGED, INVALID, NO_EFFECT, NOT_USED, as_typed, number_style
from bess_xl.sheets.pages.summary import PER_KW
from bess_xl.sheets.pages.tables import figures
from bess_xl.sheets.report import Report
from bess_xl.wording import sentence

LABEL, VALUE, UNIT, STATE, HELP = range(5)
HELP_COLS = 4
"""On the first screen these columns hold the results instead, and an input's help shows when it is selected."""
FIRST_PRESET = HELP + HELP_COLS
KEY = FIRST_PRESET + len(PRESETS)
PIXELS = (215, 150, 125, 70, 165, 115, 185, 115, *[105] * len(PRESETS), 175)
MAIN_INPUTS = (
    *("project_name", "node", "power_mw", "duration_hours", "preset", "outlook", "capex_per_kw", "itc_rate"),
    *("contract", "contract_price", "contract_share", "contract_years", "debt_share", "interest_rate", "debt_years"),
)
BUTTONS = (
    ("Run Model", "RunModel"),
    ("Sensitivities", "RunSensitivities"),
    ("Screen Nodes", "ScreenNodes"),
    ("Save as PDF", "SavePdf"),
)
_LOWEST_COVER = f"IF(ISNUMBER(unserved_year),{sentence(NO_COVER, year='unserved_year')},minimum_dscr)"
RESULTS = (
    *figures("equity_irr", "project_irr", "project_npv", "year1_revenue"),
    ("Hurdle for shareholders", "cost_of_equity", styles.FINE_PERCENT),
    ("What we can pay", "affordable_spend", styles.MILLIONS),
    ("CAPEX that meets the hurdle", "hurdle_capex_per_kw", PER_KW),
    ("Loan", "debt_amount", styles.MILLIONS),
    ("Lowest debt cover", _LOWEST_COVER, styles.RATIO),
    ("The same in a P90 year", "minimum_p90_dscr", styles.RATIO),
)
_IF_BLANK = {"outlook": "if blank, past prices"}
MOST_MATCHES = 200
_MAIN_ROW_POINTS = 14.25
_HELP_CHARACTERS_A_LINE = 108
_INDENTED = Style(align="left", indent=1)


def draw(book: Book, report: Report) -> None:
    _node_list(book, report)
    sheet = open_sheet(book, "Inputs", "Battery storage study: inputs", FIRST_PRESET, pixels=PIXELS)
    sheet.native.freeze_panes(sheet.next_row, 0)
    remedy = input_cells.draw_states(book)
    main = [SPECS[key] for key in MAIN_INPUTS]

    top = _heading(sheet, "Main inputs", "Results") + 1
    for spec in main:
        sheet.heights[_input_row(sheet, spec, report.inputs, hint=spec.help)] = _MAIN_ROW_POINTS
    _beside_main_inputs(sheet, top, report, remedy)

    sheet.take_rows(1, points=6)
    _heading(sheet, "More inputs: click + in the margin to open a group", "What it means")
    others = [spec for spec in SPECS.values() if spec not in main]
    for group in dict.fromkeys(spec.group for spec in others):
        _group(sheet, [spec for spec in others if spec.group == group], report.inputs)
    _colour_by_state(sheet, top)
    sheet.native.print_area(0, 0, sheet.next_row - 1, FIRST_PRESET - 1)


def status_line(report: Report) -> str:
    if report.study and not report.study.has_returns:
        return report.study.shortfall
    if report.study is None:
        if not report.node_names:
            return "The price store is empty. Import or download prices, then pick a node and press Run Model."
        return "Pick a node and press Run Model. Type in the yellow cells only."
    count = len(report.study.warnings)
    warnings = f" See {count} warning{'s' * (count > 1)} on the About sheet." if count else ""
    return f"Results are ready. Cost, tax and debt inputs take effect at once, with macros off.{warnings}"


def _heading(sheet: Sheet, left: str, right: str) -> int:
    row = sheet.take_rows(1)
    sheet.put(row, LABEL, left, styles.HEADER, cols=HELP)
    sheet.put(row, HELP, right, styles.HEADER | _INDENTED, cols=HELP_COLS)
    sheet.put_row(row, FIRST_PRESET, SPECS["preset"].choice_words.values(), styles.HEADER | styles.RIGHT)
    sheet.put(row, KEY, "Name in formulas", styles.HEADER | _INDENTED)
    return row


def _beside_main_inputs(sheet: Sheet, row: int, report: Report, remedy: Area) -> None:
    end, down = sheet.next_row, len(RESULTS) // 2
    tile = Style(bg_color=styles.MIST)
    for i, (label, name, style) in enumerate(RESULTS):
        col = HELP + 2 * (i // down)
        sheet.put(row + i % down, col, label, tile | _INDENTED)
        known = f"={name}" if i < down else f'=IF(ISNUMBER(year1_revenue),{name},"")'
        sheet.put(row + i % down, col + 1, Formula(known), style | tile | styles.LEAD | styles.SHRINK)

    row += down
    width = sum(PIXELS[HELP:FIRST_PRESET]) // len(BUTTONS)
    for i, (caption, macro) in enumerate(BUTTONS):
        size = {"width": width - 8, "height": 30, "x_offset": 6 + width * i, "y_offset": 5}
        sheet.native.insert_button(row, HELP, {"caption": caption, "macro": macro} | size)
    text = styles.PARAGRAPH | styles.SMALL | _INDENTED
    sheet.value("status", row + 2, HELP, status_line(report), text, rows=3, cols=HELP_COLS)

    row += 5
    changes = cut_to("changed_inputs", 95 * (end - row), "Each group below counts its own.")
    listed = f'=IF(changed_inputs="","Every input is as the preset has it.","Changed from the preset. "&{changes})'
    sheet.put(row, HELP, Formula(listed), text | Style(top=1, top_color=styles.RULE), rows=end - row, cols=HELP_COLS)

    faults = cut_to(f"{remedy}&input_warnings", 400, "Each group below counts its own.")
    across(sheet, Formula(f"={faults}"), styles.CAUTION | styles.SMALL, 26)


def _group(sheet: Sheet, specs: list[Spec], inputs: Inputs) -> None:
    section(sheet, specs[0].group, len(PIXELS))
    first = sheet.next_row
    sheet.heights[first - 1] = 19
    for spec in specs:
        row = _input_row(sheet, spec, inputs)
        sheet.heights[row] = 5 + 12 * math.ceil(len(spec.help) / _HELP_CHARACTERS_A_LINE)
        sheet.put(row, HELP, spec.help, styles.REMARK | styles.WRAP, cols=HELP_COLS)
    sheet.folds.append(range(first, sheet.next_row))

    cells = Area(sheet.name, first, STATE, len(specs)).relative
    counts = [
        f'IF(COUNTIF({cells},"{state}")>0,", "&COUNTIF({cells},"{state}")&" {words}","")'
        for state, words in ((INVALID, INVALID), (CHANGED, CHANGED), (NO_EFFECT, "with no effect"))
    ]
    look = styles.SECTION | styles.SMALL | Style(font_color=styles.BROWN)
    sheet.put(first - 1, VALUE, Formula(f"=MID({'&'.join(counts)},3,99)"), look, cols=HELP - VALUE)
    for col in range(UNIT, HELP):
        del sheet.cells[first - 1, col]
    names = " · ".join(spec.label for spec in specs)
    names = names if len(names) <= 100 else names[: names.rindex(" · ", 0, 95)] + " · and more"
    sheet.put(first - 1, HELP, names, styles.SECTION | styles.NOTE | _INDENTED | Style(bold=False))


def _input_row(sheet: Sheet, spec: Spec, inputs: Inputs, hint: str = "") -> int:
    row = sheet.take_rows(1)
    sheet.put(row, LABEL, spec.label, ROW | styles.SHRINK)
    sheet.put(row, UNIT, spec.unit or _IF_BLANK.get(spec.key), styles.REMARK | styles.SHRINK)
    sheet.put(row, STATE, Formula(f"={input_cells.state_of(sheet.book, spec.key)}"), styles.REMARK)
    sheet.put(row, KEY, spec.key, styles.REMARK)
    default = default_formula(spec, row)
    presets = [getattr(spec, preset) for preset in PRESETS if default]
    shown = ["automatic" if spec.automatic and each is None else as_typed(spec, each) for each in presets]
    look = ROW | styles.NOTE | number_style(spec) | styles.SHRINK
    sheet.put_row(row, FIRST_PRESET, shown or [None] * len(PRESETS), look)

    if isinstance(table := sheet.book.names.get(spec.key), Area):  # Its own sheet has laid it out.
        sheet.link(row, VALUE, f"On the {table.sheet} sheet", table.cell(0), ROW | styles.RIGHT)
    elif spec.kind != "table":
        value = getattr(inputs, spec.key)
        content = Formula(default) if default and value == getattr(spec, inputs.preset) else as_typed(spec, value)
        look = styles.INPUT | number_style(spec) | styles.SHRINK
        input_cells.validate(sheet, sheet.put(row, VALUE, content, look, name=spec.key), spec, hint)
    return row


def _colour_by_state(sheet: Sheet, top: int) -> None:
    rows = Area(sheet.name, top, LABEL, sheet.next_row - top, STATE + 1)
    states, state = rows.column(STATE), f"${column_letters(STATE)}{top + 1}"
    style_if(sheet, states, f'{state}="{INVALID}"', styles.ALARM)
    style_if(sheet, states, f'{state}="{NO_EFFECT}"', Style(font_color=styles.BROWN, bold=True))
    style_if(sheet, states, f'{state}="{CHANGED}"', Style(font_color=styles.NAVY, bold=True))
    grey = Style(font_color="#9AA3AD", bg_color=styles.WHITE)
    style_if(sheet, rows, f'OR({state}="{NOT_USED}",{state}="{NO_EFFECT}")', grey)


def default_formula(spec: Spec, row: int) -> str | None:
    """What an input's cell holds until someone types over it. `None` for those that follow no preset."""
    if spec.key == "preset" or spec.kind in ("text", "date", "table"):
        return None
    sources = [
        f"automatic_{spec.key}"
        if spec.automatic and getattr(spec, preset) is None
        else f"{column_letters(col)}{row + 1}"
        for col, preset in enumerate(PRESETS, FIRST_PRESET)
    ]
    return f"={sources[0]}" if len(set(sources)) == 1 else f"=CHOOSE(preset_number,{','.join(sources)})"


def _node_list(book: Book, report: Report) -> None:
    names = list(report.node_names)
    sheet = book.sheet("Nodes")
    set_up_page(sheet, 1)
    sheet.put(0, 0, "Nodes in the price store", styles.HEADER)
    sheet.listing("node_names", 1, [names], [styles.TEXT], [36])
    sheet.native.freeze_panes(1, 0)
    _matches(book, names, report.inputs.node)


def _matches(book: Book, names: list[str], typed: str) -> None:
    """Each row searches on from the last hit, so 17,000 names need 400 formulas and no dynamic arrays."""
    wanted = " ".join(typed.split()).upper()
    hits = [position for position, name in enumerate(names, 1) if wanted in name.upper()][:MOST_MATCHES]
    sheet, row = workings(book, "Node dropdown", 3)
    sheet.put_column(row, 0, ["Names in the store", "Search pattern", "Names that match"])
    count = sheet.put(row, 1, Formula("=COUNTA(node_names)", len(names)), name="node_count")
    literal = 'SUBSTITUTE(SUBSTITUTE(SUBSTITUTE(TRIM(node),"~","~~"),"*","~*"),"?","~?")'
    pattern = sheet.put(row + 1, 1, Formula(f'="*"&{literal}&"*"'))

    first = sheet.take_rows(MOST_MATCHES + 1)
    position = top = sheet.put(first, 1, 0)
    for i in range(MOST_MATCHES):
        last, hit = position.relative, hits[i] if i < len(hits) else None
        rest = f"INDEX(node_names,{last}+1):INDEX(node_names,{count.local})"
        search = f'=IF({last}="","",IF({last}>={count.local},"",IFERROR({last}+MATCH({pattern.local},{rest},0),"")))'
        position = sheet.put(first + 1 + i, 1, Formula(search, hit or ""))
        name = f'=IF({position.relative}="","",INDEX(node_names,{position.relative}))'
        sheet.put(first + 1 + i, 0, Formula(name, names[hit - 1] if hit else ""))

    matches = book.define("node_matches", top.part(1, -1, MOST_MATCHES, 1))
    found = f"=COUNT({top.part(1, 0, MOST_MATCHES, 1).local})"
    sheet.put(row + 2, 1, Formula(found), name="node_match_count")
    # With nothing typed, nothing found, or a node already picked, there is nothing to narrow: offer them all.
    everything = f'OR(TRIM(node)="",node_match_count=0,AND(node_match_count=1,{matches.cell(0)}=node))'
    whole_list = "OFFSET(node_names,0,0,MAX(node_count,1),1)"
    book.define("node_choices", f"IF({everything},{whole_list},OFFSET(node_matches,0,0,node_match_count,1))")
