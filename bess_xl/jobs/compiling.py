"""Compiling the dispatch kernels ahead of their first use, in several processes and with progress shown.

numba compiles one function at a time in a process, and says nothing meanwhile. Kernels that are not prepared here, or
whose preparation fails, are compiled when they are first called. After a failure, the next job prepares them again.
"""

import contextlib
import gc
import os
import subprocess
import sys
import time
from datetime import date
from typing import Any

from bess_xl.dispatch.kernels import cache_folder
from bess_xl.progress import Progress, silent

_ENERGY_ALONE: dict[str, Any] = {"ancillary_services": False}
GROUPS: tuple[list[dict[str, Any]], ...] = (
    [{"strategy": "optimal"}, {"strategy": "optimal"} | _ENERGY_ALONE],
    [_ENERGY_ALONE, {"strategy": "windows"}],
)
"""Changes to the default battery that reach what a default study needs. Each group takes about as long to compile."""
KERNELS = 13
"""About how many the groups compile."""


def compile_kernels(progress: Progress = silent) -> None:
    """Returns at once if this version's kernels have been compiled before, or if there is nowhere to keep them."""
    folder = cache_folder()
    done = folder / "compiled"
    if done.exists():
        return
    variables = {"BESS_XL_CACHE": str(folder.parents[1]), "PYTHONPATH": os.pathsep.join(sys.path)}
    with contextlib.suppress(OSError), contextlib.ExitStack() as running:
        folder.mkdir(parents=True, exist_ok=True)
        workers = [running.enter_context(_worker(group, variables)) for group in range(len(GROUPS))]
        for worker in workers:
            running.callback(worker.kill)
        began = time.monotonic()
        while any(worker.poll() is None for worker in workers):
            cached, seconds = len(list(folder.rglob("*.nbi"))), time.monotonic() - began
            progress(f"Compiling the dispatch code, once ({seconds:.0f} s)", min(cached, KERNELS - 1), KERNELS)
            time.sleep(0.1)
        if not any(worker.returncode for worker in workers):
            done.touch()


def _worker(group: int, variables: dict[str, str]) -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, str(group)],
        env=os.environ | variables,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def _compile_group(group: int) -> None:
    import numpy as np

    from bess_xl.dispatch.panel import Accuracy, dispatch_panel
    from bess_xl.inputs.battery import BatteryInputs
    from bess_xl.markets.clock import Calendar
    from bess_xl.markets.operators import DEFAULT_OPERATOR
    from bess_xl.prices.panel import Prices

    calendar = Calendar.between(date(2024, 1, 1), date(2024, 1, 3), DEFAULT_OPERATOR.name)
    wave = 1 + np.sin(np.arange(len(calendar.starts)))
    prices = Prices("", calendar, wave, wave, dict.fromkeys(DEFAULT_OPERATOR.products, wave))
    for changes in GROUPS[group]:
        dispatch_panel(prices, BatteryInputs(**changes), accuracy=Accuracy.QUICK)


if __name__ == "__main__":
    gc.disable()  # The compiler makes millions of small objects, and the process ends with them.
    _compile_group(int(sys.argv[1]))
