"""The strategies side by side, for one battery on one node's days."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from bess_xl.dispatch.limits import Plan
from bess_xl.dispatch.outcome import Outcome
from bess_xl.dispatch.panel import Accuracy, is_slow
from bess_xl.errors import InputError, PriceError
from bess_xl.finance.earnings import Earnings
from bess_xl.finance.model import Projection, evaluate
from bess_xl.inputs import Inputs, battery
from bess_xl.inputs.battery import STRATEGIES, needs_real_time, takes_position
from bess_xl.prices.node import NodePrices, with_real_time
from bess_xl.store.contract import Store
from bess_xl.studies.operation import Operation, operate


@dataclass(frozen=True, eq=False)
class StrategyResult:
    strategy: str
    remark: str
    """What it does, or why it has no result."""
    operation: Operation | None = None
    capture: float | None = None
    """Its revenue over perfect foresight in the same markets. A rule that no battery could follow can pass 1."""
    projection: Projection | None = None

    def figures(self) -> dict[str, Any]:
        returns = self.projection.headline if self.projection else {}
        return {
            "role": STRATEGIES[self.strategy].role,
            "remark": self.remark,
            "capture": self.capture,
            **{key: getattr(self.operation, key, None) for key in ("dispatch_revenue", "cycles_per_year")},
            **{key: returns.get(key) for key in ("year1_revenue", "project_irr", "equity_irr")},
        }


@dataclass(frozen=True, eq=False)
class StrategyComparison:
    rows: dict[str, StrategyResult]
    """In the order of `STRATEGIES`."""
    strategy: str
    """The study's own."""

    @property
    def chosen(self) -> StrategyResult:
        return self.rows[self.strategy]

    @property
    def warnings(self) -> list[str]:
        method = STRATEGIES[self.strategy]
        ceiling = (
            f"{method.label} knows every price in advance, so this result is a ceiling. "
            "For a decision, choose the backtest, which uses only what was known at the time."
        )
        return [ceiling] * method.foresees

    def valued(self, earnings: Callable[[Operation], Earnings]) -> "StrategyComparison":
        """With each row's returns. `earnings` puts an operation on the study's source of revenue."""
        rows = dict(self.rows)
        for name, row in rows.items():
            if row.operation:
                rows[name] = replace(row, projection=evaluate(row.operation.inputs, earnings(row.operation)))
        return replace(self, rows=rows)

    def figures(self) -> dict[str, Any]:
        operation = self.chosen.operation
        assert operation is not None
        paid = operation.outcome.ancillary_revenue
        return {
            "cycles_per_year": operation.cycles_per_year,
            "capture": self.chosen.capture,
            "ancillary_revenue": {name: float(daily.sum()) for name, daily in paid.items()},
            "strategies": {name: row.figures() for name, row in self.rows.items()},
        }


def in_both_markets(store: Store, prices: NodePrices, inputs: Inputs) -> tuple[NodePrices, str]:
    """`prices` with real-time prices too if every day has them, and otherwise why it has not."""
    try:
        return with_real_time(store, prices, inputs), ""
    except PriceError as error:
        return prices, error.cause


Runs = dict[Inputs, Operation | str]
"""Each strategy's operation, or why there is none."""


def run_rivals(prices: NodePrices, lacking: str, inputs: Inputs) -> Runs:
    """The other strategies, on the same days and with every input that applies.

    `prices` and `lacking` are from `in_both_markets`. This needs no store, so another thread may do it. Foresight comes
    first, because its linear program can run while the caller's thread loads the kernels.
    """
    names = sorted(STRATEGIES.keys() - {inputs.strategy}, key=lambda name: not STRATEGIES[name].foresees)
    variants = [variant for name in names if not _shares_position(prices, inputs, variant := _variant(inputs, name))]
    return {variant: _run(prices, lacking, inputs, variant) for variant in variants}


def _shares_position(prices: NodePrices, inputs: Inputs, variant: Inputs) -> bool:
    """Foresight of both markets begins with the position that foresight of the day-ahead market keeps to."""
    both = inputs.method.foresees and inputs.method.both_markets and not (inputs.solve_milp or prices.real_time_only)
    return both and variant.method.foresees and not needs_real_time(variant)


def _run(
    prices: NodePrices, lacking: str, inputs: Inputs, variant: Inputs, position: Plan | None = None
) -> Operation | str:
    try:
        battery.check(variant)
    except InputError:
        return "The rule needs a duration of 1 to 11 whole hours"
    if needs_real_time(variant) and lacking:
        return lacking
    if prices.real_time_only and variant.method.both_markets:
        return "It needs day-ahead prices too"
    slow = is_slow(replace(variant, ancillary_services=bool(prices.ancillary) and inputs.sells_services))
    if slow and variant.method.both_markets and not needs_real_time(inputs):
        return "Slow with a daily cap or ancillary services: choose it to run it"
    # These rows are values, so they need only the points of the life that the inputs reach.
    return operate(prices, variant, Accuracy.ESTIMATE if slow else Accuracy.EXACT, position)


def compare_strategies(
    prices: NodePrices, lacking: str, operation: Operation, rivals: Runs | None = None
) -> StrategyComparison:
    """The study's `operation` beside the other strategies'. `rivals` are from `run_rivals`, if the caller has them."""
    inputs = operation.inputs
    known = (rivals or {}) | {inputs: operation}

    @cache
    def run(variant: Inputs) -> Operation | str:
        position = operation.outcome.position if _shares_position(prices, inputs, variant) else None
        return known.get(variant) or _run(prices, lacking, inputs, variant, position)

    def row(variant: Inputs) -> StrategyResult:
        if isinstance(found := run(variant), str):
            return StrategyResult(variant.strategy, found)
        two_markets = needs_real_time(variant) and not prices.real_time_only
        ceiling = found if variant.method.foresees else run(_ceiling(inputs, variant, two_markets))
        best = 0.0 if isinstance(ceiling, str) else ceiling.dispatch_revenue
        capture = found.dispatch_revenue / best if best > 0 else None
        return StrategyResult(variant.strategy, _remark(variant, prices, found.outcome), found, capture)

    return StrategyComparison({name: row(_variant(inputs, name)) for name in STRATEGIES}, inputs.strategy)


def _variant(inputs: Inputs, strategy: str) -> Inputs:
    if strategy == inputs.strategy:
        return inputs
    return replace(
        inputs,
        strategy=strategy,
        optimal_market="day_ahead",
        real_time_moves=False,
        solve_milp=False,
        ancillary_services=inputs.ancillary_services and not STRATEGIES[strategy].is_rule,
    )


def _ceiling(inputs: Inputs, variant: Inputs, real_time: bool) -> Inputs:
    if variant.method.is_rule and (inputs.max_cycles_per_day or 1) < 1:  # A rule makes whole cycles.
        inputs = replace(inputs, max_cycles_per_day=1.0)
    ceiling = _variant(inputs, "two_stage" if real_time else "optimal")
    return ceiling if real_time else replace(ceiling, optimal_market="day_ahead")


def _remark(inputs: Inputs, prices: NodePrices, outcome: Outcome) -> str:
    if inputs.method.is_rule:
        two_markets = inputs.method.both_markets and not prices.real_time_only
        how = "Sells at the better of two markets" if two_markets else "Sees each day's prices"
        if inputs.max_cycles_per_year is not None:
            return f"{how}, and ignores the yearly cap"
        if inputs.export_limit_mw or inputs.import_limit_mw:
            return f"{how}, and ignores site limits"
        return how if inputs.charge_first or two_markets else f"{how}, and may sell before it buys"
    markets = "day-ahead and real time" if needs_real_time(inputs) else "day-ahead"
    if prices.real_time_only or not takes_position(inputs):
        markets = "real time alone"
    sight = "No look-ahead" if inputs.method.forecasts else "Perfect foresight"
    return f"{sight}, {markets}{', with ancillary' * bool(outcome.ancillary_revenue)}"
