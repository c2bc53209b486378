import csv
import gzip
import io
import json
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xlsxwriter

from bss_gym import InputError, import_scenario
from bss_gym.importers.tables import decoding, delimited, reading, unpacking

from .town import STATIONS, as_csv, assert_same_city, trips, without


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def parquet(rows):
    file = io.BytesIO()
    pl.DataFrame(rows).write_parquet(file)
    return file.getvalue()


def xlsx(rows):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "m/d/yy h:mm"}) as workbook:
        workbook.add_worksheet("Read me").write(0, 0, "An invented town")
        sheet = workbook.add_worksheet("Data")
        sheet.write(0, 0, "A title")
        for number, row in enumerate([rows[0], *(row.values() for row in rows)]):
            sheet.write_row(number + 2, 1, list(row))
    return file.getvalue()


def decimal_commas(rows):
    cells = [{key: str(value).replace(".", ",") for key, value in row.items()} for row in rows]
    return as_csv(cells, delimiter=";")


def json_lines(rows):
    return "".join(json.dumps(row, default=str) + "\r\n" for row in rows)


SAVED = {
    "semicolons and decimal commas": decimal_commas,
    "tabs": lambda rows: as_csv(rows, delimiter="\t"),
    "bars": lambda rows: as_csv(rows, delimiter="|"),
    "all quoted": lambda rows: as_csv(rows, quoting=csv.QUOTE_ALL),
    "spaces after commas": lambda rows: as_csv(rows, quoting=csv.QUOTE_ALL).replace('","', '", "'),
    "upper-case header": lambda rows: as_csv(rows, [key.upper().replace("_", " ") for key in rows[0]]),
    "crlf": lambda rows: as_csv(rows, lineterminator="\r\n"),
    "cr": lambda rows: as_csv(rows, lineterminator="\r"),
    "blank rows": lambda rows: as_csv(rows, lineterminator="\n\n,,,\n"),
    "title": lambda rows: "sep=;\nRides; May\n\n" + as_csv(rows, delimiter=";"),
    "repeated header": lambda rows: as_csv(rows[:2]) + as_csv(rows[2:]),
    "trailing separator": lambda rows: as_csv(rows, lineterminator=",\n"),
    "no last line end": lambda rows: as_csv(rows).rstrip(),
    "line break in a cell": lambda rows: as_csv([{"remark": "a\nb"} | row for row in rows]),
    "stray quote": lambda rows: as_csv([{"remark": "6 inch"} | row for row in rows]).replace(" inch", '"', 1),
    "ids as floats": lambda rows: as_csv(
        [{k: float(v) if "id" in k else v for k, v in row.items()} for row in rows]
    ),
    "padded ids": lambda rows: as_csv(
        [{k: f"{v:03}" if "id" in k else v for k, v in row.items()} for row in rows]
    ),
    **{
        encoding: lambda rows, encoding=encoding: as_csv(rows).encode(encoding)
        for encoding in ("utf-8-sig", "latin-1", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "gzip": lambda rows: gzip.compress(as_csv(rows).encode()),
    "zip with litter": lambda rows: zipped(
        {
            "a/1.csv": as_csv(rows[:2]),
            "a/2.CSV": as_csv(rows[2:]),
            "__MACOSX/a/._1.csv": b"\0\5\26\7",
            "README.txt": "Hi",
        }
    ),
    "nested zip": lambda rows: zipped(
        {"may.zip": zipped({"may.csv.gz": gzip.compress(as_csv(rows).encode())})}
    ),
    "json lines": json_lines,
    "json lines in a zip": lambda rows: zipped({"may.jsonl": json_lines(rows)}),
    "json lines with typed values": lambda rows: json_lines(
        [{key: {"$value": value} for key, value in row.items()} for row in rows]
    ),
    "parquet": parquet,
    "parquet in a zip": lambda rows: zipped({"may.parquet": parquet(rows)}),
    "xlsx": xlsx,
}


@pytest.mark.parametrize("way", SAVED)
def test_files_saved_in_other_ways_give_the_same_city(load, clean, way):
    assert_same_city(load(SAVED[way](trips(stamp=lambda time: time)), stations=SAVED[way](STATIONS)), clean)


def test_blocks_may_end_anywhere(load, clean, monkeypatch):
    monkeypatch.setattr(reading, "HEAD_LENGTH", 100)
    monkeypatch.setattr(delimited, "BLOCK_LENGTH", 97)
    assert_same_city(load(SAVED["line break in a cell"](trips())), clean)


@pytest.mark.parametrize(
    "frame",
    [
        pl.DataFrame,
        pd.DataFrame,
        list,
        lambda rows: {key: np.array([row[key] for row in rows]) for key in rows[0]},
    ],
)
def test_data_frames_and_arrays_serve_as_files(clean, frame):
    assert_same_city(import_scenario(frame(trips(stamp=lambda time: time)), stations=frame(STATIONS)), clean)


def test_a_station_table_among_the_trips_is_used(load, clean):
    assert_same_city(
        load(zipped({"stations.csv": as_csv(STATIONS), "trips.csv": as_csv(trips())}), stations=None), clean
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "holds no table"),
        (as_csv(trips()).partition("\n")[2], "header of .* is missing"),
        (json_lines(trips())[:-9], "not valid JSON"),
        (as_csv(trips()).splitlines()[0], "There are no trips"),
        (zipped({"photo.png": b"x"}), "There are no trips"),
        (gzip.compress(as_csv(trips()).encode())[:-30], "Cannot read"),
        (zipped({"may.csv": as_csv(trips())})[:-30], "Cannot read"),
        (parquet(trips())[:-30], "Cannot read"),
        (zipped({"xl/workbook.xml": "<"}), "Cannot read"),
        (bytes(range(256)) * 9, "is not a CSV"),
        ('{"data": [', "not valid JSON"),
        ("x" * 2**21, "line longer than the limit"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"x")))), "archives deep"),
    ],
    ids=lambda value: value if len(value) < 30 and isinstance(value, str) else "",
)
def test_unreadable_files_are_named_with_the_cause(load, content, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        load(content)
    assert "file0.csv" in str(refusal.value)


@pytest.mark.parametrize(
    ("module", "limit", "value", "pack", "cause"),
    [
        (reading, "MAX_ROWS", 50, as_csv, "more rows than the limit"),
        (reading, "MAX_ROWS", 50, parquet, "more rows than the limit"),
        (unpacking, "MAX_UNPACKED_BYTES", 2000, SAVED["gzip"], "more than the limit"),
        (unpacking, "MAX_UNPACKED_BYTES", 2000, SAVED["zip with litter"], "more than the limit"),
        (unpacking, "LARGE_BYTES", 2000, lambda rows: gzip.compress(b"\n" * 10**6), "times its size"),
        (unpacking, "MAX_WHOLE_FILE_BYTES", 2000, xlsx, "Save it as CSV"),
    ],
)
def test_limits_are_kept(load, monkeypatch, module, limit, value, pack, cause):
    monkeypatch.setattr(module, limit, value)
    with pytest.raises(InputError, match=cause):
        load(pack(trips()))


def test_two_stray_quotes_do_not_swallow_the_rows_between(load, clean):
    remarks = {10: "<x", 25: "y>", 40: "two\nlines"}
    text = as_csv([row | {"remark": remarks.get(at, "")} for at, row in enumerate(trips())])
    assert_same_city(load(text.replace("<", '"').replace(">", '"')), clean)


@pytest.mark.parametrize("repeated", [72, 30, 6])
def test_trips_that_stand_in_two_files_count_once(load, clean, repeated):
    rows = without(trips(), "trip_id")
    scenario = load(zipped({"all.csv": as_csv(rows), "May/t.csv": as_csv(rows[:repeated])}))
    assert (scenario.record, scenario.summary.warnings) == (clean.record, ())
    assert scenario.summary.dropped == (("copy of a trip in an earlier file", repeated),)


def test_friends_who_ride_together_stay(load):
    rows = [row for row in without(trips(), "trip_id") for _ in range(2)]
    for files in ([rows], [rows, rows], [rows[:31], rows[31:]], [rows[:31], rows[31:], rows]):
        assert load(*files).summary.trips_kept == 144


def test_like_trips_with_other_ids_stay_with_a_warning(load):
    summary = load(trips(), [row | {"trip_id": -row["trip_id"]} for row in trips()]).summary
    assert summary.trips_kept == 144
    assert summary.warnings[0].startswith("72 trips of file1.csv")


def named(*names):
    return as_csv([each | {"name": name} for each, name in zip(STATIONS, names, strict=True)])


@pytest.mark.parametrize(
    ("encoding", "flag", "names"),
    [
        ("cp949", None, ("시청앞", "한강공원", "중앙시장")),
        ("cp932", None, ("中央駅", "さくら公園", "みなと")),
        ("cp1252", None, ("Hôtel de Ville", "Gare Saint-Rémy", "Place de la Liberté")),
        ("cp1250", None, ("Dworzec Główny", "Plac Świętego Macieja", "Żeromskiego")),
        ("cp1254", None, ("Karaköy İskelesi", "Beşiktaş Çeşmesi", "Bağdat Caddesi")),
        ("gbk", None, ("人民广场地铁站", "中山公园东门", "火车站南广场")),
        ("mac-roman", None, ("Hôtel de Ville", "Gare Saint-Rémy", "Place de la Liberté")),
        ("utf-8", None, ("Töölö", "Quay", "Mill")),
        ("mac-roman", "mac-roman", ("Café Süd", "Peña", "Quay")),
        ("cp1250", "cp1250", ("Łódź", "Plzeň", "Quay")),
        ("utf-8", "cp1250", ("Łódź", "Plzeň", "Quay")),
    ],
)
def test_names_survive_their_encoding(load, encoding, flag, names):
    scenario = load(stations=named(*names).encode(encoding), encoding=flag)
    assert scenario.stations.names == names
    assert any("--encoding" in note for note in scenario.summary.notes) == (not flag and encoding != "utf-8")


def test_the_sample_that_shows_the_encoding_may_end_anywhere(load, monkeypatch):
    names = "가" * 40, "나" * 40, "다" * 40
    for size in (100, 104, 108):
        for module in (decoding, unpacking):
            monkeypatch.setattr(module, "BUFFER_BYTES", size)
        assert load(stations=named(*names)).stations.names == names
    late = named("x" * 200, "Café", "Quay").encode("cp1252")
    with pytest.raises(InputError, match="Name its encoding with --encoding"):
        load(stations=late)
    assert load(stations=late, encoding="cp1252").stations.names[1] == "Café"


def test_the_summary_names_no_folders(load, tmp_path):
    members = {"may.csv": as_csv(trips(3)), "places.csv": as_csv(STATIONS), "june.xls": "", "b.csv": "1,2\n"}
    summary = load(zipped(members), stations=None).summary
    assert "Stations were taken from file0.csv/places.csv." in summary.notes
    assert "file0.csv/b.csv was passed over: its header is missing." in summary.warnings
    assert tmp_path.name not in str(summary.notes + summary.warnings)


@pytest.mark.parametrize(
    ("member", "content", "cause"),
    [
        ("june.csv", "Fra,Til,a,b\n2024-06-01 08:00,2024-06-01 08:10,5,6\n", "its columns (Fra, Til, a, b)"),
        ("june.xls", b"\xd0\xcf\x11\xe0", "its format is not read"),
    ],
)
def test_members_that_may_hold_trips_bring_a_warning(load, member, content, cause):
    harmless = {"README.txt": "Rides, by month, of a town", "places.csv": as_csv(STATIONS), "logo.png": "x"}
    (warning,) = load(zipped({"may.csv": as_csv(trips()), member: content} | harmless)).summary.warnings
    assert f"{member} was passed over: {cause}" in warning


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        (trips(), {"where": "id=1"}, "where must be a mapping"),
        (trips(), {"columns": ["trip_id"]}, "columns must be a mapping"),
        (trips(), {"leave_out": "workshop"}, "Did you mean 'workshops'"),
        ({"start_time": 1}, {}, "has no column"),
        ("~nobodyx/a.csv", {}, "Cannot read ~nobodyx/a.csv"),
    ],
)
def test_arguments_of_the_wrong_kind_name_their_cause(source, options, cause):
    with pytest.raises(InputError, match=cause):
        import_scenario(source, **options)
