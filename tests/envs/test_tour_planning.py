import gymnasium as gym
import numpy as np
import pytest

from bss_gym import InputError
from bss_gym.baselines.kloimuellner.solver import METHODS, solve
from bss_gym.tours.instances import PAPER_SIZES

from ..tours.problems import checked_objective

ENV = "BSS/TourPlanning-v0"


@pytest.mark.parametrize("method", METHODS)
def test_replayed_tours_give_the_solver_s_objective(method):
    env = gym.make(ENV, stations=15, capacities=[20, 6], hours=2)
    start = env.reset(seed=3)[1]["objective"]
    plan, rewards = solve(env.view.problem(), method, iterations=5).plan, []
    assert checked_objective(env.view.problem(), plan) == pytest.approx(plan.objective, abs=1e-4)
    for action in [station for route in plan.routes for station in (*route, 15)]:
        assert env.action_masks()[action]
        _, reward, ended, _, info = env.step(action)
        rewards.append(reward)
    assert ended
    assert env.view.plan() == plan
    assert (info["objective"], sum(rewards)) == pytest.approx((plan.objective, start - plan.objective))


@pytest.mark.parametrize("seed", range(5))
def test_exactly_the_masked_stops_end_a_tour(seed):
    env = gym.make(ENV, stations=6, vehicles=4, hours=1.5)
    env.action_space.seed(seed)
    observation, ended = env.reset(seed=seed)[0], False
    while not ended:
        action, vehicle = env.action_space.sample(), env.view.vehicle
        goes_on = action < 6 and env.action_masks()[action]
        observation, _, ended, _, _ = env.step(action)
        assert observation in env.observation_space
        assert env.view.vehicle == vehicle + (not goes_on)


def test_an_instance_is_a_station_with_its_nearest_neighbours():
    env = gym.make(ENV, preset="paper-60-2-8", split="test")
    env.reset(seed=1)
    problem, members, city = env.view.problem(), env.view.stations, env.scenario
    assert (len(PAPER_SIZES), city.name, problem.budget_minutes, len(problem.capacities)) == (
        12,
        "helsinki",
        480,
        2,
    )
    assert set(members) == set(np.argsort(city.distance_km[members[0]])[:60])
    assert problem.travel_minutes[3, 5] == city.travel_seconds[members[3], members[5]] / 60 + 10
    env.reset(seed=101)
    assert env.view.problem() == problem


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"stations": 36}, "from 1 to 35"),
        ({"hours": 0}, "hours must be"),
        ({"hours": 20}, "past midnight"),
        ({"trucks": 2}, "Unknown"),
    ],
)
def test_bad_settings_name_their_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        gym.make(ENV, **arguments)
