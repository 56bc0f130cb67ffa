import zipfile

import openpyxl
import pytest

from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.charts import Chart
from bess_xl.sheets.engine.layout import Area, Book, CopiedFormula, Formula, column_letters
from bess_xl.sheets.engine.writer import write_book
from tests.sheets.engine.calculated import calculate
from tests.sheets.office import Cells, differences, recalculated


@pytest.mark.parametrize(
    ("patterns", "texts_written"),
    [
        (["={0}9", "={0}9", "={0}9"], 1),
        (["={0}9", "={0}9", "={0}8", "={0}8"], 2),
        (["={0}9", None, "={0}9"], 2),
        (["=Shown!{0}9", "=Shown!{0}9"], 2),
    ],
)
def test_only_neighbouring_copies_that_name_no_sheet_are_shared(patterns, texts_written, tmp_path):
    book = Book()
    book.sheet("Shown")
    book.sheet("Copies").hidden = True
    planned = [pattern and CopiedFormula(pattern, col) for col, pattern in enumerate(patterns, 1)]
    book.sheet("Copies").put_row(0, 1, planned)
    write_book(book, tmp_path / "book.xlsx", "Copies")
    with zipfile.ZipFile(tmp_path / "book.xlsx") as file:
        assert file.read("xl/worksheets/sheet2.xml").count(b"</f>") == texts_written
    read = Cells(tmp_path / "book.xlsx", formulas=True).rows("Copies")[0][1:]
    assert list(read) == [formula and formula.text for formula in planned]


def test_a_shared_formula_reads_and_calculates_as_each_cell_was_planned(tmp_path):
    book = Book()
    book.sheet("Shown").put(0, 0, Formula("=Copies!AD2"))
    sheet = book.sheet("Copies")
    sheet.hidden = True
    sheet.put_row(0, 0, range(1, 31))
    planned = [f"=SUM($A1:{column_letters(col)}1)" for col in range(30)]
    sheet.put_row(1, 0, [CopiedFormula("=SUM($A1:{0}1)", col) for col in range(30)])
    write_book(book, tmp_path / "book.xlsx", "Copies")
    with zipfile.ZipFile(tmp_path / "book.xlsx") as file:
        assert file.read("xl/worksheets/sheet2.xml").count(b"SUM(") == 1
    assert list(Cells(tmp_path / "book.xlsx", formulas=True).rows("Copies")[1]) == planned
    (fresh,) = recalculated([tmp_path / "book.xlsx"])
    assert fresh.rows("Shown")[0][0] == 465 and differences(Cells(tmp_path / "book.xlsx"), fresh) == []


def test_cells_keep_their_text_styles_folds_and_links(tmp_path):
    book = Book()
    sheet = book.sheet("First")
    texts = ["=1+1", " <b>&amp; ", "_x0041_", "0001"]
    for row, text in enumerate(texts):
        sheet.put(row, 0, text, styles.BOLD if row else styles.INPUT)
    values = sheet.put_row(5, 0, [1.5, 2.5], styles.PERCENT)
    sheet.link(6, 0, "Go", Area("First", 0, 0), styles.PLAIN)
    sheet.folds.append(range(2, 4))
    chart = Chart("line", "Chart")
    chart.add("Values", values, values)
    chart.place(sheet, 8, 0, 300, 200)
    write_book(book, tmp_path / "book.xlsx", "Text")

    saved = openpyxl.load_workbook(tmp_path / "book.xlsx")["First"]
    assert [saved.cell(row, 1).value for row in (1, 2, 4)] == [texts[0], texts[1], texts[3]]
    assert saved["A1"].data_type == "s" and saved.max_column == 2
    assert (saved["A1"].font.b, saved["A2"].font.b, saved["A6"].number_format) == (False, True, "0.0%")
    assert [saved.row_dimensions[row].hidden for row in (2, 3, 4, 5)] == [False, True, True, False]
    assert saved["A7"].hyperlink.location == "First!A1"
    with zipfile.ZipFile(tmp_path / "book.xlsx") as file:
        assert b"<c:v>2.5</c:v>" in file.read("xl/charts/chart1.xml")
        assert b"_x005F_x0041_" in file.read("xl/worksheets/sheet1.xml")


@pytest.mark.parametrize(
    ("reader", "value"),
    [
        ("=SUM(Copies!$A$11:$A$13)", 33),
        ("=named_row", 150),
        ("=Copies!$B$300", 21),
        ("=SUM(Copies!$A:$A)", 199 * 100),
        ("=OFFSET(Copies!$A$1,70,0)", 70),
    ],
)
def test_a_formula_finds_whatever_it_reads_of_a_large_sheet_of_known_values(reader, value):
    book = Book()
    copies = book.sheet("Copies")
    for row in range(200):
        copies.put_row(row, 0, [Formula("=ROW()-1", float(row)) for _ in range(30)])
    copies.put(299, 1, Formula("=A21+1"))
    book.define("named_row", Area("Copies", 150, 3))
    book.sheet("Shown").put(0, 0, Formula(reader), name="result")
    calculate(book)
    assert book.cached("result") == value
