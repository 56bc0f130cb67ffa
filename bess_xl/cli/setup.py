"""`install`, `uninstall` and `doctor`; and `desktop`, which the Start menu and Send To entries run."""

import contextlib
import dataclasses
import os
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

import bess_xl
from bess_xl import folders
from bess_xl.cli import console, options
from bess_xl.errors import BessError, FileError
from bess_xl.markets.operators import DEFAULT_OPERATOR


def install(
    download: Annotated[
        bool | None,
        typer.Option(
            "--download/--no-download",
            help=f"Fetch {DEFAULT_OPERATOR.name}'s hub prices. Default: ask, if the store is empty.",
        ),
    ] = None,
    addin_folder: Annotated[
        Path | None, typer.Option("--addin-folder", help="Where the add-in goes. Default: Excel's startup folder.")
    ] = None,
) -> None:
    """Add the BESS tab to Excel for this user, and prepare the compiled code. Run it again after an upgrade."""
    from bess_xl.excel.setup.install import install

    print("Setting up bess-xl. The first time, this takes a minute or two.", file=sys.stderr)
    done = console.with_progress(install)(addin_folder=addin_folder, try_again=_try_again)
    console.warn(done.warnings)
    if done.files:
        print(f"The add-in is at {done.files[0]}\nStart Excel afresh, open the BESS tab and press New Study.")
    else:
        print("The command line is ready. No add-in was installed: Excel runs on Windows and macOS only.")
    if download or (download is None and _wants_prices()):
        try:
            report = console.with_progress(bess_xl.download_prices)(DEFAULT_OPERATOR.name)
        except BessError as error:
            if download:
                cause = f"bess-xl is installed, but the download failed. {error.cause}"
                raise type(error)(cause, error.remedy) from error
            console.warn([f"{error} bess-xl itself is installed; Download Prices in the BESS tab tries again."])
            return
        console.warn(report.warnings)
        print(report.summary())


def uninstall() -> None:
    """Take bess-xl out of Excel. Prices, settings and workbooks stay."""
    from bess_xl.excel.setup import locations
    from bess_xl.excel.setup.install import uninstall

    removal = uninstall(try_again=_try_again)
    if removal is None:
        print("bess-xl has added nothing to Excel for this user.")
        return
    console.warn(removal.warnings)
    for path in removal.files:
        print(f"Removed {path}")
    print(f"bess-xl is out of Excel. Your prices and settings stay in {folders.home()}")
    if program := locations.program_folder():
        print(f"Its Python is in {program}, and goes when the uninstall script there finishes.")


def doctor(
    excel: Annotated[
        bool, typer.Option("--excel", help="Also start Excel, run a study in it and compare it with Python.")
    ] = False,
    report: Annotated[
        Path | None,
        typer.Option("--report", metavar="FOLDER", help="Save a problem report there, free of secrets and prices."),
    ] = None,
    db: options.Db = None,
    as_json: options.Json = False,
) -> None:
    """Check the installation and the price store. Exits with 1 if a check fails, or if --excel could not be run."""
    from bess_xl.excel.setup.doctor import diagnose, failure

    checks = console.with_progress(diagnose, quiet_seconds=2)(db)
    ok = all(check.state != "failed" for check in checks)
    if excel:
        try:
            from bess_xl.excel.setup.excel_trial import try_excel

            trial = console.with_progress(try_excel)()
        except Exception as error:  # such as a package that does not load
            trial = [failure("Excel", error)]
        ok = ok and trial[0].state == "ok" and all(check.state != "failed" for check in trial)
        checks += trial
    width, lines, saved = max(len(check.name) for check in checks), [], {}
    for check in checks:
        lines.append(f"{check.state:<8} {check.name:<{width}}  {check.detail}")
        if check.remedy:
            lines.append(f"{'':<{width + 11}}{check.remedy}")
    if report:
        from bess_xl.excel.setup.problem_report import save_report

        saved = {"report": str(save_report(checks, report, db))}
        lines.append(f"The problem report is {saved['report']}")
    console.answer(as_json, {"ok": ok, "checks": [dataclasses.asdict(check) for check in checks]} | saved, *lines)
    if not ok:
        raise typer.Exit(1)


def _ask(question: str) -> bool:
    """No, if nobody is there to answer."""
    if not sys.stdin.isatty():
        return False
    try:
        return typer.confirm(question, default=True, err=True)
    except typer.Abort:
        return False


def _try_again(error: FileError) -> bool:
    return _ask(f"{error.cause} Excel probably has it open. Save your work and close Excel. Try again now?")


def _wants_prices() -> bool:
    from bess_xl.store.opening import open_store

    try:
        with open_store() as store:
            empty = not store.series()
    except BessError:  # a server that is out of reach is no reason to fail an installation
        return False
    question = (
        f"Download {DEFAULT_OPERATOR.name}'s hub and zone prices now? It needs no account and takes a few minutes."
    )
    return empty and _ask(question)


Job = Literal["new", "run", "sensitivities", "screen", "compare", "import", "download", "database", "outlook", "report"]


def desktop(
    job: Annotated[Job, typer.Argument(help="What to do.")],
    files: Annotated[list[Path] | None, typer.Argument(help="Saved workbooks, or price files. Default: ask.")] = None,
) -> None:
    """Do a job of the BESS tab outside Excel, such as running a saved workbook, and open the result."""
    from bess_xl.excel.commands import START_MENU
    from bess_xl.excel.dialogs import ConsoleDialogs, Declined
    from bess_xl.excel.messages import explain

    dialogs = ConsoleDialogs([path.absolute() for path in files or []], console.progress_bar)
    try:
        # From the home folder, so that a relative BESS_XL_DB never means a file beside a workbook.
        with contextlib.chdir(Path.home()):
            START_MENU[job][1](dialogs)
    except Declined:
        return
    except Exception as error:
        print(f"Error: {explain(error)}", file=sys.stderr)
        _keep_window_open()
        raise typer.Exit(1) from None
    _keep_window_open()


def _keep_window_open() -> None:
    """A shortcut's window closes with the program, and would take its messages along."""
    if os.name == "nt" and sys.stdin.isatty() and sys.stdout.isatty():
        with contextlib.suppress(EOFError):
            input("Press Enter to close this window.")


COMMANDS = (install, uninstall, doctor, desktop)
