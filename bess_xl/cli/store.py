"""The commands that fill, search, copy and test a price store, apart from `import` and `prices`."""

import dataclasses
import getpass
import sys
from functools import partial
from typing import Annotated, Any

import typer

import bess_xl
from bess_xl.cli.console import answer, print_json, print_table, warn, with_progress
from bess_xl.cli.options import Db, DryRun, First, Json, Last, Yes, confirm
from bess_xl.errors import InputError, StoreError
from bess_xl.markets.download import ACCOUNTS, account_of
from bess_xl.markets.operators import either

_STORE = "A file path or a database URL."


def database(
    db: Annotated[str | None, typer.Argument(metavar="[URL]", help=_STORE, show_default=False)] = None,
    password: Annotated[
        bool, typer.Option("--password", help="Ask for the password, and keep it in the keyring.")
    ] = False,
    reset: Annotated[bool, typer.Option("--reset", help="Go back to your own store.")] = False,
) -> None:
    """Show and test the default price store, or choose another."""
    from bess_xl.jobs.database import choose_database, current_database, describe_database

    if reset and (db or password):
        raise InputError("--reset takes no URL and no password.", "Give one or the other.")
    if reset:
        print(choose_database(None))
    elif db or password:
        typed = typer.prompt("Password", hide_input=True, err=True) if password else None
        print(choose_database(db or current_database(), password=typed))
    else:
        print(f"The default price store is {current_database()}", flush=True)
        print(describe_database())


def copy(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help=_STORE)],
    target: Annotated[str, typer.Argument(metavar="TARGET", help=f"{_STORE} Created if need be.")],
    as_json: Json = False,
) -> None:
    """Copy every price, fact, outlook and queue from one store into another."""
    report = with_progress(bess_xl.copy_store)(source, target)
    warn(report.warnings)
    answer(as_json, dataclasses.asdict(report), stored_counts(report, report.outlooks))


def stored_counts(report: Any, outlooks: int = 0) -> str:
    """What an import or a copy put in the store."""
    more = {"Nodes with new facts": report.facts, "Outlooks": outlooks, "Queued and operating plants": report.projects}
    prices = f"Prices: {report.added:,} added, {report.changed:,} changed, {report.unchanged:,} unchanged."
    return prices + "".join(f" {label}: {count:,}." for label, count in more.items() if count)


def selftest(db: Db = None, as_json: Json = False) -> None:
    """Check that a database server keeps prices correctly. It works in scratch schemas, and removes them."""
    from bess_xl.jobs.database import self_test

    results = with_progress(self_test)(db)
    failed = [result for result in results if result.failure]
    lines = [
        f"FAILED  {one.description}\n        {one.failure}" if one.failure else f"ok      {one.description}"
        for one in results
    ]
    passed = f"{len(results) - len(failed)} of {len(results)} checks passed."
    answer(as_json, [dataclasses.asdict(result) for result in results], *lines, passed)
    if failed:
        raise StoreError(
            f"{len(failed)} of {len(results)} checks failed.",
            "Do not rely on those parts with this database, and report this output to bess-xl's maintainers.",
        )


def remove(
    nodes: Annotated[
        list[str] | None, typer.Argument(metavar="[NODE]...", help="Default: all.", show_default=False)
    ] = None,
    market: Annotated[str | None, typer.Option(help="Only this market: day_ahead, real_time or ancillary.")] = None,
    operator: Annotated[str | None, typer.Option(help="Only this operator's prices.")] = None,
    first: First = None,
    last: Last = None,
    minutes: Annotated[int | None, typer.Option(help="Only this interval length.")] = None,
    dry_run: DryRun = False,
    yes: Yes = False,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Remove a node, a market or a period from the store. It shows what will go, and asks first."""
    from bess_xl.jobs.database import remove_prices

    job = partial(
        remove_prices, nodes or (), market=market, operator=operator, start=first, end=last, minutes=minutes, db=db
    )
    removal = with_progress(job)(dry_run=True)
    print(*removal.lines(), sep="\n", file=sys.stderr if as_json else sys.stdout, flush=True)
    if not dry_run:
        confirm(f"Remove {removal.prices:,} prices for good?", yes)
        with_progress(job)(revision=removal.revision)
    outcome = "This was a dry run, so nothing was removed." if dry_run else f"Prices: {removal.prices:,} removed."
    answer(as_json, dataclasses.asdict(removal) | {"dry_run": dry_run}, outcome)


_NUMBERS = ("minutes", "prices", "coverage", "bus_number", "distance_km")


def nodes(
    text: Annotated[
        str,
        typer.Argument(
            metavar="[TEXT]", help="Part of a name, or a substation, PSS/E bus number or county.", show_default=False
        ),
    ] = "",
    market: Annotated[str | None, typer.Option(help="Only this market: day_ahead, real_time or ancillary.")] = None,
    substation: Annotated[str | None, typer.Option(help="Only at this substation.")] = None,
    bus: Annotated[int | None, typer.Option(help="Only at the substation of this PSS/E bus number.")] = None,
    county: Annotated[str | None, typer.Option(help="Only in this county, or serving its projects.")] = None,
    near: Annotated[
        str | None, typer.Option(metavar="LAT,LON", help="The nearest nodes first, such as 32.74,-101.95.")
    ] = None,
    limit: Annotated[int | None, typer.Option(help="The most nodes to list. Default: all, or 20 with --near.")] = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Find nodes by name or place, with the days that their prices cover."""
    table = with_progress(bess_xl.list_nodes, quiet_seconds=2)(
        text, market=market, substation=substation, bus=bus, county=county, near=near, limit=limit, db=db
    )
    warn(table.attrs["warnings"])
    if near and not as_json:
        table = table[["node", "distance_km", *table.columns.drop(["node", "distance_km"])]]
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    if as_json:
        print_json(rows)
    elif rows:
        _print_nodes(rows)


def _print_nodes(rows: list[dict[Any, Any]]) -> None:
    for row in rows:
        # Rounded down, so that only a whole series shows 100%.
        row.update(prices=f"{row['prices']:,}", coverage=row["coverage"] and f"{int(row['coverage'] * 1000) / 10}%")
    lines = [list(rows[0]), *(["" if value is None else str(value) for value in row.values()] for row in rows)]
    print_table(lines, [col for col, name in enumerate(rows[0]) if name in _NUMBERS])


_Operator = Annotated[str, typer.Argument(metavar="OPERATOR", help=f"{either(ACCOUNTS).lower()}.")]
_PROMPTS = {"username": "User name (your email address)", "password": "Password", "key": "Subscription key"}


def download(
    operator: _Operator,
    first: First = None,
    last: Last = None,
    all_nodes: Annotated[bool, typer.Option("--all-nodes", help="Every node, not only hubs. Needs `login`.")] = False,
    market: Annotated[str | None, typer.Option("--market", help="Only day_ahead, real_time or ancillary.")] = None,
    report_files: Annotated[
        bool,
        typer.Option(
            "--report-files",
            help="MISO's daily files, with no key. They are to end, and its website terms forbid automated access.",
        ),
    ] = False,
    reload: Annotated[bool, typer.Option("--reload", help="Load the kept files into the store again.")] = False,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Fetch and load the prices that are missing. Run it again to resume or to catch up."""
    report = with_progress(bess_xl.download_prices)(
        operator,
        start=first,
        end=last,
        all_nodes=all_nodes,
        market=market,
        report_files=report_files,
        reload=reload,
        db=db,
    )
    warn(report.warnings)
    answer(as_json, dataclasses.asdict(report), report.summary(), f"Raw files are kept in {report.folder}")


def login(operator: _Operator) -> None:
    """Keep an operator's API account in the system keyring. It asks, or reads a line for each part from a pipe."""
    account = account_of(operator)
    if sys.stdin.isatty():
        print(f"An account is free at {account.sign_up}. What you type here is not shown.", file=sys.stderr)
        parts = {part: getpass.getpass(f"{_PROMPTS[part]}: ") for part in account.parts}
    else:
        parts = {part: sys.stdin.readline().rstrip("\r\n").lstrip("\ufeff") for part in account.parts}
    account.save(parts)
    print(f"Your {account.operator} account is in the system keyring. The next download will try it.")


def logout(operator: _Operator) -> None:
    """Take an operator's API account out of the system keyring."""
    removed = account_of(operator).forget()
    print("Removed from the system keyring." if removed else "The system keyring holds no such account.")


COMMANDS = (nodes, download, login, logout, database, copy, remove, selftest)
