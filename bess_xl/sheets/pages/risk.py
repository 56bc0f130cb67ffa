"""The Risk sheet: bad lives, bad years and past years, all against the loan of the base case; then the tornado."""

from bess_xl.finance.model import HEADLINE
from bess_xl.finance.risk import CASES, CHANCE_OF_HURDLE, EFFICIENCY, FACTORS, OPEX, moved, swing
from bess_xl.inputs import SPECS
from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.charts import FONT, MILLIONS_AXIS, Chart
from bess_xl.sheets.engine.layout import Area, Book, Formula, Sheet
from bess_xl.sheets.engine.styles import Style
from bess_xl.sheets.pages import tables
from bess_xl.sheets.pages.cases import add_case, earnings_block, put_figure
from bess_xl.sheets.pages.financial_rows import ADDRESSES, AREAS, model_formula
from bess_xl.sheets.pages.frame import across, hide_until_run, section, take_table, working_table, workings
from bess_xl.sheets.pages.input_cells import number_style
from bess_xl.sheets.pages.tables import COLS, FITTED
from bess_xl.sheets.report import Report
from bess_xl.studies.downside import AS_IT_HAPPENED, EVIDENCE, PastYear
from bess_xl.wording import quoted, sentence

MOST_YEARS = 8
"""Each past year is a live copy of the model, which every workbook carries, used or not."""
_CHART_ROWS = 19
_RETURNS = tables.figures(*HEADLINE, "equity_npv")
LIVES = {
    "p50": ("P50", "Half of all lives do better"),
    "p90": ("P90", "Nine lives in ten do better"),
    "p99": ("P99", "99 lives in 100 do better"),
    "no_credit": ("No tax credit", "The base case, if it fails the foreign-entity test"),
}
_YEARS = (
    ("Base case", "year1_revenue", "minimum_dscr", ""),
    ("P90 year", "p90_year_revenue", "minimum_p90_dscr", "Nine years in ten do better"),
    ("P99 year", "p99_year_revenue", "minimum_p99_dscr", "99 years in 100 do better"),
    ("Contracted cash alone", AREAS["secured_revenue"].cell(0, 1), "contracted_dscr", "Less any over-hedge"),
)
_SAME_PRICE_YEAR = {key: f"{{{key}}}" for key in ("market_index", "saturation", "ancillary_level", "premium_kept")}
"""A past year has the base case's year of prices, so its copy reads these lines on Financial."""
_SAME_PRICE_YEAR["level_position"] = "{past_position}"
_OVER_HEDGED = " The swap pays out more than the battery earns in some years, and those lose when prices are high."
_BANDS = (("P99 to P90", styles.ROSE), ("P90 to P50", "#7DBDC0"), ("P50 to P10", "#C9E3E4"))
# A loan that is sized to exactly 1.00x must not turn red through rounding.
_UNCOVERED = {"type": "cell", "criteria": "<", "value": 0.995, "format": Style(font_color=styles.RED, bold=True)}


def draw(book: Book, report: Report) -> None:
    sheet = tables.open_tables(book, "Risk", "Risk: how bad it could be")
    across(sheet, Formula(f"={risk_sentence()}"), styles.LEAD | styles.WRAP, 34)
    chart_row = sheet.take_rows(_CHART_ROWS)
    _lives(sheet)
    _bad_years(sheet)
    past = _past_years(sheet, report)
    _fan_data(book, report, past)
    fan_chart(book).place(sheet, chart_row, 0, tables.WIDTH_PIXELS - 2, _CHART_ROWS * 20 - 6)
    sheet.native.set_h_pagebreaks([sheet.next_row])
    _tornado(sheet)
    hide_until_run(sheet, report.study is not None)


def fan_chart(book: Book) -> Chart:
    """Revenue in each year from P99 to P10, after what past years would have paid. Draw the Risk sheet first."""
    table = book.area("fan_data")
    years = table.column(0)
    chart = Chart("stacked column", "Year-1 revenue on past prices, and the range of each year ahead", MILLIONS_AXIS)
    chart.add("Past prices, after declines to year 1 and any contract", years, table.column(1), styles.GREY, gap=15)
    chart.add("Below P99", years, table.column(2), fill={"none": True}, gap=15)
    for col, (label, colour) in enumerate(_BANDS, 3):
        chart.add(label, years, table.column(col), colour, gap=15)
    base = Chart("line", "")
    base.add("Base case", years, table.column(3 + len(_BANDS)), styles.NAVY)
    chart.native.combine(base)
    chart.native.set_legend({"position": "bottom", "font": FONT, "delete_series": [1]})
    chart.axis("x", num_font=FONT | {"rotation": -45})
    return chart


def risk_sentence() -> str:
    chance = sentence(
        "Shareholders have a {chance_of_hurdle:whole_percent} chance of earning {cost_of_equity:percent}. Their NPV is "
        "{equity_npv:millions} in the base case, and {p90_equity_npv:millions} or better in nine lives out of ten."
    )
    return f"IF(ISNUMBER(chance_of_hurdle),{chance},chance_of_hurdle)"


def _lives(sheet: Sheet) -> None:
    book, wanted = sheet.book, [key for _, key, _ in _RETURNS]
    section(sheet, "Over the whole life")
    tables.heading_row(sheet, "Case", [label for label, _, _ in _RETURNS])
    _put_case(sheet, "Base case", [(Formula(f"={key}"), style) for _, key, style in _RETURNS], "The expected value")
    for name, (label, remark) in LIVES.items():
        case = add_case(book, f"Risk: {label}", formulas=CASES[name], same_loan=True, wanted=wanted)
        line = _put_case(sheet, label, case.results(_RETURNS), remark)
        for col, key in enumerate(wanted):
            book.define(f"{name}_{key}", line.cell(0, col))
    good = add_case(book, "Risk: P10", formulas=CASES["p10"], same_loan=True, wanted=["equity_npv"])
    npvs = {f"{name}_equity_npv": book.names[f"{name}_equity_npv"] for name in LIVES}
    known = {**ADDRESSES, **npvs, "p10_equity_npv": good.area("equity_npv")}
    book.define("chance_of_hurdle", put_figure(book, "Chance of meeting the hurdle", "%", CHANCE_OF_HURDLE, known))
    tables.note(
        sheet,
        "Each year's market revenue is the base case times a lognormal factor. Contract prices, capacity payments and "
        f"your own rows do not move, and every case must serve the loan of the base case. {EVIDENCE}",
    )


def _bad_years(sheet: Sheet) -> None:
    section(sheet, "In one bad year")
    tables.heading_row(sheet, "Case", ["Year-1 revenue", "Lowest debt cover"])
    first = sheet.next_row
    for label, revenue, cover, remark in _YEARS:
        paid = Formula(f"=IF(ISNUMBER(year1_revenue),{revenue},year1_revenue)")
        _put_case(sheet, label, [(paid, styles.DOLLARS), (Formula(f"={cover}"), styles.RATIO)], remark)
    sheet.native.conditional_format(first, 2, sheet.next_row - 1, 2, _UNCOVERED)

    lent = sentence("The loan is {debt_amount:millions} over {debt_term:plain} years, set by {loan_limit}.")
    none = sentence("There is no loan: {loan_limit} allows none.")
    unserved = sentence(" Every cover leaves out year {unserved_year:plain}, which loses money and repays nothing.")
    price = sentence(
        " Shareholders just earn their hurdle with a {kind} at ${breakeven_contract_price:whole}/kW-year.",
        kind='IF(code_contract="merchant","toll",code_contract)',
    )
    words = (
        f'IF(debt_amount>0,{lent},{none})&IF(ISNUMBER(unserved_year),{unserved},"")'
        f'&IF(AND(code_contract="swap",MIN({AREAS["exposed_revenue"]})<0),"{_OVER_HEDGED}","")'
        f'&IF(ISNUMBER(breakeven_contract_price),{price},"")'
    )
    across(sheet, Formula(f'=IF(ISNUMBER(year1_revenue),{words},"")'), styles.PLAIN | styles.WRAP, 28)


def _past_years(sheet: Sheet, report: Report) -> Area:
    """Returns the table, whose first two columns are the year and its revenue."""
    years = report.study.downside.years[-MOST_YEARS:] if report.study else []
    section(sheet, "If every year were like one past year")
    tables.heading_row(sheet, "Prices of", ["Year-1 revenue", "Lowest debt cover", "Against the base case", "Days"])
    table = Area(sheet.name, sheet.take_rows(MOST_YEARS), 0, MOST_YEARS, COLS)
    earnings = [past.earnings for past in years]
    cells = earnings_block(sheet.book, "downside_year_earnings", "Past years", MOST_YEARS, earnings)
    for i in range(MOST_YEARS):
        case = add_case(
            sheet.book,
            f"Past year {i + 1}",
            formulas={**AS_IT_HAPPENED, **_SAME_PRICE_YEAR},
            earnings=(cells.line(i), earnings[i] if i < len(years) else None),
            same_battery=True,
            same_loan=True,
            missing="No prices",
            wanted=["year1_revenue", "minimum_dscr"],
        )
        revenue = sheet.put(table.row + i, 1, case.result("year1_revenue"), styles.DOLLARS | FITTED).relative
        sheet.put(table.row + i, 2, case.result("minimum_dscr"), styles.RATIO | FITTED)
        against = f'=IF(AND(ISNUMBER({revenue}),N(year1_revenue)>0),{revenue}/year1_revenue,"")'
        sheet.put(table.row + i, 3, Formula(against), styles.RATIO | FITTED)
    look = styles.ROW | styles.YEAR | styles.LEFT
    sheet.block("downside_years", table.row, 0, (MOST_YEARS, 1), [[y.year] for y in years], look, hide_unused=True)
    days = [[past.days, _remark(past)] for past in years]
    looks = [styles.ROW | styles.WHOLE, *[styles.REMARK] * (COLS - 5)]
    sheet.block("downside_days", table.row, 4, (MOST_YEARS, len(looks)), days, looks)
    sheet.native.conditional_format(*table.column(2).corners, _UNCOVERED)
    tables.note(
        sheet,
        "Each row takes one calendar year's dispatch in place of the base period or any outlook. Inflation, declines, "
        "ageing and any contract apply as usual, so year 1 differs from what that year paid. Cover below 1 means that "
        f"the project cannot pay the loan. The latest {MOST_YEARS} years within your dates are shown.",
    )
    return table


def _remark(past: PastYear) -> str | None:
    if past.extreme:
        return "Extreme prices: do not plan on it"
    return "Part of a year, scaled up, which can mislead either way" if past.days < 365 else None


def _fan_data(book: Book, report: Report, past: Area) -> None:
    """A row for each past year, and then one for each year of the life. Rows that are not in use are hidden."""
    ahead = AREAS["revenue"].cols - 1
    sheet, top = workings(book, "Fan chart of revenue", 1)
    # One storm can pay forty ordinary years, and would flatten the rest. Its bar is cut short, and its label says so.
    tallest = f"=MAX(2*MAX({AREAS['p10_revenue']}),1.25*IFERROR(LARGE({past.column(1)},2),0))"
    sheet.put(top, 0, "Tallest bar")
    cap = sheet.put(top, 1, Formula(tallest), styles.DOLLARS).local
    headings = ["Year", "Past years", "Below P99", *(label for label, _ in _BANDS), "Base case"]
    table = book.define("fan_data", take_table(sheet, headings, MOST_YEARS + ahead))
    for i in range(MOST_YEARS):
        label, paid = past.cell(i, 0), f"N({past.cell(i, 1)})"
        cut = sentence(": {paid:millions}", paid=paid)
        formulas = (f'={label}&IF({paid}>{cap},{cut},"")', f"=MIN({paid},{cap})")
        sheet.put_row(table.row + i, 0, map(Formula, formulas), styles.DOLLARS)
    for year in range(1, ahead + 1):
        edges = [f"MAX({AREAS[f'{level}_revenue'].cell(0, year)},0)" for level in ("p99", "p90", "p50", "p10")]
        bands = [edges[0], *(f"{high}-{low}" for low, high in zip(edges, edges[1:], strict=False))]
        shown = [f"ISNUMBER(year1_revenue)*({each})" for each in (*bands, AREAS["revenue"].cell(0, year))]
        row = table.row + MOST_YEARS + year - 1
        sheet.put(row, 0, Formula(f'={AREAS["calendar_year"].cell(0, year)}&""'), styles.RIGHT)
        sheet.put_row(row, 2, [Formula(f"={formula}") for formula in shown], styles.DOLLARS)

    study = report.study
    used = (len(study.downside.years[-MOST_YEARS:]), int(study.projection.figures["life"][0])) if study else (0, 0)
    for name, row, rows, count in (("past", 0, MOST_YEARS, used[0]), ("ahead", MOST_YEARS, ahead, used[1])):
        sheet.block(f"shown_fan_{name}", table.row + row, table.cols, (rows, 1), [[None]] * count, hide_unused=True)


def _put_case(sheet: Sheet, label: str, figures: list[tuple[Formula, Style]], remark: str) -> Area:
    line = tables.put_figures(sheet, label, figures)
    sheet.put(line.row, 1 + line.cols, remark or None, styles.REMARK, cols=COLS - 1 - line.cols)
    return line


MEASURES = tables.figures("equity_irr", "project_irr", "project_npv")
_SIDES = ((-1, "lower"), (1, "higher"))
_FIRST_MEASURE, _TORNADO_ROWS = 4, 14
_UNITS = {"capex_per_kw": ", $/kW", OPEX: ", $/kW in year 1"}
_TORNADO_NOTE = (
    "Each row moves one input and works the whole model again, the loan's size included. The swings are inputs. "
    "A contract's price, your own rows and the years of a health table stay. Where a side has no IRR it has no bar, "
    "and the chart marks the input with *. A negative IRR can jump on a small change, so judge such a project by NPV."
)
_RISK = "{factor}: if it is {size} {side}, the NPV falls by {loss:millions}"


def _tornado(sheet: Sheet) -> None:
    book = sheet.book
    section(sheet, "What moves the returns most")
    charts_row = sheet.take_rows(_TORNADO_ROWS)
    table = _tornado_table(sheet)
    sides = [table.part(0, col, table.rows, 2) for col in range(_FIRST_MEASURE, COLS, 2)]

    width = tables.WIDTH_PIXELS // len(MEASURES)
    for i, (label, key, _) in enumerate(MEASURES):
        chart = _tornado_chart(book, key, label, table.column(0), sides[i])
        chart.place(sheet, charts_row, 0, width - 4, _TORNADO_ROWS * 20 - 6, width * i)
    tables.note(sheet, _TORNADO_NOTE)
    _largest_risk(book, sides[-1])


def _tornado_table(sheet: Sheet) -> Area:
    moved_headings = (f"{label},\ninput {side}" for label, _, _ in MEASURES for _, side in _SIDES)
    tables.heading_row(sheet, "Input", ["Now", "Lower", "Higher", *moved_headings], points=42)
    table = Area(sheet.name, sheet.take_rows(len(FACTORS) + 1), 0, len(FACTORS), COLS)
    wanted = [measure for _, measure, _ in MEASURES]
    for at, (factor, label) in enumerate(FACTORS.items(), table.row):
        now, style = f"{{{factor}}}", number_style(SPECS[factor])
        if factor == OPEX:
            now, style = "{first_opex}/{power_kw}", styles.TENTHS
        sheet.put(at, 0, label + _UNITS.get(factor, ""), styles.ROW)
        shown = [now, *(moved(factor, sign, now) for sign, _ in _SIDES)]
        sheet.put_row(at, 1, [model_formula(sheet, f'IFERROR({formula},"")') for formula in shown], styles.ROW | style)
        for j, (sign, side) in enumerate(_SIDES):
            case = add_case(sheet.book, f"Tornado: {label}, {side}", formulas=swing(factor, sign), wanted=wanted)
            for i, (_, measure, number) in enumerate(MEASURES):
                sheet.put(at, _FIRST_MEASURE + 2 * i + j, case.result(measure), number | FITTED)

    last = table.row + table.rows
    sheet.put_row(last, 0, ["Nothing moved", None, None, None], styles.TOTAL)
    for i, (_, measure, number) in enumerate(MEASURES):
        unmoved = [Formula(f"={measure}") for _ in _SIDES]
        sheet.put_row(last, _FIRST_MEASURE + 2 * i, unmoved, number | styles.TOTAL | styles.SHRINK)
    return sheet.book.define("tornado_table", table)


def _largest_risk(book: Book, npvs: Area) -> None:
    """Defines `largest_risk`: a phrase for the input that can take most off the NPV, or nothing."""
    sheet, top = workings(book, "What each input of the tornado can take off the NPV", len(FACTORS) + 1)
    table = Area(sheet.name, top, 0, len(FACTORS), 2)
    for i, (factor, label) in enumerate(FACTORS.items()):
        pair, loss = npvs.line(i), table.cell(i, 1).relative
        size = (
            sentence("{points:plain} points", points="100*N(tornado_efficiency_swing)")
            if factor == EFFICIENCY
            else sentence("{swing:whole_percent}", swing="N(tornado_swing)")
        )
        side = f'IF({pair.cell(0, 0)}<{pair.cell(0, 1)},"lower","higher")'
        name = quoted(label if label.isupper() else label.lower())
        words = Formula("=" + sentence(_RISK, factor=name, size=size, side=side, loss=loss))
        worst = Formula(f"=IF(COUNT(project_npv,{pair})=3,ROUND(project_npv-MIN({pair}),0),0)")
        sheet.put_row(top + i, 0, [words, worst], styles.WHOLE)
    words_of, losses = table.column(0).local, table.column(1).local
    largest = Formula(f'=IF(MAX({losses})>0,INDEX({words_of},MATCH(MAX({losses}),{losses},0)),"")')
    sheet.put(top + len(FACTORS), 0, largest, name="largest_risk")


def _tornado_chart(book: Book, key: str, label: str, labels: Area, sides: Area) -> Chart:
    """The changes from the unmoved result, widest first."""
    headings = ["Input", "Lower", "Higher", "Width", "Rank", "In order", "Input lower", "Input higher"]
    sheet, table = working_table(book, f"Tornado of {label}", headings, labels.rows)
    widths, ranks = table.column(3), table.column(4).local
    for i, name in enumerate(FACTORS.values()):
        pair = sides.line(i)
        lower, higher, width = (table.cell(i, col).relative for col in (1, 2, 3))
        absent = f"AND(ISNUMBER({key}),COUNT({pair})<2)"
        formulas = [
            f'"{name}"&IF({absent}," *","")',
            *(f"IF(COUNT({key},{pair.cell(0, j)})=2,{pair.cell(0, j)}-{key},0)" for j in range(2)),
            # An input that can take the IRR away altogether matters most.
            f"ROUND(ABS({lower})+ABS({higher}),6)+IF({absent},100,0)",
            f"SUMPRODUCT(--({widths.local}>{width}))+SUMPRODUCT(--({widths.cell(0).local}:{width}={width}))",
            *(f"INDEX({table.column(col).local},MATCH({i + 1},{ranks},0))" for col in range(3)),
        ]
        sheet.put_row(table.row + i, 0, [Formula(f"={formula}") for formula in formulas], styles.DECIMAL)

    title = f"{label}: change in {'$M' if key == 'project_npv' else 'points'}"
    absent = f'"{label}: "&{key}' if key == "project_npv" else f'"{label}: none, so read the NPV"'
    shown = sheet.put(table.row - 1, table.cols, Formula(f'=IF(ISNUMBER({key}),"{title}",{absent})'))
    chart = Chart("bar", f"={shown}")
    for col, colour in ((6, styles.AMBER), (7, styles.NAVY)):
        chart.add(headings[col], table.column(5), table.column(col), colour, overlap=100)
    figures = "0.0,,;-0.0,,;0" if key == "project_npv" else "0.0%;-0.0%;0"
    chart.axis("x", "", figures, num_font=FONT | {"size": 8, "rotation": -45})
    return chart
