"""The financial model: inputs and earnings in, yearly lines and returns out, for one project or many at once."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from operator import attrgetter
from typing import Any, TypedDict

import numpy as np

from bess_xl.arrays import Floats
from bess_xl.errors import InputError
from bess_xl.finance import ageing, contracts, costs, debt, returns, revenue, risk, statements, timeline
from bess_xl.finance.breakeven import SEARCHES, Solution, solve
from bess_xl.finance.earnings import Earnings
from bess_xl.finance.evaluator import Model, Rules, input_cells
from bess_xl.finance.formulas import Value, contents, numbers
from bess_xl.inputs import SPECS, Inputs
from bess_xl.inputs.revenue import outlook_in_use
from bess_xl.wording import pieces, say


def _from_every_subject(name: str) -> list[Any]:
    subjects = (costs, debt, returns, ageing, contracts, revenue, risk, statements, timeline)
    return [each for subject in subjects for each in getattr(subject, name, ())]


# Every section of rows, in the order of the Financial sheet.
STATEMENTS = (
    ("Sources and uses, when operation begins", statements.SOURCES_AND_USES),
    ("Your own rows: type here, in dollars of each year, and every sheet follows", contracts.OWN + ageing.OWN),
    ("Income statement, on the tax basis", statements.INCOME),
    ("Project cash flow, without debt", statements.PROJECT_CASH),
    ("Shareholder cash flow", statements.EQUITY_CASH),
    ("Cash waterfall, in the years of operation", statements.CASH_WATERFALL),
    ("Balance sheet, on the tax basis, with all free cash paid out", statements.BALANCE_SHEET),
    ("Debt schedule", debt.SCHEDULE),
    ("Sizing the loan", debt.SIZING),
    ("Risk: one bad year", risk.BAD_YEARS),
    ("Risk: the whole life", risk.BAD_LIVES),
    ("CAPEX and the tax credit", costs.CAPITAL),
    ("OPEX", costs.OPEX),
    ("Ageing", ageing.AGEING),
    ("Augmentation", ageing.AUGMENTATION),
    ("A new battery's year, from the dispatch", revenue.EARNINGS),
    ("Outlook, and your own revenue curve", revenue.OUTLOOK),
    ("Market revenue", revenue.REVENUE),
    ("Capacity payments and the contract", contracts.CONTRACT),
    ("Tax workings", costs.TAX),
    ("Levelised cost", costs.STORAGE_COST),
    ("Checks", statements.CHECKS),
)
APPENDIX = (
    ("Finding the IRRs (from here on, columns are not years unless a row says so)", returns.SEARCH),
    ("Automatic inputs", _from_every_subject("AUTOMATIC")),
    ("Constants", _from_every_subject("CONSTANTS")),
)
WARNINGS = _from_every_subject("WARNINGS")
RULES = Rules([*timeline.HEADING, *returns.RESULTS, *(row for _, rows in (*STATEMENTS, *APPENDIX) for row in rows)])


HEADLINE = ("year1_revenue", "project_irr", "equity_irr", "project_npv")
_OF_CASES = {f"{name}_{row.key}": (name, row.key) for name in risk.CASES for row in returns.RESULTS}
_SOUND_WORKBOOK = {"input_fault": "", "invalid_inputs": "", "formulas_changed": ""}
"""Python refuses the inputs of which a workbook must warn, and nobody edits its formulas."""


class OperatingYear(TypedDict):
    """One year of operation, in the dollars of that year."""

    year: int
    """The calendar year."""
    state_of_health: float
    """Usable energy as the year begins, over nameplate."""
    contract_revenue: float
    """The contract's price on the contracted share."""
    revenue: float
    p90_revenue: float
    p99_revenue: float
    ebitda: float
    cfads: float
    """Cash flow available for debt service: EBITDA less augmentation, before income tax."""
    debt_service: float
    dscr: float | None
    p90_dscr: float | None
    """Cover if this is a year that nine in ten beat."""
    p99_dscr: float | None
    project_cash: float
    equity_cash: float


@dataclass(frozen=True)
class Results:
    """One project's returns. Money is dollars and rates are fractions; `None` where a figure does not exist."""

    year1_revenue: float | None
    project_irr: float | None
    equity_irr: float | None
    project_npv: float | None
    project_payback: int | None
    equity_payback: int | None
    equity_npv: float | None
    """At the cost of equity."""
    wacc: float
    """The rate that discounts `project_npv`: WACC, or `discount_rate` where that is given."""
    gross_capex: float
    debt_amount: float | None
    minimum_dscr: float | None
    levelised_cost: float | None
    """$/MWh delivered."""
    breakeven_revenue: float | None
    """The year-1 revenue at which project NPV is zero, every later year moving in proportion."""
    breakeven_capex_per_kw: float | None
    warnings: list[str] = field(default_factory=list)
    loan_life_cover: float | None = None
    """The present value of CFADS over the debt term, at the loan's interest rate, over the loan."""
    sources: dict[str, float] = field(default_factory=dict)
    """Where the money of year 0 comes from."""
    uses: dict[str, float] = field(default_factory=dict)
    """What it pays for."""
    yearly: list[OperatingYear] = field(default_factory=list)
    breakeven_toll: float | None = None
    """$/kW-year: the toll, on the contract's share and term, at which shareholders earn the cost of equity."""
    breakeven_contract_price: float | None = None
    """The same for the kind of contract that is chosen, or for a toll if the project is merchant."""
    affordable_spend: float | None = None
    """The further sum in year 0, treated as land is, at which shareholders just earn the cost of equity."""
    hurdle_capex_per_kw: float | None = None
    """The `capex_per_kw` at which they do."""
    unserved_year: int | None = None
    """The first year in which a typed loan gets nothing because CFADS is negative. `minimum_dscr` leaves it out."""
    chance_of_hurdle: float | None = None
    """That shareholders earn the cost of equity, as market revenue varies around the base case."""
    minimum_p90_dscr: float | None = None
    minimum_p99_dscr: float | None = None
    contracted_dscr: float | None = None
    """The lowest cover on contracted cash alone, while the contract runs."""


class Arrays:
    """Arrays by key, each worked out when it is read."""

    def __init__(self, read: Callable[[str], Floats]) -> None:
        self._read = read

    def __getitem__(self, key: str) -> Floats:
        return self._read(key)


def _figure_of(key: str) -> Any:
    return property(lambda projection: projection.figures[key])


@dataclass(frozen=True, eq=False)
class Projection:
    """Arrays have one row a project, and NaN where a figure does not exist. Each is worked out when first read."""

    inputs: Inputs
    earnings: Earnings
    model: Model
    count: int
    _solutions: dict[str, Solution] = field(default_factory=dict, init=False)
    _cases: dict[str, "Projection"] = field(default_factory=dict, init=False)

    year1_revenue = _figure_of("year1_revenue")
    project_npv = _figure_of("project_npv")
    project_irr = _figure_of("project_irr")
    equity_irr = _figure_of("equity_irr")
    project_payback = _figure_of("project_payback")
    equity_payback = _figure_of("equity_payback")

    @property
    def lines(self) -> Arrays:
        """(projects, 31) by the key of a row: years 0 to 30. Costs are positive."""
        return Arrays(lambda key: self._for_each(numbers(self.model[key]).T))

    @property
    def figures(self) -> Arrays:
        """(projects,) by the key of a row with no year, a breakeven, an input with its automatic value, or a result
        in one of `risk.CASES`, such as `p90_equity_npv`."""
        return Arrays(self._figure)

    def plain(self, keys: Iterable[str], i: int = 0) -> dict[str, Any]:
        """Some of one project's figures, with `None` for one that does not exist."""
        return {key: _plain(self.figures[key][i]) for key in keys}

    @property
    def headline(self) -> dict[str, float | None]:
        """The four figures by which one project's cases are compared."""
        return self.plain(HEADLINE)

    def changed(self, formulas: Mapping[str, str], **more: Value) -> "Projection":
        """With these in place of some inputs or rows. They read this projection, whose `inputs` the new one keeps."""
        return replace(self, model=self.model.varied(self.model.values_of(formulas, **more)))

    def case(self, name: str) -> "Projection":
        """One of `risk.CASES`, which must serve this projection's loan."""
        if name not in self._cases:
            self._cases[name] = self.changed({key: f"{{{key}}}" for key in debt.LOAN} | risk.CASES[name])
        return self._cases[name]

    def solution(self, key: str) -> Solution:
        """The search for a breakeven."""
        if key not in self._solutions:
            self._solutions[key] = solve(self.model, SEARCHES[key])
        return self._solutions[key]

    def blocked(self, i: int = 0) -> str:
        """Why a project has no results, as its workbook says it. Empty if it has them."""
        return str(self._cell(self.model["blocked"], i) or "")

    def warnings(self, i: int = 0) -> list[str]:
        if self.blocked(i):
            return []
        raised = (each.words for each in WARNINGS if self._cell(self.model.calculate(each.condition), i))
        return [
            say(words, **{key: self._cell(self.model[key], i) for _, key, _ in pieces(words) if key})
            for words in raised
        ]

    def results(self, i: int = 0) -> Results:
        """One project in plain numbers. For thousands of projects, read the arrays instead."""
        figures: dict[str, Any] = {
            each.name: _plain(self.figures[each.name][i], whole=each.type == int | None)
            for each in fields(Results)
            if each.name not in ("warnings", "sources", "uses", "yearly")
        }
        if self.blocked(i):
            return Results(**figures)
        lines = {key: self.lines["calendar_year" if key == "year" else key][i] for key in OperatingYear.__annotations__}
        years = range(1, int(self.figures["life"][i]) + 1)
        yearly: Any = [{key: _plain(line[t], whole=key == "year") for key, line in lines.items()} for t in years]
        sources, uses = self.plain(statements.SOURCES, i), self.plain(statements.USES, i)
        return Results(**figures, warnings=self.warnings(i), sources=sources, uses=uses, yearly=yearly)

    def _figure(self, key: str) -> Floats:
        if key in SEARCHES:
            value = self.solution(key).answer
        elif key in _OF_CASES:
            name, result = _OF_CASES[key]
            value = self.case(name).model[result]
        elif key == "chance_of_hurdle":
            npvs = {f"{level}_equity_npv": self.case(level).model["equity_npv"] for level in risk.LEVELS}
            value = self.model.calculate(risk.CHANCE_OF_HURDLE, **npvs)
        elif key == "debt_amount":  # The statements need a number in its row, even where no result may be shown.
            value = self.model.calculate("IF(ISNUMBER({year1_revenue}),{debt_amount},{year1_revenue})")
        else:
            value = self.model[key]
        return self._for_each(np.reshape(numbers(value), (-1, 1)))[:, 0]

    def _for_each(self, rows: Floats) -> Floats:
        return np.broadcast_to(rows.astype(float, copy=False), (self.count, rows.shape[-1]))

    def _cell(self, value: Value, i: int) -> Any:
        return np.broadcast_to(contents(value), self.count)[i]


def evaluate(
    inputs: Inputs, earnings: Earnings, *, loan_of: Projection | None = None, given: Mapping[str, Any] | None = None
) -> Projection:
    """Price every project in `earnings` on the same inputs.

    With `loan_of`, no loan is sized: every project must serve that projection's, and has its life and fade.
    `given` takes the place of inputs or rows by key, as numbers or in the shapes of `figures` and `lines`.
    """
    _check_outlook(inputs, earnings)
    own = {key: np.asarray(value, dtype=float).T[()] for key, value in (given or {}).items()}
    if loan_of:
        own = {key: loan_of.model[key] for key in ("life_years", "capacity_fade", *debt.LOAN)} | own
    cells = {**revenue.earnings_cells(earnings), **revenue.outlook_cells(earnings.outlooks), **own}
    count = np.broadcast_shapes((1,), *{numbers(value).shape[-1:] for value in cells.values()})[0]
    return Projection(inputs, earnings, Model(RULES, _SOUND_WORKBOOK | input_cells(inputs) | cells), count)


def evaluate_each(inputs: Sequence[Inputs], earnings: Earnings) -> Projection:
    """Price projects that have their own inputs, as one batch. `earnings` has a row for each, or one for all.

    The projection's `inputs` are the first project's.
    """
    first = inputs[0]
    columns = zip(SPECS, zip(*map(attrgetter(*SPECS), inputs), strict=True), strict=True)
    differing = [key for key, values in columns if values.count(values[0]) < len(inputs)]
    for each in {(each.outlook, each.operation_year, each.construction_year): each for each in inputs}.values():
        _check_outlook(each, earnings)
    automatic: dict[str, Any] = {key: None for key in differing if SPECS[key].automatic}
    shared = evaluate(replace(first, **automatic), earnings).model
    return Projection(first, earnings, shared.batch([input_cells(each, differing) for each in inputs]), len(inputs))


def with_automatic_values(inputs: Inputs, earnings: Earnings | None = None) -> Inputs:
    """The same inputs with the automatic ones filled in, so that they no longer follow the others.

    Life and fade follow the cycles in one project's `earnings`, or without them, the most that the inputs allow. The
    capture belongs to an outlook, and stays automatic.
    """
    model = Model(RULES, {**input_cells(inputs), **revenue.earnings_cells(earnings or Earnings())})
    keys = [key for key in RULES.automatic if key != "outlook_capture"]
    found: dict[str, Any] = {key: _plain(model[key], whole=SPECS[key].kind == "whole") for key in keys}
    return replace(inputs, **found)


def earnings_for(inputs: Inputs, year1_revenue: Floats | float) -> Earnings:
    """Earnings that give this market revenue in year 1. With no schedule to go by, they age as a rule's spread does."""
    if inputs.contract == "swap" and inputs.swap_spread is None:
        raise InputError(
            "A swap pays the market's spread, which a first-year revenue does not give.",
            "Enter Spread that the swap pays (swap_spread), or run the model at a node.",
        )
    each = evaluate(inputs, Earnings(spread=1.0)).lines["traded_revenue"][0, 1]
    if each <= 0:
        raise InputError(
            "A battery whose Availability (availability) is 0% cannot earn the revenue given.",
            "Enter an availability above 0%.",
        )
    return Earnings(spread=year1_revenue / each)


def calendar_years(inputs: Inputs) -> Floats:
    """Those of years 0 to 30."""
    return evaluate(inputs, Earnings()).lines["calendar_year"][0]


def _check_outlook(inputs: Inputs, earnings: Earnings) -> None:
    name = outlook_in_use(inputs)
    if name and np.any(earnings.takes_outlook):
        found = [outlook for outlook in earnings.outlooks if outlook.name.lower() == name.lower()]
        if not found:
            raise InputError(f"The outlook {name} was not run for these earnings.", "Run the study again with it.")
        revenue.check_start(inputs, found[0].name, found[0].years[0])


def _plain(value: Any, *, whole: bool = False) -> float | None:
    return None if np.isnan(value) else int(value) if whole else float(value)
