"""The storage program in HiGHS, for what the kernel cannot hold: a daily cap, ancillary services, the MILP."""

import dataclasses
import threading
from collections.abc import Callable, Sequence

import highspy
import numpy as np

from bess_xl.arrays import Flags, Floats, Ints
from bess_xl.dispatch.interruption import raise_if_abandoned
from bess_xl.dispatch.kernels import CEILING, FALL, FLOOR, HURDLE, RISE
from bess_xl.dispatch.limits import Limits, Offer, Plan, holding_awards

PROOF = (1e-5, 300.0)
"""The gap at which `solve_milp` stops, and its seconds."""
PROMISE = (0.009, 20.0)
"""The same, for the search that makes sure any other schedule earns 99% of the best."""
_FLOWING = 1e-7


class Program:
    """Maximise revenue less the hurdle, per MW. Columns are the energy stored and released in each interval, the
    level at its end, and each award.
    """

    def __init__(self, prices: Floats, limits: Limits, offers: dict[str, Offer] | None = None) -> None:
        self.prices, self.limits, self.offers, table = prices, limits, offers or {}, limits.table
        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("presolve", "off")
        if self.offers:  # Devex weights and pricing by row solve a year with awards in half the default's time.
            self.highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
            self.highs.setOptionValue("simplex_price_strategy", 1)
        buy = prices / limits.losses.charge_efficiency
        sell = (prices - table[:, HURDLE]) * limits.losses.discharge_efficiency
        self.rises, self.falls = self._columns(buy, 0.0, table[:, RISE]), self._columns(-sell, 0.0, table[:, FALL])
        levels = self._columns(
            np.zeros(len(prices) + 1), np.append(0.0, table[:, FLOOR]), np.append(0.0, table[:, CEILING])
        )
        self.levels = levels[1:]
        self.awards = {name: self._columns(-offer.prices, 0.0, offer.most) for name, offer in self.offers.items()}
        self._rows(
            [(levels[1:], 1.0), (levels[:-1], -limits.losses.retention), (self.rises, -1.0), (self.falls, 1.0)],
            0.0,
            0.0,
        )
        self._share_with_awards(levels)

        self.allowance_rows = []
        for allowance in limits.allowances:
            first, spans = self.highs.getNumRow(), len(allowance.delivered_mwh)
            weights = np.full(len(prices), limits.losses.discharge_efficiency)
            low, starts = np.full(spans, -np.inf), allowance.bounds[:-1]
            self.highs.addRows(spans, low, allowance.delivered_mwh, len(prices), starts, self.falls, weights)
            self.allowance_rows.append(first + np.arange(spans))

        # Only here does it pay to charge and discharge at once. Elsewhere netting the two loses nothing.
        self.tempting = np.flatnonzero((buy < sell) & (table[:, RISE] > _FLOWING) & (table[:, FALL] > _FLOWING))
        at = self.tempting
        self._rows([(self.rises[at], 1 / table[at, RISE]), (self.falls[at], 1 / table[at, FALL])], -np.inf, 1.0)
        self.values = np.zeros(0)

    def best(self, kernel: Callable[[Floats, Limits], Floats], milp: bool, known: Plan | None = None) -> Plan:
        """The best plan that never charges and discharges at once. With a `known` one, only the MILP is left to do.

        The `kernel` says which way each negative hour should go, with caps and awards priced in.
        """
        plan, at, search = known or self.solve(), self.tempting, PROOF if milp else None
        if not known:
            if (np.minimum(self.values[self.rises[at]], self.values[self.falls[at]]) <= _FLOWING).all():
                return plan
            bound = self.value()
            plan = self._solve_one_way(plan, kernel(*self._priced_in(plan)))
            if bound - self._worth(plan) > PROMISE[0] * abs(bound):
                search = search or PROMISE
        return self._solve_mixed_integer(plan, *search) if search and len(at) else plan

    def solve(self) -> Plan:
        """The optimum, as a path of stored energy, which nets any flows that run both ways."""
        plan = self._run()
        if plan is None:
            raise RuntimeError(f"HiGHS ended with {self.highs.modelStatusToString(self.highs.getModelStatus())}")
        return plan

    def value(self) -> float:
        """The last solution's revenue less the hurdle. That of `solve` bounds every schedule."""
        return -self.highs.getObjectiveValue()

    def _worth(self, plan: Plan) -> float:
        """Revenue less the hurdle."""
        drawn, delivered = self.limits.grid_mwh(plan.stored_mwh)
        awards = sum((offer.prices * plan.awards[name]).sum() for name, offer in self.offers.items())
        return float(((self.prices - self.limits.table[:, HURDLE]) * delivered - self.prices * drawn).sum() + awards)

    def _priced_in(self, plan: Plan) -> tuple[Floats, Limits]:
        """The prices and limits on which a kernel would come near the last solution, `plan`."""
        return self.prices, holding_awards(self._with_shadow_prices(), self.offers, plan.awards)

    def _with_shadow_prices(self) -> Limits:
        """The limits with each cap replaced by the hurdle that it amounted to in the last solution."""
        duals, table = np.array(self.highs.getSolution().row_dual), self.limits.table.copy()
        for allowance, rows in zip(self.limits.allowances, self.allowance_rows, strict=True):
            table[:, HURDLE] -= np.repeat(duals[rows], np.diff(allowance.bounds))
        return dataclasses.replace(self.limits, table=table, daily=None, yearly=None)

    def _solve_one_way(self, known: Plan, guide: Floats) -> Plan:
        """The best of a known plan and the optima in which each tempting interval goes its way, or the guide's."""
        found = [known]
        for path in (known.stored_mwh, guide):
            discharging = self.limits.change_mwh(path)[self.tempting] < -_FLOWING
            self._bound_flows(~discharging, discharging)
            found += filter(None, [self._run()])
        return max(found, key=self._worth)

    def _solve_mixed_integer(self, known: Plan, gap: float, seconds: float) -> Plan:
        """The best physical schedule, searched from a known one, with the gap left if time ran out."""
        at, table = self.tempting, self.limits.table
        self._bound_flows(np.ones(len(at), dtype=bool), np.ones(len(at), dtype=bool))
        charging = self._columns(np.zeros(len(at)), 0.0, 1.0)
        self.highs.changeColsIntegrality(len(at), charging, np.ones(len(at), dtype=np.uint8))
        self._rows([(self.rises[at], 1.0), (charging, -table[at, RISE])], -np.inf, 0.0)
        self._rows([(self.falls[at], 1 / table[at, FALL]), (charging, 1.0)], -np.inf, 1.0)

        change = self.limits.change_mwh(known.stored_mwh)
        flows = [np.maximum(change, 0), np.maximum(-change, 0)]
        start = np.concatenate([*flows, [0.0], known.stored_mwh, *known.awards.values(), change[at] > 0])
        self.highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        for option, value in (("presolve", "on"), ("mip_rel_gap", gap), ("time_limit", seconds)):
            self.highs.setOptionValue(option, value)
        self._run_interruptibly()
        if not self.highs.getSolution().value_valid:
            return dataclasses.replace(known, unproved_share=np.inf)
        finished = self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        best = max(known, self._plan(), key=self._worth)
        return dataclasses.replace(best, unproved_share=0.0 if finished else self.highs.getInfo().mip_gap)

    def _run_interruptibly(self) -> None:
        """HiGHS works in a thread of its own, so that Ctrl-C need not wait minutes for it."""
        self.highs.HandleUserInterrupt = True
        solver = threading.Thread(target=self.highs.run)
        solver.start()
        try:
            while solver.is_alive():
                solver.join(0.1)
                raise_if_abandoned()
        finally:
            self.highs.cancelSolve()
            solver.join()

    def _run(self) -> Plan | None:
        self.highs.run()
        return self._plan() if self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal else None

    def _plan(self) -> Plan:
        self.values, table = np.array(self.highs.getSolution().col_value), self.limits.table
        return Plan(
            np.clip(self.values[self.levels], table[:, FLOOR], table[:, CEILING]),
            {name: np.clip(self.values[self.awards[name]], 0, offer.most) for name, offer in self.offers.items()},
        )

    def _bound_flows(self, may_charge: Flags, may_discharge: Flags) -> None:
        at, table = self.tempting, self.limits.table
        self.highs.changeColsBounds(len(at), self.rises[at], np.zeros(len(at)), table[at, RISE] * may_charge)
        self.highs.changeColsBounds(len(at), self.falls[at], np.zeros(len(at)), table[at, FALL] * may_discharge)

    def _share_with_awards(self, levels: Ints) -> None:
        """Awards share power with energy, and their energy or room is there at both ends of the hour."""
        table = self.limits.table
        for upward, flows, power in ((True, self.falls, FALL), (False, self.rises, RISE)):
            share = self.limits.export_share if upward else self.limits.import_share
            sold = [(self.awards[name], offer) for name, offer in self.offers.items() if offer.upward == upward]
            if not sold:
                continue
            self._rows([(flows, share / table[:, power]), *[(awards, 1.0) for awards, _ in sold]], -np.inf, share)
            held = [(awards, offer.held_mwh) for awards, offer in sold]
            for level in (levels[:-1], levels[1:]):
                self._rows(
                    [(level, -1.0 if upward else 1.0), *held], -np.inf, 0.0 if upward else self.limits.usable_mwh
                )

    def _columns(self, costs: Floats, low: Floats | float, high: Floats | float) -> Ints:
        first, count, nothing = self.highs.getNumCol(), len(costs), np.zeros(0, dtype=np.int32)
        self.highs.addCols(count, costs, np.full(count, low), np.full(count, high), 0, nothing, nothing, np.zeros(0))
        return first + np.arange(count)

    def _rows(self, terms: Sequence[tuple[Ints, Floats | float]], low: float, high: float) -> None:
        """One row for each position in the terms, which are columns and their coefficients."""
        count = len(terms[0][0])
        columns = np.column_stack([term[0] for term in terms]).ravel()
        weights = np.column_stack([np.full(count, term[1]) for term in terms]).ravel()
        starts = np.arange(count) * len(terms)
        self.highs.addRows(count, np.full(count, low), np.full(count, high), len(columns), starts, columns, weights)
