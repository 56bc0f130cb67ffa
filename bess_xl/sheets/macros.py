"""The macro project of a workbook or the add-in, built from workbook/, the function wrappers and xlwings' bridge."""

import contextlib
import hashlib
import importlib.util
import json
import re
import tempfile
from collections.abc import Mapping
from pathlib import Path

import xlsxwriter

from bess_xl import folders
from bess_xl.files import replace_file
from bess_xl.sheets.pages.functions import SIGNATURES, Signature
from bess_xl.version import __version__


def vba_project(code_names: list[str]) -> bytes:
    """`vbaProject.bin` for a study workbook whose sheets have these code names: Sheet1, Sheet2..."""
    sources = modules("study")
    key = hashlib.sha256(json.dumps([__version__, code_names, sources]).encode()).hexdigest()[:32]
    kept = folders.cache() / "macros" / f"{key}.bin"
    with contextlib.suppress(OSError):
        content = kept.read_bytes()
        digest, project = content[:32], content[32:]
        if hashlib.sha256(project).digest() == digest:
            return project

    project = build_project(sources, code_names)
    with contextlib.suppress(OSError):  # without a cache it only takes longer
        replace_file(kept, hashlib.sha256(project).digest() + project)
    return project


def build_project(modules: Mapping[str, str], code_names: list[str]) -> bytes:
    """A project with these modules, and one for the workbook and each sheet, as Excel makes them."""
    from pyopenvba import ExcelFile

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "project.xlsm"
        with xlsxwriter.Workbook(path) as workbook:
            for _ in code_names:
                workbook.add_worksheet()
        with ExcelFile(path) as file:
            project = file.add_vba_project()
            documents = project.module_names()
            if set(documents) != {"ThisWorkbook", *code_names}:
                raise ValueError(f"The code names must be those that Excel gives: {documents}")
            for name, text in modules.items():
                (file.set_module if name in documents else project.add_module)(name, text.replace("\n", "\r\n"))
            file.save()
        with ExcelFile(path) as file:
            return file.vba_project_bytes()


# xlwings' own settings, log reader, file test and error dialog are left out: workbook/*.bas stand in for them.
_BRIDGE_PROCEDURES = (
    "RunPython", "ExecuteMac", "ExecuteWindows", "CleanUp", "XLPyCommand", "XLPyLoadDLL", "XLPy", "WScript",
    "FileExists", "FileOrFolderExistsOnMac", "ParentFolder", "CreateGUID", "CheckConda",
)  # fmt: skip

# (pattern, replacement, times). The count makes a new xlwings fail the build, and not lose a safeguard unnoticed.
_BRIDGE_EDITS = (
    (
        r"^#Const App = .*$",
        'Option Private Module\n#Const App = "Microsoft Excel"\n\'Shortened and edited by bess-xl.',
        1,
    ),
    # Python starts only for one of our own constant commands.
    (r"^    SourcePythonCommand = PythonCommand$", r"    BessBeforePython\n\g<0>", 1),
    (r"^    (' Transform paths|Dim WaitOnReturn .*)$", r"    BessUsePermit\n\g<0>", 2),
    # A sheet named *.py is not code to run.
    (r"uses_embedded_code = True$", "uses_embedded_code = False", 1),
    # No workbook's path reaches the shell, and neither its folder nor the current one joins the import path.
    (r"^( +)PYTHONPATH = AddExcelDir & .*$", r'\1PYTHONPATH = "false"', 3),
    (r"ToPosixPath\((ThisWorkbook\.FullName|PYTHON_MAC)\)", r"\1", 3),
    (r"^ +KillFileOnMac .*\n", "", 1),
    (r'" -B -c ', '" -E -P -c ', 2),
    # Windows looks for a bare cmd.exe in the current folder first.
    (r'"cmd\.exe ', r'Environ("SystemRoot") & "\\System32\\cmd.exe ', 3),
    # Environ and Kill garble a user's name that is outside the Windows code page.
    (r'Environ\("Temp"\)', 'BessVariable("TEMP")', 1),
    (r"(has been shown\n +On Error Resume Next\n +)Kill LOG_FILE", r"\1BessDeleteLog LOG_FILE", 1),
    # xlwings' AppleScript does not quote the interpreter, and ours lies under "Application Support".
    (r'"\|" \+ PythonInterpreter$', r'''"|'" + Replace(PythonInterpreter, "'", "'\\''") + "' -E -P"''', 1),
)


def modules(host: str) -> dict[str, str]:
    """Every module by name, for the host `study` or `addin`."""
    folder = folders.shipped("workbook")
    files = [*folder.glob("*.bas"), *(folder / host).glob("*.bas"), *(folder / host).glob("*.cls")]
    ours = {path.stem: path.read_text(encoding="ascii") for path in sorted(files)}
    wrappers = "\n".join(['Attribute VB_Name = "BessFunctions"', "Option Explicit", "", *map(_wrapper, SIGNATURES)])
    return ours | {"BessFunctions": wrappers, "BessFunctionHelp": _wizard_help(), "xlwings": _bridge()}


def vba_string(text: str) -> str:
    """An expression for this text. A module is kept in one code page, so anything but ASCII is spelt by number."""
    parts = []
    for plain, other in re.findall(r"([ -~]+)|(.)", text, re.DOTALL):
        units = other.encode("utf-16-le")
        parts += [f"ChrW({int.from_bytes(units[i : i + 2], 'little')})" for i in range(0, len(units), 2)]
        parts += ['"' + plain.replace('"', '""') + '"'] * bool(plain)
    return " & ".join(parts) or '""'


def _wrapper(signature: Signature) -> str:
    name, arguments = signature.name, signature.arguments
    declared = ", ".join(f"{'' if each.required else 'Optional '}ByVal {each.name} As Variant" for each in arguments)
    passed = ", ".join(f"BessArgument({each.name})" for each in arguments)
    return (
        f"Public Function {name}({declared}) As Variant\n"
        f'    {name} = BessFunction("{name}", Array({passed}))\n'
        "End Function\n"
    )


def _wizard_help() -> str:
    lines = ['Attribute VB_Name = "BessFunctionHelp"', "Option Explicit", "Option Private Module", ""]
    lines += ["Public Sub BessDescribeFunctions()", "    Dim owner As String", "    On Error Resume Next"]
    lines += ["""    owner = "'" & Replace(ThisWorkbook.Name, "'", "''") & "'!\""""]
    for signature in SIGNATURES:
        helps = ", _\n        ".join(vba_string(argument.help) for argument in signature.arguments)
        lines += [
            f'    Application.MacroOptions Macro:=owner & "{signature.name}", Category:="BESS", _',
            f"        Description:={vba_string(signature.help)}, ArgumentDescriptions:=Array( _\n        {helps})",
        ]
    return "\n".join([*lines, "End Sub", "", _takes_days()])


def _takes_days() -> str:
    dated = [each.name for each in SIGNATURES if any(argument.name.endswith("_day") for argument in each.arguments)]
    return (
        "Public Function BessTakesDays(ByVal functionName As String) As Boolean\n"
        f'    BessTakesDays = InStr(" {" ".join(dated)} ", " " & functionName & " ") > 0\n'
        "End Function\n"
    )


def _bridge() -> str:
    """xlwings' standalone module, under its licence, from the installed package. Importing that would load pandas."""
    package = importlib.util.find_spec("xlwings")
    assert package is not None and package.origin is not None
    source = Path(package.origin).with_name("xlwings.bas").read_text(encoding="utf-8")
    found = re.finditer(r"^(?:Public |Private )?(Function|Sub) (\w+)\(.*?^End \1\n", source, re.MULTILINE | re.DOTALL)
    procedures = {match[2]: match for match in found}
    declarations = source[: procedures["RunPython"].start()]
    text = declarations + "\n".join(procedures[name][0] for name in _BRIDGE_PROCEDURES)
    for pattern, replacement, times in _BRIDGE_EDITS:
        text, count = re.subn(pattern, replacement, text, flags=re.MULTILINE)
        if count != times:
            raise RuntimeError(f"xlwings.bas has {pattern} {count} times, not {times}: this is another xlwings.")
    return text
