"""Whose prices a table holds, of which market, and on which clock. Whatever is assumed is said."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from typing import NamedTuple

import numpy as np

from bess_xl.ingest import captions
from bess_xl.ingest.columns import Columns
from bess_xl.ingest.dates import parse_zone, standard_offset
from bess_xl.ingest.headings import CLOCK_WORDS, heading_key, heading_keys, market_named, read_heading
from bess_xl.ingest.intervals import NO_OFFSET, Readings
from bess_xl.ingest.options import ZONE_CHOICES, Options
from bess_xl.ingest.tables import Table
from bess_xl.markets.clock import wall_to_utc
from bess_xl.markets.layout import Market
from bess_xl.markets.operators import (
    DEFAULT_OPERATOR,
    OPERATORS,
    Operator,
    either,
    find_operator,
    likely_operator_of_node,
    operator_of_node,
)
from bess_xl.markets.records import node_key
from bess_xl.seconds import HOUR

NAME_THE_MARKET = "Give --market day_ahead or --market real_time."
_OWN_WORDS = {key: operator for operator in OPERATORS for key in heading_keys(operator.files.own_words)}
_HUBS = {key: op for op in OPERATORS for key in (*op.hub_keys, *op.system_hub_keys) if operator_of_node(key) is op}
# Names of under four letters, and points of the compass, could be anybody's.
_ZONES = {key: op for op in OPERATORS for key in op.hub_of_zone if not re.fullmatch(".{,3}|WEST|NORTH|ZONE.*", key)}
_ADVISORY = {heading_key(run) for operator in OPERATORS for run in operator.files.advisory_runs}
_MARKET_DAYS = ("delivery", "oper", "market", "flow")


class _Sign(NamedTuple):
    """Something about a table that only these operators fit."""

    operators: Sequence[Operator]
    source: str
    decisive: bool = False


def named_clock(readings: Readings, columns: Columns) -> str:
    """The clock that the heading of the times names, or else a column of time zones."""
    header, roles = readings.table.header, columns.roles
    headings = (read_heading(header[roles[role]]) for role in (readings.role, "day") if role in roles)
    cells = {cell.lower() for cell in readings.cells.get("time_zone", ())} - {""}
    return next((one.clock for one in headings if one.clock), cells.pop() if len(cells) == 1 else "")


@dataclass
class Origin:
    table: Table
    columns: Columns
    options: Options
    say: Callable[[str], None]
    ancillary: bool = False
    operator_assumed: bool = False
    market_assumed: bool = False

    def operator(
        self, names: Sequence[str], keys: Collection[str], kinds: Collection[str], label: str, readings: Readings | None
    ) -> Operator:
        """A column of operators counts first, then an operator's own layout, then `--operator`, then other signs."""
        given = self.options.given_operator
        hubs = {operator: operator.spelled(key) for key, operator in _HUBS.items() if key in keys and not label}
        if label and not find_operator(label):
            raise self.table.error(f"the prices are {label.upper()}'s", f"Only those of {either()} are kept.")
        if len(hubs) > 1 and (self.columns.operator or not given):
            whose = " and ".join(f"{hub} is {operator}'s" for operator, hub in hubs.items())
            raise self.table.error(whose, "Add an operator column, or split the file.")
        if not (stated := find_operator(label) or self.columns.operator):
            return self._unstated_operator(names, hubs, kinds, readings)
        if given and not label and any(given in sign.operators for sign in _name_signs(names, hubs)):
            return given  # people pour one operator's prices into another's layout
        for other in hubs.keys() - {stated}:
            cause = f"the columns are those of a report of {stated}'s, but {hubs[other]} is {other}'s"
            raise self.table.error(cause, f"Give --operator {other}.")
        if given not in (None, stated):
            self.say(f"the file says that its prices are {stated}'s, so --operator was not applied to it.")
        return stated

    def _unstated_operator(
        self, names: Sequence[str], hubs: dict[Operator, str], kinds: Collection[str], readings: Readings | None
    ) -> Operator:
        """`--operator`, or else that of the first decisive sign, or else the one that all the signs allow."""
        given = self.options.given_operator
        marks = [cell for cell in (*self.table.header[:100], *sorted(kinds)) if heading_key(cell) in _OWN_WORDS][:1]
        titled = captions.captioned_operators(self.table)
        signs = [
            *_name_signs(names, hubs),
            *(_Sign([_OWN_WORDS[heading_key(cell)]], f"the words {cell!r}", decisive=True) for cell in marks),
            *([_Sign(titled, f"{titled[0]} in the name or title")] if titled else ()),
            *(_clock_signs(readings, self.columns) if readings else ()),
        ]
        decisive = [sign for sign in signs if sign.decisive][:1]
        self.operator_assumed = "operator" in self.options.recalled if given else not (decisive or self.ancillary)
        grounds = decisive or [*signs, *_zone_signs(self.options.zone, "--timezone")]
        operator = given or self._fitting(grounds, kinds)
        why = "as asked" if given else _because(grounds)
        if against := [sign for sign in (signs[:1] if given and hubs else signs) if operator not in sign.operators]:
            self.say(f"the nodes were taken as {operator}'s, {why}, although {_because(against)} they seem not to be.")
        if not (given or self.ancillary) and (against or not marks):
            other = next(one for one in OPERATORS if one is not operator)
            self.say(f"the nodes were taken as {operator}'s, {why}. If they are not, give --operator {other}.")
        return operator

    def _fitting(self, signs: Sequence[_Sign], kinds: Collection[str]) -> Operator:
        """The operator that all the signs allow, or else a question."""
        possible = [one for one in OPERATORS if all(one in sign.operators for sign in signs)]
        # In winter, Eastern time is also MISO's. An export that gives node types would have shown MISO's own.
        rivals = [one for one in possible[1:] if kinds or one.clock == possible[0].clock]
        if DEFAULT_OPERATOR in possible or (possible and not rivals):
            return possible[0]
        whose = f"could be {either(possible)}'s" if possible else "fit no one operator"
        raise self.table.error(f"{_because(signs)}, the prices {whose}", "Give --operator and the name.")

    def zone(self, readings: Readings, operator: Operator) -> tzinfo:
        """The clock of times that have no UTC offset."""
        layout, given = self.columns.layout, self.options.zone
        if not (local := readings.readable & (readings.offsets == NO_OFFSET)).any():
            return UTC
        if layout and layout.utc and "first_hour" in layout.columns:  # no heading of such a report names its clock
            if not given:
                self.say("the hours were read as UTC, as other programs read them. If they are not, give --timezone.")
            return given or UTC
        if layout and (layout.utc or self.columns.operator):
            return UTC if layout.utc else operator.clock.zone
        word = named_clock(readings, self.columns)
        if (
            not word
            and (not given or "timezone" in self.options.recalled)
            and (word := captions.captioned_clock(self.table))
        ):
            self.say(f"a title or footnote puts the times in {word.upper()}. If they are not, give --timezone.")
        # People write CST both for Central time and for standard time all year, so such a word settles nothing.
        ambiguous = word in CLOCK_WORDS and word.endswith("st") and word.upper() != operator.clock.option
        if zone := (parse_zone(word) if word and not ambiguous else None) or given:
            return zone
        day = heading_key(self.table.header[self.columns.roles["day"]]) if "day" in self.columns.roles else ""
        if word == "local" or (not word and ("hour_ending" in readings.cells or day.startswith(_MARKET_DAYS))):
            clock = operator.clock
            self.say(f"the times were read on {operator}'s clock, {clock.title}. If they are not, give --timezone.")
            return clock.zone
        cause = "the times have no time zone" + f" but {word.upper()}, which may or may not hold all year" * ambiguous
        raise readings.error(cause, f"Give --timezone: {ZONE_CHOICES}, or UTC.", local)

    def market(self, label: str, step: int) -> Market:
        """`label` is what the prices' row or column says. It counts first, then a report, `--market`, and a caption."""
        if self.ancillary:
            return "ancillary"
        table, layout = self.table, self.columns.layout
        given = None if "market" in self.options.recalled else self.options.market
        if "exante" in heading_key(" ".join([label, *(captions.captions(table) if layout else ())])):
            raise table.error("ex-ante prices are not the ones that settle", "Import the ex-post report.")
        if heading_key(label) in _ADVISORY:
            raise table.error(f"{label} prices do not settle a battery's energy", "Import those that do.")
        stated, captioned = market_named(label), captions.captioned_market(table)
        usual = layout.market if layout else None
        if layout and not stated:
            stated = "real_time" if step != HOUR else captioned if usual in (None, captioned) else None
        if market := stated or given:
            if step != HOUR and market == "day_ahead":
                cause = f"the prices are for {step // 60} minutes, and day-ahead prices are hourly"
                raise table.error(cause, "Mark them real_time, in the file or with --market.")
            if given not in (None, market):
                self.say(f"the file says that its prices are {_worded(market)}, so --market was not applied to it.")
            elif not stated and step == HOUR and (hint := usual or captioned) not in (None, given):
                self.say(f"the prices were stored as --market says, but the columns, name or title suggest {hint}.")
            return market
        if label and not read_heading(label).role:
            raise table.error(f"{label!r} is not a known market", NAME_THE_MARKET)
        if step != HOUR:
            return "real_time"
        if usual and not captioned:
            return usual
        if layout:
            cause = "its columns, name and title do not settle whether the prices are day-ahead or real-time"
            raise table.error(cause, NAME_THE_MARKET)
        # The same header may serve both markets, so a caption comes before what was answered for another file.
        market, self.market_assumed = captioned or self.options.market or "day_ahead", True
        why = "as the name or title suggests" if captioned else "as no column says which market they are from"
        other = "real_time" if market == "day_ahead" else "day_ahead"
        self.say(f"the hourly prices were stored as {_worded(market)}, {why}. If they are not, give --market {other}.")
        return market


def _worded(market: Market) -> str:
    return market.replace("_", "-")


def _because(signs: Sequence[_Sign]) -> str:
    return "from " + " and ".join(sign.source for sign in signs) if signs else "as nothing says whose they are"


def _name_signs(names: Sequence[str], hubs: dict[Operator, str]) -> Iterator[_Sign]:
    """Names that only one operator uses, or else the style of most names."""
    sample = names[:: len(names) // 200 + 1]
    own = hubs or {operator: name for name in reversed(sample) if (operator := operator_of_node(name))}
    if len(own) == 1:  # those of several are stray matches
        yield _Sign([*own], f"names such as {next(iter(own.values()))}", decisive=True)
        return
    styles = [operator_of_node(name) or likely_operator_of_node(name) or _ZONES.get(node_key(name)) for name in sample]
    for operator, count in Counter(styles).items():
        if operator and count > len(sample) / 2:
            yield _Sign([operator], f"names such as {sample[styles.index(operator)]}")


def _clock_signs(readings: Readings, columns: Columns) -> Iterator[_Sign]:
    known = readings.readable & (readings.offsets != NO_OFFSET)
    walls, offsets = readings.walls[known], readings.offsets[known]
    if offsets.any():  # UTC is everybody's, and one offset all year is someone's standard time
        on_clock = [op for op in OPERATORS if np.any(wall_to_utc(walls, op.clock.zone) == walls - offsets, 0).all()]
        if fitting := on_clock or [op for op in OPERATORS if (offsets == standard_offset(op.clock.zone)).all()]:
            yield _Sign(fitting, "the UTC offsets")
    if word := named_clock(readings, columns):
        yield from _zone_signs(parse_zone(word), f"the time zone {word.upper()}")


def _zone_signs(zone: tzinfo | None, source: str) -> Iterator[_Sign]:
    """The operators on this clock, or else those whose standard time it is."""
    if zone and standard_offset(zone):
        summer = datetime(2024, 7, 1)
        alike = [one for one in OPERATORS if standard_offset(one.clock.zone) == standard_offset(zone)]
        same = [one for one in alike if one.clock.zone.utcoffset(summer) == zone.utcoffset(summer)]
        yield _Sign(same or alike, source)
