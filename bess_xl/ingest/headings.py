"""What a heading says of its column: the role that it plays, or whether it holds power prices."""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

from bess_xl.ingest.dates import PREVAILING, UTC_OFFSETS
from bess_xl.markets.layout import Market
from bess_xl.markets.operators import OPERATORS, find_operator, likely_operator_of_node, operator_of_node

ROLES = {
    "start": "intervalstart intervalstarttime intervalbeginning datetimebeginning periodstart starttime start",
    "end": "intervalend intervalendtime intervalending datetimeending periodending periodend endtime end",
    "hour_ending": "hourending deliveryhour he hourend hourended hrend",
    "hour_beginning": "hourbeginning hourstarting hourstart hb",
    "moment": "timestamp datetime time",
    "hour": "hour hr hourofday",
    "counter": "hourofyear houroftheyear hourinyear hoy hourindex hournumber 8760 hour8760",
    "day": "deliverydate operday operatingday operatingdate marketday marketdate flowdate flowday date day dayofmonth "
    "period",
    "month": "month mo mon deliverymonth yearmonth monthofyear",
    "year": "year yr calendaryear cy deliveryyear forecastyear modelyear term",
    "minute": "minute",
    "quarter": "deliveryinterval interval",
    "flag": "dstflag repeatedhourflag repeathourflag repeatedhour dst",
    "time_zone": "timezone tz",
    "market": "market markettype",
    "operator": "iso operator rto",
    "case": "scenario case sensitivity",
    "node": "busname electricalbus electricalbusname settlementpointname settlementpoint settlementlocation "
    "settlementlocationname node nodename locationname location cpnode pnode pnodename generatorname objectname bus "
    "name hub site",
    "product": "ancillarytype astype product",
    "kind": "settlementpointtype locationtype nodetype type",
    "component": "lmptype pricetype component datatype variable metric measure parameter attribute dataitem",
    "current": "rowiscurrent",
    "unit": "uom units unit currency",
    "price": "settlementpointprice spp lmp lbmp locationalmarginalprice mcpc price prices totallmp lmpprice "
    "energyprice clearingprice",
    "value": "value",
    "zone": "settlementloadzone loadzone zone area region",
    "substation": "substation",
    "county": "county",
    "resource_node": "resourcenode",
    "latitude": "latitude lat",
    "longitude": "longitude lon long lng",
}
"""The headings of each role in a user's table, as `heading_key` writes them. Of several, the first listed is used.

Published layouts also have `da_price`, `rt_price`, `corrected_at`, `area`, `bus_name`, `bus_number`, and `voltage`
and `equipment`, which are added to the node's name. `first_hour` and `first_node` mark a column for each hour or node,
and `unused` only tells a layout from others.
"""
TIME_ROLES = ("start", "end", "hour_ending", "hour_beginning", "moment", "hour", "day", "counter", "month", "year")
TOPICS = {
    "price": "price prices lmp lmps lbmp spp mcpc",
    "component": "mcc mlc mec mce mcl mghg ghg cong congestion loss losses",
    "offer": "offer offers bid bids curve segment",
    "other price": "component award awarded shadow basis spread dart adder adders lambda capacity cost forecast strike "
    "reserve reserves regulation spin spinning mileage ancillary mcp heat heatrate emissions curtailment dispatch "
    "inflation cpi deflator escalator growth atc baseload",
    "fuel": "gas ngas natgas ng lng henry waha hsc channel citygate citygates oil crude brent wti diesel coal fuel "
    "mmbtu bbl carbon rec recs",
    "volume": "load loads demand generation output awards temperature",
    "measurement": "gen mw mwh kw kwh gw gwh solar wind pv hydro nuclear actual temp bulb dew humidity ghi dni dhi "
    "irradiance revenue soc charge discharge quantity flow outage outages volume hsl lsl stwpf wgrpp stppf pvgrpp",
}
"""What a word in a heading or title speaks of. Only the first is the price of power."""
PRICE_WORDS, COMPONENT_WORDS = set(TOPICS["price"].split()), set(TOPICS["component"].split())
CLOCK_WORDS = {*UTC_OFFSETS, *PREVAILING, "local"} - {"z"}
OTHER_UNIT = re.compile(r"(?i)(?:/ ?|per[ _])kwh|(?<![a-z])(?:cents|eur|gbp|cad|aud|mxn)(?![a-z])|[\u00a2\u20ac\u00a3]")
IN_DOLLARS_PER_MWH = "Convert the prices to US dollars per MWh."
SUMMARY = re.compile(
    r"(?:grand |annual |yearly )?(?:totals?|average|avg\.?|mean|median|min(?:imum)?|max(?:imum)?|sum|annual):?", re.I
)
"""The label of a row or column that only sums up the others."""
CODE = re.compile(r"[A-Z0-9_.\-/]+")

_ROLE_OF = {word: (role, rank) for role, spellings in ROLES.items() for rank, word in enumerate(spellings.split())}
_TOPIC_OF = {word: topic for topic, listed in TOPICS.items() for word in listed.split()}
_LABELS = "quarter week weekday dayofweek season holiday peak peaktype onpeak offpeak note notes comment comments index"
_LABELS += " id unnamed0 source"
_SYSTEM_WORDS = ("system", "marginal", "energy")
_AFFIXES = re.compile(r"^(?:dam?|rtm?|net|system|sys|total)|(?:price|gen|data|fcst)$")
_EDGE = re.compile(r"(?:timestamp|datetime|time)(?:(he|(?:hour|interval)ending)|hb|(?:hour|interval)beginning)")
_MARKET_WORDS: dict[Market, str] = {"day_ahead": "day[ _-]?ahead|dam?", "real_time": "real[ _-]?time|rtm?"}
_MARKET = f"(?:{'|'.join(_MARKET_WORDS.values())})"
_PRICE = rf"(?:{_MARKET}[ _]?)?(?:total[ _])?(?:settlement[ _]point[ _]price|prices?|lb?mp|spp|mcpc)(?:[ _]{_MARKET})?"
_DOLLARS = r"(?:\$|usd)(?:[ _]?(?:/|per)?[ _]?mwh?r?)?"
_TAG = rf"(?:{_PRICE}|{_DOLLARS}|{_MARKET}|nominal|hourly|15[ -]?min\w*)"
_LAST_TAG = re.compile(rf"\s*[(\[]\s*({_TAG}(?:[ ,_]+{_TAG})*)\s*[)\]]$|[ _:]+(?:- )?({_PRICE}|{_DOLLARS})$", re.I)
_OUTER_TAGS = (
    re.compile(rf"(?P<tag>{_PRICE}|{_MARKET})[ _:]+(?:- )?(?P<name>\S.*)", re.I),
    re.compile(rf"(?P<name>.+?)[ _](?P<tag>{_MARKET})", re.I),
)


def words(text: str) -> list[str]:
    return re.findall(r"[a-z]+|\d+", text.lower())


def _parted(text: str) -> list[str]:
    """As `words`, but `SystemLoad` is two."""
    return words(re.sub(r"(?<=[a-z])(?=[A-Z][a-zTS])", " ", text))


def topics(text: str) -> set[str]:
    """Those of `TOPICS` that a text speaks of, also in words that are run together, as in `rtload` and `gasprice`."""
    return {topic for word in _parted(text) if (topic := _TOPIC_OF.get(word) or _TOPIC_OF.get(_AFFIXES.sub("", word)))}


@lru_cache(maxsize=4096)
def heading_key(text: str) -> str:
    """The form in which headings are compared: case, spaces and punctuation do not count."""
    return "".join(words(text))


def heading_keys(spellings: str) -> list[str]:
    """Of headings that are parted by `|`."""
    return [heading_key(one) for one in spellings.split("|") if one]


_PRODUCT_NAMES = [pair for operator in OPERATORS for pair in operator.files.product_names.items()]
PRODUCTS = {key: product for product, spellings in _PRODUCT_NAMES for key in heading_keys(spellings)}


@lru_cache(maxsize=1024)
def market_named(text: str) -> Market | None:
    """The one market that a heading, label, title or file name speaks of."""
    found = []
    for market, common in _MARKET_WORDS.items():
        own = [one.files.market_words[market] for one in OPERATORS if market in one.files.market_words]
        if re.search("|".join([rf"\b(?:{common})(?:lb?mps?|spp|price)?\b", *own]), " ".join(words(text))):
            found.append(market)
    return found[0] if len(found) == 1 else None


class Heading(NamedTuple):
    role: str = ""
    rank: int = 0
    clock: str = ""
    """One of `CLOCK_WORDS`, if the heading has one."""
    market: Market | None = None


@lru_cache(maxsize=4096)
def read_heading(cell: str) -> Heading:
    """`Interval Start (UTC)`, `Timestamp (HE)`, `price_usd_per_mwh` and `RT LMP` have a role and more to say."""
    if found := _ROLE_OF.get(heading_key(cell)):
        return Heading(*found)
    spaced = re.sub(r"(?i)^(utc|gmt)", r"\1 ", cell)
    clock = next((word for word in _parted(spaced) if word in CLOCK_WORDS), "")
    for text in (spaced, re.split(r"[(\[]", spaced)[0]):  # a remark such as `(1-24)` leaves a time's role as it is
        key = "".join(word for word in _parted(text) if word not in CLOCK_WORDS)
        if edge := _EDGE.fullmatch(key):
            return Heading("end" if edge[1] else "start", len(_ROLE_OF), clock)
        if (found := _ROLE_OF.get(key)) and found[0] in (*TIME_ROLES, "latitude", "longitude"):
            return Heading(*found, clock)
    # What is left without the unit and the market is a word for a price, `value`, or nothing.
    key = re.sub(r"(?:usd|dollars)?(?:per)?(?:mwh?r?)?(?:hourlymean)?", "", heading_key(cell))
    stem = re.sub(f"^{_MARKET}|{_MARKET}$", "", key, count=1)
    role, rank = _ROLE_OF.get(stem, ("" if stem else "value", len(_ROLE_OF)))
    market = market_named(key.replace(stem, " ", 1))
    if role not in ("price", "value") or OTHER_UNIT.search(cell):
        return Heading()
    if role == "price" or re.search(r"(?i)\$|usd" if stem else r"(?i)(?:\$|usd) ?/ ?mwh", cell):
        return Heading("price", rank, market=market)
    return Heading("value", rank, market=market) if re.fullmatch(_MARKET, cell, re.I) else Heading()


class NodeHeading(NamedTuple):
    """The heading of a column that has no role, and so may be a node's."""

    node: str
    market: Market | None
    says: Literal["price", "node", "nothing", "other"]
    """`node` is a name as an operator writes them, and `other` is load, fuel, a part of a price or the like."""


def read_node_heading(heading: str) -> NodeHeading:
    """`HB_WEST (DALMP)` and `DA Hub` are prices of a node in the day-ahead market. `HB_WEST (RTCONG)` is no price."""
    if (operator := find_operator(heading.partition(" ")[0])) and operator.hub_called(heading):
        return NodeHeading(heading, None, "node")  # in `SPP North` the first word is no settlement point price
    name, tags = heading, ""
    while (match := _LAST_TAG.search(name)) and match.start():
        name, tags = name[: match.start()], f"{match[1] or match[2]} {tags}"
    for pattern in _OUTER_TAGS:
        # SPP_WIND and BUS_DA may be names, so such a tag counts only beside a known name, another tag, or in prose.
        match = pattern.fullmatch(name)
        if match and (_is_known(match["name"]) or not CODE.fullmatch(name) or (tags and market_named(match["tag"]))):
            name, tags = match["name"], f"{match['tag']} {tags}"
    market, tags = market_named(tags), tags.lower()
    priced = bool(re.search(r"price|lb?mp|spp|mcpc|\$|usd", tags))
    if _is_other(name, tags, priced):
        return NodeHeading(name, market, "other")
    if priced or (market and re.search(r"(?i)\b(?:hub|node|bus|busbar|zone)\b", name)):  # `DA Schedule` is no price
        return NodeHeading(name, market, "price")
    return NodeHeading(name, market, "node" if _is_known(name) else "nothing")


def _is_known(name: str) -> bool:
    return bool(operator_of_node(name) or likely_operator_of_node(name) or heading_key(name) in PRODUCTS)


def _is_other(name: str, tags: str, priced: bool) -> bool:
    """Whether a heading, parted into a name and its tags, is that of something other than a node's price."""
    key, parts, remark = heading_key(name), _parted(name), "".join(re.findall(r"[(\[].*", name))
    if not name or OTHER_UNIT.search(name) or key in _LABELS.split() or SUMMARY.fullmatch(name):
        return True
    if remark and (not priced or topics(remark) or "energy" in words(remark)):
        return True
    if key in PRODUCTS or "mcpc" in tags:
        return key not in PRODUCTS
    # MidAmerican's nodes begin with MEC, and a wind farm's may have WIND in them. What ends a name says what it holds.
    if operator_of_node(name) or (_is_known(name) and CODE.fullmatch(name)):
        return bool(topics(parts[-1]) - {"price"}) or parts[-1] == "energy"
    if priced:
        # A wind farm has a price, and Baltimore Gas and Electric an LMP. A gas price is something else.
        others = {"component", "offer", "other price"} | (set() if re.search("lb?mp|spp", tags) else {"fuel"})
        unnamed = all(_TOPIC_OF.get(word) in ("volume", "measurement") or word in _SYSTEM_WORDS for word in parts)
        return bool(topics(name) & others) or unnamed
    return bool(topics(name)) or (key.endswith("energy") and _is_known(name[: -len(" energy")]))
