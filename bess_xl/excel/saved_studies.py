"""Commands on the saved files of studies: Compare Sites, and the Start menu's way to make and run a study."""

import contextlib
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

import bess_xl
from bess_xl.errors import FileError
from bess_xl.excel.destination import beside, studies_folder
from bess_xl.excel.dialogs import STUDIES, Declined, Dialogs, FileKind
from bess_xl.excel.messages import in_excel_words
from bess_xl.excel.setup.doctor import macros_are_blocked
from bess_xl.progress import Progress

SITES: FileKind = ("Studies and lists of sites", "*.xlsm;*.xlsx;*.toml;*.csv;*.txt")
_VARY = "duration_hours=1,2,4; contract=merchant,toll,floor"


def new_study(dialogs: Dialogs) -> None:
    path = bess_xl.template(out=studies_folder(), macros=not macros_are_blocked())
    dialogs.tell("Pick a node and save the workbook. Then choose BESS Run Model in the Start menu.")
    dialogs.show(path)


def run_model(dialogs: Dialogs, *, sensitivities: bool = False) -> None:
    def run(inputs: Path, out: Path, progress: Progress) -> "bess_xl.Run":
        macros = inputs.suffix.lower() == ".xlsm" and not macros_are_blocked()
        progress("Studying the node", 0, 0)
        return bess_xl.run(inputs=inputs, out=out, sensitivities=sensitivities, macros=macros, progress=progress)

    _on_each_workbook(dialogs, run)


def screen_nodes(dialogs: Dialogs) -> None:
    _on_each_workbook(dialogs, bess_xl.screen)


def _on_each_workbook(dialogs: Dialogs, job: Callable[..., "bess_xl.Run | bess_xl.Screen"]) -> None:
    for workbook in map(Path, dialogs.files(STUDIES)):
        if not workbook.is_file():
            raise FileError(f"There is no file {workbook}.", "Save the workbook on this computer, and try again.")
        saved = datetime.fromtimestamp(workbook.stat().st_mtime)
        dialogs.tell(f"Using the inputs of {workbook.name} as it was saved on {saved:%Y-%m-%d at %H:%M}.")
        _check_saved(dialogs, [workbook])
        destination = beside(str(workbook))
        with dialogs.progress() as progress:
            done = job(inputs=workbook, out=destination.folder, progress=progress)
        assert done.workbook is not None
        notes = [f"Warning: {in_excel_words(warning)}" for warning in done.warnings]
        notes += [f"{destination.reason}."] * bool(destination.reason)
        dialogs.tell(f"Only the inputs are carried over. Any sheets of your own stay in {workbook.name}.", notes)
        dialogs.show(done.workbook)


def compare_sites(dialogs: Dialogs) -> None:
    from bess_xl.studies.options import read_vary

    paths = dialogs.files(SITES)
    # The sites lie in several folders, or this is a Mac, whose dialog takes one file.
    if len(paths) == 1 and Path(paths[0]).suffix.lower() != ".csv":
        with contextlib.suppress(Declined):
            while dialogs.confirm(f"{len(paths)} chosen so far. Add another site?"):
                paths += dialogs.files(SITES)
    files = [Path(path) for path in dict.fromkeys(paths)]
    _check_saved(dialogs, files)
    vary = {}
    if dialogs.confirm("Also try other durations, sizes or contracts at each site?"):
        typed = dialogs.text("Which values? Part the inputs by semicolons. For sizes, add power_mw=50,100.", _VARY)
        vary = read_vary(filter(str.strip, typed.split(";")))
    pdf = dialogs.confirm("Also save a PDF for the board?")
    destination = beside(str(files[0]))
    with dialogs.progress() as progress:
        comparison = bess_xl.compare(files, vary=vary, out=destination.folder, pdf=pdf, progress=progress)
    assert comparison.workbook is not None
    dialogs.show(comparison.workbook)
    notes = [comparison.pdf and f"The board pack is {comparison.pdf}.", destination.notice(comparison.workbook)]
    message = comparison.recommendation
    if comparison.left_out:
        message = f"{len(files) - len(comparison.left_out)} of {len(files)} sites are compared."
    details = [in_excel_words(note) for note in (*notes, *comparison.warnings) if note]
    dialogs.tell(message, details, alarming=bool(comparison.left_out))


def _check_saved(dialogs: Dialogs, files: list[Path]) -> None:
    """Edits that were not saved would be left out without a word, so the user is asked about each open workbook."""
    # Excel keeps this file beside a workbook for as long as it is open.
    names = ", ".join(file.name for file in files if file.with_name(f"~${file.name}").exists())
    if names and not dialogs.confirm(f"Open in Excel: {names}. Only saved edits are used. Have you saved yours?"):
        raise FileError("Nothing was run.", f"Save {names} in Excel, and start again.")
