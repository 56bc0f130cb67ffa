"""An outlook while its files are being read: its series, their hubs, its case and its dollars."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import PureWindowsPath

from bess_xl.errors import FileError, InputError
from bess_xl.ingest.captions import bare_name, captioned_operators, file_stem, names_a_node, read_label, remarks
from bess_xl.ingest.columns import unexplained
from bess_xl.ingest.dates import YEARS
from bess_xl.ingest.headings import words
from bess_xl.ingest.options import Options, named_columns
from bess_xl.ingest.tables import Table
from bess_xl.markets.operators import OPERATORS, Operator, either, operator_of_node
from bess_xl.markets.outlook import SPREAD_UNITS
from bess_xl.markets.records import node_key, some_names

WHOLE_YEARS = "An outlook needs whole calendar years. Complete it, or leave it out with --years FIRST-LAST."
_HUBS = [hub for one in OPERATORS for hub in (*one.hubs, *one.system_hubs) if operator_of_node(hub)]
_REGIONS = {"central", "eastern", "western", "capital", "texas", "illinois", "michigan", "louisiana", "ohio"}
"""Only one operator has a hub of each name, but alone the word is as likely a case, or a part of another market."""


def surroundings(table: Table) -> list[str]:
    """What stands around a table's figures, the nearest first: its sheet's name, its remarks and its file's name."""
    return list(filter(None, [table.sheet, *remarks(table), file_stem(table)]))


def year_around(table: Table) -> int | None:
    """A title comes last, because it often has the year of publication."""
    labels = map(read_label, (table.sheet, file_stem(table), *remarks(table)))
    return next((label.year for label in labels if label.year), None)


@dataclass(eq=False)
class DraftSeries:
    node: str
    operator: Operator | None = None
    hourly: dict[int, int] = field(default_factory=dict)
    """For each year, where its last piece of prices is in the scratch file."""
    spreads: dict[int, dict[tuple[int, int | None], float]] = field(default_factory=dict)
    """Dollars per MW a day, by year and then by spread and month."""

    def hubs(self) -> dict[Operator, str]:
        """The hub that its name would mean in each market that it may be in."""
        owners = [self.operator] if self.operator else OPERATORS
        return {one: hub for one in owners if (hub := one.hub_called(self.node))}


class Draft:
    def __init__(
        self, options: Options, dollar_year: int | None, unit: str | None, case: str | None, years: str | int | None
    ) -> None:
        self.options, self.given_dollar_year = options, dollar_year
        self.unit = read_label("$/" + unit.strip().lstrip("$/")).unit if unit else None
        self.case = case and " ".join(case.lower().split())
        span = re.fullmatch(r"(\d{4})(?:\s*(?:-|\u2013|to)\s*(\d{4}))?", str(years).strip())
        self.years = range(int(span[1]), int(span[2] or span[1]) + 1) if span else YEARS
        if dollar_year is not None and dollar_year not in YEARS:
            raise InputError(f"{dollar_year} is not a dollar year.", "Give --dollar-year like 2026.")
        if unit and self.unit not in SPREAD_UNITS:
            raise InputError(f"{unit!r} is not a unit of spreads.", f"Give --unit as {either(SPREAD_UNITS)}.")
        if years is not None and not (span and self.years):
            raise InputError(f"{years!r} is not a range of years.", "Give --years like 2028-2047.")
        self.series: dict[str, DraftSeries] = {}
        self.notices: dict[str, None] = {}
        self.sources: dict[str, None] = {}
        self.dollars: dict[int | str, str] = {}
        """Each dollar year that a file states, and `real` and `nominal`, with the first file to do so."""
        self.synthetic = False
        self._operators_in_titles: set[Operator] = set()

    def say(self, text: str) -> None:
        self.notices[text] = None

    def say_passed_over(self, table: Table, headings: Sequence[str]) -> None:
        if headings:
            self.say(f"These columns of {table.name} were passed over: {some_names(headings)}.")

    def named_columns(self, table: Table) -> list[int]:
        """Those that `--columns` names, now or when a file with this header was loaded before."""
        options = self.options.for_header(table.header)
        if options.recalled:
            self.say(f"{table.file} was read with the columns that you named before: {some_names(options.columns)}.")
        if not (named := named_columns(table.header, options.columns)) and options.columns:
            raise unexplained(table, options)
        return named

    def series_of(self, node: str, table: Table, operator: Operator | None = None) -> DraftSeries:
        """`operator` is what the file says, if anything."""
        series = self.series.setdefault(node_key(node), DraftSeries(node))
        told = {operator, operator_of_node(node), self.options.given_operator, series.operator} - {None}
        if len(told) > 1:
            raise FileError(
                f"{node} in {table.name} cannot belong to both {' and '.join(sorted(map(str, told)))}.",
                "Leave out --operator, or load each operator's files as an outlook of its own.",
            )
        series.operator = next(iter(told), None)
        return series

    def unnamed(self, table: Table) -> str:
        """The series of figures that name no node: by `--node`, a hub named around them, or their sheet's name."""

        def sheet_node(sheet: str) -> str:
            return name if names_a_node(name := bare_name(sheet, case=True)) else ""

        own = sheet_node(table.sheet)
        if self.options.node and not (own and len(set(map(sheet_node, table.sheets_alike())) - {""}) > 1):
            return self.options.node
        for text in surroundings(table):
            if len(named := [hub for hub in _HUBS if f" {' '.join(words(hub))} " in f" {' '.join(words(text))} "]) == 1:
                return named[0]
        return own or "Market"

    def note(self, table: Table, headings: Sequence[str]) -> None:
        """Take in what a table's headings of figures, or else its surroundings, say of its dollars and its origin."""
        around = surroundings(table)
        self.sources[PureWindowsPath(table.file).name] = None
        self.synthetic |= "synthetic" in " ".join([*around, *headings]).lower()
        self._operators_in_titles.update(captioned_operators(table))
        for word in _dollars_in(headings) or _dollars_in(around):
            self.dollars.setdefault(word, table.name)

    def wanted(self, table: Table, kinds: Iterable[tuple[str | None, str | None]]) -> list[bool]:
        """For each pair of a case and a market, whether it is neither another case nor real-time beside day-ahead."""
        kinds = list(kinds)
        cases = list(dict.fromkeys(case for case, _ in kinds if case))
        chosen = {case for case in cases if self.case in (None, case.lower(), read_label(case).case)}
        if len(cases) > 1 and len(chosen) != 1:
            remedy = "Load each as an outlook of its own, and choose it with --case."
            raise FileError(f"{table.name} holds several cases: {some_names(cases)}.", remedy)
        if both := {market for _, market in kinds} >= {"day_ahead", "real_time"}:
            self.say(f"The real-time figures of {table.name} were passed over for the day-ahead ones.")
        return [(not case or case in chosen) and not (both and market == "real_time") for case, market in kinds]

    def dollar_year(self) -> int | None:
        given, nominal, real = self.given_dollar_year, self.dollars.get("nominal"), self.dollars.get("real")
        years = [year for year in self.dollars if isinstance(year, int)]
        stated = [f"{self.dollars[year]} says that it is in {year} dollars" for year in years]
        if len(years) > 1:
            raise FileError(f"{stated[0]}, but {stated[1]}.", "An outlook has one dollar year.")
        if given:
            if nominal or years not in ([], [given]):
                said = f"{nominal} says that it is nominal" if nominal else stated[0]
                self.say(f"{said}. It was stored in {given} dollars, as you asked, so studies add inflation from then.")
            return given
        if nominal and years:
            remedy = "Give --dollar-year if the figures are real, or take that remark out if they are nominal."
            raise FileError(f"{nominal} says that it is nominal, but {stated[0]}.", remedy)
        if years:
            self.say(f"{stated[0]}, so studies will add inflation from that year.")
        elif real and not nominal:
            raise FileError(f"{real} says that it is in real dollars, but not of which year.", "Give --dollar-year.")
        return years[0] if years else None

    def operators(self, some: Collection[DraftSeries]) -> set[Operator]:
        """Whose they may be: by a name such as `Houston`, else by a title, else as having hubs of all their names."""
        told = {one.operator for one in some if one.operator}
        told.update(*(hubs for one in some if len(hubs := one.hubs()) == 1 and one.node.lower() not in _REGIONS))
        is_region = len(some) == 1 and all(one.node.lower() in _REGIONS for one in some)
        with_all = {owner for owner in OPERATORS if not is_region and all(owner.hub_called(one.node) for one in some)}
        return told or self._operators_in_titles or with_all

    def name_hubs(self) -> None:
        """Gives series such as `West` or `ERCOT North` their hubs' names. One that could be several hubs stays."""
        likely, found = self.operators(self.series.values()), {}
        for series in self.series.values():
            owners = likely & (hubs := series.hubs()).keys()
            if len(owners) == 1 and 1 in (len(hubs), len(likely)):
                found[series] = (owner := owners.pop()), hubs[owner]
            elif hubs:
                doubt = f"{series.node} may be a hub of {either(hubs)}, but nothing says whose it is"
                self.say(f"{doubt}, so it was matched to none. Give --operator if it is one.")
        claims, matched = Counter(found.values()), []
        for series, (owner, hub) in found.items():
            if series.node != hub and claims[owner, hub] > 1:
                self.say(f"{series.node} was not taken for {hub}, because another series could be that hub too.")
            else:
                matched += [f"{series.node} as {owner}'s {hub}"] * (series.node != hub)
                series.node, series.operator = hub, owner
        if matched:
            self.say(f"These series were stored as hubs: {', '.join(matched)}. If one is not that hub, rename it.")


def _dollars_in(texts: Sequence[str]) -> list[int | str]:
    """`Nominal, from real 2024 dollars` is nominal."""
    labels = list(map(read_label, texts))
    if any(one.nominal for one in labels):
        return ["nominal"]
    return [one.dollar_year or "real" for one in labels if one.dollar_year or one.real]
