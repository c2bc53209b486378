import gymnasium as gym
import numpy as np
import pytest

from bss_gym import InputError, load_scenario, make_policy
from bss_gym.baselines.master_tour import build_problem
from bss_gym.baselines.master_tour.network import Node
from bss_gym.baselines.master_tour.paper import timetable

from ..cities import ENV, city, compare, order, random_city, replay, wait_out

MASTER_TOUR = "BSS/MasterTour-v0"


def line(**settings):
    """Three stations 1 km apart, with the depot at the first, and drives of ten minutes a km."""
    scenario = city([10, 10, 10], [[(7000, 7100, 2, 1)]], depot=0, road_factor=1, stop_seconds=0, speed_kmh=6)
    return replay(scenario, MASTER_TOUR, **{"start": "07:50", "end": "09:00"} | settings)


def test_the_paper_s_costs_and_the_penalty():
    env = line(tolerance=1, penalty=2)
    assert order(env, 0, 0)[-1]["spent"] == 0  # Waiting in the depot uses no vehicle.
    assert order(env, 4, 2)[-1]["spent"] == pytest.approx(25 + 4 * 3.5 + 2 * 0.5)  # ordered at 07:55
    assert order(env, -1, 0)[-1]["spent"] == pytest.approx(2 + 2 * 0.5)
    totals = wait_out(env)
    assert (totals["depot_bikes"], totals["spent"], env.view.trucks["load"][0]) == (3, 3 * 2, 0)
    assert env.view.bikes.tolist() == [1, 6, 5]
    assert totals["beyond_tolerance"] == (4 - 1) + (3 - 1)
    assert totals["penalty"] == 10


def test_an_order_is_cut_to_the_budget_and_the_way_home():
    env = line(budget=25 + 1 + 2 * 7)
    assert env.action_masks()[20:26].tolist() == [True, True, True, False, False, False]
    order(env, 5, 1)
    assert env.view.trucks[["station", "load"]][0].tolist() == (1, 2)
    assert env.action_masks()[41:].tolist() == [True, True, False]
    order(env, 0, 2)
    assert env.view.trucks["station"][0] == 0

    env = line(end="08:20")
    assert env.action_masks()[41:].tolist() == [True, True, False]
    assert not line(budget=24).action_masks()[[21, 42, 43]].any()


@pytest.mark.parametrize("seed", range(16))
def test_any_play_keeps_the_budget_the_bikes_and_the_way_home(seed):
    small = seed % 2 == 1
    scenario = random_city(seed) if small else f"synthetic-{10 + 5 * seed}"
    budget = [0, 30, 60, 200, 5_000][seed % 5]
    hours = {"start": "06:00", "end": "07:00"} if small else {}
    env = gym.make(MASTER_TOUR, scenario=scenario, budget=budget, roaming=seed > 7, **hours)
    env.action_space.seed(seed)
    view, depot, quantities = env.view, env.scenario.depot, env.action_space.nvec[0]
    observation, ended, spent = env.reset(seed=seed)[0], False, 0
    assert view.trucks[["station", "load"]].tolist() == [(depot, 0)] * env.scenario.trucks
    while not ended:
        assert observation in env.observation_space
        action, truck, masks = env.action_space.sample(), view.truck, env.action_masks()
        observation, reward, ended, _, info = env.step(action)
        spent += info["spent"]
        assert view.trucks["target"][truck] == (action[1] if masks[quantities + action[1]] else depot)
        assert (
            view.bikes.sum() + view.riding + view.trucks["load"].sum() + info["depot_bikes"]
            == env.scenario.bikes
        )
        assert reward == info["trips"] - info["lost_rentals"] - info["lost_returns"] - info["penalty"]
    assert observation in env.observation_space
    assert view.spent == pytest.approx(spent)
    assert spent <= budget + 1e-5
    assert view.trucks[["station", "load"]].tolist() == [(depot, 0)] * env.scenario.trucks
    assert (view.trucks["due"] <= view.now + max(300, env.scenario.settings.handling_seconds)).all()


def test_riders_fare_as_in_truck_routing():
    whole_day = {"start": "00:00", "end": "24:00"}
    rows = [
        compare("nothing", env=env, episodes=3, settings=whole_day).episodes for env in (ENV, MASTER_TOUR)
    ]
    assert rows[0]["lost_returns"].to_list() == rows[1]["lost_returns"].to_list()


@pytest.mark.parametrize("env_id", [ENV, MASTER_TOUR])
def test_the_baselines_beat_nothing(env_id):
    policies = "nothing,greedy,master-tour:iterations=200000:days=2"
    comparison = compare(policies, env=env_id, split="validation", episodes=10)
    assert (comparison.summary["difference_high"][1:] < -30).all()
    assert ("higher is better" in str(comparison)) == (env_id == MASTER_TOUR)


def test_master_tour_keeps_its_stops_and_adapts_its_loads():
    env = gym.make(MASTER_TOUR, budget=2_000)
    policy, loads = make_policy("master-tour", env, iterations=50_000, days=1), []
    planned = [
        env.scenario.depot,
        *(stop.station for stop in policy._follower.timetables[0]),
        env.scenario.depot,
    ]
    for seed in (0, 1):
        observation, ended, visited = env.reset(seed=seed)[0], False, [env.scenario.depot]
        policy.reset(seed)
        loads.append([])
        while not ended:
            action = policy.act(observation)
            assert env.action_masks()[[action[0], 41 + action[1]]].all()
            observation, _, ended, _, _ = env.step(action)
            visited.append(action[1])
            loads[-1] += [action[0]] if action[0] != 20 else []
        assert without_repeats(visited) == without_repeats(planned)
    assert loads[0] != loads[1]


def test_a_hand_over_at_the_depot_is_no_stop():
    problem, tour = build_problem(load_scenario("synthetic-3")), [Node(3, 0), Node(1, 1), Node(3, 2)]
    assert timetable(problem, tour, np.array([[0, 4, -4]])) == [(1, 900 - 4 * 60, 4)]


def without_repeats(stations):
    return np.array(stations)[np.diff(stations, prepend=-1) != 0].tolist()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"truck_load": 3}, "start empty at the depot"),
        ({"budget": -1}, "budget must be"),
        ({"tolerance": 1.5}, "tolerance must be"),
        ({"km_euros": "free"}, "km_euros must be"),
        ({"buget": 1}, "Did you mean 'budget'"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        gym.make(MASTER_TOUR, **arguments)
