"""The `bess-xl` command.

A command imports heavy packages itself, or through the lazy names of `bess_xl`, because each run pays for whatever is
imported at the top.
"""

import os
import sys
from typing import Annotated

import typer

from bess_xl.cli import console, prices, screen, setup, store, study
from bess_xl.errors import BessError
from bess_xl.excel.messages import log_fault
from bess_xl.process import tune_process
from bess_xl.version import __version__


def build_app() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

    @app.callback(invoke_without_command=True)
    def bess_xl(version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False) -> None:
        """Where to build battery storage and what it returns."""
        if version:
            typer.echo(f"bess-xl {__version__}")
            raise typer.Exit

    for module in (prices, screen, setup, store, study):
        for command in module.COMMANDS:
            app.command(command.__name__.removesuffix("_"))(command)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run `bess-xl`. A fault of ours is also logged, so that a problem report can quote it."""
    tune_process()
    console.prepare_streams()
    try:
        build_app()(arguments, prog_name="bess-xl")
    except BessError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)
    except Exception as error:
        if not console.reader_has_gone(error):
            log_fault("the command line", error)
            print("bess-xl met a fault of its own. `bess-xl doctor --report .` saves what we need.", file=sys.stderr)
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Nothing more is written.
