"""The commands `import`, `prices` and `outlooks`."""

import dataclasses
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import bess_xl
from bess_xl.cli.console import answer, print_json, warn, with_progress
from bess_xl.cli.options import Db, DryRun, First, Json, Last, Yes, confirm
from bess_xl.cli.store import stored_counts
from bess_xl.errors import FileError, InputError
from bess_xl.markets.operators import either

_MARKETS = "day_ahead, real_time or ancillary"
_DRY_RUN = "This was a dry run, so nothing was stored."


def import_(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Price files, archives or folders.")],
    db: Db = None,
    market: Annotated[str | None, typer.Option(help=f"Where a file does not say: {_MARKETS}.")] = None,
    timezone: Annotated[
        str | None, typer.Option(help="The zone of times that have no offset, such as America/Chicago or UTC.")
    ] = None,
    date_order: Annotated[
        str | None, typer.Option(help="Where a date such as 03/04/2024 could be either: mdy or dmy.")
    ] = None,
    operator: Annotated[str | None, typer.Option(help=f"Where a file does not say: {either()}.")] = None,
    node: Annotated[str | None, typer.Option(help="The node of a file that names none.")] = None,
    columns: Annotated[
        str | None,
        typer.Option(
            metavar="A,B", help="The columns that hold prices, where the headings do not say. It is remembered."
        ),
    ] = None,
    outlook: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Load a forecast under this name, apart from history, or add series to it."),
    ] = None,
    replace: Annotated[bool, typer.Option("--replace", help="Drop all the series that the outlook has now.")] = False,
    dollar_year: Annotated[
        int | None, typer.Option(metavar="YEAR", help="The year of an outlook's real dollars. Default: nominal.")
    ] = None,
    unit: Annotated[
        str | None, typer.Option(help="What an outlook's spreads are dollars per, such as kW-year, MW-day or MWh.")
    ] = None,
    case: Annotated[str | None, typer.Option(help="Which of an outlook file's cases to load, such as low.")] = None,
    years: Annotated[str | None, typer.Option(metavar="FIRST-LAST", help="Only these years of an outlook.")] = None,
    dry_run: DryRun = False,
    as_json: Json = False,
) -> None:
    """Load price files, or an outlook, into the store. A published layout is known by its header."""
    common: dict[str, Any] = {"db": db, "dry_run": dry_run, "node": node, "operator": operator, "columns": columns}
    common |= {"timezone": timezone, "date_order": date_order}
    of_outlook = {"dollar_year": dollar_year, "unit": unit, "case": case, "years": years, "replace": replace or None}
    if outlook is not None:
        if market:
            raise InputError("An outlook is kept apart from the markets' history.", "Leave out --market.")
        _load_outlook(paths, outlook, as_json, **of_outlook | common | {"replace": replace})
        return
    if given := [f"--{key.replace('_', '-')}" for key, value in of_outlook.items() if value is not None]:
        raise InputError(f"{given[0]} is for an outlook.", "Add --outlook NAME, or leave it out.")
    report = with_progress(bess_xl.import_prices)(paths, market=market, **common)
    refused = set(report.refused)
    # The error names only the first few, and every file that was left out must be named somewhere.
    warn(notice for notice in report.notices if len(refused) > 1 or notice not in refused)
    lines = [*report.lines(), _DRY_RUN] if isinstance(report, bess_xl.ImportPreview) else [stored_counts(report)]
    answer(as_json, dataclasses.asdict(report), *lines)
    outcome = "would not be loaded; the rest would." if dry_run else "{} not loaded; the rest were."
    if len(refused) > 1:
        raise FileError(f"{len(refused):,} price files {outcome.format('were')}", "The warnings above say why.")
    if refused:
        raise FileError(f"One price file {outcome.format('was')}", report.refused[0])


def prices(
    node: Annotated[str, typer.Argument(metavar="NODE", help="A node, or an ancillary product such as REGUP.")],
    market: Annotated[str, typer.Option(help=f"{_MARKETS}.")] = "day_ahead",
    first: First = None,
    last: Last = None,
    minutes: Annotated[int | None, typer.Option(help="The interval length, where several are stored.")] = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Print a node's prices as CSV: interval_start,price."""
    table = with_progress(bess_xl.node_prices, quiet_seconds=2)(
        node, market=market, start=first, end=last, minutes=minutes, db=db
    )
    warn(table.attrs["warnings"])
    starts = [start.isoformat() for start in table["interval_start"].dt.to_pydatetime()]
    rows = zip(starts, table["price"].tolist(), strict=True)
    if as_json:
        print_json([{"interval_start": start, "price": price} for start, price in rows])
    else:
        print("interval_start,price")
        sys.stdout.writelines(f"{start},{price}\n" for start, price in rows)


def outlooks(
    remove: Annotated[str | None, typer.Option(metavar="NAME", help="Remove this outlook. It asks first.")] = None,
    yes: Yes = False,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """List the stored outlooks, or remove one. `import PATH --outlook NAME` loads one, or adds to it."""
    from bess_xl.jobs.outlooks import describe_outlook, list_outlooks, remove_outlook

    if remove is not None:
        print(describe_outlook(remove_outlook(remove, db=db, dry_run=True)), file=sys.stderr)
        confirm("Remove this outlook for good?", yes)
        print(f"The outlook {remove_outlook(remove, db=db).name} was removed.", file=sys.stderr)
    stored = list_outlooks(db=db)
    none = "No outlook is stored. `bess-xl import PATH --outlook NAME` loads one."
    answer(as_json, [_as_json(outlook) for outlook in stored], "\n".join(map(describe_outlook, stored)) or none)


def _load_outlook(paths: list[Path], name: str, as_json: bool, **options: Any) -> None:
    report = with_progress(bess_xl.import_outlook)(paths, name, **options)
    warn(report.notices)
    details = {"replaced": report.replaced is not None, "notices": report.notices, "dry_run": report.dry_run}
    stored = f'Value a node on it with --set outlook="{report.outlook.name}".'
    answer(as_json, _as_json(report.outlook) | details, *report.lines(), _DRY_RUN if report.dry_run else stored)


def _as_json(outlook: "bess_xl.Outlook") -> dict[str, Any]:
    return dataclasses.asdict(outlook) | {"years": outlook.years}


COMMANDS = (outlooks, import_, prices)
