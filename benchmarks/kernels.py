"""The first run after an install, which compiles the kernels, beside a later one. Each is a new process."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from synthetic_store import DATA

from bess_xl.jobs.prices import import_prices

WITHOUT_HELP = "import bess_xl.jobs.study as job; job.compile_kernels = lambda progress: None; "
NUMBAS_LOADER = (
    "import bess_xl.dispatch.kernels as k, numba.core.caching as c; k._quick_cache = lambda: c.FunctionCache; "
)
RUN = "import sys, bess_xl; bess_xl.run('HB_WEST', db=sys.argv[1], out=sys.argv[2])"


def seconds(code: str, db: Path, cache: Path) -> float:
    began = time.perf_counter()
    command = [sys.executable, "-c", code, str(db), str(db.parent)]
    subprocess.run(command, env=os.environ | {"BESS_XL_CACHE": str(cache)}, check=True)
    return time.perf_counter() - began


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        db = Path(name) / "hubs.db"
        import_prices([DATA / "ercot" / "dam_hubs", DATA / "ercot" / "ancillary"], db=db)
        first, alone = seconds(RUN, db, db.parent / "ours"), seconds(WITHOUT_HELP + RUN, db, db.parent / "peer")
        turns = [[seconds(code, db, db.parent / "ours") for code in (RUN, NUMBAS_LOADER + RUN)] for _ in range(7)]
        later, slowly = map(statistics.median, zip(*turns, strict=True))
    for label, found in (
        ("The first default run", first),
        ("Peer: with numba compiling each kernel when it is called", alone),
        ("A later one, the median of seven", later),
        ("Peer: with numba's own loader", slowly),
    ):
        print(f"{label:60}{found:6.2f} s")
    print("Target for the first: 15 s.")
