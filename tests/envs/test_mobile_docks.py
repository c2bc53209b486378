import gymnasium as gym
import numpy as np
import pytest

from bss_gym import InputError, make_policy
from bss_gym.forecast.flows import Flows
from bss_gym.value.staying import staying_gains

from ..cities import SIX, city, compare, random_city, replay

ENV = "BSS/MobileDocks-v0"


def test_a_trailer_enlarges_its_station_until_it_leaves():
    arriving = [(rider, 100 + rider, 1, 0) for rider in range(5)] + [(400, 500, 1, 0)]
    env = replay(
        city([4, 10], [arriving], opening_fill=[3, 8], truck_capacity=6, truck_load=1), ENV, hitch_seconds=60
    )
    assert env.view.bikes.tolist() == [4, 8]
    observation, reward, *_ = env.step([6, 0])
    assert (reward, env.view.bikes.tolist()) == (0, [9, 3])
    assert observation["stations"][0, 0] == pytest.approx(0.9)
    assert env.action_masks().tolist() == [False] * 5 + [True] * 4

    info = env.step([0, 1])[-1]  # It must take the five bikes that the station's own docks cannot hold.
    assert (info["bikes_handled"], info["lost_returns"], info["elapsed_seconds"]) == (5, 1, 2 * 60 + 432)
    assert env.view.bikes.tolist() == [4, 8]


@pytest.mark.parametrize("seed", range(10))
def test_bikes_and_docks_are_conserved(seed):
    scenario = random_city(seed) if seed % 2 else "synthetic-4"
    env = gym.make(
        ENV, scenario=scenario, hitch_seconds=20, **({} if seed % 2 else {"trucks": 5, "demand_scale": 9})
    )
    env.action_space.seed(seed)
    greedy, view, docks = make_policy("greedy", env, horizon_hours=2), env.view, env.scenario.stations.docks
    observation, ended = env.reset(seed=seed)[0], False
    while not ended:
        assert env.action_masks()[greedy.act(observation)[0]]
        observation, _, ended, _, _ = env.step(env.action_space.sample())
        parked = np.bincount(view.trucks["station"], view.trucks["parked"], len(docks))
        assert view.bikes.sum() + view.riding + view.trucks["load"].sum() == env.scenario.bikes
        assert np.all(
            (view.bikes >= 0) & (view.bikes <= docks + parked * env.scenario.settings.truck_capacity)
        )
        assert env.task.city.docks.tolist() == docks.tolist()
        assert observation in env.observation_space


def test_staying_gains_only_what_leaving_now_cannot():
    """Ten returns are due in one quarter, at a station of two docks with a trailer of four."""
    returns = np.zeros((96, 1))
    returns[SIX // 900] = 10
    gains = staying_gains(Flows(0 * returns, returns), np.array([2]), 1, np.zeros(5)).values
    # From four bikes, leaving now frees two docks, and so does staying. From none, staying offers six.
    assert gains[SIX // 900, [0, 4, 6]] == pytest.approx([3.89, 0, 0], abs=0.02)
    assert not gains[SIX // 900 + 1].any()


@pytest.mark.parametrize("score", ["losses", "gains"])
def test_both_baselines_beat_nothing(score):
    policies = f"nothing,greedy,rollout:samples=8:score={score}"
    nothing, *others = compare(policies, env=ENV, split="validation", episodes=4).summary["lost"]
    assert max(others) < nothing / 2


def test_a_bad_hitching_time_is_refused():
    with pytest.raises(InputError, match="hitch_seconds must be"):
        gym.make(ENV, hitch_seconds=-1)
