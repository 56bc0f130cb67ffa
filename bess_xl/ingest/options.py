"""What the user supplies where a file does not say, and the answers that are remembered for a header."""

import csv
import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from typing import Any, get_args

from bess_xl import folders
from bess_xl.errors import FileError, InputError
from bess_xl.files import replace_file
from bess_xl.ingest.dates import DateOrder, parse_zone
from bess_xl.ingest.headings import TIME_ROLES, read_heading
from bess_xl.markets.layout import Market
from bess_xl.markets.operators import OPERATORS, Operator, either, find_operator

ZONE_CHOICES = ", ".join(
    f"{clock.option} ({either(operator for operator in OPERATORS if operator.clock == clock)})"
    for clock in dict.fromkeys(operator.clock for operator in OPERATORS)
)
_REMEMBERED_FLAGS = ("market", "timezone", "date_order", "operator")
"""Not `node`: two files with one header are seldom of one node."""


@dataclass(frozen=True)
class Options:
    market: Market | None = None
    timezone: str | None = None
    date_order: DateOrder | None = None
    operator: str | None = None
    node: str | None = None
    columns: tuple[str, ...] = ()
    """The headings of the columns that hold prices, or `*` for all that have no other role."""
    recalled: tuple[str, ...] = ()
    """Which of the above come from an earlier import."""
    answers: dict[str, dict[str, Any]] = field(default_factory=dict)
    """For each header that `columns` explained in this import, what to remember."""

    @classmethod
    def parse(
        cls,
        market: str | None = None,
        timezone: str | None = None,
        date_order: str | None = None,
        operator: str | None = None,
        node: str | None = None,
        columns: str | Sequence[str] | None = None,
    ) -> "Options":
        if timezone is not None and parse_zone(timezone) is None:
            raise InputError(
                f"{timezone!r} is not a time zone.",
                f"Give --timezone as {ZONE_CHOICES}, UTC, or an offset such as -06:00.",
            )
        if node is not None and not node.strip():
            raise InputError("The node name is empty.", "Give --node a name, or leave it out.")
        whose = find_operator(operator or "")
        if operator is not None and whose is None:
            raise InputError(f"{operator!r} is not a value of --operator.", f"Use {either()}.")
        if isinstance(columns, str):
            columns = next(csv.reader([" ".join(columns.split())], skipinitialspace=True))
        names = tuple(filter(None, map(str.strip, columns or ())))
        if columns is not None and not names:
            raise InputError("--columns names no column.", "Give the headings of the prices, with commas between.")
        return cls(
            _choice("--market", market, get_args(Market)),
            timezone,
            _choice("--date-order", date_order, get_args(DateOrder)),
            whose.name if whose else None,
            node and node.strip(),
            names,
        )

    @property
    def zone(self) -> tzinfo | None:
        return parse_zone(self.timezone) if self.timezone else None

    @property
    def given_operator(self) -> Operator | None:
        return find_operator(self.operator or "")

    def for_header(self, header: Sequence[str]) -> "Options":
        """These options, or if they name none of its columns, with what was answered for it before."""
        if named := [name for name in self.columns if named_columns(header, [name])]:
            flags = {name: value for name in _REMEMBERED_FLAGS if (value := getattr(self, name))}
            self.answers[_fingerprint(header)] = {"columns": named, **flags}
        elif earlier := _remembered().get(_fingerprint(header)):
            gaps = {name: earlier[name] for name in _REMEMBERED_FLAGS if name in earlier and not getattr(self, name)}
            return replace(self, **gaps, columns=tuple(earlier["columns"]), recalled=("columns", *gaps))
        return self

    def remember(self) -> None:
        """Keep this import's answers for later files with the same headers."""
        if self.answers:
            path = folders.home() / "columns.json"
            try:
                replace_file(path, json.dumps(_remembered() | self.answers, indent=1).encode())
            except OSError as error:
                raise FileError(
                    f"The prices were stored, but your answers cannot be saved in {path}: {error.strerror}.",
                    "Check that its folder is writable and has free space.",
                ) from None


def named_columns(header: Sequence[str], names: Sequence[str]) -> list[int]:
    """The columns that `--columns` names, by their headings with or without a unit. `*` is all but the times."""
    if "*" in names:
        times = (*TIME_ROLES, "flag", "quarter", "market", "node")
        return [
            i
            for i, cell in enumerate(header)
            if cell and (read_heading(cell).role not in times or (i > 3 and len(cell) < 5))
        ]
    found: set[int] = set()
    for name in map(str.lower, names):
        exact = [i for i, cell in enumerate(header) if cell.lower() == name]
        found.update(exact or (i for i, cell in enumerate(header) if cell.lower().partition(" (")[0] == name))
    return sorted(found)


def _remembered() -> dict[str, dict[str, Any]]:
    path = folders.home() / "columns.json"
    try:
        return {key: {**one, "columns": list(one["columns"])} for key, one in json.loads(path.read_bytes()).items()}
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise FileError(f"{path}, which holds your answers about columns, cannot be read.", "Delete it.") from None


def _fingerprint(header: Sequence[str]) -> str:
    """The same for any order and letter case of the headings."""
    return hashlib.sha256("\n".join(sorted(cell.lower() for cell in header if cell)).encode()).hexdigest()[:16]


def _choice(flag: str, given: str | None, choices: tuple[str, ...]) -> Any:
    if given is None:
        return None
    if (choice := given.strip().lower().replace("-", "_")) not in choices:
        raise InputError(f"{given!r} is not a value of {flag}.", f"Use {' or '.join(choices)}.")
    return choice
