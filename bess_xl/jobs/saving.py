"""Saving a planned workbook, and printing its sheets as a PDF by LibreOffice or Excel."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Sequence
from pathlib import Path

from bess_xl.dispatch.interruption import awaited, during_dispatches
from bess_xl.errors import FileError, InputError
from bess_xl.files import save_new
from bess_xl.progress import Progress, silent
from bess_xl.sheets.engine.layout import Book
from bess_xl.sheets.engine.sheet_xml import read_parts, zipped
from bess_xl.sheets.engine.writer import write_book
from bess_xl.sheets.pages.board_pack import pack_sheets
from bess_xl.sheets.saved_inputs import SavedWorkbook


def write_workbook(book: Book, path: Path, title: str) -> None:
    """A path ending in `.xlsm` gets the macros and buttons; any other gets neither."""
    if path.suffix != ".xlsm":
        return awaited(write_book, book, path, title)
    from bess_xl.sheets.macros import vba_project

    return awaited(write_book, book, path, title, vba_project)


_BOOK_PART = "xl/workbook.xml"
_MOST_SECONDS = 300
_NO_MACROS = 3
"""msoAutomationSecurityForceDisable"""
_BY_HAND = "Open the workbook and print it to PDF."


def save_summary_pdf(workbook: str | os.PathLike[str], *, progress: Progress = silent) -> Path:
    """Save a study's board pack as a PDF beside its workbook, under a name that no file has yet. No macro is run.

    A study of an earlier version, or one without returns, has no pack. Its PDF is the Summary alone.
    """
    saved = SavedWorkbook(Path(workbook))
    if banner := saved.cells("out_of_date"):
        raise InputError(f"No PDF was saved. {banner}")
    with during_dispatches(progress) as progress:
        progress("Printing the board pack", 0, 0)
        return save_pdf(workbook, pack_sheets(saved.cells))


def save_pdf(workbook: str | os.PathLike[str], sheets: Sequence[str]) -> Path:
    """Print these sheets, hidden or not, in the workbook's order and each with its own page set-up."""
    path = Path(workbook).absolute()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy = Path(folder) / f"study{path.suffix}"
        try:
            parts = read_parts(path)
            copy.write_bytes(zipped(parts | {_BOOK_PART: _showing(sheets, parts[_BOOK_PART].decode()).encode()}))
        except (OSError, zipfile.BadZipFile, KeyError, ValueError) as error:
            raise FileError(
                f"{path} is not a workbook with a {sheets[0]} sheet.", "Give a study that bess-xl has saved."
            ) from error
        office = find_libreoffice()
        printed = awaited(_print_in_libreoffice, office, copy) if office else _print_in_excel(copy)
        return save_new(path.parent, path.stem, ".pdf", lambda target: shutil.copyfile(printed, target))


def find_libreoffice() -> str | None:
    """Its installers for Windows and macOS do not put it on the PATH."""
    programs = [os.environ.get(name) for name in ("ProgramFiles", "ProgramFiles(x86)")]
    folders = [str(Path(each, "LibreOffice", "program")) for each in programs if each]
    search = os.pathsep.join([os.environ.get("PATH", ""), *folders, "/Applications/LibreOffice.app/Contents/MacOS"])
    return shutil.which("soffice", path=search) or shutil.which("libreoffice", path=search)


def _showing(sheets: Sequence[str], xml: str) -> str:
    """LibreOffice prints every sheet that is shown or has a print area. The others must stay, for the formulas."""
    xml = re.sub(r'(<sheet [^>]*?) state="\w+"', r"\1", xml)
    names = re.findall(r'<sheet [^>]*?name="([^"]*)"', xml)
    places = [names.index(sheet) for sheet in sheets]
    xml = re.sub(rf'<sheet (?![^>]*name="(?:{"|".join(map(re.escape, sheets))})")', '<sheet state="hidden" ', xml)
    xml = re.sub(r' (activeTab|firstSheet)="\d+"', "", xml)
    xml = xml.replace("<workbookView ", f'<workbookView activeTab="{places[0]}" ')
    printed = f'localSheetId="(?:{"|".join(map(str, places))})"'
    return re.sub(rf'<definedName (?![^>]*{printed})[^>]*name="_xlnm\.Print_\w+"[^>]*>[^<]*</definedName>', "", xml)


def _print_in_libreoffice(office: str, copy: Path) -> Path:
    # With a profile of its own, it does not hand the job to a LibreOffice that the user has open.
    profile = f"-env:UserInstallation={(copy.parent / 'profile').as_uri()}"
    command = [office, profile, "--headless", "--convert-to", "pdf", "--outdir", str(copy.parent), str(copy)]
    try:
        subprocess.run(command, check=True, capture_output=True, timeout=_MOST_SECONDS)
        return copy.with_suffix(".pdf").resolve(strict=True)
    except (OSError, subprocess.SubprocessError) as error:
        raise FileError("LibreOffice could not print the workbook.", _BY_HAND) from error


def _print_in_excel(copy: Path) -> Path:
    if sys.platform not in ("win32", "darwin"):
        raise FileError("A PDF needs LibreOffice or Excel, and neither was found.", "Install LibreOffice.")
    import xlwings

    spare_other_excels()
    printed = copy.with_suffix(".pdf")
    try:
        with xlwings.App(visible=False, add_book=False) as app:
            if sys.platform == "win32":
                app.api.AutomationSecurity = _NO_MACROS
            app.books.open(copy, update_links=False, read_only=True).to_pdf(printed)
        return printed.resolve(strict=True)
    except Exception as error:  # COM and AppleScript each have their own
        raise FileError(
            "LibreOffice was not found, and Excel is absent or could not print the workbook.", _BY_HAND
        ) from error


def spare_other_excels() -> None:
    """Switch off xlwings' clean-up. Call it once xlwings is imported.

    On Windows, at exit and on `App.quit`, xlwings kills every Excel that has no workbook window. That may be another
    program's, in the middle of its work.
    """
    if engine := sys.modules.get("xlwings._xlwindows"):
        engine.Apps.cleanup = staticmethod(lambda: None)
