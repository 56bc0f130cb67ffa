import math
import random

import pyarrow as pa
import pytest

from bess_xl.ingest.dates import as_date, parse_moment
from bess_xl.ingest.numbers import parse_numbers
from bess_xl.ingest.tables import clean, labels
from tests.ingest.price_files import at, read, save


@pytest.mark.parametrize(
    ("value", "cells"),
    [
        (1234.5, ["$1,234.50", "1.234,5", "1 234,50 $", "1'234.5", "+1234.5", "1.2345E+03", "USD 1234.5"]),
        (-12.3, ["(12.30)", "($12.30)", "$(12.30)", "-$12.30", "$-12.30", "12,3-", "\u221212.3", '="-12.3"']),
        (0.125, [".125", "0,125"]),
        (0, ["0", " $ -   "]),
    ],
)
def test_numbers(value, cells):
    assert [parse_numbers([clean(cell)]) for cell in cells] == [([value], {})] * len(cells)


@pytest.mark.parametrize("cell", ["1,23,4", "12%", "€12", "--1", "(-1)", "1 2", "inf", "1e999", "1_000", "0x10", "$"])
def test_what_is_not_a_number(cell):
    assert parse_numbers([cell])[1] == {"unreadable": [0]}


def test_blanks_and_doubts():
    values, faults = parse_numbers([" ", "#N/A"])
    assert all(map(math.isnan, values)) and not faults
    assert [parse_numbers(["1,234"], proved={mark})[0] for mark in ".,"] == [[1234], [1.234]]
    assert parse_numbers(["1,234"])[1] == {"ambiguous": [0]}


@pytest.mark.parametrize(
    "cell", ["2024-07-15T13:00", "7/15/24 1:00 PM", "15 July 2024 13:00", "Jul 15th, 2024, 1 pm", "45488.541666"]
)
def test_moments(cell):
    day, time = parse_moment(cell)
    assert (str(as_date(day.mdy)), time.seconds, time.utc_offset) == ("2024-07-15", 13 * 3600, None)


@pytest.mark.parametrize("cell", ["2023-02-29", "13/13/2024", "2024-07-15 24:15", "2024-07-15 13:00 PM", "99999", "7"])
def test_what_is_not_a_moment(cell):
    assert parse_moment(cell) is None


@pytest.mark.parametrize("seed", range(60))
def test_the_short_cuts_for_runs_and_cycles_give_each_row_its_own_label(seed):
    rng = random.Random(seed)
    words = rng.sample(rng.choice([["01", "02", "10", "11"], ["A", "AB", "B", "BAB"]]), rng.randint(1, 4))
    cells = rng.choice([words * 40, [word for word in words for _ in range(40)]])
    if seed % 2:
        cells[rng.randrange(len(cells))] = rng.choice(["ZZ", "Z", None])
    texts, codes = labels(pa.chunked_array([cells])[3:-2])
    assert [texts[code] for code in codes] == [cell or "" for cell in cells[3:-2]]


def test_zoned_timestamps_keep_their_offsets_in_the_repeated_hour():
    moments = pa.array([1730613600_000_000_000, 1730617200_000_000_000, None], pa.timestamp("ns", "America/Chicago"))
    texts, codes = labels(pa.chunked_array([moments]))
    assert [texts[code] for code in codes] == ["2024-11-03 01:00:00-05:00", "2024-11-03 01:00:00-06:00", ""]


@pytest.mark.parametrize("line_end", ["\n", "\r", "\r\n", "\r\r\n", "\n\n"])
def test_a_row_of_units_counts_under_any_line_ends(tmp_path, line_end):
    lines = "Timestamp,HB_WEST,LZ_WEST", ",$/MWh,MW", "2024-07-15T12:00-05:00,30,900", ""
    assert read(save(tmp_path / "a.csv", line_end.join(lines))).prices == {("HB_WEST", at("2024-07-15T17:00Z")): 30}
