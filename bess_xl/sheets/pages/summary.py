"""The Summary sheet, for someone who has one minute. Its sentences are formulas, so they follow every edit."""

from collections.abc import Sequence
from typing import Any

from bess_xl.inputs import SPECS
from bess_xl.inputs.battery import STRATEGIES
from bess_xl.markets.operators import operator_named
from bess_xl.prices.period import LOAD
from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.charts import MILLIONS_AXIS, WHOLE_MILLIONS_AXIS, Chart
from bess_xl.sheets.engine.layout import Area, Book, Formula, Sheet
from bess_xl.sheets.engine.styles import Style
from bess_xl.sheets.pages import frame
from bess_xl.sheets.pages.frame import GRID_COLS, GRID_PIXELS, WHOLE_YEAR_DAYS, across, cut_to, workings
from bess_xl.sheets.report import Report
from bess_xl.studies import valuation
from bess_xl.studies.node import NodeStudy
from bess_xl.studies.spreads import spread_by_year
from bess_xl.wording import quoted, sentence

SPARE_COL = GRID_COLS + 1
PER_KW = Style(num_format='$#,##0"/kW"', align="right")
_YEARS = Style(num_format='0" years"')
_TILES = (
    ("Shareholder IRR", "equity_irr", styles.PERCENT),
    ("Project NPV", "project_npv", styles.MILLIONS),
    ("What we can pay, beyond CAPEX", "affordable_spend", styles.MILLIONS),
    ("CAPEX that meets the hurdle", "hurdle_capex_per_kw", PER_KW),
    ("Project IRR, after tax", "project_irr", styles.PERCENT),
    ("Shareholder NPV, at the hurdle", "equity_npv", styles.MILLIONS),
    ("Chance of meeting the hurdle", "chance_of_hurdle", Style(num_format="0%")),
    ("Shareholder payback", "equity_payback", _YEARS),
)
_ACROSS = 4
_TILE = Style(bg_color=styles.MIST, align="center", left=5, right=5, border_color=styles.WHITE)
_LABEL_COLS = 4
_WARNING_CHARACTERS = 620
_MEETS = "equity_npv>=0"
_FAILS_LATELY = (
    "IF(ISNUMBER(recent_equity_irr),recent_equity_irr<cost_of_equity,"
    "IF(ISNUMBER(recent_project_npv),recent_project_npv<0,FALSE))"
)
_LOAD_IN_EXCEL = "Import or download them"
_FORESIGHT = " The dispatch knows prices in advance, which no trader does."
YEARS_SHOWN = 6
_PER_KW = Style(num_format="$#,##0;-$#,##0", align="right", shrink=True)
_YEAR, _NODE, _FLEET, _SPREAD = range(4)
_YEAR_SPANS = [GRID_COLS - 3 * YEARS_SHOWN, *[3] * YEARS_SHOWN]
_CHART_ROWS, _LIFE_ROWS = 10, 31
_CASH_STEPS = {
    "Revenue": "SUM(line_revenue)",
    "Running costs": "SUM(line_cfads)-SUM(line_revenue)-SUM(line_decommissioning)",
    "Cost to build": "-SUM(line_capex)",
    "Tax credit": "SUM(line_itc,line_interest_itc)",
    "Interest and fees": "SUM(line_debt_drawn,line_bridge_flow)"
    "-SUM(line_debt_service,line_debt_fee,line_reserve_funding)",
    "Income tax": "-SUM(line_equity_tax)",
    "Net cash": "SUM(line_equity_cash)",
}
"""Over the whole life. The last is the sum of the others."""


def draw(book: Book, report: Report) -> None:
    study = report.study
    sheet = frame.open_grid(book, "Summary", "Battery storage study: summary", one_page=True)
    valued = study is not None and study.has_returns
    source, row = workings(book, "The Summary: whether its returns can be shown, and if not, what is needed", 2)
    source.put(row, 0, Formula('=AND(ISNUMBER(year1_revenue),formulas_changed="")'), name="has_returns")
    source.value("returns_withheld", row + 1, 0, study and study.shortfall or None)

    _verdict(sheet)
    first = sheet.next_row
    _tiles(sheet, _TILES)
    sheet.take_rows(1, points=6)
    _reasons(sheet, report)
    sheet.show_rows_if("shown_returns", first, SPARE_COL, valued)

    first = sheet.next_row
    _dispatch_alone(sheet, study)
    sheet.show_rows_if("shown_dispatch_alone", first, SPARE_COL, study is not None and not valued)
    _changes_and_warnings(sheet, study)

    first = sheet.next_row
    _past_years_table(sheet, study)
    _life_charts(sheet)
    sheet.take_rows(1, points=4)
    sheet.show_rows_if("shown_summary", first, SPARE_COL, valued)
    sheet.native.print_area(0, 0, sheet.next_row - 1, GRID_COLS - 1)
    _links(sheet)


def _links(sheet: Sheet) -> None:
    """To the other tabs that are always shown, all of which are drawn by now."""
    always = [name for name, each in sheet.book.sheets.items() if each.filled is None and each is not sheet]
    row, look = sheet.take_rows(1), styles.SMALL | styles.LEFT
    for i, name in enumerate(name for name in frame.SHOWN_TABS if name in always):
        sheet.link(row, 3 * i, name, Area(name, 0, 0), look, cols=3)


def amount(dollars: str) -> str:
    """The formula for `valuation.amount`."""
    small, large = (sentence(wording, x=dollars) for wording in ("{x:dollars}", "{x:millions}"))
    return f"IF(ABS({dollars})<{valuation.SMALL_AMOUNT:.0f},{small},{large})"


def _tiles(sheet: Sheet, figures: Sequence[tuple[str, str, Style]]) -> None:
    span, big = GRID_COLS // _ACROSS, Style(font_size=18, bold=True, font_color=styles.NAVY, shrink=True)
    first = sheet.take_rows(2 * len(figures) // _ACROSS)
    for i, (label, figure, number) in enumerate(figures):
        row, col = first + 2 * (i // _ACROSS), span * (i % _ACROSS)
        sheet.heights |= {row: 21, row + 1: 30}
        sheet.put(row, col, label, styles.CAPTION | _TILE | Style(top=5, valign="bottom"), cols=span)
        shown = Formula(f'=IF(formulas_changed="",{figure},"Formula changed")')
        sheet.put(row + 1, col, shown, number | big | _TILE, cols=span)


def _verdict(sheet: Sheet) -> None:
    """The formula for `valuation.verdict`, or why there is none."""
    other = "+".join([*(f"SUM(line_{key})" for key in valuation.OTHER_THAN_ENERGY), "SUM(other_revenue,revenue_curve)"])
    fields = {
        "irr": "equity_irr",
        "hurdle": "cost_of_equity",
        "npv": amount("equity_npv"),
        "basis": f'IF({other}=0,"{valuation.ENERGY_ALONE}","")',
        "just": f'IF(ABS(equity_irr-cost_of_equity)<{valuation.NARROW_MARGIN},"just ","")',
        "verb": f'IF({_MEETS},"meet","miss")',
        "verb_ending": f'IF({_MEETS},"s","es")',
        "but": f'IF(AND({_MEETS},{_FAILS_LATELY}),"{valuation.NOT_LATELY}","")',
    }
    agrees = f"IF(ISNUMBER(equity_irr),(equity_irr>=cost_of_equity)=({_MEETS}),FALSE)"
    given = f"IF({agrees},{sentence(valuation.BY_IRR, **fields)},{sentence(valuation.BY_NPV, **fields)})"
    none = '"There is no verdict. "&year1_revenue&": see the Inputs sheet."'
    for condition, words in (
        ('formulas_changed<>""', "There is no verdict, because a formula on the Financial sheet was changed."),
        ('returns_withheld<>""', valuation.TOO_FEW_PRICES),
        ("NOT(has_results)", "There are no results yet."),
    ):
        none = f"IF({condition},{quoted(words)},{none})"

    large = Style(font_size=14, bold=True, font_color=styles.NAVY, shrink=True)
    cell = across(sheet, Formula(f"=IF(has_returns,{given},{none})"), large, 30, name="verdict")
    frame.style_if(sheet, cell, f"AND(has_returns,{_MEETS},NOT({_FAILS_LATELY}))", Style(font_color=styles.GREEN))
    frame.style_if(sheet, cell, f"AND(has_returns,{_MEETS},{_FAILS_LATELY})", Style(font_color=styles.BROWN))
    frame.style_if(sheet, cell, f"AND(has_returns,NOT({_MEETS}))", Style(font_color=styles.RED))


def _reasons(sheet: Sheet, report: Report) -> None:
    """A line for each thing that a committee asks next. One that this run has nothing to say about is hidden."""
    study, top = report.study, sheet.next_row
    valued = study if study and study.has_returns else None
    _line(sheet, "What it rests on", _what_it_rests_on(), lines=2)
    _line(sheet, "Risk", _risk(), lines=2)
    _line(sheet, "Loan", _loan())
    _line(sheet, "Contract price", _contract_price())
    _line(sheet, "Location", location())
    _line_if(sheet, valued and valued.neighbours.market, "Neighbours", 'neighbours_sentence&""')

    source, row = workings(sheet.book, "The Summary's lines from the run", 3)
    differs = source.value("latest_year_differs", row, 0, bool(valued and valued.recent_differs))
    # Under an outlook, even the base period is another view than the Summary's own.
    another_view = valued and (valued.recent_differs or valued.earnings.outlooks)
    _line_if(sheet, another_view, "The latest year", _latest_year(differs))
    thesis, moved = valued and valued.thesis_line, report.changes and report.changes.sentence
    as_run = '&IF(values_out_of_date="",""," This is from before your edits.")'
    _line_if(sheet, thesis, "The thesis", f"{source.value('thesis_line', row + 1, 0, thesis)}{as_run}")
    _line_if(sheet, moved, "Since last saved", f"{source.value('changes_line', row + 2, 0, moved)}{as_run}")
    sheet.book.define("verdict_reasons", Area(sheet.name, top, _LABEL_COLS, sheet.next_row - top))


def _line(sheet: Sheet, label: str, text: str, lines: int = 1, shown: str = "has_returns") -> None:
    row = across(sheet, label, styles.BOLD | styles.ROW, 5 + 13 * lines, _LABEL_COLS).row
    look = styles.ROW | (styles.WRAP if lines > 1 else styles.SHRINK)
    sheet.put(row, _LABEL_COLS, Formula(f'=IF({shown},{text},"")'), look, cols=GRID_COLS - _LABEL_COLS)


def _line_if(sheet: Sheet, shown: object, label: str, text: str) -> None:
    _line(sheet, label, text)
    sheet.show_rows_if(f"shown_{label.lower().replace(' ', '_')}", sheet.next_row - 1, SPARE_COL + 1, bool(shown))


def _what_it_rests_on() -> str:
    revenue = sentence(
        "Revenue of {revenue} in year 1, or {per_kw:dollars} per kW, and CAPEX of {capex}",
        revenue=amount("year1_revenue"),
        per_kw="year1_revenue/power_mw/1000",
        capex=amount("gross_capex"),
    )
    credit = f'IF(SUM(line_itc)>0," before a tax credit of "&{amount("SUM(line_itc)")}&". ",", with no tax credit. ")'
    share = "SUM(line_contract_revenue)/SUM(line_revenue)"
    pays = sentence("A contract pays {share:whole_percent} of the life's revenue. ", share=share)
    contract = f'IF(SUM(line_contract_revenue)>0,{pays},"No revenue is under contract. ")'
    seeing = ",".join(f'ran_strategy="{name}"' for name, method in STRATEGIES.items() if not method.forecasts)
    return f'{revenue}&{credit}&{contract}&revenue_basis&IF(OR({seeing}),"{_FORESIGHT}","")'


def _risk() -> str:
    npv = amount("N(p90_equity_npv)")
    p90 = sentence("P90: there is a 90% chance that shareholders' NPV is {npv} or better. ", npv=npv)
    return f'{p90}&IF(largest_risk="","","The largest risk among the inputs is "&largest_risk&".")'


def _loan() -> str:
    loan = amount("debt_amount")
    cover = "Cover on the loan of {loan} is {minimum_dscr:ratio} at its lowest, and {bad:ratio} in a P90 year."
    covers = sentence(cover, loan=loan, bad="minimum_p90_dscr")
    covers += '&IF(ROUND(minimum_dscr,6)<1," Cash does not always serve it.","")'
    unserved = sentence("The loan of {loan} has no cover in year {unserved_year:plain}, which loses money.", loan=loan)
    none = sentence("There is no loan: {loan_limit} allows none.")
    return f"IF(ISNUMBER(unserved_year),{unserved},IF(COUNT(minimum_dscr,minimum_p90_dscr)=2,{covers},{none}))"


def _contract_price() -> str:
    kind = 'IF(code_contract="merchant","toll",code_contract)'
    found = sentence(
        "Shareholders would just meet their hurdle with a {kind} of {breakeven_contract_price:dollars} per kW-year, "
        "on {contract_share:whole_percent} of the battery for {term:plain} years.",
        kind=kind,
        term="MIN(contract_years,life_years)",
    )
    none = sentence("There is no {kind} price at which shareholders just meet their hurdle.", kind=kind)
    return f"IF(ISNUMBER(breakeven_contract_price),{found},{none})"


def location() -> str:
    worth = sentence("Against {reference_name}, the location is worth {x} in NPV", x=amount("location_npv"))
    kind = 'IF(site_premium<0,"discount","premium")'
    lasting = sentence(", or {x} if its {kind} lasted", x=amount("lasting_location_npv"), kind=kind)
    known = f'{worth}&IF(ABS(location_npv-lasting_location_npv)<1,"",{lasting})&"."'
    same = '"The node is valued on its own prices, with no premium over a wider market."'
    return f"IF(ABS(N(lasting_location_npv))<1,{same},{known})"


def _latest_year(differs: Area) -> str:
    period, revenue = f'IF({differs},recent_period&",","The base period")', "recent_revenue_per_mw_year"
    paid = sentence("{period} paid {x:dollars} per kW. If every year did, ", period=period, x=f"{revenue}/1000")
    earn = sentence("shareholders would earn {recent_equity_irr:percent}.")
    return f'IF(ISNUMBER({revenue}),{paid}&IF(ISNUMBER(recent_equity_irr),{earn},"there would be no IRR."),"")'


def _dispatch_alone(sheet: Sheet, study: NodeStudy | None) -> None:
    """What stands in place of the returns when the prices are too few for any."""
    source, row = workings(sheet.book, "The Summary: the period's dispatch", 1)
    figures: list[Any] = []
    if study:
        days, revenue = len(study.prices.calendar.days), study.operation.dispatch_revenue
        figures = [days, revenue, study.best_dispatch_revenue or "Not run", revenue / study.inputs.power_mw / days]
    cells = source.block("dispatch_figures", row, 0, (1, _ACROSS), [figures], styles.DECIMAL)
    labels = ("Days of prices", "Earned in those days", "With perfect foresight", "Earned per MW a day")
    looks = (styles.WHOLE, styles.DOLLARS, styles.DOLLARS, styles.DOLLARS)
    _tiles(sheet, [(label, str(cells.cell(0, i)), looks[i]) for i, label in enumerate(labels)])
    _line(sheet, "What is needed", 'returns_withheld&""', lines=3, shown="has_results")


def _changes_and_warnings(sheet: Sheet, study: NodeStudy | None) -> None:
    changes = cut_to("changed_inputs", 290, "The Inputs sheet has the rest.")
    terms = f'="Preset: "&INDEX(words_preset,preset_number)&". "&IF(changed_inputs="","Nothing is changed.",{changes})'
    across(sheet, Formula(terms), styles.NOTE | styles.WRAP, 30)

    source, top = workings(sheet.book, "The Summary's warnings, less each input's key in turn", len(SPECS) + 2)
    of_prices = [warning for warning in study.price_warnings if warning != study.shortfall] if study else []
    in_excel = "\n".join(of_prices).replace(LOAD, _LOAD_IN_EXCEL).replace("`", "")
    as_run = source.value("summary_warnings", top, 0, in_excel or None)
    failed = 'IF(AND(has_returns,checks_failed>0),"A check on the Financial sheet fails.","")'
    lists = (failed, f'{as_run}&""', "revenue_warnings", "input_warnings", "finance_warnings")
    text = source.put(top + 1, 0, Formula("=" + "&".join(f'IF({each}="","",CHAR(10)&{each})' for each in lists)))
    for at, key in enumerate(SPECS, top + 2):
        text = source.put(at, 0, Formula(f'=SUBSTITUTE({text.relative}," ({key})","")'), Style(num_format=";;;"))
    shown = cut_to(f"MID({text},2,9999)", _WARNING_CHARACTERS, "The Financial and About sheets have the rest.")
    across(sheet, Formula(f"={shown}"), styles.CAUTION | styles.SMALL, 54, name="warnings_shown")


def _past_years_table(sheet: Sheet, study: NodeStudy | None) -> None:
    source, top = workings(sheet.book, "Past years on the Summary, $/kW-year, as run", _SPREAD + 2)
    lines, note = _past_years(study) if study and study.has_returns else (None, None)
    data = source.block("summary_years", top, 0, (_SPREAD + 1, YEARS_SHOWN + 1), lines, styles.TENTHS)
    source.value("summary_years_note", top + data.rows, 0, note)
    first = sheet.next_row
    for line in range(data.rows):
        # Availability and trading performance may be edited without a run.
        factor = "*trading_scale" * (line == _NODE)
        years = [(data.cell(_YEAR, col), data.cell(line, col)) for col in range(1, data.cols)]
        figures = [f'IF({year}="","",IF(ISNUMBER({cell}),{cell}{factor},"–"))' for year, cell in years]
        contents = [Formula(f"={formula}") for formula in (f'{data.cell(line)}&""', *figures)]
        look, number = (styles.HEADER, styles.YEAR | styles.RIGHT) if line == _YEAR else (styles.ROW, _PER_KW)
        row = sheet.take_rows(1)
        frame.put_spans(sheet, row, 0, _YEAR_SPANS, contents, [look, *[look | number] * YEARS_SHOWN])
        if line == _FLEET:
            sheet.show_rows_if("shown_fleet", row, GRID_COLS, bool(lines and any(lines[_FLEET][1:])))
    across(sheet, Formula('=summary_years_note&""'), styles.NOTE | styles.PARAGRAPH, 26)
    sheet.show_rows_if("shown_past_years", first, GRID_COLS + 2, bool(lines and any(lines[_YEAR][1:])))


def _past_years(study: NodeStudy) -> tuple[list[list[Any]], str]:
    """The latest whole years, and a note on them. One that nobody should plan on is left out."""
    past, operator = study.past, operator_named(study.prices.calendar.operator)
    whole = [year for year, days in enumerate(past.days, past.first_year) if days >= WHOLE_YEAR_DAYS][-YEARS_SHOWN:]
    years = [year for year in whole if not past.is_extreme(past.revenues[year])]
    fleet = dict(operator.fleet.revenue_per_kw) if operator.fleet and not study.synthetic else {}
    daily = (past.spreads.day_ahead or past.spreads.real_time or {})[2]
    tb2 = dict(enumerate(spread_by_year(past.prices.calendar, daily) / 1000, past.first_year))
    lines: list[list[Any]] = [
        ["What past years paid, $/kW", *years],
        [f"This battery at {study.node}, modelled", *(past.revenues[year] / 1000 for year in years)],
        [f"{operator.name}'s real batteries, as published", *map(fleet.get, years)],
        ["TB2: each day's two dearest hours less its two cheapest", *map(tb2.get, years)],
    ]
    notes = []
    if extreme := [str(year) for year in whole if year not in years]:
        notes.append(f"{' and '.join(extreme)} had extreme prices, and is left out.")
    if operator.fleet and fleet.keys() & years:
        notes.append(
            f"The real batteries' figures are {operator.fleet.publisher}'s, as read in {operator.fleet.as_of}. "
            "Their durations and sites differ from this one's."
        )
    return [[label, *[None] * (YEARS_SHOWN - len(years)), *figures] for label, *figures in lines], " ".join(notes)


def _life_charts(sheet: Sheet) -> None:
    frame.section(sheet, "Returns over the project's life")
    row, half = sheet.take_rows(2 * _CHART_ROWS), GRID_COLS // 2
    width, height = half * GRID_PIXELS - 4, _CHART_ROWS * 20 - 4
    table = _life_table(sheet.book)
    years, later = table.column(0), table.part(1, 0, table.rows - 1, table.cols)

    chart = Chart("straight scatter", "Cumulative cash after tax, by year", WHOLE_MILLIONS_AXIS)
    chart.add("Project", years, table.column(1))
    chart.add("Shareholders", years, table.column(2))
    chart.axis("x", "", "0", min=0)
    chart.place(sheet, row, 0, width, height)

    chart = Chart("straight scatter", "Revenue against ageing, by year")
    chart.add("Revenue", later.column(0), later.column(3))
    chart.add("State of health (right)", later.column(0), later.column(4), styles.AMBER, y2_axis=True)
    chart.axis("x", "", "0", min=0)
    chart.axis("y", "", MILLIONS_AXIS, min=0)
    chart.axis("y2", "", "0%", min=0)
    chart.place(sheet, row + _CHART_ROWS, 0, width, height)
    _waterfall(sheet.book).place(sheet, row, half, width + 3, 2 * _CHART_ROWS * 20 - 4)


def _life_table(book: Book) -> Area:
    """Rows past the end of life repeat its last year, so an XY chart stops there."""
    lines = ("project_cumulative", "equity_cumulative", "revenue", "state_of_health")
    sheet, top = workings(book, "By year: cumulative project and shareholder cash, revenue and health", _LIFE_ROWS)
    for year in range(_LIFE_ROWS):
        shown = sheet.put(top + year, 0, Formula(f"=MIN({year},SUM(line_operating))"), styles.LEFT).relative
        points = [Formula(f"=IF(has_returns,INDEX(line_{key},1,{shown}+1),0)") for key in lines]
        sheet.put_row(top + year, 1, points, styles.DECIMAL)
    return Area(sheet.name, top, 0, _LIFE_ROWS, 1 + len(lines))


def _waterfall(book: Book) -> Chart:
    """Stacked bars on a clear base, because Excel's own waterfall chart is lost on other viewers.

    A bar that crosses zero is drawn as a part above it and a part below.
    """
    amounts = {label: f"IF(has_returns,{total},0)" for label, total in _CASH_STEPS.items()}
    steps = frame.without_zeros(book, "From revenue to shareholder cash, over the whole life", amounts)
    headings = ["Step", "Amount", "Low", "High", "Base", "In", "In, below", "Out", "Out, below", "Net", "End"]
    sheet, table = frame.working_table(book, "The bars of those steps", headings, steps.rows)
    for i in range(steps.rows):
        amount, low, high, end = (table.cell(i, col).relative for col in (1, 2, 3, 10))
        step = steps.cell(i).local
        net = f'{step}="{[*_CASH_STEPS][-1]}"'
        start = f"IF({net},0,{table.cell(i - 1, 10).relative})" if i else "0"
        above, below = f"MAX({high},0)-MAX({low},0)", f"MIN({low},0)-MIN({high},0)"
        bars = [f"IF(AND(NOT({net}),{amount}{side}0),{part},0)" for side in (">", "<") for part in (above, below)]
        label = sentence("{step}   {x:tenths}", step=step, x=f"{amount}/10^6")
        formulas = [
            f'IF({step}="","",{label})',
            steps.cell(i, 1).local,
            f"MIN({start},{end})",
            f"MAX({start},{end})",
            f"MAX({low},0)+MIN({high},0)",
            *bars,
            f"IF({net},{amount},0)",
            f"{start}+{amount}",
        ]
        sheet.put_row(table.row + i, 0, [Formula(f"={formula}") for formula in formulas], styles.WHOLE)

    chart = Chart("stacked bar", "From revenue to shareholder cash, $M over the life", "#,##0,,", legend=False)
    chart.add("Base", table.column(0), table.column(4), fill={"none": True})
    for col, colour in enumerate((styles.TEAL, styles.TEAL, styles.RED, styles.RED, styles.NAVY), 5):
        chart.add(headings[col], table.column(0), table.column(col), colour)
    return chart
