"""The Midcontinent Independent System Operator."""

from datetime import timedelta, timezone

from bess_xl.markets.description import Clock, Operator
from bess_xl.markets.layout import Layout, PriceFiles

_ANSWER = {"start": "timeInterval start", "node": "node"}

FILES = PriceFiles(
    (
        Layout(
            "Daily or quarterly LMP report",
            {"node": "Node", "kind": "Type", "component": "Value", "first_hour": "HE 1|HE01|Hour Ending 1"},
            {"day": "MARKET_DAY"},
        ),
        # Of the Data Exchange's answers, only the real-time ones say whether they are final.
        Layout(
            "Data Exchange, real-time",
            {**_ANSWER, "rt_price": "lmp", "unused": "preliminaryFinal"},
            {"end": "timeInterval end"},
            month_first=False,
        ),
        Layout("Data Exchange", {**_ANSWER, "price": "lmp"}, {"end": "timeInterval end"}, month_first=False),
    ),
    own_names=r"[A-Z]+\.HUB",
    likely_names=r"[A-Z]{2,5}\.\S+",
    own_words="Gennode",
)


def _balancing_area(key: str) -> str | None:
    """A node's name begins with its area. A bare area's name is the interface to it, from before it joined."""
    return key.partition(".")[0] if "." in key else None


OPERATOR = Operator(
    name="MISO",
    # America/New_York would be an hour off in summer.
    clock=Clock(timezone(timedelta(hours=-5), "EST"), "EST all year", "EST", None),
    # Entergy's area, EES, also covers its part of Texas.
    hubs={
        "ARKANSAS.HUB": ("EAI",),
        "ILLINOIS.HUB": ("AMIL", "CWLP", "GLH", "SIPC", "AMMO", "CWLD"),
        "INDIANA.HUB": ("BREC", "CIN", "HE", "HMPL", "IPL", "NIPS", "SIGE"),
        "LOUISIANA.HUB": ("CLEC", "EES", "LAFA", "LAGN", "LEPA"),
        "MICHIGAN.HUB": ("CONS", "DECO"),
        "MINN.HUB": (
            *("DPC", "GRE", "MDU", "MP", "NSP", "OTP", "SMP"),
            *("ALTE", "MGE", "MIUP", "UPPC", "WEC", "WPS"),
            *("ALTW", "MEC", "MPW"),
        ),
        "MS.HUB": ("EMBA", "SME"),
        "TEXAS.HUB": (),
    },
    files=FILES,
    hub_nicknames={"INDIANA.HUB": ("Indy",), "MINN.HUB": ("Minnesota",), "MS.HUB": ("Mississippi",)},
    zone_in_name=_balancing_area,
)
