"""PJM Interconnection."""

from bess_xl.markets.description import EASTERN, Operator
from bess_xl.markets.layout import Layout, PriceFiles

# The buses of one substation share a pnode_name. PJM's full name adds the voltage and the equipment.
_DETAILS = {
    "voltage": "voltage",
    "equipment": "equipment",
    "kind": "type",
    "zone": "zone",
    "current": "row_is_current",
}

FILES = PriceFiles(
    tuple(
        Layout(
            "Data Miner's LMPs",
            {"start": f"datetime_beginning_{clock}", "node": "pnode_name", f"{market}_price": f"total_lmp_{market}"},
            {"da_price": "total_lmp_da", "rt_price": "total_lmp_rt", **_DETAILS},
            utc=clock == "utc",
        )
        for clock in ("utc", "ept")
        for market in ("da", "rt")
    ),
    own_names=r"PJM-RTO|(?:(?:AEP|ATSI|CHICAGO)GEN|AEP-DAYTON|DOMINION|EASTERN|NILLINOIS|NEWJERSEY|WESTINT|WESTERN)HUB",
    own_words="datetime_beginning_ept|total_lmp_da|total_lmp_rt|Location Short Name",
    eia_names={
        "American Electric Power Co., Inc - Dayton": "AEP-DAYTON HUB",
        "North Illinois Hub": "N ILLINOIS HUB",
        "Allegheny Power System": "APS",
        "American Electric Power Co., Inc": "AEP",
        "American Transmission Systems, Inc": "ATSI",
        "Atlantic Electric Company": "AECO",
        "Baltimore Gas and Electric Company": "BGE",
        "ComEd": "COMED",
        "Dayton Power and Light Company": "DAY",
        "Delmarva Power and Light": "DPL",
        "Dominion Energy": "DOM",
        "Duke Energy Ohio/Kentucky": "DEOK",
        "Duquesne Light": "DUQ",
        "East Kentucky Power Coop": "EKPC",
        "Jersey Central Power and Light Company": "JCPL",
        "Metropolitan Edison Company": "METED",
        "Ohio Valley Electric": "OVEC",
        "PECO Energy": "PECO",
        "PJM Total": "PJM-RTO",
        "PPL Electric Utilities": "PPL",
        "Pennsylvania Electric": "PENELEC",
        "Potomac Electric Power": "PEPCO",
        "Public Service Electric and Gas Company": "PSEG",
        "Rockland Electric Company": "RECO",
    },
)

OPERATOR = Operator(
    name="PJM",
    clock=EASTERN,
    # Where hubs overlap, a zone goes with the one that is traded most.
    hubs={
        "AEP GEN HUB": (),
        "AEP-DAYTON HUB": ("AEP", "DAY", "DEOK", "EKPC", "OVEC"),
        "ATSI GEN HUB": ("ATSI",),
        "CHICAGO GEN HUB": (),
        "CHICAGO HUB": (),
        "DOMINION HUB": ("DOM",),
        "EASTERN HUB": ("DPL", "PECO"),
        "N ILLINOIS HUB": ("COMED",),
        "NEW JERSEY HUB": ("AECO", "JCPL", "PSEG", "RECO"),
        "OHIO HUB": (),
        "WEST INT HUB": (),
        "WESTERN HUB": ("APS", "BGE", "DUQ", "METED", "PENELEC", "PEPCO", "PPL"),
    },
    files=FILES,
    system_hubs=("PJM-RTO",),
    hub_nicknames={"AEP-DAYTON HUB": ("AD",), "N ILLINOIS HUB": ("NI", "Northern Illinois"), "WESTERN HUB": ("West",)},
    zones_from="Import PJM's prices with their zone column, or a table with node and zone columns.",
)
