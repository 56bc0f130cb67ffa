"""Dispatch on a user's own prices, with no store."""

from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bess_xl.arrays import Floats, Ints
from bess_xl.dispatch.checker import check_outcome
from bess_xl.dispatch.interruption import during_dispatches
from bess_xl.dispatch.outcome import Outcome, Schedule
from bess_xl.dispatch.panel import dispatch
from bess_xl.errors import InputError, PriceError
from bess_xl.inputs import SPECS, Inputs
from bess_xl.inputs.battery import BatteryInputs, needs_real_time
from bess_xl.inputs.effect import no_effect_warnings
from bess_xl.jobs.inputs import InputSource, gather_inputs
from bess_xl.markets.clock import Calendar
from bess_xl.markets.operators import PRODUCTS, shares
from bess_xl.markets.records import is_filler
from bess_xl.prices.panel import Prices
from bess_xl.progress import Progress, silent
from bess_xl.seconds import DAY, HOUR

if TYPE_CHECKING:
    import pandas as pd

MINUTES = (60, 30, 15, 5)
_UNREAD = {"auxiliary_share", "availability", "exclude_dates", "weight_months"}
_READ = {field.name for field in fields(BatteryInputs)} - _UNREAD
_UNDATED_START = int(np.datetime64("2001-01-01", "s").astype(np.int64))


@dataclass(frozen=True, eq=False)
class OwnCalendar(Calendar):
    """Days on the clock of the user's own timestamps, which need be no operator's. The first and last may be cut."""

    local_starts: Ints

    @classmethod
    def of(cls, starts: Ints, local_starts: Ints, step_seconds: int) -> "OwnCalendar":
        """Both arrays are (intervals,), in seconds since 1970: in UTC, and on the local clock."""
        days, firsts = np.unique(local_starts // DAY, return_index=True)
        return cls("", step_seconds, days.astype("datetime64[D]"), np.append(firsts, len(starts)), starts, local_starts)

    @classmethod
    def undated(cls, count: int, step_seconds: int) -> "OwnCalendar":
        """Days of 24 hours from the first price, for the daily and yearly limits."""
        starts = _UNDATED_START + np.arange(count, dtype=np.int64) * step_seconds
        return cls.of(starts, starts, step_seconds)

    @property
    def utc_offsets(self) -> Ints:
        return self.local_starts - self.starts

    def hourly(self) -> "OwnCalendar":
        parts = HOUR // self.step_seconds
        return self.of(self.starts[::parts], self.local_starts[::parts], HOUR)

    def has_whole_days(self) -> bool:
        last_end = self.local_starts[-1] + self.step_seconds
        whole_hours = (self.day_bounds * self.step_seconds % HOUR == 0).all()
        return bool(whole_hours and self.local_starts[0] % DAY == 0 and last_end % DAY == 0)


@dataclass(frozen=True, eq=False)
class OwnSeries:
    values: Floats
    """(intervals,)."""
    calendar: OwnCalendar
    index: "pd.Index"
    dated: bool


def read_series(given: Any, what: str, minutes: int | None, gaps: bool = False) -> OwnSeries:
    """From a pandas Series, a table as `node_prices` returns, or a list of numbers. `what` names it in messages.

    `minutes` is the length of an interval where there are no timestamps. With `gaps`, a value may be NaN.
    """
    import pandas as pd

    if isinstance(given, pd.DataFrame) and {"interval_start", "price"} <= set(given.columns):
        given = given.set_index("interval_start")["price"]
    elif isinstance(given, pd.DataFrame) and given.shape[1] == 1:
        given = given.iloc[:, 0]
    if np.ndim(given) != 1 or not len(given):
        raise PriceError(f"The {what} are not one series of numbers.", "Pass a pandas Series or a list, for one node.")
    series = given if isinstance(given, pd.Series) else pd.Series(given)
    if isinstance(series.index, pd.PeriodIndex):
        series = series.to_timestamp()
    dated = isinstance(series.index, pd.DatetimeIndex)
    if not dated and not pd.api.types.is_integer_dtype(series.index):
        raise PriceError(
            f"The {what} have an index that is not of timestamps, such as '{series.index[0]}'.",
            "Convert it with pd.to_datetime, or pass the values alone.",
        )
    series = series.sort_index(kind="stable") if dated else series
    values = pd.to_numeric(series, errors="coerce").to_numpy(dtype=np.float64, na_value=np.nan)
    wrong = ~np.isfinite(values) & ~(gaps & series.isna().to_numpy())
    if series.dtype.kind in "bMm":
        wrong[:] = True
    if wrong.any():
        at = int(wrong.argmax())
        raise PriceError(
            f"The {what} have '{series.iloc[at]}' at {series.index[at]}, which is not a price.",
            "Give every interval a number.",
        )
    if dated:
        calendar = _dated_calendar(pd.DatetimeIndex(series.index), what, minutes)
    else:
        calendar = OwnCalendar.undated(len(values), (minutes or 60) * 60)
    return OwnSeries(values, calendar, series.index, dated)


def _dated_calendar(index: "pd.DatetimeIndex", what: str, minutes: int | None) -> OwnCalendar:
    if index.hasnans:
        raise PriceError(f"One of the {what} has no timestamp.", "Give every interval its start.")
    starts = (index.tz_convert(None) if index.tz else index).to_numpy("datetime64[s]").astype(np.int64)
    local_starts = index.tz_localize(None).to_numpy("datetime64[s]").astype(np.int64)
    steps = np.diff(starts)
    step = int(np.sort(steps)[len(steps) // 2]) if len(steps) else (minutes or 60) * 60
    if (steps != step).any() or step == 0:
        at = int(((steps != step) | (steps == 0)).argmax())
        fault = f"have {index[at]} twice" if steps[at] == 0 else f"go from {index[at]} to {index[at + 1]}"
        clock = "" if index.tz else " If the clocks changed then, give the index its zone with tz_localize."
        raise PriceError(f"The {what} {fault}.", f"Give one price for every interval.{clock}")
    if step / 60 not in MINUTES or minutes not in (None, step / 60):
        raise PriceError(
            f"The {what} are {step / 60:g} minutes apart" + (f", but minutes is {minutes}." if minutes else "."),
            "Give prices every 60, 30, 15 or 5 minutes. Timestamps need no minutes argument.",
        )
    return OwnCalendar.of(starts, local_starts, step)


@dataclass(frozen=True, eq=False)
class Dispatched:
    """A battery's trading over the given prices. Money is dollars, before availability and auxiliaries."""

    revenue: float
    """Over the whole period, from every market."""
    cycles: float
    """Over the whole period."""
    schedule: "pd.DataFrame"
    """What the battery does in each interval: `price`, `charge_mw`, `discharge_mw`, `state_of_charge_mwh` at the
    interval's end (NaN under a window rule) and `revenue`. Awards add columns such as `rrs_mw`."""
    position: "pd.DataFrame | None"
    """The hourly day-ahead position and its awards, if the battery moves away from it in real time. The two tables'
    `revenue` columns then add up to the whole."""
    inputs: Inputs
    warnings: list[str]


def dispatch_prices(
    prices: Any = None,
    *,
    real_time: Any = None,
    ancillary: Any = None,
    minutes: int | None = None,
    preset: str | None = None,
    inputs: InputSource = None,
    progress: Progress = silent,
    **overrides: Any,
) -> Dispatched:
    """Dispatch a battery on your own prices, in $/MWh. The schedule has passed the independent checker.

        bess_xl.dispatch_prices([20, 15, 90, 120], power_mw=10, duration_hours=2).revenue

    `prices` is a pandas Series indexed by the start of each interval, a table from `node_prices`, or a list. Days
    follow the index's own clock; a list is cut into days of 24 hours from its first price, and `minutes` gives the
    length of its intervals. Hourly prices count as day-ahead, and shorter ones as real-time.

    `real_time` gives a second market for the same hours, or the only one. `ancillary` is a table of hourly clearing
    prices in $/MW with a column for each product; it needs timestamps, because the products' rules change by date.

    The strategy is `optimal` unless a strategy, a preset or `inputs` are given. The others need whole days.
    """
    if minutes not in (None, *MINUTES):
        raise InputError(f"minutes cannot be {minutes!r}.", "Enter 60, 30, 15 or 5.")
    if prices is None and real_time is None:
        raise PriceError("No prices are given.", "Pass a pandas Series or a list of $/MWh.")
    chosen = preset is not None or inputs is not None
    defaults: dict[str, Any] = {} if chosen else {"strategy": "optimal"}
    if ancillary is not None or overrides.get("ancillary_services") is True:
        defaults |= {"ancillary_services": True, "ancillary_where_stored": False}
    resolved = gather_inputs(inputs, defaults | overrides, preset=preset)

    first = None if prices is None else read_series(prices, "prices", minutes if real_time is None else 60)
    second = None if real_time is None else read_series(real_time, "real-time prices", minutes)
    if first and not second and first.calendar.step_seconds < HOUR:
        first, second = None, first
    market = _market(first, second, resolved)
    warnings = no_effect_warnings(resolved, SPECS.keys() - _READ, "a dispatch")
    if ancillary is not None or (shares(resolved) and not resolved.ancillary_where_stored):
        market = replace(market, ancillary=_clearing_prices(ancillary, first, resolved))
    elif shares(resolved) and chosen:
        warnings.append("No ancillary prices are given, so the battery trades energy alone.")
    if first and second and not needs_real_time(resolved):
        warnings.append(f"The {resolved.strategy} strategy, as it is set, does not use the real-time prices.")
    if resolved.method.forecasts:
        warnings.append("The backtest has no earlier prices to learn from, so it rests on the first day.")

    battery = resolved if market.real_time is not None else replace(resolved, optimal_market="day_ahead")
    with during_dispatches(progress):
        market, outcome = _dispatched(market, battery)
    if outcome.unproved_share:
        warnings.append("The search through negative prices ran out of time, so a better schedule may exist.")
    schedule, position = _tables(outcome, market, first, second)
    return Dispatched(float(outcome.revenue.sum()), float(outcome.cycles.sum()), schedule, position, resolved, warnings)


def dispatch_undated(prices: Floats, minutes: int, inputs: BatteryInputs) -> Outcome:
    """Perfect foresight of one series of $/MWh, (intervals,). The result's `day_ahead` schedule is per interval."""
    market = Prices("", OwnCalendar.undated(len(prices), minutes * 60), prices)
    return _dispatched(market, replace(inputs, strategy="optimal", optimal_market="day_ahead"))[1]


def _dispatched(market: Prices, inputs: BatteryInputs) -> tuple[Prices, Outcome]:
    """The prices as they were traded, and the checked outcome."""
    given = np.concatenate([*market.energy, *market.ancillary.values()])
    if len(fillers := given[is_filler(given)]):
        raise PriceError(f"The prices hold {fillers[0]:g}, a filler for a missing price.", "Give the true one.")
    market = market.capped(inputs.price_cap)
    outcome = dispatch(market, inputs)
    check_outcome(outcome, market, inputs)
    return market, outcome


def _market(day_ahead: OwnSeries | None, real_time: OwnSeries | None, inputs: Inputs) -> Prices:
    given = [series for series in (day_ahead, real_time) if series]
    calendar = given[0].calendar
    if not real_time and needs_real_time(inputs):
        raise PriceError(f"The {inputs.strategy} strategy needs real-time prices, as it is set.", "Pass real_time.")
    if len(given) == 1 and inputs.method.needs_no_dates:
        return Prices("", calendar, given[0].values)
    if not all(series.calendar.has_whole_days() for series in given):
        raise PriceError(
            f"The {inputs.strategy} strategy needs whole days here, and the prices run from {given[-1].index[0]} to "
            f"{given[-1].index[-1]}.",
            "Label each interval by its start, on the market's clock, and cut the series at midnight.",
        )
    if not day_ahead:
        hourly = calendar.hourly()
        means = given[0].values.reshape(len(hourly.starts), -1).mean(axis=1)
        return Prices("", hourly, means, given[0].values, real_time_only=True)
    if real_time and not np.array_equal(real_time.calendar.hourly().starts, calendar.starts):
        raise PriceError(
            "The real-time prices do not cover the same hours as the day-ahead prices.",
            "Give both the same period, with timestamps on both or with minutes for the real-time list.",
        )
    return Prices("", calendar, day_ahead.values, real_time.values if real_time else None)


def _clearing_prices(table: Any, day_ahead: OwnSeries | None, inputs: Inputs) -> dict[str, Floats]:
    if not day_ahead or not day_ahead.dated or not hasattr(table, "items") or not len(table.keys()):
        raise PriceError(
            "Selling ancillary services needs hourly energy prices with timestamps, and a table of clearing prices.",
            f"Pass ancillary, with a column for some of {', '.join(PRODUCTS)}.",
        )
    found = {}
    for heading, column in table.items():
        if (name := str(heading).strip().upper()) not in PRODUCTS or name in found:
            raise PriceError(
                f"The ancillary prices have a column '{heading}', which is no product or repeats one.",
                f"Name the columns {', '.join(PRODUCTS)}.",
            )
        series = read_series(column, f"{name} prices", 60, gaps=True)
        aligned = np.array_equal(series.calendar.starts, day_ahead.calendar.starts) or not series.dated
        if not aligned or len(series.values) != len(day_ahead.values):
            raise PriceError(f"The {name} prices do not cover the same hours as the energy prices.", "Align them.")
        missing = np.isnan(series.values) & (PRODUCTS[name].hours(day_ahead.calendar) > 0)
        if missing.any() and name in shares(inputs):
            raise PriceError(f"There is no {name} price at {day_ahead.index[int(missing.argmax())]}.", "Fill it in.")
        found[name] = series.values
    return found


def _tables(
    outcome: Outcome, market: Prices, day_ahead: OwnSeries | None, real_time: OwnSeries | None
) -> tuple["pd.DataFrame", "pd.DataFrame | None"]:
    """The schedule and the position of `Dispatched`."""
    import pandas as pd

    def table(schedule: Schedule, prices: Floats, revenue: Floats, index: "pd.Index") -> "pd.DataFrame":
        stored = np.nan if schedule.state_of_charge_mwh is None else schedule.state_of_charge_mwh
        flows = {"charge_mw": schedule.charge_mw, "discharge_mw": schedule.discharge_mw}
        # Adding zero clears a negative one.
        return pd.DataFrame({"price": prices, **flows, "state_of_charge_mwh": stored, "revenue": revenue}, index) + 0.0

    known = day_ahead or real_time
    assert known
    index = known.index[:: len(known.values) // len(market.day_ahead)]
    position = table(outcome.day_ahead, market.day_ahead, outcome.hourly_revenue, index)
    position = position.assign(**{f"{name.lower()}_mw": award for name, award in outcome.ancillary_mw.items()})
    if outcome.real_time is None:
        return position, None
    assert real_time and market.real_time is not None
    actual, parts = outcome.real_time, len(real_time.values) // len(index)
    departures = (actual.net_mw - np.repeat(outcome.day_ahead.net_mw, parts)) * market.real_time * actual.step_hours
    position["revenue"] -= departures.reshape(len(index), parts).sum(axis=1)
    return table(actual, market.real_time, departures, real_time.index), position if day_ahead else None
