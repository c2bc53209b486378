import json

import numpy as np
import pytest

from bss_gym import InputError, import_scenario, load_scenario, save_scenario
from bss_gym.importers.kinds import STRANGE, kind_of

from .town import STATIONS, as_feed, trips


def with_kinds(names, column="rideable_type"):
    return [row | {column: names[at % len(names)]} for at, row in enumerate(trips())]


def status(**more):
    return as_feed([{"station_id": each["station_id"], "num_bikes_available": 5} | more for each in STATIONS])


@pytest.mark.parametrize(
    ("names", "kind"),
    [
        (
            "electric_bike,Electric,PBSC_EBIKE,e-bike,eBike,Pedelec,eléctrica,Électrique,bicycle electric_assist",
            1,
        ),
        (
            "classic_bike,docked_bike,CLASSIC,standard,mechanical,mécanique,me\u0301canique,non-electric,bicycle human,Bike",
            0,
        ),
        ("electric_scooter,escooter_paris,tandem,7,the bike,car electric", STRANGE),
    ],
)
def test_operators_names_for_kinds(names, kind):
    assert {name: kind_of(name) for name in names.split(",")} == dict.fromkeys(names.split(","), kind)


@pytest.mark.parametrize(
    ("column", "names"),
    [
        ("rideable_type", ["electric_bike", "classic_bike", ""]),
        ("Bike model", [" PBSC_EBIKE", "CLASSIC ", "NULL"]),
        ("is_electric", ["TRUE", "0", ""]),
    ],
)
def test_kinds_stay_with_their_trips_and_blanks_are_counted(load, clean, tmp_path, column, names):
    city = load(with_kinds(names, column)[::-1])
    assert city.record.kinds.tolist() == [1, 0, -1] * 24
    assert "24 trips are electric and 24 classic. 24 leave the kind blank" in " ".join(city.summary.notes)
    assert (city.without_kinds().record, city.record.electric_share()) == (clean.record, 0.5)
    save_scenario(city, tmp_path / "city.bss")
    assert load_scenario(tmp_path / "city.bss") == city


def test_an_unknown_kind_is_named_and_its_trips_are_kept(load, clean):
    rows = with_kinds(["electric_bike", "tandem"])
    city = load(rows)
    assert city.record.kinds.tolist() == [1, -1] * 36
    assert "36 trips have an unknown kind of bike, so a draw decides it: 'tandem'" in city.summary.warnings[0]
    assert load(rows, columns={"kind": ""}).record == clean.record


def test_a_file_without_kinds_beside_one_with_them_counts_as_blank(load):
    city = load(with_kinds(["electric"])[:30], trips()[30:])
    assert city.record.kinds.tolist() == [1] * 30 + [-1] * 42


@pytest.mark.parametrize(
    "more",
    [
        {"num_ebikes_available": 2},
        {"num_bikes_available_types": [{"mechanical": 3}, {"ebike": 2}]},
        {"num_bikes_available_types": {"electric": 2, "classic": 3, "smart": 0}},
        {
            "vehicle_types_available": [
                {"vehicle_type_id": "EFIT", "count": 2},
                {"vehicle_type_id": "x", "count": 0},
            ]
        },
    ],
)
def test_a_status_gives_the_docked_e_bikes(load, save, more):
    assert load(status=save(status(**more), "status.json")).stations.ebikes.tolist() == [2, 2, 2]


def test_scooters_are_no_bikes(save):
    kinds = {
        "a": ("bicycle", "human", 1),
        "b": ("bicycle", "electric_assist", 2),
        "c": ("scooter_standing", "electric", 7),
    }
    types = [
        {"vehicle_type_id": name, "form_factor": form, "propulsion_type": drive}
        for name, (form, drive, _) in kinds.items()
    ]
    counts = [{"vehicle_type_id": name, "count": count} for name, (_, _, count) in kinds.items()]
    save(json.dumps({"data": {"vehicle_types": types}}), "feed/vehicle_types.json")
    save(status(num_bikes_available=10, vehicle_types_available=counts), "feed/station_status.json")
    city = import_scenario(
        save(trips()), stations=save(as_feed(STATIONS), "feed/station_information.json").parent
    )
    assert (city.opening_bikes.tolist(), city.stations.ebikes.tolist()) == ([3, 3, 3], [2, 2, 2])


@pytest.mark.parametrize("cell", ["yes", -3, ""])
def test_a_column_of_e_bikes_that_holds_no_counts_does_no_harm(load, clean, cell):
    assert (
        load(stations=[each | {"bikes": 4, "ebikes": cell} for each in STATIONS]).stations == clean.stations
    )


def test_a_feed_says_what_its_types_are_and_which_stations_charge(load, save):
    types = [{"vehicle_type_id": name, "count": count} for name, count in (("a", 1), ("b", 4))]
    save(status(vehicle_types_available=types), "feed/station_status.json")
    listed = [each | {"is_charging_station": each["station_id"] == 10} for each in STATIONS]
    folder, rides = save(as_feed(listed), "feed/station_information.json").parent, save(trips())
    with pytest.warns(UserWarning, match="unknown kinds: 'a', 'b'.*vehicle_types.json"):
        assert import_scenario(rides, stations=folder).stations.ebikes is None
    drives = [
        {"vehicle_type_id": name, "form_factor": "bicycle", "propulsion_type": drive}
        for name, drive in (("a", "human"), ("b", "electric_assist"))
    ]
    save(json.dumps({"data": {"vehicle_types": drives}}), "feed/vehicle_types.json")
    stations = import_scenario(rides, stations=folder).stations
    assert (stations.ebikes.tolist(), stations.charging.tolist()) == ([4, 4, 4], [0, 1, 0])


@pytest.mark.parametrize(
    ("feed", "station", "ebikes"), [("citibike-2024-v1.1", 3, 26), ("velib-2024-v1", 3, 5)]
)
@pytest.mark.filterwarnings("ignore::bss_gym.InputWarning")
def test_real_feeds_give_their_docked_e_bikes(real_data, feed, station, ebikes):
    folder = real_data / "gbfs" / feed
    listed = json.loads((folder / "station_status.json").read_bytes())["data"]["stations"][station][
        "station_id"
    ]
    rides = [row | {"start_station_id": listed, "end_station_id": listed} for row in trips()]
    assert import_scenario(rides, stations=folder).stations.ebikes.tolist() == [ebikes]


def test_a_record_refuses_an_unknown_kind(clean):
    with pytest.raises(InputError, match="kinds must hold whole numbers from -1 to 1"):
        type(clean.record)(clean.record.days, clean.record.offsets, clean.record.trips, np.full(72, 2))
