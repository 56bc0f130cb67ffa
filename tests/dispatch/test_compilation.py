import os
import shutil
import subprocess
import sys
from pathlib import Path

import bess_xl

RUN_A_KERNEL = """
from bess_xl.dispatch.kernels.foresight import workspace as kernel
assert kernel(24).shape == (6, 50)
print(sum(kernel.stats.cache_hits.values()), kernel.py_func.__code__.co_filename)
"""


def python(code, folder, **variables):
    environment = os.environ | {key: str(value) for key, value in variables.items()}
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_compiled_code_is_cached_outside_an_install_that_cannot_be_written(tmp_path):
    install = shutil.copytree(
        Path(bess_xl.__file__).parent, tmp_path / "bess_xl", ignore=shutil.ignore_patterns("__pycache__")
    )
    # Root ignores permissions, but nobody can make a folder where a file is.
    kernels = install / "dispatch" / "kernels"
    (kernels / "__pycache__").touch()

    def hits(**variables):
        found, source = python(RUN_A_KERNEL, tmp_path, **{"BESS_XL_CACHE": tmp_path / "cache"} | variables)
        assert Path(source).is_relative_to(install)
        return int(found)

    assert [hits(), hits()] == [0, 1]
    assert list((tmp_path / "cache").rglob("*.nbc")) and not list(install.rglob("*.nbc"))

    with (kernels / "forecast.py").open("a") as other_kernel:
        other_kernel.write("# a new version\n")
    assert hits() == 0

    nowhere = kernels / "__pycache__" / "cache"
    assert hits(BESS_XL_CACHE=nowhere, XDG_CACHE_HOME=nowhere, HOME=nowhere) == 0


def test_a_cached_kernel_loads_without_the_compiler(tmp_path):
    code = RUN_A_KERNEL + "import sys; print('numba.np.linalg' in sys.modules)"
    compiled, loaded = (python(code, tmp_path, BESS_XL_CACHE=tmp_path)[-1] for _ in range(2))
    assert (compiled, loaded) == ("True", "False")
