import json

import pandas as pd
import pytest

from tests.ingest.price_files import BUS_HEADER, PLAIN_HEADER, RT_HEADER, at, read, save, text_of, workbook, zipped

JULY = at("2024-07-15T00:00-05:00")
HOURS = ",".join(f"HE{hour}" for hour in range(1, 25))
THOUSANDS = ",".join(f'"1,{hour:03}.50"' for hour in range(24))
CORRECTION_HEADER = "DeliveryDate,DeliveryHour,ElectricBusName,LMPOriginal,LMPCorrected,PriceCorrectionTime,DSTFlag"


def test_names_stay_text(read_lines):
    names = ["0001", "1", "NA", "1E5", "NULL", "TRUE", "=1+1", "A/B", "RRS"]
    result = read_lines(BUS_HEADER, *(f"07/15/2024,01:00,{name},{i},N" for i, name in enumerate(names)))
    assert result.prices == {(name, JULY): i for i, name in enumerate(names)}
    assert result.series == {("ERCOT", "day_ahead", 3600)} and not result.notices
    assert result.batches[0].point == "bus"


@pytest.mark.parametrize("name", ["2", "1.00E+05", "Ã©TANG"])
def test_a_name_that_was_probably_spoiled_is_pointed_out(read_lines, name):
    assert repr(name) in read_lines(BUS_HEADER, f"07/15/2024,01:00,{name},5,N").said


def test_real_time_types_are_part_of_the_name(read_lines):
    rows = ["LZ_WEST,LZ,1", "LZ_WEST,LZEW,2", "DC_E,LZ_DC,3", "DC_E,LZ_DCEW,4"]
    result = read_lines(RT_HEADER, *(f"07/15/2024,1,2,{row},N" for row in rows))
    names = ["LZ_WEST", "LZ_WEST_EW", "DC_E", "DC_E_EW"]
    assert result.prices == {(name, JULY + 900): i + 1 for i, name in enumerate(names)}
    assert result.series == {("ERCOT", "real_time", 900)} and result.batches[0].point == "settlement point"


@pytest.mark.parametrize(("name", "market"), [("2024_Jul-Sep_DA_LMPs.zip", "day_ahead"), ("RT_LMPs.zip", "real_time")])
def test_miso_quarterly(tmp_path, name, market):
    rows = (f"07/15/2024,AEC,Interface,{part},{THOUSANDS}" for part in ("MCC", "LMP", "MLC"))
    text = text_of("Market LMPs", "", f"MARKET_DAY,NODE,TYPE,VALUE,{HOURS}", *rows)
    result = read(save(tmp_path / name, zipped({"q3.csv": text})))
    assert result.prices == {("AEC", JULY + 3600 * hour): 1000.5 + hour for hour in range(24)}
    assert result.series == {("MISO", market, 3600)} and result.facts["AEC"].kind == "Interface"


def test_miso_must_say_its_market_and_ex_ante_is_not_loaded(read_lines):
    lines = "07/15/2024", f"Node,Type,Value,{HOURS}", f"AEC,Interface,LMP,{THOUSANDS}"
    assert "--market" in read_lines(*lines).refusal
    assert read_lines(*lines, market="real_time").series == {("MISO", "real_time", 3600)}
    assert "ex-ante" in read_lines("Day Ahead Market ExAnte LMPs", *lines).refusal
    assert "another table begins" in read_lines(*lines, "07/16/2024", *lines[1:], market="day_ahead").refusal
    assert "date" in read_lines(*lines[1:], market="day_ahead").refusal


def test_miso_data_exchange_answer(read_lines):
    interval = {"resolution": "hourly", "start": "2024-07-15T00:00:00", "end": "2024-07-15T01:00:00", "value": "1"}
    row = {"interval": "1", "timeInterval": interval, "node": "AEC", "lmp": 21.5, "mcc": 1, "mec": 20, "mlc": 0.5}
    result = read_lines(json.dumps({"data": [row], "page": {"lastPage": True}}), name="da.json")
    assert result.prices == {("AEC", JULY): 21.5} and result.series == {("MISO", "day_ahead", 3600)}


def test_an_api_error_is_not_taken_for_an_empty_answer(read_lines):
    answer = json.dumps({"error_key": "throttled", "error_message": "Too Many Requests"})
    assert "Too Many Requests" in read_lines(answer, name="page.json").refusal


def test_a_plain_table_loads_and_says_what_was_assumed(read_lines):
    result = read_lines(PLAIN_HEADER, "A,2024-07-15T00:00-05:00,1.2345", "A,2024-07-15T01:00-05:00,-2")
    assert result.prices == {("A", JULY): 1.2345, ("A", JULY + 3600): -2}
    assert result.series == {("ERCOT", "day_ahead", 3600)} and not result.left_out
    assert "--market real_time" in result.said and "--operator MISO" in result.said


def test_options_leave_nothing_to_assume(read_lines):
    options = {"market": "real-time", "operator": "miso", "timezone": "EST", "node": "0001"}
    result = read_lines("interval_start,price", "2024-07-15 00:00,1", **options)
    assert result.prices == {("0001", JULY): 1} and result.series == {("MISO", "real_time", 3600)}
    assert not result.notices
    assert "--node" in read_lines("interval_start,price", "2024-07-15T00:00Z,1").refusal


def test_options_do_not_overrule_a_file(read_lines):
    options = {"market": "real_time", "operator": "MISO", "timezone": "UTC", "date_order": "dmy", "node": "B"}
    name = "cdr.00012328.0000000000000000.20240703.123224.DAMHRLMPNP4183.csv"
    result = read_lines(BUS_HEADER, "07/04/2024,01:00,A,5,N", name=name, **options)
    assert result.prices == {("A", at("2024-07-04T00:00-05:00")): 5}
    assert result.series == {("ERCOT", "day_ahead", 3600)} and "--market was not applied" in result.said


def test_day_ahead_columns_under_a_real_time_name_need_the_market(read_lines):
    lines = BUS_HEADER, "07/15/2024,01:00,A,5,N"
    assert "--market" in read_lines(*lines, name="rt_hourly.csv").refusal
    assert read_lines(*lines, name="rt_hourly.csv", market="real_time").series == {("ERCOT", "real_time", 3600)}


@pytest.mark.parametrize(
    ("node", "start", "options", "operator"),
    [
        ("A", "2024-01-15T00:00-05:00", {}, "MISO"),
        ("ALTW.MQOKT", "2024-07-15T00:00-05:00", {}, "MISO"),
        ("HB_WEST", "2024-01-15T00:00-05:00", {}, "ERCOT"),
        ("INDIANA.HUB", "2024-01-15T00:00Z", {}, "MISO"),
        ("A", "2024-07-15 00:00", {"timezone": "EST"}, "MISO"),
        ("A", "2024-07-15 00:00", {"timezone": "us/central"}, "ERCOT"),
    ],
)
def test_the_operator_is_inferred_and_said(read_lines, node, start, options, operator):
    result = read_lines(PLAIN_HEADER, f"{node},{start},1", **options)
    assert result.series == {(operator, "day_ahead", 3600)} and f"taken as {operator}'s" in result.said


@pytest.mark.parametrize(("node", "name"), [("ALTW.MQOKT", "a.csv"), ("A", "caiso.csv")])
def test_hints_that_disagree_get_a_question(read_lines, node, name):
    lines = PLAIN_HEADER, f"{node},2024-01-15T00:00-06:00,1"
    refusal = read_lines(*lines, name=name).refusal
    assert "the UTC offsets" in refusal and "Give --operator" in refusal
    assert read_lines(*lines, name=name, operator="SPP").series == {("SPP", "day_ahead", 3600)}


def test_a_hubs_name_outweighs_a_hint_which_is_named(read_lines):
    result = read_lines(PLAIN_HEADER, "HB_WEST,2024-01-15T00:00-05:00,1")
    assert result.series == {("ERCOT", "day_ahead", 3600)} and "although from the UTC offsets" in result.said


def test_one_table_can_hold_several_operators_markets_and_lengths(read_lines):
    result = read_lines(
        "iso,market,node,interval_start,interval_end,price",
        "ERCOT,DAM,A,2024-07-15T00:00-05:00,2024-07-15T01:00-05:00,1",
        "ERCOT,RT,A,2024-07-15T00:00-05:00,2024-07-15T01:00-05:00,2",
        "ERCOT,RT,A,2024-07-15T00:00-05:00,2024-07-15T00:15-05:00,3",
        "MISO,DAM,A,2024-07-15T00:00-05:00,2024-07-15T01:00-05:00,4",
        "IESO,DAM,A,2024-07-15T00:00-05:00,2024-07-15T01:00-05:00,5",
    )
    assert {(b.operator, b.market, b.step_seconds, *b.prices) for b in result.batches} == {
        ("ERCOT", "day_ahead", 3600, 1),
        ("ERCOT", "real_time", 3600, 2),
        ("ERCOT", "real_time", 900, 3),
        ("MISO", "day_ahead", 3600, 4),
    }
    assert "IESO" in result.left_out


@pytest.mark.parametrize(
    "header",
    [
        "node,interval_start,da_price,RT LMP ($/MWh)",
        "node,interval_start,Day-Ahead LMP,Real Time LMP",
        "node,interval_start,Day Ahead ($/MWh),real_time_usd_per_mwh ($/MWh)",
        "note,interval_start,HB_WEST DA,HB_WEST (RT)",
    ],
)
def test_a_column_for_each_market(read_lines, header):
    result = read_lines(header, "HB_WEST,2024-07-15T00:00-05:00,1,2")
    assert {(b.market, *b.nodes, *b.prices) for b in result.batches} == {
        ("day_ahead", "HB_WEST", 1),
        ("real_time", "HB_WEST", 2),
    }


def test_sheets_for_each_market(tmp_path):
    day_ahead, real_time = ([PLAIN_HEADER.split(","), ["A", "2024-07-15T00:00-05:00", price]] for price in (1, 2))
    result = read(save(tmp_path / "book.xlsx", workbook(Notes=[["From the desk"]], DA=day_ahead, RT=real_time)))
    assert {(b.market, *b.prices) for b in result.batches} == {("day_ahead", 1), ("real_time", 2)}
    assert not result.left_out


def test_columns_that_are_not_prices_are_not_nodes(read_lines):
    result = read_lines("timestamp,year,day,hour,HB_WEST,load_mw", "2024-07-15T00:00-05:00,2024,15,0,5,70000")
    assert result.prices == {("HB_WEST", JULY): 5} and "load_mw" in result.said
    unknown = "OperDay,HourEnding,COAST,EAST,DSTFlag", "07/15/2024,01:00,15000,2000,N"
    assert "--columns" in read_lines(*unknown, market="day_ahead").refusal
    assert read_lines(*unknown, columns="east").prices == {("EAST", JULY): 2000}


@pytest.mark.parametrize("names", [["0001", "NA", "A/B", "=1+1"], [*(f"B{n}" for n in range(50)), "END", "UNIT"]])
def test_our_own_column_per_node_takes_any_names_without_flags(read_lines, names):
    prices = ",".join(map(str, range(len(names))))
    result = read_lines("interval_start," + ",".join(names), f"2024-07-15T00:00-05:00,{prices}")
    assert result.prices == {(name, JULY): price for price, name in enumerate(names)}
    assert "stored as day-ahead" in result.said


@pytest.mark.parametrize("name", ["frame.csv", "frame.parquet"])
def test_a_pandas_frame_with_an_unnamed_index(tmp_path, name):
    frame = pd.DataFrame({"HB_WEST": [1.5, 2.5]}, pd.date_range("2024-07-15", periods=2, freq="h", tz="US/Central"))
    (frame.to_csv if name.endswith("csv") else frame.to_parquet)(tmp_path / name)
    assert read(tmp_path / name).prices == {("HB_WEST", JULY): 1.5, ("HB_WEST", JULY + 3600): 2.5}


def test_only_day_ahead_prices_of_known_ancillary_products_are_kept(read_lines):
    header = "DeliveryDate,HourEnding,AncillaryType,MCPC,DSTFlag"
    result = read_lines(header, "07/15/2024,01:00,Reg-Up,5,N", "07/15/2024,01:00,DRRS,6,N")
    assert result.prices == {("REGUP", JULY): 5} and "'DRRS'" in result.left_out
    real_time = "DeliveryDate,DeliveryHour,DeliveryInterval,RepeatedHourFlag,ASType,MCPC", "07/15/2024,1,1,N,REGUP,5"
    assert "day-ahead" in read_lines(*real_time).refusal


def test_the_latest_correction_counts_whatever_the_files_are_called(tmp_path):
    def correction(hour, price, day):
        return f"07/15/2024,{hour},0001,5,{price},08/{day:02}/2024 10:00:00,N"

    save(tmp_path / "a.csv", text_of(CORRECTION_HEADER, correction(1, 7, 9), correction(1, 6, 2), correction(2, 8, 1)))
    save(tmp_path / "b.csv", text_of(CORRECTION_HEADER, correction(1, 9, 5), correction(2, 10, 5)))
    save(tmp_path / "z.csv", text_of(BUS_HEADER, *(f"07/15/2024,0{hour}:00,0001,5,N" for hour in (1, 2, 3))))
    result = read(tmp_path)
    assert result.prices == {("0001", JULY): 7, ("0001", JULY + 3600): 10, ("0001", JULY + 7200): 5}
    assert result.series == {("ERCOT", "day_ahead", 3600)} and not result.notices


def test_real_time_and_ancillary_corrections(read_lines):
    header = RT_HEADER.replace("SettlementPointPrice", "SPPOriginal,SPPCorrected,PriceCorrectionTime")
    result = read_lines(header, "07/15/2024,1,4,LZ_WEST,LZEW,1,2,07/17/2024 16:00:00,N")
    assert result.prices == {("LZ_WEST_EW", JULY + 2700): 2}
    header = "DeliveryDate,DeliveryHour,ASType,MCPCOriginal,MCPCCorrected,PriceCorrectionTime,DSTFlag"
    result = read_lines(header, "07/15/2024,1,RRS,1,2,07/17/2024 10:00:00,N")
    assert result.prices == {("RRS", JULY): 2} and result.series == {("ERCOT", "ancillary", 3600)}
    header = "SCEDTimestamp,ElectricBusName,LMPOriginal,LMPCorrected,PriceCorrectionTime,DSTFlag"
    result = read_lines(header, "07/15/2024 00:00:00,A,1,2,07/17/2024 10:00:00,N")
    assert "not kept" in result.said and not (result.batches or result.left_out)


def test_coordinates(read_lines):
    rows = "A;31,997;-102,078", "SWAPPED;-85,1;42,5", "EAST;31,5;102,5", "TWICE;30;-97", "TWICE;31;-97"
    result = read_lines("Node;Latitude;Longitude", *rows)
    assert {name: (f.latitude, f.longitude) for name, f in result.facts.items()} == {"A": (31.997, -102.078)}
    assert "line 3" in result.left_out and "TWICE" in result.left_out


def test_a_resource_node_gets_the_zone_of_its_substation_if_there_is_only_one(tmp_path):
    units = text_of("RESOURCE_NODE,UNIT_SUBSTATION,UNIT_NAME", "ONE_RN,S1,G1", "ONE_RN,S1,G2", "TWO_RN,S2,G1")
    buses = text_of("ELECTRICAL_BUS,SUBSTATION,SETTLEMENT_LOAD_ZONE", "1,S1,LZ_WEST", "2,S2,LZ_WEST", "3,S2,LZ_NORTH")
    others = text_of("PHYSICAL_LOAD,NOIE,VOLTAGE_NAME,SUBSTATION,ELECTRICAL_BUS", "LD1,LZ_AEN,138,S1,1")
    result = read(save(tmp_path / "mapping.zip", zipped({"units.csv": units, "buses.csv": buses, "noie.csv": others})))
    assert (result.facts["ONE_RN"].zone, result.facts["TWO_RN"].zone) == ("LZ_WEST", None) and not result.left_out


@pytest.mark.parametrize(("market", "minutes"), [("day_ahead", 60), ("real_time", 15)])
def test_what_the_prices_command_prints_reads_back(cli, tmp_path, market, minutes):
    starts = pd.date_range("2024-11-03", periods=30, freq=f"{minutes}min", tz="America/Chicago")
    rows = (f"0001,{start.isoformat()},{i * 1.0001 - 7:.4f}" for i, start in enumerate(starts))
    original = save(tmp_path / "original.csv", text_of(PLAIN_HEADER, *rows))
    assert cli("import", original).code == 0
    header, *printed = cli("prices", "0001", "--market", market).out.splitlines()
    again = read(save(tmp_path / "again.csv", text_of(f"node,{header}", *(f"0001,{row}" for row in printed))))
    assert len(again.prices) == 30 and again.prices == read(original).prices
    assert again.series == {("ERCOT", market, minutes * 60)}
