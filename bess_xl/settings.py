"""The user's settings: a TOML file that they may also edit by hand."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import unquote_plus

from bess_xl import folders
from bess_xl.errors import FileError, InputError, file_errors
from bess_xl.files import replace_file

SETTINGS_VERSION = 1

_SECRET_KEY = re.compile(r"password|passwd|pwd|secret|token|(api|subscription)_?key", re.IGNORECASE)
_SECRET_IN_TEXT = re.compile(r"://[^/:]*:[^@]+@|(^|[?&;=\s])(ssl)?(password|pwd)\s*=", re.IGNORECASE)


def settings_path() -> Path:
    return folders.home() / "settings.toml"


def read_settings() -> dict[str, Any]:
    """Every setting in the file, but its `version`. Without a file there are none."""
    return _parse(_text())


def update_settings(**changes: Any) -> None:
    """Set these keys, or with `None` remove them. Other keys and comments stay; a crash leaves the old file whole."""
    import tomlkit

    for key, value in changes.items():
        if _holds_secret(key, value):
            raise InputError(
                f"The setting {key} holds a password or key, and the settings file is plain text.",
                "Leave it out, and keep it in the system keyring or the environment.",
            )
    text = _text()
    _parse(text)
    document = tomlkit.parse(text)
    document["version"] = SETTINGS_VERSION
    for key, value in changes.items():
        if value is None:
            document.pop(key, None)
        else:
            document[key] = str(value) if isinstance(value, Path) else value
    path = settings_path().resolve()
    with file_errors(f"save {path}", "Check that its folder is writable and has free space."):
        replace_file(path, tomlkit.dumps(document).replace("\n", os.linesep).encode())


def _holds_secret(key: str, value: object) -> bool:
    if isinstance(value, Mapping):
        return any(_holds_secret(str(inner_key), inner) for inner_key, inner in value.items())
    if isinstance(value, list | tuple):
        return any(_holds_secret(key, inner) for inner in value)
    return value is not None and bool(_SECRET_KEY.search(key) or _SECRET_IN_TEXT.search(unquote_plus(str(value))))


def _text() -> str:
    path = settings_path()
    with file_errors(f"read {path}", "Check its permissions, or delete it."):
        if not path.exists():
            return ""
        raw = path.read_bytes()
    from bess_xl.text import decode  # Most users have no settings file, and need not wait for this.

    return decode(raw, str(path))


def _parse(text: str) -> dict[str, Any]:
    try:
        settings = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise FileError(
            f"{settings_path()} is not valid TOML: {error}.",
            r"Mend that line or delete the file. A Windows path goes in single quotes: db = 'C:\Prices\prices.db'.",
        ) from error
    version = settings.pop("version", SETTINGS_VERSION)
    if not isinstance(version, int):
        raise FileError(f"version in {settings_path()} is not a whole number.", f"Write version = {SETTINGS_VERSION}.")
    if version > SETTINGS_VERSION:
        raise FileError(
            f"{settings_path()} was written by a newer version of bess-xl: it has format {version}, "
            f"and this version knows formats up to {SETTINGS_VERSION}.",
            "Upgrade bess-xl.",
        )
    return settings
