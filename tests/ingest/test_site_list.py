import openpyxl
import pytest

from bess_xl.errors import FileError, InputError
from bess_xl.ingest.sites import read_sites

KNOWN = {"ALPHA", "0001", "HB_WEST", "1"}
LISTED = ["ALPHA", "TYPO", "0001"]


def read(path):
    return read_sites(path, lambda name: name.upper() in KNOWN).nodes


@pytest.mark.parametrize(
    "content",
    [
        b"ALPHA\nTYPO\n0001",
        b"ALPHA, TYPO, 0001\n",
        b"ALPHA TYPO 0001\n",
        b"# from the land team\r ALPHA \r\rTYPO\r0001\r",
        "\ufeffNode\r\nALPHA\r\nTYPO\r\n0001\r\n".encode(),
        "Site\tSettlement Point\r\nOne\tALPHA\r\nTwo\tTYPO\r\nThree\t0001\r\n".encode("utf-16"),
        b'sep=;\nShort list;;\n;;\nSite;Hub;Bus name\nPe\xf1a, east;HB_WEST;ALPHA\nB;HB_WEST;TYPO\nC;HB_WEST;="0001"\n',
        b'Name,Acres\n"ALPHA",20\nTYPO,30\n"\t0001",40\n',
        b"ALPHA,20 acres\nTYPO,30 acres\n0001,40 acres\n",
    ],
)
def test_a_list_as_people_save_it(tmp_path, content):
    (tmp_path / "sites").write_bytes(content)
    assert read(tmp_path / "sites") == LISTED


def test_an_unknown_first_name_is_not_taken_for_a_heading(tmp_path):
    (tmp_path / "sites.txt").write_text("TYPO\nALPHA\n")
    assert read(tmp_path / "sites.txt") == ["TYPO", "ALPHA"]


def test_a_workbook_with_notes_on_its_first_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = "Read me"
    sheet = book.create_sheet()
    for row in [["Candidates"], [], ["County", "Node"], ["Pecos", "ALPHA"], ["Ward", "TYPO"], ["Bee", 1]]:
        sheet.append(row)
    book.save(tmp_path / "sites.xlsx")
    assert read(tmp_path / "sites.xlsx") == ["ALPHA", "TYPO", "1"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "Cannot read"),
        (b"", "names no node"),
        (b"X\nY\n", "names no node"),
        (b"PK\x03\x04cut", "cut off or damaged"),
    ],
)
def test_a_file_that_gives_no_list_is_refused(tmp_path, content, message):
    if content is not None:
        (tmp_path / "sites").write_bytes(content)
    with pytest.raises(FileError, match=message):
        read(tmp_path / "sites")


def test_a_line_break_in_a_remark_costs_no_site_its_inputs(tmp_path):
    (tmp_path / "sites.csv").write_bytes(b'Node,Notes,power_mw\r\nALPHA,"near the ""old""\nline",50\r\n0001,,20\r\n')
    sites = read_sites(tmp_path / "sites.csv", KNOWN.__contains__).sites
    assert [(site.node, site.own) for site in sites] == [("ALPHA", {"power_mw": "50"}), ("0001", {"power_mw": "20"})]


@pytest.mark.parametrize(
    "content",
    [
        'Node,power_mw,land_cost,itc_rate\nALPHA,120.5,"$250,000",32.5%\n',
        "Node;power_mw;land_cost;itc_rate\nALPHA;120,5;250.000;32,5 %\n",
        "Node\tpower_mw\tland_cost\titc_rate\nALPHA\t120,50\t250 000\t32,5%\n",
    ],
)
def test_numbers_mean_what_they_do_in_price_files(tmp_path, content):
    (tmp_path / "sites.csv").write_text(content)
    (site,) = read_sites(tmp_path / "sites.csv", KNOWN.__contains__).sites
    assert site.own == {"power_mw": "120.5", "land_cost": "250000", "itc_rate": "32.5%"}


def test_a_separator_that_nothing_settles_is_refused(tmp_path):
    (tmp_path / "sites.csv").write_text("Node;power_mw;land_cost\nALPHA;50;250.000\n")
    with pytest.raises(InputError, match="'250.000' for land_cost could hold a thousands or a decimal"):
        read_sites(tmp_path / "sites.csv", KNOWN.__contains__)


def test_a_headings_unit_holds_for_a_figure_with_three_decimals(tmp_path):
    (tmp_path / "sites.csv").write_text("Node,Land ($M),itc_rate (%)\nALPHA,2.500,30.000\n")
    (site,) = read_sites(tmp_path / "sites.csv", KNOWN.__contains__).sites
    assert site.own == {"land_cost": "2500000", "itc_rate": "30%"}
