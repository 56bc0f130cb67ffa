"""The last release's code, taken from git, as a peer for today's."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

from synthetic_store import DATA, bench_folder

COMMIT = "e34d325"
PROJECT = Path(__file__).resolve().parents[1]


def release_folder() -> Path:
    folder = bench_folder() / f"release_{COMMIT}"
    if not folder.exists():
        archive = subprocess.run(["git", "archive", COMMIT], cwd=PROJECT, check=True, capture_output=True).stdout
        unfinished = folder.with_suffix(f".{os.getpid()}")
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(unfinished, filter="data")
        unfinished.rename(folder)
    return folder


def release_environment() -> dict[str, str]:
    """With these variables, `python -m bess_xl` runs the release, whatever the current folder."""
    return os.environ | {"PYTHONPATH": str(release_folder()), "PYTHONSAFEPATH": "1"}


def release_store(nodes: int) -> Path:
    """The synthetic store as the release builds it, because it cannot read today's format."""
    folder = release_folder() / "benchmarks"
    variables = {"PYTHONPATH": os.pathsep.join(map(str, (folder.parent, folder))), "BESS_XL_TEST_DATA": str(DATA)}
    build = f"from synthetic_store import full_store; full_store({nodes})"
    environment = release_environment() | variables | {"BESS_XL_BENCH": str(folder)}
    subprocess.run([sys.executable, "-c", build], env=environment, check=True)
    return folder / f"synthetic_{nodes}.db"
