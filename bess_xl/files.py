"""Saving files: safe names, no result overwritten, nothing half-written."""

import itertools
import os
import re
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

from bess_xl.errors import file_errors

_WINDOWS_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|COM\d|LPT\d)\.", re.IGNORECASE)
_LONGEST_NAME = 100


def workbook_stem(node: str) -> str:
    """`<Node>_BESS`, with only characters that every file system and `cmd.exe` take as plain text."""
    name = re.sub(r"[^\w.-]", "_", node.strip())[:_LONGEST_NAME]
    if name.startswith((".", "-")) or _WINDOWS_DEVICE.match(name):
        name = "_" + name
    return f"{name}_BESS"


def free_paths(folder: Path, stem: str, suffix: str) -> Iterator[Path]:
    """`stem`, `stem_2`, `stem_3`... as far as no file has the name yet."""
    for number in itertools.count(1):
        path = folder / f"{stem}{'' if number == 1 else f'_{number}'}{suffix}"
        if not os.path.lexists(path):
            yield path


def save_new(folder: Path, stem: str, suffix: str, write: Callable[[Path], object]) -> Path:
    """Have `write` fill a scratch file, then give it the first free name. An earlier file is never replaced."""
    scratch = folder / f".bess-xl-{uuid.uuid4().hex}{suffix}"
    with file_errors(f"save in the folder {folder}", "Choose a folder that you can write to and that has free space."):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            write(scratch)
            return next(path for path in free_paths(folder, stem, suffix) if _claim(scratch, path))
        finally:
            scratch.unlink(missing_ok=True)


def replace_file(path: Path, content: bytes) -> None:
    """Replace one of our own files in one step, so that it is whole at every moment. Raises `OSError`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".bess-xl-{uuid.uuid4().hex}")
    try:
        with scratch.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def _claim(scratch: Path, path: Path) -> bool:
    """Give the finished file this name, unless another process took the name first."""
    try:
        try:
            os.link(scratch, path)
        except OSError:  # FAT drives and some network shares have no hard links. A taken name fails here too.
            path.touch(exist_ok=False)
            scratch.replace(path)
    except FileExistsError:
        return False
    return True
