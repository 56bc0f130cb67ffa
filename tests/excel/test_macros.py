"""The macro projects as files, and what they let start."""

import re
import subprocess
import sys
from pathlib import Path
from unittest import mock
from xml.etree import ElementTree

import pytest
from oletools.olevba import VBA_Parser
from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.exceptions import VBARuntimeError
from pyopenvba.interpreter._parse import parse_module
from pyopenvba.interpreter._preprocess import strip_directives
from xlwings import mac_dict

from bess_xl.errors import FileError
from bess_xl.excel import application, buttons, ribbon
from bess_xl.excel.addin import addin_interpreter, build_addin
from bess_xl.excel.setup.locations import forget_interpreter, record_interpreter, record_path, recorded_interpreter
from bess_xl.sheets import macros
from bess_xl.sheets.engine.sheet_xml import read_parts
from bess_xl.sheets.pages.inputs import BUTTONS
from tests.excel.stand_in import running_excel
from tests.excel.workbooks import status
from tests.platforms import not_on_windows

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:oletools")

SHARED = {"BessBridge", "BessFiles", "BessFunctions", "BessFunctionHelp", "xlwings", "ThisWorkbook"}
LABELS = ["New Study", "Find Node", "Run Model", "Sensitivities", "Screen Nodes", "Compare Sites"]
LABELS += ["Import Prices", "Download Prices"]
LABELS += ["Remove Prices", "Database Settings", "Load Outlook", "Outlooks", "Remove Outlook"]
LABELS += ["Save for Email", "Save as PDF", "Copy with Macros", "Diagnose", "Problem Report"]
PLATFORMS = [{"Mac": True, "Win64": False, "MAC_OFFICE_VERSION": 16}, {"Win64": True}, {"Win64": False}]


def listed_by_olevba(path):
    parser = VBA_Parser(str(path))
    try:
        return {name.rpartition(".")[0]: code for _, _, name, code in parser.extract_macros()}
    finally:
        parser.close()


def plant_traps(folder):
    """Files that would take over a careless start. Each only leaves a mark."""
    for name in ("xlwings.py", "bess_xl.py", "sitecustomize.py"):
        (folder / name).write_text(f"open({str(folder / 'sprung')!r}, 'w')")
    for name in ("xlwings.conf", "bess-xl.conf"):
        (folder / name).write_text(f'"INTERPRETER_WIN","{folder}/other.exe"\n"PYTHONPATH","{folder}"\n')


def test_olevba_lists_the_modules_and_a_workbook_names_no_interpreter(light_template, built_addin):
    study, addin = listed_by_olevba(light_template), listed_by_olevba(built_addin)
    sheets = re.findall(rb'codeName="(Sheet\d+)"', b"".join(read_parts(light_template).values()))
    assert set(study) == SHARED | {"BessButtons", "BessStudyHost", *(name.decode() for name in sheets)}
    assert set(addin) == SHARED | {"BessRibbon", "BessAddinHost", "BessInstallation", "Sheet1"}
    assert "Copyright (C) 2014-present, Zoomer Analytics LLC." in study["xlwings"]
    text = "".join(study.values())
    assert sys.prefix not in text and not re.search(r"Auto_Open|Workbook_Open", text)


def test_the_add_in_passes_the_audit_and_its_ribbon_has_every_command(built_addin):
    audit = subprocess.run([Path(sys.executable).with_name("openxml-audit"), built_addin], capture_output=True)
    assert audit.returncode == 0, audit.stdout
    parts = read_parts(built_addin)
    assert b"addin.macroEnabled" in parts["[Content_Types].xml"] and b"customUI/customUI.xml" in parts["_rels/.rels"]
    controls = [
        each.attrib for each in ElementTree.fromstring(parts["customUI/customUI.xml"]).iter() if each.get("onAction")
    ]
    assert [control["label"] for control in controls] == LABELS
    commands = dict(
        re.findall(r'Case "(\w+)": BessCommand = PREFIX & "(\w+)\(\)"', listed_by_olevba(built_addin)["BessAddinHost"])
    )
    assert commands == {control["id"]: control["id"] for control in controls}
    assert all(callable(getattr(ribbon, name)) for name in commands)


@pytest.mark.parametrize("host", ["study", "addin"])
def test_the_vba_parses_everywhere_and_its_names_are_all_defined_once(host):
    """VBA compiles a whole module before it runs any of it, so one missing name would stop every button."""
    modules = macros.modules(host)
    whole_bridge = Path(mac_dict.__file__).with_name("xlwings.bas").read_text()
    known = {name.lower() for name in re.findall(r"^(?:Public |Private )?(?:Function|Sub) (\w+)", whole_bridge, re.M)}
    for platform in PLATFORMS:
        sources = {name: strip_directives(text, constants=platform) for name, text in modules.items()}
        parsed = [parse_module(text, name=name) for name, text in sources.items()]
        defined = [each.name.lower() for module in parsed for each in module.procedures] + ["bessinterpreter"] * (
            host == "addin"
        )
        names = defined + [name.lower() for name in modules]
        assert len(set(names)) == len(names)
        code = re.sub(r'"[^"\n]*"|\'.*|Attribute .*|\.\w+', "", "\n".join(sources.values())).lower()
        used = {word for word in re.findall(r"\w+", code) if word in known or re.fullmatch(r"bess[a-z]+", word)}
        assert used <= set(defined)
    for name, text in modules.items():
        assert text.isascii() and max(map(len, text.splitlines())) < 1024
        assert name == "xlwings" or "\nOption Explicit\n" in f"\n{text}"


def test_the_buttons_run_in_the_plain_interpreter_with_constant_commands(light_template):
    excel = ExcelApplication.open(light_template)
    excel.add_module("Sub RunPython(code)\nDebug.Print code\nEnd Sub", name="xlwings")
    macros = ["RunModel", "RunSensitivities", "ScreenNodes", "SavePdf"]
    assert {macro for _, macro in BUTTONS} <= set(macros)
    for macro in macros:
        excel.run(macro)
    functions = (buttons.run_model, buttons.run_sensitivities, buttons.screen_nodes, buttons.save_pdf)
    assert excel.console == [f"from bess_xl.excel import buttons; buttons.{each.__name__}()" for each in functions]


def test_nothing_in_or_beside_a_workbook_chooses_what_starts(excel, book, template, built_addin):
    plant_traps(template.parent)
    book.sheets.add("xlwings.conf")["A1"].value = [["INTERPRETER_WIN", "other.exe"], ["PYTHONPATH", "."]]
    book.sheets.add("buttons.py")
    excel.starts_python = False
    for _ in ("by itself", "through the add-in"):
        excel.press(book, "RunModel")
        book.macro("BESS_FINANCE")(9e6)
        excel.open(built_addin)

    assert [re.search('--wb="(.*?)"', command)[1] for command in excel.commands] == [template.name, "bess-xl.xlam"]
    assert len(excel.function_servers) == 1
    for command in [*excel.commands, *excel.function_servers]:
        assert command.startswith("C:\\Windows\\System32\\cmd.exe ") and str(template.parent) not in command
        assert Path(re.search(r'"([^"]+)" -E -P -c "import ', command)[1]).samefile(sys.executable)
        assert 'prepare_sys_path(\\"false\\")' in command


def test_a_workbook_cannot_call_the_add_ins_bridge_itself(ribbon):
    ribbon.app.books.add()
    addin = next(iter(ribbon.projects.values())).interpreter
    for procedure, arguments in [("RunPython", ["print(1)"]), ("ExecuteWindows", [False, "print(1)", "python"])]:
        with pytest.raises(VBARuntimeError, match="Only the bess-xl buttons"):
            addin.run(procedure, arguments)
    addin.run("BessButton", ["diagnose(); print(1)", ribbon.application.active_book])
    ribbon.in_cell = True
    assert addin.run("BessAskText", ["Password?", "", ""]) == addin.run("BessSaveCopy", [False]) == ""
    assert addin.run("ReadFile", [__file__]) == addin.run("BessFileText", [__file__, False]) == ""
    assert not ribbon.commands and not ribbon.messages


def test_a_name_that_the_shell_would_read_is_refused(excel, template):
    book = excel.open(template.rename(template.with_name("a=%b%.xlsm")))
    excel.press(book, "RunModel")
    assert status(book).startswith("Save this workbook under a name without") and not excel.commands


def test_a_python_outside_the_code_page_is_started_by_its_short_name(excel, book, user):
    python = user / "python.exe"
    python.touch()
    record_interpreter(python)
    assert isinstance(book.macro("BESS_FINANCE")(9e6), float)
    assert "~" in excel.function_servers.pop()


@not_on_windows("it runs the line in a POSIX shell")
def test_on_macos_the_command_survives_the_shell_and_ignores_the_current_folder(user, template):
    """The shell line is put together as xlwings' AppleScript does it, and really run."""
    python = user / "Application Support" / "python"
    python.parent.mkdir()
    python.write_text(f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
    python.chmod(0o755)
    record_interpreter(python)
    plant_traps(template.parent)
    with running_excel(mac=True) as excel:
        book = excel.open(template)
        excel.press(book, "RunModel")
        assert book.macro("BESS_NODES")() == "#BESS! The worksheet functions need Excel for Windows."
    import_path, interpreter, command, *_ = excel.commands[0].split("|")
    assert command == "from bess_xl.excel import buttons; buttons.run_model()"
    code = (
        f"import xlwings.utils;xlwings.utils.prepare_sys_path('{import_path}');import bess_xl;print(bess_xl.__file__)"
    )
    line = f'{interpreter} -B -u -W ignore -c "{code}"'
    finished = subprocess.run(
        line, shell=True, cwd=template.parent, env={"PYTHONPATH": "."}, capture_output=True, text=True
    )
    assert finished.stdout.endswith("bess_xl/__init__.py\n"), finished.stderr
    assert not template.with_name("sprung").exists()


def test_the_applescript_words_are_in_excels_dictionary(monkeypatch):
    monkeypatch.setattr(application, "ON_MAC", True)
    thing = mock.Mock()
    application.location(thing), application.hide_rows(thing, True)
    application.is_protected(thing), application.clear_filter(thing), application.counts_from_1904(thing)
    used = {word for call in thing.api.mock_calls for word in call[0].split(".")} - {"get", "set"}
    assert len(used) == 7 and used <= {entry[0] for entry in mac_dict.properties + mac_dict.commands}


def test_the_interpreter_is_kept_whatever_its_name(user, tmp_path):
    odd = tmp_path / ('Łukasz "Ł" 😀 ' * 12) / "python.exe"
    addin = tmp_path / "new" / "bess-xl.xlam"
    build_addin(addin, odd)
    assert addin_interpreter(addin) == odd and [path.name for path in addin.parent.iterdir()] == [addin.name]
    addin.write_text("damaged")
    assert addin_interpreter(addin) is None
    with pytest.raises(FileError, match="Close Excel"):
        build_addin(addin / "bess-xl.xlam", odd)

    record_interpreter(odd)
    assert recorded_interpreter() == odd
    forget_interpreter()
    assert recorded_interpreter() is None and not record_path().parent.exists()


def test_the_project_is_cached_by_its_sources_and_a_damaged_cache_is_rebuilt(tmp_path, monkeypatch):
    monkeypatch.setenv("BESS_XL_CACHE", str(tmp_path))
    builds = []
    monkeypatch.setattr(macros, "build_project", lambda *_: builds.append(1) or b"project %d" % len(builds))
    assert [macros.vba_project(["Sheet1"]) for _ in range(2)] == [b"project 1"] * 2
    kept = next((tmp_path / "macros").iterdir())
    kept.write_bytes(kept.read_bytes()[:-1])
    assert macros.vba_project(["Sheet1"]) == b"project 2"
    monkeypatch.setattr(macros, "SIGNATURES", ())
    assert macros.vba_project(["Sheet1"]) == b"project 3"
