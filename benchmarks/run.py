"""One node on real prices, from process start to the saved workbook, beside the last release.

The outlooks are made of past years, replayed and scaled. With `--all` it also times the other strategies, co-location,
a large store, and pandas with openpyxl saving the hourly sheet alone.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from release import COMMIT, release_environment
from synthetic_store import DATA, full_store

import bess_xl
from bess_xl.markets.outlook import HOURS_IN_COMMON_YEAR, Outlook, OutlookSeries
from bess_xl.store.opening import open_store

NODE = "HB_WEST"
MONTHS_43 = ["--from", "2021-03-01", "--to", "2024-09-30"]
LENDER, THESIS = ["--preset", "lender"], ["--preset", "thesis"]
OUTLOOKS = {"low": 0.7, "central": 1.0, "high": 1.3}
OUTLOOK_YEARS = tuple(range(2028, 2048))
PEER = """
import sys, bess_xl
table = bess_xl.node_prices("HB_WEST", start="2021-03-01", end="2024-09-30", db=sys.argv[1])
table["interval_start"] = table["interval_start"].dt.tz_localize(None)
table = table.assign(charge=0.0, discharge=0.0, stored=0.0, revenue=table.price)
table.to_excel(sys.argv[2] + "/peer.xlsx", engine="openpyxl")
"""


def once(arguments: list[str], environment: dict[str, str] | None) -> tuple[float, float, float]:
    """Seconds, MB of memory and MB of file. `arguments` end with a flag that takes the folder to save in."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as errors:
        began = time.perf_counter()
        command = [sys.executable, *arguments, folder]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=errors, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        if status:
            errors.seek(0)
            sys.exit(f"{' '.join(arguments)} failed:\n{errors.read().decode()}")
        return seconds, usage.ru_maxrss / 1024, max(path.stat().st_size for path in Path(folder).iterdir()) / 1e6


def measure(label: str, target: str, repeats: int, ours: list[str], released: list[str] | None = None) -> None:
    """The two take turns, so that both meet the same load. The first turn may compile kernels, and does not count."""
    runs = [(ours, None)] + ([(released, release_environment())] if released else [])
    turns = [[once(*run) for run in runs] for _ in range(repeats + 1)][1:]
    seconds = [statistics.median(turn[i][0] for turn in turns) for i in range(len(runs))]
    _, memory, size = turns[-1][0]
    peer = f"{seconds[1]:.2f}" if released else ""
    print(f"{label:<52}{seconds[0]:>8.2f}{peer:>9}{memory:>6.0f}{size:>9.2f}   {target}", flush=True)


def add_outlooks(db: str) -> None:
    past = [
        bess_xl.node_prices(NODE, start=f"{year}-01-01", end=f"{year}-12-31", db=db)["price"].to_numpy()
        for year in range(2022, 2026)
    ]
    leap_years = tuple(year for year in OUTLOOK_YEARS if year % 4 == 0)
    with open_store(db, write=True) as store:
        for name, scale in OUTLOOKS.items():
            series = (OutlookSeries(NODE, None, OUTLOOK_YEARS),)
            outlook = Outlook(name, "hourly", series, without_leap_day=leap_years, synthetic=True)
            curves = {year: past[year % 4][:HOURS_IN_COMMON_YEAR] * scale for year in OUTLOOK_YEARS}
            store.write_outlook(outlook, lambda _, year, curves=curves: np.array([curves[year]]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", action="store_true")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        db, released_db, ercot = f"{folder}/prices.db", f"{folder}/released.db", DATA / "ercot"
        files = [str(path) for path in (ercot / "dam_hubs", *ercot.glob("rt_hubs/*.parquet"), ercot / "ancillary")]
        load = [sys.executable, "-m", "bess_xl", "import", *files, "--db", released_db]
        subprocess.run(load, check=True, capture_output=True, env=release_environment())
        add_outlooks(shutil.copy(released_db, db))

        def run(*more: str, node: str = NODE, store: object = db) -> list[str]:
            return ["-m", "bess_xl", "run", node, "--db", str(store), *more, "--out"]

        def beside(label: str, target: str, *more: str, node: str = NODE) -> None:
            measure(label, target, options.repeats, run(*more, node=node), run(*more, node=node, store=released_db))

        print(f"bess-xl {bess_xl.__version__} beside release {COMMIT}, median of {options.repeats}")
        print(f"{'':<52}{'Seconds':>8}{'Release':>9}{'MB':>6}{'File MB':>9}   Target")
        beside("thesis, five years stored", "the targets suit a release that takes 3.8 s here", *THESIS)
        beside("default, five years stored", "3 s", *LENDER)
        beside("the same with --sensitivities", "5 s", *LENDER, "--sensitivities")
        beside("two_stage with ancillary services, one year", "6 s", *LENDER, "--set", "strategy=two_stage")
        beside("thesis, 43 months", "500 MB, 3 MB", *MONTHS_43, *THESIS)
        chosen = ["--set", "outlook=central", "--set", f"compared_outlooks={','.join(OUTLOOKS)}"]
        measure("default, three hourly outlooks of 20 years", "6 s, 4 MB", options.repeats, run(*chosen))
        first = bess_xl.run(NODE, end="2024-12-31", db=db, out=folder).workbook
        again = run("--inputs", str(first), "--to", "2025-12-31", "--set", "duration_hours=4")
        measure("a saved workbook again, with what moved", "", options.repeats, again)
        if not options.all:
            return
        large = run(*MONTHS_43, *THESIS, store=full_store())
        measure("thesis in a synthetic 17,000-node store", "4 s, 500 MB, 3 MB", options.repeats, large)
        beside("default at one cycle a day", "", *LENDER, "--set", "max_cycles_per_day=1")
        beside("default with real-time moves", "", *LENDER, "--set", "real_time_moves=yes")
        beside("current, 43 months", "", *MONTHS_43, "--preset", "current")
        beside("optimal, 43 months", "5 s", *MONTHS_43, *THESIS, "--set", "strategy=optimal")
        for node in ("HB_WEST", "HB_PAN"):
            beside(f"co-located, {node}", "15 s", *MONTHS_43, *THESIS, "--set", "colocate=yes", node=node)
        measure("peer: pandas and openpyxl, hourly sheet alone", "", options.repeats, ["-c", PEER, db])


if __name__ == "__main__":
    main()
