"""Loading, listing and removing outlooks: the forecasts that users bring."""

import dataclasses
import os
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

from bess_xl.jobs.import_preview import existing_store
from bess_xl.jobs.prices import PathName
from bess_xl.markets.outlook import Outlook, OutlookValues, outlook_name
from bess_xl.markets.records import some_names
from bess_xl.progress import Progress, silent
from bess_xl.store.contract import merged_outlook, outlook_named
from bess_xl.store.opening import open_store


@dataclass(frozen=True)
class OutlookReport:
    outlook: Outlook
    """With the series that were stored under its name before, and stay."""
    replaced: Outlook | None
    """The stored series that the new ones took the place of, or in a dry run would."""
    samples: list[str]
    """A few of its figures in words, to check against the files."""
    notices: list[str]
    dry_run: bool

    def lines(self) -> list[str]:
        """For people to read, without the notices."""
        lines = [describe_outlook(self.outlook), *(f"  {sample}" for sample in self.samples)]
        if self.replaced:
            lines.append(f"It {'would replace' if self.dry_run else 'replaced'} {describe_outlook(self.replaced)}")
        return lines


def import_outlook(
    paths: PathName | Iterable[PathName],
    name: str,
    *,
    db: str | Path | None = None,
    dollar_year: int | None = None,
    unit: str | None = None,
    case: str | None = None,
    years: str | int | None = None,
    node: str | None = None,
    operator: str | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    columns: str | Sequence[str] | None = None,
    replace: bool = False,
    dry_run: bool = False,
    progress: Progress = silent,
) -> OutlookReport:
    """Load a forecast of hourly prices in $/MWh, or of TB1, TB2 or TB4 spreads, under a name.

    Its series are added to an outlook of that name, in place of those for the same nodes. With `replace` they take the
    place of all. It is nominal unless `dollar_year` or its files say otherwise. `unit` is that of spreads, such as
    `kW-year`. `case` chooses one of several in the files, and `years` a range such as `2028-2047`. `node` to `columns`
    supply what a file does not say. A gap, a part year or any other fault is a `FileError`, and stores nothing.
    """
    from bess_xl.ingest.options import Options
    from bess_xl.ingest.outlooks.draft import Draft
    from bess_xl.ingest.outlooks.reading import read_outlook_files

    name, paths = outlook_name(name), [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    options = Options.parse(None, timezone, date_order, operator, node, columns)
    draft = Draft(options, dollar_year, unit, case, years)
    with existing_store(db) or nullcontext() as store:  # the store shows its faults before any file is read
        stored = outlook_named(store.outlooks() if store else [], name)
    with read_outlook_files(paths, name, draft, progress) as (given, values):
        outlook = merged_outlook(None if replace else stored, given)
        if not dry_run:
            with open_store(db, write=True, progress=progress) as store:
                outlook = store.write_outlook(given, values, replace=replace, progress=progress)
            options.remember()
        gone = tuple(one for one in stored.series if replace or given.series_named(one.node)) if stored else ()
        replaced = dataclasses.replace(stored, series=gone) if stored and gone else None
        return OutlookReport(outlook, replaced, _samples(given, values), list(draft.notices), dry_run)


def list_outlooks(*, db: str | Path | None = None) -> list[Outlook]:
    """The stored outlooks, by name."""
    with open_store(db) as store:
        return store.outlooks()


def remove_outlook(name: str, *, db: str | Path | None = None, dry_run: bool = False) -> Outlook:
    """Remove an outlook, and return what it was. Workbooks that were run on it keep their figures."""
    with open_store(db) as store:
        outlook = store.outlook(name)
    if not dry_run:
        with open_store(db, write=True) as store:
            store.remove_outlook(outlook.name)
    return outlook


def describe_outlook(outlook: Outlook) -> str:
    """In a sentence: its name, kind, nodes, years, dollars and source."""
    years = outlook.years
    unbroken = len(years) > 1 and years[-1] - years[0] == len(years) - 1
    period = f"{years[0]} to {years[-1]}" if unbroken else ", ".join(map(str, years))
    if len({series.years for series in outlook.series}) > 1:
        period += " (not every series has every year)"
    dollars = f"{outlook.dollar_year} dollars" if outlook.dollar_year else "nominal dollars"
    nodes = some_names([series.node for series in outlook.series])
    source = f", from {outlook.source}" if outlook.source else ""
    contents = "synthetic " * outlook.synthetic + outlook.contents
    return f"{outlook.name}: {contents} for {nodes}, {period}, in {dollars}{source}."


def _samples(outlook: Outlook, values: OutlookValues) -> list[str]:
    samples = []
    for series in outlook.series[:2]:
        for year in dict.fromkeys((series.years[0], series.years[-1])):
            (row,) = values([series.node], year)
            figures = ", ".join(
                f"TB{hours} {value:,.0f}" for hours, value in zip(outlook.spread_hours, row, strict=False)
            )
            hourly = (
                f"first hour {row[0]:,.2f}, mean {row.mean():,.2f}, from {row.min():,.2f} to {row.max():,.2f} $/MWh"
            )
            samples.append(f"{series.node} {year}: {f'{figures} $/MW-year' if figures else hourly}")
    return samples
