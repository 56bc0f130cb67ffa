"""The California Independent System Operator."""

from bess_xl.markets.description import PACIFIC, Operator, Taxes
from bess_xl.markets.layout import Layout, PriceFiles

# The price is under MW in PRC_LMP (day-ahead), PRC in PRC_RTPD_LMP (15 minutes) and VALUE in PRC_INTVL_LMP (five).
FILES = PriceFiles(
    (
        Layout(
            "OASIS prices",
            {"start": "INTERVALSTARTTIME_GMT", "node": "NODE", "component": "LMP_TYPE", "price": "MW|PRC|VALUE"},
            {"end": "INTERVALENDTIME_GMT", "market": "MARKET_RUN_ID"},
            utc=True,
            month_first=False,
        ),
        Layout(
            "OASIS demand",
            {"start": "INTERVALSTARTTIME_GMT", "zone": "TAC_AREA_NAME"},
            refusal="this is CAISO's report of demand, and holds no prices. Import PRC_LMP or PRC_RTPD_LMP.",
        ),
    ),
    own_names=r".+-APND",
    likely_names=r"\w+_\d_[NB]\d+",
    own_words="INTERVALSTARTTIME_GMT|OPR_DT|GHG",
    market_words={"real_time": r"\b(?:rtpd|fmm)\b"},
    advisory_runs=("HASP", "RUC"),
)

OPERATOR = Operator(
    name="CAISO",
    clock=PACIFIC,
    taxes=Taxes(state_tax_rate=0.0884, property_tax_rate=0.011),
    # PG&E's load lies mostly north of Path 15, and the other utilities' south of Path 26.
    hubs={
        "TH_NP15_GEN-APND": ("NP15", "DLAP_PGAE-APND"),
        "TH_SP15_GEN-APND": ("SP15", "DLAP_SCE-APND", "DLAP_SDGE-APND", "DLAP_VEA-APND"),
        "TH_ZP26_GEN-APND": ("ZP26",),
    },
    files=FILES,
    hub_nicknames={f"TH_{path}_GEN-APND": (path, f"TH_{path}") for path in ("NP15", "SP15", "ZP26")},
    zones_from="Import a table with node and zone columns, whose zones are NP15, SP15 or ZP26.",
)
