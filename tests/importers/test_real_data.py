"""Tests on operators' files, in the folder that BSS_GYM_TEST_DATA names."""

import json
import runpy
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from bss_gym import InputError, fetch_scenario, import_scenario, load_scenario, save_scenario
from bss_gym.fetching.recipes import BAY_AREA_CREDIT
from bss_gym.scenario.catalogue import fetched_path

from ..cities import compare
from ..fetching.dates import DATES, dates_of

pytestmark = pytest.mark.filterwarnings("ignore::bss_gym.InputWarning")


@pytest.fixture(scope="module")
def scenarios(real_data):
    bay_area = real_data / "bay-area-2014"
    return {
        "liang30": import_scenario(real_data / "liang30"),
        "sf-2014": import_scenario(
            bay_area / "trips.csv.gz",
            stations=bay_area / "stations.csv",
            where={"landmark": "San Francisco"},
            first_day="2014-05-01",
            last_day="2014-09-30",
            days="weekdays",
        ),
    }


@pytest.mark.parametrize(
    ("name", "split", "losses"),
    [
        ("liang30", "all", (74.08, 35.59)),
        ("liang30", "test", (75.02, 36.67)),
        ("sf-2014", "all", (110.12, 110.80)),
        ("sf-2014", "test", (135.82, 129.05)),
    ],
)
def test_doing_nothing_loses_what_the_rules_imply(scenarios, name, split, losses):
    summary = compare("nothing", scenario=scenarios[name], split=split).summary
    assert summary.select("lost_rentals", "lost_returns").row(0) == pytest.approx(losses, abs=0.005)


def test_sampled_days_resemble_the_recorded_training_days(scenarios):
    sampled, recorded = (
        compare("nothing", scenario=scenarios["sf-2014"], split="train", **arguments).episodes
        for arguments in ({"episodes": 300}, {"settings": {"recorded": True}})
    )
    assert sampled["trips"].mean() == pytest.approx(recorded["trips"].mean(), rel=0.03)
    assert sampled["trips"].std() == pytest.approx(recorded["trips"].std(), rel=0.25)
    assert sampled["return"].mean() == pytest.approx(recorded["return"].mean(), rel=0.15)


@pytest.mark.parametrize(
    ("name", "folder", "size"),
    [("sf-2014", "bay-area-2014", (35, 109, 119_750)), ("liang30", "liang30", (30, 500, 732_539))],
)
def test_fetching_the_originals_gives_the_same_scenarios(real_data, scenarios, serve, name, folder, size):
    fetch_scenario(name, mirror=serve(real_data / folder))
    fetched = load_scenario(name)
    assert fetched.digest() == {"sf-2014": "e846fa1c04be0a96", "liang30": "ad9a845b689ad001"}[name]
    assert name == "liang30" or dates_of(fetched.record) == DATES[name][1:]
    assert (len(fetched.stations), len(fetched.record.days), len(fetched.record.trips)) == size
    assert (fetched.stations, fetched.record) == (scenarios[name].stations, scenarios[name].record)


def test_bundled_scenarios_are_what_their_command_builds(real_data, scenarios):
    save_scenario(replace(scenarios["sf-2014"], credit=BAY_AREA_CREDIT), fetched_path("sf-2014"))
    build = runpy.run_path(str(Path(__file__).parents[2] / "tools" / "rebuild_bundled.py"))[
        "bundled_scenarios"
    ]
    for built in build(real_data):
        bundled = load_scenario(built.name)
        assert (bundled.stations, bundled.credit, bundled.record) == (built.stations, built.credit, None)
        for field, values in built.demand.contents().items():
            np.testing.assert_allclose(getattr(bundled.demand, field), values, rtol=0.01, atol=1e-9)


@pytest.mark.parametrize(
    ("trips", "stations", "first_day", "size"),
    [
        ("pittsburgh-2024/2*.xlsx", "pittsburgh-2024/stations*", None, (60, 397, 392_923)),
        ("toronto-2023/*.parquet", "toronto-2023/*.json", None, (666, 90, 577_206)),
        ("toronto-2024/*.parquet", "toronto-2024/*.json", None, (785, 62, 459_748)),
        ("minneapolis-2012/*.zip", "none", "2012-04-03", (145, 216, 274_503)),
        ("guadalajara-2016/2*.csv", "guadalajara-2016/stations.csv", None, (120, 243, 381_843)),
    ],
)
def test_operators_files_need_no_column_or_encoding(real_data, trips, stations, first_day, size):
    trips, stations = (sorted(real_data.glob(pattern)) for pattern in (trips, stations))
    scenario = import_scenario(trips, stations=stations, first_day=first_day)
    assert (len(scenario.stations), len(scenario.record.days), len(scenario.record.trips)) == size


def test_bergen_s_times_are_known_for_utc(real_data):
    folder = real_data / "bergen-2024"
    for zone in (None, "Europe/Oslo"):
        with pytest.raises(InputError, match="--utc"):
            import_scenario(
                folder / "bergen_current_year.parquet", stations=folder / "stations.csv", timezone=zone
            )


def test_helsinki(real_data):
    folder = real_data / "helsinki-2021-04"
    scenario = import_scenario(sorted(folder.glob("*.gz")), stations=folder / "stations.csv")
    assert (len(scenario.stations), len(scenario.record.days), len(scenario.summary.warnings)) == (350, 25, 1)
    assert scenario.summary.warnings[0].startswith("Places or names differ for 443 of")  # Three were renamed.


def test_edinburgh_is_in_local_time(real_data):
    folder = real_data / "edinburgh-2021"
    scenario = import_scenario(folder / "202106.csv.gz", timezone="Europe/London")
    in_utc = datetime.fromisoformat(pl.read_csv(folder / "202106.csv.gz")["started_at"].min())
    assert first_departure(scenario) == in_utc.replace(tzinfo=None, microsecond=0) + timedelta(hours=1)


def first_departure(scenario):
    return datetime.fromisoformat(scenario.record.days[0]) + timedelta(
        seconds=int(scenario.record.trips["depart"][0])
    )


@pytest.mark.parametrize(
    ("file", "day_first", "departs", "seconds", "ends"),
    [
        ("bay-area-2015-resaved", None, "2015-08-31 23:26", 780, ("50", "70")),
        ("bay-wheels-2019-semicolons", None, "2019-11-30 23:54:47", 707, ("30", "4")),
        ("capital-2017", None, "2017-03-31 23:59", 1080, ("31213", "31606")),
        ("citibike-2016", None, "2016-01-01 00:02:52", 362, ("3186", "3209")),
        ("citibike-2017", None, "2017-07-01 00:00:00", 365, ("539", "3107")),
        ("citibike-2021-resaved", None, "2021-02-03 23:11", 420, ("JC105", "JC034")),
        ("divvy-2016", None, "2016-12-31 23:57:52", 532, ("502", "258")),
        ("divvy-2019q2-resaved", False, "2019-04-01 00:02", 420, ("81", "56")),
        ("ecobici-2019", True, "2019-10-01 00:00:18", 467, ("51", "2")),
        ("helsinki-2021", None, "2021-04-30 23:45:34", 3529, ("81", "563")),
        ("hubway-2015-resaved", False, "2015-01-01 00:21", 540, ("115", "96")),
        ("london-2016", True, "2016-01-10 00:00", 240, ("18", "383")),
    ],
)
def test_the_first_row_of_each_layout(real_data, file, day_first, departs, seconds, ends):
    ids = [
        *map(str, range(4000)),
        *map(str, range(31_000, 33_000)),
        *(f"JC{number:03}" for number in range(200)),
    ]
    stations = (
        None
        if file.startswith(("citibike", "bay-wheels", "hubway"))
        else {"id": ids, "lat": [45] * len(ids), "lon": [9] * len(ids)}
    )
    scenario = import_scenario(real_data / "layouts" / f"{file}.csv", stations=stations, day_first=day_first)
    departs = datetime.fromisoformat(departs)
    second = (departs - departs.replace(hour=0, minute=0, second=0)).seconds
    day = scenario.record.day(scenario.record.days.index(str(departs.date())))
    assert (second, second + seconds, *map(scenario.stations.ids.index, ends)) in day.tolist()
    assert scenario.summary.trips_kept >= 0.98 * scenario.summary.rows_read


def test_trips_that_end_away_from_any_station_are_dropped(real_data):
    summary = import_scenario(real_data / "layouts" / "divvy-2021.csv").summary
    assert dict(summary.dropped) == {"no station at one end": 9}


@pytest.mark.parametrize(
    "feed", ["citibike-2024-v1.1", "velib-2024-v1", "entur-fixture-v3.0", "mobilitydata-fixture-v3.0"]
)
def test_every_gbfs_feed_is_read(real_data, feed):
    folder = real_data / "gbfs" / feed
    listed = json.loads((folder / "station_information.json").read_bytes())["data"]["stations"]
    ids = [each["short_name" if "citibike" in feed else "station_id"] for each in listed]
    times = {"start_time": ["2024-05-01 08:00"] * len(ids), "end_time": ["2024-05-01 08:10"] * len(ids)}
    scenario = import_scenario(times | {"start_station_id": ids, "end_station_id": ids}, stations=folder)
    assert set(scenario.stations.ids) == {str(each["station_id"]) for each in listed}
    docks = dict(zip(scenario.stations.ids, scenario.stations.docks, strict=True))
    assert all(docks[str(each["station_id"])] == each["capacity"] for each in listed if each.get("capacity"))
    # The two files of Entur's fixture list different stations.
    assert any("opening fill" in note for note in scenario.summary.notes) == ("entur" not in feed)
    assert any("gives no bikes" in warning for warning in scenario.summary.warnings) == ("entur" in feed)
