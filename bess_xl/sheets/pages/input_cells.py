"""An input as a cell: its value, look and validation, and the formulas that say what state it is in.

It may be invalid, without effect, or changed from its preset or since the run. Every sheet's banner comes from these.
"""

import textwrap
from typing import Any

from bess_xl.inputs import SPECS, Inputs
from bess_xl.inputs.declaration import PRESETS, Spec, When
from bess_xl.inputs.effect import no_effect_warning, requirements, with_unit
from bess_xl.inputs.parsing import DATE_LIMITS, NONE, allowed, in_words, show, spellings
from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.layout import Area, Book, Formula, Sheet, Value, cell_value
from bess_xl.sheets.engine.styles import Style
from bess_xl.sheets.pages.frame import RunningList, working_table, workings
from bess_xl.sheets.report import WORKBOOK_FORMAT, Report
from bess_xl.studies.changes import SAVED_FIGURES, as_saved
from bess_xl.wording import quoted, sentence

_NUMBER_STYLES = {
    "rate": styles.FINE_PERCENT,
    "money": Style(num_format="$#,##0.00"),
    "date": styles.DATE,
    "text": styles.TEXT,
}
_SUGGESTIONS = {"node": "node_choices", "outlook": "outlook_names"}
"""Text inputs that have a dropdown, and the defined name of its entries."""


def formula_name(key: str) -> str:
    """The defined name by which formulas read an input. For a choice it holds the code, whatever was typed."""
    return f"code_{key}" if SPECS[key].kind == "choice" else key


def as_typed(spec: Spec, value: Any) -> Value:
    """A value as people see it in the input's own cell: a choice is in words."""
    return in_words(spec, value) if value in spec.choices else as_cell(spec, value)


def as_cell(spec: Spec, value: Any) -> Value:
    """A value as formulas read it: a choice is its code, a switch `yes` or `no`, and an absent value `none`."""
    if value is None:
        return NONE
    if spec.kind == "text":
        return value or None
    return show(spec, value) if spec.kind == "switch" else cell_value(value)


def table_rows(spec: Spec, value: tuple[float | None, ...] | None) -> list[list[float | None]]:
    rows, cols = spec.shape
    flat = [*(value or ()), *[None] * (rows * cols)]
    return [flat[row * cols : (row + 1) * cols] for row in range(rows)]


def number_style(spec: Spec) -> Style:
    if spec.kind == "money" and spec.unit == "$":
        return styles.DOLLARS
    return _NUMBER_STYLES.get(spec.kind, Style()) | styles.RIGHT


def put_table_input(sheet: Sheet, key: str, row: int, col: int, inputs: Inputs, style: Style) -> Area:
    """The cells of a `table` input, named by its key. Entries without a value are empty."""
    spec, look = SPECS[key], styles.INPUT | style
    for i, line in enumerate(table_rows(spec, getattr(inputs, key))):
        sheet.put_row(row + i, col, line, look)
    area = sheet.book.define(key, Area(sheet.name, row, col, *spec.shape))
    validate(sheet, area, spec)
    return area


def is_valid(spec: Spec, cell: str) -> str:
    """A formula, without its `=`, that is true when the cell holds what the input takes."""
    if spec.kind == "text":
        return f"NOT(ISERROR({cell}))"
    if spec.kind == "choice":
        return f'{formula_name(spec.key)}<>""'
    if spec.kind == "switch":
        return f'OR({cell}&""="yes",{cell}&""="no")'
    low, high = map(cell_value, DATE_LIMITS) if spec.kind == "date" else (spec.low, spec.high)
    if spec.kind == "table":
        return f'AND(COUNT({cell})=COUNTA({cell}),COUNTIF({cell},"<{low}")+COUNTIF({cell},">{high}")=0)'
    whole = f",{cell}=INT({cell})" if spec.kind == "whole" else ""
    otherwise = f'OR({cell}="{NONE}",{cell}="")' if spec.optional else "FALSE"
    return f"IF(ISNUMBER({cell}),AND({cell}>={low},{cell}<={high}{whole}),{otherwise})"


def validate(sheet: Sheet, area: Area, spec: Spec, hint: str = "") -> None:
    """Give the cells their dropdown or limits, and a `hint` that shows while one is selected."""
    rule: dict[str, Any]
    if spec.key in _SUGGESTIONS and _SUGGESTIONS[spec.key] in sheet.book.names:
        # No refusal: part of a name is a search, and the run itself suggests near names.
        rule = {"validate": "list", "source": f"={_SUGGESTIONS[spec.key]}", "show_error": False}
    elif spec.kind == "text":
        rule = {"validate": "any"}
    elif spec.kind == "choice":  # A refusal would bar the codes; the check by formula catches anything else.
        rule = {"validate": "list", "source": f"=words_{spec.key}", "show_error": False}
    elif spec.kind == "switch":
        rule = {"validate": "list", "source": ["yes", "no"]}
    elif spec.kind == "date" or (spec.optional and spec.kind != "table"):
        rule = {"validate": "custom", "value": "=" + is_valid(spec, area.relative)}
    else:
        kind = "integer" if spec.kind == "whole" else "decimal"
        rule = {"validate": kind, "criteria": "between", "minimum": spec.low, "maximum": spec.high}
    # Excel takes 32 characters of title and 255 of message.
    rule |= {"error_title": spec.label[:32], "error_message": f"Enter {allowed(spec)}."[:255]}
    if hint:
        rule |= {"input_title": spec.label[:32], "input_message": textwrap.shorten(hint, 255, placeholder="…")}
    if hint or rule["validate"] != "any":
        sheet.native.data_validation(*area.corners, rule)


INVALID, CHANGED, NO_EFFECT, NOT_USED = "invalid", "changed", "no effect", "not used"
_HEADINGS = ("Input", "State", "Invalid", "Changes", "Without effect", "Remedy", "Changed so far", "In words")
_LABEL, _STATE, _INVALID, _CHANGES, _IDLE, _REMEDY, _COUNT, _WORDS = range(len(_HEADINGS))
_SPELLING, _CODE, _FIRST_WORD = range(1, 4)
_NEVER_CHANGED = ("project_name", "node", "preset")


def draw_states(book: Book) -> Area:
    """Returns the cell that says what to enter in the first invalid input.

    Also defines the texts `invalid_inputs`, `changed_inputs` and `input_warnings`, each empty when there is none.
    """
    sheet, table = working_table(book, "The state of each input, and running lists of them", _HEADINGS, len(SPECS))
    invalid, changes, idle = (RunningList(sheet, col) for col in (_INVALID, _CHANGES, _IDLE))
    for row, spec in enumerate(SPECS.values(), table.row):
        label = sheet.put(row, _LABEL, spec.label).relative
        sheet.put(row, _REMEDY, f"{spec.label}: enter {allowed(spec)}. ", styles.NOTE)
        changed = f"IFERROR({_is_changed(spec)},TRUE)"
        valid = f'IF({changed},"{CHANGED}","")'
        if spec.applies:
            valid = f'IF(IFERROR({_applies(spec)},TRUE),{valid},IF({changed},"{NO_EFFECT}","{NOT_USED}"))'
        state = f'=IF(IFERROR({is_valid(spec, spec.key)},FALSE),{valid},"{INVALID}")'
        now = sheet.put(row, _STATE, Formula(state)).relative
        invalid.add(row, f'{now}="{INVALID}"', f'", "&{label}')
        words = sheet.put(row, _WORDS, _in_words(spec, spec.key), name=f"in_words_{spec.key}")
        differs = f'OR({now}="{CHANGED}",{now}="{NO_EFFECT}")'
        changes.add(row, differs, f'"; "&{label}&": "&{words.relative}')
        sheet.put(row, _COUNT, Formula(f"=N({Area(sheet.name, row - 1, _COUNT).relative})+IF({differs},1,0)"))
        sheet.put_row(row, _WORDS + 1, [_preset_in_words(spec, getattr(spec, preset)) for preset in PRESETS])
        if spec.applies:
            idle.add(row, f'{now}="{NO_EFFECT}"', quoted(f"{no_effect_warning(spec)} "))

    book.define("input_states", table.part(0, 0, table.rows, table.cols + len(PRESETS)))
    book.define("changed_count", table.cell(table.rows - 1, _COUNT))
    row = sheet.take_rows(1)
    sheet.put(row, _INVALID, Formula(f"=MID({invalid},3,500)"), styles.NOTE, name="invalid_inputs")
    sheet.put(row, _CHANGES, Formula(f"=MID({changes},3,20000)"), styles.NOTE, name="changed_inputs")
    sheet.put(row, _IDLE, Formula(f"=TRIM({idle})"), styles.NOTE, name="input_warnings")
    first = f'INDEX({table.column(_REMEDY).local},MATCH("{INVALID}",{table.column(_STATE).local},0))'
    return sheet.put(row, _REMEDY, Formula(f'=IFERROR({first},"")'), styles.NOTE)


def state_of(book: Book, key: str) -> Area:
    return book.area("input_states").cell(list(SPECS).index(key), _STATE)


def listed(number: int) -> list[str]:
    """Formulas for the label, the value and the preset's value of the `number`th changed input, or for nothing."""
    row = f"MATCH({number},INDEX(input_states,0,{_COUNT + 1}),0)"
    cols = (_LABEL + 1, _WORDS + 1, f"{_WORDS + 1}+preset_number")
    return [f'IF(changed_count<{number},"",INDEX(input_states,{row},{col}))' for col in cols]


def _equals(spec: Spec, value: Any) -> str:
    cell = formula_name(spec.key)
    if spec.kind == "table":
        given = [entry for entry in value or () if entry is not None]
        sums = (("SUM", sum(given)), ("SUMSQ", sum(entry**2 for entry in given))) if given else ()
        same = [f"ABS({total}({cell})-{amount:.15g})<10^-9" for total, amount in sums]
        return f"AND({','.join([f'COUNT({cell})={len(given)}', *same])})"
    if spec.kind == "text":
        return f'TRIM({cell}&"")={quoted(value)}'
    if value is None:
        return f"{cell}=automatic_{spec.key}" if spec.automatic else f'OR({cell}="{NONE}",{cell}="")'
    shown = as_cell(spec, value)
    return f"{cell}={quoted(shown)}" if isinstance(shown, str) else f"{cell}={shown:.15g}"


def _is_changed(spec: Spec) -> str:
    if spec.key in _NEVER_CHANGED:
        return "FALSE"
    same = [_equals(spec, getattr(spec, preset)) for preset in PRESETS]
    return f"NOT({same[0]})" if len(set(same)) == 1 else f"NOT(CHOOSE(preset_number,{','.join(same)}))"


def _applies(spec: Spec) -> str:
    groups = [f"OR({','.join(map(_holds, group))})" for group in requirements(spec)]
    return f"AND({','.join(groups)})"


def _holds(condition: When) -> str:
    any_of = f"OR({','.join(_equals(SPECS[condition.key], value) for value in condition.values)})"
    return f"NOT({any_of})" if condition.unless else any_of


def _preset_in_words(spec: Spec, value: Any) -> str | Formula:
    return _in_words(spec, f"automatic_{spec.key}") if value is None and spec.automatic else with_unit(spec, value)


def _in_words(spec: Spec, cell: str) -> Formula:
    """An input's value as a sentence gives it, such as `900 $/kW`."""
    if spec.kind == "table":
        words = '"your own"'
    elif spec.kind in ("text", "choice", "switch"):
        words = f'{cell}&""'
    else:
        unit = "" if spec.unit in ("", "year") else " " * (spec.unit != "x") + spec.unit
        wording = {"rate": "{value:plain}%", "date": "{value:day}"}.get(spec.kind, "{value:plain}" + unit)
        value = f"100*{cell}" if spec.kind == "rate" else f"ROUND({cell},IF({cell}<100,6,2))"
        number = sentence("{value:dollars}" if spec.unit == "$" else wording, value=value)
        words = f'IF(ISNUMBER({cell}),{number},"{NONE}")'
    return Formula(f'=IFERROR({words},"")')


def draw_choices(book: Book) -> None:
    """Each choice's words, for its dropdown, and the code of whatever its cell holds, for formulas."""
    specs = [spec for spec in SPECS.values() if spec.kind == "choice"]
    sheet, top = workings(book, "Choices: the code that formulas read, and the words of each dropdown", len(specs) + 2)
    sheet.put_row(top, _LABEL, ["Input", "As typed", "Code", "Words"], styles.HEADER)
    for row, spec in enumerate(specs, top + 1):
        sheet.put(row, _LABEL, spec.label)
        spelling = f'SUBSTITUTE(TRIM(SUBSTITUTE({spec.key}&"","-"," "))," ","_")'
        typed = sheet.put(row, _SPELLING, Formula(f'=IFERROR({spelling},"?")'))
        sheet.put(row, _CODE, Formula(f"={_code(spec, typed.relative)}"), name=formula_name(spec.key))
        book.define(f"words_{spec.key}", sheet.put_row(row, _FIRST_WORD, spec.choice_words.values()))

    # An invalid preset counts as the first, so that its one message is not buried under error values.
    later = "+".join(f'{i}*({formula_name("preset")}="{preset}")' for i, preset in enumerate(PRESETS) if i)
    sheet.put(top + len(specs) + 1, _LABEL, "Column of the preset")
    sheet.put(top + len(specs) + 1, _CODE, Formula(f"=1+{later}"), styles.LEFT, name="preset_number")


def _code(spec: Spec, typed: str) -> str:
    """Empty text when the cell holds no choice of this input."""
    formula = f'IF(OR({typed}="",{typed}="none"),"none","")' if spec.optional else '""'
    for code in reversed(spec.choices):
        tests = [f'{typed}="{text}"' for text, meant in spellings(spec).items() if meant == code]
        formula = f'IF(OR({",".join(tests)}),"{code}",{formula})'
    return formula


_RAN, _DIFFERS, _NEEDS_RUN = range(1, 4)
_BANNER_CHARACTERS = 60
"""A banner has one line, so its list of inputs ends with the label that passes this length."""


def draw_banners(book: Book, report: Report) -> None:
    changed, dispatch_changed = _comparison(book, report)
    study = report.study
    saved = study and as_saved(study)
    states = (
        ("Format", "workbook_format", WORKBOOK_FORMAT),
        ("Has results", "has_results", study is not None),
        ("Has sensitivities", "has_sensitivities", study is not None and study.sensitivities is not None),
        ("Node", "result_node", study.node if study else None),
        ("Caption", "study_caption", study.caption if study else "No results yet"),
        *((f"{key}, as run", f"run_{key}", saved and getattr(saved, key)) for key in SAVED_FIGURES),
    )
    sheet, row = workings(book, "State of this workbook", len(states) + 3)
    for i, (label, name, value) in enumerate(states, row):
        sheet.put(i, 0, label)
        sheet.value(name, i, 1, value, styles.LEFT)
    banners = (
        ("Banner", "out_of_date", _banner("has_results", dispatch_changed, "Run Model")),
        ("Banner of the run's values", "values_out_of_date", _banner("has_results", changed, "Run Model")),
        ("Banner of fixed tables", "tables_out_of_date", _banner("has_sensitivities", changed, "Sensitivities")),
    )
    for i, (label, name, text) in enumerate(banners, row + len(states)):
        sheet.put(i, 0, label)
        sheet.put(i, 1, Formula(text), name=name)


def _banner(filled: str, changes: RunningList, button: str) -> str:
    wrong = f'"Invalid input: "&{_first_labels("invalid_inputs")}&". Correct it before you use any result."'
    stale = f'"Out of date: "&{_first_labels(f"MID({changes},3,500)")}&" changed since the run. Press {button}."'
    return f'=IF(invalid_inputs<>"",{wrong},IF(AND({filled},{changes}<>""),{stale},formulas_changed))'


def _first_labels(labels: str) -> str:
    end = f'FIND(",",{labels}&",",MIN(LEN({labels}),{_BANNER_CHARACTERS})+1)'
    return f'LEFT({labels},{end}-1)&IF({end}<LEN({labels})," and more","")'


def _comparison(book: Book, report: Report) -> tuple[RunningList, RunningList]:
    """Each input as it was run, beside running lists of those that differ now."""
    # The preset is left out: what matters is the values that it sets.
    specs = [spec for spec in SPECS.values() if spec.key != "preset"]
    copies = _tables_as_run(book, report)
    title = "Inputs as they were run, and lists of those that differ now"
    sheet, table = working_table(book, title, ["Input", "As run", "Changed", "Needs a run"], len(specs))
    ran = [[as_cell(spec, getattr(report.inputs, spec.key))] if spec.kind != "table" else [] for spec in specs]
    sheet.block("inputs_as_run", table.row, _RAN, (len(specs), 1), ran if report.study else None)
    changed, needs_run = RunningList(sheet, _DIFFERS), RunningList(sheet, _NEEDS_RUN)
    for i, spec in enumerate(specs, table.row):
        as_run = sheet.put(i, _RAN, sheet.cells[i, _RAN][0], number_style(spec))
        label = f'", "&{sheet.put(i, _LABEL, spec.label).relative}'
        book.define(f"ran_{spec.key}", copies.get(spec.key, as_run))
        differs = f"IFERROR({_differs(spec, as_run.relative)},TRUE)"
        if spec.key != "project_name":
            changed.add(i, differs, label)
        if spec.dispatch:
            needs_run.add(i, differs, label)
    return changed, needs_run


def _tables_as_run(book: Book, report: Report) -> dict[str, Area]:
    """These lie side by side on a sheet of their own, because one of them is 8,760 rows long."""
    sheet, col, copies = book.sheet("As run"), 0, {}
    for spec in SPECS.values():
        if spec.kind == "table":
            sheet.put(0, col, f"{spec.label}, as run", styles.BOLD)
            values = table_rows(spec, getattr(report.inputs, spec.key)) if report.study else None
            copies[spec.key] = sheet.block(f"{spec.key}_as_run", 1, col, spec.shape, values)
            col += spec.shape[1] + 1
    return copies


def _differs(spec: Spec, as_run: str) -> str:
    key = formula_name(spec.key)
    if spec.kind == "table":
        return f"OR(SUMPRODUCT(--({key}<>ran_{key}))>0,COUNT({key})<>COUNT(ran_{key}))"
    if spec.kind == "text":
        return f'SUBSTITUTE({key}&""," ","")<>SUBSTITUTE({as_run}&""," ","")'
    if spec.automatic:  # an automatic value moves only when another input does
        return f'{key}<>IF({as_run}="none",automatic_{spec.key},{as_run})'
    return f'IF({key}="","none",{key})<>{as_run}' if spec.optional else f"{key}<>{as_run}"
