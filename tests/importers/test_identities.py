"""Ids that are reused, repeated, or mean another station in the table than in the trips."""

import pytest

from bss_gym import InputError

from .town import STATIONS, as_feed, trips, with_places, without

PLACE = "name", "lat", "lon"
ELSEWHERE = {"name": "Airfield", "lat": 45.6, "lon": -73.7}


def reused(rows):
    """Station 81 as another one, 16 km away."""
    for row in rows:
        for side in ("start", "end"):
            if row[f"{side}_station_id"] == 81:
                row |= {f"{side}_{field}": value for field, value in ELSEWHERE.items()}
    return rows


def origins(scenario):
    return scenario.stations.coordinates[scenario.record.trips["origin"]].tolist()


@pytest.mark.parametrize("stations", [None, STATIONS])
@pytest.mark.parametrize(("files", "names"), [(1, True), (2, True), (2, False)])
def test_a_reused_id_is_two_stations(load, stations, files, names):
    rows = with_places(trips(), *PLACE)
    rows = without(rows[:36] + reused(rows[36:]), *(() if names else ("start_name", "end_name")))
    scenario = load(*([rows] if files == 1 else [rows[:36], rows[36:]]), stations=stations)
    assert scenario.stations.ids == ("2", "10", "81", "81 (2)")
    assert origins(scenario) == [[row["start_lat"], row["start_lon"]] for row in rows]
    assert scenario.summary.warnings[0].endswith("were followed: 81.")


def test_a_later_list_that_names_an_id_differently_brings_a_warning(load):
    scenario = load(with_places(trips(), "name"), stations=[*STATIONS[:2], STATIONS[2] | ELSEWHERE])
    (warning,) = scenario.summary.warnings
    assert "listed stations: 81." in warning


@pytest.mark.parametrize(("name", "keeps_docks"), [("Airfield", False), ("Quay", True)])
def test_the_trips_own_place_is_followed(load, clean, name, keeps_docks):
    table = [*STATIONS[:2], STATIONS[2] | ELSEWHERE | {"name": name, "capacity": 40}]
    scenario = load(with_places(trips(), *PLACE), stations=table)
    assert (scenario.stations.ids, origins(scenario)) == (clean.stations.ids, origins(clean))
    assert (scenario.stations.names[2], scenario.stations.docks[2] == 40) == ("Quay", keeps_docks)


def test_a_name_that_is_listed_under_another_id_is_followed(load, clean):
    table = [*STATIONS[:2], STATIONS[2] | ELSEWHERE, STATIONS[2] | {"station_id": 99}]
    scenario = load(with_places(trips(), "name"), stations=table)
    assert origins(scenario) == origins(clean)


def test_a_few_poor_positions_move_no_station(load, clean):
    rows = with_places(trips(), *PLACE)
    rows[0] |= {"end_station_id": 7, "end_name": "Airfield", "end_lat": 45.5, "end_lon": -73.5}
    scenario = load(rows, stations=[*STATIONS, STATIONS[0] | ELSEWHERE | {"station_id": 7}])
    assert scenario.stations.coordinates[1].tolist() == [45.6, -73.7]
    assert "listed stations: 7." in scenario.summary.warnings[0]


def test_a_name_in_a_second_language_is_no_other_name(load):
    table = [each | {"nimi": each["name"], "name": f"Stop {at}"} for at, each in enumerate(STATIONS)]
    assert load(with_places(trips(), "name"), stations=table).summary.warnings == ()


def test_a_feed_that_gives_two_stations_one_id(load, clean):
    feed = as_feed([*STATIONS[:2], STATIONS[2] | {"station_id": 10}])
    scenario = load(
        without(with_places(trips(), "name"), "start_station_id", "end_station_id"), stations=feed
    )
    assert (scenario.record, scenario.stations.names) == (clean.record, clean.stations.names)
    assert scenario.summary.warnings == ("file3.csv repeats ids under different names: 10.",)


def test_ids_that_are_equal_as_numbers_keep_their_own_status_and_travel_times(load):
    ids = {2: "1.1", 10: "1.10", 81: "1.2"}
    stations = [each | {"station_id": ids[each["station_id"]]} for each in without(STATIONS, "capacity")]
    rows = [row | {key: ids[row[key]] for key in ("start_station_id", "end_station_id")} for row in trips()]
    times = {"from": [*ids.values()], "1.1": [0, 100, 200], "1.10": [300, 0, 400], "1.2": [500, 600, 0]}
    status = {"id": [*ids.values()], "bikes": [1, 2, 3], "free_docks": [9, 18, 27]}
    scenario = load(rows, stations=stations, status=status, travel_times=times)
    first, second = map(scenario.stations.ids.index, ("1.1", "1.10"))
    assert scenario.stations.docks[[first, second]].tolist() == [10, 20]
    assert scenario.opening_bikes[[first, second]].tolist() == [1, 2]
    assert scenario.travel_seconds[[first, second], [second, first]].tolist() == [300, 100]


@pytest.mark.parametrize("no", ["false", "N", "f", "0"])
def test_every_spelling_of_no_marks_a_station_as_closed(load, no):
    status = {"id": [2, 10, 81], "bikes": [1, 2, 3], "is_installed": ["Y", "Y", no]}
    assert load(status=status).summary.warnings[0].startswith("The stations 81 were closed")


@pytest.mark.parametrize("files", [1, 2])
def test_a_wrong_name_does_not_override_an_id_while_both_stations_are_in_use(load, clean, files):
    rows = with_places(trips(), "name")
    rows = [
        row | {end: row[end].replace("Quay", "Café Süd") for end in ("start_name", "end_name")}
        for row in rows
    ]
    scenario = load(*([rows] if files == 1 else [rows[:36], rows[36:]]))
    assert (scenario.stations, scenario.record) == (clean.stations, clean.record)
    assert "listed stations: 81." in scenario.summary.warnings[0]


def test_a_name_is_followed_where_one_id_takes_over_from_another(load, clean):
    rows = with_places(trips(), "name")
    ends = "start_station_id", "end_station_id"
    early = [row | {end: 7 for end in ends if row[end] == 81} for row in rows[:36]]
    scenario = load(early + rows[36:], stations=[*STATIONS, STATIONS[0] | ELSEWHERE | {"station_id": 7}])
    assert scenario.record == clean.record


@pytest.mark.parametrize("options", [{"leave_out": {"workshops"}}, {"days": ["weekdays"]}])
def test_a_collection_in_place_of_a_name_is_bad_input(load, options):
    with pytest.raises(InputError, match="Unknown"):
        load(**options)
