import itertools

import gymnasium as gym
import numpy as np
import pytest

from bss_gym.agents import ShapedReward, ShortList
from bss_gym.agents.features.featurizer import HINT
from bss_gym.siting.instance import build_instance
from bss_gym.siting.schedules import swaps_of

from ..cities import compare
from .cases import plain_reward, random_case

ENV = "BSS/Redeployment-v0"


@pytest.mark.parametrize("seed", range(24))
def test_a_swap_gains_what_the_plain_formula_says(seed):
    settings = random_case(seed)
    instance = build_instance(**settings)
    rules, trips, random = instance.rules, instance.areas.rates[0], np.random.default_rng(seed)
    free = np.setdiff1d(range(5), rules.fixed)
    present, layouts = (np.array([random.permutation(free)[:2] for _ in trips]) for _ in range(2))
    swaps = swaps_of(rules, trips, present, layouts, np.ones((3, 2), bool))

    def reward(episode, layout):
        return plain_reward(
            settings, instance.distance_km.T, rules.fixed, present[episode], layout, trips[episode]
        )

    for episode, station, site in itertools.product(range(3), range(2), range(5)):
        other = layouts[episode, 1 - station]
        expected = reward(episode, [other, site]) if site in free and site != other else -np.inf
        assert swaps.rewards[episode] + swaps.gains[episode, station, site] == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(6))
def test_the_featurizer_pays_each_episode_of_a_batch_its_expected_reward(seed):
    settings = random_case(seed)
    envs, singles = gym.make_vec(ENV, 3, **settings), gym.make_vec(ENV, 3, "sync", **settings)
    batch, instance = ShapedReward(ShortList(envs)), envs.view.instance
    features, _ = batch.reset(seed=0)
    singles.reset(seed=0)
    for _ in range(2):
        paid = 0
        for _ in instance.opening:
            features, rewards, *_ = batch.step(features["sites"][..., HINT].argmax(axis=1))
            paid += rewards
        for single, layout, own in zip(singles.envs, envs.view.all_placed(), paid, strict=True):
            city, trips = (
                (settings, instance.distance_km.T, instance.rules.fixed),
                single.view.expected_trips()[0],
            )
            reward = plain_reward(*city, single.view.placed, layout, trips)
            assert own == pytest.approx(
                reward - plain_reward(*city, instance.opening, instance.opening, trips)
            )
            single.step(layout)


def test_the_shipped_agent_does_not_lose_to_fixed_where_walks_are_clipped():
    summary = compare("fixed,ppo", env=ENV, scenario="helsinki", split="validation", episodes=10).summary
    assert summary["difference"][1] <= 0
