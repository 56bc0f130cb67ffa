"""One scenario's table: each node against its hub, identical buses as one place, and the places in order."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from bess_xl.inputs import Inputs
from bess_xl.markets.clock import Calendar
from bess_xl.markets.siting import is_average, is_hub
from bess_xl.prices.days import YEAR_DAYS
from bess_xl.studies.benchmark import (
    HubBenchmark,
    hub_benchmark,
    marginal_figures,
    market_benchmark,
    percentile,
    premium,
)
from bess_xl.studies.options import Layer, Option
from bess_xl.studies.screen.selection import Selection

STATUSES = ("ranked", "same_prices", "no_outlook", "incomplete", "failed")
RANKED, SAME_PRICES, NO_OUTLOOK, INCOMPLETE, FAILED = STATUSES
BY_REVENUE, BY_VALUE = "revenue_per_mw_year", "npv_per_kw"
VOLATILITY_CLASSES = ("low", "medium", "high")
PAPER_TOP = 150
"""The MISO paper follows the 150 most volatile nodes of each year."""
FEWEST_DAYS_OF_YEAR = 90
"""A year with fewer days in the period says too little to be compared with the others."""

Benchmarks = dict[str, HubBenchmark]
"""By the key of each hub, and under the operator's name for the whole market, as far as there is one."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """A row of a screen: a node, and the inputs that it is valued on. A list's sites may share a node."""

    key: str
    inputs: Inputs
    name: str = ""
    priced: bool = True
    """As in `Option`."""


@dataclass(frozen=True, eq=False)
class Scenario:
    option: Option
    layers: Sequence[Layer]
    """The varied values, as `option_of` takes them."""
    sites: Mapping[str, Candidate] = field(default_factory=dict)
    """By the label of their row, if a list gives sites their own inputs. Otherwise every node chosen is a row."""
    own_keys: tuple[str, ...] = ()
    """The inputs that any site has for itself."""

    @property
    def inputs(self) -> Inputs:
        return self.option.inputs

    @property
    def all_inputs(self) -> list[Inputs]:
        return [self.inputs, *(site.inputs for site in self.sites.values())]

    def candidate(self, row: str) -> Candidate:
        return self.sites.get(row) or Candidate(row, self.inputs, priced=self.option.priced)


@dataclass(frozen=True, eq=False)
class Ranking:
    """One scenario's result. A place is a set of buses with identical prices, which are ranked as one."""

    scenario: Scenario
    calendar: Calendar
    table: pd.DataFrame
    """Indexed by `node_key`, or by the labels of the scenario's sites. The places come first, best first."""
    ranked_by: str
    """The column that sets the order."""
    benchmarks: Benchmarks

    @cached_property
    def places(self) -> pd.DataFrame:
        return self.table[self.table["status"] == RANKED]

    @property
    def order_in_words(self) -> str:
        return "project NPV per kW" if self.ranked_by == BY_VALUE else "revenue"

    @property
    def has_other_latest_year(self) -> bool:
        """Whether the nodes' last 365 days are worth showing beside the base period."""
        days, ends = self.calendar.days, self.places.loc[~self.places["on_market_year"], "recent_end_date"].dropna()
        return not YEAR_DAYS <= len(days) <= YEAR_DAYS + 1 or bool((ends != str(days[-1])).any())

    @property
    def years(self) -> list[int]:
        return np.unique(self.calendar.years).tolist()

    @property
    def compared_years(self) -> list[int]:
        return _compared_years(self.calendar)

    def year_label(self, year: int) -> str:
        """A year of which the period holds only a part is starred."""
        return f"{year}{'*' if (self.calendar.years == year).sum() < YEAR_DAYS else ''}"

    def year_pairs(self) -> pd.DataFrame:
        """Each year against the next: Spearman's correlation of revenue, and how much of the top stays in the top."""
        pairs, top, years = [], top_count(len(self.places)), self.compared_years
        for first, second in zip(years, years[1:], strict=False):
            both = self.places[[f"revenue_{first}", f"revenue_{second}"]].dropna()
            ranks = both.rank(ascending=False)
            if len(both) > 1:
                correlation = ranks.corr().to_numpy()[0, 1] if (ranks.nunique() > 1).all() else math.nan
                before, after = (both.rank(ascending=False, method="min") <= top).to_numpy().T
                label = f"{self.year_label(first)} to {self.year_label(second)}"
                pairs.append((label, correlation, after[before].mean()))
        return pd.DataFrame(pairs, columns=["years", "correlation", "stayed_in_top"])


def top_count(places: int) -> int:
    """150, or a quarter of the places where 150 would be most of them."""
    return min(PAPER_TOP, math.ceil(places / 4))


def ranks_among(values: pd.Series, places: pd.Series) -> pd.Series:
    """One more than the number of `places` with a higher value."""
    higher = np.searchsorted(np.sort(-places.dropna().to_numpy()), -values.to_numpy())
    return pd.Series(higher + 1.0, values.index).where(values.notna())


def in_order(table: pd.DataFrame, ranked_by: str, calendar: Calendar) -> pd.DataFrame:
    """Rows that have the same `place` are grouped under one name. Then come the ranks and the classes of volatility."""
    # A group goes by a name that people know, and that the map can show.
    known = [is_average(calendar.operator, key) for key in table["key"]]
    table = table.assign(preference=np.where(known, 0, 1 + table["latitude"].isna()))
    table = table.sort_values([ranked_by, "preference", "node"], ascending=[False, True, True])
    counted = table[table["status"] == RANKED]
    groups = counted.groupby("place", sort=False)["node"]
    followers = groups.cumcount() > 0
    places = counted[~followers]
    table["same_as"] = groups.transform("first")[followers]
    table["group_size"] = groups.transform("size")
    table.loc[counted.index[followers], "status"] = SAME_PRICES

    def ranks(column: str) -> pd.Series:
        return ranks_among(counted[column], places[column])

    table["rank"] = ranks(ranked_by)
    table["percentile"] = percentile(table["rank"], len(places))  # type: ignore[arg-type]
    years = _compared_years(calendar)
    yearly = pd.DataFrame({year: ranks(f"revenue_{year}") for year in years}, counted.index, dtype=float)
    table["best_year_rank"], table["worst_year_rank"] = yearly.min(axis=1), yearly.max(axis=1)

    for suffix in ["", *(f"_{year}" for year in np.unique(calendar.years))]:
        column = f"price_deviation{suffix}"
        table[f"volatility_class{suffix}"] = _volatility_class(counted[column], places[column])
    on_top = [ranks(f"price_deviation_{year}") <= top_count(len(places)) for year in years]
    persistent = np.all(on_top, axis=0) if len(years) > 1 else None
    table["persistently_volatile"] = pd.Series(persistent, counted.index, dtype="boolean")
    table = table.drop(columns="preference")
    return table.sort_values("status", key=lambda status: status.map(STATUSES.index), kind="stable")


def against_hubs(
    table: pd.DataFrame, selection: Selection, calendar: Calendar, earlier_means: Benchmarks
) -> tuple[pd.DataFrame, Benchmarks, Benchmarks]:
    """The columns that compare each node with its hub and market, the benchmarks used, and the means over nodes.

    `table` has nodes that trade the same market on the same inputs, by key. `earlier_means` are those of a screen of
    all nodes, which a filtered screen cannot find.
    """
    # A benchmark is of all the days, so a node that lacks some is not held against it.
    every_day = table["coverage"].eq(1) & table[BY_REVENUE].notna() & ~table["on_market_year"]
    whole = table.filter(regex="^(hub|revenue_.*|recent_revenue_per_mw_year|recent_calendar)$")[every_day]
    operator = selection.operator
    hubs = whole.loc[[key for key in whole.index if is_hub(operator, key)]]
    nodes_of = _whole_groups(table, whole, selection)
    means = earlier_means | {
        name: HubBenchmark(
            math.fsum(group[BY_REVENUE]) / len(group),
            f"the mean of its {len(group):,} nodes" if len(group) > 1 else "its only node",
        )
        for name, group in nodes_of.items()
    }
    own = dict(zip(hubs.index, hubs[BY_REVENUE], strict=True))
    names = table["hub"].dropna().unique()
    at_hubs = {hub: hub_benchmark(operator, hub, own, means) for hub in names}
    at_markets = {hub: market_benchmark(operator, hub, own, means) for hub in (*names, None)}

    def revenues(benchmarks: Mapping[str | None, HubBenchmark | None], of: pd.Series) -> np.ndarray:
        found = (benchmarks.get(hub if isinstance(hub, str) else None) for hub in of)
        return np.array([one.revenue if one else math.nan for one in found])

    its_hub = table["hub"].where(every_day | table["on_market_year"])
    columns = marginal_figures(table[BY_REVENUE].to_numpy(), revenues(at_hubs, its_hub), revenues(at_markets, its_hub))
    standing_for = nodes_of | {hub: hubs.loc[[hub]] for hub in hubs.index}

    def over_hub(column: str) -> np.ndarray:
        at_hub = {hub: group[column].mean(skipna=False) for hub, group in standing_for.items()}
        return premium(table[column].to_numpy(), its_hub.map(at_hub).to_numpy(float))

    days = {hub: one.iloc[0] for hub, group in standing_for.items() if (one := group["recent_calendar"]).nunique() == 1}
    same_days = [days.get(hub, np.nan) == own for hub, own in zip(its_hub, table["recent_calendar"], strict=True)]
    columns["recent_hub_premium"] = np.where(same_days, over_hub("recent_revenue_per_mw_year"), np.nan)
    columns["hub_premium_change"] = columns["recent_hub_premium"] - columns["marginal_node_share"]
    columns |= {f"hub_premium_{year}": over_hub(f"revenue_{year}") for year in np.unique(calendar.years)}
    benchmarks = {name: one for name, one in (at_hubs | {operator: at_markets[None]}).items() if one}
    return pd.DataFrame(columns, table.index), benchmarks, means


def _whole_groups(table: pd.DataFrame, whole: pd.DataFrame, selection: Selection) -> dict[str, pd.DataFrame]:
    """The nodes of each hub, and of the market, where none of them was left out of the screen."""
    operator, real_time_only = selection.operator, table["real_time_only"].iloc[0]
    partial = {
        selection.whereabouts[key].hub
        for key in selection.stored.keys() - set(table.index)
        if selection.stored[key].real_time_only == real_time_only and not is_average(operator, key)
    }
    nodes = whole.loc[[key for key in whole.index if not is_average(operator, key)]]
    groups = {str(hub): group for hub, group in nodes.groupby("hub") if hub not in partial}
    return groups | ({operator: nodes} if len(nodes) and not partial else {})


def _compared_years(calendar: Calendar) -> list[int]:
    years, days = np.unique(calendar.years, return_counts=True)
    return years[days >= FEWEST_DAYS_OF_YEAR].tolist()


def _volatility_class(deviations: pd.Series, places: pd.Series) -> pd.Series:
    """Low below the first quartile of the places' deviations, high above the third, and medium between."""
    low, high = places.quantile([0.25, 0.75])
    names = np.array(VOLATILITY_CLASSES)[1 - (deviations < low).to_numpy() + (deviations > high).to_numpy()]
    return pd.Series(names, deviations.index, dtype="str").where(deviations.notna() & (not math.isnan(low)))
