"""Tables of places and of plants, with rows that are neither."""

from bess_xl.jobs.prices import import_prices


def test_a_position_without_a_node_is_told(tmp_path):
    (tmp_path / "places.csv").write_text("node,latitude,longitude\nA_RN,32.1,-101.9\n,31.5,-100.2\n")
    report = import_prices(tmp_path / "places.csv", operator="ERCOT")
    assert report.facts == 1 and "line 3: 1 positions, from this one on, lack a node" in report.left_out[0]


def test_a_row_of_totals_is_no_plant(tmp_path):
    rows = "One,100,32.1,-101.9,Ward,TX\nTwo,50,31.5,-100.2,Bee,TX\nTotal,150,63.6,-202.1,,\n"
    (tmp_path / "plants.csv").write_text("name,capacity_mw,latitude,longitude,county,state\n" + rows)
    assert import_prices(tmp_path / "plants.csv").projects == 2
