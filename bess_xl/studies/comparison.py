"""Options at several sites, ranked by shareholders' NPV, and the decision in words."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import filterfalse
from typing import Any

from bess_xl.arrays import Floats
from bess_xl.finance.breakeven import Search, solve
from bess_xl.finance.timeline import present_value
from bess_xl.inputs import SPECS, Inputs
from bess_xl.inputs.effect import applies, no_effect_warning
from bess_xl.inputs.finance import first_operating_year
from bess_xl.inputs.revenue import outlook_in_use
from bess_xl.prices.days import name_span, short_list
from bess_xl.studies.downside import Downside
from bess_xl.studies.node import NodeStudy
from bess_xl.studies.options import Option
from bess_xl.studies.valuation import amount
from bess_xl.wording import say

PARTS = ("prices", "operation", "outlooks", "results", "benchmark", "spreads", "recent", "solar", "neighbours")
"""Those of a `NodeStudy` that a comparison shows."""
DESCRIBED = ("node", "power_mw", "duration_hours", "contract", "contract_price")
"""The inputs that every option's description gives."""
_WITHOUT_A_PRICE = re.compile(
    "node|preset|strategy|.*_date|days|synthetic|hub|zone|county|dispatch_revenue|gross_capex|site_premium|tb.*|.*_mw"
    "|.*_per_mw_year|breakeven_toll|breakeven_contract_price"
)
"""The results that do not depend on the contract's price."""
_RISK = ("p90_equity_npv", "p90_equity_irr", "minimum_p90_dscr")
_MARKET_MULTIPLE = Search(
    "market_multiple",
    "Multiple of market revenue at which shareholders earn their target",
    "x",
    {"revenue_scale": "{revenue_scale}*{multiple}"},
    "{multiple}",
    "NPV({cost_of_equity},{market_revenue:later})*(1-{income_tax_rate})",
)
_ON_MARGIN = {
    "affordable_spend": "Up to {affordable_spend:millions} more can go on land, interconnection or the project.",
    "hurdle_capex_per_kw": "Or CAPEX can rise from {capex_per_kw:dollars} to {hurdle_capex_per_kw:dollars}/kW.",
}
_ON_RISK = {
    "chance_of_hurdle": "The chance of meeting the hurdle is {chance_of_hurdle:whole_percent}.",
    "p90_equity_npv": "In a P90 life, which nine in ten beat, shareholders' NPV is {p90_equity_npv:millions}.",
    "minimum_p90_dscr": "Cover on the loan of {debt_amount:millions} is at least {minimum_dscr:ratio}, and "
    "{minimum_p90_dscr:ratio} in a P90 year.",
}
_LEVEL = 50_000
"""A smaller lead, in dollars, would show as none."""


@dataclass(frozen=True, eq=False)
class SiteOption:
    """One option at one site, with its study."""

    name: str
    """The site's."""
    file: str
    """The name of the file that its inputs came from, without its folder."""
    option: Option
    study: NodeStudy

    @property
    def inputs(self) -> Inputs:
        return self.option.inputs

    @cached_property
    def figures(self) -> dict[str, Any]:
        """What its row shows, and the inputs that tell it from the others. `None` where a figure does not exist."""
        study, inputs = self.study, self.inputs
        found = {"node": study.node, "site": self.name, "file": self.file}
        found |= self._if_priced(vars(study.results) | study.projection.plain(_RISK))
        terms = {key: getattr(inputs, key) for key in (*self.option.varied, *DESCRIBED) if key != "node"}
        terms |= study.projection.plain(("capex_per_kw", "contract_price"))
        if not (self.option.priced and applies(SPECS["contract_price"], inputs)):
            terms["contract_price"] = None
        return found | terms | {"warnings": study.warnings * self.option.priced}

    @cached_property
    def run_figures(self) -> dict[str, Any]:
        """The results of `run` that need no further dispatch, under those of its row."""
        operation = self.study.operation
        paid = {name: float(daily.sum()) for name, daily in operation.outcome.ancillary_revenue.items()}
        cases: dict[str, Any] = {"cycles_per_year": operation.cycles_per_year, "ancillary_revenue": paid}
        cases["downside"] = Downside(self.study.projection, []).figures()
        return self._if_priced(self.study.figures() | cases) | self.figures

    @property
    def location(self) -> dict[str, Any]:
        """Those of `run_figures` that tell of its place, without the cases that take long."""
        study = self.study
        found = study.spreads.figures(math.nan) | study.outlooks.figures() | study.neighbours.figures()
        return self._if_priced(found) | self.figures

    def _if_priced(self, figures: dict[str, Any]) -> dict[str, Any]:
        unknown = () if self.option.priced else filterfalse(_WITHOUT_A_PRICE.fullmatch, figures)
        return figures | dict.fromkeys(unknown)

    @property
    def equity_npv(self) -> float | None:
        return self.figures["equity_npv"]

    @property
    def meets_hurdle(self) -> bool:
        return self.equity_npv is not None and self.equity_npv >= 0

    @property
    def npv_in_words(self) -> str:
        return amount(self.equity_npv or 0)

    @property
    def has_assumed_price(self) -> bool:
        return self.inputs.contract_price is None and self.figures["contract_price"] is not None

    @cached_property
    def description(self) -> str:
        """Such as `Pecos, 100 MW for 2 hours, with a 7-year toll at $85/kW-year`."""
        inputs, price = self.inputs, self.figures["contract_price"]
        contract = "merchant"
        if applies(SPECS["contract_price"], inputs):
            contract = f"with a {inputs.contract_years}-year {inputs.contract}"
            contract += f" on {inputs.contract_share:.0%}" * (inputs.contract_share != 1)
            if price is not None:
                contract += say(f" at {'an assumed ' * self.has_assumed_price}{{price:dollars}}/kW-year", price=price)
        size = f"{inputs.power_mw:g} MW for {inputs.duration_hours:g} hour{'s' * (inputs.duration_hours != 1)}"
        others = self.option.words(but=(*DESCRIBED, "contract_years", "contract_share"))
        return f"{self.name}, {size}, {contract}" + f" ({others})" * bool(others)

    def line(self, key: str) -> Floats:
        """From year 0 to the last year of operation."""
        lines = self.study.projection.lines
        return lines[key][0, : int(lines["operating"][0].sum()) + 1]

    def npv(self, rate: float) -> float | None:
        """Project NPV in dollars, at its own year 0."""
        cash = self.study.projection.lines["project_cash"][0]
        return None if self.equity_npv is None else present_value(cash, rate).item()


_LIKENESS: dict[str, tuple[str, Callable[[SiteOption], object]]] = {
    "start_date end_date history_months": ("periods", lambda one: name_span(one.study.outlooks.site.calendar.days)),
    "preset": ("presets", lambda one: one.inputs.preset),
    "strategy preset": ("strategies", lambda one: one.inputs.method.label),
    "outlook": ("outlooks", lambda one: outlook_in_use(one.inputs) or "history"),
    "operation_year construction_year preset": ("first years", lambda one: first_operating_year(one.inputs)),
    "cost_of_equity preset": ("hurdles", lambda one: f"{one.inputs.cost_of_equity:.1%}"),
}
"""What makes a comparison unfair unless the user has varied it, by the keys that would vary it."""


@dataclass(frozen=True, eq=False)
class SiteComparison:
    sites: Sequence[SiteOption]
    """Every option at every site, in the order given."""

    @cached_property
    def ranked(self) -> list[SiteOption]:
        """Best first. An option with no NPV is not among them."""
        return sorted((one for one in self.sites if one.equity_npv is not None), key=lambda one: -(one.equity_npv or 0))

    @cached_property
    def ranks(self) -> dict[SiteOption, int]:
        return {one: rank for rank, one in enumerate(self.ranked, 1)}

    @property
    def in_order(self) -> list[SiteOption]:
        return [*self.ranked, *(one for one in self.sites if one not in self.ranks)]

    @cached_property
    def best_by_site(self) -> list[SiteOption]:
        """The best option at each site, the best site first."""
        best: dict[str, SiteOption] = {}
        for one in self.in_order:
            best.setdefault(one.name, one)
        return list(best.values())

    @cached_property
    def discount_rate(self) -> float:
        """The first site's. A WACC follows its project's loan, so project NPVs at those cannot be compared."""
        return (next(iter(filter(self.ranks.get, self.sites)), None) or self.sites[0]).study.results.wacc

    @cached_property
    def varied(self) -> list[str]:
        return list(self.sites[0].option.varied)

    def standing(self, one: SiteOption) -> dict[str, Any]:
        """Where an option stands among the others."""
        rank, rate = self.ranks.get(one), self.discount_rate
        best = rank is not None and one in self.best_by_site
        return {
            "option_rank": rank,
            "best_for_site": best,
            "compared_discount_rate": rate,
            "compared_npv": one.npv(rate),
        }

    @property
    def recommendation(self) -> str:
        if not self.ranked:
            return "No option can be recommended, because none has returns. The warnings say what is needed."
        best, priced = self.ranked[0], "" if len(self.ranked) == len(self.sites) else "ranked "
        opening = "If a buyer offers the assumed price, build" if best.has_assumed_price else "Build"
        opening = opening if best.meets_hurdle else f"No {priced}option meets the hurdle. The nearest is"
        verdict = best.study.verdict  # It gives the NPV itself where it has no IRR to give.
        npv = "" if best.npv_in_words in verdict else f" Its NPV to shareholders is {best.npv_in_words}."
        return f"{opening} {best.description}.{npv} {verdict}"

    @property
    def reasons(self) -> dict[str, str]:
        """What follows the recommendation, by its heading."""
        found = {"It rests on": self._basis(), "Its lead": self._lead() if len(self.ranked) > 1 else ""}
        for best in self.ranked[:1]:
            found |= {"What we can pay": _sentences(best, _ON_MARGIN)} if best.meets_hurdle else self._conditions()
            found["Its risk"] = _sentences(best, _ON_RISK)
            sure = next((one for one in self.ranked if not one.has_assumed_price), best)
            if sure is not best:
                found["Without an offer"] = f"The best is {sure.description}, at {sure.npv_in_words}."
        return {heading: text for heading, text in found.items() if text}

    @cached_property
    def warnings(self) -> list[str]:
        """The comparison's own, then those of each site's best option. One that several sites share appears once."""
        kinds = self.warnings_by_kind(self.best_by_site).values()
        shared = [texts for texts in kinds if len(texts) == len(self.best_by_site) and len({*texts.values()}) == 1]
        found = self._unlike() + self._about_prices() + [next(iter(texts.values())) for texts in shared]
        return found + [
            said_once({one.name: text for one, text in texts.items()}) for texts in kinds if texts not in shared
        ]

    def warnings_by_kind(self, options: Sequence[SiteOption]) -> dict[str, dict[SiteOption, str]]:
        """Warnings that differ only in their figures or their node are of one kind."""
        kinds: dict[str, dict[SiteOption, str]] = defaultdict(dict)
        for one in options:
            for text in one.figures["warnings"]:
                if text not in self._not_idle:
                    kinds[re.sub(r"[-$]*\d[\d.,]*", "", text.replace(one.study.node, ""))][one] = text
        return kinds

    @cached_property
    def _not_idle(self) -> set[str]:
        """Those about an input that has its effect in another option."""
        used = (spec for spec in SPECS.values() if spec.applies and self.varied)
        return {no_effect_warning(spec) for spec in used if any(applies(spec, one.inputs) for one in self.sites)}

    def _basis(self) -> str:
        sites = defaultdict(list)
        for one in self.best_by_site:
            study, outlook = one.study, outlook_in_use(one.inputs)
            market = "Synthetic" if study.synthetic else study.prices.calendar.operator
            future = f"the outlook {outlook}" if outlook else "no outlook"
            own = ", and a revenue curve that was typed" * bool(one.inputs.revenue_curve)
            sites[f"{market} prices of {study.outlooks.period}, with {future}{own}"].append(one.name)
        if len(sites) == 1:
            return f"{next(iter(sites))}."
        return " ".join(f"{short_list(names, 3)}: {basis}." for basis, names in sites.items())

    def _lead(self) -> str:
        best, second = self.ranked[:2]

        def against(other: SiteOption) -> str:
            lead = (best.equity_npv or 0) - (other.equity_npv or 0)
            return say("{lead:millions} ahead of", lead=lead) if lead >= _LEVEL else "level with"

        text = f"It is {against(second)} the next option: {second.description}."
        if (rival := next((one for one in self.ranked if one.name != best.name), second)) is not second:
            text += f" It is {against(rival)} the best at another site, {rival.name}."
        if meeting := sum(one.meets_hurdle for one in self.ranked):
            text += f" Options that meet the hurdle: {meeting} of {len(self.ranked)}."
        return text

    def _conditions(self) -> dict[str, str]:
        """The nearest option loses the fewest dollars, which another may beat on the share of its cost to be cut."""
        best = self.ranked[0]
        ways = _ways_to_the_hurdle(best)
        text = f"Any one of these would bring it to the hurdle: {'; '.join(ways)}." if ways else ""
        reachable = [one for one in self.ranked if one.figures["hurdle_capex_per_kw"]]
        if reachable and _capex_cut(easiest := min(reachable, key=_capex_cut)) < _capex_cut(best) - 0.01:
            text += f" The smallest cut in CAPEX, {_capex_cut(easiest):.0%}, is needed by {easiest.description}."
        return {"What would have to be true": text.strip()}

    def _unlike(self) -> list[str]:
        found = []
        for keys, (what, value_of) in _LIKENESS.items():
            sites = defaultdict(list)
            for one in self.best_by_site:
                sites[value_of(one)].append(one.name)
            if len(sites) > 1 and not set(keys.split()) & set(self.varied):
                each = "; ".join(f"{short_list(sorted(names), 3)}: {value}" for value, names in sites.items())
                found.append(f"The sites have different {what} ({each}), which skews the ranking. Align them.")
        return found

    def _about_prices(self) -> list[str]:
        found = []
        if unpriced := sum(not one.option.priced for one in self.sites):
            found.append(
                f"The contract price was typed for one duration, so {unpriced} of the options show only their "
                "breakeven price and have no rank. Give each duration its own price, as in "
                "--vary duration_hours:contract_price=2:85,4:130."
            )
        kinds = defaultdict(set)
        for one in self.ranked:
            if one.figures["contract_price"] and not one.has_assumed_price:
                kinds[one.name, one.inputs.duration_hours, one.figures["contract_price"]].add(one.inputs.contract)
        if shared := next((sorted(each) for each in kinds.values() if len(each) > 1), None):
            found.append(
                f"The {' and the '.join(shared)} have the same price, which no buyer would offer. Give each its own, "
                "as in --vary contract:contract_price=merchant:0,toll:85,floor:55."
            )
        return found


def said_once(texts: Mapping[str, str]) -> str:
    """One kind of warning, by the names of those that have it, in the words of the first."""
    (first, text), others = next(iter(texts.items())), list(texts)[1:]
    if len({*texts.values()}) == 1:
        return f"{short_list(list(texts))}: {text}"
    return f"{first}: {text} The like holds for {short_list(others)}."


def _capex_cut(one: SiteOption) -> float:
    return float(1 - (one.figures["hurdle_capex_per_kw"] or 0) / one.figures["capex_per_kw"])


def _ways_to_the_hurdle(one: SiteOption) -> list[str]:
    inputs = one.inputs
    kind = inputs.contract if applies(SPECS["contract_price"], inputs) else "toll"
    ways = {
        "hurdle_capex_per_kw": "CAPEX of {hurdle_capex_per_kw:dollars}/kW in place of {capex_per_kw:dollars}",
        "breakeven_contract_price": f"a {inputs.contract_years}-year {kind} on {inputs.contract_share:.0%} of the "
        "battery at {breakeven_contract_price:dollars}/kW-year",
        "multiple": "market revenue of {multiple:ratio} what is projected",
    }
    multiple = solve(one.study.projection.model, _MARKET_MULTIPLE).answer.item()
    figures = one.figures | {"multiple": None if math.isnan(multiple) else multiple}
    return [say(way, **figures) for key, way in ways.items() if figures[key] is not None]


def _sentences(one: SiteOption, by_figure: Mapping[str, str]) -> str:
    """Those whose figure exists."""
    return " ".join(say(text, **one.figures) for key, text in by_figure.items() if one.figures[key] is not None)
