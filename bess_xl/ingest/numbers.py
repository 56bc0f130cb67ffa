"""A table's numbers. Those with one reading settle the decimal mark of those that have two."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bess_xl.arrays import Floats, Ints
from bess_xl.ingest.tables import as_numpy, cell_text, labels
from bess_xl.numerals import number_readings

FAULTS = {
    "unreadable": ("{!r} is not a number", "Correct it, or clear the cell."),
    "ambiguous": ("{!r} may be thousands or a decimal", "Save it without thousands separators, or with two decimals."),
}


def parse_numbers(
    cells: Sequence[str], delimiter: str = "", proved: set[str] | None = None
) -> tuple[list[float], dict[str, list[int]]]:
    """The cells' values, NaN where blank or faulty, and the positions of each kind of `FAULTS`.

    `1,234` takes the decimal mark that the other cells prove. `proved` has the marks of the table's earlier cells, and
    gains these cells'. Without proof, `1.234` has a decimal point unless the table has commas or semicolons.
    """
    readings = list(map(number_readings, cells))
    marks = set() if proved is None else proved
    marks.update(mark for found in readings if len(found) == 1 for mark in found)
    mark = next(iter(marks)) if len(marks) == 1 else ""
    if not marks and delimiter != ";" and not any("," in cell for cell in cells):
        mark = "."
    values = [math.nan] * len(cells)
    faults: dict[str, list[int]] = {}
    for i, found in enumerate(readings):
        if mark in found or len(set(found.values())) == 1:
            values[i] = found.get(mark, next(iter(found.values())))
        else:
            faults.setdefault("ambiguous" if found else "unreadable", []).append(i)
    return values, faults


class NumberReader:
    """Reads the numbers of a table that comes in chunks. Arrow reads plain ones, at many times the speed."""

    def __init__(self, delimiter: str) -> None:
        self._delimiter = delimiter
        self._marks: set[str] = set()
        self._plain_sample: pa.ChunkedArray | None = None

    def read(self, columns: Sequence[pa.ChunkedArray]) -> tuple[Floats, dict[str, Ints]]:
        """The columns end to end, as `parse_numbers` gives them."""
        if all(pa.types.is_float64(column.type) for column in columns):
            return np.concatenate([column.to_numpy() for column in columns]), {}
        cells = pa.chunked_array([part for column in columns for part in _as_text(column).chunks], pa.string())
        if self._delimiter != ";" and "," not in self._marks:
            with suppress(pa.ArrowInvalid):
                values = as_numpy(pc.ascii_trim_whitespace(cells).cast(pa.float64()))
                self._plain_sample = self._plain_sample or cells[:1000]
                return values, {}
        if self._plain_sample:
            parse_numbers(labels(self._plain_sample)[0], proved=self._marks)
        texts, codes = labels(cells)
        found, faults = parse_numbers(texts, self._delimiter, self._marks)
        return np.array(found)[codes], {fault: np.flatnonzero(np.isin(codes, at)) for fault, at in faults.items()}


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """A 32-bit 4999.99 goes through text, so that it does not come out as 4999.9902."""
    if pa.types.is_float64(column.type):
        return pa.chunked_array([list(map(cell_text, column.to_pylist()))], pa.string())
    return column.cast(pa.string())
