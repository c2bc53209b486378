import dataclasses
import itertools
import json

import gymnasium as gym
import numpy as np
import pytest

from bss_gym import InputError
from bss_gym.baselines.kloimuellner import search
from bss_gym.baselines.kloimuellner.solver import METHODS, solve
from bss_gym.baselines.solving.result import Status
from bss_gym.tours.arrays import Weights
from bss_gym.tours.instances import PAPER_SIZES
from bss_gym.tours.plans import Draft, plan_routes
from bss_gym.tours.problem import TourProblem

from ..cities import compare

ENV = "BSS/TourPlanning-v0"


def random_problem(seed, stations=8, vehicles=3, budget=90, under_way=False):
    """Whole minutes, so that stops often coincide with each other and with turns of the demand."""
    random = np.random.default_rng(seed)
    docks, capacities = random.integers(4, 16, stations), random.integers(2, 9, vehicles)
    demand = np.pad(random.normal(0, 3, (stations, 3)).cumsum(axis=1), ((0, 0), (1, 0)))
    travel = random.integers(2, 5, (stations + 1, stations + 1)) * 5
    starts = (
        (random.integers(0, 4, (vehicles, stations)) * 5, random.integers(0, capacities + 1))
        if under_way
        else ()
    )
    levels = random.integers(0, docks + 1, (2, stations))
    return TourProblem(
        docks,
        *levels,
        demand,
        travel,
        capacities,
        budget,
        Weights(1.5, 1, 0.01, 0.001),
        *starts,
        priorities=random.random(stations) if under_way else None,
    )


def checked_objective(problem, plan):
    """Confirm every constraint, and compute objective (1) on a grid of tenths of a minute."""
    depot, under_way, minutes, loads_at = len(problem.docks), problem.start_loads is not None, 0, {}
    for vehicle, tour in enumerate(plan.tours):
        here, time, aboard = depot, 0, problem.start_loads[vehicle] if under_way else 0
        for station, minute, load in tour:
            assert station != here
            time += (
                problem.start_minutes[vehicle, station]
                if under_way and here == depot
                else problem.travel_minutes[here, station]
            )
            here, aboard = station, aboard + load
            assert minute == pytest.approx(time)
            assert 0 <= aboard <= problem.capacities[vehicle]
            loads_at.setdefault(round(time, 6), []).append((station, load))
        if tour and not under_way:
            time += problem.travel_minutes[here, depot]
            assert aboard == 0
        assert time <= problem.budget_minutes + 1e-6
        minutes += time

    knots = np.linspace(0, problem.budget_minutes, problem.demand.shape[1])
    grid = np.unique(
        np.concatenate([np.arange(0, problem.budget_minutes, 0.1), knots, list(loads_at)]).round(6)
    )
    demand = np.array([np.interp(grid, knots, row) for row in problem.demand]).T
    bikes, unfulfilled = problem.bikes.copy(), 0
    for time, step in zip(grid, np.diff(demand, axis=0, prepend=0), strict=True):
        wanted = bikes - step
        bikes = wanted.clip(0, problem.docks)
        unfulfilled += abs(wanted - bikes).sum()
        for station, load in loads_at.get(time, ()):
            bikes[station] -= load
            assert -1e-5 <= bikes[station] <= problem.docks[station] + 1e-5
    handled = sum(abs(stop.load) for tour in plan.tours for stop in tour)
    return np.dot(
        problem.weights,
        [
            unfulfilled,
            (abs(bikes - problem.targets) * (1 if problem.priorities is None else problem.priorities)).sum(),
            handled,
            minutes,
        ],
    )


@pytest.mark.parametrize("seed", range(20))
def test_incremental_evaluation_equals_full_evaluation_and_a_time_grid(seed):
    problem, random = random_problem(seed, stations=4 + seed, under_way=seed % 2), np.random.default_rng(seed)
    draft, adopted = Draft(problem), 0
    for _ in range(60):
        routes = draft.routes
        for vehicle in random.choice(3, random.integers(1, 3), replace=False):
            routes[vehicle] = random.integers(len(problem.docks), size=random.integers(6)).tolist()
        if draft.adopt(routes):
            adopted += 1
            fresh = plan_routes(problem, routes)
            assert draft.plan() == fresh
            assert draft.objective == pytest.approx(fresh.objective, abs=1e-9)
            if adopted % 10 == 1:
                assert checked_objective(problem, fresh) == pytest.approx(fresh.objective, abs=1e-4)
    assert adopted >= 5


def test_loads_follow_the_slacks():
    """Station 0 overflows by 4 and ends 2 above its target. Station 1 runs 3 short, and is on target."""
    travel = [[0, 10, 10], [10, 0, 10], [10, 10, 0]]
    problem = TourProblem(
        [10, 10], [8, 2], [8, 0], [[0, 0, -6], [0, 0, 5]], travel, [20], 60, Weights(1, 1, 0, 0)
    )
    assert plan_routes(problem, [[]]).objective == 4 + 2 + 3
    assert plan_routes(problem, [[0, 1]]).tours == [[(0, 10, 3), (1, 20, -3)]]
    out = dataclasses.replace(problem, start_minutes=[[10, 10]], start_loads=[0])
    assert plan_routes(out, [[0, 1]]).tours == [[(0, 10, 6), (1, 20, -3)]]


@pytest.mark.parametrize("urgency", ["multiplicative", "additive"])
@pytest.mark.parametrize("method", METHODS)
def test_the_checker_accepts_every_plan(method, urgency):
    for seed in range(6):
        problem = random_problem(seed, stations=12, vehicles=1 + seed % 3, under_way=seed > 3)
        result = solve(problem, method, iterations=16, seed=seed, urgency=urgency)
        assert checked_objective(problem, result.plan) == pytest.approx(result.objective, abs=1e-4)
        assert result.objective < plan_routes(problem, [[]] * len(problem.capacities)).objective
        assert result.plan == solve(problem, method, iterations=16, seed=seed, urgency=urgency).plan
        objectives = [objective for _, objective in result.progress]
        assert objectives == sorted(objectives, reverse=True)


def exhaustive_optimum(problem):
    def routes(route, time):
        yield route
        for station in range(len(problem.docks)):
            arrival = time + problem.travel_minutes[route[-1] if route else -1, station]
            if route[-1:] != [station] and arrival <= problem.budget_minutes:
                yield from routes([*route, station], arrival)

    draft, idle = Draft(problem), [[]] * (len(problem.capacities) - 1)
    feasible = [route for route in routes([], 0) if draft.adopt([route, *idle])]
    return min(
        draft.objective for each in itertools.product(feasible, repeat=len(idle) + 1) if draft.adopt(each)
    )


def test_vns_reaches_the_best_tours_of_an_exhaustive_search():
    sizes = [(5, 1, 75), (4, 2, 55)]
    problems = [random_problem(seed, *sizes[seed % 2]) for seed in range(100)]
    excess = np.array([solve(problem).objective - exhaustive_optimum(problem) for problem in problems])
    assert excess.min() > -1e-7
    assert (excess < 1e-7).sum() >= 95


def test_better_methods_find_better_tours():
    policies = "gch,pilot,gch-vnd,pilot-vnd,vns:iterations=30,grasp:iterations=8,static-vns:iterations=30"
    summary = compare(policies, env=ENV, split="validation", episodes=5).summary
    gch, pilot, gch_vnd, pilot_vnd, vns, grasp, static = summary["objective"]
    assert max(pilot, gch_vnd) < gch
    assert max(vns, grasp) < min(pilot_vnd, static)
    assert pilot_vnd < pilot


@pytest.mark.parametrize("change", [{"budget_minutes": 25}, {"targets": [0] * 8, "demand": np.zeros((8, 2))}])
def test_with_no_useful_tour_the_tours_are_empty(change):
    problem = dataclasses.replace(random_problem(0), **change)
    assert all(solve(problem, method, iterations=5).plan.tours == [[], [], []] for method in METHODS)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"travel_minutes": -np.ones((9, 9))}, "travel_minutes must hold numbers from 0"),
        ({"travel_minutes": np.zeros((9, 9))}, "must be above zero"),
        ({"targets": [99] * 8}, r"targets\[0\] is 99, above"),
        ({"budget_minutes": 0}, "budget_minutes must be"),
        ({"demand": np.ones((8, 3))}, "first is zero"),
        ({"capacities": []}, "number of vehicles"),
        ({"start_loads": [0, 0, 0]}, "go together"),
    ],
)
def test_impossible_problems_name_their_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        dataclasses.replace(random_problem(0), **change)


@pytest.mark.parametrize("routes", [[[0]], [[8], [], []], [[0, 0], [], []], [[0, 1] * 50, [], []]])
def test_impossible_routes_are_refused(routes):
    with pytest.raises(InputError):
        plan_routes(random_problem(0), routes)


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


def test_a_time_limit_ends_the_search():
    assert solve(random_problem(0), time_limit=0.05).status is Status.TIME_LIMIT


def test_solve_prints_tours_also_when_interrupted(cli, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    whole = json.loads(cli("solve", "vns", "--set", "iterations=20", "--json")[1])
    assert whole["objective"] < whole["without_vehicles"]
    assert [tour[-1]["aboard"] for tour in whole["plan"]["tours"]] == [0, 0]
    monkeypatch.setattr(search, "SHAKES", [(interrupt, 1)])
    code, output, errors = cli("solve", "vns")
    assert (code, "interrupted" in errors) == (0, True)
    assert f"{solve_objective(cli, 'pilot-vnd'):.3f}" in output


def solve_objective(cli, method):
    return json.loads(cli("solve", method, "--json")[1])["objective"]


def test_replanning_beats_doing_nothing_in_truck_routing():
    nothing, vns = compare("nothing,vns:iterations=2", split="validation", episodes=2).summary["lost"]
    assert vns < nothing / 2
