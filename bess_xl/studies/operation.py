"""A battery run on one node's prices, and the year of earnings that stands for it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bess_xl.arrays import Floats
from bess_xl.dispatch.checker import check_outcome
from bess_xl.dispatch.limits import Plan
from bess_xl.dispatch.outcome import Outcome, settle
from bess_xl.dispatch.panel import Accuracy, dispatch
from bess_xl.errors import PriceError
from bess_xl.finance.earnings import Earnings
from bess_xl.inputs.battery import needs_real_time
from bess_xl.inputs.catalogue import SPECS, Inputs
from bess_xl.markets.clock import Calendar
from bess_xl.markets.operators import PRODUCTS, operator_named, shares
from bess_xl.prices.days import YEAR_DAYS, count_days, holds_a_year, name_days
from bess_xl.prices.panel import Prices
from bess_xl.seconds import HOUR
from bess_xl.studies.life import Life, dispatch_life

MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
BEST_DAYS, MUCH_REVENUE = 0.01, 0.25
"""A result leans on a few days when this share of them earns that share of it."""


@dataclass(frozen=True, eq=False)
class Operation:
    """Revenues are dollars over the whole period, before availability and auxiliaries."""

    prices: Prices
    inputs: Inputs
    outcome: Outcome
    warnings: list[str]
    accuracy: Accuracy = Accuracy.LIVE
    """Of the later points of its life."""

    @cached_property
    def life(self) -> Life:
        """The battery at later points of its life. They are dispatched when first asked for."""
        return dispatch_life(self.prices, self.inputs, self.accuracy, new=self.outcome)

    @cached_property
    def earnings(self) -> Earnings:
        """On past prices, with no outlook."""
        return self.life.earnings(self.weights)

    @cached_property
    def weights(self) -> Floats:
        return day_weights(self.prices.calendar, self.inputs.weight_months)

    @property
    def notes(self) -> list[str]:
        """Facts about this dispatch that ask nothing of the user."""
        prices, outcome, inputs, notes = self.prices, self.outcome, self.inputs, []
        operator = operator_named(prices.calendar.operator)
        if outcome.real_time is not None and outcome.real_time.step_hours == 1 and operator.real_time_seconds < HOUR:
            notes.append("Only hourly real-time prices are stored, so moves within the hour earn nothing.")
        no_history = prices.warm_up is None or np.isnan(prices.warm_up.day_ahead).all()
        if inputs.method.forecasts and no_history and len(prices.calendar.days) < YEAR_DAYS:
            notes.append("There are no prices before the period, so the backtest rests on its first day and learns.")
        if outcome.ancillary_revenue:
            notes.append(
                "Ancillary revenue takes past clearing prices as given and counts no deployment. These markets are "
                "shallow, and their prices have fallen as batteries were built."
            )
        if outcome.unproved_share:
            left = f"up to {outcome.unproved_share:.3%}" if math.isfinite(outcome.unproved_share) else "somewhat"
            notes.append(
                "The search for the best schedule through negative prices ran out of time. "
                f"This one is feasible, but the best could earn {left} more."
            )
        return notes

    @property
    def dispatch_revenue(self) -> float:
        return float(self.outcome.revenue.sum())

    @property
    def day_ahead_revenue(self) -> float:
        return float(self.outcome.day_ahead_revenue.sum())

    @property
    def real_time_revenue(self) -> float:
        return float(self.outcome.real_time_revenue.sum())

    @property
    def cycles_per_year(self) -> float:
        return float((self.weights * self.outcome.cycles).sum())


def operate(
    prices: Prices, inputs: Inputs, accuracy: Accuracy = Accuracy.LIVE, position: Plan | None = None
) -> Operation:
    """Dispatch by `inputs.strategy`, or keep to a known `position`. The outcome has passed the independent checker."""
    if needs_real_time(inputs) and prices.real_time is None:
        raise PriceError(f"The {inputs.strategy} strategy needs real-time prices, as it is set.", "Supply them.")
    if shares(inputs).keys() - prices.ancillary.keys() and (prices.ancillary or not inputs.ancillary_where_stored):
        raise PriceError("Selling ancillary services needs their clearing prices.", "Supply them.")
    outcome = settle(prices, inputs, position) if position else dispatch(prices, inputs)
    check_outcome(outcome, prices, inputs)
    warnings = _few_days_warnings(prices.calendar, outcome.revenue)
    if inputs.ancillary_depth and prices.ancillary:
        warnings += _idle_share_warnings(prices.calendar, inputs)
    if inputs.method.is_rule and (inputs.max_cycles_per_day or 1) < 1:
        warnings.append("The window rule makes whole cycles, so it runs one a day. Set Most cycles a day to 1 or more.")
    return Operation(prices, inputs, outcome, warnings, accuracy)


def day_weights(calendar: Calendar, weight_months: bool, counts: Floats | None = None) -> Floats:
    """How many days of a year each day stands for; they sum to 365.

    `counts` says how often each day is drawn: `calendar.years == 2023` for one year alone, or a row for each
    resampled year. With `weight_months`, each calendar month that is present counts by its length.
    """
    weights = np.ones(len(calendar.days)) if counts is None else np.asarray(counts, dtype=float)
    if weight_months:
        drawn = weights @ (calendar.months[:, None] == np.arange(1, 13))
        weights = weights * (MONTH_DAYS / np.where(drawn > 0, drawn, 1))[..., calendar.months - 1]
    return weights * (YEAR_DAYS / weights.sum(axis=-1, keepdims=True))


def _few_days_warnings(calendar: Calendar, revenue: Floats) -> list[str]:
    count, total = math.ceil(len(revenue) * BEST_DAYS), revenue.sum()
    best = np.sort(np.argsort(revenue)[-count:])
    # In a short period one day is a large share by arithmetic alone.
    if total <= 0 or not holds_a_year(calendar.days) or revenue[best].sum() < MUCH_REVENUE * total:
        return []
    return [
        f"The best {count_days(count)} of {len(revenue):,} earned {revenue[best].sum() / total:.0%} of the revenue "
        f"({name_days(calendar.days[best], 3)}). Use Days to leave out (exclude_dates) or Price cap (price_cap) to see "
        "the result without such spikes."
    ]


def _idle_share_warnings(calendar: Calendar, inputs: Inputs) -> list[str]:
    warnings = []
    for name, share in shares(inputs).items():
        spec = SPECS[f"{name.lower()}_share"]
        usual = getattr(spec, inputs.preset)
        if share != usual and (most := PRODUCTS[name].depth(calendar, inputs.power_mw).max()) <= min(share, usual):
            warnings.append(
                f"{spec.label} ({spec.key}) has no effect, as the market's depth allows at most {most:.0%} of power. "
                "Give a lower share, or set ancillary_depth to no."
            )
    return warnings
