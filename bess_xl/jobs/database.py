"""Looking after a price store: choosing the default one, copying it, removing prices from it and testing a server."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from urllib.parse import quote

import numpy as np

from bess_xl.arrays import grouped
from bess_xl.credentials import set_secret
from bess_xl.errors import BessError, InputError, PriceError, StoreError, file_errors
from bess_xl.jobs.prices import period_between
from bess_xl.markets.clock import OperatorName, midnight
from bess_xl.markets.operators import either, operator_named
from bess_xl.markets.records import Market, some_names
from bess_xl.prices.series import stored_span
from bess_xl.progress import Progress, silent
from bess_xl.settings import update_settings
from bess_xl.store.contract import NoStoreYet, Series, Span, Store, kind_of, slices
from bess_xl.store.copying import INTERVALS_AT_ONCE, CopyReport, copy_prices
from bess_xl.store.lookup import MARKET_WORDS, find_node, market_named, series_named
from bess_xl.store.opening import default_path, is_server, locate, open_store, without_password

_NOTHING_YET = "It holds no prices yet; `bess-xl import`, `download` or `copy` will load some."


@dataclass(frozen=True)
class CheckResult:
    name: str
    description: str
    failure: str | None


def current_database() -> str:
    """The default store's path or URL, without any password."""
    return without_password(locate())


def describe_database(db: str | Path | None = None) -> str:
    """Open the store, creating nothing, and say what it holds."""
    target = locate(db)
    if "://" not in target and not Path(target).exists() and Path(target).parent.is_dir():
        return f"There is no file there yet. {_NOTHING_YET}"
    try:
        with open_store(target) as store, store.snapshot():
            kind, synthetic, stored = store.description, store.synthetic, store.series()
            advice, outlooks = store.take_warnings(), [outlook.name for outlook in store.outlooks()]
    except NoStoreYet as error:
        return f"The database answers. {error}"
    if outlooks:
        advice.insert(0, f"Outlooks: {', '.join(outlooks)}.")
    if not stored:
        return "\n".join([f"{kind}. {_NOTHING_YET}", *advice])
    first, last = stored_span(stored)
    nodes = len({(one.operator, one.node) for one in stored if one.market != "ancillary"})
    prices = f"{sum(one.count for one in stored):,} {'synthetic ' if synthetic else ''}prices"
    summary = f"{kind}: {prices} at {nodes:,} node{'' if nodes == 1 else 's'}, from {first} to {last}."
    return "\n".join([summary, *advice])


def choose_database(db: str | Path | None, *, password: str | None = None) -> str:
    """Test a store and make it the default; nothing goes back to the user's own. Returns what to tell the user.

    A password, given here or in the URL, goes to the system keyring and never to the settings.
    """
    if not str(db or "").strip().strip('"'):
        update_settings(db=None)
        return f"The default price store is your own, {default_path()}.{_overruled()}"

    target = locate(db)
    if is_server(target):
        target, contents = _try_server(target, password)
    elif password:
        raise InputError("A store in a file takes no password.", "Leave the password out.")
    else:
        contents = describe_database(target)
    update_settings(db=target)
    return f"The default price store is now {target}\n{contents}{_overruled()}"


def copy_store(source: str | Path, target: str | Path, *, progress: Progress = silent) -> CopyReport:
    """Copy all that a store holds into another, which is created if need be."""
    if not str(source).strip() or not str(target).strip():  # a blank would mean the default store
        raise InputError("A copy needs a source and a target.", "Give each as a file path or a database URL.")
    with open_store(source, progress=progress) as reading, open_store(target, write=True, progress=progress) as writing:
        return copy_prices(reading, writing, progress)


def self_test(db: str | Path | None = None, *, progress: Progress = silent) -> list[CheckResult]:
    """Run the store contract in scratch schemas of a server's database, or in scratch files beside a file.

    The store that `db` names is neither read nor changed.
    """
    from bess_xl.store.selftest import CONTRACT, SERVER_CHECKS, CheckFailed, scratch_store

    target = locate(db)
    checks, scratch = (CONTRACT + SERVER_CHECKS, scratch_store) if is_server(target) else (CONTRACT, _scratch_file)
    with scratch(target) as trial:  # A login that cannot make a store gets one error, not a failure for each check.
        open_store(trial, write=True).close()

    results: list[CheckResult] = []
    for check in checks:
        progress("Checking", len(results), len(checks))
        failure = None
        with scratch(target) as empty:
            try:
                check(empty)
            except (CheckFailed, BessError) as error:
                failure = str(error)
            except Exception as error:  # a fault of ours, which must not hide how the other checks fare
                failure = f"{type(error).__name__}: {error}"
        results.append(CheckResult(check.__name__, check.__doc__ or check.__name__, failure))
    return results


def _try_server(url: str, password: str | None) -> tuple[str, str]:
    """The URL to save and what the store holds. A password is kept only once the server has taken it."""
    from bess_xl.store.sql.address import PASSWORD_VARIABLE, parse_address

    address = parse_address(url)
    password = password or address.password
    if password and not address.user:
        raise InputError("There is a password but no user name.", "Write the URL like mssql://USER@SERVER/DATABASE.")
    # What is tested is what will be saved, which is not always all that was typed.
    login = f"{'&' if '?' in address.url else '?'}password={quote(password, safe='')}" if password else ""
    contents = describe_database(address.url + login)
    if password and password != os.environ.get(PASSWORD_VARIABLE):
        try:
            set_secret(address.secret_name, password)
        except InputError:
            raise InputError(
                "The database answers, but nothing was saved: there is no keyring for the password, or it is locked.",
                f"Unlock it, or put the password in the environment variable {PASSWORD_VARIABLE} and run this again.",
            ) from None
    return address.url, contents


def _overruled() -> str:
    return "\nWhile the environment variable BESS_XL_DB is set, it counts instead." * bool(os.environ.get("BESS_XL_DB"))


@contextmanager
def _scratch_file(path: str) -> Iterator[str]:
    """On the store's own disk, since network drives differ in how they lock."""
    folder = Path(path).parent
    with file_errors(f"make scratch files in {folder}", "Name another store with --db.", StoreError):
        scratch = tempfile.TemporaryDirectory(prefix="bess-xl-selftest-", dir=folder if folder.is_dir() else None)
    with scratch:
        yield str(Path(scratch.name, "prices.db"))


@dataclass(frozen=True)
class RemovedPrices:
    """Those of one operator, market and interval length."""

    operator: OperatorName
    market: Market
    minutes: int
    nodes: list[str]
    first_day: date
    last_day: date
    prices: int


@dataclass(frozen=True)
class Removal:
    """What was removed, or in a dry run what would be."""

    prices: int
    parts: list[RemovedPrices]
    revision: str
    """The state of the store that was looked at. Give it back to remove exactly what a dry run showed."""

    def lines(self) -> list[str]:
        """For people to read."""
        return [
            f"{part.operator}, {MARKET_WORDS[part.market]}, every {part.minutes} minutes, {part.first_day} to "
            f"{part.last_day}: {part.prices:,} price{'s' * (part.prices > 1)} of {some_names(part.nodes, 10)}"
            for part in self.parts
        ]


def remove_prices(
    node: str | Iterable[str] = (),
    *,
    market: str | None = None,
    operator: str | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    minutes: int | None = None,
    db: str | Path | None = None,
    dry_run: bool = False,
    revision: str | None = None,
    progress: Progress = silent,
) -> Removal:
    """Remove the prices that meet every condition given, in one transaction. Outlooks and zones stay.

    `node` is one name or several, and `start` and `end` are market days, both included. With `dry_run` nothing is
    removed. With the `revision` of a dry run, nothing is removed if the store has changed since.
    """
    names = [node] if isinstance(node, str) else list(node)
    first, last = period_between(start, end)
    if not (names or market or operator or first or last):
        raise InputError("Nothing says which prices to remove.", "Name a node, a market, an operator or a period.")
    only = market_named(market) if market else None
    owner = operator_named(operator).name if operator else None

    with open_store(db, progress=progress) as store, store.snapshot():
        if refusal := store.write_refusal():
            raise refusal
        seen = store.revision()
        chosen = [one for name in names for one in _named(store, name, only, owner)] if names else store.series(only)
        chosen = [
            one
            for one in dict.fromkeys(chosen)
            if owner in (None, one.operator) and minutes in (None, one.step_seconds // 60)
        ]
        parts: list[RemovedPrices] = []
        spans: list[Span] = []
        for (whose, _, step), alike in sorted(grouped(chosen, kind_of).items()):
            begin, finish = min(one.first_start for one in alike), max(one.last_start for one in alike) + step
            start_at = max(begin, midnight(first, whose)) if first else begin
            stop_at = min(finish, midnight(last + timedelta(1), whose)) if last and last < date.max else finish
            spans += [Span(one, start_at, stop_at) for one in alike]
            parts += _count(store, alike, start_at, stop_at, progress)
    if revision not in (None, seen):
        raise PriceError("The price store has changed since it was looked at, so nothing was removed.", "Look again.")
    if not parts:
        raise PriceError("No stored price meets all those conditions.", "`bess-xl nodes` lists what is stored.")
    if not dry_run:
        with open_store(db, write=True, progress=progress) as store:
            store.remove(spans, progress)
    return Removal(sum(part.prices for part in parts), parts, seen)


def _named(store: Store, name: str, market: Market | None, operator: str | None) -> list[Series]:
    found = [one for one in series_named(store, name.strip()) if market in (None, one.market)]
    if not found:
        find_node(store, name, market or "day_ahead")  # says why, and suggests names
    if not operator and len(operators := sorted({one.operator for one in found})) > 1:
        raise PriceError(f"More than one operator has a node {name}.", f"Give --operator {either(operators)}.")
    return found


def _count(store: Store, alike: list[Series], start: int, stop: int, progress: Progress) -> list[RemovedPrices]:
    """What these series hold in the period, if anything. Those that lie wholly in it are not read."""
    operator, market, step = kind_of(alike[0])
    inside = {one.node: one for one in alike if start <= one.first_start and one.last_start < stop}
    others = [one for one in alike if one.node not in inside and one.first_start < stop and start <= one.last_start]
    for part in slices(len(others), INTERVALS_AT_ONCE * step // max(stop - start, step)):
        progress("Counting prices", part.start, len(others))
        priced = ~np.isnan(store.read(operator, [one.node for one in others[part]], market, step, start, stop))
        for one, row in zip(others[part], priced, strict=True):
            if len(starts := start + np.flatnonzero(row) * step):
                inside[one.node] = Series(one.node, operator, market, step, starts[0], starts[-1], len(starts))
    if not inside:
        return []
    found = [inside[one.node] for one in alike if one.node in inside]
    nodes, count = [one.node for one in found], sum(one.count for one in found)
    return [RemovedPrices(operator, market, step // 60, nodes, *stored_span(found), count)]
