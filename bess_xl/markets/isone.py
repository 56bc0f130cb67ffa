"""ISO New England."""

from bess_xl.markets.description import EASTERN, Operator, Taxes
from bess_xl.markets.layout import Layout, PriceFiles

HUB = ".H.INTERNAL_HUB"
ZONES = {
    "Connecticut": ".Z.CONNECTICUT",
    "Maine": ".Z.MAINE",
    "Northeast Massachusetts": ".Z.NEMASSBOST",
    "New Hampshire": ".Z.NEWHAMPSHIRE",
    "Rhode Island": ".Z.RHODEISLAND",
    "Southeast Massachusetts": ".Z.SEMASS",
    "Vermont": ".Z.VERMONT",
    "Western/Central Massachusetts": ".Z.WCMASS",
}
_HOURLY = {
    "day": "Date",
    "hour_ending": "Hour Ending",
    "node": "Location Name|Location",
    "price": "Locational Marginal Price|LMP",
}
_SHEETS = ("CT", "ME", "NEMA", "NH", "RI", "SEMA", "VT", "WCMA")

FILES = PriceFiles(
    (
        Layout("Hourly LMP report", {**_HOURLY, "current": "H"}, {"kind": "Location Type"}, other_rows=("H", "C", "T")),
        Layout("Hourly LMP table", {**_HOURLY, "unused": "Marginal Loss Component"}, {"kind": "Location Type"}),
        Layout(
            "Hourly workbook (SMD)",
            {
                "day": "Date",
                "hour_ending": "Hr_End|Hour",
                "da_price": "DA_LMP",
                "rt_price": "RT_LMP",
                "unused": "DA_Demand|DA_DEMD",
            },
            repeated_hour="averaged",
            sheet_nodes={
                **dict(zip(_SHEETS, ZONES.values(), strict=True)),
                **{zone.removeprefix(".Z."): zone for zone in ZONES.values()},
                "ISO NE CA": HUB,
            },
        ),
        Layout(
            "Five-minute LMP report",
            {"current": "H", "node": "Location ID", "price": _HOURLY["price"]},
            refusal="this report of ISO New England's gives its locations only as numbers. "
            "Import its daily reports of hourly prices, or an export from gridstatus, which have the names.",
        ),
    ),
    own_names=r"\.[HZI]\..+|(?:UN|LD)\..+",
    own_words="Network Node",
    eia_names=ZONES,
)

OPERATOR = Operator(
    name="ISONE",
    aliases=("NEISO", "ISO New England"),
    clock=EASTERN,
    taxes=Taxes(state_tax_rate=0.08),  # Massachusetts, its largest state
    hubs={HUB: tuple(ZONES.values())},
    files=FILES,
    hub_nicknames={HUB: ("Mass", "Internal")},
    system_hubs=(HUB,),
)
