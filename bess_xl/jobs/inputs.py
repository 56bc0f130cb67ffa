"""Gathering a job's inputs from a file, a mapping and single values."""

import os
import re
import tomllib
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bess_xl.errors import FileError, InputError, file_errors
from bess_xl.inputs import SPECS, Inputs, resolve
from bess_xl.inputs.catalogue import input_key
from bess_xl.text import decode

InputSource = Inputs | Mapping[str, Any] | str | os.PathLike[str] | None
"""Resolved inputs, values by key, or the path of a TOML file or saved workbook."""
SOLAR_FILE = "solar_file"
"""Set like an input, but it is a path, which is read at once and never kept."""
_SMALLEST_PLANT_MW = 1.0
_WINDOWS_PATH = re.compile(rf'^(\s*(?:{SOLAR_FILE}\s*=\s*|\w+\s*=\s*(?="[a-z]:\\)))"([^"\r\n]+)"', re.I | re.M)


def gather_inputs(source: InputSource = None, overrides: Mapping[str, Any] | None = None, **flags: Any) -> Inputs:
    """The preset, then `source`, then `overrides`, then each flag that is not `None`."""
    if isinstance(source, Inputs):
        changed = [key for key, spec in SPECS.items() if getattr(source, key) != getattr(spec, source.preset)]
        typed = {key: getattr(source, key) for key in (*changed, "preset")}
    elif source is None or isinstance(source, Mapping):
        typed = dict(source or {})
    else:
        typed = read_inputs_file(Path(source))
    given = {key: value for key, value in flags.items() if value is not None}
    merged = {typed_key(name): value for layer in (typed, overrides or {}, given) for name, value in layer.items()}
    solar_file = merged.pop(SOLAR_FILE, None)
    return resolve(_with_solar_file(merged, Path(solar_file)) if solar_file else merged)


def typed_key(name: str) -> str:
    return SOLAR_FILE if name.strip().lower() == SOLAR_FILE else input_key(name)


def _with_solar_file(typed: dict[str, Any], path: Path) -> dict[str, Any]:
    """The file's values become an input, so that the workbook needs neither the file nor its path.

    A utility-scale file also gives the plant's size, unless that was typed. A smaller one is a sample to be scaled up.
    """
    from bess_xl.ingest.solar import read_solar_file

    year = read_solar_file(path)
    size = {"solar_mw": round(year.output.max(), 6)} if year.in_mw and year.output.max() >= _SMALLEST_PLANT_MW else {}
    size |= {} if year.utc_offset_hours is None else {"solar_utc_offset": year.utc_offset_hours}
    return size | typed | {"solar_hourly": year.output.tolist(), "solar_source": year.source}


def is_workbook(path: Path) -> bool:
    return (path.suffix.lower().startswith(".xls") and path.is_file()) or zipfile.is_zipfile(path)


def read_inputs_file(path: Path) -> dict[str, Any]:
    if is_workbook(path):
        from bess_xl.sheets.saved_inputs import SavedWorkbook

        return SavedWorkbook(path).typed
    with file_errors(f"read the inputs file {path}", "Check its name and folder."):
        content = path.read_bytes()
    text = decode(content, path.name)
    try:
        typed = _flatten(tomllib.loads(_WINDOWS_PATH.sub(_as_written, text.replace("\xa0", " "))), path)
    except tomllib.TOMLDecodeError as error:
        raise FileError(
            f"{path.name} is not valid TOML: {error}.",
            "Put single quotes around text that holds a backslash."
            if "Unescaped '\\'" in str(error) or "hex value" in str(error)
            else 'Write one input a line, with quotes around anything but a plain number: itc_rate = "30%".',
        ) from error
    if typed.get(SOLAR_FILE):
        typed[SOLAR_FILE] = path.parent / str(typed[SOLAR_FILE])
    return typed


def _as_written(setting: re.Match[str]) -> str:
    r"""Keep the backslashes of a path such as "C:\temp\new.csv", in which TOML would find a tab and a new line."""
    lone = "\\" in re.sub(r"\\\\|\\u[0-9a-fA-F]{4}", "", setting[2])
    return setting[1] + '"' + setting[2].replace("\\", "\\\\") + '"' if lone else setting[0]


def _flatten(table: Mapping[str, Any], path: Path) -> dict[str, Any]:
    """Headings such as `[finance]` only group inputs for the reader."""
    flat: dict[str, Any] = {}
    for name, value in table.items():
        for key, entry in (_flatten(value, path) if isinstance(value, dict) else {typed_key(name): value}).items():
            if key in flat:
                raise InputError(f"{path.name} sets {key} twice.", "Keep one of the two.")
            flat[key] = entry
    return flat
