"""What every price store does, whatever lies behind it."""

import re
import uuid
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from datetime import date
from operator import attrgetter, itemgetter
from typing import Any, Literal, NamedTuple, Self, TypeVar

import numpy as np

from bess_xl.arrays import Floats, grouped
from bess_xl.errors import InputError, PriceError, StoreError
from bess_xl.markets.clock import OperatorName, local_time
from bess_xl.markets.outlook import Outlook, OutlookSeries, OutlookValues
from bess_xl.markets.records import Market, NodeFacts, PriceBatch, Project, node_key
from bess_xl.progress import Progress, silent

T = TypeVar("T")
Rows = Sequence[Sequence[Any]]
Table = Literal["info", "series", "price", "owners", "facts", "projects", "outlook", "outlook_series", "outlook_value"]

LARGEST_VALUE = 1e11
"""Beyond this a float no longer tells one ten-thousandth of a dollar from the next."""
SERIES_AT_ONCE = 500
_VALUES_AT_ONCE = 2_000_000
LONGEST_SOURCE = 500
"""Characters of an outlook's `source`, which grows with every file that adds to it."""
kind_of = attrgetter("operator", "market", "step_seconds")
"""Of a series or a batch. Those of one kind can be read together."""


class NoStoreYet(StoreError):
    """The database answers, but holds no prices that this login can see."""


@dataclass(frozen=True)
class Series:
    """One node's prices in one market at one interval length. Hourly and 15-minute prices are separate series."""

    node: str
    operator: OperatorName
    market: Market
    step_seconds: int
    first_start: int
    last_start: int
    count: int

    @property
    def identity(self) -> tuple[str, OperatorName, Market, int]:
        """What no two series of a store share."""
        return node_key(self.node), self.operator, self.market, self.step_seconds

    @property
    def days(self) -> tuple[date, date]:
        """The market days of its first and last price."""
        return local_time(self.first_start, self.operator).date(), local_time(self.last_start, self.operator).date()


class Span(NamedTuple):
    """The intervals of a series that start from `start` up to `stop`, in seconds since 1970 UTC."""

    series: Series
    start: int
    stop: int


@dataclass(frozen=True)
class WriteCounts:
    added: int = 0
    changed: int = 0
    unchanged: int = 0
    changed_by_node: Counter[str] = field(default_factory=Counter, compare=False, repr=False)
    conflicts_by_node: Counter[str] = field(default_factory=Counter, compare=False, repr=False)
    """Intervals for which the batches themselves gave different prices."""
    renamed: set[str] = field(default_factory=set, compare=False, repr=False)
    """The names given to nodes whose own belongs to another kind of point; see `NameOwners`."""

    def any_change(self) -> bool:
        return bool(self.added or self.changed)

    def __add__(self, other: "WriteCounts") -> "WriteCounts":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        sums: list[Any] = [ours | theirs if isinstance(ours, set) else ours + theirs for ours, theirs in pairs]
        return WriteCounts(*sums)


class Store(ABC):
    """A node is its operator and its `node_key`; it keeps the spelling under which it first arrived.

    Each kind of store keeps prices in its own way. The tables that describe them have their columns in the same order
    in every kind, so they are handled here, through the abstract methods at the end.
    """

    description: str
    """What kind of store this is, fit for a workbook that is emailed: no path, host, login or password."""
    prices_per_write: int | None = 2_000_000
    """About how many prices an import hands to one `write`, and so to one transaction. `None` is all of them."""
    _writable = False
    _unit_seconds = 1
    """The unit of the times in the table of series."""

    @property
    def synthetic(self) -> bool:
        """Whether the store holds made-up prices, so that every result must say so."""
        return bool(self._rows("info")[0][-1])

    def mark_synthetic(self) -> None:
        if not self.synthetic:
            self._change(lambda: self._set_info("synthetic", True))

    def revision(self) -> str:
        """A cheap token, unique to this store, that changes whenever anything in it does."""
        return str(self._rows("info")[0][-2])

    def series(self, market: Market | None = None, node: str | None = None) -> list[Series]:
        """By node, the shortest interval first; narrowed to one market, or to one name compared by `node_key`."""
        return list(self._series_by_id(market, node).values())

    @abstractmethod
    def read(
        self, operator: OperatorName, nodes: Sequence[str], market: Market, step_seconds: int, start: int, stop: int
    ) -> Floats:
        """A row per node and a column per interval from `start` up to `stop`, exact to four decimals; NaN if absent."""

    @abstractmethod
    def write(self, batches: Iterable[PriceBatch]) -> WriteCounts:
        """Store the batches in one transaction. A later value replaces an earlier one.

        Where `prices_per_write` is `None`, an empty batch flushes the earlier ones, so that `read` sees them.
        """

    def remove(self, spans: Sequence[Span], progress: Progress = silent) -> int:
        """Take prices out in one transaction, and count them. A series goes with its last price; facts stay."""

        def work() -> int:
            before = self._series_by_id()
            left = dict(before)
            for ids, start, stop in _removal_parts(spans, before, progress):
                part = {one: left.pop(one) for one in ids if one in left}
                left |= self._remove_prices(part, start, stop)
            self._update("series", self._series_rows({i: one for i, one in left.items() if one != before[i]}), keys=1)
            self._delete("series", [(one,) for one in before if one not in left])
            self._delete("owners", list(self.name_owners().keys() - {one.identity[:2] for one in left.values()}))
            return sum(one.count for one in before.values()) - sum(one.count for one in left.values())

        return self._change(work, changed=bool)

    def facts(self, node: str | None = None) -> list[NodeFacts]:
        """Zones and coordinates, also of nodes that have no prices; narrowed to one name compared by `node_key`."""
        rows = sorted(self._rows("facts", node), key=itemgetter(0, 1))
        return [NodeFacts(name, operator, *known) for _, operator, name, *known in rows]

    def write_facts(self, facts: Iterable[NodeFacts]) -> int:
        """Merge facts into those stored, and count the nodes whose facts changed. An unknown erases nothing."""
        facts = list(facts)  # the transaction may be tried again

        def work() -> int:
            before = {(node_key(one.name), one.operator): one for one in self.facts()}
            after = dict(before)
            for one in facts:
                old = after.get(key := (node_key(one.name), one.operator))
                known = {name: value for name, value in vars(one).items() if value is not None and name != "name"}
                after[key] = replace(old, **known) if old else replace(one, name=one.name.strip())
            changed = {key: one for key, one in after.items() if one != before.get(key)}
            rows = [(*key, one.name, *[*vars(one).values()][2:]) for key, one in changed.items()]
            self._insert("facts", [row for row in rows if row[:2] not in before])
            self._update("facts", [row for row in rows if row[:2] in before], keys=2)
            return len(rows)

        return self._change(work, changed=bool)

    @abstractmethod
    def snapshot(self) -> AbstractContextManager[None]:
        """Within it, all reads see the store as it was at one moment, whatever an import does meanwhile."""

    @abstractmethod
    def close(self) -> None: ...

    def projects(self) -> list[Project]:
        """The queued and operating plants, list by list."""
        return [Project(*row) for row in sorted(self._rows("projects"), key=itemgetter(0))]

    def write_projects(self, projects: Sequence[Project]) -> None:
        """Replace the lists that these projects are on, in one transaction. Other lists stay."""

        def work() -> None:
            self._delete("projects", sorted({(one.listing,) for one in projects}))
            self._insert("projects", [tuple(vars(one).values()) for one in projects])

        self._change(work)

    def outlooks(self) -> list[Outlook]:
        """The outlooks that are stored, sorted by name. `series` and `read` never see them."""
        with self.snapshot():
            rows, series_rows = self._rows("outlook"), self._rows("outlook_series")
        series = defaultdict(list)
        for _, key, _, node, operator, years in sorted(series_rows, key=itemgetter(2)):
            series[key].append(OutlookSeries(node, operator, _split(years)))
        return [
            Outlook(name, kind, (*series[key],), _split(hours), bool(monthly), year, _split(short), bool(made), source)
            for key, name, kind, hours, monthly, year, short, made, source in sorted(rows, key=itemgetter(0))
        ]

    @abstractmethod
    def read_outlook(self, outlook: Outlook, nodes: Sequence[str], year: int) -> Floats:
        """One calendar year, of shape (nodes, `outlook.columns(year)`): $/MWh by hour, or spreads in $/MW-year.

        A row is whole, or all NaN where the outlook lacks that node or year. Take `outlook` in the same `snapshot`.
        """

    def write_outlook(
        self, outlook: Outlook, values: OutlookValues, *, replace: bool = False, progress: Progress = silent
    ) -> Outlook:
        """Add series to the outlook of this name in one transaction, and return the whole of it.

        A series takes the place of one of the same name. The other stored series stay, unless `replace` is set.
        """

        def work() -> Outlook:
            stored, key = outlook_named(self.outlooks(), outlook.name), node_key(outlook.name)
            whole = merged_outlook(None if replace else stored, outlook)
            if stored:  # so that a first import needs no right to delete
                self._delete_outlook(stored if replace else outlook)
            terms = whole.kind, _joined(whole.spread_hours), whole.by_month, whole.dollar_year
            notes = _joined(whole.without_leap_day), whole.synthetic, whole.source
            self._insert("outlook", [(key, whole.name, *terms, *notes)])
            first_id = max((row[0] for row in self._rows("outlook_series")), default=0) + 1
            series = dict(enumerate(outlook.series, first_id))
            rows = [(i, key, node_key(s.node), s.node, s.operator, _joined(s.years)) for i, s in series.items()]
            self._insert("outlook_series", rows)
            for year, ids, block in _outlook_parts(outlook, series, values, progress):
                self._insert_outlook_year(outlook, year, ids, block)
            return whole

        return self._change(work)

    def remove_outlook(self, name: str) -> None:
        """Raises `PriceError` if there is no such outlook."""
        self._change(lambda: self._delete_outlook(self.outlook(name)))

    def name_owners(self) -> dict[tuple[str, OperatorName], str]:
        """By (node key, operator), whether a name is a bus's or a settlement point's; see `NameOwners`."""
        return {(key, operator): point for key, operator, point in self._rows("owners")}

    def outlook(self, name: str) -> Outlook:
        """The outlook of that name, whatever its letter case and spaces. Raises `PriceError` if there is none."""
        stored = self.outlooks()
        if found := outlook_named(stored, name):
            return found
        names = ", ".join(outlook.name for outlook in stored) or "none at all"
        raise PriceError(
            f"The price store has no outlook named {name!r}. It has {names}.",
            "Load one with `bess-xl import FILE --outlook NAME`, or with Import Outlook on the ribbon.",
        )

    def write_refusal(self) -> StoreError | None:
        """Why this kind of store can never be written to, if that is so."""
        return None

    def take_warnings(self) -> list[str]:
        """What was left out or assumed since the last call. Only stores on servers have anything to tell."""
        return []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _series_by_id(self, market: Market | None = None, node: str | None = None) -> dict[int, Series]:
        # Sorted here, because each server has its own idea of alphabetical order.
        rows, unit = sorted(self._rows("series", node, market), key=itemgetter(1, 2, 3, 4)), self._unit_seconds
        return {
            series_id: Series(name, operator, market, step * unit, first * unit, last * unit, count)
            for series_id, _, operator, market, step, name, first, last, count in rows
        }

    def _series_rows(self, series: dict[int, Series]) -> Rows:
        unit = self._unit_seconds
        return [
            (i, *s.identity[:3], s.step_seconds // unit, s.node, s.first_start // unit, s.last_start // unit, s.count)
            for i, s in series.items()
        ]

    def _delete_outlook(self, outlook: Outlook) -> None:
        """Delete an outlook's description, and the stored series that have the names of this one's."""
        key, nodes = node_key(outlook.name), {node_key(series.node) for series in outlook.series}
        ids = [(series_id,) for series_id, of, node, *_ in self._rows("outlook_series") if of == key and node in nodes]
        self._delete("outlook_value", ids)
        self._delete("outlook_series", ids)
        self._delete("outlook", [(key,)])

    def _change(self, work: Callable[[], T], changed: Callable[[T], bool] = lambda _: True) -> T:
        """Run work as the only writer. The revision moves if its result shows that something `changed`."""
        if not self._writable:
            raise self.write_refusal() or StoreError(
                "The price store was opened only to be read.", "Open it with write=True."
            )

        def revised() -> T:
            if changed(result := work()):
                # Random, not a counter: a copy or a restored backup must not reach the same revision by other imports.
                self._set_info("revision", uuid.uuid4().hex)
            return result

        return self._transaction(revised)

    @abstractmethod
    def _rows(self, table: Table, node: str | None = None, market: Market | None = None) -> Rows:
        """Only projects keep their order. A reader migrates no store, so it may find no table, and so no rows."""

    @abstractmethod
    def _transaction(self, work: Callable[[], T]) -> T:
        """All of the work or none of it, which may be run more than once. The methods below are called within it."""

    @abstractmethod
    def _set_info(self, column: str, value: object) -> None: ...

    @abstractmethod
    def _insert(self, table: Table, rows: Rows) -> None: ...

    @abstractmethod
    def _update(self, table: Table, rows: Rows, keys: int) -> None:
        """Each row takes the place of the stored one whose first `keys` columns are the same."""

    @abstractmethod
    def _delete(self, table: Table, keys: Rows) -> None:
        """Delete the rows whose first columns hold one of these keys."""

    @abstractmethod
    def _remove_prices(self, series: dict[int, Series], start: int, stop: int) -> dict[int, Series]:
        """From series of one interval length. Returns those that still have prices, as they now are."""

    @abstractmethod
    def _insert_outlook_year(self, outlook: Outlook, year: int, ids: list[int], values: Floats) -> None: ...


def _removal_parts(
    spans: Sequence[Span], stored: dict[int, Series], progress: Progress
) -> Iterator[tuple[list[int], int, int]]:
    """The ids of some stored series of one interval length, and the start and stop of what is to go from them all."""
    ids = {series.identity: series_id for series_id, series in stored.items()}
    held, done = [span for span in spans if span.series.identity in ids], 0
    for (_, start, stop), alike in grouped(held, lambda span: (span.series.step_seconds, *span[1:])).items():
        some = [ids[span.series.identity] for span in alike]
        for part in slices(len(some), SERIES_AT_ONCE):
            progress("Removing prices", done, len(spans))
            yield some[part], start, stop
            done += len(some[part])


def _outlook_parts(
    outlook: Outlook, series: dict[int, OutlookSeries], values: OutlookValues, progress: Progress
) -> Iterator[tuple[int, list[int], Floats]]:
    """A year, the ids of some series, and their values, until all have been given."""
    done, total = 0, sum(len(one.years) for one in outlook.series)
    for year in outlook.years:
        ids, columns = [series_id for series_id, one in series.items() if year in one.years], outlook.columns(year)
        for part in slices(len(ids), _VALUES_AT_ONCE // columns):
            progress(f"Storing the outlook {outlook.name}", done, total)
            done += len(ids[part])
            block = np.asarray(values([series[one].node for one in ids[part]], year), dtype=np.float64)
            if block.shape != (len(ids[part]), columns) or not (np.abs(block) < LARGEST_VALUE).all():
                raise ValueError(f"{year} of the outlook {outlook.name} needs {columns} finite values a node")
            yield year, ids[part], block


def _joined(numbers: Iterable[int]) -> str:
    return ",".join(map(str, numbers))


def _split(text: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", text)))


def outlook_named(outlooks: Iterable[Outlook], name: str) -> Outlook | None:
    return next((outlook for outlook in outlooks if node_key(outlook.name) == node_key(name)), None)


def merged_outlook(stored: Outlook | None, given: Outlook) -> Outlook:
    """The outlook that results from adding series to a stored one. Series that are not comparable are refused."""
    kept = [series for series in stored.series if not given.series_named(series.node)] if stored else []
    if not stored or not kept:
        return given
    kept_years = {year for series in kept for year in series.years}
    shared_years = sorted(kept_years.intersection(given.years))

    def terms(outlook: Outlook) -> list[str]:
        return [
            replace(outlook, by_month=False).contents.removesuffix(" by year"),
            f"{outlook.dollar_year or 'nominal'} dollars",
            *(f"{outlook.columns(year):,} hours in {year}" for year in shared_years),
        ]

    for ours, theirs in zip(terms(stored), terms(given), strict=True):
        if ours != theirs:
            raise InputError(
                f"The outlook {stored.name} has {ours} for {kept[0].node}, and the new series have {theirs}. "
                "All the series of an outlook must be alike, so nothing was stored.",
                "Make them alike (--dollar-year gives the year of real dollars), give the new ones another name, "
                "or add --replace to drop all the stored series.",
            )
    sources = dict.fromkeys(name for outlook in (stored, given) for name in outlook.source.split(", ") if name)
    return replace(
        given,
        name=stored.name,
        series=tuple(sorted([*kept, *given.series], key=lambda series: node_key(series.node))),
        by_month=stored.by_month and given.by_month,
        without_leap_day=tuple(sorted(kept_years.intersection(stored.without_leap_day).union(given.without_leap_day))),
        synthetic=stored.synthetic or given.synthetic,
        source=", ".join(sources)[-LONGEST_SOURCE:],
    )


def unfilled_prices(nodes: Sequence[str], step_seconds: int, start: int, stop: int) -> Floats:
    """An array for `Store.read` to fill."""
    if start % step_seconds:
        raise ValueError(f"{start} is not the start of an interval of {step_seconds} seconds")
    return np.empty((len(nodes), len(range(start, stop, step_seconds))))


def slices(count: int, length: int) -> Iterator[slice]:
    return (slice(first, first + max(length, 1)) for first in range(0, count, max(length, 1)))


def newer_format(store: str, found: int, known: int) -> StoreError:
    return StoreError(
        f"The price store {store} was written by a newer version of bess-xl: it has format {found}, "
        f"and this version knows formats up to {known}.",
        "Upgrade bess-xl. The store was not changed.",
    )
