"""Inputs that say which prices are studied, and what the market pays in each year of the life."""

from calendar import monthrange
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta

from bess_xl.errors import InputError
from bess_xl.inputs.ageing import LONGEST_LIFE
from bess_xl.inputs.declaration import PRESETS, declare, unless, when
from bess_xl.inputs.parsing import EXCEL_EPOCH


# fmt: off
@dataclass(frozen=True, kw_only=True)
class StudyInputs:
    project_name: str = declare(
        "Study", "Project name", "text", "", "",
        help="It heads every page of the workbook and of the PDF.")
    node: str = declare(
        "Study", "Node", "text", "", "", dispatch=True,
        help="The price node. Type part of a name, press Enter, then open the list to see the names that contain it.")
    preset: str = declare(
        "Study", "Preset", "choice", "", "thesis", "current", lender="lender", choices=PRESETS,
        help="Thesis reproduces the published study, Current has a physical battery and today's tax law, and Lender "
        "is a project as it would be financed. "
        "Inputs you have not typed over follow it.")
    start_date: date | None = declare(
        "Study", "First day", "date", "date", None, optional=True, dispatch=True,
        help="The first market day of prices. With none, the node's first whole day.")
    end_date: date | None = declare(
        "Study", "Last day", "date", "date", None, optional=True, dispatch=True,
        help="The last market day of prices, included. With none, the node's last whole day.")
    history_months: int | None = declare(
        "Study", "Months of history", "whole", "months", None, lender=12, low=1, high=600, optional=True,
        dispatch=True, applies=(when("start_date", None),),
        help="The base period is this many months, ending on the last day. With none, it is all the stored history. "
        "A First day, if given, counts instead.")
    skip_incomplete_days: bool = declare(
        "Study", "Skip incomplete days", "switch", "", False, dispatch=True,
        help="Leave out days with missing prices instead of stopping. The About sheet lists them.")
# fmt: on


def is_trailing(inputs: StudyInputs) -> bool:
    """Whether the base period is the latest stored months, whatever their dates."""
    return bool(inputs.history_months) and not (inputs.start_date or inputs.end_date)


def check(inputs: StudyInputs) -> None:
    """Refuse values that are each allowed but cannot hold together."""
    if inputs.start_date and inputs.end_date and inputs.start_date > inputs.end_date:
        raise InputError(
            f"First day ({inputs.start_date}) is after Last day ({inputs.end_date}).", "Swap them or correct one."
        )


HISTORY, PASTED = "history", "pasted"
"""What `outlook` may hold besides a stored outlook's name: past prices alone, and the spreads in `spread_curve`."""
MOST_OUTLOOKS = 3
OUTLOOK_YEARS = 50
"""The most calendar years of an outlook that a study keeps."""
PASTED_ROWS = 480
FIRST_PASTED_YEAR, LAST_PASTED_YEAR = 1990, 2199
"""A period in `spread_curve` is one of these years, or Excel's number for a day in one of them."""
SPREAD_UNITS = {
    "mw_year": ("$/MW-year", 1.0),
    "kw_year": ("$/kW-year", 1000.0),
    "mw_month": ("$/MW-month", 12.0),
    "kw_month": ("$/kW-month", 12_000.0),
    "mw_day": ("$/MW-day", 365.0),
    "kw_day": ("$/kW-day", 365_000.0),
    "mwh": ("$/MWh", 365.0),
}
"""Each unit's words, and its worth in $/MW-year. $/MWh is also multiplied by the spread's hours."""
_IF_PASTED = (when("outlook", PASTED),)
_ON_HISTORY = when("outlook", "", HISTORY)
_WITH_OUTLOOK = (unless("outlook", "", HISTORY), unless("compared_outlooks", ""))


# fmt: off
@dataclass(frozen=True, kw_only=True)
class RevenueInputs:
    outlook: str = declare(
        "Revenue", "Outlook", "text", "", "",
        help="The stored outlook whose prices each year earns. Blank or history repeats the base period, and "
        "pasted takes the spreads on the Revenue sheet. A workbook can switch between the outlooks that were run.")
    compared_outlooks: str = declare(
        "Revenue", "Outlooks to compare", "text", "", "", dispatch=True,
        help="Up to three stored outlooks to run and show side by side, such as low, central, high.")
    outlook_capture: float | None = declare(
        "Revenue", "Capture under an outlook", "rate", "of perfect foresight", None, automatic=True, low=0, high=3,
        applies=(_WITH_OUTLOOK,),
        help="The share of perfect foresight that is earned on an outlook's hourly prices. Left automatic, it is "
        "the strategy's share on the history of the outlook's series.")
    premium_decay: float = declare(
        "Revenue", "Decay of the node's premium", "rate", "a year", 0.0, lender=0.25, low=0, high=1,
        help="This much of the node's premium or discount against its market, or against the outlook's series, goes "
        "each year after that of the prices. 25% is fitted to ERCOT's hubs and zones.")
    index_from: str = declare(
        "Revenue", "Inflation and declines run from", "choice", "", "year_one", lender="prices",
        choices=("year_one", "prices"), words=("Year 1", "The prices' year"),
        help="Whether past prices are taken as year 1's, or are carried from their own year to each year of operation.")
    trading_performance: float = declare(
        "Revenue", "Trading performance", "rate", "of the dispatch", 1.0, low=0.01, high=2,
        help="What you expect your trader to earn of what the dispatch finds. "
        "It does not scale a contract or your own revenue.")
    revenue_scale: float = declare(
        "Revenue", "Market revenue achieved", "rate", "", 1.0, low=0, high=3,
        help="Scales market revenue in every year. Use it for a haircut, or for a trader's fee.")
    revenue_decline: float = declare(
        "Revenue", "Saturation decline", "rate", "a year", 0.0, low=0, high=0.5, applies=(_ON_HISTORY,),
        help="The yearly fall in energy revenue as other batteries flatten prices.")
    ancillary_decline: float = declare(
        "Revenue", "Ancillary decline", "rate", "a year", 0.15, low=0, high=0.9,
        applies=(when("ancillary_services", True),),
        help="The yearly fall in ancillary revenue, if there is any. These markets are shallow and fill first.")
    revenue_curve: tuple[float | None, ...] | None = declare(
        "Revenue", "Own revenue curve", "table", "$/kW-year", None, optional=True, low=0, high=5000,
        shape=(1, LONGEST_LIFE),
        help="Your own market revenue from year 1, after ageing and inflation. A blank year keeps the model's.")
    spread_curve: tuple[float | None, ...] | None = declare(
        "Revenue", "Pasted spreads", "table", "", None, optional=True, low=0, high=10_000_000, shape=(PASTED_ROWS, 2),
        applies=_IF_PASTED,
        help="An outlook of spreads, in pairs: a year or a month's date, then its spread. Set Outlook to pasted.")
    spread_kind: str = declare(
        "Revenue", "Spread pasted", "choice", "", "tb2", choices=("tb1", "tb2", "tb4"), words=("TB1", "TB2", "TB4"),
        applies=_IF_PASTED, help="Whether the pasted spreads are of each day's best one, two or four hours.")
    spread_unit: str = declare(
        "Revenue", "Unit of the pasted spreads", "choice", "", "mw_year", choices=tuple(SPREAD_UNITS),
        words=tuple(words for words, _ in SPREAD_UNITS.values()), applies=_IF_PASTED,
        help="$/MW-day is the sum of the dearest hours less the cheapest; $/MWh is their mean.")
    spread_node: str = declare(
        "Revenue", "Whose spreads are pasted", "text", "", "", "", applies=_IF_PASTED, dispatch=True,
        help="A hub or node with stored prices, over which the node keeps its premium. Blank is the whole market.")
    spread_dollar_year: int | None = declare(
        "Revenue", "Dollar year of the pasted spreads", "whole", "year", None, optional=True, low=FIRST_PASTED_YEAR,
        high=2100, applies=_IF_PASTED,
        help="Give it if the spreads are in real dollars, which inflation then raises. With none they are nominal.")
# fmt: on


def outlook_in_use(inputs: RevenueInputs) -> str:
    """The outlook's name, or nothing on history. Of a list of names, the first is in use."""
    name = inputs.outlook.split(",")[0]
    name = " ".join(name.split())
    return "" if name.lower() == HISTORY else name


def stored_outlooks(inputs: RevenueInputs) -> list[str]:
    """The names of the stored outlooks that a study runs, in the order given."""
    typed = f"{inputs.compared_outlooks.replace(';', ',')},{inputs.outlook}".split(",")
    names = {name.lower(): name for name in (" ".join(part.split()) for part in typed)}
    kept = [name for key, name in names.items() if key not in ("", HISTORY, PASTED)]
    if len(kept) > MOST_OUTLOOKS:
        raise InputError(
            f"A study can carry {MOST_OUTLOOKS} outlooks, and {len(kept)} are named: {', '.join(kept)}.",
            "Name fewer in Outlooks to compare (compared_outlooks), and choose Outlook (outlook) among them.",
        )
    return kept


def pasted_hours(inputs: RevenueInputs) -> int:
    """2 for TB2."""
    return int(inputs.spread_kind[-1])


def pasted_spreads(inputs: RevenueInputs) -> dict[int, float]:
    """`spread_curve` in $/MW-year by calendar year, in order. A year has one figure, or one for each of its months."""
    flat = [*(inputs.spread_curve or ()), None]
    by_year: dict[int, list[tuple[int, float]]] = defaultdict(list)
    for row, (period, spread) in enumerate(zip(flat[::2], flat[1::2], strict=False), 1):
        if period is None and spread is None:
            continue
        if period is None or spread is None or not (found := _year_and_month(period)):
            raise _bad_spreads(f"has no year or date with a spread in its row {row}")
        by_year[found[0]].append((found[1], spread))
    if not by_year:
        raise _bad_spreads("is empty, and Outlook is pasted")
    if max(by_year) - min(by_year) >= OUTLOOK_YEARS:
        raise _bad_spreads(f"spans more than {OUTLOOK_YEARS} years")

    worth = SPREAD_UNITS[inputs.spread_unit][1] * (pasted_hours(inputs) if inputs.spread_unit == "mwh" else 1)
    spreads = {}
    for year, entries in sorted(by_year.items()):
        months = sorted(month for month, _ in entries)
        if months not in ([0], list(range(1, 13))):
            raise _bad_spreads(f"has neither one figure for {year} nor one for each of its months")
        # A figure for a month already counts the month's length.
        plain = months == [0] or inputs.spread_unit.endswith("month")
        days = [1 if plain else monthrange(year, month)[1] for month, _ in entries]
        spreads[year] = (
            worth * sum(count * spread for count, (_, spread) in zip(days, entries, strict=True)) / sum(days)
        )
    return spreads


def _year_and_month(period: float) -> tuple[int, int] | None:
    """The month is 0 for a whole year."""
    if FIRST_PASTED_YEAR <= period <= LAST_PASTED_YEAR:
        return (int(period), 0) if period % 1 == 0 else None
    day = EXCEL_EPOCH + timedelta(min(period, 1e6))
    return (day.year, day.month) if FIRST_PASTED_YEAR <= day.year <= LAST_PASTED_YEAR else None


def _bad_spreads(fault: str) -> InputError:
    return InputError(
        f"Pasted spreads (spread_curve) {fault}.",
        "On the Revenue sheet, give each year and its spread, or a date in each of its twelve months and that month's.",
    )
