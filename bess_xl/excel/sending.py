"""Save for Email and Save as PDF: copies of the open study that say nothing of this computer."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bess_xl.errors import FileError
from bess_xl.excel import application
from bess_xl.excel.addin import CONTENT_TYPES, MACRO_WORKBOOK_TYPE
from bess_xl.excel.destination import beside
from bess_xl.excel.excel_dialogs import ExcelDialogs, call_addin
from bess_xl.excel.messages import TITLE
from bess_xl.excel.open_study import OpenStudy
from bess_xl.files import save_new, workbook_stem
from bess_xl.sheets.engine.layout import Value
from bess_xl.sheets.engine.sheet_xml import read_parts, zipped
from bess_xl.sheets.pages.board_pack import pack_sheets
from bess_xl.sheets.pages.functions import SWITCH

EMAIL_STATUS = "Cost, tax and debt inputs take effect at once, with macros off. The About sheet lists any warnings."

_ABOUT_THE_COPY = {
    False: "It has no macros, because mail filters and Microsoft Defender may block a workbook that has them. Every "
    "financial formula is live, and a colleague who has bess-xl can run it from the BESS tab.",
    True: "It has macros, so mail filters and Microsoft Defender may block it, even for a colleague who only edits "
    "cells. Put it in a shared folder, and use Save for Email for mail.",
}
_PLAIN_WORKBOOK_TYPE = b"application/vnd.openxmlformats-officedocument.spreadsheetml.sheet.main+xml"
# Excel notes the folder in every file that it saves.
_OWN_FOLDER = re.compile(
    rb"<mc:AlternateContent\b[^>]*>\s*<mc:Choice\b[^>]*>\s*<\w+:absPath\b[^>]*/>\s*</mc:Choice>\s*</mc:AlternateContent>"
)


def save_for_email(dialogs: ExcelDialogs, *, macros: bool = False) -> None:
    app, study = dialogs.app, dialogs.study()
    suffix = Path(study.book.name).suffix.lower()
    if suffix not in (".xlsm", ".xlsx"):
        raise FileError("Only .xlsm and .xlsx workbooks can be saved for email.", "Save this one as .xlsm first.")
    study.check_fit_to_send()
    if study.value("workbook_format") == 2 and any(hours for _, _, _, _, hours, *_ in study.cells("outlooks_run")):
        raise FileError(
            "No copy was saved, because an earlier version put the outlooks' own spreads in this workbook.",
            "Press Run Model, and send the new one. It holds only what the battery earns.",
        )
    if macros and suffix != ".xlsm":
        raise FileError("This workbook has no macros to keep.", "Press Save for Email.")
    suffix = ".xlsm" if macros else ".xlsx"

    # The copy must calculate by itself, and show no message or function result that belongs to this computer.
    with app.properties(calculation="automatic"), _for_a_moment(study, {"status": EMAIL_STATUS, SWITCH: "no"}):
        app.calculate()
        saved = call_addin(app, "BessSaveCopy", not macros)
    if not saved:
        raise FileError("Excel could not save a copy of this workbook.", "Check that the disk has free space.")
    parts = _parts_to_send(Path(saved), macros=macros)

    destination = beside(application.location(study.book))
    stem = workbook_stem(str(study.value("result_node"))) + "_email"
    path = save_new(destination.folder, stem, suffix, lambda scratch: scratch.write_bytes(zipped(parts)))
    linked = any(name.startswith("xl/externalLinks/") for name in parts)
    caution = "It has formulas that link to other files or to the add-in. They show where those lie on this computer."
    dialogs.tell(
        f"{destination.reason + '. ' if destination.reason else ''}The copy to send is {path}",
        [_ABOUT_THE_COPY[macros]] + [caution] * linked,
    )


@contextmanager
def _for_a_moment(study: OpenStudy, values: dict[str, Value]) -> Iterator[None]:
    before = {name: study.value(name) for name in values if study.area(name)}
    study.check_writable(before)
    try:
        for name in before:
            study.set_value(name, values[name])
        yield
    finally:
        for name, value in before.items():
            study.set_value(name, value)


def _parts_to_send(copy: Path, *, macros: bool) -> dict[str, bytes]:
    try:
        if copy.read_bytes()[:2] != b"PK":
            raise FileError(
                "This workbook is encrypted, by a password or a sensitivity label, so no copy was saved.",
                "Use File > Save a Copy, and choose .xlsx there for one without macros.",
            )
        parts = read_parts(copy)
    finally:
        copy.unlink(missing_ok=True)
    parts["xl/workbook.xml"] = _OWN_FOLDER.sub(b"", parts["xl/workbook.xml"])
    return parts if macros else without_macros(parts)


def without_macros(parts: dict[str, bytes]) -> dict[str, bytes]:
    """The parts of an `.xlsm` as those of an `.xlsx`. Sheets are not touched."""
    kept = {name: content for name, content in parts.items() if not re.match(r"xl/(_rels/)?vba", name)}
    types = re.sub(rb'<Override\b[^>]*PartName="/xl/vba[^>]*>', b"", kept[CONTENT_TYPES])
    if not any(name.endswith(".bin") for name in kept):
        types = re.sub(rb"<Default\b[^>]*ms-office\.vbaProject[^>]*>", b"", types)
    kept[CONTENT_TYPES] = types.replace(MACRO_WORKBOOK_TYPE, _PLAIN_WORKBOOK_TYPE)
    relations = "xl/_rels/workbook.xml.rels"
    kept[relations] = re.sub(rb"<Relationship\b[^>]*/vbaProject\"[^>]*>", b"", kept[relations])
    return kept


def save_pdf(study: OpenStudy) -> None:
    study.check_fit_to_send()
    # Its user may have renamed the sheets.
    sheets = [study.sheet_of(name) for name in ("verdict", "board_pack")[: len(pack_sheets(study.value))]]

    def export(path: Path) -> None:
        try:
            study.book.to_pdf(path, include=[sheet.name for sheet in sheets])
            sheets[0].activate()
        except Exception as error:  # COM and AppleScript each have their own
            raise FileError(
                "Excel could not save the PDF.",
                "Check that the workbook's structure is not protected, and that Windows has a printer.",
            ) from error

    destination = beside(application.location(study.book))
    path = save_new(destination.folder, workbook_stem(str(study.value("result_node"))), ".pdf", export)
    study.book.app.alert(destination.notice(path) or f"The PDF is saved as {path}", TITLE, mode="info")
