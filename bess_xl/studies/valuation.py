"""A project's value at one node, from its prices to its returns, and the verdict on it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from bess_xl.dispatch.panel import Accuracy
from bess_xl.errors import InputError
from bess_xl.finance.earnings import Earnings
from bess_xl.finance.model import Projection, evaluate
from bess_xl.inputs import SPECS, Inputs, battery
from bess_xl.inputs.effect import DECIDE_EARNINGS
from bess_xl.prices.node import NodePrices, load_prices
from bess_xl.store.contract import Store
from bess_xl.studies.operation import Operation, operate
from bess_xl.studies.outlook import Outlooks, study_outlooks
from bess_xl.wording import say


@dataclass(frozen=True, eq=False)
class Valuation:
    """Each part is worked out when it is first read, which must be while the store is open."""

    store: Store
    inputs: Inputs
    accuracy: Accuracy = field(default=Accuracy.LIVE, kw_only=True)
    """Only a live dispatch can be priced again on other finance inputs."""

    @cached_property
    def prices(self) -> NodePrices:
        if not self.inputs.node and self.store.series():  # Of an empty store, `load_prices` says that instead.
            raise InputError("No node is chosen.", "Pick one from the Node list; `bess-xl nodes` shows them too.")
        return load_prices(self.store, self.inputs)

    @cached_property
    def operation(self) -> Operation:
        return operate(self.prices, self.inputs, self.accuracy)

    @cached_property
    def outlooks(self) -> Outlooks:
        return study_outlooks(self.store, self.prices, self.inputs, self.operation)

    @property
    def earnings(self) -> Earnings:
        return self.outlooks.earnings

    @cached_property
    def projection(self) -> Projection:
        return evaluate(self.inputs, self.earnings)

    @cached_property
    def headline(self) -> dict[str, float | None]:
        return self.projection.headline

    def with_inputs(self, inputs: Inputs, accuracy: Accuracy = Accuracy.LIVE) -> Self:
        """The same on other inputs. The battery is dispatched again, at `accuracy`, only if they need that."""
        battery.check(inputs)
        other = replace(self, inputs=inputs, accuracy=accuracy)
        if self.shares_dispatch(inputs):
            outlooks = replace(self.outlooks, inputs=inputs)
            vars(other).update(prices=self.prices, operation=self.operation, outlooks=outlooks)
        return other

    def shares_dispatch(self, inputs: Inputs) -> bool:
        keys = DECIDE_EARNINGS if self.accuracy is Accuracy.LIVE else SPECS
        return all(getattr(inputs, key) == getattr(self.inputs, key) for key in keys)


# The Summary builds the same verdict as a formula, from these wordings.
BY_IRR = (
    "Shareholders earn {irr:percent} a year{basis}, "
    "which {just}{verb}{verb_ending} their hurdle of {hurdle:percent}{but}."
)
BY_NPV = "Shareholders {verb} their hurdle of {hurdle:percent}{basis}, with an NPV of {npv}{but}."
ENERGY_ALONE = " on energy alone"
NOT_LATELY = ", but not on the latest year's prices"
TOO_FEW_PRICES = "There is no verdict, because returns need a year of prices."
OTHER_THAN_ENERGY = ("ancillary_revenue", "capacity_revenue", "contract_revenue")
NARROW_MARGIN = 0.001
"""An IRR this near the hurdle would read as equal to it."""
SMALL_AMOUNT = 1e5
"""A smaller sum is given in dollars, because in millions it could read as nothing."""


def amount(dollars: float) -> str:
    return say("{x:dollars}" if abs(dollars) < SMALL_AMOUNT else "{x:millions}", x=dollars)


def verdict(projection: Projection, lately: dict[str, float | None]) -> str:
    """The NPV at the hurdle decides. An IRR is quoted only if it agrees, which one of several roots may not.

    `lately` is the headline of the same project on the latest year's prices.
    """
    inputs, irr = projection.inputs, projection.headline["equity_irr"]
    hurdle, npv = inputs.cost_of_equity, float(projection.figures["equity_npv"][0])
    meets = npv >= 0
    fails_lately = (lately["project_npv"] or 0) < 0 if lately["equity_irr"] is None else lately["equity_irr"] < hurdle
    own = any(inputs.other_revenue or ()) or any(inputs.revenue_curve or ())
    energy_alone = not own and not any(projection.lines[key].any() for key in OTHER_THAN_ENERGY)
    return say(
        BY_IRR if irr is not None and (irr >= hurdle) == meets else BY_NPV,
        irr=irr,
        hurdle=hurdle,
        npv=amount(npv),
        basis=ENERGY_ALONE * energy_alone,
        just="just " * (irr is not None and abs(irr - hurdle) < NARROW_MARGIN),
        verb="meet" if meets else "miss",
        verb_ending="s" if meets else "es",
        but=NOT_LATELY * (meets and fails_lately),
    )
