from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from scipy.stats import poisson

from bss_gym import InputError, load_scenario
from bss_gym.baselines.manna.consensus import Futures, sample_trips
from bss_gym.siting.coverage import activity
from bss_gym.siting.demand import pair_buffer, slot_demand

from ..siting.cases import plain_reward, random_case

ENV = "BSS/Redeployment-v0"
RECORDED = Path(__file__).parents[1] / "stored" / "scenario-1.bss"


@pytest.mark.parametrize("seed", range(24))
def test_rewards_equal_the_plain_formula(seed):
    settings = random_case(seed)
    env = gym.make(ENV, **settings)
    env.action_space.seed(seed)
    observation, ended = env.reset(seed=seed)[0], False
    fixed, distances = env.view.instance.rules.fixed, settings["distance_km"][:, settings["sites"]]
    assert env.action_masks().tolist() == [site not in fixed for site in range(5)] * 2
    for trips in env.oracle_view().coming_trips():
        assert observation in env.observation_space
        assert not ended
        before, action = env.view.placed, env.action_space.sample()
        observation, reward, ended, _, info = env.step(action)
        assert reward == pytest.approx(plain_reward(settings, distances, fixed, before, action, trips))
        assert (info["demand"], reward) == (trips.sum(), info["covered_demand"] - info["move_cost"])
    assert ended
    assert observation in env.observation_space


def test_days_are_poisson_and_beliefs_follow_bayes():
    settings = random_case(0, slots=2) | {"rates": np.random.default_rng(0).uniform(1, 1.6, (3, 2, 6, 6))}
    env, days = gym.make(ENV, **settings), []
    for seed in range(600):
        env.reset(seed=seed)
        days.append(env.oracle_view().coming_trips())
    rates = settings["rates"]
    np.testing.assert_allclose(np.mean(days, axis=0), rates.mean(axis=0), atol=0.2)
    assert np.var(days, axis=0).mean() == pytest.approx(rates.mean() + rates.var(axis=0).mean(), rel=0.05)

    env.step(env.view.placed)
    chances = poisson.pmf(days[-1][0], rates[:, 0]).prod(axis=(1, 2))
    np.testing.assert_allclose(env.view.chances[:, 0], chances / chances.sum(), rtol=1e-4)
    demand, samples = slot_demand(env.view.instance.areas), np.ones((3_000, 1, 6, 6))
    for sample, trips in enumerate(samples):
        sample_trips(Futures(demand, env.view.chances, 0, pair_buffer(demand)), sample, trips)
    np.testing.assert_allclose(activity(samples.mean(axis=0)), activity(env.view.expected_trips()), rtol=0.02)
    np.testing.assert_allclose(samples.mean(axis=0), env.view.expected_trips(), atol=0.1)


@pytest.mark.parametrize("city", [{}, {"scenario": "synthetic-12"}, random_case(0)])
def test_demand_scale_multiplies_the_trips_and_keeps_the_layout(city):
    plain, scaled = gym.make(ENV, **city), gym.make(ENV, **city, demand_scale=2.5)
    np.testing.assert_allclose(scaled.view.expected_trips(), 2.5 * plain.view.expected_trips())
    assert scaled.view.placed.tolist() == plain.view.placed.tolist()
    assert scaled.view.scenario.settings.demand_scale == 2.5
    totals = np.zeros(2)
    for seed in range(20):
        for index, env in enumerate((plain, scaled)):
            env.reset(seed=seed)
            totals[index] += env.step(env.view.placed)[4]["demand"]
    assert totals[1] / totals[0] == pytest.approx(2.5, rel=0.1)


def test_demand_scale_replaces_the_scenario_s_own_and_may_be_zero():
    city = load_scenario("synthetic-12").with_settings(demand_scale=3)
    kept, replaced = (gym.make(ENV, scenario=city, **given).view for given in ({}, {"demand_scale": 1}))
    np.testing.assert_allclose(kept.expected_trips(), 3 * replaced.expected_trips())
    for scenario in (city, "shifting"):
        env = gym.make(ENV, scenario=scenario, demand_scale=0)
        env.reset(seed=0)
        observation, reward, *_ = env.step(env.view.placed)
        assert (reward, observation in env.observation_space) == (0, True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"stations": 25}, "25 stations, but only 24 sites"),
        ({"sites": 5, "stations": 6}, "only 5 sites"),
        ({"sites": [1, 1]}, "each once"),
        ({"movable": 13}, "movable must be .* to 12"),
        ({"decay": -0.1}, "decay must be"),
        ({"decay_form": "exp"}, "Unknown decay_form"),
        ({"closure": True}, "closure must be text"),
        ({"areas": 1}, "areas must be"),
        ({"areas": 1000, "slots": 96}, "too many"),
        ({"areas": 40, "scenario": "san-francisco"}, "only 35 stations"),
        ({"start": "12:00", "end": "10:00"}, "must come after"),
        ({"rates": np.ones((2, 3, 3))}, "given together"),
        ({"rates": np.ones((2, 3, 3)), "distance_km": np.ones((4, 4))}, "for the 4 areas of distance_km"),
        ({"rates": np.ones((2, 3, 3)), "distance_km": np.ones((3, 4))}, "distance_km must have shape"),
        ({"rates": [[[1, 2], [3]]], "distance_km": np.ones((2, 2))}, "rows of equal length"),
        ({"rates": np.ones((2, 3, 3)), "distance_km": np.ones((3, 3)), "areas": 3}, "leave those out"),
        ({"demand_scale": -1}, "demand_scale must be"),
        ({"demand_scale": 2, "scenario": str(RECORDED), "split": "all"}, "applies to sampled days"),
        ({"trucks": 2}, "Unknown setting"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        gym.make(ENV, **arguments)


@pytest.mark.parametrize("action", [[0] * 5, [0] * 5 + [24], [-1] * 6, [0.5] * 6])
def test_bad_actions_are_refused(action):
    env = gym.make(ENV)
    env.reset()
    with pytest.raises(InputError):
        env.step(action)
