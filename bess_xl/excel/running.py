"""Run Model, Sensitivities and Screen Nodes on an open study, whether a button or the ribbon asked."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import xlwings

from bess_xl.errors import Cancelled, FileError, InputError
from bess_xl.excel import application
from bess_xl.excel.application import free_path, open_new_file
from bess_xl.excel.destination import Destination, beside
from bess_xl.excel.excel_dialogs import progress_in
from bess_xl.excel.messages import TITLE, explain
from bess_xl.excel.open_study import DISPUTED, OpenStudy
from bess_xl.files import workbook_stem
from bess_xl.inputs import SPECS
from bess_xl.jobs.study import disagreements, save_report, studying
from bess_xl.sheets.engine.layout import Book
from bess_xl.sheets.report import Report
from bess_xl.sheets.saved_inputs import SavedWorkbook, own_labels, study_as_run
from bess_xl.sheets.workbook import plan_workbook
from bess_xl.studies.changes import SavedStudy
from bess_xl.studies.node import NodeStudy


def on_study(book: xlwings.Book, job: Callable[[OpenStudy], None]) -> None:
    """Do a job on a study. Whatever goes wrong becomes one message in its status cell, or else in a message box."""
    study = None
    try:
        # From the home folder, so that a relative BESS_XL_DB never means a file beside a workbook.
        with contextlib.chdir(Path.home()):
            study = OpenStudy(book)
            job(study)
    except Exception as error:
        message = "Cancelled. Nothing was saved." if isinstance(error, Cancelled) else explain(error)
        if study is None or not _tell(study, message):
            book.app.alert(message, TITLE, mode="critical")


def run_model(study: OpenStudy, *, sensitivities: bool = False) -> None:
    """Study the chosen node, and save the workbook with its results as a new `<Node>_BESS.xlsm`."""
    app = study.book.app
    inputs = study.read_inputs()
    with progress_in(app) as progress:
        with studying(inputs, sensitivities=sensitivities, before=_as_last_saved(study), progress=progress) as report:
            report = replace(report, labels=own_labels(study.labels_beside))
            plan = plan_workbook(report)
        progress("Laying out the results", 0, 0)  # the last chance to cancel
        app.status_bar = "bess-xl: writing the results"
        destination = beside(application.location(study.book))
        save = _save_filled if study.fits(plan) else _save_fresh
        notice = save(study, report, plan, destination)
    if notice:
        app.alert(notice, TITLE, mode="info")


def screen_nodes(study: OpenStudy) -> None:
    """Rank every node with this workbook's inputs, and open the ranking."""
    from bess_xl.jobs.screen import screen

    app = study.book.app
    inputs = study.read_inputs()
    destination = beside(application.location(study.book))
    with progress_in(app) as progress:
        ranking = screen(inputs=inputs, out=destination.folder, progress=progress)
    assert ranking.workbook is not None
    name = open_new_file(app, ranking.workbook).name
    _tell(study, f"The ranking of {ranking.ranked:,} nodes is in {name}.", show=False)
    if notice := destination.notice(destination.folder / name):
        app.alert(notice, TITLE, mode="info")


def _as_last_saved(study: OpenStudy) -> SavedStudy | None:
    """The file as it lies on the disk. In the cloud, AutoSave has put today's edits in it, so its last run counts."""
    if not study.value("has_results"):
        return None
    with contextlib.suppress(FileError):
        if (path := Path(application.location(study.book))).is_absolute():
            return SavedWorkbook(path).study
    with contextlib.suppress(InputError):
        return study_as_run(study.cells)
    return None


def _save_filled(study: OpenStudy, report: Report, plan: Book, destination: Destination) -> str:
    book, app, result = study.book, study.book.app, report.study
    assert result is not None
    study.check_writable([*plan.blocks, *plan.listings])
    suffix = ".xlsx" if book.name.lower().endswith(".xlsx") else ".xlsm"
    path = free_path(app, destination.folder, workbook_stem(result.node), suffix)
    with app.properties(screen_updating=False, enable_events=False):
        # The new name comes before the first write, so that neither AutoSave nor Ctrl+S can reach the earlier file.
        _save(book, path)
        with app.properties(calculation="manual"):
            study.fill(plan)
        # A file saved under manual calculation would show a colleague the old IRR beside a new CAPEX.
        with app.properties(calculation="automatic"):
            app.calculate()
            if disagreement := _disagreement(study, result):
                study.set_value("status", disagreement)
                study.set_value("study_caption", DISPUTED)
            with contextlib.suppress(Exception):  # its user may have hidden or renamed the sheet
                (study.sheet_of("status") if disagreement else book.sheets["Summary"]).activate()
            _save(book, None)
    return destination.notice(path)


def _save_fresh(study: OpenStudy, report: Report, plan: Book, destination: Destination) -> str:
    """For a workbook that has no room for the results: its inputs go into a new one."""
    name = open_new_file(study.book.app, save_report(report, destination.folder, book=plan)).name
    absent = [SPECS[key].label for key in study.absent_inputs()]
    reason = "is from an earlier version, or has had result cells added or deleted"
    if application.counts_from_1904(study.book):
        reason = "uses the 1904 date system"
    sentences = [
        f"{study.book.name} {reason}. Its inputs were carried into a fresh workbook, {name}. "
        "Any sheets and formulas of your own are still in the earlier one.",
        f"It lacks these inputs, which follow the preset: {'; '.join(absent)}." if absent else "",
        destination.notice(destination.folder / name),
    ]
    return "\n\n".join(filter(None, sentences))


def _save(book: xlwings.Book, path: Path | None) -> None:
    try:
        book.save(path)
    except Exception as error:  # COM and AppleScript each have their own
        raise FileError(
            f"Excel could not save {path.name if path else book.name}.",
            "Check that the folder has free space and that no other program holds the file, then run again.",
        ) from error


def _disagreement(study: OpenStudy, result: NodeStudy) -> str:
    """Someone may have typed over a formula, and Excel is not the engine that we test with."""
    differences = disagreements(result, study.value)
    if not differences:
        return ""
    more = f", and {len(differences) - 1} more differ" if len(differences) > 1 else ""
    return (
        f"Do not use these results: {differences[0]}{more}. A formula may have been changed, or be from an earlier "
        "version. Start again from New Study or a fresh template."
    )


def _tell(study: OpenStudy, message: str, *, show: bool = True) -> bool:
    """False if the status cell cannot be written: it may be deleted or protected."""
    try:
        study.set_value("status", " ".join(message.split()))
        if show:
            study.sheet_of("status").activate()
    except Exception:
        return False
    return True
