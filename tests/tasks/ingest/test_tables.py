import gzip
import io

import pandas as pd
import pytest

from tasks.errors import BadInput
from tasks.ingest.parsing import cells, text
from tests.tasks.ingest.kit import kinds, table, values

CLEAN = "time,demand_kw\n2024-01-13 12:00,1200.5\n2024-01-13 13:00,90\n"
EXPECTED = "time,demand_kw\n2024-01-13T12:00:00+00:00,1200.5\n2024-01-13T13:00:00+00:00,90\n"
FRAME = pd.read_csv(io.StringIO(CLEAN), parse_dates=["time"])


def dated(spelling):
    return table(FRAME["time"].dt.strftime(spelling), demand_kw=FRAME["demand_kw"])


def workbook(**sheets):
    with pd.ExcelWriter(saved := io.BytesIO()) as book:
        for name, frame in sheets.items():
            frame.to_excel(book, sheet_name=name, index=False)
    return saved.getvalue()


SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": f"Medición\n{CLEAN}".encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "old mac": CLEAN.replace("\n", "\r"),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";").replace("1200.5", "1.200,5"),
    "thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "titles": f"Meter report,\nExported,2024-02-01\n,\n{CLEAN},\n\nTotal,1290.5\n",
    "names": CLEAN.replace("time,demand_kw", " Timestamp , LOAD [kW] "),
    "units row": CLEAN.replace("demand_kw", "Demand\n,kW"),
    "watts": "time,Feeder (W)\n2024-01-13 12:00,1200500\n2024-01-13 13:00,90000\n",
    "newest first": FRAME[::-1].to_csv(index=False),
    "joined": CLEAN + CLEAN,
    "two columns": "Date;Time;kW\n13.01.2024;12:00;1200,5\n13.01.2024;13:00;90\n",
    "parts": "year,month,day,hour,load_kw\n2024,1,13,12,1200.5\n2024,1,13,13,90\n",
    "day first": dated("%d/%m/%Y %H:%M"),
    "month first": dated("%m/%d/%y %I:%M:%S %p"),
    "month name": dated("%d-%b-%Y %H:%M"),
    "words": dated("%a, %B %d, %Y %I %p"),
    "compact": dated("%Y%m%d%H%M"),
    "offset": "time,demand_kw\n2024-01-13T08:00-0400,1200.5\n2024-01-13T13:00:00.000Z,90\n",
    "unix": "time,demand_kw\n1705147200,1200.5\n1705150800,90\n",
    "serial": "time,demand_kw\n45304.5,1200.5\n45304.54166667,90\n",
    "excel": workbook(notes=pd.DataFrame({"Read me": ["Meter 4"]}), data=FRAME),
    "parquet": FRAME.set_index("time").tz_localize("UTC").tz_convert("Asia/Tokyo").to_parquet(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(look, form):
    assert look(SAVED[form], timezone="UTC").csv() == EXPECTED


@pytest.mark.parametrize(
    ("content", "setting", "answer", "first"),
    [
        (
            CLEAN.replace("2024-01-13", "02/01/2024"),
            "date_order",
            "day_first",
            "01-02T12:00:00+00:00,1200.5",
        ),
        ("time;demand_kw\n2024-01-13 12:00;1.200\n", "decimal", "comma", ",1200"),
        ('time,demand_kw\n2024-01-13 12:00,"1,200"\n', "decimal", "comma", ",1.2"),
        (CLEAN.replace("_kw", ""), "unit", "MW", ",1200500"),
        ("time,a_kw,b_kw\n2024-01-13 12:00,1,2\n", "column", "B", ",2"),
        (
            "read,sent,kW\n2024-01-13 12:00,2024-01-13 13:00,2\n",
            "time_column",
            "read",
            "12:00:00+00:00,2",
        ),
        (workbook(a=FRAME, b=FRAME.assign(demand_kw=7)), "sheet", "b", ",7"),
    ],
    ids=lambda value: value if len(value) < 12 else "",
)
def test_what_is_ambiguous_names_the_setting_that_resolves_it(
    look, content, setting, answer, first
):
    with pytest.raises(BadInput, match=f"Set `{setting}`"):
        look(content, timezone="UTC")
    assert look(content, timezone="UTC", **{setting: answer}).csv().splitlines()[1].endswith(first)


def test_a_zone_is_never_assumed(look):
    with pytest.raises(BadInput, match="Set `timezone`"):
        look(CLEAN)
    assert look(CLEAN.replace("time", "Time (UTC)")).csv() == EXPECTED


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        (CLEAN.replace("90", "9O"), {}, "line 3, column 'demand_kw': '9O' is not a number"),
        (CLEAN.replace("1200.5", "1200,5"), {}, "line 2: 3 cells under a header of 2"),
        (CLEAN.replace("13 13", "32 13"), {}, "line 3, column 'time'.* is not a date"),
        (CLEAN, {"unit": "MW"}, "is in kW, but demand_kw is to be read in MW"),
        (CLEAN, {"colum": "a"}, "nearest is column"),
        (CLEAN.replace("01-13 12", "03-31 01"), {"timezone": "Europe/Lisbon"}, "skips"),
        (
            table(["2024-01-08", "2024-01-09", "2024-01-10"] * 2, kw=range(6)),
            {},
            "several different",
        ),
        ("time,demand_kw\n", {}, "no rows"),
        ("", {}, "is empty"),
        ("<!DOCTYPE html><p>Sign in", {}, "web page"),
        (gzip.compress(CLEAN.encode())[:-9], {}, "damaged gzip"),
        (b"\xd0\xcf\x11\xe0 and so on", {}, r"Save it as \.xlsx"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_faulty_table_is_refused_by_place_and_cause(look, content, settings, message):
    with pytest.raises(BadInput, match=message):
        look(content, **{"timezone": "UTC", **settings})


def test_energy_in_an_interval_that_ends_at_its_time_becomes_power(look):
    times = ["2024-01-08 00:15Z", "2024-01-08 00:30Z"]
    found = look(table(times, load_kwh=[10, 12]), time_marks="end")
    assert values(found.series) == {"00:00": 40, "00:15": 48}


def test_energy_that_cannot_give_a_power_is_refused(look):
    hours = pd.date_range("2024-01-08", periods=30, freq="h", tz="UTC")
    with pytest.raises(BadInput, match="known intervals"):
        look(table(hours[:20].append(hours[20::2]), load_kwh=[3] * 25))


def test_weather_takes_names_and_units_from_settings_or_headings(look):
    content = "time,Aire,Wind speed (km/h),Cloud cover (%)\n2024-01-08 00:00Z,68,36,25\n"
    frame = look(content, columns={"temp_c": "aire"}, units={"temp_c": "°F"}).series.frame
    assert frame.iloc[0].to_dict() == {"temp_c": 20, "wind_m_s": 10, "cloud_fraction": 0.25}
    assert look(content, column="Aire", unit="degF").series.frame["temp_c"].iloc[0] == 20


def test_disagreeing_duplicates_and_missing_codes_give_no_value(look):
    times = [f"2024-01-08 0{hour}:00Z" for hour in (0, 1, 1, 2, 3)]
    found = look(table(times, demand_kw=[5, 6, 7, -9999, "n/a"]))
    assert values(found.series) == {"00:00": 5, "01:00": None, "02:00": None, "03:00": None}
    assert "flagged" in kinds(found)


def test_limits_on_size_hold_after_unpacking(look, monkeypatch):
    with pytest.raises(BadInput, match="more than 1 rows"):
        cells.read_table(CLEAN.encode(), "meter.csv", max_rows=1)
    monkeypatch.setattr(text, "MAX_BYTES", 1000)
    for content in (b"0" * 2000, gzip.compress(b"0" * 2000)):
        with pytest.raises(BadInput, match="Split it"):
            look(content)
