"""The study of one node: its valuation, and the comparisons around it."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cached_property, partial
from typing import Any

from bess_xl.dispatch.interruption import as_finished, dispatching_threads
from bess_xl.dispatch.panel import is_slow
from bess_xl.finance.contracts import operator_cautions
from bess_xl.finance.model import Results
from bess_xl.inputs import Inputs
from bess_xl.inputs.effect import no_effect_warnings
from bess_xl.prices.node import NodePrices, locate
from bess_xl.progress import Progress, silent
from bess_xl.store.contract import Store
from bess_xl.studies.benchmark import Benchmark, compare_with_hubs
from bess_xl.studies.downside import Downside, study_downside
from bess_xl.studies.idle_inputs import idle_warnings
from bess_xl.studies.market_path import MarketPath
from bess_xl.studies.neighbours import Neighbours, study_neighbours
from bess_xl.studies.outlook import Outlooks, study_outlooks
from bess_xl.studies.past import Past, Recent, study_past, study_recent
from bess_xl.studies.sensitivities import STEPS, Row, study_bridge, study_sensitivities
from bess_xl.studies.solar import SolarStudy, study_solar
from bess_xl.studies.spreads import MarketSpreads, study_spreads
from bess_xl.studies.strategies import StrategyComparison, compare_strategies, in_both_markets, run_rivals
from bess_xl.studies.valuation import TOO_FEW_PRICES, Valuation, verdict
from bess_xl.wording import say

SYNTHETIC_WARNING = "The prices are synthetic. These figures show how bess-xl works and say nothing of any real site."

FIGURE_PARTS = {
    "prices": "Reading prices",
    "operation": "Dispatching the battery",
    "outlooks": "Projecting revenue",
    "results": "Financing the project",
    "benchmark": "Comparing the node with its hub",
    "spreads": "Measuring spreads",
    "recent": "Reading the latest year",
    "solar": "Pricing solar output",
    "thesis": "Running the thesis's method",
    "neighbours": "Finding the neighbours",
    "sensitivities": "Sensitivities",
    "strategies": "Comparing strategies",
    "downside": "Measuring risk",
}
"""The parts that `NodeStudy.figures` reads, each with the words that show while it is worked out."""
WORKBOOK_PARTS = FIGURE_PARTS | {"past": "Dispatching past years", "bridge": "Bridging the presets"}
_STARTED_BEFORE = {"operation": ("outlooks", "strategies"), "results": ("downside",)}
"""As one of these parts begins, other threads take up the slow dispatches of some later ones."""
_LATE = ("strategies", "downside", "past")


@dataclass(frozen=True, eq=False)
class NodeStudy(Valuation):
    """A reader pays only for the parts that it reads. One that reads them after the store closes calls `work_out`."""

    source: str = ""
    """The kind of store that the prices came from."""
    synthetic: bool = False
    has_sensitivities: bool = False
    progress: Progress = silent
    _started: dict[str, Future[Any]] = field(default_factory=dict, init=False)
    _promised: set[str] = field(default_factory=set, init=False)

    def work_out(self, parts: Iterable[str] = WORKBOOK_PARTS) -> "NodeStudy":
        """Work out these parts now, from one consistent view of the store."""
        with self.working_out(parts):
            return self

    @contextmanager
    def working_out(self, parts: Iterable[str] = WORKBOOK_PARTS) -> Iterator[None]:
        """As `work_out`, but the block runs while the `_LATE` parts are dispatched. What reads one waits."""
        parts = [part for part in parts if self.has_sensitivities or part not in ("sensitivities", "bridge")]
        early, late = ([part for part in parts if (part in _LATE) == is_late] for is_late in (False, True))
        self._promised.update(late)

        def work_out(part: str) -> None:
            self.progress(WORKBOOK_PARTS[part], [*early, *late].index(part), len(parts))
            for later in _STARTED_BEFORE.get(part, ()):
                if later in parts and later not in vars(self) and (later in _LATE or is_slow(self.inputs)):
                    self._started[later] = beside.submit(self._dispatches_of(later))
            getattr(self, part)

        with self.store.snapshot(), dispatching_threads(len(_STARTED_BEFORE)) as beside:
            for part in early:
                work_out(part)
            yield
            for part in late:
                work_out(part)

    def _dispatches_of(self, part: str) -> Callable[[], Any]:
        """The work for a part that needs no store."""
        if part == "strategies":
            return partial(run_rivals, *self._both_markets, self.inputs)
        if part == "outlooks":
            path = MarketPath(self.store, self.prices.calendar.operator, self.inputs, self.accuracy)
            market = path.market_of(self.prices.stored, locate(self.store, self.prices.stored).hub, self.prices)
            return lambda: market and market.life
        return study_past(self.store, self.prices, self.inputs, self.operation, self.spreads)

    def _dispatched(self, part: str) -> Any:
        return next(as_finished([self._started.pop(part)])) if part in self._started else self._dispatches_of(part)()

    @property
    def node(self) -> str:
        return self.prices.node

    @property
    def shortfall(self) -> str:
        """What prices are needed before there can be returns, or nothing."""
        return "" if self.has_returns else self.prices.shortfall

    @property
    def has_returns(self) -> bool:
        return self.headline["project_npv"] is not None

    @property
    def verdict(self) -> str:
        return verdict(self.projection, self.recent.returns) if self.has_returns else TOO_FEW_PRICES

    @property
    def best_dispatch_revenue(self) -> float | None:
        """What perfect foresight earns in the period. On a few days, a backtest has had no time to learn."""
        operation = self.strategies.rows["optimal"].operation
        return operation.dispatch_revenue if operation else None

    @property
    def recent_differs(self) -> bool:
        """Whether the latest year is another period than the base period, give or take the days that it lacks."""
        first, last = self.outlooks.site.calendar.days[[0, -1]].tolist()
        recent = self.recent
        if recent.first_day is None or recent.last_day is None:
            return False
        return max(abs(recent.first_day - first), abs(recent.last_day - last)) > timedelta(days=7)

    @cached_property
    def thesis(self) -> dict[str, float | None] | None:
        """The headline of the same battery under the thesis preset."""
        return study_bridge(self, STEPS[:1])[0] if self.has_returns else None

    @property
    def thesis_line(self) -> str | None:
        """Nothing where this study is the thesis's own, or the window rule cannot run its battery."""
        if not self.thesis or self.thesis == self.headline:
            return None
        earn = "have no IRR" if self.thesis["equity_irr"] is None else say("earn {equity_irr:percent}", **self.thesis)
        npv = say("{project_npv:millions}", **self.thesis)
        return f"By the thesis's method, which knows prices in advance, shareholders {earn} and project NPV is {npv}."

    @property
    def caption(self) -> str:
        inputs, calendar = self.inputs, self.prices.calendar
        parts = [
            self.node,
            f"{inputs.power_mw:g} MW / {inputs.power_mw * inputs.duration_hours:g} MWh",
            inputs.method.label,
            f"{'SYNTHETIC' if self.synthetic else calendar.operator} prices, {self.outlooks.period}",
        ]
        return "  ·  ".join(parts + ["NOT MARKET DATA"] * self.synthetic)

    @cached_property
    def outlooks(self) -> Outlooks:
        if "outlooks" in self._started:
            _ = self.operation.life, self._dispatched("outlooks")
        return study_outlooks(self.store, self.prices, self.inputs, self.operation)

    @cached_property
    def results(self) -> Results:
        return self.projection.results()

    @cached_property
    def _both_markets(self) -> tuple[NodePrices, str]:
        return in_both_markets(self.store, self.prices, self.inputs)

    @cached_property
    def strategies(self) -> StrategyComparison:
        rivals = self._dispatched("strategies")
        return compare_strategies(*self._both_markets, self.operation, rivals).valued(self.outlooks.of)

    @cached_property
    def benchmark(self) -> Benchmark:
        return compare_with_hubs(self.store, self.inputs, self.outlooks)

    @cached_property
    def spreads(self) -> MarketSpreads:
        """Of the base period."""
        return study_spreads(self._both_markets[0])

    @cached_property
    def recent(self) -> Recent:
        """The node's last 365 stored days, beside the base period."""
        return study_recent(self.store, self.prices, self.operation, self.outlooks)

    @cached_property
    def past(self) -> Past:
        return self._dispatched("downside")

    @cached_property
    def downside(self) -> Downside:
        return study_downside(self.projection, self.prices, self.operation, self.past)

    @cached_property
    def solar(self) -> SolarStudy:
        return study_solar(self.store, self.prices, self.inputs, self.earnings, self.benchmark.hub)

    @cached_property
    def neighbours(self) -> Neighbours:
        return study_neighbours(self.store, [(self.prices.calendar.operator, self.node)])[0]

    @cached_property
    def bridge(self) -> list[dict[str, float | None] | None]:
        return study_bridge(self) if self.has_sensitivities and self.has_returns else []

    @cached_property
    def sensitivities(self) -> dict[str, list[Row]] | None:
        return study_sensitivities(self, self.progress) if self.has_sensitivities and self.has_returns else None

    def _worked_out(self, *parts: str) -> list[Any]:
        found = (getattr(self, part) if part in self._promised else vars(self).get(part) for part in parts)
        return [part for part in found if part is not None]

    @property
    def notes(self) -> list[str]:
        """Facts about the method, for the About sheet: the `notes` of each part that has been worked out."""
        parts = self._worked_out(*WORKBOOK_PARTS)
        return list(dict.fromkeys(note for part in parts for note in getattr(part, "notes", ())))

    @property
    def price_warnings(self) -> list[str]:
        """Those that no edit of a finance input can make untrue."""
        found = [SYNTHETIC_WARNING] * self.synthetic + self.prices.warnings + self.operation.warnings
        found += self.outlooks.warnings + operator_cautions(self.inputs, self.prices.calendar.operator)
        # These concern a table beside the valuation, so only a reader of that table needs them.
        beside = self._worked_out("strategies", "solar")
        return list(dict.fromkeys(found + [warning for part in beside for warning in part.warnings]))

    @property
    def warnings(self) -> list[str]:
        return self.price_warnings + self.recent.warnings + self.results.warnings + self._without_effect

    @cached_property
    def _without_effect(self) -> list[str]:
        return no_effect_warnings(self.inputs) + idle_warnings(self.projection)

    def figures(self) -> dict[str, Any]:
        """The results as plain values, as `--json` prints them. Rates are fractions; what does not exist is `None`.

        The keys of a part beside the valuation are there if that part has been worked out.
        """
        days = self.prices.calendar.days
        found = {
            "node": self.node,
            "preset": self.inputs.preset,
            "strategy": self.inputs.strategy,
            "start_date": str(days[0]),
            "end_date": str(days[-1]),
            "days": len(days),
            "skipped_days": [str(day) for day in self.prices.skipped_days],
            "synthetic": self.synthetic,
            "dispatch_revenue": self.operation.dispatch_revenue,
            "day_ahead_revenue": self.operation.day_ahead_revenue,
            "real_time_revenue": self.operation.real_time_revenue,
            **dataclasses.asdict(self.results),
            **self.outlooks.figures(),
        }
        for part in self._worked_out("strategies", "benchmark", "recent", "solar", "neighbours"):
            found |= part.figures()
        if self._worked_out("recent"):
            found["verdict"] = self.verdict
        if "thesis" in vars(self):
            found["thesis"] = self.thesis
        for spreads in self._worked_out("spreads"):
            # A new node's revenue is of the market's year, so it is no share of the spreads of its own few days.
            found |= spreads.figures(math.nan if self.outlooks.site.shared_days else self.benchmark.revenue)
        if self._worked_out("downside"):
            found["downside"] = self.downside.figures()
        if self._worked_out("sensitivities"):
            found["sensitivities"] = self.sensitivities
        return found | {"warnings": self.warnings, "notes": self.notes}


def study_node(store: Store, inputs: Inputs, *, sensitivities: bool = False, progress: Progress = silent) -> NodeStudy:
    """The study of `inputs.node`. Only its prices are read so far."""
    study = NodeStudy(store, inputs, store.description, store.synthetic, sensitivities, progress)
    return study.work_out(["prices"])
