"""Episodes that begin from a state that the user gives."""

import json
import runpy
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from bss_gym import InputError, InputWarning, list_policies, load_scenario, make_policy, read_status
from bss_gym.agents import ShapedReward, ShortList
from bss_gym.clock import DAY, HOUR

from ..cities import ENV, SIX, SWAPS, WEEK, WEEKLY, assert_same, city, dated, replay, wait_out
from ..policies.test_policies import QUICK

LEVELS, TRAILERS = "BSS/FillLevel-v0", "BSS/MobileDocks-v0"
TOWN = load_scenario("synthetic-5")
BIKES = [0, 1, 2, 3, 4]


def state_for(env_id):
    trucks = {} if env_id == LEVELS else {"truck_stations": [3, TOWN.stations.ids[1]], "truck_load": [5, 0]}
    return {"time": "Tue 14:05" if env_id in WEEKLY else "14:05", "bikes": BIKES, **trucks}


@pytest.mark.parametrize("env_id", [ENV, LEVELS, TRAILERS, *WEEKLY])
def test_the_episode_begins_as_given_and_the_next_one_as_usual(env_id):
    env, time = gym.make(env_id, scenario=TOWN, trucks=2), DAY * (env_id in WEEKLY) + 14 * HOUR + 300
    view, usual = env.unwrapped.view, env.reset(seed=0)
    coming = env.unwrapped.oracle_view().coming_trips()
    observation, _ = env.reset(seed=0, options={"state": state_for(env_id)})
    assert observation in env.observation_space
    assert (view.now, view.began, view.riding, np.any(view.counts)) == (time, time, 0, False)
    assert view.bikes.tolist() == ([0, 1, 2, 8, 4] if env_id == TRAILERS else BIKES)
    if env_id != LEVELS:
        assert view.trucks["station"].tolist() == [3, 1]
        assert view.trucks["load"].tolist() == [5 * (env_id != TRAILERS), 0]
    assert env.unwrapped.oracle_view().coming_trips().tolist() == coming[coming["depart"] >= time].tolist()

    trips = seconds = ended = 0
    while not ended:
        _, _, ended, _, info = env.step(make_policy("nothing", env).act(observation))
        trips, seconds = trips + info["trips"], seconds + info["elapsed_seconds"]
    assert (trips, time + seconds) == ((coming["depart"] >= time).sum(), view.now)
    assert view.bikes.sum() + view.trucks["load"].sum() + view.riding == 10 + 5 * (env_id != LEVELS)
    assert_same(env.reset(seed=0), usual)
    assert view.began == view.forecast.window[0]


def test_a_state_plays_as_the_same_settings_do():
    trips = [(60 * rider, 60 * rider + 30, rider % 3, rider % 2) for rider in range(100)]
    scenario, fleet = city([4, 4, 4], [trips]), {"truck_stations": [2], "truck_load": [3]}
    env = replay(scenario)
    env.reset(options={"state": {"time": "06:30", "bikes": [4, 0, 1], **fleet}})
    assert wait_out(env) == wait_out(replay(scenario, start="06:30", opening_fill=[4, 0, 1], **fleet))


def test_a_batch_takes_one_state_for_all_slots_or_one_for_each():
    envs = ShapedReward(ShortList(gym.make_vec(WEEK, 2, scenario=TOWN, trucks=2)))
    env = ShapedReward(ShortList(gym.make(WEEK, scenario=TOWN, trucks=2)))
    alone = env.reset(seed=0, options={"state": state_for(WEEK)})[0]
    envs.reset(seed=0, options={"state": state_for(WEEK)})
    assert envs.unwrapped.view.bikes.tolist() == [BIKES, BIKES]
    together = envs.reset(seed=0, options={"state": [None, state_for(WEEK)]})[0]
    assert envs.unwrapped.view.now.tolist() == [SIX, DAY + 14 * HOUR + 300]
    assert_same({key: rows[1] for key, rows in together.items()}, alone)


def test_closures_and_nights_hold_for_a_given_time():
    env = gym.make(WEEK, scenario=TOWN, closures=[([2], "Mon 08:00", "Tue 12:00")]).unwrapped
    env.reset(seed=0, options={"state": {"time": "Tue 03:00"}})
    assert (env.view.now, env.view.closed.nonzero()[0].tolist()) == (DAY + SIX, [2])
    env.reset(seed=0, options={"state": {"time": "Tue 12:30"}})
    assert not env.view.closed.any()


def test_a_state_may_name_the_ebikes():
    env = gym.make(SWAPS, scenario=TOWN, electric_share=0.5).unwrapped
    env.reset(seed=0, options={"state": {"time": "Mon 09:00", "bikes": BIKES, "ebikes": [0, 1, 0, 3, 2]}})
    assert env.view.ebikes.tolist() == [0, 1, 0, 3, 2]
    assert np.isfinite(env.view.charges).sum(axis=1).tolist() == [0, 1, 0, 3, 2]


def test_the_time_before_a_state_does_not_count_as_one_without_riders():
    env = gym.make(WEEK, scenario="synthetic-12")
    policy = make_policy("two-stop", env)
    policy.act(env.reset(seed=0, options={"state": {"time": "Thu 17:00"}})[0])
    assert (policy._nowcast.volumes.tolist(), policy._nowcast.shifts.any()) == ([1], False)


PLANNERS = [f"{name}:preset=paper" for name in ("milp", "master-tour")]
AIMLESS = {"nothing", "random"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("env_id", "name"),
    [
        (env_id, name)
        for env_id in (ENV, WEEK)
        for name in [*list_policies(env_id), *PLANNERS]
        if name not in AIMLESS
    ],
)
def test_every_policy_answers_the_given_state_and_not_the_usual_one(env_id, name):
    """As usual the wanted station is full and nothing needs doing. In the state it is empty."""
    rush = [(5400 + 60 * rider, 80_000, 2, 1) for rider in range(10)]
    scenario = city([20, 200, 20], [rush] * 21, [0, 0.3, 0.6], opening_fill=[10, 90, 19], end="08:00")
    env = replay(dated(scenario), env_id)
    policy = make_policy(name, env, **QUICK.get(name.split(":")[0], {}))
    state = {"time": "Sun 06:20" if env_id == WEEK else "06:20", "bikes": [19, 90, 0]}
    # It collects only at a station that will miss its target, and here none has too many.
    if name == "x-pilot":
        state["truck_load"] = 10
    (observation, _), ended = env.reset(seed=0, options={"state": state}), False
    policy.reset(0)
    while not ended:
        observation, _, ended, _, _ = env.step(policy.act(observation))
    assert env.view.lost_rentals[2] < 10


@pytest.mark.parametrize(
    ("env_id", "state", "cause"),
    [
        (ENV, {"bikes": [0, 0, 999, 0, 0]}, f"station {TOWN.stations.ids[2]!r} .* 999 bikes"),
        (ENV, {"bikes": [0, -1, 0, 0, 0]}, "index 1"),
        (ENV, {"bikes": [1, 2]}, r"bikes must have shape \(5,\)"),
        (ENV, {"bikes": [1, 2, np.nan, 0, 0]}, r"bikes must hold whole numbers.*\[2\] is nan"),
        (ENV, {"bikes": TOWN.stations.docks, "truck_load": 1}, "add up to"),
        (ENV, {"time": "05:00"}, "time must be 06:00 or later, and before 22:00"),
        (ENV, {"time": "Tue 14:00"}, "time must be a time"),
        (WEEK, {"time": "14:00"}, "time must lie in the week"),
        (WEEK, {"time": "Sun 24:00"}, "before Sun 24:00"),
        (WEEK, {"truck_stations": [1, 2]}, "lists 2 trucks, but there are 1"),
        (WEEK, {"truck_stations": ["nowhere"]}, "truck_stations names the unknown station 'nowhere'"),
        (WEEK, {"truck_stations": [5]}, "index in truck_stations"),
        (WEEK, {"truck_stations": 3}, "truck_stations must be a list"),
        (WEEK, {"truck_load": [21]}, "truck_load must hold"),
        (WEEK, {"bike": BIKES}, "Did you mean 'bikes'"),
        (WEEK, "status.json", "state must be a mapping"),
        (SWAPS, {"bikes": BIKES, "ebikes": [1] * 5}, "1 ebikes, but that must be from 0 to its 0 bikes"),
        (LEVELS, {"truck_load": 1}, "Unknown field"),
        ("BSS/MasterTour-v0", {}, "Give the settings opening_fill"),
        ("BSS/TourPlanning-v0", {}, "cannot begin from a given state"),
    ],
)
def test_a_state_that_cannot_be_is_refused_with_the_station_or_field(env_id, state, cause):
    with pytest.raises(InputError, match=cause):
        gym.make(env_id, scenario=TOWN).reset(options={"state": state})


def test_a_state_takes_no_opening():
    with pytest.raises(InputError, match="takes no opening"):
        gym.make(WEEK, scenario=TOWN).reset(options={"state": {}, "opening": 1})


def status_file(folder, bikes):
    rows = [{"station_id": at, "num_bikes_available": count, "num_docks_available": 3} for at, count in bikes]
    (path := folder / "station_status.json").write_text(json.dumps({"data": {"stations": rows}}))
    return path


def test_a_status_gives_the_bikes_in_the_scenario_s_order(tmp_path):
    rows = [*zip(TOWN.stations.ids, BIKES, strict=True), ("elsewhere", 7), (TOWN.stations.ids[0], 0)]
    assert read_status(status_file(tmp_path, rows[::-1]), TOWN).tolist() == BIKES


def test_a_status_with_strange_columns_reads_once_they_are_renamed_as_the_errors_say(tmp_path):
    path, rows = tmp_path / "status.csv", [*zip(TOWN.stations.ids, BIKES, strict=True)]
    for header, advice in (("Paikka,Pyoria", "bikes"), ("Paikka,bikes", "station_id")):
        path.write_text("\n".join([header, *(f"{at},{count}" for at, count in rows)]))
        with pytest.raises(InputError, match=f"Rename it to {advice},"):
            read_status(path, TOWN)
    path.write_text(path.read_text().replace("Paikka", "station_id"))
    assert read_status(path, TOWN).tolist() == BIKES


def test_a_status_that_fits_only_in_part_says_where(tmp_path):
    ids = TOWN.stations.ids
    with pytest.warns(InputWarning) as warned:
        bikes = read_status(status_file(tmp_path, zip(ids[1:], [999, 2, 3, 4], strict=True)), TOWN)
    assert bikes.tolist() == [TOWN.opening_bikes[0], TOWN.stations.docks[1], 2, 3, 4]
    assert [f"stations {at}," in str(each.message) for at, each in zip(ids, warned, strict=False)] == [
        True
    ] * 2
    with pytest.raises(InputError, match=r"no station of .* Its ids are x, and the scenario's are"):
        read_status(status_file(tmp_path, [("x", 1)]), TOWN)
    with pytest.raises(InputError, match="several numbers of bikes"):
        read_status(status_file(tmp_path, [(ids[0], 1), (ids[0], 2)]), TOWN)


def test_the_example_gives_each_truck_an_order(tmp_path, monkeypatch, capsys):
    ids, names = TOWN.stations.ids, TOWN.stations.names
    status = status_file(tmp_path, zip(ids, [0, 0, *TOWN.stations.docks[2:].tolist()], strict=True))
    trucks = ["--truck", ids[0], "9", "--truck", ids[4], "0"]
    monkeypatch.setattr(sys, "argv", ["", "synthetic-5", str(status), "Tue 14:05", *trucks])
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "next_orders.py"))
    first, second = capsys.readouterr().out.splitlines()
    assert first.startswith("Truck 0: unload")
    assert f"at {names[0]}," in first
    assert second.startswith("Truck 1: load")
    assert f"at {names[4]}," in second
