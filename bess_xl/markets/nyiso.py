"""The New York Independent System Operator."""

from bess_xl.markets.description import EASTERN, Operator, Taxes
from bess_xl.markets.layout import Layout, PriceFiles

ZONES = {
    "A - West": "WEST",
    "B - Genessee": "GENESE",
    "C - Central": "CENTRL",
    "D - North": "NORTH",
    "E - Mohawk Valley": "MHK VL",
    "F - Capital": "CAPITL",
    "G - Hudson Valley": "HUD VL",
    "H - Millwood": "MILLWD",
    "I - Dunwoodie": "DUNWOD",
    "J - New York City": "N.Y.C.",
    "K - Long Island": "LONGIL",
}
"""As EIA writes each, and as NYISO does."""

_CUSTOM_NODE = {"node": "Zone Name|Gen Name"}
_CUSTOM_HOUR = {"start": "Eastern Date Hour", **_CUSTOM_NODE}
_CUSTOM_CLOCK = {"time_zone": "Eastern Date Hour Time Zone"}

FILES = PriceFiles(
    (
        Layout(
            "LBMP report",
            {"start": "Time Stamp", "node": "Name", "price": "LBMP ($/MWHr)|LBMP"},
            repeated_hour="in order",
            dispatch_ends=True,
            file_for_each_interval=True,
        ),
        Layout(
            "Custom Report, day-ahead",
            {**_CUSTOM_HOUR, "da_price": "DAM Zonal LBMP|DAM Gen LBMP"},
            _CUSTOM_CLOCK,
            repeated_hour="in order",
        ),
        Layout(
            "Custom Report, real-time by hour",
            {**_CUSTOM_HOUR, "rt_price": "TWI Zonal LBMP|TWI Gen LBMP"},
            _CUSTOM_CLOCK,
            repeated_hour="in order",
        ),
        Layout(
            "Custom Report, real-time dispatch",
            {"end": "RTD End Time Stamp", **_CUSTOM_NODE, "rt_price": "RTD Zonal LBMP|RTD Gen LBMP"},
            repeated_hour="in order",
            dispatch_ends=True,
        ),
        Layout(
            "Custom Report, real-time commitment",
            {"end": "RTC End Time Stamp"},
            refusal="these are NYISO's look-ahead (RTC) prices, which do not settle a battery's energy. "
            "Import its real-time dispatch (RTD) or time-weighted hourly prices.",
        ),
    ),
    own_names=r"CAPITL|CENTRL|DUNWOD|GENESE|HUDVL|LONGIL|MHKVL|MILLWD|N\.Y\.C\.",
    own_words="PTID|Generator PTID|LBMP|LBMP ($/MWHr)",
    eia_names={"B - Genesee": "GENESE"},
)

OPERATOR = Operator(
    name="NYISO",
    aliases=("NYIS",),
    clock=EASTERN,
    taxes=Taxes(state_tax_rate=0.0725),
    # NYISO has no hubs. Its zones are what is traded, so each stands as its own.
    hubs={zone: (zone, title[0], f"Zone {title[0]}") for title, zone in ZONES.items()},
    files=FILES,
    hub_nicknames={zone: (title, title[4:], f"Zone {title[0]}") for title, zone in ZONES.items()},
    zones_from="Import NYISO's list of generators (generator.csv), or a table with node and zone columns.",
)
