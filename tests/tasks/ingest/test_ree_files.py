import pytest

from tasks.errors import BadInput
from tests.tasks.ingest.kit import kinds, ree, values

ZONE = {"timezone": "Atlantic/Canary"}
ROWS = [("2024-01-08 10:00", 5.1), ("2024-01-08 10:10", 5.2)]


@pytest.mark.parametrize(
    ("zone", "labels"),
    [
        ("Atlantic/Canary", ["00:30", "1A:00", "1A:30", "1B:00", "1B:30", "02:00"]),
        ("Europe/Madrid", ["01:30", "2A:00", "2A:30", "2B:00", "2B:30", "03:00"]),
        ("Atlantic/Canary", ["00:30", "01:00", "01:30", "01:00", "01:30", "02:00"]),
    ],
)
def test_a_repeated_hour_gives_distinct_ordered_instants(look, zone, labels):
    rows = [(f"2024-10-27 {label}", number) for number, label in enumerate(labels, start=1)]
    found = values(look(ree(rows), timezone=zone).series)
    assert list(found) == ["23:30", "00:00", "00:30", "01:00", "01:30", "02:00"]
    assert list(found.values()) == [1000, 2000, 3000, 4000, 5000, 6000]


def test_a_lettered_hour_exposes_a_wrong_zone(look):
    with pytest.raises(BadInput, match=r"does not repeat 2024-10-27 02:00.*`timezone`"):
        look(ree([("2024-10-27 2A:00", 5)]), **ZONE)


@pytest.mark.parametrize(
    "wrap", ["null({});", "null({})", "angular.callbacks._2({});\n", "({})", "{}"]
)
def test_any_wrapper_and_unknown_keys_are_read(look, wrap):
    rows = [{"ts": ts, "dem": mw, "novel": [1]} for ts, mw in ROWS]
    assert values(look(ree(rows, wrap), **ZONE).series) == {"10:00": 5100, "10:10": 5200}


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        (ree([]), ZONE, "empty list"),
        ("curva LA_PALMAAU no valida", ZONE, "refused the curve code"),
        (ree(ROWS), {}, "Set `timezone`"),
        (ree(ROWS), {**ZONE, "unit": "kW"}, "in MW, not kW"),
        (ree(ROWS), {**ZONE, "column": "sun"}, "Set `column` to one of dem"),
        (ree(ROWS)[:-20], ZONE, "cut short"),
    ],
)
def test_a_reply_that_cannot_be_used_says_why(look, content, settings, message):
    with pytest.raises(BadInput, match=message):
        look(content, **settings)


def test_a_false_zero_in_the_newest_row_is_flagged(look):
    rows = [
        {"ts": "2024-01-08 10:00", "dem": 6.0, "die": 1.0, "eol": 5.0},
        {"ts": "2024-01-08 10:05", "dem": 6.0, "die": 1.0, "eol": 0},
    ]
    found = look(ree(rows), column="eol", **ZONE)
    assert values(found.series, "eol_kw") == {"10:00": 5000, "10:05": None}
    assert "flagged" in kinds(found)
    rows[1]["die"] = 6.0
    assert values(look(ree(rows), column="eol", **ZONE).series, "eol_kw")["10:05"] == 0
    rows[1]["dem"] = 0
    assert values(look(ree(rows), **ZONE).series)["10:05"] is None


def test_the_export_is_not_shifted_by_its_closing_comma(look):
    text = (
        "Demanda eléctrica (MW)\n\nHora,Real,Prevista,Programada\n"
        '"2024-01-08 10:00","31,5","32","33",\r\n"2024-01-08 10:05","","34","35",\n'
    )
    content = text.encode("latin-1")
    assert values(look(content, **ZONE).series) == {"10:00": 31500, "10:05": None}
    assert values(look(content, use="forecast", **ZONE).series) == {"10:00": 32000, "10:05": 34000}


@pytest.mark.parametrize("true_hour", [["10:00,7", "10:30,8"], []])
def test_mislabelled_autumn_rows_stay_out_of_the_true_hour(look, true_hour):
    rows = ["00:00,1", "00:30,2", "10:00,3", "10:30,4", "02:00,5", "02:30,6", *true_hour]
    text = "datetime,demand\n" + "\n".join(f"2024-10-27 {row}" for row in rows)
    found = look(text, unit="kW", **ZONE)
    assert list(values(found.series).values()) == [1, 2, 5, 6, *([7, 8] if true_hour else [])]
    assert "line 4: 2 rows labelled from 10:00" in found.summary()
