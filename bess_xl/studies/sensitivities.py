"""How a node's returns move with the preset, the battery, the prices and the cost, where that takes more dispatches."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from bess_xl.arrays import Floats
from bess_xl.dispatch.panel import Accuracy
from bess_xl.errors import InputError, PriceError
from bess_xl.finance.costs import with_duration
from bess_xl.finance.earnings import Earnings
from bess_xl.finance.model import HEADLINE, calendar_years, evaluate, with_automatic_values
from bess_xl.inputs import SPECS, Inputs
from bess_xl.inputs.battery import needs_real_time
from bess_xl.inputs.declaration import PRESETS
from bess_xl.progress import Progress
from bess_xl.studies.market_path import Reference, dispatch_together
from bess_xl.studies.valuation import Valuation

Row = dict[str, Any]
"""A row of a table of sensitivities, as `--json` prints it."""


@dataclass(frozen=True)
class Sensitivity:
    label: str
    changes: dict[str, Any] = field(default_factory=dict)
    """Dispatch inputs, by key."""
    capex_multiple: float = 1.0


_STUDY_CAPEX = 756
SCENARIOS = (
    Sensitivity("Base"),
    Sensitivity("Hybrid: sell at the better market", {"strategy": "hybrid", "ancillary_services": False}),
    # As multiples, so that they suit any duration and any quote.
    Sensitivity("Low CAPEX", capex_multiple=473 / _STUDY_CAPEX),
    Sensitivity("High CAPEX", capex_multiple=844 / _STUDY_CAPEX),
    Sensitivity("One cycle a day", {"max_cycles_per_day": 1.0}),
    *(
        Sensitivity(f"Depth of discharge {depth:.0%}", {"depth_of_discharge": depth})
        for depth in (0.95, 0.8, 0.65, 0.5)
    ),
    *(Sensitivity(f"Round-trip efficiency {rate:.0%}", {"round_trip_efficiency": rate}) for rate in (0.95, 0.91)),
)
DURATIONS = (1.0, 2.0, 4.0)
PRICE_CHANGES = (-1.0, -0.75, -0.5, -0.25, 0.0, 0.25, 0.5, 0.75, 1.0)
BUILD_YEARS = range(2025, 2051)

# NREL's 2024 Annual Technology Baseline, utility-scale batteries, in 2022 dollars: the cost of power in $/kW and of
# energy in $/kWh in these years. Straight lines between them stay within 1% of its yearly figures.
_ANCHOR_YEARS = (2025, 2030, 2040, 2042, 2048, 2050)
COST_PROJECTIONS = {
    "Conservative": ((374.6, 338.0, 314.9, 310.2, 296.4, 291.7), (402.3, 318.6, 296.8, 292.4, 279.3, 275.0)),
    "Moderate": ((311.4, 317.4, 295.0, 290.3, 275.5, 270.3), (309.9, 245.7, 201.2, 192.3, 166.0, 157.2)),
    "Advanced": ((233.1, 184.2, 152.7, 144.5, 126.8, 118.5), (252.2, 198.5, 163.5, 157.0, 135.7, 129.2)),
}


def duration_label(hours: float) -> str:
    return f"{hours:g} hour{'s' * (hours != 1)}"


def mean_shifted(prices: Floats, mean: float, change: float) -> Floats:
    """The mean moves by `change` of itself and the deviation stays."""
    return prices + change * mean


def deviation_scaled(prices: Floats, mean: float, change: float) -> Floats:
    """The deviation moves by `change` of itself and the mean stays."""
    return mean + (1 + change) * (prices - mean)


@dataclass(frozen=True, eq=False)
class Variant:
    """The study with one thing changed, on the same source of revenue."""

    label: str
    inputs: Inputs
    earnings: Earnings | None
    why_not: str | None = None
    """Why it could not be dispatched, when it has no earnings."""

    def row(self) -> Row:
        projection = evaluate(self.inputs, self.earnings) if self.earnings else None
        filled = with_automatic_values(self.inputs, self.earnings)
        return {
            "label": self.label,
            "duration_hours": filled.duration_hours,
            "capex_per_kw": filled.capex_per_kw,
            "life_years": filled.life_years,
            **(projection.headline if projection else dict.fromkeys(HEADLINE)),
            "equity_npv": float(projection.figures["equity_npv"][0]) if projection else None,
            "note": self.why_not,
        }


def study_sensitivities(study: Valuation, progress: Progress) -> dict[str, list[Row]]:
    """Each table, by its key in `--json`."""
    batteries = {scenario.label: _scenario_inputs(study, scenario) for scenario in SCENARIOS}
    batteries |= {duration_label(hours): with_duration(study.inputs, hours) for hours in DURATIONS}
    found: list[Variant] = []
    for label, inputs in batteries.items():
        progress("Sensitivities", len(found), len(batteries) + 1)
        found.append(_variant(study, label, inputs))
    progress("Sensitivities", len(found), len(batteries) + 1)
    scenarios, durations = found[: len(SCENARIOS)], found[len(SCENARIOS) :]
    return {
        "scenarios": [each.row() for each in scenarios],
        "durations": [each.row() for each in durations],
        "price_mean": _at_prices(study, mean_shifted),
        "price_deviation": _at_prices(study, deviation_scaled),
        "breakeven": [row for each in durations if each.earnings for row in _breakevens(each.inputs, each.earnings)],
    }


def _scenario_inputs(study: Valuation, scenario: Sensitivity) -> Inputs:
    inputs, capex = replace(study.inputs, **scenario.changes), float(study.projection.figures["capex_per_kw"][0])
    return inputs if scenario.capex_multiple == 1 else replace(inputs, capex_per_kw=capex * scenario.capex_multiple)


def _variant(study: Valuation, label: str, inputs: Inputs) -> Variant:
    if needs_real_time(inputs) and not needs_real_time(study.inputs):
        # Left to itself, the period would shrink to the days that have real-time prices.
        first, last = study.prices.calendar.days[[0, -1]].tolist()
        inputs = replace(inputs, start_date=first, end_date=last)
    try:
        other = study.with_inputs(inputs, Accuracy.EXACT)
        # Another strategy may need other prices, but another battery does not.
        if study.shares_dispatch(inputs) or inputs.method is not study.inputs.method:
            return Variant(label, inputs, other.earnings)
        return Variant(label, inputs, _earnings(study, inputs, [None])[0])
    except (InputError, PriceError) as refusal:
        return Variant(label, inputs, None, refusal.cause)


def _at_prices(study: Valuation, how: Callable[..., Floats]) -> list[Row]:
    """Real-time prices move about the day-ahead mean too, so that no gap opens between the two markets."""
    earnings, why_not = {}, None
    if study.outlooks.in_use:
        why_not = "Revenue follows an outlook, which past prices do not move."
    else:
        mean, changes = float(study.prices.day_ahead.mean()), [change for change in PRICE_CHANGES if change]
        moved = _earnings(study, study.inputs, [partial(how, mean=mean, change=each) for each in changes])
        earnings = {0.0: study.earnings, **dict(zip(changes, moved, strict=True))}
    variants = {each: Variant(f"{each:+.0%}", study.inputs, earnings.get(each), why_not) for each in PRICE_CHANGES}
    return [{"change": change} | variant.row() for change, variant in variants.items()]


def _earnings(study: Valuation, inputs: Inputs, adjustments: list[Callable[[Floats], Floats] | None]) -> list[Earnings]:
    """Another battery's on the study's days, with each change made to the node's prices and its market's in turn."""
    prices, site = study.prices.as_panel(), study.outlooks.site
    selling = replace(inputs, ancillary_services=bool(prices.ancillary))
    paths = [study.outlooks.path.of(inputs, Accuracy.EXACT, adjust) for adjust in adjustments]
    own = [
        Reference("", prices.with_energy_prices(each or np.asarray), selling, Accuracy.EXACT) for each in adjustments
    ]
    markets = (path.market_of(site.nodes[0], site.hub, prices) for path in paths)
    dispatch_together([*own, *filter(None, markets)])
    return [
        next(path.value(site.nodes, [site.hub], prices.calendar, one.earnings)).earnings.take(0)
        for path, one in zip(paths, own, strict=True)
    ]


def projected_costs(projection: str, year: int) -> tuple[float, float]:
    """($/kW, $/kWh)."""
    power, energy = (float(np.interp(year, _ANCHOR_YEARS, costs)) for costs in COST_PROJECTIONS[projection])
    return power, energy


def _breakevens(inputs: Inputs, earnings: Earnings) -> list[Row]:
    """For each cost projection, the margin in each of `BUILD_YEARS`, and the first year in which it is positive.

    The margin is annual revenue less annualised cost, after tax, in $/kW. Earnings stay as they are.
    """
    costs = np.array([projected_costs(projection, year) for projection in COST_PROJECTIONS for year in BUILD_YEARS])
    cells = costs[:, 1] * inputs.duration_hours
    given = {
        "capex_per_kw": costs[:, 0] + cells,
        "capex_energy_share": cells / (costs[:, 0] + cells),
        "construction_year": np.tile(BUILD_YEARS, len(COST_PROJECTIONS)),
    }
    # Only the cost and the credit follow the year, so revenue stays that of the study's own years of operation.
    built = evaluate(replace(inputs, operation_year=int(calendar_years(inputs)[1])), earnings, given=given)
    # The NPV as a level yearly sum over the life, so it is positive exactly when the NPV is.
    annuity = (built.lines["operating"] / (1 + built.figures["wacc"][:, None]) ** built.lines["year"]).sum(axis=1)
    margins = (built.project_npv / annuity / (inputs.power_mw * 1000)).reshape(len(COST_PROJECTIONS), -1)
    years = [BUILD_YEARS[(row > 0).argmax()] if row.max() > 0 else None for row in margins]
    return [
        {"duration_hours": inputs.duration_hours, "projection": name, "year": year, "margin_per_kw": row}
        for name, year, row in zip(COST_PROJECTIONS, years, margins.tolist(), strict=True)
    ]


@dataclass(frozen=True)
class PresetStep:
    label: str
    preset: str
    """The preset whose values its inputs take."""
    keys: tuple[str, ...]

    @property
    def changes(self) -> dict[str, object]:
        return {key: getattr(SPECS[key], self.preset) for key in self.keys}


_LABELS = {
    "current": (
        "Weigh the seasons, and charge first",
        "A real battery, with no look-ahead",
        "Today's costs and tax law",
        "A loan sized by cover",
    ),
    "lender": (
        "The latest year, and a premium that fades",
        "Earn as the fleet does, under a warranty",
        "Itemised costs, and time to build",
        "A lender's terms, and a fixed discount rate",
    ),
}
_PERIOD, _TRADING, _COSTS, _FUNDING = range(4)
# The window rule's two corrections mean something only while it is still the strategy, so they come first.
_STEP_OF_KEY = {"history_months": _PERIOD, "weight_months": _PERIOD, "charge_first": _PERIOD}
_STEP_OF_KEY |= {"efficiency_fade": _TRADING, "premium_decay": _PERIOD, "index_from": _PERIOD}
_STEP_OF_GROUP = {"Battery": _TRADING, "Dispatch": _TRADING, "Ancillary services": _TRADING, "Funding": _FUNDING}


def _steps() -> tuple[PresetStep, ...]:
    steps = []
    for before, preset in pairwise(PRESETS):
        differing = [key for key, spec in SPECS.items() if getattr(spec, before) != getattr(spec, preset)]
        numbers = {key: _STEP_OF_KEY.get(key, _STEP_OF_GROUP.get(SPECS[key].group, _COSTS)) for key in differing}
        del numbers["preset"]
        for number, label in enumerate(_LABELS[preset]):
            steps.append(PresetStep(label, preset, tuple(key for key in numbers if numbers[key] == number)))
    every_key = tuple(dict.fromkeys(key for step in steps for key in step.keys))
    return (PresetStep(f"The {PRESETS[0]} preset", PRESETS[0], every_key), *steps)


STEPS = _steps()
"""The first sets every input on which any presets differ."""


def study_bridge(study: Valuation, steps: tuple[PresetStep, ...] = STEPS) -> list[dict[str, float | None] | None]:
    """The headline after each step, on past prices. Inputs that the presets share stay as the study has them.

    It is `None` where the battery cannot be dispatched that way, such as the window rule on 1.5 hours.
    """
    stages: list[dict[str, float | None] | None] = []
    last, inputs = study, study.inputs
    for step in steps:
        inputs = replace(inputs, **step.changes)  # type: ignore[arg-type]
        moved = replace(inputs, outlook="", compared_outlooks="")
        try:
            if study.shares_dispatch(moved):
                last = study.with_inputs(moved)
            else:
                # Switches that were set for the user's own strategy do not carry over to another.
                moves = moved.real_time_moves and moved.strategy == study.inputs.strategy
                moved = replace(moved, real_time_moves=moves, solve_milp=False, skip_incomplete_days=True)
                last = last.with_inputs(moved)
            stages.append(last.headline)
        except (InputError, PriceError):
            stages.append(None)
            last = study
    return stages
