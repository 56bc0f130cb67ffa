"""Writing a study's cells as bess-xl does, beside XlsxWriter's own cell-by-cell calls, and beside the release."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import xlsxwriter

import bess_xl
from bess_xl.jobs.study import studying
from bess_xl.sheets.engine.layout import Book, Formula
from bess_xl.sheets.engine.writer import calculating, write_book
from bess_xl.sheets.workbook import plan_workbook

STUDY = {"node": "HB_HOUSTON", "preset": "lender"}
REPEATS = int(sys.argv[1]) if len(sys.argv) > 1 else 5


def cell_by_cell(book: Book, path: Path, title: str) -> None:
    """The same cells and cached values, though with no styles, charts or rules."""
    with calculating(book):
        pass
    with xlsxwriter.Workbook(path, {"in_memory": True, "strings_to_formulas": False}) as workbook:
        sheets = {name: workbook.add_worksheet(name) for name in book.sheets}
        for name, sheet in book.sheets.items():
            for (row, col), (content, _) in sheet.cells.items():
                if isinstance(content, Formula):
                    sheets[name].write_formula(row, col, content.text, None, content.value)
                else:
                    sheets[name].write(row, col, content)
        for listing in book.listings.values():
            for col, values in enumerate(listing.columns):
                sheets[listing.area.sheet].write_column(listing.area.row, col, values)


def measure(label: str, write: Callable[[Book, Path, str], None], db: str) -> None:
    with studying(bess_xl.resolve(STUDY), db=db) as report:
        path, times = Path(db).with_name("study.xlsx"), []
    for _ in range(REPEATS):
        began = time.perf_counter()
        book = plan_workbook(report)
        planned = time.perf_counter()
        write(book, path, "Study")
        times.append((planned - began, time.perf_counter() - planned))
    planning, writing = map(statistics.median, zip(*times, strict=True))
    print(f"{label:<32}{planning:>10.2f}{writing:>10.2f}{path.stat().st_size / 1e6:>10.2f}", flush=True)


def main() -> None:
    if len(sys.argv) > 2:  # This file again, with the release's package.
        measure("peer: the release", write_book, sys.argv[2])
        return
    # These need today's package, so the release's process must not import them.
    from release import release_environment
    from synthetic_store import DATA

    with tempfile.TemporaryDirectory() as folder:
        db, release = f"{folder}/prices.db", release_environment()
        command = [sys.executable, "-m", "bess_xl", "import", str(DATA / "ercot" / "dam_hubs"), "--db", db]
        subprocess.run(command, env=release, check=True, capture_output=True)
        print(f"{f'Seconds, median of {REPEATS}':<32}{'Planning':>10}{'Writing':>10}{'File MB':>10}", flush=True)
        subprocess.run([sys.executable, __file__, str(REPEATS), db], env=release, check=True)
        measure("bess-xl", write_book, db)
        measure("peer: XlsxWriter cell by cell", cell_by_cell, db)


if __name__ == "__main__":
    main()
