"""Screens and comparisons on synthetic nodes, from process start to the saved workbook, each beside a peer.

    python benchmarks/screen.py CASE... [--nodes N]

With no case, all run. The stores are built the first time, which is not timed. The targets are for two cores that take
29 s for the last release's `thesis` screen, which the case `thesis` times. Needs `wait4`: Linux or macOS.
"""

import argparse
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path

import highspy
import numpy as np
import pandas as pd
from release import COMMIT, release_environment, release_store
from synthetic_store import FULL_NODES, LAST_DAY, OUTLOOK_YEARS, bench_folder, build, full_store, outlook_store

from bess_xl.arrays import Floats
from bess_xl.inputs import Inputs
from bess_xl.markets.clock import Calendar
from bess_xl.seconds import HOUR
from bess_xl.store.opening import open_store

OWN_CURVES, CHECKED_NODES, LISTED_SITES = 1000, 2000, 20_000
MONTH = date(2024, 8, 1), date(2024, 8, 31)

# Linux gives a child its parent's peak memory to start from, so a small process stands between the two.
_METER = """
import os, subprocess, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
print(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, megabytes)
sys.exit(os.waitstatus_to_exitcode(status))
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:8.1f} s {self.cpu_seconds:8.1f} s {self.megabytes:7.0f} MB"


def timed(command: str, store: Path, folder: Path, *arguments: object, released: bool = False) -> Cost:
    words = [sys.executable, "-m", "bess_xl", command, "--db", str(store), "--out", str(folder), *map(str, arguments)]
    environment = (release_environment() if released else dict(os.environ)) | {"BESS_XL_HOME": str(folder.parent)}
    run = subprocess.run([sys.executable, "-c", _METER, *words], env=environment, capture_output=True, text=True)
    if run.returncode:
        sys.exit(run.stderr)
    return Cost(*map(float, run.stdout.split()))


def show(label: str, cost: object, target: str = "") -> None:
    print(f"  {label:<46}{cost}" + f"   target {target}" * bool(target), flush=True)


def buses_of(store: Path) -> list[str]:
    with open_store(store) as opened:
        return [one.node for one in opened.series("day_ahead") if not one.node.startswith(("HB_", "LZ_"))]


def whole_screen(store: Path, folder: Path, *arguments: object, released: bool = False) -> Cost:
    """A small screen before it compiles the kernels."""
    timed("screen", store, folder / "small", *arguments, "--sites", ",".join(buses_of(store)[:25]), released=released)
    with store.open("rb") as file:  # so that each run finds the file in the system's cache
        while file.read(2**24):
            pass
    saved = folder / ("released" if released else "whole")
    cost = timed("screen", store, saved, *arguments, released=released)
    ranked = len(pd.read_excel(saved / "Node_Screen.xlsx", "Ranking", header=4, engine="calamine"))
    if ranked < len(buses_of(store)):
        sys.exit(f"Only {ranked:,} nodes were ranked.")
    return cost


def highspy_loop(prices: Floats, inputs: Inputs) -> Floats:
    """Each node's revenue from one linear program, built once and re-solved warm. It may charge and sell at once."""
    count, one_way = prices.shape[1], math.sqrt(inputs.round_trip_efficiency)
    hours = np.arange(count)
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    usable = inputs.duration_hours * inputs.depth_of_discharge
    solver.addVars(3 * count, np.zeros(3 * count), np.repeat([1, 1, usable], count))
    # Each hour: stored - charge x efficiency + discharge / efficiency - stored before = 0. The first starts empty.
    columns = np.column_stack([2 * count + hours - 1, 2 * count + hours, hours, count + hours]).ravel()[1:]
    values = np.tile([-1, 1, -one_way, 1 / one_way], count)[1:]
    zeros = np.zeros(count)
    solver.addRows(count, zeros, zeros, len(values), np.maximum(4 * hours - 1, 0), columns, values)
    revenues = []
    for row in prices:
        solver.changeColsCost(2 * count, np.arange(2 * count), np.concatenate([row, -row]))
        solver.run()
        revenues.append(-solver.getObjectiveValue() * inputs.power_mw)
    return np.array(revenues)


def beside_highspy(store: Path, node_years: int) -> None:
    """What one linear program for each would take: a new battery on energy alone, with no finance."""
    starts = Calendar.between(date(2023, 10, 1), LAST_DAY, "ERCOT").starts
    with open_store(store) as opened:
        prices = opened.read("ERCOT", buses_of(store)[:8], "day_ahead", HOUR, starts[0], starts[-1] + HOUR)
    began = time.perf_counter()
    highspy_loop(prices, Inputs())
    each = (time.perf_counter() - began) / len(prices)
    show(f"highspy on 8 node-years, scaled to {node_years:,}", f"{each * node_years:8.0f} s on one core")


def beside_runs(store: Path, folder: Path, count: int) -> None:
    each = timed("run", store, folder / "run", buses_of(store)[0]).seconds
    show(f"One run, scaled to {count:,}", f"{each * count:8.0f} s")


def default(folder: Path, nodes: int) -> None:
    print(f"{nodes:,} nodes, with nothing typed")
    store = outlook_store(nodes, own_curves=False)
    show("Screen", whole_screen(store, folder), "45 s, 1,000 MB")
    beside_highspy(store, nodes)


def thesis(folder: Path, nodes: int) -> None:
    print(f"{nodes:,} nodes under thesis, on 43 months")
    show("Screen", whole_screen(full_store(nodes), folder, "--preset", "thesis"))
    show(f"Release {COMMIT}", whole_screen(release_store(nodes), folder, "--preset", "thesis", released=True))


def outlook(own_curves: bool, folder: Path, nodes: int) -> None:
    nodes = min(nodes, OWN_CURVES) if own_curves else nodes
    print(f"{nodes:,} nodes on {'their own' if own_curves else 'hub'} outlooks of 20 years")
    store = outlook_store(nodes, own_curves=own_curves)
    chosen = ["--set", "outlook=central", "--set", f"operation_year={OUTLOOK_YEARS[0]}"]
    show("Screen", whole_screen(store, folder, *chosen), "" if own_curves else "60 s, 1,000 MB")
    beside_highspy(store, nodes + len(OUTLOOK_YEARS) * (nodes if own_curves else 5))


def estimates(folder: Path, nodes: int) -> None:
    nodes = min(nodes, CHECKED_NODES)
    print(f"The estimates of {nodes:,} nodes against their exact figures")
    store, tables = outlook_store(nodes, own_curves=False), []
    for label, flags in (("Estimated", []), ("Exact", ["--exact"])):
        show(label, timed("screen", store, folder / label, "--format", "parquet", *flags))
        tables.append(pd.read_parquet(folder / label / "Node_Screen.parquet").set_index("node"))
    quick, exact = tables
    top = quick[:100]
    same = list(top.index) == list(exact.index[:100]) and not top["estimated"].any()
    error = (quick["lifetime_revenue"] / exact["lifetime_revenue"] - 1).abs().max()
    print(f"  {quick['estimated'].sum():,} estimates, off by at most {error:.2%} of lifetime revenue; target 1%")
    print(f"  The top 100 are {'' if same else 'NOT '}exact and in order")


def site_list(store: Path, folder: Path, sites: int, nodes: int) -> Path:
    random = np.random.default_rng(5)
    table = {
        "site": [f"Parcel {number}" for number in range(sites)],
        "node": np.resize(buses_of(store)[:nodes], sites),
        "capex_per_kw": random.integers(450, 900, sites),
        "land_cost": random.integers(0, 5_000_000, sites),
        "interconnection_cost": random.integers(0, 20_000_000, sites),
    }
    pd.DataFrame(table).to_csv(folder / "sites.csv", index=False)
    return folder / "sites.csv"


def listed(folder: Path, nodes: int) -> None:
    print(f"A list of {LISTED_SITES:,} sites with their own costs, on five nodes")
    store = outlook_store(min(nodes, CHECKED_NODES), own_curves=False)
    beside_runs(store, folder, LISTED_SITES)
    show(
        "Screen", timed("screen", store, folder / "list", "--sites", site_list(store, folder, LISTED_SITES, 5)), "20 s"
    )


def compared(sites: int, vary: list[str], target: str, folder: Path, nodes: int) -> None:
    options = sites * 3 ** len(vary)
    print(f"{options} options at {sites} sites")
    store = outlook_store(min(nodes, CHECKED_NODES), own_curves=False)
    beside_runs(store, folder, options)
    arguments = [site_list(store, folder, sites, sites), *(part for axis in vary for part in ("--vary", axis))]
    show("Compare", timed("compare", store, folder / "compare", *arguments), target)
    show("The same with --json", timed("compare", store, folder / "compare", *arguments, "--json"))


def scaling(folder: Path, fewer: int) -> None:
    print(f"Ten times the nodes, {MONTH[0]} to {MONTH[1]}")
    for nodes in (fewer, 10 * fewer):
        path = bench_folder() / f"synthetic_{nodes}_month.db"
        show(f"{nodes:,} nodes", timed("screen", path if path.exists() else build(path, nodes, *MONTH), folder / "out"))


CASES: dict[str, Callable[[Path, int], None]] = {
    "default": default,
    "thesis": thesis,
    "hub-outlook": partial(outlook, False),
    "own-outlook": partial(outlook, True),
    "estimates": estimates,
    "list": listed,
    "sites": partial(compared, 30, [], "20 s"),
    "many-sites": partial(compared, 300, [], ""),
    "options": partial(compared, 3, ["duration_hours=1,2,4", "contract=merchant,toll,floor"], "10 s"),
    "scaling": scaling,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--nodes", type=int, default=FULL_NODES)
    asked = parser.parse_args()
    if unknown := set(asked.cases) - set(CASES):
        parser.error(f"There is no case {unknown.pop()}. Choose from {', '.join(CASES)}.")
    print(f"Synthetic nodes, {os.cpu_count()} cores".ljust(48) + f"{'wall':>10} {'CPU':>10} {'peak':>10}")
    for name in asked.cases or CASES:
        with tempfile.TemporaryDirectory(dir=bench_folder()) as scratch:
            CASES[name](Path(scratch), asked.nodes)
