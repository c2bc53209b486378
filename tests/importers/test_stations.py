import numpy as np
import pytest

from bss_gym import InputError, import_scenario, load_scenario
from bss_gym.days.splits import Days
from bss_gym.importers import assembling

from .town import STATIONS, as_csv, as_feed, assert_same_city, trips, with_places, without

IDS = "start_station_id", "end_station_id"


def changed(index, **fields):
    return [station | fields if at == index else station for at, station in enumerate(STATIONS)]


def test_the_clean_town(clean):
    assert clean.stations.ids == ("2", "10", "81")
    assert clean.stations.names == ("Café Süd", "Mill, North", "Quay")
    assert clean.stations.docks.tolist() == [11, 14, 9]
    assert clean.record.day(1).tolist()[-1] == (23 * 3600 + 3035, 23 * 3600 + 3035 + 1101, 2, 0)


@pytest.mark.parametrize(
    "header",
    [
        "Trip Id,Start Time,End Time,Start Station Id,End Station Id",
        "Number,Start date,End date,Start station number,End station number",
        "id,start_date,end_date,start_station_code,end_station_code",
        "Trip ID,Start Date,End Date,Start Terminal,End Terminal",
        "trip_id,starttime,stoptime,from_station_id,to_station_id",
        "Rental Id,Departure,Return,Departure station id,Return station id",
        "01 - Rental Details Rental ID,01 - Rental Details Local Start Time,01 - Rental Details Local End Time,"
        "03 - Rental Start Station ID,02 - Rental End Station ID",
        "journeyId,checkoutDateTime,returnDateTime,checkoutKioskId,returnKioskId",
        "ride,start_time,end_time,start_station,end_station",
        "id,start_time,end_time,origin,destination",
        "id,start_date,end_date,origin,destination",
        "id,start_time,end_time,from,to",
        "Viaje_Id,Inicio_del_viaje,Fin_del_viaje,Origen_Id,Destino_Id",
        "id,Hora de inicio,Hora de fin,Id de la estación de origen,Id de la estación de destino",
        "id,start_date,end_date,emplacement_pk_start,emplacement_pk_end",
        "Trip #,Time of departure,Time of arrival,Start Station #,End Station #",
    ],
)
def test_columns_are_known_by_meaning(load, clean, header):
    assert_same_city(load(as_csv(trips(), header.split(","))), clean)


def test_other_columns_can_be_named(load, clean):
    rows = [row | {"paid": row["end_time"]} for row in trips()]  # Of three times, none can be told.
    rows = as_csv(rows, ["nr", "Alku", "Loppu", "start_station_id", "Mihin", "Maksettu"])
    stations = as_csv(STATIONS, ["ID", "Nimi", "y", "x", "Paikat", "Alue"])
    with pytest.raises(
        InputError, match=r"file2.csv has no column for the start time.*--column start_time=NAME.*'Alku'"
    ):
        load(rows)
    named = {"start_time": "alku", "end_time": "Loppu", "end_station": "Mihin", "docks": "Paikat"}
    assert_same_city(load(rows, stations=stations, columns=named), clean)


def test_files_may_differ_in_layout_and_join(load, clean):
    by_name = without(with_places(trips(stamp=lambda time: f"{time:%m/%d/%y %H:%M:%S}")[30:], "name"), *IDS)
    scenario = load(trips()[:30], as_csv(by_name, delimiter=";"))
    assert_same_city(scenario, clean)
    assert [note.split(" by ")[1] for note in scenario.summary.notes] == ["id.", "name."]


@pytest.mark.parametrize(
    "feed",
    [
        as_feed(STATIONS, "1.0"),
        as_feed([station | {"station_id": str(station["station_id"])} for station in STATIONS]),
        as_feed(
            [station | {"name": [{"text": station["name"], "language": "fr"}]} for station in STATIONS], "3.0"
        ),
    ],
)
def test_gbfs_feeds(load, clean, feed):
    assert_same_city(load(stations=feed), clean)


def test_trips_can_name_short_names_which_stay_text(load):
    short = {2: "6926.01", 10: "6926.10", 81: "JC105"}
    feed = [
        each | {"station_id": f"a{each['station_id']}", "short_name": short[each["station_id"]]}
        for each in STATIONS
    ]
    rows = [row | {end: short[row[end]].removesuffix("0") for end in IDS} for row in trips()]
    scenario = load(rows, stations=as_feed(feed))
    assert (scenario.stations.ids, scenario.summary.trips_kept) == (("a2", "a10", "a81"), 72)
    assert scenario.summary.notes == ("Trips were joined to the stations by short name.",)


def test_names_decide_between_ids_and_short_names_that_both_fit(load):
    feed = [
        each | {"station_id": other, "short_name": each["station_id"]}
        for each, other in zip(STATIONS, (10, 81, 2), strict=True)
    ]
    scenario = load(with_places(trips(), "name"), stations=as_feed(feed))
    assert scenario.stations.names[scenario.record.trips["origin"][0]] == "Café Süd"


def test_status_gives_the_opening_fill_and_missing_docks(save):
    status = [
        {"station_id": 2, "num_bikes_available": 4, "num_docks_available": 3},
        {"station_id": 10, "num_bikes_available": 15, "num_docks_available": 0},
    ]
    save(as_feed(changed(0, capacity=0)), "feed/station_information.json")
    feed = save(as_feed(status), "feed/station_status.json").parent
    for options in (
        {"stations": feed},
        {"stations": feed / "station_information.json", "status": feed / "station_status.json"},
    ):
        scenario = import_scenario(save(trips()), **options)
        assert (scenario.stations.docks.tolist(), scenario.opening_bikes.tolist()) == ([7, 14, 9], [4, 14, 4])


def test_without_a_station_file_places_come_from_the_trips(load, clean):
    rows = with_places(trips(), "name", "lat", "lon")
    rows[0] |= {"start_lat": 0, "start_lon": 0}
    rows[1] |= {"start_lat": 45.9, "end_station_id": ""}
    scenario = load(rows, stations=None)
    assert scenario.record == clean.record
    assert scenario.stations.coordinates.tolist() == clean.stations.coordinates.tolist()
    assert "docks of 3 of 3 stations are estimates" in scenario.summary.warnings[0]


def test_estimated_docks_follow_a_day_s_swing_and_the_city_s_known_ones(load):
    rows = [row | {"start_station_id": 2, "end_station_id": 10} for row in trips()]
    assert load(rows, stations=without(STATIONS, "capacity")).stations.docks.tolist() == [16 + 3, 16 + 2]
    known = [STATIONS[0] | {"capacity": 19 + 33}, STATIONS[1] | {"capacity": ""}]
    assert load(rows, stations=known).stations.docks.tolist() == [52, round(18.5 + 33 / 11)]


def test_the_last_row_of_an_id_holds_and_unused_stations_are_left_out(load, clean):
    unused = STATIONS[0] | {"station_id": 7, "capacity": "many"}
    assert_same_city(load(stations=[STATIONS[2] | {"capacity": 99}, unused, *STATIONS[::-1]]), clean)


def test_where_filters_stations_without_a_warning(load):
    scenario = load(where={"District": "old town"})
    assert (scenario.stations.ids, scenario.summary.dropped, scenario.summary.warnings) == (
        ("2", "10"),
        (),
        (),
    )


@pytest.mark.parametrize(
    "options",
    [
        {"where": {"district": "old*"}},
        {"where_not": {"district": "Harbour"}},
        {"where_not": {"name": "Q*"}, "stations": None},
        {"where": {"id": ["1*", 2, 81]}, "where_not": {"id": "8*"}, "stations": None},
    ],
)
def test_where_takes_prefixes_and_negations(load, options):
    assert load(with_places(trips(), "name", "lat", "lon"), **options).stations.ids == ("2", "10")


def test_number_signs_in_a_station_table(load, clean):
    header = ["Station #", "Station Name", "Latitude", "Longitude", "# of Racks", "Area"]
    assert_same_city(load(stations=as_csv(STATIONS, header)), clean)


@pytest.mark.parametrize(
    "form", ["{id:04} {name}", "{id} - {name}", "{name} ({id})", "{name} #{id}", "({id}) {name}"]
)
def test_id_and_name_in_one_cell(load, clean, form):
    cells = {each["station_id"]: form.format(id=each["station_id"], name=each["name"]) for each in STATIONS}
    rows = [row | {end: cells[row[end]] for end in IDS} for row in trips()]
    assert_same_city(load(rows), clean)
    assert_same_city(load(as_csv(rows, ["id", "start", "end", "start station", "end station"])), clean)


def test_full_width_digits_are_digits(load, clean):
    wide = str(STATIONS[0]["lat"]).translate({ord(digit): 0xFF10 + int(digit) for digit in "0123456789"})
    assert_same_city(load(stations=changed(0, lat=wide)), clean)


def test_a_house_number_is_no_id(load):
    rows = [row | {end: f"{row[end]} High Street" for end in IDS} for row in trips()]
    with pytest.raises(InputError, match="No station of"):
        load(rows)


def test_a_status_changes_no_capacity_and_removes_no_station(load, save, clean):
    status = [{"station_id": id, "num_bikes_available": 2, "num_docks_available": 5} for id in (2, 10, 81)]
    scenario = load(status=save(as_feed(status)))
    assert (scenario.stations, scenario.opening_bikes.tolist()) == (clean.stations, [2, 2, 2])
    for closed in (
        {"is_installed": False},
        {"is_renting": 0, "is_returning": 0},
        {"num_bikes_available": 0, "num_docks_available": 0},
    ):
        scenario = load(status=save(as_feed([status[0] | {"is_renting": 0}, status[1], status[2] | closed])))
        assert (scenario.stations, scenario.record) == (clean.stations, clean.record)
        assert scenario.summary.warnings[0].startswith("The stations 81 were closed")
    assert scenario.opening_bikes.tolist() == [2, 2, 9 // 2]


@pytest.mark.parametrize("count", [-1, 2.5, "some"])
def test_a_bad_count_in_a_status_is_missing_and_its_file_is_named(load, save, clean, count):
    status = [{"station_id": 2, "num_bikes_available": count}, {"station_id": 10, "num_bikes_available": 3}]
    scenario = load(status=save(as_feed(status), "now.json"))
    assert (scenario.stations, scenario.opening_bikes.tolist()) == (clean.stations, [5, 3, 4])
    assert scenario.summary.warnings[0].startswith("now.json has counts")


@pytest.mark.parametrize(
    "docks",
    [
        {
            "vehicle_docks_capacity": [
                {"vehicle_type_ids": ["a"], "count": 25},
                {"vehicle_type_ids": ["a", "b"], "count": 15},
            ]
        },
        {"vehicle_type_capacity": {"a": 25, "b": 15}},
    ],
)
def test_docks_by_type_add_up(load, docks):
    feed = as_feed([without(STATIONS, "capacity")[0] | docks, *STATIONS[1:]])
    assert load(stations=feed).stations.docks.tolist() == [40, 14, 9]


def test_trips_may_use_any_translation_of_a_name(load, clean):
    def translated(name):
        return [{"text": f"{code} {len(name)}", "language": code} for code in ("fr", "nl")] + [{"text": name}]

    feed = as_feed([each | {"name": translated(each["name"])} for each in STATIONS])
    scenario = load(without(with_places(trips(), "name"), *IDS), stations=feed)
    assert (scenario.record, scenario.stations.names[2], scenario.summary.warnings) == (
        clean.record,
        "fr 4",
        (),
    )


def test_a_renamed_station_whose_name_begins_with_a_digit_is_kept(load, clean):
    cells = {2: "Café Süd (2)", 10: "Mill, North (10)", 81: "16th & Old St (81)"}
    assert_same_city(load([row | {end: cells[row[end]] for end in IDS} for row in trips()]), clean)


def test_a_virtual_station_s_docks_are_estimated(load):
    scenario = load(stations=as_feed(changed(2, capacity=9999, is_virtual_station=True)))
    assert scenario.stations.docks.tolist() == load(stations=changed(2, capacity="")).stations.docks.tolist()
    assert "virtual station" in scenario.summary.warnings[0]


@pytest.mark.parametrize("slip", [{"lat": -45.4931}, {"lon": 73.5533}, {"lon": -7.35533}])
def test_a_station_far_from_all_others_is_left_out(load, slip):
    scenario = load(stations=changed(2, **slip))
    assert scenario.stations.ids == ("2", "10")
    assert scenario.summary.warnings[0].endswith("Check their coordinates: 81.")


def test_own_travel_times_and_fleet(load, save):
    matrix = save("from\\to;81;2;10;5\n2;100;;200,9;1\n081;0;300;400;1\n10;500;1.600;0;1\n")
    scenario = load(travel_times=matrix, settings={"trucks": 2, "opening_fill": [1, 2, 3]})
    assert scenario.travel_seconds.tolist() == [[0, 200, 100], [1600, 0, 500], [300, 400, 0]]
    assert (scenario.trucks, scenario.opening_bikes.tolist()) == (2, [1, 2, 3])
    with pytest.raises(InputError, match="no row for station '10'"):
        load(travel_times=save(",2,10,81\n2,0,1,1\n81,1,1,0\n"))
    with pytest.raises(InputError, match="from '10' to '81' must take"):
        load(travel_times=save(",2,10,81\n2,0,1,1\n10,1,0,-4\n81,1,1,0\n"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"stations": None}, "no readable coordinates in .*file0.csv.*--stations"),
        ({"stations": as_csv(STATIONS, ["id", "name", "lon", "lat", "docks", "area"])}, "file1.csv.*swapped"),
        ({"stations": changed(1, lat=-73.56, lon=45.51)}, "station '10'.*swapped"),
        ({"stations": changed(1, lat=5_040_000)}, "not degrees"),
        ({"stations": changed(1, capacity="many")}, "station '10' has 'many' for docks"),
        ({"stations": changed(1, lat="about 45.5")}, "station '10' has 'about 45.5' for lat"),
        ({"stations": changed(1, capacity=-3)}, "not a whole number"),
        ({"stations": as_csv(STATIONS).replace('"', "")}, "station '10' has more cells"),
        (
            {"stations": [each | {"station_id": f"x{at}"} for at, each in enumerate(STATIONS)]},
            "No station of",
        ),
        ({"stations": as_csv(STATIONS, ["id", "name", "lat", "lon", "docks", "Docks"])}, "two columns"),
        ({"where": {"town": "x"}}, "Unknown column"),
        ({"where": {"district": "Harbor"}}, "Did you mean 'Harbour'"),
        ({"where": {"district": "Harbour"}, "stations": None}, "needs --stations"),
        ({"where_not": {"district": "New*"}}, "Unknown value"),
        ({"encoding": "klingon"}, "Unknown encoding 'klingon'"),
        ({"stations": as_csv(STATIONS).partition("\n")[2]}, "header of .* is missing"),
        ({"columns": {"start": "x"}}, "Unknown column role"),
        ({"columns": {"docks": "Plätze"}}, "no file has a column"),
    ],
)
def test_stations_that_cannot_be_right_name_their_cause(load, options, cause):
    with pytest.raises(InputError, match=cause):
        load(**options)


def test_too_many_stations_are_refused(load, monkeypatch):
    monkeypatch.setattr(assembling, "MAX_STATIONS", 2)
    with pytest.raises(InputError, match="3 stations are more than the limit"):
        load()


@pytest.mark.parametrize("swapped", [False, True])
def test_ride_times_reveal_a_swap_to_a_possible_place(load, swapped):
    city = load_scenario("helsinki")
    day, midnight = Days(city).trips(0), np.datetime64("2024-05-06T00:00:00")
    rows = [
        {"start": midnight + depart, "end": midnight + arrive, "from_id": origin, "to_id": destination}
        for depart, arrive, origin, destination in day.tolist()
    ]
    places = city.stations.coordinates[:, ::-1] if swapped else city.stations.coordinates
    stations = [{"id": at, "lat": lat, "lon": lon} for at, (lat, lon) in enumerate(places)]
    assert any("swapped" in warning for warning in load(rows, stations=stations).summary.warnings) == swapped


def test_names_overrule_ids_that_they_contradict(load):
    table = [each | {"station_id": other} for each, other in zip(STATIONS, (10, 81, 2), strict=True)]
    table[2]["name"] = "New Quay"
    scenario = load(with_places(trips(), "name"), stations=table)
    assert scenario.stations.names[scenario.record.trips["origin"][0]] == "Café Süd"
    assert scenario.summary.notes[0].endswith("by name.")


@pytest.mark.parametrize("name", ["New Quay", "Café Süd"])
def test_ids_hold_where_a_station_is_renamed_or_shares_its_name(load, clean, name):
    rows = as_csv(with_places(trips(), "name"))
    scenario = load(
        rows.replace("Quay", name) if name == "Café Süd" else rows, stations=changed(2, name=name)
    )
    assert (scenario.record, scenario.summary.warnings) == (clean.record, ())


def test_another_city_s_stations_bring_a_warning(load):
    table = [each | {"name": f"Elsewhere {at}"} for at, each in enumerate(STATIONS)]
    (warning,) = load(with_places(trips(), "name"), stations=table).summary.warnings
    assert "names differ for 144 of 144 trip ends" in warning


def test_joins_that_fit_equally_but_differ_bring_a_warning(load, clean):
    table = [
        {"id": other, "number": each["station_id"]} | each
        for each, other in zip(STATIONS, (10, 81, 2), strict=True)
    ]
    table = without(table, "station_id")
    (warning,) = load(stations=table).summary.warnings
    assert "by id, but by short name it fits as well" in warning
    chosen = load(stations=table, columns={"station_id": "number"})
    assert (chosen.record, chosen.summary.warnings) == (clean.record, ())


def renumbered(rows):
    return [row | {end: f"TA{row[end]}" for end in IDS} for row in rows]


@pytest.mark.parametrize("fields", [("name", "lat", "lon"), ("name",)])
def test_renumbered_stations_stay_one(load, clean, fields):
    later = renumbered(with_places(trips()[30:], "name", "lat", "lon"))
    scenario = load(with_places(trips()[:30], *fields), later, stations=None)
    assert (scenario.stations.ids, scenario.record) == (("TA2", "TA10", "TA81"), clean.record)
    assert scenario.stations.coordinates.tolist() == clean.stations.coordinates.tolist()


def test_ids_that_change_within_a_file_stay_one(load, clean):
    rows = with_places(trips(), "name", "lat", "lon")
    shifted = [row | {lat: row[lat] + 0.0003 for lat in ("start_lat", "end_lat")} for row in rows]
    for changing in (rows[:30] + renumbered(shifted[30:]), rows[::2] + renumbered(rows[1::2])):
        scenario = load(changing, stations=None)
        assert (len(scenario.stations), scenario.summary.trips_kept) == (3, 72)


def test_namesakes_side_by_side_or_far_apart_stay_two(load):
    rows = with_places(trips(), "name", "lat", "lon")
    opposite = [row | {lat: row[lat] + 0.0003 for lat in ("start_lat", "end_lat")} for row in rows]
    assert len(load(rows[::2] + renumbered(opposite[1::2]), stations=None).stations) == 6
    moved = [row | {lat: row[lat] + 0.1 for lat in ("start_lat", "end_lat")} for row in rows[30:]]
    assert len(load(rows[:30], renumbered(moved), stations=None).stations) == 6


def test_travel_times_with_three_digits_after_a_mark(load, save):
    def drive(text):
        matrix = save(f";2;10;81\n2;0;{text};90\n10;80;0;70\n81;60;50;0\n")
        return load(travel_times=matrix).travel_seconds[0, 1]

    assert [drive(text) for text in ("75.125", "412,375", "1.600")] == [75, 412, 1600]
    with pytest.raises(InputError, match="decimals or group thousands"):
        drive("12.500")


def test_a_byte_order_mark_that_was_saved_as_text(load, clean):
    assert_same_city(load("ï»¿" + as_csv(without(trips(), "trip_id"))), clean)


def test_row_numbers_can_be_switched_off_as_trip_ids(load, clean):
    files = trips()[:36], [row | {"trip_id": at + 1} for at, row in enumerate(trips()[36:])]
    assert "--column trip_id= " in load(*files).summary.warnings[0]
    assert_same_city(load(*files, columns={"trip_id": ""}), clean)


def test_the_same_rows_with_their_ids_are_copies(load, clean):
    scenario = load(trips(), trips())
    assert (scenario.record, scenario.summary.warnings) == (clean.record, ())
    assert scenario.summary.dropped == (("copy of a trip in an earlier file", 72),)


def test_empty_id_columns(load, save):
    nowhere = [row | dict.fromkeys(IDS, "") for row in with_places(trips(), "lat", "lon")]
    with pytest.raises(InputError, match=r"No trip in .* has the id or name of a station"):
        load(nowhere, stations=None)
    nameless = "id,lat,lon,bikes\n,45.5,-73.5,1\n"
    for options in ({"stations": nameless}, {"status": save(nameless)}):
        with pytest.raises(InputError, match=r"No station in .* has an id or a name"):
            load(**options)
    named = load(with_places(trips(), "name"), stations=[each | {"station_id": ""} for each in STATIONS])
    assert named.stations.ids == ("Café Süd", "Mill, North", "Quay")
