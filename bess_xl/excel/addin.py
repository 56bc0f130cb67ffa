"""Building the add-in from the text in workbook/. Like any workbook file, it is a zip of parts."""

import io
import re
from pathlib import Path

import xlsxwriter

from bess_xl import folders
from bess_xl.errors import file_errors
from bess_xl.files import replace_file
from bess_xl.sheets import macros
from bess_xl.sheets.engine.sheet_xml import read_parts, zipped
from bess_xl.version import __version__

CONTENT_TYPES = "[Content_Types].xml"
MACRO_WORKBOOK_TYPE = b"application/vnd.ms-excel.sheet.macroEnabled.main+xml"


ADDIN_NAME = "bess-xl.xlam"
"""Study workbooks hand their buttons and functions to the open add-in of this name."""

_ADDIN_TYPE = b"application/vnd.ms-excel.addin.macroEnabled.main+xml"
_RIBBON_PART = "customUI/customUI.xml"
_RIBBON_RELATION = (
    '<Relationship Id="ribbon" Type="http://schemas.microsoft.com/office/2006/relationships/ui/extensibility" '
    f'Target="{_RIBBON_PART}"/></Relationships>'
)
_INSTALLATION = "BessInstallation"


def build_addin(path: Path, interpreter: Path) -> None:
    """Write the add-in, which will start this Python and no other. An earlier add-in at `path` is replaced."""
    modules = macros.modules("addin") | {_INSTALLATION: _installation(interpreter.absolute())}
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as workbook:
        about = {"title": "bess-xl", "author": "bess-xl", "comments": f"Battery storage studies, version {__version__}"}
        workbook.set_properties(about)
        workbook.add_worksheet().set_vba_name("Sheet1")
        workbook.set_vba_name("ThisWorkbook")
        workbook.add_vba_project(io.BytesIO(macros.build_project(modules, ["Sheet1"])), is_stream=True)
    parts = read_parts(file)
    parts[CONTENT_TYPES] = parts[CONTENT_TYPES].replace(MACRO_WORKBOOK_TYPE, _ADDIN_TYPE)
    parts["_rels/.rels"] = parts["_rels/.rels"].replace(b"</Relationships>", _RIBBON_RELATION.encode())
    parts[_RIBBON_PART] = (folders.shipped("workbook") / "addin" / "ribbon.xml").read_bytes()

    with file_errors(f"write the add-in {path}", "Close Excel and try again."):
        replace_file(path, zipped(parts))


def addin_interpreter(path: Path) -> Path | None:
    """The Python that this add-in starts. `None` if the file is absent, damaged or not ours."""
    from pyopenvba import ExcelFile

    try:
        with ExcelFile(path) as file:
            source = file.get_module(_INSTALLATION)
    except Exception:  # a damaged file raises anything from BadZipFile to KeyError
        return None
    pieces = re.findall(r'"((?:[^"]|"")*)"|ChrW\((\d+)\)', source.partition("Function")[2])
    units = "".join(chr(int(number)) if number else text.replace('""', '"') for text, number in pieces)
    return Path(units.encode("utf-16-le", "surrogatepass").decode("utf-16-le"))


def _installation(interpreter: Path) -> str:
    path = str(interpreter)
    # In pieces, because a line of VBA holds 1,023 characters.
    pieces = [macros.vba_string(path[i : i + 30]) for i in range(0, len(path), 30)]
    lines = [f'Attribute VB_Name = "{_INSTALLATION}"', "Option Explicit", "Option Private Module", ""]
    lines += ["Public Function BessInterpreter() As String", "    Dim program As String"]
    lines += [f"    program = program & {piece}" for piece in pieces]
    return "\n".join([*lines, "    BessInterpreter = program", "End Function", ""])
