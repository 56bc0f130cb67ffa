"""Where Excel, xlwings and the installer keep things on this computer, and the list of what `install` added."""

import contextlib
import dataclasses
import hashlib
import importlib.metadata
import json
import os
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from bess_xl.errors import FileError, file_errors
from bess_xl.files import replace_file

System = Literal["windows", "macos", "other"]


def system() -> System:
    known: dict[str, System] = {"win32": "windows", "darwin": "macos"}
    return known.get(sys.platform, "other")


def roaming_folder() -> Path:
    """On Windows, the folder of the user's settings and Start menu."""
    return Path(os.environ.get("APPDATA") or Path.home() / "AppData" / "Roaming")


def startup_folder() -> Path | None:
    """Excel opens the add-ins here when it starts, and trusts the folder as Office comes. `None` without Excel."""
    if system() == "windows":
        return roaming_folder() / "Microsoft/Excel/XLSTART"
    if system() == "macos":
        office = Path.home() / "Library/Group Containers/UBF8T346G9.Office"
        return office / "User Content.localized/Startup.localized/Excel"
    return None


def interpreter() -> Path:
    """This Python. Links are not resolved: that would lead out of its environment."""
    program = Path(sys.executable).absolute()
    return program.with_name("python.exe") if program.name.lower() == "pythonw.exe" else program


def program_folder() -> Path | None:
    """The installer's folder, if this Python is one that the installer made."""
    environments = interpreter().parents[1].parent
    made_by_installer = environments.name == "environments" and (environments.parent / "uv").is_dir()
    return environments.parent if made_by_installer else None


def xlwings_version() -> str:
    return importlib.metadata.version("xlwings")


def xlwings_dlls(python: Path) -> list[Path]:
    """Those of any version, in the two folders where Excel looks for them."""
    return sorted(dll for folder in python.parents[:2] for dll in folder.glob("xlwings[0-9][0-9]-*.dll"))


def shipped_applescript() -> Path:
    """Found without importing xlwings, which would load pandas."""
    return Path(str(importlib.metadata.distribution("xlwings").locate_file("xlwings")), installed_applescript().name)


def installed_applescript() -> Path:
    """Excel for Mac can run scripts from this one folder."""
    return Path.home() / "Library/Application Scripts/com.microsoft.Excel" / f"xlwings-{xlwings_version()}.applescript"


# Saved workbooks read the second line of this file for ever. A later format may add lines after it.
_FIRST_LINE = "bess-xl interpreter, format 1"


def record_path() -> Path:
    """Where workbook/study/BessStudyHost.bas looks. On macOS, Excel's home folder is its sandbox."""
    sandbox = "Library/Containers/com.microsoft.Excel/Data" if sys.platform == "darwin" else ""
    return Path.home() / sandbox / ".bess-xl" / "interpreter.txt"


def record_interpreter(interpreter: Path) -> None:
    path = record_path()
    with file_errors(f"write {path}", "Check that you may write there."):
        replace_file(path, f"\ufeff{_FIRST_LINE}\r\n{interpreter.absolute()}\r\n".encode("utf-16-le"))


def recorded_interpreter() -> Path | None:
    try:
        return Path(record_path().read_bytes().decode("utf-16-le").split("\r\n")[1])
    except (OSError, UnicodeDecodeError, IndexError):
        return None


def forget_interpreter() -> None:
    record_path().unlink(missing_ok=True)
    with contextlib.suppress(OSError):  # the folder stays if anything else is in it
        record_path().parent.rmdir()


MANIFEST_FORMAT = 1


@dataclass
class Manifest:
    version: str = ""
    """Of the bess-xl that built the add-in."""
    xlwings_version: str = ""
    addin: str = ""
    files: dict[str, str] = field(default_factory=dict)
    """Each file's SHA-256 as we left it."""
    folders: list[str] = field(default_factory=list)
    """Those that did not exist before."""
    cache: str = ""
    """The folder in which installing left compiled code."""
    path_entry: str = ""
    """What was added to the user's PATH."""
    listed_in_apps: bool = False

    def make_folder(self, folder: Path) -> None:
        new = [str(each) for each in (folder, *folder.parents) if not each.exists()]
        folder.mkdir(parents=True, exist_ok=True)
        self.folders = sorted({*self.folders, *new})

    def add_file(self, path: Path) -> None:
        self.files[str(path)] = digest(path)
        self.save()

    def is_as_we_left_it(self, path: Path) -> bool:
        return path.is_file() and self.files.get(str(path)) == digest(path)

    def save(self) -> None:
        content = {"format": MANIFEST_FORMAT} | dataclasses.asdict(self)
        replace_file(manifest_path(), json.dumps(content, indent=2).encode())


def manifest_path() -> Path:
    """Not in the data folder, which `BESS_XL_HOME` can move between an install and an uninstall."""
    return record_path().with_name("installation.json")


def read_manifest() -> Manifest | None:
    path = manifest_path()
    try:
        saved = json.loads(path.read_text("utf-8-sig"))
        if saved["format"] > MANIFEST_FORMAT:
            raise FileError(f"{path} was written by a newer version of bess-xl.", "Use that version's installer.")
        blank = dataclasses.asdict(Manifest())
        if any(type(saved[name]) is not type(value) for name, value in blank.items()):
            raise ValueError
        return Manifest(**{name: saved[name] for name in blank})
    except FileNotFoundError:
        return None
    except (OSError, ValueError, LookupError, TypeError):
        raise FileError(f"{path} cannot be read.", "Delete it, and run the installer or `bess-xl install`.") from None


def digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
