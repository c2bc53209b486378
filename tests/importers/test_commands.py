import json

import gymnasium as gym
import pytest

from bss_gym import InputError, import_scenario, load_scenario, save_scenario

from ..cities import ENV, WEEK
from .town import STATIONS, as_csv, trips


@pytest.fixture
def liang(save):
    """Twelve invented days in the layout of Liang's folder."""
    save(json.dumps([[0, 1.5, 2], [0, 0, 4], [0, 0, 0]]), "liang/Dis.json")
    for day in range(12):
        save(
            json.dumps([[400.0, -0.0, 400.0 + day, 1.0], [1439.0, 2.0, 9.0, 0.0]]), f"liang/simu0_{day}.json"
        )
    return save("[7.0, -0.0, 3.0]", "liang/Initial_Inven.json").parent


def test_every_row_is_accounted_for_and_info_repeats_it(cli, save):
    rows = trips()
    for row, fault in zip(
        rows,
        [
            {"start_time": "soon"},
            {"end_time": ""},
            {"end_time": "2020-01-01 00:00"},
            {"end_station_id": "NULL"},
            {"start_station_id": 5},
            {"trip_id": 7},
            {},
            {"start_time": "2024-05-07 25:00"},
            {"extra": "cell"},
        ],
        strict=False,
    ):
        row |= fault
    arguments = "import", save(rows), "--stations", save(STATIONS), "--to", "2024-05-16", "--out", "town.bss"
    code, output, errors = cli(*arguments, "--json")
    facts = json.loads(output)
    assert code == 0
    assert facts["dropped"] == {
        "outside the chosen dates": 6,
        "more cells than the header": 1,
        "no readable start time": 2,
        "no station at one end": 1,
        "station not in the station file": 1,
        "no readable end time or duration": 1,
        "ends before it starts": 1,
        "repeated trip id": 1,
    }
    expected = {
        "stations": 3,
        "days": 11,
        "rows_read": 72,
        "trips_kept": 58,
        "first_day": "2024-05-06",
        "last_day": "2024-05-16",
    }
    assert expected.items() <= facts.items()
    assert errors.startswith("WARNING: 12.1% of the selected rows were dropped")
    assert cli(*arguments)[1] == cli("info", "town.bss")[1]
    assert "1: ends before it starts" in cli("info", "town.bss")[1]


def test_the_flags_for_selection_encoding_and_utc(cli, save):
    rows = trips()
    rows[0]["end_time"] = "2025-05-06 00:00"
    stations = save(as_csv(STATIONS).encode("mac-roman"))
    flags = (
        "--where name!=Q* --leave-out long-rides,workshops --encoding mac-roman --utc --timezone Asia/Dubai"
    )
    assert cli("import", save(rows), "--stations", stations, *flags.split(), "--out", "town.bss")[0] == 0
    scenario = load_scenario("town.bss")
    assert scenario.stations.names == ("Café Süd", "Mill, North")
    assert dict(scenario.summary.not_selected)["longer than a day"] == 1
    assert scenario.record.trips["depart"][0] == 12 * 3600 + 3007


def test_a_short_record_warns_and_can_be_compared(cli, save):
    arguments = save(trips(3)), "--stations", save(STATIONS), "--set", "trucks=2", "--out", "town.bss"
    assert "not split" in cli("import", *arguments)[2]
    assert load_scenario("town.bss").trucks == 2
    assert "2 sampled days" in cli("compare", "--scenario", "town.bss", "--episodes", 2)[1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.csv"], "Cannot read missing.csv"),
        (["trips.csv"], "--stations"),
        (["trips.csv", "--day-first", "--month-first"], "not both"),
        (["trips.csv", "--where", "Harbour"], "COLUMN=VALUE"),
        (["trips.csv", "--days", "mondays"], "Unknown choice of days"),
        (["trips.csv", "--stations", "stations.csv", "--set", "opening_fill=[99,0,0]"], "99 bikes"),
        (["town.bss"], "town.bss"),
    ],
)
def test_a_failed_import_leaves_the_output_untouched(cli, save, arguments, cause):
    save(trips(), "trips.csv"), save(STATIONS, "stations.csv")
    save_scenario(earlier := load_scenario("synthetic-5"), "town.bss")
    code, output, errors = cli("import", *arguments, "--out", "town.bss")
    assert (code, output, load_scenario("town.bss")) == (2, "", earlier)
    assert cause in errors
    assert errors.count("\n") == 1


def test_liang_s_folder(liang):
    scenario = import_scenario(liang)
    assert scenario.record.days == tuple(map(str, range(12)))
    assert scenario.record.day(0).tolist() == [(24_000, 24_001, 0, 1), (86_340, 86_940, 2, 0)]
    assert scenario.record.day(10)["arrive"][0] == 24_600
    assert scenario.travel_seconds[2].tolist() == [240, 480, 0]
    assert (scenario.opening_bikes.tolist(), scenario.truck_loads.tolist()) == ([7, 0, 3], [20, 20])


@pytest.mark.parametrize(
    ("file", "content", "cause"),
    [
        ("simu0_3.json", "[[1, 3, 2, 0]]", "stations in .*simu0_3"),
        ("Dis.json", "[[0]]", "shape"),
        ("Dis.json", "[", "JSON"),
    ],
)
def test_faults_in_liang_s_folder(liang, file, content, cause):
    (liang / file).write_text(content)
    with pytest.raises(InputError, match=cause):
        import_scenario(liang)


@pytest.mark.parametrize(("days", "mixed"), [("all", True), ("weekdays", False), ("weekends", False)])
def test_a_mix_of_weekdays_and_weekends_is_pointed_out_but_not_stored(cli, save, days, mixed):
    arguments = "import", save(trips()), "--stations", save(STATIONS), "--days", days, "--out", "town.bss"
    for flags in ([], ["--json"], ["--no-record"], ["--no-record", "--json"]):
        assert ("mixes weekdays and weekends" in cli(*arguments, *flags)[1]) == (
            mixed and "--no-record" in flags
        )
        summary = load_scenario("town.bss").summary
        assert "mixes" not in " ".join(summary.notes + summary.warnings)


def test_the_summary_names_both_fleets_where_they_differ(cli):
    assert "1, for 20 bikes" in cli("info", "san-francisco")[1]
    days, weeks = (gym.make(env, scenario="bergen").unwrapped.scenario.trucks for env in (ENV, WEEK))
    assert f"{days} on single days and {weeks} in weeks" in cli("info", "bergen")[1]
