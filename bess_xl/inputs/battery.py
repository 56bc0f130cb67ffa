"""Inputs that describe the battery and how it is dispatched."""

import re
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from bess_xl.errors import InputError
from bess_xl.inputs.declaration import declare, unless, when


@dataclass(frozen=True)
class Strategy:
    """What the rest of the package needs to know about a strategy, so that no other code compares their names."""

    label: str
    role: Literal["rule", "no look-ahead", "ceiling"]
    description: str
    """How it trades, as a workbook's notes say it."""
    both_markets: bool = False
    """It always trades on day-ahead and on real-time prices."""
    real_time_when: tuple[str, object] | None = None
    """The input, and its value, that makes it trade in real time."""

    @property
    def is_rule(self) -> bool:
        """It picks hours by rule and values them by the thesis's formula. The others schedule a physical battery."""
        return self.role == "rule"

    @property
    def forecasts(self) -> bool:
        """It plans on earlier days' prices, so it needs some from before the period."""
        return self.role == "no look-ahead"

    @property
    def foresees(self) -> bool:
        """It finds the best schedule on prices that it knows in advance."""
        return self.role == "ceiling"

    @property
    def needs_no_dates(self) -> bool:
        """It can trade one bare series of prices."""
        return self.foresees and not self.both_markets


STRATEGIES = {
    "windows": Strategy(
        "Window rule", "rule",
        "Each day the battery charges in the cheapest run of hours and discharges in the dearest run that does not "
        "overlap it, and from October to April a second time. The rule knows the day's prices in advance."),
    "hybrid": Strategy(
        "Hybrid rule", "rule",
        "The window rule, with each hour selling at the higher of the day-ahead and the mean real-time price. "
        "No trader can choose so after the fact: this is an upper bound.", both_markets=True),
    "backtest": Strategy(
        "Backtest", "no look-ahead",
        "Each decision uses only prices published before it was due, and is settled at the actual prices.",
        real_time_when=("real_time_moves", True)),
    "optimal": Strategy(
        "Perfect foresight", "ceiling",
        "The most profitable physical schedule on prices known in advance. This is a ceiling, not a forecast.",
        real_time_when=("optimal_market", "real_time")),
    "two_stage": Strategy(
        "Two-stage foresight", "ceiling",
        "The best day-ahead position, then the best re-dispatch on real-time prices. Both stages see the future, so "
        "this is a ceiling, not a forecast.", both_markets=True),
}  # fmt: skip
RULE_STRATEGIES = tuple(name for name, strategy in STRATEGIES.items() if strategy.is_rule)
LEAST_SITE_SHARE = 0.05
"""Of the battery's power. A lower import or export limit is taken for a slip, such as a share typed for MW."""
_RULE, _PHYSICAL = when("strategy", *RULE_STRATEGIES), unless("strategy", *RULE_STRATEGIES)
_SELLING = when("ancillary_services", True)


# fmt: off
@dataclass(frozen=True, kw_only=True)
class BatteryInputs:
    power_mw: float = declare(
        "Battery", "Power", "number", "MW", 100.0, low=0.001, high=10_000, dispatch=True,
        help="The most that the battery can draw from or deliver to the grid.")
    duration_hours: float = declare(
        "Battery", "Duration", "number", "hours", 2.0, low=0.25, high=24, dispatch=True,
        help="Hours of storage at full power. The window rules need whole hours.")
    round_trip_efficiency: float = declare(
        "Battery", "Round-trip efficiency", "rate", "", 0.93, 0.86, low=0.3, high=1, dispatch=True,
        help="Energy delivered over energy drawn, in the first year.")
    loss_side: str = declare(
        "Battery", "Side of the losses", "choice", "", "split", choices=("split", "charge"), dispatch=True,
        words=("Split evenly", "All on charging"), applies=(_PHYSICAL,),
        help="An even split takes the square root of the efficiency each way.")
    depth_of_discharge: float = declare(
        "Battery", "Depth of discharge", "rate", "", 0.95, low=0.1, high=1, dispatch=True,
        help="The usable share of stored energy. The study compares 95, 80, 65 and 50%. Less use lengthens life.")
    self_discharge: float = declare(
        "Battery", "Self-discharge", "rate", "a day", 0.0, low=0, high=0.2, dispatch=True, applies=(_PHYSICAL,),
        help="The share of the stored energy that leaks away in a day. Leave at zero when the efficiency includes it.")
    export_limit_mw: float | None = declare(
        "Battery", "Export limit", "number", "MW", None, optional=True, low=0.001, high=100_000, dispatch=True,
        applies=(_PHYSICAL,),
        help="The most that the grid connection lets the battery deliver, or promise as upward reserve.")
    import_limit_mw: float | None = declare(
        "Battery", "Import limit", "number", "MW", None, optional=True, low=0.001, high=100_000, dispatch=True,
        applies=(_PHYSICAL,),
        help="The most that the grid connection lets the battery draw, or promise as downward reserve.")
    auxiliary_share: float = declare(
        "Battery", "Auxiliary load", "rate", "of revenue", 0.06, 0.0, low=0, high=0.25,
        help="Cooling and controls. Leave at zero when the efficiency is measured at the meter.")
    availability: float = declare(
        "Battery", "Availability", "rate", "", 0.99, 0.98, low=0, high=1,
        help="The share of the year in which the battery can trade.")

    strategy: str = declare(
        "Dispatch", "Strategy", "choice", "", "windows", "backtest", choices=tuple(STRATEGIES), dispatch=True,
        words=tuple(strategy.label for strategy in STRATEGIES.values()),
        help="The window rule is the thesis's, and the hybrid rule its upper bound. The two with foresight are "
        "ceilings. The backtest uses only what was known at the time.")
    max_cycles_per_day: float | None = declare(
        "Dispatch", "Most cycles a day", "number", "cycles", None, optional=True, low=0.1, high=24, dispatch=True,
        help="Caps each day's delivered energy. Below 2 the window rules make one whole cycle a day. Life and fade "
        "follow the cycles that are run.")
    max_cycles_per_year: float | None = declare(
        "Dispatch", "Most cycles a year", "number", "cycles", None, optional=True, low=1, high=9000, dispatch=True,
        lender=365.0, applies=(_PHYSICAL,),
        help="A warranty's throughput limit: caps each calendar year's delivered energy. Not for the window rules.")
    independent_days: bool = declare(
        "Dispatch", "Independent days", "switch", "", False, dispatch=True,
        applies=(_PHYSICAL,),
        help="Start every day empty, instead of carrying charge over midnight.")
    degradation_cost: float = declare(
        "Dispatch", "Degradation cost", "money", "$/MWh", 0.0, low=0, high=1000, dispatch=True,
        applies=(_PHYSICAL,),
        help="A hurdle on each MWh delivered. It steers the schedule and is not a cash cost. "
        "Not for the window rules.")
    charge_first: bool = declare(
        "Dispatch", "Charge before discharge", "switch", "", False, True, dispatch=True,
        applies=(_RULE,),
        help="Makes the window rule buy before it sells within each day. The study's rule ignores the order.")
    weight_months: bool = declare(
        "Dispatch", "Weight calendar months", "switch", "", False, True, dispatch=True,
        help="Counts each calendar month by its length, so that a period with an extra summer does not flatter a year.")
    exclude_dates: str = declare(
        "Dispatch", "Days to leave out", "text", "dates", "", dispatch=True,
        help="Days or ranges that should not count, such as 2021-02-10 to 2021-02-20, 2023-08-17.")
    price_cap: float | None = declare(
        "Dispatch", "Price cap", "money", "$/MWh", None, optional=True, low=1, high=100_000, dispatch=True,
        help="Lowers every higher price to this before dispatch, to show the result without scarcity spikes.")
    optimal_market: str = declare(
        "Dispatch", "Market for optimal", "choice", "", "day_ahead", choices=("day_ahead", "real_time"), dispatch=True,
        words=("Day-ahead", "Real-time"), applies=(when("strategy", "optimal"),),
        help="The prices on which perfect foresight trades: hourly day-ahead, or 15-minute real-time alone.")
    real_time_moves: bool = declare(
        "Dispatch", "Real-time moves", "switch", "", False, dispatch=True,
        applies=(when("strategy", "backtest"),),
        help="Lets the backtest leave its day-ahead position in real time. It needs real-time prices.")
    solve_milp: bool = declare(
        "Dispatch", "Solve the MILP", "switch", "", False, dispatch=True,
        applies=(when("strategy", "optimal", "two_stage"),),
        help="Has the strategies with foresight prove their schedule best with a mixed-integer program. Slow, and it "
        "matters only at negative prices.")

    ancillary_services: bool = declare(
        "Ancillary services", "Sell ancillary services", "switch", "", False, dispatch=True,
        lender=True,
        help="Co-optimises day-ahead regulation and reserves with energy, where the market's products are known. "
        "Not for the window rules.")
    ancillary_where_stored: bool = declare(
        "Ancillary services", "Only where they can be sold", "switch", "", False, lender=True, dispatch=True,
        applies=(_SELLING,),
        help="With yes, the battery trades energy alone if its market has no stored ancillary prices, or its strategy "
        "cannot hold awards. With no, the run is refused.")
    ancillary_depth: bool = declare(
        "Ancillary services", "Limit awards by the market's depth", "switch", "", True, dispatch=True,
        applies=(_SELLING,),
        help="Gives the battery no more than its share of each product: the MW open to batteries on that day, over "
        "the fleet's MW and its own. With no, only the shares below limit it.")
    regup_share: float = declare(
        "Ancillary services", "Most Regulation Up", "rate", "of power", 0.25, low=0, high=1, dispatch=True,
        applies=(_SELLING,),
        help="The most power sold as this product in any hour. 0 leaves the product out.")
    regdn_share: float = declare(
        "Ancillary services", "Most Regulation Down", "rate", "of power", 0.25, low=0, high=1, dispatch=True,
        applies=(_SELLING,),
        help="The most power sold as this product in any hour. 0 leaves the product out.")
    rrs_share: float = declare(
        "Ancillary services", "Most Responsive Reserve", "rate", "of power", 0.5, low=0, high=1, dispatch=True,
        applies=(_SELLING,),
        help="The most power sold as RRS in any hour; 0 leaves the product out.")
    ecrs_share: float = declare(
        "Ancillary services", "Most Contingency Reserve", "rate", "of power", 0.5, low=0, high=1, dispatch=True,
        applies=(_SELLING,),
        help="The most power sold as ECRS in any hour, from its start on 2023-06-10; 0 leaves the product out.")
    nspin_share: float = declare(
        "Ancillary services", "Most Non-Spin", "rate", "of power", 0.5, low=0, high=1, dispatch=True,
        applies=(_SELLING,),
        help="The most power sold as Non-Spinning Reserve in any hour; 0 leaves the product out.")

    @property
    def method(self) -> Strategy:
        """The chosen strategy's entry in `STRATEGIES`."""
        return STRATEGIES[self.strategy]

    @property
    def sells_services(self) -> bool:
        """Whether ancillary services are asked for, and the strategy can hold awards."""
        return self.ancillary_services and not self.method.is_rule and takes_position(self)
# fmt: on


def needs_real_time(inputs: BatteryInputs) -> bool:
    switch = inputs.method.real_time_when
    return inputs.method.both_markets or (switch is not None and getattr(inputs, switch[0]) == switch[1])


def takes_position(inputs: BatteryInputs) -> bool:
    """Whether the battery trades day-ahead. Foresight of one market does not, if that market is real time."""
    return inputs.method.both_markets or not (inputs.method.foresees and needs_real_time(inputs))


_DAY = r"(\d{4}-\d\d?-\d\d?|\d\d?/\d\d?/\d{4})(?:[ T]00:00:00)?"
_RANGE = re.compile(rf"{_DAY}(?:\s*(?:to|\.\.|-|\u2013|:)\s*{_DAY})?", re.IGNORECASE)


def excluded_ranges(inputs: BatteryInputs) -> list[tuple[date, date]]:
    """The first and last day of each range in `exclude_dates`."""
    ranges = []
    for part in filter(None, map(str.strip, re.split(r"[,;\n]", inputs.exclude_dates))):
        if part.lower() == "none":
            continue
        try:
            match = _RANGE.fullmatch(part)
            if not match:
                raise ValueError(part)
            first, last = _day(match[1]), _day(match[2] or match[1])
        except ValueError:
            raise InputError(
                f"Days to leave out (exclude_dates) has '{part}', which is not a day or a range of days.",
                "Write them like 2021-02-10 to 2021-02-20, 2023-08-17.",
            ) from None
        if first > last:
            raise InputError(f"Days to leave out (exclude_dates) has '{part}', which runs backwards.", "Swap its days.")
        ranges.append((first, last))
    return ranges


def _day(text: str) -> date:
    return datetime.strptime(text, "%m/%d/%Y" if "/" in text else "%Y-%m-%d").date()


def check(inputs: BatteryInputs) -> None:
    """Refuse values that are each allowed but cannot hold together."""
    excluded_ranges(inputs)
    for label, key in (("Export limit", "export_limit_mw"), ("Import limit", "import_limit_mw")):
        if (limit := getattr(inputs, key)) is not None and limit < LEAST_SITE_SHARE * inputs.power_mw:
            raise InputError(
                f"{label} ({key}) is {limit:g} MW, less than {LEAST_SITE_SHARE:.0%} of the battery's power.",
                "Enter it in MW, not as a share, or lower Power (power_mw).",
            )
    if inputs.method.is_rule and not (inputs.duration_hours % 1 == 0 and inputs.duration_hours <= 11):
        raise InputError(
            f"Duration (duration_hours) cannot be {inputs.duration_hours:g} with the {inputs.strategy} strategy.",
            "Enter whole hours from 1 to 11, or choose the optimal strategy.",
        )
    if not inputs.ancillary_services or inputs.ancillary_where_stored or inputs.sells_services:
        return
    raise InputError(
        "Sell ancillary services (ancillary_services) needs a day-ahead position and a record of the energy stored, "
        f"which the {inputs.strategy} strategy does not have as it is set.",
        "Choose the backtest or two_stage strategy, or optimal on day-ahead prices, or turn it off.",
    )
