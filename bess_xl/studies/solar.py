"""Solar at a node: how often it would be curtailed, and whether to build storage beside it."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from bess_xl.arrays import Floats
from bess_xl.dispatch.interruption import awaited
from bess_xl.errors import PriceError, StoreError
from bess_xl.finance.earnings import Earnings
from bess_xl.finance.model import Projection, evaluate, with_automatic_values
from bess_xl.inputs import Inputs
from bess_xl.inputs.costs import OPEX_ITEMS
from bess_xl.inputs.revenue import outlook_in_use
from bess_xl.inputs.solar import NORTH_TEXAS
from bess_xl.markets.clock import Calendar, midnight
from bess_xl.markets.operators import operator_named
from bess_xl.prices.days import holds_a_year
from bess_xl.prices.node import NodePrices, hub_prices
from bess_xl.seconds import HOUR
from bess_xl.store.contract import Store
from bess_xl.studies.life import dispatch_life, weighted_earnings
from bess_xl.studies.operation import MONTH_DAYS, day_weights
from bess_xl.studies.outlook_years import with_foresight
from bess_xl.studies.spreads import mean_by_month_and_hour, total_by_month_and_hour

# Each choice is the battery's model with these formulas in place of some of its own. The pair is two companies, the
# plant and the battery that is added to it, each taxed and financed on its own over its own life, and their cash flows
# are summed. All sell at market prices: no contract, capacity payment or own revenue applies.
FIGURES = ("year1_revenue", "gross_capex", "project_irr", "equity_irr", "project_npv")
_TERM = "IF({debt_years}={automatic_debt_years},{usual_debt_years},{debt_years})"
"""The battery's contract must not set the term of these loans."""
_ON_ENERGY = "{energy_revenue}*{revenue_scale}*(1-{optimiser_fee})"
_AT_MARKET = {
    "contract": '"merchant"',
    "debt_follows_contract": '"no"',
    # The site is dispatched on past prices alone, which must not stand beside a base case on an outlook.
    "input_fault": 'IF(AND({input_fault}="",{outlook_slot}<>0),"Not under an outlook",{input_fault})',
}

STORAGE = {
    **_AT_MARKET,
    "debt_years": f"MIN({_TERM},{{life_years}})",
    "revenue": _ON_ENERGY,
    "exposed_revenue": _ON_ENERGY,
}
ADDED_STORAGE = STORAGE | {
    "capex_per_kw": "{capex_per_kw}*(1-{shared_capex_saving})",
    "interconnection_cost": "0",
    "development_cost": "0",
    "land_cost": "0",
}
# Tax, the terms of debt, construction, interconnection and land stay. The battery's own costs do not.
SOLAR = {
    **_AT_MARKET,
    **dict.fromkeys(("augmentation_per_kwh", "decommissioning_per_kw", "own_costs", "opex_share", *OPEX_ITEMS), "0"),
    "debt_years": f"MIN({_TERM},{{solar_life_years}})",
    "loan_amount": '"none"',
    "downside_dscr": '"none"',
    "power_mw": "{solar_mw}",
    "capex_per_kw": "{solar_capex_per_kw}",
    "capex_energy_share": "0",
    "opex_per_kw": "{solar_opex_per_kw}",
    "itc_rate": "{solar_itc_rate}",
    "life_years": "{solar_life_years}",
    "revenue": "IF(AND({year}>=1,{year}<={solar_life_years}),"
    "{solar_revenue_per_mw}*{solar_mw}*(1-{solar_fade})^{age}*(1+{inflation})^{indexed_years},0)",
}
SUMMED = ("year1_revenue", "gross_capex", "project_npv", "project_cash", "equity_cash")
BOTH = {key: f'IF({{blocked}}<>"",{{blocked}},{{{key}}}+{{solar_{key}}})' for key in ("year1_revenue", "project_npv")}
BOTH |= {key: f"{{{key}}}+{{solar_{key}}}" for key in SUMMED if key not in BOTH}
"""On the added storage's case, with the plant's figures as `solar_<key>`."""


def price_choices(
    inputs: Inputs, solar_revenue_per_mw: float, storage: Earnings, added_storage: Earnings
) -> dict[str, Projection]:
    inputs = with_automatic_values(inputs, storage)
    alone = evaluate(inputs, storage)
    solar = alone.changed(SOLAR, solar_revenue_per_mw=np.float64(solar_revenue_per_mw))
    added = evaluate(inputs, added_storage).changed(ADDED_STORAGE)
    both = added.changed(BOTH, **{f"solar_{key}": solar.model[key] for key in SUMMED})
    return {"solar_alone": solar, "storage_alone": alone.changed(STORAGE), "both": both, "added_storage": added}


_DAYS_BEFORE_MONTH = np.cumsum(MONTH_DAYS) - MONTH_DAYS


def solar_output_mw(calendar: Calendar, inputs: Inputs) -> Floats:
    """The plant's output in each hour. The sun keeps standard time, and 29 February repeats the 28th."""
    new_year = calendar.days[0].item().replace(month=1, day=1)
    standard_offset = int(np.datetime64(new_year, "s").astype(np.int64)) - midnight(new_year, calendar.operator)
    if inputs.solar_hourly is not None and inputs.solar_utc_offset is not None:
        standard_offset = round(inputs.solar_utc_offset * HOUR)
    standard = (calendar.starts + standard_offset).astype("datetime64[s]")
    month_starts = standard.astype("datetime64[M]")
    month, hour_of_month = month_starts.astype(np.int64) % 12, (standard - month_starts).astype(np.int64) // HOUR
    if inputs.solar_hourly is None:
        return inputs.solar_mw * np.reshape(inputs.solar_profile, (12, 24))[month, hour_of_month % 24]
    own = np.maximum(inputs.solar_hourly, 0)
    leap_day = (month == 1) & (hour_of_month >= 28 * 24)
    return inputs.solar_mw / own.max() * own[_DAYS_BEFORE_MONTH[month] * 24 + hour_of_month - 24 * leap_day]


def hour_weights(calendar: Calendar, inputs: Inputs) -> Floats:
    """How many hours of a year each hour stands for, as the battery's revenue is weighted."""
    return day_weights(calendar, inputs.weight_months)[calendar.day_index]


def solar_figures(calendar: Calendar, day_ahead: Floats, inputs: Inputs) -> dict[str, Floats]:
    """One value for each row of `day_ahead`, for the screen. The average price is weighted by uncurtailed output."""
    hours, mwh = _yearly_output(calendar, inputs)
    # einsum, because a matrix product would start BLAS threads in every worker of a screen.
    return {
        "curtailed_hours_per_year": np.einsum("nh,h->n", day_ahead < 0, hours),
        "average_solar_price": np.einsum("nh,h->n", day_ahead, mwh) / (mwh.sum() or np.nan),
    }


@lru_cache(maxsize=4)
def _yearly_output(calendar: Calendar, inputs: Inputs) -> tuple[Floats, Floats]:
    """The solar hours, and the MWh, that each hour adds to a year."""
    output, weights = solar_output_mw(calendar, inputs), hour_weights(calendar, inputs)
    return weights * (output > 0), weights * output


CHOICES = ("solar_alone", "storage_alone", "both")
FLOWS = ("Solar available", "Solar used", "Charge", "Discharge", "Export")


@dataclass(frozen=True, eq=False)
class Colocation:
    prices: NodePrices
    flows: list[Floats]
    """The pair's hourly MW, in the order of `FLOWS`."""
    energy: dict[str, dict[str, float]]
    """For each choice: `dispatch_revenue` over the period, and MWh a year."""
    solar_revenue_per_mw: float
    storage: Earnings
    added_storage: Earnings
    """What the battery adds to the plant: the pair's earnings less those of the plant alone."""
    finance: dict[str, Projection]

    def figures(self) -> dict[str, Any]:
        recovered = self.energy["solar_alone"]["curtailed_mwh_per_year"] - self.energy["both"]["curtailed_mwh_per_year"]
        choices = {name: self.energy.get(name, {}) | choice.plain(FIGURES) for name, choice in self.finance.items()}
        return choices | {"recovered_mwh_per_year": recovered}


def study_colocation(prices: NodePrices, inputs: Inputs, base: Earnings) -> Colocation:
    """`base` are the earnings of the battery's base case, whose premium and prices' year these share."""
    from bess_xl.dispatch.colocation import solar_alone, storage_alone, together

    calendar = prices.calendar
    available, weights = solar_output_mw(calendar, inputs), hour_weights(calendar, inputs)
    solar, both = solar_alone(prices, available, inputs), awaited(together, prices, available, inputs)
    storage = awaited(storage_alone, prices, inputs)
    assert storage.battery and both.battery
    battery = both.battery.day_ahead
    flows = [both.available_mw, both.solar_mw, battery.charge_mw, battery.discharge_mw, both.export_mw]

    def yearly(hourly: Any) -> float:
        return float((weights * hourly).sum())

    energy = {
        name: {
            "dispatch_revenue": float((prices.day_ahead * outcome.export_mw).sum()),
            "exported_mwh_per_year": yearly(np.maximum(outcome.export_mw, 0)),
            "imported_mwh_per_year": yearly(np.maximum(-outcome.export_mw, 0)),
            "curtailed_mwh_per_year": yearly(outcome.available_mw - outcome.solar_mw),
        }
        for name, outcome in zip(CHOICES, (solar, storage, both), strict=True)
    }
    by_day = day_weights(calendar, inputs.weight_months)
    alone, beside = (weighted_earnings(each, inputs, by_day) for each in (storage.battery, both.battery))
    # Output that would have been curtailed costs the battery nothing, and output that it crowds out is its loss.
    cost = beside.purchases - yearly(prices.day_ahead * (both.solar_mw - solar.solar_mw)) / inputs.power_mw
    added = replace(beside, purchases=cost, charging_cost=cost)
    # The site takes a linear program at each age, so its battery ages as one that trades on its own does.
    pattern = dispatch_life(prices, with_foresight(inputs)).earnings(by_day)
    thin = float(not holds_a_year(calendar.days))  # The base case may borrow the market's year, which a site cannot.
    alone, added = (replace(each.aged_like(pattern).on_path_of(base), under_a_year=thin) for each in (alone, added))
    solar_per_mw = yearly(prices.day_ahead * solar.export_mw) / inputs.solar_mw
    finance = price_choices(inputs, solar_per_mw, alone, added)
    return Colocation(prices, flows, energy, solar_per_mw, alone, added, finance)


OUTLIVED = (
    "Solar life (solar_life_years) ends before the battery's, which keeps the earnings that it has beside the plant. "
    "Enter a solar life that is at least as long."
)
_COLOCATION_NOTE = "The co-location figures assume perfect foresight of day-ahead prices, so they are a ceiling."
_IF_ASKED = ("curtailed_mwh_per_year", "curtailed_value_per_year", "solar_mwh_per_year", "hub_average_solar_price")


@dataclass(frozen=True, eq=False)
class SolarStudy:
    """A curtailed hour is one in which the plant would produce and the day-ahead price is below zero."""

    values: dict[str, Any]
    """Unless the inputs ask about a solar plant, all are `None` but the two that a screen gives for every node."""
    maps: dict[str, Floats] = field(default_factory=dict)
    """Mean `prices`, and a year's curtailed `hours` and `mwh`: a row a month and a column for each local hour."""
    colocation: Colocation | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def notes(self) -> list[str]:
        return [_COLOCATION_NOTE] if self.colocation else []

    def figures(self) -> dict[str, Any]:
        return self.values | ({"colocation": self.colocation.figures()} if self.colocation else {})


def study_solar(store: Store, prices: NodePrices, inputs: Inputs, base: Earnings, hub: str | None) -> SolarStudy:
    calendar = prices.calendar
    values = dict.fromkeys(_IF_ASKED) | _figures_at(calendar, prices.day_ahead, inputs)
    if not inputs.asks_about_solar:
        return SolarStudy(values)
    (hours, mwh), negative = _yearly_output(calendar, inputs), prices.day_ahead < 0
    maps = {
        "prices": mean_by_month_and_hour(calendar, prices.day_ahead),
        "hours": total_by_month_and_hour(calendar, hours * negative),
        "mwh": total_by_month_and_hour(calendar, mwh * negative),
    }
    values |= {
        "solar_hours_per_year": float(hours.sum()),
        "solar_mwh_per_year": float(mwh.sum()),
        "curtailed_mwh_per_year": float(np.nansum(maps["mwh"])),
        "curtailed_value_per_year": float(np.nansum(maps["mwh"] * maps["prices"])),
        "solar_hub": hub,
    }
    with suppress(PriceError, StoreError):  # The hub benchmark warns of these.
        if at_hub := hub and hub_prices(store, hub, prices, inputs):
            values["hub_average_solar_price"] = _figures_at(calendar, at_hub.day_ahead[0], inputs)[
                "average_solar_price"
            ]

    colocation = study_colocation(prices, with_automatic_values(inputs, base), base) if inputs.colocate else None
    warnings = []
    if colocation and inputs.solar_life_years < colocation.finance["storage_alone"].figures["life"][0]:
        warnings.append(OUTLIVED)
    if colocation and outlook_in_use(inputs):
        warnings.append("Co-location has no returns under an outlook. To see them, clear Outlook (outlook).")
    operator = operator_named(calendar.operator)
    if not operator.default_solar_fits and inputs.solar_hourly is None and inputs.solar_profile == NORTH_TEXAS:
        warnings.append(
            f"The solar figures use a North Texas plant. For a site in {operator}, give its own on the Solar sheet."
        )
    return SolarStudy(values, maps, colocation, warnings)


def _figures_at(calendar: Calendar, day_ahead: Floats, inputs: Inputs) -> dict[str, Any]:
    figures = solar_figures(calendar, day_ahead[None], inputs)
    return {key: None if np.isnan(value) else float(value) for key, (value,) in figures.items()}
