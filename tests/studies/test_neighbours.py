"""The queue and the operating batteries, from their files to a node's figures, and finding a node by place.

The small files are synthetic, in the layouts that ERCOT and EIA publish.
"""

import json
import re
from datetime import date

import pytest
import xlsxwriter

from bess_xl.errors import FileError, InputError, PriceError
from bess_xl.jobs.nodes import list_nodes
from bess_xl.jobs.prices import import_prices, node_prices, preview_import
from bess_xl.markets.records import NodeFacts
from bess_xl.markets.siting import Network, bus_words
from bess_xl.store.opening import open_store
from bess_xl.store.selftest import batch_of
from bess_xl.studies.neighbours import NEIGHBOUR_COLUMNS, neighbour_columns, study_neighbours
from tests.store.conftest import postgres, postgres_url  # noqa: F401

MAPPING = """ELECTRICAL_BUS,NODE_NAME,PSSE_BUS_NAME,VOLTAGE_LEVEL,SUBSTATION,SETTLEMENT_LOAD_ZONE,RESOURCE_NODE,\
HUB_BUS_NAME,HUB,PSSE_BUS_NUMBER
EB_1,1,MESA_8,138,MSA,LZ_WEST,MESA_RN,,,1163
EB_2,2,MESA_9,69,MSA,LZ_WEST,,,,1164
EB_3,3,CANYON_5,345,CNY,LZ_WEST,CANYON_RN,,,5990
EB_4,4,JUDITH,138,JUDITH,LZ_NORTH,,,,138
EB_5,5,KEITHSW,138,KEITHSW,LZ_NORTH,,,,2
EB_6,6,L_ZORN__8_1Y,138,ZORN,LZ_LCRA,,,,7042
"""
HEADER = ["INR", "Project Name", "POI Location", "County", "CDR Reporting Zone", "Projected COD", "Technology"]
HEADER += ["Capacity (MW)", "Screening Study Started", "IA Signed"]
COD, SIGNED = date(2028, 6, 1), date(2025, 3, 4)
QUEUE = [
    ["1", "=Alpha", "1163 Mesa 138kV", "Dawson", "WEST", COD, "BA", 100.5, SIGNED, SIGNED],
    ["2", "Beta", "Tap 1163 Mesa - 1164 Mesa - 5990 Canyon ckt 2", "Borden", "WEST", COD, "BA", 200, SIGNED, ""],
    ["3", "Gamma", "New station, 138 kV", "Dawson", "PANHANDLE", COD, "BA", 50, date(2026, 6, 30), ""],
    ["4", "Sun", "5990 Canyon 345kV", "Garza", "WEST", COD, "PV", 300, SIGNED, SIGNED],
]
PLANTS = """name,capacity_mw,latitude,longitude,county,state,commissioning_year
Near BESS,10,32.8,-102.0,Dawson,TX,2023
Far BESS,20,33.2,-101.3,Garza,TX,2024
Namesake BESS,40,34.0,-84.0,Garza,GA,2024
"""


def gis_report(path, rows=QUEUE):
    with xlsxwriter.Workbook(path, {"default_date_format": "m/d/yyyy", "strings_to_formulas": False}) as book:
        book.add_worksheet("Summary").write_column(0, 0, ["Date and price of nothing", SIGNED, 12.5])
        sheet = book.add_worksheet("Project Details - Large Gen")
        sheet.write(6, 0, "GIM Project Details - Large Generators")
        for i, row in enumerate([HEADER, ["", "", "", "", "", "", "", "", "Requirements for"], *rows]):
            sheet.write_row(30 + i, 0, row)
    return path


@pytest.fixture
def files(tmp_path):
    (tmp_path / "mapping.csv").write_text(MAPPING)
    (tmp_path / "plants.csv").write_text(PLANTS)
    (tmp_path / "places.csv").write_text("node,latitude,longitude,operator\nEB_2,32.7,-102.0,ERCOT\n")
    return [
        gis_report(tmp_path / "queue.xlsx"),
        *(tmp_path / f"{name}.csv" for name in ("mapping", "plants", "places")),
    ]


@pytest.fixture
def loaded(files):
    with open_store(write=True) as store:
        store.write([batch_of({name: [1] for name in ("MESA_RN", "CANYON_RN", "EB_4", "HB_WEST")})])
    return import_prices(files)


def around(*nodes, db=None):
    with open_store(db) as store:
        return study_neighbours(store, [("ERCOT", node) for node in nodes])


@pytest.mark.parametrize(
    ("connection", "substations"),
    [
        ("1163 Mesa 138kV", ["MSA"]),
        ("Tap 138 1164Mesa - Canyon (Bus#5990) ckt #2", ["MSA", "CNY"]),
        ("Transmission kV - 138; Station 2; before 3/14/2; Node: 1163; FM 5990; BKR 1164; 1163.5 feet", []),
        ("Tap 138 kV line between 138 Judith and 2 Keith Switch, circuit 1163", ["JUDITH", "KEITHSW"]),
        ("7180 Zorn 138kV", []),
        ("Judith Switch 5990 kV; 11630 or 1163_8", []),
    ],
)
def test_a_voltage_or_a_circuit_number_is_no_bus(connection, substations):
    rows = [line.split(",") for line in MAPPING.splitlines()[1:]]
    facts = [NodeFacts(row[0], "ERCOT", substation=row[4], bus_number=int(row[9]), bus_name=row[2]) for row in rows]
    assert [bus.substation for bus in Network("ERCOT", facts, []).buses_named_in(connection)] == substations


def test_the_import_counts_what_did_not_match_and_a_dry_run_agrees(files):
    preview = preview_import(files)
    report = import_prices(files)
    assert (report.projects, report.refused, report.notices) == (7, [], preview.notices)
    (notice,) = report.notices
    assert "3 batteries, 350 MW. 1 of them, 50 MW, did not match" in notice


@pytest.mark.parametrize("kind", ["file", "server"])
def test_a_nodes_neighbours(files, kind, request):
    db = request.getfixturevalue("postgres_url") if kind == "server" else None
    for file in files:  # the queue comes before the mapping
        import_prices(file, db=db)
    mesa, canyon, quiet, hub = around("MESA_RN", "CANYON_RN", "EB_4", "HB_WEST", db=db)
    assert list(mesa.columns().values()) == [300.5, 100.5, "Dawson", 150.5, 100.5, 350.5, 100.5, 10]
    assert [(plant.name, km) for plant, km in mesa.operating] == [("Near BESS", 11.1)]
    assert (mesa.substation.projects, mesa.unmatched.mw, mesa.as_of) == (2, 50, "2026-06-30")
    assert list(canyon.columns().values()) == [200, 0, "Garza", 0, 0, 350.5, 100.5, 20]
    assert list(quiet.columns().values()) == [0, 0, None, None, None, 0, 0, None]
    assert (hub.substation, hub.zone.mw) == (None, 350.5)
    assert json.loads(json.dumps(mesa.figures()))["neighbours"]["queued"][1]["agreement"] is True


def test_what_is_not_known_is_not_zero(files):
    with open_store(write=True) as store:
        assert neighbour_columns(store, [("ERCOT", "EB_1")]) == {key: [None] for key in NEIGHBOUR_COLUMNS}
        store.write_facts([NodeFacts("EB_1", "ERCOT", zone="LZ_WEST", substation="MSA")])  # as earlier versions kept it
    assert "None is matched to a bus yet" in import_prices(files[0]).notices[0]
    (found,) = around("EB_1")
    assert (found.substation, found.zone.mw) == (None, 350.5)
    assert "bus mapping" in found.sentence


def test_a_bus_and_a_resource_node_of_one_name_keep_their_own_places(loaded):
    with open_store(write=True) as store:
        bus = NodeFacts("MESA_RN", "ERCOT", substation="CNY", resource_node="OTHER_RN", bus_number=5991)
        store.write_facts([bus, NodeFacts("MESA_RN (bus)", "ERCOT", zone="LZ_WEST")])
    assert [one.substation.place for one in around("MESA_RN (bus)", "MESA_RN (settlement point)")] == ["CNY", "MSA"]


def test_plants_of_another_region_say_nothing_of_a_node(loaded):
    with open_store(write=True) as store:
        store.write_facts([NodeFacts("A", "PJM", latitude=40, longitude=-76)])
        assert study_neighbours(store, [("PJM", "A")])[0].operating_mw is None


def test_a_new_edition_replaces_the_queue_and_an_older_one_is_noticed(loaded, files, tmp_path):
    older = gis_report(tmp_path / "older.xlsx", QUEUE[:1])
    assert "older.xlsx was not loaded" in import_prices([files[0], older]).notices[0]
    assert around("EB_1")[0].substation.mw == 300.5
    assert "replaced it with one that ends at 2025-03-04" in import_prices(older).notices[0]
    assert (around("EB_1")[0].substation.mw, around("EB_1")[0].operating_mw) == (100.5, 10)


def test_a_faulty_row_refuses_the_whole_list(loaded, tmp_path):
    with pytest.raises(FileError, match=r"row 33: 'TBD' is not a number"):
        import_prices(gis_report(tmp_path / "bad.xlsx", [[*QUEUE[0][:7], "TBD", SIGNED, ""], QUEUE[1]]))
    (tmp_path / "east.csv").write_text(PLANTS.replace("-102.0", "102.0"))
    with pytest.raises(FileError, match="line 2: 32.8, 102 is not in North America"):
        import_prices(tmp_path / "east.csv")
    assert around("EB_1")[0].columns()["queued_mw"] == 300.5


def test_a_list_that_lacks_a_column_says_which_and_makes_no_nodes(tmp_path):
    (tmp_path / "plants.csv").write_text(PLANTS.replace("county", "district"))
    (tmp_path / "queue.csv").write_text(",".join(HEADER[:-1]) + "\n1,A,1163,Hill,WEST,,BA,5,\n")
    for name, column in (("plants", "County"), ("queue", "IA Signed")):
        with pytest.raises(FileError, match=f"has no column {column}"):
            import_prices(tmp_path / f"{name}.csv")


def test_only_the_operating_batteries_of_the_monthly_inventory_are_kept(tmp_path):
    header = ["Plant Name", "Plant State", "County", "Nameplate Capacity (MW)", "Technology", "Latitude", "Longitude"]
    with xlsxwriter.Workbook(tmp_path / "june_generator2026.xlsx") as book:
        for name, year in (("Operating", "Operating Year"), ("Planned", "Planned Operation Year")):
            rows = [[name, "TX", "Hill", 5, kind, 32, -97, 2024] for kind in ("Batteries", "Solar Photovoltaic")]
            sheet = book.add_worksheet(name)
            for i, row in enumerate([[*header, year], *rows, ["NOTES: Capacity is at plants of 1 MW or more."]]):
                sheet.write_row(2 + i, 0, row)
    assert import_prices(tmp_path / "june_generator2026.xlsx").projects == 1
    with open_store() as store:
        assert ([(one.name, one.mw) for one in store.projects()], store.facts()) == ([("Operating", 5)], [])


@pytest.mark.parametrize(
    ("search", "nodes"),
    [
        ({"text": "msa"}, ["MESA_RN", "EB_1", "EB_2"]),
        ({"text": "1164"}, ["MESA_RN", "EB_2", "EB_1"]),
        ({"text": "Dawson County"}, ["MESA_RN", "EB_1", "EB_2"]),
        ({"substation": "cany"}, ["CANYON_RN", "EB_3"]),
        ({"bus": 5990, "market": "day_ahead"}, ["CANYON_RN"]),
        ({"county": "Borden", "text": "_RN"}, ["CANYON_RN", "MESA_RN"]),
        ({"text": "Near BESS"}, []),
    ],
)
def test_nodes_are_found_by_place(loaded, search, nodes):
    assert list_nodes(**search)["node"].tolist() == nodes


def test_the_nearest_nodes_say_how_their_distance_is_known(loaded, cli):
    code, out, err = cli("nodes", "--near", "32.8 N, 102 W", "--json")
    assert [(row["node"], row["distance_km"], row["found_by"]) for row in json.loads(out)] == [
        ("MESA_RN", 11.12, "coordinates of EB_2, at the same substation"),
        ("EB_2", 11.12, "its own coordinates"),
    ]
    assert (code, "have no coordinates" in err) == (0, True)
    assert cli("nodes", "--near", "32.8,-102", "--limit", "1").out.splitlines()[1].startswith("MESA_RN        11.12")
    for typed in ("-102,32.8", "32.8,102", "32,8,-102", (float("nan"), -102)):
        with pytest.raises(InputError, match="latitude first"):
            list_nodes(near=typed)


def test_a_substation_typed_as_a_node_names_its_nodes(loaded):
    with pytest.raises(PriceError, match="MSA is a substation.*MESA_RN"):
        node_prices("MSA")


def test_ercots_queue_as_published(shared_data):
    siting = shared_data / "ercot" / "siting"
    assert import_prices([*siting.glob("RPT*"), *siting.glob("eia860*")]).refused == []
    with open_store() as store:
        projects, network = store.projects(), Network("ERCOT", store.facts(), store.projects())
        assert not store.facts("Notrees Windpower Hybrid (BATT)")
    large = [one for one in projects if one.listing == "ERCOT queue" and one.battery]
    agreed = [one for one in large if one.agreement]
    assert [len(large), round(sum(one.mw for one in large))] == [885, 162_369]
    assert [len(agreed), round(sum(one.mw for one in agreed)), len(network.plants)] == [209, 37_190, 202]

    matched = [(one, bus) for one, buses in network.matches if one.battery for bus in buses.values()]
    assert len({one.request for one, _ in matched}) > 830
    # A long number is matched without its name, so the names are an independent check. Some are abbreviated too far.
    named = 0
    for project, bus in matched:
        letters, names = (
            re.sub("[^A-Z]", "", project.connection.upper()),
            map(bus_words, (bus.bus_name, bus.substation)),
        )
        named += any(name[i : i + 4] in letters for name in names for i in range(len(name) - 3))
    assert named > 0.9 * len(matched)
    assert not any(one.battery for name in ("JUDITH", "RPR", "KEITHSW") for one in network.queued_at.get(name, ()))
