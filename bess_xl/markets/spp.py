"""The Southwest Power Pool."""

import re

from bess_xl.markets.description import CENTRAL, Operator
from bess_xl.markets.layout import Layout, PriceFiles

_NODE = "Settlement Location|Settlement Location Name|Pnode|PNODE Name"

FILES = PriceFiles(
    (
        Layout(
            "LMPs by settlement location",
            {"end": "GMTIntervalEnd|GMT Interval", "node": _NODE, "price": "LMP"},
            {"area": "BAA"},
            "day_ahead",
            utc=True,
            file_for_each_interval=True,
        ),
        # No heading names its clock. Other programs read it as UTC too.
        Layout(
            "Monthly LMPs",
            {"day": "Date", "node": _NODE, "component": "Price Type", "first_hour": "HE01"},
            {"area": "BAA"},
            utc=True,
        ),
    ),
    own_names=r"SPP(?:NORTH|SOUTH)_H(?:UB)?|SWPW_HUB",
    own_words="GMTIntervalEnd|Settlement Location|Settlement Location Name|Reserve Zone",
    market_words={"real_time": r"\brtbm\b"},
)


def _area(key: str) -> str | None:
    """Many settlement locations begin with their utility's area, as `OKGE_OKGE` does."""
    return re.split(r"[._]", key)[0]


OPERATOR = Operator(
    name="SPP",
    aliases=("SWPP",),
    clock=CENTRAL,
    # The north hub lies in Nebraska and the south hub in Oklahoma. Kansas and Missouri, between them, get neither.
    hubs={
        "SPPNORTH_HUB": ("LES", "NPPD", "OPPD", "WAUE"),
        "SPPSOUTH_HUB": ("CSWS", "GRDA", "OKGE", "SPS", "WFEC"),
        "SWPW_HUB": ("SWPW",),  # the western balancing area, since April 2026
    },
    separate_hubs=("SWPW_HUB",),
    files=FILES,
    hub_nicknames={"SPPNORTH_HUB": ("North",), "SPPSOUTH_HUB": ("South",)},
    zone_in_name=_area,
    zones_from="Import a table with node and zone columns, whose zones are areas such as NPPD or OKGE.",
)
