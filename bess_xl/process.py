"""Settings for a process that does one job of ours. A program that imports bess-xl keeps its own."""

import atexit
import gc
import os


def tune_process() -> None:
    # A workbook is half a million small objects, and at the default threshold a quarter of a run is collection.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)  # Nor need they be searched once more as the process ends.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads spin, on cores that dispatch needs.
