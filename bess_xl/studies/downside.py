"""How bad it could be: the cases of `finance.risk`, and each past year as evidence.

The loan is sized once, on the base case. Every case here must serve that loan, and has that battery's life and fade.
"""

from dataclasses import dataclass, replace
from typing import Any

from bess_xl.finance.earnings import Earnings
from bess_xl.finance.model import HEADLINE, Projection, evaluate
from bess_xl.finance.risk import CASES
from bess_xl.inputs.revenue import is_trailing
from bess_xl.prices.node import NodePrices
from bess_xl.studies.operation import Operation
from bess_xl.studies.past import Past

EVIDENCE = (
    "The defaults for revenue volatility and for the correlation between years were measured on eleven years of one "
    "Texas hub's daily spreads. That is thin evidence. Other markets have not been measured, and take both as "
    "assumptions. P90 does not cover a base case that is wrong."
)
AS_IT_HAPPENED = {"revenue_volatility": 0.0}
"""A past year's revenue is known, so a floor pays what it would have paid, and is no option."""


@dataclass(frozen=True, eq=False)
class PastYear:
    """A year of earnings that stands for every year of the life."""

    year: int
    days: int
    earnings: Earnings
    extreme: bool


@dataclass(frozen=True, eq=False)
class Downside:
    base: Projection
    years: list[PastYear]

    notes = (EVIDENCE,)

    def figures(self) -> dict[str, Any]:
        base, years = self.base, []
        for past in self.years:
            repeated = evaluate(base.inputs, past.earnings, loan_of=base, given=AS_IT_HAPPENED)
            years.append({"year": past.year, "days": past.days} | (_returns(repeated) or {}))
        return {"years": years, **{name: _returns(base.case(name)) for name in CASES}, "evidence": EVIDENCE}


def study_downside(base: Projection, prices: NodePrices, operation: Operation, past: Past) -> Downside:
    """The years are the base period's. A trailing period has too few to show, so it takes every stored year."""
    inputs, is_extreme = base.inputs, past.is_extreme
    if base.plain(["project_npv"])["project_npv"] is None:
        return Downside(base, [])
    if not is_trailing(inputs):
        past = replace(past, prices=prices, dispatched=prices.calendar, new=operation.outcome, life=operation.life)
    years = [
        PastYear(year, past.days[year - past.first_year], past.like_year(year, base.earnings, prices), is_extreme(paid))
        for year, paid in past.revenues.items()
    ]
    return Downside(base, years)


def _returns(case: Projection) -> dict[str, Any] | None:
    found = case.plain((*HEADLINE, "equity_npv", "minimum_dscr", "unserved_year"))
    unserved = found["unserved_year"]
    return None if found["project_npv"] is None else found | {"unserved_year": unserved and int(unserved)}
