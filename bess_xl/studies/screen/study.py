"""The screen from end to end: choose the days, dispatch and rank the nodes, keep the ranks, and give warnings."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from bess_xl.finance.contracts import operator_cautions
from bess_xl.inputs import SPECS, Inputs
from bess_xl.inputs.effect import applies, changed_inputs, no_effect_warning
from bess_xl.inputs.revenue import outlook_in_use
from bess_xl.markets.operators import operator_named
from bess_xl.prices.days import shortfall
from bess_xl.prices.period import Period, future_warnings, period_warnings
from bess_xl.store.contract import Store
from bess_xl.studies.benchmark import read_record, record_path, write_record
from bess_xl.studies.neighbours import neighbour_columns
from bess_xl.studies.node import SYNTHETIC_WARNING, study_node
from bess_xl.studies.past import has_drifted
from bess_xl.studies.screen.field import Field
from bess_xl.studies.screen.ranking import BY_REVENUE, BY_VALUE, FAILED, INCOMPLETE, NO_OUTLOOK, Ranking, Scenario
from bess_xl.studies.screen.returns import BREAKEVEN
from bess_xl.studies.screen.selection import Selection
from bess_xl.studies.valuation import amount

_STORE_WARNINGS_SHOWN = 5
_UNUSED = ("colocate", "compared_outlooks")
_SAME_RATE = 0.0005


@dataclass(frozen=True, eq=False)
class ScreenStudy:
    rankings: list[Ranking]
    """One for each scenario."""
    selection: Selection
    period: Period
    source: str
    synthetic: bool
    min_coverage: float
    warnings: list[str]
    notes: list[str]
    """Facts about the method, which ask nothing of the user."""

    @cached_property
    def options(self) -> pd.DataFrame:
        """Every place in every scenario, best first by shareholders' NPV, indexed by scenario's number and row."""
        places = [one.places.assign(words=one.scenario.option.words()) for one in self.rankings]
        table = pd.concat(places, keys=range(len(places))).sort_values("equity_npv", ascending=False, kind="stable")
        ranks = table["equity_npv"].rank(ascending=False, method="min").astype("Int64")
        return table.assign(option_rank=ranks, best_here=~table.index.get_level_values(1).duplicated() & ranks.notna())

    @property
    def best(self) -> Ranking:
        """The ranking of the best option's scenario."""
        return self.rankings[self.options.index[0][0] if len(self.rankings) > 1 and len(self.options) else 0]

    @property
    def recommendation(self) -> str:
        """The best option of a grid, in a sentence or two."""
        if len(self.rankings) == 1 or not len(valued := self.options.dropna(subset="equity_npv")):
            return ""
        best, npvs = valued.iloc[0], valued["equity_npv"]
        name = f"{best['site'] if pd.notna(best.get('site')) else best['node']} with {best['words']}"
        inputs = self.best.scenario.candidate(best.name[1]).inputs  # type: ignore[index]
        name += " at an assumed price" * (inputs.contract != "merchant" and inputs.contract_price is None)
        opening = "The best option is" if npvs.iloc[0] >= 0 else "No option meets the hurdle. The nearest is"
        lead = f", {amount(npvs.iloc[0] - npvs.iloc[1])} ahead of the next" if len(npvs) > 1 else ""
        return f"{opening} {name}: shareholders' NPV is {amount(npvs.iloc[0])}{lead}."

    def own_inputs(self, ranking: Ranking, row: str) -> Inputs:
        """The inputs on which a node's own study gives the figures of its row."""
        candidate = ranking.scenario.candidate(row)
        gappy = row in ranking.table.index and ranking.table.at[row, "coverage"] != 1
        return replace(
            candidate.inputs if candidate.key in self.selection.new else self.period.apply(candidate.inputs),
            node=f"{self.selection.operator}:{self.selection.stored[candidate.key].name}",
            skip_incomplete_days=bool(candidate.inputs.skip_incomplete_days or gappy),
        )


def screen_nodes(field: Field, exact: bool) -> ScreenStudy:
    store, selection, scenarios = field.store, field.selection, field.scenarios
    warnings = [SYNTHETIC_WARNING] * store.synthetic + selection.warnings + field.price_warnings
    field.dispatch(exact)

    rankings, revision = [], store.revision()
    names = [selection.stored[key].name for key in selection.chosen]
    neighbours = pd.DataFrame(neighbour_columns(store, [(selection.operator, name) for name in names]), names)
    for scenario in scenarios:
        path = record_path(revision, field.task(scenario.inputs).calendar, scenario.inputs)
        ranking, record = field.rank(scenario, read_record(path) if selection.description else None)
        rankings.append(replace(ranking, table=ranking.table.join(neighbours, on="node")))
        # A rank among some nodes must never pass for a rank among all.
        if record.places and not (selection.description or scenario.sites):
            try:
                write_record(path, record)
            except OSError as error:
                warnings.append(f"Node workbooks will show no rank, because it cannot be saved: {error.strerror}.")

    from_store = list(dict.fromkeys(field.store_warnings))
    warnings += from_store[:_STORE_WARNINGS_SHOWN]
    if len(from_store) > _STORE_WARNINGS_SHOWN:
        warnings.append(f"The store has {len(from_store) - _STORE_WARNINGS_SHOWN:,} more warnings like these.")
    warnings += [warning for path in field.paths.values() for warning in path.warnings]
    warnings += idle_inputs(scenarios) + across(rankings, warnings_of)
    notes, coverage = across(rankings, notes_on), field.min_coverage
    study = ScreenStudy(rankings, selection, field.period, store.description, store.synthetic, coverage, [], notes)
    study.warnings.extend(dict.fromkeys(warnings))
    study.warnings.extend(_at_the_best_place(store, study))
    return study


def _at_the_best_place(store: Store, study: ScreenStudy) -> list[str]:
    """What its own study adds. That also puts its schedule through the independent checker."""
    ranking = study.best
    if not len(ranking.places):
        return []
    own = study_node(store, study.own_inputs(ranking, ranking.places.index[0]))
    of_project = own.operation.warnings + own.outlooks.warnings + own.projection.warnings()
    of_project += operator_cautions(own.inputs, study.selection.operator)
    return [f"At {own.node}: {warning}" for warning in dict.fromkeys(of_project) if warning not in study.warnings]


def warnings_of(ranking: Ranking) -> list[str]:
    days, table = ranking.calendar.days, ranking.table
    unvalued = ranking.places["project_npv"].isna().any() or not len(ranking.places)
    found = [text] if unvalued and (text := shortfall(days)) else []
    found += period_warnings(days, ranking.scenario.inputs)
    if len(ends := table["recent_end_date"].dropna()) and not future_warnings(days[-1].item()):
        found += future_warnings(pd.Timestamp(ends.max()).date())
    found += _unlike_prices(ranking) + _drift(ranking) + _kept_apart(ranking)
    if unplaced := table["hub"].isna().sum():
        found.append(
            f"No hub is known, and so no marginal revenue, for {unplaced:,} of {len(table):,} nodes. "
            f"{operator_named(ranking.calendar.operator).zones_from}"
        )
    rates = ranking.places["wacc"]
    if ranking.ranked_by == BY_VALUE and rates.max() - rates.min() > _SAME_RATE:
        found.append(
            f"The rank is by project NPV per kW, at each place's own WACC: {rates.min():.1%} to {rates.max():.1%}. "
            "For one rate, set Discount rate (discount_rate)."
        )
    if BREAKEVEN in table:
        found.append(
            "The contract's price was typed for another duration, so only its breakeven is shown. Give each duration "
            "its own price: --vary duration_hours:contract_price=2:85,4:130."
        )
    return found


def notes_on(ranking: Ranking) -> list[str]:
    table, inputs, found = ranking.table, ranking.scenario.inputs, []
    ranked = table[table["rank"].notna()]
    if estimated := ranked["estimated"].sum():
        found.append(
            f"The figures of {estimated:,} of {len(ranked):,} ranked nodes are estimates, within 1% of lifetime "
            "revenue. The leaders and the hubs are exact, as is any node's own workbook."
        )
    if new := ranked["on_market_year"].sum():
        found.append(
            f"Ranked on their market's year, with a premium that may not hold in other seasons: {new:,} new nodes."
        )
    if gappy := (ranked["coverage"].lt(1) & ~ranked["on_market_year"]).sum():
        found.append(f"Ranked although they lack some days, on the days that they have: {gappy:,} nodes.")
    spelled = map(operator_named(ranking.calendar.operator).spelled, ranking.benchmarks)
    if unmeasured := sorted(set(table["hub"].dropna()) - set(spelled)):
        found.append(
            f"There is no benchmark for {', '.join(unmeasured)}: it takes the hub's own prices for the whole period, "
            "or a screen of all nodes on these inputs."
        )
    if ranking.ranked_by != BY_VALUE and (inputs.contract != "merchant" or inputs.revenue_curve):
        found.append("Returns include your contract or revenue curve. Revenue per MW-year, and so the rank, does not.")
    return found


def across(rankings: Sequence[Ranking], sentences_of: Callable[[Ranking], list[str]]) -> list[str]:
    """Each scenario's sentences, once. What holds for only some scenarios of a grid names the first of them."""
    holders = defaultdict(list)
    for ranking in rankings:
        for sentence in sentences_of(ranking):
            holders[sentence].append(ranking.scenario.option.words())
    return [text if len(names) == len(rankings) else f"{names[0]}: {text}" for text, names in holders.items()]


def idle_inputs(scenarios: Sequence[Scenario]) -> list[str]:
    """An input that has an effect in any scenario or at any site is not idle."""
    every = [inputs for one in scenarios for inputs in one.all_inputs]
    typed = dict.fromkeys(key for one in scenarios for key in (*changed_inputs(one.inputs), *one.own_keys))
    found = [f"{SPECS[key].label} ({key}) has no effect on the ranking." for key in typed if key in _UNUSED]
    found += [no_effect_warning(SPECS[key]) for key in typed if not any(applies(SPECS[key], one) for one in every)]
    if len({inputs.history_months for inputs in every}) > 1 and not every[0].start_date:
        found.append(
            "All scenarios and sites are screened on the first one's days, whatever their presets' Months of history. "
            "Set First day and Last day (--from, --to) to choose others."
        )
    return found


def _drift(ranking: Ranking) -> list[str]:
    places = ranking.places.dropna(subset="recent_revenue_per_mw_year")
    base, recent = places[BY_REVENUE], places["recent_revenue_per_mw_year"]
    apart = has_drifted(base.to_numpy(), recent.to_numpy())
    if outlook_in_use(ranking.scenario.inputs) or shortfall(ranking.calendar.days) or not apart.any():
        return []
    first = places[apart].iloc[0]
    return [
        f"The latest year differs from the base period by more than a quarter at {apart.sum():,} of {len(places):,} "
        f"places. {first['node']}, ranked {first['rank']:,}, earned {first['recent_revenue_per_mw_year']:,.0f} "
        f"$/MW-year from {first['recent_start_date']} to {first['recent_end_date']}, and {first[BY_REVENUE]:,.0f} in "
        "the base period. To rank on recent prices, set Months of history (history_months) to 12, or choose an outlook."
    ]


def _kept_apart(ranking: Ranking) -> list[str]:
    table, days, found = ranking.table, ranking.calendar.days, []
    if len(short := table[table["status"] == INCOMPLETE]):
        valued = short["project_npv"].count()
        found.append(
            f"Kept apart, for lack of prices between {days[0]} and {days[-1]}: {len(short):,} of {len(table):,} nodes"
            + f", of which {valued:,} have returns all the same" * bool(valued)
            + ". To rank them, lower --min-coverage or choose another period (--from, --to)."
        )
    for status, why in ((FAILED, "as failed"), (NO_OUTLOOK, "because the outlook cannot value them")):
        if len(apart := table[table["status"] == status]):
            found.append(
                f"Kept apart {why}: {len(apart):,} of {len(table):,} nodes. "
                f"The first is {apart['node'].iloc[0]}: {apart['note'].iloc[0]}"
            )
    return found


def _unlike_prices(ranking: Ranking) -> list[str]:
    ranked, found = ranking.table[ranking.table["rank"].notna()], []
    alone, sees_ahead = ranked["real_time_only"].sum(), not ranking.scenario.inputs.method.forecasts
    if alone and (sees_ahead or alone < len(ranked)):
        found.append(
            f"{alone:,} of {len(ranked):,} ranked nodes have real-time prices alone, and trade only in real time. "
            + "This strategy sees the day's prices ahead, which gives them a ceiling far above what is earned. "
            * sees_ahead
            + "Import their day-ahead prices to rank them like any other."
        )
    lengths = ranked["real_time_minutes"].value_counts().sort_index()
    if len(lengths) > 1:
        counts = " and ".join(f"{count:,} on {minutes}-minute prices" for minutes, count in lengths.items())
        found.append(
            f"The nodes do not trade real time alike: {counts}. Shorter intervals swing more, so those nodes can rank "
            "higher for their data alone. Import the same interval for all."
        )
    return found
