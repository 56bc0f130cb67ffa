"""Getting prices into the store, and seeing what it holds."""

import itertools
import os
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from bess_xl.errors import FileError, InputError, PriceError
from bess_xl.inputs.catalogue import SPECS
from bess_xl.inputs.parsing import parse
from bess_xl.jobs.import_preview import ImportPreview, Rehearsal, rehearsal
from bess_xl.jobs.importing import ImportReport, store_records
from bess_xl.markets.clock import ZONES, Calendar
from bess_xl.markets.records import Notice, Projects
from bess_xl.prices.reading import read_market
from bess_xl.prices.series import stored_span
from bess_xl.progress import Progress, silent
from bess_xl.seconds import HOUR
from bess_xl.store.contract import Store
from bess_xl.store.lookup import MARKET_WORDS, find_node, market_named
from bess_xl.store.opening import locate, open_store

if TYPE_CHECKING:
    import pandas as pd

_REASONS_NAMED = 5

PathName = str | os.PathLike[str]


def import_prices(
    paths: PathName | Iterable[PathName],
    *,
    db: str | Path | None = None,
    market: str | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    operator: str | None = None,
    node: str | None = None,
    columns: str | Sequence[str] | None = None,
    dry_run: bool = False,
    progress: Progress = silent,
) -> ImportReport:
    """Load price files, archives or folders. `market` to `node` supply what a file does not say itself.

    `columns` names the columns that hold prices, where the headings do not say. It is remembered for that header.

    What can be read is loaded, and the report says what was left out. If nothing can be, that is a `FileError`.
    With `dry_run` nothing is stored, and the report is an `ImportPreview` of what would be.
    """
    from bess_xl.ingest.options import Options

    options = Options.parse(market, timezone, date_order, operator, node, columns)
    from bess_xl.ingest.prices import read_prices  # Arrow is slow to import, and a bad option is refused without it

    paths = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    notices: list[Notice] = []
    with ExitStack() as stack:

        def opened() -> Store:
            return stack.enter_context(rehearsal(db) if dry_run else open_store(db, write=True, progress=progress))

        # A store that exists shows its faults before any file is read. None is created until there is something for it.
        existing = opened() if os.path.exists(locate(db)) else None  # noqa: PTH110 (Path.exists can raise)
        # The files are listed only now, because a store that lies among them is known by its open log.
        records = stack.enter_context(closing(read_prices(paths, options, progress)))
        for record in records:
            if isinstance(record, Notice):
                notices.append(record)
            elif isinstance(record, Projects) or len(record if isinstance(record, list) else record.prices):
                store = existing or opened()
                report = store_records(store, itertools.chain(notices, [record], records))
                loaded = report.added or report.changed or report.unchanged or report.facts or report.projects
                if report.refused and not loaded:
                    raise FileError("No prices were loaded.", _join_reasons(report.refused))
                if isinstance(store, Rehearsal):
                    return store.preview(report, progress)
                options.remember()
                return report
    if notices:
        raise FileError("No prices were loaded.", _join_reasons([notice.text for notice in notices]))
    raise FileError(
        f"There are no prices in {', '.join(map(str, paths)) or 'an empty list of files'}.", "Check the path."
    )


def preview_import(paths: PathName | Iterable[PathName], **options: Any) -> ImportPreview:
    """What `import_prices` would store and replace with the same options. The store is only read."""
    return cast(ImportPreview, import_prices(paths, dry_run=True, **options))


def _join_reasons(reasons: list[str]) -> str:
    """Several files' faults as one message of bounded length."""
    more = [f"{len(reasons) - _REASONS_NAMED:,} more are not shown."] if len(reasons) > _REASONS_NAMED else []
    return reasons[0] if len(reasons) == 1 else "\n  ".join(["The reasons:", *reasons[:_REASONS_NAMED], *more])


def node_prices(
    node: str,
    *,
    market: str = "day_ahead",
    start: date | str | None = None,
    end: date | str | None = None,
    minutes: int | None = None,
    db: str | Path | None = None,
    progress: Progress = silent,
) -> "pd.DataFrame":
    """`interval_start`, on the market's clock, and `price` in $/MWh, for the market days from `start` to `end`.

    An interval without a price has no row. Of several interval lengths, the shortest that loses no day
    is taken, as in a study, unless `minutes` names another. `attrs` has `synthetic` and `warnings`.
    """
    import pandas as pd

    first, last = period_between(start, end)
    with open_store(db, progress=progress) as store, store.snapshot():
        series = find_node(store, node, market_named(market))
        operator = series.operator
        stored = [one for one in store.series(series.market, series.node) if one.operator == operator]
        lengths = " and every ".join(str(one.step_seconds // 60) for one in stored)
        held = f"{series.node} has {MARKET_WORDS[series.market]} prices every {lengths} minutes"
        if not (choices := [one for one in stored if minutes in (None, one.step_seconds // 60)]):
            raise PriceError(f"{held}, not every {minutes}.", "Leave out --minutes.")
        stored_first, stored_last = stored_span(choices)
        prices, step, begin, warnings = np.empty(0), series.step_seconds, 0, []
        if (first or stored_first) <= (last or stored_last):
            calendar = Calendar.between(first or stored_first, last or stored_last, operator)
            prices = read_market(store, calendar, choices)
            step, begin = HOUR * len(calendar.starts) // len(prices), int(calendar.starts[0])
            # An end that is not given is the first or last price, which need not lie at midnight.
            if len(priced := np.flatnonzero(~np.isnan(prices))):
                skipped = 0 if first else int(priced[0])
                prices, begin = prices[skipped : None if last else priced[-1] + 1], begin + skipped * step
        if len(choices) > 1:
            warnings.append(f"{held}. These are the {step // 60}-minute ones; --minutes chooses.")
        synthetic = store.synthetic
        warnings = ["These prices are synthetic."] * synthetic + warnings + store.take_warnings()

    present = np.flatnonzero(~np.isnan(prices))
    if not len(present):
        raise PriceError(
            f"{series.node} has no {MARKET_WORDS[series.market]} prices in that period.",
            f"Its prices lie between {stored_first} and {stored_last}: choose other days, or import more.",
        )
    if missing := len(prices) - len(present):
        warnings.append(f"{missing:,} of the period's {len(prices):,} intervals have no price, and so no row.")
    starts = pd.to_datetime(begin + present * step, unit="s", utc=True).tz_convert(ZONES[operator])
    table = pd.DataFrame({"interval_start": starts, "price": prices[present]})
    table.attrs.update(synthetic=synthetic, warnings=warnings)
    return table


def period_between(start: date | str | None, end: date | str | None) -> tuple[date | None, date | None]:
    first, last = parse(SPECS["start_date"], start), parse(SPECS["end_date"], end)
    if first and last and first > last:
        raise InputError(f"The first day ({first}) is after the last ({last}).", "Swap them or correct one.")
    return first, last
