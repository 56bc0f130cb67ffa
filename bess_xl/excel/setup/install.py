"""Connecting this Python to Excel for one user, and undoing that.

No Office setting is changed. Stores, downloads, settings, accounts and workbooks are never touched.
"""

import contextlib
import getpass
import importlib
import shutil
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from tenacity import Retrying, retry_if_exception

from bess_xl import folders
from bess_xl.errors import FileError, file_errors
from bess_xl.excel.addin import ADDIN_NAME, addin_interpreter, build_addin
from bess_xl.excel.commands import START_MENU
from bess_xl.excel.setup import locations, windows
from bess_xl.excel.setup.doctor import first_line, packages_remedy
from bess_xl.excel.setup.locations import Manifest
from bess_xl.progress import Progress, silent
from bess_xl.version import __version__


@dataclass(frozen=True)
class Done:
    files: list[Path] = field(default_factory=list)
    """The add-in that was installed, unless the system has no Excel; or the files that were removed."""
    warnings: list[str] = field(default_factory=list)


def install(
    *,
    addin_folder: Path | None = None,
    try_again: Callable[[FileError], bool] = lambda error: False,
    progress: Progress = silent,
) -> Done:
    """Install or upgrade. Stores, settings and accounts are not touched.

    `try_again` is asked when the add-in cannot be replaced, as while Excel has it open. Until it has been replaced,
    Excel keeps to the earlier installation.
    """
    manifest = locations.read_manifest() or Manifest()
    folder = addin_folder or (Path(manifest.addin).parent if manifest.addin else locations.startup_folder())
    addin = folder.expanduser().absolute() / ADDIN_NAME if folder else None
    done = Done([addin] if addin else [])
    try:
        if addin and addin.exists() and str(addin) not in manifest.files and not addin_interpreter(addin):
            raise FileError(f"{addin} is not a file that bess-xl made.", "Move it elsewhere, and install again.")
        manifest.make_folder(folders.cache().absolute())
        # First, because it also proves that this Python works before Excel is turned over to it.
        _prepare_python(manifest, progress)
        manifest.cache = str(folders.cache().absolute())
        manifest.save()
        if addin:
            _place_xlwings(manifest)
            _place_addin(manifest, addin, try_again)
            locations.record_interpreter(locations.interpreter())
        if locations.system() == "windows":
            done.warnings.extend(_place_shortcuts(manifest))
            if windows.runs_as_administrator():
                done.warnings.append(
                    f"This ran as an administrator, and installed bess-xl for the account {getpass.getuser()} alone. "
                    "If you use Excel under another account, run the installer from that one. "
                    "It needs no administrator."
                )
        if program := locations.program_folder():
            done.warnings.extend(_adopt_program(manifest, program))
    except OSError as error:
        raise FileError(
            f"Cannot write {error.filename or 'the files of bess-xl'}: {error.strerror or error}.",
            "Close Excel, check that the disk has space and that you may write there, and install again.",
        ) from error
    return done


def _prepare_python(manifest: Manifest, progress: Progress) -> None:
    for source, target in windows.cpp_runtime_copies():
        _copy_if_absent(manifest, source, target)
    if locations.program_folder():
        windows.start_com_cache()
    try:
        from bess_xl.excel.setup.warm_up import warm_up

        warm_up(progress)
    except ImportError as error:
        raise FileError(
            f"A package that bess-xl needs does not load: {first_line(error)}", packages_remedy()
        ) from error


def _place_shortcuts(manifest: Manifest) -> list[str]:
    try:
        for path, job in shortcuts().items():
            manifest.make_folder(path.parent)
            write_shortcut(path, job)
            manifest.add_file(path)
    except (OSError, ImportError) as error:
        return [f"The Start menu and Send To entries could not be made ({error}). The BESS tab does not need them."]
    return []


def _place_xlwings(manifest: Manifest) -> None:
    """A saved workbook names the xlwings version of its day, so an upgrade keeps the earlier versions' files."""
    if locations.system() == "macos":
        _copy_if_absent(manifest, locations.shipped_applescript(), locations.installed_applescript())
    if earlier := locations.recorded_interpreter():
        present = {dll.name for dll in locations.xlwings_dlls(locations.interpreter())}
        for dll in locations.xlwings_dlls(earlier):
            if dll.name not in present:
                with contextlib.suppress(PermissionError):  # a shared Python; the add-in serves those workbooks anyway
                    _copy_if_absent(manifest, dll, locations.interpreter().with_name(dll.name))


def _copy_if_absent(manifest: Manifest, source: Path, target: Path) -> None:
    """One that is already there belongs to someone else, such as the user's own xlwings, and outlasts us."""
    if str(target) in manifest.files or not target.exists():
        manifest.make_folder(target.parent)
        shutil.copyfile(source, target)
        manifest.add_file(target)


def _place_addin(manifest: Manifest, addin: Path, try_again: Callable[[FileError], bool]) -> None:
    manifest.make_folder(addin.parent)
    for attempt in _while_user_retries(try_again):
        with attempt:
            if manifest.addin and Path(manifest.addin) != addin:  # Excel opens only one file of a name
                remove_file(manifest, Path(manifest.addin))
            build_addin(addin, locations.interpreter())
    manifest.addin, manifest.version, manifest.xlwings_version = str(addin), __version__, locations.xlwings_version()
    manifest.add_file(addin)


def _while_user_retries(try_again: Callable[[FileError], bool]) -> Retrying:
    return Retrying(retry=retry_if_exception(lambda error: isinstance(error, FileError) and try_again(error)))


def _adopt_program(manifest: Manifest, program: Path) -> list[str]:
    """Make this environment the installer's current one, and return what could not be done."""
    warnings = []
    on_windows = locations.system() == "windows"
    command = program / "bin" / ("bess-xl.exe" if on_windows else "bess-xl")
    command.parent.mkdir(exist_ok=True)
    if command.exists():
        _discard(command)
    shutil.copy(locations.interpreter().with_name(command.name), command)
    if on_windows:
        try:
            windows.list_in_apps(program)
            manifest.listed_in_apps = True
            if windows.set_on_path(command.parent, True):
                manifest.path_entry = str(command.parent)
        except OSError:
            warnings.append(f"Windows did not let bess-xl into your PATH or list of apps. The command is {command}.")
    current = locations.interpreter().parents[1]
    for old in [*current.parent.iterdir(), *command.parent.iterdir()]:
        if old not in (current, command):
            with contextlib.suppress(OSError):  # still in use: the next upgrade takes it
                _discard(old)
    manifest.files = {path: digest for path, digest in manifest.files.items() if Path(path).exists()}
    manifest.save()
    return warnings


def _discard(path: Path) -> None:
    """Windows renames a running program but not a folder in use, so renaming first never leaves half a Python."""
    aside = path.rename(path.with_name(f"old-{uuid.uuid4().hex[:8]}"))
    with contextlib.suppress(OSError):
        if aside.is_dir():
            shutil.rmtree(aside)
        else:
            aside.unlink()


def uninstall(*, try_again: Callable[[FileError], bool] = lambda error: False) -> Done | None:
    """`None` if nothing is installed. `try_again` is asked when a file cannot be removed, as when Excel holds it."""
    manifest = locations.read_manifest()
    if manifest is None:
        return None
    done = Done()
    # The add-in first: if Excel holds it, everything that it needs is still there.
    for path in map(Path, sorted(manifest.files, key=lambda name: name != manifest.addin)):
        if path.exists() and _while_user_retries(try_again)(remove_file, manifest, path):
            done.files.append(path)
        elif path.exists():
            done.warnings.append(f"{path} has been changed since it was installed, so it stays.")
    for compiled in ("kernels", "macros") if manifest.cache else ():
        shutil.rmtree(Path(manifest.cache, compiled), ignore_errors=True)
    for folder in sorted(manifest.folders, key=len, reverse=True):
        with contextlib.suppress(OSError):  # it stays if anything else has been put in it
            Path(folder).rmdir()
    try:
        if manifest.path_entry:
            windows.set_on_path(Path(manifest.path_entry), False)
        if manifest.listed_in_apps:
            windows.unlist_from_apps()
        locations.manifest_path().unlink()
        locations.forget_interpreter()
    except OSError as error:
        raise FileError(f"Cannot finish uninstalling: {error}.", "Close Excel and try again.") from error
    return done


def remove_file(manifest: Manifest, path: Path) -> bool:
    """Remove a file if it is still ours. Excel may have saved the add-in again, and Windows a shortcut."""
    with file_errors(f"remove {path}", "Close Excel and try again."):
        rewritten = path.suffix == ".lnk" or (str(path) == manifest.addin and bool(addin_interpreter(path)))
        ours = rewritten or manifest.is_as_we_left_it(path)
        if ours:
            path.unlink()
    return ours


def shortcuts() -> dict[Path, str]:
    """The file and job of each Start menu and Send To entry. They work where Excel may not start a program.

    Windows 11 lists them without their folder, so every name says whose it is.
    """
    shell = locations.roaming_folder() / "Microsoft" / "Windows"
    names = {job: f"BESS {label}.lnk" for job, (label, _) in START_MENU.items()}
    start_menu = {shell / "Start Menu" / "Programs" / "bess-xl" / name: job for job, name in names.items()}
    return start_menu | {shell / "SendTo" / names[job]: job for job in ("run", "sensitivities", "screen", "compare")}


def write_shortcut(path: Path, job: str) -> None:
    """Raises `OSError` if Windows refuses."""
    pythoncom, shell = importlib.import_module("pythoncom"), importlib.import_module("win32com.shell.shell")
    try:
        link = pythoncom.CoCreateInstance(
            shell.CLSID_ShellLink, None, pythoncom.CLSCTX_INPROC_SERVER, shell.IID_IShellLink
        )
        # A shortcut's file keeps one copy of its target in the code page.
        link.SetPath(windows.name_in_code_page(locations.interpreter()) or str(locations.interpreter()))
        # Send To starts it in the workbook's folder, and -P keeps that off the import path.
        link.SetArguments(f"-E -P -m bess_xl desktop {job}")
        link.SetWorkingDirectory(str(Path.home()))
        link.QueryInterface(pythoncom.IID_IPersistFile).Save(str(path), True)
    except pythoncom.com_error as error:
        raise OSError(f"{path}: {error.strerror}") from error
