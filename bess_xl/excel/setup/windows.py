"""What bess-xl needs of Windows: the registry, and what Python's packages lack on a company PC.

Two things are written to the registry, both for this user alone: PATH, and an entry under Installed apps. Office's keys
are only ever read.
"""

import contextlib
import ctypes
import importlib
import importlib.util
import shutil
import sys
from pathlib import Path
from typing import Any

from bess_xl.version import __version__

_CPP_RUNTIME = "msvcp140.dll"
# The folders of numba's modules that we load and that import the runtime. Windows looks beside a module first.
_NUMBA_FOLDERS = (".", "core/typeconv", "np/ufunc")


def cpp_runtime_copies() -> list[tuple[Path, Path]]:
    """The (source, target) files that give numba the Visual C++ runtime, if Windows has none.

    Microsoft's own installer needs an administrator, but llvmlite's wheel holds the same library under another name.
    """
    numba, llvmlite = _package_folder("numba"), _package_folder("llvmlite")
    if numba is None or llvmlite is None or _windows_has(_CPP_RUNTIME):
        return []
    sources = sorted(llvmlite.with_name("llvmlite.libs").glob("msvcp140-*.dll"))[:1]
    return [(source, numba / folder / _CPP_RUNTIME) for source in sources for folder in _NUMBA_FOLDERS]


def start_com_cache() -> None:
    """Give pywin32 an empty cache inside this environment.

    It would otherwise share one in the temporary folder, where a clean-up damages it and no reinstallation reaches.
    """
    if win32com := _package_folder("win32com"):
        shutil.rmtree(win32com / "gen_py", ignore_errors=True)
        (win32com / "gen_py").mkdir(exist_ok=True)


def damaged_com_caches() -> list[Path]:
    """The folders of pywin32's cache that have lost their `__init__.py`. Each call to Excel then fails."""
    cache = Path(importlib.import_module("win32com").__gen_path__)
    libraries = (folder for folder in cache.glob("*x*x*x*") if folder.is_dir())
    return [folder for folder in libraries if not (folder / "__init__.py").is_file()]


def name_in_code_page(path: Path) -> str | None:
    """The path, or else its short form, if either can be given to xlwings' DLL, which takes no other letters."""
    if sys.platform != "win32":
        return str(path)
    short = ctypes.create_unicode_buffer(32_768)
    ctypes.windll.kernel32.GetShortPathNameW(str(path), short, len(short))
    names = (str(path), short.value)
    return next((name for name in names if name and name.encode("mbcs", "replace").decode("mbcs") == name), None)


def runs_as_administrator() -> bool:
    return sys.platform == "win32" and bool(ctypes.windll.shell32.IsUserAnAdmin())


def _windows_has(library: str) -> bool:
    if sys.platform == "win32":
        try:
            ctypes.WinDLL(library)
        except OSError:
            return False
    return True


def _package_folder(name: str) -> Path | None:
    """Found without importing it, which may be what fails."""
    package = importlib.util.find_spec(name)
    return Path(package.origin).parent if package and package.origin else None


USER, MACHINE = "HKEY_CURRENT_USER", "HKEY_LOCAL_MACHINE"
_APP = r"Software\Microsoft\Windows\CurrentVersion\Uninstall\bess-xl"
_ENVIRONMENT = "Environment"


def _winreg() -> Any:
    return importlib.import_module("winreg")


def read_registry(key: str, name: str, root: str = USER) -> Any:
    """A value, or `None` if there is none."""
    winreg = _winreg()
    try:
        with winreg.OpenKey(getattr(winreg, root), key) as opened:
            return winreg.QueryValueEx(opened, name)[0]
    except OSError:
        return None


def list_in_apps(program: Path) -> None:
    winreg = _winreg()
    texts = {
        "DisplayName": "bess-xl",
        "DisplayVersion": __version__,
        "InstallLocation": str(program),
        "UninstallString": f'"{program / "uninstall.cmd"}"',
    }
    with winreg.CreateKey(winreg.HKEY_CURRENT_USER, _APP) as key:
        for name, text in texts.items():
            winreg.SetValueEx(key, name, 0, winreg.REG_SZ, text)
        for name in ("NoModify", "NoRepair"):
            winreg.SetValueEx(key, name, 0, winreg.REG_DWORD, 1)


def unlist_from_apps() -> None:
    with contextlib.suppress(FileNotFoundError):
        _winreg().DeleteKey(_winreg().HKEY_CURRENT_USER, _APP)


def set_on_path(folder: Path, wanted: bool) -> bool:
    """Add a folder to the end of the user's PATH, or take it out, and say whether that changed anything.

    The other entries keep their spelling, their order and their unexpanded variables.
    """
    winreg = _winreg()
    with winreg.CreateKey(winreg.HKEY_CURRENT_USER, _ENVIRONMENT) as key:
        try:
            path, kind = winreg.QueryValueEx(key, "Path")
        except FileNotFoundError:
            path, kind = "", winreg.REG_EXPAND_SZ
        entries = path.split(";") if path else []
        others = [entry for entry in entries if entry.rstrip("\\").lower() != str(folder).lower()]
        if wanted == (others != entries):
            return False
        winreg.SetValueEx(key, "Path", 0, kind, ";".join([*others, str(folder)] if wanted else others))
    if sys.platform == "win32":  # Without this, new terminals see the change only after the next sign-in.
        every_window, setting_change, abort_if_hung = 0xFFFF, 0x1A, 0x2
        ctypes.windll.user32.SendMessageTimeoutW(
            every_window, setting_change, 0, _ENVIRONMENT, abort_if_hung, 1000, None
        )
    return True
