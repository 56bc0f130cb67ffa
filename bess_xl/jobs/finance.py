"""Returns for a given first-year revenue, with no prices."""

from dataclasses import replace
from functools import partial
from typing import Any

from bess_xl.errors import InputError
from bess_xl.finance.model import Projection, Results, earnings_for, evaluate
from bess_xl.inputs import SPECS, Inputs
from bess_xl.inputs.effect import no_effect_warnings
from bess_xl.inputs.parsing import parse_number
from bess_xl.jobs.inputs import InputSource, gather_inputs
from bess_xl.studies.idle_inputs import READ_BY_FINANCE, idle_warnings


def returns(
    revenue: float | str, *, preset: str | None = None, inputs: InputSource = None, **overrides: Any
) -> Results:
    """IRRs, NPV and paybacks of the battery if it earns `revenue` dollars in its first year."""
    resolved = gather_inputs(inputs, overrides, preset=preset)
    projection = projection_for(revenue, resolved)
    results, earnings_on = projection.results(), partial(earnings_for, year1_revenue=parse_number(revenue))
    unread = no_effect_warnings(resolved, SPECS.keys() - READ_BY_FINANCE, "returns for a given revenue")
    return replace(results, warnings=unread + results.warnings + idle_warnings(projection, earnings_on))


def projection_for(revenue: Any, inputs: Inputs) -> Projection:
    """One figure of it takes a tenth of the time of all the `returns`, which search for the breakevens."""
    try:
        dollars = parse_number(revenue)
    except ValueError:
        dollars = -1
    if dollars < 0 or "%" in str(revenue):
        raise InputError(
            f"The revenue cannot be '{revenue}'.", "Enter first-year dollars, zero or more, such as 8,941,200."
        )
    return evaluate(inputs, earnings_for(inputs, dollars))
