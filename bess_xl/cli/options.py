"""The flags that several commands share."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from bess_xl.errors import Cancelled, InputError

Db = Annotated[
    str | None,
    typer.Option(
        "--db", help="The price store: a file path or a SQLAlchemy URL. Default: BESS_XL_DB, or your own store."
    ),
]
Preset = Annotated[str | None, typer.Option("--preset", help="lender (the default), current or thesis.")]
InputsFile = Annotated[Path | None, typer.Option("--inputs", help="Inputs from a TOML file or a saved workbook.")]
Assignments = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="One input, such as itc_rate=40%. Repeatable.")
]
First = Annotated[str | None, typer.Option("--from", metavar="YYYY-MM-DD", help="The first market day.")]
Last = Annotated[str | None, typer.Option("--to", metavar="YYYY-MM-DD", help="The last market day, included.")]
Out = Annotated[Path, typer.Option("--out", help="The folder to save in.")]
Macros = Annotated[bool, typer.Option("--macros/--no-macros", help="Without macros a study is saved as an .xlsx.")]
Pdf = Annotated[bool, typer.Option("--pdf", help="Also save a board pack as a PDF, by LibreOffice or Excel.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON alone on standard output.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what would change, and change nothing.")]
Yes = Annotated[bool, typer.Option("--yes", help="Remove without asking.")]


def confirm(question: str, yes: bool) -> None:
    """Ask before something is removed, unless `--yes` was given. No answer is a no."""
    if not yes:
        print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise Cancelled("Nothing was removed.", "Answer y, or give --yes.")


def typed_inputs(assignments: list[str] | None, **flags: Any) -> dict[str, Any]:
    """The `--set` pairs, then the flags that were given, by their inputs' keys."""
    from bess_xl.jobs.inputs import typed_key

    typed: dict[str, Any] = {}
    for assignment in assignments or []:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment} has no value.", "Write it as key=value, such as itc_rate=40%.")
        typed[typed_key(key)] = value
    return typed | {key: value for key, value in flags.items() if value is not None}
