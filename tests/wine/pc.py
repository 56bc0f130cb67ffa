"""A Windows PC under Wine, and conda-forge's build of CPython for Windows to run on it."""

import json
import os
import select
import shutil
import subprocess
import tarfile
import tempfile
import time
from collections import namedtuple
from contextlib import contextmanager
from pathlib import Path

import pytest

COMPILER = "x86_64-w64-mingw32-gcc"
USER = "Zoë Łoś"
"""Two of its letters are outside the PC's code page."""

Finished = namedtuple("Finished", "code out err")

# What a Python from python.org or uv has beside it. The Visual C++ library msvcp140.dll is not among them.
_BESIDE_PYTHON = ("DLLs", "Lib", "python*.exe", "python3*.dll", "vcruntime140.dll", "vcruntime140_1.dll", "zlib.dll")
_FOR_ITS_MODULES = ("ffi*.dll", "lib*.dll", "sqlite3.dll")


def need(*programs):
    if missing := [program for program in programs if not shutil.which(program)]:
        pytest.skip(f"needs {' and '.join(missing)}")


def compile_for_windows(source, target, *options):
    subprocess.run([COMPILER, "-o", target, Path(__file__).with_name(source), *options], check=True)


def windows_python(cache):
    """A folder with `python.tar.gz`, laid out as uv's download is, and `ucrtbase.dll`. It is built once."""
    built = cache / "cpython-3.11"
    if not built.exists():
        cache.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            conda, folder = Path(scratch, "conda"), Path(scratch, "built")
            create = "micromamba create --yes --quiet --platform win-64 --override-channels --channel conda-forge"
            subprocess.run([*create.split(), "--prefix", conda, "python=3.11"], check=True)
            folder.mkdir()
            with tarfile.open(folder / "python.tar.gz", "w:gz", compresslevel=1, dereference=True) as archive:
                for path in (path for pattern in _BESIDE_PYTHON for path in conda.glob(pattern)):
                    archive.add(path, f"python/{path.name}")
                for path in (path for pattern in _FOR_ITS_MODULES for path in (conda / "Library/bin").glob(pattern)):
                    archive.add(path, f"python/DLLs/{path.name}")
            shutil.copy(conda / "ucrtbase.dll", folder)
            (folder / "version").write_text(next(conda.glob("conda-meta/python-3*")).name.split("-")[1])
            folder.rename(built)
    return built


class PC:
    def __init__(self, prefix):
        self.prefix, self.system = prefix, prefix / "drive_c/windows/system32"
        self.home = prefix / "drive_c/users" / USER
        self.environment = {"PATH": os.environ["PATH"], "HOME": str(prefix), "USER": USER, "LC_ALL": "C.UTF-8"}
        self.environment |= {"WINEPREFIX": str(prefix), "WINEDEBUG": "-all"}
        self.environment["WINEDLLOVERRIDES"] = "mscoree=;mshtml=;winemenubuilder.exe=;winedbg.exe="
        self.environment |= {name: value for name, value in os.environ.items() if name.startswith("OPENBLAS_")}

    def spelt(self, path):
        """A path as Windows programs see it."""
        drive = self.prefix / "drive_c"
        text = f"C:/{path.relative_to(drive)}" if path.is_relative_to(drive) else f"Z:{path}"
        return text.replace("/", "\\")

    def command(self, *arguments):
        return ["wine", *(self.spelt(each) if isinstance(each, Path) else str(each) for each in arguments)]

    def run(self, *arguments, **options):
        """On a busy machine Wine now and then fails to create the process. Nothing has run, so it is asked again."""
        done = self._run_once(*arguments, **options)
        printed = done.out + done.err
        unstarted = printed.startswith("Application could not be started") and "Internal error" in printed
        return self._run_once(*arguments, **options) if unstarted else done

    def _run_once(self, *arguments, cwd=None, typed=b"", timeout=1800, **variables):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)  # Wine gives Python no other handles
        environment, deadline = self.environment | variables, time.monotonic() + timeout
        with subprocess.Popen(self.command(*arguments), cwd=cwd or self.prefix, env=environment, **pipes) as process:
            process.stdin.write(typed)
            process.stdin.close()
            printed = {process.stdout: b"", process.stderr: b""}
            # Not to the end of the pipes, which a process that is left in the background holds open.
            while True:
                ended, more = process.poll() is not None, False
                for pipe in select.select(list(printed), [], [], 0.05)[0]:
                    piece = os.read(pipe.fileno(), 2**16)
                    printed[pipe], more = printed[pipe] + piece, more or bool(piece)
                if ended and not more:
                    return Finished(
                        process.returncode, *(text.decode("cp1252", "replace") for text in printed.values())
                    )
                if time.monotonic() > deadline:
                    process.kill()
                    raise TimeoutError(f"{arguments} took over {timeout} s: {list(printed.values())}")
                time.sleep(0 if more else 0.02)

    def set_registry(self, key, name, value):
        assert self.run("reg", "add", key, *(["/v", name] if name else ["/ve"]), "/d", value, "/f").code == 0

    def prepare_for_python(self, python):
        """Make it a Windows 10 without the Visual C++ runtime, on which uv finds `python` in place of its download."""
        assert self.run("winecfg", "-v", "win10").code == 0
        compile_for_windows("random_bytes.c", self.system / "bcryptprimitives.dll", "-shared", "-ladvapi32")
        shutil.copy(python / "ucrtbase.dll", self.system)  # Wine's own lacks functions that numpy needs
        for library in (*self.system.glob("msvcp140*.dll"), *self.system.glob("vcruntime140*.dll")):
            library.unlink()
        self.environment["WINEDLLOVERRIDES"] += ";ucrtbase=n,b;msvcp140,vcruntime140,vcruntime140_1=n"
        version = (python / "version").read_text()
        download = dict(zip(("major", "minor", "patch"), map(int, version.split(".")), strict=True))
        download |= {"name": "cpython", "os": "windows", "libc": "none", "arch": {"family": "x86_64"}}
        download["url"] = (python / "python.tar.gz").as_uri().replace("file://", "file:///Z:")
        downloads = self.prefix / "drive_c/downloads.json"
        downloads.write_text(json.dumps({f"cpython-{version}-windows-x86_64-none": download}))
        self.environment |= {"UV_PYTHON_DOWNLOADS_JSON_URL": self.spelt(downloads), "UV_OFFLINE": "1"}

    def wineserver(self, option):
        subprocess.run(
            ["wineserver", option], env=self.environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )


@contextmanager
def running_pc(prefix):
    """A new PC in the empty folder `prefix`. It has no screen, but its programs can make windows."""
    need("wine", "wineserver", COMPILER)
    pc = PC(prefix)
    try:
        assert pc.run("wineboot", "--init").code == 0
        pc.set_registry(r"HKCU\Software\Wine\Drivers", "Graphics", "null")
        pc.wineserver("--kill")
        pc.wineserver("--wait")
        pc.wineserver("--persistent=600")  # or each program would wait for Windows to start
        pc.run("wineboot")
        yield pc
    finally:
        pc.wineserver("--kill")
        pc.wineserver("--wait")
        shutil.rmtree(prefix)
