"""The Electric Reliability Council of Texas."""

from datetime import date

from bess_xl.markets.description import CENTRAL, Fleet, Operator, Outline, Product, Queue, Taxes
from bess_xl.markets.layout import Layout, PriceFiles
from bess_xl.seconds import QUARTER_HOUR

ECRS_START = date(2023, 6, 10)
NON_SPIN_BARRED, NON_SPIN_FOUR_HOURS = date(2022, 10, 4), date(2022, 12, 9)
"""ERCOT barred storage from Non-Spin until NPRR1096 took effect (market notices of 2022-09-30 and 2022-11-16)."""
RTC_START = date(2025, 12, 5)
"""Real-time co-optimisation plus batteries (RTC+B)."""

_YEAR_END_MW = {2019: 138, 2020: 231, 2021: 1430, 2022: 2810, 2023: 4368, 2024: 8317, 2025: 15049}
FLEET_MW = {date(year, 12, 31): mw for year, mw in _YEAR_END_MW.items()} | {date(2026, 10, 1): 21537}
"""From ERCOT's Capacity, Demand and Reserves report of December 2025, and its fact sheet of October 2026."""

# The MW open to batteries are those that ERCOT buys, less what loads provide. Gas turbines provide most Non-Spin, so
# there they are what batteries did provide. docs/dispatch.md gives the source of each figure.
_FAST = {date.min: 1.0, RTC_START: 0.5}
_NON_SPIN = {date.min: 1.0, NON_SPIN_BARRED: 0.0, NON_SPIN_FOUR_HOURS: 4.0}
PRODUCTS = {
    "REGUP": Product("Regulation Up", True, _FAST, {2023: 380, 2025: 408}, FLEET_MW),
    "REGDN": Product("Regulation Down", False, _FAST, {2023: 380, 2025: 393}, FLEET_MW),
    "RRS": Product("Responsive Reserve", True, _FAST, {2022: 1131, 2023: 1158, 2024: 1200, 2025: 1420}, FLEET_MW),
    "ECRS": Product(
        "Contingency Reserve", True, {ECRS_START: 2.0, RTC_START: 1.0}, {2023: 1863, 2024: 1563, 2025: 1209}, FLEET_MW
    ),
    "NSPIN": Product("Non-Spin", True, _NON_SPIN, {2023: 0, 2024: 613}, FLEET_MW),
}

# https://modoenergy.com/research/ercot-battery-energy-storage-revenues-energy-markets-ancillary-services-capacity-location-owners-operators-annual-report-2024
# https://modoenergy.com/research/ercot-battery-revenue-benchmark-november-2025-battery-energy-storage-bess-capture-rates
FLEET = Fleet(
    revenue_per_kw={2022: 141.0, 2023: 192.0, 2024: 55.0, 2025: 29.4},
    publisher="Modo Energy",
    as_of="December 2026",
    remark="The fleet held about 1.4 hours of energy in 2024, and sold ancillary services as well as energy. "
    "The figure for 2025 is quoted at second hand; the report itself gives 26 $/kW to November.",
)


# fmt: off
TEXAS = Outline("Texas, roughly", (
    (-103.0, 36.5), (-100.0, 36.5), (-100.0, 34.6), (-99.2, 34.3), (-98.1, 34.1), (-97.2, 33.8), (-96.4, 33.8),
    (-95.3, 33.9), (-94.5, 33.6), (-94.0, 33.6), (-94.0, 32.0), (-93.5, 31.2), (-93.7, 30.3), (-93.8, 29.7),
    (-94.7, 29.3), (-95.3, 28.9), (-96.4, 28.4), (-97.0, 27.8), (-97.4, 27.2), (-97.1, 26.0), (-97.4, 25.8),
    (-98.2, 26.1), (-99.1, 26.4), (-99.5, 27.5), (-100.3, 28.3), (-100.9, 29.3), (-101.4, 29.8), (-102.3, 29.9),
    (-102.7, 29.7), (-103.2, 29.0), (-104.0, 29.3), (-104.4, 29.6), (-104.7, 30.2), (-105.0, 30.7), (-106.2, 31.5),
    (-106.5, 31.8), (-106.6, 32.0), (-103.1, 32.0), (-103.0, 36.5),
))
"""The state's corners and river bends: enough to find one's way, and no survey."""
# fmt: on


_HOUR = {"day": "Delivery Date", "hour_ending": "Hour Ending|Delivery Hour|HE"}
_DETAILS = {
    "quarter": "Delivery Interval",
    "flag": "DSTFlag|Repeated Hour Flag|Repeat Hour Flag",
    "kind": "Settlement Point Type",
    "corrected_at": "Price Correction Time",
}
_BUS = "Bus Name|Electrical Bus|Electric Bus Name"
_POINT = "Settlement Point Name|Settlement Point"
_POINT_PRICE = "SPP Corrected|Settlement Point Price|Energy Settlement Point Price|SPP"
_PRODUCT = {"product": "Ancillary Type|AS Type", "price": "MCPC Corrected|MCPC"}
_CORRECTED = {"corrected_at": "Price Correction Time"}

FILES = PriceFiles(
    (
        Layout(
            "Other corrections",
            {**_CORRECTED, "node": "SCED Timestamp|RTD Timestamp|Meter Name|Resource Name|Constraint Name"},
            refusal="these are corrections to five-minute, meter or shadow prices, which are not kept.",
            harmless=True,
        ),
        Layout(
            "SCED prices",
            {"moment": "SCED Timestamp|RTD Timestamp"},
            refusal="five-minute dispatch (SCED) prices lack the adders that ERCOT settles on, so they are not "
            "averaged. Import its 15-minute settlement point prices (NP6-905-CD or NP6-785-ER).",
        ),
        Layout("Prices by bus", {**_HOUR, "node": _BUS, "price": "LMP Corrected|LMP"}, _DETAILS, "day_ahead"),
        Layout(
            "Prices by settlement point",
            {**_HOUR, "node": _POINT, "price": f"{_POINT_PRICE}|LMP Corrected|LMP"},
            _DETAILS,
            "day_ahead",
        ),
        Layout(
            "Both markets by settlement point",
            {**_HOUR, "node": _POINT, "da_price": "DA Price", "rt_price": "RT Price|RT Price Hourly Mean"},
            _DETAILS,
        ),
        Layout("Ancillary prices", _HOUR | _PRODUCT, _DETAILS, "day_ahead"),
        Layout("Ancillary prices by year", {**_HOUR, "first_node": "REGUP"}, _DETAILS, "day_ahead"),
        Layout("Resource nodes", {"resource_node": "RESOURCE_NODE", "substation": "UNIT_SUBSTATION"}),
        Layout(
            "Bus mapping",
            {"node": "ELECTRICAL_BUS", "zone": "SETTLEMENT_LOAD_ZONE"},
            {
                "substation": "SUBSTATION",
                "resource_node": "RESOURCE_NODE",
                "bus_number": "PSSE_BUS_NUMBER",
                "bus_name": "PSSE_BUS_NAME",
            },
        ),
    ),
    own_names=r"(?:HB|LZ)_[A-Z_]+|\w+_RN",
    own_words=f"{_BUS}|{_POINT}|{_POINT_PRICE}|Ancillary Type|AS Type|Resource Node|Repeated Hour Flag",
    market_words={
        "day_ahead": r"damlzhbspp|damhrlmp|damspnp|np 4 1(?:8[03]|90)\b",
        "real_time": r"rtmlzhbspp|spphlznp",
    },
    year_first_headings=("deliveryDate", "delivery_date"),
    product_names={
        "REGUP": "RegUp|Regulation Up",
        "REGDN": "RegDn|RegDown|Regulation Down",
        "RRS": "RRS|Responsive Reserve|Responsive Reserves",
        "ECRS": "ECRS|ERCOT Contingency Reserve Service",
        "NSPIN": "NSpin|Non-Spin|Non-Spinning Reserve|Non-Spinning Reserves",
    },
    points={"bus": _BUS, "settlement point": f"{_POINT}|SPP"},
    # A load zone or a DC tie has an energy-weighted price too.
    suffixes=dict.fromkeys(("LZEW", "LZ_DCEW", "Load Zone Energy Weighted", "Load Zone DC Tie Energy Weighted"), "_EW"),
    repeats=(
        r"(?:LZ|DC)_.+",
        "One of a zone's two real-time prices is energy-weighted. Import ERCOT's own report (NP6-785-ER or "
        "NP6-905-CD), whose Settlement Point Type says which.",
    ),
    map_nodes=r"<br>\s*([\w.]+)\s*<br><strong>Price",
    eia_names={
        "Hub average": "HB_HUBAVG",
        **{place: f"LZ_{place.upper()}" for place in ("Houston", "North", "South", "West", "AEN", "CPS", "LCRA")},
        **{"Austin Energy": "LZ_AEN", "CPS Energy": "LZ_CPS", "Lower Colorado River Authority": "LZ_LCRA"},
        **dict.fromkeys(("RAYBN", "Rayburn", "Rayburn Electric Cooperative"), "LZ_RAYBN"),
    },
)


QUEUE = Queue(
    "ERCOT's GIS report",
    headings={
        "request": ("INR",),
        "name": ("Project Name",),
        "connection": ("POI Location",),
        "county": ("County",),
        "zone": ("CDR Reporting Zone",),
        "in_service": ("Projected COD",),
        "technology": ("Technology",),
        "mw": ("Capacity (MW)",),
        "studied": ("Screening Study Started",),
        "agreement": ("IA Signed",),
        "energized": ("Approved for Energization",),
        "small": ("Model Ready Date",),  # only the sheet of small generators has it
    },
    battery="BA",
    zones={zone: f"LZ_{zone}" for zone in ("HOUSTON", "NORTH", "SOUTH", "WEST")}
    | {"PANHANDLE": "LZ_WEST", "COASTAL": "LZ_SOUTH"},
    state="TX",
)

OPERATOR = Operator(
    name="ERCOT",
    clock=CENTRAL,
    real_time_seconds=QUARTER_HOUR,
    offer_caps={
        date(1970, 1, 2): 3000,
        date(2012, 8, 1): 4500,
        date(2013, 6, 1): 5000,
        date(2014, 6, 1): 7000,
        date(2015, 6, 1): 9000,
        date(2022, 1, 1): 5000,
    },
    capacity_market=False,
    # The municipal and co-operative zones go with the competitive zone around them. No zone is the Panhandle's.
    hubs={
        "HB_HOUSTON": ("LZ_HOUSTON",),
        "HB_NORTH": ("LZ_NORTH", "LZ_RAYBN"),
        "HB_PAN": (),
        "HB_SOUTH": ("LZ_SOUTH", "LZ_AEN", "LZ_CPS", "LZ_LCRA"),
        "HB_WEST": ("LZ_WEST",),
    },
    files=FILES,
    system_hubs=("HB_HUBAVG", "HB_BUSAVG"),
    hub_nicknames={
        **{f"HB_{place.upper()}": (place,) for place in ("Houston", "North", "South", "West")},
        "HB_PAN": ("Panhandle", "Pan"),
        "HB_BUSAVG": ("Bus Average", "Bus Avg"),
    },
    zones_from="Zones come from ERCOT's settlement point mapping (NP4-160-SG): load it with `bess-xl import`.",
    products=PRODUCTS,
    taxes=Taxes(state_tax_rate=0.0, margin_tax_rate=0.0075, property_tax_rate=0.0225),
    default_solar_fits=True,
    fleet=FLEET,
    outline=TEXAS,
    queue=QUEUE,
)
