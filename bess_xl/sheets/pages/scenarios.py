"""The sheets that a run with sensitivities fills with values: Bridge, Scenarios, and Price and cost."""

from bess_xl.finance.model import HEADLINE
from bess_xl.inputs import SPECS
from bess_xl.inputs.effect import with_unit
from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.charts import MILLIONS_AXIS, Chart
from bess_xl.sheets.engine.layout import Area, Book, Sheet, Value
from bess_xl.sheets.engine.styles import Style
from bess_xl.sheets.pages import tables
from bess_xl.sheets.pages.changes import POINTS
from bess_xl.sheets.pages.frame import across, open_sheet, section, workings
from bess_xl.sheets.pages.tables import COLS, FITTED
from bess_xl.sheets.report import Report
from bess_xl.studies import sensitivities
from bess_xl.studies.node import NodeStudy
from bess_xl.studies.sensitivities import BUILD_YEARS, COST_PROJECTIONS, DURATIONS, STEPS, PresetStep, Row

_CHANGE = Style(num_format="+0%;-0%;0%", align="right")
_PRICE_ROWS = tables.figures("year1_revenue", "project_irr", "equity_irr")
_COLUMNS = tables.figures("capex_per_kw", "life_years", *HEADLINE, "equity_npv")
_DURATION_LABELS = [sensitivities.duration_label(hours) for hours in DURATIONS]
_CHART_ROWS = 14
_CHART_PIXELS = _CHART_ROWS * 20 - 2


def draw(book: Book, report: Report) -> None:
    found = report.study and report.study.sensitivities or {}
    scenarios = tables.open_tables(book, "Scenarios", "Scenarios and durations", "tables_out_of_date")
    others = tables.open_tables(book, "Price and cost", "Other prices and future costs", "tables_out_of_date")
    scenarios.filled = others.filled = bool(found)
    _bridge(book, report)
    _scenarios(scenarios, found)
    _prices(others, found)
    _breakeven(others, found.get("breakeven", []))


def _scenarios(sheet: Sheet, found: dict[str, list[Row]]) -> None:
    section(sheet, "One thing changed at a time")
    scenarios = _table(sheet, "Scenario", [each.label for each in sensitivities.SCENARIOS], found.get("scenarios", []))
    tables.note(
        sheet,
        "Each row is dispatched for itself, on the same source of revenue as the Summary. Low and high CAPEX keep the "
        "thesis's proportions (473 and 844 against 756 $/kW). Fewer or shallower cycles lengthen life and slow fade, "
        "unless you typed those. Hybrid picks the better market after the fact, so it is an upper bound.",
    )
    section(sheet, "One, two and four hours")
    durations = _table(sheet, "Duration", _DURATION_LABELS, found.get("durations", []))
    tables.note(
        sheet,
        "Each duration is dispatched and priced for itself: the energy part of CAPEX grows with the hours and the "
        "power part stays. A contract's price is scaled as the cost of building is, and is no offer.",
    )

    row, wide = sheet.take_rows(_CHART_ROWS + 1) + 1, tables.WIDTH_PIXELS * 3 // 5
    chart = _bars("Shareholder NPV by scenario", "NPV", scenarios.column(0), scenarios.column(len(_COLUMNS)))
    chart.place(sheet, row, 0, wide - 4, _CHART_PIXELS)
    chart = Chart("column", "Shareholder NPV by duration", MILLIONS_AXIS, legend=False)
    chart.add("NPV", durations.column(0), durations.column(len(_COLUMNS)))
    chart.place(sheet, row, 0, tables.WIDTH_PIXELS - wide - 2, _CHART_PIXELS, wide)


def _bars(title: str, name: str, labels: Area, dollars: Area) -> Chart:
    chart = Chart("bar", title, MILLIONS_AXIS, legend=False)
    chart.add(name, labels, dollars)
    chart.axis("y", interval_unit=1)
    return chart


def _table(sheet: Sheet, heading: str, labels: list[str], rows: list[Row]) -> Area:
    tables.heading_row(sheet, heading, [label for label, _, _ in _COLUMNS])
    top = sheet.take_rows(len(labels))
    sheet.put_column(top, 0, labels, styles.ROW)
    values = []
    for figures in rows:
        absent = "Not run" if figures["project_npv"] is None else "No IRR"
        values.append([*(absent if figures[key] is None else figures[key] for _, key, _ in _COLUMNS), figures["note"]])
    looks = [*(style | FITTED for _, _, style in _COLUMNS), *[styles.REMARK] * (COLS - 1 - len(_COLUMNS))]
    sheet.block(f"{heading.lower()}_table", top, 1, (len(labels), COLS - 1), values, looks)
    return Area(sheet.name, top, 0, len(labels), COLS)


def _prices(sheet: Sheet, found: dict[str, list[Row]]) -> None:
    first = sheet.next_row
    section(sheet, "If the mean price or its deviation were different")
    row = sheet.take_rows(1)
    sheet.put(row, 0, "Change", styles.HEADER)
    changes = sheet.put_row(row, 1, sensitivities.PRICE_CHANGES, styles.HEADER | _CHANGE)
    chart = Chart("line", "Year-1 revenue against the change in prices", MILLIONS_AXIS)
    for what in ("mean", "deviation"):
        for label, key, style in _PRICE_ROWS:
            row = sheet.take_rows(1)
            sheet.put(row, 0, f"{what.capitalize()}: {label[0].lower()}{label[1:]}", styles.ROW)
            values = ["No IRR" if each[key] is None else each[key] for each in found.get(f"price_{what}", [])]
            sheet.block(f"price_{what}_{key}", row, 1, (1, changes.cols), [values], style | FITTED)
        chart.add(f"Price {what}", changes, sheet.book.area(f"price_{what}_year1_revenue"))
    tables.note(
        sheet,
        "The battery is dispatched again on each set of prices. The mean is shifted with the deviation fixed, and the "
        "deviation is scaled with the mean fixed. A physical battery earns less as the mean rises, because its losses "
        "cost more; the window rules take losses as a share of the spread, so the mean does not move them.",
    )
    chart.axis("x", "", "+0%;-0%;0%")
    chart.place(sheet, sheet.take_rows(_CHART_ROWS), 0, tables.WIDTH_PIXELS - 2, _CHART_PIXELS)
    sheet.show_rows_if("shown_price_changes", first, COLS + 1, bool(found and not found["price_mean"][0]["note"]))


def _breakeven(sheet: Sheet, breakevens: list[Row]) -> None:
    projections = len(COST_PROJECTIONS)
    section(sheet, "The first year of construction that breaks even, along NREL's cost projections")
    tables.heading_row(sheet, "Duration", list(COST_PROJECTIONS))
    row = sheet.take_rows(len(DURATIONS))
    years: list[Value] = [each["year"] or f"Not by {BUILD_YEARS[-1]}" for each in breakevens]
    by_duration = [years[i : i + projections] for i in range(0, len(years), projections)]
    shape = (len(DURATIONS), COLS - 1)
    sheet.block("breakeven_years", row, 1, shape, by_duration, styles.YEAR | styles.RIGHT | styles.BOLD | FITTED)
    tables.note(
        sheet,
        "Annual revenue less annualised cost is the project's after-tax NPV, spread evenly over its life. CAPEX is "
        "that of NREL's 2024 Annual Technology Baseline, in 2022 dollars, not the input; revenue stays that "
        "of the base case. The tax credit phases out for construction from 2034, so a project that breaks even "
        "before then may not do so after.",
    )

    heading = "Annual revenue less annualised cost, $/kW, by duration and projection"
    source, top = workings(sheet.book, heading, len(BUILD_YEARS))
    source.put_column(top, 0, BUILD_YEARS, styles.YEAR | styles.LEFT)
    by_year = zip(*(each["margin_per_kw"] for each in breakevens), strict=True)
    shape = (len(BUILD_YEARS), len(DURATIONS) * projections)
    margins = source.block("breakeven_margins", top, 1, shape, by_year, styles.TENTHS)

    chart_row, width = sheet.take_rows(_CHART_ROWS), tables.WIDTH_PIXELS // len(DURATIONS)
    for i, label in enumerate(_DURATION_LABELS):
        sheet.put(row + i, 0, label, styles.ROW)
        chart = Chart("line", f"{label}: revenue less cost, $/kW a year", "#,##0")
        for j, projection in enumerate(COST_PROJECTIONS):
            chart.add(projection, margins.column(-1), margins.column(i * projections + j))
        chart.axis("x", "", "0", interval_unit=5, line={"color": styles.INK})
        chart.place(sheet, chart_row, 0, width - 3, _CHART_PIXELS, i * width)


Returns = dict[str, float | None] | None
_NPV_CHANGE = Style(num_format='+$#,##0.0,,"M";-$#,##0.0,,"M";"–"', align="right")
_MEASURES = tables.figures("project_irr", "equity_irr", "project_npv")
_CHANGES = (POINTS, POINTS, _NPV_CHANGE)
_FIRST_MEASURE, _BRIDGE_COLS = 3, 9
_PIXELS = (190, 210, 210, *[88] * 6)
_CHARACTERS_A_LINE = 78
_BRIDGE_NOTE = (
    "Each row keeps the changes above it, so a step's size depends on its place in the list. Inputs that the presets "
    "share, and dates that you gave, are yours throughout. The steps use past prices. The last row also has your "
    "outlook, and your own values of the inputs that the steps set. Where an IRR is absent or negative, read the NPV."
)


def _bridge(book: Book, report: Report) -> None:
    title = "Bridge: from the thesis's project to one that a lender would finance"
    sheet = open_sheet(
        book, "Bridge", title, _BRIDGE_COLS, "values_out_of_date", pixels=_PIXELS, wide=True, one_page=True
    )
    study = report.study if report.study and report.study.bridge else None
    sheet.filled = study is not None
    rows = _bridge_rows(study)
    _bridge_table(sheet, rows)
    across(sheet, _BRIDGE_NOTE, styles.NOTE | styles.WRAP, 30)

    section(sheet, "The change that each step makes")
    steps = [[label, figures[-1]] for label, step, figures in rows if step]
    source, top = workings(book, "Bridge: the change in NPV at each step", len(steps))
    changes = source.block("bridge_changes", top, 0, (len(steps), 2), steps, styles.WHOLE)
    chart = _bars("Project NPV", "Change", changes.column(0), changes.column(1))
    chart.place(sheet, sheet.take_rows(_CHART_ROWS), 0, sum(_PIXELS) - 6, _CHART_PIXELS)


def _bridge_rows(study: NodeStudy | None) -> list[tuple[str, PresetStep | None, list[Value]]]:
    """Each row's label, its step unless it is a total, and its figures."""
    found = study.bridge if study else [None] * len(STEPS)
    rows: list[tuple[str, PresetStep | None, list[Value]]] = [(STEPS[0].label, None, _with_changes(found[0], None))]
    last_preset = found[0]
    for i, step in enumerate(STEPS[1:], 1):
        rows.append((step.label, step, _with_changes(found[i], found[i - 1])))
        if step is STEPS[-1] or STEPS[i + 1].preset != step.preset:
            rows.append((f"The {step.preset} preset", None, _with_changes(found[i], last_preset)))
            last_preset = found[i]
    return [*rows, ("This study, as it was run", None, _with_changes(study.headline if study else None, found[-1]))]


def _with_changes(now: Returns, before: Returns) -> list[Value]:
    """Each measure, and its change."""
    figures: list[Value] = []
    for _, key, _ in _MEASURES:
        value, earlier = now[key] if now else None, before[key] if before else None
        figures.append(("No IRR" if now else "Not run") if value is None else value)
        figures.append(None if value is None or earlier is None else round(value - earlier, 8))
    return figures


def _bridge_table(sheet: Sheet, rows: list[tuple[str, PresetStep | None, list[Value]]]) -> None:
    top = sheet.take_rows(1 + len(rows), points=28)
    sheet.put(top, 0, "Step", styles.HEADER)
    sheet.put(top, 1, "What changes", styles.HEADER, cols=2)
    headings = [heading for label, _, _ in _MEASURES for heading in (label, "Change")]
    sheet.put_row(top, _FIRST_MEASURE, headings, styles.HEADER | styles.RIGHT)
    values = [figures for _, _, figures in rows] if sheet.filled else None
    sheet.block("bridge_figures", top + 1, _FIRST_MEASURE, (len(rows), len(headings)), values)
    sheet.book.define("bridge_table", Area(sheet.name, top + 1, 0, len(rows), _BRIDGE_COLS))

    numbers = [style for (_, _, level), change in zip(_MEASURES, _CHANGES, strict=True) for style in (level, change)]
    for row, (label, step, _) in enumerate(rows, top + 1):
        look = styles.ROW if step else styles.TOTAL
        if step:
            changes = "; ".join(f"{SPECS[key].label}: {with_unit(SPECS[key], to)}" for key, to in step.changes.items())
            sheet.heights[row] = max(28, 4 + 12 * (len(changes) // _CHARACTERS_A_LINE + 1))
            sheet.put(row, 0, label, look | styles.WRAP)
            sheet.put(row, 1, changes, look | styles.NOTE | styles.WRAP, cols=2)
        else:
            sheet.put(row, 0, label, look, cols=_FIRST_MEASURE)
        for col, number in enumerate(numbers, _FIRST_MEASURE):
            sheet.restyle(Area(sheet.name, row, col), look | number | styles.SHRINK)
