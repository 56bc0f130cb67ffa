"""The field of a screen: every node dispatched and priced, and then exactly those leaders that were only estimated."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bess_xl.arrays import grouped, once_each
from bess_xl.dispatch.panel import Accuracy, is_slow
from bess_xl.errors import PriceError
from bess_xl.finance.earnings import Earnings
from bess_xl.finance.revenue import trading_revenue
from bess_xl.finance.timeline import ratio
from bess_xl.inputs import Inputs
from bess_xl.inputs.revenue import outlook_in_use
from bess_xl.markets.operators import operator_named
from bess_xl.markets.siting import is_hub, market_hubs
from bess_xl.prices.days import holds_a_year
from bess_xl.prices.period import as_sold, common_period
from bess_xl.prices.series import Markets
from bess_xl.progress import Progress
from bess_xl.store.contract import Store
from bess_xl.studies.benchmark import ScreenRecord
from bess_xl.studies.life import sparse_points
from bess_xl.studies.market_path import MarketPath
from bess_xl.studies.options import dispatch_key, life_key, revenue_key
from bess_xl.studies.screen import ranking as ranks
from bess_xl.studies.screen.batches import Batch, Inspection, Measured, Task, batches
from bess_xl.studies.screen.ranking import BY_REVENUE, BY_VALUE, RANKED, Benchmarks, Candidate, Ranking, Scenario
from bess_xl.studies.screen.returns import BREAKEVEN, HEADLINE, RETURNS, VALUED_REVENUE, returns_of
from bess_xl.studies.screen.selection import Selection
from bess_xl.studies.screen.workers import Measurer
from bess_xl.studies.spreads import SPREAD_HOURS

EXACT_LEADERS = 100
LARGE_FIELD = 500
"""Up to so many nodes, estimating their later years would save only seconds."""
PERIOD_REVENUE = "period_revenue_per_mw_year"
"""What a new node earned on its own days. Under a year, all nodes are ranked by it."""
_SAFETY = 2
"""An estimate could be a leader if this many times the largest error seen would lift it among them."""

_LEADING = (
    *("rank", "percentile", "status", "hub", "zone", "coverage", BY_REVENUE, *HEADLINE),
    *("marginal_hub_revenue", "marginal_hub_share", "marginal_node_revenue", "marginal_node_share"),
    *("price_mean", "price_deviation", "volatility_class", "persistently_volatile", "negative_hours_per_year"),
    *("best_days_share", "curtailed_hours_per_year", "average_solar_price", "best_year_rank", "worst_year_rank"),
    *("same_as", "group_size", "note"),
)
_WHOLE = (
    *("rank", "project_payback", "equity_payback", "unserved_year", "best_year_rank", "worst_year_rank"),
    *("group_size", "days", "real_time_minutes"),
)
_TEXTS = ("note", "recent_start_date", "recent_end_date")
_RECENT = ("recent_revenue_per_mw_year", "recent_earnings", "recent_calendar")
_WORKING = (
    *("key", "inputs", "failed", "prices", "fingerprint", "place"),
    *("earnings", "calendar", "recent_earnings", "recent_calendar"),
)

Rows = Mapping[str, Candidate]
"""By their label in the table."""


@dataclass(eq=False)
class Field:
    """Use it within the snapshot from which `selection` came."""

    store: Store
    selection: Selection
    scenarios: Sequence[Scenario]
    measurer: Measurer
    min_coverage: float
    progress: Progress

    def __post_init__(self) -> None:
        """The days and the services come from the whole store, so that a filter never changes a node's figures."""
        served = grouped((inputs for scenario in self.scenarios for inputs in scenario.all_inputs), dispatch_key)
        operator, new = self.selection.operator, self.selection.new
        stored = [node for key, node in self.selection.stored.items() if key not in new]
        sold = {key: as_sold(self.store, stored, each[0]) for key, each in served.items()}
        markets = Markets.needed_by(*(inputs for inputs, _ in sold.values()))
        self.period = common_period(self.store, operator, stored, markets, self.scenarios[0].inputs)
        self.price_warnings = self.period.warnings + [warning for _, found in sold.values() for warning in found]
        self._tasks = {
            key: Task(operator, self.period.apply(inputs), Accuracy.LIVE if len({*served[key]}) > 1 else Accuracy.EXACT)
            for key, (inputs, _) in sold.items()
        }
        self._inspections: dict[Task, dict[str, Inspection]] = defaultdict(dict)
        self._figures: dict[Task, pd.DataFrame] = {}
        self.paths: dict[Hashable, MarketPath] = {}
        self.store_warnings: list[str] = []

    def dispatch(self, exact: bool) -> None:
        """Each scenario's nodes and their hubs. Unless `exact`, a field that would take long is estimated."""
        selection, operator = self.selection, self.selection.operator
        wanted: dict[Task, set[str]] = defaultdict(set)
        served: dict[Task, dict[Hashable, Inputs]] = defaultdict(dict)
        for scenario in self.scenarios:
            # The Overview's benchmarks are on the scenario's own inputs, though no site may have them.
            sites = [(site.inputs, [site.key]) for site in scenario.sites.values()]
            for inputs, nodes in [(scenario.inputs, selection.chosen), *sites]:
                wanted[task := self.task(inputs)].update(nodes)
                served[task].setdefault(life_key(inputs), inputs)
        work = []
        for task, keys in wanted.items():
            hubs = {selection.whereabouts[key].hub for key in keys}
            keys |= {*filter(None, hubs), *(market for hub in hubs for market in market_hubs(operator, hub))}
            quicker = None if exact else self._quicker(task, list(served[task].values()), keys)
            rough = {key for key in keys if quicker and not is_hub(operator, key)}
            work += self._batches(task, keys - rough) + self._batches(task, rough, quicker)
        self._measure(work, "Screening nodes")
        for task in wanted.keys() - self._figures.keys():
            first = max(self._inspections[task].values(), key=lambda found: found.failed)
            raise PriceError(
                f"No node could be screened. {first.key}: {first.note}",
                "Choose another period or strategy; `bess-xl nodes` shows what is stored.",
            )

    def rank(self, scenario: Scenario, earlier: ScreenRecord | None) -> tuple[Ranking, ScreenRecord]:
        """`earlier` has the means that a filtered screen cannot find."""
        rows = scenario.sites or {key: scenario.candidate(key) for key in self.selection.chosen}
        calendar = self.task(scenario.inputs).calendar
        table = self._priced(rows)
        ranked = table[table["status"] == RANKED]
        if not len(ranked) and len(refused := table[table["status"] == ranks.NO_OUTLOOK]):
            raise self._path(refused["inputs"].iloc[0]).refused[refused["node"].iloc[0]]
        ranked_by = BY_REVENUE if holds_a_year(calendar.days) or PERIOD_REVENUE not in table else PERIOD_REVENUE
        if (scenario.sites or outlook_in_use(scenario.inputs)) and BREAKEVEN not in table:
            ranked_by = BY_VALUE if ranked[BY_VALUE].notna().all() else ranked_by
        table = self._with_exact_leaders(rows, table, ranked_by)

        parts = []
        for alike in _by_revenue(rows):
            some = table.loc[list(alike)]
            parts.append(some.join(self._against_hubs(some["inputs"].iloc[0], earlier, some)[0], on="key"))
        table = ranks.in_order(pd.concat(parts), ranked_by, calendar)
        _, benchmarks, means = self._against_hubs(scenario.inputs, earlier, table[:0])
        places = int((table["status"] == RANKED).sum())
        record = ScreenRecord(places, table["rank"].dropna().astype(int).to_dict(), means)  # type: ignore[arg-type]
        return Ranking(scenario, calendar, self._finished(table, scenario), ranked_by, benchmarks), record

    def task(self, inputs: Inputs) -> Task:
        return self._tasks[dispatch_key(inputs)]

    def _path(self, inputs: Inputs) -> MarketPath:
        if (key := revenue_key(inputs)) not in self.paths:
            self.paths[key] = MarketPath(self.store, self.selection.operator, inputs, self.task(inputs).accuracy)
        return self.paths[key]

    def _quicker(self, task: Task, served: Sequence[Inputs], keys: set[str]) -> Accuracy | None:
        """How to estimate the field, if it is large enough to need that, and if that is good to 1%."""
        slow, selection = is_slow(task.inputs), self.selection
        if is_slow(task.inputs, Accuracy.QUICK) or len(keys) <= (EXACT_LEADERS if slow else LARGE_FIELD):
            return None
        selling = task.inputs.ancillary_services
        points = [sparse_points(replace(inputs, ancillary_services=selling)) for inputs in served]
        sparse = bool(points[0]) and all(each == points[0] for each in points)
        if sparse and selling:  # The gain from services is too uneven to estimate, unless it fades to the market's.
            kinds = {
                (selection.whereabouts[key].hub, selection.stored[key].real_time_only): key
                for key in keys & selection.stored.keys()
            }
            sparse = all(
                alone or self._path(served[0]).has_market(selection.stored[key], hub, task.calendar, task.inputs)
                for (hub, alone), key in kinds.items()
            )
        return Accuracy.ESTIMATE if sparse else Accuracy.QUICK if slow else None

    def _batches(self, task: Task, keys: Iterable[str], accuracy: Accuracy | None = None) -> list[tuple[Task, Batch]]:
        """A new node is dispatched on its own days."""
        by_days, found = defaultdict(list), []
        for key in sorted(self.selection.stored.keys() & keys):
            by_days[self.selection.new.get(key)].append(self.selection.stored[key])
        for days, nodes in by_days.items():
            inputs = task.inputs
            if days:  # They may lack the ancillary prices that the period has.
                inputs = replace(inputs, start_date=days[0], end_date=days[1], ancillary_where_stored=True)
                inputs = as_sold(self.store, nodes[:1], inputs)[0]
            found += batches(Task(task.operator, inputs, accuracy or task.accuracy), nodes)
        return [(task, batch) for batch in found]

    def _measure(self, work: Sequence[tuple[Task, Batch]], title: str) -> None:
        """Results are kept in the order of `work`, whatever the order in which batches finish."""
        finished: dict[Batch, Measured] = {}
        done, total = 0, sum(len(batch.nodes) for _, batch in work)
        self.progress(title, done, total)
        with closing(self.measurer([batch for _, batch in work])) as results:
            for batch, result in results:
                if result is not None:
                    finished[batch] = result
                    done += len(batch.nodes)
                self.progress(title, done, total)
        found: dict[Task, list[pd.DataFrame]] = defaultdict(list)
        for task, batch in work:
            measured = finished.pop(batch)
            for inspection in measured.inspections:
                self._inspections[task].setdefault(inspection.key, inspection)
            found[task] += measured.figures
            self.store_warnings += measured.warnings
        for task in filter(found.get, found):
            # An exact dispatch takes the place of an estimate.
            figures = pd.concat([*found[task], self._figures.get(task)]).sort_values("estimated", kind="stable")
            figures = figures.reindex(columns=figures.columns.union(list(_RECENT), sort=False))
            self._figures[task] = figures[~figures.index.duplicated()]

    def _nodes(self, inputs: Inputs) -> pd.DataFrame:
        """A row for each node that was dispatched for these inputs, by key, with what needs no finance."""
        task, selection = self.task(inputs), self.selection
        keys = list(self._inspections[task])
        stored, located = [selection.stored[key] for key in keys], [selection.whereabouts[key] for key in keys]
        table = pd.DataFrame(self._inspections[task].values(), keys).assign(
            node=[node.name for node in stored],
            hub=pd.array([at.hub for at in located], "str"),
            zone=pd.array([at.zone for at in located], "str"),
            latitude=np.array([at.latitude for at in located], dtype=float),
            longitude=np.array([at.longitude for at in located], dtype=float),
            real_time_only=[node.real_time_only for node in stored],
        )
        table = table.astype(dict.fromkeys(_TEXTS, "str")).join(self._figures[task], on="fingerprint")
        gross = table.filter(regex="^(recent_)?revenue_").columns
        one_dollar = Earnings(spread=1.0) if inputs.method.is_rule else Earnings(sales=1.0)
        table[gross] *= trading_revenue(inputs, one_dollar).item()
        return table.assign(coverage=table["days"] / len(task.calendar.days), estimated=table["estimated"].eq(True))

    def _priced(self, rows: Rows) -> pd.DataFrame:
        """The rows with their returns and their status."""
        parts = []
        for alike in _by_revenue(rows):
            each = [row.inputs for row in alike.values()]
            path, table = self._path(each[0]), self._nodes(each[0]).loc[[row.key for row in alike.values()]]
            table = table.set_axis(list(alike)).assign(inputs=np.fromiter(each, object))
            breakeven = not all(row.priced for row in alike.values())
            table = table.join(returns_of(table, path, self.selection, breakeven, self.progress))
            parts.append(self._with_status(_with_valued_revenue(table), path, self.task(each[0])))
        return pd.concat(parts)

    def _with_status(self, table: pd.DataFrame, path: MarketPath, task: Task) -> pd.DataFrame:
        unpriced = table[BY_REVENUE].isna()
        failed = table["failed"] | (unpriced & (table["days"] > 0))
        table.loc[failed & table["note"].isna(), "note"] = "Another node with the same prices could not be dispatched."
        years = {days: holds_a_year(np.frombuffer(days, "datetime64[D]")) for days in set(table["calendar"].dropna())}
        under_a_year, refused = table["calendar"].map(years).ne(True), table["node"].isin(list(path.refused))
        too_thin = under_a_year & table["project_npv"].isna() & ~refused & holds_a_year(task.calendar.days)
        # One season's premium must not outrank whole years, unless there is little else to rank.
        excused = table["on_market_year"] & (2 * len(self.selection.new) > len(self.selection.stored))
        incomplete = unpriced | too_thin | ((table["coverage"] < self.min_coverage) & ~excused)
        status = np.select([failed, incomplete, refused], [ranks.FAILED, ranks.INCOMPLETE, ranks.NO_OUTLOOK], RANKED)
        reasons = {name: why.cause for name, why in path.refused.items()}
        table.loc[status == ranks.NO_OUTLOOK, "note"] = table["node"].map(reasons)
        # Buses with one past are one place only on the same inputs and the same series of an outlook.
        series = table["outlook_series"].fillna("") if "outlook_series" in table else ""
        place = table["prices"] + series + once_each(lambda inputs: f" {hash(inputs)}", table["inputs"])
        return table.assign(status=status, place=place)

    def _with_exact_leaders(self, rows: Rows, table: pd.DataFrame, ranked_by: str) -> pd.DataFrame:
        """Dispatch exactly each estimated place that is among the leaders or could be, until none is left."""
        estimates, tried = table.loc[table["estimated"], ranked_by], set[str]()
        while len(ranked := table[table["status"] == RANKED]):
            cut = ranked.drop_duplicates("place")[ranked_by].nlargest(EXACT_LEADERS).iloc[-1]
            error = np.nan_to_num((ranked[ranked_by] - estimates).abs().max())
            contending = ranked.index[ranked["estimated"] & (ranked[ranked_by] + _SAFETY * error >= cut)]
            if not (again := {row: rows[row] for row in contending if row not in tried}):
                break
            tried.update(again)
            keys = defaultdict(set)
            for row in again.values():
                keys[self.task(row.inputs)].add(row.key)
            work = [batch for task in keys for batch in self._batches(task, keys[task])]
            self._measure(work, "Dispatching the leaders exactly")
            table = pd.concat([table.drop(list(again)), self._priced(again)])
        return table

    def _against_hubs(
        self, inputs: Inputs, earlier: ScreenRecord | None, priced: pd.DataFrame
    ) -> tuple[pd.DataFrame, Benchmarks, list[Benchmarks]]:
        """Nodes with real-time prices alone are compared apart. The benchmarks are those of the commoner kind."""
        nodes, calendar = self._nodes(inputs), self.task(inputs).calendar
        valued = priced[priced["on_market_year"]].drop_duplicates("key").set_index("key")
        nodes.loc[valued.index, BY_REVENUE] = valued[BY_REVENUE]
        nodes["on_market_year"] = nodes.index.isin(valued.index)
        found = {
            kind: ranks.against_hubs(group, self.selection, calendar, earlier.means[bool(kind)] if earlier else {})
            for kind, group in nodes.groupby("real_time_only")
        }
        means = [found[kind][2] if kind in found else {} for kind in (False, True)]
        return pd.concat([one[0] for one in found.values()]), found[nodes["real_time_only"].mean() > 0.5][1], means

    def _finished(self, table: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
        """The columns that users see, in their order."""
        if scenario.sites:
            own = {key: [getattr(one, key) for one in table["inputs"]] for key in scenario.own_keys if key not in table}
            table = table.assign(site=pd.array([scenario.sites[row].name or None for row in table.index], "str"), **own)
        if BREAKEVEN in table:
            unpriced = [not scenario.candidate(row).priced for row in table.index]
            others = table.filter(regex="^(lifetime_revenue|(base|recent)_.*(irr|npv))$")
            table.loc[unpriced, [*RETURNS, BY_VALUE, "contract_price", *others]] = np.nan
        leading = ["node", *(["site", *scenario.own_keys] if scenario.sites else []), *_LEADING]
        table = table[list(dict.fromkeys([*leading, *table.columns.drop(list(_WORKING))]))]
        hubs = table["hub"].map(operator_named(self.selection.operator).spelled, na_action="ignore")
        return table.astype(dict.fromkeys(_WHOLE, "Int64")).assign(hub=hubs.astype("str"))


def _with_valued_revenue(table: pd.DataFrame) -> pd.DataFrame:
    """A new node's revenue is that of its market's year, which cannot be set against its own few months' spreads."""
    valued = table.pop(VALUED_REVENUE)
    if (new := valued.notna()).any():
        table[PERIOD_REVENUE] = table[BY_REVENUE]
        table.loc[new, table.filter(regex=r"^revenue_\d").columns] = np.nan
        table.loc[new, BY_REVENUE] = table.loc[new, "recent_revenue_per_mw_year"] = valued
        table.loc[new, "note"] = "It has under a year of prices, so it is valued on its market's, with its own premium."
    spreads = {f"tb{hours}_share": table[f"tb{hours}"].to_numpy() for hours in SPREAD_HOURS}
    shares = {name: ratio(table[BY_REVENUE].mask(new).to_numpy(), spread) for name, spread in spreads.items()}
    return table.assign(**shares, on_market_year=new)


def _by_revenue(rows: Rows) -> list[Rows]:
    """The rows in groups whose inputs give a node the same revenue from the market."""
    groups: dict[Hashable, dict[str, Candidate]] = defaultdict(dict)
    of_rows = once_each(lambda inputs: groups[revenue_key(inputs)], (row.inputs for row in rows.values()))
    for group, (label, row) in zip(of_rows, rows.items(), strict=True):
        group[label] = row
    return list(groups.values())
