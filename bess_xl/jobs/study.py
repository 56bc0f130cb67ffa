"""One node's study, from the store to its workbook; and the template that starts one."""

import math
import os
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

from bess_xl import folders
from bess_xl.dispatch.interruption import during_dispatches
from bess_xl.files import save_new, workbook_stem
from bess_xl.inputs import Inputs
from bess_xl.jobs.compiling import compile_kernels
from bess_xl.jobs.inputs import InputSource, gather_inputs, is_workbook
from bess_xl.jobs.saving import write_workbook
from bess_xl.markets.records import Market, node_key
from bess_xl.progress import Progress, silent
from bess_xl.sheets.engine.layout import Book, without_garbage_collection
from bess_xl.sheets.report import Report
from bess_xl.sheets.saved_inputs import SavedWorkbook
from bess_xl.sheets.workbook import plan_workbook
from bess_xl.store.contract import Store
from bess_xl.store.opening import open_store
from bess_xl.studies.changes import SAVED_FIGURES, Changes, SavedStudy, as_saved, what_moved
from bess_xl.studies.node import FIGURE_PARTS, WORKBOOK_PARTS, NodeStudy, study_node

RESULT_NAMES = ("year1_revenue", "project_irr", "equity_irr", "project_npv", "project_payback", "equity_payback")
TEMPLATE_STEM = "BESS_Template"

Folder = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Run:
    """A finished study. `study` holds its prices, schedule and yearly lines."""

    node: str
    workbook: Path | None
    year1_revenue: float | None
    project_irr: float | None
    equity_irr: float | None
    project_npv: float | None
    project_payback: int | None
    equity_payback: int | None
    dispatch_revenue: float
    warnings: list[str]
    study: NodeStudy
    changes: Changes | None = None
    """What has moved, if the inputs came from a saved workbook of this node."""

    def figures(self) -> dict[str, Any]:
        """What `bess-xl run --json` prints."""
        found = {"node": self.node, "workbook": self.workbook and str(self.workbook)} | self.study.figures()
        if self.changes:
            found |= {f"saved_{key}": getattr(self.changes.before, key) for key in SAVED_FIGURES}
        return found | {"changes": self.changes and self.changes.figures(), "warnings": self.warnings}


def run(
    node: str | None = None,
    *,
    start: date | str | None = None,
    end: date | str | None = None,
    preset: str | None = None,
    inputs: InputSource = None,
    db: str | Path | None = None,
    out: Folder | None = ".",
    sensitivities: bool = False,
    macros: bool = True,
    progress: Progress = silent,
    **overrides: Any,
) -> Run:
    """Study a node and save `<Node>_BESS.xlsm` in the folder `out`; with `out=None`, save nothing.

    Any input may be given by its key: `run("HB_WEST", capex_per_kw=600)`. With `macros=False` the file is an `.xlsx`.
    """
    saved = SavedWorkbook(Path(inputs)) if isinstance(inputs, str | os.PathLike) and is_workbook(Path(inputs)) else None
    source, before = (saved.typed, saved.study) if saved else (inputs, None)
    resolved = gather_inputs(source, overrides, node=node, preset=preset, start_date=start, end_date=end)
    with studying(
        resolved, db=db, sensitivities=sensitivities, before=before, for_workbook=out is not None, progress=progress
    ) as report:
        book = None if out is None else plan_workbook(replace(report, labels=saved.labels if saved else {}))
    study, path, left_behind = report.study, None, []
    assert study is not None
    if out is not None:
        with during_dispatches(progress) as progress:
            progress("Writing the workbook", 0, 0)
            path = save_report(report, Path(out), macros=macros, book=book)
        if saved and saved.own_sheets:
            left_behind.append(
                f"Your own sheets ({', '.join(saved.own_sheets)}) are still in {saved.path.name}, and not in the new "
                "workbook. Copy them across, or press Run Model in Excel, which keeps them."
            )
    results = (getattr(study.results, name) for name in RESULT_NAMES)
    warnings = study.warnings + left_behind
    return Run(study.node, path, *results, study.operation.dispatch_revenue, warnings, study, report.changes)  # type: ignore[call-arg]


def template(
    *,
    preset: str | None = None,
    inputs: InputSource = None,
    db: str | Path | None = None,
    out: Folder = ".",
    macros: bool = True,
) -> Path:
    """Save the workbook to start from, its dropdown filled from the store."""
    resolved = gather_inputs(inputs, preset=preset)
    with open_store(db) as store:
        return save_report(Report(resolved, None, dropdown_names(store)), Path(out), macros=macros)


def demo(*, out: Folder = ".", progress: Progress = silent) -> Run:
    """A first workbook from synthetic prices, which go into a store of their own."""
    db = fill_demo_store(folders.home() / "demo.db")
    return run("DEMO_WEST", db=db, out=out, sensitivities=True, progress=progress)


def fill_demo_store(db: Path) -> Path:
    from bess_xl.jobs.importing import store_records
    from bess_xl.markets.synthetic import demo_prices

    with open_store(db, write=True) as store:
        store.mark_synthetic()
        store_records(store, demo_prices())
    return db


@contextmanager
def studying(
    inputs: Inputs,
    *,
    db: str | Path | None = None,
    sensitivities: bool = False,
    before: SavedStudy | None = None,
    for_workbook: bool = True,
    progress: Progress = silent,
) -> Iterator[Report]:
    """The study that both the command line and the Run Model button show. Its last dispatches go on during the block.

    `before` is what the workbook held that the inputs came from. If it is of the same node, the report says what moved.
    """
    with open_store(db, progress=progress) as store, store.snapshot(), during_dispatches(progress) as progress:
        study = study_node(store, inputs, sensitivities=sensitivities, progress=progress)
        compile_kernels(progress)
        with study.working_out(WORKBOOK_PARTS if for_workbook else FIGURE_PARTS):
            changes = None
            if before and _same_node(before.node, study) and (now := as_saved(study)):
                progress("Finding what moved", 0, 0)
                changes = what_moved(store, before, now, study)
            if for_workbook:
                progress("Laying out the results", 0, 0)
            yield Report(study.inputs, study, dropdown_names(store) if for_workbook else (), changes)


def _same_node(typed: str, study: NodeStudy) -> bool:
    return node_key(typed) in (node_key(study.node), node_key(f"{study.prices.calendar.operator}:{study.node}"))


def dropdown_names(store: Store, market: Market | None = None, contains: str = "") -> list[str]:
    """Every node with energy prices. A name that both operators use carries its operator, as in `MISO:AEC`."""
    nodes = dict.fromkeys((one.operator, one.node) for one in store.series(market) if one.market != "ancillary")
    uses = Counter(node.upper() for _, node in nodes)
    found = [(operator, node) for operator, node in nodes if node_key(contains) in node_key(node)]
    return [node if uses[node.upper()] == 1 else f"{operator}:{node}" for operator, node in found]


@without_garbage_collection()
def save_report(report: Report, folder: Path, *, macros: bool = True, book: Book | None = None) -> Path:
    """Write a study's workbook, or the template, under a name that no file has yet. `book` is its plan, if made."""
    book, study = book or plan_workbook(report), report.study

    def write(path: Path) -> None:
        write_workbook(book, path, f"{study.node} battery storage study" if study else "Battery storage study")
        if study and (found := disagreements(study, book.cached)):
            raise RuntimeError(f"The workbook was not saved, because its {found[0]}")

    stem = workbook_stem(study.node) if study else TEMPLATE_STEM
    return save_new(folder.absolute(), stem, ".xlsm" if macros else ".xlsx", write)


def disagreements(study: NodeStudy, shown_as: Callable[[str], object]) -> list[str]:
    """The results for which a spreadsheet engine shows another figure than the evaluator of the same model."""
    found = []
    for name in RESULT_NAMES:
        ours, shown = getattr(study.results, name), shown_as(name)
        if not agrees(shown, ours):
            found.append(f"{name} is {_figure(shown)} here and {_figure(ours)} in Python")
    return found


def agrees(shown: object, ours: object) -> bool:
    """Whether a cell shows Python's value. A figure that does not exist is plain words there."""
    if isinstance(shown, int | float) and isinstance(ours, int | float):
        return math.isclose(shown, ours, rel_tol=1e-6, abs_tol=1e-6)
    return isinstance(shown, str) and not shown.startswith("#") if ours is None else shown == ours


def _figure(value: object) -> str:
    return f"{value:,.9g}" if isinstance(value, int | float) else str(value or "none")
