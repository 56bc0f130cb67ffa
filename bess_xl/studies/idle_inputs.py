"""Changed inputs that apply, yet leave this project as it was: a floor that is never reached, or a limit never met."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bess_xl.errors import InputError
from bess_xl.finance.earnings import Earnings
from bess_xl.finance.formulas import numbers
from bess_xl.finance.model import RULES, Projection, evaluate
from bess_xl.inputs import SPECS, Inputs
from bess_xl.inputs.effect import DECIDE_EARNINGS, applies, changed_inputs
from bess_xl.inputs.parsing import in_words

READ_BY_FINANCE = RULES.needed(RULES.rows) & SPECS.keys()
_CAUTIONED = {"capex_energy_share", "capacity_fade", "end_of_life_health"}
"""The model's own warnings say when the first two have no effect, and why. The last only raises a warning."""
_SHOWN = (
    *("calendar_year", "state_of_health", "revenue", "project_cash"),
    *("equity_cash", "debt_service", "dscr", "p90_life_revenue", "wacc"),
)


def idle_warnings(projection: Projection, earnings_on: Callable[[Inputs], Earnings] | None = None) -> list[str]:
    """Each changed input is put back in turn, and the project is priced again.

    One that needs a new dispatch is tried only if `earnings_on` gives the earnings on other inputs.
    """
    inputs, found = projection.inputs, []
    tried = READ_BY_FINANCE.difference(_CAUTIONED, () if earnings_on else DECIDE_EARNINGS)
    if np.isnan(projection.project_npv[0]):
        return []
    for key, value in changed_inputs(inputs).items():
        spec = SPECS[key]
        if key not in tried or not applies(spec, inputs):
            continue
        without = replace(inputs, **{key: getattr(spec, inputs.preset)})
        try:
            other = evaluate(without, earnings_on(without) if earnings_on else projection.earnings)
        except InputError:
            continue
        # An automatic input that was typed as it stood holds it there, which is why people type it.
        if _same(projection, other) and not (spec.automatic and other.figures[key][0] == value):
            usual = in_words(spec, getattr(without, key)) or "none"
            found.append(f"{spec.label} ({key}) has no effect on this project: with {usual}, the returns are the same.")
    return found


def _same(first: Projection, second: Projection) -> bool:
    pairs = ((numbers(first.model[key]), numbers(second.model[key])) for key in _SHOWN)
    equal = all(np.allclose(ours, theirs, rtol=1e-12, atol=1e-9, equal_nan=True) for ours, theirs in pairs)
    return equal and first.inputs.cost_of_equity == second.inputs.cost_of_equity
