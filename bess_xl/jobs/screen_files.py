"""A ranking as CSV, Parquet and JSON."""

import csv
import json
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

_ROWS_AT_ONCE = 2000
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_NOT_TEXT_IN_EXCEL = re.compile(
    rf"[=+\-@#'].*|true|false|[\d\s.,/:%$()-]+(e[+-]?\d+)?|[\d:]+\s[ap]m?"
    rf"|[\d\s./-]*({_MONTHS})(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?[\d\s./-]*",
    re.IGNORECASE | re.DOTALL,
)


def records(table: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Each row in plain values, with `None` for what does not exist."""
    keys = list(table.columns)
    for top in range(0, len(table), _ROWS_AT_ONCE):
        part = table.iloc[top : top + _ROWS_AT_ONCE]
        for row in part.to_numpy(object, na_value=None).tolist():  # type: ignore[arg-type]
            yield dict(zip(keys, row, strict=True))


def json_lines(table: pd.DataFrame) -> Iterator[str]:
    """A JSON list with an object on each line."""
    yield "["
    for number, record in enumerate(records(table)):
        yield ("," if number else "") + "\n" + json.dumps(record, allow_nan=False)
    yield "\n]\n"


def write_json(table: pd.DataFrame, path: Path) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(json_lines(table))


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Excel would turn the bus 0001 into 1 and run =A1, quoted or not. A tab in front keeps such a name as text."""
    guarded = {
        key: table[key].map(lambda name: "\t" * bool(_NOT_TEXT_IN_EXCEL.fullmatch(name)) + name, na_action="ignore")
        for key in ("node", "site", "same_as", "hub", "zone", "outlook", "outlook_series")
        if key in table
    }
    # Without the byte-order mark, Excel reads UTF-8 in the local code page.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(table.columns)
        writer.writerows(record.values() for record in records(table.assign(**guarded)))


WRITERS: dict[str, Callable[[pd.DataFrame, Path], None]] = {
    "csv": write_csv,
    "parquet": partial(pd.DataFrame.to_parquet, index=False),
    "json": write_json,
}
