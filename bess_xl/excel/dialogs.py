"""What a command needs from the place where its user is, and how a console window provides it."""

import getpass
import importlib
import os
import re
import subprocess
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Protocol

from bess_xl.errors import Cancelled, InputError
from bess_xl.excel.destination import studies_folder
from bess_xl.progress import Progress

FileKind = tuple[str, str]
"""A file dialog's name for some files, and their patterns."""
PRICE_FILES: FileKind = ("Price files", "*.csv;*.txt;*.zip;*.gz;*.xlsx;*.xls;*.parquet;*.json")
STUDIES: FileKind = ("Studies", "*.xlsm;*.xlsx;*.toml")


class Declined(Cancelled):
    """The user pressed Cancel in a dialog, and needs no message to say so."""

    def __init__(self) -> None:
        super().__init__("Cancelled.")


class Dialogs(Protocol):
    """Each question raises `Declined` on Cancel. An empty answer counts as Cancel."""

    def tell(self, message: str, details: list[str] | None = None, *, alarming: bool = False) -> None: ...

    def confirm(self, question: str, details: list[str] | None = None, *, risky: bool = False) -> bool:
        """With `risky`, the Enter key alone answers No."""

    def text(self, question: str, suggestion: str = "") -> str: ...

    def secret(self, question: str) -> str:
        """A password or key, hidden while it is typed."""

    def files(self, kind: FileKind = PRICE_FILES) -> list[str]: ...

    def show(self, path: Path) -> None:
        """Open a file that a job has just made."""

    def progress(self) -> AbstractContextManager[Progress]: ...

    def store_changed(self) -> None:
        """Bring whatever shows the store's contents up to date."""


def answered(answer: object) -> str:
    if not str(answer or "").strip():
        raise Declined
    return str(answer)


def paragraphs(lines: list[str]) -> list[str]:
    """Each line with the indented lines that follow it."""
    return re.split(r"\n(?! )", "\n".join(lines)) if lines else []


class ConsoleDialogs(Dialogs):
    def __init__(self, paths: list[Path], progress_bar: Callable[[], AbstractContextManager[Progress]]) -> None:
        """`paths` are the files that were sent to the shortcut, if any."""
        self._paths, self._progress_bar = paths, progress_bar

    def tell(self, message: str, details: list[str] | None = None, *, alarming: bool = False) -> None:
        print("\n\n".join([message, *(details or [])]), end="\n\n", flush=True)

    def confirm(self, question: str, details: list[str] | None = None, *, risky: bool = False) -> bool:
        asked = "\n\n".join([*(details or []), f"{question}\nType yes or no."])
        while (answer := self.text(asked, "no" if risky else "yes").strip().lower()) not in ("y", "yes", "n", "no"):
            asked = "Type yes or no."
        return answer.startswith("y")

    def text(self, question: str, suggestion: str = "") -> str:
        try:
            return answered(input(f"\n{question}{f' [{suggestion}]' * bool(suggestion)} ") or suggestion)
        except EOFError:
            raise Declined from None

    def secret(self, question: str) -> str:
        print(f"\n{question}", flush=True)
        return answered(getpass.getpass("Nothing shows as you type: "))

    def files(self, kind: FileKind = PRICE_FILES) -> list[str]:
        sent, self._paths = self._paths, []
        return [str(path) for path in sent or pick_files(kind, studies_folder() if kind == STUDIES else Path.home())]

    def show(self, path: Path) -> None:
        self.tell(f"Opening {path}" if open_file(path) else f"No program was found to open {path}")

    def progress(self) -> AbstractContextManager[Progress]:
        return self._progress_bar()

    def store_changed(self) -> None:
        """A console shows nothing of the store. A study gets its new node list at its next run."""


def open_file(path: Path) -> bool:
    """Open a file as a double-click would, and say whether the system had a program for it."""
    try:
        if sys.platform == "win32":
            os.startfile(path)
        else:
            opener = "open" if sys.platform == "darwin" else "xdg-open"
            subprocess.Popen([opener, path], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    except OSError:
        return False
    return True


def pick_files(kind: FileKind, folder: Path) -> list[Path]:
    if sys.platform != "win32":
        raise InputError("No file was given.", "Name it after the job, as in `bess-xl desktop run STUDY.xlsm`.")
    win32con, win32gui = importlib.import_module("win32con"), importlib.import_module("win32gui")
    try:
        chosen = win32gui.GetOpenFileNameW(
            Title=f"bess-xl: {kind[0].lower()}",
            Filter="\0".join([*kind, "All files", "*.*", ""]),
            InitialDir=str(folder),
            MaxFile=1_000_000,
            Flags=win32con.OFN_EXPLORER
            | win32con.OFN_ALLOWMULTISELECT
            | win32con.OFN_FILEMUSTEXIST
            | win32con.OFN_NOCHANGEDIR,
        )[0]
    except win32gui.error as error:
        if error.winerror:
            raise
        raise Declined from None
    # One file comes as its path, and several as their folder and then their names.
    first, *names = chosen.split("\0")
    return [Path(first, name) for name in names] or [Path(first)]
