"""Options: one set of inputs, changed in every combination of a few values. A screen and a comparison share them."""

import itertools
import math
import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from operator import attrgetter
from typing import Any

from bess_xl.errors import InputError
from bess_xl.finance.costs import with_duration
from bess_xl.finance.model import RULES
from bess_xl.inputs import SPECS, Inputs
from bess_xl.inputs.battery import BatteryInputs
from bess_xl.inputs.catalogue import checked, input_key
from bess_xl.inputs.effect import applies, with_unit
from bess_xl.inputs.finance import first_operating_year
from bess_xl.inputs.parsing import parse, show
from bess_xl.inputs.revenue import RevenueInputs
from bess_xl.studies.life import POSITIONS

Vary = Mapping[Any, Sequence[Any]]
"""The values to try, by an input's key. Inputs that change together have a tuple of keys, and tuples of values."""
Layer = Mapping[str, Any]
"""Inputs by key, as they would be typed."""

MOST_OPTIONS = 1000
_SCALED: dict[str, list[str]] = {"capex_per_kw": ["capex_energy_share"], "swap_spread": []}
_BY_DURATION = (*_SCALED, "contract_price")
dispatch_key = attrgetter(*(key for key, spec in SPECS.items() if spec.dispatch))
"""Equal for inputs that can share one dispatch, if it covers every point of the battery's life."""
_OF_LIFE = RULES.needed(["calendar_year", *POSITIONS])
life_key = attrgetter(
    "premium_decay", *(key for key, spec in SPECS.items() if key != "node" and (spec.dispatch or key in _OF_LIFE))
)
"""Equal for inputs that dispatch the same battery at the same points of its life, at whatever node and cost."""
_of_revenue = attrgetter(*(one.name for part in (BatteryInputs, RevenueInputs) for one in fields(part)))


@dataclass(frozen=True, eq=False)
class Option:
    inputs: Inputs
    varied: Mapping[str, Any]
    """The values that tell it from the other options, by key."""
    priced: bool = True
    """False if its contract's price was typed for another duration. It then has only its breakeven price."""

    @property
    def name(self) -> str:
        """Such as `duration_hours=4 itc_rate=40%`. It is empty when nothing is varied."""
        return " ".join(f"{key}={show(SPECS[key], value) or 'none'}" for key, value in self.varied.items())

    def words(self, but: Iterable[str] = ()) -> str:
        """The name as people read it: `Duration 4 hours, Investment tax credit 40%`."""
        shown = {key: value for key, value in self.varied.items() if key not in but}
        return ", ".join(f"{SPECS[key].label} {with_unit(SPECS[key], value)}" for key, value in shown.items())


def revenue_key(inputs: Inputs) -> Hashable:
    """Equal for inputs that give a node the same revenue from the market, so that they differ only in finance."""
    return dispatch_key(inputs), _of_revenue(inputs), first_operating_year(inputs)


def read_vary(assignments: Iterable[str]) -> dict[tuple[str, ...], list[tuple[str, ...]]]:
    """From texts such as `duration_hours=1,2,4` and `contract:contract_price=toll:108,floor:60`."""
    axes: dict[tuple[str, ...], list[tuple[str, ...]]] = {}
    for assignment in assignments:
        names, _, text = assignment.partition("=")
        keys = tuple(name.strip() for name in names.split(":"))
        values = [tuple(map(str.strip, value.split(":", len(keys) - 1))) for value in text.split(",")]
        if not all(map(all, values)):
            raise InputError(f"--vary {assignment} lacks a value.", "Write it like duration_hours=1,2,4.")
        if re.search(r"(^|[,$:])\d,\d{3}\b|,0\d\d", text):
            raise InputError(
                f"--vary {assignment} seems to have a comma inside a number.",
                "Commas part the values: write 1200 for 1,200, or put a space after each comma.",
            )
        axes.setdefault(keys, []).extend(values)
    return axes


def combinations(vary: Vary) -> list[list[Layer]]:
    """For each option, a layer from each entry of `vary`. With nothing to vary, there is one option."""
    axes = [_axis(keys, values) for keys, values in vary.items()]
    keys = [key for axis in axes for key in axis[0]]
    if twice := next((key for key in keys if keys.count(key) > 1), None):
        raise InputError(f"{SPECS[twice].label} ({twice}) is varied twice.", "Give all its values in one place.")
    if (count := math.prod(map(len, axes))) > MOST_OPTIONS:
        raise InputError(f"The grid has {count:,} scenarios.", f"Vary fewer values: at most {MOST_OPTIONS:,} in all.")
    return list(map(list, itertools.product(*axes)))


def option_of(base: Inputs, resolve: Callable[[Layer], Inputs], own: Layer, varied: Sequence[Layer]) -> Option:
    """`resolve` lays values over the user's inputs, which alone give `base`. `own` are a listed site's inputs.

    A typed CAPEX per kW or contract price belongs to the duration that it was given with. For another duration the
    CAPEX is scaled by its power and energy parts, but nothing says what a buyer would pay.
    """
    values = {key: value for layer in varied for key, value in layer.items()}
    changes = {**own, **values}
    if "preset" in changes:
        inputs = resolve(changes)
    else:  # far quicker, which a list of 20,000 sites needs
        inputs = checked(replace(base, **{key: parse(SPECS[key], value) for key, value in changes.items()}))
    hours = base.duration_hours
    quoted_for = dict.fromkeys(_BY_DURATION, hours)
    for layer in (own, *sorted(varied, key=lambda layer: "duration_hours" in layer)):
        hours = parse(SPECS["duration_hours"], layer["duration_hours"]) if "duration_hours" in layer else hours
        quoted_for |= {key: hours for key in _BY_DURATION if key in layer}
    for key, scaled_with_it in _SCALED.items():
        if quoted_for[key] != hours:
            scaled = with_duration(replace(inputs, duration_hours=quoted_for[key]), hours)
            inputs = replace(inputs, **{name: getattr(scaled, name) for name in (key, *scaled_with_it)})
    typed_price = inputs.contract_price is not None and applies(SPECS["contract_price"], inputs)
    return Option(inputs, values, not typed_price or quoted_for["contract_price"] == hours)


def distinct(options: Iterable[Option]) -> list[Option]:
    """Without those that repeat an earlier one but for values with no effect, as a merchant project's toll price."""
    found: dict[Hashable, Option] = {}
    for option in options:
        effective = tuple(item for item in option.varied.items() if applies(SPECS[item[0]], option.inputs))
        found.setdefault(effective, option)
    return list(found.values())


def _axis(names: str | Sequence[str], values: Sequence[Any]) -> list[Layer]:
    """The distinct values of one input, or of several that change together."""
    keys = [input_key(name) for name in ([names] if isinstance(names, str) else names)]
    for key in keys:
        if SPECS[key].kind == "table":
            raise InputError(f"{SPECS[key].label} ({key}) is a table, and cannot be varied.", "Save a file for each.")
    if isinstance(values, str) or not hasattr(values, "__len__") or not len(values):
        raise InputError(f"There is no list of values to vary {keys[0]} over.", "Give one, as in duration_hours=1,2,4.")
    rows = [(value,) for value in values] if isinstance(names, str) else values
    if any(not isinstance(row, tuple | list) or len(row) != len(keys) for row in rows):
        raise InputError(
            f"{' and '.join(keys)} change together, so each option needs a value for each.",
            "Write it like duration_hours:contract_price=2:85,4:130.",
        )
    parsed = (tuple(parse(SPECS[key], value) for key, value in zip(keys, row, strict=True)) for row in rows)
    return [dict(zip(keys, row, strict=True)) for row in dict.fromkeys(parsed)]
