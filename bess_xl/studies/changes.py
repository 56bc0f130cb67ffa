"""What moved: the steps from the NPV that a saved workbook holds to a later one."""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np

from bess_xl.arrays import Floats
from bess_xl.errors import BessError
from bess_xl.finance.timeline import HALF_A_CENT
from bess_xl.inputs import SPECS, Inputs
from bess_xl.inputs.effect import with_unit
from bess_xl.store.contract import Store
from bess_xl.studies.valuation import Valuation
from bess_xl.wording import say

PRICES, VERSION = "Prices", "Model version"
SAVED_FIGURES = ("project_npv", "equity_npv", "project_irr", "equity_irr")
MOST_STEPS = len({spec.group for spec in SPECS.values()}) + 2
_NO_STEP_OF_THEIR_OWN = ("project_name", "start_date", "end_date", "history_months", "skip_incomplete_days")
"""A name moves nothing, and the choice of days belongs to the prices."""


@dataclass(frozen=True)
class SavedStudy:
    """A study's figures as its workbook holds them, with the inputs and the days of prices that gave them."""

    inputs: Inputs
    first_day: date
    last_day: date
    project_npv: float
    equity_npv: float
    project_irr: float | None
    equity_irr: float | None
    earlier_version: bool = False
    figures: dict[str, Any] = field(default_factory=dict)
    """Every named figure of the Financial sheet, where the file shows them."""

    @property
    def node(self) -> str:
        return self.inputs.node

    @property
    def npvs(self) -> Floats:
        return np.array([self.project_npv, self.equity_npv])

    @property
    def period(self) -> str:
        return f"{self.first_day} to {self.last_day}"


@dataclass(frozen=True)
class Step:
    cause: str
    detail: str
    project_npv: float
    """The change that it makes, in dollars."""
    equity_npv: float
    """The same for shareholders. A new loan moves only this, where the discount rate is fixed."""


@dataclass(frozen=True)
class Changes:
    before: SavedStudy
    after: SavedStudy
    steps: list[Step]
    """They add up to the change in project NPV. A cause that moved nothing is left out."""

    @property
    def sentence(self) -> str:
        if not self.steps:
            return say("Nothing has moved: project NPV is still {npv:millions}.", npv=self.after.project_npv)
        if all(abs(step.project_npv) < HALF_A_CENT for step in self.steps):
            wording = "Project NPV is unchanged, and shareholders' NPV has gone from {then:millions} to {now:millions}."
            return say(wording, then=self.before.equity_npv, now=self.after.equity_npv)
        largest = max(self.steps, key=lambda step: abs(step.project_npv))
        return say(
            "Project NPV has gone from {then:millions} to {now:millions}. Largest step: {cause}, {step:millions}.",
            then=self.before.project_npv,
            now=self.after.project_npv,
            cause=largest.cause.lower(),
            step=largest.project_npv,
        )

    def figures(self) -> list[dict[str, Any]]:
        return [vars(step).copy() for step in self.steps]


def as_saved(study: Valuation) -> SavedStudy | None:
    """What this study's workbook will hold. `None` if its prices support no returns."""
    if (npv := study.headline["project_npv"]) is None:
        return None
    first, last = study.prices.calendar.days[[0, -1]].tolist()
    irrs = study.headline["project_irr"], study.headline["equity_irr"]
    return SavedStudy(study.inputs, first, last, npv, float(_npvs(study)[1]), *irrs)


def what_moved(store: Store, before: SavedStudy, after: SavedStudy, today: Valuation | None = None) -> Changes:
    """The model's version first, then the prices, then each group of inputs, each keeping the changes before it.

    Both ends are the saved figures. `today` is the valuation of `after.inputs`, if the caller has it. The version's
    step is what today's model makes of the saved inputs on the saved days, less the saved figure. The prices' step is
    what is left, so it also holds corrected prices and a replaced outlook. Where a step cannot be measured, as when
    its prices are no longer stored, it shares a row with the prices.
    """
    today = today or Valuation(store, after.inputs)
    of_inputs, unmeasured = _input_steps(today, before.inputs)
    old, new = _version_gap(today, before), _version_gap(today, after)
    steps = []
    if old is None or new is None:
        unmeasured.append(VERSION)
    else:
        steps.append(Step(VERSION, "The saved inputs and days of prices, in today's bess-xl", *(old - new).tolist()))
    rest = after.npvs - before.npvs - sum(np.array([step.project_npv, step.equity_npv]) for step in steps + of_inputs)
    if before.period == after.period:
        detail = "The same days: stored prices, an outlook or the node's hub have changed"
    else:
        detail = f"From {before.period}, to {after.period}"
    if unmeasured:
        detail = "The saved study cannot be run on today's store, so these cannot be told apart"
    steps.append(Step(", ".join([PRICES, *unmeasured]), detail, *rest.tolist()))
    moving = [step for step in steps + of_inputs if abs(step.project_npv) + abs(step.equity_npv) > HALF_A_CENT]
    return Changes(before, after, moving)


def _input_steps(today: Valuation, saved: Inputs) -> tuple[list[Step], list[str]]:
    """The steps on today's prices, and the first groups if the saved inputs cannot be valued on those."""
    saved = replace(saved, **{key: getattr(today.inputs, key) for key in _NO_STEP_OF_THEIR_OWN})
    groups: dict[str, dict[str, Any]] = {}
    for key, spec in SPECS.items():
        if getattr(saved, key) != getattr(today.inputs, key):
            groups.setdefault(spec.group, {})[key] = getattr(today.inputs, key)
    if not groups:
        return [], []

    steps, unmeasured, waiting = [], [], []
    inputs, last = saved, _valued(today, saved)
    for group, values in groups.items():
        inputs = replace(inputs, **values)
        waiting.append(group)
        # A step that cannot stand alone, such as a new duration under the old strategy, joins the next.
        if (now := _valued(last if last and not today.shares_dispatch(inputs) else today, inputs)) is None:
            continue
        if last is None:
            unmeasured = waiting
        else:
            detail = "; ".join(_change(key, saved, inputs) for name in waiting for key in groups[name])
            steps.append(Step(", ".join(waiting), detail, *(_npvs(now) - _npvs(last)).tolist()))
        last, waiting = now, []
    return steps, unmeasured + waiting


def _version_gap(today: Valuation, saved: SavedStudy) -> Floats | None:
    if not saved.earlier_version:
        return np.zeros(2)
    again = _valued(today, saved.inputs)
    if again is None or again.prices.calendar.days[[0, -1]].tolist() != [saved.first_day, saved.last_day]:
        same_days = replace(saved.inputs, start_date=saved.first_day, end_date=saved.last_day)
        again = _valued(today, replace(same_days, skip_incomplete_days=True))
    return None if again is None else _npvs(again) - saved.npvs


def _valued(like: Valuation, inputs: Inputs) -> Valuation | None:
    try:
        study = like.with_inputs(inputs)
        return None if study.headline["project_npv"] is None else study
    except BessError:
        return None


def _npvs(study: Valuation) -> Floats:
    return np.array([study.projection.figures[key][0] for key in ("project_npv", "equity_npv")])


def _change(key: str, before: Inputs, after: Inputs) -> str:
    spec = SPECS[key]
    if spec.kind == "table":
        return f"{spec.label}: other figures"
    return f"{spec.label}: {with_unit(spec, getattr(before, key))} to {with_unit(spec, getattr(after, key))}"
