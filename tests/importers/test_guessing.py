"""Lists of stations in any nesting, and columns that only their values or the join can tell."""

import json

import pytest

from bss_gym import InputError

from .town import STATIONS, as_csv, assert_same_city, trips, with_places, without


def each(shape):
    return [shape(*list(station.values())[:5]) for station in STATIONS]


def flat(id, name, lat, lon, docks):
    return {"id": id, "name": name, "lat": lat, "lon": lon, "docks": docks}


def feature(id, name, lat, lon, docks):
    point = {"type": "Point", "coordinates": [lon, lat]}
    return {
        "type": "Feature",
        "geometry": point,
        "properties": {"kioskId": id, "name": name, "totalDocks": docks},
    }


def with_pairs(id, name, lat, lon, docks):
    more = [{"key": "NbDocks", "value": str(docks)}, {"key": "Locked", "value": "false"}]
    return {"id": id, "commonName": name, "lat": lat, "lon": lon, "additionalProperties": more}


def nested(id, name, lat, lon, docks):
    stands = {"capacity": docks}
    return {
        "number": id,
        "name": name,
        "position": {"latitude": lat, "longitude": lon},
        "totalStands": stands,
    }


def with_bikes(id, name, lat, lon, docks):
    bikes = [{"number": 100 * id + at, "state": "ok"} for at in range(9)]
    return {"uid": id, "name": name, "lat": lat, "lng": lon, "bike_racks": docks, "bike_list": bikes}


def with_a_pair(id, name, lat, lon, docks):
    return {"fields": {"code": id, "nom": name, "geo_point_2d": [lat, lon], "capacite": docks}}


TOWN = {"uid": 1, "name": "Town", "lat": 45.5, "lng": -73.5}
SHAPES = {
    "GeoJSON": {"type": "FeatureCollection", "features": each(feature)},
    "keys and values": each(with_pairs),
    "nested fields": each(nested),
    "in cities": {
        "countries": [
            {"cities": [TOWN | {"places": part} for part in (each(with_bikes)[:1], each(with_bikes)[1:])]}
        ]
    },
    "beside other lists": {
        "links": [{"name": str(at)} for at in range(9)],
        "network": {"stations": each(flat)},
    },
    "by id": {"stations": {row.pop("id"): row for row in each(flat)}},
    "a pair of numbers": {"records": each(with_a_pair)},
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_stations_are_found_in_any_nesting(load, clean, shape):
    assert_same_city(load(stations=json.dumps(SHAPES[shape])), clean)


def test_json_may_have_comments(load, clean):
    listed = [row | {"url": "https://a.example/*b*/"} for row in each(flat)]
    assert_same_city(
        load(stations=f"// Exported\n/* in May */ {json.dumps(listed, indent=1)} // The end"), clean
    )


def test_trips_may_be_nested_too(load, clean):
    rows = [
        {
            side: {"time": row[f"{side}_time"], "station": {"id": row[f"{side}_station_id"]}}
            for side in ("start", "end")
        }
        for row in trips()
    ]
    assert_same_city(load(json.dumps({"result": {"trips": rows}})), clean)


@pytest.mark.parametrize(
    "form", ["({lat}, {lon})", "{lat},{lon}", "POINT ({lon} {lat})", "1 Main St\n({lat}, {lon})"]
)
def test_coordinates_in_one_cell(load, clean, form):
    table = [without([row], "lat", "lon")[0] | {"Where": form.format(**row)} for row in STATIONS]
    assert_same_city(load(stations=table), clean)
    rows = [
        row
        | {
            f"{side}_position": form.format(lat=row.pop(f"{side}_lat"), lon=row.pop(f"{side}_lon"))
            for side in ("start", "end")
        }
        for row in with_places(trips(), "lat", "lon")
    ]
    rows = without(rows, "start_lat", "start_lon", "end_lat", "end_lon")
    assert load(rows, stations=None).stations.coordinates.tolist() == clean.stations.coordinates.tolist()


@pytest.mark.parametrize(
    ("header", "guesses"),
    [
        ("nr,Data wynajmu,Data zwrotu,Stacja wynajmu,Stacja zwrotu", 0),
        ("nr,strat_time,end_time,start_station_id,end_staton_id", 2),
        ("nr,Alku,Loppu,Mistä,Mihin", 4),
        ("nr,start_time,end_time,a,b", 2),
    ],
)
def test_trips_columns_are_found_and_each_guess_is_a_warning(load, clean, header, guesses):
    scenario = load(as_csv(trips(), header.split(",")))
    assert_same_city(scenario, clean)
    assert ["--column" in warning for warning in scenario.summary.warnings] == [True] * guesses


def test_the_places_follow_the_order_of_the_times(load, clean):
    rows = [dict(reversed(row.items())) for row in without(trips(), "trip_id")]
    assert_same_city(load(as_csv(rows, ["a", "b", "c", "d"])), clean)


def test_three_columns_that_fit_the_stations_are_refused(load):
    rows = [row | {"via": 2} for row in trips()]
    with pytest.raises(InputError, match=r"no column for the start station.*--column start_station"):
        load(as_csv(rows, ["nr", "start_time", "end_time", "a", "b", "c"]))


def test_dates_and_times_of_locking_and_a_bare_station_beside_its_name(load, clean):
    rows = [
        {
            key: value
            for side, word in (("start", "unlock"), ("end", "lock"))
            for key, value in {
                f"{word}edat": row[f"{side}_time"][:10],
                f"{word}edattime": row[f"{side}_time"][11:],
                f"station_{word}": row[f"{side}_station_id"],
                f"dock_{word}": 2,
                f"{word}_station_name": row[f"{side}_name"],
            }.items()
        }
        for row in with_places(trips(), "name")
    ]
    assert load(rows, stations=without(STATIONS, "name")).record == clean.record


@pytest.mark.parametrize(
    "header", ["id,name,lattitude,longtitude,capcity,area", "tunnus,name,leveys,pituus,capacity,area"]
)
def test_stations_columns_are_found(load, clean, header):
    scenario = load(stations=as_csv(STATIONS, header.split(",")))
    assert (scenario.stations.docks.sum(), scenario.stations.coordinates.sum()) == pytest.approx(
        (34, clean.stations.coordinates.sum())
    )
    assert {scenario.stations.names[at] for at in scenario.record.day(0)["origin"][::3]} == {"Café Süd"}


@pytest.mark.parametrize("prefix", ["BikePoints_", "YOS:Station:", "hub-"])
def test_listed_ids_may_have_a_prefix(load, clean, prefix):
    scenario = load(stations=[row | {"station_id": f"{prefix}{row['station_id']}"} for row in STATIONS])
    assert (scenario.record, scenario.summary.warnings) == (clean.record, ())


def test_the_trips_may_refer_to_any_column_of_the_stations(load, clean):
    table = [row | {"station_id": "abc"[at], "legacy": row["station_id"]} for at, row in enumerate(STATIONS)]
    scenario = load(stations=table)
    assert scenario.record == clean.record
    assert scenario.summary.warnings == ("Trips were joined to the stations by column 'legacy'.",)
