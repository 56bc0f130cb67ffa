"""One synthetic year of output, written as each tool and clock writes it."""

from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest

from bess_xl.errors import BessError
from bess_xl.ingest.solar import read_solar_file
from bess_xl.inputs.solar import NORTH_TEXAS
from bess_xl.jobs.inputs import gather_inputs

STANDARD, CENTRAL = timezone(timedelta(hours=-6)), ZoneInfo("America/Chicago")
TIMES = [datetime(2023, 1, 1, tzinfo=STANDARD) + timedelta(hours=i) for i in range(8760)]
CLOUD = np.random.default_rng(0).uniform(0.5, 1.3, 8760)
KW = np.array([NORTH_TEXAS[(t.month - 1) * 24 + t.hour] for t in TIMES]) * CLOUD * 150_000 // 1
HOUR = timedelta(hours=1)


def table(header, row, times=TIMES, values=KW):
    return header + "\n" + "".join(row(t, kw) + "\n" for t, kw in zip(times, values, strict=True))


def pvwatts():
    top = '"PVWatts Hourly PV Performance Data",""\n"Requested Location","Fort Worth, TX"\n'
    top += '"DC System Size (kW)","195000"\n\n'
    header = '"Month","Day","Hour","Beam Irradiance (W/m2)","DC Array Output (W)","AC System Output (W)"'
    rows = table(header, lambda t, kw: f'"{t.month}","{t.day}","{t.hour}","500","{kw * 1040:.0f}","{kw * 1000:.0f}"')
    return top + rows + '"Totals"," "," ","1","2","3"\n'


def sam(t, kw):
    return f'"{t:%b} {t.day}, {t:%I:%M} {"am" if t.hour < 12 else "pm"}",{kw:.0f}'


def pvsyst():
    top = "PVSYST v7.4.0\n;File;File date;Description\nProject;Tejas é.PRJ;01/02/24 10h00;A\n\n"
    top += "Simulation:;Hourly values;from 01/01/90;to 31/12/90\n\n"
    return top + table(
        "date;GlobHor;EArray;E_Grid\n;W/m²;kW;kW\n",
        lambda t, kw: f"{t:%d/%m}/90 {t:%H:%M};500;{kw * 1.04:.1f};{kw or -12.5:.1f}".replace(".", ","),
    )


def leap_year():
    values = np.insert(KW, 59 * 24, KW[:24] * 0.5)
    times = [datetime(2024, 1, 1) + i * HOUR for i in range(8784)]
    return table("timestamp,output_kw", lambda t, kw: f"{t:%Y-%m-%d %H:%M},{kw}", times, values)


def quarter_hours():
    times = [t + i * HOUR / 4 for t in TIMES for i in range(1, 5)]
    values = (KW[:, None] * [0.5, 1, 1, 1.5]).ravel()
    return table("Interval end,AC power (kW)", lambda t, kw: f"{t:%m/%d/%Y %H:%M},{kw}", times, values)


def daylight_clock_with_24_hours_a_day():
    days = KW.reshape(365, 24).copy()
    days[69:307] = np.roll(days[69:307], 1, axis=1)
    return table("Month,Day,Hour,Output (kW)", lambda t, kw: f"{t.month},{t.day},{t.hour},{kw}", values=days.ravel())


LAYOUTS = {
    "pvwatts": (pvwatts, "PVWatts, W"),
    "sam": (lambda: table("Time stamp,System power generated | (kW)", sam), "SAM, kW"),
    "sam lifetime": (
        lambda: table("Time stamp,Lifetime Hourly Data: System power generated (kW)", sam, TIMES * 2, [*KW, *KW * 0.9]),
        "first year only",
    ),
    "sam counter": (
        lambda: table("Hours since 00:00 Jan 1,System power generated (kW)", lambda i, kw: f"{i},{kw}", range(8760)),
        "SAM, kW",
    ),
    "pvsyst": (pvsyst, "PVsyst, kW, night-time draw"),
    "counted backwards": (
        lambda: table("Hour,Output (kW)", lambda i, kw: f"{i},{kw}", range(8760, 0, -1), KW[::-1]),
        "kW",
    ),
    "one column": (lambda: table("Output (MW)", lambda t, kw: f"{kw / 1000}"), "MW"),
    "hour ending": (lambda: table("Date,HE,Gen kWh", lambda t, kw: f"{t:%m/%d/%Y},{t.hour + 1},{kw}"), "hour ending"),
    "hours 1 to 24": (
        lambda: table("Month,Day,Hour,AC (kW)", lambda t, kw: f"{t.month},{t.day},{t.hour + 1},{kw}"),
        "hour ending",
    ),
    "stamped at the end": (lambda: table("time,pv_kw", lambda t, kw: f"{t + HOUR:%Y-%m-%d %H:%M},{kw}"), "hour ending"),
    "stamped mid-hour": (lambda: table("time,pv_kw", lambda t, kw: f"{t:%Y-%m-%d %H}:30,{kw}"), "kW"),
    "offsets": (
        lambda: table("timestamp,ac_kw", lambda t, kw: f"{t.astimezone(CENTRAL).isoformat()},{kw}"),
        "daylight",
    ),
    "wall clock": (
        lambda: table("timestamp,ac_kw", lambda t, kw: f"{t.astimezone(CENTRAL):%Y-%m-%d %H:%M},{kw}"),
        "daylight",
    ),
    "daylight, 24 a day": (daylight_clock_with_24_hours_a_day, "read as daylight time"),
    "from July": (
        lambda: table(
            "timestamp,ac_kw", lambda t, kw: f"{t:%Y-%m-%d %H:%M},{kw}", TIMES[4344:] + TIMES[:4344], np.roll(KW, -4344)
        ),
        "kW",
    ),
    "leap year": (leap_year, "29 February left out"),
    "quarter hours": (quarter_hours, "15-minute values averaged"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_year(tmp_path, layout):
    write, words = LAYOUTS[layout]
    (tmp_path / "plant.csv").write_bytes(write().encode("cp1252" if layout == "pvsyst" else "utf-8"))
    year = read_solar_file(tmp_path / "plant.csv")
    assert year.output == pytest.approx(KW / 1000)
    assert words in year.source
    assert ("daylight" in year.source, "ending" in year.source) == (
        "daylight" in words,
        "ending" in words or layout == "quarter hours",
    )


def test_utf16_and_a_workbook_read_alike(tmp_path):
    (tmp_path / "plant.txt").write_text(pvwatts().replace('","', '"\t"'), encoding="utf-16")
    workbook = openpyxl.Workbook()
    for row in [("Time", "AC output (kW)"), *((t.replace(tzinfo=None), kw) for t, kw in zip(TIMES, KW, strict=True))]:
        workbook.active.append(row)
    workbook.save(tmp_path / "plant.xlsx")
    for name in ("plant.txt", "plant.xlsx"):
        assert read_solar_file(tmp_path / name).output == pytest.approx(KW / 1000)


def stamped(times=TIMES, values=KW, header="timestamp,ac_kw"):
    return table(header, lambda t, kw: f"{t:%Y-%m-%d %H:%M},{kw}", times, values)


@pytest.mark.parametrize(
    ("write", "words"),
    [
        (lambda: stamped([t.astimezone(ZoneInfo("UTC")) for t in TIMES]), "shines at midnight.*UTC"),
        (lambda: stamped(TIMES[:4000], KW[:4000]), "4,000 of 8,760 hours, 1 January to 16 June"),
        (lambda: stamped([*TIMES, TIMES[300]], [*KW, 5]), "a second value .* from 12:00 on 13 January"),
        (lambda: stamped(values=[*KW[:11], "", *KW[12:]]), "plant.csv, line 13: the output is blank"),
        (lambda: stamped().replace("2023-01-02 03:00", "soon"), "line 29: 'soon'"),
        (lambda: stamped(values=[f"{kw},{kw}" for kw in KW], header="timestamp,east_kw,west_kw"), "several columns"),
        (lambda: stamped(TIMES[::24], KW[12::24]), "less than one value an hour"),
        (lambda: "timestamp,ac_kw\n", "plant.csv"),
        (lambda: "", "does not hold a year"),
    ],
)
def test_a_file_that_cannot_be_a_year_of_sun_is_refused(tmp_path, write, words):
    (tmp_path / "plant.csv").write_text(write())
    with pytest.raises(BessError, match=words):
        read_solar_file(tmp_path / "plant.csv")


def test_a_plants_file_sets_its_size_and_a_sample_is_scaled_up(tmp_path):
    (tmp_path / "plant.csv").write_text(stamped())
    (tmp_path / "sample.csv").write_text(stamped(header="timestamp,ac_w"))
    (tmp_path / "inputs.toml").write_text('solar_file = "plant.csv"')
    plant = gather_inputs(tmp_path / "inputs.toml")
    assert (plant.solar_mw, plant.solar_hourly) == (pytest.approx(KW.max() / 1000), pytest.approx(KW / 1000))
    assert gather_inputs({"solar_file": tmp_path / "plant.csv", "solar_mw": 80}).solar_mw == 80
    assert gather_inputs({"solar_file": tmp_path / "sample.csv"}).solar_mw == 100
    assert str(tmp_path) not in repr(plant)


@pytest.mark.parametrize(
    ("name", "tool", "mwh"),
    [
        ("pvsyst_example_HourlyRes_2.CSV.gz", "PVsyst, W", 11_102.39),
        ("pvwatts_hourly_100kW_2.csv.gz", "PVWatts, W", 157.362),
        ("sam_PV_power.csv.gz", "SAM, kW", 192.645),
    ],
)
def test_real_exports(shared_data, name, tool, mwh):
    year = read_solar_file(shared_data / "solar_exports" / name)
    assert year.output.sum() == pytest.approx(mwh, rel=4e-6)
    assert year.source.startswith(tool)
    assert "daylight" not in year.source
