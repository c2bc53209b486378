import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env

from bss_gym import InputError
from bss_gym.envs import env_specs

from ..cities import ENV, PRICED, assert_same, city, order, random_city, replay

IDS = [spec.id for spec in env_specs()]


@pytest.mark.filterwarnings("ignore:matplotlib has no window")
@pytest.mark.parametrize("split", ["train", "test"])
@pytest.mark.parametrize("env_id", IDS)
def test_gymnasium_checker_passes(env_id, split):
    check_env(gym.make(env_id, split=split).unwrapped, skip_render_check=split == "test")


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("env_id", PRICED)
def test_random_play_keeps_bikes_capacities_and_spaces(env_id, seed):
    scenario = random_city(seed) if seed % 2 else f"synthetic-{5 + 8 * seed}"
    prices = {"handling_cost": 0.1} | ({"distance_cost": 0.3} if env_id == ENV else {})
    env = gym.make(env_id, scenario=scenario, roaming=seed > 5, **prices)
    env.action_space.seed(seed)
    view, docks = env.view, env.scenario.stations.docks
    observation, ended = env.reset(seed=seed)[0], False
    while not ended:
        assert observation in env.observation_space
        observation, reward, ended, truncated, info = env.step(env.action_space.sample())
        loads = view.trucks["load"]
        assert view.bikes.sum() + view.riding + loads.sum() == env.scenario.bikes
        assert np.all((view.bikes >= 0) & (view.bikes <= docks))
        assert np.all((loads >= 0) & (loads <= env.scenario.settings.truck_capacity))
        assert info.get("distance_cost", 0) == pytest.approx(0.3 * info.get("distance_km", 0))
        assert info["handling_cost"] == pytest.approx(0.1 * info["bikes_handled"])
        terms = "lost_rentals", "lost_returns", *prices
        assert reward == pytest.approx(-sum(info[term] for term in terms))
        assert truncated is False
    assert observation in env.observation_space


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("env_id", IDS)
def test_a_copy_in_mid_episode_plays_on_alike_and_apart(env_id, duplicate):
    env = gym.make(env_id, scenario="synthetic-45")
    env.action_space.seed(0)
    env.reset(seed=4)
    for _ in range(3):
        env.step(env.action_space.sample())
    twin = duplicate(env)
    for _ in range(400):
        action = env.action_space.sample()
        result = twin.step(action)
        assert_same(env.step(action), result)
        assert_same(*(each.view.action_masks() for each in (env, twin)))
        if result[2]:
            assert_same(env.reset(), twin.reset())


@pytest.mark.parametrize("seed", range(5))
def test_masks_allow_exactly_the_quantities_that_are_not_clipped(seed):
    env = replay(random_city(seed))
    env.action_space.seed(seed)
    capacity, ended = env.scenario.settings.truck_capacity, False
    while not ended:
        truck, docks = env.view.trucks[env.view.truck], env.scenario.stations.docks
        bikes = env.view.bikes[truck["station"]]
        possible = [
            0 <= bikes - quantity <= docks[truck["station"]] and 0 <= truck["load"] + quantity <= capacity
            for quantity in range(-capacity, capacity + 1)
        ]
        assert env.action_masks().tolist() == possible + [True] * len(docks)
        ended = env.step(env.action_space.sample())[2]


def test_observation_of_a_small_city():
    trips = [(900 + 60 * minute, 80_000, 0, 1) for minute in range(10)]
    settings = {"opening_fill": [5, 5, 30], "truck_load": [0, 10], "end": "08:00"}
    env = replay(city([10, 20, 60], [trips], **settings))
    observation = order(env, 4, 2)[0]  # now truck 1 waits at station 1
    drive = 432 / (432 + 600)
    np.testing.assert_allclose(observation["clock"], [0.25, 1])
    np.testing.assert_allclose(
        observation["stations"],
        [[0.5, 1 / 3, drive, 0, 0], [0.25, 0.5, 0, 1, 0], [0.5, 0.75, drive, 0, 1]],
        rtol=1e-6,
    )
    busy = (4 * 60 + 744) / (4 * 60 + 744 + 600)
    np.testing.assert_allclose(observation["trucks"], [[0.5, 0.5, 0, 0], [0, 0.2, busy, drive]], rtol=1e-6)
    np.testing.assert_allclose(observation["forecast"][0], [0.5, 0] * 3, atol=1e-6)  # 10 rentals, 10 docks


@pytest.mark.parametrize(
    "action",
    [
        [41, 0],
        [0, 35],
        [-1, 0],
        [0, -1],
        [2**70, 0],
        [1.5, 0],
        [np.nan, 0],
        [True, True],
        3,
        None,
        "ab",
        {1: 2, 3: 4},
        [1],
        [[1, 2]],
    ],
)
def test_an_action_outside_the_space_is_refused_and_changes_nothing(action):
    env = gym.make(ENV)
    env.reset(seed=0)
    with pytest.raises(InputError, match="outside the action space"):
        env.step(action)
    assert env.step(np.array([20, 0], np.int8))[-1]["elapsed_seconds"] == 300


def test_steps_need_a_running_episode():
    env = gym.make(ENV, end="06:05")
    with pytest.raises(ResetNeeded, match="No episode has begun"):
        env.step([20, 0])
    env.reset()
    assert env.step([20, 0])[2] is True
    with pytest.raises(ResetNeeded, match="has ended"):
        env.step([20, 0])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"scenario": "san-fransisco"}, "Did you mean 'san-francisco'"),
        ({"scenario": "missing.bss"}, "Cannot read missing.bss"),
        ({"scenario": "synthetic-1"}, "from 2 to 10,000"),
        ({"scenario": 3}, "a name, a path or a Scenario"),
        ({"split": "tests"}, "Unknown split"),
        ({"truks": 2}, "Did you mean 'trucks'"),
        ({"recorded": True}, "no recorded days"),
        ({"scenario": random_city(0), "split": "all", "demand_scale": 2}, "applies to sampled days"),
        ({"recorded": "no"}, "true or false"),
        ({"distance_cost": -1}, "distance_cost must be"),
        ({"handling_cost": float("nan")}, "handling_cost must be"),
        ({"start": "12:00", "end": "08:00"}, "must come after start"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        gym.make(ENV, **arguments)


@pytest.mark.parametrize(
    ("split", "arguments", "cause"),
    [
        ("test", {"options": {"day": 100}}, "from 0 to 99"),
        ("test", {"options": {"days": 1}}, "Unknown reset option"),
        ("train", {"options": {"day": 0}}, "needs fixed days"),
        ("train", {"seed": -1}, "seed must be"),
    ],
)
def test_bad_resets_name_their_cause(split, arguments, cause):
    with pytest.raises(InputError, match=cause):
        gym.make(ENV, split=split).reset(**arguments)


def test_seeds_and_options_choose_among_fixed_days():
    env = gym.make(ENV, scenario=random_city(0, days=20), split="test")
    played = []
    for arguments in ({}, {}, {"seed": 7}, {}, {"options": {"day": 2}}, {"options": {}}):
        env.reset(**arguments)
        played.append(env.day)
    assert played == ["day 16", "day 17", "day 19", "day 16", "day 18", "day 19"]


@pytest.mark.parametrize("env_id", IDS)
def test_an_unknown_setting_is_also_python_s_own_error(env_id):
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'") as raised:
        gym.make(env_id, frameskip=1)
    assert isinstance(raised.value, InputError)
